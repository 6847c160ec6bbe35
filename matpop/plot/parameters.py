"""Pictures of named rates: which matter, and how well the result is known."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from matpop._base.checks import choice
from matpop._base.members import label_text, listing
from matpop._base.palette import BLUE, INK, PALE, SKY, VERMILLION
from matpop._base.seeds import Seed
from matpop.analysis.by_parameter import Parametrics, parametric_in, response_by_parameter
from matpop.analysis.quantities import Of
from matpop.analysis.uncertainty import Method, Uncertain, spreads
from matpop.errors import InputError
from matpop.models import ParametricModel
from matpop.models.counts import Counts
from matpop.plot.canvas import axes, drawing
from matpop.plot.quantities import STEADY, quantity_label, quantity_words
from matpop.plot.style import colors, finish, index_name, legend, name_ticks, unit_of

_MOST_BARS = 30


@drawing
def elasticities(
    model: Parametrics,
    ax: Axes | None = None,
    *,
    of: Of = "lambda",
    kind: Literal["elasticity", "sensitivity"] = "elasticity",
    initial: Counts | None = None,
) -> Axes:
    """A bar for each parameter, the largest first. Several models, or several quantities, are set side by side.

    Examples
    --------
    >>> ax = mp.plot.elasticities(mp.ParametricModel({"s": 0.5, "f": 4}, A=[[1, "f"], ["s", "s"]]))
    """
    if (found := parametric_in(model)) is None:
        raise InputError("plot.elasticities takes a ParametricModel. For a matrix, use plot.heatmap(of='elasticity').")
    values = response_by_parameter(
        *found, of, initial, choice(kind, "kind", ("elasticity", "sensitivity")) == "elasticity"
    )
    if values.index.names[-1] == "parameter" and not found[1].single:
        raise InputError("plot.elasticities compares several models or several quantities, and not both at once.")
    table = pd.DataFrame(values).rename(columns=quantity_words) if found[1].single else pd.DataFrame(values).T
    subject = f" of {quantity_words(of)}" if isinstance(of, str) else ""
    return finish(bars_by_name(table, ax), f"{kind.capitalize()}{subject}", "Parameter")


def bars_by_name(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Horizontal bars for the rows with the largest values, in a colour for each column."""
    shown = table.iloc[np.argsort(-table.abs().max(axis=1).fillna(0).to_numpy(), kind="stable")[:_MOST_BARS]]
    count, series = shown.shape
    ax = axes(ax, 6.0, float(np.clip(1.2 + count * (0.16 + 0.08 * series), 2.4, 9)))
    entries = []
    for at, ((name, column), color) in enumerate(zip(shown.items(), colors(series), strict=True)):
        places = np.arange(count) + 0.8 * ((at + 0.5) / series - 0.5)
        bars = ax.barh(
            places, column, 0.8 / series, color=color if series > 1 else np.where(column >= 0, BLUE, VERMILLION)
        )
        entries.append((bars[0], label_text(name)))
    name_ticks(ax, "y", [label_text(label) for label in shown.index], _MOST_BARS)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylim(count - 0.4, -0.6)
    if series > 1:
        legend(ax, entries, index_name(table.columns, "") or None)
    if len(table) > count:
        ax.set_title(f"The {count} largest of {len(table)}", fontsize=9, loc="right")
    return ax


@drawing
def intervals(
    source: Uncertain,
    ax: Axes | None = None,
    *,
    of: Of = "lambda",
    replicates: int = 10_000,
    level: float = 0.95,
    seed: Seed = None,
    method: Method | None = None,
    initial: Counts | None = None,
) -> Axes:
    """The distribution of λ, or of one other quantity, with its estimate and its interval.

    The arguments are those of :func:`~matpop.intervals`. For λ, r and R0, the legend gives the share of draws in which
    the population declines.

    Examples
    --------
    >>> model = mp.ParametricModel({"s": mp.Rate(0.5, se=0.05)}, A=[[0, 2], ["s", 0]])
    >>> ax = mp.plot.intervals(model, seed=1)
    """
    if method == "delta":
        raise InputError("The delta method gives no distribution to draw; leave method out.")
    found, _ = spreads(source, of, replicates, level, seed, method, initial)
    table, draws = found[0].table, found[0].draws
    if len(found) > 1 or len(table) > 1:
        raise InputError(
            f"plot.intervals draws one quantity of one model; there are {len(found)} with {listing(table.index)}."
        )
    assert draws is not None
    name, values = str(table.index[0]), draws[np.isfinite(draws)]
    estimate, lower, upper = table.iloc[0][["estimate", "lower", "upper"]]
    if values.size == 0:
        raise InputError(f"{name} has no finite value to draw.")
    ax = axes(ax, 6.6, 3.8)
    # A long tail would leave no room for the rest.
    ends = np.quantile(values, [0.0005, 0.9995])
    ends = np.clip(ends, 2 * lower - upper, 2 * upper - lower) if np.isfinite(upper - lower) and upper > lower else ends
    counts, edges = np.histogram(
        values, int(np.clip(np.sqrt(values.size), 10, 60)), (ends[0], ends[1] + 1e-9 * abs(ends[1]))
    )
    density = counts / (values.size * np.diff(edges))
    ax.stairs(density, edges, fill=True, color=PALE)
    inside = ax.stairs(density, np.clip(edges, lower, upper), fill=True, color=SKY)
    entries: list[tuple[Artist, str]] = [
        (ax.axvline(estimate, color=INK, linewidth=1.4), f"Estimate {estimate:.4g}"),
        (inside, f"{100 * level:g}% interval\n{lower:.4g} to {upper:.4g}"),
    ]
    steady = STEADY.get(name)
    if steady is not None and edges[0] < steady < edges[-1]:
        line = ax.axvline(steady, color=VERMILLION, linestyle="--", linewidth=1.1)
        entries.append((line, f"Decline in\n{(values < steady).mean():.1%} of draws"))
    legend(ax, entries, labelspacing=0.9)
    step = source.step if isinstance(source, ParametricModel) else None
    return finish(ax, quantity_label(name, unit_of(None, table), step), "Probability density")
