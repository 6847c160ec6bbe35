"""Pictures of populations over time."""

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
from matpop.plot.style import (
    BESIDE,
    color_bar,
    colors,
    finish,
    index_name,
    individuals,
    legend,
    shades_of_time,
    unit_of,
)
from matpop.projection import Simulation, Trajectory
from matpop.projection.experiments import BASELINE
from matpop.projection.trajectory import members_of

_MOST_LINES = 8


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
    result: Trajectory | Simulation | pd.DataFrame,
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

    Examples
    --------
    >>> changes = {"more eggs": mp.Change("fertility", scale=2)}
    >>> ax = mp.plot.scenarios(mp.experiment(mp.datasets.loggerhead(), 10_000, 40, changes))
    """
    groups = _by_scenario(table, "total")
    ax, entries, column = axes(ax, 7.0), [], "median" if "median" in table else "total"
    for name, rows, ink in groups:
        entries.append((ax.plot(rows["time"], rows[column], "--" if name == BASELINE else "-", color=ink)[0], name))
        if column == "median":
            ax.fill_between(rows["time"], rows["lower"], rows["upper"], color=ink, alpha=0.12, linewidth=0)
    legend(ax, entries, "Median, and 95% of runs" if column == "median" else None, **BESIDE)
    return _sizes(ax, table[column], log, unit, table)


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
        groups, columns = [("", table.reset_index(), VERMILLION)], ["probability", "lower", "upper"]
    else:
        groups, columns = _by_scenario(table, "extinction"), ["extinction", "extinction_lower", "extinction_upper"]
    ax, entries = axes(ax, 7.0 if len(groups) > 1 else 6.0), []
    for name, rows, ink in groups:
        entries.append((ax.plot(rows["time"], rows[columns[0]], color=ink)[0], name))
        ax.fill_between(rows["time"], rows[columns[1]], rows[columns[2]], color=ink, alpha=0.2, linewidth=0)
    if len(groups) > 1:
        legend(ax, entries, **BESIDE)
    ax.margins(x=0)
    ax.set_ylim(0, min(1.02, max(ax.get_ylim()[1], 0.05)))
    below = (
        f" (fewer than {table.attrs['threshold'] * table.attrs.get('scale', 1):,.10g})"
        if "threshold" in table.attrs
        else ""
    )
    return finish(ax, f"Time ({unit_of(unit, table)})", f"Probability of extinction{below}")
