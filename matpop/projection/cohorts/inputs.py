"""The inputs of a projection: checked, and matched by place."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.members import Members, match
from matpop._base.units import shared_unit
from matpop.errors import InputError
from matpop.models.sexes import SEXES, SexRates, births_of, both_sexes, girls_of, tables_by_sex
from matpop.projection.cohorts.axes import with_age_column_as_index, with_ages_last
from matpop.projection.cohorts.courses import Levels, Mortality, childbearing
from matpop.projection.cohorts.migration import Flow, flows_in
from matpop.schedules import Population
from matpop.schedules.population import as_population
from matpop.schedules.records import FertilityRecord, PopulationRecord, TableRecord
from matpop.schedules.series import Calendar
from matpop.schedules.steps import chosen_step, step_edges


@dataclass(frozen=True, eq=False)
class Inputs:
    """Lists have the females' and then the males'."""

    people: list[PopulationRecord]
    tables: list[TableRecord]
    births: FertilityRecord
    flows: list[Flow]
    #: These two are by the name of the input, as in ``"male life table"``.
    levels: dict[str, Levels]
    calendars: dict[str, Calendar]
    places: Members
    #: The population's places that some other input lacks.
    left_out: list[Hashable]
    unit: str

    @classmethod
    def of(
        cls,
        population: Any,
        tables: Any,
        fertility: Any,
        migration: Any,
        *,
        sex_ratio: Any,
        life_expectancy: Any,
        total_fertility: Any,
        start: float,
        step: float | None,
    ) -> Self:
        given = both_sexes(with_age_column_as_index(population), "population")
        if all(hasattr(each, "life_table") for each in given):
            tables = tables or {sex: each.life_table for sex, each in zip(SEXES, given, strict=True)}
            fertility = fertility or given[0].fertility
            migration = _migration_read(given) if migration is None else migration
            given = [each.population for each in given]
        deaths, births = tables_by_sex(tables), births_of(fertility)
        births = births.replace(fraction=girls_of(births, sex_ratio))
        people = [_counted(*each, start, step) for each in zip(given, SEXES, deaths, strict=True)]
        _require_period_rates([*deaths, births])
        schedules: dict[str, Any] = {**_named("population", people), **_named("life table", deaths)}
        schedules["fertility"] = births
        unit = shared_unit({name: each.unit for name, each in schedules.items()})

        calendars = {name: Calendar.of(each.members, name, start) for name, each in schedules.items()}
        is_stack = any(not each.places.single for each in calendars.values())
        flows = flows_in(0 if migration is None else migration, start, people[0].scale, is_stack)
        levels = _levels(life_expectancy, total_fertility, start)
        calendars |= {name: each.calendar for name, each in _named("migration", flows).items()}
        calendars |= {name: each.calendar for name, each in levels.items()}

        places, rows = match({name: each.places for name, each in calendars.items()})
        left_out = _left_out(calendars, dict(zip(calendars, rows, strict=True)))
        calendars = {name: calendars[name].take(chosen, places) for name, chosen in zip(calendars, rows, strict=True)}
        levels = {name: each._replace(calendar=calendars[name]) for name, each in levels.items()}
        flows = [each._replace(calendar=calendars[name]) for name, each in _named("migration", flows).items()]
        return cls(people, deaths, births, flows, levels, calendars, places, left_out, unit or "year")

    @property
    def scale(self) -> float:
        return self.people[0].scale

    @property
    def mortality(self) -> list[Mortality]:
        return [
            Mortality(table, self.calendars[f"{sex} life table"], self.levels.get(f"{sex} life_expectancy"))
            for sex, table in zip(SEXES, self.tables, strict=True)
        ]

    def rates(self, starts: FloatArray, step: float, size: int) -> SexRates:
        """By step and place."""
        path, women = self.levels.get("total_fertility"), self.mortality[0]
        bearing, girls = childbearing(self.births, self.calendars["fertility"], path, women, starts, step, size)
        survival = np.stack([each.survival(starts, step, size) for each in self.mortality], axis=2)
        return SexRates(survival, bearing * step / 2, np.stack([girls, 1 - girls], axis=2))

    def initial(self, start: float, ages: FloatArray) -> FloatArray:
        """The counts by place, sex and class."""
        counts = []
        for sex, people, mortality in zip(SEXES, self.people, self.mortality, strict=True):
            present = people.take(self.calendars[f"{sex} population"].starting(start), self.places)
            counts.append(present.on(ages, mortality.tables_at(np.array([start]))) * people.scale / self.scale)
        return np.stack(counts, axis=1)

    def migrants(self, starts: FloatArray, edges: FloatArray) -> list[FloatArray]:
        """By step, place and class; a total has one class."""
        pairs = zip(self.flows, self.people, strict=True)
        return [flow.by_step(starts, edges[1], edges, people.ages) for flow, people in pairs]


def _named(name: str, pair: list[Any]) -> dict[str, Any]:
    return {f"{sex} {name}": each for sex, each in zip(SEXES, pair, strict=True)}


def _migration_read(schedules: list[Any]) -> Any:
    """A file that names no sex gives the same to both, and that is their total."""
    females, males = (getattr(each, "migration", None) for each in schedules)
    if females is None or males is None or females.equals(males):
        return males if females is None else females
    return {"female": females, "male": males}


def _counted(given: Any, sex: str, table: TableRecord, start: float, step: float | None) -> PopulationRecord:
    if given is None:
        raise InputError(f"There is no {sex} population by age; add a file that has it.")
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        # Without a level of that name, the last holds the ages. A class that a place lacks stays missing.
        given = given.unstack("age" if "age" in given.index.names else -1, sort=False)
        given = Population(with_ages_last(given, start))
    stepped = step_edges(table, chosen_step(table, step))[:-1]
    record = as_population(with_ages_last(given, start), f"The {sex} population", table.ages, stepped)
    if record.ages[0] != 0 or len(record.ages) < 2:
        raise InputError(
            f"The {sex} population must have two or more classes from age 0, and it starts at {record.ages[0]:g}."
        )
    return record


def _require_period_rates(records: list[TableRecord | FertilityRecord]) -> None:
    for record in records:
        if record.basis == "cohort":
            raise InputError(f"A {record.NAME} is by year of birth, and a projection needs rates by calendar year.")


def _levels(life_expectancy: Any, total_fertility: Any, start: float) -> dict[str, Levels]:
    paths = {} if life_expectancy is None else _named("life_expectancy", both_sexes(life_expectancy, "life_expectancy"))
    paths["total_fertility"] = total_fertility
    return {name: Levels.of(path, name, start) for name, path in paths.items() if path is not None}


def _left_out(calendars: dict[str, Calendar], kept: dict[str, Any]) -> list[Hashable]:
    """``kept`` has the rows of each input's places that all share, or None for all of them."""
    names = [f"{sex} population" for sex in SEXES if kept[f"{sex} population"] is not None]
    lost = (calendars[name].places.index.delete(kept[name]) for name in names)
    return list(dict.fromkeys(label for labels in lost for label in labels))
