"""Pictures of a decomposition."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from matpop._base.members import label_text
from matpop._base.palette import BLUE, GREY, INK, SERIES, VERMILLION
from matpop._base.stacks import require_type
from matpop.analysis import LTRE
from matpop.decomposition import Decomposition, SeriesDecomposition
from matpop.decomposition.result import Grouping, ages_of, outcome_of
from matpop.errors import InputError
from matpop.plot.canvas import axes, drawing
from matpop.plot.parameters import bars_by_name
from matpop.plot.quantities import quantity_words, with_unit
from matpop.plot.style import MOST_NAMED, capitalized, colors, finish, legend, name_ticks, time_axis, unit_of
from matpop.schedules.grid import age_text, with_end

_MOST_CAUSES = 12
# With more ages than this, causes are drawn in bands of five classes.
_MOST_BARS = 40


def _at_most_a_dozen(table: pd.DataFrame, sizes: pd.Series) -> pd.DataFrame:
    """The columns, with the smallest added up if there are too many to tell apart."""
    if table.shape[1] <= _MOST_CAUSES:
        return table
    small = sizes.sort_values(ascending=False).index[_MOST_CAUSES - 1 :]
    return table.drop(columns=small).assign(**{f"{len(small)} others": table[small].sum(axis=1)})


def _sizes_of_causes(result: Decomposition) -> pd.Series:
    return result.to_frame().iloc[:, 0].abs().groupby(level="cause").sum()


def _quantity(result: Decomposition, unit: str) -> str:
    if outcome_of(result).shape:
        raise InputError("A picture needs a function with one result; decompose each result apart.")
    return with_unit(outcome_of(result).name, unit)


def _age_level(index: pd.Index) -> str | None:
    ages = ages_of(index)
    if ages is None or np.isnan(ages).any():
        return None
    return next((str(name) for name in index.names if str(name).lower() == "age"), None)


@drawing
def contributions(
    result: Decomposition | LTRE,
    ax: Axes | None = None,
    *,
    ages: float | Sequence[float] | None = None,
    unit: str | None = None,
) -> Axes:
    """Bars of the contributions: by age, with a colour for each rate or cause, or else by covariate or by entry.

    Parameters
    ----------
    ages
        Bands of age, as for :meth:`~matpop.Decomposition.group`. By default they are the finest classes
        that every rate has, or for causes at many ages, five classes each. Beyond a dozen causes, the smallest are
        drawn as one.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> ax = mp.plot.contributions(mp.decompose_r(usa.life_table.loc[[1950, 2000]], usa.fertility))
    """
    unit = unit_of(unit, result)
    if isinstance(result, LTRE):
        if ages is not None:
            raise InputError("An LTRE has no ages to group by.")
        return _of_experiment(result, ax)
    require_type(result, Decomposition, "result")
    quantity, values = f"change in {_quantity(result, unit)}", result.to_frame().iloc[:, 0]
    has_causes = "cause" in values.index.names
    ax, level = axes(ax, 8.0, 4.4) if has_causes else axes(ax), _age_level(values.index)
    if level is None and ages is None:
        ax.barh(np.arange(len(values)), values, color=np.where(values >= 0, BLUE, VERMILLION))
        name_ticks(ax, "y", [label_text(label) for label in values.index])
        ax.axvline(0, color=INK, linewidth=0.8)
        ax.invert_yaxis()
        return finish(ax, f"Contribution to the\n{quantity}", "Covariate")
    others = [name for name in values.index.names if name != level] if level else []
    if has_causes and ages is None and len(starts := np.unique(values.index.get_level_values(str(level)))) > _MOST_BARS:
        ages = starts[::5].tolist()
    bands = result.group(others or None, ages=_shared_ages(values, str(level), others) if ages is None else ages)
    table = pd.DataFrame(
        bands.unstack(list(range(len(others))), fill_value=0, sort=False).sort_index() if others else bands
    )
    if has_causes:
        table = _at_most_a_dozen(table, _sizes_of_causes(result))
    edges = with_end(table.index.to_numpy(dtype=float))
    above, below, entries = np.zeros(len(table)), np.zeros(len(table)), []
    for (group, column), color in zip(table.items(), colors(table.shape[1]), strict=True):
        heights = column.to_numpy()
        bars = ax.bar(
            edges[:-1],
            heights,
            np.diff(edges),
            np.where(heights >= 0, above, below),
            align="edge",
            color=color,
            edgecolor="white",
            linewidth=0.4 * (len(table) < 40),
        )
        above, below = above + heights.clip(0), below + heights.clip(max=0)
        entries.append((bars[0], label_text(group)))
    ax.use_sticky_edges = False
    ax.set_xlim(
        edges[0] - 0.01 * np.ptp(edges), edges[min(np.flatnonzero(above - below).max(initial=0) + 2, len(table))]
    )
    ax.axhline(0, color=INK, linewidth=0.8)
    if has_causes:
        middles = (edges[:-1] + edges[1:]) / 2
        (net,) = ax.plot(middles, above + below, "o", color=INK, markersize=4, markeredgecolor="white")
        legend(ax, [*entries[::-1], (net, "all causes")])
    elif others:
        legend(ax, entries)
    return finish(ax, f"Age ({unit})", f"Contribution to the\n{quantity}")


def _of_experiment(result: LTRE, ax: Axes | None) -> Axes:
    if result.labels is not None and len(result.labels) > len(SERIES):
        raise InputError(
            f"plot.contributions takes an LTRE of up to {len(SERIES)} treatments, not {len(result.labels)}."
        )
    is_by_entry = isinstance(result.contributions, np.ndarray)
    if is_by_entry:
        names = pd.Index([f"{source} → {target}" for target in result.stages for source in result.stages])
    else:
        names = pd.DataFrame(result.contributions).axes[result.labels is not None]
    table = pd.DataFrame(np.reshape(np.asarray(result.contributions), (-1, len(names))).T, names, result.labels)
    contributing = table[(table != 0).any(axis=1)]
    quantity = f"{'variance of' if result.design == 'random' else 'change in'} {quantity_words(result.of)}"
    drawn = bars_by_name(contributing if len(contributing) else table, ax)
    return finish(drawn, f"Contribution to the\n{quantity}", "Entry (from → to)" if is_by_entry else "Parameter")


def _shared_ages(values: pd.Series, level: str, others: list[Hashable]) -> list[float]:
    """Where one schedule has wide classes, their width is used for the others too."""
    grids = [np.unique(part.index.get_level_values(level)) for _, part in values.groupby(others)] if others else []
    every = np.unique(values.index.get_level_values(level))
    widest = max((np.median(np.diff(grid)) for grid in grids if len(grid) > 1), default=0.0)
    if all(len(grid) < 2 or np.median(np.diff(grid)) == widest for grid in grids):
        return every.tolist()
    return np.unique(np.floor(every / widest) * widest).tolist()


@drawing
def cumulative_effects(
    series: SeriesDecomposition,
    ax: Axes | None = None,
    *,
    by: Grouping | None = None,
    ages: float | Sequence[float] | None = None,
    unit: str | None = None,
) -> Axes:
    """The quantity over time, and the course it would take from each group's effects alone.

    This is Figure 1A of Horiuchi, Wilmoth & Pletcher's supplement. ``by`` and ``ages`` are as for
    :meth:`~matpop.Decomposition.group`; by default the groups are mortality and fertility, or a few bands of age.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> ax = mp.plot.cumulative_effects(mp.decompose_r(usa.life_table[::10], usa.fertility, steps=4))
    """
    require_type(series, SeriesDecomposition, "series")
    unit = unit_of(unit, series)
    quantity, index = _quantity(series, unit), series.to_frame().index
    if by is None and ages is None:
        if index.nlevels > 1:
            by = next((name for name in index.names if name and name != _age_level(index)), None)
        elif _age_level(index) and len(index) > 6:
            ages = index[:: 20 if 80 < len(index) <= 125 else -(-len(index) // 5)].tolist()
    effects, ax = series.cumulative(by, ages=ages), axes(ax, 7.0, 3.9)
    if effects.columns.name == "cause":
        # The same causes as in the bars of contributions, and so the same colours.
        effects = _at_most_a_dozen(effects, _sizes_of_causes(series))
    times = time_axis(ax, series.labels)
    course = np.array([series.before, *(pair.after for pair in series.pairs)])
    ax.axhline(course[0], color=GREY, linewidth=0.9, linestyle=":")
    entries = [(ax.plot(times, course, color=INK, linewidth=2)[0], "all together")]
    names = [label_text(name) for name in effects.columns]
    if effects.columns.name == "age":
        starts = effects.columns.to_numpy(dtype=float)
        names = [
            f"ages {age_text(start)}{f' to {age_text(stop)}' if stop else '+'}"
            for start, stop in zip(starts, [*starts[1:], 0], strict=True)
        ]
    for name, column, color, style in zip(
        names, effects.to_numpy().T, colors(len(names)), cycle(["-.", "--"]), strict=False
    ):
        entries.append((ax.plot(times, series.before + column, style, color=color)[0], f"{name} alone"))
    legend(ax, entries[:MOST_NAMED])
    return finish(ax, ax.get_xlabel(), capitalized(quantity))
