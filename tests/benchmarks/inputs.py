"""Inputs that several benchmarks use."""

import numpy as np

import matpop as mp


def human_rates(count, ages=111):
    """US death and birth rates, each member with noise of its own; ``ages`` classes span 111 years."""
    usa, generator = mp.datasets.usa(), np.random.default_rng(0)
    years = generator.integers(72, size=count)
    mx = usa.life_table.mx[np.ix_(years, np.arange(ages) * 111 // ages)] * 111 / ages
    births = np.repeat(usa.fertility.rates, 5, axis=1)[years] / 2.05
    return mx * generator.uniform(0.8, 1.2, mx.shape), births * generator.uniform(0.8, 1.2, births.shape)
