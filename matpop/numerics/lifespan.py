"""Exact integrals of a survival curve whose hazard is constant within each class.

Each is of remaining life, given that the class is reached, and comes for every age from one backward pass
that never multiplies survival out, so nothing underflows. A class that nobody survives is exponential.
"""

from collections.abc import Iterator
from functools import cached_property
from math import factorial

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.numerics.halving import backward_by_halves
from matpop.numerics.recurrences import sums_before
from matpop.numerics.within_class import mean_survival

_STRIP = 2**14
# The series of ∫ t exp(-z t) from 0 to 1, and the z below which it is used.
_SERIES, _GENTLE = [(-1) ** power / (factorial(power) * (power + 2)) for power in range(9)], 0.08


class SurvivalCurve:
    """k curves over classes that begin at ``starts``, with each class's hazard and chances."""

    def __init__(self, starts: FloatArray, hazard: FloatArray, px: FloatArray, qx: FloatArray) -> None:
        self.starts, self.hazard, self.px, self.qx = starts, hazard, px, qx
        # Nobody survives the last class, so its width never counts.
        self.widths = np.append(np.diff(starts), 1.0)

    @quiet
    def split(self, starts: FloatArray) -> "SurvivalCurve":
        """The same curves on a grid that has all of these classes' starts, and more."""
        parent = np.searchsorted(self.starts, starts, side="right") - 1
        hazard = np.asfortranarray(self.hazard[:, parent])
        log_px = hazard * -np.append(np.diff(starts), np.inf)
        log_px[(self.px[:, parent] == 0) & (np.diff(parent, append=-1) != 0)] = -np.inf
        return SurvivalCurve(starts, hazard, np.exp(log_px), -np.expm1(log_px))

    def _strips(self) -> Iterator[slice]:
        """A few classes at a time, so that the intermediate arrays stay in the processor's cache."""
        width = max(1, _STRIP // len(self.px))
        return (slice(start, start + width) for start in range(0, len(self.starts), width))

    @quiet
    def lived(self) -> FloatArray:
        """``I0 = ∫ exp(-h t)`` over the class."""
        lived = self.qx / self.hazard
        np.copyto(lived, self.widths, where=self.qx < 1e-200)
        return lived

    @cached_property
    def mean(self) -> FloatArray:
        """``e = I0 + p e'``."""
        return backward_by_halves(self.lived(), self.px)

    @quiet
    def moment_within(self, classes: slice) -> FloatArray:
        """``I1 = ∫ t exp(-h t)`` over each of these classes."""
        width, hazard = self.widths[classes], self.hazard[:, classes]
        survived = self.px[:, classes] * width
        moment = (self.qx[:, classes] / hazard - survived) / hazard
        # I1 = (I0 - n p) / h cancels where few die; there its series is exact to rounding.
        z = hazard * width
        if (is_gentle := (z < _GENTLE) & (survived > 0)).any():
            series = np.full_like(z, _SERIES[-1])
            for coefficient in _SERIES[-2::-1]:
                series *= z
                series += coefficient
            np.copyto(moment, series * width**2, where=is_gentle)
        return moment

    @cached_property
    @quiet
    def _moment(self) -> FloatArray:
        """``I1 + p n e'``, the class's part of ``∫ t S``."""
        moment = np.empty(self.px.shape, order="F")
        for classes in self._strips():
            part, following = self.moment_within(classes), self.mean[:, classes.start + 1 : classes.stop + 1]
            survived = self.px[:, classes] * self.widths[classes]
            part[:, : following.shape[1]] += survived[:, : following.shape[1]] * following
            moment[:, classes] = part
        return moment

    @cached_property
    def years_lost(self) -> FloatArray:
        """``e† = h I1 + p (e†' + h n e')``."""
        return backward_by_halves(self.hazard * self._moment, self.px)

    def mean_square(self) -> FloatArray:
        """``M2 = 2 I1 + p (M2' + 2 n e')``."""
        return backward_by_halves(2 * self._moment, self.px)

    @cached_property
    def standard_deviation(self) -> FloatArray:
        """From ``σ² = M2 - e²``."""
        variance = self.mean_square()
        for classes in self._strips():
            variance[:, classes] -= self.mean[:, classes] ** 2
        return np.sqrt(np.maximum(variance, 0, out=variance), out=variance)

    def gini(self) -> FloatArray:
        """``1 - ∫S² / ∫S``."""
        squares = self.lived()
        squares *= self.px + 1
        result = backward_by_halves(squares, self.px * self.px)
        result /= self.mean
        result *= -0.5
        result += 1
        return result

    @quiet
    def absolute_deviation(self, classes: IntArray) -> FloatArray:
        """``E|y - e| = 2 S(e) e(e)``, twice the life lived beyond the mean, from the start of each of these classes."""
        members, means = np.arange(len(self.px))[:, None], self.starts[classes] + self.mean[:, classes]
        last = (self.px == 0).argmax(axis=1)[:, None]
        holder = np.minimum(np.searchsorted(self.starts, means, side="right") - 1, last)
        hazard, passed = self.hazard[members, holder], means - self.starts[holder]
        rest = self.widths[holder] - passed
        following = self.mean[members, np.minimum(holder + 1, last)]
        left = rest * mean_survival(hazard * rest) + np.exp(-hazard * rest) * following
        risk = self.cumulative_hazard[members, holder] - self.cumulative_hazard[:, classes] + hazard * passed
        return 2 * np.exp(-risk) * np.where(holder == last, 1 / hazard, left)

    @cached_property
    def cumulative_hazard(self) -> FloatArray:
        """H at the start of each class; inf once everyone has died."""
        return sums_before(np.where(self.px > 0, self.hazard * self.widths, np.inf))

    @quiet
    def age_at_hazard(self, target: FloatArray) -> FloatArray:
        """The first ages at which H reaches the ``(k, m)`` targets."""
        members, low = np.arange(len(target))[:, None], self._last_below(target)
        gap = target - self.cumulative_hazard[members, low]
        return self.starts[low] + np.where(gap > 0, gap / self.hazard[members, low], 0.0)

    def _last_below(self, target: FloatArray) -> IntArray:
        """The last class that starts with H below each target, or else the first."""
        if target.shape[1] == 1:  # One pass costs less than the calls of a bisection.
            return (self.cumulative_hazard[:, 1:] < target).sum(axis=1, keepdims=True)
        members = np.arange(len(target))[:, None]
        low: IntArray = np.zeros(target.shape, dtype=np.intp)
        high = np.full(target.shape, len(self.starts))
        for _ in range(len(self.starts).bit_length()):
            middle = (low + high) // 2
            short = self.cumulative_hazard[members, middle] < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return low

    def spans(self, start: FloatArray, stop: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The part of each class that lies between each member's ``start`` and ``stop``."""
        return overlap(np.append(self.starts, np.inf), start, stop)


def overlap(edges: FloatArray, start: FloatArray, stop: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The length and the middle of the part of each class that lies within each member's window."""
    clipped = np.minimum(np.maximum(edges, start[:, None]), stop[:, None])
    return np.diff(clipped, axis=1), (clipped[:, 1:] + clipped[:, :-1]) / 2
