"""The years-left matrix as a chain."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, quiet, take_rows
from matpop.numerics.chain import Chain
from matpop.numerics.recurrences import backward
from matpop.numerics.renewal import Root, newton, renewal_root
from matpop.numerics.years_left import correlate


class YearsLeftChain(Chain):
    """Everyone moves one class down, and offspring enter every class.

    The last class is open: it keeps a share ``keep`` and moves the rest down. ``guess`` is where the
    search for the growth rate starts; the root is always that of this matrix's own equation.
    """

    ascending = False

    def __init__(self, newborn: FloatArray, fecundity: FloatArray, keep: FloatArray, guess: FloatArray) -> None:
        self.count, self.size = newborn.shape
        self.newborn, self.fecundity, self.keep, self._guess = newborn, fecundity, keep, guess
        self.links = np.ones((self.count, self.size - 1), order="F")
        self.links[:, -1:] = 1 - keep[:, None]

    def arguments(self) -> tuple[Any, ...]:
        return self.newborn, self.fecundity, self.keep, self._guess

    def take(self, rows: IntArray) -> Self:
        return type(self)(*(take_rows(array, rows) for array in self.arguments()))

    @cached_property
    def _last_renews(self) -> BoolArray:
        breeds = np.where(self.keep < 1, self.fecundity.any(axis=1), self.fecundity[:, -1] > 0)
        return (self.newborn[:, -1] > 0) & breeds

    @cached_property
    def irreducible(self) -> BoolArray:
        if self.size == 1:
            return np.ones(self.count, dtype=bool)
        # Those who never die are cut off from the other classes except through births.
        all_entered = (self.keep < 1) | (self.newborn[:, -2] > 0)
        return self._last_renews & (self.fecundity[:, 0] > 0) & all_entered

    @quiet
    def _log_maternity(self) -> FloatArray:
        terms = np.zeros(self.newborn.shape, order="F")
        terms[:, :-1] = correlate(self.fecundity[:, :-1], self.newborn[:, :-1])
        # The mean fecundity, j steps on, of those born into the last class.
        keep = self.keep[:, None]
        entering = np.zeros(terms.shape, order="F")
        entering[:, :-1] = (1 - keep) * self.fecundity[:, :-1]
        entering[:, -1] = self.fecundity[:, -1]
        terms += self.newborn[:, -1:] * backward(entering, np.broadcast_to(keep, terms.shape))[:, ::-1]
        return np.log(terms)

    @quiet
    def _solve_renewal(self) -> Root:
        recurs = self._last_renews & (self.keep > 0)
        pole = np.where(recurs, np.log(self.keep), 0.0)

        def remainder(x: FloatArray) -> FloatArray:
            return np.where(recurs, np.where(x > 0, -np.expm1(-x), np.nan), 1.0)

        def evaluate(x: FloatArray) -> tuple[FloatArray, FloatArray]:
            growth = np.exp(pole + x)
            last = growth * remainder(x)
            w = self._resolve(self.newborn, growth, last, left=False)
            v = self._resolve(self.fecundity, growth, last, left=True)
            total = dot(self.fecundity, w)
            return np.log(total), growth * dot(v, w) / total

        x, rounds = newton(evaluate, self._guess - pole, np.full(self.count, -np.inf))
        root = Root(pole + x, remainder(x), rounds)
        # The recurrences fail only in extreme cases: no births, overflow, or a step across the pole.
        failed = np.flatnonzero(~np.isfinite(root.r + root.remainder))
        if len(failed):
            rest = self.take(failed)
            times = np.arange(1.0, self.size + 1)
            root.r[failed], root.remainder[failed], _ = renewal_root(
                rest._log_maternity(), times, np.log(rest.keep), 1.0
            )
        return root
