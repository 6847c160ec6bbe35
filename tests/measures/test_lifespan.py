import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import matpop as mp
from matpop import LifeTable, measures
from tests.support import REFERENCE, close, death_rates

CASES = json.loads((REFERENCE / "lifespan.json").read_text())


@pytest.mark.parametrize("case", ["abridged", "zero_and_tiny_rates", "usa_females_2019"])
def test_against_high_precision_quadrature(case, usa):
    given_rates = "ages" in CASES[case]
    table = (
        LifeTable.from_mx(CASES[case]["mx"], CASES[case]["ages"])
        if given_rates
        else LifeTable.from_mx(usa.life_table.loc[2019].mx)
    )
    for age, expected in CASES[case]["at_age"].items():
        for name, value in expected.items():
            close(getattr(measures, name)(table, float(age)), value, 1e-10)


def test_against_the_routines_of_the_aum_paper(sweden):
    expected = pd.read_csv(REFERENCE / "aum_sweden_females.csv", index_col=["year", "age"])
    years = expected.index.unique("year")
    tables = LifeTable.from_mx(sweden.life_table.loc[years].mx, labels=years)
    found = measures.compute(tables, names=expected.columns, age=tables.ages)
    close(found.loc[expected.index, expected.columns].to_numpy(), expected.to_numpy(), 1e-8)


def test_aum_is_within_its_bounds_at_every_swedish_age(sweden, data):
    with pytest.warns(mp.MatpopWarning, match="top ages"):
        raw = [mp.read_schedules(data / "hmd/SWE.Mx_1x1.txt", sex=sex).life_table for sex in ("female", "male")]
    assert len(sweden.life_table) == 270
    for tables in sweden.life_table, *raw:
        # The ratio itself, since aum() trims the rounding above 1.
        ratio = measures.edagger(tables, tables.ages) / measures.lifespan_sd(tables, tables.ages)
        assert 0 < ratio.min() <= ratio.max() < 1 + 1e-12
        close(measures.aum(tables, tables.ages), ratio)


@pytest.mark.parametrize(
    "table", [LifeTable.from_mx([np.log(2)] * 6), LifeTable.from_lx(0.5 ** np.arange(6), open_end=True)]
)
def test_a_truncated_constant_hazard(table):
    ages = np.array([0, 1, 2.5, 5])
    for name, value in {"keyfitz_entropy": 1, "lifespan_cv": 1, "aum": 1, "gini": 0.5}.items():
        close(getattr(measures, name)(table, ages), value)
    close(measures.median_age_at_death(table, ages), ages + 1)
    close(measures.unit_hazard_age(table, ages), ages + 1 / np.log(2))
    close(measures.age_at_death_quantile(table, 0.875, ages), ages + 3)
    close(measures.modal_age_at_death(table, ages), ages)


def test_a_table_with_ax_is_the_curve_through_its_lx():
    table = LifeTable.from_lx([1, 0.7, 0.6, 0.2], [0, 1, 5, 10], ax=[0.1, 1, 4, 2])

    def survival(x):
        return np.exp(np.interp(x, table.ages, np.log(table.lx)) - max(x - 10, 0) / 2)

    def integral(function):
        return quad(
            lambda t: function(t, survival(3 + t) / survival(3)), 0, 200, points=[2, 7], epsrel=1e-13, limit=200
        )[0]

    mean = integral(lambda t, s: s)
    close(measures.edagger(table, 3), integral(lambda t, s: -s * np.log(s)), 1e-10)
    close(measures.lifespan_sd(table, 3), np.sqrt(integral(lambda t, s: 2 * t * s) - mean**2), 1e-10)
    close(measures.gini(table, 3), 1 - integral(lambda t, s: s * s) / mean, 1e-10)
    close(measures.life_expectancy(table, table.ages), table.ex)


@given(death_rates())
def test_the_identities(rates):
    table = LifeTable.from_mx(*rates)
    frame = measures.compute(table, age=table.ages)
    close(frame["keyfitz_entropy"], frame["aum"] * frame["lifespan_cv"])
    assert ((frame["edagger"] > 0) & (frame["edagger"] <= frame["lifespan_sd"] * (1 + 1e-12))).all()


@given(death_rates(), st.sampled_from([0.25, 8, 512]))
def test_pace_scales_with_time_and_shape_does_not(rates, factor):
    mx, ages = rates
    slow, fast = (
        measures.compute(LifeTable.from_mx(mx / each, ages * each), mp.Fertility(births * (mx + ages), ages * each))
        for each, births in ((factor, 7), (1, 1))
    )
    for name, measure in measures.available().items():
        if measure.kind != "level":
            close(slow[name], fast[name] * factor ** {"time": 1, "time²": 2, "": 0}[measure.unit], 1e-9, 1e-12)


def test_the_modal_age_of_a_gompertz_law():
    table = mp.laws.Gompertz(2e-5, 0.1).life_table(range(121))
    close(measures.modal_age_at_death(table, [0, 60, 100]), [np.log(0.1 / 2e-5) / 0.1] * 2 + [100], 0, 0.02)


def test_the_modal_age_leaves_infant_deaths_aside(usa):
    table = usa.life_table.loc[1950]
    close(measures.modal_age_at_death(table), 10 + table.dx[10:].argmax() + 0.5, 0, 0.5)
    assert measures.modal_age_at_death(mp.laws.Siler(0.5, 1, 0.005, 1e-4, 0.09).life_table(range(111))) > 60


def test_a_stack_gives_a_row_for_each_member_and_a_column_for_each_age(usa):
    for name, measure in measures.available().items():
        if measure.of == "life_table" and name != "mortality_shape":
            function = getattr(measures, name)
            close(
                function(usa.life_table, [65, 0.5, 65])[7], [function(usa.life_table[7], age) for age in (65, 0.5, 65)]
            )
            assert isinstance(function(usa.life_table[7]), float)


@pytest.mark.parametrize("age", [-1, 111, np.nan, [0, 500], [[0]], "old"])
def test_an_age_outside_the_table(usa, age):
    with pytest.raises(mp.InputError, match="age"):
        measures.aum(usa.life_table, age)


def test_an_age_that_nobody_reaches():
    tables = LifeTable.from_lx([[1, 0.5, 0], [1, 0.5, 0.2]])
    with pytest.warns(mp.MatpopWarning, match="in member 0: nobody lives"):
        close(measures.gini(tables, 2), [np.nan, 0.5])
    assert measures.compute(tables, names="gini", age=[1, 2])["problem"].tolist() == [
        "",
        "nobody lives to that age",
        "",
        "",
    ]


def test_the_change_in_aum_is_that_of_its_parts(usa):
    tables = usa.life_table
    change = measures.aum_change(tables, age=65)
    close(change.aum, np.diff(np.log(measures.aum(tables, 65))), 0, 1e-14)
    close(change.edagger, np.diff(np.log(measures.edagger(tables, 65))), 0, 1e-14)
    close(
        change.to_frame().loc[1951, "lifespan_sd"],
        measures.aum_change(tables[0], tables[1], age=65).lifespan_sd,
        0,
        1e-14,
    )
    with pytest.raises(mp.InputError, match="two life tables"):
        measures.aum_change(tables[0])


def test_a_mode_inside_the_open_class_is_not_seen(usa):
    with pytest.warns(mp.MatpopWarning, match="still rising"):
        assert np.isnan(measures.modal_age_at_death(usa.life_table.loc[2019].regroup(range(86))))
