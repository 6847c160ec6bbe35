"""Reading the records of a census, and its checks."""

import io
import json
import pickle
import shlex
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import matpop as mp
from tests.censuses import STAGES, by_individual, by_transition, by_year, embedded
from tests.io.census_coverage import coverage
from tests.support import allowing_missing_values, close

RECORDS = by_year(150, 4, seed=1)
PLAIN = RECORDS[["id", "year", "stage", "fruits"]]


def by_hand(records, births):
    """U and F for each year, one individual at a time."""
    stage_of = {(each.id, each.year): each.stage for each in records.itertuples()}
    found = []
    for year, rows in list(records[records["stage"] != "dead"].groupby("year"))[: records["year"].nunique() - 1]:
        parts, seen = np.zeros((2, 4, 3)), np.zeros(3)
        for each in rows.itertuples():
            source = STAGES.index(each.stage)
            seen[source] += 1
            parts[0, [*STAGES, "dead"].index(stage_of[each.id, year + 1]), source] += 1
            shared = each.fruits * rows["offspring"].sum() / max(rows["fruits"].sum(), 1)
            parts[1, 0, source] += shared if births == "fruits" else each.offspring
        found.append(parts[:, :3] / np.maximum(seen, 1))
    return np.swapaxes(found, 0, 1)


def read(text, **options):
    return mp.read_census(io.StringIO(text.replace(" ", "\n").replace("_", " ")), **options)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(["fruits", "offspring", "parent"]))
def test_the_three_forms_give_the_same_model(seed, births):
    records = by_year(45, 3, seed)
    chosen = records[["id", "year", "stage", births]]
    forms = [
        chosen,
        chosen.sample(frac=1, random_state=seed),
        chosen[(chosen["stage"] != "dead")],
        by_individual(chosen),
    ]
    for form in forms + [by_transition(chosen)] * (births != "parent"):
        with allowing_missing_values():
            census = mp.read_census(form)
            models = census.model(by="year")
        assert (list(census.stages), models.labels.tolist()) == (STAGES, [2018, 2019])
        close([models.U, models.F], by_hand(records, births))


@pytest.mark.parametrize("form", ["long", "wide", "transitions"])
def test_sizes_and_breaks(form):
    sizes = PLAIN["stage"].map({"seedling": 2.0, "juvenile": 2.5, "adult": 30, "dead": 0})
    records = PLAIN.assign(stage=sizes).rename(columns={"stage": "height"})
    if form == "transitions":
        records = by_transition(PLAIN.assign(stage=sizes)).rename(columns={"stage": "size", "fate": "sizeNext"})
    records = by_individual(records) if form == "wide" else records
    for breaks in [2, 10], [0, 2, 10, 99], {"seedling": 2, "juvenile": 10, "adult": 30}:
        close(mp.read_census(records, stages=STAGES, breaks=breaks, dead=0).model().A, mp.read_census(PLAIN).model().A)
    with pytest.warns(mp.MatpopWarning, match="dead=0"):
        assert mp.read_census(records, breaks=[2, 10]).stages == ("up to 2", "2 to 10", "over 10")
    with pytest.raises(mp.InputError, match="give the breaks"):
        mp.read_census(records)


def test_sites_years_and_steps(tmp_path):
    other = by_year(150, 4, seed=2)
    both = pd.concat([PLAIN.assign(site="b"), other[PLAIN.columns].assign(site="a")]).rename(columns={"year": "week"})
    census = pickle.loads(pickle.dumps(mp.read_census(both.assign(week=2 * (both["week"] - 2018)))))
    models = census.model(by=["site", "year"])
    assert (models.step, models.time_unit, models.labels[1]) == (2, "week", ("a", 2))
    close([models.loc["a"].U, models.loc["a"].F], by_hand(other, "fruits"))
    close(mp.read_census(both, where={"site": "b", "year": 2019}).model().F, by_hand(RECORDS, "fruits")[1, 1])
    table = census.to_frame("site")
    close(table["count"] / table["individuals"], table["estimate"])
    close(table.query("site == 'a' and part == 'F'")["count"].sum(), other["offspring"][other["year"] < 2021].sum())
    assert mp.ltre(census.model(), census.model(by="site")).labels.tolist() == ["a", "b"]
    assert mp.intervals(census, "r", by="site", replicates=50).index.tolist() == [("a", "r"), ("b", "r")]
    for year, rows in PLAIN.groupby("year"):
        rows.drop(columns="year").to_csv(tmp_path / f"plants {year}.csv", index=False)
    close(mp.read_census(sorted(tmp_path.iterdir())).model(by="year").U, by_hand(RECORDS, "fruits")[0])


