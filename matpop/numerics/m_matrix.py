"""Spectral radii and linear solves that do not depend on how the stages are scaled.

``σ I - A`` can be eliminated without pivoting, with every pivot positive, exactly when σ exceeds the
spectral radius of the non-negative A. Only the diagonal sees a subtraction, so small entries keep their
digits. It is slower than LAPACK, and serves where LAPACK's answer fails its check.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.progress import progress

#: How closely LAPACK's spectral radius must be confirmed.
CONFIRMED = 1e-10
_ONE_BY_ONE = 32
# A product whose natural logarithm is within this of 0 neither overflows nor underflows.
_LOG_RANGE = 600


def solve(matrices: FloatArray, right: FloatArray) -> FloatArray:
    """``np.linalg.solve``, with NaN for a singular member instead of an error for the whole stack."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
        regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.solve(regular, right))


@quiet
def eliminate(matrices: FloatArray, right: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Solve for one vector a member without pivoting; and whether every pivot was positive."""
    x, is_positive = _by_halves(matrices, right[:, :, None])
    # Halves form sums over long paths, which can overflow where single steps do not.
    if matrices.shape[1] > _ONE_BY_ONE and (lost := ~np.isfinite(x).all(axis=(1, 2))).any():
        x[lost], is_positive[lost] = _one_by_one(matrices[lost], right[lost, :, None])
    return x[:, :, 0], is_positive


def _by_halves(matrices: FloatArray, right: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Eliminate the first half of the stages at once, so that most of the work is in matrix products."""
    size = matrices.shape[1]
    if size <= _ONE_BY_ONE:
        return _one_by_one(matrices, right)
    half, rest = size // 2, size - size // 2
    beside = np.concatenate([matrices[:, :half, half:], right[:, :half]], axis=2)
    first, is_first_positive = _by_halves(matrices[:, :half, :half], beside)
    passed = matrices[:, half:, :half] @ first
    remaining = matrices[:, half:, half:] - passed[:, :, :rest]
    last, is_last_positive = _by_halves(remaining, right[:, half:] - passed[:, :, rest:])
    x = np.concatenate([first[:, :, rest:] - first[:, :, :rest] @ last, last], axis=1)
    return x, is_first_positive & is_last_positive


def _one_by_one(matrices: FloatArray, right: FloatArray) -> tuple[FloatArray, BoolArray]:
    work = np.concatenate([matrices, right], axis=2)
    size = matrices.shape[1]
    for at in range(size - 1):
        below = at + 1 + np.flatnonzero(work[:, at + 1 :, at].any(axis=0))
        factors = work[:, below, at] / work[:, at, at, None]
        work[:, below, at + 1 :] -= factors[:, :, None] * work[:, None, at, at + 1 :]
    x = work[:, :, size:].copy()
    for at in range(size - 1, -1, -1):
        x[:, at] /= work[:, at, at, None]
        x[:, :at] -= work[:, :at, at, None] * x[:, None, at]
    return x, np.asarray((work.diagonal(axis1=1, axis2=2) > 0).all(axis=1))


@quiet
def is_confirmed(blocks: FloatArray, radii: FloatArray) -> BoolArray:
    """Whether the Collatz-Wielandt bounds close on these spectral radii of irreducible matrices."""
    shifted = (1 + CONFIRMED / 10) * radii[:, None, None] * np.eye(blocks.shape[1]) - blocks
    x = solve(shifted, solve(shifted, np.ones((*blocks.shape[:2], 1))))
    ratios = (blocks @ x / x)[:, :, 0] / radii[:, None]
    return np.asarray(((x[:, :, 0] > 0) & (np.abs(ratios - 1) < CONFIRMED)).all(axis=1))


@quiet
def rescaled(blocks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The spectral radii of irreducible matrices, by bisection, and similar matrices with equal row sums."""
    ones, identity = np.ones(blocks.shape[:2]), np.eye(blocks.shape[1])
    radii = _bisected(
        blocks, lambda limits: _one_by_one(limits[:, None, None] * identity - blocks, ones[:, :, None])[1]
    )
    x = eliminate((1 + 1e-9) * radii[:, None, None] * identity - blocks, ones)[0]
    similar = blocks * x[:, None, :] / x[:, :, None]
    # Equal row sums prove a radius. Without them, products along a path may have left the range of floating point.
    is_proven = ((x > 0) & (np.abs(similar.sum(axis=2) / radii[:, None] - 1) < 1e-6)).all(axis=1)
    extremes = np.where(blocks > 0, np.abs(np.log(blocks / radii[:, None, None])), 0.0).max(axis=2)
    if (doubtful := ~is_proven & (extremes.sum(axis=1) > _LOG_RANGE)).any():
        radii[doubtful] = _bisected(blocks[doubtful], partial(_exceed_by_logarithms, np.log(blocks[doubtful])))
    return radii, np.where(np.isfinite(similar).all(axis=(1, 2), keepdims=True), similar, blocks)


def _bisected(blocks: FloatArray, exceed: Callable[[FloatArray], BoolArray]) -> FloatArray:
    """The least limits that exceed the spectral radii."""
    sums = blocks.sum(axis=2)
    low, high = sums.min(axis=1), 2 * sums.max(axis=1)
    for _ in progress(range(64), "Narrowing down a growth factor"):
        middle = np.sqrt(low) * np.sqrt(high)
        exceeds = exceed(middle)
        low, high = np.where(exceeds, low, middle), np.where(exceeds, middle, high)
    return np.asarray(high)


def _exceed_by_logarithms(logs: FloatArray, limits: FloatArray) -> BoolArray:
    """Whether every pivot is positive, by an elimination in which any range fits."""
    work, is_positive = logs.copy(), np.ones(len(logs), dtype=bool)
    for at in range(logs.shape[1]):
        pivots = limits - np.exp(work[:, at, at])
        is_positive &= pivots > 0
        below = at + 1 + np.flatnonzero((work[:, at + 1 :, at] > -np.inf).any(axis=0))
        factors = work[:, below, at] - np.log(np.where(is_positive, pivots, 1.0))[:, None]
        paths = factors[:, :, None] + work[:, None, at, at + 1 :]
        work[:, below, at + 1 :] = np.logaddexp(work[:, below, at + 1 :], paths)
    return is_positive
