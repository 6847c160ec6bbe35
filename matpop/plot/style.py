"""The look that the figures share, and keeping users' text from being read as mathematics."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator

from matpop._base.arrays import FloatArray
from matpop._base.members import label_text, listing
from matpop._base.palette import SERIES
from matpop._base.units import STEP, USUAL_UNIT, plural
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.models import MatrixModel

__all__ = ["PLAIN"]

#: For any text that may be the user's.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
#: For a legend to the right of its axes.
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
SEQUENTIAL = "viridis"


def unit_of(unit: str | None, *sources: object) -> str:
    """The word for time on the axes: the user's, or else the one that the data carry."""
    if unit is not None:
        return unit
    found = {
        each.attrs.get("time_unit") if isinstance(each, pd.DataFrame) else getattr(each, "time_unit", None)
        for each in sources
    }
    found |= {unit for each in sources if isinstance(each, pd.DataFrame) for unit in each.get("time_unit", ())}
    units = sorted(filter(None, found - {STEP, None} or found))
    if len(units) > 1:
        raise InputError(
            f"The units of time differ ({listing(units)}), so they share no axis. Pass unit= to draw them anyway."
        )
    return plural(units[0] if units else USUAL_UNIT)


def individuals(source: object) -> str:
    """What the counts of a population or a result are in, for an axis."""
    scale = source.attrs.get("scale", 1) if isinstance(source, pd.DataFrame) else getattr(source, "scale", 1)
    return {1: "Individuals", 1e3: "Thousands of individuals", 1e6: "Millions of individuals"}.get(
        scale, f"Individuals, in {scale:,g}s"
    )


def class_word(model: MatrixModel) -> str:
    """``"stage"``, ``"age"``, or the time left in the model's own unit."""
    return model.classified_by.replace("years", plural(model.time_unit))


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set_xlabel(xlabel, **PLAIN)
    ax.set_ylabel(ylabel, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], title: str | None = None, **options: Any) -> Legend:
    """A legend whose texts are shown as they are, even those that start with an underscore."""
    options = {"frameon": False, "fontsize": 9, "title_fontsize": 9} | options
    made = ax.legend([handle for handle, _ in entries], ["x"] * len(entries), title=title, **options)
    for text, (_, label) in zip(made.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN)
    made.get_title().set(**PLAIN)
    return made


def name_ticks(ax: Axes, axis: str, names: Sequence[str], most: int = 24) -> None:
    """Names at positions 0, 1, 2, ..., thinned to fit, and slanted along the x axis if they are long."""
    shown = spread(len(names), most)
    labels = [names[at] for at in shown]
    is_long = axis == "x" and max(map(len, labels)) * len(labels) > 44
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
    getattr(ax, f"set_{axis}ticks")(shown, labels, **PLAIN, **slant)


def colors(count: int) -> list[Any]:
    """A colour for each of some unordered series."""
    return list(SERIES[:count]) if count <= len(SERIES) else list(colormaps[SEQUENTIAL](np.linspace(0, 0.92, count)))


def times_of(index: pd.Index) -> FloatArray | None:
    """Labels as points in time, a period at its middle; None if they are not numbers."""
    if index.nlevels > 1:
        return None
    found = [re.fullmatch(r"(-?\d+(?:\.\d+)?)(?:-(\d{4})|[-+])?", str(label)) for label in index]
    times = [(float(each[1]) + float(each[2] or each[1])) / 2 for each in found if each]
    return np.array(times) if len(times) == len(index) else None


def time_axis(ax: Axes, index: pd.Index, most: int = 12) -> FloatArray:
    """Where each label goes along the x axis, which is set up for them."""
    times = times_of(index)
    ax.set_xlabel(index_name(index), **PLAIN)
    if times is None:
        name_ticks(ax, "x", [label_text(label) for label in index], most)
        return np.arange(float(len(index)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=bool((times == times.round()).all()), steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    return times


def index_name(index: pd.Index) -> str:
    return ", ".join(str(name) for name in index.names if name) or "Member"


def color_bar(target: Any, shaded: ScalarMappable, label: str) -> None:
    """A colour bar beside one Axes, or beside a list of them."""
    owner = target[0] if isinstance(target, list) else target
    bar = owner.figure.colorbar(shaded, ax=target)
    bar.set_label(label, **PLAIN)
    bar.outline.set_visible(False)


def shades_of_time(index: pd.Index) -> tuple[ScalarMappable, Any] | None:
    """A scale, and a colour for each label, where there are too many for a legend and they are in time."""
    times = times_of(index)
    if times is None or len(index) <= len(SERIES):
        return None
    scale = ScalarMappable(Normalize(times.min(), times.max()), SEQUENTIAL)
    return scale, scale.to_rgba(times)
