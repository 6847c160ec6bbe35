"""The part of a sheet that ``cells=`` names, such as ``B4:H110``."""

import re
from dataclasses import dataclass, replace

from matpop.errors import InputError
from matpop.io.tables.sheet import Sheet, column_index, column_letters

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,8})?"
_RANGE = re.compile(rf"{_CORNER}(?::{_CORNER})?")


@dataclass(frozen=True)
class CellRange:
    """Rows and columns counted from 0. A slice with no stop runs to the sheet's edge."""

    given: str
    sheet: str | None
    rows: slice
    columns: slice

    def of(self, sheet: Sheet) -> Sheet:
        """The cells in the range, which keep the places that they have in the file."""
        return self.columns_of(replace(sheet, cells=sheet.cells[self.rows], lines=sheet.lines[self.rows]))

    def columns_of(self, sheet: Sheet) -> Sheet:
        """:meth:`of`, for a sheet that holds only the range's rows."""
        cells, first = sheet.cells[:, self.columns], self.columns.start
        lengths = None if sheet.lengths is None else (sheet.lengths - first).clip(0, cells.shape[1])
        return replace(sheet, cells=cells, lengths=lengths, first_column=first)

    def empty(self, origin: str, rows: int, columns: int | None = None) -> InputError:
        extent = f"line {rows}" if columns is None else f"{column_letters(max(columns, 1) - 1)}{max(rows, 1)}"
        return InputError(f"cells is {self.given!r}, but {origin} has nothing there; it ends at {extent}.")


def cell_range(cells: object) -> CellRange:
    """Understand ``B4:H110``, ``'My sheet'!$B$4:$H$110``, ``B:H``, ``4:110``, and ``B4`` for all from there on."""
    title, _, corners = str(cells).strip().rpartition("!")
    found = _RANGE.fullmatch(corners.replace(" ", "").upper()) if isinstance(cells, str) else None
    if found is None or not (all(found.group(1, 2)) or (any(found.group(1, 2)) and any(found.group(3, 4)))):
        raise InputError(f"cells is {cells!r}; give the table's first and last cell, such as cells='B4:H110'.")
    if len(title) > 2 and title[0] == title[-1] == "'":
        title = title[1:-1].replace("''", "'")
    left, right = (column_index(letters) if letters else None for letters in found.group(1, 3))
    top, bottom = (int(digits) - 1 if digits else None for digits in found.group(2, 4))
    return CellRange(str(cells), title or None, _between(top, bottom), _between(left, right))


def _between(first: int | None, last: int | None) -> slice:
    if last is None:
        return slice(first or 0, None)
    return slice(min(first or 0, last), max(first or 0, last) + 1)
