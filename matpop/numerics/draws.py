"""Random counts, for populations of any size."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import FloatArray, IntArray

# Above this, counts are not exact in floating point, and a normal draw is as good as an exact one.
_HUGE = 1e15
# Above this mean, the variance of NumPy's Poisson draws drifts.
_HUGE_MEAN = 1e13
# Tables hold 32 numbers of trials for each of three digits, and a guide of 1,024 cells to each distribution.
_BITS, _DIGITS, _CELLS = 5, 3, 1024


def binomial(counts: FloatArray, chance: FloatArray | float, generator: np.random.Generator) -> FloatArray:
    if counts.max() < _HUGE:
        return generator.binomial(counts.astype(np.int64), chance).astype(float)
    mean = counts * chance
    # Few of very many is a Poisson number, and so is their shortfall from all.
    rare = poisson(np.minimum(mean, counts - mean), generator, spread=np.sqrt(mean * (1 - chance)))
    small = generator.binomial(np.where(counts < _HUGE, counts, 0).astype(np.int64), chance)
    return np.where(counts < _HUGE, small, np.where(2 * mean < counts, rare, counts - rare))


def poisson(means: FloatArray, generator: np.random.Generator, spread: FloatArray | None = None) -> FloatArray:
    threshold = _HUGE_MEAN if spread is None else 1e6
    if means.max(initial=0) < threshold:
        return generator.poisson(means).astype(float)
    normal = np.rint(means + (np.sqrt(means) if spread is None else spread) * generator.standard_normal(means.shape))
    return np.where(means < threshold, generator.poisson(np.where(means < threshold, means, 0)), normal)


def rounded(values: FloatArray, generator: np.random.Generator) -> FloatArray:
    """Whole numbers that have these means."""
    below = np.floor(values)
    return below if (below == values).all() else np.asarray(below + (generator.random(values.shape) < values - below))


def tabled_binomial(
    counts: FloatArray, chances: FloatArray, which: IntArray, generator: np.random.Generator
) -> FloatArray:
    """Exact binomial draws with the chance ``chances[which]``, about three times as fast when there are many.

    Successes in n trials are the sum of those in each of n's digits in base 32, and each of these is read
    from a table of its distribution, which spares the set-up that a general sampler does for every draw.
    """
    largest = counts.max()
    if largest >= 2 ** (_BITS * _DIGITS):
        return binomial(counts, chances[which], generator)
    trials, successes = counts.astype(np.intp), np.zeros(len(counts))
    for digit in range(-(-int(largest).bit_length() // _BITS)):
        guide, cumulative, outcomes = _table(tuple(chances.tolist()), digit)
        rows = (trials >> _BITS * digit) & (2**_BITS - 1)
        if len(chances) > 1:
            rows += which << _BITS
        uniform = generator.random(len(rows))
        drawn = guide.take(rows * _CELLS + (uniform * _CELLS).astype(np.intp))
        unsure = np.flatnonzero(drawn < 0)
        drawn[unsure] = outcomes[np.searchsorted(cumulative, 2 * rows[unsure] + uniform[unsure], side="right")]
        successes += drawn
    return successes


@lru_cache(maxsize=512)
def _table(chances: tuple[float, ...], digit: int) -> tuple[NDArray[np.int16], FloatArray, NDArray[np.int16]]:
    """Row r's distribution function, raised by 2r, with its outcomes; and the outcome of each cell that has one."""
    from scipy.special import bdtr

    trials = np.tile(np.arange(2**_BITS) << _BITS * digit, len(chances))[:, None]
    chance = np.repeat(chances, 2**_BITS)[:, None]
    # Less than 1e-17 of the distribution lies outside this window.
    reach = int(9 * np.sqrt((trials * chance * (1 - chance)).max()) + 25)
    outcomes = (np.rint(trials * chance).astype(np.intp) + np.arange(-reach, reach + 1)).clip(0, trials)
    below = np.maximum.accumulate(bdtr(outcomes, trials, chance), axis=1)
    below[:, -1] = 1.5
    offsets = 2 * np.arange(len(trials))[:, None]
    cumulative, flat = (below + offsets).astype(float).ravel(), outcomes.ravel().astype(np.int16)
    at_edges = flat[np.searchsorted(cumulative, offsets + np.arange(_CELLS + 1) / _CELLS, side="right")]
    guide = np.where(at_edges[:, 1:] == at_edges[:, :-1], at_edges[:, 1:], -1).astype(np.int16)
    return guide.ravel(), cumulative, flat
