"""Results that hold a few numbers for each member."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.results import Result


@dataclass(frozen=True, eq=False, repr=False)
class MemberNumbers(Result):
    """A subclass has a field for each number, which is None where it was not asked for."""

    _members: Members
    _problems: np.ndarray

    @classmethod
    def _of(cls, members: Members, subject: str, **results: Computed) -> Self:
        """From the results by field, after one warning for all."""
        found = list(results.values())
        Computed(found[0].values).noting_all(*found).warn(members, subject)
        values = dict.fromkeys(cls._names()) | {name: members.out(each.values) for name, each in results.items()}
        return cls(members, problem_column(members.count, found), **values)

    @classmethod
    def _names(cls) -> list[str]:
        return [field.name for field in fields(cls) if not field.name.startswith("_")]

    def to_frame(self) -> pd.DataFrame:
        """A row for each member, with the cause of any missing value in ``problem``."""
        columns = {name: np.atleast_1d(value) for name in self._names() if (value := getattr(self, name)) is not None}
        return pd.DataFrame(columns | {"problem": self._problems}, index=self._members.index.copy())
