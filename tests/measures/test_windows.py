"""Pace and shape of models, and the ages over which they are taken."""

import io
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import measures
from tests.kinds import BIRTHS, SURVIVAL, kind, pulse
from tests.support import allowing_missing_values, close, sometimes_zero, stage_parts, vectors

OF_FERTILITY = ["fertility_onset", "fertility_end", "total_fertility", "fertility_pace", "fertility_shape"]


def exact_measures(rates):
    """Those of OF_FERTILITY, in fractions, for classes of width 1."""
    ages = [age for age, rate in enumerate(rates) if rate > 0]
    first, last, total = ages[0], ages[-1] + 1, sum(map(Fraction, rates))
    pace = sum(Fraction(rates[age]) * (age + Fraction(1, 2) - first) for age in ages) / total
    shape = Fraction(1, 2) - pace / (last - first) if last - first > 1 else np.nan
    return [float(each) for each in (first, last, total, pace, shape)]


def fertility_by_age(survival, births, start):
    """Offspring of each survivor, for as long as any of a finite life are left."""
    rates = []
    while start.any():
        rates.append(births.sum(axis=0) @ start / start.sum())
        start = survival @ (start / start.sum())
    return rates


def test_a_finite_life_is_not_cut():
    found = measures.compute(mp.leslie_from_rates([0.5, 0.1, 0.1, 0.1], [0, 10, 8, 4, 1])).iloc[0]
    close(found[["fertility_end", "total_fertility", "fertility_shape"]].astype(float), [5, 23, 0.168], 3e-3)


@given(
    st.integers(2, 40).flatmap(
        lambda n: st.tuples(vectors(st.floats(0.001, 1), n - 1), vectors(sometimes_zero(0.1, 9), n))
    )
)
def test_a_finite_life_has_the_measures_of_its_whole_schedule(rates):
    rates[1][-1] += 0.5
    close(measures.compute(mp.leslie_from_rates(*rates))[OF_FERTILITY].iloc[0], exact_measures(rates[1]), 1e-9, 1e-12)


def test_a_window_of_one_class_has_no_shape():
    model = mp.MatrixModel.from_parts([[0, 0], [0.005, 0.9]], [[0, 30], [0, 0]])
    found = measures.compute(model, names="mortality_shape").iloc[0]
    assert np.isnan(found["mortality_shape"])
    assert "two or more age classes" in found["problem"]
    with pytest.warns(mp.MatpopWarning, match="flat by construction"):
        adults = measures.compute(model, since="maturity").iloc[0]
    close(
        adults[["mortality_shape", "maturity_age", "mortality_stop"]].astype(float),
        [0, 1, np.log(0.01) / np.log(0.9)],
        1e-9,
        1e-12,
    )


@given(vectors(st.floats(0.001, 0.99), 4))
def test_a_shape_exists_just_where_one_percent_outlive_two_classes(chances):
    survivors = np.append(1, chances.cumprod())
    found = measures.compute(mp.LifeTable.from_lx(survivors), names="mortality_shape")["mortality_shape"]
    assert np.isfinite(found[0]) == (survivors[2] >= 0.01 * (1 - 1e-9))


@given(stage_parts())
def test_from_maturity_a_cohort_is_the_mix_that_first_breeds(parts):
    survival, births = parts
    births[:, 0] = 0
    young, adults, steps = np.eye(len(births))[0], 0.0, 0.0
    for step in range(800):
        arriving = young * births.any(axis=0)
        young, adults, steps = survival @ (young - arriving), adults + arriving, steps + step * arriving.sum()
    model = mp.MatrixModel.from_parts(survival, births, step=2)
    with allowing_missing_values():
        found = measures.compute(model, start=0, since="maturity").iloc[0]
        if not adults.any():
            assert found["problem"] == "nobody lives to breed"
            return
        expected = measures.compute(model, start=adults, share_left=0.01).iloc[0]
    names = list(measures.available())
    close(found[names].astype(float), expected[names].astype(float), 1e-7, 1e-9)
    close(found["maturity_age"], 2 * steps / adults.sum(), 1e-9)


@pytest.mark.parametrize("census", ["pre", "post"])
def test_a_leslie_model_and_its_schedules_agree_from_maturity(census):
    ours, theirs = (
        measures.compute(*each, since="maturity") for each in ([mp.leslie(*pulse(1), census=census)], pulse(1))
    )
    close(ours[theirs.columns[:-1]], theirs.iloc[:, :-1], 1e-9, 1e-12)
    close(theirs[["maturity_age", "life_expectancy", "fertility_end"]].iloc[0], [2, pulse(1)[0].ex[2], 3])


