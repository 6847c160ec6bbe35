"""What the rest of matpop asks of a stack of projection matrices, however they are stored."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, quiet
from matpop._base.problems import Computed
from matpop._base.progress import reporting
from matpop.numerics.digraph import Digraph
from matpop.numerics.eigenvalues import Estimate, ordered

#: Two growth factors closer than this, relatively, count as equal: rounding would leave w and v few digits.
TIE = 1e-10
# With fewer entries than this in all its matrices, a stack is never slow enough to need a bar.
_MANY_ENTRIES = 200_000

NO_CYCLE = "the life cycle has no closed loop, so λ = 0 and the population dies out"
TIED = "separate parts of the life cycle share the largest growth factor, so there is no one stable structure"
NEGATIVE = "the matrix has negative entries"
OUT_OF_RANGE = "the stable structure or the reproductive value is beyond the range of floating-point numbers"


class Parts(NamedTuple):
    """Survival, fertility and clonal reproduction, as ``(k, n, n)`` arrays."""

    U: FloatArray
    F: FloatArray
    C: FloatArray


class Operator(ABC):
    """k projection matrices of size n. Vectors are ``(k, n)``; results are cached."""

    count: int
    size: int
    #: Whether survival is told apart from reproduction. The last group of methods needs that.
    is_split: bool

    @abstractmethod
    def arguments(self) -> tuple[Any, ...]:
        """What the constructor was given."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments()

    def working_on(self, description: str) -> AbstractContextManager[object]:
        """Shows that a step of unknown length is under way, if it proves long."""
        return reporting(description) if self.count * self.size**2 >= _MANY_ENTRIES else nullcontext()

    @abstractmethod
    def take(self, rows: IntArray) -> "Operator":
        """Some of the members."""

    @abstractmethod
    def matrix(self) -> FloatArray:
        """A, as a ``(k, n, n)`` array."""

    @abstractmethod
    def advance(self, counts: FloatArray) -> FloatArray:
        """``A @ counts``. A single matrix takes any number of rows."""

    @abstractmethod
    def advance_left(self, values: FloatArray) -> FloatArray:
        """``values @ A``."""

    @property
    @abstractmethod
    def growth(self) -> FloatArray:
        """λ, the spectral radius."""

    @property
    @abstractmethod
    def tied(self) -> BoolArray:
        """Whether λ is a repeated eigenvalue."""

    @property
    @abstractmethod
    def irreducible(self) -> BoolArray:
        """Whether every stage leads to every other."""

    @property
    @abstractmethod
    def period(self) -> IntArray:
        """The period of the part of the life cycle that sets λ; 0 where there is no cycle."""

    @abstractmethod
    def _perron_vectors(self) -> tuple[FloatArray, FloatArray]:
        """w and v on any scale, in new arrays; anything where λ is repeated."""

    @property
    @abstractmethod
    def _eigenvalues(self) -> Estimate:
        """All eigenvalues, in any order, by the quick way."""

    def _quick_second(self) -> Estimate:
        """The second eigenvalue, by the quick way."""
        return ordered(self._eigenvalues, self.growth).second()

    @cached_property
    def vectors(self) -> tuple[Computed, Computed]:
        """w, which sums to 1, and v, with v · w = 1."""
        return self._scaled_vectors()

    @quiet
    def _scaled_vectors(self) -> tuple[Computed, Computed]:
        w, v = self._perron_vectors()
        w /= w.sum(axis=1, keepdims=True)
        v /= dot(v, w)[:, None]
        unusable = ~np.isfinite(w.sum(axis=1) + v.sum(axis=1))
        right, left = (
            Computed(vector)
            .unless(self.tied & (self.growth == 0), NO_CYCLE)
            .unless(self.tied, TIED)
            .unless(unusable, OUT_OF_RANGE)
            for vector in (w, v)
        )
        return right, left

    def _careful_spectrum(self, rows: IntArray) -> Estimate:
        with self.working_on("Refining eigenvalues"):
            return ordered(Digraph(self.take(rows).matrix()).careful_eigenvalues(), self.growth[rows])

    @cached_property
    def spectrum(self) -> Estimate:
        """The eigenvalues by falling modulus, then by rising angle. The first is λ."""
        found, scale = ordered(self._eigenvalues, self.growth), self.growth[:, None]
        known = found.within(scale).sum(axis=1)
        if len(rows := np.flatnonzero(known < self.size)):
            careful = self._careful_spectrum(rows)
            better = careful.within(scale[rows]).sum(axis=1) >= known[rows]
            found.values[rows[better]], found.errors[rows[better]] = careful.values[better], careful.errors[better]
        return found

    @cached_property
    def second(self) -> Estimate:
        """The second eigenvalue, which can be known where later ones are not."""
        found = self._quick_second()
        if not (is_sharp := found.is_sharp()).all():
            rows = np.flatnonzero(~is_sharp)
            found.values[rows], found.errors[rows] = self._careful_spectrum(rows).second()
        return found

    @abstractmethod
    def parts(self) -> Parts:
        """U, F and C."""

    @abstractmethod
    def survive(self, counts: FloatArray) -> FloatArray:
        """``U @ counts``."""

    @abstractmethod
    def survive_left(self, values: FloatArray) -> FloatArray:
        """``values @ U``."""

    @property
    def is_sum_of_parts(self) -> bool:
        """Whether A is U + F + C to the last digit, as a published A need not be."""
        return self.is_split

    @abstractmethod
    def reproduce(self, counts: FloatArray) -> FloatArray:
        """``(F + C) @ counts``."""

    @abstractmethod
    def offspring(self) -> FloatArray:
        """The column sums of F + C."""

    @abstractmethod
    def net_reproduction(self) -> FloatArray:
        """R0, the spectral radius of ``(F + C)(I - U)^-1``; inf where breeders never die."""

    @abstractmethod
    def endless(self, discount: FloatArray) -> BoolArray:
        """The stages in classes of U whose spectral radius is at least ``discount``."""

    @abstractmethod
    def surviving_to(self, targets: BoolArray) -> BoolArray:
        """The stages from which survival leads to any of ``targets``, those included."""

    @abstractmethod
    def _solve_left(self, reward: FloatArray, discount: FloatArray, without: BoolArray) -> FloatArray:
        """``reward (discount I - U)^-1``, with survival cut out of the stages in ``without``."""

    @quiet
    def lifetime_total(self, reward: FloatArray, discount: FloatArray | None = None) -> FloatArray:
        """From each stage, the expected sum over the rest of life of a reward earned at every step.

        This is ``reward (discount I - U)^-1`` where the sum converges, and inf exactly where it does not:
        an immortal stage matters only to those who can reach it, and only if it leads to a reward.
        """
        discount = np.ones(self.count) if discount is None else discount
        endless, unbounded = self.endless(discount), np.isinf(reward)
        if not (endless.any() or unbounded.any()):
            return self._solve_left(reward, discount, endless)
        infinite = self.surviving_to(unbounded | (endless & self.surviving_to(reward > 0)))
        total = self._solve_left(np.where(infinite, 0.0, reward), discount, endless)
        return np.where(infinite, np.inf, total)
