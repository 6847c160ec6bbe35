"""Life expectancy decomposed on stacks, against the same decomposition with one life table a call."""

import matpop as mp
from tests.benchmarks.harness import Benchmark


def rates():
    return mp.datasets.usa().life_table.loc[[1950, 2019]].mx


def stacked(scale):
    before, after = mp.LifeTable.from_mx(rates())
    return lambda: mp.decompose_measure("life_expectancy", before, after, steps=20 * scale)


def one_at_a_time():
    return lambda: mp.decompose(lambda mx: mp.LifeTable.from_mx(mx).ex[0], *rates())


BENCHMARKS = [Benchmark("decompose e0, 111 ages, 20 steps", stacked, "one table a call", one_at_a_time, target=10)]
