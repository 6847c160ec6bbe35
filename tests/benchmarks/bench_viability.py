"""Correlated rates with demographic noise, against a loop over replicates; and the memory of a million."""

import warnings

import numpy as np
from scipy import stats

import matpop as mp
from tests.benchmarks.harness import Benchmark
from tests.projection.test_viability import KNOWN, hudsonia

START, STEPS, SAMPLE = KNOWN["vitalsim_hudsonia"]["initial"], 50, 20
BIRTHS = np.pad(np.ones((2, 4), dtype=bool), ((0, 4), (2, 0)))


def model():
    """*Hudsonia*, with its 13 correlated beta rates and 5 others."""
    warnings.simplefilter("ignore", mp.MatpopWarning)  # A few draws make an entry negative.
    rates, formulas, correlation = hudsonia()
    return mp.ParametricModel(
        rates, U=np.where(BIRTHS, "0", formulas), F=np.where(BIRTHS, formulas, "0"), correlation=correlation
    )


def simulated(scale):
    plant = model()
    return lambda: mp.simulate(plant, START, STEPS, replicates=10_000 * scale, demographic=True, seed=1)


def in_a_loop():
    rates, formulas, correlation = hudsonia()
    means, deviations = rates["mean"].to_numpy(), rates["sd"].to_numpy()
    is_beta, is_lognormal = (
        (rates["distribution"] == name).to_numpy() & (deviations > 0) for name in ("beta", "lognormal")
    )
    size = means[is_beta] * (1 - means[is_beta]) / deviations[is_beta] ** 2 - 1
    spread = np.sqrt(np.log1p((deviations[is_lognormal] / means[is_lognormal]) ** 2))
    root, generator = np.eye(len(means)), np.random.default_rng(1)
    root[:13, :13] = np.linalg.cholesky(correlation)
    build = eval(f"lambda {', '.join(rates.index)}: {str(formulas.tolist()).replace(chr(39), '')}")

    def replicate():
        counts, values = np.array(START), means.copy()
        for _ in range(STEPS):
            ranks = stats.norm.cdf(root @ generator.standard_normal(len(means)))
            values[is_beta] = stats.beta.ppf(ranks[is_beta], means[is_beta] * size, (1 - means[is_beta]) * size)
            values[is_lognormal] = stats.lognorm.ppf(
                ranks[is_lognormal], spread, scale=means[is_lognormal] * np.exp(-(spread**2) / 2)
            )
            matrix = np.array(build(*values)).clip(0)
            survival = matrix * ~BIRTHS
            fates = generator.multinomial(
                counts,
                np.vstack([survival, (1 - survival.sum(axis=0)).clip(0)]).T
                / np.maximum(survival.sum(axis=0), 1)[:, None],
            )
            counts = fates[:, :-1].sum(axis=0) + generator.poisson(matrix * BIRTHS @ counts)
        return counts

    return lambda: [replicate() for _ in range(SAMPLE)]


def million(scale):
    plant = model()
    return lambda: mp.experiment(
        plant,
        START,
        3,
        {"more seed": mp.Change("fertility", scale=2)},
        replicates=1_000_000,
        demographic=True,
        seed=1,
        summary=True,
    )


BENCHMARKS = [
    Benchmark(
        "Viability: 10,000 runs of correlated rates", simulated, "a loop with SciPy", in_a_loop, 10_000 / SAMPLE, 100
    ),
    Benchmark("Viability: 1,000,000 replicates of 3 steps", million, most_megabytes=500, scales=False),
]
