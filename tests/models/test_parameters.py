"""Rates, formulas, correlations and model files."""

import ast
import io
import itertools
import json
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import matpop as mp
from matpop.numerics.scores import DISTRIBUTIONS, at_scores
from tests.support import REFERENCE, close

VARIANCES = json.loads((REFERENCE / "parameters.json").read_text())["environmental_variance"]
RATES = {"s": mp.Rate(0.5, se=0.05), "a": 0.7, "f": mp.Rate(2, se=0.2, distribution="gamma")}
PARTS = {"U": [[0, 0], ["s", "a"]], "F": [[0, "f"], [0, 0]], "stages": ["young", "adult"]}


def growth(s, a, f):
    return (a + np.sqrt(a**2 + 4 * s * f)) / 2


def frozen(distribution, mean, deviation):
    size, spread = mean * (1 - mean) / deviation**2 - 1, np.log1p((deviation / mean) ** 2)
    return {
        "beta": stats.beta(mean * size, (1 - mean) * size),
        "gamma": stats.gamma((mean / deviation) ** 2, scale=deviation**2 / mean),
        "lognormal": stats.lognorm(np.sqrt(spread), scale=mean * np.exp(-spread / 2)),
        "normal": stats.norm(mean, deviation),
    }[distribution]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize(("mean", "deviation"), [(0.5, 0.1), (0.995, 0.0005), (0.02, 0.04), (0.6, 0.4)])
def test_quantiles_are_scipys(distribution, mean, deviation):
    scores, known = np.linspace(-4, 4, 301), frozen(distribution, mean, deviation)
    close((known.mean(), known.std()), (mean, deviation), 1e-9)
    close(at_scores(distribution, mean, deviation, scores), known.ppf(stats.norm.cdf(scores)), 0, 1e-4 * deviation)


@pytest.mark.parametrize("pair", itertools.combinations_with_replacement(DISTRIBUTIONS, 2), ids="-".join)
@pytest.mark.parametrize("wanted", [-0.6, 0.9])
def test_draws_have_their_moments_and_correlations(pair, wanted):
    count, moments = 20_000, {"x": (0.7, 0.1), "y": (0.3, 0.05)}
    rates = {
        name: mp.Rate(mean, se=se, sd=0.2, distribution=each)
        for (name, (mean, se)), each in zip(moments.items(), pair, strict=True)
    }
    drawn = mp.ParametricModel(rates, A=[["x", "y"], [0, 0]], correlation={("x", "y"): wanted}).sample(count, seed=1)
    scores = []
    for values, (mean, se), distribution in zip(drawn.A[:, 0].T, moments.values(), pair, strict=True):
        close(values.mean(), mean, 0, 4 * se / count**0.5)
        close(values.std(), se, 0.025)
        scores.append(stats.norm.ppf(frozen(distribution, mean, se).cdf(values)))
    close(np.corrcoef(scores)[0, 1], wanted, 0, 4 * (1 - wanted**2) / count**0.5)


def test_errors_may_be_independent_where_years_are_not():
    model = mp.ParametricModel(RATES, **PARTS, correlation={("s", "f"): 1}, error_correlation={})
    assert abs(pd.DataFrame(model.sample(4000, seed=1).parameters).corr().loc["s", "f"]) < 0.06
    together = mp.ParametricModel(RATES, **PARTS, correlation=[[1, 1], [1, 1]]).sample(100, seed=1).parameters
    assert stats.spearmanr(together["s"], together["f"])[0] == pytest.approx(1)


@pytest.mark.parametrize("counts", [each for name in ("woodpecker", "tortoise") for each in VARIANCES[name].values()])
def test_from_counts_is_the_maximum_likelihood(counts):
    rate, expected = mp.Rate.from_counts(counts["successes"], counts["start"]), counts["numpy_mle"]
    close((rate.mean, rate.sd**2), (expected["mean"], expected["variance"]), 0, 1e-4)

    def likelihood(mean, variance):
        if variance < 1e-7:
            return stats.binom.logpmf(counts["successes"], counts["start"], mean).sum()
        size = mean * (1 - mean) / variance - 1
        return stats.betabinom.logpmf(counts["successes"], counts["start"], mean * size, (1 - mean) * size).sum()

    assert likelihood(rate.mean, rate.sd**2) >= likelihood(expected["mean"], expected["variance"]) - 1e-10


