"""The figure of ``matpop measures``, drawn from the table that it writes."""

import math
from pathlib import Path

import pandas as pd

import matpop
from matpop import InputError

_PLANES = [("life_expectancy", "mortality_shape"), ("fertility_pace", "fertility_shape")]
_ACROSS = 3


def draw_measures(frame: pd.DataFrame, names: list[str] | None, ages: list[float] | None, path: Path) -> None:
    """A panel for each measure that was named; or else the planes of pace and shape."""
    from matpop.plot.canvas import new_figure

    has_ages = "age" in frame.index.names
    if names is None and has_ages and len(ages or []) > 1:
        raise InputError("With several ages, --plot needs --measure to say what to draw.")
    if names is not None and len(frame) == 1:
        raise InputError("A measure is drawn over years, members or ages. Give several, or leave --measure out.")
    planes = [pair for pair in _PLANES if set(pair) <= set(frame) and frame[pair[1]].notna().any()]
    if names is None and not planes:
        raise InputError("There is no pace and shape to draw; name another measure with --measure.")
    count = len(planes if names is None else names)
    across, down = min(count, _ACROSS), math.ceil(count / _ACROSS)
    figure = new_figure(6.0 * across, 4.2 * down)
    panels = [figure.add_subplot(down, across, at + 1) for at in range(count)]
    if has_ages and len(ages or []) == 1 and frame.index.nlevels > 1:
        frame = frame.droplevel("age")
    elif has_ages and frame.index.nlevels > 1:  # The last label is the axis, and each age is to be a line.
        frame = frame.reorder_levels([frame.index.nlevels - 1, *range(frame.index.nlevels - 1)])
    for at, ax in enumerate(panels):
        if names is None:
            matpop.plot.pace_shape(frame, ax, pace=planes[at][0], shape=planes[at][1])
        else:
            matpop.plot.measure_trend(names[at], frame, ax)
    if ages and len(ages) == 1:
        figure.suptitle(f"Among those who reach age {ages[0]:g}")
    matpop.plot.save(figure, path)
