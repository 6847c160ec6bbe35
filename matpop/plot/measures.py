"""Pictures of the measures, those of plugins included."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray
from matpop._base.members import Label, label_text, listing
from matpop._base.palette import GREY, INK, ORANGE, PALE, SERIES, SKY
from matpop._base.stacks import Stack, opened, record_of, require_type
from matpop.analysis import summarize
from matpop.errors import InputError, MatpopWarning, UnknownNameError
from matpop.measures import available, compute, cumulative_fertility
from matpop.measures.fertility import window
from matpop.measures.measure import SCHEDULES
from matpop.measures.windows import Since, Until
from matpop.models.collection import Models
from matpop.models.matrix_model import MatrixModel
from matpop.plot.canvas import axes, drawing
from matpop.plot.quantities import STEADY, quantity_label
from matpop.plot.style import (
    MOST_NAMED,
    PLAIN,
    SEQUENTIAL,
    color_bar,
    colors,
    draw_trends,
    finish,
    index_name,
    is_wide,
    legend,
    member_colors,
    member_key,
    note,
    scale_amounts,
    shades_of_time,
    time_axis,
    times_of,
    unit_of,
)
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import with_end

Measurable: TypeAlias = LifeTable | Fertility | Models
# Spans are nearly the same if the ages of any are at most this many times those of all.
_NEARLY = 2.0
_MARKERS = "os^Dv<>"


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
        note(ax, f"All measured {' '.join(ends)}")


@drawing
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
    ax = axes(ax, 7.0, 4.0)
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
    legend(ax, entries, f"shape {round(shape, 3) + 0:.3f}, pace {wait.values[0]:.3g} {unit}")
    return finish(ax, f"Age ({unit})", "Births per female, so far")


@drawing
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
    ax, entries = axes(ax, 5.6 + 1.2 * (len(frames) > 1), 4.2), []
    for at, ((name, frame), color) in enumerate(zip(frames.items(), colors(len(frames)), strict=True)):
        x, y = (frame[column].where(np.isfinite(frame[column])).to_numpy() for column in (pace, shape))
        shades = (
            shades_of_time(frame.index)
            if len(frames) == 1 and index_name(frame.index, "") not in ("", "Row") and len(frame) < 400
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
    if is_wide(paces) and paces.min() > 0:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=5)
    if shape.endswith("_shape") and ax.get_ylim()[0] < 0 < ax.get_ylim()[1]:
        ax.axhline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    if len(entries) > MOST_NAMED:
        note(ax, f"{len(entries):,} groups, too many to name")
    elif len(entries) > 1:
        legend(ax, entries)
    _name_window(ax, since, until)
    _count_missing(ax, has_point)
    return finish(ax, quantity_label(pace, unit), quantity_label(shape, unit))


@drawing
def measure_trend(
    name: str,
    stack: Measurable | pd.DataFrame,
    ax: Axes | None = None,
    *,
    age: ArrayLike | None = None,
    unit: str | None = None,
) -> Axes:
    """A measure, or a column of :func:`~matpop.summarize`, over the last label of a stack, a dict or a collection.

    There is a line for each ``age`` and each other label. Labels that are not numbers, such as sites, get points. The
    pace and shape of fertility are taken over one span, as in :func:`pace_shape`. ``stack`` may also be any table with
    a row for each member and a column ``name``.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> ax = mp.plot.measure_trend("aum", usa.life_table, age=[0, 65])
    >>> ax = mp.plot.measure_trend("R0", mp.leslie(usa.life_table, usa.fertility))
    """
    since = until = None
    if isinstance(stack, pd.DataFrame) or (name not in available() and not isinstance(stack, LifeTable | Fertility)):
        measured = stack if isinstance(stack, pd.DataFrame) else summarize(stack)
        _require_column(measured, name, age, or_measure=measured is not stack)
    else:
        since, until = _shared_span([stack], [name]) if age is None else (None, None)
        measured = _measured(stack, [name], age=age, since=since, until=until)
    _require_stack(stack, "measure_trend")
    values, unit = measured[name].astype(float), unit_of(unit, measured)
    last = values.index.nlevels - 1 - np.ndim(0 if age is None else age)
    others = [level for level in range(values.index.nlevels) if level != last]
    table = pd.DataFrame(values.unstack(others, sort=False) if others else values)
    ax = axes(ax)
    lines = draw_trends(ax, table.index, table.to_numpy(), member_colors(table.columns), MOST_NAMED, _kind(stack))
    if others:
        member_key([ax], lines, table.columns, f"Age ({unit})" if table.columns.name == "age" else None)
    if pd.api.types.is_bool_dtype(measured[name]):
        ax.set_yticks([0, 1], ["no", "yes"])
    elif is_wide(values) and values.min() >= 0 and name != "r":
        scale_amounts(ax, values, log=True)
    if name in STEADY and ax.get_ylim()[0] < STEADY[name] < ax.get_ylim()[1]:
        ax.axhline(STEADY[name], color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    _name_window(ax, since, until)
    _count_missing(ax, np.isfinite(values.to_numpy()))
    ages = np.ravel(() if age is None else age)
    at_age = f" at age {ages[0]:g}" if len(ages) == 1 else ""
    step = stack.step if isinstance(stack, MatrixModel) else None
    return finish(ax, ax.get_xlabel(), quantity_label(name, unit, step) + at_age)


def _require_column(table: pd.DataFrame, name: str, age: ArrayLike | None, or_measure: bool) -> None:
    numeric = [str(column) for column in table.select_dtypes(["number", "bool", "boolean"])]
    if name not in numeric:
        measures = ", or a name in measures.available()" * or_measure
        raise UnknownNameError(f"There is no {name!r} to draw. Choose from {listing(numeric, 20)}{measures}.")
    if age is not None:
        raise InputError(f"The column {name!r} has one value for each member; leave age out.")
    if table.empty:
        raise InputError("The table has no rows to draw.")


def _kind(stack: object) -> str:
    """What the members are, for an axis whose labels have no name."""
    return "Life table" if isinstance(stack, LifeTable) else "Schedule" if isinstance(stack, Fertility) else "Model"


def _count_missing(ax: Axes, has_value: BoolArray) -> None:
    if missing := int((~has_value).sum()):
        note(ax, f"{missing:,} of {len(has_value):,} {'has' if missing == 1 else 'have'} no value")


@drawing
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
    times = time_axis(ax, record_of(tables).members.index, kind=_kind(tables))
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
    if len(times) <= len(SERIES) and times_of(record_of(tables).members.index) is not None:
        ax.set_xticks(times)
    color_bar(ax, mesh, quantity_label(name, unit))
    return finish(ax, ax.get_xlabel(), f"Age ({unit})")


def _require_stack(source: object, function: str) -> None:
    if isinstance(source, Stack) and not source.is_stack:
        raise InputError(f"plot.{function} needs a stack, such as a schedule for each year, and this is a single one.")
