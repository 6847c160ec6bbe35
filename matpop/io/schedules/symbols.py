"""Symbols that mean one thing to demographers and another to ecologists, settled by their values."""

import re
from dataclasses import replace

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.errors import InputError
from matpop.io.schedules.evidence import SCALES
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.redundancy import agreement, dying, resolution

BIRTH_RATES = ("asfr", "fertility", "daughters", "fecundity")
# Members enough to tell what a column is.
_SAMPLE = 20


@quiet
def settle_symbols(grids: dict[str, Grid], notes: list[str]) -> None:
    """Replace ``nx``, ``survival`` and ``mx`` in ``grids`` by what they turn out to be."""

    def rename(old: str, new: str) -> None:
        grid = grids.pop(old)
        grids.setdefault(new, replace(grid, heading=replace(grid.heading, meaning=new)))

    if "nx" in grids:
        counts, died = grids["nx"], grids.get("dx") or grids.get("deaths")
        left = counts.values if died is None else counts.values - died.like(counts)
        if died is None or np.allclose(left[:, :-1], counts.values[:, 1:], rtol=0.01, atol=1) or "lx" in grids:
            rises = np.argwhere((np.diff(counts.values) > 0) & ("lx" not in grids))
            for member, age in rises[:1]:
                notes.append(
                    f"{counts.place(member, age + 1)}: the count rises, so this is a population, and not the survivors "
                    "of a cohort."
                )
            rename("nx", "population" if len(rises) else "lx")
        else:
            rename("nx", "exposures")
            if "dx" in grids:
                rename("dx", "deaths")
    if "lx" in grids and "Lx" not in grids and _is_time_lived(grids["lx"]):
        rename("lx", "Lx")
    if "survival" in grids:
        grid = grids["survival"]
        if not {"lx", "qx", "px", "death_rate"} & set(grids):
            raise InputError(
                f"{grid.origin}: {grid.heading.text!r} could be survivorship from birth or survival through each "
                f"class. Say which with columns={{{grid.heading.text!r}: 'lx'}} or "
                f"columns={{{grid.heading.text!r}: 'px'}}."
            )
        del grids["survival"]
    if "ax" in grids and "lx" in grids:
        # Some ecology textbooks write ax for the number alive.
        scaled = grids["ax"].like(grids["lx"]) / grids["lx"].values
        if np.nanmax(grids["ax"].values, initial=0) > 1 and np.allclose(scaled[:, 1:3], scaled[:, :1], rtol=0.05):
            del grids["ax"]
    _drop_products(grids, notes)
    if "mx" in grids:
        if "death_rate" in grids and set(grids) & set(BIRTH_RATES):
            del grids["mx"]
        else:
            rename("mx", "death_rate" if _is_death_rate(grids, notes) else "fecundity")


def _drop_products(grids: dict[str, Grid], notes: list[str]) -> None:
    """Textbooks print Fx, the offspring of a whole class, beside the mx that it was divided into."""
    if "mx" not in grids or "lx" not in grids or not (grids["mx"].values[:, 0] == 0).all():
        return
    rates = grids["mx"]
    products = np.nan_to_num(rates.values * grids["lx"].like(rates))
    for meaning in [each for each in BIRTH_RATES if each in grids and not grids[each].heading.is_named]:
        totals = np.nan_to_num(grids[meaning].like(rates))
        gaps = totals / totals.sum(axis=1, keepdims=True) - products / products.sum(axis=1, keepdims=True)
        if (np.abs(gaps).sum(axis=1) < 0.05).all() and ((products > 0).sum(axis=1) > 2).all():
            name = grids.pop(meaning).heading.text
            notes.append(f"Not used: {name!r}, which is {rates.heading.text!r} times the survivors.")


def _is_time_lived(grid: Grid) -> bool:
    """Whether a column headed Lx, which some write for survivors, starts a little short of an office's radix."""
    if grid.heading.is_named or len(grid.classes) < 15 or not re.fullmatch(r"L\W*x\W*", grid.heading.text):
        return False
    mean_alive = grid.values[:, 0] / (grid.ages[1] - grid.ages[0])
    radix = 10.0 ** np.ceil(np.log10(mean_alive))
    is_short = (mean_alive > 0.7 * radix) & (mean_alive < radix)
    is_large = (radix >= 10_000) | (radix == 1) | (np.diff(grid.values) > 0).any(axis=1)
    return bool(grid.ages[0] == 0 and (is_short & is_large).all())


def _is_death_rate(grids: dict[str, Grid], notes: list[str]) -> bool:
    grid = grids["mx"]
    grid = grid.take(np.unique(np.linspace(0, grid.members.count - 1, _SAMPLE).astype(np.intp)))
    mx, widths = grid.values[:, :-1], np.diff(grid.ages)
    witness = next((name for name in ("qx", "lx", "px", "death_rate") if name in grids), None)
    if witness is None or len(widths) == 0:
        return True
    qx, error = _chances(witness, grids[witness].like(grid), widths)
    name, other = grid.heading.text, grids[witness].heading.text
    strict = agreement(mx, qx, error, widths, 1e-3)
    if strict >= 0.8 or np.isnan(strict):
        notes.append(f"{name!r} agrees with {other!r}, so it is the death rate.")
        return True
    for scale in SCALES[1:]:
        if agreement(mx / scale, qx, error, widths, 1e-3) >= 0.8:
            raise per_thousand_error(grids["mx"], scale)
    has_births = bool(set(grids) & set(BIRTH_RATES))
    starts_barren = bool((mx[:, 0] == 0).all() and (qx[:, 0] > 0).all())
    if has_births or (not starts_barren and agreement(mx, qx, error, widths, 1.0) > 0.5):
        why = "another column holds fertility" if has_births else "nor is it clearly something else"
        raise InputError(
            f"{grid.origin}: {name!r} does not agree with {other!r} as a death rate would, and {why}. Say what it is "
            f"with columns={{{name!r}: 'death_rate'}}, 'fecundity' or 'ignore'."
        )
    notes.append(
        f"{name!r} does not agree with {other!r} as a death rate would, so it is offspring; columns= overrides this."
    )
    return False


def _chances(meaning: str, values: FloatArray, widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    if meaning == "lx":
        return dying(values)
    error, values = resolution(values)[:, :-1], values[:, :-1]
    return {"qx": values, "px": 1 - values, "death_rate": -np.expm1(-values * widths)}[meaning], error


def per_thousand_error(grid: Grid, scale: float | None = None) -> InputError:
    """For rates that are too high to be per individual. By default the scale is the first that brings them down."""
    scale = round(scale or (1000 if np.nanmax(grid.values) <= 3000 and np.nanmedian(grid.values) <= 100 else 100_000))
    member, age = np.unravel_index(np.nanargmax(grid.values), grid.values.shape)
    name, meaning = grid.heading.text, "mx" if grid.heading.meaning == "death_rate" else grid.heading.meaning
    return InputError(
        f"{grid.place(int(member), int(age))}: a rate of {grid.values[member, age]:g} suggests that these are per "
        f"{scale:,}. If so, add 'per {scale}' to the heading or pass columns={{{name!r}: '{meaning} per {scale}'}}; if "
        f"they are per individual, pass columns={{{name!r}: '{meaning}'}}."
    )
