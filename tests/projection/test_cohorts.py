"""The cohort-component method, the two-sex matrix, and years left by cohort."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from tests.support import REFERENCE, allowing_missing_values, close

KNOWN = json.loads((REFERENCE / "two_sex.json").read_text())
SEXES = ("female", "male")
USA = mp.datasets.usa("both")
TABLES = {sex: each.life_table.loc[2015] for sex, each in USA.items()}
BIRTHS = USA["female"].fertility.loc[2015]
PEOPLE = {sex: each.population[0] for sex, each in USA.items()}


def table_with(ratios):
    """A life table in classes of five years that has these survival ratios."""
    lived = 5 * np.cumprod(ratios[:-1])
    in_last = lived[-1] * ratios[-1] / (1 - ratios[-1])
    alive = np.array([1, *(lived[:-1] + lived[1:]) / 10, 0.9 * lived[-1] / 5])
    dying = -np.diff(alive)
    return mp.LifeTable.from_mx(
        [*dying / lived, alive[-1] / in_last], range(0, 90, 5), ax=(lived - 5 * alive[1:]) / dying
    )


@pytest.mark.parametrize("timing", ["even", "end"])
def test_one_step_of_ccmpp(timing):
    tables = {sex: table_with(KNOWN[sex]["survival_ratio"]) for sex in SEXES}
    counts, migrants = ({sex: KNOWN[sex][name] for sex in SEXES} for name in ("population", "net_migrants"))
    fertility, expected = mp.Fertility(KNOWN["fertility"], range(0, 90, 5)), KNOWN[timing]
    found = mp.project_cohorts(
        counts, tables, fertility, start=1993, stop=1998, migration=migrants, migration_timing=timing
    )
    close(found.population(1998).T, [expected["pop_count_age_f_end"], expected["pop_count_age_m_end"]], 1e-9)
    deaths = np.sum([expected["death_count_cohort_f"], expected["death_count_cohort_m"]])
    close(found.indicators.loc[1993, ["births", "deaths"]], [expected["birth_count_tot_b"], deaths], 1e-9)


@settings(max_examples=12)
@given(st.sampled_from([1, 5, 10]), st.sampled_from(["even", "end"]), st.floats(-4e8, 1e7), st.booleans())
def test_people_are_conserved(step, timing, total, is_by_age):
    migration = (
        {"female": pd.Series({20: total, 25: 0.0}), "male": pd.Series({0: 1e5, 70: total})} if is_by_age else total
    )
    with allowing_missing_values():
        found = mp.project_cohorts(USA, start=2010, stop=2030, step=step, migration=migration, migration_timing=timing)
        table = found.indicators
    close(
        (table["population"] + table["births"] - table["deaths"] + table["migrants"])[:-1],
        table["population"][1:],
        1e-10,
        1e-3,
    )
    assert (found.population(2030) >= 0).all(axis=None)


@pytest.mark.parametrize("step", [1, 5])
def test_a_stationary_population_stays_so_and_the_matrix_agrees(step):
    leslie = mp.leslie(TABLES["female"], BIRTHS, step=step)
    replacing = mp.Fertility(BIRTHS.rates / mp.net_reproductive_rate(leslie), BIRTHS.ages)
    lived = {sex: TABLES[sex].regroup(range(0, 111, step)) for sex in SEXES}
    people = {
        sex: mp.Population(boys * lived[sex].Lx, lived[sex].ages) for sex, boys in zip(SEXES, (1, 1.05), strict=True)
    }
    found = mp.project_cohorts(people, TABLES, replacing, start=0, stop=40)
    close(found.population(40), found.population(0), 1e-9)
    close(found.years_left(20, "cohort"), found.years_left(20), 1e-12)
    close(found.years_left(20), found.population(20), 1e-9)  # Brouard's identity.
    table = found.indicators
    close(table.filter(regex="_cohort$"), table[[name[:-7] for name in table.filter(regex="_cohort$")]], 1e-9)
    close(table["median_years_left"], table["median_age"], 1e-9)
    close(table["last_15_years"], table["young_dependency"] / (1 + table["dependency"]), 1e-9)

    model = mp.two_sex(TABLES, BIRTHS, step=step)
    close([model.lambda_, mp.net_reproductive_rate(model)], [leslie.lambda_, mp.net_reproductive_rate(leslie)], 1e-10)
    close(
        mp.project(model, people, 40 // step).total,
        mp.project_cohorts(people, TABLES, BIRTHS, start=0, stop=40).total,
        1e-10,
    )
    close(mp.momentum(model, people), 1, 1e-8)


def test_years_left_under_falling_mortality():
    """A hazard of 0.1 for ten years and then of 0.05, in steps short enough to be near the continuous 13.679."""
    ages = np.arange(0, 3, 0.125)
    tables = mp.LifeTable.from_mx([[0.1] * 24, [0.05] * 24], ages, labels=[2000, 2010])
    people = dict.fromkeys(SEXES, mp.Population(np.ones(24), ages))
    found = mp.project_cohorts(
        people, dict.fromkeys(SEXES, tables), mp.Fertility([0, 0.1, 0], [0, 1, 2], end=2.5), start=2000, stop=2001
    )
    first = found.indicators.iloc[0]
    close(first[["mean_years_left", "mean_years_left_cohort"]], [10, 13.679], 0, 5e-4)
    close(first[["last_15_years", "last_15_years_cohort"]], -np.expm1([-1.5, -1.25]), 1e-10)
    tables = mp.LifeTable.from_mx([[0.1] * 30, [0.05] * 30], labels=["2000-2010", "2010-2020"])
    alive = np.exp(-np.append(0, np.repeat([0.1, 0.05], [10, 19]).cumsum()))
    close(mp.to_years_left(np.eye(30)[3], tables, basis="cohort"), -np.diff(alive, append=0), 1e-10)
    counts = mp.Population(np.eye(30)[:2], labels=[2000, 2010])
    close(mp.to_years_left(counts, tables, basis="cohort")[:, 0], -np.expm1([-0.1, -0.05]))
    close(mp.to_years_left(np.ones(30), tables, year=2012), mp.to_years_left(np.ones(30), tables[1]))


def test_paths_and_rates_by_year():
    lives = {"female": {2010: 80, 2030: 84}, "male": 75}
    found = mp.project_cohorts(
        PEOPLE, TABLES, BIRTHS, start=2010, stop=2025, life_expectancy=lives, total_fertility={2010: 2, 2020: 1}
    )
    years = pd.Index([2010, 2015, 2020], name="Year")
    females = TABLES["female"].with_life_expectancy([80, 81, 82])
    tables = {"male": TABLES["male"].with_life_expectancy(75)}
    tables["female"] = mp.LifeTable.from_mx(females.mx, ax=females.ax[:, :-1], labels=years)
    births = mp.Fertility(np.outer([2, 1.5, 1], BIRTHS.rates / BIRTHS.total), BIRTHS.ages, labels=years)
    close(found.total, mp.project_cohorts(PEOPLE, tables, births, start=2010, stop=2025).total, 1e-9)
    # Five years of rates and of migrants, in one step and in five.
    migrants = pd.Series(1e6, range(2010, 2020))
    coarse, fine = (mp.project_cohorts(USA, start=2010, stop=2020, step=step, migration=migrants) for step in (5, 1))
    close(coarse.total, fine.total[[2010, 2015, 2020]], 1e-3)
    close(coarse.indicators["migrants"][:2], 5e6)
    again = mp.project_cohorts(
        coarse.population(2015),
        {sex: USA[sex].life_table for sex in SEXES},
        USA["female"].fertility,
        start=2015,
        stop=2020,
        migration=5e6,
    )
    close(again.total[2020], coarse.total[2020])


def test_the_stated_rules_and_the_messages():
    with pytest.warns(mp.MatpopWarning, match="fertility are held from 2022 to 2030"):
        mp.project_cohorts(USA, start=2010, stop=2030)
    with pytest.warns(mp.MatpopWarning, match="More were to emigrate.*from 2010"):
        mp.project_cohorts(USA, start=2010, stop=2015, migration=pd.Series({20: -1e8, 25: 0}))
    males = mp.Population(np.add.reduceat(PEOPLE["male"].counts, range(0, 19, 2)) / 1000, range(0, 91, 10), scale=1000)
    found = mp.project_cohorts(PEOPLE | {"male": males}, TABLES, BIRTHS, start=2010, stop=2020)
    assert found.ages.tolist() == list(range(0, 91, 10))
    close(found.total[2010], PEOPLE["female"].total + PEOPLE["male"].total)
    for options, message in [
        ({"start": 2015, "stop": 2020}, "no female population for 2015"),
        ({"start": 2010, "stop": 2022}, "such as 2020"),
        ({"start": 2010, "stop": 2020, "migration": [1, 2, 3]}, "3 numbers by age"),
        ({"start": 2010, "stop": 2020, "migration": {2015: 1}}, "needed for 2010, and starts with 2015"),
        ({"start": 2010, "stop": 2020, "sex_ratio": 105}, "such as 1.05"),
        ({"start": 2010, "stop": 2020, "life_expectancy": 80}, "by sex"),
    ]:
        with pytest.raises(mp.InputError, match=message):
            mp.project_cohorts(USA, **options)


def test_periods_are_found_by_year():
    periods = ["2015-2020", "2020-2025", "2025-2030"]
    tables = mp.LifeTable.from_mx(
        np.arange(1, 7)[:, None] * [0.1, 0.1], labels=pd.MultiIndex.from_product([["a", "b"], periods])
    )
    close([tables.loc["b", 2020].mx[0], tables.loc["a"].loc[2029].mx[0]], [0.5, 0.3])
    assert tables.loc["a"].loc[2020:2027].labels.tolist() == periods[1:]
    assert len(tables.loc[:, 2016:2020]) == 4
    with pytest.raises(mp.InputError, match="2030 is not among"):
        tables.loc["a"].loc[2030]


def test_the_uns_medium_variant(data):
    read = {sex: mp.read_schedules(data / "wpp2019", sex=sex) for sex in SEXES}
    with allowing_missing_values():
        found = mp.project_cohorts(read, start=2020, stop=2100)
    files = [
        pd.read_csv(data / f"wpp2019/pop{sex}projMed.txt", sep="\t").drop_duplicates(["country_code", "age"])
        for sex in "FM"
    ]
    expected = pd.concat(files).groupby("country_code")[["2050", "2100"]].sum()
    errors = (found.total.loc[[2050, 2100]].T / expected.to_numpy()[expected.index.get_indexer(found.labels)] - 1).abs()
    countries = errors[errors.index < 900]
    assert len(countries) == 201
    assert (errors.loc[900] < [0.002, 0.004]).all()
    assert countries[2050].median() < 0.003
    japan = {sex: mp.read_schedules(data / "wpp2019", sex=sex, where={"name": "Japan"}) for sex in SEXES}
    close(mp.project_cohorts(japan, start=2020, stop=2100).indicators, found.of(392).indicators, 1e-10)


def test_the_command(run, tmp_path):
    def table(*options):
        return pd.read_csv(
            io.StringIO(run("project", "--sex", "both", *options, "--format", "csv").out), index_col="year"
        )

    options = "--to", 2020, "--migration", 5e6, "--total-fertility", "2015=1.5", "--plot", tmp_path / "both.png"
    path = {2010: USA["female"].fertility.loc[2010].total, 2015: 1.5}
    close(
        table(*options),
        mp.project_cohorts(USA, start=2010, stop=2020, migration=5e6, total_fertility=path).indicators,
        1e-10,
    )
    assert table("--life-expectancy", "2060=90,87").index[-1] == 2060
    assert "--sex both" in run("project", "--to", 2020, fails=True).err


def test_the_command_on_published_files(run, data):
    text = run("project", data / "wpp2019", "--sex", "both", "--where", "name=Japan", "--format", "csv").out
    close(pd.read_csv(io.StringIO(text), index_col="year")["population"][[2020, 2050]], [126_476, 105_804], 0.01)
    files = data / "hmd/SWE.Mx_1x1.txt", data / "hmd/SWE.Population.txt", data / "hfd/asfrRR.txt"
    text = run(
        "project", *files, "--sex", "both", "--where", "Code=SWE", "--from", 1910, "--to", 1911, "--format", "csv"
    ).out
    deaths = pd.read_csv(data / "hmd/SWE.Deaths_1x1.txt", sep=r"\s+", skiprows=2).query("Year == 1910")["Total"].sum()
    close(pd.read_csv(io.StringIO(text)).loc[0, "deaths"], deaths, 0.02)


def test_figures():
    found = mp.project_cohorts(USA, start=2010, stop=2020)
    ax = mp.plot.pyramid(found, year=2015, outline=2010)
    close(ax.patches[0].get_data().values, found.population(2015)["female"] / 5e6)
    close(ax.patches[3].get_data().values, -PEOPLE["male"].counts / 5e6)
    assert (ax.get_ylim(), ax.get_xlabel()) == ((0, 105), "Millions of people (per year)")
    ax = mp.plot.leaf(found, basis="cohort")
    close(ax.patches[len(ax.patches) // 2 - 1].get_data().values, found.years_left(2020, "cohort")["female"] / 5e6)
    assert mp.plot.projection(found).get_xlim() == (2010, 2020)
