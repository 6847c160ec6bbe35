"""The mean of a probability and its variation between years, from counts (Kendall 1998)."""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray

# The variance as a share of the most that the mean allows. A beta distribution cannot reach 1.
_MOST_SHARE = 0.999


class Fit(NamedTuple):
    mean: float
    standard_error: float
    deviation: float


def fitted(successes: FloatArray, trials: FloatArray) -> Fit:
    """The beta-binomial maximum likelihood. Every year has some trials."""
    mean, share = float(successes.sum() / trials.sum()), 0.0
    if len(trials) > 1 and trials.max() > 1 and 0 < mean < 1:
        mean, share = _with_variation(successes, trials, mean)
    effective_trials = (trials / (1 + np.maximum(trials - 1, 0) * share)).sum()
    most = mean * (1 - mean)
    return Fit(mean, float(np.sqrt(most / effective_trials)), float(np.sqrt(most * share)))


def _with_variation(successes: FloatArray, trials: FloatArray, pooled: float) -> tuple[float, float]:
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import betaln, digamma

    failures = trials - successes

    def best_mean(size: float) -> float:
        def score(mean: float) -> float:
            up, down = mean * size, (1 - mean) * size
            return float((digamma(successes + up) - digamma(up) - digamma(failures + down) + digamma(down)).sum())

        return float(brentq(score, 1e-14, 1 - 1e-14, xtol=1e-16))

    def cost(log_share: float) -> float:
        size = np.expm1(-log_share)
        mean = best_mean(size)
        up, down = mean * size, (1 - mean) * size
        return float((betaln(up, down) - betaln(successes + up, failures + down)).sum())

    grid = np.linspace(np.log(1e-4 / trials.max()), np.log(_MOST_SHARE), 40)
    best = int(np.argmin([cost(each) for each in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(cost, bounds=around, method="bounded", options={"xatol": 1e-9})
    binomial_cost = -(successes.sum() * np.log(pooled) + failures.sum() * np.log1p(-pooled))
    if best == 0 or found.fun >= binomial_cost:
        return pooled, 0.0
    return best_mean(np.expm1(-found.x)), float(np.exp(found.x))
