"""A life table as a survival curve, and the ages that a measure is asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, any_along, quiet
from matpop._base.checks import floats
from matpop._base.problems import Computed
from matpop.errors import InputError
from matpop.numerics.lifespan import SurvivalCurve
from matpop.schedules.grid import age_text, class_of, snap, union
from matpop.schedules.records import NOT_REACHED, ScheduleRecord, TableRecord

__all__ = ["AtAges", "checked_age"]


_shared: ContextVar[dict[TableRecord, SurvivalCurve | None]] = ContextVar("shared curves")


@contextmanager
def sharing_curve(table: TableRecord) -> Iterator[None]:
    """Within this, the table's measures share one curve and its integrals, which are too large to keep for good."""
    token = _shared.set({table: None})
    try:
        yield
    finally:
        _shared.reset(token)


def survival_curve(table: TableRecord) -> SurvivalCurve:
    """The curve through the table's lx with a constant hazard in between, and 1/ax where everyone dies."""
    shared = _shared.get({})
    curve = shared.get(table) or _curve_of(table)
    if table in shared:
        shared[table] = curve
    return curve


@quiet
def _curve_of(table: TableRecord) -> SurvivalCurve:
    if table.given_ax is None:
        return SurvivalCurve(table.ages, table.mx, table.px, table.qx)
    hazard = np.log1p(-table.qx)
    np.log(table.px, out=hazard, where=table.qx > 0.5)
    hazard /= -table.widths
    np.copyto(hazard, table.mx, where=table.px == 0)
    return SurvivalCurve(table.ages, hazard, table.px, table.qx)


def checked_age(age: Any, name: str, edges: FloatArray, subject: str) -> FloatArray:
    """One age or a list, each from the first of ``edges`` to the last."""
    ages = floats(age, name)
    if ages.ndim > 1 or ages.size == 0:
        raise InputError(f"{name} must be one age or a list of ages; its shape is {ages.shape}.")
    ages = snap(ages, edges)
    for value in ages[~((ages >= edges[0]) & (ages <= edges[-1]))][:1]:
        raise InputError(
            f"{name} is {value:g}, outside the {subject}, whose ages run from {age_text(edges[0])} to "
            f"{age_text(edges[-1])}."
        )
    return ages


def window_end(age: Any, name: str, schedule: ScheduleRecord, edges: FloatArray, subject: str) -> FloatArray:
    """``start`` or ``stop``: one age for all members, or one for each, which may be NaN."""
    if isinstance(age, pd.Series) and schedule.members.labelled and age.index.is_unique:
        age = age.reindex(schedule.members.index)
    ages = floats(age, name)
    count = schedule.members.count
    if ages.shape not in ((), (count,)):
        raise InputError(f"{name} must be one age, or one for each of the {count} members; its shape is {ages.shape}.")
    missing = np.isnan(ages) & (ages.ndim == 1)
    return np.full(
        count, np.where(missing, np.nan, checked_age(np.where(missing, edges[0], ages), name, edges, subject))
    )


class AtAges:
    """The ages that a measure of a life table is asked for; by default, its first."""

    def __init__(self, table: TableRecord, age: Any) -> None:
        self.table = table
        self.ages = np.array(table.ages[0]) if age is None else checked_age(age, "age", table.ages, "life table")
        #: The table's ages, and any of those asked for that lie between them.
        self.starts = table.ages if age is None else union(table.ages, self.ages.ravel())
        self.columns: IntArray = np.searchsorted(self.starts, self.ages.ravel())

    def curve(self) -> SurvivalCurve:
        curve = survival_curve(self.table)
        return curve if len(self.starts) == len(curve.starts) else curve.split(self.starts)

    def pick(self, values: FloatArray) -> Computed:
        """The result, from values at all of ``starts``."""
        is_all = len(self.columns) == len(self.starts) and np.array_equal(self.columns, np.arange(len(self.starts)))
        is_ours = self.table not in _shared.get({})  # A plugin may write into what it is given.
        return self.result(values if is_all and is_ours else values[:, self.columns])

    def result(self, values: FloatArray) -> Computed:
        """The result, from a column for each age that was asked for."""
        table, ages = self.table, self.ages.ravel()
        result = Computed(values)
        if table.unreached[:, -1].any():
            unreached = table.unreached[:, class_of(ages, table.ages)]
            result = Computed(np.where(unreached, np.nan, values)).noting(any_along(unreached), NOT_REACHED)
        return result if self.ages.ndim else Computed(result.values[:, 0], result.causes)
