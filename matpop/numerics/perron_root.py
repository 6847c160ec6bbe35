"""The spectral radius of one large non-negative matrix, with proof, at a fraction of the cost of an eigensolver.

For any positive x the radius is at most the largest of ``(A x) / x``; for any non-negative x it is at least the
smallest of them where x is not 0 (Collatz-Wielandt). Inverse iteration from the upper bound closes the two (Noda
1971). The bounds are sums of non-negative terms, so they hold however x was found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import FloatArray, quiet
from matpop.numerics.m_matrix import solve

#: Above this size, the radius alone costs less than all eigenvalues.
LARGE = 48
# The share of a limit that is left for the rounding of a solve.
_ROOM = 1e-6
# The bounds must agree to this share.
_CLOSED = 1e-13
_ROUNDING = 2e-15
_POWER_STEPS = 40
_MOST_FACTORINGS = 40
_SOLVES_EACH = 12
_MOST_PRUNINGS = 12
# Rows are level enough when the binary logarithms of their sums are this close.
_LEVEL = 0.01
_DISCOUNT = 1e-6
# No entry of x is let below this share of the largest, so that underflow takes nothing from the bounds.
_FLOOR = 1e-270
# Smaller entries are left out of the factors, where their products would underflow, which is slow.
_SLIGHT = 1e-100
# No entry of x falls further than this with one set of factors, so that what they leave out stays negligible.
_MOST_FALL = 1e-80


class Root(NamedTuple):
    radius: float
    #: The binary logarithms of units of the stages in which no row sums to more than the radius.
    log_units: FloatArray


@quiet
def proven_root(block: FloatArray) -> Root | None:
    """The spectral radius of an irreducible matrix; None if it has negative entries or the bounds do not close."""
    if not (block.min() >= 0 and 0 < block.max() < np.inf):
        return None
    as_given = _root_in(block, np.zeros(len(block), dtype=np.int32), _MOST_FACTORINGS // 8)
    return as_given or _root_in(block, _levelling_powers(block), _MOST_FACTORINGS)


def _root_in(block: FloatArray, powers: NDArray[np.int32], factorings: int) -> Root | None:
    """The search, from units of the stages that are these powers of two, and so scale exactly."""
    if powers.any():
        shifts = powers - powers[:, None]
        exponent = int((np.frexp(block)[1] + shifts)[block > 0].max())
        matrix = np.ldexp(block, shifts - exponent)
    else:
        exponent = int(np.frexp(block.max())[1])
        matrix = np.ldexp(block, -exponent)
    x, found = _first_guess(matrix), None
    for _ in range(factorings):
        ratios = matrix @ x / x
        upper = ratios.max()
        if not (x.min() > 0 and upper * x.min() > 1e-300 and upper < np.inf):
            break
        if (closed := _closed_on(matrix, x, ratios)) is not None:
            # One more round gives the last digits, which matter where another eigenvalue is near.
            is_final = found is not None or np.ptp(closed) <= _ROUNDING * upper
            found = Root(float(np.ldexp(np.median(closed), exponent)), np.log2(x) + powers)
            if is_final:
                break
        resolve = _resolvent(matrix, x, upper * (1 + _CLOSED / 8))
        floor = np.maximum(x * _MOST_FALL, _FLOOR)
        for _ in range(_SOLVES_EACH):
            x = resolve(np.maximum(x / x.max(), floor))
        x /= x.max()
    return found


@quiet
def is_proven_below(matrices: FloatArray, limits: FloatArray) -> bool:
    """Whether the upper bound shows that every spectral radius is below its limit. It needs no irreducibility."""
    magnitudes, limits = np.abs(matrices), limits[:, None, None]
    if (magnitudes.sum(axis=1, keepdims=True) < limits).all():
        return True
    size = matrices.shape[1]
    if size <= LARGE:
        return False
    x = solve((1 - _ROOM) * limits * np.eye(size) - magnitudes.mT, np.ones((len(matrices), size, 1)))
    return bool(((x > 0) & (x < np.inf) & (magnitudes.mT @ x < limits * x)).all())


def _levelling_powers(block: FloatArray) -> NDArray[np.int32]:
    """Units in which the rows have nearly equal sums, by Newton's method in logarithms, where any range fits."""
    logs, units, identity = np.log2(block), np.zeros(len(block)), np.eye(len(block))
    for _ in range(_MOST_FACTORINGS):
        terms = logs + units
        largest = terms.max(axis=1)
        weights = np.exp2(np.maximum(terms - largest[:, None], -200))
        sums = weights.sum(axis=1)
        levels = largest + np.log2(sums) - units
        if np.ptp(levels) < _LEVEL:
            break
        # The mean of the step stands for the common level, and the discount keeps far-apart groups of stages tied.
        system = (1 + _DISCOUNT) * identity - weights / sums[:, None] + 1 / len(block)
        step = solve(system[None], levels[None, :, None])[0, :, 0]
        if not np.isfinite(step).all():
            break
        units += step - step.mean()
    return units.clip(-(2**29), 2**29).round().astype(np.int32)


def _first_guess(matrix: FloatArray) -> FloatArray:
    """A few steps of the power method, each averaged with the last so that cycles die down."""
    x = np.ones(len(matrix))
    for _ in range(_POWER_STEPS):
        following = matrix @ x
        x = following / following.max() + x / 4
    return x / x.max()


def _closed_on(matrix: FloatArray, x: FloatArray, ratios: FloatArray) -> FloatArray | None:
    """The ratios that make the lower bound meet the upper, if any. Stages that lag, as in a far tail, count as 0."""
    lower = ratios.max() * (1 - _CLOSED)
    is_kept = ratios >= lower
    for _ in range(_MOST_PRUNINGS):
        if not is_kept.any():
            break
        holds = matrix @ (x * is_kept) / x >= lower
        if holds[is_kept].all():
            return np.asarray(ratios[is_kept])
        is_kept &= holds
    return None


def _resolvent(matrix: FloatArray, units: FloatArray, shift: float) -> Callable[[FloatArray], FloatArray]:
    """Multiplication by ``(I - A / shift)^-1``. In these units the diagonal dominates, so LAPACK does not pivot."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    system = np.multiply(matrix, units, order="C")
    system /= -shift * units[:, None]
    system[system > -_SLIGHT] = 0
    system[np.diag_indices_from(system)] += 1
    factors, pivots, _ = dgetrf(system.T, overwrite_a=True)
    return lambda x: units * dgetrs(factors, pivots, x / units, trans=1)[0]
