import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import matpop as mp
from matpop import Fertility, LifeTable, measures
from tests.measures.interval_coverage import ABRIDGED, trials
from tests.support import allowing_missing_values, close


def test_an_exponential_life_has_the_poisson_interval():
    row = measures.intervals(
        LifeTable.from_deaths([2500], [10_000]), exposures=[10_000], replicates=20_000, seed=1
    ).loc["life_expectancy"]
    close(
        [row["estimate"], row["lower"], row["upper"]],
        [4, 10_000 / (2500 + 1.96 * 50), 10_000 / (2500 - 1.96 * 50)],
        2e-3,
    )
    close(row["standard_error"], 4 / 50, 0.02)


def test_intervals_cover_the_truth_about_95_percent_of_the_time(usa_2010):
    truth, births = usa_2010[0].regroup([0, 1, *range(5, 90, 5)]), usa_2010[1]
    exposures, generator = 3000 * truth.Lx, np.random.default_rng(5)
    tables = LifeTable.from_deaths(generator.poisson(truth.mx * exposures, (300, 19)), exposures, truth.ages)
    mothers = exposures[3:12]
    observed = Fertility(
        generator.poisson(births.rates * mothers, (300, 9)) / mothers, births.ages, female_fraction=1 / 2.05
    )
    truth = LifeTable.from_mx(truth.mx, truth.ages)
    values = {
        "r": mp.lotka(truth, births).r,
        "edagger": measures.edagger(truth),
        "fertility_shape": measures.fertility_shape(births, 10, 55),
    }
    frame = measures.intervals(tables, observed, values, exposures=exposures, start=10, stop=55, replicates=200, seed=2)
    for name, value in values.items():
        rows = frame.xs(name, level="measure")
        assert 0.91 < ((rows["lower"] <= value) & (value <= rows["upper"])).mean() < 0.99


def test_intervals_cover_with_sixty_deaths():
    names = ["life_expectancy", "lifespan_sd", "aum", "gini", "total_fertility", "r"]
    covered = trials(60, ABRIDGED, 300, names, replicates=200, seed=7).groupby("measure")["covers"].mean()
    assert len(covered) == len(names)
    assert covered.min() > 0.91
    assert covered.mean() < 0.985


@pytest.mark.parametrize("expected", [25, 40, 60])
def test_the_coverage_of_one_rate_summed_over_every_count(expected):
    counts = np.arange(1, 130)
    tables = LifeTable.from_deaths(counts[:, None], [expected])
    with allowing_missing_values():
        found = measures.intervals(tables, names="life_expectancy", exposures=[expected], seed=1)
    assert 0.93 < poisson.pmf(counts, expected) @ ((found["lower"] <= 1) & (found["upper"] >= 1)) < 0.98


def test_only_the_deaths_past_the_age_count_and_only_the_small_member_is_flagged():
    tables = LifeTable.from_deaths([[100, 5], [100, 50]], [1000, 50])
    with pytest.warns(mp.MatpopWarning, match="so few deaths from age 1") as caught:
        found = measures.intervals(tables, names="life_expectancy", exposures=[1000, 50], age=1, seed=1)
    assert len(caught) == 1
    assert found["problem"].str.contains("unreliable").tolist() == [True, False]


def test_the_seed_decides_the_result(usa_2010):
    with allowing_missing_values():
        first, again, other = (
            measures.intervals(*usa_2010, exposures=1e4 * usa_2010[0].Lx, replicates=50, seed=each)
            for each in (1, 1, 2)
        )
    pd.testing.assert_frame_equal(first, again)
    assert first.loc["r", "lower"] != other.loc["r", "lower"]
    assert list(first.index) == [*measures.available(), "r"]


def test_resampled_counts_have_the_poisson_mean_and_variance():
    drawn = measures.resample(Fertility([0.0, 0.2], [15, 20]), [500, 400], replicates=20_000, seed=3)
    close([(400 * drawn.rates[:, 1]).mean(), (400 * drawn.rates[:, 1]).var()], 80, 0.04)
    assert not drawn.rates[:, 0].any()


def test_replicates_with_no_deaths_are_reported():
    table = LifeTable.from_deaths([0, 1], [5, 5])
    with pytest.warns(mp.MatpopWarning, match="so few deaths.*from about 20"):
        problem = measures.intervals(table, names="gini", exposures=[5, 5], seed=0).loc["gini", "problem"]
    assert "some replicates" in problem
    assert "from about 20" in problem
    with pytest.warns(mp.MatpopWarning, match="no deaths"):
        close(len(measures.resample(table, [5, 5], replicates=2000, seed=0)), 2000 * (1 - np.exp(-1)), 0.06)


def test_a_closed_table_can_be_resampled():
    table = LifeTable.from_lx([1000, 600, 200, 0])
    row = measures.intervals(table, names="life_expectancy", exposures=1000 * table.Lx, seed=0).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"] < row["lower"] + 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "such as 0.95"),
        ({"seed": -1}, "seed"),
        ({"replicates": 1}, "at least 2"),
        ({"exposures": [1]}, "2 age classes"),
        ({"names": "r"}, "Fertility"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mp.InputError, match=message):
        measures.intervals(LifeTable.from_mx([1, 1]), **{"exposures": [9, 9]} | options)


def test_an_interval_that_rests_on_a_few_births_says_so():
    births, exposures = Fertility([0.001, 0.1, 0.1, 0.002]), [1000] * 4
    with pytest.warns(mp.MatpopWarning, match="about 20 births in that class"):
        free, fixed = (
            measures.intervals(fertility=births, exposures=exposures, seed=1, **window)
            for window in ({}, {"start": 0, "stop": 4})
        )
    assert "unreliable" in free.loc["fertility_pace", "problem"]
    assert fixed.loc["fertility_pace", "problem"] == free.loc["total_fertility", "problem"] == ""
