"""Reclassifying counts and fertility from years lived to years left."""

from __future__ import annotations

from functools import partial
from typing import Literal, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet, ratio, shares
from matpop._base.checks import choice, number
from matpop._base.members import Members, match
from matpop._base.problems import Computed
from matpop._base.records import aligned
from matpop._base.stacks import opened
from matpop.errors import InputError
from matpop.numerics.years_left import deaths_by_step, reclassify
from matpop.schedules.fertility import Fertility
from matpop.schedules.grid import age_index, sum_into
from matpop.schedules.life_table import LifeTable
from matpop.schedules.maternity import OUTLASTED, Discounted, net_maternity
from matpop.schedules.population import Population, as_population
from matpop.schedules.records import PopulationRecord, TableRecord
from matpop.schedules.series import Calendar
from matpop.schedules.steps import chosen_step, flow_survival, matched, pulse_survival, step_edges

__all__ = ["Basis"]

Basis: TypeAlias = Literal["period", "cohort"]


@overload
def to_years_left(
    counts: ArrayLike | Population,
    table: LifeTable,
    *,
    step: float | None = None,
    basis: Basis = "period",
    year: float | None = None,
    as_frame: Literal[False] = False,
) -> FloatArray: ...
@overload
def to_years_left(
    counts: ArrayLike | Population,
    table: LifeTable,
    *,
    step: float | None = None,
    basis: Basis = "period",
    year: float | None = None,
    as_frame: Literal[True],
) -> pd.DataFrame: ...
def to_years_left(
    counts: ArrayLike | Population,
    table: LifeTable,
    *,
    step: float | None = None,
    basis: Basis = "period",
    year: float | None = None,
    as_frame: bool = False,
) -> FloatArray | pd.DataFrame:
    """Counts by age, reclassified by the time left to live. The total is kept.

    Someone in class a has y further steps with probability ``(L[a+y] - L[a+y+1]) / L[a]``. Entry y of
    the result counts those with ``y * step`` to ``(y + 1) * step`` left; if the table's last class is
    open, so is that of the result. The step is the table's usual class width unless given.

    Parameters
    ----------
    basis
        ``"cohort"`` follows everyone through period tables that are labelled by year, and holds the last after its
        year. Where mortality falls, that gives more years left than the table of one period does.
    year
        When the counts were made. By default it is their label, or else the tables' first year.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 1, 0.5], ax=[0.5, 0.5, 0.5])
    >>> mp.to_years_left([100, 0, 0], table).tolist()
    [25.0, 50.0, 25.0]
    """
    deaths = opened(table, LifeTable, "table")
    edges = step_edges(deaths, chosen_step(deaths, step))
    population = as_population(counts, "counts", deaths.ages, edges[:-1])
    if population.ages[0] < deaths.ages[0]:
        raise InputError(
            f"The counts start at age {population.ages[0]:g} and the life table at {deaths.ages[0]:g}, so "
            "the years left of the youngest are unknown."
        )
    if choice(basis, "basis", ("period", "cohort")) == "cohort" or year is not None:
        members, found = _through_time(population, deaths, edges, basis, year)
        return _shown(found, members, edges, "count", as_frame)
    deaths, population = aligned({"life table": deaths, "population": population})
    found = reclassify(population.on(edges[:-1], deaths), flow_survival(deaths.on(edges)))
    return _shown(found, deaths.members, edges, "count", as_frame)


