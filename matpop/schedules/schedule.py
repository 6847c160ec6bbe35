"""What life tables, fertility schedules and populations have in common."""

from __future__ import annotations

from typing import Any, Generic, TypeVar, TypeVarTuple, cast

import pandas as pd

from matpop._base.arrays import FloatArray, read_only
from matpop._base.records import aligned
from matpop._base.results import html_table
from matpop._base.stacks import Stack, opened, wrapped
from matpop._base.units import plural
from matpop.schedules.grid import age_index, age_text
from matpop.schedules.records import ScheduleRecord

__all__ = ["Schedule"]

_Record = TypeVar("_Record", bound=ScheduleRecord, covariant=True)
_Stacks = TypeVarTuple("_Stacks")


class Schedule(Stack[_Record], Generic[_Record]):
    """Values by age class, on a grid that all members share."""

    @property
    def ages(self) -> FloatArray:
        """The age at which each class starts."""
        return read_only(self._record.ages)

    @property
    def time_unit(self) -> str:
        """What ages and rates are in; ``"year"`` unless another was given."""
        return self._record.time_unit

    def _columns(self) -> dict[str, FloatArray]:
        raise NotImplementedError

    def _details(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each age, or for each member and age."""
        return self._record.members.frame(age_index(self.ages), self._columns())

    def __repr__(self) -> str:
        span = f"{len(self.ages)} ages from {age_text(self.ages[0])} to {age_text(self.ages[-1])}"
        unit = f", in {plural(self.time_unit)}" if self._record.unit else ""
        return f"<{type(self).__name__}: {self._record.members.describe()}{span}{self._details()}{unit}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.to_frame())


def align(*stacks: *_Stacks) -> tuple[*_Stacks]:
    """Cut stacks to the labels they share, as every function that takes several does.

    A single schedule is repeated, and stacks without labels are matched by position.

    Examples
    --------
    >>> tables = mp.LifeTable.from_mx([[0.1, 0.5], [0.2, 0.6]], labels=[1990, 2000])
    >>> births = mp.Fertility([[0, 1], [0, 2]], labels=[2000, 2010])
    >>> [each.labels.tolist() for each in mp.align(tables, births)]
    [[2000], [2000]]
    """
    given: list[Any] = [*stacks]
    named = {
        f"{type(each).__name__} at position {at}": opened(each, Stack, "Each argument") for at, each in enumerate(given)
    }
    return cast("tuple[*_Stacks]", tuple(map(wrapped, map(type, given), aligned(named))))