BASE = (
    "id,year,stage,young 1,1,small,0 1,2,large,2 1,3,dead,0 2,1,large,1 2,2,large,3 2,3,small,0 3,1,small,0 3,2,dead,0"
)


@pytest.mark.parametrize(
    ("more", "message", "column"),
    [
        ("4,1,small,0 4,3,large,0", "missed after line 10", [0, 2 / 3]),
        ("4,1,small,0 4,2,dead,0 4,3,large,0", r"dead \(line 11\) are alive later", [0, 2 / 3]),
        ("4,1,small,0", "no record after line 10", [0, 1 / 3]),
        ("3,1,small,0", "repeated in line 10", [0, 1 / 2]),
        ("4,1,Small,0 4,2,small,0 4,3,dead,0", r"'Small' \(line 10\) is taken as another spelling", [1 / 4, 1 / 4]),
        ("4,1,lagre,0 4,2,dead,0", r"'lagre' \(line 10\).*spelling of 'large'", [0, 1 / 2]),
        ("4,1,large,NA 4,2,dead,0", "not known in line 10", [0, 1 / 2]),
        ("5,5,small,0", "none follows 3", [0, 1 / 2]),
    ],
)
def test_doubtful_records_are_named(more, message, column):
    with pytest.warns(mp.MatpopWarning, match=message) as caught:
        census = read(f"{BASE} {more}", newborn="small")
    assert len(caught) == 1
    with allowing_missing_values():
        model = census.model()
    close(pd.DataFrame(model.U, model.stages, model.stages).loc[["small", "large"], "small"], column)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BASE + " 3,1,large,0", {}, r"3 has records that disagree for 1 \(lines 8, 10\)"),
        (BASE, {"stages": ["small", "larg"]}, r"'large' \(lines 3, 5, 6\).*Did you mean 'larg'"),
        (BASE + " 4,1,small,-1", {}, "line 10, column 'young'"),
        (BASE + " ,1,small,0", {}, "id is missing in line 10"),
        (BASE + " 4,spring,small,0", {}, r"'spring' \(line 10\)"),
        (BASE, {"columns": {"yuong": "effort"}}, "no column 'yuong'"),
        (BASE, {"F": {"large": {"small": "2 * yuong"}}}, "Did you mean 'young'"),
        (BASE, {"where": {"year": 3}}, "no year 3"),
        (BASE + " 4,2,small,0", {"columns": {"young": "ignore"}, "stages": ["small", "large"]}, "breeding='large'"),
        ("stage,fate,seeds a,b,0 b,dead,9", {}, "columns={'seeds': 'offspring'}"),
        ("a,b 1,2", {}, "no census records"),
    ],
)
def test_bad_records_are_refused(text, options, message):
    with pytest.raises(mp.InputError, match=message):
        read(text, **options)


def test_stages_that_give_no_sound_estimate():
    rows = "year,stage,fate,offspring,n 1,a,b,0,6 1,a,dead,0,6 1,b,b,7,7 2,a,b,0,2 2,a,c,0,1"
    census = read(rows, stages=[*"abc"])
    with pytest.warns(mp.MatpopWarning) as caught:
        census.model(by="year")
    (message,) = (str(each.message) for each in caught)
    for part in [
        "Fewer than 5 were followed from stage 'a' in 2 (lines 5, 6)",
        "to die in stage 'a' in 2",
        "to leave or die in stage 'b' in 1 (line 4)",
        "from stage 'b' in 2, so it has no estimate",
        "from stage 'c' in 1, 2, so it has no estimate",
    ]:
        assert part in message
    with pytest.warns(mp.MatpopWarning, match="pooled estimate stands in"):
        close(census.model(by="year", empty="pooled").A[:, :, 1], [[1, 1, 0]] * 2)
    with pytest.warns(mp.MatpopWarning, match="'c', so it rests on the prior"):
        close(census.model(prior=2).U[:, 2], 0.25)


def test_a_plot_that_was_not_visited_did_not_die():
    skipped = PLAIN.assign(plot=PLAIN["id"] % 2)[lambda rows: (rows["plot"] == 0) | (rows["year"] < 2021)]
    with pytest.warns(mp.MatpopWarning, match="not visited"):
        models = mp.read_census(skipped).model(by=["plot", "year"])
    assert models.loc[1].labels.tolist() == [2018, 2019]


