"""The forms that the inputs of a cohort projection may take, and what it says of doubtful ones."""

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.support import close

SEXES = ("female", "male")
AGES = np.arange(0, 90, 5)
WORDS = [f"{age}-{age + 4}" for age in AGES[:-1]] + ["85+"]
COUNTS = np.linspace(100, 20, 18)
RATES = np.array([0, 0, 0, 0.02, 0.08, 0.12, 0.1, 0.05, 0.01] + [0] * 9)
BIRTHS = mp.Fertility(RATES[3:9], AGES[3:9])
# With one hazard at all ages, the share who survive five years is known.
TABLE, KEPT = mp.LifeTable.from_mx([0.02] * 86), np.exp(-0.1)
ONE = mp.Population(COUNTS, AGES)
TWO = mp.Population([COUNTS, 2 * COUNTS], AGES, labels=["a", "b"])


def projected(people=ONE, table=TABLE, births=BIRTHS, **options):
    population = people if isinstance(people, pd.DataFrame) and "male" in people else dict.fromkeys(SEXES, people)
    return mp.project_cohorts(population, dict.fromkeys(SEXES, table), births, start=2020, stop=2030, **options)


@pytest.mark.parametrize(
    "people",
    [
        pd.Series(COUNTS, AGES)[::-1],
        pd.Series(COUNTS, WORDS).sort_index(),
        pd.DataFrame({"Age": WORDS, "female": COUNTS, "male": COUNTS})[::-1],
        pd.DataFrame({2015: 2 * COUNTS, 2020: COUNTS}, AGES),
        pd.DataFrame({2015: 2 * COUNTS, 2020: COUNTS}, AGES).T,
    ],
)
def test_pandas_ages_are_used_and_a_plain_loop_agrees(people):
    counts = np.array([COUNTS, COUNTS])
    for _ in range(2):
        later = np.zeros((2, 18))
        for age in range(18):
            later[:, min(age + 1, 17)] += KEPT * counts[:, age]
        born = 5 * RATES @ (counts[0] + later[0]) / 2
        later[:, 0] = born * np.array([1, 1.05]) / 2.05 * (1 - KEPT) / 0.1
        counts = later
    close(projected(people).population(2030).T, counts, 1e-9)


@pytest.mark.parametrize(
    ("migration", "expected"),
    [
        ({2020: 10}, [10, 10]),
        ({2020: 10, 2050: 20}, [10, 10]),
        ({2020: 1, 2021: 2, 2025: 3, 2026: 3, 2029: 3}, [9, 15]),
        ({"2020-2030": 10}, [5, 5]),
        (pd.DataFrame({2020: 1.0, 2025: 2.0}, AGES), [18, 36]),
        (pd.DataFrame({2020: 1.0, 2025: 2.0}, range(18)), [18, 36]),
        (pd.DataFrame({"age": WORDS, "female": 1.0, "male": 2.0}), [54, 54]),
    ],
)
@pytest.mark.filterwarnings("ignore:The last female migration")
def test_migrants_in_each_step(migration, expected):
    close(projected(migration=migration).indicators["migrants"][:2], expected)


def test_migrants_by_place_and_year_and_in_the_last_class():
    totals = pd.DataFrame([[3, 4], [1, 2]], ["b", "a"], [2020, 2025])
    close(projected(TWO, migration=totals).indicators["migrants"].dropna(), [1, 2, 3, 4])
    runs = [projected(step=1, migration=each, migration_timing="end") for each in ({20: 10, 25: 20}, 0)]
    added = (runs[0].population(2021) - runs[1].population(2021)).sum(axis=1)
    close(added.loc[20:30], [2] * 5 + [4] * 5 + [0], 1e-9, 1e-9)
    with pytest.raises(mp.InputError, match="2 rows with no labels"):
        projected(migration=np.ones((2, 18)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"people": TWO, "migration": {"b": 1}}, r"Left out.*1 of the population's places \(a\)"),
        ({"births": mp.Fertility(1000 * RATES, AGES)}, "per 1,000"),
        ({"table": mp.LifeTable.from_mx([0.02] * 70, open_end=False)}, "closed at age 70"),
        ({"total_fertility": {2030: 1}}, "add a value for 2020"),
    ],
)
def test_doubtful_inputs_are_named(options, message):
    with pytest.warns(mp.MatpopWarning, match=message):
        projected(**options)


def test_the_leaf_has_no_band_for_the_open_class_alone():
    legend = mp.plot.leaf(projected(mp.Population(np.ones(21), range(0, 101, 5)))).get_legend()
    assert legend.get_texts()[-1].get_text() == "age 75+"
