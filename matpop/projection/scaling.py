"""Counts kept as ``values * 2**exponent``, so that a long run neither overflows nor loses a digit."""

from collections.abc import Mapping

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop.errors import InputError
from matpop.schedules import Population

_FAR = 1e100


def rebalance(values: FloatArray, totals: FloatArray, exponents: IntArray, *, may_shrink: bool = True) -> None:
    """Move powers of 2 from rows that are very large or very small into their exponents, in place.

    Without ``may_shrink`` no exponent goes below 0, which leaves room to add ordinary counts.
    """
    if totals.max() < _FAR and (totals.min() > 1 / _FAR or not (may_shrink or exponents.any())):
        return
    shift = np.where((totals > _FAR) | (totals < 1 / _FAR), np.frexp(totals)[1], 0)
    if not may_shrink:
        shift = np.where(totals > 0, np.maximum(shift, -exponents), -exponents)
    np.ldexp(values, -shift[:, None], out=values)
    np.ldexp(totals, -shift, out=totals)
    exponents += shift


def finite_counts(counts: FloatArray) -> FloatArray:
    if not np.isfinite(counts).all():
        raise InputError("The population has grown past the largest floating-point number; reduce steps.")
    return counts


def require_scale(given: Mapping[str, object], scale: float) -> None:
    """Plain numbers are in the units of the initial counts. A Population says its own, which must be the same."""
    for name, counts in given.items():
        if isinstance(counts, Population) and counts.scale != scale:
            raise InputError(
                f"{name} is a Population with a scale of {counts.scale:,g}, and the run's initial counts have a scale "
                f"of {scale:,g}. Multiply its counts by {counts.scale / scale:g}, and give it that scale."
            )
