"""The look that the figures share, and keeping users' text from being read as mathematics."""

import colorsys
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from matpop._base.arrays import FloatArray
from matpop._base.members import label_text, listing
from matpop._base.palette import BLUE, INK, SERIES
from matpop._base.units import STEP, USUAL_UNIT, plural
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.models.description import Description

#: For any text that may be the user's.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
SEQUENTIAL = "viridis"
#: A legend names at most this many series.
MOST_NAMED = 30
# They follow the colours of SERIES, and neighbours differ in lightness too.
_FURTHER = ("#332288", "#DDCC33", "#882255", "#99CC88", "#7F5A2A", "#AAAAAA", "#EE3377", "#225522", "#BBAAEE")
# A logarithmic axis is for values that span more than this factor.
_WIDE_RANGE = 100
_CALENDAR = (1500, 2500)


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


def class_word(classes: Description, unit: str | None = None) -> str:
    """``"stage"``, or age or the time left in the model's own unit."""
    unit = unit or plural(classes.time_unit)
    return {"age": f"age ({unit})", "years left": f"{unit} left"}.get(classes.classified_by, classes.classified_by)


def span(step: float, unit: str) -> str:
    """``"year"`` or ``"5 years"``, to follow "per"."""
    return unit.removesuffix("s") if step == 1 else f"{step:g} {plural(unit)}"


def capitalized(words: str) -> str:
    """With a capital first, unless the first word is a symbol or has capitals of its own, as r and pH do."""
    first = re.split(r"\W", words)[0]
    return words[0].upper() + words[1:] if len(first) > 2 and first.islower() else words


def wrapped(name: str, width: int = 30) -> str:
    """A long name on several lines."""
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in name.split("\n"))


def note(ax: Axes, text: str) -> None:
    """A line of small print above the axes."""
    ax.set_title(f"{ax.get_title('left')}\n{text}".strip(), loc="left", fontsize=9, **PLAIN)


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set_xlabel(xlabel, **PLAIN)
    ax.set_ylabel(ylabel, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], title: str | None = None, **options: Any) -> Legend:
    """A legend, beside the axes unless ``loc`` is given. Texts are shown as they are, even with a first underscore."""
    labels = [label for _, label in entries]
    if "loc" not in options:
        labels = [wrapped(label) for label in labels]
        lines = sum(label.count("\n") + 1 for label in labels)
        options = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + (lines > 18)} | options
    options = {"frameon": False, "fontsize": 9, "title_fontsize": 9} | options
    made = ax.legend([handle for handle, _ in entries], ["x"] * len(entries), title=title, **options)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    made.get_title().set(**PLAIN)
    return made


def name_ticks(ax: Axes, axis: str, names: Sequence[str], most: int = 24) -> None:
    """Names at positions 0, 1, 2, ..., thinned to fit, and slanted along the x axis if they are long."""
    shown = spread(len(names), most)
    labels = [names[at] for at in shown]
    is_long = axis == "x" and max(map(len, labels)) * len(labels) > 44
    style: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
    if max(map(len, labels)) > 16:
        style["fontsize"] = 8
    getattr(ax, f"set_{axis}ticks")(shown, [wrapped(label, 60) for label in labels], **PLAIN, **style)


def colors(count: int) -> list[Any]:
    """A colour of its own for each of some unordered series. Black is left for totals, unless it is the last."""
    if count <= len(SERIES):
        return list(SERIES[:count])
    chosen = [color for color in (*SERIES, *_FURTHER) if color != INK][:count]
    # Steps of the golden ratio keep each hue far from those just before it.
    others = [colorsys.hls_to_rgb(0.618 * at % 1, (0.3, 0.65, 0.48)[at % 3], 0.7) for at in range(count - len(chosen))]
    return [*chosen, *others]


def member_colors(index: pd.Index) -> Any:
    """A colour for each member: a shade if they are many and in time, and one for all if they are past naming."""
    if (shades := shades_of_time(index)) is not None:
        return shades[1]
    return colors(len(index)) if len(index) <= MOST_NAMED else [BLUE] * len(index)


def member_key(panels: list[Axes], lines: Sequence[Line2D], index: pd.Index, title: str | None = None) -> None:
    """Say which line is which, for lines in :func:`member_colors`."""
    title = title or index_name(index, "")
    if (shades := shades_of_time(index)) is not None:
        color_bar(panels if len(panels) > 1 else panels[0], shades[0], title or index_name(index))
    elif len(index) > MOST_NAMED:
        note(panels[0], f"{len(index):,} lines, too many to name")
    elif len(index) > 1:
        legend(panels[-1], list(zip(lines, map(label_text, index), strict=True)), title or None)


def is_wide(values: Any) -> bool:
    """Whether the positive values need a logarithmic axis."""
    positive = _positive(values)
    return bool(len(positive) and positive.max() / _WIDE_RANGE > positive.min())


