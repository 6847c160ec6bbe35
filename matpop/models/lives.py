"""Following a cohort from age to age (Cochran & Ellner 1992; Caswell 2001, 5.3)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, any_along, expectation, quiet, ratio, shares, zeros
from matpop._base.progress import progress
from matpop._base.stacks import record_of
from matpop.models.cohorts import IMMORTAL, Cohort
from matpop.numerics.dense import apply
from matpop.numerics.digraph import Digraph
from matpop.numerics.recurrences import backward
from matpop.schedules import LifeTable
from matpop.schedules.records import FertilityRecord, TableRecord

__all__ = ["Lives"]

# A cohort is followed until this share of its life and of its births is left, for 16 to 8,192 steps.
_NEGLIGIBLE, _FEWEST_DOUBLINGS, _MOST_DOUBLINGS = 1e-10, 4, 13
# Where a cohort can breed for ever, the measures of fertility end when this share of its births is left.
_LATE_BIRTHS = 0.01
# The Keyfitz distance within which a cohort has reached its quasi-stationary mix.
_SETTLED = 0.01
_MOST_NUMBERS, _SHARINGS = 2**19, 30
# When the offspring that are counted at the end of a step were born.
_AS_COUNTED, _AT_ITS_START, _AT_ITS_END, _THROUGHOUT = range(4)


class Course(NamedTuple):
    """The schedules of some members' cohorts."""

    table: TableRecord
    fertility: FertilityRecord
    #: The quasi-stationary ages; inf where there is none.
    settled: FloatArray


