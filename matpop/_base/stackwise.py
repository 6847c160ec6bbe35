"""Calling a user's function on many inputs: all at once if it proves able to, or else one at a time."""

from collections.abc import Callable

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.progress import progress

_CHECKS = 5


def stackwise(at_once: Callable[[], FloatArray], one: Callable[[int], FloatArray], count: int) -> FloatArray:
    """A row for each input. A function written for one input may run on many and be wrong, so some rows are checked."""
    if count > _CHECKS:
        try:
            found = at_once()
        except Exception:  # Any real fault shows again below.
            found = np.zeros(0)
        rows = np.linspace(0, count - 1, _CHECKS).astype(int).tolist()
        if found.shape[:1] == (count,) and all(_is_same(found[row], one(row)) for row in rows):
            return found
    return np.array([one(row) for row in progress(range(count), "Calling the function")])


def _is_same(first: FloatArray, second: FloatArray) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-14, equal_nan=True)
