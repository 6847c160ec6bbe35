"""A life table from whichever columns a file has."""

from collections.abc import Callable

import numpy as np

from matpop._base.arrays import FloatArray, any_along, quiet
from matpop._base.stacks import record_of
from matpop.errors import InputError
from matpop.io.schedules.grids import Grid, located, shared_members
from matpop.io.schedules.redundancy import dying, implied_ax, resolution
from matpop.io.schedules.symbols import per_thousand_error
from matpop.schedules import LifeTable
from matpop.schedules.grid import age_text, with_end
from matpop.schedules.mortality import FEW_SURVIVORS

_NAMES = {
    "death_rate": "death rates",
    "qx": "probabilities of dying",
    "lx": "survivors",
    "px": "probabilities of surviving",
    "dx": "a cohort's deaths",
}


@quiet
def life_table_of(grids: dict[str, Grid], notes: list[str]) -> LifeTable | None:
    """Rates come first, since published lx and dx are rounded; then counts, qx, lx, px and dx."""
    at_risk = exposures_for("deaths", grids)
    if at_risk is not None and "death_rate" not in grids:
        return _from_counts(grids["deaths"], at_risk, grids.get("ax"), notes)
    basis = next((meaning for meaning in _NAMES if meaning in grids), None)
    if basis is None:
        return None
    grid = grids[basis]
    grid = grid.without(~any_along(np.isfinite(grid.values[:, :2])), "mortality is missing")
    if basis == "death_rate":
        grid = _usable_rates(grid)
    others = {"mx" if name == "death_rate" else name: each.like(grid) for name, each in grids.items() if each.classes}
    values, ages = grid.values.copy(), grid.ages
    ax, how = _ax(others, ages)
    scale = f", per {grid.heading.scale:,g}" if grid.heading.scale and basis != "lx" else ""
    notes.append(f"Mortality: {_NAMES[basis]} from {grid.source}{scale}, with {how}.")

    # A table that is cut off, and not closed, still gives the life that is left at its last age.
    chances = others.get("qx", np.ones(values.shape))[:, -1]
    left = others.get("ex", np.full(values.shape, np.nan))[:, -1]
    is_cut = (left > 0) & ((chances < 1) | (basis != "death_rate"))
    is_open = grid.classes[-1].is_open or None
    if is_cut.any():
        notes.append(f"Life expectancy at the last age, {age_text(ages[-1])}, is the file's own.")
        ax = np.full(values.shape, np.nan) if ax is None else ax
        ax[is_cut, -1] = left[is_cut]
    beyond = grid.absent[:, ::-1].cumprod(axis=1)[:, ::-1].astype(bool)
    build: Callable[..., LifeTable]
    if basis == "death_rate":
        values[is_cut, -1] = 1 / left[is_cut]
        name, build = "mx", LifeTable.from_mx
    elif basis in ("qx", "px"):
        values = values if basis == "qx" else _chances_of_dying(grid)
        # The last row of an ecologist's table has no next age to survive to.
        values[is_cut | np.isnan(values[:, -1]) & ~grid.absent[:, -1], -1] = 1.0
        name, build = "qx", LifeTable.from_qx
    else:
        values[beyond] = 0.0
        values = values if basis == "lx" else values[:, ::-1].cumsum(axis=1)[:, ::-1]
        name, build = "lx", LifeTable.from_lx
    with located(**{name: grid}, **({"ax": grids["ax"]} if _lines_up(grids.get("ax"), grid) else {})):
        table = build(
            grid.argument(values),
            ages,
            ax=None if ax is None else grid.argument(ax),
            labels=grid.labels,
            open_end=is_open,
        )
    if not np.any(table.open_end):
        notes.append(f"The table is closed: nobody lives past age {age_text(record_of(table).edges[-1])}.")
    return table


