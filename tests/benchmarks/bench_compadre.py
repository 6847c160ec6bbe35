"""A whole release of COMPADRE: against matpopmod, and from the cache against parsing."""

import contextlib
import os
import tempfile
import warnings
from functools import partial

import numpy as np

import matpop as mp
from tests.benchmarks.harness import Benchmark, data_file, matpopmod

RELEASE = "compadre/COMPADRE_v.6.25.8.0.RData"


def analysed(scale, damping=True):
    release = mp.read_compadre(data_file(RELEASE))
    warnings.simplefilter("ignore")

    def work():
        fresh = release[np.tile(np.arange(len(release)), scale)]
        return (
            fresh.lambda_,
            fresh.stable_structure,
            fresh.reproductive_value,
            mp.elasticity(fresh),
            fresh.damping_ratio if damping else None,
        )

    return work


def analysed_by_matpopmod(damping=True):
    build, release = matpopmod().MPM, mp.read_compadre(data_file(RELEASE))
    matrices = [model.A for model in release[~release.metadata["missing_entries"]]]

    def work():
        for matrix in matrices:
            with contextlib.suppress(Exception):  # It refuses some, which then cost it nothing.
                model = build(A=matrix)
                _ = model.lmbd, model.w, model.v, model.elasticities, model.damping_ratio if damping else None

    return work


def tabulated(table, scale=1):
    release = mp.read_compadre(data_file(RELEASE))
    warnings.simplefilter("ignore")
    return lambda: table(release[np.tile(np.arange(len(release)), scale)])


def reopened(_):
    mp.read_compadre(data_file(RELEASE))
    return lambda: mp.read_compadre(data_file(RELEASE))


def first_opened():
    def work():
        with tempfile.TemporaryDirectory() as folder:
            os.environ["MATPOP_CACHE"] = folder
            mp.read_compadre(data_file(RELEASE))
            del os.environ["MATPOP_CACHE"]

    return work


BENCHMARKS = [
    Benchmark(
        "COMPADRE: λ, w, v and elasticity",
        partial(analysed, damping=False),
        "matpopmod 0.1.1",
        partial(analysed_by_matpopmod, damping=False),
        target=25,
    ),
    Benchmark("COMPADRE: λ, w, v, elasticity, damping", analysed, "matpopmod 0.1.1", analysed_by_matpopmod, target=5),
    Benchmark(
        "COMPADRE: all measures",
        partial(tabulated, mp.measures.compute),
        "its summarize",
        partial(tabulated, mp.summarize),
        target=1 / 5,
        scales=False,
    ),
    Benchmark("COMPADRE: opened a second time", reopened, "the first time", first_opened, target=20, scales=False),
]
