import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from tests.support import REFERENCE, close, leslie_rates, spectral_radius, transition_to_years_left, vectors

DUALS = json.loads((REFERENCE / "years_left_dual.json").read_text())


@pytest.mark.parametrize("case", DUALS.values(), ids=DUALS)
def test_reference_duals(case):
    model = mp.leslie_from_rates(case["survival"], case["fecundity"])
    close(model.A, case["leslie"])
    close(model.stable_structure, case["stable_by_age"], 1e-9)
    for dual in mp.years_left_dual(model), mp.years_left_dual(mp.MatrixModel(case["leslie"])):
        close(dual.A, case["thanatological"], 1e-9)
        close(dual.F, np.outer(case["newborn_years_left"], case["gamma"]), 1e-9)
        close(dual.lambda_, case["growth_factor"], 1e-9)
        close(dual.stable_structure, case["stable_by_years_left"], 1e-9)


def test_sweden_has_one_growth_factor_in_both_views(sweden):
    by_age, by_left = (build(sweden.life_table, sweden.fertility) for build in (mp.leslie, mp.thanatological))
    assert by_age.labels.tolist() == list(range(1891, 2017))
    close(by_left.lambda_, by_age.lambda_, 1e-12)
    for model in by_age, by_left:
        close(spectral_radius(model.A), by_age.lambda_, 1e-10)


@given(leslie_rates(awkward=True))
def test_the_dual_keeps_growth_and_reclassifies_the_stable_structure(rates):
    model = mp.leslie_from_rates(*rates)
    dual = mp.years_left_dual(model)
    close(dual.lambda_, model.lambda_)
    if not model._operator.tied[0]:
        reclassified = transition_to_years_left(rates[0]) @ model.stable_structure
        close(dual.A @ reclassified, model.lambda_ * reclassified, 1e-9, 1e-14)


@given(leslie_rates(), st.data())
def test_an_observed_population_gives_its_own_matrix(rates, data):
    survival, fecundity = rates
    counts = data.draw(vectors(st.floats(0.01, 100), len(survival)))
    to_left = transition_to_years_left(survival)
    dual = mp.years_left_dual(mp.leslie_from_rates(*rates), population=counts)
    close(dual.F, np.outer(to_left[:, 0], to_left @ (fecundity * counts) / (to_left @ counts)), 1e-10)
    close(dual.lambda_, spectral_radius(dual.A), 1e-10)


def test_an_observed_population_gives_another_r(sweden, data):
    population = mp.read_schedules(data / "hmd/SWE.Population.txt").population
    observed = mp.thanatological(sweden.life_table, sweden.fertility, population=population)
    assert len(observed) == 126
    assert np.median(np.abs(observed.r - mp.leslie(sweden.life_table, sweden.fertility).r)) > 1e-4


def test_the_stable_population_passed_as_observed_changes_nothing(usa_2010):
    model = mp.leslie(*usa_2010)
    close(mp.thanatological(*usa_2010, population=1e6 * model.stable_structure).A, mp.thanatological(*usa_2010).A)
    assert abs(mp.thanatological(*usa_2010, population=np.linspace(100, 1, 111)).r - model.r) > 1e-3


@given(leslie_rates())
def test_brouard_carey_equality(rates):
    survival, fecundity = rates
    model = mp.leslie_from_rates(survival, fecundity / mp.net_reproductive_rate(mp.leslie_from_rates(*rates)))
    close(mp.years_left_dual(model).stable_structure, model.stable_structure, 1e-9)


def test_small_growth_mirrors_the_two_structures(usa_2010):
    table, births = usa_2010
    growing, shrinking = (
        mp.Fertility(births.rates * np.exp(30 * r) / mp.lotka(table, births).R0, births.ages, female_fraction=1 / 2.05)
        for r in (0.005, -0.005)
    )
    by_left = mp.thanatological(table, growing).stable_structure
    mirrored, same = (np.abs(by_left - mp.leslie(table, each).stable_structure).sum() for each in (shrinking, growing))
    assert mirrored < same / 8


def test_the_papers_matrix():
    d, gamma = np.array([0.1, 0.05, 0.1, 0.2, 0.35, 0.2]), np.array([0.1, 0.3, 0.5, 0.4, 0.2, 0])
    expected = np.outer(d, gamma)
    expected[:, 0] /= 2
    expected[0] *= 1 - 0.9
    model = mp.thanatological_from_rates(100_000 * d, gamma)
    close(model.F, expected)
    close(model.U, np.eye(6, k=1))
    close(model.lambda_, spectral_radius(expected + np.eye(6, k=1)))


def test_the_papers_discounts_move_r_only_slightly(usa_2010):
    printed = mp.thanatological_from_rates(usa_2010[0].dx, mp.years_left_fertility(*usa_2010))
    assert 1e-6 < abs(printed.r - mp.leslie(*usa_2010).r) < 3e-4


def test_bad_input():
    with pytest.raises(mp.InputError, match="Only a Leslie model"):
        mp.years_left_dual(mp.datasets.killer_whale())
    with pytest.raises(mp.InputError, match="0 at every age"):
        mp.years_left_dual(mp.datasets.bernardelli(), population=[0, 0, 0])
    with pytest.raises(mp.InputError, match="no class that starts at age 1"):
        mp.years_left_dual(mp.datasets.bernardelli(), population=mp.Population([1, 1], [0, 2]))
    with pytest.raises(mp.InputError, match="gamma has 3 values"):
        mp.thanatological_from_rates([0.5, 0.5], [1, 1, 1])
    with pytest.raises(mp.InputError, match="infant_loss"):
        mp.thanatological_from_rates([0.5, 0.5], [1, 1], infant_loss=90)
    with pytest.warns(mp.MatpopWarning, match="sums to 0.8"):
        mp.thanatological_from_rates([0.4, 0.4], [1, 1])
