"""λ, w and v for a stack, from the rates, against a dense eigensolver."""

from functools import partial

import matpop as mp
from tests.benchmarks.harness import Benchmark
from tests.benchmarks.inputs import human_rates


def built(build, mx, births):
    return build(mp.LifeTable.from_mx(mx), mp.Fertility(births, range(10, 55)))


def solve_stack(build, scale):
    rates = human_rates(10_000 * scale)

    def work():
        model = built(build, *rates)
        return model.lambda_, model.stable_structure, model.reproductive_value

    return work


def solve_dense(build):
    import scipy.linalg

    matrices = built(build, *human_rates(25)).A
    return lambda: [scipy.linalg.eig(matrix, left=True) for matrix in matrices]


BENCHMARKS = [
    Benchmark(
        f"10,000 {name} models of 111 ages",
        partial(solve_stack, build),
        "scipy.linalg.eig",
        partial(solve_dense, build),
        sample=10_000 / 25,
        target=300,
        most_megabytes=300,
    )
    for name, build in (("Leslie", mp.leslie), ("years-left", mp.thanatological))
]