def test_a_window_that_is_mostly_plateau_says_so():
    slow = mp.lefkovitch([0.9, 0.95, 0.99], [0.5, 0.5], [0, 0.1, 0.2])
    with pytest.warns(mp.MatpopWarning, match="since='maturity' and until='quasi-stationary'") as caught:
        found = measures.compute([slow, mp.datasets.usa_1966()], since="birth")
    assert len(caught) == 1
    assert ["flat by construction" in each for each in found["problem"]] == [True, False]
    close(found["quasi_stationary_age"][0], mp.age_from_stage(slow).quasi_stationary_age)
    usual = measures.compute(slow, since="maturity", until="quasi-stationary").iloc[0]
    assert usual["mortality_stop"] == usual["fertility_stop"] == usual["quasi_stationary_age"] < 10
    adults = mp.age_from_stage(slow, 1)
    close(usual["mortality_shape"], measures.mortality_shape(adults.life_table, stop=usual["mortality_stop"]))
    close(usual["fertility_shape"], measures.fertility_shape(adults.fertility, stop=usual["fertility_stop"]))


def test_one_span_for_all(usa):
    found = measures.compute(usa.life_table, usa.fertility, since=10, until=60)
    wide = mp.Fertility(np.pad(usa.fertility.rates, ((0, 0), (0, 1))), range(10, 60, 5))
    close(found["fertility_shape"], measures.fertility_shape(wide, 10, 60))
    close(found["mortality_shape"], measures.mortality_shape(usa.life_table, 10, 60))
    close(found["life_expectancy"], usa.life_table.ex[:, 10])


def test_a_plugin_with_start_and_stop_gets_the_window(usa):
    measures.register(of="life_table", kind="pace", name="span")(lambda table, start=0, stop=1: stop - start)
    found = measures.compute(usa.life_table[:3], names="span", share_left=0.5)
    close(found["span"], measures.median_age_at_death(usa.life_table[:3]))


def test_the_path_of_pace_and_shape_has_no_branches(usa):
    for source in usa.fertility, mp.leslie(usa.life_table, usa.fertility):
        ax = mp.plot.pace_shape(source, shape="fertility_shape")
        pace, shape = np.array(ax.collections[0].get_offsets()).T
        close(pace, (usa.fertility.rates @ np.arange(2.5, 45, 5)) / usa.fertility.rates.sum(axis=1), 1e-9)
        close(shape, 0.5 - pace / 45)
        assert ax.get_title("left") == "All measured from age 10 to age 55"


def test_clones_may_be_left_out():
    with allowing_missing_values():
        without = measures.compute(kind("with clones"), clones=False)
        assert without.equals(measures.compute(mp.MatrixModel.from_parts(SURVIVAL, BIRTHS)))
        assert measures.compute(kind("with clones"))["total_fertility"][0] != without["total_fertility"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "adult"}, "'birth', 'maturity'"),
        ({"since": 3, "until": 2}, "later than since"),
        ({"since": "maturity", "age": 1}, "give one"),
        ({"until": "quasi-stationary"}, "Only a model"),
        ({"share_left": 1}, "between 0 and 1"),
        ({"since": 9}, "outside the life table"),
    ],
)
def test_windows_that_are_refused(options, message):
    with pytest.raises(mp.InputError, match=message):
        measures.compute(*pulse(1), **options)


def test_the_command_line_takes_a_window(run, saved):
    options = "--dataset", "loggerhead", "--since", "maturity", "--share-left", "0.05"
    (row,) = json.loads(run("measures", *options, "--format", "json").out)["results"]
    close(row["mortality_stop"], 2 + np.log(0.05 / 0.8091**2) / np.log(0.8089), 1e-9)
    assert "maturity_age" in run("measures", *options).out
    assert "--since maturity" in run("measures", saved("U\n0,0\n.5,.9\nF\n0,2\n0,0")).err


@given(vectors(st.floats(0.3, 1), 3), st.floats(0.01, 0.999), st.integers(0, 2))
def test_nobody_outlives_a_closed_table(chances, share, zeros):
    survivors = np.append(1, chances.cumprod())
    found = measures.age_at_death_quantile(mp.LifeTable.from_lx(np.append(survivors, [0] * zeros)), share)
    if 1 - share < survivors[-1]:
        close(found, 4 - (1 - share) / survivors[-1], 1e-9)
    else:
        assert found <= 3


