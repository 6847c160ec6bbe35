"""The laws."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, dot, shares
from matpop.numerics.within_class import mean_survival
from matpop.schedules.laws.formula import Observed, Parameter
from matpop.schedules.laws.law import Law

# Nobody meets a hazard of exp(200), and capping it there keeps life tables finite at any age.
_LARGEST_LOG_HAZARD = 200.0


def _exponential_over(x: FloatArray, t: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    """The integral of ``a exp(b u)`` from x to x + t."""
    start = np.exp(np.minimum(np.log(a) + b * x, _LARGEST_LOG_HAZARD))
    return np.where(start > 0, start * t * mean_survival(-b * t), 0.0)


def _logistic(x: FloatArray, alpha: FloatArray, beta: FloatArray, theta: FloatArray) -> FloatArray:
    return 1 / (np.exp(-theta * x) / alpha - np.where(beta > 0, beta * np.expm1(np.minimum(-theta * x, 700)), 0.0))


def _logistic_over(x: FloatArray, t: FloatArray, alpha: FloatArray, beta: FloatArray, theta: FloatArray) -> FloatArray:
    """``log(1 + β μ(x) (exp(θ t) - 1)) / (β θ)``: from any age on, the law is logistic again."""
    start = np.minimum(_logistic(x, alpha, beta, theta), np.exp(_LARGEST_LOG_HAZARD))
    gompertz = start * t * mean_survival(-theta * t)
    excess = beta * theta * gompertz
    near = gompertz * np.where((beta == 0) | (excess == 0), 1.0, np.log1p(excess) / excess)
    far = (theta * t + np.log(beta * start + (1 - beta * start) * np.exp(-theta * t))) / (beta * theta)
    return np.where((beta > 0) & (theta * t > 30) & (excess > 1), far, near)


def _line(x: FloatArray, y: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The intercept and slope of each row's weighted regression."""
    weights = shares(weights + 1e-12)
    mean_x, mean_y = weights @ x, dot(weights, y)
    centred = x - mean_x[:, None]
    slope = dot(weights * centred, y) / dot(weights * centred, centred)
    return mean_y - slope * mean_x, slope


def _senescence(observed: Observed, *, late: bool, rising: bool = False) -> list[FloatArray]:
    """Gompertz's a and b from the log rates: of all ages, or of the later half of those with data."""
    weights = observed.weights
    if late:
        has_data = (weights > 0).cumsum(axis=1)
        weights = weights * (has_data >= has_data[:, -1:] // 2)
    intercept, slope = _line(observed.middles, np.log(observed.rates), weights)
    if rising:
        steeper = np.maximum(slope, 0.5 / observed.middles[-1])
        intercept, slope = intercept - (steeper - slope) * observed.middles.mean(), steeper
    return [np.exp(np.clip(intercept, -600, 600)), slope]


def _lowest(observed: Observed) -> FloatArray:
    return np.where(observed.weights > 0, observed.rates, np.inf).min(axis=1)


class Gompertz(Law):
    """``μ(x) = a exp(b x)``.

    Examples
    --------
    >>> mp.laws.Gompertz(a=0.01, b=0.1).hazard([0, 10]).round(4).tolist()
    [0.01, 0.0272]
    """

    _PARAMETERS = (Parameter("a", "positive"), Parameter("b", "any"))

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self._set(a, b)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        a, b = parameters
        return a * np.exp(b * x)

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _exponential_over(x, t, *parameters)

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        return [_senescence(observed, late=False)]


class Makeham(Law):
    """``μ(x) = a exp(b x) + c``.

    Examples
    --------
    >>> round(mp.laws.Makeham(a=0.1, b=0, c=0.15).life_expectancy(), 9)
    4.0
    """

    _PARAMETERS = (Parameter("a", "positive"), Parameter("b", "any"), Parameter("c", "non-negative"))

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike) -> None:
        self._set(a, b, c)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        a, b, c = parameters
        return a * np.exp(b * x) + c

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        a, b, c = parameters
        return _exponential_over(x, t, a, b) + c * t

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        return [
            [*_senescence(observed, late=late), share * _lowest(observed)]
            for late, share in ((False, 0.1), (True, 0.9))
        ]


