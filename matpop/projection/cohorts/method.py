"""The cohort-component method."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import choice, number, positive
from matpop._base.members import Members, match
from matpop._base.memory import require_room
from matpop._base.progress import progress
from matpop._base.records import Record
from matpop._base.units import shared_unit
from matpop.errors import InputError, warn
from matpop.models.sexes import SEXES, BySex, SexRates, births_of, both_sexes, girls_of, tables_by_sex
from matpop.projection.cohorts.courses import Levels, Mortality, Path, childbearing
from matpop.projection.cohorts.migration import Migrants, Migration, by_age, flows_in, rogers_castro
from matpop.projection.cohorts.result import CohortProjection
from matpop.projection.engine import Rates, Rules, Run
from matpop.projection.scaling import finite_counts
from matpop.projection.timelines import tidy_time
from matpop.schedules import Fertility, LifeTable, Population
from matpop.schedules.grid import steps_in, usual_width
from matpop.schedules.population import as_population
from matpop.schedules.records import PopulationRecord, TableRecord
from matpop.schedules.series import Calendar
from matpop.schedules.steps import chosen_step, step_edges


@quiet
def project_cohorts(
    population: BySex[object] | pd.DataFrame,
    tables: BySex[LifeTable] | None = None,
    fertility: Fertility | None = None,
    *,
    start: float,
    stop: float,
    migration: Migration | None = None,
    sex_ratio: ArrayLike | None = None,
    step: float | None = None,
    life_expectancy: BySex[Path] | None = None,
    total_fertility: Path | None = None,
    migration_timing: Literal["even", "end"] = "even",
) -> CohortProjection:
    """Project both sexes by age, from the calendar year ``start`` to ``stop``. Births follow the women.

    Each input is one schedule, or a stack by year or period, by place, or by both. Places are matched by label. Rates
    that end before ``stop`` are held at their last, with a warning.

    Parameters
    ----------
    population
        For ``"female"`` and ``"male"``, the counts by age; of a stack by year, those of ``start`` are used. Or for each
        sex what :func:`read_schedules` gave, which then supplies any rates and migration that are left out.
    tables, fertility, sex_ratio
        As for :func:`two_sex`.
    migration
        Net migrants in the population's units, by sex or for both in equal parts. Numbers by age, or one total, are for
        each step. A Series of totals by year or period, or a DataFrame of those by age, has the number over each.
        Totals get a Rogers-Castro age profile. Where more would leave a class than it holds, all do, with a warning.
    step
        By default the width of the population's classes. Both sexes are put on classes of that width, up to the lower
        of their open ages; a wider class is split as the life table's population is.
    life_expectancy, total_fertility
        A number, or a dict by year between which the value changes evenly. Each step scales the hazard, or the birth
        rates, to the value at its start. Life expectancy is by sex.
    migration_timing
        Half of the migrants move at the start of a step and half at its end; or all at the ``"end"``.

    Examples
    --------
    >>> future = mp.project_cohorts(mp.datasets.usa("both"), start=2010, stop=2020, migration=5e6)
    >>> (future.total / 1e6).round().to_dict()
    {2010: 311.0, 2015: 323.0, 2020: 333.0}
    """
    people = both_sexes(population, "population")
    if all(hasattr(each, "life_table") for each in people):
        tables = tables or {sex: each.life_table for sex, each in zip(SEXES, people, strict=True)}
        fertility = fertility or people[0].fertility
        migration = _migration_read(people) if migration is None else migration
        people = [each.population for each in people]
    start, deaths, births = number(start, "start"), tables_by_sex(tables), births_of(fertility)
    counted = [_counted(each, sex, table, step) for sex, each, table in zip(SEXES, people, deaths, strict=True)]
    for record in [record for record in (*deaths, births) if record.basis == "cohort"][:1]:
        raise InputError(f"A {record.NAME} is by year of birth, and a projection needs rates by calendar year.")
    unit = shared_unit(
        {f"{each.NAME} at position {at}": each.unit for at, each in enumerate([*counted, *deaths, births])}
    )
    edges = _classes(counted, step)
    step, size, scale = edges[1], len(edges) - 1, counted[0].scale
    years = _years(start, number(stop, "stop"), step)
    starts = years[:-1]

    flows = flows_in(0 if migration is None else migration, start, scale)
    lives: list[Any] = [None] * 2 if life_expectancy is None else both_sexes(life_expectancy, "life_expectancy")
    paths = dict(
        zip(
            ("female life_expectancy", "male life_expectancy", "total_fertility"),
            (*lives, total_fertility),
            strict=True,
        )
    )
    levels = {name: Levels.of(each, name, start) for name, each in paths.items() if each is not None}
    stacks: dict[str, Record] = {f"{sex} population": each for sex, each in zip(SEXES, counted, strict=True)}
    stacks |= {f"{sex} life table": each for sex, each in zip(SEXES, deaths, strict=True)}
    calendars = {
        name: Calendar.of(each.members, name, start) for name, each in (stacks | {"fertility": births}).items()
    }
    calendars |= {f"{sex} migration": each.calendar for sex, each in zip(SEXES, flows, strict=True)}
    calendars |= {name: each.calendar for name, each in levels.items()}
    places, rows = match({name: each.places for name, each in calendars.items()})
    calendars = {name: each.take(chosen, places) for (name, each), chosen in zip(calendars.items(), rows, strict=True)}
    levels = {name: each._replace(calendar=calendars[name]) for name, each in levels.items()}
    require_room(16 * len(years) * places.count * size, f"A projection of {len(starts):,} steps", "Reduce stop.")

    mortality = [
        Mortality(table, calendars[f"{sex} life table"], levels.get(f"{sex} life_expectancy"))
        for sex, table in zip(SEXES, deaths, strict=True)
    ]
    births = births.replace(fraction=girls_of(births, sex_ratio))
    bearing, girls = childbearing(
        births, calendars["fertility"], levels.get("total_fertility"), mortality[0], starts, step, size
    )
    survival = np.stack([each.survival(starts, step, size) for each in mortality], axis=2)
    rates = SexRates(survival, bearing * step / 2, np.stack([girls, 1 - girls], axis=2))
    initial = [
        each.take(calendars[f"{sex} population"].starting(start), places).on(edges[:-1], dying.tables_at(starts[:1]))
        * each.scale
        / scale
        for sex, each, dying in zip(SEXES, counted, mortality, strict=True)
    ]
    moving = [
        flow._replace(calendar=calendars[f"{sex} migration"]).by_step(starts, step, edges, each.ages)
        for sex, flow, each in zip(SEXES, flows, counted, strict=True)
    ]
    is_even = choice(migration_timing, "migration_timing", ("even", "end")) == "even"
    counts, events, unmoved = _run(np.stack(initial, axis=1), rates, moving, edges, is_even)
    notes = (*_held(calendars, levels, years[-1]), *_short(unmoved, starts, places))
    if notes:
        warn(" ".join(notes))
    return CohortProjection(years, edges[:-1], scale, unit or "year", notes, counts, events, mortality, places)


def _migration_read(schedules: list[Any]) -> Any:
    """A file that names no sex gives the same to both, and that is their total."""
    females, males = (getattr(each, "migration", None) for each in schedules)
    if females is None or males is None or females.equals(males):
        return males if females is None else females
    return {"female": females, "male": males}


def _counted(given: Any, sex: str, table: TableRecord, step: float | None) -> PopulationRecord:
    if given is None:
        raise InputError(f"There is no {sex} population by age; add a file that has it.")
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        given = Population(given.unstack(-1, sort=False))
    stepped = step_edges(table, chosen_step(table, step))[:-1]
    record = as_population(given, f"The {sex} population", table.ages, stepped)
    if record.ages[0] != 0 or len(record.ages) < 2:
        raise InputError(
            f"The {sex} population must have two or more classes from age 0, and it starts at {record.ages[0]:g}."
        )
    return record


def _classes(counted: list[PopulationRecord], step: float | None) -> FloatArray:
    width = max(usual_width(each.edges) for each in counted) if step is None else positive(step, "step")
    size = int(steps_in(min(each.ages[-1] for each in counted), width)) + 1
    if size < 2:
        raise InputError(f"A step of {width:g} leaves one class; choose a shorter one.")
    return width * np.arange(size + 1.0)


def _years(start: float, stop: float, step: float) -> FloatArray:
    steps = steps_in(stop - start, step) if stop > start else 0.0
    if steps < 1 or not float(steps).is_integer():
        nearest = start + step * max(round(steps), 1)
        raise InputError(
            f"stop is {stop:g}, and must be a whole number of steps of {step:g} after {start:g}, such as {nearest:g}."
        )
    return np.array([tidy_time(start + step * at) for at in range(int(steps) + 1)])


def _run(
    initial: FloatArray, rates: SexRates, moving: list[FloatArray], edges: FloatArray, is_even: bool
) -> tuple[FloatArray, dict[str, FloatArray], FloatArray]:
    """The counts by year; births, deaths and migrants by step and sex; and the emigrants who were not there."""
    early, late = Migrants(0.5 * is_even), Migrants(1 - 0.5 * is_even)
    run, shape = Run(Rules(late, earlier=early), initial.reshape(len(initial), -1)), initial.shape
    profile = rogers_castro(edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.05, 0.95, 10)).mean(axis=1)
    counts, planned, born = [initial], [], []

    def advanced(now: SexRates, state: FloatArray) -> FloatArray:
        survivors = now.survivors(state.reshape(shape))
        at_end = survivors + late.possible(survivors) if is_even else survivors
        born.append(now.births(state.reshape(shape), at_end))
        return (survivors + now.counted(born[-1])).reshape(state.shape)

    for step in progress(range(len(rates.survival)), "Projecting"):
        now = SexRates(*(each[step] for each in rates))
        by_class = [
            each[step] if each.shape[2] > 1 else by_age(each[step], counts[-1][:, sex], now.survival[:, sex], profile)
            for sex, each in enumerate(moving)
        ]
        planned.append(np.stack(by_class, axis=1))
        early.planned = late.planned = planned[-1]
        run.step(Rates(partial(advanced, now), None, None), step, step)
        counts.append(finite_counts(run.unscaled(run.state)).reshape(shape))
    moved, exposed = np.add(early.moved, late.moved), np.add(counts[:-1], early.moved)
    deaths = (exposed * (1 - rates.survival[..., 1:])).sum(axis=-1) + born * (1 - rates.survival[..., 0])
    events = {"births": np.array(born), "deaths": deaths, "migrants": moved.sum(axis=-1)}
    return (
        np.array(counts),
        events,
        np.where(moved - planned > 1e-9 * np.abs(planned), moved - planned, 0.0).sum(axis=(2, 3)),
    )


def _held(calendars: dict[str, Calendar], levels: dict[str, Levels], stop: float) -> list[str]:
    """A path says what follows its base schedule, so only other rates can end early."""
    guided = {name.replace("life_expectancy", "life table").replace("total_", "") for name in levels} | set(levels)
    ends: dict[str, list[str]] = {}
    for name, calendar in calendars.items():
        if "population" not in name and name not in guided and (is_early := calendar.ends < stop - 1e-9).any():
            where = "" if is_early.all() else calendar.places.among(is_early)
            ends.setdefault(f"{calendar.ends.min():g}{where}", []).append(name)
    return [f"The last {' and '.join(names)} are held from {end} to {stop:g}." for end, names in ends.items()]


def _short(unmoved: FloatArray, starts: FloatArray, places: Members) -> list[str]:
    if not unmoved.any():
        return []
    return [
        f"More were to emigrate than some class held{places.among(unmoved.sum(axis=0) > 0)}, first in the step from "
        f"{starts[unmoved.any(axis=1).argmax()]:g}. Those classes stop at 0, and {unmoved.sum():.4g} fewer leave."
    ]
