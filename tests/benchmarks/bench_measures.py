"""Lifespan measures at every age of a stack, against one pass of ``np.exp`` over its rates."""

from functools import partial

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark
from tests.benchmarks.inputs import human_rates


def at_every_age(name, scale, more_ages=False):
    rates = human_rates(10_000, 111 * scale) if more_ages else human_rates(10_000 * scale)
    tables = mp.LifeTable.from_mx(rates[0])
    return lambda: getattr(mp.measures, name)(tables, tables.ages)


def one_exp():
    rates = human_rates(10_000)[0]
    return lambda: np.exp(rates)


BENCHMARKS = [
    *(
        Benchmark(f"{name} at 111 ages of 10,000 tables", partial(at_every_age, name), "np.exp", one_exp, target=1 / 50)
        for name in ("edagger", "lifespan_sd", "aum", "gini")
    ),
    Benchmark(
        "aum, with the ages growing", partial(at_every_age, "aum", more_ages=True), "np.exp", one_exp, target=1 / 50
    ),
]
