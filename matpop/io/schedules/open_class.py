"""The life that is left at a table's last age: the file's own, or else what a law gives."""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop.io.schedules.redundancy import radix_of, resolution
from matpop.schedules.grid import age_text
from matpop.schedules.records import TableRecord

# A last class that is not marked as open may end a cohort's life, as in ecology. It is taken for a table that was
# cut off only from this age on, after a steady rise in the hazard, and if life expectancy changes by this share.
_OLD_AGE, _STEADY, _MATERIAL = 60.0, 0.97, 0.005
# A smaller share of life expectancy than this is worth neither a law nor a warning.
_NEGLIGIBLE = 0.001


@quiet
def stated_life_left(columns: dict[str, FloatArray], table: TableRecord, is_open: bool) -> tuple[FloatArray, str]:
    """By the file's ex, Tx, Lx or mx, or NaN; and the column's name. ``table`` is right before its last class."""
    left, source = np.full(table.count, np.nan), ""
    for name in ("mx", "Lx", "Tx", "ex"):
        if name not in columns:
            continue
        last = columns[name][:, -1]
        stated = last if name == "ex" else 1 / last if name == "mx" else last / _last_survivors(columns, name, table)
        if name in ("mx", "Lx") and not is_open:
            # These are of the class alone, which is all of the remaining life only if everyone dies in it.
            all_die = columns["qx"][:, -1] == 1 if "qx" in columns else False
            stated = np.where(all_die | (name == "Lx") & (stated > 1.02 * table.widths[-1]), stated, np.nan)
        if (known := np.isfinite(stated) & (stated > 0)).any():
            left, source = np.where(known, stated, left), name
    return left, source


def _last_survivors(columns: dict[str, FloatArray], name: str, table: TableRecord) -> FloatArray:
    """The survivors to the last age, on the radix of Lx or Tx; NaN if the column has too few digits there."""
    years = columns[name]
    survivors = table.lx[:, -1] * radix_of(columns, name, table.qx, table.widths)[0]
    return np.where(years[:, -1] > 3 * np.minimum(resolution(years)[:, -1], 1), survivors, np.nan)


class Closure(NamedTuple):
    #: The life left at the last age; NaN where the table stays as it is.
    left: FloatArray
    warning: str | None


@quiet
def closure(table: TableRecord, unknown: BoolArray, is_open: bool) -> Closure:
    """Carry a rising hazard on by Gompertz's law, in the members whose last class is ``unknown``."""
    if not unknown.any() or not (is_open or table.ages[-1] >= _OLD_AGE):
        return Closure(np.full(table.count, np.nan), None)
    by_law, steadiness = _gompertz_life_left(table)
    reaching, expectancy, present = table.lx[:, -1], table.ex[:, 0], table.ex[:, -1]
    if is_open:
        doubtful = unknown & (reaching * present > _NEGLIGIBLE * expectancy)
    else:
        changes = reaching * np.abs(by_law - present) > _MATERIAL * expectancy
        doubtful = unknown & (steadiness > _STEADY) & changes
    left = np.where(doubtful, by_law, np.nan)
    if not doubtful.any():
        return Closure(left, None)
    tail = reaching * np.where(np.isnan(left), present, left)
    share = (tail / (expectancy - reaching * present + tail))[doubtful].max()
    rising, level = "the rising hazard is carried on by Gompertz's law", "the last hazard is carried on"
    is_level = np.isnan(left[doubtful])
    how = level if is_level.all() else f"{rising} (or else {level})" if is_level.any() else rising
    return Closure(
        left,
        f"nothing fixes the life that is left at age {age_text(table.ages[-1])}{table.members.among(doubtful)}, so "
        f"{how}. {'Up to ' if doubtful.sum() > 1 else ''}{share:.{0 if share >= 0.1 else 1}%} of life expectancy at "
        f"age {age_text(table.ages[0])} rests on that. To fix it, add a column ex with a value for the last age.",
    )


def _gompertz_life_left(table: TableRecord) -> tuple[FloatArray, FloatArray]:
    """By a line through the log hazards of the oldest classes, or NaN if they do not rise; and their correlation."""
    from scipy.special import exp1

    ages, widths = table.ages[:-1], table.widths[:-1]
    count = max(int((ages >= 0.8 * table.ages[-1]).sum()), 3)
    times = (ages + widths / 2 - table.ages[-1])[-count:]
    logs = np.log(-np.log(table.px[:, :-1]) / widths)[:, -count:]
    used = np.isfinite(logs)
    number = used.sum(axis=1, keepdims=True)
    mean_time, mean_log = (np.where(used, each, 0).sum(axis=1, keepdims=True) / number for each in (times, logs))
    across, up = np.where(used, times - mean_time, 0), np.where(used, logs - mean_log, 0)
    slope = (across * up).sum(axis=1) / (across**2).sum(axis=1)
    correlation = slope * np.sqrt((across**2).sum(axis=1) / (up**2).sum(axis=1))
    # The mean hazard of a class is a little above that at its middle.
    half_rise = slope * widths[-count:].mean() / 2 if len(widths) else slope
    hazard = np.exp(mean_log[:, 0] - slope * mean_time[:, 0]) * half_rise / np.sinh(half_rise)
    left = np.exp(hazard / slope) * exp1(hazard / slope) / slope
    rises = (number[:, 0] >= 3) & (correlation > 0.8) & np.isfinite(left) & (left > 0)
    return np.where(rises, left, np.nan), correlation
