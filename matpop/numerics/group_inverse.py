"""The group inverse of ``λI - A``, which says how w and v move when A does.

It needs λ to be a simple eigenvalue and nothing of the others, so it holds for periodic, reducible and
defective matrices.
"""

from collections.abc import Iterator

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, dot, quiet
from matpop.numerics.chain import Chain
from matpop.numerics.dense import apply
from matpop.numerics.m_matrix import solve
from matpop.numerics.operator import Operator

_MOST_NUMBERS = 2**20
# A chain's recurrence divides by λ less the share that the last class keeps, and needs them this far apart.
_APART = 1e-4


def blocks(rows: IntArray, numbers_each: int) -> Iterator[IntArray]:
    """These rows, as many at a time as take a few megabytes."""
    length = max(1, _MOST_NUMBERS // numbers_each)
    return (rows[first : first + length] for first in range(0, len(rows), length))


@quiet
def group_inverse(operator: Operator) -> FloatArray:
    """``(k, n, n)``; NaN where there is no w."""
    w, v = (each.values for each in operator.vectors)
    with operator.working_on("Finding how w and v respond"):
        return _group_inverse(operator.matrix(), operator.growth, w, v)


def _group_inverse(matrices: FloatArray, growth: FloatArray, w: FloatArray, v: FloatArray) -> FloatArray:
    # Without the stage that weighs most in λ, the rest is a regular M-matrix. Its inverse, with w and v
    # projected out, is the group inverse, however the stages are scaled.
    identity = np.eye(w.shape[1])
    is_kept = (np.arange(w.shape[1]) != (v * w).argmax(axis=1)[:, None]) & np.isfinite(w)
    inside = is_kept[:, :, None] & is_kept[:, None, :]
    system = np.where(inside, growth[:, None, None] * identity - matrices, identity)
    inverse = solve(system, identity * inside)
    inverse -= w[:, :, None] * (v[:, None, :] @ inverse)
    inverse -= (inverse @ w[:, :, None]) * v[:, None, :]
    return inverse


@quiet
def summed_deviation(operator: Operator, start: FloatArray) -> FloatArray:
    """The sum over all t of ``(A / λ)^t start - w (v · start)``; where that cycles, its mean over a period."""
    w, v = (each.values for each in operator.vectors)
    growth, total = operator.growth, np.full(w.shape, np.nan)
    is_left = np.isfinite(w[:, 0])
    if isinstance(operator, Chain):
        # The deviation has no reproductive value, so its discounted births cancel and survival alone carries it.
        deviation = start - w * dot(v, start)[:, None]
        total = operator._resolve(deviation, growth, growth - operator.keep, left=False)
        total -= w * dot(v, total)[:, None]
        is_left &= operator.keep >= growth * (1 - _APART)
    for rows in blocks(np.flatnonzero(is_left), operator.size**2):
        inverse = _group_inverse(operator.take(rows).matrix(), growth[rows], w[rows], v[rows])
        total[rows] = apply(inverse, start[rows])
    return total * growth[:, None]
