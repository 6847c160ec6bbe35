"""Who and when each record is about."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.census.headings import compact
from matpop.io.census.records import Records
from matpop.io.census.states import BLANK, States
from matpop.io.tables.numerals import is_missing, value_of
from matpop.models.census.cells import combined
from matpop.models.census.steps import YEAR

_PLACE = re.compile(
    r"(sub)?(site|plot|pop|population|transect|quadrat|block|patch|location|locality|area|colony|island|species|sheet)"
    r"(id|no|name|code|number)?"
)
_DATE = re.compile(r"(\d{4})[-/.]\d\d?[-/.]\d\d?.*|\d\d?[-/.]\d\d?[-/.](\d{4})")
_PERIOD = re.compile(r"\D*(\d+)(\s*[-/\N{EN DASH}]\s*\d+)?")


class Identities(NamedTuple):
    individual: IntArray
    #: 0 for all, if the records have no year.
    time: FloatArray
    #: The site or plot, where there is such a key.
    place: IntArray
    #: The individual that each record names as its parent; -1 for none, and -2 for one who is in no record.
    parent: IntArray
    #: Whether an individual can be followed from one record to another.
    is_linked: bool
    #: The records that are used: not empty, and no repeat.
    is_kept: BoolArray


def identities_in(records: Records, states: States, notes: list[str], doubts: list[str]) -> Identities:
    count, is_kept = len(records), (states.now != BLANK) | (states.then != BLANK)
    time = _times(records, is_kept, notes) if YEAR in records.keys else np.zeros(count)
    places = [str(name) for name in records.keys if _PLACE.fullmatch(compact(str(name)))]
    place = combined(count, *(records.keys[name] for name in places))
    if records.ids.columns.empty:
        return Identities(np.arange(count), time, place, np.full(count, -1), False, is_kept)
    ids = [each.to_numpy() for _, each in records.ids.items()]
    is_nameless = np.all(
        [np.isin(each, [text for text in pd.unique(each) if is_missing(text)]) for each in ids], axis=0
    )
    if (is_nameless & is_kept).any() and not records.has_fates:
        raise InputError(
            f"The id is missing in {records.places.of(is_nameless & is_kept)}, so nobody can be followed there."
        )
    ids.append(np.where(is_nameless, np.arange(count), -1))
    within = _numbered_within(records, ids, places, time, is_kept, notes)
    individual = combined(count, *ids, *within)
    if YEAR in records.keys:
        is_kept = is_kept & ~_repeats(records, states, combined(count, individual, time), is_kept, doubts)
    return Identities(individual, time, place, _parents(records, individual, within), YEAR in records.keys, is_kept)


def _times(records: Records, is_kept: BoolArray, notes: list[str]) -> FloatArray:
    codes, texts = pd.factorize(records.keys[YEAR])
    times = np.full(len(texts), np.nan)
    for at, text in enumerate(texts):
        found = _DATE.fullmatch(text) or _PERIOD.fullmatch(text)
        value = value_of(text, ",") if re.fullmatch(r"\d+,\d\d?", text) else value_of(text, ".")
        times[at] = value if value is not None and "/" not in text else float(found[1] or found[2]) if found else np.nan
    if (is_bad := np.isnan(times)[codes] & is_kept).any():
        raise InputError(
            f"{texts[codes[is_bad.argmax()]]!r} ({records.places.of(is_bad)}) is not a year, or the number of a census."
        )
    if any(map(_DATE.fullmatch, texts)):
        notes.append("Dates are taken as their years. For shorter steps, number the censuses in a column of their own.")
    return np.asarray(times[codes])


def _numbered_within(
    records: Records, ids: list[np.ndarray], places: list[str], time: FloatArray, is_kept: BoolArray, notes: list[str]
) -> list[np.ndarray]:
    """The keys of places, if each has its own ids. Otherwise an individual may move between them."""

    def repeats(*keys: np.ndarray) -> int:
        return int(is_kept.sum() - len(pd.unique(combined(len(time), *ids, time, *keys)[is_kept])))

    keys = [records.keys[name].to_numpy() for name in places]
    if not keys or repeats(*keys) == repeats():
        return []
    notes.append(
        f"The same ids occur in several places at once, so individuals are told apart by {' and '.join(places)} too."
    )
    return keys


def _repeats(records: Records, states: States, occasion: IntArray, is_kept: BoolArray, doubts: list[str]) -> BoolArray:
    """Records that say again what another has said. Two that disagree are refused."""
    occasion = np.where(is_kept, occasion, -1 - np.arange(len(occasion)))
    is_again = pd.Series(occasion).duplicated().to_numpy()
    if not is_again.any():
        return is_again
    values = [each for frame in (records.values, records.numbers) for _, each in frame.items()]
    is_same = pd.Series(combined(len(occasion), occasion, states.now, states.then, *values)).duplicated().to_numpy()
    for at in np.flatnonzero(is_again & ~is_same)[:1]:
        others = int((is_again & ~is_same).sum()) - 1
        raise InputError(
            f"The individual {' '.join(records.ids.iloc[at])} has records that disagree for "
            f"{records.keys[YEAR].iloc[at]} "
            f"({records.places.of(occasion == occasion[at])}){f', as have {others:,} more' * bool(others)}. If ids "
            "start "
            "anew in each plot, name both columns as id, as in columns={'plot': 'id', 'plant': 'id'}."
        )
    doubts.append(f"A record is repeated in {records.places.of(is_again)}, and is counted once.")
    return is_again


def _parents(records: Records, individual: IntArray, within: list[np.ndarray]) -> IntArray:
    if records.parents.columns.empty:
        return np.full(len(records), -1)
    *outer, own = (each.to_numpy() for _, each in records.ids.items())
    named = records.parents.iloc[:, 0].to_numpy()
    codes = combined(2 * len(own), np.concatenate([own, named]), *(np.tile(each, 2) for each in (*outer, *within)))
    known = np.full(codes.max() + 1, -2)
    known[codes[: len(own)]] = individual
    return np.where(
        np.isin(named, [text for text in pd.unique(named) if is_missing(text)]), -1, known[codes[len(own) :]]
    )
