"""Mortality and fertility over calendar years, for each place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.checks import floats
from matpop._base.members import ONE, Label, Members
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError
from matpop.models.sexes import birth_rates_on, survival_on
from matpop.schedules import LifeTable
from matpop.schedules.records import FertilityRecord, TableRecord
from matpop.schedules.series import Calendar

#: One number, or a dict or a Series by year; for a stack, a Series by place and year.
Path: TypeAlias = float | Mapping[Label, float] | pd.Series


class Levels(NamedTuple):
    """Life expectancies or total fertilities, which change evenly between their years."""

    values: FloatArray
    calendar: Calendar

    @classmethod
    def of(cls, given: Any, name: str, start: float) -> Self:
        series = pd.Series(given) if isinstance(given, Mapping) else given
        values = floats(series, name)
        is_usable = (values.ndim == 0 or isinstance(series, pd.Series)) and values.size > 0
        if not (is_usable and (np.isfinite(values) & (values >= 0)).all()):
            raise InputError(
                f"{name} must be a number of 0 or more, or a dict of them by year, such as {{{start:g}: ...}}."
            )
        members = ONE if values.ndim == 0 else Members.of(len(values), False, series.index)
        return cls(values.ravel(), Calendar.of(members, name, start))

    def at(self, times: FloatArray) -> FloatArray:
        """``(times, places)``. The first and the last values hold before and after."""
        if not self.calendar.has_years:
            return self.values[self.calendar.at(times)]
        years = self.calendar.spans[:, 0]
        return np.column_stack(
            [np.interp(times, years[rows >= 0], self.values[rows[rows >= 0]]) for rows in self.calendar.rows]
        )


@dataclass(frozen=True, eq=False)
class Mortality:
    """That of one sex."""

    tables: TableRecord
    calendar: Calendar
    levels: Levels | None

    def take(self, rows: IntArray, places: Members) -> Self:
        levels = self.levels and self.levels._replace(calendar=self.levels.calendar.take(rows, places))
        return type(self)(self.tables, self.calendar.take(rows, places), levels)

    @property
    def last_change(self) -> float:
        calendars = [self.calendar, *([] if self.levels is None else [self.levels.calendar])]
        return max(each.spans[-1, 0] for each in calendars)

    def tables_at(self, times: FloatArray) -> TableRecord:
        """One for each time and place, in that order."""
        tables = _rows(self.tables, self.calendar.at(times))
        if self.levels is None:
            return tables
        return record_of(wrapped(LifeTable, tables).with_life_expectancy(self.levels.at(times).ravel()))

    @quiet
    def survival(self, starts: FloatArray, step: float, size: int) -> FloatArray:
        """``(steps, places, 1 + classes)``. A step that spans several tables takes their geometric mean."""
        if self.levels is not None:
            return survival_on(self.tables_at(starts), step, size).reshape(len(starts), -1, size + 1)
        begins, rows = self.calendar.spans[:, 0], self.calendar.rows
        begins_within = (starts[0] < begins) & (begins < starts[-1] + step)
        needed = np.union1d(self.calendar.at(starts), rows[begins_within & (rows >= 0)])
        logs = np.zeros((self.tables.count, size + 1))
        logs[needed] = np.log(survival_on(_rows(self.tables, needed), step, size))
        return np.exp(self.calendar.mean_over(logs, starts, step))


def childbearing(
    fertility: FertilityRecord,
    calendar: Calendar,
    levels: Levels | None,
    women: Mortality,
    starts: FloatArray,
    step: float,
    size: int,
) -> tuple[FloatArray, FloatArray]:
    """By step and place: the birth rates in each class, and the share of girls."""
    rates, girls = (calendar.mean_over(each, starts, step) for each in (fertility.rates, fertility.fraction))
    if levels is not None:
        totals = rates @ fertility.widths
        if not totals.all():
            raise InputError("A fertility schedule with no births cannot be scaled to total_fertility.")
        rates = rates * (levels.at(starts) / totals)[:, :, None]
    tables = women.tables_at(starts)
    by_step = fertility.replace(members=tables.members, rates=rates.reshape(tables.count, -1), fraction=girls.ravel())
    return birth_rates_on(tables, by_step, step, size).reshape(len(starts), -1, size), girls


def _rows(tables: TableRecord, rows: IntArray) -> TableRecord:
    return tables.take(rows.ravel(), Members.of(rows.size, False))
