"""Named rates, catastrophes, movements and scenarios, on the one engine."""

import io
import json
import pickle
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import matpop as mp
from matpop import Catastrophe, Change, Rate, Scenario
from matpop.numerics.draws import poisson
from matpop.numerics.scores import DISTRIBUTIONS
from matpop.projection import workers
from tests.support import REFERENCE, allowing_missing_values, close, stage_parts

KNOWN = json.loads((REFERENCE / "parameters.json").read_text())
PLAIN = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.7]], [[0, 0.8], [0, 0]], stages=["young", "adult"], step=2)
RATES = {"s": Rate(0.5, se=0.04, sd=0.1), "a": Rate(0.7, sd=0.05), "f": Rate(0.8, sd=0.2, distribution="lognormal")}
BIRD = mp.ParametricModel(RATES, U=[[0, 0], ["s", "a"]], F=[[0, "f"], [0, 0]], stages=PLAIN.stages, step=2)
STORM = Catastrophe(0.2, survival=0.5, fertility=0.1)
EVERYTHING = {
    "demographic": True,
    "catastrophes": STORM,
    "stocking": [2.5, 0],
    "harvest_rate": 0.1,
    "autocorrelation": 0.4,
}


def require_mean(samples, expected):
    """Within four standard errors, along the first axis."""
    error = samples.std(axis=0) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-9).all()


def hudsonia():
    known = KNOWN["vitalsim_hudsonia"]
    names = list(KNOWN["vitalsens"]["hudsonia"]["parameters"])
    columns = {"mean": known["means"], "sd": np.sqrt(known["variances"]), "distribution": known["distribution"]}
    formulas = np.array(KNOWN["vitalsens"]["hudsonia"]["formulas"])
    correlation = pd.DataFrame(known["within_year_correlation"], names[:13], names[:13])
    return pd.DataFrame(columns, names), formulas, correlation


@pytest.mark.filterwarnings("ignore:In the simulation:matpop.MatpopWarning")
def test_hudsonia_with_correlated_rates():
    known, (rates, formulas, correlation) = KNOWN["vitalsim_hudsonia"], hudsonia()
    expected, model = (
        known["numpy_within_year_correlation_only"],
        mp.ParametricModel(rates, A=formulas, correlation=correlation),
    )
    runs = mp.simulate(model, known["initial"], 50, replicates=10_000, seed=1)
    growth = np.log(runs.totals[:, -1] / runs.totals[:, 0]) / 50
    close(growth.mean(), expected["mean_log_growth"], 0, 4 * expected["sd_log_growth"] * np.sqrt(2 / 10_000))
    close(growth.std(), expected["sd_log_growth"], 0.04)
    close(runs.extinction(500)["probability"].iloc[1:], expected["extinction_cdf"], 0, 4 * np.sqrt(0.5 / 10_000))


def test_the_growth_rates_of_the_methods():
    noisy = mp.ParametricModel({"g": Rate(1.05, sd=0.3, distribution="lognormal")}, A=[["g"]])
    halved = {"catastrophes": Catastrophe(0.1, survival=0.5, fertility=0.5)}
    for model, options, expected in (noisy, {}, 0.009554), (mp.MatrixModel([[1.1]]), halved, 0.025995):
        totals = mp.simulate(model, [1], 400, replicates=2000, seed=1, **options).totals
        require_mean(np.log(totals[:, -1]) / 400, expected)
        found = mp.stochastic_growth_rate(model, seed=1, steps=1000, **options)
        close(found.estimate, expected, 0, 4 * found.standard_error)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_se_is_drawn_once_and_sd_at_each_step(distribution):
    model = mp.ParametricModel({"g": Rate(0.6, se=0.05, sd=0.1, distribution=distribution)}, A=[["g"]])
    for options, between, within in ({}, 0.05, 0.1), ({"uncertainty": False}, 0, 0.1):
        totals = mp.simulate(model, [1], 20, replicates=8000, seed=1, **options).totals
        rates = totals[:, 1:] / totals[:, :-1]
        require_mean(rates.mean(axis=1), 0.6)
        require_mean(rates.var(axis=1, ddof=1), within**2)
        require_mean((rates.mean(axis=1) - 0.6) ** 2, between**2 + within**2 / 20)


