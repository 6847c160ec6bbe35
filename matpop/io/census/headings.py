"""Finding a census's header, and what each of its columns holds."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_number
from matpop.io.tables.sheet import column_letters

__all__ = ["checked_columns"]

_STATE = "(stage|state|status|class|stageclass|lifestage|sizeclass|ageclass)"
_SIZE = "(log|ln)?(size|diameter|dbh|height|length|area|volume|mass|weight)"
_LATER = "(next|nextyear|2|t1|t2|tplus1|end|after)"
_NOW = "(t|t0|0|1|now|start|before|thisyear)?"
_EARLIER = "(prev|previous|last|lastyear|tminus1)"
_PREVIOUS = re.compile(f"{_EARLIER}({_STATE}|{_SIZE})|({_STATE}|{_SIZE}){_EARLIER}")
#: The first of a pair such as size and size1, stage0 and stage1, or z and z1.
_FIRST_OF_PAIR = re.compile(f"(?P<stem>(?P<state>{_STATE})|{_SIZE}|z)(t?0)?")
#: What follows a heading in brackets is its unit, unless it says when.
_UNIT = re.compile(r"\s*\((?!\s*(t\W*\d?|\d+|(next|last|this|prev)[a-z ]*|start|end|before|after)\s*\))[^()]*\)$", re.I)
_HEADINGS = {
    "id": "(ind|indiv|individual|plant|tag|genet|ramet|animal|bird|female|tree|ring|band|unique)?(id|no|nr|number)|"
    "ind|indiv|individual|plant|tag|genet|ramet|animal|bird|tree|ring|band",
    "year": f"(census|start)?(year|yr){_NOW}|time|t|census|period|date|month|week|day",
    "stage": f"{_STATE}{_NOW}|(from|start|initial){_STATE}?",
    "fate": f"fate|{_STATE}{_LATER}|(to|end|next|final){_STATE}?",
    "size": _SIZE + _NOW,
    "next size": f"{_SIZE}{_LATER}|next{_SIZE}",
    "alive": "alive|live",
    "dead": "dead",
    "missing": "missing",
    "survived": "surv|survived|survival|survives",
    "offspring": "(n|no|num|numberof)?(offspring|recruits|daughters|young|births|calves|pups|cubs|fledglings)|"
    "fecundity",
    "effort": "(n|no|num|numberof)?(fruits?|flowers|seeds|eggs|cones|pods|capsules|inflorescences)|effort",
    "parent": "(parent|mother|mom|dam)(id|tag)?",
    "count": "count|n|freq|frequency",
}
MEANINGS = (*_HEADINGS, "key", "ignore")
#: A column of marks that put an individual in the stage that is named after this.
FLAG = "stage "
#: Those of which only one column is used, unless the user names more.
_SINGLE = ("year", "size", "next size", "offspring", "effort", "parent", "count", "id")
_TIMED = re.compile(r"(?P<stem>.*?)[\W_]*(?P<time>\d{1,4})\)?|(?P<first>\d{4})[\W_]*(?P<rest>\D.*)")
_PLAIN_STEMS = ("", "x", "y", "t", "year", "yr", "census")
_DEEPEST_HEADER = 30


def compact(heading: str) -> str:
    words = (_UNIT.sub("", heading.strip()) or heading).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<![a-z])t ?[-\N{MINUS SIGN}] ?1\b", "tminus1", words))


@dataclass(frozen=True)
class Column:
    at: int
    heading: str
    #: The heading; where there is a column for each year, without that year.
    name: str
    meaning: str
    time: int | None = None
    #: Its place in ``columns=``; None if the user did not name it.
    named: int | None = None


@dataclass(frozen=True)
class Header:
    row: int
    columns: list[Column]

    def having(self, *meanings: str) -> list[Column]:
        return [column for column in self.columns if column.meaning in meanings]

    @property
    def times(self) -> list[int]:
        """The years of a table with a column for each."""
        return sorted({column.time for column in self.columns if column.time is not None})

    @property
    def has_fates(self) -> bool:
        return bool(self.having("fate", "next size", "survived"))

    @property
    def has_states(self) -> bool:
        return bool(self.having("stage", "size")) or any(each.meaning.startswith(FLAG) for each in self.columns)

    def is_census(self, is_dated: bool) -> bool:
        """``is_dated`` says that the year is known from the sheet's name."""
        is_followed = bool(self.having("id")) and (is_dated or bool(self.having("year")))
        return self.has_states and (self.has_fates or is_followed or bool(self.times))


