"""A life table from one column of a file, with what the other columns add: ax and the last class."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, any_along, quiet
from matpop._base.stacks import record_of
from matpop.errors import InputError
from matpop.io.schedules.grids import Grid, located
from matpop.io.schedules.open_class import closure, stated_life_left
from matpop.io.schedules.person_years import survivors_behind
from matpop.io.schedules.redundancy import constant_hazard_ax, dying, first_ax, implied_ax, resolution, sums_from
from matpop.schedules import LifeTable
from matpop.schedules.grid import age_text, with_end
from matpop.schedules.mortality import FEW_SURVIVORS

#: The columns that can give a table, in order of preference: published lx and dx are rounded, and ex more so.
BASES = {
    "death_rate": "death rates",
    "qx": "probabilities of dying",
    "lx": "survivors",
    "px": "probabilities of surviving",
    "dx": "a cohort's deaths",
    "ex": "life expectancies",
    "Tx": "the time lived from each age on",
    "Lx": "the time lived in each class",
}
CONSTANT_HAZARD = "a constant hazard within each class"


@dataclass
class Attempt:
    """A table, and what is to be said about it if it is the one that is kept."""

    table: LifeTable
    #: The column that it was built from, cut to its members.
    grid: Grid
    #: Whether the heading or the user says what the rates are per.
    is_on_stated_scale: bool
    notes: list[str]
    warnings: list[str]


def columns_like(grid: Grid, grids: dict[str, Grid]) -> dict[str, FloatArray]:
    """The file's life-table columns, by symbol, for the members and ages of ``grid``."""
    return {
        "mx" if name == "death_rate" else name: each.like(grid)
        for name, each in grids.items()
        if each.classes and (name in BASES or name == "ax")
    }


@quiet
def attempt(basis: str, grids: dict[str, Grid]) -> Attempt:
    """The table that the column ``basis`` gives."""
    grid = grids[basis]
    grid = grid.without(~any_along(np.isfinite(grid.values[:, :2])), "mortality is missing")
    if basis == "death_rate":
        grid = _usable_rates(grid)
    columns = columns_like(grid, grids)
    notes: list[str] = []
    warnings: list[str] = []
    name, values = _argument(basis, grid, columns)
    if basis == "dx":
        columns["lx"] = values
    ax, how = ax_of(columns, grid, warnings)
    if basis in ("Tx", "Lx"):
        values, ax = survivors_behind(grid, basis == "Tx")
        how = "survivors interpolated"
        warnings.append(
            f"{grid.origin} gives only the time lived, in {grid.heading.text!r}. The table keeps that exactly, on a "
            f"radix of {values[0, 0]:,.0f}, but its survivors and death rates are interpolated."
        )
    elif basis == "ex" and too_rough(grid):
        warnings.append(
            f"{grid.origin} gives only life expectancies, in {grid.heading.text!r}. The table keeps them exactly, but "
            "they have too few digits to fix the death rate at each age."
        )
    scale = f", per {grid.heading.scale:,g}" if grid.heading.scale and basis != "lx" else ""
    notes.append(f"Mortality: {BASES[basis]} from {grid.source}{scale}, with {how}.")

    is_open = grid.classes[-1].is_open
    places = {name: grid} | ({"ax": grids["ax"]} if _lines_up(grids.get("ax"), grid) else {})

    def build(left: FloatArray | None = None) -> LifeTable:
        given, means = (values, ax) if left is None else _with_life_left(name, values, ax, left)
        constructor: Callable[..., LifeTable] = getattr(LifeTable, f"from_{name}")
        with located(**places):
            return constructor(
                grid.argument(given),
                grid.ages,
                ax=None if means is None else grid.argument(means),
                labels=grid.labels,
                open_end=is_open or None,
            )

    last_age = age_text(grid.ages[-1])
    if name == "mx":
        left = _life_left_beside_rates(columns, grid)
        table = build(left if np.isfinite(left).any() else None)
        if np.isfinite(left).any():
            notes.append(f"Life expectancy at the last age, {last_age}, is the file's own.")
    elif basis in ("ex", "Tx", "Lx"):
        table = build()
    else:
        # Any last class will do for a start: only the ages before it are looked at.
        draft = record_of(build(np.ones(len(values))))
        left, source = stated_life_left(columns, draft, is_open)
        if source:
            notes.append(f"Life expectancy at the last age, {last_age}, is the file's own, from {source}.")
        table = build(left if source else None)
        closed = closure(record_of(table), np.isnan(left) & _unfixed(name, values, ax, is_open), is_open)
        if closed.warning:
            warnings.append(f"{grid.origin}: {closed.warning}")
            is_open = is_open or bool(np.isfinite(closed.left).all())
            table = build(np.fmax(left, closed.left))
    if not np.any(table.open_end):
        notes.append(f"The table is closed: nobody lives past age {age_text(record_of(table).edges[-1])}.")
    return Attempt(table, grid, grid.heading.is_named or bool(grid.heading.scale), notes, warnings)


