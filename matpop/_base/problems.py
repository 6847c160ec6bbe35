"""Why a value is missing, member by member: one warning for a caller, or a column for a table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray
from matpop._base.members import Members
from matpop.errors import warn


@dataclass(frozen=True, eq=False)
class Computed:
    """Values with a row for each member, and the cause wherever one is NaN or infinite."""

    values: NDArray[Any]
    #: For each cause, the members it applies to.
    causes: dict[str, BoolArray] = field(default_factory=dict)

    def unless(self, mask: BoolArray, cause: str, value: float = np.nan) -> "Computed":
        """Put ``value`` in the rows of ``mask`` that have no cause yet, and record why."""
        for earlier in self.causes.values():
            mask = mask & ~earlier
        if not mask.any():
            return self
        values = self.values.copy(order="K")
        values[mask] = value
        return Computed(values, self.causes | {cause: mask | self.causes.get(cause, False)})

    def noting(self, mask: BoolArray, cause: str) -> "Computed":
        """Record a cause for rows that already hold their NaN or inf."""
        if not mask.any():
            return self
        return Computed(self.values, self.causes | {cause: mask | self.causes.get(cause, False)})

    def noting_all(self, *others: "Computed") -> "Computed":
        """Record the causes of ``others`` too."""
        result = self
        for other in others:
            for cause, mask in other.causes.items():
                result = result.noting(mask, cause)
        return result

    def needing(self, other: "Computed") -> "Computed":
        """NaN wherever ``other``, from which these values were derived, has a cause."""
        result = self
        for cause, mask in other.causes.items():
            result = result.unless(mask, cause)
        return result

    def deliver(self, members: Members, quantity: str) -> Any:
        """The values as the user gets them, after one warning that names every cause."""
        self.warn(members, quantity)
        return members.out(self.values)

    def warn(self, members: Members, quantity: str) -> None:
        if self.causes:
            parts = [f"{members.among(mask)}: {cause}" for cause, mask in self.causes.items()]
            warn(f"{quantity} has no finite value{'; and'.join(parts)}.")


def problem_column(count: int, results: list[Computed]) -> NDArray[np.object_]:
    """For each member, all its causes joined by semicolons; empty where it has none."""
    merged: dict[str, BoolArray] = {}
    for result in results:
        for cause, mask in result.causes.items():
            merged[cause] = mask | merged.get(cause, False)
    column = np.full(count, "", dtype=object)
    for cause, mask in merged.items():
        earlier = column[mask]
        column[mask] = np.where(earlier == "", earlier, earlier + "; ") + cause
    return column
