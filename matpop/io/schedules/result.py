"""What :func:`~matpop.read_schedules` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from matpop._base.members import Members
from matpop._base.results import Result, html_table
from matpop._base.stacks import record_of, wrapped
from matpop.schedules import Fertility, LifeTable, Population
from matpop.schedules.records import ScheduleRecord

__all__ = ["found_in", "labelled"]


@dataclass(frozen=True, eq=False, repr=False)
class Schedules(Result):
    """The schedules in one or more files. Each is None if the files do not give it."""

    life_table: LifeTable | None = None
    fertility: Fertility | None = None
    population: Population | None = None
    #: What the reader decided: the columns, their meaning and scale, and anything left out.
    notes: tuple[str, ...] = ()
    #: Every quantity that was recognised, such as ``"deaths"`` or ``"ex"``, with a row for each member
    #: and a column for each age.
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    #: Net migrants, as :func:`project_cohorts` takes them: a total for each member, or a column for each age.
    migration: pd.Series | pd.DataFrame | None = None

    def to_frame(self) -> pd.DataFrame:
        """A row for each schedule, with its members and ages."""
        rows = {
            name: (record_of(each).count, len(each.ages), each.ages[0], each.ages[-1])
            for name, each in found_in(self).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["members", "classes", "first_age", "last_age"])

    def __repr__(self) -> str:
        found = [f"  {name}: {each!r}" for name, each in found_in(self).items()]
        return "\n".join(["Schedules", *found, *(f"  - {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return html_table(" ".join(self.notes), self.to_frame())


def found_in(schedules: Schedules) -> dict[str, LifeTable | Fertility | Population]:
    """The schedules that the files gave, by the names of their fields."""
    names = ("life_table", "fertility", "population")
    return {name: schedule for name in names if (schedule := getattr(schedules, name)) is not None}


def with_each(schedules: Schedules, change: Callable[[ScheduleRecord], ScheduleRecord]) -> Schedules:
    """The same result, with a change to each schedule."""
    found: dict[str, Any] = {
        name: wrapped(type(each), change(record_of(each))) for name, each in found_in(schedules).items()
    }
    return replace(schedules, **found)


def labelled(schedules: Schedules, label: pd.Index) -> Schedules:
    """With this label on each schedule that is not a stack."""
    return with_each(schedules, lambda each: each if each.is_stack else each.take(None, Members(label, True, True)))
