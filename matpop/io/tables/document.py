"""Opening any source, by its content and not by its name."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import IntArray
from matpop._base.checks import choice
from matpop.errors import InputError
from matpop.io.r_objects import is_r_data
from matpop.io.tables import limits
from matpop.io.tables.delimited import split_text
from matpop.io.tables.dialects import from_eurostat, is_eurostat
from matpop.io.tables.frames import frame_sheet, is_frame_file, read_frame
from matpop.io.tables.large import chosen_lines
from matpop.io.tables.ranges import CellRange, cell_range
from matpop.io.tables.sheet import Sheet
from matpop.io.tables.source import Source, joined, name_of, pieces_of, start_of, text_of, unpacked
from matpop.io.tables.workbook import chosen_title, is_workbook, read_workbook

__all__ = ["require_workbook"]


@dataclass(eq=False)
class Document:
    """An opened source."""

    name: str
    #: The text of a text file, which is split into cells only when they are asked for.
    text: str | None = None
    decimal: str | None = None
    #: The content of an R data file, as it is stored.
    r_data: bytes | None = None
    typed_sheets: list[Sheet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The file's number for each line of the text, if some were left out.
    lines: IntArray | None = None
    #: The user's ``sheet=`` and ``cells=``, which :attr:`sheets` follows.
    sheet: str | int | None = None
    cells: CellRange | None = None

    @property
    def has_named_sheets(self) -> bool:
        return self.r_data is not None or any(each.name for each in self.typed_sheets)

    @cached_property
    def sheets(self) -> list[Sheet]:
        if self.r_data is not None:
            return self._within_range(self._r_sheets(self.r_data))
        if self.text is None:
            return self._within_range(self.typed_sheets)
        sheet = split_text(self.text, self.name, self.decimal)
        if self.lines is not None:
            sheet = replace(sheet, lines=self.lines[sheet.lines - 1])
        return self._within_range([sheet])

    def _r_sheets(self, content: bytes) -> list[Sheet]:
        from matpop.io.r_sheets import sheets_in  # It imports this package.

        sheets = sheets_in(content, self.name)
        if self.sheet is None:
            return sheets
        title = chosen_title([each.name or "" for each in sheets], self.sheet, self.name)
        return [each for each in sheets if (each.name or "") == title]

    def _within_range(self, sheets: list[Sheet]) -> list[Sheet]:
        if self.cells is None or not sheets:
            return sheets
        parts = map(self.cells.of if self.text is None else self.cells.columns_of, sheets)
        if filled := [part for part in parts if (part.cells != "").any()]:
            return filled
        rows, columns = sheets[0].cells.shape
        raise self.cells.empty(sheets[0].origin, rows if self.text is None else sheets[0].lines[-1], columns)


def load(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    cells: str | None = None,
    where: Mapping[str, object] | None = None,
) -> Document:
    """Open text, a workbook, Parquet, Stata or R data, any of them compressed, or a DataFrame.

    ``sheet`` applies to workbooks. ``where`` only spares memory: a large text loses rows that it cannot choose, and
    the caller must still apply it.
    """
    if decimal is not None:
        choice(decimal, "decimal", (".", ","))
    part = None if cells is None else cell_range(cells)
    if part and part.sheet:
        if sheet is not None and str(sheet).strip().lower() != part.sheet.strip().lower():
            raise InputError(f"sheet is {sheet!r}, but cells is {cells!r}; name the sheet in only one of them.")
        sheet = part.sheet
    document = Document(name_of(source), decimal=decimal, sheet=sheet, cells=part)
    if isinstance(source, pd.DataFrame):
        document.typed_sheets = [frame_sheet(source, document.name, decimal)]
    else:
        with closing(pieces_of(source, document.name)) as pieces:
            _fill(document, pieces, encoding, where if isinstance(where, Mapping) else {})
    if part and part.sheet and not document.has_named_sheets:
        raise InputError(f"cells is {cells!r}, but {document.name} is not a workbook; leave the sheet's name out.")
    return document


def _fill(document: Document, pieces: Iterator[Any], encoding: str | None, where: Mapping[str, object]) -> None:
    """Give the document the content, in the form that its first bytes call for."""
    name, first = document.name, next(pieces, b"")
    pieces = chain([first], pieces)
    if isinstance(first, str):
        pieces, encoding = (piece.encode(errors="replace") for piece in pieces), "utf-8"
    if isinstance(first, bytes) and is_r_data(start_of(first)):
        document.r_data = joined(pieces, name)
        return
    pieces = unpacked(pieces, name)
    start = next(pieces, b"")
    pieces = chain([start], pieces)
    if is_workbook(start):
        document.typed_sheets = read_workbook(joined(pieces, name), name, document.sheet, document.decimal)
    elif is_frame_file(start):
        document.typed_sheets = [frame_sheet(read_frame(joined(pieces, name), name), name, document.decimal)]
    else:
        _fill_text(document, pieces, encoding, where)


def _fill_text(document: Document, pieces: Iterator[bytes], encoding: str | None, where: Mapping[str, object]) -> None:
    name, content = document.name, b""
    for piece in pieces:
        content += piece
        if len(content) > min(limits.LARGE_BYTES, limits.MOST_BYTES):
            # A range may have another header than the top of the file has.
            wanted = None if document.cells else where
            content, document.lines, encoding = chosen_lines(chain([content], pieces), name, encoding, wanted)
            break
    text = text_of(content, name, encoding, document.notes)
    if is_eurostat(text):
        text = from_eurostat(text)
        document.notes.append(f"{name} is in Eurostat's layout; flags such as p for provisional are not used.")
    if document.cells:
        lines, rows = text.removesuffix("\n").split("\n"), document.cells.rows
        text, document.lines = "\n".join(lines[rows]), np.arange(1, len(lines) + 1)[rows]
        if not text.strip():
            raise document.cells.empty(name, len(lines))
    document.text = text


def require_workbook(documents: list[Document], sheet: str | int | None) -> None:
    """Refuse a sheet that would be ignored."""
    if sheet is not None and not any(document.has_named_sheets for document in documents):
        raise InputError(f"sheet is {sheet!r}, but {documents[0].name} is not a workbook; leave sheet out.")
