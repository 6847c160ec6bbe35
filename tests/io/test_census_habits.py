"""The same records as different people keep them, against a crosstab."""

import ast
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.censuses import STAGES, by_individual, by_transition, by_year
from tests.support import close

RECORDS = by_year(90, 4, seed=2)
LONG = RECORDS[["id", "year", "stage", "offspring"]]
STEPS = by_transition(LONG).dropna(subset="stage").reset_index(drop=True)
EXPECTED = pd.crosstab(STEPS["fate"], STEPS["stage"], normalize="columns").reindex(STAGES, fill_value=0)[STAGES].values
EXPECTED = EXPECTED + np.outer([1, 0, 0], STEPS.groupby("stage")["offspring"].mean()[STAGES])
GROWTH = np.linalg.eigvals(EXPECTED).real.max()
CENSUS = LONG["year"] - 2018
DELAY = pd.to_timedelta(LONG["id"] % 5, "D")


def checked(records, **options):
    """Any warning is an error."""
    model = mp.read_census(records, **options).model()
    close(model.to_frame().to_numpy(), EXPECTED)
    return model


def advice(records, keyword, **options):
    """The first value that the warning or the refusal suggests."""
    with pytest.raises((mp.MatpopWarning, mp.InputError)) as caught:
        mp.read_census(records, **options).model()
    return {keyword: ast.literal_eval(re.search(keyword + r"=(\{.*?\}|'.*?')", str(caught.value))[1])}


def coded(records, codes):
    names = dict(zip([*STAGES, "dead"], codes, strict=True))
    return records.assign(**{name: records[name].map(names) for name in records.filter(["stage", "fate"])})


@pytest.mark.parametrize("codes", ["SJAD", "sjax", [1, 2, 3, 0], [1, 2, 3, -9], [*STAGES, None], [*STAGES, "-"]])
def test_usual_marks_of_the_dead(codes):
    for records in STEPS, LONG:
        checked(coded(records, codes))
    checked(by_individual(coded(LONG, codes)))


def test_other_marks_of_the_dead_are_doubted_and_dormancy_is_not():
    records = coded(STEPS, [1, 2, 3, 4])
    checked(records, **advice(records, "dead"))
    assert checked(coded(LONG[LONG["stage"] != "dead"], "SDA-")).stages == tuple("SDA")


@pytest.mark.parametrize("dead", ["", "NA"])
def test_an_empty_cell_is_death_only_where_a_fate_was_looked_for(dead):
    last = LONG.query("year == 2021 and stage != 'dead'")
    checked(coded(pd.concat([by_transition(LONG), last]), [*STAGES, None]), dead=dead)
    checked(by_individual(coded(LONG, [*STAGES, None])), dead=dead)


def test_one_empty_fate_is_not_taken_as_death_in_silence():
    with pytest.warns(mp.MatpopWarning, match="No death is recorded"):
        mp.read_census(pd.DataFrame({"stage": ["a", "a"], "fate": ["a", None]}))


@pytest.mark.parametrize(
    ("now", "later"), [("Stage (t)", "Stage (t+1)"), ("stage", "stage1"), ("stage0", "stage1"), ("stage", "stage.1")]
)
def test_headings_in_pairs(now, later):
    checked(STEPS.rename(columns={"stage": now, "fate": later}))


def test_other_headings():
    checked(STEPS.drop(columns="id").rename(columns={"stage": "stage t-1", "fate": "stage t"}))
    checked(LONG.assign(**{"stage t-1": "adult"}))
    checked(by_individual(LONG).rename(columns=lambda name: re.sub(r"_(\d+)", r" (\1)", name)))
    sizes = [1, 5, 20, None]
    checked(coded(STEPS, sizes).rename(columns={"stage": "z", "fate": "z1"}), breaks=[3, 10])
    wide = by_individual(coded(LONG, sizes)).rename(columns=lambda name: re.sub(r"stage_(\d+)", r"DBH \1 (cm)", name))
    checked(wide, breaks=[3, 10])
    rivals = STEPS.rename(columns={"fate": "class"})
    checked(rivals, **advice(rivals, "columns"))
    with pytest.raises(mp.InputError, match="two columns are headed"):
        mp.read_census(STEPS.rename(columns={"fate": "stage"}))


def dates(first, days):
    return pd.Timestamp(first) + pd.to_timedelta(CENSUS * days, "D") + DELAY


@pytest.mark.parametrize(
    ("times", "step", "unit"),
    [
        ({"date": dates("2020-11-20", 30)}, 1, "month"),
        ({"date": dates("2020-11-20", 91).dt.strftime("%d/%m/%Y")}, 3, "month"),
        ({"date": dates("2020-11-20", 30).dt.strftime("%m/%d/%Y")}, 1, "month"),
        ({"date": dates("2020-11-20", 14).dt.strftime("%d %b %Y")}, 14, "day"),
        ({"date": dates("2020-11-10", 30).dt.strftime("%Y-%m")}, 1, "month"),
        ({"month": dates("2020-11-10", 30).dt.month_name()}, 1, "month"),
        ({"year": dates("2020-11-10", 30).dt.year, "month": dates("2020-11-10", 30).dt.month}, 1, "month"),
    ],
)
def test_several_censuses_in_a_year(times, step, unit):
    model = checked(LONG.drop(columns="year").assign(**times))
    assert (model.step, model.time_unit) == (step, unit)


