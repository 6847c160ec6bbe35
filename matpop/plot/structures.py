"""The age pyramid and the years-left leaf."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, shares
from matpop._base.checks import Rows
from matpop._base.palette import BLUE, GREY, ORANGE, VERMILLION
from matpop._base.stacks import opened, record_of
from matpop.analysis.remaining_life import by_years_left
from matpop.errors import InputError
from matpop.graph.layouts.geometry import spread
from matpop.models.births import leslie_form
from matpop.models.counts import scale_of
from matpop.models.description import PARTS_DIFFER, SEASONAL
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.sexes import SEXES
from matpop.numerics.years_left import reclassify
from matpop.plot.canvas import axes, drawing, new_figure
from matpop.plot.sexes import both_sexes
from matpop.plot.style import PLAIN, SEQUENTIAL, finish, individuals, legend, name_ticks, unit_of
from matpop.projection import CohortProjection
from matpop.schedules import LifeTable, Population
from matpop.schedules.grid import age_text, has_ages, with_end
from matpop.schedules.maternity import Discounted
from matpop.schedules.population import as_population
from matpop.schedules.records import TableRecord
from matpop.schedules.steps import chosen_step, flow_survival, step_edges
from matpop.schedules.years_left import Basis

Counts = MatrixModel | Population | ArrayLike


def stable_shares(model: MatrixModel, purpose: str) -> FloatArray:
    stable = single(model, purpose).operator.vectors[0]
    for cause in stable.causes:
        raise InputError(f"There is no stable structure to draw, because {cause}.")
    return stable.values[0]


def _by_age(source: Counts, like: Counts | None = None) -> tuple[FloatArray, FloatArray]:
    """The edges of the classes and what is in each: counts, or a model's stable percentages.

    Counts that have no ages take those of ``like``, if they are as many.
    """
    if isinstance(source, MatrixModel):
        counts = 100 * stable_shares(source, "plot.pyramid")
        ages = record_of(source).description.ages
        return with_end(ages, ages[-1] + source.step), counts
    population = record_of(source if isinstance(source, Population) else Population(source))
    population.require_single("plot.pyramid")
    if like is not None and _is_bare(source) and len(edges := _by_age(like)[0]) == len(population.edges):
        return edges, population.counts[0]
    return population.edges, population.counts[0]


def _is_bare(source: Counts | None) -> bool:
    """Whether these are numbers alone, which do not say what their classes are."""
    return not isinstance(source, MatrixModel | Population) and not has_ages(source)


def _bars(ax: Axes, edges: FloatArray, counts: FloatArray, color: Any, base: FloatArray | float = 0.0) -> Any:
    """Counts per unit of age, so that classes of any width compare."""
    density = counts / np.diff(edges)
    return ax.stairs(
        base + density, edges, baseline=base, orientation="horizontal", fill=True, color=color, linewidth=0
    )


def _amount(ax: Axes, source: object, unit: str, of: str) -> Axes:
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,.10g}"))
    ax.locator_params(axis="x", nbins=5)
    ax.margins(y=0)
    per = f"per {unit.removesuffix('s')}"
    return finish(
        ax,
        f"Share of the population (% {per})"
        if source is None or isinstance(source, MatrixModel)
        else f"{individuals(source)} ({per})",
        f"{of} ({unit})" if of == "Age" else f"{unit.capitalize()} left",
    )


@drawing
def pyramid(
    population: Counts | CohortProjection,
    ax: Axes | None = None,
    *,
    males: Counts | None = None,
    unit: str | None = None,
    year: float | None = None,
    outline: float | None = None,
) -> Axes:
    """A population by age, or a model's stable structure by age or by stage.

    Numbers alone are drawn by class. For an axis of ages, pass ``Population(counts, ages)``.

    Parameters
    ----------
    males
        A second population, which is drawn to the left.
    year, outline
        For a result of :func:`~matpop.project_cohorts`: the year to draw, by default the last, and one to outline.

    Examples
    --------
    >>> ax = mp.plot.pyramid(mp.datasets.usa_1966())
    """
    if isinstance(population, CohortProjection):
        return both_sexes(population, ax, year, outline, None, unit)
    _require_no_years(year, outline)
    if isinstance(population, MatrixModel) and population.patches and set(population.patches) == set(SEXES):
        shares = 100 * stable_shares(population, "plot.pyramid").reshape(2, -1)
        females, males = (
            Population(each, population.step * np.arange(len(each)), time_unit=population.time_unit) for each in shares
        )
        return _amount(pyramid(females, ax, males=males, unit=unit), population, unit_of(unit, population), "Age")
    if isinstance(population, MatrixModel) and population.classified_by == "years left":
        raise InputError("This model is classified by years left; draw it with plot.leaf, or pass its Leslie model.")
    edges, counts = _by_age(population, like=males)
    has_no_ages, unit = unit is None and _is_bare(population) and _is_bare(males), unit_of(unit, population)
    ax = axes(ax, 4.6 if males is None else 6.0, 4.2)
    if isinstance(population, MatrixModel) and population.classified_by == "stage":
        if males is not None:
            raise InputError("males goes with a population by age, and this model is classified by stage.")
        ax.barh(np.arange(len(counts)), counts, color=BLUE)
        name_ticks(ax, "y", population.stages)
        ax.margins(y=0.01)
        return finish(ax, "Share of the stable population (%)", "Stage")
    right = _bars(ax, edges, counts, BLUE)
    if males is not None:
        edges, counts = _by_age(males, like=population)
        legend(
            ax,
            [(right, "females"), (_bars(ax, edges, -counts * scale_of(males) / scale_of(population), ORANGE), "males")],
        )
    _amount(ax, population, unit, "Age")
    return finish(ax, "Amount in each class", "Class, counted from 0") if has_no_ages else ax


@drawing
def leaf(
    population: Counts | CohortProjection,
    table: LifeTable | None = None,
    ax: Axes | None = None,
    *,
    unit: str | None = None,
    year: float | None = None,
    outline: float | None = None,
    basis: Basis = "period",
) -> Axes:
    """A population by years left, shaded by present age: counts with their life table, or a model's stable one.

    A result of :func:`~matpop.project_cohorts` is drawn with both sexes, for ``year`` and ``outline`` as in
    :func:`pyramid`, by period or with ``basis="cohort"``.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> ax = mp.plot.leaf(mp.leslie(usa.life_table, usa.fertility).loc[1960])
    """
    if isinstance(table, Axes) and ax is None:
        table, ax = None, table
    if isinstance(population, CohortProjection):
        if table is not None:
            raise InputError("A projection has its own tables; give the year by name, as in year=2050.")
        return both_sexes(population, ax, year, outline, basis, unit)
    _require_no_years(year, outline, None if basis == "period" else basis)
    layers, step = _layers(population, table)
    unit = unit_of(unit, population if table is None else table)
    ax, base = axes(ax, 5.4, 4.2), np.zeros(len(next(iter(layers.values()))))
    inks = colormaps[SEQUENTIAL](np.linspace(0.9, 0.1, len(layers))) if len(layers) > 1 else [VERMILLION]
    entries = []
    for (name, counts), ink in zip(layers.items(), inks, strict=True):
        entries.append((_bars(ax, step * np.arange(len(counts) + 1), counts, ink, base), name))
        base = base + counts / step
    ax.set_xlim(0, 1.05 * (base.max() or 1.0))
    if len(entries) > 1:
        legend(ax, entries, f"Age ({unit})", fontsize=8, handlelength=1.0, borderaxespad=0)
    return _amount(ax, population, unit, "left")


def _require_no_years(*options: object) -> None:
    if any(each is not None for each in options):
        raise InputError("year, outline and basis apply to a result of project_cohorts.")


def _layers(population: Counts, table: LifeTable | None) -> tuple[dict[str, FloatArray], float]:
    """For a few bands of age, their members by years left; and the width of those classes."""
    if isinstance(population, MatrixModel):
        counts, step = 100 * stable_shares(population, "plot.leaf"), population.step
        if population.classified_by == "years left":
            return {"": counts}, step
        model = record_of(population)
        chain = None if model.description.has(PARTS_DIFFER, SEASONAL).any() else leslie_form(model)
        if chain is None:
            found = by_years_left(model.workable, None, None)
            for cause in found.causes:
                raise InputError(f"There is no years-left structure to draw, because {cause}.")
            return {"": 100 * found.values[0, : (found.values[0].cumsum() < 0.999).sum() + 1]}, step
        starts, survival = model.description.ages, chain.survival
    else:
        if table is None:
            raise InputError("Counts by age need their life table to be drawn by years left: plot.leaf(counts, table).")
        deaths = opened(table, LifeTable, "table")
        deaths.require_single("plot.leaf")
        step = chosen_step(deaths, None)
        edges = step_edges(deaths, step)
        people = as_population(population, "population", deaths.ages, edges[:-1])
        people.require_single("plot.leaf")
        starts, counts, survival = edges[:-1], people.on(edges[:-1], deaths)[0], flow_survival(deaths.on(edges))
    firsts = spread(len(starts), 6)
    bands = np.searchsorted(firsts, np.arange(len(starts)), side="right") - 1 == np.arange(len(firsts))[:, None]
    by_left = reclassify(np.asfortranarray(bands * counts), np.repeat(survival, len(firsts), axis=0))
    ends = [f" to {age_text(age)}" for age in starts[firsts[1:]]] + ["+"]
    return {age_text(starts[first]) + end: row for first, end, row in zip(firsts, ends, by_left, strict=True)}, step


@drawing
def stable_structures(
    table: LifeTable,
    life_expectancies: Sequence[float] | None = None,
    growth_rates: Sequence[float] | None = None,
    *,
    males: LifeTable | None = None,
    unit: str | None = None,
) -> Figure:
    """The stable population by age and by years left, over a grid of life expectancy and r.

    This is Figure 2 of the paper on renewal by years left. The two views agree at r = 0, and nearly change
    places when r changes sign. The table is rescaled by :meth:`~matpop.LifeTable.with_life_expectancy`.

    Parameters
    ----------
    life_expectancies, growth_rates
        The columns and the rows. By default they are set around the table's own life expectancy.
    males
        A table for the left half of each shape, which otherwise mirrors the right. It keeps its ratio to
        the other's life expectancy, and the columns are then the mean of both.

    Examples
    --------
    >>> figure = mp.plot.stable_structures(mp.datasets.usa().life_table.loc[2010], [60, 80], [0.01, 0, -0.01])
    """
    sexes = [table] if males is None else [table, males]
    records, unit = [opened(each, LifeTable, "table") for each in sexes], unit_of(unit, table)
    for record in records:
        record.require_single("plot.stable_structures")
    own = np.array([record.ex[0, 0] for record in records])
    rounded = float(f"{own.mean():.1g}")
    columns = (
        rounded * np.array([0.5, 0.75, 1, 1.125])
        if life_expectancies is None
        else Rows.of(life_expectancies, "life_expectancies").values[0]
    )
    rows = (
        np.array([1.6, 0.8, 0, -0.8, -1.6]) / rounded
        if growth_rates is None
        else Rows.of(growth_rates, "growth_rates").values[0]
    )
    halves = [
        _stable_grid(record_of(each.with_life_expectancy(columns * ratio)), rows)
        for each, ratio in zip(sexes, own / own.mean(), strict=True)
    ]

    figure = new_figure(2 * (1.05 * len(columns) + 1.2), 1.1 * len(rows) + 1.3)
    widest = max((100 * view / np.diff(edges)).max() for edges, views in halves for view in views)
    for view, (side, title, ink) in enumerate(
        zip(
            np.ravel(figure.subfigures(1, 2, squeeze=False)),
            ("(a) By age", f"(b) By {unit} left"),
            (BLUE, VERMILLION),
            strict=True,
        )
    ):
        grid = side.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
        for (row, column), ax in np.ndenumerate(grid):
            for sign, (edges, views) in (1, halves[0]), (-1, halves[-1]):
                _bars(ax, edges, sign * 50 * views[view][row, column], ink).set_alpha(
                    1.0 if sign > 0 or males is None else 0.55
                )
            _amount(ax, None, unit, "Age").set(xlabel="", ylabel="", xlim=(-0.53 * widest, 0.53 * widest))
            ax.locator_params(nbins=3)
            ax.tick_params(labelsize=8, color=GREY)
            ax.spines[:].set_color(GREY)
        for ax, life in zip(grid[0], columns, strict=True):
            ax.set_title(f"e(0) = {life:.4g}", fontsize=9)
        for ax, r in zip(grid[:, -1], rows, strict=True):
            ax.annotate(f"r = {r:.3g}", (1.04, 0.5), xycoords="axes fraction", rotation=-90, va="center", fontsize=9)
        side.suptitle(title, fontsize=11, **PLAIN)
        side.supxlabel(f"Share of the population on each side (% per {unit.removesuffix('s')})", fontsize=9, **PLAIN)
        side.supylabel((f"Age ({unit})", f"{unit.capitalize()} left")[view], fontsize=9, **PLAIN)
    return figure


def _stable_grid(tables: TableRecord, rates: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
    """The edges of the classes, and both stable structures for each r and each table."""
    edges = step_edges(tables, chosen_step(tables, None))
    every = tables.on(edges).select(np.tile(np.arange(tables.count), len(rates)))
    by_age = shares(Discounted.person_years(every).at(np.repeat(rates, tables.count)))
    for row in np.flatnonzero(~np.isfinite(by_age).all(axis=1))[:1]:
        raise InputError(
            f"There is no stable population for r = {rates[row // tables.count]:g} with this mortality; choose one "
            "nearer to 0."
        )
    return edges, [
        view.reshape(len(rates), tables.count, -1) for view in (by_age, reclassify(by_age, flow_survival(every)))
    ]
