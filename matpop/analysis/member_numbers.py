"""Results that hold a few numbers for each member."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Self, TypeVar

import pandas as pd

from matpop._base.results import Result
from matpop.models.answers import Answers

__all__ = ["MemberNumbers", "numbers_of"]

_Kind = TypeVar("_Kind", bound="MemberNumbers")


@dataclass(frozen=True, eq=False, repr=False)
class MemberNumbers(Result):
    """A subclass has a field for each number, which is None where it was not asked for."""

    _answers: Answers

    @classmethod
    def _of(cls, answers: Answers, subject: str) -> Self:
        """From the results by field, after one warning for all."""
        answers.warn(subject)
        return cls(answers, **{name: answers.out(name) if name in answers.results else None for name in cls._names()})

    @property
    def time_unit(self) -> str | None:
        """What the times are in; None if the models have different units, which the table then gives."""
        return self._answers.time_unit

    @classmethod
    def _names(cls) -> list[str]:
        return [field.name for field in fields(cls) if not field.name.startswith("_")]

    def to_frame(self) -> pd.DataFrame:
        """A row for each member, with the cause of any missing value in ``problem``."""
        table = self._answers.table()
        return table[
            [*(name for name in self._names() if name in table), *table.columns.drop(list(self._answers.results))]
        ]


def numbers_of(kind: type[_Kind], answers: Answers, subject: str) -> _Kind:
    """A result of this kind, for other packages."""
    return kind._of(answers, subject)
