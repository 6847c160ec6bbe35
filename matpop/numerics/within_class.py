"""What happens inside one age class, when deaths have a density proportional to ``exp(-z t)`` on [0, 1].

With ``z`` the class's width times its death rate, that is a constant hazard. Other values of ``z``,
negative ones too, give any other mean age at death, which lets a class with a known ``ax`` be split.
"""

import numpy as np

from matpop._base.arrays import FloatArray, quiet, ratio


@quiet
def mean_survival(z: FloatArray) -> FloatArray:
    """``(1 - exp(-z)) / z``, the mean of ``exp(-z t)`` over the class."""
    return ratio(-np.expm1(-z), z, otherwise=1.0)


@quiet
def mean_death_time(z: FloatArray) -> FloatArray:
    """``1/z - 1/(exp(z) - 1)``, the mean of t among those who die in the class."""
    square = z * z
    # The closed form cancels near 0; there the series, from the Bernoulli numbers, is exact to rounding.
    series = 1 / 30240 - square * (1 / 1209600 - square / 47900160)
    series = 0.5 - z * (1 / 12 - square * (1 / 720 - square * series))
    return np.where(square < 0.04, series, 1 / z - 1 / np.expm1(z))


@quiet
def tilt(mean: FloatArray) -> FloatArray:
    """The ``z`` whose :func:`mean_death_time` is ``mean``."""
    early = np.maximum(np.minimum(mean, 1 - mean), 1e-300)
    centred = 1 - 2 * early
    # Cohen's approximation to the inverse Langevin function is within 5%; Newton's method does the rest.
    z = centred * (3 - centred**2) / (2 * early * (1 - early))
    for _ in range(5):
        slope = np.where(z < 1e-3, 1 / 12, 1 / z**2 - 0.25 / np.sinh(z / 2) ** 2)
        z = z + (mean_death_time(z) - early) / slope
    z = np.where(early < 0.02, 1 / early, z)
    return np.where(mean > 0.5, -z, z)


@quiet
def share_between(z: FloatArray, start: FloatArray, stop: FloatArray) -> FloatArray:
    """The share of the class's deaths that fall between two values of t."""
    rate, span = np.abs(z), stop - start
    nearest = np.where(z >= 0, start, 1 - stop)
    return np.exp(-rate * nearest) * span * mean_survival(rate * span) / mean_survival(rate)


@quiet
def time_leaving(z: FloatArray, share: FloatArray) -> FloatArray:
    """The t after which this share of the class's deaths are still to come."""
    rate, before = np.abs(z), np.where(z >= 0, 1 - share, share)
    from_nearest = np.where(rate < 1e-12, before, -np.log1p(before * np.expm1(-rate)) / rate).clip(0, 1)
    return np.where(z >= 0, from_nearest, 1 - from_nearest)
