import json
import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import matpop as mp
from matpop import MatrixModel
from tests.support import close, spectral_radius

TEASEL, WHALE = mp.datasets.teasel(), mp.datasets.killer_whale()
YEARS = [mp.leslie_from_rates([0.3, 0.5], [0.2, 1.0]), mp.leslie_from_rates([0.6, 0.7], [0.1, 0.9])]


def test_hudsonia(data):
    years = MatrixModel(list(json.loads((data / "stage/hudsonia.json").read_text()).values()))
    growth = mp.stochastic_growth_rate(years, seed=1, ddof=1)
    assert growth.standard_error < 1e-4
    close(growth.estimate, -0.03665, 0, 1e-4 + 2 * growth.standard_error)
    close(growth.approximation, -0.037126, 0, 5e-7)
    assert abs(mp.stochastic_growth_rate(years, steps=1).approximation + 0.03665) < abs(growth.approximation + 0.03665)


def test_a_scalar_environment_has_the_mean_logarithm():
    years = {"good": MatrixModel([[1.5]], step=2), "bad": MatrixModel([[0.5]], step=2)}
    growth = mp.stochastic_growth_rate(years, probabilities={"bad": 0.25, "good": 0.75}, seed=2, steps=1000)
    close(growth.estimate, (0.75 * np.log(1.5) + 0.25 * np.log(0.5)) / 2, 0, 3 * growth.standard_error)
    close(growth.standard_error, np.log(3) * np.sqrt(0.75 * 0.25 / 500_000) / 2, 0.1)


def test_the_approximation_allows_for_autocorrelation():
    # Environments that alternate have the growth of their product, exactly.
    first, second = (WHALE.A * (1 + sign * 0.004 * np.arange(-7, 9).reshape(4, 4) ** 3 % 3 / 500) for sign in (1, -1))
    exact = np.log(spectral_radius(first @ second)) / 2
    alternating, independent = (
        mp.stochastic_growth_rate(MatrixModel([first, second]), markov=chain, seed=1, replicates=2)
        for chain in ([[0, 1], [1, 0]], None)
    )
    close(alternating.estimate, exact, 1e-10)
    assert abs(alternating.approximation - exact) < 0.01 * abs(independent.approximation - exact)


def test_a_lethal_environment():
    with pytest.warns(mp.MatpopWarning, match="nobody alive"):
        assert mp.stochastic_growth_rate(MatrixModel([[[2]], [[0]]]), seed=0, steps=50).estimate == -np.inf


def test_stochastic_elasticities_against_differences_on_the_same_environments():
    matrices = np.array([each.A for each in YEARS])
    found = mp.stochastic_elasticity(YEARS, seed=3)
    for entry in np.ndindex(2, 2):
        unit = np.zeros((2, 2))
        unit[entry] = 1e-4
        for expected, change in (found.elasticity, matrices), (found.to_mean, matrices.mean(axis=0)):
            up, down = (
                mp.stochastic_growth_rate(MatrixModel(matrices + sign * unit * change), seed=4, steps=400).estimate
                for sign in (1, -1)
            )
            close(expected[entry], (up - down) / 2e-4, 0, 2e-3)
    close(found.elasticity.sum(), 1)
    close(mp.stochastic_elasticity(TEASEL, steps=400).elasticity, mp.elasticity(TEASEL), 1e-9)


@pytest.mark.parametrize(
    "models",
    [
        [TEASEL],
        YEARS,
        [mp.years_left_dual(each) for each in YEARS],
        [MatrixModel.from_parts([[0.1 * at]], [[0.5]]) for at in range(9)],
    ],
)
@pytest.mark.parametrize("demographic", [False, True])
def test_the_mean_of_runs_is_the_projection_of_the_mean_matrix(models, demographic):
    start = np.full(len(models[0].stages), 5)
    runs = mp.simulate(models, start, 6, replicates=10_000, seed=5, demographic=demographic, keep_counts=True)
    expected = mp.project(MatrixModel(np.mean([each.A for each in models], axis=0)), start, 6).counts
    assert (np.abs(runs.mean_counts - expected) <= 3.5 * runs.counts.std(axis=0) / 100 + 1e-9 * expected).all()
    close(runs.totals, runs.counts.sum(axis=2))


@pytest.mark.parametrize("number", [1000, 1e17])
def test_fates_are_multinomial_and_births_poisson(number):
    model = MatrixModel.from_parts([[0.2, 0, 0], [0.5, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 0], [3, 0, 0]])
    counts = mp.simulate(
        model, [number, 0, 0], 1, replicates=40_000, seed=6, demographic=True, keep_counts=True
    ).counts[:, 1]
    close(np.cov((counts - counts[0]).T) / number, [[0.16, -0.1, 0], [-0.1, 0.25, 0], [0, 0, 3]], 0.03, 0.015)


