"""The columns that tell the members of a stack apart, and choosing among them with ``where=``."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, IntArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop._base.periods import last_year
from matpop._base.records import Record
from matpop._base.stacks import Stack, record_of
from matpop.errors import InputError
from matpop.io.schedules.headings import compact, read_heading, year_label

__all__ = ["YEAR", "matching", "selected"]

_Stack = TypeVar("_Stack", bound=Stack[Record])

YEAR = "Year"
_USUAL_KEYS = re.compile(
    r"code|country|name|location|region|area|state|species|population|site|group|treatment|variant|scenario"
)


@dataclass(frozen=True, eq=False)
class Key:
    """A column that is not values, as the label that each row has."""

    name: str
    codes: IntArray
    labels: list[Hashable]
    #: Whether it comes from a title or a sheet's name, and so labels a table although it tells no rows apart.
    is_of_place: bool = False

    def take(self, rows: BoolArray | IntArray) -> "Key":
        return Key(self.name, self.codes[rows], self.labels, self.is_of_place)

    @property
    def present(self) -> list[Hashable]:
        return [self.labels[code] for code in np.flatnonzero(np.bincount(self.codes))]


def key_of(name: str, codes: IntArray, texts: Sequence[str]) -> Key:
    """A key with its labels in order. A blank takes the label above it, as a merged cell does."""
    if "" in texts and texts[codes[0]]:
        codes = codes[np.maximum.accumulate(np.where(codes == texts.index(""), 0, np.arange(len(codes))))]
    whole = all(re.fullmatch(r"(0|[1-9]\d{0,8})?", text) for text in texts)
    labels = [year_label(text) if name == YEAR or whole else text for text in texts]
    ordered: list[Hashable] = sorted(set(labels), key=label_order)
    position = {label: at for at, label in enumerate(ordered)}
    return Key(name, np.array([position[label] for label in labels])[codes], ordered)


def label_order(label: Hashable) -> tuple[Any, ...]:
    """Sorts years and periods by time, with ``1921-`` before ``1921+``, and names by the alphabet."""
    if isinstance(label, tuple):
        return tuple(map(label_order, label))
    start = re.match(r"-?\d{1,9}", str(label))
    return (0, int(start[0]), str(label).replace("+", "~")) if start else (1, 0, str(label))


def matching(labels: Sequence[Hashable], wanted: object, *, years: bool) -> list[int]:
    """The labels that are ``wanted``, whatever their case; for a year, else the period that holds it."""
    text = str(year_label(str(wanted).strip())).casefold()
    for same in ((lambda label: label == wanted), (lambda label: str(year_label(str(label))).casefold() == text)):
        if found := [at for at, label in enumerate(labels) if same(label)]:
            return found
    if not (years and text.isdecimal()):
        return []
    # Where a border changed, the year goes on with the new territory.
    if after := [at for at, label in enumerate(labels) if label == text + "+"]:
        return after
    periods = (re.fullmatch(r"(\d{4})-(\d{4}|\d\d)", str(label)) for label in labels)
    written = {at: (int(period[1]), int(period[2])) for at, period in enumerate(periods) if period}
    spans = {at: (first, last_year(first, last)) for at, (first, last) in written.items()}
    # Where periods share their ends, 1955 opens 1955-1960 and is no part of 1950-1955.
    shares_ends = any(earlier[1] == later[0] for earlier, later in pairwise(spans.values()))
    holding = [at for at, (first, last) in spans.items() if first <= int(text) <= last - shares_ends]
    return holding if len(holding) == 1 else []


class Selection:
    """The user's ``where=``, which remembers the entries that found their column."""

    def __init__(self, where: Mapping[str, Any] | None) -> None:
        if not isinstance(where, Mapping | None):
            raise InputError(f"where is {where!r}; give a dict from column to value, such as {{'Code': 'SWE'}}.")
        self._given = dict(where or {})
        self._used: set[str] = set()
        self._seen: list[str] = []
        #: For each entry that matched no row of some table: the message, should it match in none.
        self.misses: list[str] = []

    def apply(self, keys: list[Key], count: int, origin: str) -> tuple[BoolArray, list[Key]]:
        """The rows that are chosen, and the keys that were not fixed to one value."""
        self._seen += [key.name for key in keys]
        chosen, free = np.ones(count, dtype=bool), list(keys)
        for name, wanted in self._given.items():
            names = {compact(name), *([compact(YEAR)] if read_heading(str(name)).meaning == "year" else [])}
            key = next((key for key in keys if compact(key.name) in names), None)
            if key is None:
                continue
            self._used.add(name)
            several = isinstance(wanted, Collection) and not isinstance(wanted, str)
            found = [matching(key.labels, each, years=key.name == YEAR) for each in (wanted if several else [wanted])]
            hits = chosen & np.isin(key.codes, [at for each in found for at in each])
            if chosen.any() and not hits.any():
                present = key.take(chosen).present
                close = "" if key.name == YEAR else suggestion(wanted, list(map(str, present)))
                self.misses.append(f"{origin} has no {key.name} {wanted!r}; it has {listing(present, 8)}.{close}")
            chosen = hits
            if not several and key in free:
                free.remove(key)
        return chosen, [key.take(chosen) for key in free]

    def names(self, heading: str) -> bool:
        """Whether rows were chosen by this column."""
        return compact(heading) in map(compact, self._given)

    def require_used(self) -> None:
        for name in [name for name in self._given if name not in self._used][:1]:
            known = list(dict.fromkeys(self._seen))
            there = (
                f"there {'is' if len(known) == 1 else 'are'} {listing(known, 10)}"
                if known
                else "there is only one table"
            )
            raise InputError(f"There is no column {name!r} to choose rows by; {there}.{suggestion(name, known)}")


