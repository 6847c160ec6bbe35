"""Ecologists' tables: totals of offspring, survival before the first row, uneven pulses and uneven last ages."""

import ast
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import matpop as mp

CASES = Path(__file__).parent / "cases"


def read(text, **options):
    return mp.read_schedules(io.StringIO(text.replace(" / ", "\n")), **options)


def r0(found):
    return mp.lotka(found.life_table, found.fertility).R0


def leslie(found, **options):
    return mp.leslie(found.life_table, found.fertility, **options)


def euler_root(ages, lx, mx):
    return brentq(lambda r: np.sum(np.multiply(lx, mx) * np.exp(-r * np.asarray(ages))) - 1, -1, 5, xtol=1e-14)


def suggested_columns(message):
    return [ast.literal_eval(each) for each in re.findall(r"columns=(\{.*?\})", str(message))]


def test_offspring_that_may_be_totals_are_asked_about():
    with pytest.raises(mp.InputError, match="totals") as error:
        mp.read_schedules(CASES / "offspring_totals.csv")
    answers = [mp.read_schedules(CASES / "offspring_totals.csv", columns=c) for c in suggested_columns(error.value)]
    assert [r0(each) for each in answers] == pytest.approx([1, 30.5])


def test_offspring_of_one_parent_are_not_asked_about():
    assert r0(read("Age,Nx,Offspring / 0,100,0 / 1,50,1 / 2,20,2")) == pytest.approx(0.9)


def test_fractions_that_look_like_totals_are_read_with_a_warning():
    with pytest.warns(mp.MatpopWarning, match="totals"):
        assert r0(read("Age,Nx,Offspring / 0,100,0 / 1,50,40.5 / 2,20,50")) == pytest.approx(30.25)


@pytest.mark.parametrize("births", ["pulse", "flow"])
@pytest.mark.parametrize(
    "text",
    [
        "x,Nx,young / 0,100,0 / 2,50,40 / 4,20,50 / 6,5,30",
        "x,Nx,lx,young / 0,100,1,0 / 2,50,.5,40 / 4,20,.2,50 / 6,5,.05,30",
        "x,lx,young / 0,100,0 / 2,50,40 / 4,20,50 / 6,5,30",
    ],
)
def test_totals_give_the_offspring_of_the_cohort(text, births):
    assert r0(read(text, columns={"young": "offspring_totals"}, births=births)) == pytest.approx(1.2)


def test_totals_need_parents():
    with pytest.raises(mp.InputError, match="no column counts their parents"):
        read("x,lx,young / 0,1,0 / 1,.5,40", columns={"young": "offspring_totals"})
    with pytest.raises(mp.InputError, match=r"line 4.*no parents"):
        read("x,Nx,young / 0,9,0 / 1,5,4 / 2,0,3", columns={"young": "offspring_totals"})


@pytest.mark.parametrize("census", ["pre", "post"])
def test_lx_below_one_after_birth_is_survival_from_birth(census):
    model = leslie(mp.read_schedules(CASES / "first_row_after_birth.csv", time_unit="month"), census=census)
    assert (model.r, model.step, model.time_unit) == (pytest.approx(0.072176, abs=5e-7), 6, "month")


def test_each_member_has_its_own_survival_from_birth():
    found = read("site,x,lx,fecundity / a,1,.5,1 / a,2,.2,2 / b,1,.8,1 / b,2,.4,2 / b,3,.1,1")
    assert r0(found) == pytest.approx([0.9, 1.7])


def test_members_may_start_at_different_ages():
    found = read("site,x,lx,fecundity / a,0,1,0 / a,1,.5,1 / a,2,.2,2 / a,3,.1,1 / b,2,.25,2 / b,3,.1,1")
    assert found.life_table.loc["b"].lx == pytest.approx([1, 0.5, 0.25, 0.1])
    assert r0(found) == pytest.approx([1, 0.6])


def test_members_keep_their_own_open_classes():
    rows = ["a,0,100000,9.970", "a,5+,60123,10.123", "b,0,100000,11.233", "b,5,80123,8.473", "b,10+,48123,7.512"]
    table = read(" / ".join(["site,age,lx,ex", *rows])).life_table
    assert table.ex[:, :2] == pytest.approx(np.array([[9.970, 10.123], [11.233, 8.473]]), abs=2e-3)


def test_a_table_of_adults_without_births_keeps_its_first_age():
    assert read("x,lx / 60,.8 / 61,.6 / 62,.1").life_table.ages[0] == 60


