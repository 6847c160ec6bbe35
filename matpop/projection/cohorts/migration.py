"""Net migrants, from totals or by age, and their arrival within a step."""

import numbers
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
from matpop.projection.movements import Movements, Transfer
from matpop.schedules import Population
from matpop.schedules.grid import checked_ages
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
        ages = next(
            (each for each in (self.ages, edges[:-1], counted) if each is not None and len(each) == values.shape[2]),
            None,
        )
        if ages is None:
            raise InputError(f"migration has {values.shape[2]} numbers by age, and there are {len(edges) - 1} classes.")
        # A wider class is spread evenly, and the last belongs where it starts.
        ends = np.append(ages[1:], ages[-1] + 1e-6)[:, None]
        overlap = np.minimum(ends, np.append(edges[1:-1], np.inf)) - np.maximum(ages[:, None], edges[:-1])
        return np.asarray(values @ (overlap.clip(0) / (ends - ages[:, None])))


def flows_in(given: Any, start: float, scale: float) -> list[Flow]:
    """For females and for males."""
    if (sexes := by_sex(given, "migration")) is not None:
        return [_flow(each, start, scale) for each in sexes]
    both = _flow(given, start, scale)
    return [both._replace(values=both.values / 2)] * 2


def _flow(given: Any, start: float, scale: float) -> Flow:
    if isinstance(given, Population):
        counts, classes = given.counts * given.scale / scale, pd.Index(given.ages, name="age")
        given = pd.DataFrame(counts, given.labels, classes) if given.is_stack else pd.Series(counts, classes)
    given = pd.Series(given) if isinstance(given, Mapping) else given
    if isinstance(given, pd.Series) and given.index.nlevels > 1 and "age" in given.index.names:
        given = given.unstack("age", fill_value=0)
    values = floats(given, "migration")
    if not np.isfinite(values).all() or values.ndim > 2 or values.size == 0:
        raise InputError("migration must be finite numbers: totals, or numbers by age; write 0 where there are none.")
    members, ages, is_total = ONE, None, values.ndim == 0
    if isinstance(given, pd.DataFrame):
        members = Members.of(len(given), False, None if given.index.equals(pd.RangeIndex(len(given))) else given.index)
        ages = None if given.columns.equals(pd.RangeIndex(given.shape[1])) else checked_ages(given.columns)
    elif isinstance(given, pd.Series) and _is_by_age(given.index, start):
        ages = (
            None
            if given.index.name is None and given.index.equals(pd.RangeIndex(len(given)))
            else checked_ages(given.index)
        )
    elif isinstance(given, pd.Series):
        members, is_total = Members.of(len(given), False, given.index), True
    elif values.ndim == 2:
        members = Members.of(len(values), False)
    return Flow(values.reshape(members.count, -1), Calendar.of(members, "migration", start), ages, is_total)


def _is_by_age(index: pd.Index, start: float) -> bool:
    if index.name is not None or not all(isinstance(label, numbers.Real) for label in index):
        return str(index.name).casefold() == "age"
    return bool(index.max() < 130 < start or (index[0] == 0 and start != 0))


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
    return np.asarray(
        totals * ratio(exposed, exposed.sum(axis=1, keepdims=True) + 0 * exposed, otherwise=1 / len(profile))
    )
