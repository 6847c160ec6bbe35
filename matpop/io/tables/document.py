"""Opening any source, by its content and not by its name."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from matpop._base.checks import choice
from matpop.errors import InputError
from matpop.io.r_objects import is_r_data
from matpop.io.tables.delimited import split_text
from matpop.io.tables.sheet import Sheet, rectangle
from matpop.io.tables.source import Source, content_of, decompressed, name_of, text_of
from matpop.io.tables.workbook import as_cell, is_workbook, read_workbook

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

    @cached_property
    def sheets(self) -> list[Sheet]:
        if self.r_data is not None:
            raise InputError(
                f"{self.name} is an R data file. If it is COMPADRE or COMADRE, use read_compadre; or else save it "
                "as CSV."
            )
        return self.typed_sheets if self.text is None else [split_text(self.text, self.name, self.decimal)]


def load(
    source: Source, *, sheet: str | int | None = None, encoding: str | None = None, decimal: str | None = None
) -> Document:
    """Open text, a workbook, either of them compressed, or a DataFrame. ``sheet`` applies to workbooks."""
    if decimal is not None:
        choice(decimal, "decimal", (".", ","))
    document = Document(name_of(source), decimal=decimal)
    if isinstance(source, pd.DataFrame):
        document.typed_sheets = [_frame_sheet(source, document.name, decimal)]
        return document
    content = content_of(source, document.name)
    if isinstance(content, bytes):
        stored, content = content, decompressed(content, document.name)
        if is_r_data(content):
            document.r_data = stored
            return document
        if is_workbook(content):
            document.typed_sheets = read_workbook(content, document.name, sheet, decimal)
            return document
    document.text = text_of(content, document.name, encoding, document.notes)
    return document


def require_workbook(documents: list[Document], sheet: str | int | None) -> None:
    """Refuse a sheet that would be ignored."""
    if sheet is not None and not any(each.name for document in documents for each in document.typed_sheets):
        raise InputError(f"sheet is {sheet!r}, but {documents[0].name} is not a workbook; leave sheet out.")


def _frame_sheet(frame: pd.DataFrame, name: str, decimal: str | None) -> Sheet:
    """A DataFrame as it would be saved, with its index unless that only numbers the rows."""
    headings = [" ".join(map(str, each)) if isinstance(each, tuple) else as_cell(each) for each in frame.columns]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index) or index.equals(frame.columns):
        headings = [str(level or "") for level in index.names] + headings
        rows = [[*(label if index.nlevels > 1 else [label]), *row] for label, row in zip(index, rows, strict=True)]
    typed = (str, float, pd.Timestamp)
    cells = [
        [each if isinstance(each, typed) else str(each) for each in map(as_cell, row)] for row in [headings, *rows]
    ]
    return Sheet(name, rectangle(cells, name)[0], np.arange(len(cells)), decimal=decimal)
