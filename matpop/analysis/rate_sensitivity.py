"""How Lotka's r responds to the death and birth rates at each age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet
from matpop._base.problems import Computed
from matpop._base.results import Result
from matpop.numerics.recurrences import sums_before
from matpop.numerics.within_class import mean_death_time, share_between, tilt
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import age_index, class_of, sum_into
from matpop.schedules.maternity import NO_BIRTHS, OUTLASTED, Discounted, net_maternity
from matpop.schedules.records import FertilityRecord, TableRecord
from matpop.schedules.steps import matched


@dataclass(frozen=True, eq=False, repr=False)
class RateSensitivity(Result):
    """The derivatives of r, from :func:`sensitivity_of_r`."""

    #: With respect to the death rate in each of the life table's classes.
    mortality: FloatArray
    #: With respect to the birth rate in each of the fertility schedule's classes.
    fertility: FloatArray
    _schedules: tuple[TableRecord, FertilityRecord]

    @property
    def time_unit(self) -> str:
        """What r, the rates and the ages are in."""
        return self._schedules[0].time_unit

    def to_frame(self) -> pd.DataFrame:
        """A row for each rate and age. ``elasticity``, the rate times its sensitivity, is that of ``exp(r)``."""
        table, births = self._schedules
        rates, slopes = np.hstack([table.mx, births.rates]), np.hstack([self.mortality, self.fertility])
        kinds = np.repeat(["mortality", "fertility"], [len(table.ages), len(births.ages)])
        index = pd.MultiIndex.from_arrays([kinds, age_index(np.append(table.ages, births.ages))], names=["rate", "age"])
        return table.members.frame(index, {"value": rates, "sensitivity": slopes, "elasticity": rates * slopes + 0.0})


@quiet
def sensitivity_of_r(table: LifeTable, fertility: Fertility) -> RateSensitivity:
    """The derivatives of :func:`lotka`'s r with respect to each age-specific death rate and birth rate.

    A birth rate counts for its discounted person-years, and a death rate costs the discounted births still
    to come; both are divided by the generation time (Hamilton 1966). A class with a constant hazard keeps
    that as its rate changes, and any other keeps its ``ax``.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 0.5, 0.25])
    >>> slopes = mp.sensitivity_of_r(table, mp.Fertility([0, 0, 4], births="pulse"))
    >>> slopes.mortality.round(9).tolist(), slopes.fertility.round(9).tolist()
    ([-0.5, -0.5, 0.0], [0.5, 0.25, 0.125])
    """
    return _slopes(*matched(table, fertility))


def _slopes(table: TableRecord, fertility: FertilityRecord) -> RateSensitivity:
    actual = net_maternity(table, fertility)[1]
    root, time = actual.root, actual.mean_time(actual.root)[:, None]
    # What each piece of age would add to Lotka's sum at a birth rate of 1.
    fine, unit = net_maternity(table, fertility.replace(rates=np.ones(fertility.rates.shape)))
    remainder = np.where(np.isfinite(actual.log_terms[:, -1]), root.remainder, unit.remainder(root.r))
    weights = unit.at(root.r, remainder)
    rates = fertility.rates[:, class_of(fine.ages, fertility.ages).clip(0)]
    births = np.where(rates > 0, weights * rates, 0.0)

    by_birth_rate = sum_into(weights, fine.ages, fertility.ages) / time
    by_death_rate = -_births_lost(table, fine, unit, births, remainder, fertility.is_pulse) / time + 0.0
    mortality, natality = (
        Computed(each).unless(np.isinf(root.r), NO_BIRTHS) for each in (by_death_rate, by_birth_rate)
    )
    natality = natality.noting(np.isfinite(root.r) & np.isnan(remainder), OUTLASTED)
    natality.warn(table.members, "The sensitivity of r")
    return RateSensitivity(table.members.out(mortality.values), table.members.out(natality.values), (table, fertility))


def _births_lost(
    table: TableRecord, fine: TableRecord, unit: Discounted, births: FloatArray, remainder: FloatArray, is_pulse: bool
) -> FloatArray:
    """Minus the derivative of Lotka's sum with respect to each of the table's death rates."""
    widths, parent = table.widths, class_of(fine.ages, table.ages)
    rate = table.mx[:, parent]
    # Under a constant hazard, each birth is lost in proportion to the time that its mother has spent in the class.
    offsets, spans = fine.ages - table.ages[parent], fine.widths * (not is_pulse)
    exposure = offsets + spans * mean_death_time(rate * spans)
    exposure[:, -1] += np.nan_to_num(unit.spacing * (1 / remainder - 1))
    passing = np.broadcast_to(widths, table.mx.shape)

    is_constant = np.abs(table.ax - widths * mean_death_time(table.mx * widths)) <= 1e-9 * widths
    is_constant[:, -1] = True
    if not is_constant.all():
        # With ax fixed, deaths keep their spread over the class, and only their number q changes.
        by_q = table.lived() ** 2 / widths
        low, length = offsets / widths[parent], spans / widths[parent]
        z = tilt(np.minimum(table.ax / widths, 1.0))[:, parent]
        dead = share_between(z, 0 * low, low) + share_between(z, low, low + length) * (1 - mean_death_time(z * length))
        fixed = by_q[:, parent] * dead / (1 - table.qx[:, parent] * dead)
        exposure = np.where(is_constant[:, parent], exposure, fixed)
        passing = np.where(is_constant | (table.px == 0), widths, by_q / table.px)
    # In a closed last class everyone dies, whatever its rate.
    exposure[:, parent == len(widths) - 1] *= table.is_open[:, None]
    later = sums_before(sum_into(births, fine.ages, table.ages)[:, ::-1])[:, ::-1]
    return sum_into(np.where(births > 0, births * exposure, 0.0), fine.ages, table.ages) + passing * later
