"""Sensitivities, intervals and LTREs by parameter."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import matpop as mp
from tests.models.test_parameters import PARTS, RATES, growth
from tests.support import REFERENCE, close

KNOWN = json.loads((REFERENCE / "parameters.json").read_text())
BIRD = mp.ParametricModel(RATES, **PARTS)


@pytest.mark.parametrize("name", KNOWN["vitalsens"])
def test_popbio(name):
    known = KNOWN["vitalsens"][name]
    model = mp.ParametricModel(known["parameters"], A=known["formulas"])
    close(model.lambda_, known["lambda"])
    for of in "lambda", lambda each: each.lambda_:  # By the chain rule, and by differences alone.
        close(mp.sensitivity(model, of=of), pd.Series(known["sensitivity"]), 1e-8)
        close(mp.elasticity(model, of=of), pd.Series(known["elasticity"]), 1e-8)
    assert mp.elasticity(model).index.tolist() == list(known["parameters"])


def test_the_delta_method():
    known = KNOWN["delta_method"]
    rates = {
        name: mp.Rate(mean, se=se)
        for (name, mean), se in zip(known["parameters"].items(), known["standard_errors"], strict=True)
    }
    level = 2 * stats.norm.cdf(1.96) - 1
    found = mp.intervals(mp.ParametricModel(rates, A=known["formulas"]), method="delta", level=level).loc["lambda"]
    close(found["standard_error"] ** 2, known["numpy_variance"], 1e-8)
    close([found["lower"], found["upper"]], known["numpy_interval"], 1e-8)
    close(found.filter(like="share_").sum(), 1)


@pytest.mark.parametrize(("s", "a"), [(0.5, 0.7), (0, 0.7), (1, 0), (1e-6, 0.9999)])
def test_closed_forms_at_edges_and_near_poles(s, a):
    model = BIRD.at(s=s, a=a).replace(step=2)
    found = mp.sensitivity(model, of={"life": lambda each: mp.lifespan(each, 0).mean})
    close(found, [2 / (1 - a), 2 * s / (1 - a) ** 2, 0], 1e-7, 1e-9)
    root = np.sqrt(a**2 + 8 * s)
    close(mp.sensitivity(model, of="r"), np.array([2, (root + a) / 2, s]) / root / growth(s, a, 2) / 2, 1e-7, 1e-9)


@pytest.mark.parametrize("of", ["generation_time", "life_expectancy", "gini", "inertia", "reactivity", "momentum"])
def test_other_quantities_against_plain_differences(of):
    def value(model):
        if of in ("inertia", "reactivity"):
            return getattr(mp.transients(model, [1, 3]), of)
        others = {"momentum": lambda: mp.momentum(model, [1, 3]), "generation_time": lambda: mp.generation_time(model)}
        return others.get(of, lambda: mp.measures.compute(model, names=of)[of].item())()

    expected = (
        (value(BIRD.at(a=0.7 * 1.00001).model) - value(BIRD.at(a=0.7 * 0.99999).model)) / 2e-5 / value(BIRD.model)
    )
    close(mp.elasticity(BIRD, of=of, initial=[1, 3])["a"], expected, 1e-5)


def test_a_plugin_and_a_function_for_one_model_only(monkeypatch):
    monkeypatch.setattr("matpop.measures.registry._measures", dict(mp.measures.available()))

    @mp.measures.register(of="life_table", kind="shape")
    def first_deaths(table):
        return table.qx[0]

    for of in "first_deaths", first_deaths, lambda model: 1 - model.A[1][0]:
        close(mp.sensitivity(BIRD, of=of), [-1, 0, 0], 1e-8, 1e-9)


def test_shapes_of_results():
    stack = BIRD.at(a=pd.Series({"wet": 0.8, "dry": 0.2}))
    close(mp.elasticity(stack).loc["dry"], mp.elasticity(BIRD.at(a=0.2)))
    close(mp.elasticity({"x": BIRD, "y": BIRD.at(a=0.2)}, of=["r", "R0"]).loc["y", "R0"], [1, 0.25, 1], 1e-9)
    shares = mp.sensitivity(BIRD, of="stable_structure")
    assert shares.columns.tolist() == ["stable_structure[young]", "stable_structure[adult]"]
    close(shares.sum(axis=1), 0, 0, 1e-9)


def test_no_derivative_is_nan_with_its_cause():
    with pytest.warns(mp.MatpopWarning, match="no derivative in s"):
        found = mp.sensitivity(mp.ParametricModel({"s": 0.5, "f": 1}, A=[["min(s, 0.5) + f"]]))
    close(found, [np.nan, 1], 1e-9)
    with pytest.warns(mp.MatpopWarning, match="not split"):
        assert mp.sensitivity(mp.ParametricModel({"s": 0.5}, A=[["s"]]), of="R0").isna().all()
    for call, message in [
        (lambda: mp.sensitivity(BIRD, of="inertia"), "initial="),
        (lambda: mp.sensitivity(BIRD, of="lamda"), "Did you mean 'lambda'"),
        (lambda: mp.sensitivity(BIRD.model, of="R0"), "ParametricModel"),
        (lambda: mp.intervals(BIRD.model), "ParametricModel"),
        (lambda: mp.intervals(BIRD.sample(3)), "method='draws'"),
        (lambda: mp.ltre(BIRD, mp.ParametricModel(RATES, **PARTS | {"F": [[0, "2 * f"], [0, 0]]})), "formulas"),
        (lambda: mp.ltre(BIRD), "with an sd"),
    ]:
        with pytest.raises(mp.InputError, match=message):
            call()


def test_intervals_are_the_quantiles_of_a_known_distribution():
    model = mp.ParametricModel({"s": mp.Rate(0.6, se=0.1)}, U=[["s"]], F=[[0.3]], step=2)
    found, limits = mp.intervals(model, replicates=40_000, level=0.9, seed=1), stats.beta(13.8, 9.2).ppf([0.05, 0.95])
    for name, expected in {"lambda": limits + 0.3, "r": np.log(limits + 0.3) / 2, "R0": 0.3 / (1 - limits)}.items():
        close(found.loc[name, ["lower", "upper"]].astype(float), expected, 0.01, 0.002)
    close(found.loc["lambda", ["estimate", "standard_error", "share_s"]].astype(float), [0.9, 0.1, 1], 0.01)
    again = mp.intervals(model.sample(40_000, seed=1), method="draws", level=0.9)
    close(again[["lower", "upper"]], found[["lower", "upper"]])


def test_shares_hold_half_of_each_covariance():
    rates = {"x": mp.Rate(0.5, se=0.1), "y": mp.Rate(0.5, se=0.05)}
    model = mp.ParametricModel(rates, A=[["x + y"]], correlation={("x", "y"): 0.5})
    found = mp.intervals({"one": model, "two": model.at(y=0.4)}, "lambda", method="delta").loc["two", "lambda"]
    close(found[["estimate", "standard_error", "share_x"]].astype(float), [0.9, 0.0175**0.5, 0.0125 / 0.0175], 1e-9)


def test_survival_above_one_is_reported():
    model = BIRD.at(a=mp.Rate(0.9, se=0.1, distribution="normal"))
    with pytest.warns(mp.MatpopWarning, match="survival is above 1 in stage 'adult' in 1.. of 1,000 draws") as caught:
        found = mp.intervals(model, ["lambda", "R0"], seed=1)
    assert len(caught) == 1
    assert "which are kept" in found.loc["lambda", "problem"]
    assert "R0" in found.loc["R0", "problem"]


@settings(max_examples=15)
@given(st.floats(0.05, 1), st.floats(0, 0.95), st.floats(0.1, 9))
def test_the_fixed_design_adds_up(s, a, f):
    found = mp.ltre(BIRD, BIRD.at(s=s, a=a, f=f))
    close([found.contributions.sum(), found.total], growth(s, a, f) - growth(0.5, 0.7, 2), 1e-9, 1e-11)


def test_treatments_in_every_form():
    """R0 = s f / 0.3, so each contributes its change times the other's mean."""
    expected, values = np.array([[0.2 * 3, 0, 2 * 0.6], [0, 0, -0.5]]) / 0.3, {"s": [0.7, 0.5], "f": [4, 1]}
    table = pd.DataFrame(values, index=["fed", "starved"])
    named = {"fed": {"s": 0.7, "f": 4}, "starved": {"f": 1}}
    models = {name: mp.ParametricModel(RATES | each, **PARTS) for name, each in named.items()}
    for treatments in values, table, named, list(named.values()), models, BIRD.at(table):
        close(mp.ltre(BIRD, treatments, of="R0").contributions, expected, 1e-9, 1e-12)
    assert mp.ltre(BIRD, named).to_frame().index[0] == ("fed", "s")
    assert mp.ltre(BIRD, models["fed"].model).contributions.shape == (2, 2)


