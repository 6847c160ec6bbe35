"""Values of a distribution with a given mean and deviation, from standard normal scores.

Drawing scores first lets any distributions be correlated. Beta and gamma quantiles are slow to compute, so they are
read from a table, in which they are off by about 1e-5 deviations.
"""

from functools import lru_cache

import numpy as np

from matpop._base.arrays import FloatArray, ratio

DISTRIBUTIONS = ("beta", "lognormal", "gamma", "normal")
# One score in 1e10 lies further out, and is taken at the table's end.
_FURTHEST, _INTERVALS = 6.5, 2048
# A table by mean has so many rows and fewer columns, and no sd above this share of the most that a beta can have.
_MEANS, _COARSE, _WIDEST = 33, 320, 0.95
# With shapes above this, beta and gamma are normal to the table's precision.
_AS_NORMAL = 1e10


def at_scores(distribution: str, mean: float, deviation: float, scores: FloatArray) -> FloatArray:
    """The quantiles that have the same rank as these scores."""
    if distribution == "normal" or deviation == 0:
        return mean + deviation * scores
    if distribution == "lognormal":
        variance = np.log1p((deviation / mean) ** 2)
        return np.asarray(mean * np.exp(np.sqrt(variance) * scores - variance / 2))
    intercepts, slopes = _table(distribution, mean, deviation)
    below = (scores * (_INTERVALS / (2 * _FURTHEST)) + _INTERVALS / 2).astype(np.intp)
    return np.asarray(intercepts.take(below, mode="clip") + slopes.take(below, mode="clip") * scores)


@lru_cache(maxsize=512)
def _table(distribution: str, mean: float, deviation: float) -> tuple[FloatArray, FloatArray]:
    """The straight line between each two scores of a grid; and a level one at each end."""
    scores = np.linspace(-_FURTHEST, _FURTHEST, _INTERVALS + 1)
    values = exact_quantiles(distribution, mean, deviation, scores)
    slopes = np.diff(values, append=values[-1]) / (scores[1] - scores[0])
    values[0], slopes[0] = values[1], 0.0
    return values - slopes * scores, slopes


class AroundMeans:
    """Quantiles of distributions with one ``sd``, around means that are themselves drawn with an ``se``.

    Beta and gamma quantiles are tabled for a few means. Mixing two rows in proportion keeps each mean exact.
    """

    def __init__(self, distribution: str, mean: float, se: float, sd: float, errors: FloatArray) -> None:
        self._distribution, self._sd = distribution, sd
        self._means = at_scores(distribution, mean, se, errors)
        self._mean = mean if se == 0 else None
        #: Where a beta distribution cannot have so large an sd, and has nearly the largest that it can.
        self.is_narrowed = (
            (distribution == "beta") & (sd > _WIDEST * np.sqrt(np.abs(self._means * (1 - self._means)))) & (se > 0)
        )
        if se > 0 and sd > 0 and distribution in ("beta", "gamma"):
            means, self._values = _table_by_mean(distribution, mean, se, sd)
            rows = (np.searchsorted(means, self._means, side="right") - 1).clip(0, len(means) - 2)
            self._weights = ratio(self._means - means[rows], np.diff(means)[rows]).clip(0, 1)
            self._starts = rows * (_COARSE + 1)

    def __call__(self, scores: FloatArray) -> FloatArray:
        if self._mean is not None:
            return at_scores(self._distribution, self._mean, self._sd, scores)
        if self._distribution == "normal" or self._sd == 0:
            return self._means + self._sd * scores
        if self._distribution == "lognormal":
            variance = np.log1p((self._sd / self._means) ** 2)
            return np.asarray(self._means * np.exp(np.sqrt(variance) * scores - variance / 2))
        places = (np.clip(scores, -_FURTHEST, _FURTHEST - 1e-9) + _FURTHEST) * (_COARSE / (2 * _FURTHEST))
        below = places.astype(np.intp)
        along, corners = places - below, self._starts + below
        low, high = (
            self._values[at] * (1 - along) + self._values[at + 1] * along for at in (corners, corners + _COARSE + 1)
        )
        return np.asarray(low + self._weights * (high - low))


@lru_cache(maxsize=256)
def _table_by_mean(distribution: str, mean: float, se: float, sd: float) -> tuple[FloatArray, FloatArray]:
    means = at_scores(distribution, mean, se, np.array([-_FURTHEST, *np.linspace(-4, 4, _MEANS), _FURTHEST]))
    scores, rows = np.linspace(-_FURTHEST, _FURTHEST, _COARSE + 1), []
    for each in means.tolist():
        deviation = min(sd, _WIDEST * np.sqrt(each * (1 - each))) if distribution == "beta" else sd
        is_constant = each < 1e-12 * sd or deviation < 1e-12 * sd
        rows.append(
            np.full(len(scores), each) if is_constant else exact_quantiles(distribution, each, deviation, scores)
        )
    return means, np.concatenate(rows)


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
