"""Ecologists' tables, which may start after birth or give totals of offspring."""

from dataclasses import replace

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import positive
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.headings import compact
from matpop.io.schedules.offspring import TOTALS, settle_totals
from matpop.io.schedules.ragged import nobody_older, ragged_life_table
from matpop.io.schedules.symbols import BIRTH_RATES
from matpop.schedules import LifeTable
from matpop.schedules.grid import age_text
from matpop.schedules.mortality import Mortality
from matpop.schedules.records import TableRecord


def settle_cohort_columns(grids: dict[str, Grid], notes: list[str]) -> None:
    """Tell totals of offspring from rates, and survivors from chances of surviving."""
    _settle_sx(grids, notes)
    settle_totals(grids)
    _start_together(grids, notes)
    if "population" in grids and TOTALS in grids:
        grids["population"] = nobody_older(grids["population"])


@quiet
def _start_together(grids: dict[str, Grid], notes: list[str]) -> None:
    """A member whose lx starts later than the others', and below 1, has a constant hazard from birth until then."""
    grid = grids.get("lx")
    if grid is None or {"qx", "death_rate"} & set(grids) or not {TOTALS, *BIRTH_RATES} & set(grids):
        return
    starts = (~grid.absent).argmax(axis=1)[:, None]
    first = np.take_along_axis(grid.values, starts, axis=1)
    earlier = (np.arange(len(grid.classes)) < starts) & (first > 0) & (first < 1)
    if earlier.any():
        grids["lx"] = replace(grid, values=np.where(earlier, first ** (grid.ages / grid.ages[starts]), grid.values))
        notes.append(
            f"{grid.heading.text!r} starts later, and below 1{grid.members.among(earlier.any(axis=1))}: that is "
            "survival from birth, under a constant hazard."
        )


def _settle_sx(grids: dict[str, Grid], notes: list[str]) -> None:
    """S(x) is the chance of surviving a class in some books, and the number of survivors in others."""
    grid = grids.get("px")
    if grid is None or grid.heading.is_named or grid.heading.scale:
        return
    name, changes = grid.heading.text, np.diff(grid.values)
    if compact(name) != "sx" or (changes > 0).any() or not (changes < 0).any():
        return
    if (grid.values[:, 0] > 1).all():
        grids.setdefault("lx", replace(grids.pop("px"), heading=replace(grid.heading, meaning="lx")))
        notes.append(f"{name!r} starts above 1 and never rises, so it counts survivors.")
    elif (grid.values[:, 0] == 1).all() and not {"lx", "qx", "death_rate"} & set(grids):
        warn(
            f"{grid.origin}: {name!r} is read as the chance of surviving each class, but it falls from 1 as "
            f"survivorship does. Say which with columns={{{name!r}: 'px'}} or columns={{{name!r}: 'lx'}}."
        )


def table_from_birth(grids: dict[str, Grid], first_survival: float | None, notes: list[str]) -> LifeTable | None:
    """The life table, with the survival that comes before its first row."""
    if first_survival is not None and positive(first_survival, "first_survival") > 1:
        raise InputError(f"first_survival is {first_survival:g}; it is a share of newborns, above 0 and at most 1.")
    found = ragged_life_table(grids, notes)
    if found is None:
        if first_survival is not None:
            raise InputError("first_survival belongs to a life table, and none was found. Leave it out.")
        return None
    table = record_of(found)
    if first_survival is not None:
        reaching, source = np.full(table.count, float(first_survival)), f"first_survival={first_survival:g}"
    elif (stated := _stated_survival(grids, table)) is None:
        return found
    elif table.ages[0] == 0:
        _warn_of_rescaling(grids["lx"], stated, table)
        return found
    elif {TOTALS, *BIRTH_RATES} & set(grids):
        reaching, source = stated, f"the first value of {grids['lx'].heading.text!r}, which is below 1"
    else:
        return found
    if table.ages[0] == 0:
        notes.append(f"The share of newborns who are counted at age 0 is {source}; any others die at birth.")
        return wrapped(LifeTable, _with_losses_at_birth(table, reaching))
    notes.append(f"Survival from birth to age {age_text(table.ages[0])} is {source}, under a constant hazard.")
    return wrapped(LifeTable, table.from_birth(reaching))


def _stated_survival(grids: dict[str, Grid], table: TableRecord) -> FloatArray | None:
    """Each member's first lx, if these are shares and some are below 1."""
    survivors = grids.get("lx")
    if survivors is None or survivors.ages[0] != table.ages[0]:
        return None
    first = survivors.values[:, 0]
    if not survivors.members.single:
        if survivors.members.index.names != table.members.index.names:
            return None
        first = np.append(first, np.nan)[survivors.members.index.get_indexer(table.members.index)]
    are_shares = ((first > 0) & (first <= 1)).all()
    return np.full(table.count, first) if are_shares and (first < 1).any() else None


def _warn_of_rescaling(survivors: Grid, first: FloatArray, table: TableRecord) -> None:
    share = first[first < 1][0]
    alone = "" if (first == share).all() else ", reading one member at a time with where="
    warn(
        f"{survivors.origin}: {survivors.heading.text!r} is below 1 at age 0{table.members.among(first < 1)}. It is "
        f"rescaled from {share:g} to 1, which multiplies R0 by {1 / share:.4g}. Pass first_survival=1 if that is "
        f"right, or first_survival={share:.10g} if the others die at birth{alone}."
    )


@quiet
def _with_losses_at_birth(table: TableRecord, reaching: FloatArray) -> TableRecord:
    """Those who are never counted die in the first class, and live no time in it."""
    mx, px, qx, ax = (column.copy(order="F") for column in (table.mx, table.px, table.qx, table.ax))
    counted_deaths = reaching * qx[:, 0]
    px[:, 0] *= reaching
    qx[:, 0] = 1 - reaching + counted_deaths
    ax[:, 0] *= np.where(qx[:, 0] > 0, counted_deaths / qx[:, 0], 1.0)
    mx[:, 0] = qx[:, 0] / (reaching * table.lived()[:, 0])
    return table.with_mortality(Mortality(mx, px, qx, ax, table.is_open), table.members)
