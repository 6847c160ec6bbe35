"""The three methods, on a function of how far each covariate has gone: 0 at its start, 1 at its end."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet
from matpop._base.checks import choice, positive, whole
from matpop._base.progress import reporting
from matpop.errors import InputError, warn

__all__ = ["Options", "Problem", "attribute"]

Method = Literal["horiuchi", "quadrature", "stepwise"]
Direction = Literal["up", "down", "both"]

#: The most points, and the most numbers in all, that a function is given at once.
MOST_POINTS, MOST_NUMBERS = 4096, 2**18
# The numbers in a batch of a problem's quicker way, which is fastest while it stays in the processor's cache.
_CACHED_NUMBERS = 2**15
_MOST_SPLITS = 100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# The central difference of order 6, for offsets of 1, 2 and 3 spacings.
_STENCIL = np.array([3 / 4, -3 / 20, 1 / 60])


@dataclass(frozen=True)
class Options:
    method: str = "horiuchi"
    steps: int = 20
    tolerance: float = 1e-10
    direction: str = "both"

    def __post_init__(self) -> None:
        choice(self.method, "method", ("horiuchi", "quadrature", "stepwise"))
        choice(self.direction, "direction", ("up", "down", "both"))
        object.__setattr__(self, "steps", whole(self.steps, "steps", low=1))
        positive(self.tolerance, "tolerance")


@dataclass(frozen=True)
class Problem:
    """What to decompose."""

    #: From ``(points, p)`` shares of the way to ``(points, m)`` results.
    evaluate: Callable[[FloatArray], FloatArray]
    #: The covariates that change.
    moving: BoolArray
    #: Names a covariate, and its value at a share of the way, for messages.
    describe: Callable[[int, float], str]
    #: A quicker way to one result for each covariate in turn, on a last axis. It takes the shares of the earlier
    #: covariates, of that one and of the later ones, which broadcast. Where it gives None, ``evaluate`` is used.
    in_turn: Callable[[FloatArray, FloatArray, FloatArray], FloatArray | None] | None = None


@quiet
def attribute(problem: Problem, options: Options) -> tuple[FloatArray, FloatArray]:
    """The ``(p, m)`` contributions, and the ``(2, m)`` results before and after."""
    size, moving = len(problem.moving), np.flatnonzero(problem.moving)
    work = {
        "horiuchi": 2 * options.steps * len(moving),
        "stepwise": (len(moving) + 1) * (1 + (options.direction == "both")),
    }
    with reporting("Decomposing", work.get(options.method)) as advance:
        walker = _Walker(problem, moving, advance)
        ends = walker.at_shares(np.array([0.0, 1.0]))
        contributions = np.zeros((size, ends.shape[1]))
        if len(moving) and options.method == "horiuchi":
            edges = np.arange(options.steps + 1) / options.steps
            values = walker.moving_each((edges[1:] + edges[:-1]) / 2, np.column_stack([edges[:-1], edges[1:]]))
            contributions[moving] = (values[:, 1] - values[:, 0]).sum(axis=0)
        elif len(moving) and options.method == "stepwise":
            orders = {"up": [1], "down": [-1], "both": [1, -1]}[options.direction]
            contributions[moving] = np.mean([walker.replacing(order) for order in orders], axis=0)
        elif len(moving):
            contributions[moving] = _quadrature(walker, ends, options.tolerance)
    return contributions, ends


class _Walker:
    """Evaluates a problem at many points, a bounded batch at a time."""

    def __init__(self, problem: Problem, moving: IntArray, advance: Callable[[float], None]) -> None:
        self._problem, self._moving, self._advance = problem, moving, advance
        self._size = len(problem.moving)

    def _run(self, total: int, points_of: Callable[[IntArray], FloatArray]) -> FloatArray:
        batch, results = int(np.clip(MOST_NUMBERS // self._size, 1, MOST_POINTS)), []
        for start in range(0, total, batch):
            points = points_of(np.arange(start, min(start + batch, total)))
            results.append(self._problem.evaluate(points))
            for row in np.flatnonzero(~np.isfinite(results[-1]).all(axis=1))[:1]:
                raise self._blame(points[row], results[-1][row])
            self._advance(len(points))
        return np.concatenate(results)

    def _even(self, shares: FloatArray) -> FloatArray:
        return np.repeat(shares[None], self._size, axis=0).T

    def at_shares(self, shares: FloatArray) -> FloatArray:
        return self._run(len(shares), lambda rows: self._even(shares[rows]))

    def _in_turn(self, earlier: FloatArray, own: FloatArray, later: FloatArray) -> FloatArray | None:
        """Results by ``[t, j, covariate]`` from the problem's quicker way, if it has one that serves."""
        if self._problem.in_turn is None:
            return None
        batch, results = max(1, _CACHED_NUMBERS // (self._size * own.shape[1])), []
        for start in range(0, len(own), batch):
            times = slice(start, start + batch)
            found = self._problem.in_turn(earlier[times, None], own[times], later[times, None])
            if found is None:
                self._advance(-start * own.shape[1] * len(self._moving))
                return None
            results.append(found[..., self._moving, None])
            self._advance(results[-1].size)
        return np.concatenate(results)

    def moving_each(self, others: FloatArray, own: FloatArray) -> FloatArray:
        """Results by ``[t, j, covariate]``, with that covariate at ``own[t, j]`` and the rest at ``others[t]``."""
        shape = (*own.shape, len(self._moving))
        if (found := self._in_turn(others, own, others)) is not None:
            return found

        def points_of(rows: IntArray) -> FloatArray:
            time, offset, covariate = np.unravel_index(rows, shape)
            points = self._even(others[time])
            points[np.arange(len(rows)), self._moving[covariate]] = own[time, offset]
            return points

        return self._run(int(np.prod(shape)), points_of).reshape(*shape, -1)

    def replacing(self, order: int) -> FloatArray:
        """The change at each replacement, from the first covariate on or from the last."""
        earlier = np.array([1.0 if order == 1 else 0.0])
        if (found := self._in_turn(earlier, np.array([[0.0, 1.0]]), 1 - earlier)) is not None:
            return found[0, 1] - found[0, 0]
        turn = np.full(self._size, np.inf)
        turn[self._moving[::order]] = np.arange(len(self._moving))
        return np.diff(self._run(len(self._moving) + 1, lambda rows: 1.0 * (turn < rows[:, None])), axis=0)[::order]

    def _blame(self, point: FloatArray, result: FloatArray) -> InputError:
        """Find the covariate: move from a good end to the bad point by one more at a time, until it goes wrong."""

        def is_good(shares: FloatArray) -> bool:
            return bool(np.isfinite(self._problem.evaluate(shares[None])).all())

        found = "NaN" if np.isnan(result).any() else "infinite"
        good = next((end for end in (0.0, 1.0) if is_good(np.full(self._size, end))), None)
        if good is None:
            values = ", ".join(self._problem.describe(at, 0.0) for at in range(min(self._size, 5)))
            return InputError(f"The result is {found} both before and after, such as with {values}.")
        low, high = 0, self._size
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (
                (middle, high) if is_good(np.where(np.arange(self._size) < middle, point, good)) else (low, middle)
            )
        return InputError(
            f"The result becomes {found} with {self._problem.describe(low, float(point[low]))}. It must be finite all "
            "the way from before to after; a transform can keep a covariate in range."
        )


def _quadrature(walker: _Walker, ends: FloatArray, tolerance: float) -> FloatArray:
    """Gauss-Legendre on panels, always splitting the one whose halves disagree most with it."""

    def over(low: float, high: float) -> FloatArray:
        width = high - low
        nodes = low + width * (_NODES + 1) / 2
        # The differences stay inside the panel, so that no covariate leaves its range.
        spacing = np.minimum(np.minimum(nodes - low, high - nodes) / 3.5, width / 24)
        values = walker.moving_each(nodes, nodes[:, None] + spacing[:, None] * np.array([1, 2, 3, -1, -2, -3]))
        return np.einsum("t,j,tjpm->pm", width / 2 * _WEIGHTS / spacing, _STENCIL, values[:, :3] - values[:, 3:])

    whole_range = over(0.0, 1.0)
    change, gross = ends[1] - ends[0], np.abs(whole_range).sum(axis=0)
    # Differences of the results cannot be better than the rounding in them.
    noise = 300 * np.finfo(float).eps * np.abs(ends).max(axis=0) * np.sqrt(len(whole_range))
    allowed = np.maximum(np.maximum(tolerance * np.maximum(np.abs(change), 0.01 * gross), noise), 1e-300)
    ties = count()

    def examined(low: float, high: float, rough: FloatArray) -> tuple[float, int, float, float, FloatArray, FloatArray]:
        left, right = over(low, (low + high) / 2), over((low + high) / 2, high)
        exact = np.diff(walker.at_shares(np.array([low, high])), axis=0)[0]
        gap = np.maximum(np.abs(left + right - rough).max(axis=0), np.abs((left + right).sum(axis=0) - exact))
        return -float((gap / allowed).max()), next(ties), low, high, left, right

    panels = [examined(0.0, 1.0, whole_range)]
    for _ in range(_MOST_SPLITS):
        _, _, low, high, left, right = panels[0]
        if -sum(panel[0] for panel in panels) <= 1 or high - low < 1e-11:
            break
        heapq.heapreplace(panels, examined(low, (low + high) / 2, left))
        heapq.heappush(panels, examined((low + high) / 2, high, right))
    if (excess := -sum(panel[0] for panel in panels)) > 1:
        warn(
            f"The quadrature reached about {excess * tolerance:.1g}, not the tolerance of {tolerance:g}: the function "
            "has a jump, a singularity or noise on the way. The error is on the result; 'stepwise' always adds up."
        )
    return np.sum([left + right for *_, left, right in panels], axis=0)
