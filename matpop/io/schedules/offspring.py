"""Columns that give all the offspring of an age class, and not those of one parent."""

import re
from dataclasses import replace

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.errors import InputError, warn
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.symbols import BIRTH_RATES
from matpop.schedules.records import TableRecord

TOTALS = "offspring_totals"
# Headings that ecologists put over totals and over rates alike, unless a word says which.
_EITHER = re.compile(r"offspring|eggs|seeds|young|progeny|daughters|^f\W*x\W*$", re.IGNORECASE)
_OF_ONE_PARENT = re.compile(r"(?<![a-z])(per|mean|average|rate|[mb]\W*x)(?![a-z])|/", re.IGNORECASE)
# As rates, the values must multiply the cohort by more than this before they are doubted.
_DOUBTFUL_R0 = 3.0


@quiet
def settle_totals(grids: dict[str, Grid]) -> None:
    """Mark offspring as totals where the table shows that they are, and ask where they only look so."""
    has_bare_births = "births" in grids and not {"exposures", "population", TOTALS, *BIRTH_RATES} & set(grids)
    if has_bare_births and _column_of_counts(grids["births"]) is not None:
        grids[TOTALS] = grids.pop("births")
    for meaning in [each for each in BIRTH_RATES if each in grids]:
        grid = grids[meaning]
        if grid.heading.is_named or not _EITHER.search(grid.heading.text) or _OF_ONE_PARENT.search(grid.heading.text):
            continue
        parents = _parents(grid, grids)
        if parents is None or not _look_like_totals(grid.values, parents):
            continue
        if _exposures(grid, grids) is not None and not {"deaths", "dx"} & set(grids):
            # With no deaths to divide, the number of parents is there for the offspring.
            grids[TOTALS] = grids.pop(meaning)
        else:
            _ask(grid, parents)


def _net_reproduction(values: FloatArray, parents: FloatArray) -> tuple[float, float]:
    """Offspring for each member of the largest class: if the values are rates, and if they are totals."""
    cohort = np.nan_to_num(parents).max(axis=1).sum()
    return np.nansum(values * parents) / cohort, np.nansum(values) / cohort


def _look_like_totals(values: FloatArray, parents: FloatArray) -> bool:
    """Whether the cohort comes nearer to replacing itself if they are."""
    as_rates, as_totals = _net_reproduction(values, parents)
    return as_rates > _DOUBTFUL_R0 and as_rates * as_totals > 1


def _ask(grid: Grid, parents: FloatArray) -> None:
    name = grid.heading.text
    as_rates, as_totals = _net_reproduction(grid.values, parents)
    question = (
        f"{grid.origin}: does {name!r} hold the totals of each age class, or the offspring of one parent? R0 is about "
        f"{as_totals:.3g} for totals, and {as_rates:.3g} otherwise. Say which with columns={{{name!r}: {TOTALS!r}}} or "
        f"columns={{{name!r}: {grid.heading.meaning!r}}}."
    )
    if not (np.nan_to_num(grid.values) % 1).any():
        raise InputError(question)
    warn(f"{question} They are not whole numbers, so they are taken as one parent's.")


def _exposures(totals: Grid, grids: dict[str, Grid]) -> Grid | None:
    exposures = grids.get("exposures")
    return exposures if exposures is not None and exposures.origin == totals.origin else None


def _column_of_counts(totals: Grid) -> FloatArray | None:
    """The table's Nx, which is no longer among the grids if it also has lx."""
    counts = np.full(totals.values.shape, np.nan)
    for block in dict.fromkeys(totals.blocks):
        columns = [at for at, each in block.headings.items() if each.meaning == "nx"]
        columns = [at for at in columns if len(columns) == 1 or block.headings[at].sex == "female"]
        if len(columns) != 1 or block.age_column is None:
            return None
        here = np.array([each is block for each in totals.blocks])[:, None] & ~totals.absent
        counts[here] = block.sheet.numbers(totals.cells[here][:, 0], columns[0], block.headings[columns[0]].text)
    return counts


def _parents(totals: Grid, grids: dict[str, Grid]) -> FloatArray | None:
    """The number of parents at each age: their time at risk, or else a count of them."""
    if (exposures := _exposures(totals, grids)) is not None:
        return exposures.like(totals)
    if (counts := _column_of_counts(totals)) is not None:
        return counts
    counted = grids.get("population") or grids.get("lx")
    return counted.like(totals) if counted is not None and (counted.values > 1).any() else None


def are_over_time(grids: dict[str, Grid]) -> bool:
    """Whether the totals come with the parents' time at risk, which makes their ratio a flow."""
    return _exposures(grids[TOTALS], grids) is not None


def parents_name(grids: dict[str, Grid]) -> str:
    """What the totals are divided by, for notes."""
    exposures = _exposures(grids[TOTALS], grids)
    return "the numbers alive" if exposures is None else f"column {exposures.heading.text!r}"


@quiet
def per_parent(grids: dict[str, Grid], widths: FloatArray, is_flow: bool, table: TableRecord | None) -> Grid:
    """The totals over the parents: for a flow, over the time that they live in the class."""
    totals = grids[TOTALS]
    parents = _parents(totals, grids)
    if parents is None:
        raise InputError(
            f"{totals.origin}: {totals.heading.text!r} holds totals of offspring, and no column counts their parents. "
            f"Add one headed Nx; or, if these are one parent's, pass columns={{{totals.heading.text!r}: 'fecundity'}}."
        )
    for member, age in np.argwhere((totals.values > 0) & ~(parents > 0))[:1]:
        raise InputError(
            f"{totals.place(member, age)}: there are {totals.values[member, age]:g} offspring, and no parents at that "
            "age. Give their number, or move the offspring to their parents' age."
        )
    if is_flow and not are_over_time(grids):
        parents = parents * _time_lived(totals, widths, None if "population" in grids else table)
    rates = np.where(totals.values == 0, 0.0, totals.values / parents)
    return replace(totals, values=rates, heading=replace(totals.heading, meaning="fecundity"))


def _time_lived(totals: Grid, widths: FloatArray, table: TableRecord | None) -> FloatArray:
    """By one who enters each class; its whole width where the counts are not a cohort's."""
    if table is None or not np.isin(totals.ages, table.ages).all():
        return widths
    rows = np.zeros(1, dtype=np.intp) if table.count == 1 else table.members.index.get_indexer(totals.members.index)
    lived = table.lived()[np.ix_(rows, np.searchsorted(table.ages, totals.ages))]
    return np.where(rows[:, None] < 0, widths, lived)
