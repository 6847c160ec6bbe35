"""Changes to one matrix that keep its non-zero eigenvalues and make them easier to find."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet

_MOST_ROUNDS = 60
# The multiples of a Newton step that are tried.
_STRIDES = 2.0 ** np.arange(-6, 7)


def lumped(matrix: FloatArray) -> FloatArray:
    """With stages merged whose fates, or whose origins, are proportional. Each merger removes one eigenvalue 0."""
    while True:
        size = len(matrix)
        matrix = _merge_columns(_merge_columns(matrix).T).T
        if len(matrix) == size:
            return matrix


@quiet
def _merge_columns(matrix: FloatArray) -> FloatArray:
    weights = np.abs(matrix).max(axis=0)
    first_with: dict[bytes, int] = {}
    shapes = (matrix / weights).T
    leaders = np.array([first_with.setdefault(shape.tobytes(), at) for at, shape in enumerate(shapes)])
    if len(first_with) == len(matrix):
        return matrix
    kept = np.array(list(first_with.values()))
    shares = np.where(weights > 0, weights / weights[leaders], 0.0)
    merged = np.zeros((len(kept), len(kept)))
    np.add.at(merged, np.searchsorted(kept, leaders), shares[:, None] * matrix[:, kept])
    return merged


@quiet
def balanced(matrix: FloatArray) -> FloatArray:
    """The matrix in the units of the stages that make it nearest to normal: those of least Frobenius norm.

    LAPACK's balancing looks at one stage at a time, so it misses a drift along a chain. This is Newton's method on
    all the units at once, in logarithms, because their range can exceed that of floating-point numbers.
    """
    size = len(matrix)
    rows, columns = np.nonzero((matrix != 0) & ~np.eye(size, dtype=bool))
    if not len(rows):
        return matrix
    logs = np.log(np.abs(matrix[rows, columns]))

    def change(weights: FloatArray, excess: FloatArray) -> FloatArray:
        """The change of units, entry by entry, that best cancels ``excess`` by weighted least squares."""
        links = np.zeros((size, size))
        links[rows, columns] = weights
        links += links.T
        laplacian = np.diag(links.sum(axis=1) * (1 + 1e-12) + 1e-30) - links
        pull = np.bincount(rows, weights * excess, size) - np.bincount(columns, weights * excess, size)
        units = np.linalg.solve(laplacian, pull)
        # Whole multiples of 2^-20 subtract exactly, so the change remains a similarity.
        units = np.round((units - units.mean()) * 2**20) / 2**20
        return np.asarray(units[columns] - units[rows])

    def log_norm(shifts: FloatArray) -> float:
        squares = 2 * (logs + shifts)
        largest = squares.max()
        # Terms further down add nothing, and are slow to work out.
        return float(largest + np.log(np.exp(squares[squares > largest - 60] - largest).sum()))

    shift = change(np.ones(len(logs)), logs - logs.mean())
    if not log_norm(shift) < log_norm(0 * logs):
        shift = 0 * logs
    for _ in range(_MOST_ROUNDS):
        norm = log_norm(shift)
        newton = change(np.exp(2 * (logs + shift) - norm), np.full(len(logs), 0.5))
        norms = np.array([log_norm(shift + stride * newton) for stride in _STRIDES])
        if not norms.min() < norm - 1e-7:
            break
        shift = shift + _STRIDES[norms.argmin()] * newton
    similar, half = matrix.copy(), np.exp(shift / 2)
    similar[rows, columns] = matrix[rows, columns] * half * half
    return similar
