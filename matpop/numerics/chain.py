"""Matrices that are a shift plus a rank-one term, solved in O(n) without an eigensolver.

``A = U + outer(newborn, fecundity)``, where U moves everyone one class along and keeps a share of the
last. λ is then the root of a scalar renewal equation, and w and v follow by recurrences.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, expectation, quiet, take_rows, zeros
from matpop._base.progress import reporting
from matpop.numerics.eigenvalues import ACCURACY, Estimate, companion_errors
from matpop.numerics.operator import TIE, Operator, Parts
from matpop.numerics.recurrences import backward, forward
from matpop.numerics.renewal import Root
from matpop.numerics.second_root import second_root

# Entries of the matrices handed to the eigensolver at a time.
_EIGEN_BLOCK = 2**21
# With fewer maternity terms than this, the eigensolver is the quicker way to the second eigenvalue.
_FEW_TERMS = 24
#: With more classes than this, a second eigenvalue that only an eigensolver could find is left out.
MOST_FOR_EIGENSOLVER = 2000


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
    def take(self, rows: IntArray) -> Self:
        """Some of the members."""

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
    def _log_terms(self) -> FloatArray:
        return self._log_maternity()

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
        lengths = np.where(self._log_terms > -np.inf, np.arange(1, self.size + 1), 0)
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

    @quiet
    def _discounted_maternity(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """The growth factor of births (1 if there are none), the terms discounted by it, and the last one's place."""
        scale, times = np.where(self._birth_growth > 0, self._birth_growth, 1.0), np.arange(1, self.size + 1)
        terms = np.exp(self._log_terms - np.log(scale)[:, None] * times)
        return scale, terms, np.where(self._log_terms > -np.inf, times, 0).max(axis=1)

    @cached_property
    def second(self) -> Estimate:
        if self.size < _FEW_TERMS:
            return self._second_by_eigensolver()
        found = self._proved_second()
        unproved = np.flatnonzero(np.isinf(found.errors))
        if len(unproved) and self.size <= MOST_FOR_EIGENSOLVER:
            rest = self if len(unproved) == self.count else self.take(unproved)
            found.values[unproved], found.errors[unproved] = rest._second_by_eigensolver()
        elif len(unproved):
            self._solve_short_maternity(found, unproved)
        return found

    def _second_by_eigensolver(self) -> Estimate:
        return super().second

    def _careful_spectrum(self, rows: IntArray) -> Estimate:
        with reporting("Checking doubtful eigenvalues"):
            return super()._careful_spectrum(rows)

    def _solve_short_maternity(self, found: Estimate, rows: IntArray) -> None:
        """Fill in the members whose births end early enough for the eigensolver, however long their lives are."""
        rows = rows[self._discounted_maternity()[2][rows] <= MOST_FOR_EIGENSOLVER]
        if len(rows):
            found.values[rows], found.errors[rows] = self.take(rows)._quick_second()

    @quiet
    def _proved_second(self) -> Estimate:
        """The second eigenvalue where the renewal equation proves it. Elsewhere it is NaN, and its error inf."""
        scale, terms, degrees = self._discounted_maternity()
        values, errors = np.full(self.count, complex(np.nan)), np.full(self.count, np.inf)
        births_lead = ~self.last_dominates & ~self.tied & (self._birth_growth > 0)
        is_open = degrees == self.size
        rows = np.flatnonzero(births_lead & (self.period == 1) & (degrees >= _FEW_TERMS))
        root = second_root(take_rows(terms, rows), (self.keep / scale * is_open)[rows], degrees[rows])
        values[rows], errors[rows] = root.values * scale[rows], root.errors * scale[rows]
        # A last class outside the cycle of births has an eigenvalue of its own, which may come before that root.
        lead = np.where(is_open, -np.inf, self.keep / np.abs(values) - 1)
        errors[np.abs(lead) <= ACCURACY] = np.inf
        is_kept = np.isfinite(errors) & (lead > 0)
        values[is_kept], errors[is_kept] = self.keep[is_kept], 0
        values[np.isinf(errors)] = np.nan
        # The graph shows the rest: λ turned by a period's share of the circle, or the growth of births alone.
        cycles = births_lead & (self.period > 1) & (self.keep < (1 - ACCURACY) * scale)
        turn = np.where(self.period == 2, -1, np.exp(2j * np.pi / self.period))
        values[cycles], errors[cycles] = (scale * turn)[cycles], 0
        trails = self.last_dominates & (self._birth_growth > ACCURACY * self.keep) & ~self.tied
        values[trails], errors[trails] = scale[trails], 0
        return Estimate(values, errors)

    @cached_property
    @quiet
    def _eigenvalues(self) -> Estimate:
        # The characteristic polynomial is that of a companion matrix of the maternity terms. Leaving out
        # the classes after the last term keeps their zero eigenvalues exact: an eigensolver run on the
        # whole matrix can scatter them over a circle.
        scale, terms, degrees = self._discounted_maternity()
        values, errors = np.zeros((self.count, self.size), dtype=complex), np.zeros((self.count, self.size))
        values[:, -1] = self.keep
        with reporting("Finding eigenvalues", int(np.count_nonzero(degrees))) as advance:
            for size in np.unique(degrees[degrees > 0]):
                members, block = np.flatnonzero(degrees == size), max(1, _EIGEN_BLOCK // size**2)
                for rows in np.split(members, range(block, len(members), block)):
                    keep = self.keep[rows] / scale[rows] * (size == self.size)
                    companion = np.tile(np.eye(size, k=-1), (len(rows), 1, 1))
                    companion[:, 0] = terms[rows, :size]
                    companion[:, -1, -1] += keep
                    roots = np.linalg.eigvals(companion).astype(complex)
                    values[rows, :size] = roots * scale[rows, None]
                    errors[rows, :size] = companion_errors(terms[rows, :size], keep, roots) * scale[rows, None]
                    advance(len(rows))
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
