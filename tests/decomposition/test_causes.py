"""Decomposition by age and cause, and Arriaga's method."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matpop as mp

KNOWN = json.loads((Path(__file__).parents[1] / "reference/inequality.json").read_text())["arriaga"]
AGES, RATES = KNOWN["age"], [np.array(KNOWN[f"mx_by_cause_{at}"]) for at in (1, 2)]
TABLES = [mp.LifeTable.from_mx(KNOWN[key]["mx"], AGES, ax=KNOWN[key]["ax"]) for key in ("table_1", "table_2")]
COUNTS = [pd.DataFrame(each * 1e5, pd.Index(AGES, name="age"), list("abc")).round() for each in RATES]


def by_cause(causes, tables=TABLES, **options):
    return mp.decompose_measure("life_expectancy", *tables, causes=causes, **options).contributions


@pytest.mark.parametrize(("method", "key"), [("arriaga", ""), ("arriaga_symmetric", "_symmetric")])
def test_arriaga_as_ledecomp(method, key):
    assert_allclose(by_cause(None, method=method), KNOWN[f"by_age{key}"], atol=1e-11, rtol=0)
    for causes in RATES, COUNTS, [each / each.sum(axis=1, keepdims=True) for each in RATES]:
        assert_allclose(by_cause(causes, method=method), KNOWN[f"by_age_and_cause{key}"], atol=1e-11, rtol=0)


@pytest.mark.parametrize("name", ["life_expectancy", "theil"])
def test_as_the_line_integral_over_each_cause_where_causes_offset(name):
    after = RATES[1].copy()
    after[[3, 6]] = RATES[0][[3, 6], ::-1]

    def measure(rates):
        return getattr(mp.measures, name)(mp.LifeTable.from_mx(rates.sum(axis=-1), AGES))

    expected = mp.decompose(measure, RATES[0], after, method="quadrature", vectorized=True).contributions
    tables = [mp.LifeTable.from_mx(each.sum(axis=1), AGES) for each in (RATES[0], after)]
    found = mp.decompose_measure(name, *tables, causes=(RATES[0], after), method="quadrature")
    assert_allclose(found.contributions, expected, rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("method", ["arriaga", "arriaga_symmetric", "horiuchi"])
def test_offsetting_causes_are_the_limit_of_nearly_offsetting_ones(method):
    def near(gap):
        after = RATES[1].copy()
        after[[3, 6]] = RATES[0][[3, 6], ::-1] * (1 + gap)
        tables = [mp.LifeTable.from_mx(each.sum(axis=1), AGES, ax=TABLES[0].ax) for each in (RATES[0], after)]
        return by_cause((RATES[0], after), tables, method=method)

    assert_allclose(near(0), near(1e-5), rtol=1e-3, atol=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["gini", "edagger"]), st.sampled_from([None, "log"]))
def test_causes_add_up_to_the_result_by_age(seed, name, transform):
    causes = np.random.default_rng(seed).integers(1, 99, (2, 7, 4))
    found, plain = (mp.decompose_measure(name, *TABLES, causes=c, age=3, transform=transform) for c in (causes, None))
    assert_allclose(found.contributions.sum(axis=1), plain.contributions, atol=1e-13)
    assert_allclose(found.group("cause", ages=[0, 40]).loc[0].sum(), found.contributions[0].sum(), atol=1e-13)


def test_other_classes_and_lacking_causes():
    wide = [each.loc[[0, 40]] for each in COUNTS]
    assert_allclose(by_cause(wide), by_cause([each.reindex(AGES, method="ffill") for each in wide]))
    narrow = [pd.concat([each.loc[:60], each.loc[[80, 80]].set_axis([80, 90]) / 2]) for each in COUNTS]
    assert_allclose(by_cause(narrow), by_cause(COUNTS))
    assert_allclose(by_cause([COUNTS[0], COUNTS[1][["b", "a"]]]), by_cause([COUNTS[0], COUNTS[1].assign(c=0)]))
    assert_allclose(by_cause([each[["a", "b"]].assign(Total=each.sum(axis=1)) for each in COUNTS]), by_cause(COUNTS))
    with pytest.warns(mp.MatpopWarning, match="nearest age"):
        by_cause([COUNTS[0], COUNTS[1].mul([1, 0, 1, 1, 1, 1, 1], axis=0)])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (-COUNTS[1], "0 or more"),
        (COUNTS[1].loc[5:], "younger ages"),
        (COUNTS[1].set_axis([0, 1, 5, 25, 40, 60, 80]), "same classes"),
        (COUNTS[1] * 0 + 0.2, "add up to 0.6"),
        (COUNTS[1].rename(columns={"a": "A"}), "look like one"),
        (COUNTS[1].assign(total=1), "more than 'total'"),
    ],
)
def test_bad_causes(second, message):
    with pytest.raises(mp.InputError, match=message):
        by_cause([COUNTS[0], second])


def test_a_series_from_files_of_each_layout():
    tables = mp.LifeTable.from_mx([RATES[at].sum(axis=1) for at in (0, 1, 0)], AGES, labels=[1990, 2000, 2010])
    wide = pd.concat({2010: COUNTS[0], 2000: COUNTS[1], 1990: COUNTS[0]}, names=["year"])
    long = wide.rename_axis(columns="Cause of death").stack().rename("deaths")
    expected = by_cause(COUNTS, [tables[0], tables[1]])
    for layout in wide, long, long.unstack("year"), long.unstack("age"):
        causes = mp.read_causes(io.StringIO("Deaths\n" + layout.to_csv(sep=";", decimal=",")))
        found = mp.decompose_measure("life_expectancy", tables, causes=causes)
        assert_allclose(found.cumulative("cause"), np.outer([0, 1, 0], expected.sum()), atol=1e-10)


@pytest.mark.parametrize("last_row", ["Total,,10,14,", "Total,65,10,14,", ""])
def test_a_row_of_totals_and_a_column_of_remarks_are_no_keys(last_row):
    text = f"Year,Age,a,b,Remarks\n2000,0,1,2,\n2000,65,2,3,revised\n2010,0,3,4,\n2010,65,4,5,late\n{last_row}"
    found = mp.read_causes(io.StringIO(text))
    assert found["a"].to_dict() == {(2000, 0): 1, (2000, 65): 2, (2010, 0): 3, (2010, 65): 4}


def test_a_total_that_is_given_by_age_is_kept():
    found = mp.read_causes(io.StringIO("Region,Age,a,b\nEast,0,1,2\nEast,65,2,3\nTotal,0,3,4\nTotal,65,4,5"))
    assert found.loc["Total", "a"].tolist() == [3, 4]
