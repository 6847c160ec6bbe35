"""Correlations between rates, which hold between their normal scores."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats, number, suggestion
from matpop.errors import InputError

__all__ = ["correlated"]

#: A dict by pairs of names, a DataFrame with names on both axes, or a matrix in the order of the parameters.
Correlation: TypeAlias = Mapping[tuple[str, str], float] | pd.DataFrame | ArrayLike
_SLACK = 1e-10
_MOST_LISTED = 10


class CorrelationError(InputError):
    """Correlations that cannot all hold."""

    #: The closest that can, as ``correlation=`` takes them.
    nearest: pd.DataFrame


def correlation_matrix(given: Correlation | None, names: Sequence[str], rates: Sequence[str], key: str) -> FloatArray:
    """The checked correlations of all ``names``. Only ``rates``, which have a deviation, can have any."""
    matrix = np.eye(len(names))
    for (first, second), value in _pairs(given, names, rates, key).items():
        for name in [name for name in (first, second) if name not in names][:1]:
            raise InputError(f"{key} names {name!r}, which is not a parameter.{suggestion(name, names)}")
        value = number(value, f"The {key} of {first!r} and {second!r}", low=-1 - _SLACK, high=1 + _SLACK)
        row, column = names.index(first), names.index(second)
        if row == column and abs(value - 1) > _SLACK:
            raise InputError(f"The {key} of {first!r} with itself is {value:g}, and must be 1. Is it a covariance?")
        if matrix[row, column] != 0 and abs(matrix[row, column] - value) > _SLACK:
            raise InputError(f"The {key} of {first!r} and {second!r} is both {matrix[row, column]:g} and {value:g}.")
        matrix[row, column] = matrix[column, row] = value
    _require_possible(matrix, names, key)
    return matrix


def _pairs(
    given: Correlation | None, names: Sequence[str], rates: Sequence[str], key: str
) -> dict[tuple[str, str], float]:
    if given is None or isinstance(given, Mapping):
        for pair in [pair for pair in given or {} if not (isinstance(pair, tuple) and len(pair) == 2)][:1]:
            raise InputError(f"{key} has the key {pair!r}; give pairs of names, such as {{('s', 'f'): 0.5}}.")
        return dict(given or {})
    values = floats(given, key)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"{key} must be a square matrix or a dict by pairs of names; its shape is {values.shape}.")
    order = names if len(values) == len(names) else rates
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        order = list(given.columns)
        if not isinstance(given.index, pd.RangeIndex):
            if not given.index.is_unique or set(given.index) != set(order):
                raise InputError(f"The rows and the columns of {key} must name the same parameters, once each.")
            values = values[given.index.get_indexer(given.columns)]
    if len(values) != len(order):
        raise InputError(
            f"{key} has {len(values)} rows, for {len(names)} parameters of which {len(rates)} have a deviation. To "
            "give some only, use a DataFrame with their names, or a dict by pairs."
        )
    for row, column in np.argwhere(np.abs(values - values.T) > _SLACK)[:1]:
        raise InputError(
            f"{key} is not symmetric: for {order[row]!r} and {order[column]!r} it has {values[row, column]:g} and "
            f"{values[column, row]:g}."
        )
    return {(order[row], order[column]): float(values[row, column]) for row, column in np.ndindex(values.shape)}


def _require_possible(matrix: FloatArray, names: Sequence[str], key: str) -> None:
    involved = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1)
    block, listed = matrix[np.ix_(involved, involved)], [names[at] for at in involved.tolist()]
    smallest = np.linalg.eigvalsh(block).min(initial=1.0)
    if smallest >= -_SLACK:
        return
    offer = _rounded(nearest_correlation(block))
    pairs = {(listed[row], listed[column]): offer[row, column].item() for row, column in np.argwhere(np.triu(offer, 1))}
    row, column = np.unravel_index(np.abs(offer - block).argmax(), block.shape)
    is_short = len(pairs) <= _MOST_LISTED
    error = CorrelationError(
        f"The correlations cannot all hold: {key} is not positive semidefinite (it has the eigenvalue {smallest:.3g}). "
        f"The nearest valid matrix changes that of {listed[row]!r} and {listed[column]!r} most, from "
        f"{block[row, column]:g} to {offer[row, column]:g}. "
        + (f"To use it, give {key}={pairs}." if is_short else f"It is this error's .nearest; give that as {key}=.")
    )
    error.nearest = pd.DataFrame(offer, listed, listed)
    raise error


def nearest_correlation(matrix: FloatArray) -> FloatArray:
    """By alternating projections (Higham 2002)."""
    nearest, correction = matrix.copy(), np.zeros(matrix.shape)
    for _ in range(1000):
        shifted = nearest - correction
        values, vectors = np.linalg.eigh(shifted)
        possible = vectors * np.maximum(values, 0) @ vectors.T
        correction, nearest = possible - shifted, (possible + possible.T) / 2
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - possible).max() < _SLACK:
            break
    return nearest


def _rounded(matrix: FloatArray) -> FloatArray:
    """To four decimals, and weakened just enough to stay valid."""
    identity, kept = np.eye(len(matrix)), 1.0
    while np.linalg.eigvalsh(rounded := (identity + kept * (matrix - identity)).round(4)).min() < -_SLACK:
        kept -= 1e-4
    return np.asarray(rounded + 0.0)


def correlated(scores: FloatArray, correlation: FloatArray) -> FloatArray:
    """Independent scores, with a row for each rate, given these correlations."""
    if np.count_nonzero(correlation) == len(correlation):
        return scores
    # The symmetric root exists for perfect correlations too, and does not depend on the solver's choice of vectors.
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(vectors * np.sqrt(np.where(values > _SLACK, values, 0.0)) @ vectors.T @ scores)