def test_the_last_years_recruits_are_not_taken_as_none():
    census = mp.read_census(by_transition(PLAIN).dropna())
    adults = PLAIN[(PLAIN["stage"] == "adult") & (PLAIN["year"] < 2020)]
    close(census.model().F[0, 2], RECORDS["offspring"][RECORDS["year"] < 2020].sum() / len(adults))
    with pytest.warns(mp.MatpopWarning, match="recruits that followed in 2020"):
        census.model(by="year")


def test_added_rates_are_drawn_and_the_posterior_has_its_closed_form():
    added = {"U": {"seed": {"seed": mp.Rate(0.3, se=0.05), "a": "g"}}, "parameters": {"g": 0.1}}
    census = read("stage,fate,offspring,n a,a,30,12 a,dead,0,8", stages=["seed", "a"], **added)
    close(census.model(prior=3).A, [[0.3, 1.5 + 1 / 23], [0.1, 13 / 23]])
    drawn = census.sample(5000, seed=1, prior=3)
    known = [stats.beta(24.9, 58.1), stats.beta(13, 10), stats.gamma(30, scale=1 / 20)]
    for values, distribution in zip([drawn.U[:, 0, 0], drawn.U[:, 1, 1], drawn.F[:, 0, 1]], known, strict=True):
        assert stats.kstest(values, distribution.cdf).pvalue > 0.001
    close(census.sample(5000, seed=1).U[:, 1, 1].std(), np.sqrt(0.6 * 0.4 / 20), 0.04)


def test_a_published_matrix_keeps_its_description_and_its_unsampled_stages():
    turtle = mp.datasets.loggerhead().replace(step=2, time_unit="day")
    census = mp.Census.from_model(turtle, [0, *[50] * (len(turtle.stages) - 1)])
    drawn = census.sample(20, seed=1)
    close(census.model().A, turtle.A)
    close(drawn.A[:, :, 0], [turtle.A[:, 0]] * 20)
    assert (drawn.step, drawn.time_unit) == (2, "day")


@pytest.mark.parametrize("births", ["offspring", "fruits"])
def test_intervals_cover(births):
    assert 0.92 <= coverage(300, births, {}, censuses=150, replicates=400) <= 0.98


def test_the_embedded_census_is_the_simulated_one():
    stored = (resources.files("matpop.datasets") / "data" / "simulated_census.csv").read_text()
    assert "simulated" in mp.datasets.simulated_census().notes[0]
    assert stored.splitlines()[:61] == embedded().splitlines()[:61]


def test_the_command_line(run, saved, tmp_path):
    def results(*arguments):
        return json.loads(run("analyze", *arguments, "--format", "json").out)

    expected = mp.MatrixModel(by_hand(RECORDS, "fruits").sum(axis=0)).lambda_
    for form in PLAIN, by_transition(PLAIN), by_individual(PLAIN):
        path = saved(form.to_csv(index=False))
        rows = results(path, "--by", "year", "--replicates", 50)["results"]
        close([each["lambda"] for each in rows], expected)
        assert all(each["lambda_lower"] < each["lambda"] < each["lambda_upper"] for each in rows)
    assert "effort" in run("inspect", path).out
    assert "dead" in run("analyze", "--dataset", "simulated_census").out
    run("graph", path, "-o", tmp_path / "cycle.dot")
    run("project", path, "--by", "year", "--replicates", 20, "--steps", 3)
    assert "upper" in run("measures", path, "--measure", "gini", "--replicates", 20).out

    bank = 'version = 1\nstages = ["seed", "seedling", "juvenile", "adult"]\n[U]\nseed.seedling = 0.5\n'
    bank = saved(bank + '[F]\nadult.seed = "2 * fruits"', "bank.toml")
    offspring = results(path, bank, "--year", 2018)["stages"][-1]["offspring"]
    close(offspring, 2 * PLAIN.query("year == 2018 and stage == 'adult'")["fruits"].mean())

    path = saved(PLAIN.drop(columns="fruits").to_csv(index=False))
    advice = run("analyze", path, fails=True).err.partition("as in ")[2].partition(",")[0]
    close([each["lambda"] for each in results(path, "--by", "year", *shlex.split(advice))["results"]], expected)
    assert "does not apply" in run("analyze", "--dataset", "teasel", "--by", "year", fails=True).err
