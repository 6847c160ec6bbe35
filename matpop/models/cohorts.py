"""A cohort of individuals who start life together, and what can be known of their lives."""

import numbers
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, any_along, expectation, quiet, shares
from matpop._base.problems import Computed
from matpop.errors import InputError
from matpop.models.counts import starting_counts
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_mask
from matpop.numerics.chain import Chain
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts

__all__ = [
    "EXCESS",
    "IMMORTAL",
    "NEVER_MATURE",
    "Cohort",
    "Start",
    "newborn_mix",
    "reaching_excess",
    "starting_mix",
    "survival_excess",
]

#: One stage, by name or position; weights for the stages, as a list or a dict; or None for newborns.
Start: TypeAlias = str | int | ArrayLike | Mapping[str, float] | Mapping[int, float] | None

IMMORTAL = "some individuals never die (their survival is 1 or more)"
NEVER_MATURE = "nobody lives to breed"
EXCESS = "survival is above 1 in a stage that is reached"
# Entries that are printed to two decimals can make a column of U this much above 1.
_ROUNDED_EXCESS = 0.02


@quiet
def newborn_mix(model: ModelRecord) -> Computed:
    """The stages of the stable population's offspring, as shares; the first stage if there are never any."""
    operator = model.operator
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


def reaching_excess(model: ModelRecord) -> BoolArray:
    """The stages that lead to one whose survival is too far above 1 to be a probability."""
    operator = model.operator
    excess = operator.survive_left(np.ones((operator.count, operator.size), order="F")) > 1 + _ROUNDED_EXCESS
    return operator.surviving_to(excess) if excess.any() else excess


def survival_excess(model: ModelRecord, start: FloatArray) -> BoolArray:
    """Whether those who start so reach such a stage."""
    return any_along(reaching_excess(model) & (start > 0))


def starting_mix(model: ModelRecord, start: Start) -> tuple[ModelRecord, FloatArray | None]:
    """The model and the shares who start in each stage, for the members that they share; None for newborns."""
    if start is None:
        return model, None
    if isinstance(start, str | int | np.integer):
        start = stage_mask(model, start if isinstance(start, str) else int(start))
    elif isinstance(start, numbers.Real):
        raise InputError(f"start is {start!r}; give a stage's name or position, or a weight for each stage.")
    model, weights = starting_counts(model, start, "start")
    if not weights.any(axis=1).all():
        raise InputError("start is 0 in every stage, so no life begins.")
    return model, shares(weights)


class Cohort:
    """A model, with where each member's individuals start: as newborns, or in a given mix of stages."""

    @quiet
    def __init__(self, model: ModelRecord, mix: FloatArray | None) -> None:
        found = model.description.of_lives(newborn_mix(model) if mix is None else Computed(mix))
        self._problems = found.unless(survival_excess(model, found.values), EXCESS)
        self.model, self.operator, self.are_newborn = model, model.operator, mix is None
        self.is_mature = False
        #: 0 for a member that has a problem.
        self.start: FloatArray = np.nan_to_num(self._problems.values)
        self.ones = np.ones(self.start.shape, order="F")

    @quiet
    def matured(self) -> tuple["Cohort", FloatArray]:
        """Those who reach a stage with offspring, in the stages where they first do; and their mean steps to it."""
        breeds = self.operator.offspring() > 0
        backwards = (self.model.parts.U * ~breeds[:, None, :]).mT
        immature = Dense(backwards, Parts(backwards, backwards, backwards))
        visits = immature.lifetime_total(self.start)
        arrivals = np.where(breeds, visits, 0.0)
        total = arrivals.sum(axis=1)
        steps = np.where(breeds, immature.lifetime_total(visits), 0.0).sum(axis=1) / total - 1
        mix = self.result(shares(arrivals)).unless(np.isinf(total), IMMORTAL).unless(total == 0, NEVER_MATURE)
        adults = Cohort(self.model, np.nan_to_num(mix.values))
        adults._problems, adults.is_mature = mix, True
        return adults, np.maximum(steps, 0.0)

    def expected(self, by_stage: FloatArray) -> FloatArray:
        return expectation(by_stage, self.start)

    def result(self, values: FloatArray) -> Computed:
        """NaN for the members that have a problem."""
        return Computed(values).needing(self._problems)
