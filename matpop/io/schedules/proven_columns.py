"""Letting the numbers say what a table's columns hold, with the headings as hints."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.errors import InputError
from matpop.io.schedules.age_labels import read_age
from matpop.io.schedules.arithmetic import Identified, identify
from matpop.io.schedules.headings import Heading, compact
from matpop.io.tables import Sheet

_OF_LIFE_TABLES = ("mx", "death_rate", "qx", "px", "lx", "dx", "Lx", "Tx", "ex", "ax")
# Words that are used both for real counts and for a life table's own columns.
_ALSO = {"deaths": ("dx",), "population": ("Lx", "Tx", "lx"), "exposures": ("Lx",), "survival": ("lx", "px")}
_MOST_COLUMNS = 80


def by_arithmetic(
    sheet: Sheet, headings: dict[int, Heading], rows: IntArray, age_column: int, spellings: dict[str, str]
) -> dict[int, Heading]:
    """The headings, with the meanings and scales that the numbers of one member prove."""
    # A lone letter such as b or t need not be a sex, unless there are both M and F.
    letters = {at: each.sex for at, each in headings.items() if len(each.text) == 1 and each.meaning == "values"}
    if {"female", "male"} <= set(letters.values()):
        letters = {}
    groups: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for at, heading in headings.items():
        if heading.meaning in (None, "values", *_OF_LIFE_TABLES, *_ALSO):
            groups[None if at in letters else heading.sex, heading.year].append(at)
    wanted = [columns for columns in groups.values() if 1 < len(columns) <= _MOST_COLUMNS]
    if not wanted or len(rows) < 3:
        return headings
    codes, texts = sheet.distinct(rows, age_column)
    labels = [read_age(spellings.get(text, text)) for text in texts]
    ages = np.array([label.start if label else np.nan for label in labels])[codes]
    member = _one_member(sheet, headings, rows, ages)
    result = dict(headings)
    for columns in wanted:
        values = _numbers(sheet, rows[member], columns)
        # A code that is the same at all ages would pass for the ex of a constant hazard.
        values = {at: each for at, each in values.items() if _hint(headings[at]) or np.nanmin(each) < np.nanmax(each)}
        if len(values) > 1 and len(member) > 2:
            result |= _read({at: headings[at] for at in values}, ages[member], values)
    return result | {at: replace(result[at], sex=None) for at in letters if result[at].why}


def _one_member(sheet: Sheet, headings: dict[int, Heading], rows: IntArray, ages: FloatArray) -> IntArray:
    """The positions of the rows of the first table among those that share the columns, by rising age."""
    rising = np.append(np.diff(ages) <= 0, True).argmax() + 1
    count = len(np.unique(ages))
    if rising > max(count / 2, 2):
        return np.arange(rising)
    chosen = np.arange(len(rows))
    for at, heading in headings.items():
        if heading.meaning in (None, "year", "sex") and len(chosen) > count:
            codes = sheet.distinct(rows[chosen], at)[0]
            same = chosen[codes == codes[0]]
            chosen = same if len(np.unique(ages[same])) > count / 2 else chosen
    return chosen[np.unique(ages[chosen], return_index=True)[1]]


def _numbers(sheet: Sheet, rows: IntArray, columns: list[int]) -> dict[int, FloatArray]:
    """Those columns that hold numbers."""
    found = {}
    for column in columns:
        with suppress(InputError):
            values = sheet.numbers(rows, column)
            if np.isfinite(values).sum() > 2:
                found[column] = values
    return found


def _read(headings: dict[int, Heading], ages: FloatArray, values: dict[int, FloatArray]) -> dict[int, Heading]:
    # One sex may end at a lower age than the other.
    end = np.flatnonzero(np.isfinite(list(values.values())).any(axis=0))[-1] + 1
    hints = {at: hint for at, heading in headings.items() if (hint := _hint(heading))}
    result = dict(headings)
    tables = identify(ages[:end], {at: column[:end] for at, column in values.items()}, hints)
    # Beside a table that is headed as one, columns such as an actuary's discounted lx make no second table.
    headed = [table for table in tables if any(at in hints for at in table)]
    for table in headed or tables:
        # Deaths over exposures are a death rate too, so real counts are told by having no survivors beside them.
        has_survivors = any(each.meaning == "lx" and headings[at].meaning not in _ALSO for at, each in table.items())
        for at, found in table.items():
            result[at] = _believed(headings[at], found, has_survivors)
    proven = {heading.meaning for heading in result.values() if heading.why}
    for at, heading in result.items():
        if heading.meaning == "px" and "Lx" in proven and _is_ratio_of_years_lived(heading):
            result[at] = replace(heading, meaning=None, why="it is not the chance of surviving the class")
        elif heading.meaning == "death_rate" and {"lx", "qx", "ex"} <= proven and not (heading.why or heading.is_named):
            chances = next(column for column, each in result.items() if each.meaning == "qx" and each.why)
            rates = values[at] / (heading.scale or 1)
            if _are_far_apart(rates, values[chances] / (result[chances].scale or 1), ages):
                result[at] = replace(heading, meaning=None, why="it contradicts qx, lx and ex, which agree")
    return result


@quiet
def _are_far_apart(rates: FloatArray, chances: FloatArray, ages: FloatArray) -> bool:
    ratios = rates[:-1] * np.diff(ages) / chances[:-1]
    ratios = ratios[np.isfinite(ratios)]
    return len(ratios) > 0 and not 0.2 < np.median(ratios) < 5


def by_rows(ages: FloatArray, values: dict[int, FloatArray], named: dict[int, Heading]) -> dict[int, Heading]:
    """For a table with a row for each indicator: what the names in one of its columns turn out to stand for.

    Similar rates for several places could pass for mx and qx, so only a table with survivors in it counts.
    """
    usable = {at: column for at, column in values.items() if np.isfinite(column).sum() > 2}
    read = _read({at: named[at] for at in usable}, ages, usable) if len(usable) > 2 else {}
    proven = [heading.meaning for heading in read.values() if heading.why]
    return named | read if len(proven) > 2 and "lx" in proven else named


def _hint(heading: Heading) -> str | None:
    if heading.meaning == "mx":
        return "death_rate"
    return heading.meaning if heading.meaning in _OF_LIFE_TABLES else None


def _believed(heading: Heading, found: Identified, has_survivors: bool) -> Heading:
    """The user's word stands, and so does a heading for real counts."""
    if heading.is_named:
        is_same = _hint(heading) == found.meaning
        return replace(heading, scale=heading.scale or found.scale, why=found.why) if is_same else heading
    if heading.meaning in _ALSO and not (has_survivors and found.meaning in _ALSO[heading.meaning]):
        return heading
    # What mx means is settled, and reported, with the other symbols.
    meaning = "mx" if (heading.meaning, found.meaning) == ("mx", "death_rate") else found.meaning
    return replace(heading, meaning=meaning, scale=found.scale or heading.scale, certainty=2, why=found.why)


def _is_ratio_of_years_lived(heading: Heading) -> bool:
    """Offices print the ratio of one Lx to the one before as Px or Sx."""
    return not (heading.why or heading.is_named) and compact(heading.text).endswith(("px", "sx", "pxn"))