@pytest.mark.parametrize("column", ["lx / 1,200,1 / 2,100,3", "px / 1,.5,1 / 2,0,3", "qx / 1,.5,1 / 2,1,3"])
def test_first_survival_starts_any_table_at_birth(column):
    text = "x," + column.replace(" /", ",fecundity /", 1)
    with pytest.raises(mp.InputError, match="first_survival=1"):
        leslie(read(text))
    for share in 1, 0.3:
        expected = euler_root([1, 2], [share, share / 2], [1, 3])
        assert leslie(read(text, first_survival=share)).r == pytest.approx(expected)


@pytest.mark.parametrize("share", [0, 1.5, -1, "half", float("nan")])
def test_first_survival_is_a_share(share):
    with pytest.raises(mp.InputError, match="first_survival"):
        mp.read_schedules(CASES / "lx_below_one.csv", first_survival=share)


def test_lx_below_one_at_birth_has_an_option_for_each_reading():
    path = CASES / "lx_below_one.csv"
    with pytest.warns(mp.MatpopWarning, match="rescaled") as caught:
        assert r0(mp.read_schedules(path)) == pytest.approx(1.6)
    shares = map(float, re.findall(r"first_survival=([\d.]+)", str(caught[0].message)))
    assert [r0(mp.read_schedules(path, first_survival=each)) for each in shares] == pytest.approx([1.6, 0.8])


def test_losses_at_birth_scale_the_time_lived():
    whole, halved = (mp.read_schedules(CASES / "lx_below_one.csv", first_survival=s).life_table for s in (1, 0.5))
    assert halved.Lx == pytest.approx(whole.Lx / 2)
    assert halved.lx == pytest.approx([1, 0.4, 0.2])


@pytest.mark.parametrize("census", ["pre", "post"])
def test_uneven_pulses(census):
    found = mp.read_schedules(CASES / "uneven_pulses.csv")
    assert leslie(found, census=census).r == pytest.approx(0.285643, abs=5e-7)
    with pytest.raises(mp.InputError, match=r"step=1\.0"):
        leslie(found, step=4)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 9), min_size=2, max_size=5), st.sampled_from([0.1, 0.25, 1, 7]))
def test_pulses_at_any_ages_solve_eulers_equation(gaps, unit):
    ages = unit * np.cumsum([0, *gaps])
    lx, mx = 0.8 ** np.arange(len(ages)), np.append(0, np.full(len(gaps), 0.7))
    model = mp.leslie(mp.LifeTable.from_lx(lx, ages), mp.Fertility(mx, ages, births="pulse"))
    assert model.r == pytest.approx(euler_root(ages, lx, mx), abs=1e-9)


def test_endless_pulses_off_their_own_step_suggest_no_step():
    table, births = mp.LifeTable.from_qx([0.2] * 3, [0, 3, 7]), mp.Fertility([0, 1, 1], [0, 3, 7], births="pulse")
    with pytest.raises(mp.InputError, match="no matrix holds both"):
        mp.leslie(table, births)
    assert np.isfinite(mp.lotka(table, births).r)


def test_a_table_of_named_stages_is_a_schedule():
    with pytest.raises(mp.InputError, match="stages") as error:
        mp.read_schedules(CASES / "square_life_table.csv")
    found = mp.read_schedules(CASES / "square_life_table.csv", columns=suggested_columns(error.value)[0])
    assert (r0(found), leslie(found).lambda_) == pytest.approx((2, 2**0.5))


def test_a_season_marked_na_is_bridged_and_a_blank_is_not():
    text = "x,fecundity / 0,0 / 1,1 / 2,{} / 3,3 / 4,1"
    with pytest.warns(mp.MatpopWarning, match="NA at age 2"):
        assert read(text.format("NA")).fertility.rates.tolist() == [0, 1, 2, 3, 1]
    with pytest.raises(mp.InputError, match="missing"):
        read(text.format(""))


def test_sx_may_count_survivors():
    assert r0(read("x,S(x),b(x) / 0,200,0 / 1,50,2 / 2,20,5 / 3,0,0")) == pytest.approx(1)
    text = "x,S(x),b(x) / 0,1,0 / 1,.5,1 / 2,.2,5 / 3,0,0"
    with pytest.warns(mp.MatpopWarning, match="falls from 1") as caught:
        read(text)
    answers = [r0(read(text, columns=each)) for each in suggested_columns(caught[0].message)]
    assert answers == pytest.approx([3.5, 1.5])


