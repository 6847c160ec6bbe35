"""The measures of models, through the schedules by age that they imply."""

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.problems import Computed
from matpop._base.stacks import wrapped
from matpop.measures.measure import Measure, measured
from matpop.models.batches import Results
from matpop.models.cohorts import Cohort
from matpop.models.lives import Lives
from matpop.models.record import ModelRecord
from matpop.schedules import Fertility, LifeTable

_TOO_OLD = "almost nobody lives to that age"
_TOO_YOUNG = "the model does not say how many live from that age to its first count"


def of_models(model: ModelRecord, mix: FloatArray | None, measures: list[Measure], age: float | None) -> Results:
    """Each measure of each member. Members are measured in groups that need the same ages."""
    lives, description = Lives(Cohort(model, mix)), model.description
    horizons, first_ages = lives.horizons, model.step * lives.timings[:, 0]
    if age is not None:
        knows_birth = (description.counted_share > 0) & (lives.timings[:, 0] == description.first_age)
        horizons = description.in_time(horizons).unless(first_ages + horizons.values * model.step < age, _TOO_OLD)
        horizons = horizons.unless((age < first_ages) & ~knows_birth, _TOO_YOUNG)
    results = {measure.name: Computed(np.full(model.count, np.nan), horizons.causes) for measure in measures}
    for rows in lives.alike(horizons.values > 0):
        table, fertility, _ = lives.course(rows)
        if age is not None and age < table.ages[0]:
            table = table.from_birth(description.counted_share[rows])
        schedules: dict[str, LifeTable | Fertility] = {
            "life_table": wrapped(LifeTable, table),
            "fertility": wrapped(Fertility, fertility),
        }
        for measure in measures:
            found = measured(measure, schedules[measure.of], None if age is None else np.array([age]))
            results[measure.name] = _filled_in(results[measure.name], rows, found)
    paces = {measure.name for measure in measures if measure.kind == "pace"}
    return {name: description.in_time(result) if name in paces else result for name, result in results.items()}


def _filled_in(result: Computed, rows: IntArray, found: Computed) -> Computed:
    result.values[rows] = found.values.ravel()
    for cause, mask in found.causes.items():
        among_all = np.zeros(len(result.values), dtype=bool)
        among_all[rows] = mask
        result = result.noting(among_all, cause)
    return result
