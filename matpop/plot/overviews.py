"""A model on one page."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matpop._base.members import label_text
from matpop._base.palette import BLUE, GREY
from matpop._base.stacks import require_type
from matpop.analysis.reproduction import GENERATION_TIMES, net_reproduction
from matpop.errors import InputError
from matpop.models import MatrixModel
from matpop.models.spectrum import damping_ratio, growth_rate
from matpop.plot.canvas import new_figure
from matpop.plot.life_cycles import life_cycle
from matpop.plot.matrices import heatmap, spectrum
from matpop.plot.structures import leaf, pyramid, stable_shares
from matpop.plot.style import PLAIN, finish, name_ticks, time_axis, times_of


def overview(model: MatrixModel, *, unit: str = "years") -> Figure:
    """The life cycle, the stable structures, reproductive value and the spectrum, on one page.

    For a stack, the top row shows r, R0 and generation time for every member, and the rest is of the last.

    Examples
    --------
    >>> figure = mp.plot.overview(mp.datasets.killer_whale())
    """
    require_type(model, MatrixModel, "model")
    has_trends = model.is_stack and len(model) > 1
    figure = new_figure(8.27, 11.2)
    bands = list(
        np.ravel(
            figure.subfigures(
                3 + has_trends,
                1,
                squeeze=False,
                height_ratios=[0.8, 1.0, 1.15, 1.15] if has_trends else [1.0, 1.05, 0.95],
            )
        )
    )
    one = model[-1] if model.is_stack else model
    if has_trends:
        _trends(bands.pop(0).subplots(1, 3), model, unit)
    bands[0].suptitle(_headline(one), fontsize=11, **PLAIN)
    _panel(bands[0].subplots(), "", lambda ax: life_cycle(one, ax))
    left, right = bands[1].subplots(1, 2)
    if one.classified_by == "years left":
        _panel(left, "Matrix", lambda ax: heatmap(one, ax))
    else:
        _panel(left, "Stable structure", lambda ax: pyramid(one, ax, unit=unit))
    if one.classified_by == "stage":
        _panel(right, "Elasticities", lambda ax: heatmap(one, ax, of="elasticity"))
    else:
        _panel(right, f"Stable structure by {unit} left", lambda ax: leaf(one, ax=ax, unit=unit))
    left, right = bands[2].subplots(1, 2)
    _panel(left, "Reproductive value", lambda ax: _reproductive_value(ax, one))
    _panel(right, "Spectrum", lambda ax: spectrum(one, ax))
    return figure


def _headline(model: MatrixModel) -> str:
    figures = {
        "λ": model._operator.growth,
        "r": growth_rate(model._operator, model.step).values,
        "R0": net_reproduction(model).values,
        "generation time": GENERATION_TIMES["parents"](model).values,
        "damping ratio": damping_ratio(model._operator).values,
    }
    label = f"{label_text(model._members.index[0])}:  " if model._members.labelled else ""
    return label + ",  ".join(
        f"{name} = {values[0]:.4g}" for name, values in figures.items() if not np.isnan(values[0])
    )


def _panel(ax: Axes, title: str, draw: Callable[[Axes], object]) -> None:
    """Draw, or say in its place why there is nothing to draw."""
    try:
        draw(ax)
    except InputError as reason:
        ax.set_axis_off()
        ax.text(
            0.5,
            0.5,
            textwrap.fill(str(reason), 44),
            ha="center",
            va="center",
            color=GREY,
            transform=ax.transAxes,
            **PLAIN,
        )
    ax.set_title(title, fontsize=10, **PLAIN)


def _trends(panels: Any, stack: MatrixModel, unit: str) -> None:
    trends = [
        (f"r (per {unit.removesuffix('s')})", growth_rate(stack._operator, stack.step), 0.0),
        ("R0 (per generation)", net_reproduction(stack), 1.0),
        (f"Generation time ({unit})", GENERATION_TIMES["parents"](stack), None),
    ]
    style = "-" if times_of(stack.labels) is not None and stack._members.labelled else "."
    for ax, (label, result, level) in zip(panels, trends, strict=True):
        times = time_axis(ax, stack.labels, most=4)
        order = np.argsort(times, kind="stable")
        ax.plot(times[order], np.where(np.isfinite(result.values), result.values, np.nan)[order], style, color=BLUE)
        if level is not None:
            ax.axhline(level, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        finish(ax, ax.get_xlabel(), label)


def _reproductive_value(ax: Axes, model: MatrixModel) -> None:
    stable_shares(model, "plot.overview")
    ax.barh(np.arange(len(model.stages)), model.reproductive_value, 0.8 if len(model.stages) < 30 else 1.0, color=BLUE)
    name_ticks(ax, "y", model.stages, 12)
    finish(ax, "Relative to the average individual", model.classified_by.capitalize()).margins(y=0.01)
