import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import Fertility, LifeTable
from tests.support import close, spectral_radius, vectors


@pytest.mark.parametrize("is_open", [True, False])
def test_birth_flow_entries(is_open):
    table = LifeTable.from_qx([0.2, 0.1, 0.3, 0.5 if is_open else 1], [0, 5, 10, 15])
    m, lived, above = np.array([0, 0.2, 0.3, 0.1]) / 2, table.Lx, table.Tx
    model = mp.leslie(table, Fertility(2 * m, table.ages, female_fraction=0.5))
    survival = np.append(lived[1:] / lived[:-1], 0)
    if is_open:
        survival[-2:] = above[-1] / above[-2]
    expected = np.diag(survival[:-1], -1)
    expected[-1, -1] = survival[-1]
    expected[0] = lived[0] / 2 * (m + survival * np.append(m[1:], m[-1]))
    close(model.A, expected)
    close(model.U + model.F + model.C, expected)
    assert (model.step, model.stages) == (5, ("0-4", "5-9", "10-14", "15+" if is_open else "15-19"))


@pytest.mark.parametrize("census", [None, "pre", "post"])
def test_census_design_does_not_change_growth(census):
    for table, rates in (LifeTable.from_qx([0.5, 0.2]), [0, 2]), (LifeTable.from_qx([0.5, 0.2, 0.2]), [0, 2, 2]):
        model = mp.leslie(table, Fertility(rates, births="pulse"), census=census)
        close(model.lambda_, 1.8)
        close(mp.net_reproductive_rate(model), 5)


@given(vectors(st.floats(0.1, 0.9), 5), vectors(st.floats(0.1, 5), 5))
def test_both_pulse_designs_solve_euler_lotka(survival, rates):
    lx, mx = np.append(1, survival.cumprod()), np.append(0, rates)
    for census in "pre", "post":
        model = mp.leslie(LifeTable.from_lx(lx), Fertility(mx, births="pulse"), census=census)
        weights = lx * mx * model.lambda_ ** -np.arange(6.0)
        close(weights.sum(), 1)
        close(mp.generation_time(model), weights @ np.arange(6))


def test_schedules_are_matched_by_age(usa_2010):
    table, grouped = usa_2010
    single = np.concatenate([np.zeros(10), np.repeat(grouped.rates, 5), np.zeros(56)])
    close(mp.leslie(table, grouped).A, mp.leslie(table, Fertility(single, female_fraction=1 / 2.05)).A)


def test_an_abridged_table_takes_its_usual_width(usa_2010):
    table, fertility = usa_2010
    model = mp.leslie(table.regroup([0, 1, *range(5, 115, 5)]), fertility)
    assert (model.step, len(model.stages)) == (5, 23)
    close(model.A, mp.leslie(table, fertility, step=5).A)


@pytest.mark.parametrize("step", [0.5, 2, 3, 5])
def test_any_step_keeps_the_births_of_a_cohort(usa_2010, step):
    table, fertility = usa_2010
    births = table.Lx[10:55] @ np.repeat(fertility.rates, 5) / 2.05
    model = mp.leslie(table, fertility, step=step)
    close(mp.net_reproductive_rate(model), births)
    close(model.r, mp.lotka(table, fertility).r, 0, 1e-5)


def test_fertility_past_the_open_age_lengthens_the_model():
    model = mp.leslie(LifeTable.from_qx([0.5, 0.2]), Fertility([0, 0, 0, 3], births="pulse"))
    close(model.lambda_, (3 * 0.5 * 0.8**2) ** (1 / 3))
    assert model.stages == ("0", "1", "2", "3", "4+")


def test_fertility_past_a_closed_table_is_reported():
    with pytest.warns(mp.MatpopWarning, match="no effect"):
        model = mp.leslie(LifeTable.from_lx([1, 0.5]), Fertility([0, 2, 9], births="pulse"))
    close(model.lambda_, 1)


def test_a_member_equals_the_same_model_built_alone(usa):
    for build in mp.leslie, mp.thanatological:
        stack, alone = build(usa.life_table, usa.fertility), build(usa.life_table.loc[1977], usa.fertility.loc[1977])
        for name in "A", "lambda_", "stable_structure", "reproductive_value":
            close(getattr(stack, name)[27], getattr(alone, name))
            close(getattr(stack.loc[1977], name), getattr(alone, name))
    assert isinstance(alone.lambda_, float)


