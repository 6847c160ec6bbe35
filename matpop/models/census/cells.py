"""A census with its equal steps merged, which is all that estimates and resamples need."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, IntArray, ratio
from matpop._base.members import ONE, Members
from matpop.models.census.steps import OTHER_FATES, UNKNOWN, YEAR, Steps

if TYPE_CHECKING:
    from scipy.sparse import csr_array

__all__ = ["combined"]


def combined(count: int, *columns: ArrayLike) -> IntArray:
    """A number from 0 for each distinct row of these columns, in linear time."""
    codes = np.zeros(count, dtype=np.intp)
    for column in columns:
        own, distinct = pd.factorize(np.asarray(column), use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def _firsts(codes: IntArray) -> IntArray:
    firsts = np.zeros(codes.max() + 1, dtype=np.intp)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    return firsts


def summed(values: FloatArray, codes: IntArray, size: int) -> FloatArray:
    """Each row's sums over the columns that share a code."""
    places = np.arange(len(values))[:, None] * size + codes
    return np.bincount(places.ravel(), values.ravel(), len(values) * size).astype(float).reshape(len(values), size)


class Cells:
    """A *group* gets one matrix. Recruits are shared within a *pool*, which is one year of a group."""

    def __init__(self, steps: Steps, by: list[str]) -> None:
        self.steps, self.size, count = steps, len(steps.stages), len(steps.stage)
        self.group_of_step, self.members = _groups(steps.keys[by])
        pooled_by = list(dict.fromkeys([*by, *[YEAR] * (YEAR in steps.keys)]))
        both = [np.concatenate([steps.keys[key].cat.codes, steps.recruit_keys[key].cat.codes]) for key in pooled_by]
        pool, recruit_pool = np.split(combined(count + len(steps.recruits), *both), [count])
        self.pools = int(pool.max()) + 1
        #: By pool and stage. Recruits of a year with no steps belong to none.
        self.recruits = np.zeros((self.pools, self.size))
        has_pool = recruit_pool < self.pools
        np.add.at(self.recruits, (recruit_pool[has_pool], steps.recruits[has_pool]), 1)
        self.group_of_pool = self.group_of_step[_firsts(pool)]
        self.pool_has_recruits = np.bincount(pool, steps.has_recruits) > 0

        efforts = [] if steps.effort is None else [steps.effort, steps.has_recruits]
        values = [*steps.offspring.values(), *steps.numbers.values(), *efforts]
        self._cell_of_step = combined(count, pool, steps.stage, steps.fate, *values)
        #: For each cell, one of its steps.
        self.first = _firsts(self._cell_of_step)
        self.weight = np.bincount(self._cell_of_step, steps.weight).astype(float)
        self.pool, self.stage = pool[self.first], steps.stage[self.first]
        self.is_followed = steps.fate[self.first] != UNKNOWN
        self.group = self.group_of_step[self.first]

    def by_stage(self, values: FloatArray) -> FloatArray:
        """``(draws, groups, stages)`` sums of values by draw and cell."""
        sums = summed(values, self.group * self.size + self.stage, self.members.count * self.size)
        return sums.reshape(len(values), -1, self.size)

    def fates(self, weights: FloatArray) -> FloatArray:
        """``(draws, groups, fates, stages)``, with ``OTHER_FATES`` after the stages."""
        fates = self.size + len(OTHER_FATES)
        codes = (self.group * fates + self.steps.fate[self.first] % fates) * self.size + self.stage
        sums = summed(weights, codes, self.members.count * fates * self.size)
        return sums.reshape(len(weights), -1, fates, self.size)

    def total(self, values: FloatArray) -> FloatArray:
        """For each pool, the sum of a value that each step has."""
        return np.bincount(self.pool, self.weight * values[self.first], self.pools).astype(float)

    @cached_property
    def share(self) -> FloatArray:
        """What one individual of each cell has of its pool's effort."""
        assert self.steps.effort is not None
        effort = self.steps.effort * self.steps.has_recruits
        return ratio(effort[self.first], self.total(effort)[self.pool])

    def resampled(self, count: int, generator: np.random.Generator) -> FloatArray:
        """The cells' weights in so many resamples of the individuals, each with all of its years."""
        alike, histories = self._histories
        return np.asarray(generator.multinomial(alike.sum(), alike / alike.sum(), count) @ histories, dtype=float)

    @property
    def widest(self) -> int:
        """The most numbers that one draw needs in an array."""
        return max(len(self.weight), len(self.steps.stage) // 4, self.members.count * (self.size + 3) * self.size)

    @cached_property
    def _histories(self) -> tuple[IntArray, "csr_array"]:
        """How many individuals have each distinct history, and its steps in each cell."""
        from scipy.sparse import csr_array

        individual = self.steps.individual
        assert individual is not None
        # Two different sets of cells have the same sum of random marks once in 2**64.
        marks = np.random.default_rng(0).integers(0, 2**64, len(self.weight), dtype=np.uint64)
        sums = np.zeros(individual.max() + 1, dtype=np.uint64)
        np.add.at(sums, individual, marks[self._cell_of_step])
        # In the order of their sums, histories do not depend on how individuals are numbered.
        _, examples, alike = np.unique(sums, return_index=True, return_counts=True)
        each_one = csr_array((np.ones(len(individual)), (individual, self._cell_of_step)))
        return alike, each_one[examples]


def _groups(keys: pd.DataFrame) -> tuple[IntArray, Members]:
    """Each step's group, with the groups in the order of their labels."""
    if keys.columns.empty:
        return np.zeros(len(keys), dtype=np.intp), ONE
    codes = combined(len(keys), *(each.cat.codes for _, each in keys.items()))
    found = keys.iloc[_firsts(codes)].reset_index(drop=True).sort_values(keys.columns.tolist())
    levels = [pd.Index(each.tolist(), name=name) for name, each in found.items()]
    labels = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    return np.argsort(found.index.to_numpy())[codes], Members(labels, False, True)