def test_correlation_within_and_between_steps():
    rates = {"x": Rate(0.6, sd=0.1), "y": Rate(1, sd=0.3, distribution="lognormal")}
    model = mp.ParametricModel(rates, A=[["x", 0], [0, "y"]], correlation={("x", "y"): 0.5})
    counts = mp.simulate(
        model, [1, 1], 6, replicates=20_000, seed=1, autocorrelation={"x": 0.7}, keep_counts=True
    ).counts
    drawn = counts[:, 1:] / counts[:, :-1]
    x, y = stats.norm.ppf(stats.beta(13.8, 9.2).cdf(drawn[..., 0])), np.log(drawn[..., 1])
    found = np.corrcoef([x[:, -1], y[:, -1], x[:, -2], y[:, -2], x[:, -3]])
    close([found[0, 1], found[0, 2], found[1, 3], found[0, 4], x[:, -1].std()], [0.5, 0.7, 0, 0.49, 1], 0, 0.025)
    totals = mp.simulate(
        [mp.MatrixModel([[2]]), mp.MatrixModel([[1]])], [1], 3, replicates=20_000, seed=1, autocorrelation=0.6
    ).totals
    close(np.corrcoef(np.diff(np.log(totals)).T)[0], [1, 0.6, 0.36], 0, 0.025)
    with pytest.raises(mp.InputError, match="too closely correlated"):
        mp.simulate(model, [1, 1], 2, replicates=2, autocorrelation={"x": 0.9, "y": -0.9})


@settings(max_examples=25)
@given(stage_parts(), st.sampled_from([None, mp.ricker, mp.beverton_holt, mp.ceiling]), st.sampled_from([None, 5.0]))
def test_without_chance_all_four_agree_with_a_plain_loop(parts, form, threshold):
    (survival, births), size = parts, len(parts[0])
    model, ones = mp.MatrixModel.from_parts(survival, births, step=0.5), np.ones(size)
    moves = {
        "migration": -0.5 * ones,
        "stocking": 2 * ones,
        "harvest_rate": 0.2,
        "harvest": 0.3 * ones,
        "harvest_above": threshold,
    }
    counts, totals, catches = 3 * ones, [3.0 * size], []
    for _ in range(4):
        factor = {mp.ricker: np.exp(-0.02 * counts.sum()), mp.beverton_holt: 1 / (1 + 0.02 * counts.sum())}.get(form, 1)
        counts = (survival + factor * births) @ counts
        counts *= min(1, 7 / max(counts.sum(), 1e-9)) if form is mp.ceiling else 1
        counts = np.maximum(counts - 0.5, 0) + 2
        before = counts.sum()
        counts = counts * (1 - 0.2 * max(before - (threshold or 0), 0) / before)
        counts -= min(0.3, max(counts.sum() - (threshold or 0), 0) / size)
        totals, catches = [*totals, counts.sum()], [*catches, before - counts.sum()]
    model = model if form is None else form(model, 7 if form is mp.ceiling else 0.02)
    with allowing_missing_values():
        run, table = mp.project(model, 3 * ones, 4, **moves), mp.experiment(model, 3 * ones, 4, {}, **moves)
        risk = mp.quasi_extinction(model, 3 * ones, 4, totals[2] * 1.0001, replicates=2, **moves)
    runs = mp.simulate(model, 3 * ones, 4, replicates=2, **moves)
    close([run.total, runs.totals[1], table["total"]], [totals] * 3, 1e-10)
    close([run.catch, runs.catch[1], table["catch"][:-1]], [catches] * 3, 1e-9, 1e-12)
    close(risk["probability"], np.minimum.accumulate(totals) < totals[2] * 1.0001)


