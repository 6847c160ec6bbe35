import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import matpop as mp
from matpop import Fertility, LifeTable
from tests.support import allowing_missing_values, close, death_rates, transition_to_years_left, vectors


def test_flow_births_fall_in_the_middle_of_their_class():
    table = LifeTable.from_lx([1, 0.9, 0.8, 0.5], [0, 1, 5, 15])
    rates, middles = np.array([0, 0.1, 0.3, 0.05]), np.array([0.5, 3, 10, 20])
    r = brentq(lambda r: table.Lx * rates @ np.exp(-r * middles) - 1, -1, 1, xtol=1e-15)
    solution, weights = mp.lotka(table, Fertility(rates, table.ages)), table.Lx * np.exp(-r * middles)
    close(solution.r, r)
    close(solution.R0, table.Lx @ rates)
    close(solution.generation_time, weights * rates @ middles)
    close(solution.birth_rate, 1 / weights.sum())
    close(solution.stable_structure, weights / weights.sum())


def test_an_open_class_breeds_for_life():
    solution = mp.lotka(LifeTable.from_qx([0.5, 0.2]), Fertility([0, 2], births="pulse"))
    close([solution.r, solution.R0, solution.generation_time], [np.log(1.8), 5, 1.8])
    # With constant rates, r is births less deaths, but for the error of the midpoint rule.
    close(mp.lotka(LifeTable.from_mx([0.02] * 2), Fertility([0.03] * 2)).r, 0.01, 1e-3)
    close(mp.lotka(LifeTable.from_mx([0.02]), Fertility([0.03])).r, 0.01, 1e-3)


def test_a_pulse_at_birth_counts():
    close(mp.lotka(LifeTable.from_lx([1, 0.5]), Fertility([0.5, 2], births="pulse")).r, np.log(2))


def test_no_births_spoil_no_other_member():
    with pytest.warns(mp.MatpopWarning, match="in member 1: nobody lives to have offspring") as caught:
        solution = mp.lotka(LifeTable.from_lx([1, 0.5]), Fertility([[0, 2], [0, 0]], births="pulse"))
    assert len(caught) == 1
    close(solution.r, [0, -np.inf], 0, 1e-15)
    assert solution.to_frame()["problem"].tolist() == ["", "nobody lives to have offspring"]


def test_an_open_class_that_outlasts_births_has_no_stable_structure():
    with pytest.warns(mp.MatpopWarning, match="never settles"):
        solution = mp.lotka(LifeTable.from_qx([0.5, 0.01, 0.01]), Fertility([0, 0.1, 0], births="pulse"))
    close(solution.r, np.log(0.05))
    assert np.isnan(solution.stable_structure).all()


@pytest.mark.parametrize("solver", ["newton", "coale"])
def test_the_years_left_equations_against_their_double_sums(solver):
    table = LifeTable.from_lx([1, 0.9, 0.85, 0.7, 0.4, 0.1], range(0, 30, 5))
    gamma, middles = np.array([0.01, 0.05, 0.1, 0.12, 0.05, 0]), np.arange(2.5, 30, 5)
    lived = transition_to_years_left(np.append(table.Lx[1:] / table.Lx[:-1], 0)) * table.Lx
    r = brentq(lambda r: gamma @ lived @ np.exp(-r * middles) - 1, -1, 1, xtol=1e-15)
    by_left = lived @ np.exp(-r * middles)
    solution = mp.lotka_years_left(table, gamma, solver=solver)
    close(solution.r, r, 1e-11)
    close(solution.generation_time, gamma * by_left @ middles)
    close(solution.growth_per_generation, np.exp(r * (gamma * by_left @ middles)))
    close(solution.R0, (gamma @ lived).sum())
    close(solution.birth_rate, 1 / by_left.sum())
    close(solution.stable_structure, by_left / by_left.sum())
    close(solution.stable_structure @ gamma, solution.birth_rate)


@given(death_rates(), st.data(), st.sampled_from(["flow", "pulse"]))
def test_both_equations_have_one_root_in_stability(rates, data, births):
    table = LifeTable.from_mx(*rates)
    given_rates = data.draw(vectors(st.floats(0.5, 2), len(table.ages))) / table.lx
    fertility = Fertility(given_rates * (table.ages > 0), table.ages, births=births)
    close(
        mp.lotka_years_left(table, mp.years_left_fertility(table, fertility)).r,
        mp.lotka(table, fertility).r,
        1e-9,
        1e-12,
    )


def test_appendix_c_finds_newtons_root_in_more_rounds(usa):
    gamma = mp.years_left_fertility(usa.life_table, usa.fertility)
    newton, coale = (mp.lotka_years_left(usa.life_table, gamma, solver=each) for each in ("newton", "coale"))
    close(newton.r, mp.lotka(usa.life_table, usa.fertility).r, 0, 1e-15)
    close(coale.r, newton.r, 0, 1e-13)
    assert newton.iterations < 8 < coale.iterations


@pytest.mark.parametrize("solver", ["newton", "coale"])
def test_zero_growth_gives_the_stationary_population(usa_2010, solver):
    table = usa_2010[0]
    solution = mp.lotka_years_left(table, np.full(111, 1 / table.ex[0]), solver=solver)
    close(solution.r, 0, 0, 1e-15)
    close(solution.stable_structure, table.Lx / table.ex[0], 1e-10)


@given(vectors(st.floats(0, 30).map(lambda x: x * (x > 1e-6)), 4))
def test_appendix_c_is_right_or_says_that_it_failed(gamma):
    table = LifeTable.from_lx([1, 0.1, 0.05, 0.04])
    with allowing_missing_values():
        newton, coale = (mp.lotka_years_left(table, gamma, solver=each) for each in ("newton", "coale"))
    if "Coale" not in coale.to_frame()["problem"][0]:
        close(coale.r, newton.r, 1e-10, 1e-12)


def test_gamma_must_fit_the_table(usa_2010):
    with pytest.raises(mp.InputError, match="gamma has 5 values, and needs 111"):
        mp.lotka_years_left(usa_2010[0], np.ones(5))
