"""A rectangle of cells that knows where each came from."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matpop._base.arrays import FloatArray, IntArray
from matpop.errors import InputError, warn
from matpop.io.tables import limits
from matpop.io.tables.numerals import (
    BLANK,
    MISSING,
    Fault,
    PercentText,
    bare,
    cell_text,
    is_number,
    is_percentage,
    proven_mark,
    value_of,
)

__all__ = ["column_letters"]

Cells = NDArray[np.object_]


def rectangle(rows: Iterable[Sequence[Any]], name: str) -> tuple[Cells, IntArray]:
    """Rows of any lengths as one array, filled out with empty cells; and their lengths."""
    flat: list[Any] = []
    ends = [0]
    for row in rows:  # A list kept for each row would keep the garbage collector busy for longer than all the rest.
        flat += row
        ends.append(len(flat))
    return filled_out(flat, np.diff(ends), name)


def filled_out(flat: list[Any], lengths: IntArray, name: str) -> tuple[Cells, IntArray]:
    """:func:`rectangle`, for rows that are given end to end."""
    ends = np.cumsum(lengths)
    width = int(lengths.max(initial=0))
    limits.check_cells(len(lengths), width, name)
    short = np.flatnonzero(lengths < width).tolist()
    if len(short) < 50:  # A title and a few notes.
        for at in reversed(short):
            flat[ends[at] : ends[at]] = [""] * (width - lengths[at])
        return np.fromiter(flat, dtype=object, count=len(flat)).reshape(len(lengths), width), lengths
    cells = np.full((len(lengths), width), "", dtype=object)
    cells[np.arange(width) < lengths[:, None]] = np.fromiter(flat, dtype=object, count=len(flat))
    return cells, lengths


def column_index(letters: str) -> int:
    """0 for A, and 26 for AA."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def distinct(cells: Cells) -> tuple[IntArray, list[str]]:
    """The distinct texts among cells, and which of them each cell has."""
    codes, found = pd.factorize(cells)
    merged, texts = pd.factorize(np.array([cell_text(cell) for cell in found], dtype=object))
    return merged[codes], list(texts)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, one sheet of a workbook, or a DataFrame. Cells are text, floats or dates."""

    #: The file, and the sheet if there is one, as messages name them.
    origin: str
    cells: Cells
    #: The line or row number of each row; after :meth:`transposed`, of each column.
    lines: IntArray
    name: str | None = None
    #: What separates cells in a text file, with ``" "`` for any white space.
    delimiter: str | None = None
    #: The decimal mark, if the user named it.
    decimal: str | None = None
    #: Space-separated rows with too few or too many cells, so that their columns are unknown.
    ragged: frozenset[int] = field(default_factory=frozenset)
    #: How many cells each line of a text file has, before it is filled out.
    lengths: IntArray | None = None
    is_transposed: bool = False
    #: How many of the file's columns lie to the left of these cells.
    first_column: int = 0
    #: Whether the cells are a workbook's, which have names such as C3.
    is_worksheet: bool = False

    def transposed(self) -> "Sheet":
        return replace(self, cells=self.cells.T, ragged=frozenset(), lengths=None, is_transposed=True)

    def place(self, row: int, column: int, heading: str | None = None) -> str:
        """``file, line 7, column 'mx'``."""
        if self.is_transposed:
            row, column, heading = column, row, None
        unit, line, column = "row" if self.delimiter is None else "line", self.lines[row], column + self.first_column
        cell = f" (cell {column_letters(column)}{line})" if self.is_worksheet else ""
        return f"{self.origin}, {unit} {line}, column {repr(heading) if heading else column + 1}{cell}"

    def texts(self, row: int) -> list[str]:
        return [cell_text(cell) for cell in self.cells[row]]

    def column(self, rows: IntArray, column: int) -> Cells:
        return self.cells[_as_slice(rows), column]

    def distinct(self, rows: IntArray | slice, column: int) -> tuple[IntArray, list[str]]:
        """:func:`distinct` for part of a column."""
        if column not in self._factorized:
            self._factorized[column] = distinct(self.cells[:, column])
        codes, texts = self._factorized[column]
        codes, present = pd.factorize(codes[rows])
        return codes, [texts[code] for code in present]

    @cached_property
    def _factorized(self) -> dict[int, tuple[IntArray, list[str]]]:
        return {}

    @cached_property
    def _usual_mark(self) -> str | None:
        """The decimal mark that the sheet's cells prove, looking from the end to pass over titles."""
        return proven_mark(self.cells[::-1].flat)

    @cached_property
    def _ready(self) -> dict[int, tuple[IntArray, FloatArray]]:
        return {}

    def prepare(self, rows: IntArray, columns: range) -> None:
        """Parse ahead for :meth:`numbers`. Cells lie in memory by rows, and are parsed twice as fast in that order."""
        with suppress(ValueError, TypeError):
            values = self.cells[_as_slice(rows), columns.start : columns.stop].astype(float)
            self._ready.update({column: (rows, each) for column, each in zip(columns, values.T, strict=True)})

    def numbers(
        self, rows: IntArray, column: int, heading: str | None = None, *, blank: float = np.nan, per: float = 1.0
    ) -> FloatArray:
        """Part of a column as numbers: NaN where a value is missing, and ``blank`` for a dash or nothing.

        Values are divided by ``per``, except for percentages, which carry their own scale.
        """
        values = self._as_written(rows, column, heading, blank)
        if self.is_worksheet and len(rows):
            self._require_no_lost_row(rows, column)
        if per == 1:
            return values
        cells = self.column(rows, column)
        is_scaled = np.array(list(map(is_percentage, cells)), dtype=bool)
        for at in np.flatnonzero(~is_scaled & (values > 0) & (values <= 1)):
            if isinstance(cells[at], PercentText):
                raise InputError(
                    f"{self.place(rows[at], column, heading)}: {cells[at]!r} is text in a cell with a percent format, "
                    f"and could be {values[at]:g}% or {100 * values[at]:g}%. Type it again with its percent sign."
                )
        plain = values[~is_scaled & (values > 0)]
        if per == 100 and re.search(r"(?i)%|per ?cent", heading or "") and len(plain) and plain.max() <= 1:
            warn(
                f"{self.origin}: the column {heading!r} is headed as percentages, but no plain number exceeds 1. "
                f"{plain.max():g} is read as {plain.max():g}%. If it means {100 * plain.max():g}%, as where a percent "
                "format was lost, take the percent out of the heading."
            )
        return np.where(is_scaled, values, values / per)

    @cached_property
    def _unlabelled_rows(self) -> dict[int, int]:
        """The rows of numbers and faults that begin with a fault, each with the column where it begins."""
        found = {}
        for row, cells in enumerate(self.cells.tolist()):
            if Fault in map(type, cells):
                filled = [at for at, cell in enumerate(cells) if cell != ""]
                has_words = any(type(cells[at]) is str and not is_number(cells[at]) for at in filled)
                if len(filled) > 1 and isinstance(cells[filled[0]], Fault) and not has_words:
                    found[row] = filled[0]
        return found

    def _require_no_lost_row(self, rows: IntArray, column: int) -> None:
        """A row with a fault for its age looks like a note, and would be left out of the table that it belongs to."""
        for row, first in self._unlabelled_rows.items():
            if rows.min() - 1 <= row <= rows.max() + 1 and self.cells[row, column] != "" and row not in rows:
                raise InputError(f"{self.place(row, first)}: {self.cells[row, first].complaint}")

    def _as_written(self, rows: IntArray, column: int, heading: str | None, blank: float) -> FloatArray:
        cells = self.column(rows, column)
        ready = self._ready.pop(column, None)
        values = ready[1] if ready and np.array_equal(ready[0], rows) else _plain_numbers(cells)
        if np.isfinite(values).all() and (self.decimal or self._usual_mark) == ".":
            return values
        mark = self.decimal or self._decimal_mark(cells, rows, column, heading)
        known: dict[object, float] = {}
        for at in np.flatnonzero(~np.isfinite(values) | (mark != ".")):
            cell = cells[at]
            if cell not in known:
                known[cell] = _number(cell, mark, blank)
                if known[cell] == np.inf:
                    raise InputError(f"{self.place(rows[at], column, heading)}: {_complaint(cell, mark)}")
            values[at] = known[cell]
        return values

    def _decimal_mark(self, cells: Cells, rows: IntArray, column: int, heading: str | None) -> str:
        try:
            joined = "".join(cells.tolist())
        except TypeError:
            joined = "".join(cell for cell in cells if isinstance(cell, str))
        if "," not in joined and "." not in joined:
            return "."
        if mark := proven_mark(cells):
            return mark
        for at, cell in enumerate(cells):
            if isinstance(cell, str) and value_of(cell := bare(cell), ".") != value_of(cell, ","):
                # Commas between cells, or points with no sign of decimal commas, follow the English custom.
                custom = self.delimiter == "," or ("," not in cell and self.delimiter != ";")
                if mark := self._usual_mark or ("." if custom else None):
                    return mark
                raise InputError(
                    f"{self.place(rows[at], column, heading)}: {cell.strip()!r} could be {value_of(cell, '.'):g} or "
                    f"{value_of(cell, ','):g}. Name the decimal mark with decimal='.' or decimal=','."
                )
        return "."


