"""General non-negative matrices, which may be reducible or periodic."""

from functools import cached_property
from typing import Any

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, any_along, quiet
from matpop._base.problems import Computed
from matpop.numerics.digraph import Digraph
from matpop.numerics.eigenvalues import Estimate, second_of
from matpop.numerics.m_matrix import eliminate, solve
from matpop.numerics.operator import NEGATIVE, TIE, Operator, Parts
from matpop.numerics.perron_root import is_proven_below


def apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """Each matrix times its vector; a single matrix serves for all."""
    if len(matrices) == 1:
        return vectors @ matrices[0].T
    if matrices.strides[0] == matrices.itemsize:  # Stored entry by entry.
        return np.asarray(np.einsum("kij,kj->ki", matrices, np.asfortranarray(vectors), order="F"))
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _fixed_at(matrices: FloatArray, pivot: IntArray, support: BoolArray) -> FloatArray:
    """The vectors that the matrices keep, with 1 at the pivot and 0 off the support. Overwrites the matrices."""
    identity = np.eye(matrices.shape[1])
    matrices *= support[:, :, None] & support[:, None, :]
    matrices[np.arange(len(pivot)), pivot] = 0
    system, fixed = identity - matrices, identity[pivot]
    vector = solve(system, fixed[:, :, None])[:, :, 0] * support
    residual = np.abs(apply(matrices, vector) + fixed - vector)
    is_accurate = residual <= 1e-11 * vector
    if not is_accurate.all():
        doubtful = ~is_accurate.all(axis=1)
        vector[doubtful] = eliminate(system[doubtful], fixed[doubtful])[0]
    return np.abs(vector, out=vector, where=vector == 0)


