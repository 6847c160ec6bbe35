"""Life expectancy decomposed on stacks, against the same decomposition with one life table a call."""

from functools import partial

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark


def rates():
    return mp.datasets.usa().life_table.loc[[1950, 2019]].mx


def stacked(scale, name="life_expectancy", method="horiuchi"):
    """The scale multiplies the number of ages."""
    before, after = mp.LifeTable.from_mx(np.repeat(rates(), scale, axis=1) / scale)
    return lambda: mp.decompose_measure(name, before, after, method=method)


def one_at_a_time():
    return lambda: mp.decompose(lambda mx: mp.LifeTable.from_mx(mx).ex[0], *rates())


BENCHMARKS = [
    Benchmark("decompose e0, 111 ages, 20 steps", stacked, "one table a call", one_at_a_time, target=100),
    Benchmark("decompose e0, 111 ages, quadrature", partial(stacked, method="quadrature")),
    Benchmark("decompose AUM, 111 ages, 20 steps", partial(stacked, name="aum")),
]
