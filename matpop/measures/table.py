"""Many measures at once, as a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.checks import Rows, number
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.records import aligned
from matpop._base.results import timed
from matpop._base.stacks import opened, wrapped
from matpop.errors import InputError
from matpop.measures.curves import checked_age
from matpop.measures.measure import SCHEDULES, Measure, measured
from matpop.measures.of_models import of_models
from matpop.measures.registry import available
from matpop.models.answers import Answers
from matpop.models.cohorts import Start, starting_mix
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

    Examples
    --------
    >>> table = mp.LifeTable.from_mx([[0, 1], [1, 1]], labels=["ageing", "ageless"])
    >>> mp.measures.compute(table, names=["life_expectancy", "gini"])
             life_expectancy  gini problem
    ageing               2.0  0.25
    ageless              1.0  0.50
    """
    if not isinstance(life_table, Schedule | None):
        if fertility is not None:
            raise InputError("A model has its own fertility; leave fertility out, and pass names by keyword.")
        return _of_models(life_table, chosen(names, SCHEDULES), age, start)
    if start is not None:
        raise InputError("start is the stage in which a model's lives begin; for schedules, use age.")
    schedules, members = shared(life_table, fertility)
    if age is not None and life_table is None:
        raise InputError("age applies to the measures of a life table, and there is none.")
    ages = None if age is None else checked_age(age, "age", schedules["life_table"].ages, "life table")
    wanted = None if ages is None else ages.ravel()
    results = {measure.name: measured(measure, schedules[measure.of], wanted) for measure in chosen(names, schedules)}
    size = 1 if wanted is None else len(wanted)
    columns = {name: result.values.reshape(members.count, size) for name, result in results.items()}
    columns["problem"] = problem_column(members.count * size, [_by_row(result, size) for result in results.values()])
    if ages is not None and ages.ndim:
        frame = members.frame(age_index(ages), {name: column.reshape(-1, size) for name, column in columns.items()})
    else:
        frame = pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index=members.index.copy())
    return timed(frame, next(iter(schedules.values())).time_unit)


def _of_models(models: Models, measures: list[Measure], age: ArrayLike | None, start: Start) -> pd.DataFrame:
    def at(age: float | None) -> Answers:
        return evaluate(models, lambda model, mix: of_models(model, mix, measures, age), Given(start, starting_mix))

    if np.ndim(age) == 0:  # type: ignore[arg-type]
        return at(None if age is None else number(age, "age", low=0)).table()
    ages = Rows.of(age, "age").non_negative().values.ravel()
    answers = [at(each) for each in ages.tolist()]
    members, tables = answers[0].members, pd.concat([each.table() for each in answers])
    by_member = tables.iloc[np.arange(len(tables)).reshape(len(ages), -1).T.ravel()]
    return by_member.set_axis(age_index(ages) if members.single else members.crossed(age_index(ages)))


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
