"""The years-left structure of any model."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import whole
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.models import MatrixModel
from matpop.models.cohorts import IMMORTAL, Cohort
from matpop.models.counts import Counts, starting_counts
from matpop.numerics.chain import Chain

_NEGLIGIBLE, _MOST_CLASSES = 1e-12, 20_000


def years_left_structure(
    model: MatrixModel, population: Counts | None = None, *, classes: int | None = None
) -> FloatArray:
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
    require_type(model, MatrixModel, "model")
    model, result = by_years_left(model, population, None if classes is None else whole(classes, "classes", low=1))
    return result.deliver(model._members, "The years-left structure")


@quiet
def by_years_left(model: MatrixModel, population: Counts | None, classes: int | None) -> tuple[MatrixModel, Computed]:
    counts = model._operator.vectors[0]
    if population is not None:
        model, given = starting_counts(model, population, "population")
        counts = Computed(given)
    totals = counts.values.sum(axis=1, keepdims=True)
    cohort = Cohort(model._replace(_members=model._members.unlabelled()), np.where(totals > 0, counts.values, 1.0))
    is_immortal = np.isinf(cohort.expected(cohort.operator.lifetime_total(cohort.ones)))
    classes = classes or (len(model.stages) if isinstance(model._operator, Chain) else None)
    state, alive = cohort.start * ~is_immortal[:, None], [np.ones(len(totals))]
    while len(alive) < (classes or _MOST_CLASSES) and (classes or alive[-1].max() > _NEGLIGIBLE):
        state = cohort.operator.survive(state)
        alive.append(np.minimum(state.sum(axis=1), alive[-1]))
    shares = -np.diff(np.column_stack(alive), append=0.0) + 0.0
    found = cohort.result(totals * shares)
    return model, Computed(found.values).needing(counts).needing(found).unless(is_immortal, IMMORTAL)
