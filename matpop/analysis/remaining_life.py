"""The years-left structure of any model."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, overload

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet, read_only, shares
from matpop._base.checks import whole
from matpop._base.problems import Computed
from matpop.models.answers import Answers, ByStage
from matpop.models.cohorts import IMMORTAL, Cohort
from matpop.models.collection import Models
from matpop.models.counts import Counts, starting_counts
from matpop.models.door import Given, evaluate
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.schedules.grid import age_index

__all__ = ["by_years_left"]

_NEGLIGIBLE, _MOST_CLASSES = 1e-12, 20_000


@overload
def years_left_structure(
    model: MatrixModel,
    population: Counts | None = None,
    *,
    classes: int | None = None,
    as_frame: Literal[False] = False,
) -> FloatArray: ...
@overload
def years_left_structure(
    model: Models, population: Counts | None = None, *, classes: int | None = None, as_frame: Literal[False] = False
) -> ByStage: ...
@overload
def years_left_structure(
    model: Models, population: Counts | None = None, *, classes: int | None = None, as_frame: Literal[True]
) -> pd.DataFrame: ...
def years_left_structure(
    model: Models, population: Counts | None = None, *, classes: int | None = None, as_frame: bool = False
) -> ByStage | pd.DataFrame:
    """The stable population by the number of further steps that its members will survive, whatever its stages.

    The share with y steps left is ``Σ U^y w - Σ U^(y+1) w``, and the last class holds all with that many or
    more. For a Leslie model, this is the stable structure of :func:`years_left_dual`.

    Parameters
    ----------
    population
        Counts by stage to reclassify instead; their total is kept.
    classes
        By default as many as a Leslie or years-left model has, and for others enough to leave a negligible tail.

    Examples
    --------
    >>> mp.years_left_structure(mp.MatrixModel.from_parts([[0.5]], [[1]]), classes=4).tolist()
    [0.5, 0.25, 0.125, 0.125]
    """
    wanted = None if classes is None else whole(classes, "classes", low=1)
    answers = evaluate(model, lambda stack, counts: by_years_left(stack, counts, wanted), Given(population, _counts))
    if wanted is None and not isinstance(model, MatrixModel):
        answers = _without_empty_tails(answers)
    values = answers.deliver("The years-left structure")
    if not as_frame:
        return values
    steps, rows = answers.each(lambda description: description.step), answers.results["value"].values
    shapes = list(zip(steps, map(len, rows), strict=True))
    indexes = {(step, size): age_index(step * np.arange(size), "years_left") for step, size in set(shapes)}
    each = list(indexes.values()) if len(indexes) == 1 else [indexes[shape] for shape in shapes]
    return answers.by_class(each, value="share" if population is None else "count")


def _counts(model: ModelRecord, population: Counts | None) -> tuple[ModelRecord, FloatArray | None]:
    return (model, None) if population is None else starting_counts(model, population, "population")


def _without_empty_tails(answers: Answers) -> Answers:
    """Each model with as many classes as it has alone, and not as its longest-lived neighbour."""
    result = answers.results["value"]
    values = result.values.copy()
    for row in np.flatnonzero(answers.each(lambda description: description.classified_by == "stage")):
        tails = values[row][::-1].cumsum()[::-1]
        last = min(int((tails > _NEGLIGIBLE * tails[0]).sum()), len(tails) - 1)
        values[row] = read_only(np.append(values[row][:last], tails[last]))
    return replace(answers, results={"value": Computed(values, result.causes)})


@quiet
def by_years_left(model: ModelRecord, population: FloatArray | None, classes: int | None) -> Computed:
    counts = model.operator.vectors[0] if population is None else Computed(population)
    totals = counts.values.sum(axis=1, keepdims=True)
    cohort = Cohort(model, shares(np.where(totals > 0, counts.values, 1.0)))
    is_immortal = np.isinf(cohort.expected(cohort.operator.lifetime_total(cohort.ones)))
    classes = classes or (None if model.description.classified_by == "stage" else len(model.stages))
    state, alive = cohort.start * ~is_immortal[:, None], [np.ones(len(totals))]
    while len(alive) < (classes or _MOST_CLASSES) and (classes or alive[-1].max() > _NEGLIGIBLE):
        state = cohort.operator.survive(state)
        alive.append(np.minimum(state.sum(axis=1), alive[-1]))
    found = cohort.result(totals * (-np.diff(np.column_stack(alive), append=0.0) + 0.0))
    return Computed(found.values).needing(counts).needing(found).unless(is_immortal, IMMORTAL)
