"""A model on one page."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matpop._base.members import label_text
from matpop._base.palette import BLUE, GREY
from matpop._base.stacks import record_of
from matpop.analysis.reproduction import GENERATION_TIMES, net_reproduction
from matpop.errors import InputError
from matpop.models.combining import Alike, stacked
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.models.spectrum import damping_ratio, growth_rate
from matpop.numerics.chain import MOST_FOR_EIGENSOLVER, Chain
from matpop.plot.canvas import drawing, new_figure
from matpop.plot.life_cycles import life_cycle
from matpop.plot.matrices import heatmap, spectrum
from matpop.plot.structures import leaf, pyramid, stable_shares
from matpop.plot.style import PLAIN, capitalized, class_word, draw_trends, finish, index_name, name_ticks, span, unit_of

# With more classes than this, one outline stands for their bars.
_MOST_BARS = 500


@drawing
def overview(model: Alike, *, unit: str | None = None) -> Figure:
    """The life cycle, the stable structures, reproductive value and the spectrum, on one page.

    For a stack, a list or a dict, the top row shows r, R0 and generation time for every member, and the rest
    is of the last.

    Examples
    --------
    >>> figure = mp.plot.overview(mp.datasets.killer_whale())
    """
    stack = (record_of(model) if isinstance(model, MatrixModel) else stacked(model)).require_complete()
    has_trends, unit = stack.count > 1, unit_of(unit, stack.description)
    # Two panels side by side each have the names of the stages to their left.
    names = min(max(map(len, stack.stages)), 60)
    longer = max(names - 12, 0)
    inches = [2.4] * has_trends + [4.0 + 0.04 * longer, 3.2 + 0.06 * longer, 3.3]
    figure = new_figure(8.27 + 0.12 * longer, sum(inches))
    bands = list(np.ravel(figure.subfigures(len(inches), 1, squeeze=False, height_ratios=inches)))
    one = public(stack.member(stack.count - 1))
    if has_trends:
        _trends(bands.pop(0).subplots(1, 3), stack.workable, unit)
    bands[0].suptitle(_headline(record_of(one).workable, unit), fontsize=11, **PLAIN)
    _panel(bands[0].subplots(), "", lambda ax: life_cycle(_whole(one, "life cycle"), ax))
    left, right = bands[1].subplots(1, 2)
    if one.classified_by == "years left":
        _panel(left, "Matrix", lambda ax: heatmap(_whole(one, "matrix"), ax))
    else:
        _panel(left, "Stable structure", lambda ax: pyramid(one, ax, unit=unit))
    if one.classified_by == "stage":
        _panel(right, "Elasticities", lambda ax: heatmap(one, ax, of="elasticity"))
    else:
        _panel(right, f"Stable structure by {unit} left", lambda ax: leaf(one, ax=ax, unit=unit))
    left, right = bands[2].subplots(1, 2)
    _panel(left, "Reproductive value", lambda ax: _reproductive_value(ax, one, unit))
    _panel(right, "Spectrum", lambda ax: spectrum(_whole(one, "spectrum"), ax))
    return figure


def _whole(model: MatrixModel, picture: str) -> MatrixModel:
    """The model, unless its matrix is too large to be formed for one panel."""
    if isinstance(record_of(model).operator, Chain) and len(model.stages) > MOST_FOR_EIGENSOLVER:
        raise InputError(
            f"The {picture} is left out: it needs the whole matrix, which is not formed for more than "
            f"{MOST_FOR_EIGENSOLVER:,} classes. Use a longer step."
        )
    return model


def _headline(model: ModelRecord, unit: str) -> str:
    figures = {
        "λ": model.operator.growth,
        "r": growth_rate(model).values,
        "R0": net_reproduction(model).values,
        "generation time": GENERATION_TIMES["parents"](model).values,
        "damping ratio": damping_ratio(model).values,
    }
    index = model.members.index
    label = f"{index_name(index, '')} {label_text(index[0])}:  ".lstrip() if model.members.labelled else ""
    units = {
        "λ": f" per {span(model.description.step, unit)}",
        "r": f" per {span(1, unit)}",
        "generation time": f" {unit}",
    }
    known = [
        f"{name} = {values[0]:.4g}{units.get(name, '')}" for name, values in figures.items() if not np.isnan(values[0])
    ]
    return label + "\n".join(filter(None, [",  ".join(known[:3]), ",  ".join(known[3:])]))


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


def _trends(panels: Any, stack: ModelRecord, unit: str) -> None:
    trends = [
        (f"r (per {unit.removesuffix('s')})", growth_rate(stack), 0.0),
        ("R0 (per generation)", net_reproduction(stack), 1.0),
        (f"Generation time ({unit})", GENERATION_TIMES["parents"](stack), None),
    ]
    for ax, (label, result, level) in zip(panels, trends, strict=True):
        draw_trends(ax, stack.members.index, result.values[:, None], [BLUE], 8, "Model")
        if level is not None:
            ax.axhline(level, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        finish(ax, ax.get_xlabel(), label)


def _reproductive_value(ax: Axes, model: MatrixModel, unit: str) -> None:
    stable_shares(model, "plot.overview")
    size, values = len(model.stages), model.reproductive_value
    if size > _MOST_BARS:
        ax.stairs(values, np.arange(size + 1) - 0.5, orientation="horizontal", fill=True, color=BLUE, linewidth=0)
    else:
        ax.barh(np.arange(size), values, 0.8 if size < 30 else 1.0, color=BLUE)
    name_ticks(ax, "y", model.stages, 20 if model.classified_by == "stage" else 12)
    finish(
        ax, "Relative to the average individual", capitalized(class_word(record_of(model).description, unit))
    ).margins(y=0.01)