def test_dates_and_months():
    undated = LONG.drop(columns="year")
    over_new_year = undated.assign(date=dates("2018-12-30", 365))
    checked(over_new_year)
    assert mp.read_census(over_new_year).model(by="year").labels.tolist() == [2018, 2019, 2020]
    assert checked(LONG.assign(month=5 + LONG["id"] % 2)).time_unit != "month"
    assert mp.read_census(undated.assign(month=CENSUS + 3)).model(by="month").labels.tolist() == [3, 4, 5]
    with pytest.raises(mp.InputError, match="which is the day"):
        mp.read_census(undated.assign(date=CENSUS.map(lambda each: f"01/0{each + 3}/2020")))
    uneven = CENSUS.map({0: "2020-03-01", 1: "2020-05-01", 2: "2020-07-01", 3: "2020-09-25"})
    with pytest.warns(mp.MatpopWarning, match="days apart"):
        mp.read_census(undated.assign(date=uneven))


def test_sons_are_not_daughters():
    females = RECORDS[["id", "year", "stage", "parent"]].assign(sex="F")
    both = pd.concat([females, females.assign(id=females["id"] + 1000, sex="M")])
    checked(both, **advice(both, "where"))
    checked(both, **advice(both, "columns"))
    counted = pd.concat([LONG.assign(sex="F"), LONG.assign(id=LONG["id"] + 1000, sex="M", offspring=0)])
    counted, where = counted.assign(offspring=2 * counted["offspring"]), {"sex": "F"}
    assert advice(counted, "columns", where=where) == {"columns": {"offspring": "offspring"}}
    checked(counted, where=where, F={"adult": {"seedling": "0.5 * offspring"}})
    with pytest.warns(mp.MatpopWarning, match="sex is not known"):
        mp.read_census(both.assign(sex=both["sex"].mask(both["stage"] == "seedling")), where=where)


def test_offspring_do_not_fall_into_a_seed_bank_in_silence():
    options = {"stages": ["seed", *STAGES], "U": {"seed": {"seedling": 0.1}}}
    assert advice(LONG, "newborn", **options) == {"newborn": "seed"}
    close(mp.read_census(LONG, newborn="seedling", **options).model().lambda_, GROWTH)


def test_an_ordered_categorical_gives_the_order():
    order = ["seedling", "adult", "juvenile"]
    model = mp.read_census(LONG.astype({"stage": pd.CategoricalDtype([*order, "dead"], ordered=True)})).model()
    assert list(model.stages) == order
    close(model.lambda_, GROWTH)


def test_a_row_of_totals_and_a_sheet_of_notes(tmp_path):
    checked(pd.concat([STEPS, pd.DataFrame({"id": ["Total"], "offspring": [99]})]))
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        pd.DataFrame({"About": ["A meadow"]}).to_excel(book, sheet_name="Notes", index=False)
        LONG.to_excel(book, sheet_name="Plants", index=False)
    checked(tmp_path / "study.xlsx")
    with pd.ExcelWriter(tmp_path / "study.xlsx", mode="a") as book:
        LONG.rename(columns={"stage": "stgae"}).to_excel(book, sheet_name="More", index=False)
    with pytest.warns(mp.MatpopWarning, match="sheet 'More'"):
        mp.read_census(tmp_path / "study.xlsx")


COUNTED = STEPS.groupby(["stage", "fate"]).agg(n=("id", "size"), offspring=("offspring", "sum")).reset_index()


@pytest.mark.parametrize(
    "records",
    [
        LONG.assign(id=LONG["id"] // 2, bed=LONG["id"] % 2),
        LONG.assign(year=2020, visit=CENSUS),
        STEPS.rename(columns={"id": "N"}),
        COUNTED.rename_axis("No.").reset_index(),
    ],
)
def test_advice_on_columns_works_in_python_and_as_flags(records, run, saved):
    checked(records, **advice(records, "columns"))
    path = saved(records.to_csv(index=False))
    shown = run("analyze", path, fails="id" in records).err
    flags = shlex.split(re.search(r"pass ((--column \S+ ?)+)", shown)[1].rstrip(". "))
    close(json.loads(run("analyze", path, *flags, "--format", "json").out)["results"][0]["lambda"], GROWTH)


def test_species_are_not_pooled_in_silence(run, saved):
    both = pd.concat([LONG.assign(species=name) for name in "ab"])
    close(mp.read_census(both).model(**advice(both, "by")).lambda_, [GROWTH, GROWTH])
    assert "--by species" in run("analyze", saved(both.to_csv(index=False))).err
