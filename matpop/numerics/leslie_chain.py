"""The Leslie matrix as a chain."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, quiet, take_rows
from matpop.numerics.chain import Chain
from matpop.numerics.recurrences import sums_before
from matpop.numerics.renewal import Root, renewal_root


class LeslieChain(Chain):
    """Fecundity in the first row, and survival below the diagonal and in the last corner."""

    ascending = True

    def __init__(self, survival: FloatArray, fecundity: FloatArray) -> None:
        self.count, self.size = survival.shape
        self.survival, self.fecundity = survival, fecundity
        self.links, self.keep = survival[:, :-1], survival[:, -1]
        self.newborn = np.broadcast_to(np.eye(1, self.size), survival.shape)

    def arguments(self) -> tuple[Any, ...]:
        return self.survival, self.fecundity

    def take(self, rows: IntArray) -> Self:
        return type(self)(take_rows(self.survival, rows), take_rows(self.fecundity, rows))

    def reproduce(self, counts: FloatArray) -> FloatArray:
        born = np.zeros_like(counts)
        born[:, 0] = dot(self.fecundity, counts)
        return born

    @cached_property
    def _last_renews(self) -> BoolArray:
        return (self.fecundity[:, -1] > 0) & self.links.all(axis=1)

    @property
    def irreducible(self) -> BoolArray:
        return self._last_renews | (self.size == 1)

    @quiet
    def _log_maternity(self, size: int | None = None) -> FloatArray:
        terms = sums_before(np.log(self.survival[:, :size]))
        terms += np.log(self.fecundity[:, :size])
        return terms

    @quiet
    def _solve_renewal(self) -> Root:
        size = int(np.flatnonzero(self.fecundity.any(axis=0)).max(initial=0)) + 1
        log_keep = np.log(self.keep * (size == self.size))
        return renewal_root(self._log_maternity(size), np.arange(1.0, size + 1), log_keep, 1.0)