def exposures_for(events: str, grids: dict[str, Grid]) -> Grid | None:
    """The time at risk for deaths or births: exposures, or else a population in the same table."""
    if events not in grids:
        return None
    population = grids.get("population")
    beside = population is not None and population.blocks[0] is grids[events].blocks[0]
    return grids.get("exposures") or (population if beside else None)


def _lines_up(other: Grid | None, grid: Grid) -> bool:
    return other is not None and other.values.shape == grid.values.shape


def _chances_of_dying(grid: Grid) -> FloatArray:
    for member, age in np.argwhere((grid.values > 1) | (grid.values < 0))[:1]:
        raise InputError(
            f"{grid.place(member, age)}: {grid.values[member, age]:g} is not a probability of surviving, from 0 to 1."
        )
    return 1 - grid.values


def _usable_rates(grid: Grid) -> Grid:
    """Refuse rates that look to be per 1,000, and leave out cohorts that have not yet died out."""
    rates, widths = grid.values, np.diff(with_end(grid.ages))
    known = rates[np.isfinite(rates)]
    if (
        not (grid.heading.is_named or grid.heading.scale)
        and ((rates > 10) & (rates * widths > 20)).any()
        and np.median(known) > 0.2
    ):
        raise per_thousand_error(grid)
    if len(known) == rates.size:
        return grid
    # A member whose rows stop at an open class has that rate from then on.
    rates = rates.copy()
    for age, label in enumerate(grid.classes[:-1]):
        if label.is_open:
            ends = grid.absent[:, age + 1 :].all(axis=1) & ~grid.absent[:, age]
            rates[ends, age + 1 :] = rates[ends, age : age + 1]
    grid = Grid(grid.heading, grid.members, grid.classes, rates, grid.cells, grid.blocks)
    unfinished = np.isnan(rates[:, -1]) & (np.exp(-np.nansum(rates * widths, axis=1)) > FEW_SURVIVORS)
    return grid.without(unfinished, "death rates stop while many are still alive")


def _ax(columns: dict[str, FloatArray], ages: FloatArray) -> tuple[FloatArray | None, str]:
    """The table's ax, as given or as its other columns imply, and a few words on which."""
    if "ax" in columns:
        return columns["ax"].copy(), "its ax"
    if len(ages) > 1 and ("qx" in columns or "lx" in columns):
        qx, error = (
            (columns["qx"][:, :-1], resolution(columns["qx"])[:, :-1]) if "qx" in columns else dying(columns["lx"])
        )
        implied = implied_ax(qx, error, np.diff(ages), columns)
        if not np.isnan(implied).all():
            return np.pad(implied, ((0, 0), (0, 1)), constant_values=np.nan), "the ax that the other columns imply"
    return None, "a constant hazard within each class"


def _from_counts(deaths: Grid, exposures: Grid, ax: Grid | None, notes: list[str]) -> LifeTable:
    deaths, exposures = shared_members(deaths, exposures)
    deaths = deaths.without(
        ~any_along(np.isfinite(deaths.values + exposures.like(deaths))), "deaths or exposures are missing"
    )
    deaths, exposures = shared_members(deaths, exposures)
    require_same_ages(deaths, exposures)
    how = "a constant hazard within each class" if ax is None else "its ax"
    notes.append(f"Mortality: deaths from {deaths.source} over {exposures.source}, with {how}.")
    with located(deaths=deaths, exposures=exposures):
        means = None if ax is None else deaths.argument(ax.like(deaths))
        died, exposed = (each.argument(each.values) for each in (deaths, exposures))
        return LifeTable.from_deaths(died, exposed, deaths.ages, ax=means, labels=deaths.labels)


def require_same_ages(events: Grid, exposures: Grid) -> None:
    if not np.array_equal(events.ages, exposures.ages):
        age = age_text(np.setxor1d(events.ages, exposures.ages)[0])
        raise InputError(
            f"{events.origin} and {exposures.origin} have different age classes: only one has a class from age {age}. "
            "Give counts and exposures in the same classes."
        )
