"""The two kinds of data that a law is fitted to."""

from typing import Any, Protocol

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.schedules.laws.formula import Formula, Observed, lived_by_dying

# A class's person-years by Gauss-Legendre in u, with t = u³, which crowds the nodes where a hazard may be infinite.
_U, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_TIMES, _WEIGHTS = ((_U + 1) / 2) ** 3, 1.5 * _WEIGHTS * ((_U + 1) / 2) ** 2


class Likelihood(Protocol):
    """Deaths by class, for k members."""

    observed: Observed
    #: The log-likelihood of a model that fits every class exactly.
    saturated: FloatArray

    def predict(self, law: Formula, parameters: FloatArray) -> FloatArray: ...

    def assess(self, predictor: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]: ...


def _weighted_log(weight: FloatArray, value: Any) -> FloatArray:
    return np.where(weight > 0, weight * np.log(value), 0.0)


def _log_factorial(counts: FloatArray) -> FloatArray:
    from scipy.special import gammaln

    return gammaln(counts + 1)


class Exposed:
    """Poisson deaths, given exposures. The predictor is the logarithm of the central death rate."""

    @quiet
    def __init__(self, edges: FloatArray, deaths: FloatArray, exposures: FloatArray, open_end: bool) -> None:
        self._starts, self._widths, self._open = edges[:-1], np.diff(edges), open_end
        self._deaths, self._exposures = deaths, exposures
        rates = np.where(exposures > 0, np.maximum(deaths, 0.3) / exposures, 1.0)
        self.observed = Observed(self._starts + self._widths / 2, rates, np.where(exposures > 0, deaths + 0.1, 0.0))
        self.saturated = (_weighted_log(deaths, deaths) - deaths - _log_factorial(deaths)).sum(axis=1)

    def predict(self, law: Formula, parameters: FloatArray) -> FloatArray:
        columns = parameters.T[:, :, None]
        within = law.over(self._starts[:, None], self._widths[:, None] * _TIMES, *columns[..., None])
        rates = -np.expm1(-law.over(self._starts, self._widths, *columns)) / (np.exp(-within) @ _WEIGHTS * self._widths)
        if self._open:
            rates[:, -1:] = 1 / lived_by_dying(law.over, parameters, self._starts[-1:], np.array([np.inf]))
        return np.log(rates)

    def assess(self, predictor: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        deaths, exposures = self._deaths[rows], self._exposures[rows]
        expected = np.where(exposures > 0, exposures * np.exp(predictor), 0.0)
        # With u the logarithm of expected over observed, exp(u) - 1 - u keeps its digits near the optimum.
        excess = np.log(expected / deaths)
        deviance = 2 * np.where(deaths > 0, deaths * (np.expm1(excess) - excess), expected).sum(axis=1)
        return deviance, deaths - expected, expected


class Cohort:
    """A cohort's deaths, as a binomial in each class. The predictor is the logarithm of the hazard over it."""

    @quiet
    def __init__(self, edges: FloatArray, deaths: FloatArray, open_end: bool) -> None:
        # In an open class everyone dies whatever the law, so it tells only how many reached it.
        used = slice(-1 if open_end else None)
        self._starts, self._widths = edges[:-1][used], np.diff(edges)[used]
        alive = deaths[:, ::-1].cumsum(axis=1)[:, ::-1]
        self._deaths, self._alive = deaths[:, used], alive[:, used]
        self._survivors = np.pad(alive[:, 1:], ((0, 0), (0, 1)))[:, used]
        rates = np.maximum(self._deaths, 0.3) / (self._widths * np.maximum(self._alive - self._deaths / 2, 0.3))
        self.observed = Observed(
            self._starts + self._widths / 2, rates, np.where(self._alive > 0, self._deaths + 0.1, 0.0)
        )
        terms = _weighted_log(deaths, deaths / alive[:, :1]) - _log_factorial(deaths)
        self.saturated = terms.sum(axis=1) + _log_factorial(alive[:, 0])

    def predict(self, law: Formula, parameters: FloatArray) -> FloatArray:
        return np.log(law.over(self._starts, self._widths, *parameters.T[:, :, None]))

    def assess(self, predictor: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        deaths, alive, survivors = self._deaths[rows], self._alive[rows], self._survivors[rows]
        hazard = np.where(alive > 0, np.exp(predictor), 1.0)
        odds = hazard / np.expm1(hazard)
        died = _weighted_log(deaths, deaths / (alive * -np.expm1(-hazard)))
        survived = np.where(survivors > 0, survivors * (np.log1p(-deaths / alive) + hazard), 0.0)
        return 2 * (died + survived).sum(axis=1), deaths * odds - survivors * hazard, alive * hazard * odds
