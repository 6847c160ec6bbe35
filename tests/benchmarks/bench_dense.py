"""A smooth dense model, whose tails underflow, against the eigenvalues alone."""

from functools import partial

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark
from tests.numerics.kernels import kernel


def summarized(size, _):
    survival, fertility = kernel(size)
    return lambda: mp.summarize(mp.MatrixModel.from_parts(survival, fertility))


def eigenvalues(size):
    matrix = sum(kernel(size))
    return lambda: np.linalg.eigvals(matrix)


BENCHMARKS = [
    Benchmark(
        f"Dense kernel of {size:,} stages: summarize",
        partial(summarized, size),
        "np.linalg.eigvals",
        partial(eigenvalues, size),
        target=1 / 5,
        scales=False,
    )
    for size in (500, 1000)
]
