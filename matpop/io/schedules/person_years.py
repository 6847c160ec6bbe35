"""Survivors from a table that gives only the time lived, as Lx or Tx."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.errors import InputError
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.redundancy import resolution
from matpop.numerics.within_class import mean_survival


@quiet
def survivors_behind(grid: Grid, is_total: bool) -> tuple[FloatArray, FloatArray]:
    """lx and ax that give exactly this time lived in each class, from a radix that is a power of ten."""
    years, widths = grid.values, np.diff(grid.ages)
    lived = -np.diff(years, append=0) if is_total else years
    mean_alive = lived[:, :-1] / widths
    radix = 10.0 ** np.ceil(np.log10(mean_alive[:, :1]))
    rises = np.diff(mean_alive) > 2 * resolution(years)[:, : len(widths) - 1] / widths[:-1]
    has_end = is_total or grid.classes[-1].is_open or (lived[:, -1] < 1e-3 * lived[:, 0]).all()
    falls = (lived >= 0).all() and not rises.any()
    if not (len(widths) >= 3 and has_end and falls and _starts_from(radix, mean_alive)):
        raise InputError(
            f"{grid.origin}: {grid.heading.text!r} is taken for the time lived, which alone gives a life table only if "
            "it has four ages or more, falls steadily from a radix such as 100,000, and runs to the end of life. Add "
            "a column of lx, qx, mx or ex."
        )
    mean_alive = np.minimum.accumulate(mean_alive, axis=1)
    lx = np.hstack([radix, _at_edges(mean_alive, widths)])
    died = -np.diff(lx)
    ax = np.where(died > 0, np.clip((lived[:, :-1] - widths * lx[:, 1:]) / died, 0, widths), np.nan)
    return lx, np.hstack([ax, np.where(lx[:, -1:] > 0, lived[:, -1:] / lx[:, -1:], np.nan)])


def _starts_from(radix: FloatArray, mean_alive: FloatArray) -> bool:
    """Whether the fall to the second class fits the deaths that this radix puts in the first."""
    lost, fall = 1 - mean_alive[:, :1] / radix, -np.diff(mean_alive[:, :2]) / radix
    # Infants who die live at least a few hundredths of their class, and more where more die.
    return bool(((lost > 0) & (lost < 0.3) & (fall >= lost * (0.03 + 1.5 * lost))).all())


def _at_edges(mean_alive: FloatArray, widths: FloatArray) -> FloatArray:
    """The survivors at the end of each class, from a line through the logarithms of the means of its neighbours."""
    hazards = -np.diff(np.log(mean_alive)) / ((widths[:-1] + widths[1:]) / 2)
    hazards = np.nan_to_num(hazards, nan=0.0, posinf=50.0)
    # Infants die early in their class, so its mean says little about its end.
    hazards[:, 0] = np.minimum(hazards[:, 0], np.maximum(2 * hazards[:, 1], hazards[:, 0] / 2))
    inner = np.minimum(mean_alive[:, 1:] / mean_survival(hazards * widths[1:]), mean_alive[:, :-1])
    # The hazard is taken to rise into the last closed class as it did before.
    rise = np.clip(np.nan_to_num(hazards[:, -1:] / hazards[:, -2:-1], nan=1.0), 1, 2)
    last = hazards[:, -1:] * rise * widths[-1]
    return np.hstack([inner, mean_alive[:, -1:] * np.exp(-last) / mean_survival(last)])
