"""Exact integrals of the logarithm of remaining life, under a hazard that is constant within each class."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.numerics.lifespan import SurvivalCurve
from matpop.numerics.recurrences import products_before

# Below this cumulative hazard in a class the closed form cancels, and a series of so many terms is exact to rounding.
_GENTLE, _TERMS = 0.5, 15
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


@quiet
def theil_from(curve: SurvivalCurve, first: int) -> FloatArray:
    """Theil's index of the life left at the class ``first``. By parts, ``E[y log y] = e + ∫ S log y``."""
    mean = curve.mean[:, first]
    return np.maximum(1 + _log_integrals(curve, first)[0] / mean - np.log(mean), 0.0)


@quiet
def mean_log_deviation_from(curve: SurvivalCurve, first: int) -> FloatArray:
    """``log e - E[log y]``, for the life left at the class ``first``."""
    return np.maximum(np.log(curve.mean[:, first]) - _log_integrals(curve, first)[1], 0.0)


def _log_integrals(curve: SurvivalCurve, first: int) -> tuple[FloatArray, FloatArray]:
    """``∫ S log y`` and ``∫ f log y``, where y is the time since the start of the class ``first``."""
    starts, widths = curve.starts[first:] - curve.starts[first], curve.widths[first:]
    hazard, px = curve.hazard[:, first:], curve.px[:, first:]
    z = hazard * widths
    lived = np.zeros_like(z)
    for coefficient in _series(starts, widths)[::-1]:
        lived *= z
        lived += coefficient
    dying = lived * hazard

    rows, classes = np.nonzero((z > _GENTLE) | (px == 0))
    steep = hazard[rows, classes]
    entering, leaving = (_mean_log(times[classes], steep) for times in (starts, starts + widths))
    dying[rows, classes] = entering - px[rows, classes] * leaving
    lived[rows, classes] = dying[rows, classes] / steep
    reaching = products_before(px)
    return np.einsum("kn,kn->k", reaching, lived), np.einsum("kn,kn->k", reaching, dying)


def _series(starts: FloatArray, widths: FloatArray) -> FloatArray:
    """The coefficient of each power of z in each class's ``∫ exp(-z t) log y dy``, with t from 0 to 1."""
    orders, offsets, nodes = np.arange(1, _TERMS + 1)[:, None], starts / widths, (_NODES + 1) / 2
    # By parts, each needs ∫ t^k / (offset + t). Near the pole that comes from a recurrence, which is stable there.
    fractions = (nodes**orders * _WEIGHTS / 2) @ (1 / (offsets + nodes[:, None]))
    near = np.flatnonzero(offsets < 1)
    carried = np.where(offsets[near] > 0, offsets[near] * np.log1p(1 / offsets[near]), 0.0)
    for order in range(1, _TERMS + 1):
        fractions[order - 1, near] = 1 / order - carried
        carried = offsets[near] * fractions[order - 1, near]
    return -((-1.0) ** orders) * widths * (np.log(starts + widths) - fractions) / np.cumprod(orders, axis=0)


def _mean_log(start: FloatArray, hazard: FloatArray) -> FloatArray:
    """The mean logarithm of ``start`` plus an exponential time: ``log(start) + exp(x) E1(x)``, with x their ratio."""
    from scipy.special import exp1  # It is slow to load.

    x = start * hazard
    far = (1 - (1 - (2 - (6 - (24 - 120 / x) / x) / x) / x) / x) / x
    scaled = np.where(x < 600, np.exp(x) * exp1(x), far)
    return np.where(start > 0, np.log(start) + scaled, -np.euler_gamma - np.log(hazard))