def scale_amounts(ax: Axes, values: Any, log: bool) -> None:
    """The y axis for amounts that may be 0. A curve at 0 lies clear of the frame, on a logarithmic axis too."""
    positive = _positive(values)
    if not log or not len(positive):
        top = 1.05 * max(positive.max(), ax.dataLim.y1) if len(positive) else 1.0
        ax.set_ylim(-0.02 * top, top)
    elif (np.asarray(values) == 0).any():
        linear_up_to = 10 ** np.floor(np.log10(max(positive.min(), 1e-6 * positive.max())))
        ax.set_yscale("symlog", linthresh=linear_up_to, linscale=0.5)
        ax.set_ylim(-0.15 * linear_up_to, 1.5 * max(positive.max(), ax.dataLim.y1))
    else:
        ax.set_yscale("log")
    if ax.get_yscale() != "linear" and is_wide(positive) and positive.min() >= 1e-4 and positive.max() < 1e6:
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def _positive(values: Any) -> FloatArray:
    numbers = np.asarray(values, dtype=float)
    return np.asarray(numbers[np.isfinite(numbers) & (numbers > 0)])


def times_of(index: pd.Index) -> FloatArray | None:
    """Labels as points in time, a period at its middle; None if they are not numbers."""
    if index.nlevels > 1:
        return None
    found = [re.fullmatch(r"(-?\d+(?:\.\d+)?)(?:-(\d{4})|[-+])?", str(label)) for label in index]
    times = [(float(each[1]) + float(each[2] or each[1])) / 2 for each in found if each]
    return np.array(times) if len(times) == len(index) else None


def time_axis(ax: Axes, index: pd.Index, most: int = 12, kind: str = "Label") -> FloatArray:
    """Where each label goes along the x axis, which is set up for them."""
    times = times_of(index)
    ax.set_xlabel(index_name(index, kind), **PLAIN)
    if times is None:
        name_ticks(ax, "x", [label_text(label) for label in index], most)
        return np.arange(float(len(index)))
    whole_ticks(ax, times)
    return times


def whole_ticks(ax: Axes, times: Any) -> None:
    """Round numbers along the x axis, with no half years between whole ones."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=bool(np.all(np.mod(times, 1) == 0)), steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def draw_trends(ax: Axes, index: pd.Index, values: FloatArray, inks: Any, most: int, kind: str) -> list[Line2D]:
    """A series for each column. Only members that are in order of time are joined, and a lone value is a dot."""
    times = time_axis(ax, index, most, kind)
    order, lines = np.argsort(times, kind="stable"), []
    is_joined = times_of(index) is not None and not _is_numbering(index)
    for column, ink in zip(values[order].T, inks, strict=True):
        has_value = np.pad(np.isfinite(column), 1)
        is_marked = ~(has_value[:-2] | has_value[2:]) | (len(times) < 15) | (not is_joined)
        lines += ax.plot(
            times[order],
            np.where(has_value[1:-1], column, np.nan),
            color=ink,
            linestyle="-" if is_joined else "",
            marker="o" if is_marked.any() else "",
            markevery=is_marked.tolist(),
            markersize=4 if len(times) < 400 else 1.5,
        )
    ax.update_datalim([(times.min(), 0), (times.max(), 0)], updatey=False)
    return lines


def index_name(index: pd.Index, kind: str = "Label") -> str:
    """What the labels are: the index's own names, or years if they look it, or else the ``kind`` of the members."""
    if named := ", ".join(str(name).replace("_", " ") for name in index.names if name):
        return capitalized(named)
    times = times_of(index)
    if times is not None and ((times >= _CALENDAR[0]) & (times <= _CALENDAR[1])).all():
        return "Year"
    return "Position in the stack" if kind and _is_numbering(index) else kind


def _is_numbering(index: pd.Index) -> bool:
    return index.name == "row" or (index.name is None and index.equals(pd.RangeIndex(len(index))))


def color_bar(target: Any, shaded: ScalarMappable, label: str) -> None:
    """A colour bar beside one Axes, or beside a list of them."""
    owner = target[0] if isinstance(target, list) else target
    bar = owner.figure.colorbar(shaded, ax=target)
    bar.set_label(label, **PLAIN)
    bar.outline.set_visible(False)


def shades_of_time(index: pd.Index) -> tuple[ScalarMappable, Any] | None:
    """A scale, and a colour for each label, where there are too many for a legend and they are in time."""
    times = times_of(index)
    if times is None or len(index) <= (MOST_NAMED if _is_numbering(index) else len(SERIES)):
        return None
    scale = ScalarMappable(Normalize(times.min(), times.max()), SEQUENTIAL)
    return scale, scale.to_rgba(times)
