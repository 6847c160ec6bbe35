"""Whether a file holds the records of individuals, and not the entries of a matrix or a table by age."""

import re
from collections.abc import Mapping
from typing import Any

from matpop.errors import InputError, held_warnings
from matpop.io.census.headings import Header, checked_columns, compact
from matpop.io.census.records import tables_in
from matpop.io.schedules.inspection import holds_schedules
from matpop.io.tables import Document, Sheet
from matpop.io.tables.numerals import is_missing, is_number

__all__ = ["holds_census"]

_OF_ENTRIES = re.compile(r"value|rate|prob|probability|p|entry|element|transition|estimate|mean|a|aij")
_ROWS_TRIED = 2000


def holds_census(documents: list[Document], columns: Mapping[Any, str], header: int | None) -> bool:
    with held_warnings():
        try:
            tables = tables_in(documents, checked_columns(columns), header)
        except InputError:
            return False
        verdicts = [_verdict(sheet, found) for sheet, found in tables]
        return True in verdicts or (None in verdicts and not any(map(holds_schedules, documents)))


def _verdict(sheet: Sheet, header: Header) -> bool | None:
    """None for records that might also be a table by age."""
    if any(each.named is not None and each.meaning not in ("year", "ignore") for each in header.columns):
        return True
    body = sheet.cells[header.row + 1 : header.row + 1 + _ROWS_TRIED]
    cells = [cell for each in header.having("stage", "fate") for cell in body[:, each.at] if not is_missing(cell)]
    words = [str(cell).casefold() for cell in cells if not is_number(cell)]
    has_ids, names = bool(header.having("id")), [compact(each.name) for each in header.columns]
    if header.times:
        # A matrix may be headed stage1, stage2, and rates by age have a column for each year.
        if 2 * len(words) > len(cells):
            return True if "dead" in words else None
        return None if has_ids else False
    if not has_ids and any(map(_OF_ENTRIES.fullmatch, names)):
        return False
    if "dead" in words or "fate" in names:
        return True
    return None if has_ids or (header.having("size") and header.has_fates) else False
