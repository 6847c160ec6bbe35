"""Who and when each record is about."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.census.headings import compact, is_time
from matpop.io.census.records import Records
from matpop.io.census.states import BLANK, States
from matpop.io.census.times import times_in
from matpop.io.tables.numerals import is_missing
from matpop.models.census.cells import combined
from matpop.models.census.steps import YEAR

_PLACE = re.compile(
    r"(sub)?(site|plot|pop|population|transect|quadrat|block|patch|location|locality|area|colony|island|species|sheet)"
    r"(id|no|name|code|number)?"
)


class Identities(NamedTuple):
    individual: IntArray
    #: 0 for all, if the records have no year.
    time: FloatArray
    time_unit: str | None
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
    places = [str(name) for name in records.keys if _PLACE.fullmatch(compact(str(name)))]
    place = combined(count, *(records.keys[name] for name in places))
    ids = _ids(records, is_kept)
    time, unit = times_in(records, combined(count, *ids, place), is_kept, notes, doubts)
    if records.ids.columns.empty:
        return Identities(np.arange(count), time, unit, place, np.full(count, -1), False, is_kept)
    within = _numbered_within(records, ids, places, time, is_kept, notes)
    individual, is_linked = combined(count, *ids, *within), YEAR in records.keys
    if is_linked:
        is_kept = is_kept & ~_repeats(records, states, combined(count, individual, time), is_kept, doubts)
    return Identities(individual, time, unit, place, _parents(records, individual, within), is_linked, is_kept)


def _is_blank(texts: np.ndarray) -> BoolArray:
    return np.isin(texts, [text for text in pd.unique(texts) if is_missing(text)])


def _ids(records: Records, is_kept: BoolArray) -> list[np.ndarray]:
    """The columns of ids, and one more that tells apart the records with none."""
    ids = [each.to_numpy() for _, each in records.ids.items()]
    is_nameless = np.all([np.ones(len(records), dtype=bool), *map(_is_blank, ids)], axis=0)
    if ids and (is_nameless & is_kept).any() and not records.has_fates:
        raise InputError(
            f"The id is missing in {records.places.of(is_nameless & is_kept)}, so nobody can be followed there."
        )
    return [*ids, np.where(is_nameless, np.arange(len(records)), -1)]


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
        name, when = " ".join(records.ids.iloc[at]), records.keys[YEAR].iloc[at]
        more = f", as have {others:,} more" * bool(others)
        raise InputError(
            f"The individual {name} has records that disagree for {when} "
            f"({records.places.of(occasion == occasion[at])}){more}. {_remedy(records, occasion)}"
        )
    doubts.append(f"A record is repeated in {records.places.of(is_again)}, and is counted once.")
    return is_again


def _remedy(records: Records, occasion: IntArray) -> str:
    """For records that disagree: the column that would tell them apart, if there is one."""
    count = len(records)
    keys = sorted(records.keys.columns.drop(YEAR), key=lambda name: records.keys[name].nunique())
    for name in [name for name in keys if combined(count, occasion, records.keys[name]).max() == count - 1][:1]:
        if is_time(name):
            return f"If {name!r} tells the censuses apart, pass columns={ {name: 'year'} }."
        ids = dict.fromkeys([name, *records.ids.columns], "id")
        return f"Correct them; or, if ids start anew in each {name!r}, pass columns={ids}."
    return "Correct them; or, if ids start anew in each plot, add a column for the plot."


def _parents(records: Records, individual: IntArray, within: list[np.ndarray]) -> IntArray:
    if records.parents.columns.empty:
        return np.full(len(records), -1)
    *outer, own = (each.to_numpy() for _, each in records.ids.items())
    named = records.parents.iloc[:, 0].to_numpy()
    codes = combined(2 * len(own), np.concatenate([own, named]), *(np.tile(each, 2) for each in (*outer, *within)))
    known = np.full(codes.max() + 1, -2)
    known[codes[: len(own)]] = individual
    return np.where(_is_blank(named), -1, known[codes[len(own) :]])
