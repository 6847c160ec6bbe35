"""A cohort of individuals who start life together, and what can be known of their lives."""

import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, any_along, expectation, quiet, shares
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.counts import starting_counts
from matpop.models.matrix_model import NOT_SPLIT, MatrixModel
from matpop.models.published import MISSING, Incomplete
from matpop.models.stages import stage_mask
from matpop.numerics.chain import Chain

#: One stage, by name or position; weights for the stages, as a list or a dict; or None for newborns.
Start: TypeAlias = str | int | ArrayLike | Mapping[Any, float] | None

IMMORTAL = "some individuals never die (their survival is 1 or more)"
EXCESS = "survival is above 1 in a stage that is reached"
# Entries that are printed to two decimals can make a column of U this much above 1.
_ROUNDED_EXCESS = 0.02


def undivided(model: MatrixModel) -> Computed | None:
    """NaN with its cause, if the model cannot tell survival from reproduction at all."""
    if model.is_split:
        return None
    count = model._members.count
    return Computed(np.zeros(count)).unless(
        np.ones(count, dtype=bool), MISSING if isinstance(model, Incomplete) else NOT_SPLIT
    )


def sound(result: Computed, model: MatrixModel) -> Computed:
    """NaN, before any other cause, for members whose U, F and C cannot be trusted."""
    checked = Computed(result.values)
    for cause, mask in model._operator.flaws.items():
        checked = checked.unless(mask, cause)
    flawed = np.any([np.zeros(len(result.values), dtype=bool), *checked.causes.values()], axis=0)
    for cause, mask in result.causes.items():
        checked = checked.noting(mask & ~flawed, cause)
    return checked


@quiet
def newborn_mix(model: MatrixModel) -> Computed:
    """The stages of the stable population's offspring, as shares; the first stage if there are never any."""
    operator = model._operator
    if isinstance(operator, Chain):
        return Computed(shares(operator.newborn)).unless(
            ~any_along(operator.newborn), "no offspring live to be counted"
        )
    anyones, w = operator.reproduce(np.ones((operator.count, operator.size))), operator.vectors[0]
    anyones[~any_along(anyones), 0] = 1
    # Where all offspring enter one stage, the mix is known without a stable structure.
    is_known = (anyones != 0).sum(axis=1) == 1
    born = np.where(is_known[:, None], anyones, operator.reproduce(w.values))
    mix = Computed(shares(born))
    for cause, mask in w.causes.items():
        mix = mix.unless(mask & ~is_known, cause)
    return mix.unless(born.sum(axis=1) == 0, "the stable population has no offspring to say where a life starts")


def survival_excess(model: MatrixModel, start: FloatArray) -> Any:
    """Whether those who start so reach a stage whose survival is too far above 1 to be a probability."""
    operator = model._operator
    excess = operator.survive_left(np.ones((operator.count, operator.size), order="F")) > 1 + _ROUNDED_EXCESS
    return (
        any_along(operator.surviving_to(excess) & (start > 0)) if excess.any() else np.zeros(operator.count, dtype=bool)
    )


class Cohort:
    """A model, with where each member's individuals start."""

    @quiet
    def __init__(self, model: MatrixModel, start: Start) -> None:
        require_type(model, MatrixModel, "model")
        blank = undivided(model)
        if blank is not None:
            size, count = len(model.stages), model._members.count
            mix = Computed(np.full((count, size), np.nan), blank.causes)
            model = MatrixModel.from_parts(
                *np.zeros((2, count, size, size)), stages=model.stages, step=model.step
            )._replace(_members=model._members)
        elif start is None:
            mix = newborn_mix(model)
        else:
            is_one = isinstance(start, str | numbers.Integral)
            if isinstance(start, numbers.Real) and not is_one:
                raise InputError(f"start is {start!r}; give a stage's name or position, or a weight for each stage.")
            model, weights = starting_counts(model, stage_mask(model, start) if is_one else start, "start")  # type: ignore[arg-type]
            if not weights.any(axis=1).all():
                raise InputError("start is 0 in every stage, so no life begins.")
            mix = Computed(shares(weights))
        mix = sound(mix, model)
        self._problems = mix.unless(survival_excess(model, mix.values), EXCESS)
        self.model, self.operator = model, model._operator
        #: 0 for a member that has a problem.
        self.start: FloatArray = np.nan_to_num(self._problems.values)
        self.ones = np.ones(self.start.shape, order="F")

    def expected(self, by_stage: FloatArray) -> FloatArray:
        return expectation(by_stage, self.start)

    def result(self, values: FloatArray) -> Computed:
        """NaN for the members that have a problem."""
        return Computed(values).needing(self._problems)