class Lives:
    """How long each member's cohort must be followed, and its schedules."""

    @quiet
    def __init__(self, cohort: Cohort, at_least: float = 0.0) -> None:
        """``at_least`` is a number of steps to follow even a cohort of which almost nobody is left."""
        self.cohort, operator = cohort, cohort.operator
        self._offspring = operator.offspring()
        self._steps_left, self._births_left = (operator.lifetime_total(each) for each in (cohort.ones, self._offspring))
        # Stages that are never reached must not spoil the powers of U.
        graph = Digraph(cohort.model.parts.U)
        is_reached = graph.reached_from(cohort.start > 0)
        self._survival = graph.matrices * is_reached[:, None, :]
        is_on_a_loop = (graph.edges & graph.reach.mT).any(axis=1)
        self.breeds_for_ever = any_along(is_reached & is_on_a_loop & graph.leading_to(self._offspring > 0))
        is_immortal = np.isinf(cohort.expected(self._steps_left))
        #: The number of steps to follow each cohort for, or why it cannot be followed.
        self.horizons = cohort.result(self._horizons(is_immortal, at_least)).unless(is_immortal, IMMORTAL)
        #: For each member, the age in steps at which its cohort starts, and when in a step its births come.
        self.timings = np.column_stack([self._first_ages(), self._birth_times()])

    def _horizons(self, is_immortal: BoolArray, at_least: float) -> FloatArray:
        cohort = self.cohort
        horizons, power = np.zeros(len(is_immortal)), np.where(is_immortal[:, None, None], 0.0, self._survival)
        for doubling in range(1, _MOST_DOUBLINGS + 1):
            power = power @ power
            later = apply(power, cohort.start)
            is_spent = (self.breeds_for_ever | (2**doubling >= cohort.operator.size)) & (2**doubling >= at_least)
            for left in self._steps_left, self._births_left:
                is_spent &= expectation(left, later) <= _NEGLIGIBLE * cohort.expected(left)
            horizons[(horizons == 0) & (is_spent | (doubling == _MOST_DOUBLINGS))] = 2 ** max(
                doubling, _FEWEST_DOUBLINGS
            )
            if horizons.all():
                break
        return horizons

    def _first_ages(self) -> FloatArray:
        """Newborns have the age of the first count, and one age class its own. Any other start counts from 0."""
        cohort, description = self.cohort, self.cohort.model.description
        if cohort.are_newborn:
            return description.first_age * description.has_census
        is_one_age = (cohort.start.max(axis=1) == 1) & (description.classified_by == "age")
        return (description.first_age + cohort.start.argmax(axis=1)) * (
            is_one_age & description.has_census & (not cohort.is_mature)
        )

    def _birth_times(self) -> IntArray:
        about = self.cohort.model.description
        known = [about.is_flow & (self._first_ages() > 0), about.first_age == 0, about.first_age == 1]
        return np.select(known, [_THROUGHOUT, _AT_ITS_END, _AT_ITS_START], _AS_COUNTED)

    def alike(self, is_wanted: BoolArray) -> list[IntArray]:
        """The wanted members, in groups whose schedules have the same ages."""
        rows = np.flatnonzero(is_wanted)
        kinds = np.unique(np.column_stack([self.horizons.values, self.timings])[rows], axis=0, return_inverse=True)[1]
        return [rows[kinds.ravel() == kind] for kind in np.unique(kinds)]

    @quiet
    def course(self, rows: IntArray) -> Course:
        """The schedules of members that share their timing."""
        model, size = self.cohort.model, int(self.horizons.values[rows].max()) + 1
        surviving, births, settled = self._followed(rows, size)
        first_age, birth_time = self.timings[rows[0]]
        ages = model.step * (first_age + np.arange(size))
        members = model.members.take(rows, model.members.single)
        table = record_of(LifeTable.from_qx(1 - surviving.clip(0, 1), ages)).replace(
            members=members, unit=model.stated_unit
        )

        counted_share = np.nan_to_num(model.description.counted_share[rows, None], nan=1.0)
        rates = _birth_rates(ratio(births, counted_share), surviving, birth_time, model.step)
        so_far = (table.lx * rates).cumsum(axis=1)
        nearly_all = (so_far < (1 - _LATE_BIRTHS) * so_far[:, -1:]).sum(axis=1)
        fertility = FertilityRecord(
            members,
            table.edges - model.step / 2 * (birth_time == _THROUGHOUT),
            table.unit,
            rates,
            fraction=np.ones(len(rows)),
            is_pulse=birth_time != _THROUGHOUT,
            last_measured=np.where(self.breeds_for_ever[rows], nearly_all, size - 1),
            counted=None if birth_time == _AS_COUNTED else births,
            first_count=ages[0],
            counted_later=birth_time == _AS_COUNTED,
        )
        return Course(table, fertility, np.where(settled == size, np.inf, ages[0] + model.step * settled))

    @cached_property
    def _limits(self) -> FloatArray:
        return _quasi_stationary(self._survival, self.cohort.start)

    def _followed(self, rows: IntArray, size: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """At each step, the share who survive it and the offspring of each; and the step at which the mix settles."""
        surviving, births, settled = zeros(len(rows), size), zeros(len(rows), size), np.zeros(len(rows))
        block = max(1, _MOST_NUMBERS // (size * self._survival.shape[1]))
        for first in progress(range(0, len(rows), block), "Following cohorts"):
            place, chosen = slice(first, first + block), rows[first : first + block]
            survival, start = self._survival[chosen], self.cohort.start[chosen]
            mixes = _mixes(survival, start, size)
            by_stage = np.stack([survival.sum(axis=1), self._offspring[chosen]], axis=1)
            surviving[place], births[place] = (by_stage @ mixes).swapaxes(0, 1)
            steps_left = np.maximum(expectation(self._steps_left[chosen], mixes[:, :, -1]), 1.0)
            surviving[place, -1] = 1 - 1 / steps_left
            births[place, -1] = expectation(self._births_left[chosen], mixes[:, :, -1]) / steps_left
            mixes -= self._limits[chosen, :, None]
            is_distant = ~(np.abs(mixes, out=mixes).sum(axis=1) <= 2 * _SETTLED)
            settled[place] = np.where(is_distant.any(axis=1), size - is_distant[:, ::-1].argmax(axis=1), 0)
        return surviving, births, settled


def _birth_rates(born: FloatArray, surviving: FloatArray, birth_time: float, step: float) -> FloatArray:
    """The rates by age, from the births in each step for each who began it."""
    if birth_time == _THROUGHOUT:
        return _by_class(2 * born / step, surviving)
    if birth_time == _AT_ITS_END:
        of_survivors = np.where(surviving > 0, born / surviving, born)
        return np.asfortranarray(np.pad(of_survivors[:, :-1], ((0, 0), (1, 0))))
    return born


def _by_class(sums: FloatArray, surviving: FloatArray) -> FloatArray:
    """A flow's rates m, from ``m[i] + P[i] m[i+1]``.

    Solving backwards is exact, but gives negative rates for a model that has been changed or averaged. There, each sum
    is shared between its two classes by their rates so far (Richardson 1972), which keeps zeros and the total.
    """

    def earlier(values: FloatArray) -> FloatArray:
        return np.pad(values[:, :-1], ((0, 0), (1, 0)))

    def later(values: FloatArray) -> FloatArray:
        return np.pad(values[:, 1:], ((0, 0), (0, 1)), "edge")

    means = sums / (1 + surviving)
    rates = np.sqrt(means * earlier(means))
    rates[:, 0] = np.maximum(sums - surviving * later(means), 0.0)[:, 0]
    rates = np.where(rates + surviving * later(rates) > 0, rates, sums)
    for _ in range(_SHARINGS):
        shortfall = ratio(sums, rates + surviving * later(rates))
        rates *= shortfall + earlier(shortfall)
        rates[:, 1:] /= 2
    exact = backward(sums.copy(order="F"), -surviving)
    exact[np.abs(exact) < 1e-12 * sums.max(axis=1, keepdims=True)] = 0.0
    return np.asfortranarray(np.where((exact >= 0).all(axis=1, keepdims=True), exact, rates))


def _mixes(survival: FloatArray, start: FloatArray, size: int) -> FloatArray:
    """The survivors' mix by member, stage and age, or 0 once there are none. Each pass doubles the ages known."""
    mixes, power, known = np.empty((*start.shape, size)), survival, 1
    mixes[:, :, 0] = start
    while known < size:
        later = power @ mixes[:, :, : min(known, size - known)]
        totals = later.sum(axis=1, keepdims=True)
        np.divide(later, np.where(totals == 0, 1.0, totals), out=mixes[:, :, known : 2 * known])
        known *= 2
        if known < size:
            power = power @ power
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
    return np.where(Digraph(survival).periods.any(axis=1, keepdims=True), shares(apply(power, start)), np.nan)
