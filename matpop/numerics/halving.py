"""A backward recurrence over many classes, in O(n) work and O(log n) calls."""

import numpy as np

from matpop._base.arrays import FloatArray
from matpop.numerics.recurrences import backward, backward_through

# With more members than this, a loop over the classes spends its time on arithmetic and not on calls.
_MANY_MEMBERS = 500
_FEW_NUMBERS, _FEW_CLASSES = 2048, 8


def backward_by_halves(add: FloatArray, chances: FloatArray) -> FloatArray:
    """``x[i] = add[i] + chances[i] * x[i + 1]``, for pairs of classes and then within each. Overwrites ``add``."""
    count, size = add.shape
    if count > _MANY_MEMBERS or size <= _FEW_CLASSES:
        return backward(add, chances)
    if add.size <= _FEW_NUMBERS and count <= 20:
        return backward_through(add, chances)
    pairs = size // 2
    first, second = slice(0, 2 * pairs, 2), slice(1, None, 2)
    pair_add, pair_chances = np.array(add[:, ::2], order="F"), np.array(chances[:, ::2], order="F")
    pair_add[:, :pairs] += chances[:, first] * add[:, second]
    pair_chances[:, :pairs] *= chances[:, second]
    add[:, ::2] = starts = backward_by_halves(pair_add, pair_chances)
    add[:, 1:-1:2] += chances[:, 1:-1:2] * starts[:, 1:]
    return add
