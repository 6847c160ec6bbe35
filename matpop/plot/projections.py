"""Pictures of populations over time."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from matpop._base.arrays import IntArray
from matpop._base.members import label_text
from matpop._base.palette import BLUE, GREY, INK, SERIES, VERMILLION
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.models.description import Description
from matpop.plot.canvas import axes, drawing
from matpop.plot.sexes import totals
from matpop.plot.style import (
    MOST_NAMED,
    capitalized,
    class_word,
    colors,
    finish,
    individuals,
    is_wide,
    legend,
    member_colors,
    member_key,
    name_ticks,
    note,
    scale_amounts,
    unit_of,
    whole_ticks,
)
from matpop.projection import CohortProjection, Simulation, Trajectory
from matpop.projection.options import BASELINE
from matpop.projection.trajectory import description_of, members_of
from matpop.schedules.grid import age_text

_MOST_STAGES, _MOST_AGE_BANDS, _MOST_BANDS = 15, 6, 3


def _sizes(ax: Axes, times: Any, values: Any, log: bool, unit: str | None, source: object) -> Axes:
    """The axes of a population over time."""
    ax.margins(x=0)
    whole_ticks(ax, times)
    scale_amounts(ax, values, log)
    return finish(ax, f"Time ({unit_of(unit, source)})", individuals(source))


@drawing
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
        Whether sizes are on a logarithmic scale; by default, if the totals, or the peaks of the stages, span more
        than a factor of 100. Where a size is 0, the foot of the scale is linear, so that it is seen.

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
    is_huge = np.abs(logs[np.isfinite(logs)]).max(initial=0) > 500  # No axis can hold the counts themselves.
    lines = logs / np.log(10) if is_huge else np.atleast_2d(result.total)
    needs_log = is_wide(lines)
    if by_stage and not is_huge:
        classes = description_of(result)
        firsts, names = _bands(classes)
        lines = np.vstack([lines, np.add.reduceat(result.counts, firsts, axis=1).T])
        needs_log |= classes.classified_by == "stage" and is_wide(lines.max(axis=1))
        ax.set_prop_cycle(color=[INK, *colors(len(SERIES) + len(names))])
        drawn = ax.plot(result.times, lines.T, linewidth=1.4)
        drawn[0].set(linewidth=2.2, zorder=1.9)
        legend(ax, list(zip(drawn, ["total", *names], strict=True)), capitalized(class_word(classes, unit)))
    else:
        ax.set_prop_cycle(color=list(member_colors(members.index)))
        member_key(
            [ax], ax.plot(result.times, lines.T, linewidth=1.6 if len(lines) <= MOST_NAMED else 0.7), members.index
        )
    if is_huge:
        return finish(ax, f"Time ({unit})", f"{individuals(result)} (log10)")
    return _sizes(ax, result.times, lines, needs_log if log is None else log, unit, result)


def _bands(classes: Description) -> tuple[IntArray, list[str]]:
    """The first stage of each line, and the line's name."""
    stages, is_timed = classes.stages, classes.classified_by != "stage" and not classes.patches
    if len(stages) <= (_MOST_AGE_BANDS + 2 if is_timed else _MOST_STAGES):
        return np.arange(len(stages)), list(stages)
    if classes.patches and all((np.diff(each) == 1).all() for each in classes.patch_positions.values()):
        starts = {int(each[0]): name for name, each in classes.patch_positions.items()}
        return np.array(sorted(starts)), [f"{starts[first]}, all stages" for first in sorted(starts)]
    firsts = spread(len(stages), _MOST_AGE_BANDS)
    if is_timed:
        ages = [age_text(age) for age in classes.ages[firsts]]
        return firsts, [*(f"{start} to {stop}" for start, stop in itertools.pairwise(ages)), f"{ages[-1]}+"]
    lasts = [*(firsts[1:] - 1), len(stages) - 1]
    return firsts, [stages[a] + f" to {stages[b]}" * int(b > a) for a, b in zip(firsts, lasts, strict=True)]


@drawing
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
    legend(ax, entries)
    log = is_wide([bands[2], bands[-1]]) if log is None else log
    return _sizes(ax, simulation.times, np.vstack([bands, simulation.totals[:paths]]), log, unit, simulation)


def _by_scenario(table: pd.DataFrame, needed: str) -> list[tuple[str, pd.DataFrame, Any]]:
    if not isinstance(table, pd.DataFrame) or not {"scenario", "time", needed} <= set(table):
        raise InputError(f"Expected a table from experiment, with the columns scenario, time and {needed}.")
    groups = dict(iter(table.groupby("scenario", sort=False)))
    inks = iter(colors(len(SERIES) + len(groups)))
    return [(str(name), rows, INK if name == BASELINE else next(inks)) for name, rows in groups.items()]


@drawing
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
    legend(ax, entries, title if column == "median" else None)
    shown = table[["lower", "median", "upper"] if column == "median" else [column]]
    _sizes(ax, table["time"], shown, is_wide(table[column]) if log is None else log, unit, table)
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
    name_ticks(ax, "y", [label_text(name) for name in ranked.index], len(ranked))
    ax.set(xlim=(0, 1.5 * max(reach.max(), 0.05)), ylim=(len(ranked) - 0.4, -0.6))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1.0, ax.get_xlim()[1]) + 1e-9])
    return finish(ax, _risk_label(summary), "Scenario")


def _risk_label(table: pd.DataFrame) -> str:
    if "threshold" not in table.attrs:
        return "Probability of extinction"
    return f"Probability of extinction (fewer than {table.attrs['threshold'] * table.attrs.get('scale', 1):,.10g})"


@drawing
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
    ax, entries, opacity = axes(ax, 7.0), [], 0.2 if len(groups) <= _MOST_BANDS else 0.1
    for name, rows, ink in groups:
        entries.append((ax.plot(rows["time"], rows[columns[0]], color=ink, clip_on=False, zorder=3)[0], name))
        ax.fill_between(rows["time"], rows[columns[1]], rows[columns[2]], color=ink, alpha=opacity, linewidth=0)
    by_patch = table.filter(regex="^probability_").items()
    for (heading, risk), ink in zip(
        by_patch, (ink for ink in colors(len(SERIES) + table.shape[1]) if ink != VERMILLION), strict=False
    ):
        entries.append((ax.plot(risk, color=ink, linewidth=1.1)[0], str(heading).removeprefix("probability_")))
    legend(ax, entries, "With 95% intervals")
    if len(groups) > 1 and (safe := sum(rows[columns[0]].max() == 0 for _, rows, _ in groups)) > 1:
        note(ax, f"{safe} of the {len(groups)} lines lie together at 0")
    ax.margins(x=0)
    whole_ticks(ax, groups[0][1]["time"])
    top = min(1.02, max(ax.get_ylim()[1], 0.05))
    ax.set_ylim(-0.02 * top, top)
    return finish(ax, f"Time ({unit_of(unit, table)})", _risk_label(table))
