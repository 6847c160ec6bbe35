"""Products with the matrix T that reclassifies ages by years left, without forming it.

``survival[:, a]`` is the chance of moving on from class a; its last column keeps the open class, and is
0 if that is closed. With l its running product and ``D[a] = l[a] - l[a + 1]``, someone in class a has y
further steps with probability ``T[y, a] = D[a + y] / l[a]``. The last row of T holds the whole tail.
"""

from collections.abc import Callable

import numpy as np

from matpop._base.arrays import FloatArray, quiet, ratio, take_rows, zeros
from matpop._base.progress import progress
from matpop.numerics.recurrences import backward, products_before

# Below this, dividing by survivorship could overflow.
_SMALLEST_SURVIVORSHIP = 1e-200
# Members handled at a time, so that their columns stay in the processor's cache.
_BLOCK = 4096
# With more classes than this, one member is enough work for a call to NumPy.
_MANY_CLASSES = 1000


def newborn_years_left(survival: FloatArray) -> FloatArray:
    """``T[:, 0]``."""
    result = products_before(survival)
    result[:, :-1] *= 1 - survival[:, :-1]
    return result


@quiet
def reclassify(counts: FloatArray, survival: FloatArray) -> FloatArray:
    """``T @ counts``, which keeps totals."""
    alive = products_before(survival)
    per_survivor = ratio(counts, alive)
    keep = survival[:, -1:]
    # Deaths in the open class are geometric, so their part is a recurrence.
    result = backward(per_survivor.copy(order="F"), np.broadcast_to(keep, counts.shape))[:, ::-1]
    result = np.multiply(result, alive[:, -1:], order="F")
    result[:, :-1] *= 1 - keep
    awkward = np.flatnonzero(alive[:, -1] < _SMALLEST_SURVIVORSHIP)
    awkward = awkward[((alive[awkward] < _SMALLEST_SURVIVORSHIP) & (counts[awkward] != 0)).any(axis=1)]
    alive *= 1 - survival
    result[:, :-1] += correlate(per_survivor[:, :-1], alive[:, :-1])
    if len(awkward):
        result[awkward] = _reclassify_by_columns(take_rows(counts, awkward), take_rows(survival, awkward))
    return result


def older(survivors: FloatArray) -> FloatArray:
    """One class on along the last axis, with the last class keeping its own."""
    moved = np.zeros_like(survivors)
    moved[..., 1:] = survivors[..., :-1]
    moved[..., -1] += survivors[..., -1]
    return moved


def deaths_by_step(counts: FloatArray, survival: Callable[[int], FloatArray], steps: int) -> FloatArray:
    """Of these people, how many die in each step under that step's survival; and last, how many outlive them all."""
    found = np.empty((*counts.shape[:-1], steps + 1))
    for step in range(steps):
        survivors = counts * survival(step)
        found[..., step], counts = (counts - survivors).sum(axis=-1), older(survivors)
    found[..., -1] = counts.sum(axis=-1)
    return found


def _reclassify_by_columns(counts: FloatArray, survival: FloatArray) -> FloatArray:
    """The slower way, for counts in classes that (almost) nobody reaches: it divides by nothing."""
    size = counts.shape[1]
    # Each age's column of T is the next age's moved down by one, so a window that slides holds them in turn.
    columns = zeros(len(counts), 2 * size - 1)
    columns[:, -size:] = newborn_years_left(np.broadcast_to(survival[:, -1:], survival.shape))
    result = counts[:, -1:] * columns[:, -size:]
    for age in progress(range(size - 2, -1, -1), "Reclassifying by years left"):
        columns[:, age + 1 : age + size + 1] *= survival[:, age : age + 1]
        column = columns[:, age : age + size]
        column[:, 0] = 1 - survival[:, age]
        column[:, -1] += columns[:, age + size]
        if counts[:, age].any():
            result += counts[:, age : age + 1] * column
    return result


def average_by_age(rates: FloatArray, survival: FloatArray) -> FloatArray:
    """``T.T @ rates``: for each age class, the mean of a quantity that depends on years left."""
    # `later[:, y]` is the mean for those in the class in hand, had they y more steps than they have.
    later = backward(
        np.asfortranarray(np.hstack([(1 - survival[:, -1:]) * rates[:, :-1], rates[:, -1:]])),
        np.broadcast_to(survival[:, -1:], rates.shape),
    )
    result = zeros(*rates.shape)
    result[:, -1] = later[:, 0]
    for age in range(rates.shape[1] - 2, -1, -1):
        stays = survival[:, age : age + 1]
        later = (1 - stays) * rates[:, : age + 1] + stays * later[:, 1 : age + 2]
        result[:, age] = later[:, 0]
    return result


def correlate(weights: FloatArray, values: FloatArray) -> FloatArray:
    """``x[y] = Σ_a weights[a] * values[a + y]``, summed directly so that small entries keep their digits."""
    count, size = values.shape
    result = zeros(count, size)
    used = np.flatnonzero(weights.any(axis=0))
    if len(used) == 0:
        return result
    first, stop = used[0], used[-1] + 1
    if size > _MANY_CLASSES:
        for row in progress(range(count), "Reclassifying by years left"):
            padded = np.concatenate([values[row, first:], np.zeros(stop - first - 1)])
            result[row, : size - first] = np.correlate(padded, weights[row, first:stop])
        return result
    for start in range(0, count, _BLOCK):
        block = slice(start, start + _BLOCK)
        left, right = (np.ascontiguousarray(weights[block, first:stop].T), np.ascontiguousarray(values[block].T))
        for y in range(size - first):
            window = right[first + y : stop + y]
            np.einsum("ak,ak->k", left[: len(window)], window, out=result[block, y])
    return result