def _through_time(
    population: PopulationRecord, tables: TableRecord, edges: FloatArray, basis: str, year: float | None
) -> tuple[Members, FloatArray]:
    """By years left in a year, or in each year that the population has."""
    rates, step, size = Calendar.of(tables.members, "life table"), edges[1] - edges[0], len(edges) - 1
    if tables.basis == "cohort":
        raise InputError("These tables are by year of birth; years left in a calendar year need period tables.")
    if tables.is_stack and not rates.has_years:
        raise InputError("Years left by cohort, or in a year, need tables that are labelled by year or period.")
    members = population.members
    counted = Calendar.of(
        Members(members.index, False, members.labelled), "population", rates.spans[0, 0] if rates.has_years else None
    )
    if not counted.has_years:
        counted = Calendar.of(members, "population")
    places, (of_people, of_rates) = match({"population": counted.places, "life table": rates.places})
    counted, rates = counted.take(of_people, places), rates.take(of_rates, places)
    is_each_year = year is None and counted.has_years
    first = number(year, "year") if year is not None else rates.spans[0, 0] if rates.has_years else 0.0
    years = counted.spans[:, 0] if is_each_year else np.array([first])
    logs, found = _log_survival(tables, edges), []
    for each in years:
        people = population.take(counted.starting(each), places)
        counts = people.on(edges[:-1], tables.take(rates.at(np.array([each]))[0], places))
        survival = np.exp(rates.mean_over(logs, each + step * np.arange(size if basis == "cohort" else 1), step))
        found.append(deaths_by_step(counts, partial(_or_last, survival), size - 1))
    if not is_each_year or members.single:
        return places, found[0]
    labels = pd.Index(years.astype(int) if (years == years.round()).all() else years, name="Year")
    members = Members(labels if places.single else places.crossed(labels), False, True)
    return members, np.stack(found, axis=1).reshape(-1, size)


@quiet
def _log_survival(tables: TableRecord, edges: FloatArray) -> FloatArray:
    return np.log(flow_survival(tables.on(edges)))


def _or_last(values: FloatArray, at: int) -> FloatArray:
    return np.asarray(values[min(at, len(values) - 1)])


@overload
def years_left_fertility(
    table: LifeTable,
    fertility: Fertility,
    *,
    population: ArrayLike | Population | None = None,
    step: float | None = None,
    as_frame: Literal[False] = False,
) -> FloatArray: ...
@overload
def years_left_fertility(
    table: LifeTable,
    fertility: Fertility,
    *,
    population: ArrayLike | Population | None = None,
    step: float | None = None,
    as_frame: Literal[True],
) -> pd.DataFrame: ...
@quiet
def years_left_fertility(
    table: LifeTable,
    fertility: Fertility,
    *,
    population: ArrayLike | Population | None = None,
    step: float | None = None,
    as_frame: bool = False,
) -> FloatArray | pd.DataFrame:
    """γ(y): daughters per unit of time, by the mother's years left.

    Births and exposures are each reclassified as in :func:`to_years_left`; γ is their ratio, and 0
    where nobody is exposed. They are those of the stable population, for which
    :func:`~matpop.lotka_years_left` gives the r of :func:`~matpop.lotka`. An observed ``population``
    gives other rates, and another r.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 0.8, 0.4])
    >>> mp.years_left_fertility(table, mp.Fertility([0.5, 0.5, 0.5])).round(9).tolist()
    [0.5, 0.5, 0.5]
    """
    deaths = opened(table, LifeTable, "table")
    edges = step_edges(deaths, chosen_step(deaths, step))
    starts = edges[:-1]
    observed = (
        {} if population is None else {"population": as_population(population, "population", deaths.ages, starts)}
    )
    deaths, births, *counted = matched(table, fertility, **observed)
    stepped = deaths.on(edges)
    fine, maternity = net_maternity(deaths, births, also_at=starts)
    lived = Discounted.person_years(stepped)
    if counted:
        still = np.zeros(deaths.members.count)
        exposed = counted[0].on(starts, deaths)
        born = exposed * ratio(sum_into(maternity.at(still), fine.ages, starts), lived.at(still))
    else:
        r = net_maternity(deaths, births)[1].root.r
        barren = np.isinf(r)[:, None]
        exposed = np.where(barren, 0.0, lived.at(r))
        born = np.where(barren, 0.0, shares(sum_into(maternity.at(r), fine.ages, starts)))
    survival = flow_survival(stepped)
    # Mothers in a pulse are at the start of their class, with more life left than its average member.
    of_mothers = pulse_survival(stepped) if births.is_pulse else survival
    gamma = ratio(reclassify(born, of_mothers), reclassify(exposed, survival))
    result = Computed(gamma).unless(~np.isfinite((gamma + exposed).sum(axis=1)), OUTLASTED)
    result.warn(deaths.members, "Fertility by years left")
    return _shown(result.values, deaths.members, edges, "gamma", as_frame)


def _shown(
    values: FloatArray, members: Members, edges: FloatArray, name: str, as_frame: bool
) -> FloatArray | pd.DataFrame:
    if as_frame:
        return members.frame(age_index(edges[:-1] - edges[0], "years_left"), {name: values})
    return members.out(values)
