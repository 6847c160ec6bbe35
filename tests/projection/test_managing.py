"""A manager's options, paired with patches, scales, years left and named rates."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import matpop as mp
from matpop import Change, InputError, MatpopWarning, Scenario

U, F = [[0, 0], ["young", "adult"]], [[0, "chicks"], [0, 0]]
# λ is 1 where young * chicks = 1 - adult.
BIRD = mp.ParametricModel({"young": mp.Rate(0.2, sd=0.05), "adult": 0.75, "chicks": 1.0}, U=U, F=F)
LESLIE = mp.leslie_from_rates([0.8, 0.5], [0, 1, 2], step=5)
THOUSANDS = mp.Population([1, 2, 3], [0, 5, 10], scale=1000)


@pytest.mark.parametrize(("name", "factor"), [("young", 1.25), ("chicks", 1.25), ("adult", 0.8 / 0.75)])
def test_the_required_change_of_a_parameter(name, factor):
    assert mp.required_change(BIRD, name) == pytest.approx(factor, rel=1e-10)


def test_the_required_change_of_a_stack_of_parameters():
    stack = mp.changed(BIRD, Change("chicks", value=[0.1, 0.251, 1.25, 5]))
    with pytest.warns(MatpopWarning, match="no possible value of 'young'"):
        found = mp.required_change(stack, "young")
    np.testing.assert_allclose(found, [np.nan, 1.25 / 0.251, 1, 0.25], rtol=1e-10)


def test_a_parameter_that_lowers_growth_or_has_two_answers():
    hunted = mp.ParametricModel({"h": 0.5}, U=[["0.9 * (1 - h)"]], F=[[0.3]])
    assert mp.required_change(hunted, "h") == pytest.approx(4 / 9, rel=1e-10)
    humped = mp.ParametricModel({"x": 0.9}, U=[[0.52]], F=[["3 * x * (1 - x)"]])  # λ is 1 at 0.2 and 0.8.
    assert mp.required_change(humped, "x") == pytest.approx(0.8 / 0.9, rel=1e-10)


def test_the_required_change_of_a_parameter_needs_no_split():
    assert mp.required_change(mp.ParametricModel({"x": 0.4}, A=[["x"]]), "x") == pytest.approx(2.5, rel=1e-10)


def test_a_parameter_cannot_take_survival_above_1():
    with pytest.warns(MatpopWarning, match="no possible value"):
        assert np.isnan(mp.required_change(BIRD, "adult", target=1.5))


def test_the_required_change_of_mortality():
    assert mp.required_change(BIRD, "mortality", 1) == pytest.approx(np.log(0.8) / np.log(0.75), rel=1e-10)
    with pytest.warns(MatpopWarning, match="even no mortality"):
        assert np.isnan(mp.required_change(BIRD, "mortality", target=3))


def test_a_parameter_takes_no_stages():
    with pytest.raises(InputError, match="takes no stages"):
        mp.required_change(BIRD, "young", 0)


def test_years_left_have_no_hazard_to_scale():
    dual = mp.years_left_dual(LESLIE)
    with pytest.raises(InputError, match="model by age"):
        mp.experiment(dual, 100, 3, {"care": Change("mortality", scale=0.5)})
    with pytest.raises(InputError, match="model by age"):
        mp.required_change(dual, "mortality")


@pytest.mark.parametrize("replicates", [None, 20])
def test_patches_called_upper_and_lower_leave_the_interval(replicates):
    steady, falling = (mp.MatrixModel.from_parts([[each]], [[0]]) for each in (1.0, 0.1))
    river = mp.patches({"upper": steady, "lower": falling}, np.eye(2))
    row = mp.experiment(river, [100, 100], 3, {}, replicates=replicates, summary=True).loc["baseline"]
    assert (row["extinction_upper_patch"], row["extinction_lower_patch"]) == (0, 1)
    if replicates:
        assert row["extinction_lower"] == pytest.approx(0)
        assert row["extinction_upper"] == pytest.approx(1.96**2 / (20 + 1.96**2), rel=1e-3)


def test_populations_of_two_scales_are_not_added():
    with pytest.raises(InputError, match="Multiply its counts by 1000"):
        mp.project(LESLIE, [1, 2, 3], 1, stocking=THOUSANDS)
    with pytest.raises(InputError, match="Multiply its counts by 1000"):
        mp.simulate(LESLIE, [1, 2, 3], 1, replicates=2, harvest=THOUSANDS)
    with pytest.raises(InputError, match=r"Multiply its counts by 0\.001"):
        mp.experiment(LESLIE, THOUSANDS, 1, {"few": Scenario(initial=mp.Population([1, 2, 3], [0, 5, 10]))})


def test_a_scenarios_initial_counts_are_in_the_baselines_units():
    same = {"same": Scenario(initial=[1, 2, 3])}
    table = mp.experiment(LESLIE, THOUSANDS, 3, same, replicates=50, seed=1, demographic=True, summary=True)
    assert table.loc["same", "final"] == table.loc["baseline", "final"]
    assert "minimum 6,000" in mp.plot.scenarios(table).texts[0].get_text()


def test_the_model_within_a_scenarios_density_is_used():
    doubling, halving = mp.MatrixModel([[2]]), mp.MatrixModel([[0.5]])
    table = mp.experiment(doubling, 8, 2, {"other": Scenario(density=mp.ceiling(halving, 100))}, summary=True)
    assert table["final"].tolist() == [32, 2]
    with pytest.raises(InputError, match="each hold models"):
        Scenario(model=doubling, density=mp.ceiling(halving, 100))


@pytest.mark.parametrize("window", [{"start": 15}, {"start": 1, "stop": 4}, {"start": 6, "stop": 10}])
def test_a_window_with_no_step_in_it_is_reported(window):
    with pytest.warns(MatpopWarning, match="never happen"):
        table = mp.experiment(LESLIE, 100, 3, {"release": Scenario(stocking=[9, 0, 0], **window)})
    assert (table["relative"] == 1).all()


def test_an_sd_without_replicates_is_reported():
    with pytest.warns(MatpopWarning, match="does nothing without replicates"):
        mp.experiment(BIRD, 100, 3, {"steady": Change("young", sd=0)})


def test_a_function_that_processes_cannot_take():
    with ProcessPoolExecutor(1) as pool, pytest.raises(InputError, match="top of a module"):
        mp.simulate(LESLIE, 100, 2, replicates=2, harvest=lambda _, counts: counts / 10, executor=pool)
