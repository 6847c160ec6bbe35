"""The root of a renewal equation, ``Σ terms[j] exp(-r times[j]) = 1``.

The logarithm of the sum is convex and falls as r rises, so Newton's method climbs to the root from any
point on its left without overshooting. Working with logarithms keeps survivorship from underflowing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, quiet

# The step taken from a residual this small leaves an error near its square.
_RESIDUAL = 1e-10
_MOST_ROUNDS = 200
_EPSILON = np.finfo(float).eps


class Root(NamedTuple):
    """A solved renewal equation."""

    #: -inf where every term is 0.
    r: FloatArray
    #: ``1 - keep * exp(-r * spacing)``, which divides the last term. Near the pole it cannot be had from r.
    remainder: FloatArray
    rounds: int


@quiet
def newton(
    evaluate: Callable[[FloatArray], tuple[FloatArray, FloatArray]], start: FloatArray, floor: FloatArray
) -> tuple[FloatArray, int]:
    """Newton's method, given the logarithm of the sum and its mean time. NaN where it fails.

    A member stops moving once it has converged, so its result does not depend on the rest of the stack.
    """
    x = np.maximum(start, floor)
    moving = np.isfinite(x)
    rounds = 0
    while moving.any() and rounds < _MOST_ROUNDS:
        rounds += 1
        log_sum, mean_time = evaluate(x)
        following = np.maximum(x + log_sum / mean_time, floor)
        unsettled = (np.abs(log_sum) > _RESIDUAL) & (np.abs(following - x) > 4 * _EPSILON * np.abs(x))
        x = np.where(moving, following, x)
        moving &= unsettled
    return np.where(moving, np.nan, x), rounds


@quiet
def renewal_root(log_terms: FloatArray, times: FloatArray, log_keep: FloatArray, spacing: float) -> Root:
    """Solve for r, from the logarithms of the terms. Times are positive wherever a term is.

    The last term stands for an open class: it recurs every ``spacing``, shrunk each time by
    ``exp(log_keep)``. Their sum has a pole, and r is measured from that pole so that a root which lies
    next to it keeps its digits.
    """
    recurs = np.isfinite(log_terms[:, -1]) & np.isfinite(log_keep)
    pole = np.where(recurs, log_keep / spacing, 0.0)
    any_recurs = bool(recurs.any())
    # At this distance from the pole the open class alone sums to at least 1.
    near_pole = np.minimum(1 / times[-1], np.exp(log_terms[:, -1] - pole * times[-1] - 1) / spacing)
    floor = np.where(recurs, np.maximum(near_pole, 1e-300), -np.inf)

    used = np.flatnonzero(log_terms.max(axis=0) > -np.inf)
    if len(used) == 0:
        return Root(np.full(len(pole), -np.inf), np.ones(len(pole)), 0)
    log_terms, times = log_terms[:, used[0] : used[-1] + 1], times[used[0] : used[-1] + 1]
    work = np.empty(log_terms.shape, order="F")

    def remainder(x: FloatArray) -> FloatArray:
        return np.where(recurs, -np.expm1(-x * spacing), 1.0)

    def sums(r: FloatArray, divisor: FloatArray | None) -> tuple[FloatArray, FloatArray]:
        np.multiply(r[:, None], -times, out=work)
        np.add(work, log_terms, out=work)
        if divisor is not None:
            work[:, -1] -= np.log(divisor)
        largest = work.max(axis=1)
        np.subtract(work, largest[:, None], out=work)
        np.exp(work, out=work)
        total, moment = work.sum(axis=1), np.einsum("kn,n->k", work, times)
        if divisor is not None:
            moment += work[:, -1] * spacing * (1 / divisor - 1)
        return largest + np.log(total), moment / total

    # By Jensen's inequality, one step from 0 on the terms without their recurrence lands left of the root.
    log_sum, mean_time = sums(np.zeros(len(pole)), None)
    x, rounds = newton(
        lambda x: sums(pole + x, remainder(x) if any_recurs else None), log_sum / mean_time - pole, floor
    )
    return Root(np.where(np.isnan(log_sum), -np.inf, pole + x), remainder(x), rounds + 1)
