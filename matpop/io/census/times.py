"""When each record was made: from years, numbers, months and dates to the times of the censuses."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.census.headings import compact
from matpop.io.census.records import Records
from matpop.io.tables.numerals import value_of
from matpop.models.census.cells import combined
from matpop.models.census.steps import YEAR

_UNITS = ("month", "week", "day")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:\D.*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?:\D.*)?")
_MONTH_NAMED = re.compile(r"(?:(\d\d?)\W+)?([^\W\d]{3,})\W*(?:(\d\d?)\W+)?(\d{4})")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/](\d\d?)")
_PERIOD = re.compile(r"\D*(\d+)(\s*[-/\N{EN DASH}]\s*\d+)?")
_YEAR_DAYS = 365.25
_MONTH_DAYS = _YEAR_DAYS / 12
#: Censuses that are so many days apart are yearly, or else monthly.
_YEARLY, _MONTHLY = 300, 26
#: The share by which the time between two censuses may differ from the usual.
_SLACK = 0.25


class Times(NamedTuple):
    #: For each record; 0 for all, if the records have no year.
    values: FloatArray
    unit: str | None = None


def times_in(records: Records, subject: IntArray, is_kept: BoolArray, notes: list[str], doubts: list[str]) -> Times:
    """``subject`` tells the individuals apart, whose records show how often they were visited."""
    if YEAR not in records.keys:
        return Times(np.zeros(len(records)))
    codes, distinct = pd.factorize(records.keys[YEAR].where(is_kept))
    texts = list(map(str, distinct))
    if texts and (dates := _dates(texts)) is not None:
        return _of_dates(records, dates, codes, subject, notes, doubts)
    if texts and None not in (months := list(map(_month, texts))) and not any(map(str.isdigit, texts)):
        return Times(np.append(_running_months(np.array(months)), np.nan)[codes], "month")
    values = np.array([*map(_number, texts), np.nan])[codes]
    if (is_bad := np.isnan(values) & is_kept).any():
        raise InputError(
            f"{texts[codes[is_bad.argmax()]]!r} ({records.places.of(is_bad)}) is not a year, or the number of a census."
        )
    if (by_month := _with_months(records, values, subject, is_kept)) is not None:
        notes.append(f"The censuses are numbered by month, with 1 for January {np.nanmin(values):g}.")
        return Times(by_month, "month")
    return Times(values, next((unit for unit in _UNITS if unit in compact(records.heading("year"))), None))


def _number(text: str) -> float:
    """Of ``2001``, ``2001/02``, ``2001,5`` or ``census 3``."""
    value = value_of(text, "," if re.fullmatch(r"\d+,\d\d?", text) else ".")
    if value is not None and "/" not in text:
        return value
    found = _PERIOD.fullmatch(text)
    return float(found[1]) if found else np.nan


def _month(text: str) -> int | None:
    if text.isdecimal():
        return int(text) if 1 <= int(text) <= 12 else None
    start = text.casefold()[:3]
    return _MONTHS.index(start) + 1 if start in _MONTHS and text.rstrip(".").isalpha() else None


def _running_months(months: IntArray) -> FloatArray:
    """Named months, in the order of the records, go on past December if they then span under a year."""
    running = months[0] + np.append(0, (np.diff(months) % 12).cumsum())
    return (running if running[-1] - running[0] < 12 else months).astype(float)


def _with_months(records: Records, years: FloatArray, subject: IntArray, is_kept: BoolArray) -> FloatArray | None:
    """The months from the start of the first year, if a column of them tells apart several censuses in a year."""
    name = next((each for each in records.keys if compact(str(each)) == "month"), None)
    if name is None:
        return None
    codes, texts = pd.factorize(records.keys[name])
    months = np.array([_month(text) or np.nan for text in texts])[codes]
    by_year, by_month = (
        len(np.unique(combined(len(years), subject, *keys)[is_kept])) for keys in ([years], [years, months])
    )
    if np.isnan(months[is_kept]).any() or by_month < 1.2 * by_year:
        return None
    return np.asarray(12 * (years - np.nanmin(years)) + months)


class _Dates(NamedTuple):
    #: A row of year, month and day for each distinct text.
    parts: IntArray
    #: Whether nothing shows which is the day, and which the month.
    is_ambiguous: bool = False


def _dates(texts: list[str]) -> _Dates | None:
    """None unless all are dates, or months with their years."""
    if all(pairs := [_YEAR_AND_MONTH.fullmatch(text) for text in texts]):
        years, months = np.array([each.groups() for each in pairs if each], dtype=int).T
        is_season = (months == (years + 1) % 100).all() or months.max() > 12  # Such as 2001/02.
        return None if is_season else _Dates(np.column_stack([years, months, np.full(len(years), 15)]))
    year_last = [tuple(map(int, found.groups())) for text in texts if (found := _YEAR_LAST.fullmatch(text))]
    is_day_first, is_month_first = (any(each[at] > 12 for each in year_last) for at in (0, 1))
    parts = []
    for text in texts:
        if found := _YEAR_FIRST.fullmatch(text):
            parts.append(found.groups())
        elif found := _YEAR_LAST.fullmatch(text):
            parts.append(found.group(3, 1, 2) if is_month_first else found.group(3, 2, 1))
        elif (found := _MONTH_NAMED.fullmatch(text)) and (month := _month(found[2])):
            parts.append((found[4], month, found[1] or found[3] or 15))
        else:
            return None
    return _Dates(np.array(parts, dtype=int), bool(year_last) and is_day_first == is_month_first)


def _of_dates(
    records: Records, dates: _Dates, codes: IntArray, subject: IntArray, notes: list[str], doubts: list[str]
) -> Times:
    years, months, days_of_month = dates.parts.T
    day_of_year = (months - 1) * _MONTH_DAYS + days_of_month
    days = years * _YEAR_DAYS + day_of_year
    is_dated = codes >= 0
    gap = _usual_days(days[codes[is_dated]], subject[is_dated])
    if gap >= _YEARLY:
        seasons = years if dates.is_ambiguous else years - _is_late(day_of_year)
        notes.append("Dates are taken as the year in which their census began.")
        return Times(np.append(seasons, np.nan)[codes])
    if dates.is_ambiguous:
        raise InputError(
            f"There are several censuses in a year, and dates such as {records.keys[YEAR][is_dated].iloc[0]!r} do not "
            "show which is the day and which the month. Write them as 2021-03-01."
        )
    unit, unit_days = ("month", _MONTH_DAYS) if gap >= _MONTHLY else ("day", 1.0)
    step = max(round(gap / unit_days), 1)
    census, middles = _bouts(days, gap)
    lengths = np.diff(middles) / (step * unit_days)
    steps = np.maximum(lengths.round(), 1)
    notes.append(f"The dates fall in {len(middles)} censuses, which are timed in {unit}s from the first.")
    if (np.abs(lengths - steps) > _SLACK).any():
        doubts.append(
            f"The censuses are from {np.diff(middles).min():.0f} to {np.diff(middles).max():.0f} days apart, and a "
            f"step is taken as {step} {unit}{'s' * (step > 1)} all the same."
        )
    times = step * np.append(0, steps.cumsum())
    return Times(np.append(times[census], np.nan)[codes], unit)


def _usual_days(days: FloatArray, subject: IntArray) -> float:
    """The median time between an individual's records; a year if nobody has two."""
    order = np.lexsort([days, subject])
    gaps = np.diff(days[order])[np.diff(subject[order]) == 0]
    return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else _YEAR_DAYS


def _is_late(day_of_year: FloatArray) -> BoolArray:
    """The dates after New Year, in a field season that began before it."""
    visited = np.unique(day_of_year)
    pauses = np.diff(visited, prepend=visited[-1] - _YEAR_DAYS)
    is_clear = pauses.max() > 2 * pauses[0]
    return np.asarray((day_of_year < visited[pauses.argmax()]) & is_clear)


def _bouts(days: FloatArray, gap: float) -> tuple[IntArray, FloatArray]:
    """The census of each day, and each census's middle. A pause of a third of the usual gap ends one."""
    visited = np.unique(days)
    starts = visited[np.diff(visited, prepend=-np.inf) > gap / 3]
    census = np.searchsorted(starts, days, side="right") - 1
    return census, np.asarray(np.bincount(census, days) / np.bincount(census), dtype=float)
