"""λ or inertia against the size of a change."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from matpop import analysis
from matpop._base.checks import choice
from matpop._base.members import label_text
from matpop._base.palette import GREY, PALE
from matpop.analysis.entry_changes import EntryChange, is_entry
from matpop.analysis.transfer_functions import ABOVE_ONE
from matpop.errors import InputError
from matpop.models.collection import Models
from matpop.models.counts import Counts
from matpop.plot.canvas import axes, drawing
from matpop.plot.style import MOST_NAMED, colors, finish, legend

_TITLES = {
    "lambda": "λ",
    "inertia": "Inertia",
    "inertia_lower": "Lower bound of inertia",
    "inertia_upper": "Upper bound of inertia",
}


@drawing
def transfer_function(
    model: Models,
    change: EntryChange | Mapping[str, EntryChange],
    sizes: ArrayLike | None = None,
    *,
    of: Literal["lambda", "inertia", "inertia_lower", "inertia_upper"] = "lambda",
    initial: Counts | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A column of :func:`matpop.transfer_function` against the size, with a curve for each member and change.

    ``change`` may also be a dict of changes by name. For λ and inertia, a dashed line is the tangent at 0, which
    is what the sensitivity predicts. A curve is dotted where a stage's survival is above 1.

    Examples
    --------
    >>> changes = {"Adult survival": (-1, -1), "Faster growth": {(2, 1): 1, (1, 1): -1}}
    >>> ax = mp.plot.transfer_function(mp.datasets.loggerhead(), changes)
    """
    choice(of, "of", _TITLES)
    if of == "inertia" and initial is None:
        raise InputError("Inertia depends on the initial structure; give initial, or draw of='inertia_upper'.")
    curves = []
    for name, each in _by_name(change).items():
        table = analysis.transfer_function(model, each, sizes, initial=initial)
        origins = table if sizes is None else analysis.transfer_function(model, each, 0, initial=initial)
        for (label, rows), (_, origin) in zip(_by_member(table), _by_member(origins), strict=True):
            curves.append((", ".join(filter(None, [name, label])), rows.sort_index(), origin[origin.index == 0]))

    ax = axes(ax, 7.0)
    entries: list[tuple[Artist, str]] = []
    for (label, rows, origin), ink in zip(curves, colors(len(curves)), strict=True):
        line = _draw_curve(ax, rows, of, ink)
        _draw_origin(ax, origin, rows.index, of, ink)
        if label and len(curves) <= MOST_NAMED:
            entries.append((line, label))
    if f"{of}_slope" in table:
        entries.append((Line2D([], [], color=GREY, linestyle="--", linewidth=0.9), "Tangent at 0"))
    if any(_is_above_one(rows).any() for _, rows, _ in curves):
        entries.append((Line2D([], [], color=GREY, linestyle=":"), "Survival above 1"))
    if entries:
        legend(ax, entries)
    low, high = ax.get_ylim()
    if low < 1 < high:
        ax.axhline(1, color=PALE, linewidth=0.8, zorder=0)
    return finish(ax, "Size of the change in the entries", _TITLES[of])


def _by_name(change: Any) -> dict[str, Any]:
    """Several changes are a dict with names for keys. One is a dict too if it holds entries, or d and e."""
    if not isinstance(change, Mapping) or set(change) in (set(), {"d", "e"}) or any(map(is_entry, change)):
        return {"": change}
    return {str(name): each for name, each in change.items()}


def _by_member(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    if table.index.nlevels == 1:
        return [("", table)]
    members, labels = table.droplevel(-1).index.factorize()
    rows = table.set_axis(table.index.get_level_values(-1))
    return [(label_text(label), rows[members == at]) for at, label in enumerate(labels)]


def _is_above_one(rows: pd.DataFrame) -> Any:
    return rows["problem"].str.contains(ABOVE_ONE, regex=False).to_numpy(dtype=bool)


def _draw_curve(ax: Axes, rows: pd.DataFrame, of: str, ink: Any) -> Line2D:
    sizes, values, is_above = rows.index.to_numpy(), rows[of].to_numpy(), _is_above_one(rows)
    marker = "o" if len(rows) < 15 else ""
    (line,) = ax.plot(sizes, np.where(is_above, np.nan, values), color=ink, linewidth=1.8, marker=marker, markersize=3)
    if is_above.any():
        is_joined = is_above | np.r_[is_above[1:], False] | np.r_[False, is_above[:-1]]
        ax.plot(sizes, np.where(is_joined, values, np.nan), color=ink, linewidth=1.8, linestyle=":")
    return line


def _draw_origin(ax: Axes, origin: pd.DataFrame, sizes: pd.Index, of: str, ink: Any) -> None:
    """The unchanged model, and the tangent there. A model that the change does not suit has neither."""
    if origin.empty:
        return
    value = origin[of].iloc[0]
    ax.plot([0], [value], color=ink, marker="o", markersize=5)
    if f"{of}_slope" in origin:
        ends = np.array([min(sizes.min(), 0), max(sizes.max(), 0)])
        ax.plot(ends, value + origin[f"{of}_slope"].iloc[0] * ends, color=ink, linewidth=0.9, linestyle="--")
