"""Derivatives of any function, from differences at many step sizes.

Each derivative is taken at the step where Richardson's extrapolations agree best, so that a function may have a pole
close by, or be undefined on one side.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet

_RATIO = 4.0
_STEPS = 0.02 * _RATIO ** -np.arange(12)
_ROUNDING = 30 * np.finfo(float).eps
# A derivative that is in doubt by more than this share does not exist: the function has a corner or a jump there.
_DOUBT = 1e-3
# A smaller jump than this share of the value may be the tolerance of a solver.
_LEAST_JUMP = 1e-7


class _Estimate(NamedTuple):
    slope: FloatArray
    error: FloatArray


@quiet
def slopes(
    function: Callable[[FloatArray, IntArray], FloatArray], points: FloatArray, chosen: IntArray | None = None
) -> FloatArray:
    """The ``(k, p, m)`` derivatives at k points, in all coordinates or the p chosen; NaN where there is none.

    ``function`` takes moved points and the row that each came from, and gives m results for each, or NaN.
    """
    (count, size), chosen = points.shape, np.arange(points.shape[1]) if chosen is None else chosen
    magnitude = np.where(points == 0, 1.0, np.abs(points))
    # A small coordinate may be small on its own scale, or merely close to 0.
    reach = np.clip(1000 * magnitude, None, np.maximum(magnitude, 1.0))
    at_points = function(points, np.arange(count))
    found = np.empty((count, size, at_points.shape[1]))
    together = max(1, 2**20 // (2 * len(_STEPS) * size))
    for first in range(0, count * len(chosen), together):
        rows, places = np.divmod(np.arange(first, min(first + together, count * len(chosen))), len(chosen))
        columns = chosen[places]
        steps = _STEPS[:, None] * reach[rows, columns]
        moved = np.tile(points[rows], (2, len(_STEPS), 1, 1))
        moved[:, :, np.arange(len(rows)), columns] += np.array([steps, -steps])
        results = function(moved.reshape(-1, size), np.tile(rows, 2 * len(_STEPS)))
        above, below = results.reshape(2, len(_STEPS), len(rows), -1)
        found[rows, columns] = _derivative(above, at_points[rows], below, steps[:, :, None], magnitude[rows, columns])
    return found[:, chosen]


def _derivative(
    above: FloatArray, middle: FloatArray, below: FloatArray, steps: FloatArray, magnitude: FloatArray
) -> FloatArray:
    noise = _ROUNDING * np.abs(middle) / steps
    central = _extrapolated((above - below) / (2 * steps), noise, orders=(2,))
    forward = _extrapolated((above - middle) / steps, noise, orders=(1, 2))
    backward = _extrapolated((middle - below) / steps, noise, orders=(1, 2))
    best = _most_certain(*map(np.array, zip(central, forward, backward, strict=True)))
    yardstick = np.abs(best.slope) + 0.01 * np.abs(middle) / magnitude[:, None]
    is_corner = np.abs(forward.slope - backward.slope) > _DOUBT * yardstick + 10 * (forward.error + backward.error)
    is_smooth = ~(is_corner | _jumps(above, middle) | _jumps(below, middle))
    is_rounding = np.abs(best.slope) <= noise[1]
    slope = np.where(is_rounding, 0.0, best.slope)
    return np.where((best.error <= _DOUBT * yardstick + 1e-12) & is_smooth, slope, np.nan)


def _jumps(side: FloatArray, middle: FloatArray) -> BoolArray:
    """Whether the change stays the same as the last steps shrink. The other side alone would give a false slope."""
    changes = side[-3:] - middle
    size = np.abs(changes[-1])
    return np.asarray((size > _LEAST_JUMP * np.abs(middle)) & (np.ptp(changes, axis=0) < 0.1 * size))


def _extrapolated(quotients: FloatArray, noise: FloatArray, orders: tuple[int, ...]) -> _Estimate:
    for order in orders:
        quotients = quotients[1:] + np.diff(quotients, axis=0) / (_RATIO**order - 1)
    errors = np.abs(np.diff(quotients, axis=0)) + noise[len(orders) + 1 :]
    return _most_certain(quotients[1:], errors)


def _most_certain(candidates: FloatArray, errors: FloatArray) -> _Estimate:
    errors = np.where(np.isnan(errors), np.inf, errors)
    chosen = errors.argmin(axis=0)[None]
    return _Estimate(np.take_along_axis(candidates, chosen, 0)[0], np.take_along_axis(errors, chosen, 0)[0])