class Dense(Operator):
    """Matrices stored whole."""

    def __init__(self, matrices: FloatArray, parts: Parts | None = None) -> None:
        self._matrices, self._parts = matrices, parts
        self.count, self.size = matrices.shape[:2]
        self.is_split = parts is not None

    def arguments(self) -> tuple[Any, ...]:
        return self._matrices, self._parts

    def take(self, rows: IntArray | slice) -> "Dense":
        parts = None if self._parts is None else Parts(*(part[rows] for part in self._parts))
        return Dense(self._matrices[rows], parts)

    def matrix(self) -> FloatArray:
        return self._matrices

    @cached_property
    def filled(self) -> "Dense":
        """With a plain matrix in the place of each that holds NaN, and with parts of 0 where they are lacking."""
        is_missing = ~np.isfinite(self._matrices).all(axis=(1, 2), keepdims=True)
        parts = np.zeros((3, *self._matrices.shape)) if self._parts is None else np.array(self._parts)
        parts = np.where(np.isfinite(parts).all(axis=(0, 2, 3), keepdims=True) & ~is_missing, parts, 0.0)
        return Dense(np.where(is_missing, 1.0, self._matrices), Parts(*parts))

    def advance(self, counts: FloatArray) -> FloatArray:
        return apply(self._matrices, counts)

    def advance_left(self, values: FloatArray) -> FloatArray:
        return apply(self._matrices.mT, values)

    @cached_property
    def graph(self) -> Digraph:
        return Digraph(self._matrices)

    @cached_property
    def growth(self) -> FloatArray:
        with self.working_on("Finding λ"):
            return self.graph.radii.max(axis=1)

    @cached_property
    def _dominant(self) -> BoolArray:
        """The stages whose class has the radius λ."""
        return self.graph.radii >= self.growth[:, None] * (1 - TIE)

    @cached_property
    def tied(self) -> BoolArray:
        first_class = self.graph.same_class[np.arange(self.count), self._dominant.argmax(axis=1)]
        return any_along(self._dominant & ~first_class)

    @cached_property
    def irreducible(self) -> BoolArray:
        return np.asarray(self.graph.reach.all(axis=(1, 2)))

    @cached_property
    def period(self) -> IntArray:
        return np.lcm.reduce(np.where(self._dominant, self.graph.periods, 1), axis=1)

    @cached_property
    def vectors(self) -> tuple[Computed, Computed]:
        with self.working_on("Finding w and v"):
            right, left = self._scaled_vectors()
        if self._matrices.min() >= 0:
            return right, left
        negative = {NEGATIVE: np.asarray((self._matrices < 0).any(axis=(1, 2)))}
        return right.barring(negative), left.barring(negative)

    @cached_property
    def _eigenvalues(self) -> Estimate:
        with self.working_on("Finding eigenvalues"):
            return Estimate(self.graph.eigenvalues, self.graph.eigenvalue_errors())

    def _quick_second(self) -> Estimate:
        with self.working_on("Finding the second eigenvalue"):
            return second_of(self._matrices, self.graph.eigenvalues, self.growth)

    def _perron_vectors(self) -> tuple[FloatArray, FloatArray]:
        # Fixing w at one stage of the dominant class leaves a non-singular M-matrix for the rest, periodic
        # or not. It is best conditioned for the stage with the largest v * w, and the diagonal of the
        # resolvent just above λ is proportional to that.
        members, identity = np.arange(self.count), np.eye(self.size)
        scaled = self._matrices / np.where(self.growth > 0, self.growth, 1.0)[:, None, None]
        scaled[self.tied] = 0
        resolvent = solve((1 + 1e-9) * identity - scaled, np.broadcast_to(identity, scaled.shape))
        pivot = np.where(self._dominant, np.abs(resolvent.diagonal(axis1=1, axis2=2)), -1).argmax(axis=1)

        # v is the w of the transpose, so both are found in one stack.
        reach = self.graph.reach
        support = np.concatenate([reach[members, :, pivot], reach[members, pivot]])
        both = _fixed_at(np.concatenate([scaled, scaled.mT]), np.concatenate([pivot, pivot]), support)
        return both[: self.count], both[self.count :]

    def parts(self) -> Parts:
        assert self._parts is not None, "callers check is_split"
        return self._parts

    @cached_property
    def is_sum_of_parts(self) -> bool:
        return self._parts is not None and np.array_equal(self._parts.U + self._parts.F + self._parts.C, self._matrices)

    @cached_property
    def births(self) -> FloatArray:
        """F + C."""
        return self.parts().F + self.parts().C

    @cached_property
    def survival_graph(self) -> Digraph:
        return Digraph(self.parts().U)

    def survive(self, counts: FloatArray) -> FloatArray:
        return apply(self.parts().U, counts)

    def survive_left(self, values: FloatArray) -> FloatArray:
        return apply(self.parts().U.mT, values)

    def reproduce(self, counts: FloatArray) -> FloatArray:
        return apply(self.births, counts)

    def offspring(self) -> FloatArray:
        return self.births.sum(axis=1)

    def net_reproduction(self) -> FloatArray:
        with self.working_on("Finding R0"):
            return self._net_reproduction.copy()

    @cached_property
    @quiet
    def _net_reproduction(self) -> FloatArray:
        # Only births that stay within a class of the whole life cycle can recur in later generations.
        same_class = self.graph.same_class
        births = self.births * same_class
        renewing = (same_class & any_along(births)[:, None, :]).any(axis=2)
        endless = self.endless(np.ones(self.count))
        survival = self.parts().U * same_class * (renewing & ~endless)[:, None, :]
        generation = solve(np.eye(self.size) - survival.mT, births.mT).mT
        # Rounding must not add an edge where there is no path.
        generation *= (births != 0).astype(np.float32) @ self.survival_graph.reach.astype(np.float32) > 0
        # Nor may it make an entry negative, which would bar the proof of the radius.
        if (generation < 0).any():
            is_signed = ((survival < 0) | (births < 0)).any(axis=(1, 2), keepdims=True)
            generation = np.where(is_signed, generation, np.maximum(generation, 0))
        failed = ~np.isfinite(generation).all(axis=(1, 2))
        generation[failed] = 0
        return np.where((renewing & endless).any(axis=1) | failed, np.inf, Digraph(generation).radii.max(axis=1))

    def endless(self, discount: FloatArray) -> BoolArray:
        limits = discount * (1 - TIE)
        if is_proven_below(self.parts().U, limits):
            return np.zeros((self.count, self.size), dtype=bool)
        return self.survival_graph.radii >= limits[:, None]

    def surviving_to(self, targets: BoolArray) -> BoolArray:
        return self.survival_graph.leading_to(targets)

    def _solve_left(self, reward: FloatArray, discount: FloatArray, without: BoolArray) -> FloatArray:
        system = discount[:, None, None] * np.eye(self.size) - self.parts().U.mT * ~without[:, :, None]
        total = solve(system, reward[:, :, None])[:, :, 0]
        return np.where(self.surviving_to(reward != 0), total, 0.0)


class Member(Dense):
    """One matrix of a stack. Its eigen-analysis is that of the stack, so that a loop over all stays fast."""

    def __init__(self, batch: Dense, row: int) -> None:
        self._batch, self._row = batch, slice(row, row + 1)
        super().__init__(*batch.take(self._row).arguments())

    def __reduce__(self) -> tuple[Any, ...]:
        return Dense, self.arguments()

    @cached_property
    def growth(self) -> FloatArray:
        return self._batch.growth[self._row]

    @cached_property
    def tied(self) -> BoolArray:
        return self._batch.tied[self._row]

    @cached_property
    def period(self) -> IntArray:
        return self._batch.period[self._row]

    @cached_property
    def spectrum(self) -> Estimate:
        return self._batch.spectrum.take(self._row)

    @cached_property
    def second(self) -> Estimate:
        return self._batch.second.take(self._row)

    @cached_property
    def vectors(self) -> tuple[Computed, Computed]:
        right, left = self._batch.vectors
        return right.take(self._row), left.take(self._row)
