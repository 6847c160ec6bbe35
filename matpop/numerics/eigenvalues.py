"""Eigenvalues with an estimate of their error, and a careful way to those that rounding disturbs.

An eigensolver gives the eigenvalues of a matrix that is within rounding of the one it was given. Where that is
defective or far from normal, they can be nowhere near its own, and nothing in the solver's answer says so.
"""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, quiet
from matpop.numerics.balancing import balanced, lumped

#: The error allowed in an eigenvalue: relative to λ in the whole list, and to itself for the second.
ACCURACY = 1e-6
EPSILON = float(np.finfo(float).eps)

# Errors are estimates. An eigenvalue is taken to lie within this many of them.
_MARGIN = 3
_STRONGER = 16
# Moduli that agree to this many decimals of λ are ordered by angle.
_DECIMALS = 10
# Below this share of λ for each stage, an eigenvalue is 0.
_NEGLIGIBLE = 8 * EPSILON


class Estimate(NamedTuple):
    """Eigenvalues, and how far each may be from the truth."""

    values: ComplexArray
    errors: FloatArray

    def within(self, scale: FloatArray) -> BoolArray:
        """Which errors are negligible beside ``scale``."""
        return self.errors <= ACCURACY * scale

    def is_sharp(self) -> BoolArray:
        """Which errors are negligible beside the value itself. A 0 is one that is below the rounding of λ."""
        return self.within(np.abs(self.values))

    def take(self, rows: slice) -> "Estimate":
        return Estimate(self.values[rows], self.errors[rows])

    def second(self) -> "Estimate":
        """The second of each row, or the only one."""
        at = min(1, self.values.shape[1] - 1)
        return Estimate(self.values[:, at].copy(), self.errors[:, at].copy())


@quiet
def ordered(found: Estimate, growth: FloatArray) -> Estimate:
    """λ first, then by falling modulus and rising angle. An unknown one stands as early as it could belong."""
    values, errors = found
    members, scale = np.arange(len(values)), np.where(growth > 0, growth, 1.0)[:, None]
    modulus = np.abs(values) / scale
    is_known = found.within(scale)
    floor = _NEGLIGIBLE * values.shape[1]
    is_zero = is_known & (modulus < floor)
    rank = np.minimum(np.where(is_known, modulus, modulus + _MARGIN * errors / scale), 1)
    rank = np.where(rank > ACCURACY, rank.round(_DECIMALS), rank)
    dominant = np.abs(values - growth[:, None]).argmin(axis=1)
    rank[members, dominant] = np.inf
    # What exceeds λ does so by rounding. The factor keeps the product from rounding up again.
    values = np.where(is_zero, 0, np.where(modulus > 1, values / modulus * (1 - 4 * EPSILON), values))
    order = members[:, None], np.lexsort((-values.imag, np.abs(np.angle(values)), -rank))
    values, errors = values[order], np.where(is_zero & (errors < floor * scale), 0.0, errors)[order]
    values[:, 0], errors[:, 0] = growth, 0
    return Estimate(values, errors)


@quiet
def second_of(matrices: FloatArray, values: ComplexArray, growth: FloatArray) -> Estimate:
    """The second of the eigenvalues ``values`` of each matrix, without the cost of checking the others."""
    (count, size), factor = values.shape, growth[:, None]
    if size == 1:
        return Estimate(values[:, 0].copy(), np.zeros(count))
    members, modulus = np.arange(count), np.abs(values)
    modulus[members, np.abs(values - factor).argmin(axis=1)] = -np.inf
    largest = modulus.max(axis=1, keepdims=True)
    is_level = modulus >= largest - 10.0**-_DECIMALS * largest
    at = np.where(is_level, np.abs(np.arctan2(values.imag, values.real)), np.inf).argmin(axis=1)
    second = values[members, at]
    # In a balanced matrix, rounding moves a value by about this much at most. It is sharp enough for small ones.
    crowding = (factor + largest) / np.abs(values - second[:, None])
    crowding[members, at] = size * EPSILON * growth
    errors = crowding.prod(axis=1)
    is_zero = largest[:, 0] <= _NEGLIGIBLE * size * growth
    second[is_zero] = errors[is_zero] = 0
    doubtful = ~(errors <= ACCURACY / 100 * largest[:, 0])
    if doubtful.any():
        errors[doubtful] = _error_of_one(matrices[doubtful], values[doubtful], second[doubtful])
    return Estimate(second, errors)


