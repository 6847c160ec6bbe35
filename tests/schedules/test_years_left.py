import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from tests.support import close, death_rates, transition_to_years_left, vectors


def flow_survival(table):
    return np.append(table.Lx[1:-1] / table.Lx[:-2], [table.Tx[-1] / table.Tx[-2]] * 2)


def test_reclassifying_is_the_papers_equation_4(usa_2010):
    table = usa_2010[0]
    counts = np.random.default_rng(1).uniform(0, 1000, 111)
    close(mp.to_years_left(counts, table), transition_to_years_left(flow_survival(table)) @ counts, 1e-10)


@given(death_rates(), st.data())
def test_reclassifying_keeps_totals_on_any_grid(rates, data):
    counts = data.draw(vectors(st.floats(0, 1e6), len(rates[0])))
    result = mp.to_years_left(counts, mp.LifeTable.from_mx(*rates))
    close(result.sum(), counts.sum(), 1e-12, 1e-300)
    assert result.min() >= 0


def test_counts_at_ages_that_nobody_reaches_are_kept():
    table = mp.LifeTable.from_lx([1, 0.5, 0, 0], ax=0.5)
    close(mp.to_years_left([3, 0, 5, 7], table), [2 + 5 + 7, 1, 0, 0])


def test_brouard_carey_equality(usa):
    close(mp.to_years_left(usa.life_table.Lx, usa.life_table), usa.life_table.Lx, 1e-10)


def test_a_population_is_matched_by_age_and_label(usa):
    table = usa.life_table.loc[2000]
    grouped = mp.Population([np.add.reduceat(table.Lx, range(0, 90, 5))] * 2, range(0, 90, 5), labels=[1800, 2000])
    close(mp.to_years_left(grouped, usa.life_table), [table.Lx], 1e-10)


def test_wrong_counts():
    table = mp.LifeTable.from_mx([0.1, 0.2, 0.3])
    with pytest.raises(mp.InputError, match="2 values, and there are 3 age classes"):
        mp.to_years_left([1, 2], table)
    with pytest.raises(mp.InputError, match="-2 at age 1"):
        mp.to_years_left([1, -2, 1], table)


def test_fertility_by_years_left_is_births_over_exposures(usa_2010):
    table, fertility = usa_2010
    rates = np.concatenate([np.zeros(10), np.repeat(fertility.rates, 5) / 2.05, np.zeros(56)])
    to_left = transition_to_years_left(flow_survival(table))
    observed = np.linspace(1000, 1, 111)
    expected = to_left @ (rates * observed) / (to_left @ observed)
    close(mp.years_left_fertility(table, fertility, population=observed), expected, 1e-10)