def _as_slice(rows: IntArray) -> IntArray | slice:
    """Rows that follow one another give a view, which saves touching every cell."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


def _plain_numbers(cells: Cells) -> FloatArray:
    """The values of a column of plain numbers and marks for missing ones, as most are; or else all NaN."""
    with suppress(ValueError, TypeError):
        return np.fromiter(map(float, cells), dtype=float, count=len(cells))
    values = np.full(len(cells), np.nan)
    plain = ~pd.Series(cells, dtype=object).isin(MISSING).to_numpy()
    with suppress(ValueError, TypeError):
        values[plain] = cells[plain].astype(float)
    return values


def _number(cell: object, mark: str, blank: float) -> float:
    """A cell's value, and inf if it has none."""
    text = bare(cell_text(cell)).lower()
    if text in MISSING:
        return blank if text in BLANK else np.nan
    value = cell if isinstance(cell, float) else value_of(text, mark)
    return np.inf if value is None or np.isinf(value) else value


def _complaint(cell: object, mark: str) -> str:
    if isinstance(cell, Fault):
        return cell.complaint
    text = cell_text(cell)
    if value_of(text, "," if mark == "." else ".") not in (None, value_of(text, mark)):
        return f"{text!r} does not have the decimal mark {mark!r}, as other numbers do. Use one mark throughout."
    return f"{text[:60]!r} is not a number. Correct it, or write NA if the value is missing."