def _error_of_one(matrices: FloatArray, values: ComplexArray, chosen: ComplexArray) -> FloatArray:
    """The error of one eigenvalue of each matrix, at a fraction of the cost of the eigensolver.

    The trace of the resolvent at z is the sum of ``1 / (z - value)``. Elimination finds it without the
    eigensolver, and next to the chosen value the two agree only if that value is right.
    """
    offset = ACCURACY * np.abs(chosen)
    # Aslant: a purely imaginary offset would survive even where rounding swallows the real part of a pivot.
    beside = chosen + (0.6 + 0.8j) * offset
    shifted = beside[:, None, None] * np.eye(matrices.shape[1]) - matrices
    try:
        trace = np.linalg.inv(shifted).trace(axis1=1, axis2=2)
    except np.linalg.LinAlgError:
        return np.full(len(chosen), np.inf)
    mismatch = np.abs(trace / (1 / (beside[:, None] - values)).sum(axis=1) - 1)
    return np.where(mismatch < 0.01, mismatch * offset, np.inf)


def probed(blocks: FloatArray, values: ComplexArray) -> FloatArray:
    """How far each eigenvalue moves when every entry, zeros too, is disturbed as rounding would."""
    if blocks.shape[1] == 1:
        return np.zeros(values.shape)
    largest = np.abs(blocks).max(axis=(1, 2), keepdims=True)
    noise = np.random.default_rng(0).uniform(-4 * EPSILON, 4 * EPSILON, (2, *blocks.shape[1:]))
    # Two disturbances of one size can scatter a cluster alike by chance, so the second is much larger.
    slight = _movement(values, np.linalg.eigvals(blocks + noise[0] * largest))
    strong = _movement(values, np.linalg.eigvals(blocks + _STRONGER * noise[1] * largest))
    return np.maximum(slight, strong / np.sqrt(_STRONGER))


def _movement(values: ComplexArray, moved: FloatArray | ComplexArray) -> FloatArray:
    distances = np.abs(values[:, :, None] - moved[:, None, :])
    errors = distances.min(axis=2)
    # A cluster can scatter and leave one member behind, so each moved value also counts against its nearest.
    np.maximum.at(errors, (np.arange(len(values))[:, None], distances.argmin(axis=1)), distances.min(axis=1))
    return np.asarray(errors)


def carefully(block: FloatArray) -> Estimate:
    """The eigenvalues of one irreducible matrix, with exact zeros set aside and the rest made nearly normal."""
    found = Estimate(np.zeros(len(block), dtype=complex), np.zeros(len(block)))
    core = balanced(lumped(block))[None]
    size = core.shape[1]
    found.values[:size] = np.linalg.eigvals(core)[0]
    found.errors[:size] = probed(core, found.values[None, :size])[0]
    return found


@quiet
def companion_errors(terms: FloatArray, keep: FloatArray, roots: ComplexArray) -> FloatArray:
    """The errors of the roots of ``(z - keep) q(z) - terms[-1]``, where ``q(z) = z^(n-1) - terms[0] z^(n-2) - ...``.

    Each is the length of a Newton step, with the rounding of the terms added to the residual.
    """
    size = terms.shape[1]
    powers = np.ones((*roots.shape, size), dtype=complex)
    powers[:, :, 1:] = roots[:, :, None]
    np.cumprod(powers, axis=2, out=powers)
    rising = np.concatenate([-terms[:, :-1][:, ::-1], np.ones((len(terms), 1))], axis=1)
    q = np.einsum("kij,kj->ki", powers, rising)
    slope = np.einsum("kij,kj->ki", powers[:, :, :-1], rising[:, 1:] * np.arange(1, size))
    magnitude = np.einsum("kij,kj->ki", np.abs(powers), np.abs(rising))
    gap, last = roots - keep[:, None], terms[:, -1:]
    rounding = 4 * size * EPSILON * (np.abs(gap) * magnitude + last)
    errors = (np.abs(gap * q - last) + rounding) / np.abs(q + gap * slope)
    return np.where(np.isnan(errors) | (magnitude < 1e-290), np.inf, errors)