def test_open_and_closed_tables_share_a_stack():
    tables, births = LifeTable.from_qx([[0.5, 0.2, 0.3], [0.5, 0.2, 1]]), Fertility([0, 1, 2], births="pulse")
    close(mp.leslie(tables, births).A, [mp.leslie(table, births).A for table in tables])
    close(mp.lotka(tables, births).r, mp.leslie(tables, births).r)


def test_a_large_stack_agrees_with_a_dense_solver():
    generator = np.random.default_rng(2)
    model = mp.leslie_from_rates(generator.uniform(0.1, 1, (1500, 8)), generator.uniform(0, 2, (1500, 8)))
    close(model.lambda_, spectral_radius(model.A))
    close(spectral_radius(mp.years_left_dual(model).A), model.lambda_)


def test_from_rates_takes_n_or_n_minus_one_survivals():
    assert mp.leslie_from_rates([0.5], [1, 2]).A.tolist() == [[1, 2], [0.5, 0]]
    assert mp.leslie_from_rates([0.5, 0.25], [1, 2]).A.tolist() == [[1, 2], [0.5, 0.25]]
    assert mp.leslie_from_rates([], [2]).lambda_ == 2


def test_lefkovitch_entries():
    model = mp.lefkovitch([[0.5, 0.8, 0.9]] * 2, [0.5, 0.25, 0], [0, 1, 4], stages="a b c".split(), labels=["x", "y"])
    close(model.loc["y"].U, [[0.25, 0, 0], [0.25, 0.6, 0], [0, 0.2, 0.9]])
    close(model.loc["y"].F[0], [0, 1, 4])


TABLE, PULSE = LifeTable.from_qx([0.5, 0.2, 0.2]), Fertility([0, 1, 0], births="pulse")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mp.leslie(PULSE, TABLE), "table must be a LifeTable"),
        (lambda: mp.leslie(TABLE, None), "it is None"),
        (lambda: mp.leslie(TABLE, Fertility([0, 1]), census="pre"), "flow"),
        (lambda: mp.leslie(TABLE, PULSE, census="before"), "'pre', 'post'"),
        (lambda: mp.leslie(TABLE, PULSE, step=2), "pulse at age 1"),
        (lambda: mp.leslie(TABLE, Fertility([0, 0, 1], births="pulse"), step=0.5), "step must be 1"),
        (lambda: mp.leslie(TABLE, PULSE, step=0), "above 0"),
        (lambda: mp.leslie(TABLE, PULSE, step=1e-9), "longer"),
        (lambda: mp.leslie(TABLE, Fertility([1, 1], births="pulse")), "at age 0"),
        (lambda: mp.leslie(LifeTable.from_mx([1, 1], [15, 20]), PULSE), "starts at age 15"),
        (lambda: mp.leslie_from_rates([1.2], [0, 1]), "survival is 1.2 at position 0"),
        (lambda: mp.leslie_from_rates([0.5], [0, 1, 1]), "give 2 or 3"),
        (lambda: mp.lefkovitch([0.5, 0.5], [0.5, 0.5], [0, 1], stages=["a", "b"]), "in stage 'b'"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(mp.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("table", "rates"), [(LifeTable.from_qx([0.7, 0.1]), [0, 0.6]), (LifeTable.from_mx([0.5, 0.5]), [0.55, 0.55])]
)
def test_a_step_that_is_too_coarse_for_a_flow_is_reported(table, rates):
    with pytest.warns(mp.MatpopWarning, match="shorter step"):
        mp.leslie(table, Fertility(rates))
    close(mp.leslie(table, Fertility(rates), step=0.01).r, mp.lotka(table, Fertility(rates)).r, 0, 3e-3)


def test_a_given_end_stops_births_in_the_open_class():
    table, births = LifeTable.from_mx([0.1] * 3), Fertility([0, 0.5, 0.5], end=3)
    close(mp.net_reproductive_rate(mp.leslie(table, births)), 5 * (np.exp(-0.1) - np.exp(-0.3)))


def test_rounding_never_puts_survival_above_one():
    table = LifeTable.from_mx([0.2, 0.1], [0, 5], ax=[2, 5], open_end=False)
    assert mp.thanatological(table, Fertility([0, 3], [1, 2], births="pulse"), step=1).A.min() == 0