@pytest.mark.parametrize("scale", [1, 10])
def test_with_linear_rules_the_mean_is_the_projection(scale):
    moves = {"stocking": [2.5, 0], "migration": {"adult": -0.4}, "harvest_rate": [0.1, 0.2], "harvest": [0, 1.25]}
    model = BIRD.replace(classified_by="age", stages=PLAIN.stages)
    start = mp.Population([60, 80], [0, 2], scale=scale)
    runs = mp.simulate(
        model, start, 4, replicates=20_000, seed=1, demographic=True, catastrophes=STORM, uncertainty=False, **moves
    )
    expected = mp.project(mp.MatrixModel(0.9 * PLAIN.U + 0.82 * PLAIN.F, stages=model.stages), [60, 80], 4, **moves)
    require_mean(runs.totals, expected.total)
    require_mean(runs.catch, expected.catch)
    close(runs.totals * scale, np.rint(runs.totals * scale))


def test_a_branching_process_in_a_random_environment():
    """One individual survives with 0.5, has Poisson(0.9) young, and then each is spared with 0.8."""
    model = mp.ParametricModel({"s": Rate(0.5, sd=0.2)}, U=[["s"]], F=[[0.9]])
    options = {"replicates": 40_000, "seed": 1, "demographic": True, "harvest_rate": 0.2}
    totals = mp.simulate(model.model, [1], 5, **options).totals
    mean, variance, gone = 1.12, 0.4 * 0.6 + 0.72, [0.0]
    for _ in range(5):
        gone.append((0.6 + 0.4 * gone[-1]) * np.exp(0.72 * (gone[-1] - 1)))
    require_mean(totals == 0, gone)
    require_mean((totals[:, 5] - mean**5) ** 2, variance * mean**4 * (mean**5 - 1) / (mean - 1))
    # With 50 individuals, all share each step's survival.
    first, shared = mp.simulate(model, [50], 1, **options).totals[:, 1], 0.8**2 * 0.04
    require_mean((first - 50 * mean) ** 2, 50 * (variance - shared) + 50**2 * shared)


def test_huge_poisson_means_keep_their_variance():
    require_mean((poisson(np.full(200_000, 5e14), np.random.default_rng(1)) - 5e14) ** 2 / 5e14, 1)


def test_density_by_capacity_and_the_order_of_a_ceiling():
    for form, options in (mp.ricker, {}), (mp.beverton_holt, {"on": "both"}), (mp.ricker, {"stages": "adult"}):
        counts = mp.project(form(PLAIN, capacity=80, **options), 5, 600).counts[-1]
        close(counts[1] if "stages" in options else counts.sum(), 80, 1e-8)
    with pytest.raises(mp.InputError, match="λ is 0.5 with no crowding"):
        mp.project(mp.ricker(mp.MatrixModel([[0.5]]), capacity=9), 1, 1)
    for is_last, expected in (False, 15), (True, 10):
        model = mp.ceiling(mp.MatrixModel.from_parts([[1]], [[1]]), 10, after_movements=is_last)
        assert mp.project(model, 10, 2, stocking=5).total[-1] == expected
        assert (mp.simulate(model, 10, 2, replicates=9, demographic=True, stocking=5).totals[:, -1] == expected).all()


def test_patches_have_their_own_capacity_catastrophes_and_risk():
    both = mp.patches({"north": PLAIN, "south": PLAIN}, np.eye(2))
    counts = mp.project(mp.beverton_holt(both, capacity={"north": 30, "south": 70}), [1] * 4, 900).counts[-1]
    close(counts.reshape(2, 2).sum(axis=1), [30, 70], 1e-8)
    flood = Catastrophe(0.1, survival=0, fertility=0, stages="south")
    risk = mp.quasi_extinction(both, [9] * 4, 5, replicates=20_000, seed=1, catastrophes=flood).iloc[-1]
    close(risk[["probability", "probability_north", "probability_south"]], [0, 0, 1 - 0.9**5], 0, 0.014)
    table = mp.experiment(both, [9] * 4, 5, {"hunt": Scenario(harvest_rate={"north": 0.9})}, summary=True)
    close(table.loc["hunt", ["extinction", "extinction_north", "extinction_south"]], [0, 1, 0])
    assert mp.changed(mp.patches([PLAIN, PLAIN], np.eye(2)), Change("fertility", "young", value=1)).F[2, 0] == 0


