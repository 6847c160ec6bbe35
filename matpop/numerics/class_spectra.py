"""The spectral radii and eigenvalues of irreducible matrices of one size."""

import numpy as np

from matpop._base.arrays import ComplexArray, FloatArray, quiet
from matpop.numerics.m_matrix import CONFIRMED, is_confirmed, rescaled
from matpop.numerics.perron_root import LARGE, proven_root

# Up to this size, the balancing that LAPACK does is enough.
_SHORT_CYCLE = 8
# Bisection takes all matrices at once, so for more small ones than this it is the quicker way.
_FEW = 16


class ClassSpectra:
    """The radii are found at once. Large matrices leave their other eigenvalues until those are asked for."""

    radii: FloatArray

    def __init__(self, blocks: FloatArray) -> None:
        self._blocks = blocks
        if blocks.shape[1] <= LARGE:
            self._values, self.radii = _by_eigensolver(blocks)
            return
        self._values = np.empty(blocks.shape[:2], dtype=complex)
        self.radii, self._log_units = _proven(blocks)
        self._is_proven = ~np.isnan(self.radii)
        if (rest := ~self._is_proven).any():
            self._values[rest], self.radii[rest] = _by_eigensolver(blocks[rest])

    def eigenvalues(self) -> ComplexArray:
        """All eigenvalues, in no order."""
        if self._blocks.shape[1] <= LARGE:
            return self._values
        values, rows = self._values.copy(), np.flatnonzero(self._is_proven)
        values[rows] = np.linalg.eigvals(self._blocks[rows])
        misled = rows[~(np.abs(np.abs(values[rows]).max(axis=1) - self.radii[rows]) < CONFIRMED * self.radii[rows])]
        values[misled] = np.linalg.eigvals(_in_units(self._blocks[misled], self._log_units[misled]))
        return values


def _proven(blocks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The radii, NaN where there is no proof, and the logarithms of the units that show them."""
    radii, log_units = np.full(len(blocks), np.nan), np.zeros(blocks.shape[:2])
    for at, block in enumerate(blocks):
        if (root := proven_root(block)) is not None:
            radii[at], log_units[at] = root
    return radii, log_units


@quiet
def _in_units(blocks: FloatArray, log_units: FloatArray) -> FloatArray:
    """The similar matrices with the stages in the nearest units that are powers of two."""
    powers = log_units.round().astype(np.int32)
    return np.ldexp(blocks, powers[:, None, :] - powers[:, :, None])


def _corrected(blocks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The radii of matrices that misled the eigensolver, and similar matrices that will not."""
    if len(blocks) > _FEW or blocks.shape[1] > LARGE:
        return rescaled(blocks)
    radii, log_units = _proven(blocks)
    similar = _in_units(blocks, log_units)
    if (rest := np.isnan(radii)).any():
        radii[rest], similar[rest] = rescaled(blocks[rest])
    return radii, similar


def _by_eigensolver(blocks: FloatArray) -> tuple[ComplexArray, FloatArray]:
    """The eigenvalues and the radii."""
    values = (blocks[:, 0] if blocks.shape[1] == 1 else np.linalg.eigvals(blocks)).astype(complex, copy=False)
    radii = np.abs(values).max(axis=1)
    # A long cycle whose entries differ greatly in size can mislead the eigensolver.
    if blocks.shape[1] > _SHORT_CYCLE:
        doubtful = ~is_confirmed(blocks, radii) & (blocks >= 0).all(axis=(1, 2))
        if doubtful.any():
            radii[doubtful], similar = _corrected(blocks[doubtful])
            values[doubtful] = np.linalg.eigvals(similar)
    return values, radii
