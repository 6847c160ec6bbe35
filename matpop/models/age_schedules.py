"""The mortality and fertility by age that a stage model implies (Cochran & Ellner 1992; Caswell 2001, 5.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, PerMember, expectation, quiet, ratio, shares, zeros
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.results import Result
from matpop.errors import InputError, warn
from matpop.models.cohorts import IMMORTAL, Cohort, Start
from matpop.models.matrix_model import MatrixModel
from matpop.numerics.dense import apply
from matpop.numerics.digraph import Digraph
from matpop.schedules import Fertility, LifeTable

# A cohort is followed until this share of its life and of its births is left, for 16 to 8,192 steps.
_NEGLIGIBLE, _FEWEST_DOUBLINGS, _MOST_DOUBLINGS = 1e-10, 4, 13
# The measures of fertility end when this share of a cohort's births is left.
_LATE_BIRTHS = 0.01
# The Keyfitz distance within which a cohort has reached its quasi-stationary mix.
_SETTLED = 0.01
_MOST_NUMBERS = 2**21


@dataclass(frozen=True, eq=False, repr=False)
class AgeSchedules(Result):
    """The result of :func:`age_from_stage`."""

    life_table: LifeTable
    #: Offspring, clones included, of those alive at each exact age. As in the matrix, they are counted one
    #: step later, and :func:`leslie` and :func:`lotka` allow for that. Stage models breed for ever, so its
    #: total and its measures end at the age by which a cohort has had 99% of its offspring.
    fertility: Fertility
    _settled: FloatArray

    @cached_property
    def quasi_stationary_age(self) -> PerMember:
        """The age from which the cohort's mix of stages is within 1% of its limit.

        From there on mortality and fertility are flat by construction, so a plateau is an artefact.
        """
        result = Computed(self._settled).noting(
            np.isinf(self._settled), "the cohort dies out before its mix of stages settles"
        )
        return result.deliver(self.life_table._members, "The quasi-stationary age")

    def to_frame(self) -> pd.DataFrame:
        """The life table with the fertility, and whether each age is past the quasi-stationary one."""
        is_late = self.life_table.ages >= self._settled[:, None]
        return self.life_table.to_frame().assign(
            fertility=self.fertility._rates.ravel(), quasi_stationary=is_late.ravel()
        )


def age_from_stage(model: MatrixModel, start: Start = None) -> AgeSchedules:
    """The life table and the fertility of a cohort, so that every measure applies to a stage model.

    ``lx = Σ U^x start``, with a constant hazard between steps. The cohort is followed until a negligible share
    is left, and the last class keeps its expected life and offspring exact. In a stack, a member that has no
    life table, such as one with immortals, is left out with a warning.

    Parameters
    ----------
    start
        As for :func:`lifespan`.

    Examples
    --------
    >>> model = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.8]], [[0, 1], [0, 0]])
    >>> mp.age_from_stage(model).life_table.lx[:4].round(9).tolist()
    [1.0, 0.5, 0.4, 0.32]
    """
    lives = Lives(Cohort(model, start))
    members, usable = lives.cohort.model._members, np.flatnonzero(lives.horizons.values > 0)
    reasons = "; and".join(f"{members.among(mask)}: {cause}" for cause, mask in lives.horizons.causes.items())
    if len(usable) == 0:
        raise InputError(f"There is no life table{reasons}.")
    if reasons:
        warn(f"Left out, for there is no life table{reasons}.")
    return lives.schedules(usable, members.take(usable, members.single), with_settling=True)


class Lives:
    """How long each member's cohort must be followed, and its schedules."""

    @quiet
    def __init__(self, cohort: Cohort) -> None:
        self.cohort, operator = cohort, cohort.operator
        self._offspring = operator.offspring()
        self._steps_left, self._births_left = (operator.lifetime_total(each) for each in (cohort.ones, self._offspring))
        # Stages that are never reached must not spoil the powers of U.
        survival = cohort.model._parts.U
        self._survival = survival * Digraph(survival).reached_from(cohort.start > 0)[:, None, :]
        whole = [cohort.expected(each) for each in (self._steps_left, self._births_left)]
        is_immortal = np.isinf(whole[0])
        horizons, power = np.zeros(operator.count), np.where(is_immortal[:, None, None], 0.0, self._survival)
        for doubling in range(1, _MOST_DOUBLINGS + 1):
            power = power @ power
            later = apply(power, cohort.start)
            is_spent = np.all(
                [
                    expectation(left, later) <= _NEGLIGIBLE * total
                    for left, total in zip((self._steps_left, self._births_left), whole, strict=True)
                ],
                axis=0,
            )
            horizons[(horizons == 0) & (is_spent | (doubling == _MOST_DOUBLINGS))] = 2 ** max(
                doubling, _FEWEST_DOUBLINGS
            )
            if horizons.all():
                break
        self.horizons = cohort.result(horizons).unless(is_immortal, IMMORTAL)

    @quiet
    def schedules(self, rows: IntArray, members: Members, with_settling: bool = False) -> AgeSchedules:
        step, size = self.cohort.model.step, int(self.horizons.values[rows].max()) + 1
        surviving, births, settled = zeros(len(rows), size), zeros(len(rows), size), np.zeros(len(rows))
        block = max(1, _MOST_NUMBERS // (size * self._survival.shape[1]))
        for first in range(0, len(rows), block):
            place, chosen = slice(first, first + block), rows[first : first + block]
            survival, start = self._survival[chosen], self.cohort.start[chosen]
            mixes = _mixes(survival, start, size)
            surviving[place] = np.einsum("ktn,kn->kt", mixes, survival.sum(axis=1))
            births[place] = np.einsum("ktn,kn->kt", mixes, self._offspring[chosen])
            steps_left = np.maximum(expectation(self._steps_left[chosen], mixes[:, -1]), 1.0)
            surviving[place, -1], births[place, -1] = (
                1 - 1 / steps_left,
                expectation(self._births_left[chosen], mixes[:, -1]) / steps_left,
            )
            if with_settling:
                is_distant = ~(np.abs(mixes - _quasi_stationary(survival, start)[:, None]).sum(axis=2) / 2 <= _SETTLED)
                settled[place] = (is_distant * np.arange(1, size + 1)).max(axis=1)

        ages = step * np.arange(size)
        table = LifeTable.from_qx(1 - surviving.clip(0, 1), ages)._replace(_members=members)
        so_far = (table._lx * births).cumsum(axis=1)
        last = (so_far < (1 - _LATE_BIRTHS) * so_far[:, -1:]).sum(axis=1)
        fertility = Fertility(births, ages, births="pulse")._replace(
            _members=members, _counted_later=True, _last_measured=last
        )
        return AgeSchedules(table, fertility, np.where(settled == size, np.inf, step * settled))


def _mixes(survival: FloatArray, start: FloatArray, size: int) -> FloatArray:
    """The survivors' mix of stages at each age, or 0 once there are none. Each pass doubles the ages known."""
    mixes, power = start[:, None, :], survival.mT
    while mixes.shape[1] < size:
        later = mixes[:, : size - mixes.shape[1]] @ power
        mixes, power = np.concatenate([mixes, ratio(later, later.sum(axis=2, keepdims=True))], axis=1), power @ power
        power = ratio(power, power.max(axis=(1, 2), keepdims=True))
    return mixes


def _quasi_stationary(survival: FloatArray, start: FloatArray) -> FloatArray:
    """The limit of the survivors' mix, or NaN where none survive for ever.

    Adding the identity keeps the eigenvectors and stops a periodic U from cycling; squaring reaches 2^36 steps.
    """
    power = survival + np.eye(survival.shape[1])
    for _ in range(36):
        power = power @ power
        power /= power.max(axis=(1, 2), keepdims=True)
    return np.where(Digraph(survival).radii.max(axis=1, keepdims=True) > 0, shares(apply(power, start)), np.nan)