def _argument(basis: str, grid: Grid, columns: dict[str, FloatArray]) -> tuple[str, FloatArray]:
    """The symbol of the constructor that takes this column, and the values for it."""
    values = grid.values.copy()
    if basis == "death_rate":
        return "mx", values
    if basis in ("qx", "px"):
        values = values if basis == "qx" else _chances_of_dying(grid)
        # The last row of an ecologist's table has no next age to survive to.
        values[np.isnan(values[:, -1]) & ~grid.absent[:, -1], -1] = 1.0
        return "qx", values
    if basis == "ex":
        return "ex", values
    values[np.logical_and.accumulate(grid.absent[:, ::-1], axis=1)[:, ::-1]] = 0.0
    return "lx", _survivors_from_deaths(values, grid, columns) if basis == "dx" else values


def _survivors_from_deaths(deaths: FloatArray, grid: Grid, columns: dict[str, FloatArray]) -> FloatArray:
    """In a table that is cut off, those who outlive the last class are missing from dx; Tx / ex counts them."""
    survivors = sums_from(deaths)
    if "Tx" in columns and "ex" in columns and not grid.classes[-1].is_open:
        radix = columns["Tx"][:, :1] / columns["ex"][:, :1]
        later = columns["Tx"][:, -1:] / columns["ex"][:, -1:] - deaths[:, -1:]
        survivors = survivors + np.where(np.abs((survivors[:, :1] + later) / radix - 1) < 0.01, np.maximum(later, 0), 0)
    return survivors


