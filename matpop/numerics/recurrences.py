"""First-order recurrences along the classes of a ``(k, n)`` array.

The loop is over classes, and each turn handles every member at once.
"""

import numpy as np

from matpop._base.arrays import FloatArray

# NumPy's accumulate walks one member at a time, which beats a loop over classes only for few members.
_FEW_MEMBERS = 200


def backward(add: FloatArray, carry: FloatArray) -> FloatArray:
    """``x[i] = add[i] + carry[i] * x[i + 1]``, from ``x[-1] = add[-1]``. Overwrites ``add``."""
    if _is_one_member(add):
        add[0, ::-1] = _run(add[0, ::-1], carry[0, : add.shape[1] - 1][::-1])
        return add
    columns, factors = add.T, carry.T
    for i in range(len(columns) - 2, -1, -1):
        columns[i] += factors[i] * columns[i + 1]
    return add


def backward_through(add: FloatArray, chances: FloatArray) -> FloatArray:
    """:func:`backward`, for a carry of at most 1. With few members it doubles its reach at each pass instead."""
    if len(add) > _FEW_MEMBERS // 10:
        return backward(add, chances)
    carry, reach = np.array(chances, order="F"), 1
    while reach < add.shape[1]:
        add[:, :-reach] += carry[:, :-reach] * add[:, reach:]
        carry[:, :-reach] = carry[:, :-reach] * carry[:, reach:]
        reach *= 2
    return add


def forward(add: FloatArray, carry: FloatArray) -> FloatArray:
    """``x[i + 1] = add[i + 1] + carry[i] * x[i]``, from ``x[0] = add[0]``. Overwrites ``add``."""
    if _is_one_member(add):
        add[0] = _run(add[0], carry[0, : add.shape[1] - 1])
        return add
    columns, factors = add.T, carry.T
    for i in range(len(columns) - 1):
        columns[i + 1] += factors[i] * columns[i]
    return add


def _is_one_member(add: FloatArray) -> bool:
    return add.ndim == 2 and len(add) == 1 and add.size > 1


def _run(add: FloatArray, carry: FloatArray) -> list[float]:
    """One member's recurrence in Python's own floats, which round alike and cost far less than arrays of one."""
    values: list[float] = add.tolist()
    for i, factor in enumerate(carry.tolist()):
        values[i + 1] += factor * values[i]
    return values


def products_before(factors: FloatArray) -> FloatArray:
    """``x[i]`` is the product of ``factors[:i]``: survivorship, from the chances of surviving each class."""
    return _before(np.multiply, factors)


def sums_before(terms: FloatArray) -> FloatArray:
    """``x[i]`` is the sum of ``terms[:i]``."""
    return _before(np.add, terms)


def _before(operation: np.ufunc, values: FloatArray) -> FloatArray:
    result = np.empty(values.shape, order="F")
    result[:, 0] = operation.identity
    if len(values) <= _FEW_MEMBERS:
        operation.accumulate(values[:, :-1], axis=1, out=result[:, 1:])
    else:
        for i in range(values.shape[1] - 1):
            operation(result[:, i], values[:, i], out=result[:, i + 1])
    return result
