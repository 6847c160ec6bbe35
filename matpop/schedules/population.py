"""Counts of a population by age."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.checks import Rows, positive
from matpop._base.stacks import record_of
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.schedules.grid import at_age, by_age, has_ages, with_end
from matpop.schedules.records import PopulationRecord
from matpop.schedules.schedule import Schedule

__all__ = ["as_exposures", "as_population"]


class Population(Schedule[PopulationRecord]):
    """Counts by age, in a last class with no upper age: one population, or a stack.

    Functions that take counts also take a plain array. A Population brings its own ages and labels, so
    it is matched to a model's classes and to a stack's members; ``np.asarray`` gives its counts.

    ``scale`` is how many individuals a count of 1 stands for, such as 1,000 in the UN's tables. Counts and projections
    stay in those units; demographic noise draws the individuals, and figures name the scale.

    Examples
    --------
    >>> mp.Population([30, 110, 60], ages=[0, 1, 5]).total
    200.0
    """

    def __init__(
        self,
        counts: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
        time_unit: str | None = None,
        scale: float = 1.0,
    ) -> None:
        rows, starts = by_age(counts, "counts", ages, labels)
        self._hold(
            PopulationRecord(
                rows.members,
                with_end(starts),
                checked_unit(time_unit),
                rows.non_negative().values,
                positive(scale, "scale"),
            )
        )

    @cached_property
    def counts(self) -> FloatArray:
        """The number in each class."""
        return self._record.members.out(self._record.counts)

    @cached_property
    def total(self) -> PerMember:
        """The number at all ages."""
        return self._record.members.out(self._record.counts.sum(axis=1))

    @property
    def scale(self) -> float:
        """How many individuals a count of 1 stands for."""
        return self._record.scale

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.counts, dtype=dtype, copy=copy)

    def _columns(self) -> dict[str, FloatArray]:
        return {"count": self._record.counts}

    def _details(self) -> str:
        scale = "" if self.scale == 1 else f", in {self.scale:,g}s"
        return ("+" if self.is_stack else f"+, total {self.total:,.10g}") + scale


def as_exposures(exposures: Any, ages: FloatArray) -> PopulationRecord:
    """The time at risk of single individuals, whatever scale it was given on."""
    given = as_population(exposures, "exposures", ages)
    return given.replace(counts=given.counts * given.scale, scale=1.0)


def as_population(counts: Any, name: str, *grids: FloatArray) -> PopulationRecord:
    """``counts`` with their ages. Plain numbers take the first of ``grids`` that has their length."""
    if isinstance(counts, Population):
        return record_of(counts)
    if has_ages(counts):
        return record_of(Population(counts))
    rows = Rows.of(counts, name)
    for ages in grids:
        if rows.size == len(ages):
            values = rows.at(at_age(ages)).non_negative().values
            return PopulationRecord(rows.members, with_end(ages), None, values)
    sizes = " or ".join(dict.fromkeys(str(len(ages)) for ages in grids))
    raise InputError(
        f"{name} has {rows.size} values, and there are {sizes} age classes. Give one count for each, or a "
        "Population with its own ages."
    )
