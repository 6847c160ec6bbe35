"""What :func:`~matpop.read_schedules` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from matpop._base.results import Result, html_table
from matpop.schedules import Fertility, LifeTable, Population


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

    def _found(self) -> dict[str, LifeTable | Fertility | Population]:
        names = ("life_table", "fertility", "population")
        return {name: schedule for name in names if (schedule := getattr(self, name)) is not None}

    def to_frame(self) -> pd.DataFrame:
        """A row for each schedule, with its members and ages."""
        rows = {
            name: (each._members.count, len(each.ages), each.ages[0], each.ages[-1])
            for name, each in self._found().items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["members", "classes", "first_age", "last_age"])

    def __repr__(self) -> str:
        found = [f"  {name}: {each!r}" for name, each in self._found().items()]
        return "\n".join(["Schedules", *found, *(f"  - {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return html_table(" ".join(self.notes), self.to_frame())
