"""Why a value is missing, member by member: one warning for a caller, or a column for a table."""

from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray, IntArray
from matpop._base.members import Members
from matpop.errors import warn

_MOST_CAUSES = 12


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
        values = self.values.astype(np.result_type(self.values, float), order="K")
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

    def barring(self, flaws: dict[str, BoolArray]) -> "Computed":
        """NaN for the members with any of these flaws, whose first then stands in the place of any other cause."""
        if not flaws:
            return self
        result = Computed(self.values).needing(Computed(self.values, flaws))
        is_sound = ~np.any(list(flaws.values()), axis=0)
        for cause, mask in self.causes.items():
            result = result.noting(mask & is_sound, cause)
        return result

    def take(self, rows: IntArray | slice) -> "Computed":
        causes = {cause: chosen for cause, mask in self.causes.items() if (chosen := mask[rows]).any()}
        return Computed(self.values[rows], causes)

    def deliver(self, members: Members, quantity: str) -> Any:
        """The values as the user gets them, after one warning that names every cause."""
        self.warn(members, quantity)
        return members.out(self.values)

    def warn(self, members: Members, quantity: str, remark: str = "") -> None:
        """One warning that names every cause, and ends with ``remark``; none if there is neither."""
        parts = [f"{members.among(mask)}: {cause}" for cause, mask in islice(self.causes.items(), _MOST_CAUSES)]
        if len(self.causes) > _MOST_CAUSES:
            parts.append(f" for {len(self.causes) - _MOST_CAUSES} other causes")
        missing = f"{quantity} has no finite value{'; and'.join(parts)}." if parts else ""
        if missing or remark:
            warn(f"{missing} {remark}".strip())


def assembled(
    names: list[str], pieces: list[tuple[IntArray, dict[str, Computed]]], left_out: Computed
) -> dict[str, Computed]:
    """Numbers for all members, from those of some groups of rows. The others have the causes of ``left_out``."""
    count, results = len(left_out.values), {}
    for name in names:
        values, causes = np.full(count, np.nan), {cause: mask.copy() for cause, mask in left_out.causes.items()}
        for rows, found in pieces:
            values[rows] = found[name].values
            for cause, mask in found[name].causes.items():
                causes.setdefault(cause, np.zeros(count, dtype=bool))[rows[mask]] = True
        results[name] = Computed(values, causes)
    return results


def problem_column(count: int, results: list[Computed]) -> NDArray[np.object_]:
    """For each member, all its causes joined by semicolons; empty where it has none."""
    column = np.full(count, "", dtype=object)
    told: dict[str, BoolArray] = {}
    for result in results:
        for cause, mask in result.causes.items():
            is_new = mask & ~told[cause] if cause in told else mask
            told[cause] = mask | told.get(cause, False)
            if is_new.any():
                earlier = column[is_new]
                column[is_new] = np.where(earlier == "", earlier, earlier + "; ") + cause
    return column
