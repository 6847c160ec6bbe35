"""Matrices that are a shift plus a rank-one term, solved in O(n) without an eigensolver.

``A = U + outer(newborn, fecundity)``, where U moves everyone one class along and keeps a share of the
last. λ is then the root of a scalar renewal equation, and w and v follow by recurrences.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, expectation, quiet, zeros
from matpop.numerics.eigenvalues import Estimate, companion_errors
from matpop.numerics.operator import TIE, Operator, Parts
from matpop.numerics.recurrences import backward, forward
from matpop.numerics.renewal import Root

# Entries of the matrices handed to the eigensolver at a time.
_EIGEN_BLOCK = 2**21


class Chain(Operator):
    """What Leslie and years-left matrices share."""

    is_split = True
    #: Where offspring enter, and how many each class has in a step.
    newborn: FloatArray
    fecundity: FloatArray
    #: The share of the last class that stays in it.
    keep: FloatArray
    #: ``(k, n - 1)``: the entries of U between class i and class i + 1.
    links: FloatArray
    #: Whether individuals move from i to i + 1, as they do by age, or from i + 1 to i.
    ascending: bool

    @abstractmethod
    def _solve_renewal(self) -> Root:
        """The growth rate of births, per step."""

    @abstractmethod
    def _log_maternity(self) -> FloatArray:
        """``log(fecundity · U^j newborn)`` for each j below n; later terms shrink by ``keep`` a step."""

    @property
    @abstractmethod
    def _last_renews(self) -> BoolArray:
        """Whether offspring reach the last class and go on to breed."""

    @cached_property
    def _root(self) -> Root:
        return self._solve_renewal()

    @cached_property
    @quiet
    def _birth_growth(self) -> FloatArray:
        return np.exp(self._root.r)

    @cached_property
    def growth(self) -> FloatArray:
        # A last class outside the cycle of births has an eigenvalue of its own.
        return np.maximum(self._birth_growth, self.keep)

    @cached_property
    def tied(self) -> BoolArray:
        close = np.abs(self._birth_growth - self.keep) <= TIE * self.growth
        return close & ~self._last_renews & (self.size > 1)

    @cached_property
    def last_dominates(self) -> BoolArray:
        """Whether λ is that of a last class outside the cycle of births."""
        return ~self._last_renews & (self.keep > self._birth_growth)

    @cached_property
    def period(self) -> IntArray:
        lengths = np.where(self._log_maternity() > -np.inf, np.arange(1, self.size + 1), 0)
        has_loop = (self._last_renews & (self.keep > 0)) | (self.last_dominates & ~self.tied)
        return np.where(has_loop, 1, np.gcd.reduce(lengths, axis=1))

    def _resolve(self, vector: FloatArray, shift: FloatArray, last: FloatArray, left: bool) -> FloatArray:
        """``(shift I - U)^-1 vector``, or from the left; ``last`` stands for ``shift - keep``."""
        inverse = 1 / shift[:, None]
        add, carry = np.multiply(vector, inverse, order="F"), np.multiply(self.links, inverse, order="F")
        if self.ascending == left:
            add[:, -1] = vector[:, -1] / last
            return backward(add, carry)
        forward(add, carry)
        add[:, -1] *= shift / last
        return add

    def _perron_vectors(self) -> tuple[FloatArray, FloatArray]:
        shift = np.where(self.growth > 0, self.growth, 1.0)
        recurs = self._last_renews & (self.keep > 0)
        last = np.where(recurs, shift * self._root.remainder, shift - self.keep)
        # Where the last class sets λ, leave out its loop and take its members as the source of the rest.
        sourced = self.last_dominates | (self.growth == 0)
        last = np.where(sourced, shift, last)
        w = self._resolve(self.newborn, shift, last, left=False)
        v = self._resolve(self.fecundity, shift, last, left=True)
        if sourced.any():
            source = zeros(self.count, self.size)
            source[:, -1] = 1
            shortfall = 1 - dot(self.fecundity, w)
            for vector, through, left in (w, self.fecundity, False), (v, self.newborn, True):
                direct = self._resolve(source, shift, last, left)
                renewed = dot(through, direct) / shortfall
                vector[sourced] = (direct + np.where(renewed[:, None] > 0, vector * renewed[:, None], 0))[sourced]
        return w, v

    @cached_property
    @quiet
    def _eigenvalues(self) -> Estimate:
        # The characteristic polynomial is that of a companion matrix of the maternity terms. Leaving out
        # the classes after the last term keeps their zero eigenvalues exact: an eigensolver run on the
        # whole matrix can scatter them over a circle.
        scale = np.where(self._birth_growth > 0, self._birth_growth, 1.0)[:, None]
        log_terms = self._log_maternity()
        terms = np.exp(log_terms - np.log(scale) * np.arange(1, self.size + 1))
        degrees = np.where(log_terms > -np.inf, np.arange(1, self.size + 1), 0).max(axis=1)
        values, errors = np.zeros((self.count, self.size), dtype=complex), np.zeros((self.count, self.size))
        values[:, -1] = self.keep
        for size in np.unique(degrees[degrees > 0]):
            members, block = np.flatnonzero(degrees == size), max(1, _EIGEN_BLOCK // size**2)
            for rows in np.split(members, range(block, len(members), block)):
                keep = self.keep[rows] / scale[rows, 0] * (size == self.size)
                companion = np.tile(np.eye(size, k=-1), (len(rows), 1, 1))
                companion[:, 0] = terms[rows, :size]
                companion[:, -1, -1] += keep
                roots = np.linalg.eigvals(companion).astype(complex)
                values[rows, :size] = roots * scale[rows]
                errors[rows, :size] = companion_errors(terms[rows, :size], keep, roots) * scale[rows]
        return Estimate(values, errors)

    def _add_survival(self, matrices: FloatArray) -> FloatArray:
        lower = np.arange(self.size - 1)
        matrices[(slice(None), *((lower + 1, lower) if self.ascending else (lower, lower + 1)))] += self.links
        matrices[:, -1, -1] += self.keep
        return matrices

    def _births(self) -> FloatArray:
        return np.multiply(self.newborn[:, :, None], self.fecundity[:, None, :], order="C")

    def matrix(self) -> FloatArray:
        return self._add_survival(self._births())

    def parts(self) -> Parts:
        births = self._births()
        return Parts(self._add_survival(np.zeros(births.shape)), births, np.broadcast_to(0.0, births.shape))

    def advance(self, counts: FloatArray) -> FloatArray:
        return self.survive(counts) + self.reproduce(counts)

    def advance_left(self, values: FloatArray) -> FloatArray:
        return self.survive_left(values) + self.fecundity * dot(self.newborn, values)[:, None]

    def survive(self, counts: FloatArray) -> FloatArray:
        return self._shifted(counts, self.ascending)

    def survive_left(self, values: FloatArray) -> FloatArray:
        return self._shifted(values, not self.ascending)

    def _shifted(self, counts: FloatArray, upward: bool) -> FloatArray:
        moved = np.zeros_like(counts)
        if upward:
            np.multiply(self.links, counts[:, :-1], out=moved[:, 1:])
        else:
            np.multiply(self.links, counts[:, 1:], out=moved[:, :-1])
        moved[:, -1] += self.keep * counts[:, -1]
        return moved

    def reproduce(self, counts: FloatArray) -> FloatArray:
        return self.newborn * dot(self.fecundity, counts)[:, None]

    def offspring(self) -> FloatArray:
        return self.fecundity * self.newborn.sum(axis=1, keepdims=True)

    def net_reproduction(self) -> FloatArray:
        return expectation(self.lifetime_total(self.fecundity), self.newborn)

    def endless(self, discount: FloatArray) -> BoolArray:
        endless = np.zeros((self.count, self.size), dtype=bool, order="F")
        endless[:, -1] = self.keep >= discount * (1 - TIE)
        return endless

    def surviving_to(self, targets: BoolArray) -> BoolArray:
        recurrence = backward if self.ascending else forward
        return recurrence(np.array(targets, dtype=float, order="F"), np.sign(self.links)) > 0

    def _solve_left(self, reward: FloatArray, discount: FloatArray, without: BoolArray) -> FloatArray:
        return self._resolve(reward, discount, discount - np.where(without[:, -1], 0, self.keep), left=True)
