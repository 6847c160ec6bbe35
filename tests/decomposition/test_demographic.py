import numpy as np
import pytest

import matpop as mp
from matpop import Fertility, LifeTable, measures
from tests.support import close


def test_the_bean_beetles_of_table_2():
    males, females = mp.laws.Logistic(1.5315e-4, 2.2252, 0.5751), mp.laws.Logistic(0.2649e-4, 2.9397, 0.4047)
    result = mp.decompose_law(males, females, steps=100)
    close([result.before, result.after, *result.contributions.values()], [14.637, 24.114, 3.798, 0.480, 5.199], 0, 5e-4)
    close(100 * result.error, -0.0006, 0, 5e-5)


def test_sweden_in_table_1(sweden):
    periods = [range(first, first + 5) for first in range(1923, 2000, 5)]
    tables = LifeTable.from_mx([sweden.life_table.loc[list(years)].mx.mean(axis=0) for years in periods])
    births = Fertility(
        [sweden.fertility.loc[list(years)].rates.mean(axis=0) for years in periods],
        sweden.fertility.ages,
        female_fraction=0.4854,
    )
    early, late = (mp.decompose_r(tables[part], births[part], steps=4) for part in (slice(6), slice(5, None)))
    found = 100 * np.array(
        [early.before, early.after, late.after, *early.contributions.sum(), *late.contributions.sum()]
    )
    close(found, [-0.118, 0.271, -0.962, 0.347, 0.041, 0.107, -1.339], 0, 0.03)
    close(found, [-0.130, 0.263, -0.941, 0.358, 0.036, 0.108, -1.312], 0, 1e-3)


def test_r_against_the_same_decomposition_made_by_hand():
    mx, births = (
        np.array([[0.3, 0.1, 0, 0.2, 0.5], [0.1, 0.1, 0.05, 0.1, 0.4]]),
        np.array([[0, 0.9, 0.5], [0.3, 0.4, 0.5]]),
    )
    by_hand = mp.decompose(
        lambda m, f: mp.lotka(LifeTable.from_mx(m), Fertility(f, [1, 2, 3])).r,
        *({"m": m, "f": f} for m, f in zip(mx, births, strict=True)),
        steps=3,
        transform={"m": ["log", "log", None, "log", "log"]},
    )
    result = mp.decompose_r([LifeTable.from_mx(each) for each in mx], Fertility(births, [1, 2, 3]), steps=3)
    close(result.contributions["mortality"], by_hand.contributions["m"], 1e-10, 1e-15)
    close(result.contributions["fertility"], [0, *by_hand.contributions["f"], 0], 1e-10)


def test_r_adds_up_to_its_real_change_with_ax_and_the_sex_ratio(usa):
    tables = usa.life_table.loc[[1950, 2000]]
    births = Fertility(usa.fertility.loc[[1950, 2000]].rates, usa.fertility.ages, female_fraction=[0.49, 0.45])
    result = mp.decompose_r(tables, births, method="quadrature")
    close([result.total, result.contributions.to_numpy().sum()], np.diff(mp.lotka(tables, births).r)[0], 1e-10)
    assert not mp.decompose_r(tables[0], births).contributions["mortality"].any()


def test_life_expectancy_by_quadrature_adds_up_to_its_change(usa):
    result = mp.decompose_measure("life_expectancy", usa.life_table[0], usa.life_table[-1], method="quadrature")
    close(result.contributions.sum(), usa.life_table.ex[-1, 0] - usa.life_table.ex[0, 0], 0, 1e-10)


def test_stepwise_life_expectancy_is_arriagas_decomposition(usa):
    old, new = usa.life_table[0], usa.life_table[-1]
    result = mp.decompose_measure("life_expectancy", old, new, method="stepwise", direction="down")
    close(result.contributions, -np.diff(old.lx * (new.ex - old.ex), append=0), 1e-9, 1e-12)


@pytest.mark.parametrize("name", [*measures.available(), "plugin"])
def test_every_measure_can_be_decomposed(usa, name):
    measures.register(of="life_table", kind="shape", name="plugin")(lambda table: table.lx[5])
    is_of_mortality = measures.available()[name].of == "life_table"
    stack = (usa.life_table.regroup(range(0, 100, 5)) if is_of_mortality else usa.fertility).loc[[1950, 1980, 2020]]
    result = mp.decompose_measure(name, stack, method="stepwise")
    values = measures.compute(*((stack, None) if is_of_mortality else (None, stack)), name)[name].to_numpy()
    close(result.cumulative().sum(axis=1), values - values[0], 1e-9, 1e-12)
    assert result.contributions.index.tolist() == stack.ages.tolist()


def test_zero_rates_closed_tables_and_later_ages():
    old, new = LifeTable.from_lx([1, 1, 0.5, 0.1, 0]), LifeTable.from_lx([1, 0.9, 0.6, 0.3, 0.1])
    for transform in None, "log":
        result = mp.decompose_measure(
            "life_expectancy", old, new, method="quadrature", transform=transform, tolerance=1e-8
        )
        close(result.contributions.sum(), (new.Tx - old.Tx)[0], 1e-8)
    assert mp.decompose_measure("gini", old, new, age=1, steps=100).contributions[0] == 0


def test_bad_input(usa):
    table, births = usa.life_table[0], usa.fertility[0]
    for call, message in [
        (lambda: mp.decompose_r(table, births), "two or more"),
        (lambda: mp.decompose_r(table, [births, Fertility(0 * births.rates, births.ages)]), "-inf for 1"),
        (lambda: mp.decompose_measure("aum", table, table.regroup([0, 5])), "different age classes"),
        (lambda: mp.decompose_measure("aum", births, births), "must be a LifeTable"),
        (lambda: mp.decompose_measure("aum", usa.life_table, table), "Choose a member"),
        (lambda: mp.decompose_measure("fertility_pace", Fertility([[0, 0], [0, 1]])), "0 at every age"),
        (lambda: mp.decompose_law(mp.laws.Gompertz(1, 1), mp.laws.Kannisto(1, 1)), "must be a Gompertz"),
    ]:
        with pytest.raises(mp.InputError, match=message):
            call()


def test_the_pictures_show_the_results(usa):
    result = mp.decompose_r(usa.life_table[::30], usa.fertility, steps=2)
    close(sum(bar.get_height() for bar in mp.plot.contributions(result).patches), result.contributions.to_numpy().sum())
    _, observed, mortality, fertility = (
        np.array(line.get_ydata()) for line in mp.plot.cumulative_effects(result).lines
    )
    close(observed, mp.lotka(usa.life_table[::30], usa.fertility).r)
    close(mortality + fertility - result.before, observed, 0, 1e-4)
    assert len(mp.plot.contributions(mp.decompose(sum, [0, 0], [1, 2])).patches) == 2


def test_contributions_that_do_not_add_up_give_a_warning():
    with pytest.warns(mp.MatpopWarning, match="add up to 0.45.* change is 1.45.*stepwise"):
        mp.decompose_measure("fertility_pace", Fertility([0, 0, 0, 3, 2, 1]), Fertility([0, 0.5, 2, 3, 2, 1]))


def test_labelled_schedules_in_a_list_are_matched_by_label(usa):
    tables = [usa.life_table.loc[1950], usa.life_table.loc[2000]]
    rates = mp.lotka(usa.life_table.loc[[1950, 2000]], usa.fertility).r
    close(mp.decompose_r(tables, usa.fertility.loc[[2000, 1950]], steps=4).total, rates[1] - rates[0])
