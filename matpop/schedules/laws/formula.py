"""A law as plain functions of its parameters, which is all that fitting needs to know of it."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray, dot, quiet
from matpop.numerics.survival_quadrature import FOR_EVER, SIZE, survival_rule

#: From x, t and the parameters, the integral of the hazard from x to x + t.
Integral: TypeAlias = Callable[..., FloatArray]


class Parameter(NamedTuple):
    name: str
    range: Literal["positive", "non-negative", "any"]


class Observed(NamedTuple):
    """Crude death rates, from which a law guesses where to start its fit."""

    middles: FloatArray
    #: ``(k, n)``, and above 0 everywhere.
    rates: FloatArray
    #: How much each can be trusted; 0 where there are no data.
    weights: FloatArray


class Formula(NamedTuple):
    name: str
    parameters: tuple[Parameter, ...]
    over: Integral
    #: Starting points for a fit, each with a ``(k,)`` array for every parameter.
    guesses: Callable[[Observed], list[list[FloatArray]]]


@quiet
def lived_by_dying(over: Integral, parameters: FloatArray, starts: FloatArray, widths: FloatArray) -> FloatArray:
    """``q * ax`` in each class; for one of infinite width, life expectancy."""
    values = np.repeat(parameters, len(starts), axis=0)
    x, n = (np.tile(each, len(parameters)) for each in (starts, widths))
    result = np.empty(len(x))
    for rows in _blocks(len(x), 2**18 // SIZE):

        def cumulative(t: FloatArray, rows: slice = rows) -> FloatArray:
            return over(x[rows, None], t, *values[rows].T[:, :, None])

        times, weights = survival_rule(cumulative, n[rows])
        whole, so_far = cumulative(np.minimum(n[rows, None], FOR_EVER)), cumulative(times)
        dying = np.where(np.isinf(whole), 1.0, -np.expm1(np.minimum(so_far - whole, 0)))
        endless = np.isinf(n[rows]) & (whole[:, 0] < 1e4)
        result[rows] = np.where(endless, np.inf, dot(np.exp(-so_far) * dying, weights))
    return result.reshape(-1, len(starts))


def _blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))
