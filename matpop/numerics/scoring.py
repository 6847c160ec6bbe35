"""Maximum likelihood for many small problems at once, by Fisher scoring with Marquardt's damping."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, dot, quiet
from matpop.numerics.m_matrix import solve

#: From parameters, each class's linear predictor.
Predict = Callable[[FloatArray], FloatArray]
#: From predictors and the problems they belong to: the deviance, and each predictor's score and information.
Assess = Callable[[FloatArray, IntArray], tuple[FloatArray, FloatArray, FloatArray]]

_MOST_ROUNDS = 400
_DIFFERENCE = 1e-6


class Optimum(NamedTuple):
    x: FloatArray
    deviance: FloatArray
    #: The inverse of the expected information.
    covariance: FloatArray
    #: About how much lower the deviance could still go.
    shortfall: FloatArray


@quiet
def maximize(predict: Predict, assess: Assess, start: FloatArray, scale: FloatArray, bounded: BoolArray) -> Optimum:
    """Climb from each row of ``start``. ``scale`` is a sizeable change; ``bounded`` parameters stay at 0 or more."""
    count, size = start.shape
    floor, identity = np.where(bounded, 0.0, -np.inf), np.eye(size)

    def slopes(x: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        shifts = _DIFFERENCE * np.maximum(scale[rows], np.abs(x) * bounded)[:, None, :] * identity
        above, below = x[:, None] + shifts, np.maximum(x[:, None] - shifts, floor)
        rise = (predict(above.reshape(-1, size)) - predict(below.reshape(-1, size))).reshape(len(x), size, -1)
        _, score, information = assess(predict(x), rows)
        jacobian = np.where(information[:, None] > 0, rise / (above - below).sum(axis=2, keepdims=True), 0.0)
        return np.einsum("kpn,kn->kp", jacobian, score), (jacobian * information[:, None]) @ jacobian.mT

    def step(x: FloatArray, gradient: FloatArray, information: FloatArray, damping: FloatArray) -> FloatArray:
        free = ~((x <= floor) & (gradient <= 0))
        unit = np.where(free, 1 / np.sqrt(information.diagonal(axis1=1, axis2=2) + 1e-300), 0.0)
        system = information * unit[:, :, None] * unit[:, None, :] + damping[:, None, None] * identity
        return solve(system, (gradient * unit)[:, :, None])[:, :, 0] * unit

    x, everyone = start.copy(), np.arange(count)
    deviance = np.nan_to_num(assess(predict(x), everyone)[0], nan=np.inf, posinf=np.inf)
    damping, shortfall = np.full(count, 1e-3), np.full(count, np.inf)
    gradient, information = slopes(x, everyone)
    rows = everyone
    for _ in range(_MOST_ROUNDS):
        here = x[rows], gradient[rows], information[rows]
        shortfall[rows] = dot(here[1], step(*here, np.full(len(rows), 1e-13)))
        going = (shortfall[rows] > 1e-13) & (damping[rows] < 1e9)
        if not going.any():
            break
        trial = np.maximum(here[0] + step(*here, damping[rows]), floor)[going]
        rows = rows[going]
        reached = assess(predict(trial), rows)[0]
        better = reached < deviance[rows]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.2, 8.0), 1e-13)
        # A step that fails this close to the top has met the rounding in the deviance.
        damping[rows[~better & (shortfall[rows] < 1e-9)]] = np.inf
        if better.any():
            moved = rows[better]
            x[moved], deviance[moved] = trial[better], reached[better]
            gradient[moved], information[moved] = slopes(x[moved], moved)
    unit = 1 / np.sqrt(information.diagonal(axis1=1, axis2=2))
    units = unit[:, :, None] * unit[:, None, :]
    covariance = solve(information * units, np.broadcast_to(identity, information.shape)) * units
    return Optimum(x, deviance, covariance, shortfall)
