"""What a census observed: each individual's steps from one count to the next, and the recruits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.models.description import Description

__all__ = ["DEAD", "MISSED", "UNKNOWN", "YEAR", "Places", "Steps"]

#: The fates that follow the stages, from the end. One who was missed is alive, in a stage that is not known.
OTHER_FATES = ("dead", "missed", "unknown")
DEAD, MISSED, UNKNOWN = -3, -2, -1
#: The key of the time at which a step starts, whatever the file calls it.
YEAR = "year"
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Places:
    """Where each record stands in the user's files."""

    #: Such as ``"line"``, or ``"a.csv, line"`` where there are several sheets.
    sheets: list[str]
    sheet: IntArray
    line: IntArray

    def take(self, rows: IntArray | BoolArray) -> Self:
        return replace(self, sheet=self.sheet[rows], line=self.line[rows])

    def of(self, rows: IntArray | BoolArray) -> str:
        """``lines 3, 7 and 9``."""
        found = np.unique(np.column_stack([self.sheet[rows], self.line[rows]]), axis=0)
        shown = found[:_MOST_NAMED]
        parts = []
        for sheet in np.unique(shown[:, 0]):
            lines = shown[shown[:, 0] == sheet, 1]
            parts.append(f"{self.sheets[sheet]}{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}")
        return "; ".join(parts) + f" and {len(found) - len(shown):,} more" * (len(found) > len(shown))


@dataclass(frozen=True, eq=False)
class Steps:
    """Arrays have a value for each step of each individual."""

    #: That of the one pooled model.
    description: Description
    #: Numbered from 0; None for counts that come from a published matrix.
    individual: IntArray | None
    stage: IntArray
    #: A stage's position, or ``DEAD``, ``MISSED`` or ``UNKNOWN``.
    fate: IntArray
    #: How many individuals the step stands for.
    weight: FloatArray
    #: Offspring of known parents, by their part (``"F"`` or ``"C"``) and stage.
    offspring: dict[tuple[str, int], FloatArray]
    #: What recruits are shared by, if they are.
    effort: FloatArray | None
    #: Whether the recruits at the step's end were counted.
    has_recruits: BoolArray
    #: The columns that formulas use.
    numbers: dict[str, FloatArray]
    keys: pd.DataFrame
    #: The stage of each recruit whose parent is not known, and the keys of the step that it came from.
    recruits: IntArray
    recruit_keys: pd.DataFrame
    places: Places | None

    @property
    def stages(self) -> tuple[str, ...]:
        return self.description.stages

    def take(self, rows: BoolArray, recruits: BoolArray) -> Self:
        return replace(
            self,
            individual=None if self.individual is None else pd.factorize(self.individual[rows])[0],
            stage=self.stage[rows],
            fate=self.fate[rows],
            weight=self.weight[rows],
            offspring={key: each[rows] for key, each in self.offspring.items()},
            effort=None if self.effort is None else self.effort[rows],
            has_recruits=self.has_recruits[rows],
            numbers={key: each[rows] for key, each in self.numbers.items()},
            keys=self.keys[rows],
            recruits=self.recruits[recruits],
            recruit_keys=self.recruit_keys[recruits],
            places=None if self.places is None else self.places.take(rows),
        )

    def named_keys(self, by: str | Sequence[str] | None) -> list[str]:
        """The keys that the user means, whatever their case."""
        known = {str(name).casefold(): str(name) for name in self.keys}
        wanted = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        for name in [name for name in wanted if str(name).casefold() not in known][:1]:
            keys = f"they have {listing(list(known.values()), 12)}" if known else "they have no keys"
            raise InputError(f"The records cannot be divided by {name!r}; {keys}.{suggestion(name, known.values())}")
        return list(dict.fromkeys(known[str(name).casefold()] for name in wanted))
