"""One small model from its matrices to its descriptors, where the cost of each call is all that counts."""

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark, matpopmod

REPEATS = 100


def parts():
    model = mp.datasets.teasel()
    return np.array(model.U), np.array(model.F)


def analysed(scale):
    survival, fertility = parts()

    def work():
        for _ in range(REPEATS * scale):
            model = mp.MatrixModel.from_parts(survival, fertility)
            _ = model.lambda_, model.stable_structure, model.reproductive_value, model.damping_ratio
            _ = mp.sensitivity(model), mp.elasticity(model), mp.net_reproductive_rate(model), mp.generation_time(model)

    return work


def analysed_by_matpopmod():
    build, (survival, fertility) = matpopmod().MPM, parts()

    def work():
        for _ in range(REPEATS):
            model = build(S=survival, F=fertility)
            _ = model.lmbd, model.w, model.v, model.damping_ratio
            _ = model.sensitivities, model.elasticities, model.R0, model.T_a

    return work


BENCHMARKS = [
    Benchmark("One small model, 100 times over", analysed, "matpopmod 0.1.1", analysed_by_matpopmod, target=1)
]
