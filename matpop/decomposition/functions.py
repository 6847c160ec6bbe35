"""Decomposing any function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats
from matpop._base.members import Label
from matpop._base.progress import progress
from matpop.decomposition.covariates import Covariates, Values
from matpop.decomposition.methods import Direction, Method, Options, Problem, attribute
from matpop.decomposition.paths import Path, Transforms
from matpop.decomposition.result import Decomposition, Outcome, SeriesDecomposition, added_up, checked_sum
from matpop.errors import InputError


def decompose(
    func: Callable[..., ArrayLike],
    before: Values,
    after: Values,
    *,
    method: Method = "horiuchi",
    steps: int = 20,
    transform: Transforms = None,
    vectorized: bool = False,
    tolerance: float = 1e-10,
    direction: Direction = "both",
) -> Decomposition:
    """Divide ``func(after) - func(before)`` among the covariates, with no interaction terms.

    All covariates move together along a straight line, and each is credited with the integral of its
    partial derivative on the way (Horiuchi, Wilmoth & Pletcher 2008).

    Parameters
    ----------
    func
        Returns a number, or an array or Series of them. It is given the covariates in the form of
        ``before``; or by keyword, if its parameters are their names.
    before, after
        Arrays, Series, DataFrames, or dicts of numbers and arrays.
    method
        ``"horiuchi"`` takes a central difference at each of ``steps`` midpoints, as those authors do.
        ``"quadrature"`` finds the same integrals to a relative ``tolerance``. ``"stepwise"`` replaces one
        covariate at a time: from the first (``direction="up"``), from the last (``"down"``), or the mean.
    transform
        Makes the line straight in h(x): ``"log"``, ``"logit"``, ``"sqrt"``, ``"exp"``, ``"cube"``,
        ``"inverse_cube"``, a monotonic function, or a tuple of one and its inverse. A dict or a list gives
        each covariate its own. One that does not change is never transformed.
    vectorized
        ``func`` takes plain arrays with a leading axis of up to 4,096 points, and returns a result for each.

    Examples
    --------
    >>> result = mp.decompose(lambda price, count: price * count, {"price": 2, "count": 10}, {"price": 3, "count": 14})
    >>> result
    Decomposition(contributions={'price': 12, 'count': 10}, total=22, error=...)
    """
    options = Options(method, steps, tolerance, direction)
    return checked_sum(_decomposed(func, before, after, options, transform, vectorized, Covariates(before)))


def decompose_series(
    func: Callable[..., ArrayLike],
    series: Iterable[Values] | Mapping[Label, Values] | pd.DataFrame,
    *,
    method: Method = "horiuchi",
    steps: int = 20,
    transform: Transforms = None,
    vectorized: bool = False,
    tolerance: float = 1e-10,
    direction: Direction = "both",
) -> SeriesDecomposition:
    """Decompose each successive pair and add up, which follows the path that the covariates really took.

    ``series`` is a list of sets of covariates, a dict of them by time, or a DataFrame with a row for each
    time. The other arguments are those of :func:`decompose`.

    Examples
    --------
    >>> result = mp.decompose_series(lambda x: x[0] * x[1], [[1, 1], [2, 1], [2, 2]])
    >>> result.contributions.round(9).tolist(), result.overall.contributions.round(9).tolist()
    ([1.0, 2.0], [1.5, 1.5])
    """
    points: list[Any]
    if isinstance(series, pd.DataFrame):
        labels, points = series.index, [row for _, row in series.iterrows()]
    else:
        series = series.to_dict() if isinstance(series, pd.Series) and series.index.is_unique else series
        points = list(series.values() if isinstance(series, Mapping) else series if np.iterable(series) else [])
        labels = pd.Index(list(series) if isinstance(series, Mapping) else range(len(points)))
    options = Options(method, steps, tolerance, direction)
    layout = Covariates(points[0]) if len(points) > 1 else None
    return successive(
        lambda first, last: _decomposed(func, points[first], points[last], options, transform, vectorized, layout),
        labels,
    )


def successive(between: Callable[[int, int], Decomposition], labels: pd.Index) -> SeriesDecomposition:
    if len(labels) < 2:
        raise InputError(
            f"A change needs two or more points in time, and there {'is one' if len(labels) else 'are none'}."
        )
    pairs = [between(at, at + 1) for at in progress(range(len(labels) - 1), "Decomposing")]
    return checked_sum(added_up(pairs, pairs[0] if len(pairs) == 1 else between(0, len(labels) - 1), labels))


def _decomposed(
    func: Callable[..., Any],
    before: Any,
    after: Any,
    options: Options,
    transform: Any,
    vectorized: bool,
    layout: Covariates | None,
) -> Decomposition:
    assert layout is not None
    if not callable(func):
        raise InputError(f"func must be a function, and it is a {type(func).__name__}.")
    path = Path(
        layout.flat(before, "before"), layout.flat(after, "after"), layout.transforms(transform), layout.name_of
    )
    call = layout.caller(func, vectorized)
    outcomes: list[Outcome] = []

    def checked(result: Any, count: int | None) -> FloatArray:
        values = floats(result, "The function's result")
        if count is not None and values.shape[:1] != (count,):
            raise InputError(
                f"Given {count} points, the function returned the shape {values.shape}. With vectorized=True it "
                "must keep the leading axis, as x.sum(axis=-1) does."
            )
        shape = values.shape[count is not None :]
        if not outcomes:
            labels = result.axes[-1] if isinstance(result, pd.Series | pd.DataFrame) and len(shape) == 1 else None
            outcomes.append(Outcome(shape=shape, labels=labels))
        if shape != outcomes[0].shape:
            raise InputError(f"The function's result changed its shape, from {outcomes[0].shape} to {shape}.")
        return np.array(values).reshape(count or 1, -1)

    def evaluate(shares: FloatArray) -> FloatArray:
        points = np.ascontiguousarray(path.at(shares))
        return (
            checked(call(points), len(points))
            if vectorized
            else np.concatenate([checked(call(point), None) for point in points])
        )

    flat, ends = attribute(Problem(evaluate, path.start != path.end, path.describe), options)
    return Decomposition(**Decomposition._fields(flat, ends, layout, outcomes[0]))