def test_the_sustainable_harvest():
    found = mp.sustainable_harvest(mp.beverton_holt(mp.MatrixModel([[2]]), 0.01))
    close([found.rate, found.catch], [1 - 2**-0.5, 100 * (3 - 8**0.5)], 1e-7)
    model = mp.ricker(PLAIN, capacity=80)
    found = mp.sustainable_harvest(model, "adult")
    runs = [mp.project(model, 50, 2000, harvest_rate=[0, share * found.rate]) for share in (0.99, 1, 1.01)]
    close([runs[1].catch[-1], runs[1].total[-1]], [found.catch, found.population], 1e-8)
    assert runs[0].catch[-1] < runs[1].catch[-1] > runs[2].catch[-1]
    # For each adult that is left, there are 0.8 young and 0.1 caught.
    for is_last, crowd in (False, 1.9), (True, 1.8):
        close(mp.sustainable_harvest(mp.ceiling(PLAIN, 80, after_movements=is_last), "adult").catch, 8 / crowd, 1e-7)
    # With adults spared by k, λ = 1 where k (0.7 + 0.5 * 0.8) = 1.
    with pytest.warns(mp.MatpopWarning, match="does not grow"):
        close(mp.sustainable_harvest(BIRD.at(a=[0.7, 0.1]), "adult").rate, [1 - 1 / 1.1, np.nan])
    with pytest.warns(mp.MatpopWarning, match="unstable"):
        mp.sustainable_harvest(mp.ricker(mp.leslie_from_rates([0.9], [0, 40]), 0.01), 0)


def test_changes_to_mortality_and_to_named_rates():
    close(mp.changed(PLAIN, Change("mortality", "adult", scale=0.5)).U, [[0, 0], [0.5, 0.7**0.5]])
    gradual = mp.experiment(PLAIN, 9, 2, {"x": Change("mortality", scale=3, over=4)})
    close(gradual["lambda"].iloc[4], mp.MatrixModel(PLAIN.U**2 + PLAIN.F).lambda_)
    model = mp.changed(
        BIRD, Change("s", scale=1.5), Change("a", value=0.6), Change("f", sd=0.1), Change("fertility", scale=2)
    )
    close(model.A, [[0, 1.6], [0.75, 0.6]])
    close([model.parameters[name].sd for name in "saf"], [0.15, 0.05, 0.1])
    close(model.at(f=1).F[0, 1], 2)
    swept = mp.sweep(BIRD, Change("s", value=[0.2, 0.4]), Change("fertility", scale=[1, 2]))
    close(swept["R0"], np.array([0.2, 0.4, 0.4, 0.8]) * 0.8 / 0.3)
    for model, message in (BIRD, "'ss' is neither a parameter"), (PLAIN, "or a parameter of a ParametricModel"):
        with pytest.raises(mp.InputError, match=f"scenario 'x'.*{message}"):
            mp.experiment(model, 9, 2, {"x": Change("ss", scale=2)})


def test_scenarios_share_their_random_numbers():
    model = mp.ParametricModel({"g": Rate(1, se=0.1, sd=0.2, distribution="lognormal")}, U=[[0]], F=[["g"]])
    options = {
        "named": Change("g", scale=1.1),
        "matrix": Change("fertility", mean=1.1),
        "same": Scenario(),
        "late": Change("g", scale=1.1, start=2),
    }
    table = mp.experiment(model, 9, 4, options, replicates=500, seed=1, catastrophes=STORM).set_index(
        ["time", "scenario"]
    )
    for column in "total", "lower", "median":
        close(table.loc[4, column] / table.loc[(4, "baseline"), column], [1, 1.1**4, 1.1**4, 1, 1.1**2], 1e-9)
    years = [mp.MatrixModel.from_parts([[each]], [[0.5]]) for each in (0.1, 0.9)]
    options = {"x": Scenario(Change("fertility", scale=1.001))}
    table = mp.experiment(years, 10**7, 8, options, replicates=300, seed=1, demographic=True, summary=True).loc["x"]
    assert 0 < table["final_change_lower"] < table["final_change_upper"] < 0.006 * table["final"]


