"""Following each individual from one census to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.census.individuals import Identities
from matpop.io.census.records import Records
from matpop.io.census.states import ALIVE, BLANK, GONE, NOT_SURVEYED, States
from matpop.models.census.cells import combined
from matpop.models.census.steps import DEAD, MISSED, UNKNOWN

# A plot from which so many vanish at once was not visited, and so many empty fates are a way to record deaths.
_MANY = 5


class Links(NamedTuple):
    """For each record."""

    step: float
    #: Whether it starts a step, and the fate at that step's end.
    is_step: BoolArray
    fate: IntArray
    #: Whether its place was counted one step later, and one step before.
    has_next: BoolArray
    has_previous: BoolArray
    #: Whether its individual was never alive in an earlier record.
    is_first: BoolArray


def rows_at(who: Identities, subject: IntArray, wanted: IntArray, time: FloatArray) -> IntArray:
    """For each wanted value and time, a record whose ``subject`` has that value then; -1 if there is none."""
    kept = np.flatnonzero(who.is_kept)
    times = np.concatenate([who.time[kept], time]).round(6)
    codes = combined(len(times), np.concatenate([subject[kept], wanted]), times)
    found = np.full(codes.max() + 1, -1)
    found[codes[: len(kept)]] = kept
    return found[codes[len(kept) :]]


def links_in(
    records: Records, states: States, who: Identities, vanished: str, notes: list[str], doubts: list[str]
) -> Links:
    step, is_staged = _usual_gap(records, states, who, doubts), who.is_kept & (states.now >= 0)
    is_alive = who.is_kept & ((states.now >= 0) | (states.now == ALIVE))
    alive_at = pd.Series(np.where(is_alive, who.time, np.nan)).groupby(who.individual)
    is_seen_later = (alive_at.transform("max").to_numpy() > who.time) & who.is_linked
    is_first = is_alive & (alive_at.transform("min").to_numpy() == who.time)
    following = rows_at(who, who.individual, who.individual, who.time + step)
    later = np.where((following >= 0) & who.is_linked, states.now[following], BLANK)
    own = states.then
    has_next, has_previous = (_is_counted(records, states, who, way * step, doubts) for way in (1, -1))

    def either(state: int) -> BoolArray:
        return np.asarray((own == state) | (later == state))

    is_vanished = (own == BLANK) & (later == BLANK) & ~is_seen_later
    has_deaths = bool((own == GONE).any() or (states.now == GONE).any())
    # Where a column of fates has deaths, an empty cell in it is something else.
    is_lost_dead = states.is_blank_dead or (vanished == "dead" and not (records.has_fates and has_deaths))
    fate = np.select(
        [own >= 0, later >= 0, either(NOT_SURVEYED) & (own != GONE), either(ALIVE) | is_seen_later, either(GONE)],
        [own, later, UNKNOWN, MISSED, DEAD],
        DEAD if is_lost_dead else UNKNOWN,
    )
    has_fates_then = pd.Series(own != BLANK).groupby(who.time, dropna=False).transform("any").to_numpy()
    is_step = is_staged & (has_next | has_fates_then | (later != BLANK))
    if not is_step.any():
        raise InputError(
            "Nobody was followed from one census to the next: that needs fates, or two years with the same ids."
        )

    is_revived = who.is_kept & is_seen_later & ((own == GONE) | (states.now == GONE))
    remarks = [
        (
            is_revived,
            "Some who are recorded as dead ({}) are alive later, and are taken as missed. If their tags were used "
            "again, give the new individuals new ids",
        ),
        (
            is_step & (fate == MISSED) & ~either(GONE),
            "Some were missed after {}, but were alive. They count as survivors, who went where the others of their "
            "stage did",
        ),
        (
            is_step & (own >= 0) & (later >= 0) & (own != later),
            "The fate in {} is not the stage in the individual's next record; the fate is used",
        ),
    ]
    lost = is_step & is_vanished
    if records.has_fates and has_deaths and not is_lost_dead:
        remarks.append((lost, "The fate is missing in {}, which are left out. If that marks the dead, pass dead=''"))
    elif is_lost_dead and has_deaths and not states.is_blank_dead:
        remarks.append(
            (
                lost,
                "Some have no record after {}, and are taken as dead, though other deaths are recorded. "
                "vanished='unknown' leaves them out",
            )
        )
    elif records.has_fates and is_lost_dead and not states.is_blank_dead and lost.sum() < _MANY:
        remarks.append(
            (lost, "No death is recorded, so the empty fate in {} is taken as one. vanished='unknown' leaves it out")
        )
    elif lost.any():
        who_they_are = "have an empty fate" if records.has_fates else "were never seen again"
        notes.append(f"The {lost.sum():,} who {who_they_are} are {'taken as dead' if is_lost_dead else 'left out'}.")
    if (unsurveyed := is_step & (fate == UNKNOWN) & ~is_vanished).any():
        notes.append(f"{unsurveyed.sum():,} fates are marked as missing, and are left out.")
    doubts += [text.format(records.places.of(rows)) + "." for rows, text in remarks if rows.any()]
    return Links(step, is_step, fate, has_next, has_previous, is_first)


def _usual_gap(records: Records, states: States, who: Identities, doubts: list[str]) -> float:
    """The time from one census to the next. Rows with their own fates may be any time apart."""
    times = np.unique(who.time[who.is_kept])
    gaps, numbers = np.unique(np.diff(times).round(6), return_counts=True)
    if gaps.size == 0:
        return 1.0
    gap = float(gaps[numbers.argmax()])
    if records.has_fates:
        following = rows_at(who, who.individual, who.individual, who.time + gap)
        agree = (states.then == states.now[following])[(following >= 0) & who.is_kept & (states.then >= 0)]
        return gap if gap < 1 or (who.is_linked and agree.size > 0 and agree.mean() > 0.9) else 1.0
    if lacking := [f"{time:g}" for time in times[:-1] if not np.isclose(times, time + gap, 0, 1e-6).any()]:
        doubts.append(
            f"The usual time between censuses is {gap:g}, and none follows {listing(lacking)} then, so no step starts "
            "there."
        )
    return gap


def _is_counted(records: Records, states: States, who: Identities, gap: float, doubts: list[str]) -> BoolArray:
    """Whether there was a census of each record's place, this much later."""
    everywhere = np.zeros(len(records), dtype=np.intp)
    is_held = rows_at(who, everywhere, everywhere, who.time + gap) >= 0
    is_empty = is_held & (rows_at(who, who.place, who.place, who.time + gap) < 0)
    present = pd.Series(who.is_kept & (states.now >= 0)).groupby(combined(len(records), who.place, who.time))
    is_skipped = is_empty & (present.transform("sum").to_numpy() >= _MANY)
    if gap > 0 and not records.has_fates and (rows := is_skipped & (states.now >= 0)).any():
        doubts.append(
            f"The place of {records.places.of(rows)} has no record at the next census, and is taken as not visited. If "
            "all there had died, record them as dead."
        )
    return np.asarray(is_held & ~is_skipped)
