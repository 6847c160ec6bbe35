"""A measure of lifespan with each class replaced in turn, for all n classes in O(n).

These measures are functions of a few integrals of the survival curve. Each integral is its part before a class, plus
the chance of reaching the class times its part from there on. So a table that is spliced from three, one for the
earlier classes, one for the class itself and one for the later classes, need never be built.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.measures.curves import AtAges
from matpop.measures.measure import Measure
from matpop.numerics.lifespan import SurvivalCurve
from matpop.numerics.recurrences import products_before, sums_before
from matpop.schedules.records import TableRecord

#: From a stack, and the rows of it that give the earlier classes, the class itself and the later classes: the measure
#: of each splice, with a last axis for the class. The rows broadcast. None if only whole tables can tell.
Spliced = Callable[[TableRecord, IntArray, IntArray, IntArray], FloatArray | None]

# The variance is a difference of squares. Below this share of them, its rounding error would show in the results.
_LEAST_VARIANCE = 1e-4


class _Splices:
    """The integrals of the spliced curves, from the start of the first class."""

    def __init__(self, curve: SurvivalCurve, earlier: IntArray, own: IntArray, later: IntArray) -> None:
        self._curve, self._earlier, self._own, self._later = curve, earlier, own, later
        self._reaching, self._lived, self._px = products_before(curve.px), curve.lived(), curve.px[own]

    def _following(self, remaining: FloatArray) -> FloatArray:
        following = np.zeros_like(remaining)
        following[:, :-1] = remaining[:, 1:]
        return following[self._later]

    def _joined(self, reaching: FloatArray, within: FloatArray, from_class: FloatArray) -> FloatArray:
        return sums_before(reaching * within)[self._earlier] + reaching[self._earlier] * from_class

    @cached_property
    def _next_mean(self) -> FloatArray:
        return self._following(self._curve.mean)

    @cached_property
    def _mean_from_class(self) -> FloatArray:
        return self._lived[self._own] + self._px * self._next_mean

    @cached_property
    def _moment_within(self) -> FloatArray:
        return self._curve.moment_within(slice(None))

    @cached_property
    def mean(self) -> FloatArray:
        """``∫ S``."""
        return self._joined(self._reaching, self._lived, self._mean_from_class)

    @cached_property
    def years_lost(self) -> FloatArray:
        """``∫ S H``."""
        curve = self._curve
        risk = sums_before(curve.hazard * curve.widths)
        moment = self._moment_within[self._own] + self._px * curve.widths * self._next_mean
        lost = curve.hazard[self._own] * moment + self._px * self._following(curve.years_lost)
        within = curve.hazard * self._moment_within + risk * self._lived
        return self._joined(self._reaching, within, lost + risk[self._earlier] * self._mean_from_class)

    @cached_property
    def variance(self) -> FloatArray:
        """``2 ∫ t S - e²``; NaN where that cancels.

        It is found with the later table's class in place of its own, plus the change from that. The rounding error of
        the squares is then the same for every own class, and drops out of their differences.
        """
        curve, own, later = self._curve, self._own, self._later
        elapsed, reaching = curve.starts - curve.starts[0], self._reaching[self._earlier]
        squares_left, square_within = curve.mean_square(), 2 * (self._moment_within + elapsed * self._lived)
        mean = self._joined(self._reaching, self._lived, curve.mean[later])
        square = self._joined(self._reaching, square_within, (squares_left + 2 * elapsed * curve.mean)[later])

        more_surviving = np.where(self._px > 0.5, curve.qx[later] - curve.qx[own], self._px - curve.px[later])
        next_square = self._following(squares_left) + 2 * (elapsed + curve.widths) * self._next_mean
        more_mean = reaching * (self._lived[own] - self._lived[later] + more_surviving * self._next_mean)
        more_square = reaching * (square_within[own] - square_within[later] + more_surviving * next_square)
        variance = (square - mean**2) + (more_square - more_mean * (2 * mean + more_mean))
        return np.where(variance >= _LEAST_VARIANCE * (square + np.abs(more_square)), variance, np.nan)

    @cached_property
    def shared_life(self) -> FloatArray:
        """``∫ S²``."""
        curve = self._curve
        within = self._lived * (1 + curve.px) / 2
        from_class = within[self._own] + self._px**2 * self._following(curve.mean * (1 - curve.gini()))
        return self._joined(self._reaching**2, within, from_class)


_FORMULAS: dict[str, Callable[[_Splices], FloatArray]] = {
    "life_expectancy": lambda each: each.mean,
    "edagger": lambda each: each.years_lost,
    "keyfitz_entropy": lambda each: each.years_lost / each.mean,
    "lifespan_variance": lambda each: each.variance,
    "lifespan_sd": lambda each: np.sqrt(each.variance),
    "lifespan_cv": lambda each: np.sqrt(each.variance) / each.mean,
    "aum": lambda each: np.minimum(each.years_lost / np.sqrt(each.variance), 1.0),
    "gini": lambda each: 1 - each.shared_life / each.mean,
}


def splicer(measure: Measure, table: TableRecord, age: FloatArray | None) -> Spliced | None:
    """For stacks on the classes of ``table``. None for a measure that does not factorise, and for any plugin."""
    if measure.name not in _FORMULAS or not measure.source.startswith("matpop.measures."):
        return None
    at = AtAges(table, age)
    first, size = int(at.columns[0]), len(table.ages)
    younger = size - len(at.starts[first:])

    @quiet
    def spliced(stack: TableRecord, earlier: IntArray, own: IntArray, later: IntArray) -> FloatArray | None:
        if not stack.px[:, :younger].all():  # Some splice may have nobody left at the age.
            return None
        if measure.name == "life_expectancy":
            # The table's own ex is the mean of a curve that has the death rates where the hazards would be.
            fine = stack if len(at.starts) == size else stack.regroup(at.starts)
            whole = SurvivalCurve(at.starts, fine.mx, fine.px, fine.qx)
        else:
            whole = AtAges(stack, age).curve()
        curve = SurvivalCurve(at.starts[first:], whole.hazard[:, first:], whole.px[:, first:], whole.qx[:, first:])
        formula = _FORMULAS[measure.name]
        values = formula(_Splices(curve, earlier, own, later))
        if younger:  # Replacing a class before the age leaves all that count to the later table.
            unchanged = formula(_Splices(curve, later, later, later))[..., :1]
            values = np.concatenate([np.broadcast_to(unchanged, (*values.shape[:-1], younger)), values], axis=-1)
        return values if np.isfinite(values).all() else None

    return spliced