def test_the_summary_and_the_coverage_of_its_differences():
    """Everyone dies in a catastrophe, so the time to extinction is geometric."""
    model, doom = mp.MatrixModel.from_parts([[1]], [[0]], step=2), {"survival": 0, "fertility": 0}
    options = {
        "baseline": Scenario(catastrophes=Catastrophe(0.3, **doom)),
        "safer": Scenario(catastrophes=Catastrophe(0.1, **doom)),
    }
    table = mp.experiment(model, 10, 3, options, replicates=40_000, seed=1, summary=True)
    close(table["extinction"], [1 - 0.7**3, 1 - 0.9**3], 0, 0.01)
    close(table["minimum"], [10 * 0.7**3, 10 * 0.9**3], 0, 0.1)
    close(table.loc["baseline", "mean_time"], 2 * (0.3 + 2 * 0.21 + 3 * 0.147) / 0.657, 0.01)
    assert (table["rank"].tolist(), table["median_time"].tolist()) == ([2, 1], [4, np.inf])
    rows = [
        mp.experiment(model, 10, 3, options, replicates=100, seed=seed, summary=True).iloc[1] for seed in range(100)
    ]
    assert (
        89
        <= sum(row["extinction_change_lower"] < 0.7**3 - 0.9**3 < row["extinction_change_upper"] for row in rows)
        <= 99
    )
    alone = mp.simulate(model, 10, 3, replicates=40_000, seed=1, catastrophes=Catastrophe(0.3, **doom)).summary()
    close(alone, table.loc["baseline", alone.index], 0.03)


def test_a_scenario_overrides_the_baseline_within_its_window():
    still = mp.MatrixModel.from_parts([[1]], [[0]], step=0.1)
    options = {
        "pause": Scenario(harvest=0, start=0.1, stop=0.3),
        "rich": Scenario(initial=[50], density=False),
        "other": Scenario(model=mp.MatrixModel([[1]], step=0.1), harvest_above=8),
    }
    table = mp.experiment(mp.ceiling(still, 30), 10, 4, options, harvest=1, summary=True)
    close(table[["final", "catch"]], [[6, 4], [8, 2], [46, 4], [8, 2]])


def test_a_census_is_resampled_once_for_each_replicate():
    labels = pd.MultiIndex.from_product([range(2), [2001, 2002]])
    draws = mp.MatrixModel.from_parts(np.zeros((4, 1, 1)), np.reshape([1, 2, 10, 20], (4, 1, 1)), labels=labels)
    years = draws.loc[0]
    assert set(mp.simulate(years, [1], 2, replicates=200, seed=1, uncertainty=draws).totals[:, 2]) == {
        1,
        2,
        4,
        100,
        200,
        400,
    }
    table = mp.experiment(years, [1], 2, {"x": Change("fertility", mean=3)}, replicates=50, seed=1, uncertainty=draws)
    close(table["relative"].iloc[-1], 4)
    with pytest.raises(mp.InputError, match="same by"):
        mp.simulate(years[0], [1], 2, replicates=2, uncertainty=draws)


def test_environments_that_are_parametric_and_draws_out_of_range():
    years = {"good": BIRD, "bad": BIRD.at(f=Rate(0.2, sd=0.1, distribution="gamma")), "plain": PLAIN}
    require_mean(mp.simulate(years, [0, 10], 1, replicates=20_000, seed=1).totals[:, 1], 7 + 6)
    wild = BIRD.at(a=Rate(0.9, sd=0.1, distribution="normal"))
    for demographic, fate in (False, "kept"), (True, "scaled down to 1"):
        with pytest.warns(
            mp.MatpopWarning, match=f"above 1 in stage 'adult' in 1,[56].. of 10,000 draws, and is {fate}"
        ):
            mp.simulate(wild, [5, 5], 5, replicates=2000, seed=1, demographic=demographic)


def everything(executor=None):
    return mp.simulate(
        mp.ceiling(BIRD, 40), [9, 9], 3, replicates=13_000, seed=1, executor=executor, **EVERYTHING
    ).totals


