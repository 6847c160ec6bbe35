"""Pictures of the measures, those of plugins included."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from matpop._base.members import Label, label_text
from matpop._base.palette import BLUE, GREY, INK, ORANGE, PALE, SERIES, SKY
from matpop._base.stacks import Stack, opened, record_of, require_type
from matpop.errors import InputError, MatpopWarning
from matpop.measures import available, compute, cumulative_fertility
from matpop.measures.fertility import window
from matpop.measures.measure import SCHEDULES
from matpop.measures.windows import Since, Until
from matpop.models.collection import Models
from matpop.plot.canvas import axes
from matpop.plot.style import (
    BESIDE,
    PLAIN,
    SEQUENTIAL,
    color_bar,
    colors,
    finish,
    index_name,
    legend,
    shades_of_time,
    time_axis,
    unit_of,
)
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import with_end

Measurable: TypeAlias = LifeTable | Fertility | Models
_TITLES = {
    "edagger": "e†",
    "aum": "AUM",
    "lifespan_sd": "Standard deviation of lifespan",
    "lifespan_cv": "CV of lifespan",
}
# Spans are nearly the same if the ages of any are at most this many times those of all.
_NEARLY = 2.0
_MARKERS = "os^Dv<>"


def measure_label(name: str, unit: str) -> str:
    """A measure's name with its unit, for an axis."""
    measured_in = available()[name].unit.replace("time", unit) if name in available() else ""
    return _TITLES.get(name, name[:1].upper() + name[1:].replace("_", " ")) + (
        f" ({measured_in})" if measured_in else ""
    )


def _measured(source: Measurable, names: list[str], **options: Any) -> pd.DataFrame:
    if isinstance(source, LifeTable | Fertility):
        require_type(source, SCHEDULES[available()[names[0]].of], f"The schedule for {names[0]}")
    return (
        compute(None, source, names, **options)
        if isinstance(source, Fertility)
        else compute(source, names=names, **options)
    )


def _shared_span(sources: list[Measurable], names: list[str]) -> tuple[float, float] | tuple[None, None]:
    """The ages with births in any member, if the members' own spans differ, and by little."""
    if not set(names) <= {"fertility_pace", "fertility_shape"} or any(isinstance(each, LifeTable) for each in sources):
        return None, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MatpopWarning)  # Measuring again gives them.
        ends = pd.concat(
            [_measured(each, ["fertility_onset", "fertility_end"]).iloc[:, :2] for each in sources]
        ).dropna()
    first, last = ends.to_numpy().T
    if len(ends.drop_duplicates()) < 2 or last.max() - first.min() > _NEARLY * (last.min() - first.max()):
        return None, None
    return float(first.min()), float(last.max())


def _name_window(ax: Axes, since: Since, until: Until) -> None:
    words = {"maturity": "maturity", "quasi-stationary": "the quasi-stationary age"}
    ends = [
        f"{word} {words[end] if isinstance(end, str) else f'age {end:g}'}"
        for word, end in (("from", since), ("to", until))
        if end is not None and end != "birth"
    ]
    if ends:
        ax.set_title(f"All measured {' '.join(ends)}", loc="left", fontsize=9)


def cumulative_reproduction(
    fertility: Fertility,
    ax: Axes | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    unit: str | None = None,
) -> Axes:
    """B(x) against the straight line of constant fertility. The shape is the balance of the shaded areas.

    Examples
    --------
    >>> ax = mp.plot.cumulative_reproduction(mp.datasets.usa().fertility.loc[1960])
    """
    births, unit = opened(fertility, Fertility, "fertility"), unit_of(unit, fertility)
    births.require_single("plot.cumulative_reproduction")
    wait, first, last = window(births, start, stop)
    for cause in wait.causes:
        raise InputError(f"There is no reproduction to draw, because {cause}.")
    ages = np.unique(np.clip(births.edges, first[0], last[0]))
    curve = np.asarray(cumulative_fertility(fertility, ages)) - cumulative_fertility(fertility, ages[0])
    benchmark = curve[-1] * (ages - ages[0]) / (ages[-1] - ages[0])
    ax = axes(ax, 5.4, 4.0)
    entries: list[Any] = [
        (ax.plot(ages, curve, color=INK, linewidth=1.8)[0], "cumulative reproduction"),
        (ax.plot(ages, benchmark, color=GREY, linestyle="--")[0], "constant fertility"),
    ]
    for sign, color, text in (1, ORANGE, "ahead: senescence"), (-1, SKY, "behind: negative senescence"):
        area = ax.fill_between(
            ages,
            benchmark,
            curve,
            where=(sign * (curve - benchmark) >= 0).tolist(),
            interpolate=True,
            color=color,
            linewidth=0,
        )
        entries.append((area, text))
    shape = 0.5 - wait.values[0] / (ages[-1] - ages[0])
    legend(
        ax,
        entries,
        f"shape {round(shape, 3) + 0:.3f}, pace {wait.values[0]:.3g} {unit}",
        loc="lower right" if shape >= 0 else "upper left",
        fontsize=8,
    )
    return finish(ax, f"Age ({unit})", "Births per female, so far")


