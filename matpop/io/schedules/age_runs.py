"""Finding tables by their ages, which rise in order whatever is written around them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import IntArray
from matpop.io.schedules.age_labels import read_age, respelled, worded_age
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_number

# Ages are looked for in this many columns, and a header is at most this many rows deep.
_WIDEST, _DEEPEST = 60, 6
# Where a column starts with a greater number than this, it holds years or counts.
_LATEST_START = 120


class Panel(NamedTuple):
    """A header, which may be several rows or none, and where the rows under it stop."""

    header: range
    stop: int


def ages_in(sheet: Sheet, rows: IntArray, column: int) -> IntArray:
    """The rank of each row's age among the ages in the column, or -1 if it has none."""
    codes, texts = sheet.distinct(rows, column)
    spellings = respelled(texts)
    labels = [read_age(spellings.get(text, text)) for text in texts]
    starts = np.array([np.nan if label is None else label.start for label in labels])
    return np.where(np.isnan(starts), -1, np.unique(starts, return_inverse=True)[1])[codes]


def age_columns(sheet: Sheet, first_row: int = 0) -> list[int]:
    """The columns that run as ages do, with the likeliest first."""
    rows = np.array([row for row in range(first_row, min(len(sheet.cells), first_row + 600)) if is_data(sheet, row)])
    if len(rows) < 3:
        return []
    columns = range(min(sheet.cells.shape[1], _WIDEST))
    scores = {column: score for column in columns if (score := _likeness(sheet, rows, column))}
    return sorted(scores, key=scores.__getitem__, reverse=True)


def is_data(sheet: Sheet, row: int) -> bool:
    """Whether a row has a number, and another number or an age beside it."""
    texts = [text for text in sheet.texts(row)[:_WIDEST] if text]
    numbers = sum(map(is_number, texts))
    if numbers == 0 or numbers_the_columns(texts) or all(map(_is_year, texts[1:])):
        return False
    return numbers > 1 or any(worded_age(text) for text in texts if not is_number(text))


def numbers_the_columns(texts: list[str]) -> bool:
    """Offices often put a row of ``1 2 3 4 5`` under their headings."""
    digits = [text.strip("()") for text in texts if text]
    counts = [str(number) for number in range(1, len(digits) + 1)]
    return len(digits) > 4 and (digits == counts or (digits[1:] == counts[:-1] and not digits[0].isdecimal()))


def _is_year(text: str) -> bool:
    return len(text) == 4 and text.isdecimal() and 1750 <= int(text) <= 2100


def _likeness(sheet: Sheet, rows: IntArray, column: int) -> tuple[bool, bool, bool, int] | None:
    """None for what cannot be ages. Labels count most, then even steps, and then a start at 0."""
    codes, texts = sheet.distinct(rows, column)
    spellings = respelled(texts)
    labels = [read_age(spellings.get(texts[code], texts[code])) for code in codes]
    ages = np.array([label.start for label in labels if label])
    distinct = np.unique(ages)
    if len(ages) < 0.7 * len(rows) or len(distinct) < 3 or distinct[0] > _LATEST_START:
        return None
    widths = np.unique(np.diff(distinct).round(6))
    is_regular = len(widths) <= 1 + min(len(distinct) // 2, 4) and (len(widths) == 1 or not (2 * distinct % 1).any())
    # Ages go back only where another table starts.
    falls = np.flatnonzero(np.diff(ages) < 0)
    if not is_regular or (ages[falls + 1] > distinct[1]).any() or len(falls) > len(ages) / 3:
        return None
    is_labelled = sum(not is_number(text) for text in texts) > len(texts) / 2
    is_even = len(widths) == 1 or (len(distinct) > 5 and len(np.unique(np.diff(distinct[2:-1]).round(6))) == 1)
    return is_labelled, is_even, bool(ages[0] == 0), len(distinct)


def panels(sheet: Sheet, column: int) -> list[Panel]:
    """The headers over the runs of ages in a column."""
    every = np.arange(len(sheet.cells))
    aged = every[ages_in(sheet, every, column) >= 0]
    # Only the rows at the ends of a run can be titles or notes that happen to hold a number.
    runs = [_trimmed(sheet, run.tolist()) for run in np.split(aged, np.flatnonzero(np.diff(aged) > 1) + 1)]
    headers: list[range] = []
    end = 0
    for run in filter(None, runs):
        header = _header_over(sheet, range(end, run[0]), column)
        if not headers or (header and len(run) > 1):
            headers.append(header)
        end = run[-1] + 1
    starts = [header.start for header in headers] + [len(sheet.cells)]
    return [Panel(header, stop) for header, (_, stop) in zip(headers, pairwise(starts), strict=True)]


def _trimmed(sheet: Sheet, run: list[int]) -> list[int]:
    first = next((at for at, row in enumerate(run) if is_data(sheet, row)), len(run))
    return run[first:]


def _header_over(sheet: Sheet, gap: range, column: int) -> range:
    """The rows in a gap that head the columns: those nearest the data that have text beside the ages."""

    def heads(row: int) -> bool:
        texts = sheet.texts(row)
        beside = [text for at, text in enumerate(texts) if text and at != column]
        return bool(beside) and not is_data(sheet, row) and (column == 0 or len(beside) > 1 or not texts[0])

    last = next((row for row in gap[::-1][:_DEEPEST] if heads(row)), None)
    if last is None:
        return range(gap.stop, gap.stop)
    first = last
    # A title that was split into words has no columns, so only one line of such text is a header.
    while sheet.delimiter != " " and first - 1 in gap and last - first < _DEEPEST and heads(first - 1):
        first -= 1
    return range(first, last + 1)