def group(keys: Sequence[Key], count: int) -> IntArray:
    """A number for each combination of labels, rising in their order."""
    groups = np.zeros(count, dtype=np.intp)
    for key in keys:
        groups = pd.factorize(groups * len(key.labels) + key.codes, sort=True)[0]
    return groups


def needed_keys(keys: list[Key], ages: IntArray, has_ages: bool) -> list[Key]:
    """The year, and as few other keys as give each member one row for each age."""
    count = len(ages)
    age = Key("age", ages, list(range(ages.max() + 1)))

    def size(chosen: list[Key]) -> int:
        return int(group([*chosen, age], count).max()) + 1

    def makes_tables(chosen: list[Key]) -> bool:
        return not has_ages or np.bincount(group(chosen, count)).min() > 1

    # A year that moves with age, as in a cohort's table, is no key.
    year = [key for key in keys if key.name == YEAR and (not has_ages or 2 * len(key.present) <= count)]
    others = [key for key in keys if key.is_of_place and key.name != YEAR]
    for key in sorted(
        (key for key in keys if key.name != YEAR and not key.is_of_place), key=lambda key: not _is_usual(key)
    ):
        beside = others if _is_usual(key) else others + year
        if size([*beside, key]) > size(beside) and makes_tables([*others, *year, key]):
            others.append(key)
    return others + year


def _is_usual(key: Key) -> bool:
    return bool(_USUAL_KEYS.search(compact(key.name)))


def selected(stack: _Stack, where: Mapping[str, Any], origin: str) -> _Stack:
    """The members of a stack whose labels fit ``where``; a single one if every key is fixed."""
    if not where:
        return stack
    members, selection = record_of(stack).members, Selection(where)
    levels = [members.index.get_level_values(level) for level in range(members.index.nlevels * stack.is_stack)]
    keys = [Key(str(level.name or "member"), *_factorized(level)) for level in levels]
    chosen, free = selection.apply(keys, members.count, origin)
    selection.require_used()
    if selection.misses:
        raise InputError(selection.misses[0])
    return stack[chosen] if free else stack[int(chosen.argmax())]


def _factorized(level: pd.Index) -> tuple[IntArray, list[Hashable]]:
    codes, labels = pd.factorize(level)
    return codes, labels.tolist()
