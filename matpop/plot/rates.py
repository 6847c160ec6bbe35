"""Survivorship, death rates and fertility by age."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matpop._base.palette import SERIES
from matpop._base.stacks import record_of
from matpop.measures.table import shared
from matpop.plot.canvas import drawing, new_figure
from matpop.plot.style import finish, is_wide, member_colors, member_key, scale_amounts, unit_of
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.records import FertilityRecord, TableRecord


@drawing
def schedules(
    life_table: LifeTable | None = None, fertility: Fertility | None = None, *, unit: str | None = None
) -> Figure:
    """Panels of survivorship, death rates and fertility, with a line for each member.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> figure = mp.plot.schedules(usa.life_table, usa.fertility)
    """
    given, members = shared(life_table, fertility)
    unit = unit_of(unit, *given.values())
    count = 2 * ("life_table" in given) + ("fertility" in given)
    figure = new_figure(3.1 * count + 0.9 + 1.0 * (members.count > 1), 3.4)
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    inks = member_colors(members.index)
    lines = []
    if "life_table" in given:
        lines = draw_survivorship(panels[0], record_of(given["life_table"]), inks, unit)
        _draw_death_rates(panels[1], record_of(given["life_table"]), inks, unit)
    if "fertility" in given:
        lines = draw_fertility(panels[-1], record_of(given["fertility"]), inks, unit)
    member_key(panels, lines, members.index)
    return figure


def _lines(ax: Axes, x: Any, rows: Any, inks: Any, **style: Any) -> list[Any]:
    ax.set_prop_cycle(color=list(inks))
    return ax.plot(x, rows.T, linewidth=1.6 if len(rows) <= len(SERIES) else 0.6, **style)


def draw_survivorship(ax: Axes, table: TableRecord, inks: Any, unit: str) -> list[Any]:
    lines = _lines(ax, table.ages, table.lx, inks, marker="o" if len(table.ages) < 15 else "", markersize=3)
    finish(ax, f"Age ({unit})", "Share surviving").set_ylim(-0.02, 1.03)
    return lines


def _draw_death_rates(ax: Axes, table: TableRecord, inks: Any, unit: str) -> None:
    rates = np.where(table.unreached, np.nan, table.mx)
    _lines(ax, table.ages + table.widths / 2, rates, inks, marker="o" if len(table.ages) < 15 else "", markersize=3)
    finish(ax, f"Age ({unit})", f"Death rate (per {unit.removesuffix('s')})")
    scale_amounts(ax, rates, is_wide(rates))


def draw_fertility(ax: Axes, fertility: FertilityRecord, inks: Any, unit: str) -> list[Any]:
    if fertility.is_pulse:
        lines = _lines(ax, fertility.ages, fertility.rates, inks, marker="o", markersize=3)
    else:
        lines = _lines(
            ax, fertility.edges, np.pad(fertility.rates, ((0, 0), (0, 1)), "edge"), inks, drawstyle="steps-post"
        )
    per = "pulse" if fertility.is_pulse else unit.removesuffix("s")
    finish(ax, f"Age ({unit})", f"Births per female (per {per})")
    scale_amounts(ax, fertility.rates, log=False)
    return lines
