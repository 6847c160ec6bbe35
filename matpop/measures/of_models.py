"""The measures of stage models, through the schedules by age that they imply."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from matpop._base.problems import Computed, problem_column
from matpop._base.progress import reporting
from matpop.measures.measure import Measure
from matpop.models import MatrixModel
from matpop.models.age_schedules import Lives
from matpop.models.cohorts import Cohort, Start
from matpop.models.collection import UNKNOWN_STEP, Batch, Collection

_TOO_OLD = "almost nobody lives to that age"


def of_model(
    model: MatrixModel, measures: Iterable[Measure], age: float | None, start: Start, has_step: bool = True
) -> pd.DataFrame:
    """A row for each member. Members are measured in groups that need the same number of ages."""
    lives = Lives(Cohort(model, start))
    members, horizons = lives.cohort.model._members, lives.horizons
    if age is not None:
        horizons = horizons.unless(np.full(members.count, not has_step), UNKNOWN_STEP).unless(
            horizons.values * model.step < age, _TOO_OLD
        )
    columns = {measure.name: np.full(members.count, np.nan) for measure in measures}
    problems = problem_column(members.count, [horizons])
    for horizon in np.unique(horizons.values[horizons.values > 0]):
        rows = np.flatnonzero(horizons.values == horizon)
        schedules, results = lives.schedules(rows, members.take(rows)), []
        for measure in measures:
            found = measure._at(getattr(schedules, measure.of), None if age is None else np.array([age]))
            result = Computed(found.values.ravel(), found.causes).unless(
                np.full(len(rows), measure.kind == "pace" and not has_step), UNKNOWN_STEP
            )
            columns[measure.name][rows] = result.values
            results.append(result)
        problems[rows] = problem_column(len(rows), results)
    return pd.DataFrame(columns | {"problem": problems}, index=members.index.copy())


def of_collection(collection: Collection, measures: list[Measure], age: float | None, start: Start) -> pd.DataFrame:
    with reporting("Measuring", len(collection)) as advance:

        def tabulate(batch: Batch) -> pd.DataFrame:
            advance(len(batch.rows))
            return of_model(batch.model, measures, age, start, batch.has_step)

        template = pd.DataFrame({measure.name: [0.0] for measure in measures} | {"problem": [""]})
        return collection._table(tabulate, template)
