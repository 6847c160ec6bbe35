"""Stacks whose members have different last ages. Each is closed as it would be alone."""

from dataclasses import replace

import numpy as np

from matpop._base.arrays import BoolArray, IntArray, any_along
from matpop._base.stacks import record_of, wrapped
from matpop.errors import warn
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.mortality import life_table_of
from matpop.schedules import LifeTable
from matpop.schedules.records import FertilityRecord, TableRecord

_BASES = ("death_rate", "qx", "lx", "px", "dx")
# Without one of these, death rates that stop early are those of a cohort that has not died out.
_CLOSING = ("ex", "ax", "Lx", "Tx")


def last_rows(grid: Grid) -> IntArray:
    """The last class for which each member has a row."""
    return len(grid.classes) - 1 - (~grid.absent[:, ::-1]).argmax(axis=1)


def _stop_short(grid: Grid) -> BoolArray:
    """The members whose rows stop before the others', at a class that is not labelled as open."""
    is_open = np.array([label.is_open for label in grid.classes])
    return grid.absent[:, -1] & ~is_open[last_rows(grid)]


def nobody_older(counts: Grid) -> Grid:
    """Counts of 0 past each member's last row. An open class does not say how old its members are, and is left."""
    beyond = np.arange(len(counts.classes)) > last_rows(counts)[:, None]
    return replace(counts, values=np.where(beyond & _stop_short(counts)[:, None], 0.0, counts.values))


def ragged_life_table(grids: dict[str, Grid], notes: list[str]) -> LifeTable | None:
    """The life table, built for each set of members that share a last age and then put on the same classes."""
    basis = next((meaning for meaning in _BASES if meaning in grids), None)
    is_of_rates = basis == "death_rate" or {"deaths", "exposures"} <= set(grids)
    if basis is None or not grids[basis].absent[:, -1].any() or (is_of_rates and not set(_CLOSING) & set(grids)):
        return life_table_of(grids, notes)
    whole = grids[basis].without(~any_along(np.isfinite(grids[basis].values[:, :2])), "mortality is missing")
    lasts = last_rows(whole)
    parts, noted = [], dict[str, list[int]]()
    for last in np.unique(lasts).tolist():
        rows, own_notes = np.flatnonzero(lasts == last), list[str]()
        table = life_table_of(_cut(grids, whole.take(rows), last), own_notes)
        assert table is not None
        parts.append(record_of(table))
        for note in own_notes:
            noted.setdefault(note, []).extend(rows.tolist())
    for note, concerned in noted.items():
        applies = np.isin(np.arange(whole.members.count), concerned)
        notes.append(note if applies.all() else f"{note.removesuffix('.')}{whole.members.among(applies)}.")
    stack = _on_shared_classes(parts, whole)
    is_cut_short = _stop_short(whole)[whole.members.index.get_indexer(stack.members.index)]
    if (carried := stack.is_open & is_cut_short).any():
        warn(
            f"{whole.origin}: the rows stop early{stack.members.among(carried)}, with some still alive, so the last "
            "rates are carried on."
        )
    return wrapped(LifeTable, stack)


def _cut(grids: dict[str, Grid], chosen: Grid, last: int) -> dict[str, Grid]:
    """Each quantity by age for the chosen members, up to their last class."""
    parts = {}
    for meaning, grid in grids.items():
        size = int((grid.ages <= chosen.ages[last]).sum())
        if size == 0:
            continue
        if grid.members.index.names == chosen.members.index.names:
            rows = grid.members.index.get_indexer(chosen.members.index)
            if (rows < 0).all():
                continue
            grid = grid.take(rows[rows >= 0])
        parts[meaning] = replace(
            grid, classes=grid.classes[:size], values=grid.values[:, :size], cells=grid.cells[:, :size]
        )
    return parts


def _on_shared_classes(parts: list[TableRecord], whole: Grid) -> TableRecord:
    """One stack in the file's order, from parts in the order of their last ages."""
    edges = np.append(parts[-1].ages, max(part.edges[-1] for part in parts))
    columns = zip(*(part.on(edges).mortality for part in parts), strict=True)
    rows = np.concatenate([whole.members.index.get_indexer(part.members.index) for part in parts])
    order = np.argsort(rows)
    stacked = {
        name: np.asfortranarray(np.concatenate(pieces)[order])
        for name, pieces in zip(TableRecord.COLUMNS, columns, strict=True)
    }
    stacked["last_stated"] = np.concatenate([np.full(part.count, part.ages[-1]) for part in parts])[order]
    return parts[-1].replace(members=whole.members.take(rows[order]), edges=edges, **stacked)


def breeding_on(fertility: FertilityRecord, grid: Grid, table: TableRecord) -> FertilityRecord:
    """A member whose rows stop at its open class keeps that class's fertility for life, as it does alone."""
    size, lasts = len(grid.classes), last_rows(grid)
    if fertility.has_end or grid.ages[-1] != table.ages[-1] or not table.members.index.equals(grid.members.index):
        return fertility
    goes_on = table.is_open[:, None] & (np.arange(size) > lasts[:, None])
    last_rates = np.take_along_axis(fertility.rates, lasts[:, None], axis=1)
    if not (goes_on & (last_rates > 0)).any():
        return fertility
    rates = np.asfortranarray(np.where(goes_on, last_rates, fertility.rates))
    return fertility.replace(rates=rates, last_measured=lasts)
