"""Stacks of schedules that lie part of the way between two, age by age."""

from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.checks import Rows
from matpop._base.members import Members
from matpop._base.units import shared_unit
from matpop.decomposition.paths import Path, transform_of
from matpop.decomposition.splicing import Spliced
from matpop.errors import InputError
from matpop.schedules import mortality
from matpop.schedules.grid import age_index, age_text, same_ages
from matpop.schedules.records import FertilityRecord, TableRecord


def rates_of(schedule: TableRecord | FertilityRecord) -> pd.Series:
    rates = schedule.mx if isinstance(schedule, TableRecord) else schedule.rates
    return pd.Series(rates[0], age_index(schedule.ages))


def _path(start: FloatArray, end: FloatArray, transform: Any, kind: str, ages: FloatArray) -> Path:
    """A rate that is 0 at one end has no logarithm, and moves in a straight line."""
    chosen = transform_of(transform)
    is_linear = (start * end == 0) & (chosen is not None and not np.isfinite(chosen.forward(np.zeros(1))).all())
    return Path(
        start,
        end,
        [None if linear else transform for linear in is_linear],
        lambda at: f"the {kind} rate at age {age_text(ages[at])}",
    )


class SchedulePath:
    """The way from one life table, or one fertility schedule, to another.

    A class's ax moves with its death rate, and the female fraction with the birth rates, so both ends are
    the schedules themselves and the contributions add up to their real difference.
    """

    def __init__(self, before: Any, after: Any, transform: Any) -> None:
        self._before, self._is_table = before, isinstance(before, TableRecord)
        what = "life tables" if self._is_table else "fertility schedules"
        shared_unit({"earlier schedule": before.unit, "later schedule": after.unit})
        if not same_ages(before.edges, after.edges):
            raise InputError(f"The two {what} have different age classes; put them on the same ones first.")
        if before.is_open[0] != after.is_open[0] if self._is_table else before.is_pulse != after.is_pulse:
            raise InputError(
                f"The two {what} must both be {'open or both closed' if self._is_table else 'flows or both pulses'}."
            )
        if not (self._is_table or np.array_equal(before.last_measured, after.last_measured)):
            raise InputError(
                "These two stage models' fertility is measured to different ages; decompose Fertility schedules "
                "of your own ages."
            )
        ends = rates_of(before).to_numpy(), rates_of(after).to_numpy()
        self.rates = _path(*ends, transform, "death" if self._is_table else "birth", before.ages)
        self.moving: BoolArray = ends[0] != ends[1]
        #: The classes that nobody survives in either table.
        self._is_final: BoolArray = (
            (before.px[0] == 0) & (after.px[0] == 0) if self._is_table else np.zeros_like(self.moving)
        )
        self._companion: tuple[FloatArray, FloatArray] | None = None
        if self._is_table and (before.given_ax is not None or after.given_ax is not None):
            self._companion = before.ax[0], after.ax[0]
        elif not self._is_table and before.fraction[0] != after.fraction[0]:
            self._companion = np.ones(1), after.fraction / before.fraction

    def moves(self, with_fraction: bool) -> BoolArray:
        if self._companion is None or not (self._is_table or with_fraction):
            return self.moving
        return self.moving | (self._companion[0] != self._companion[1])

    @property
    def moves_ax(self) -> BoolArray:
        """The classes of a life table whose ax changes, other than as the inverse of the rate."""
        if self._companion is None:
            return np.zeros(len(self.moving), dtype=bool)
        return ~np.isclose(*self._companion, rtol=1e-12, atol=0) & ~self._is_final

    def in_turn(
        self, spliced: Spliced, earlier: FloatArray, own: FloatArray, later: FloatArray, scale: FloatArray | float = 1.0
    ) -> FloatArray | None:
        """A measure with each class in turn at the shares ``own`` and its rate times ``scale``, on a last axis."""
        # Each table is named by one complex number, its share and its scale, so that none is built twice.
        wanted = [earlier + 1j, own + 1j * scale, later + 1j]
        tables = np.unique(np.concatenate([each.ravel() for each in wanted]))
        shares = np.broadcast_to(tables.real[:, None], (len(tables), len(self.moving)))
        stack = self.at(shares, scale=None if (tables.imag == 1).all() else tables.imag[:, None])
        return spliced(stack, *(np.searchsorted(tables, each) for each in wanted))

    def at(self, shares: FloatArray, with_fraction: bool = False, scale: FloatArray | None = None) -> Any:
        """A stack with a member for each row of ``shares``. ``scale`` multiplies a life table's rates."""
        before, members = self._before, Members.of(len(shares), False)
        rates = np.asfortranarray(self.rates.at(shares))
        companion = (
            None if self._companion is None else self._companion[0] + shares * (self._companion[1] - self._companion[0])
        )
        if not self._is_table:
            rates = rates * companion if with_fraction and companion is not None else rates
            stack = before.take(np.zeros(len(shares), dtype=np.intp), members)
            return stack.replace(rates=rates)
        if scale is not None:
            rates = np.asfortranarray(rates * scale)
            companion = None if companion is None else np.where(self._is_final, companion / scale, companion)
        # Between two classes in which everyone dies, a * m would otherwise pass 1.
        ax = None if companion is None else Rows("ax", np.asfortranarray(np.minimum(companion, 1 / rates)), members)
        columns = mortality.from_rates(Rows("mx", rates, members), before.edges, ax, bool(before.is_open[0]))
        return before.with_mortality(columns, members)
