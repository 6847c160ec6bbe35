"""Telling a table of schedules from a matrix by what it holds."""

import re
import warnings
from typing import NamedTuple

from matpop.errors import InputError, MatpopWarning
from matpop.io.compadre import database_in, may_hold_database
from matpop.io.matrices.blocks import named_blocks
from matpop.io.matrices.found import NotAMatrix, Square
from matpop.io.matrices.layout import kinds_of
from matpop.io.matrices.literal import literal_sheets
from matpop.io.matrices.members import members_of
from matpop.io.matrices.records import in_records
from matpop.io.matrices.search import in_sheet, squares_in, titled_parts
from matpop.io.matrices.stored import is_stored
from matpop.io.schedules.headings import read_heading
from matpop.io.schedules.inspection import holds_schedules
from matpop.io.tables import Document, Sheet
from matpop.io.tables.numerals import is_number

__all__ = ["Finding", "holds_matrix", "matrices_found"]

# A table of schedules has its header among this many rows at the top.
_TOP = 40
# A longer sheet is not searched for squares, unless it is wide too.
_MOST_ROWS = 5_000
_MOST_LISTED = 12


class Finding(NamedTuple):
    """A matrix in a file, as ``matpop inspect`` shows it."""

    cells: str
    taken_for: str
    why: str


def holds_matrix(document: Document) -> bool:
    """Whether to read this as a matrix. A broken file goes to the reader whose message will help."""
    if is_stored(document) or may_hold_database(document):
        return True
    if document.text is not None and literal_sheets(document.text, document.name):
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MatpopWarning)  # Reading gives them.
        return _in_cells(document) if document.r_data is None else _in_r_data(document)


def _in_r_data(document: Document) -> bool:
    try:
        squares_in(document)
    except InputError:
        return False
    return True


def _in_cells(document: Document) -> bool:
    sheets = [sheet for sheet in document.sheets if sheet.cells.size]
    if any(map(_has_records, sheets)):
        return True
    searched = [sheet for sheet in sheets if len(sheet.cells) <= _MOST_ROWS + 20 * sheet.cells.shape[1]]
    if any(map(_has_schedule_header, sheets)):
        return any(map(_has_named_square, searched)) and not holds_schedules(document)
    if any(titled_parts(sheet) or _has_named_square(sheet) for sheet in searched):
        return True
    verdicts = [_has_squares(sheet) for sheet in searched]
    if len(sheets) == 1 and verdicts == [True]:
        return True
    is_likely = any(
        _is_broken_square(sheet) if verdict is None else verdict
        for sheet, verdict in zip(searched, verdicts, strict=True)
    )
    return is_likely and not holds_schedules(document)


def _has_records(sheet: Sheet) -> bool:
    try:
        return bool(in_records(sheet))
    except InputError:
        return not _has_schedule_header(sheet)


def _has_named_square(sheet: Sheet) -> bool:
    """With words for stages, since ages too may run across a table and down it."""
    try:
        squares = named_blocks(sheet, kinds_of(sheet))
    except InputError:
        return False
    return any(not all(map(is_number, square.stages or [])) for square in squares)


def _has_squares(sheet: Sheet) -> bool | None:
    """None for a fault that leaves it open."""
    try:
        return bool(in_sheet(sheet))
    except NotAMatrix:
        return False
    except InputError:
        return None


def _is_broken_square(sheet: Sheet) -> bool:
    rows, columns = sheet.cells.shape
    headers = (texts for row in range(min(rows, _TOP)) if not any(map(is_number, texts := sheet.texts(row)[:20])))
    names_quantities = any(read_heading(text).certainty for texts in headers for text in texts)
    return not names_quantities and rows <= 3 * columns + 8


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


def matrices_found(document: Document) -> list[Finding]:
    """The first few matrices, or else why one cannot be read; nothing for a document of another kind."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MatpopWarning)
        try:
            if not holds_matrix(document):
                return []
            return _findings(document)
        except InputError as fault:
            return [Finding("", "no matrix that can be read", str(fault))]


def _findings(document: Document) -> list[Finding]:
    if is_stored(document):
        return [Finding("", "a file from write_matrix", "it starts as such files do")]
    database = database_in(document)
    if database is not None:
        return [Finding("", f"a database of {len(database):,} matrices", "it has the layout of COMPADRE and COMADRE")]
    squares = squares_in(document)
    parts = {id(square): part for member in members_of(squares) for part, square in member.parts.items()}
    listed = [Finding(each.cells, _described(each, parts[id(each)]), each.why) for each in squares[:_MOST_LISTED]]
    rest = len(squares) - len(listed)
    return listed + [Finding("", f"{rest:,} more matrices", squares[-1].why)] * bool(rest)


def _described(square: Square, part: str) -> str:
    kind = "a matrix" if part == "A" else f"the part {part} of a matrix"
    return f"{kind} of {len(square.values)} stages" + f" ({square.title})" * bool(square.title)
