"""The whole analysis of age-classified models: of a stack against a dense eigensolver, and of one very long table."""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import matpop as mp
from tests.benchmarks.bench_models import built, solve_dense
from tests.benchmarks.harness import Benchmark
from tests.benchmarks.inputs import human_rates


def of_stack(quantity, build, scale):
    rates = human_rates(1000 * scale)
    return lambda: quantity(built(build, *rates))


def analyze(ages, scale=1):
    """``matpop analyze`` of a human life cut into so many classes, without the time to start Python."""
    from matpop.cli.program import app

    width, folder = 110 / ages, tempfile.TemporaryDirectory()
    years = np.arange(ages) * width
    deaths = 0.0004 + 0.00003 * np.exp(0.095 * years)
    births = 0.06 * np.exp(-(((years - 28) / 8) ** 2)) * (np.abs(years - 32) < 20)
    table = pd.DataFrame({"age": range(ages), "mx": width * deaths, "fx": width * births})
    table.to_csv(Path(folder.name, "table.csv"), index=False)

    def work():
        with contextlib.redirect_stdout(io.StringIO()):
            assert not app(["analyze", str(Path(folder.name, "table.csv"))], standalone_mode=False)

    return work


by_rate = partial(mp.elasticity, to="vital_rates")

BENCHMARKS = [
    *(
        Benchmark(
            name,
            partial(of_stack, quantity, build),
            "scipy.linalg.eig",
            partial(solve_dense, build),
            sample=1000 / 25,
            target=target,
            most_megabytes=300,
        )
        for name, quantity, build, target in (
            ("summarize 1,000 Leslie models", mp.summarize, mp.leslie, 30),
            ("summarize 1,000 years-left models", mp.summarize, mp.thanatological, 5),
            ("vital-rate elasticities, 1,000 Leslie", by_rate, mp.leslie, 100),
            ("vital-rate elasticities, 1,000 years-left", by_rate, mp.thanatological, 100),
        )
    ),
    # Time in proportion to the ages gives a ratio of 1, and in proportion to their square 1/5 and 1/20.
    *(
        Benchmark(
            f"analyze a table of {ages:,} ages",
            partial(analyze, ages),
            "1,000 ages, scaled in proportion",
            partial(analyze, 1000),
            sample=ages / 1000,
            target=0.5,
            most_megabytes=500,
            scales=False,
        )
        for ages in (5000, 20_000)
    ),
]
