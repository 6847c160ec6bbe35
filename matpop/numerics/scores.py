"""Values of a distribution with a given mean and deviation, from standard normal scores.

Drawing scores first lets any distributions be correlated. Beta and gamma quantiles are slow to compute, so they are
read from a table, in which they are off by about 1e-5 deviations.
"""

from functools import lru_cache

import numpy as np

from matpop._base.arrays import FloatArray

DISTRIBUTIONS = ("beta", "lognormal", "gamma", "normal")
# One score in 1e10 lies further out, and is taken at the table's end.
_FURTHEST, _INTERVALS = 6.5, 2048
# With shapes above this, beta and gamma are normal to the table's precision.
_AS_NORMAL = 1e10


def at_scores(distribution: str, mean: float, deviation: float, scores: FloatArray) -> FloatArray:
    """The quantiles that have the same rank as these scores."""
    if distribution == "normal" or deviation == 0:
        return mean + deviation * scores
    if distribution == "lognormal":
        variance = np.log1p((deviation / mean) ** 2)
        return np.asarray(mean * np.exp(np.sqrt(variance) * scores - variance / 2))
    values, rises = _table(distribution, mean, deviation)
    places = (np.clip(scores, -_FURTHEST, _FURTHEST) + _FURTHEST) * (_INTERVALS / (2 * _FURTHEST))
    below = places.astype(np.intp)
    return np.asarray(values[below] + rises[below] * (places - below))


@lru_cache(maxsize=512)
def _table(distribution: str, mean: float, deviation: float) -> tuple[FloatArray, FloatArray]:
    values = exact_quantiles(distribution, mean, deviation, np.linspace(-_FURTHEST, _FURTHEST, _INTERVALS + 1))
    return values, np.diff(values, append=values[-1])


def exact_quantiles(distribution: str, mean: float, deviation: float, scores: FloatArray) -> FloatArray:
    """Of a beta or a gamma distribution."""
    from scipy import special

    shares = special.ndtr(scores)
    if distribution == "gamma":
        shape = (mean / deviation) ** 2
        return mean + deviation * scores if shape > _AS_NORMAL else special.gammaincinv(shape, shares) * mean / shape
    size = mean * (1 - mean) / deviation**2 - 1
    if min(mean, 1 - mean) * size > _AS_NORMAL:
        return mean + deviation * scores
    return np.asarray(special.betaincinv(mean * size, (1 - mean) * size, shares))