def test_every_executor_gives_the_same_result():
    from distributed import Client, LocalCluster

    expected = everything()
    for executor in ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn")):
        with executor:
            assert np.array_equal(everything(executor), expected)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, processes=False) as cluster,
        Client(cluster) as client,
    ):
        assert np.array_equal(everything(client.get_executor()), expected)


def test_the_plan_is_sent_once_to_each_worker(monkeypatch):
    class TwoWorkers:
        """Each has its own memory, and they take turns."""

        def __init__(self):
            self.sizes, self.memories = [], [{}, {}]

        def submit(self, function, *arguments):
            monkeypatch.setattr(workers, "_plans", self.memories[len(self.sizes) % 2])
            self.sizes.append(len(pickle.dumps(arguments)))
            future = Future()
            future.set_result(function(*arguments))
            return future

    executor, years = TwoWorkers(), mp.MatrixModel(np.ones((500, 2, 2)))
    runs = mp.simulate(years, [1, 1], 1, replicates=40 * 4096, seed=1, executor=executor)
    assert (runs.totals[:, 1] == 4).all()
    assert sum(size > 10_000 for size in executor.sizes) <= 4


FILE = """version = 2
[baseline]
initial = { adult = 40 }
autocorrelation = 0.4
density = { form = "ricker", capacity = 90 }
catastrophe = [{ probability = 0.2, survival = 0.5, fertility = 0.1 }]
[[scenario]]
name = "hunt"
harvest_rate = { adult = 0.2 }
harvest_above = 20
catastrophe = []
[[scenario.change]]
rate = "s"
scale = 1.2
"""
MODEL = """version = 1
stages = ["young", "adult"]
step = 2
U = [[0, 0], ["s", "a"]]
F = [[0, "f"], [0, 0]]
[parameters]
s = { mean = 0.5, se = 0.04, sd = 0.1 }
a = { mean = 0.7, sd = 0.05 }
f = { mean = 0.8, sd = 0.2, distribution = "lognormal" }
"""


def test_a_scenario_file_and_the_command(run, saved, tmp_path):
    hunt = Scenario(Change("s", scale=1.2), harvest_rate={"adult": 0.2}, harvest_above=20, catastrophes=[])
    options = {"replicates": 300, "seed": 0, "demographic": True, "threshold": 15, "summary": True}
    expected = mp.experiment(
        mp.ricker(BIRD, capacity=90), [0, 40], 6, {"hunt": hunt}, catastrophes=STORM, autocorrelation=0.4, **options
    )
    close(mp.experiment(BIRD, 1, 6, mp.read_scenarios(io.StringIO(FILE)), **options), expected)
    command = (
        "project",
        saved(MODEL, "m.toml"),
        "--scenarios",
        saved(FILE, "s.toml"),
        "--steps",
        6,
        "--replicates",
        300,
        "--threshold",
        15,
    )
    close(pd.read_csv(io.StringIO(run(*command, "--summary", "--format", "csv").out), index_col=0), expected)
    assert "95% interval" in run(*command, "--plot", tmp_path / "risk.png").out
    assert json.loads(run(*command, "--format", "json").out)["summary"][1]["scenario"] == "hunt"
    assert (
        "resample"
        in run("project", "--dataset", "simulated_census", "--by", "year", "--replicates", 9, "--uncertainty").out
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 2", "version = 1", "'baseline' is not a key"),
        ("harvest_above", "harvest_over", "'hunt'.*Did you mean 'harvest_above'"),
        ('"ricker"', '"riker"', "Did you mean 'ricker'"),
        ("capacity", "K", "'K' is not a key"),
        ("probability = 0.2, ", "", "needs its probability"),
        ("survival = 0.5", "survival = 50", "survival"),
        ('name = "hunt"', 'name = "baseline"', "name of its own"),
    ],
)
def test_bad_files_of_version_2(old, new, message):
    with pytest.raises(mp.InputError, match=message):
        mp.read_scenarios(io.StringIO(FILE.replace(old, new)))
