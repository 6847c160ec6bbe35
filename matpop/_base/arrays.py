"""Array types, and small helpers for them.

Inside matpop every schedule and vector is a ``(k, n)`` array of k members and n classes, with k = 1 for
a single one. They are column-major, so that a recurrence over classes reads contiguous memory.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
#: A Python scalar for a single schedule or model, and a ``(k,)`` array for a stack.
PerMember: TypeAlias = float | FloatArray
FlagPerMember: TypeAlias = bool | BoolArray
CountPerMember: TypeAlias = int | IntArray

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Scalar = TypeVar("_Scalar", bound=np.generic)


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Silence NumPy's floating-point warnings in a function that deals with inf and NaN itself."""

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def take_rows(array: NDArray[_Scalar], rows: IntArray) -> NDArray[_Scalar]:
    """``array[rows]``, staying column-major."""
    return array.T.take(rows, axis=-1).T if array.ndim == 2 and array.flags.f_contiguous else array[rows]


def any_along(mask: NDArray[Any], axis: int = 1) -> BoolArray:
    """``mask.any(axis)``, typed as the array that it is."""
    return np.asarray(mask.any(axis=axis))


def zeros(count: int, size: int) -> FloatArray:
    """Column-major zeros."""
    return np.zeros((count, size), order="F")


def dot(left: FloatArray, right: FloatArray) -> FloatArray:
    """The scalar product of each pair of rows."""
    return np.einsum("kn,kn->k", left, right)


@quiet
def expectation(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Like :func:`dot`, but a value with no weight counts for nothing even if it is infinite."""
    result = dot(values, weights)
    if np.isnan(result).any():
        result = dot(np.where(weights == 0, 0.0, values), weights)
    return result


@quiet
def ratio(numerator: FloatArray, denominator: FloatArray, otherwise: float = 0.0) -> FloatArray:
    """``numerator / denominator``, and ``otherwise`` where the denominator is 0."""
    result = numerator / denominator
    if not denominator.all():
        np.copyto(result, otherwise, where=denominator == 0)
    return result


@quiet
def shares(counts: FloatArray) -> FloatArray:
    """Each row divided by its sum."""
    return counts / counts.sum(axis=-1, keepdims=True)
