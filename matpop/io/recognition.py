"""Telling a table of schedules from a matrix by what it holds."""

import re

from matpop.errors import InputError
from matpop.io.matrices.layout import find_square, kinds_of
from matpop.io.matrices.literal import literal_sheet
from matpop.io.matrices.reader import titled_parts
from matpop.io.matrices.stored import is_stored
from matpop.io.schedules.headings import read_heading
from matpop.io.tables import Document, Sheet
from matpop.io.tables.numerals import is_number

__all__ = ["holds_matrix"]

# A table of schedules has its header among this many rows at the top.
_TOP = 40


def holds_matrix(document: Document) -> bool:
    """Whether to read this as a matrix. A broken file goes to the reader whose message will help."""
    if is_stored(document):
        return True
    if document.text is not None and literal_sheet(document.text, document.name):
        return True
    sheets = [sheet for sheet in document.sheets if sheet.cells.size]
    if any(map(_has_schedule_header, sheets)):
        return False
    return any(titled_parts(sheet) or _is_nearly_square(sheet) for sheet in sheets)


def _has_schedule_header(sheet: Sheet) -> bool:
    for row in range(min(len(sheet.cells), _TOP)):
        texts = sheet.texts(row)[:200]
        headings = [read_heading(text) for text in texts if not re.search(r"(?i)\bage\W*\d", text)]
        meanings = {heading.meaning for heading in headings}
        if meanings & {"age", "year"} and any(heading.holds_values for heading in headings) and row not in sheet.ragged:
            return True
    down = [read_heading(sheet.texts(row)[0]) for row in range(min(len(sheet.cells), _TOP))]
    return any(each.meaning == "age" for each in down) and any(
        each.holds_values and each.certainty == 2 for each in down
    )


def _is_nearly_square(sheet: Sheet) -> bool:
    rows, columns = sheet.cells.shape
    if rows > 20 * (columns + _TOP):
        return False
    try:
        find_square(sheet, kinds_of(sheet), range(rows))
    except InputError:
        headers = (texts for row in range(min(rows, _TOP)) if not any(map(is_number, texts := sheet.texts(row)[:20])))
        names_quantities = any(read_heading(text).certainty for texts in headers for text in texts)
        return not names_quantities and rows <= 3 * columns + 8
    return True