@pytest.mark.parametrize(
    ("column", "short", "long"),
    [
        ("lx", [1, 0.6, 0.3, 0.1], [1, 0.9, 0.7, 0.4, 0.2, 0.1]),
        ("qx", [0.4, 0.5, 0.6, 1], [0.1, 0.2, 0.3, 0.4, 0.5, 1]),
        ("qx", [0.8, 0.8, 0.9, 0.5], [0.1, 0.2, 0.3, 0.4, 0.5, 1]),
        ("px", [0.2, 0.2, 0.1, 0.5], [0.9, 0.8, 0.7, 0.6, 0.5, 0.4]),
        ("px", [0.6, 0.5, 0.4, ""], [0.9, 0.8, 0.7, 0.6, 0.5, ""]),
    ],
)
@pytest.mark.parametrize("births", ["pulse", "flow"])
@pytest.mark.filterwarnings("ignore:.*rows stop early")
def test_members_with_different_last_ages_are_as_they_are_alone(column, short, long, births):
    members = {"ant": long, "bee": short, "cod": long}
    rows = [f"{name},{2 * at},{value},{at}" for name, values in members.items() for at, value in enumerate(values)]
    text = " / ".join([f"species,age,{column},fecundity", *rows])
    stack = read(text, births=births)
    together = mp.measures.compute(stack.life_table, stack.fertility)
    for row, name in enumerate(members):
        alone = read(text, births=births, where={"species": name})
        measures = mp.measures.compute(alone.life_table, alone.fertility).drop(columns="problem").iloc[0]
        assert together.loc[name, measures.index].tolist() == pytest.approx(measures.tolist(), nan_ok=True)
        assert r0(stack)[row] == pytest.approx(r0(alone))
        if births == "pulse":
            assert leslie(stack).r[row] == pytest.approx(leslie(alone).r)


def test_carrying_a_member_on_is_warned_of():
    with pytest.warns(mp.MatpopWarning, match="rows stop early in .?b"):
        read("site,x,qx / a,0,.1 / a,1,.5 / a,2,1 / b,0,.1 / b,1,.5")


def test_ages_reached_during_the_year_are_centred():
    title = "Period fertility rates by calendar year, age reached during the year (ARDY) and birth cohort"
    rates = {20: 0.1, 21: 0.2, 22: 0.1}
    rows = [f"{year} {age} {year - age} {rate}" for year in (2000, 2001) for age, rate in rates.items()]
    fertility = read("\n".join([title, "Last modified: 01/01/2020", "Year ARDY Cohort ASFR", *rows])).fertility
    assert fertility.labels.tolist() == [2000, 2001]
    assert fertility.ages.tolist() == [19.5, 20.5, 21.5]
    assert fertility.total == pytest.approx([0.4, 0.4])
    assert mp.measures.fertility_peak(fertility) == pytest.approx([21, 21])


def test_primates(data):
    path = data / "wild" / "primates_2016.csv"
    fertility, rows = mp.read_schedules(path).fertility, pd.read_csv(path)
    assert fertility.loc["Muriqui"].total == pytest.approx(8.892, abs=5e-4)
    totals = (rows.Offspring / rows.Breeding_females).groupby(rows.Species).sum()
    assert fertility.total == pytest.approx(totals[fertility.labels].to_numpy())


def test_cod(data):
    path = data / "wild" / "atlantic_cod.xlsx"
    with pytest.raises(mp.InputError, match="first_survival=1"):
        leslie(mp.read_schedules(path))
    found = mp.read_schedules(path, first_survival=1)
    lx = np.cumprod([1, 0.1, 0.5, *[0.82] * 17])
    assert leslie(found).r == pytest.approx(euler_root(np.arange(1, 21), lx, found.fertility.rates))


def test_course_table(data):
    assert r0(mp.read_schedules(data / "wild" / "course_life_table.csv")) == pytest.approx(1.28886, abs=5e-6)


@pytest.mark.parametrize(
    "sheet", ["Capreolus capreolus", "Ceratitis capitata", "Agave marmorata", "Cryptantha flava", "Accipiter nisus"]
)
def test_species_of_jones(data, sheet):
    path = data / "wild" / "jones_2014.xls"
    rows = pd.read_excel(path, sheet_name=sheet, header=1, engine="calamine")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        found = mp.read_schedules(path, sheet=sheet)
    rates = rows["noffspring"] / rows["Nx"] if "noffspring" in rows else rows["fert.mx"].interpolate()
    assert found.fertility.rates == pytest.approx(rates.to_numpy())
    names = ["life_expectancy", "mortality_shape", "fertility_pace", "fertility_shape"]
    assert np.isfinite(mp.measures.compute(found.life_table, found.fertility, names)[names]).all(axis=None)
