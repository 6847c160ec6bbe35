"""Net migrants, from totals or by age, and their arrival within a step."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, ratio
from matpop._base.checks import floats
from matpop._base.members import ONE, Label, Members
from matpop.errors import InputError
from matpop.models.sexes import by_sex
from matpop.projection.cohorts.axes import is_time, is_unlabelled, with_age_column_as_index, with_ages_last
from matpop.projection.movements import Movements, Transfer
from matpop.schedules import Population
from matpop.schedules.grid import checked_ages, has_ages
from matpop.schedules.series import Calendar

Migration: TypeAlias = ArrayLike | Mapping[Label, ArrayLike | Mapping[Label, float] | Population]


def rogers_castro(ages: FloatArray) -> FloatArray:
    """The standard schedule of migration by age (Rogers & Castro 1981)."""
    working = 0.06 * np.exp(-0.1 * (ages - 20) - np.exp(-0.4 * (ages - 20)))
    return np.asarray(0.02 * np.exp(-0.1 * ages) + working + 0.003)


class Flow(NamedTuple):
    """The migrants of one sex, or half of a total."""

    #: A row for each of the calendar's, with one total or a number for each of ``ages``.
    values: FloatArray
    calendar: Calendar
    #: None for a total, or for numbers that come with no ages.
    ages: FloatArray | None
    is_total: bool

    def by_step(self, starts: FloatArray, step: float, edges: FloatArray, counted: FloatArray) -> FloatArray:
        """By step, place and class; for a total, with one class. ``counted`` are the population's own ages."""
        per_time = self.values / self.calendar.lengths(len(self.values), step)[:, None]
        values = step * self.calendar.mean_over(per_time, starts, step)
        if self.is_total:
            return values
        grids = (edges[:-1], counted) if self.ages is None else (self.ages,)
        ages = next((each for each in grids if len(each) == values.shape[2]), None)
        if ages is None:
            raise InputError(
                f"migration has {values.shape[2]} numbers by age, and there are {len(edges) - 1} classes. Give a "
                "Series whose index is named 'age', or for totals a dict by year."
            )
        return np.asarray(values @ _shares_in(ages, edges))


def _shares_in(ages: FloatArray, edges: FloatArray) -> FloatArray:
    """Of each given class, in each of the projection's. It is spread evenly; the last is as wide as the one before."""
    last_width = ages[-1] - ages[-2] if len(ages) > 1 else 1e-6
    starts, ends = ages[:, None], np.append(ages[1:], ages[-1] + last_width)[:, None]
    overlap = np.minimum(ends, np.append(edges[1:-1], np.inf)) - np.maximum(starts, edges[:-1])
    return np.asarray(overlap.clip(0) / (ends - starts))


def flows_in(given: Any, start: float, scale: float, is_stack: bool) -> list[Flow]:
    """For females and for males. ``is_stack`` says whether the other inputs have places."""
    given = with_age_column_as_index(given)
    if (sexes := by_sex(given, "migration")) is not None:
        return [_flow(_tidied(each, start, scale), start, is_stack) for each in sexes]
    both = _flow(_tidied(given, start, scale), start, is_stack)
    return [both._replace(values=both.values / 2)] * 2


def _tidied(given: Any, start: float, scale: float) -> Any:
    """With any ages along the last axis, and any years in the index."""
    if isinstance(given, Population):
        counts, classes = given.counts * given.scale / scale, pd.Index(given.ages, name="age")
        return pd.DataFrame(counts, given.labels, classes) if given.is_stack else pd.Series(counts, classes)
    given = with_ages_last(pd.Series(given) if isinstance(given, Mapping) else given, start)
    if isinstance(given, pd.DataFrame) and is_time(given.columns, start):
        if is_unlabelled(given.index):
            return given.T
        return pd.concat({year: given[year] for year in given}, names=["year"])
    return given


def _flow(given: Any, start: float, is_stack: bool) -> Flow:
    values = floats(given, "migration")
    if not np.isfinite(values).all() or values.ndim > 2 or values.size == 0:
        raise InputError("migration must be finite numbers: totals, or numbers by age; write 0 where there are none.")
    axes = given.axes if isinstance(given, pd.Series | pd.DataFrame) else [pd.RangeIndex(n) for n in values.shape]
    labels = [None if is_unlabelled(axis) else axis for axis in axes]
    members, ages, is_total = ONE, None, values.ndim == 0
    if values.ndim == 2:
        if labels[0] is None and len(values) > 1 and not is_stack:
            raise InputError(
                f"migration has {len(values)} rows with no labels. Give a DataFrame whose index has their years."
            )
        members = Members.of(len(values), False, labels[0]) if len(values) > 1 or labels[0] is not None else ONE
        ages = None if labels[1] is None else checked_ages(labels[1])
    elif has_ages(given):
        ages = checked_ages(given.index)
    elif values.ndim == 1 and labels[0] is not None:
        members, is_total = Members.of(len(values), False, labels[0]), True
    return Flow(values.reshape(members.count, -1), Calendar.of(members, "migration", start), ages, is_total)


class Migrants(Movements):
    """The share of a step's migrants who move at one end of it, as the engine's movements. Emigrants stop at nobody."""

    def __init__(self, share: float) -> None:
        self._share, self.has_any = share, True
        #: By place, sex and class: those of the whole step; and those who moved, at each step so far.
        self.planned: FloatArray = np.zeros(0)
        self.moved: list[FloatArray] = []

    def possible(self, counts: FloatArray) -> FloatArray:
        return np.maximum(self._share * self.planned, -counts)

    def applied(
        self, state: FloatArray, unit: FloatArray | float, step: int, time: float, generator: object
    ) -> Transfer:
        self.moved.append(self.possible(state.reshape(self.planned.shape)))
        return Transfer(state + self.moved[-1].reshape(state.shape), None, None)


def by_age(totals: FloatArray, counts: FloatArray, survival: FloatArray, profile: FloatArray) -> FloatArray:
    """Totals by place, spread over the classes: emigrants among those present, and immigrants as in a life table."""
    exposed = np.where(totals < 0, counts, survival[:, :-1].cumprod(axis=1)) * profile
    in_all = np.broadcast_to(exposed.sum(axis=1, keepdims=True), exposed.shape)
    return np.asarray(totals * ratio(exposed, in_all, otherwise=1 / len(profile)))