def pace_shape(
    source: Measurable | pd.DataFrame | Mapping[Label, Measurable | pd.DataFrame],
    ax: Axes | None = None,
    *,
    pace: str | None = None,
    shape: str | None = None,
    since: Since = None,
    until: Until = None,
    unit: str | None = None,
) -> Axes:
    """Each member as a point in the plane of pace and shape.

    Parameters
    ----------
    source
        Life tables, fertility schedules, models or a table from :func:`~matpop.measures.compute`; or a dict of
        them, which gives a colour to each.
    pace, shape
        The measures. By default those of Baudisch & Stott: of fertility for fertility schedules or a table that has
        them, and otherwise life expectancy and the shape of mortality.
    since, until
        The window, as for :func:`~matpop.measures.compute`. By default, members whose fertility has nearly the same
        span of ages are all measured over one, which the figure names: a few births at either end would otherwise
        move them. ``since="birth"`` gives each its own.

    Examples
    --------
    >>> ax = mp.plot.pace_shape(mp.datasets.usa().life_table)
    """
    groups = dict(source) if isinstance(source, Mapping) else {"": source}
    if not groups:
        raise InputError("source is empty.")
    first = next(iter(groups.values()))
    named = pace or shape or ""
    of_fertility = (
        available()[named].of == "fertility"
        if named in available()
        else isinstance(first, Fertility) or (isinstance(first, pd.DataFrame) and "fertility_shape" in first)
    )
    pace = pace or ("fertility_pace" if of_fertility else "life_expectancy")
    shape = shape or ("fertility_shape" if of_fertility else "mortality_shape")
    sources = [each for each in groups.values() if not isinstance(each, pd.DataFrame)]
    if (since is not None or until is not None) and len(sources) < len(groups):
        raise InputError("A table is already measured; pass since and until to measures.compute instead.")
    if since is None and until is None and len(sources) == len(groups):
        since, until = _shared_span(sources, [pace, shape])
    frames = {
        name: each if isinstance(each, pd.DataFrame) else _measured(each, [pace, shape], since=since, until=until)
        for name, each in groups.items()
    }
    for name in [name for name in (pace, shape) if any(name not in frame for frame in frames.values())][:1]:
        raise InputError(f"The table has no column {name!r}.")
    unit = unit_of(unit, *frames.values())
    ax, entries = axes(ax, 5.6, 4.2), []
    for at, ((name, frame), color) in enumerate(zip(frames.items(), colors(len(frames)), strict=True)):
        x, y = (frame[column].where(np.isfinite(frame[column])).to_numpy() for column in (pace, shape))
        shades = (
            shades_of_time(frame.index)
            if len(frames) == 1 and frame.index.name not in (None, "row") and len(frame) < 400
            else None
        )
        if shades is not None:
            ax.plot(x, y, color=PALE, linewidth=0.8, zorder=1)
            color_bar(ax, shades[0], index_name(frame.index))
        style: dict[str, Any] = {
            "s": 26 if len(x) < 400 else 6,
            "alpha": 1.0 if len(x) < 400 else 0.4,
            "linewidths": 0,
            "marker": _MARKERS[at % len(_MARKERS)],
        }
        entries.append((ax.scatter(x, y, color=color if shades is None else shades[1], zorder=2, **style), str(name)))
        if len(frames) == 1 and 1 < len(frame) <= len(SERIES):
            ax.margins(0.15)
            for label, point in zip(frame.index, zip(x, y, strict=True), strict=True):
                ax.annotate(label_text(label), point, (4, 4), textcoords="offset points", fontsize=8, **PLAIN)
    paces = np.concatenate([frame[pace].to_numpy() for frame in frames.values()])
    has_point = np.concatenate([np.isfinite(frame[[pace, shape]]).all(axis=1) for frame in frames.values()])
    paces = paces[has_point]
    if len(paces) and paces.max() > 50 * paces.min() > 0:
        ax.set_xscale("log")
    if shape.endswith("_shape") and ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
        ax.axhline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    if len(entries) > 1:
        legend(ax, entries)
    _name_window(ax, since, until)
    if not has_point.all():
        lacking = f"{(~has_point).sum():,} of {len(has_point):,} have no value"
        ax.set_title(f"{ax.get_title('left')}\n{lacking}".strip(), loc="left", fontsize=9)
    return finish(ax, measure_label(pace, unit), measure_label(shape, unit))


