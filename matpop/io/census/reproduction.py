"""Who had which offspring, and which stage they start in."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.io.census.individuals import Identities
from matpop.io.census.linking import Links, rows_at
from matpop.io.census.records import Records
from matpop.io.census.states import BLANK, States
from matpop.models.census.cells import combined

_YOUNG = ["seeds?$|eggs?$", "seedl|sdl|recruit|newborn|neonat|hatchl|calf|pup|cub|chick|larva", "yearl|young|juv|small"]


class Arrivals(NamedTuple):
    """Individuals who were not there one step before."""

    rows: IntArray
    stage: IntArray
    #: When the step that brought them began.
    since: FloatArray

    def take(self, chosen: BoolArray) -> "Arrivals":
        return Arrivals(*(each[chosen] for each in self))  # type: ignore[arg-type]


def arrivals_in(records: Records, states: States, who: Identities, links: Links) -> tuple[Arrivals, BoolArray]:
    """The arrivals, and for each record whether those at the end of its step were counted."""
    has_own_row = who.is_kept & (states.now == BLANK) & (states.then >= 0)
    if has_own_row.any():
        rows = np.flatnonzero(has_own_row)
        return Arrivals(rows, states.then[rows], who.time[rows]), np.ones(len(records), dtype=bool)
    is_new = (
        (states.now >= 0) & links.has_previous & (links.is_first if who.is_linked else _surplus(states, who, links))
    )
    rows = np.flatnonzero(is_new)
    return Arrivals(rows, states.now[rows], who.time[rows] - links.step), links.has_next


def _surplus(states: States, who: Identities, links: Links) -> BoolArray:
    """With no ids, the records of a stage beyond the number whose fate it was."""
    count = len(who.time)
    times = np.concatenate([who.time, who.time + links.step]).round(6)
    own, entered = np.split(
        combined(2 * count, np.concatenate([states.now, states.then]), times, np.tile(who.place, 2)), 2
    )
    survivors = np.bincount(entered[links.is_step], minlength=own.max() + 1)
    return np.asarray(pd.Series(own).groupby(own).cumcount().to_numpy() >= survivors[own])


def order_of(states: States, links: Links, arrivals: Arrivals) -> tuple[IntArray, bool]:
    """The stages from the newborn's on, as individuals pass through them; and whether the first is certain."""
    size, names = len(states.names), states.names
    numbers = [re.fullmatch(r"(\D*)(\d+(?:\.\d+)?)\D*", name) for name in names]
    if all(numbers) and len({each[1] for each in numbers if each}) == 1:
        return np.argsort([float(each[2]) for each in numbers if each], kind="stable"), True
    moved = links.is_step & (links.fate >= 0) & (links.fate != states.now)
    flows = np.zeros((size, size))
    np.add.at(flows, (links.fate[moved], states.now[moved]), 1)
    is_source = (flows.sum(axis=1) == 0) & (flows.sum(axis=0) > 0)
    youth = [
        next((at for at, words in enumerate(_YOUNG) if re.match(words, name.casefold())), len(_YOUNG)) for name in names
    ]
    arrived = np.bincount(arrivals.stage, minlength=size)
    net_inflow = flows.sum(axis=1) - flows.sum(axis=0)
    order = [min(range(size), key=lambda at: (-arrived[at], not is_source[at], youth[at], net_inflow[at]))]
    while len(order) < size:
        reached = flows[:, order].sum(axis=1) / np.maximum(flows.sum(axis=1), 1)
        reached[order] = -1
        order.append(int(reached.argmax()))
    return np.array(order), bool(size == 1 or arrived.any() or is_source.sum() == 1 or youth[order[0]] < len(_YOUNG))


def chosen_stages(given: str | Sequence[str], names: list[str], argument: str) -> list[int]:
    listed = list(map(str, given if isinstance(given, list | tuple) else [given]))
    for name in [name for name in listed if name not in names][:1]:
        raise InputError(
            f"{argument} names {name!r}, which is not a stage ({', '.join(names)}).{suggestion(name, names)} "
            "A stage that is in no record must be listed with the others."
        )
    if not listed:
        raise InputError(f"{argument} must name one or more stages.")
    return [names.index(name) for name in listed]


def filled(
    values: FloatArray, name: str, records: Records, stage: IntArray, is_step: BoolArray, doubts: list[str]
) -> FloatArray:
    """A column of counts, with its stage's mean for each that is not known."""
    is_blank, is_unknown = (values == 0) & np.signbit(values) & is_step, np.isnan(values) & is_step
    with_zeros = np.unique(stage[(values == 0) & ~is_blank & is_step])
    with_some = np.unique(stage[(values > 0) & is_step])
    if (is_odd := is_blank & np.isin(stage, with_zeros) & np.isin(stage, with_some)).any():
        doubts.append(
            f"{name!r} is empty in {records.places.of(is_odd)}, and is taken as 0. Write NA where it is not known."
        )
    if is_unknown.any():
        means = pd.Series(np.where(is_step, values, np.nan)).groupby(stage).transform("mean").fillna(0).to_numpy()
        if (is_guessed := is_unknown & (means > 0)).any():
            doubts.append(
                f"{name!r} is not known in {records.places.of(is_guessed)}; the mean of the stage stands in for it."
            )
        values = np.where(is_unknown, means, values)
    return np.nan_to_num(values) + 0.0


def credited(
    records: Records, who: Identities, links: Links, arrivals: Arrivals, doubts: list[str]
) -> tuple[dict[tuple[str, int], FloatArray], Arrivals]:
    """The offspring whose parents are named, by record; and the other arrivals."""
    named = pd.Series(np.where(who.parent == -1, np.nan, who.parent)).groupby(who.individual).transform("first")
    parent = named.fillna(-1).to_numpy(dtype=np.intp)[arrivals.rows]
    rows = rows_at(who, who.individual, parent, arrivals.since)
    is_found = (rows >= 0) & links.is_step[rows]
    if (is_lost := (parent != -1) & ~is_found).any():
        where = records.places.of(arrivals.rows[is_lost])
        doubts.append(f"The parent in {where} was not recorded alive at the census before, and is taken as not known.")
    offspring = {
        ("F", int(stage)): np.bincount(rows[is_found & (arrivals.stage == stage)], minlength=len(records)).astype(float)
        for stage in np.unique(arrivals.stage[is_found])
    }
    return offspring, arrivals.take(~is_found)
