"""Both sexes back to back, by age or by years left."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.palette import BLUE, INK, ORANGE
from matpop._base.units import plural
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.plot.canvas import axes
from matpop.plot.style import (
    PLAIN,
    SEQUENTIAL,
    finish,
    is_wide,
    legend,
    member_colors,
    member_key,
    scale_amounts,
    whole_ticks,
)
from matpop.projection import CohortProjection
from matpop.projection.cohorts.result import left_by_age
from matpop.schedules.grid import age_text

_MULTIPLES = {1e9: "Billions", 1e6: "Millions", 1e3: "Thousands", 1.0: "People"}


def both_sexes(
    result: CohortProjection,
    ax: Axes | None,
    year: float | None,
    outline: float | None,
    basis: str | None,
    unit: str | None,
) -> Axes:
    """By age if ``basis`` is None; else by years left, shaded by age."""
    if result.labels is not None:
        raise InputError(
            f"This draws one place, and there are {len(result.labels)}; choose it with "
            f"result.of({result.labels.tolist()[0]!r})."
        )
    year, step, size = result.years[-1] if year is None else year, result.ages[1], len(result.ages)
    edges, unit = step * np.arange(size + 1), unit or plural(result.time_unit)
    firsts = _band_starts(size)
    bands = np.searchsorted(firsts, np.arange(size), side="right") - 1 == np.arange(len(firsts))[:, None]

    def layers(when: float) -> FloatArray:
        """People for each unit of age, by layer, sex and class."""
        counts = (
            result.population(when).to_numpy().T[None]
            if basis is None
            else left_by_age(result, when, basis, 1.0 * bands)[:, 0]
        )
        return np.asarray(counts * result.scale / step)

    shown, before = layers(year), None if outline is None else layers(outline).sum(axis=0)
    widest = max(shown.sum(axis=0).max(), 0 if before is None else before.max()) or 1.0
    multiple = next((each for each in _MULTIPLES if widest >= 2 * each), 1.0)
    ax = axes(ax, 6.6, 4.4)
    entries: list[Any] = []
    ends = [f" to {age_text(age)}" for age in result.ages[firsts[1:]]] + ["+"]
    for sex, (sign, ink, name) in enumerate([(1, BLUE, "Females"), (-1, ORANGE, "Males")]):
        inks = [ink] if basis is None else colormaps[SEQUENTIAL](np.linspace(0.9, 0.1, len(shown)))
        reached = sign * np.pad(shown[:, sex].cumsum(axis=0), ((1, 0), (0, 0))) / multiple
        for at, color in enumerate(inks):
            bars = ax.stairs(
                reached[at + 1],
                edges,
                baseline=reached[at],
                orientation="horizontal",
                fill=True,
                color=color,
                linewidth=0,
            )
            entries += [(bars, f"age {age_text(result.ages[firsts[at]])}{ends[at]}")] * (basis is not None and sex == 0)
        if before is not None:
            line = ax.stairs(sign * before[sex] / multiple, edges, orientation="horizontal", color=INK, linewidth=1)
            entries += [(line, f"{outline:g}")] * sex
        ax.text(0.5 + 0.48 * sign, 0.98, name, transform=ax.transAxes, ha="right" if sign > 0 else "left", va="top")
    ax.axvline(0, color="white", linewidth=0.8)
    ax.set(xlim=(-1.05 * widest / multiple, 1.05 * widest / multiple), ylim=(0, edges[-1]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,.10g}"))
    ax.set_title(f"{year:g}" + f", by {basis}" * (basis is not None), fontsize=11, **PLAIN)
    if entries:
        legend(ax, entries)
    amount = _MULTIPLES[multiple] + " of people" * (multiple > 1)
    return finish(
        ax,
        f"{amount} (per {unit.removesuffix('s')})",
        f"Age ({unit})" if basis is None else f"{unit.capitalize()} left",
    )


def _band_starts(size: int) -> IntArray:
    """The first class of each band of age. A last band that would be a sliver joins the one before."""
    firsts = spread(size, 6)
    is_sliver = len(firsts) > 2 and size - firsts[-1] <= 0.6 * firsts[1]
    return firsts[:-1] if is_sliver else firsts


def totals(result: CohortProjection, ax: Axes | None, log: bool | None) -> Axes:
    """The population by calendar year, with a line for each place."""
    table = pd.DataFrame(result.total) * result.scale
    multiple = next((each for each in _MULTIPLES if table.to_numpy().max() >= 2 * each), 1.0)
    ax = axes(ax, 6.0 if result.labels is None else 7.0)
    sizes = table.to_numpy() / multiple
    ax.set_prop_cycle(color=list(member_colors(table.columns)))
    member_key([ax], ax.plot(table.index, sizes), table.columns)
    scale_amounts(ax, sizes, is_wide(sizes) if log is None else log)
    whole_ticks(ax, table.index)
    ax.margins(x=0)
    return finish(ax, "Year", _MULTIPLES[multiple] + " of people" * (multiple > 1))
