"""Which row of a sheet heads a table, and where tables lie side by side under it."""

from itertools import pairwise

import numpy as np

from matpop.io.schedules.age_labels import read_age
from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import AGELESS, Heading, read_heading, spaced, subject_of
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_number

# A header is looked for among this many rows at the top.
TOP = 300
AGES = ("age", "midpoint")


def is_header(headings: list[Heading], context: str) -> bool:
    meanings = {heading.meaning for heading in headings}
    if meanings & set(AGES):
        return any(heading.holds_values for heading in headings)
    if len(headed_by_age(headings)) >= 3:
        return bool(meanings & {"year", "sex"}) or subject_of(context) is not None
    by_year = any(heading.year for heading in headings) and "values" in meanings
    return bool(meanings & set(AGELESS) and meanings - {None, *AGELESS}) or (by_year and subject_of(context) in AGELESS)


def headed_by_age(headings: list[Heading]) -> list[int]:
    """The columns headed by ages, provided that they rise as ages do and rows of data do not."""
    ages = {at: read_age(heading.text) for at, heading in enumerate(headings) if heading.meaning is None}
    starts = {at: label.start for at, label in ages.items() if label}
    rising = (np.diff(list(starts.values())) > 0).all() and all(start.is_integer() for start in starts.values())
    return list(starts) if rising else []


def header_row(sheet: Sheet, file_name: str, overrides: Overrides, on_its_side: bool = False) -> int | None:
    context = spaced(file_name) + " " + (sheet.name or "")
    seen_data = False
    for row in range(min(len(sheet.cells), 3 if on_its_side else TOP)):
        texts = sheet.texts(row)
        if not any(texts):
            continue
        headings = overrides.headings(texts)
        has_ages = any(heading.meaning in AGES for heading in headings)
        if (
            (has_ages or not (seen_data or on_its_side))
            and is_header(headings, context)
            and _data_follows(sheet, row, headings)
        ):
            return row
        seen_data |= sum(map(is_number, texts[:50])) > 2
        context += " " + " ".join(texts[:50])
    return None


def _data_follows(sheet: Sheet, row: int, headings: list[Heading]) -> bool:
    """Tells a header from a title that was split into words, such as ``Fertility by age``."""
    for below in range(row + 1, min(row + 30, len(sheet.cells))):
        texts = sheet.texts(below)
        if sum(read_heading(text).certainty == 2 and not read_heading(text).year for text in texts) > 1:
            return False
        if any(map(is_number, texts)) and sum(map(bool, texts)) > 1 and below not in sheet.ragged:
            is_prose = row in sheet.ragged and sum(map(bool, texts)) != sum(bool(each.text) for each in headings) + 1
            return not is_prose or _is_last_candidate(sheet, row, below)
    return True


def _is_last_candidate(sheet: Sheet, row: int, data: int) -> bool:
    return not any(any(sheet.texts(between)) for between in range(row + 1, data))


def side_by_side(headings: list[Heading]) -> list[range]:
    """The columns of each table: a new one starts where the first heading comes again, with ages of its own."""
    texts = [heading.text for heading in headings]
    ages = [at for at, heading in enumerate(headings) if heading.meaning in AGES]
    starts = [0]
    for previous, at in pairwise(ages):
        is_again = texts[at] == texts[previous] and at > previous + 1
        # Ages may be printed once more at the right edge.
        if (is_again or any(heading.holds_values for heading in headings[previous:at])) and any(texts[at + 1 :]):
            while (
                at - 1 > previous
                and texts[at - 1]
                and not headings[at - 1].holds_values
                and texts[at - 1] in texts[: ages[0]]
            ):
                at -= 1
            starts.append(at)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(headings)], strict=True)]