@pytest.mark.parametrize("name", ["example", "monkeyflower"])
def test_exact_ltre(name):
    known = KNOWN["ltre"][name]
    matrices = np.array(known["matrices"])
    size, by_columns = matrices.shape[1], matrices.mT.reshape(3, -1)
    close(np.abs(mp.ltre(*map(mp.MatrixModel, matrices[:2])).contributions), np.abs(known["classical_fixed"]), 1e-8)
    table = pd.DataFrame(by_columns).add_prefix("a")
    model = mp.ParametricModel(table.iloc[0], A=table.columns.to_numpy().reshape(size, size).T)
    expected = np.array(known["classical_random"]) * 3 / 2  # It divides by the number of matrices.
    for found in mp.ltre(model.at(table)), mp.ltre(model, table, design="random"):
        close(found.pairs, expected, 1e-8, 1e-15)
        close(found.total, np.var(known["lambdas"], ddof=1), 1e-9)
    by_entry = mp.ltre(mp.MatrixModel(matrices))
    places = [int(source) * size + int(to) for to, source in by_entry.pairs.index]
    close(by_entry.pairs, expected[np.ix_(places, places)], 1e-8, 1e-15)


def test_the_random_design_from_the_rates_sd():
    rates = {"x": mp.Rate(0.5, se=0.3, sd=0.1), "y": mp.Rate(0.5, sd=0.05)}
    found = mp.ltre(mp.ParametricModel(rates, A=[["x + 2 * y"]], correlation={("x", "y"): -0.5}))
    close(found.pairs, [[0.01, -0.005], [-0.005, 0.01]], 1e-9)
    close(found.total, 0.01, 1e-9)


def test_figures():
    ax = mp.plot.elasticities(BIRD, of="R0")
    assert ax.get_yticklabels()[0].get_text() == "a"
    close([bar.get_width() for bar in ax.patches], [7 / 3, 1, 1], 1e-8)
    ax = mp.plot.intervals(BIRD.replace(time_unit="day"), of="generation_time", replicates=500, seed=1)
    assert ax.get_xlabel() == "Generation time (days)"
    close(ax.lines[0].get_xdata()[0], mp.generation_time(BIRD))
    ax = mp.plot.contributions(mp.ltre(BIRD, {"_x": {"s": 0.6}, "$y$": {"f": 1}}))
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["_x", "$y$"]
