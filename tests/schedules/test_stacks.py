import pickle

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.support import close

LABELS = pd.MultiIndex.from_product([["b", "a"], [1990, 2000]], names=["Code", "Year"])


@pytest.fixture
def births():
    return mp.Fertility([[0, 1], [0, 2], [0, 3], [0, 4]], labels=LABELS, female_fraction=[0.1, 0.2, 0.3, 0.4])


def test_choosing_members(births):
    assert len(births) == 4
    assert (births[-1].total, births[-1].female_fraction, births[-1].labels) == (4.0, 0.4, None)
    assert births[births.total > 2].total.tolist() == births[2:].total.tolist() == [3, 4]
    assert births.loc["a", 1990].total == 3
    assert births.loc["a"].labels.tolist() == [1990, 2000]
    assert births.loc["a"].loc[1995:].total.tolist() == [4]
    assert [member.total for member in births] == [1, 2, 3, 4]


def test_wrong_choices_are_explained(births):
    with pytest.raises(KeyError, match="'c' is not among the labels"):
        births.loc["c"]
    with pytest.raises(IndexError, match=r"\.loc"):
        births[1990]
    with pytest.raises(mp.InputError, match="mask of length 4"):
        births[np.array([True, False])]
    with pytest.raises(mp.InputError, match="none of the members"):
        births[births.total > 9]
    with pytest.raises(TypeError, match="single Fertility"):
        len(births[0])


def test_labels_are_matched_whatever_their_order_or_that_of_their_levels(births):
    tables = mp.LifeTable.from_mx([[1, 1], [2, 2], [3, 3]], labels=LABELS.swaplevel()[[3, 0, 1]])
    first, second = mp.align(tables, births[[0, 3]])
    assert (first.mx[:, 0].tolist(), second.total.tolist()) == ([1, 2], [4, 1])


def test_stacks_that_cannot_be_matched(births):
    with pytest.raises(mp.InputError, match="Code and Year"):
        mp.leslie(mp.LifeTable.from_mx([[1, 1]], labels=[1990]), births)
    with pytest.raises(mp.InputError, match="no label in common"):
        mp.leslie(mp.LifeTable.from_mx([[1, 1]], labels=[1800]), births.loc["a"])
    with pytest.raises(mp.InputError, match="same length"):
        mp.leslie(mp.LifeTable.from_mx([[1, 1]] * 3), births)


def test_inputs_are_copied_and_results_are_frozen_and_cached():
    rates = np.asfortranarray([[0.1, 0.5], [0.2, 0.6]])
    table = mp.LifeTable.from_mx(rates)
    rates[:] = 9
    assert table.mx[0, 0] == 0.1
    model = mp.leslie(table, mp.Fertility([0, 1]))
    assert model.A is model.A
    for each in model, pickle.loads(pickle.dumps(model)), mp.MatrixModel(model.A), mp.years_left_dual(model):
        again = pickle.loads(pickle.dumps(each))
        close(again.lambda_, model.lambda_)
        for array in again.A, again.stable_structure, again.r, table.lx, table.ages:
            assert not array.flags.writeable
        with pytest.raises(AttributeError, match="cannot be changed"):
            again.lambda_ = 2


def test_text_is_escaped_in_notebooks():
    shown = mp.MatrixModel([[1]], stages=['<b>"x"</b>'])._repr_html_()
    assert "<b>" not in shown
    assert "&lt;b&gt;" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rates": [0, -1], "ages": [15, 20]}, "-1 at age 20"),
        ({"rates": [0, np.nan]}, "missing"),
        ({"rates": [0, 1], "births": "puls"}, "Did you mean 'pulse'"),
        ({"rates": [0, 1], "female_fraction": 48.8}, "48.8"),
        ({"rates": [0, 1], "female_fraction": [0.5, 0.5]}, "one for each member"),
        ({"rates": [0, 1], "end": 1}, "above the last age"),
    ],
)
def test_bad_fertility(arguments, message):
    with pytest.raises(mp.InputError, match=message):
        mp.Fertility(**arguments)


def test_total_fertility_counts_widths_for_a_flow_only():
    assert mp.Fertility([1, 2], [10, 15], end=17).total == 9
    assert mp.Fertility([1, 2], [10, 15], births="pulse").total == 3


def test_an_index_that_may_be_ages_is_never_dropped_silently():
    with pytest.warns(mp.MatpopWarning, match="labelled 15, 20, but"):
        mp.Fertility(pd.Series([1, 2], index=[15, 20]))
    assert mp.Fertility(pd.Series([1, 2], index=pd.Index([15, 20], name="age_group"))).total == 15


def test_female_fractions_are_matched_by_label():
    births = mp.Fertility([[1], [1]], labels=["a", "b"], female_fraction=pd.Series({"b": 0.4, "a": 0.5}))
    assert births.female_fraction.tolist() == [0.5, 0.4]
