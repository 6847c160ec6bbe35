"""Counts of a population by age."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from matpop._base.arrays import FloatArray, PerMember, ratio
from matpop._base.checks import Rows
from matpop.errors import InputError
from matpop.schedules.grid import age_text, at_age, by_age, class_of, has_ages, snap, sum_into, union, with_end
from matpop.schedules.life_table import LifeTable
from matpop.schedules.schedule import Schedule


class Population(Schedule):
    """Counts by age, in a last class with no upper age: one population, or a stack.

    Functions that take counts also take a plain array. A Population brings its own ages and labels, so
    it is matched to a model's classes and to a stack's members; ``np.asarray`` gives its counts.

    Examples
    --------
    >>> mp.Population([30, 110, 60], ages=[0, 1, 5]).total
    200.0
    """

    _ROWS = ("_counts",)
    _counts: FloatArray

    def __init__(
        self, counts: ArrayLike, ages: ArrayLike | None = None, *, labels: Iterable[Hashable] | None = None
    ) -> None:
        rows, starts = by_age(counts, "counts", ages, labels)
        self.__dict__.update(_members=rows.members, _edges=with_end(starts), _counts=rows.non_negative().values)

    @cached_property
    def counts(self) -> FloatArray:
        """The number in each class."""
        return self._members.out(self._counts)

    @cached_property
    def total(self) -> PerMember:
        """The number at all ages."""
        return self._members.out(self._counts.sum(axis=1))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.counts, dtype=dtype, copy=copy)

    def _on(self, starts: FloatArray, table: LifeTable | None = None) -> FloatArray:
        """The counts in classes that begin at ``starts``, without those who are younger.

        A class is split as the table's stationary population is, so that needs a matching table.
        """
        starts = snap(starts, self.ages)
        if starts[0] < self.ages[0]:
            raise InputError(
                f"The population starts at age {age_text(self.ages[0])}, and counts are needed from "
                f"age {age_text(starts[0])}."
            )
        pieces = union(self.ages, starts)
        if len(pieces) == len(self.ages):
            return sum_into(self._counts, self.ages, starts)
        if table is None or self.ages[0] < table.ages[0]:
            missing = age_text(np.setdiff1d(pieces, self.ages)[0])
            raise InputError(
                f"The population has no class that starts at age {missing}, as the model has. Give counts "
                "in the model's classes, or build the model with a step that fits the population's."
            )
        parent, fine = class_of(pieces, self.ages), table.regroup(pieces)
        # The floor spreads evenly those at ages that the table has nobody reach.
        lived = np.maximum(fine._lx * fine._lived(), 1e-300)
        share = ratio(lived, sum_into(lived, pieces, self.ages)[:, parent])
        return sum_into(self._counts[:, parent] * share, pieces, starts)

    def _columns(self) -> dict[str, FloatArray]:
        return {"count": self._counts}

    def _details(self) -> str:
        return "+" if self.is_stack else f"+, total {self.total:,.10g}"


def as_population(counts: Any, name: str, *grids: FloatArray) -> Population:
    """``counts`` as a Population. Plain numbers take the first of ``grids`` that has their length."""
    if isinstance(counts, Population):
        return counts
    if has_ages(counts):
        return Population(counts)
    rows = Rows.of(counts, name)
    for ages in grids:
        if rows.size == len(ages):
            values = rows.at(at_age(ages)).non_negative().values
            return Population._assemble(_members=rows.members, _edges=with_end(ages), _counts=values)
    sizes = " or ".join(dict.fromkeys(str(len(ages)) for ages in grids))
    raise InputError(
        f"{name} has {rows.size} values, and there are {sizes} age classes. Give one count for each, or a "
        "Population with its own ages."
    )