def _with_life_left(
    name: str, values: FloatArray, ax: FloatArray | None, left: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A column and its ax, changed so that life expectancy at the last age is ``left`` wherever that is known."""
    values, known = values.copy(), np.isfinite(left)
    ax = np.full(values.shape, np.nan) if ax is None else ax.copy()
    ax[known, -1] = left[known]
    if name != "lx":
        values[known, -1] = 1 / left[known] if name == "mx" else 1.0
    return values, ax


def _life_left_beside_rates(columns: dict[str, FloatArray], grid: Grid) -> FloatArray:
    """The file's last ex, where its last rate is not that of all later life, as in a table that is cut off."""
    rate = grid.values[:, -1]
    left = np.full(len(rate), np.nan)
    if "Tx" in columns and "Lx" in columns and not grid.classes[-1].is_open:
        # The survivors are those who die in the class, and those who live through it.
        lived, width = columns["Lx"][:, -1], np.diff(with_end(grid.ages))[-1]
        survivors = columns["lx"][:, -1] if "lx" in columns else lived * (1 / width + rate / 2)
        left = np.where(columns["Tx"][:, -1] > lived, columns["Tx"][:, -1] / survivors, np.nan)
    if "ex" in columns:
        left = columns["ex"][:, -1]
    rounding = resolution(columns["ex"][:, -1]) / left if "ex" in columns else 0.0
    is_cut = np.abs(left * rate - 1) > 0.005 + rounding
    if "qx" in columns:
        is_cut |= columns["qx"][:, -1] < 1
    return np.where(is_cut & (left > 0), left, np.nan)


def _unfixed(name: str, values: FloatArray, ax: FloatArray | None, is_open: bool) -> BoolArray:
    """The members for which neither a last ax, nor a chance of dying in an open class, gives the last hazard."""
    has_ax = np.zeros(len(values), dtype=bool) if ax is None else ax[:, -1] > 0
    return ~has_ax & ~((name == "qx" and is_open) & (values[:, -1] < 1))


def too_rough(grid: Grid) -> bool:
    """Whether rounding in ex is over a tenth of the life that deaths take, in some class."""
    lost = np.diff(grid.ages) + np.diff(grid.values)
    return bool((lost < 10 * resolution(grid.values)[:, :-1]).any())


def _lines_up(other: Grid | None, grid: Grid) -> bool:
    return other is not None and other.values.shape == grid.values.shape


def _chances_of_dying(grid: Grid) -> FloatArray:
    for member, age in np.argwhere((grid.values > 1) | (grid.values < 0))[:1]:
        raise InputError(
            f"{grid.place(member, age)}: {grid.values[member, age]:g} is not a probability of surviving, from 0 to 1."
        )
    return 1 - grid.values


def _usable_rates(grid: Grid) -> Grid:
    """Leave out cohorts that have not yet died out."""
    rates, widths = grid.values, np.diff(with_end(grid.ages))
    if np.isfinite(rates).all():
        return grid
    # A member whose rows stop at an open class has that rate from then on.
    rates = rates.copy()
    for age, label in enumerate(grid.classes[:-1]):
        if label.is_open:
            ends = grid.absent[:, age + 1 :].all(axis=1) & ~grid.absent[:, age]
            rates[ends, age + 1 :] = rates[ends, age : age + 1]
    grid = replace(grid, values=rates)
    unfinished = np.isnan(rates[:, -1]) & (np.exp(-np.nansum(rates * widths, axis=1)) > FEW_SURVIVORS)
    return grid.without(unfinished, "death rates stop while many are still alive")


@quiet
def ax_of(columns: dict[str, FloatArray], grid: Grid, warnings: list[str]) -> tuple[FloatArray | None, str]:
    """The table's ax, as given or as its other columns imply, and a few words on which."""
    widths = np.diff(grid.ages)
    if "ax" in columns:
        return _given_ax(columns, grid, warnings)
    if len(widths) and (chances := _stated_chances(columns)):
        implied = implied_ax(*chances, widths, columns)
        if not np.isnan(implied).all():
            return np.pad(implied, ((0, 0), (0, 1)), constant_values=np.nan), "the ax that the other columns imply"
    elif len(widths) and np.isfinite(first := first_ax(columns, widths, grid.classes[-1].is_open)).any():
        ax = np.full(grid.values.shape, np.nan)
        ax[:, 0] = first
        return ax, "the first ax that the other columns imply, and then a constant hazard within each class"
    return None, CONSTANT_HAZARD


def _stated_chances(columns: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray] | None:
    """qx in all classes but the last, and its error, if the file gives it whatever ax is."""
    if "qx" in columns:
        return columns["qx"][:, :-1], resolution(columns["qx"])[:, :-1]
    if "lx" in columns:
        return dying(columns["lx"])
    if "px" in columns:
        return 1 - columns["px"][:, :-1], resolution(columns["px"])[:, :-1]
    return None


def _given_ax(columns: dict[str, FloatArray], grid: Grid, warnings: list[str]) -> tuple[FloatArray, str]:
    """The file's ax in units of time. Chiang's tables, and many that follow them, give it as a share of the class."""
    ax, widths = columns["ax"].copy(), np.diff(with_end(grid.ages))
    given, inner = ax[:, :-1], widths[:-1]
    if (inner == 1).all() or (given > 1).any():
        return ax, "its ax"
    chances = _stated_chances(columns)
    implied = implied_ax(*chances, inner, columns) if chances else np.full(given.shape, np.nan)
    qx = chances[0] if chances else -np.expm1(-inner * columns.get("mx", np.zeros(ax.shape))[:, :-1])
    expected = np.where(np.isnan(implied), constant_hazard_ax(qx, inner), implied)
    as_time, as_share = np.abs(given - expected), np.abs(given * inner - expected)
    if (as_share < as_time).sum() <= (as_time < as_share).sum():
        return ax, "its ax"
    if np.isnan(implied).all():
        warnings.append(
            f"{grid.origin}: ax is at most 1 in every class, whatever its width, so it is read as a share of the class."
        )
    ax[:, :-1] *= inner
    # An open class has no width to take a share of.
    ax[:, -1] = np.where(ax[:, -1] > 1, ax[:, -1], np.nan if grid.classes[-1].is_open else ax[:, -1] * widths[-1])
    return ax, "its ax, as a share of the class"