def measure_trend(
    name: str, stack: Measurable, ax: Axes | None = None, *, age: ArrayLike | None = None, unit: str | None = None
) -> Axes:
    """A measure over the last label of a stack, a dict or a collection, such as the year.

    There is a line for each ``age`` and each other label. The pace and shape of fertility are taken over one span,
    as in :func:`pace_shape`.

    Examples
    --------
    >>> ax = mp.plot.measure_trend("aum", mp.datasets.usa().life_table, age=[0, 65])
    """
    since, until = _shared_span([stack], [name]) if age is None else (None, None)
    measured = _measured(stack, [name], age=age, since=since, until=until)
    _require_stack(stack, "measure_trend")
    values, unit = measured[name], unit_of(unit, measured)
    last = values.index.nlevels - 1 - np.ndim(0 if age is None else age)
    others = [level for level in range(values.index.nlevels) if level != last]
    table = values.unstack(others, sort=False) if others else values.to_frame()
    ax = axes(ax)
    times = time_axis(ax, table.index)
    order = np.argsort(times, kind="stable")
    ax.set_prop_cycle(color=colors(table.shape[1]) if others else [BLUE])
    lines = ax.plot(times[order], table.to_numpy()[order], marker="o" if len(times) < 15 else "", markersize=4)
    if others and len(lines) <= 12:
        legend(
            ax,
            list(zip(lines, map(label_text, table.columns), strict=True)),
            index_name(table.columns).capitalize(),
            **BESIDE,
        )
    _name_window(ax, since, until)
    at_age = f" at age {np.asarray(age).item():g}" if age is not None and np.ndim(age) == 0 else ""
    return finish(ax, index_name(table.index), measure_label(name, unit) + at_age)


def measure_surface(name: str, tables: LifeTable, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """A measure of the life table at every age, over a stack's labels.

    Examples
    --------
    >>> ax = mp.plot.measure_surface("aum", mp.datasets.usa().life_table)
    """
    require_type(tables, LifeTable, "tables")
    _require_stack(tables, "measure_surface")
    unit = unit_of(unit, tables)
    values = compute(tables, names=name, age=tables.ages)[name].to_numpy().reshape(len(tables), -1)
    ax = axes(ax, 6.4, 4.2)
    times = time_axis(ax, record_of(tables).members.index)
    order = np.argsort(times, kind="stable")
    times = times[order]
    bounds = np.concatenate([times[:1], times, times[-1:]]) + np.pad(
        np.zeros(len(times)), 1, constant_values=(-1, 1)
    ) * (np.diff(times).min() if len(times) > 1 else 1)
    mesh = ax.pcolormesh(
        (bounds[1:] + bounds[:-1]) / 2,
        with_end(tables.ages),
        np.ma.masked_invalid(values[order].T),
        cmap=SEQUENTIAL,
        rasterized=True,
    )
    color_bar(ax, mesh, measure_label(name, unit))
    return finish(ax, index_name(record_of(tables).members.index), f"Age ({unit})")


def _require_stack(source: Measurable, function: str) -> None:
    if isinstance(source, Stack) and not source.is_stack:
        raise InputError(f"plot.{function} needs a stack, such as a schedule for each year, and this is a single one.")
