"""Variance, Theil, the mean deviations and the quartiles, and their split between groups."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

import matpop as mp
from matpop.measures import between_within, registry

NAMES = ["lifespan_variance", "theil", "mean_log_deviation", "mean_absolute_deviation", "interquartile_range"]
AGES = np.array([0, 1, 5, 20, 40, 60, 80.0])
RATES = np.array([[0.03, 1e-9, 0, 0.003, 0.02, 0.09, 0.2], [0.9, 0.004, 0.001, 0.03, 0.009, 0.01, 0.1]])


def by_quadrature(rates, shares, age):
    """The indices of a mixture of groups, straight from their definitions."""
    widths = np.append(np.diff(AGES), np.inf)

    def alive(y):
        return shares * np.exp(-rates @ np.clip(age + y - AGES, 0, widths))

    def survival(y):
        return alive(y).sum() / alive(0).sum()

    def integral(function, *kinks):
        edges = sorted({0, *(AGES[age < AGES] - age), *kinks, 600})
        return sum(quad(function, *ends, epsabs=1e-12, epsrel=1e-12)[0] for ends in pairwise(edges))

    def mean_of(function, *kinks):
        def density(y):
            return alive(y) @ rates[:, np.searchsorted(AGES, age + y, "right") - 1] / alive(0).sum()

        return integral(lambda y: function(y) * density(y), *kinks)

    mean = integral(survival)
    lower, upper = (brentq(lambda y, left=left: survival(y) - left, 0, 600) for left in (0.75, 0.25))
    return {
        "lifespan_variance": mean_of(lambda y: (y - mean) ** 2),
        "theil": mean_of(lambda y: y / mean * np.log(y / mean)),
        "mean_log_deviation": mean_of(lambda y: np.log(mean / y)),
        "mean_absolute_deviation": mean_of(lambda y: abs(y - mean), mean),
        "interquartile_range": upper - lower,
        "gini": 1 - integral(lambda y: survival(y) ** 2) / mean,
    }


@pytest.mark.parametrize("age", [0, 0.999, 33.3, 80])
def test_against_quadrature(age):
    tables, shares = mp.LifeTable.from_mx(RATES, AGES), np.array([3, 7])
    found = mp.measures.compute(tables, names=NAMES, age=age)
    for row in range(2):
        expected = by_quadrature(RATES[[row]], 1, age)
        assert_allclose(found[NAMES].iloc[row], [expected[name] for name in NAMES], rtol=1e-9)
    pooled = by_quadrature(RATES, shares, age)
    for name in [*NAMES[:3], "gini"]:
        assert_allclose(between_within(name, tables, shares, age=age).total, pooled[name], rtol=1e-9)


@given(st.floats(1e-6, 50), st.floats(0, 80))
def test_constant_hazard(rate, age):
    found = mp.measures.compute(mp.LifeTable.from_mx([rate] * 2, [0, 80]), names=NAMES, age=age * (rate < 5))
    expected = [rate**-2, 1 - np.euler_gamma, np.euler_gamma, 2 / np.e / rate, np.log(3) / rate]
    assert_allclose(found[NAMES].iloc[0], expected, rtol=1e-9)


def test_models_and_ages_that_nobody_reaches():
    assert np.isfinite(mp.measures.compute(mp.datasets.loggerhead(), names=NAMES)[NAMES]).all(axis=None)
    found = mp.measures.compute(mp.LifeTable.from_lx([1, 0.5, 0, 0]), names=NAMES, age=[1, 3])
    assert found[NAMES].notna().sum(axis=1).tolist() == [5, 0]
    assert found["problem"].iloc[1]


@pytest.mark.parametrize(("name", "theirs"), [("lifespan_variance", "var"), ("theil", "theil"), ("gini", "gini")])
def test_near_lifeineq(name, theirs):
    """LifeIneq puts the deaths of a class at one age, so it is a loose check."""
    known = json.loads((Path(__file__).parents[1] / "reference/inequality.json").read_text())["indices"]["single"]
    tables = {key: mp.LifeTable.from_qx(known[key]["qx"], ax=known[key]["ax"]) for key in "ab"}
    found = between_within(name, tables, {"b": 0.4, "a": 0.6})
    expected = known["bw_decomp"][theirs]["numpy_true_mixture"]
    assert_allclose([found.between, found.within], [expected["between"], expected["within"]], rtol=0.1)


def test_groups_that_are_stacks_on_different_ages():
    slow, fast = mp.LifeTable.from_mx([[0.25] * 2, [0.5] * 2], [0, 3]), mp.LifeTable.from_mx([0.5])
    assert_allclose(
        between_within("lifespan_variance", [slow, fast], [1, 1]).to_frame(), [[11, 1, 10], [4, 0, 4]], atol=1e-12
    )


@pytest.mark.parametrize("shares", [[1], [1, -1], [0, 0], {"x": 1, "y": 1}])
def test_bad_shares(shares):
    with pytest.raises(mp.InputError, match="share"):
        between_within("theil", mp.LifeTable.from_mx(RATES, AGES), shares)


def test_a_plugin_keeps_a_name_that_it_had_first(monkeypatch):
    monkeypatch.setattr(registry, "_measures", dict(registry._measures))
    mp.measures.register(of="life_table", kind="shape", name="theil")(lambda table: 7.0)
    assert mp.measures.compute(mp.LifeTable.from_mx([1]), names="theil")["theil"].item() == 7
