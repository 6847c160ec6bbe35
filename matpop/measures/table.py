"""Many measures at once, as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import Rows, floats
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.progress import progress
from matpop._base.records import aligned
from matpop._base.results import timed
from matpop._base.stacks import opened, record_of, wrapped
from matpop.errors import InputError, warn
from matpop.measures.curves import checked_age, sharing_curve
from matpop.measures.measure import SCHEDULES, Measure, measured
from matpop.measures.of_models import of_models
from matpop.measures.registry import available
from matpop.measures.windows import PLATEAU, Lifetimes, Since, Until, Window, from_onset, in_window
from matpop.models.age_schedules import cohort_start
from matpop.models.answers import Answers
from matpop.models.batches import Results
from matpop.models.cohorts import Start
from matpop.models.collection import Models
from matpop.models.door import Given, evaluate
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import age_index
from matpop.schedules.schedule import Schedule

__all__ = ["shared"]


def compute(
    life_table: LifeTable | Models | None = None,
    fertility: Fertility | None = None,
    names: Iterable[str] | str | None = None,
    *,
    age: ArrayLike | None = None,
    start: Start = None,
    since: Since = None,
    until: Until = None,
    share_left: float | None = None,
    clones: bool = True,
) -> pd.DataFrame:
    """A column for each measure and a row for each member, with the cause of any gap in ``problem``.

    Parameters
    ----------
    life_table
        Or a model, a stack, a list, a dict or a collection, which is measured through
        :func:`~matpop.age_from_stage` from ``start``.
    names
        By default, every available measure of the schedules that are given.
    age
        For the measures of the life table: one age, or several, which gives a row for each. By default it is the
        table's first, and for a model the age at its first count.
    since
        Where the measures start: ``"birth"``, ``"maturity"``, or one age for all. From maturity, ages count from
        there, and a model's cohort is the mix of stages in which individuals first breed.
    until, share_left
        Where shapes end, and a model's fertility if it never ends by itself: where ``share_left`` of the cohort
        remain (1% by default), at the ``"quasi-stationary"`` age if that is earlier, or at one age for all. With any
        of these three arguments, the table also has the ends of each member's windows.
    clones
        Whether a model's clones count as offspring.

    Examples
    --------
    >>> table = mp.LifeTable.from_mx([[0, 1], [1, 1]], labels=["ageing", "ageless"])
    >>> mp.measures.compute(table, names=["life_expectancy", "gini"])
             life_expectancy  gini problem
    ageing               2.0  0.25
    ageless              1.0  0.50
    """
    window = Window(since, until, share_left)
    if age is not None and since not in (None, "birth"):
        raise InputError("age and since both say where the measures start; give one of them.")
    if not isinstance(life_table, Schedule | None):
        if fertility is not None:
            raise InputError("A model has its own fertility; leave fertility out, and pass names by keyword.")
        return _of_models(life_table, chosen(names, SCHEDULES), window, age, cohort_start(start, clones))
    if start is not None:
        raise InputError("start is the stage in which a model's lives begin; for schedules, use age.")
    schedules, members = shared(life_table, fertility)
    if age is not None and life_table is None:
        raise InputError("age applies to the measures of a life table, and there is none.")
    ages = None if age is None else checked_age(age, "age", schedules["life_table"].ages, "life table")
    unit = next(iter(schedules.values())).time_unit
    if window.is_chosen:
        return timed(_at_each_age(_of_schedules(schedules, chosen(names, schedules), window), members, ages), unit)
    wanted = None if ages is None else ages.ravel()
    with nullcontext() if life_table is None else sharing_curve(record_of(schedules["life_table"])):
        results = {
            measure.name: measured(measure, schedules[measure.of], wanted)
            for measure in progress(chosen(names, schedules), "Measuring")
        }
    size = 1 if wanted is None else len(wanted)
    columns = {name: result.values.reshape(members.count, size) for name, result in results.items()}
    columns["problem"] = problem_column(members.count * size, [_by_row(result, size) for result in results.values()])
    if ages is not None and ages.ndim:
        frame = members.frame(age_index(ages), {name: column.reshape(-1, size) for name, column in columns.items()})
    else:
        frame = pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index=members.index.copy())
    return timed(frame, unit)


def _of_models(
    models: Models, measures: list[Measure], window: Window, age: ArrayLike | None, given: Given
) -> pd.DataFrame:
    ages = None if age is None else floats(age, "age")
    if ages is not None:
        Rows.of(ages.ravel(), "age").non_negative()
    found: list[Answers] = []
    for each in [None] if ages is None else ages.ravel().tolist():
        found.append(evaluate(models, partial(of_models, measures=measures, window=window, age=each), given))
    members, names = found[0].members, [measure.name for measure in measures]
    is_flat = np.any(
        [
            result.causes.get(PLATEAU, np.zeros(members.count, dtype=bool))
            for each in found
            for result in each.results.values()
        ],
        axis=0,
    )
    if is_flat.any():
        warn(
            f"Pace and shape depend on where they are cut{members.among(is_flat)}: {PLATEAU}. For the usual window of "
            "comparative work, pass since='maturity' and until='quasi-stationary'. With any window, the table marks "
            "these rows."
        )
    if not window.is_chosen:
        found = [replace(each, results={name: _gaps_only(each.results[name]) for name in names}) for each in found]
    return _by_member([each.table() for each in found], members, ages)


def _gaps_only(result: Computed) -> Computed:
    return Computed(result.values, {cause: mask for cause, mask in result.causes.items() if cause != PLATEAU})


def _of_schedules(
    schedules: dict[str, Any], measures: list[Measure], window: Window
) -> Callable[[float | None], Results]:
    if window.until == "quasi-stationary":
        raise InputError("Only a model has a quasi-stationary age; for schedules, give until as an age, or share_left.")
    lives = Lifetimes(*(record_of(schedules[of]) if of in schedules else None for of in SCHEDULES))
    if window.start is not None and lives.table is not None:
        checked_age(window.start, "since", lives.table.ages, "life table")
    if window.since == "maturity":
        return lambda _: from_onset(lives, measures, window)
    return partial(in_window, lives, measures, window)


def _at_each_age(
    results_at: Callable[[float | None], Results], members: Members, ages: FloatArray | None
) -> pd.DataFrame:
    tables = []
    for results in map(results_at, [None] if ages is None else ages.ravel().tolist()):
        columns = {name: result.values for name, result in results.items()}
        problems = problem_column(members.count, list(results.values()))
        tables.append(pd.DataFrame(columns | {"problem": problems}, members.index.copy()))
    return _by_member(tables, members, ages)


def _by_member(tables: list[pd.DataFrame], members: Members, ages: FloatArray | None) -> pd.DataFrame:
    """One table, from one for each age."""
    if ages is None or ages.ndim == 0:
        return tables[0]
    every = pd.concat(tables)
    by_member = every.iloc[np.arange(len(every)).reshape(len(tables), -1).T.ravel()]
    index = age_index(ages.ravel())
    return by_member.set_axis(index if members.single else members.crossed(index))


def _by_row(result: Computed, size: int) -> Computed:
    """With a row for each member and age, and each cause only where a value is lacking."""
    values = result.values.ravel()
    return Computed(
        values, {cause: np.repeat(mask, size) & ~np.isfinite(values) for cause, mask in result.causes.items()}
    )


def shared(life_table: LifeTable | None, fertility: Fertility | None) -> tuple[dict[str, Any], Members]:
    """The schedules that are given, by what a measure calls them, for the members that they share."""
    given = {of: each for of, each in zip(SCHEDULES, (life_table, fertility), strict=True) if each is not None}
    if not given:
        raise InputError("Give a life table, a fertility schedule, or both.")
    records = aligned({of.replace("_", " "): opened(each, SCHEDULES[of], of) for of, each in given.items()})
    return {of: wrapped(SCHEDULES[of], record) for of, record in zip(given, records, strict=True)}, records[0].members


def chosen(names: Iterable[str] | str | None, kinds: Iterable[str]) -> list[Measure]:
    """The named measures, or all that read these kinds of schedule."""
    known = available()
    if names is None:
        return [measure for measure in known.values() if measure.of in kinds]
    measures = [known[name] for name in ([names] if isinstance(names, str) else names)]
    for measure in [measure for measure in measures if measure.of not in kinds][:1]:
        raise InputError(
            f"{measure.name} is a measure of {'fertility' if measure.of == 'fertility' else 'a life table'}, and "
            "none is given."
        )
    return measures