def test_the_error_of_counts_is_the_spread_of_their_estimates():
    generator = np.random.default_rng(1)
    rates = [mp.Rate.from_counts(generator.binomial(60, generator.beta(12, 8, 30)), 60) for _ in range(60)]
    close(np.mean([each.se for each in rates]), math.sqrt(0.24 * (1 + 59 / 21) / 1800), 0.05)


def test_counts_at_their_edges():
    with pytest.warns(mp.MatpopWarning, match=r"from_counts\(12.5, 13\)"):
        assert mp.Rate.from_counts([5, 7, 0], [5, 7, 0]) == mp.Rate(1)
    assert mp.Rate.from_counts([1, 0, 1, 1], 1) == mp.Rate(0.75, se=math.sqrt(3 / 64))
    assert 0.49 < mp.Rate.from_counts([9, 0], [9, 9]).sd < 0.5
    with pytest.raises(mp.InputError, match="more successes"):
        mp.Rate.from_counts([3, 9], [5, 5])


def expressions():
    leaves = st.sampled_from(["x", "y", "2", "0.5", "1e-1"])
    joined = lambda inner: st.tuples(inner, st.sampled_from(["+", "-", "*", "/"]), inner).map(" ".join)  # noqa: E731
    forms = st.sampled_from(["({})", "-{}", "abs({})", "min({}, y)", "y ** -({})", "-x ** 2 ** y + {}"])
    return st.recursive(leaves, lambda inner: joined(inner) | st.builds(str.format, forms, inner), max_leaves=8)


@given(expressions())
def test_formulas_mean_what_they_do_in_python(text):
    try:
        expected = abs(eval(text, {"x": 0.3, "y": 1.7}))
    except ArithmeticError:
        return
    model = mp.ParametricModel({"x": 0.3, "y": 1.7}, A=[[f"abs({text.replace('**', '^')})", "x * y"], [0, 0]])
    close(model.A[0, 0], expected, 1e-9, 1e-12)


