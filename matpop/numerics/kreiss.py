"""The Kreiss bounds: the extremes over r > 1 and over the stages of the column sums of ``(r - 1)(rI - A/λ)^-1``.

Each sum is a mean of the relative sizes at all times, with weights that fall by r a step. It runs from v as r
nears 1 to 1 as r grows, may turn several times on the way, and is smooth in ``log(r - 1)``. So a grid in that
finds every turn, and those that could be the extreme are then narrowed down.
"""

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, quiet
from matpop.numerics.chain import Chain
from matpop.numerics.group_inverse import blocks
from matpop.numerics.m_matrix import solve
from matpop.numerics.operator import Operator

_SPACING = 0.7
#: ``log(r - 1)``, from 1e-9 to 1e3.
_GRID = _SPACING * np.arange(-30, 11)
_HALVINGS = 8
# A turn that can gain less than this share is rounding.
_NO_GAIN = 1e-11


@quiet
def kreiss_bounds(operator: Operator) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper bound; NaN where there is no w."""
    w, v = (each.values for each in operator.vectors)
    lower, upper = np.minimum(v.min(axis=1), 1.0), np.maximum(v.max(axis=1), 1.0)
    usable = np.flatnonzero(np.isfinite(w[:, 0]) & (operator.growth > 0))
    with operator.working_on("Finding the Kreiss bounds"):
        for rows in blocks(usable, len(_GRID) * operator.size):
            sums = _column_sums(operator, rows, np.tile(_GRID, (len(rows), 1)))
            upper[rows] = _highest(operator, rows, sums, upper[rows], 1.0)
            lower[rows] = -_highest(operator, rows, -sums, -lower[rows], -1.0)
    return lower, upper


def _highest(operator: Operator, rows: IntArray, values: FloatArray, limit: FloatArray, sign: float) -> FloatArray:
    """The supremum of ``sign`` times the sums, from its ``values`` on the grid and its ``limit`` at the ends."""
    best = np.maximum(limit, values.max(axis=(1, 2)))
    # Each search has an owner among the rows, and values at evenly spaced points.
    owners, points, spacing = np.arange(len(rows)), np.tile(_GRID, (len(rows), 1)), _SPACING
    for _ in range(_HALVINGS):
        searches, at = np.nonzero(_may_beat(values, best[owners]))
        if not len(searches):
            return best
        owners, spacing = owners[searches], spacing / 2
        points = points[searches, at + 1, None] + spacing * np.arange(-2, 3)
        known = values[searches[:, None], at[:, None] + np.arange(3)]
        values = np.empty((len(owners), 5, operator.size))
        values[:, ::2], values[:, 1::2] = known, sign * _column_sums(operator, rows[owners], points[:, 1::2])
        np.maximum.at(best, owners, values.max(axis=(1, 2)))
    np.maximum.at(best, owners, _vertices(values).max(axis=(1, 2)))
    return best


def _turns(values: FloatArray) -> tuple[BoolArray, FloatArray]:
    """For each inner point and stage, whether it is a peak, and how sharply the values bend there."""
    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    return (here > before) & (here >= after), 2 * here - before - after


def _may_beat(values: FloatArray, best: FloatArray) -> BoolArray:
    """The inner points near which some stage may exceed the best. A parabola gains at most an eighth of its bend."""
    is_peak, bend = _turns(values)
    to_beat = (best + _NO_GAIN * np.abs(best))[:, None, None]
    return np.asarray((is_peak & (values[:, 1:-1] + bend / 2 > to_beat)).any(axis=2))


def _vertices(values: FloatArray) -> FloatArray:
    """The top of the parabola through each peak and its neighbours."""
    is_peak, bend = _turns(values)
    gain = (values[:, 2:] - values[:, :-2]) ** 2 / (8 * bend)
    return values[:, 1:-1] + np.where(is_peak & (bend > 0), gain, 0.0)


def _column_sums(operator: Operator, rows: IntArray, points: FloatArray) -> FloatArray:
    """``(rows, points, n)``, at each row's own values of ``log(r - 1)``."""
    members, ratios = rows.repeat(points.shape[1]), 1 + np.exp(points.ravel())
    size, w = operator.size, operator.vectors[0].values
    sums = np.empty((len(members), size))
    # A chain works in a few vectors, and any other operator in a matrix.
    for part in blocks(np.arange(len(members)), size * (4 if isinstance(operator, Chain) else size)):
        chosen = members[part]
        found = _resolved(operator.take(chosen), ratios[part] * operator.growth[chosen])
        # The sums weighted by w are exactly 1. Scaling to that removes the error of the near-singular solve.
        sums[part] = found / dot(found, w[chosen])[:, None]
    return sums.reshape(*points.shape, size)


def _resolved(operator: Operator, shift: FloatArray) -> FloatArray:
    """The column sums of ``(shift I - A)^-1``."""
    ones = np.ones((operator.count, operator.size), order="F")
    if not isinstance(operator, Chain):
        system = shift[:, None, None] * np.eye(operator.size) - operator.matrix().mT
        return solve(system, ones[:, :, None])[:, :, 0]
    last = shift - operator.keep
    lived = operator._resolve(ones, shift, last, left=True)
    born = operator._resolve(operator.fecundity, shift, last, left=True)
    per_birth = dot(lived, operator.newborn) / (1 - dot(born, operator.newborn))
    return lived + born * per_birth[:, None]
