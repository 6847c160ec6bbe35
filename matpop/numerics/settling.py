"""Following a population, relative to a stable one, until nothing changes."""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, dot, quiet, shares
from matpop.numerics.operator import Operator

MOST_STEPS = 50_000
# Up to this size, powers of the matrix give many steps at once for less than the steps cost one by one.
_SMALL = 64
_MOST_NUMBERS = 2**20
_UNCHANGED = 1e-11


class Course(NamedTuple):
    #: The extremes of the relative size: from one individual of each stage, and last from the initial structure.
    lowest: FloatArray
    highest: FloatArray
    #: The step from which the structure stays within the tolerance of the stable one.
    converged: FloatArray
    #: Whether it is still outside that at the end.
    is_distant: BoolArray
    #: Whether it was still changing after the most steps.
    unsettled: BoolArray


def course_of(operator: Operator, start: FloatArray | None, tolerance: float) -> Course:
    """The course of every member, from ``start`` or else from its stable structure."""
    with operator.working_on("Following the transients"):
        return _followed(operator, start, tolerance)


@quiet
def _followed(operator: Operator, start: FloatArray | None, tolerance: float) -> Course:
    """Members drop out as they settle, and the rest go on in ever longer runs of steps."""
    w, v = (each.values for each in operator.vectors)
    initial, growth = w if start is None else start, operator.growth
    limits = np.where((operator.period == 1)[:, None], np.column_stack([v, dot(v, initial)]), 1.0)
    unsettled = np.isfinite(w[:, 0]) & (growth > 0)
    lowest, highest = np.minimum(limits, 1.0), np.maximum(limits, 1.0)
    course = Course(lowest, highest, np.zeros(len(w)), np.zeros(len(w), dtype=bool), unsettled)
    strides = np.lcm(operator.period.clip(1), 16)
    for stride in np.unique(strides[unsettled]).tolist():
        rows = np.flatnonzero(unsettled & (strides == stride))
        last_sizes, last_mix, time = np.ones((len(rows), operator.size)), initial[rows], 0
        while len(rows) and time < MOST_STEPS:
            affordable = min(time, MOST_STEPS - time, _MOST_NUMBERS // last_mix.size)
            steps = stride * max(affordable // stride, 1)
            sizes, mixes = _run(operator.take(rows), growth[rows], last_sizes, last_mix, steps)

            both = np.concatenate([sizes, sizes @ initial[rows, :, None]], axis=2)
            lowest[rows] = np.minimum(lowest[rows], both.min(axis=1))
            highest[rows] = np.maximum(highest[rows], both.max(axis=1))
            is_distant = ~(np.abs(mixes[:, :-1] - w[rows, None]).sum(axis=2) / 2 <= tolerance)
            last_distant = (is_distant * np.arange(time + 1, time + steps + 1)).max(axis=1)
            course.converged[rows] = np.maximum(course.converged[rows], last_distant)
            course.is_distant[rows] = is_distant[:, -stride:].any(axis=1)

            # Where columns have equal sums, the sizes are settled from the start and the structure is not.
            is_mixing = course.is_distant[rows] & (_change(mixes, stride) > _UNCHANGED)
            unsettled[rows] = going = is_mixing | (_change(sizes, stride) > _UNCHANGED * sizes[:, -1].max(axis=1))
            rows, last_sizes, last_mix, time = rows[going], sizes[going, -1], mixes[going, -1], time + steps
    return course


def _change(states: FloatArray, stride: int) -> FloatArray:
    return np.abs(states[:, -1] - states[:, -1 - stride]).max(axis=1)


def _run(
    operator: Operator, growth: FloatArray, sizes: FloatArray, mix: FloatArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """The sizes from each stage, and the structure, now and after each step: ``(k, steps + 1, n)``."""
    if operator.size > _SMALL:
        states = [(sizes, mix)]
        for _ in range(steps):
            sizes, mix = operator.advance_left(sizes) / growth[:, None], shares(operator.advance(mix))
            states.append((sizes, mix))
        return np.stack([each[0] for each in states], axis=1), np.stack([each[1] for each in states], axis=1)
    power, sizes, mix = operator.matrix() / growth[:, None, None], sizes[:, None], mix[:, None]
    while (lacking := steps + 1 - sizes.shape[1]) > 0:
        sizes = np.concatenate([sizes, sizes[:, :lacking] @ power], axis=1)
        mix = np.concatenate([mix, shares(mix[:, :lacking] @ power.mT)], axis=1)
        power = power @ power
    return sizes, mix