def test_extinction_in_a_branching_process():
    risk = mp.quasi_extinction(
        MatrixModel.from_parts([[0.3]], [[0.9]]), [2], 40, replicates=50_000, demographic=True, seed=7, level=0.999
    )
    theory = [0.0]
    for _ in range(40):
        theory.append((0.7 + 0.3 * theory[-1]) * np.exp(0.9 * (theory[-1] - 1)))
    assert ((risk["lower"] <= np.square(theory)) & (np.square(theory) <= risk["upper"])).all()
    close(
        risk.loc[40, ["lower", "upper"]],
        binomtest(round(risk.loc[40, "probability"] * 50_000), 50_000).proportion_ci(0.999, "wilson"),
    )


def test_the_curve_is_that_of_the_same_simulation_and_needs_no_memory_for_replicates():
    arguments, options = (YEARS, [5, 5], 100), {"replicates": 50_000, "seed": 8}
    tracemalloc.start()
    risk = mp.quasi_extinction(*arguments, 4, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    runs = mp.simulate(*arguments, **options)
    pd.testing.assert_frame_equal(risk, runs.extinction(4))
    close(risk["probability"].iloc[-1], (runs.totals.min(axis=1) < 4).mean())
    assert peak < runs.totals.nbytes / 20


def test_a_markov_chain_follows_its_columns():
    runs = mp.simulate(MatrixModel([[[2]], [[0.5]]]), [1], 50, replicates=4000, seed=9, markov=[[0.9, 0.4], [0.1, 0.6]])
    good = np.diff(runs.totals) > 0
    close(
        [good[:, 0].mean(), good[:, 1:][good[:, :-1]].mean(), good[:, 1:][~good[:, :-1]].mean()],
        [0.8, 0.9, 0.4],
        0,
        0.02,
    )


def test_density_dependence_in_a_simulation():
    for wrap in mp.ricker, mp.beverton_holt, mp.ceiling:
        model = wrap(WHALE, 2e5) if wrap is mp.ceiling else wrap(WHALE, 1e-7, on="both")
        expected = mp.project(model, [0, 1e5, 1e5, 0], 30).total
        close(mp.simulate(model, [0, 1e5, 1e5, 0], 30, replicates=2).totals[1], expected)
        close(
            mp.simulate(model, [0, 1e5, 1e5, 0], 30, replicates=200, demographic=True, seed=1).totals.mean(axis=0),
            expected,
            2e-3,
        )
    assert mp.simulate(mp.ceiling(TEASEL, 500.5), 100, 20, replicates=200, demographic=True, seed=1).totals.max() == 500


def noisy(executor=None, seed=11):
    return mp.simulate(YEARS, [9, 9], 5, replicates=13_000, seed=seed, demographic=True, executor=executor).totals


def test_the_seed_alone_decides_the_result():
    expected = noisy()
    assert not np.array_equal(noisy(seed=12), expected)
    assert not np.array_equal(expected[:4096], expected[4096:8192])
    assert np.array_equal(noisy(seed=np.random.default_rng(11)), expected)
    for executor in (
        ThreadPoolExecutor(1),
        ThreadPoolExecutor(3),
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ):
        with executor:
            assert np.array_equal(noisy(executor), expected)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_result():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        assert np.array_equal(noisy(client.get_executor()), noisy())


def test_overflow_is_reported():
    with pytest.warns(mp.MatpopWarning, match="largest floating-point"):
        assert (mp.simulate(TEASEL, 1, 1000, replicates=2).to_frame().iloc[-1] == np.inf).all()


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (YEARS, {"probabilities": [0.5, 0.6]}, "sum to 1.1"),
        (YEARS, {"probabilities": [1]}, "needs 2"),
        (YEARS, {"markov": [[0.9, 0.1], [0.4, 0.6]]}, "pass its transpose"),
        (YEARS, {"markov": np.eye(2)}, "first environment"),
        (YEARS, {"replicates": 10**12}, "GB.*Reduce replicates"),
        (YEARS, {"initial": [1, 1, 1]}, "3 values"),
        (YEARS, {"initial": [1.5, 1], "demographic": True}, "whole individuals"),
        (MatrixModel(np.eye(2)), {"demographic": True}, "not split"),
        ([], {}, "one or more"),
        (YEARS, {"executor": 4}, "Executor"),
    ],
)
def test_bad_input(models, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.simulate(models, **{"initial": [1, 1], "steps": 10, "replicates": 10} | options)


def test_a_labelled_chain_is_matched_by_label():
    years = {"wet": MatrixModel([[1.3]]), "dry": MatrixModel([[0.7]])}
    chain = pd.DataFrame([[0.9, 0.5], [0.1, 0.5]], index=["dry", "wet"], columns=["dry", "wet"])
    close(
        mp.stochastic_growth_rate(years, markov=chain, seed=1, steps=400).estimate,
        np.log([0.7, 1.3]) @ [5 / 6, 1 / 6],
        0.01,
    )


def test_the_risk_of_extinction_outlasts_overflow_and_underflow():
    growing = mp.quasi_extinction(
        MatrixModel.from_parts([[0.5]], [[2]]), [1], 1000, replicates=20, demographic=True, seed=1
    )
    assert growing["probability"][20] == growing["probability"][1000] < 0.5
    assert not mp.quasi_extinction(MatrixModel([[0.4]]), [1], 1000, 0, replicates=2)["probability"].any()
