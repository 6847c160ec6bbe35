"""Named rates as users give them: in tables, by functions and as treatments, with their usual mistakes."""

import io

import numpy as np
import pandas as pd
import pytest

import matpop as mp

# λ = s + f
SUM = mp.ParametricModel({"s": 0.5, "f": 0.25}, U=[["s"]], F=[["f"]])
TABLE = pd.DataFrame({"mean": [0.5, 2.0], "se": [0.05, 0.2], "distribution": ["beta", "gamma"]}, index=["s", "f"])


@pytest.mark.parametrize("breeds", [lambda age: age <= 3, lambda age: age >= 3, lambda age: int(age) - 2])
@pytest.mark.parametrize("of", ["lambda", "R0"])
def test_a_jump_on_one_side_has_no_derivative(breeds, of):
    def build(s, age):
        return {"U": [[s]], "F": [[1 + breeds(age)]]}

    with pytest.warns(mp.MatpopWarning, match="no derivative in age"):
        found = mp.sensitivity(mp.ParametricModel.from_function(build, {"s": 0.5, "age": 3}), of=of)
    assert np.isnan(found["age"])
    assert found["s"] == pytest.approx({"lambda": 1, "R0": 2 / 0.5**2}[of])


def test_a_function_s_labelled_matrices_are_matched_by_name():
    def build(s):
        survival = pd.DataFrame([[s, 0.25], [0, 0]], index=["adult", "young"], columns=["young", "adult"])
        births = pd.DataFrame([[0, 0], [2, 0]], index=["adult", "young"], columns=["adult", "young"])
        return {"U": survival, "F": births}

    model = mp.ParametricModel.from_function(build, {"s": 0.5})
    assert model.A.tolist() == [[0, 2], [0.5, 0.25]]
    assert model.at(s=np.arange(8) / 10).A.tolist() == [[[0, 2], [s / 10, 0.25]] for s in range(8)]


@pytest.mark.parametrize(
    ("function", "values", "message"),
    [
        (lambda s, n: s * np.eye(n), {"s": 0.5, "n": 2}, "passed as floats, n too"),
        (lambda s, n: s * np.ones((int(n), int(n))), {"s": 0.5, "n": 2}, "change the shape"),
        (lambda S: [[2 * S]], {"s": 0.5}, "given a dict"),
        (lambda s: None, {"s": 0.5}, "returns nothing"),
        (lambda s: {"U": [[s]], "F": np.eye(2)}, {"s": 0.5}, "same shape"),
    ],
)
def test_a_function_s_mistake_is_named(function, values, message):
    with pytest.raises(mp.InputError, match=message):
        mp.sensitivity(mp.ParametricModel.from_function(function, values))


def test_a_table_as_typed():
    typed = pd.DataFrame({"Mean": ["0.5", "2"], "SE ": [0.05, 0.2], "Distribution": [" ", "Gamma "]}, index=["s ", "f"])
    expected = {"s": mp.Rate(0.5, se=0.05), "f": mp.Rate(2, se=0.2, distribution="gamma")}
    assert mp.ParametricModel(typed, A=[["s + f"]]).parameters == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.T, r"table\.T"),
        (TABLE.reset_index(names="rate"), r"set_index\('rate'\)"),
        (TABLE.assign(source="a paper"), "column 'source'"),
        (TABLE.assign(SE=0.1), "'se' twice"),
        ({"s": (0.5, 0.05), "f": 2}, r"Rate\(mean, se="),
    ],
)
def test_a_table_s_mistake_is_named(table, message):
    with pytest.raises(mp.InputError, match=message):
        mp.ParametricModel(table, A=[["s + f"]])


def test_a_table_of_values_says_how_to_turn_it():
    with pytest.raises(mp.InputError, match=r"set_index\('year'\)"):
        SUM.at(pd.DataFrame({"year": [2001, 2002], "s": [0.5, 0.6]}))
    with pytest.raises(mp.InputError, match=r"table\.T"):
        mp.ltre(SUM, pd.DataFrame({"burnt": [0.5, 0.6]}, index=["s", "f"]))


def test_counts_are_paired_by_label():
    survivors, marked = pd.Series({2001: 10, 2002: 30}), pd.Series({2002: 80, 2001: 35})
    assert mp.Rate.from_counts(survivors, marked) == mp.Rate.from_counts([10, 30], [35, 80])
    with pytest.raises(mp.InputError, match="same labels"):
        mp.Rate.from_counts(survivors, marked.rename({2002: 2003}))


def test_proportions_for_counts_are_remarked():
    with pytest.warns(mp.MatpopWarning, match="proportions"):
        mp.Rate.from_counts([0.5, 0.6], [40, 40])


def test_a_treatment_changes_each_of_several_references():
    found = mp.ltre({"wet": SUM, "dry": SUM.at(f=1)}, {"s": 0.75})
    np.testing.assert_allclose(found.contributions, [[0.25, 0], [0.25, 0]], atol=1e-12)


def test_treatments_may_mix_values_and_models():
    found = mp.ltre(SUM, {"fenced": {"s": 0.75}, "fed": SUM.at(f=1)})
    np.testing.assert_allclose(found.contributions, [[0.25, 0], [0, 0.75]], atol=1e-12)


def test_a_treatment_with_survival_above_one_is_remarked():
    with pytest.warns(mp.MatpopWarning, match="survival is above 1"):
        mp.ltre(SUM, {"s": 1.2})


def test_models_that_differ_only_in_their_parts_are_not_alike():
    swapped = mp.ParametricModel({"s": 0.5, "f": 0.25}, U=[["f"]], F=[["s"]])
    with pytest.raises(mp.InputError, match="differ in their formulas"):
        mp.ltre(SUM, swapped, of="R0")


def test_a_parameter_in_the_wrong_place_is_named():
    with pytest.raises(mp.InputError, match=r"model\.at"):
        mp.transfer_function(SUM, "s")
    with pytest.raises(mp.InputError, match="one parameter"):
        mp.elasticity(SUM, "s")
    with pytest.raises(mp.InputError, match="go by parameter"):
        mp.elasticity(SUM, "entries", of="R0")


def test_lines_that_toml_reads_otherwise_than_meant():
    start = 'version = 1\nA = [["s.j"]]\n[parameters]\n'
    with pytest.raises(mp.InputError, match="needs quotes"):
        mp.read_model(io.StringIO(start + "s.j = 0.5"))
    assert mp.read_model(io.StringIO(start + '"s.j" = 0.5')).lambda_ == 0.5
    with pytest.raises(mp.InputError, match=r"step stands under \[correlation\]"):
        mp.read_model(io.StringIO(start + '"s.j" = 0.5\n[correlation]\nstep = 2'))


def test_a_rate_without_effect_has_a_slope_of_exactly_zero():
    rates = {"young": 0.3, "s": 0.8, "b": 1.5}
    bird = mp.ParametricModel(rates, U=[[0, 0], ["young", "s"]], F=[["young * b", "s * b"], [0, 0]])
    # Mothers' mean age is 1 / (1 - s).
    found = mp.sensitivity(bird, of="generation_time_cohort")
    assert found.to_dict() == {"young": 0, "s": pytest.approx(25), "b": 0}