class Siler(Law):
    """``μ(x) = a1 exp(-b1 x) + c + a2 exp(b2 x)``: immaturity, a constant risk, and senescence.

    Examples
    --------
    >>> mp.laws.Siler(a1=0.25, b1=1.2, c=0.125, a2=0.0625, b2=0.1).hazard(0)
    0.4375
    """

    _PARAMETERS = (
        Parameter("a1", "non-negative"),
        Parameter("b1", "positive"),
        Parameter("c", "non-negative"),
        Parameter("a2", "positive"),
        Parameter("b2", "positive"),
    )

    def __init__(self, a1: ArrayLike, b1: ArrayLike, c: ArrayLike, a2: ArrayLike, b2: ArrayLike) -> None:
        self._set(a1, b1, c, a2, b2)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        a1, b1, c, a2, b2 = parameters
        return a1 * np.exp(-b1 * x) + c + a2 * np.exp(b2 * x)

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        a1, b1, c, a2, b2 = parameters
        return _exponential_over(x, t, a1, -b1) + c * t + _exponential_over(x, t, a2, b2)

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        first, youngest = observed.rates[:, 0], observed.middles[0]
        falls = np.geomspace(2 / observed.middles[-1], 1 / youngest, 4)
        rest = [0.5 * _lowest(observed), *_senescence(observed, late=True, rising=True)]
        return [[first * np.exp(fall * youngest), np.full(len(first), fall), *rest] for fall in falls]


class Weibull(Law):
    """``μ(x) = (shape / scale) (x / scale)^(shape - 1)``, so that survival is ``exp(-(x / scale)^shape)``.

    Examples
    --------
    >>> round(mp.laws.Weibull(shape=0.5, scale=3).life_expectancy(), 9)
    6.0
    """

    _PARAMETERS = (Parameter("shape", "positive"), Parameter("scale", "positive"))

    def __init__(self, shape: ArrayLike, scale: ArrayLike) -> None:
        self._set(shape, scale)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        shape, scale = parameters
        return shape / scale * (x / scale) ** (shape - 1)

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        shape, scale = parameters
        return np.where(t > 0, ((x + t) / scale) ** shape * -np.expm1(-shape * np.log1p(t / x)), 0.0)

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        log_ages = np.log(observed.middles)
        shape = np.maximum(_line(log_ages, np.log(observed.rates), observed.weights)[1] + 1, 0.1)
        levels = np.log(shape[:, None] / observed.rates) + (shape[:, None] - 1) * log_ages
        return [[shape, np.exp(dot(shares(observed.weights), levels) / shape)]]


class Kannisto(Law):
    """``μ(x) = a exp(b x) / (1 + a exp(b x))``, which levels off at 1: a law for human old age, in years.

    Examples
    --------
    >>> mp.laws.Kannisto(a=1, b=0.1).hazard([0, 1000]).round(9).tolist()
    [0.5, 1.0]
    """

    _PARAMETERS = (Parameter("a", "positive"), Parameter("b", "any"))

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self._set(a, b)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        a, b = parameters
        return 1 / (1 + np.exp(-b * x) / a)

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        a, b = parameters
        return _logistic_over(x, t, a / (1 + a), np.ones(1), b)

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        rates = np.minimum(observed.rates, 0.9)
        return [_senescence(observed._replace(rates=rates / (1 - rates)), late=False)]


class Logistic(Law):
    """``μ(x) = α exp(θ x) / (1 + α β (exp(θ x) - 1))`` (Horiuchi, Wilmoth & Pletcher 2008, supplement, eq. 3).

    α is the hazard at age 0, 1/β the plateau at old ages, and θ the pace of the rise between them.

    Examples
    --------
    >>> round(mp.laws.Logistic(0.2649e-4, 2.9397, 0.4047).life_expectancy(), 2)  # female bean beetles
    24.11
    """

    _PARAMETERS = (Parameter("alpha", "positive"), Parameter("beta", "non-negative"), Parameter("theta", "positive"))

    def __init__(self, alpha: ArrayLike, beta: ArrayLike, theta: ArrayLike) -> None:
        self._set(alpha, beta, theta)

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _logistic(x, *parameters)

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _logistic_over(x, t, *parameters)

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        highest = (observed.rates * (observed.weights >= 0.05 * observed.weights.max(axis=1, keepdims=True))).max(
            axis=1
        )
        guesses = []
        for beta in 0.1 / highest, 0.9 / highest:
            unbounded = observed.rates / np.maximum(1 - beta[:, None] * observed.rates, 0.05)
            alpha, theta = _senescence(observed._replace(rates=unbounded), late=False, rising=True)
            guesses.append([alpha, beta, theta])
        return guesses
