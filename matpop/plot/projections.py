"""Pictures of populations over time."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from matpop._base.members import label_text
from matpop._base.palette import BLUE, GREY, INK, SERIES, VERMILLION
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.plot.canvas import axes
from matpop.plot.sexes import totals
from matpop.plot.style import (
    BESIDE,
    color_bar,
    colors,
    finish,
    index_name,
    individuals,
    legend,
    name_ticks,
    shades_of_time,
    unit_of,
)
from matpop.projection import CohortProjection, Simulation, Trajectory
from matpop.projection.options import BASELINE
from matpop.projection.trajectory import members_of

_MOST_LINES, _MOST_BANDS = 8, 3


def _sizes(ax: Axes, values: Any, log: bool | None, unit: str | None, source: object) -> Axes:
    """The axes of a population over time; logarithmic by default where sizes span more than a factor of 100."""
    shown = np.asarray(values, dtype=float)
    shown = shown[np.isfinite(shown) & (shown > 0)]
    if len(shown) and (shown.max() / 100 > shown.min() if log is None else log):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    ax.margins(x=0)
    return finish(ax, f"Time ({unit_of(unit, source)})", individuals(source))


def projection(
    result: Trajectory | Simulation | CohortProjection | pd.DataFrame,
    ax: Axes | None = None,
    *,
    by_stage: bool = False,
    log: bool | None = None,
    unit: str | None = None,
) -> Axes:
    """The total over time, with a line for each member of a stack.

    A simulation is drawn by :func:`fan`, and an experiment by :func:`scenarios`.

    Parameters
    ----------
    by_stage
        Also draw each stage, or a few bands of them if there are many.
    log
        Whether sizes are on a logarithmic scale; by default, if they span more than a factor of 100.

    Examples
    --------
    >>> ax = mp.plot.projection(mp.project(mp.datasets.killer_whale(), [20, 0, 0, 0], 50), by_stage=True)
    """
    if isinstance(result, CohortProjection):
        return totals(result, ax, log)
    if isinstance(result, Simulation | pd.DataFrame):
        return (
            fan(result, ax, log=log, unit=unit)
            if isinstance(result, Simulation)
            else scenarios(result, ax, log=log, unit=unit)
        )
    require_type(result, Trajectory, "result")
    members, logs, unit = members_of(result), np.atleast_2d(result.log_total), unit_of(unit, result)
    if by_stage and not members.single:
        raise InputError("by_stage needs the projection of one model, and this is of a stack.")
    ax = axes(ax, 7.0 if by_stage or not members.single else 6.0)
    if np.abs(logs[np.isfinite(logs)]).max(initial=0) > 500:  # No axis can hold the counts themselves.
        ax.plot(result.times, logs.T / np.log(10), color=BLUE)
        return finish(ax, f"Time ({unit})", f"{individuals(result)} (log10)")
    lines, names = np.atleast_2d(result.total), [label_text(label) for label in members.index]
    shades = shades_of_time(members.index) if members.labelled else None
    inks = colors(len(lines)) if shades is None else shades[1]
    if by_stage:
        firsts = spread(len(result.stages), _MOST_LINES - 1)
        lasts = [*(firsts[1:] - 1), len(result.stages) - 1]
        names = [
            "total",
            *(
                result.stages[a] + (f" to {result.stages[b]}" if b > a else "")
                for a, b in zip(firsts, lasts, strict=True)
            ),
        ]
        lines, inks = np.vstack([lines, np.add.reduceat(result.counts, firsts, axis=1).T]), [INK, *SERIES[:-1], GREY]
    ax.set_prop_cycle(color=list(inks))
    drawn = ax.plot(result.times, lines.T, linewidth=1.6 if len(lines) <= _MOST_LINES else 0.7)
    if shades is not None:
        color_bar(ax, shades[0], index_name(members.index))
    elif 1 < len(lines) <= 12:
        legend(ax, list(zip(drawn, names, strict=True)), **BESIDE)
    return _sizes(ax, lines[:, [0, -1]], log, unit, result)


def fan(
    simulation: Simulation, ax: Axes | None = None, *, paths: int = 0, log: bool | None = None, unit: str | None = None
) -> Axes:
    """The median total, within the bands that hold 50% and 95% of replicates; and the first ``paths`` of them.

    Examples
    --------
    >>> runs = mp.simulate(mp.datasets.killer_whale(), 40, 50, replicates=500, demographic=True, seed=1)
    >>> ax = mp.plot.fan(runs, paths=5)
    """
    require_type(simulation, Simulation, "simulation")
    ax, bands = axes(ax, 7.0), simulation.quantiles().to_numpy().T
    entries: list[Any] = [(ax.plot(simulation.times, bands[2], color=BLUE, linewidth=2, zorder=3)[0], "median")]
    for outer, opacity, name in (1, 0.35, "50% of runs"), (0, 0.15, "95% of runs"):
        entries.append(
            (
                ax.fill_between(
                    simulation.times, bands[outer], bands[-1 - outer], color=BLUE, alpha=opacity, linewidth=0
                ),
                name,
            )
        )
    if paths:
        entries.append(
            (
                ax.plot(simulation.times, simulation.totals[:paths].T, color=INK, linewidth=0.5, alpha=0.6)[0],
                "single runs",
            )
        )
    legend(ax, entries, **BESIDE)
    return _sizes(ax, bands, log, unit, simulation)


def _by_scenario(table: pd.DataFrame, needed: str) -> list[tuple[str, pd.DataFrame, Any]]:
    if not isinstance(table, pd.DataFrame) or not {"scenario", "time", needed} <= set(table):
        raise InputError(f"Expected a table from experiment, with the columns scenario, time and {needed}.")
    groups = dict(iter(table.groupby("scenario", sort=False)))
    inks = iter([*SERIES[:-1], GREY] if len(groups) <= len(SERIES) + 1 else colors(len(groups)))
    return [(str(name), rows, INK if name == BASELINE else next(inks)) for name, rows in groups.items()]


def scenarios(table: pd.DataFrame, ax: Axes | None = None, *, log: bool | None = None, unit: str | None = None) -> Axes:
    """The totals of an experiment, with a line for each scenario; if it was simulated, medians in 95% bands.

    Past three scenarios, the bands give way to the range of each at the end. A summary is drawn as each scenario's risk
    and minimum, in the order of their ranks.

    Examples
    --------
    >>> changes = {"more eggs": mp.Change("fertility", scale=2)}
    >>> ax = mp.plot.scenarios(mp.experiment(mp.datasets.loggerhead(), 10_000, 40, changes))
    """
    if isinstance(table, pd.DataFrame) and "rank" in table:
        return _ranking(table, ax)
    groups = _by_scenario(table, "total")
    ax, entries, column = axes(ax, 7.0), [], "median" if "median" in table else "total"
    has_bands, end = len(groups) <= _MOST_BANDS, table["time"].max()
    for at, (name, rows, ink) in enumerate(groups):
        entries.append((ax.plot(rows["time"], rows[column], "--" if name == BASELINE else "-", color=ink)[0], name))
        if column == "median" and has_bands:
            ax.fill_between(rows["time"], rows["lower"], rows["upper"], color=ink, alpha=0.12, linewidth=0)
        elif column == "median":
            place, last = end * (1.03 + 0.02 * at), rows.iloc[-1]
            ax.plot([place] * 3, last[["lower", "median", "upper"]], "-o", color=ink, markevery=[1], markersize=4)
    title = "Median, and 95% of runs" + "\nat the end" * (not has_bands)
    legend(ax, entries, title if column == "median" else None, **BESIDE)
    _sizes(ax, table[column], log, unit, table)
    if column == "median" and not has_bands:
        ax.set_xticks([tick for tick in ax.get_xticks() if 0 <= tick <= end])
        ax.set_xlim(0, end * (1.04 + 0.02 * len(groups)))
    return ax


def _ranking(summary: pd.DataFrame, ax: Axes | None) -> Axes:
    ranked = summary.sort_values("rank", kind="stable")
    ax, places = axes(ax, 6.6, 1.3 + 0.4 * len(ranked)), np.arange(len(ranked))
    inks = [GREY if name == BASELINE else BLUE for name in ranked.index]
    ax.barh(places, ranked["extinction"], 0.6, color=inks)
    reach = ranked.get("extinction_upper", ranked["extinction"])
    ax.hlines(places, ranked.get("extinction_lower", reach), reach, color=INK, linewidth=1.2)
    minima = ranked["minimum"] * summary.attrs.get("scale", 1)  # In individuals, as the threshold is shown.
    for place, end, risk, minimum in zip(places, reach, ranked["extinction"], minima, strict=True):
        text = f"{risk:.1%}; minimum {minimum:,.{0 if minimum >= 100 else 1}f}"
        ax.annotate(text, (end, place), (5, 0), textcoords="offset points", va="center", fontsize=9)
    name_ticks(ax, "y", [label_text(name) for name in ranked.index])
    ax.set(xlim=(0, 1.5 * max(reach.max(), 0.05)), ylim=(len(ranked) - 0.4, -0.6))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1.0, ax.get_xlim()[1]) + 1e-9])
    return finish(ax, _risk_label(summary), "Scenario")


def _risk_label(table: pd.DataFrame) -> str:
    if "threshold" not in table.attrs:
        return "Probability of extinction"
    return f"Probability of extinction (fewer than {table.attrs['threshold'] * table.attrs.get('scale', 1):,.10g})"


def extinction(
    result: pd.DataFrame | Simulation, ax: Axes | None = None, *, threshold: float = 1.0, unit: str | None = None
) -> Axes:
    """The risk of extinction with its interval: from ``quasi_extinction``, a simulation or an experiment.

    ``threshold`` applies to a simulation; a table has its own.

    Examples
    --------
    >>> risk = mp.quasi_extinction(mp.datasets.killer_whale(), 4, 100, replicates=500, demographic=True, seed=1)
    >>> ax = mp.plot.extinction(risk)
    """
    table = result.extinction(threshold) if isinstance(result, Simulation) else result
    if isinstance(table, pd.DataFrame) and "probability" in table:
        groups, columns = [("whole population", table.reset_index(), VERMILLION)], ["probability", "lower", "upper"]
    else:
        groups, columns = _by_scenario(table, "extinction"), ["extinction", "extinction_lower", "extinction_upper"]
    ax, entries = axes(ax, 7.0), []
    for name, rows, ink in groups:
        entries.append((ax.plot(rows["time"], rows[columns[0]], color=ink, clip_on=False, zorder=3)[0], name))
        ax.fill_between(rows["time"], rows[columns[1]], rows[columns[2]], color=ink, alpha=0.2, linewidth=0)
    by_patch = table.filter(regex="^probability_").items()
    for (heading, risk), ink in zip(by_patch, itertools.cycle([BLUE, *SERIES[2:]])):
        entries.append((ax.plot(risk, color=ink, linewidth=1.1)[0], str(heading).removeprefix("probability_")))
    legend(ax, entries, "With 95% intervals", **BESIDE)
    ax.margins(x=0)
    ax.set_ylim(0, min(1.02, max(ax.get_ylim()[1], 0.05)))
    return finish(ax, f"Time ({unit_of(unit, table)})", _risk_label(table))
