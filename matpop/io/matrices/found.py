"""A matrix as it was found in a file, before it is part of a model."""

from typing import NamedTuple

from matpop._base.arrays import FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.tables import Sheet
from matpop.io.tables.sheet import column_letters

#: What tells a matrix from the file's others, as pairs of a key and a value.
Label = tuple[tuple[str, str], ...]
SAME_NAMES = "its rows and its columns bear the same names"


class Square(NamedTuple):
    """One matrix, or one part of one."""

    values: FloatArray
    stages: list[str] | None
    notes: list[str]
    #: Where it is: a range such as ``B3:H9``, or an R object.
    cells: str
    #: The evidence that it is a matrix.
    why: str
    label: Label = ()
    #: Whether its labels say that it leads from rows to columns.
    says_rows_lead: bool = False

    def under(self, key: str, value: str) -> "Square":
        """With one more key, before the others."""
        return self._replace(label=((key, value), *self.label))

    def noting(self, *notes: str) -> "Square":
        return self._replace(notes=[*self.notes, *notes])

    @property
    def title(self) -> str:
        return ", ".join(value for _, value in self.label)


class NotAMatrix(InputError):
    """A square of numbers that is plainly a table of something else."""


def cell_range(sheet: Sheet, rows: IntArray | list[int], columns: IntArray | list[int]) -> str:
    """The range that spans these rows and columns, as a spreadsheet names it."""
    top, bottom = (max(int(sheet.lines[row]), 1) for row in (min(rows), max(rows)))
    left, right = (column_letters(int(column) + sheet.first_column) for column in (min(columns), max(columns)))
    return f"{left}{top}:{right}{bottom}"
