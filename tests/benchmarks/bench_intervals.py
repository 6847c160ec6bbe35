"""Intervals from many draws, against the eigensolver that each draw needs."""

import json

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark
from tests.support import REFERENCE

DRAWS = 100_000


def hudsonia():
    """Six stages and 24 rates, each known to 2% of the room that it has."""
    known = json.loads((REFERENCE / "parameters.json").read_text())["vitalsens"]["hudsonia"]
    rates = {
        name: mp.Rate(mean, se=0.02 * min(mean, 1 - mean))
        if mean < 1
        else mp.Rate(mean, se=0.02 * mean, distribution="lognormal")
        for name, mean in known["parameters"].items()
    }
    return mp.ParametricModel(rates, A=known["formulas"], correlation={("v10", "v11"): 0.5})


def interval(scale):
    model = hudsonia()
    return lambda: mp.intervals(model, "lambda", replicates=DRAWS * scale, seed=1)


def eigenvalues():
    matrices = np.array(hudsonia().sample(DRAWS, seed=1).A)
    return lambda: np.linalg.eigvals(matrices)


BENCHMARKS = [Benchmark("Interval for λ from 100,000 draws", interval, "np.linalg.eigvals", eigenvalues, target=0.5)]
