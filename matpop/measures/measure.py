"""One measure, and running it so that a fault in one member or one plugin spoils nothing else."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop._base.problems import Computed, assembled
from matpop._base.stacks import record_of
from matpop.errors import warn
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import snap

__all__ = ["SCHEDULES", "Measure", "measured"]

SCHEDULES: dict[str, type[Any]] = {"life_table": LifeTable, "fertility": Fertility}


@dataclass(frozen=True, eq=False)
class Measure:
    """A registered measure, as :func:`available` lists it."""

    name: str
    #: ``"life_table"`` or ``"fertility"``.
    of: str
    #: ``"pace"``, ``"shape"`` or ``"level"``.
    kind: str
    unit: str
    citation: str
    #: Whether the function takes a stack itself.
    vectorized: bool
    _function: Callable[..., Any] = field(repr=False)

    @property
    def description(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self._function) or "").partition("\n")[0].replace("``", "")

    @property
    def source(self) -> str:
        """The module and the name of the function."""
        return f"{self._function.__module__}.{getattr(self._function, '__qualname__', self.name)}"

    @cached_property
    def _takes_age(self) -> bool:
        return "age" in inspect.signature(self._function).parameters

    @cached_property
    def _takes_window(self) -> bool:
        return {"start", "stop"} <= inspect.signature(self._function).parameters.keys()

    @property
    def _is_built_in(self) -> bool:
        """Whether the function gives the cause of each missing value itself, as matpop's own do."""
        return getattr(self._function, "__annotations__", {}).get("return") in (Computed, "Computed")

    def _at(self, schedule: Any, ages: FloatArray | None) -> Computed:
        if ages is None:
            return self._run(schedule)
        if self.of != "life_table":
            result = self._run(schedule)
            return Computed(np.repeat(result.values[:, None], len(ages), axis=1), result.causes)
        if self._is_built_in and self._takes_age:
            return quiet(self._function)(schedule, age=ages)
        results = [
            self._run(schedule, age=float(age)) if self._takes_age else self._run(_from_age(schedule, age))
            for age in ages
        ]
        return Computed(np.column_stack([result.values for result in results])).noting_all(*results)

    @quiet
    def _run(self, schedule: Any, *args: Any, **kwargs: Any) -> Computed:
        if self._is_built_in:
            return self._function(schedule, *args, **kwargs)
        count = record_of(schedule).members.count
        result = None
        if self.vectorized and schedule.is_stack:
            try:
                result = Computed(_numbers(self._function(schedule, *args, **kwargs), (count,)))
            except Exception:  # One member may be at fault, so each gets a try of its own.
                result = None
        if result is None:
            result = self._one_by_one(schedule, args, kwargs)
        unexplained = ~np.isfinite(result.values)
        for mask in result.causes.values():
            unexplained &= ~mask
        return result.noting(unexplained, f"the measure {self.name!r} gave no finite value")

    def _between(self, schedule: Any, start: FloatArray, stop: FloatArray) -> Computed:
        """Over each member's own window. A plugin's function is given one age for each end, and never NaN."""
        if self._is_built_in:
            return self._run(schedule, start=start, stop=stop)
        is_known, pieces = np.isfinite(start + stop), []
        for first, last in np.unique(np.column_stack([start, stop])[is_known], axis=0).tolist():
            rows = np.flatnonzero((start == first) & (stop == last))
            found = self._run(schedule[rows] if schedule.is_stack else schedule, start=first, stop=last)
            pieces.append((rows, {self.name: found}))
        return assembled([self.name], pieces, Computed(start).noting(~is_known, "it has no window"))[self.name]

    def _one_by_one(self, schedule: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Computed:
        values = np.full(record_of(schedule).members.count, np.nan)
        failed, first = np.zeros(len(values), dtype=bool), ""
        for row, member in enumerate(schedule if schedule.is_stack else [schedule]):
            try:
                values[row] = _numbers(self._function(member, *args, **kwargs), ())
            except (Exception, SystemExit) as error:
                failed[row], first = True, first or f"{type(error).__name__}: {error}"
        if failed.any():
            where = record_of(schedule).members.among(failed)
            warn(f"The measure {self.name!r} ({self.source}) failed{where} with {first}")
        return Computed(values).noting(failed, f"the measure {self.name!r} failed with {first}")


def measured(measure: Measure, schedule: LifeTable | Fertility, ages: FloatArray | None = None) -> Computed:
    """A ``(k,)`` result, or ``(k, m)`` for m ages. A plugin's faults become causes, and one warning."""
    return measure._at(schedule, ages)


def _numbers(value: Any, shape: tuple[int, ...]) -> FloatArray:
    array = np.array(value)
    if array.dtype.kind not in "fiub" or array.shape != shape:
        found = f"an array of shape {array.shape}" if array.ndim else repr(value)
        raise TypeError(f"a measure must return one number for each schedule, and this returned {found}")
    return array.astype(float)


def _from_age(table: LifeTable, age: float) -> LifeTable:
    """The table of those who reach ``age``."""
    start = snap(np.array([age]), table.ages)
    return table.regroup(np.append(start, table.ages[table.ages > start[0]]))