def checked_columns(columns: Mapping[Any, str] | None) -> dict[str | int, str]:
    """From heading to meaning, also if the user wrote it the other way round."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {columns!r}; give a dict such as {{'plant': 'id', 'fruits': 'effort'}}.")
    found: dict[str | int, str] = {}
    for heading, meaning in (columns or {}).items():
        if not _is_meaning(meaning) and _is_meaning(heading):
            found.update((each, heading) for each in (meaning if isinstance(meaning, list | tuple) else [meaning]))
        elif _is_meaning(meaning):
            found[heading] = meaning
        else:
            raise InputError(
                f"The column {heading!r} cannot hold {meaning!r}. In a census it may hold {', '.join(MEANINGS)}, or "
                f"marks for a stage, as in 'stage dormant'.{suggestion(meaning, MEANINGS)}"
            )
    return found


def _is_meaning(word: object) -> bool:
    return isinstance(word, str) and (word in MEANINGS or word.startswith(FLAG))


def header_of(sheet: Sheet, named: dict[str | int, str], line: int | None, is_dated: bool) -> Header | None:
    """The first row that heads a census, or the one on this ``line``."""
    rows = range(min(len(sheet.cells) - 1, _DEEPEST_HEADER))
    for row in rows if line is None else (sheet.lines == line).nonzero()[0].tolist():
        if (header := _header(sheet, row, named)).is_census(is_dated):
            return header
    return None


def _header(sheet: Sheet, row: int, named: dict[str | int, str]) -> Header:
    texts = sheet.texts(row)
    columns = [_column(sheet, at, text, text, None, named) for at, text in enumerate(texts)]
    has_fate = any(
        compact(each.name) == "fate" or (each.meaning == "fate" and each.named is not None) for each in columns
    )
    if not has_fate and not Header(row, columns).having("year"):
        by_year = list(columns)
        for at, (stem, time) in _timed(texts).items():
            by_year[at] = _column(sheet, at, texts[at], "stage" if compact(stem) in _PLAIN_STEMS else stem, time, named)
        if Header(row, [each for each in by_year if each.time is not None]).has_states:
            return Header(row, _one_each(by_year))
    meanings = _paired(Header(row, columns))
    columns = [
        replace(each, meaning=meanings.get(each.at, each.meaning)) if each.named is None else each for each in columns
    ]
    return Header(row, _one_each(columns))


def _paired(header: Header) -> dict[int, str]:
    """The meanings, by position, of headings that are a start and an end only beside each other."""
    places = {compact(each.name): each.at for each in header.columns}
    is_followed = bool(header.having("id") and header.having("year"))
    meanings = {}
    for now, later, pattern in ("stage", "fate", _STATE), ("size", "next size", _SIZE):
        starts, ends = ([each.at for each in header.having(meaning)] for meaning in (now, later))
        earlier = [at for name, at in places.items() if _PREVIOUS.fullmatch(name) and re.search(pattern, name)]
        if len(ends) == 2 and not starts:  # Such as stage_t1 and stage_t2.
            meanings[ends[0]] = now
        elif earlier and starts and not ends and not is_followed:  # Such as stage_t-1 and stage_t.
            meanings |= {earlier[0]: now, starts[0]: later}
    for name, at in places.items():
        first = _FIRST_OF_PAIR.fullmatch(name)
        if first and (second := places.get(first["stem"] + "1")) is not None:
            now, later = ("stage", "fate") if first["state"] else ("size", "next size")
            meanings |= {at: now, second: later}
    return meanings


def is_time(heading: str) -> bool:
    return re.fullmatch(_HEADINGS["year"] + "|season|visit|survey|occasion", compact(heading)) is not None


def _column(sheet: Sheet, at: int, heading: str, name: str, time: int | None, named: dict[str | int, str]) -> Column:
    column = Column(at, heading, name, "key" if heading else "ignore", time)
    for place, (key, meaning) in enumerate(named.items()):
        if is_called(key, column, sheet):
            return replace(column, meaning=meaning, named=place)
    found = next((meaning for meaning, pattern in _HEADINGS.items() if re.fullmatch(pattern, compact(name))), None)
    return replace(column, meaning=found or column.meaning)


def is_called(key: str | int, column: Column, sheet: Sheet) -> bool:
    """Whether a key of ``columns=`` is this column's heading, letter or position."""
    if isinstance(key, int):
        return key == column.at + sheet.first_column or str(key) == column.heading
    letters = column_letters(column.at + sheet.first_column)
    return key == letters or compact(key) in (compact(column.heading), compact(column.name))


def _timed(texts: list[str]) -> dict[int, tuple[str, int]]:
    """The headings that are one stem with several times, such as size2001 and size2002."""
    matches = {at: found for at, text in enumerate(texts) if (found := _TIMED.fullmatch(_UNIT.sub("", text)))}
    parts = {
        at: (each["stem"] or each["rest"] or "", int(each["time"] or each["first"])) for at, each in matches.items()
    }
    if any(is_number(text) and not re.fullmatch(r"(1[89]|20)\d\d", text) for text in texts):
        return {}  # It is a row of data.
    times = Counter(compact(stem) for stem, _ in set(parts.values()))
    parts = {at: (re.sub(r"[\W_]t$", "", stem), time) for at, (stem, time) in parts.items() if times[compact(stem)] > 1}
    years = {time % 100: time for _, time in parts.values() if time > 999}
    short = {time for _, time in parts.values() if time < 100}
    # Two digits that pass from 99 to 00.
    if not years and short and max(short) >= 90 and min(short) <= 10 and not short & set(range(40, 60)):
        years = {time: time + (1900 if time > 50 else 2000) for time in short}
    return {at: (stem, years.get(time, time)) for at, (stem, time) in parts.items()}


def _one_each(columns: list[Column]) -> list[Column]:
    """What the user named displaces what was guessed; of several guesses, the likeliest is kept."""
    chosen = {}
    for meaning in (*_SINGLE, "stage", "fate"):
        rivals = [each for each in columns if each.meaning == meaning]
        told = [each for each in rivals if each.named is not None]
        likeliest = sorted(rivals, key=lambda each: meaning not in compact(each.name))[:1]
        chosen[meaning] = {each.name for each in told or (likeliest if meaning in _SINGLE else rivals)}
    return [
        each if each.name in chosen.get(each.meaning, [each.name]) else replace(each, meaning="key") for each in columns
    ]