def test_deaths_in_a_closed_last_class_have_its_ax():
    table = mp.LifeTable.from_lx([1, 1], [0, 2], ax=[1, 0.4])
    ages = [measures.age_at_death_quantile(table, share) for share in (np.arange(500) + 0.5) / 500]
    close(np.mean(ages), 2.4, 1e-4)
    assert max(ages) < 4


def test_finite_lives_in_compadre(compadre):
    usable = compadre.query(
        "step > 0 and not (missing_entries or not_split or parts_differ or negative_entries or seasonal)"
    )
    finite = usable[
        np.array([not np.linalg.matrix_power(1.0 * (each.U > 0), len(each.U))[:, 0].any() for each in usable])
    ]
    found, checked = measures.compute(finite, start=0), 0
    for model, (_, row) in zip(finite, found.iterrows(), strict=True):
        rates = fertility_by_age(model.U, model.F + model.C, np.eye(len(model.stages))[0])
        if any(rates) and "above 1" not in row["problem"]:
            units = np.array([model.step, model.step, 1, model.step, 1])
            close(row[OF_FERTILITY].astype(float), units * exact_measures(rates), 1e-8, 1e-10)
            assert row.filter(like="_age").max() <= model.step * len(rates)
            checked += 1
    assert checked > 200


@given(st.permutations(["seed", "young", "adult", "dead"]))
def test_a_name_never_stands_for_two_stages(names):
    columns, rows = ["seed", "young", "adult"], names[:3]
    frame = pd.DataFrame(np.arange(9).reshape(3, 3).T / 9, rows, columns)
    clashes = "dead" in rows and any(row not in ("dead", column) for row, column in zip(rows, columns, strict=True))
    for build in mp.MatrixModel, lambda frame: mp.read_matrix(io.StringIO(frame.to_csv())):
        if clashes:
            with pytest.raises(mp.InputError, match="would stand for two stages"):
                build(frame)
        else:
            with allowing_missing_values():
                close(build(frame).A, (frame if "dead" in rows else frame.loc[columns]).to_numpy())
    assert mp.MatrixModel(frame.set_axis([1, 2, 3], axis=1).reset_index(drop=True)).stages == ("1", "2", "3")


@pytest.mark.parametrize("command", ["analyze", "project"])
def test_men_have_no_births(run, saved, command):
    deaths = saved("Age,Female mx,Male mx\n0,.01,.02\n15,.01,.02\n30,.02,.03\n45,.1,.2\n", "deaths.csv")
    rates = "\n0,0\n15,.1\n30,.05\n45,0\n"
    mothers, fathers = saved("Age,ASFR" + rates, "mothers.csv"), saved("Age,Male ASFR" + rates, "fathers.csv")
    assert "men have no births" in run(command, deaths, mothers, "--sex", "male", fails=True).err
    assert "share of sons" in run(command, deaths, fathers, "--sex", "male").out
    with pytest.raises(mp.InputError, match="men have no births"):
        mp.lotka(
            mp.read_schedules(deaths, sex="male").life_table.regroup([0, 15]), mp.read_schedules(mothers).fertility
        )


def test_a_window_of_ages_holds_just_its_births_however_few_live():
    brief = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.3]], [[0, 3], [0, 0]])
    with allowing_missing_values():
        close(measures.compute(brief, since=3, until=100)[OF_FERTILITY].iloc[0], [3, 100, 291, 48.5, 0], 1e-9, 1e-9)


def test_after_breeding_maturity_is_at_the_end_of_a_step():
    built = mp.leslie(*pulse(1))
    typed = mp.MatrixModel(built.A, births="first row").replace(census="post")
    ours, theirs = (measures.compute(each, since="maturity").iloc[:, :-1] for each in (typed, built))
    close(ours, theirs, 1e-9, 1e-12)
    assert "no maturity" in measures.compute(mp.years_left_dual(built), since="maturity")["problem"][0]


def test_labels_are_followed_in_lists_and_behind_prefixes():
    frame = pd.DataFrame([[0.1, 2], [0.5, 0.8]], ["1", "2"], ["1", "2"])
    close(mp.MatrixModel([frame, frame.iloc[::-1, ::-1]]).A, [frame, frame])
    close(mp.MatrixModel(frame.iloc[::-1].add_prefix("X")).A, frame)
    named = frame.set_axis(["to young", "to old"]).set_axis(["from_young", "from_old"], axis=1)
    close(mp.MatrixModel(named.iloc[::-1]).A, frame)
