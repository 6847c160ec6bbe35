"""Demographic noise against matpopmod, and the memory that an extinction curve takes."""

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark, matpopmod

START = [400, 150, 10, 40, 10, 5]


def teasel(fertility=1.0):
    """The teasel with its fertility cut to about replacement, so that 100 steps neither explode nor die out."""
    model = mp.datasets.teasel()
    return mp.changed(model, mp.Change("fertility", scale=fertility / mp.net_reproductive_rate(model)))


def noisy_runs(scale):
    return lambda: mp.simulate(teasel(1.05), START, 100, replicates=10_000 * scale, demographic=True, seed=1)


def their_runs():
    model = matpopmod().MPM(S=teasel(1.05).U, F=teasel(1.05).F)
    return lambda: model.stochastic_trajectories(START, 100, reps=200)


def extinction_curve(scale):
    years = [teasel(fertility) for fertility in np.linspace(0.4, 1.6, 4)]
    return lambda: mp.quasi_extinction(years, START, 100, 100, replicates=1_000_000 * scale, seed=1)


BENCHMARKS = [
    Benchmark("10,000 demographic runs of 100 steps", noisy_runs, "matpopmod 0.1.1", their_runs, sample=50, target=20),
    Benchmark("extinction curve, 1,000,000 replicates", extinction_curve, most_megabytes=500),
]
