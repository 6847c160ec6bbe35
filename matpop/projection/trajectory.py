"""What :func:`~matpop.project` returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, any_along, quiet
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.results import Result, timed
from matpop.models.description import NOT_SPLIT, PARTS_DIFFER, Description
from matpop.schedules.grid import age_index

__all__ = ["description_of", "members_of"]

_TOO_LARGE = "the population grows past the largest floating-point number; use log_total or log_counts"
_NOBODY = "the population is 0 at some time"


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Result):
    """A population over time. A stack gives each array a leading axis.

    States have ``steps + 1`` rows, and what happens between them has ``steps``.
    """

    times: FloatArray
    stages: tuple[str, ...]
    #: Removals that could not be made in each step and stage, for lack of individuals; None if there were none to make.
    shortfall: FloatArray | None
    #: How many individuals a count of 1 stands for, as in the initial population.
    scale: float
    _values: FloatArray
    _exponents: IntArray
    #: Births and deaths, on the scale of the state before them.
    _flows: FloatArray
    #: That of the first model, with the flaws of all.
    _description: Description
    _members: Members
    #: The number harvested in each step; None if there is no harvest.
    catch: FloatArray | None = None

    @property
    def labels(self) -> pd.Index | None:
        """A stack's labels."""
        return self._members.labels

    @property
    def time_unit(self) -> str:
        """What ``times`` are in."""
        return self._description.time_unit

    @quiet
    def _unscaled(self, values: FloatArray) -> Computed:
        exponents = self._exponents[:, : values.shape[1]]
        whole = (
            np.ldexp(values, exponents[:, :, None] if values.ndim == 3 else exponents) if exponents.any() else values
        )
        return Computed(whole).noting(any_along(np.isinf(whole).reshape(len(whole), -1)), _TOO_LARGE)

    @cached_property
    def _sums(self) -> FloatArray:
        return self._values.sum(axis=2)

    @cached_property
    def counts(self) -> FloatArray:
        """The number in each stage."""
        return self._unscaled(self._values).deliver(self._members, "Some count")

    @cached_property
    def total(self) -> FloatArray:
        """The number in all stages."""
        return self._unscaled(self._sums).deliver(self._members, "Some total")

    @cached_property
    @quiet
    def log_counts(self) -> FloatArray:
        """Natural logarithms of the counts, which hold where the counts overflow or underflow; -inf for 0."""
        return self._members.out(np.log(self._values) + np.log(2) * self._exponents[:, :, None])

    @cached_property
    @quiet
    def log_total(self) -> FloatArray:
        """Natural logarithms of the totals."""
        return self._members.out(np.log(self._sums) + np.log(2) * self._exponents)

    @cached_property
    @quiet
    def structure(self) -> FloatArray:
        """The share in each stage."""
        result = Computed(self._values / self._sums[:, :, None]).noting(any_along(self._sums == 0), _NOBODY)
        return result.deliver(self._members, "The structure")

    @quiet
    def _growth(self) -> Computed:
        factors = np.ldexp(self._sums[:, 1:] / self._sums[:, :-1], np.diff(self._exponents))
        return Computed(factors).noting(any_along(self._sums[:, :-1] == 0), _NOBODY)

    @cached_property
    def growth(self) -> FloatArray:
        """The factor by which the total changes in each step."""
        return self._growth().deliver(self._members, "Growth")

    def _flow(self, which: int) -> Computed:
        return self._unscaled(self._flows[which]).barring(self._description.among(NOT_SPLIT, PARTS_DIFFER))

    @cached_property
    def births(self) -> FloatArray:
        """The offspring, clones included, that are counted at the end of each step."""
        return self._flow(0).deliver(self._members, "The number of births")

    @cached_property
    def deaths(self) -> FloatArray:
        """Those who die in each step, apart from any that are harvested."""
        return self._flow(1).deliver(self._members, "The number of deaths")

    def to_frame(self, by_stage: bool = False) -> pd.DataFrame:
        """A row for each time, with the total and the step that starts there; or with a column for each stage."""
        if by_stage:
            columns = dict(zip(self.stages, self._unscaled(self._values).values.transpose(2, 0, 1), strict=True))
        else:
            steps = {"growth": self._growth()} | (
                {}
                if self._description.has(NOT_SPLIT, PARTS_DIFFER).all()
                else {"births": self._flow(0), "deaths": self._flow(1)}
            )
            columns = {"total": self._unscaled(self._sums).values, "log_total": np.atleast_2d(self.log_total)}
            columns |= {
                name: np.pad(each.values, ((0, 0), (0, 1)), constant_values=np.nan) for name, each in steps.items()
            }
        return timed(self._members.frame(age_index(self.times, "time"), columns), self.time_unit)

    def __repr__(self) -> str:
        first, last = self._unscaled(self._sums).values[:, [0, -1]].T
        sizes = f", total from {first[0]:.6g} to {last[0]:.6g}" if self._members.single else ""
        return (
            f"<Trajectory: {self._members.describe()}{len(self.times) - 1} steps of {len(self.stages)} stages{sizes}>"
        )


def members_of(trajectory: Trajectory) -> Members:
    return trajectory._members


def description_of(trajectory: Trajectory) -> Description:
    return trajectory._description