def test_names_of_every_kind_and_definitions():
    parameters = {"lambda": 0.5, "s.ad": "logistic(logit(φ))", "φ": 0.25, "both": "lambda × s.ad"}
    close(mp.ParametricModel(parameters, A=[["both + exp(log(sqrt(4))) + max(0, 1, 3)"]]).lambda_, 5.125)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("s * sruvival", "'sruvival' is not among the parameters"),
        ("s(1 - s)", "'s' is not a function"),
        ("2 s", "'s' at character 3"),
        ("(s", "closing bracket"),
        ("s.__class__", "not among the parameters"),
        ("__import__('os')", "not a function"),
        ("s if s else 0", "'if' at character 3"),
        ("(" * 50 + "s" + ")" * 50, "nested more than 40"),
        ("-" * 1500 + "s", "nested more than 40"),
        ("s+" * 2000 + "s", "4,001 characters"),
        ("9 ^ 9 ^ 9 ^ 9 * s", "is not finite"),
        ("s - 1", "s - 1, is negative, with s=0.5"),
    ],
    ids=lambda each: each[:20],
)
def test_bad_formulas_are_named(formula, message):
    with pytest.raises(mp.InputError, match=f"of A from '0' to '0'.*{re.escape(message)}"):
        mp.ParametricModel({"s": 0.5}, A=[[formula]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mp.ParametricModel(RATES | {"spare": 1}, **PARTS), "No entry uses the parameter 'spare'"),
        (lambda: mp.ParametricModel({"s": 1, "x": "y", "y": "x"}, A=[["s * x"]]), "defined by one another"),
        (lambda: mp.ParametricModel(RATES, **PARTS).at(ss=1), "'ss' is not a parameter"),
        (lambda: mp.ParametricModel(RATES, **PARTS).at(s=[0.1, 0.2], f=[1, 2, 3]), "has 3 members"),
        (lambda: mp.ParametricModel(RATES, **PARTS).at(s=0.999).sample(5), "'s'.*cannot have se=0.05"),
        (lambda: mp.ParametricModel(RATES, A=[["s", "a"], ["f"]]), "2 rows have 2, 1 entries"),
        (lambda: mp.ParametricModel(RATES, U=PARTS["U"]), "either A, or U and F"),
        (lambda: mp.ParametricModel(RATES, **PARTS, correlation={("s", "g"): 0.5}), "names 'g'"),
        (lambda: mp.ParametricModel(RATES, **PARTS, correlation={("s", "f"): 1.5}), "of 's' and 'f'"),
        (lambda: mp.ParametricModel(RATES, **PARTS, correlation=[[1, 0.2], [0.3, 1]]), "not symmetric"),
        (lambda: mp.ParametricModel(RATES, **PARTS, correlation=[[0.1, 0], [0, 1]]), "covariance"),
        (lambda: mp.ParametricModel({"s": mp.Rate(0.5, sd=0.1)}, A=[["s"]]).sample(5), "sd is variation"),
        (lambda: mp.ParametricModel.from_function(lambda s, g: [[s]], {"s": 1, "h": 2}), "takes 'g'"),
        (lambda: mp.ParametricModel.from_function(lambda s: [[s]], {"s": 1, "h": 2}), "not use the parameter 'h'"),
        (lambda: mp.Rate(0.9, sd=0.3), "sd=0.3: it must be below 0.3"),
        (lambda: mp.Rate(4, se=0.3), "lognormal"),
        (lambda: mp.Rate(0, se=0.3, distribution="gamma"), "above 0"),
        (lambda: mp.Rate(0.5, se=-1), "se"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(mp.InputError, match=message):
        make()


def test_impossible_correlations_come_with_the_nearest_valid_ones():
    """The example of Higham (2002)."""
    rates, entries = dict.fromkeys("xyz", mp.Rate(0.5, se=0.1)), [["x + y + z"]]
    with pytest.raises(mp.InputError, match="not positive semidefinite") as caught:
        mp.ParametricModel(rates, A=entries, correlation=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    close(caught.value.nearest.loc["x"], [1, 0.7607, 0.1573], 0, 2e-4)
    for offer in caught.value.nearest, ast.literal_eval(re.search(r"\{.*\}", str(caught.value))[0]):
        drawn = mp.ParametricModel(rates, A=entries, correlation=offer).sample(5000, seed=1)
        close(pd.DataFrame(drawn.parameters).corr().loc["x", "y"], 0.76, 0, 0.03)


FORMS = {
    "parts": lambda: mp.ParametricModel(RATES, **PARTS),
    "births": lambda: mp.ParametricModel(RATES, A=[[0, "f"], ["s", "a"]], births="first row"),
    "by age": lambda: mp.ParametricModel(RATES, A=[[0, "f"], ["s", "a"]]).replace(classified_by="age"),
    "by name": lambda: mp.ParametricModel(
        RATES, U={"y": {"a": "s"}, "a": {"a": "a"}}, F={("y", "a"): "f"}, stages=["y", "a"]
    ),
    "table": lambda: mp.ParametricModel(
        pd.DataFrame({"mean": [0.5, 0.7, 2], "se": [0.05, None, 0]}, [*"saf"]), **PARTS
    ),
    "rows": lambda: mp.ParametricModel.from_function(lambda s, a, f: [[0, f], [s, a]], RATES, births="first row"),
    "dict": lambda: mp.ParametricModel.from_function(
        lambda p: {"U": np.array([[0, 0], [p["s"], p["a"]]]), "F": [[0, p["f"]], [0, 0]]}, RATES
    ),
    "wrong on arrays": lambda: mp.ParametricModel.from_function(
        lambda s, a, f: [[0, np.max(f)], [np.mean(s), a]], RATES, births="first row"
    ),
    "builder": lambda: mp.ParametricModel.from_function(lambda s, a, f: mp.leslie_from_rates([s, a], [0, f]), RATES),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_model(form):
    model, s, f = FORMS[form]().replace(step=5, time_unit="day"), np.linspace(0.1, 0.9, 9), np.linspace(3, 1, 9)
    stack = model.at(s=s, f=f)
    close(stack.lambda_, growth(s, 0.7, f))
    close(stack[3:5].at(a=0.2).r, np.log(growth(s, 0.2, f)[3:5]) / 5)
    close(mp.net_reproductive_rate(stack), s * f / 0.3)
    close(mp.sensitivity(model, of="R0"), [2 / 0.3, 1 / 0.09, 0.5 / 0.3], 1e-9)
    assert (stack.time_unit, stack.stages, stack.classified_by) == ("day", model.stages, model.classified_by)


def test_it_is_a_model_everywhere(tmp_path):
    model = pickle.loads(pickle.dumps(mp.ParametricModel(RATES, **PARTS)))
    plain = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.7]], [[0, 2], [0, 0]], stages=model.stages)
    assert type(model.model) is mp.MatrixModel
    assert model.parameters == RATES
    for function in (
        mp.summarize,
        lambda each: mp.project(each, 10, 3).to_frame(),
        lambda each: mp.summarize([each, plain]),
    ):
        pd.testing.assert_frame_equal(function(model), function(plain))
    close(mp.elasticity(model, "entries"), mp.elasticity(plain))
    mp.write_matrix(model, tmp_path / "m.csv")
    close(mp.read_matrix(tmp_path / "m.csv").U, plain.U)
    years = model.at(pd.DataFrame({"s": [0.2, 0.4]}, index=[2001, 2002]))
    assert years.loc[2002].parameters["s"] == mp.Rate(0.4, se=0.05)


def test_draws_out_of_range_are_counted_and_never_clipped():
    rates = {"s": mp.Rate(0.9, se=0.1, distribution="normal"), "f": mp.Rate(0.2, se=0.1, distribution="normal")}
    for parts in {"U": [[0, 0], [0.5, "s"]], "F": [[0, "f"], [0, 0]]}, {"A": [[0, "f"], [0.5, "s"]]}:
        with pytest.warns(mp.MatpopWarning, match="above 1 in stage '1'.*f, is negative") as caught:
            drawn = mp.ParametricModel(rates, **parts).sample(4000, seed=1)
        above, negative = map(int, re.findall(r"in (\d+) of 4,000", str(caught[0].message)))
        assert (above, negative) == ((drawn.A[:, 1, 1] > 1).sum(), 4000 - len(drawn))
        close([above / len(drawn), negative / 4000], stats.norm.sf([1, 2]), 0, 0.02)


FILE = """version = 1
stages = ["young", "adult"]
step = 0.5
time_unit = "month"
F = [[0, "f"], [0, 0]]
[U]
young.adult = "s"
adult.adult = "1 - d"
[parameters]
s = { successes = 50, trials = 100 }
d = 0.3
f = { mean = 2, se = 0.2, distribution = "gamma" }
[correlation]
"""


@pytest.mark.parametrize("correlation", ["s.f = -0.5", 'names = ["f", "s"]\nmatrix = [[1, -0.5], [-0.5, 1]]'])
def test_a_model_file(correlation):
    model = mp.read_model(io.StringIO(FILE + correlation))
    assert (model.step, model.time_unit, model.parameters["s"]) == (0.5, "month", RATES["s"])
    same = mp.ParametricModel(RATES, **PARTS, correlation={("s", "f"): -0.5})
    close(model.sample(5, seed=1).A, same.sample(5, seed=1).A)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "reads version 1"),
        ("version = 1", "", "version = 1"),
        ("step", "stpe", "Did you mean 'step'"),
        ("se = 0.2", "sde = 0.2", "'f' has 'sde'"),
        (', distribution = "gamma"', "", "'f': A beta rate"),
        ("d = 0.3", "d = 0.3\nC = [[0]]", "above the first heading"),
        ("young.adult", "yung.adult", "Did you mean 'young'"),
        ("d = 0.3", "d = true", "'d'"),
        ("[U]", "[U", "not valid TOML"),
    ],
)
def test_bad_model_files(saved, old, new, message):
    with pytest.raises(mp.InputError, match=f"m.toml.*{message}"):
        mp.read_model(saved(FILE.replace(old, new), "m.toml"))
