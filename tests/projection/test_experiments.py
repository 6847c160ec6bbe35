import io

import numpy as np
import pytest

import matpop as mp
from matpop import Change
from tests.support import close, spectral_radius

TURTLE = mp.datasets.loggerhead()


def test_scenarios_against_a_projection_by_hand():
    scenarios = {
        "devices": [
            Change("survival", ["large juvenile", 3], scale=1.2, start=2, over=4),
            {"rate": "fertility", "stages": -1, "value": 40, "start": 5},
        ],
        "other": mp.MatrixModel(2 * TURTLE.A),
    }
    table = mp.experiment(TURTLE, np.full(7, 100), 9, scenarios).set_index(["scenario", "time"])
    counts, baseline = np.full(7, 100.0), table.loc["baseline", "total"]
    for time in range(10):
        matrix = TURTLE.A.copy()
        matrix[:, 2:4] *= 1 + 0.2 * np.clip((time - 2) / 4, 0, 1)
        matrix[0, -1] = 40 if time >= 5 else 80
        close(
            table.loc["devices", time].tolist(), [counts.sum(), counts.sum() / baseline[time], spectral_radius(matrix)]
        )
        counts = matrix @ counts
    close(table.loc["other", "relative"], 2.0 ** np.arange(10))


def test_changes_keep_the_open_class_and_the_structure():
    model = mp.leslie_from_rates([0.5, 0.5], [0, 2], step=5)
    lowered = mp.changed(model, Change("survival", scale=0.5))
    assert (lowered.A.tolist(), lowered.classified_by) == ([[0, 2], [0.25, 0.25]], "age")
    dual = mp.years_left_dual(model)
    close(mp.changed(dual, Change("fertility", scale=3)).A, dual.U + 3 * dual.F)
    close(mp.changed(dual, Change("survival", scale=0.5)).A, 0.5 * dual.U + dual.F)
    table = mp.experiment(model, [1, 1], 3, {"late": Change("fertility", value=0, start=10)})
    close(table["lambda"][4:], [model.lambda_] * 2 + [0.5] * 2)


def test_survival_above_one_is_refused_naming_the_stage():
    with pytest.raises(mp.InputError, match="scenario 'too much'.*'novice breeder' would be 1.05.*1.23594 at most"):
        mp.experiment(TURTLE, 100, 5, {"too much": Change("survival", [2, 4], scale=1.3, start=50)})


def test_a_sweep_covers_every_combination():
    table = mp.sweep(
        TURTLE,
        Change("survival", "subadult", value=[0.5, 0.9]),
        Change("fertility", scale=[1, 2, 3]),
        initial=np.ones(7),
        steps=4,
    )
    assert len(table) == 6
    for survival, factor, growth, _, _, total in table.to_numpy():
        matrix = TURTLE.U + factor * TURTLE.F
        matrix[:, 3] *= survival / matrix[:, 3].sum()
        close([growth, total], [spectral_radius(matrix), np.linalg.matrix_power(matrix, 4).sum()])


def test_the_required_change(usa):
    models = mp.leslie(usa.life_table, usa.fertility)
    close(mp.required_change(models, "fertility"), 1 / mp.net_reproductive_rate(models))
    factor = mp.required_change(TURTLE, "survival", slice("small juvenile", "subadult"), target=1.02)
    close(spectral_radius(TURTLE.U * np.where(np.isin(range(7), [1, 2, 3]), factor, 1) + TURTLE.F), 1.02)
    with pytest.warns(mp.MatpopWarning, match=r"does not raise λ enough \(to 0.96"):
        assert np.isnan(mp.required_change(TURTLE, "survival", "hatchling"))
    with pytest.warns(mp.MatpopWarning, match="does not lower"):
        assert np.isnan(mp.required_change(TURTLE, "fertility", target=0.5))


def test_simulated_scenarios_meet_the_same_environments():
    years = [mp.MatrixModel.from_parts([[0]], [[rate]]) for rate in (0.5, 2)]
    table = mp.experiment(years, [8], 4, {"half": Change("fertility", scale=0.5, start=2)}, replicates=200, seed=1)
    close(table["relative"][5:], [1, 1, 1, 0.5, 0.25])
    assert table["extinction"][9] > table["extinction"][4] > 0


GOOD = 'version = 1\n[[scenario]]\nname = "a"\n[[scenario.change]]\nrate = "survival"\nscale = 0.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scenario_file(encoding):
    assert mp.read_scenarios(io.BytesIO(GOOD.replace("\n", "\r\n").encode(encoding))) == {
        "a": [Change("survival", scale=0.5)]
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "version = 2"),
        ("version = 1", "version = 3", "reads version 1 to 2"),
        ("version", "verison", "Did you mean 'version'"),
        ("scale", "scael", "scenario 'a'.*Did you mean 'scale'"),
        ("name", "nam", "Did you mean 'name'"),
        ("[[scenario.change]]", "[scenario.change]", "double brackets"),
        ('"survival"', '"survive"', "Did you mean 'survival'"),
        ("0.5", "0,5", "not valid TOML.*line 6"),
        ("0.5", "0.5\nvalue = 1", "not both"),
        ("0.5", '"half"', "scale must hold numbers"),
    ],
)
def test_a_bad_scenario_file(old, new, message):
    with pytest.raises(mp.InputError, match=message):
        mp.read_scenarios(io.StringIO(GOOD.replace(old, new)))


def test_a_number_that_looks_like_an_age_is_a_position_and_says_so():
    model = mp.datasets.usa_1966()
    with pytest.warns(mp.MatpopWarning, match="position, that of stage '25-29'. For the stage '5-9'"):
        assert mp.changed(model, Change("fertility", 5, scale=0)).F[0, 5] == 0
    with pytest.raises(mp.InputError, match="chooses none"):
        mp.changed(model, Change("fertility", slice(30, 50), scale=0))
    with pytest.raises(mp.InputError, match="classified by years left"):
        mp.experiment(model, 1, 1, {"dual": mp.years_left_dual(model)})


def test_a_scenarios_environments_are_matched_by_label():
    years = {"good": mp.MatrixModel([[2]]), "bad": mp.MatrixModel([[0.5]])}
    same = mp.stack_models(dict(reversed(years.items())))
    table = mp.experiment(mp.stack_models(years), [1], 1, {"same": same}, replicates=2, probabilities=[1, 0])
    assert table["total"].tolist() == [1, 2, 1, 2]


def test_values_that_are_not_finite_come_with_their_cause():
    with pytest.warns(mp.MatpopWarning, match="largest floating-point"):
        mp.experiment(mp.MatrixModel([[2]]), [1], 1100, {})
    with pytest.warns(mp.MatpopWarning, match="baseline's total is 0"):
        mp.experiment(mp.MatrixModel([[2]]), [0], 1, {})
    with pytest.warns(mp.MatpopWarning, match="R0"):
        mp.sweep(mp.MatrixModel.from_parts([[1]], [[1]]), mp.Change("fecundity", scale=[1, 2]))
