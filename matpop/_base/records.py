"""What code inside matpop works on. A public schedule or model is a thin wrapper around one record."""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from matpop._base.arrays import IntArray, take_rows
from matpop._base.members import Members, match
from matpop._base.units import shared_unit
from matpop.errors import InputError


@dataclass(frozen=True, eq=False)
class Record:
    """Checked values for k members. Every array keeps its leading axis, for a single member too."""

    #: What users call it, for messages.
    NAME: ClassVar[str]
    #: The fields that have a row for each member; the others are shared by all.
    ROWS: ClassVar[tuple[str, ...]]

    members: Members

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @property
    def count(self) -> int:
        return self.members.count

    @property
    def is_stack(self) -> bool:
        return not self.members.single

    @property
    def stated_unit(self) -> str | None:
        """The unit of time, if the user gave one."""
        return None

    def in_unit(self, unit: str) -> Self:
        """The same numbers, said to be in this unit of time."""
        return self

    def take(self, rows: IntArray | None, members: Members) -> Self:
        """These rows (None: all, as they are), under the labels of ``members``."""
        if rows is None:
            return self if members is self.members else self.replace(members=members)
        taken = {
            name: take_rows(value, rows) if isinstance(value, np.ndarray) else value.take(rows)
            for name in self.ROWS
            if (value := getattr(self, name)) is not None
        }
        return self.replace(members=members, **taken)

    def select(self, rows: IntArray) -> Self:
        """A stack of these rows, which keep their labels."""
        return self.take(rows, self.members.take(rows))

    def member(self, row: int) -> Self:
        rows = np.array([row])
        return self.take(rows, self.members.take(rows, single=True))

    def require_single(self, purpose: str) -> None:
        if self.is_stack:
            label = self.members.index[:1].tolist()[0]
            how = f".loc[{label!r}] or [0]" if self.members.labelled else "[0]"
            raise InputError(
                f"{purpose} takes a single {self.NAME}, and this is a stack of {self.count}. "
                f"Choose a member, such as {how}."
            )


def aligned(named: dict[str, Record]) -> list[Any]:
    """The inputs cut or repeated to the members they share, in one unit of time. The keys name them in messages."""
    shared, rows = match({name: record.members for name, record in named.items()})
    records = [record.take(chosen, shared) for record, chosen in zip(named.values(), rows, strict=True)]
    unit = shared_unit({name: record.stated_unit for name, record in named.items()})
    return records if unit is None else [record.in_unit(unit) for record in records]
