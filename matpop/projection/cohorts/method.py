"""The cohort-component method."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import choice, number, positive
from matpop._base.memory import require_room
from matpop._base.progress import progress
from matpop.errors import InputError, warn
from matpop.models.sexes import BySex, SexRates
from matpop.projection.cohorts.courses import Path
from matpop.projection.cohorts.inputs import Inputs
from matpop.projection.cohorts.migration import Migrants, Migration, by_age, rogers_castro
from matpop.projection.cohorts.notes import notes_on
from matpop.projection.cohorts.result import CohortProjection
from matpop.projection.engine import Rates, Rules, Run
from matpop.projection.scaling import finite_counts
from matpop.projection.timelines import tidy_time
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import steps_in, usual_width
from matpop.schedules.records import PopulationRecord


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

    Each input is one schedule, or a stack by year or period, by place, or by both. Places are matched by label, and
    those that an input lacks are left out, with a warning. Rates that end before ``stop`` are held, with a warning.

    Parameters
    ----------
    population
        For ``"female"`` and ``"male"``, the counts by age; of a stack by year, those of ``start`` are used. Or for each
        sex what :func:`read_schedules` gave, which then supplies any rates and migration that are left out.
    tables, fertility, sex_ratio
        As for :func:`two_sex`.
    migration
        Net migrants in the population's units, by sex or for both in equal parts. Numbers by age, or one total, are for
        each step. A Series of totals, or a DataFrame by age, may be by period or by year. A period has the number over
        all of it. A year has that of each step from then on, or of each year if the years are closer than the steps.
        Totals get a Rogers-Castro age profile. Where more would leave a class than it holds, all do, with a warning.
    step
        By default the width of the population's classes. Both sexes are put on classes of that width, up to the lower
        of their open ages; a wider class is split as the life table's population is.
    life_expectancy, total_fertility
        A number, or a dict by year between which the value changes evenly. Each step scales the hazard, or the birth
        rates, to the value at its start. The first and last values hold before and after. Life expectancy is by sex.
    migration_timing
        Half of the migrants move at the start of a step and half at its end; or all at the ``"end"``.

    Examples
    --------
    >>> future = mp.project_cohorts(mp.datasets.usa("both"), start=2010, stop=2020, migration=5e6)
    >>> (future.total / 1e6).round().to_dict()
    {2010: 311.0, 2015: 323.0, 2020: 333.0}
    """
    start, stop = number(start, "start"), number(stop, "stop")
    is_even = choice(migration_timing, "migration_timing", ("even", "end")) == "even"
    inputs = Inputs.of(
        population,
        tables,
        fertility,
        migration,
        sex_ratio=sex_ratio,
        life_expectancy=life_expectancy,
        total_fertility=total_fertility,
        start=start,
        step=step,
    )
    edges = _classes(inputs.people, step)
    ages, step = edges[:-1], edges[1]
    years = _years(start, stop, step)
    starts, places = years[:-1], inputs.places
    require_room(16 * len(years) * places.count * len(ages), f"A projection of {len(starts):,} steps", "Reduce stop.")

    rates = inputs.rates(starts, step, len(ages))
    counts, events, unmoved = _run(inputs.initial(start, ages), rates, inputs.migrants(starts, edges), edges, is_even)
    notes = notes_on(inputs, years, unmoved)
    if notes:
        warn(" ".join(notes))
    return CohortProjection(years, ages, inputs.scale, inputs.unit, notes, counts, events, inputs.mortality, places)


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
    within_classes = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0.05, 0.95, 10)
    profile = rogers_castro(within_classes).mean(axis=1)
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
    dying = 1 - rates.survival
    deaths = (exposed * dying[..., 1:]).sum(axis=-1) + born * dying[..., 0]
    events = {"births": np.array(born), "deaths": deaths, "migrants": moved.sum(axis=-1)}
    excess = moved - planned
    unmoved = np.where(excess > 1e-9 * np.abs(planned), excess, 0.0)
    return np.array(counts), events, unmoved.sum(axis=(2, 3))
