"""Typical ages at death, among those who reach ``age``. These are ages, not times left."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember, any_along, quiet
from matpop._base.checks import number
from matpop._base.problems import Computed
from matpop._base.stacks import record_of, require_type
from matpop.errors import InputError
from matpop.measures.curves import AtAges, survival_curve
from matpop.measures.registry import register
from matpop.numerics.within_class import share_between, tilt, time_leaving
from matpop.schedules import LifeTable
from matpop.schedules.grid import class_of
from matpop.schedules.records import TableRecord

# Classes whose deaths differ by less than this share tie, so that rounding does not choose between them.
_TIE = 1e-11


@quiet
def age_at_hazard(table: LifeTable, age: ArrayLike | None, hazard: float) -> Computed:
    at = AtAges(record_of(table), age)
    curve = at.curve()
    unbounded = curve.age_at_hazard(curve.cumulative_hazard[:, at.columns] + hazard)
    return at.result(_within_life(at.table, at.ages.ravel(), unbounded))


def _within_life(table: TableRecord, given: FloatArray, found: FloatArray) -> FloatArray:
    """A constant hazard never empties a class. In one that nobody outlives, deaths are spread as its ax says."""
    members, last = np.arange(table.count), (table.px == 0).argmax(axis=1)
    has_end = ~table.is_open | (last < len(table.ages) - 1)
    start, width = table.ages[last, None], table.widths[last, None]
    is_inside = has_end[:, None] & (found > start)
    if not is_inside.any():
        return found
    z, entered = tilt(np.minimum(table.ax[members, last, None] / width, 1.0)), np.maximum(given, start)
    surviving = np.exp(-table.mx[members, last, None] * (found - entered))
    share_left = surviving * share_between(z, (entered - start) / width, np.ones(found.shape))
    return np.where(is_inside, start + width * time_leaving(z, share_left), found)


def age_at_death_quantile(table: LifeTable, share: float, age: ArrayLike | None = None) -> PerMember:
    """The exact age by which ``share`` of those alive at ``age`` have died.

    Examples
    --------
    >>> round(mp.measures.age_at_death_quantile(mp.LifeTable.from_lx([1, 0.5, 0.25, 0.1]), 0.75), 9)
    2.0
    """
    require_type(table, LifeTable, "table")
    if number(share, "share", low=0, high=1) in (0, 1):
        raise InputError(f"share is {share:g}; it must lie strictly between 0 and 1.")
    return age_at_hazard(table, age, -np.log1p(-share)).deliver(record_of(table).members, "The quantile")


@register(of="life_table", kind="pace", vectorized=True)
def median_age_at_death(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The exact age by which half have died.

    Examples
    --------
    >>> round(mp.measures.median_age_at_death(mp.LifeTable.from_lx([1, 0.8, 0.5, 0.1])), 9)
    2.0
    """
    return age_at_hazard(table, age, np.log(2))


@register(of="life_table", kind="pace", citation="Ullrich, Schmertmann & Rau 2022", vectorized=True)
def unit_hazard_age(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The exact age at which the cumulative hazard reaches 1, and 36.8% remain.

    Examples
    --------
    >>> round(mp.measures.unit_hazard_age(mp.LifeTable.from_mx([0.5, 0.25])), 9)
    3.0
    """
    return age_at_hazard(table, age, 1.0)


@register(of="life_table", kind="pace", citation="Kannisto 2001", vectorized=True)
def modal_age_at_death(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The age at which deaths are commonest, leaving aside those of early life.

    It is the top of the parabola through the class with the most deaths per unit of time and its two
    neighbours. Early life lasts until the hazard is lowest, among the ages that a tenth or more reach.
    Where deaths have no peak after that, all ages count, so a constant hazard has its mode at ``age``.

    Examples
    --------
    >>> round(mp.measures.modal_age_at_death(mp.LifeTable.from_lx([100, 60, 55, 40, 15, 0])), 9)
    3.5
    """
    deaths = record_of(table)
    at, curve = AtAges(deaths, age), survival_curve(deaths)
    members, widths, size = np.arange(deaths.members.count)[:, None], deaths.widths, len(deaths.ages)
    dying = deaths.qx.copy()
    dying[:, -1] = np.where(deaths.is_open, -np.expm1(-deaths.mx[:, -1] * widths[-1]), 1.0)
    density = np.log(dying / widths) - curve.cumulative_hazard

    # For each class, the one with the most deaths from there on.
    is_record = density + _TIE >= np.maximum.accumulate(density[:, ::-1], axis=1)[:, ::-1]
    best = np.minimum.accumulate(np.where(is_record, np.arange(size), size - 1)[:, ::-1], axis=1)[:, ::-1]
    safest = np.where(deaths.lx >= 0.1, curve.hazard, np.inf).argmin(axis=1)[:, None]
    ages = at.ages.ravel()
    first = class_of(ages, deaths.ages)
    has_peak = best[members, safest] > safest
    peak = best[members, np.where(has_peak, np.maximum(first, safest), first)]

    around = np.clip(peak + np.array([-1, 0, 1])[:, None, None], 0, size - 1)
    heights = np.exp(density[members, around] - density[members, peak])
    middles = (deaths.ages + widths / 2)[around]
    # With no class before it, or a higher one, the peak is at the edge; one that nobody outlives has none after it.
    rises = (peak > 0) & (heights[0] <= 1 + _TIE)
    is_last = rises & (deaths.px[members, peak] == 0)
    modes = np.where(
        is_last, (deaths.ages + deaths.ax)[members, peak], np.where(rises, _vertex(middles, heights), deaths.ages[peak])
    )
    is_hidden = is_last & (peak == size - 1) & deaths.is_open[:, None]
    result = at.result(np.where(is_hidden, np.nan, np.maximum(modes, ages)))
    return result.noting(
        any_along(is_hidden), "deaths are still rising where the open class starts, so their peak is not seen"
    )


def _vertex(x: FloatArray, y: FloatArray) -> FloatArray:
    rise, fall = (y[1] - y[0]) / (x[1] - x[0]), (y[1] - y[2]) / (x[2] - x[1])
    return np.where(rise + fall > 0, (x[0] + x[1]) / 2 + (x[2] - x[0]) / 2 * rise / (rise + fall), x[1])
