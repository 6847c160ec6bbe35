"""Transfer functions, second derivatives, Kreiss bounds, Cohen's distance and ergodicity."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import matpop as mp
from tests.kinds import kind
from tests.support import allowing_missing_values, close

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "perturbation.json").read_text())
TORTOISE = REFERENCE["tortoise"]
BIRDS = mp.MatrixModel.from_parts([[0.2, 0], [0.3, 0.8]], [[0, 2], [0, 0]], stages=["young", "adult"])
AWKWARD = {
    "periodic": mp.MatrixModel([[0, 0, 8], [0.5, 0, 0], [0, 0.4, 0]]),
    "defective": mp.MatrixModel([[1.2, 0, 0], [0.3, 0.5, 0], [0, 0.4, 0.5]]),
    "old ages": mp.leslie_from_rates([0.5, 0.9, 0.9, 0.3], [0.3, 2, 0, 0]),
    "last class sets λ": mp.leslie_from_rates([0.5, 0.5, 0.95], [0.1, 0.5, 0]),
    "two turns": mp.MatrixModel([[0.01, 0, 0, 0.02], [9, 0, 0, 0], [0, 0.01, 0.97, 0], [0, 0, 0.9, 0.95]]),
    "years left": kind("years left"),
    "Leslie": kind("Leslie as a flow"),
}


def eigen(matrix):
    """λ, w and v by LAPACK."""
    values, right = np.linalg.eig(matrix)
    others, left = np.linalg.eig(matrix.T)
    w, v = right[:, values.real.argmax()].real, left[:, others.real.argmax()].real
    w = w / w.sum()
    return values.real.max(), w, v / (v @ w)


def slope(function, step=1e-5):
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)


def slow_kreiss(matrix, sign):
    growth, _, v = eigen(matrix)
    identity = np.eye(len(v))

    def height(x):
        excess = np.exp(x)[..., None, None]
        return (sign * excess * np.linalg.inv((1 + excess) * identity - matrix / growth)).sum(axis=-2).max(axis=-1)

    grid = np.linspace(-12, 10, 1101)
    top = grid[height(grid).argmax()]
    peak = minimize_scalar(lambda x: -height(x), bounds=(top - 0.02, top + 0.02), options={"xatol": 1e-9})
    return sign * max(-peak.fun, (sign * v).max(), sign)


@pytest.mark.parametrize("case", TORTOISE["transfer_functions"].values())
def test_transfer_functions_agree_with_popdemo(case):
    model, change = mp.MatrixModel(TORTOISE["A"]), {"d": case["d"], "e": case["e"]}
    table = mp.transfer_function(model, change, case["p"], initial=TORTOISE["initial"])
    assert table.index.tolist() == case["p"]
    for name in ("lambda", "inertia", "inertia_lower", "inertia_upper"):
        close(table[name], case[name], 1e-8)
    close(mp.transfer_function(model, change, case["prange_asked"])["lambda"], case["numpy_lambda_at_prange_asked"])
    origin = mp.transfer_function(model, change, 0, initial=TORTOISE["initial"]).iloc[0]
    close(origin["lambda_slope"], case["numpy_sensitivity"], 1e-8)
    # The reference is a central difference with noise in its eighth digit; one of fourth order is sharper.
    close(origin["inertia_slope"], case["numpy_inertia_sensitivity"], 1e-7)
    direction, start = np.outer(case["d"], case["e"]), np.divide(TORTOISE["initial"], sum(TORTOISE["initial"]))
    close(origin["inertia_slope"], slope(lambda h: eigen(model.A + h * direction)[2] @ start, 2e-4), 1e-9)


@pytest.mark.parametrize("model", AWKWARD.values(), ids=AWKWARD)
def test_awkward_models_agree_with_slow_methods(model):
    matrix, size = model.A, len(model.stages)
    start = np.arange(1, size + 1) / (size * (size + 1) / 2)
    entry = np.zeros((size, size))
    entry[1, 0] = 1
    row = mp.transfer_function(model, (1, 0), -1e-3, initial=start).iloc[0]
    close(row["inertia_slope"], slope(lambda h: eigen(matrix + (h - 1e-3) * entry)[2] @ start), 1e-6, 1e-8)

    def elasticities(step):
        growth, w, v = eigen(matrix + step * entry)
        return (matrix + step * entry) * np.outer(v, w) / growth

    close(mp.elasticity(model, second=(1, 0)), slope(elasticities), 1e-6, 1e-8)
    with allowing_missing_values():
        found = mp.transients(model, start)
    close([found.kreiss_lower, found.kreiss_upper], [slow_kreiss(matrix, -1), slow_kreiss(matrix, 1)], 1e-8, 1e-12)
    growth, w, v = eigen(matrix)
    deviations = [start - w * (v @ start)]
    for _ in range(3000):
        deviations.append(matrix @ deviations[-1] / growth)
    close(found.cohen_distance, np.abs(np.cumsum(deviations, axis=0)[-3:].mean(axis=0)).sum(), 1e-8)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 6))
def test_identities_of_random_life_cycles(seed, size):
    random = np.random.default_rng(seed)
    pattern = (random.random((size, size)) < 0.3) + np.roll(np.eye(size), 1, axis=0)
    model = mp.MatrixModel(pattern * np.exp(random.normal(-1, 1.5, (size, size))))
    with allowing_missing_values():
        found = mp.transients(model)
    close([found.kreiss_lower, found.kreiss_upper], [slow_kreiss(model.A, -1), slow_kreiss(model.A, 1)], 1e-8)
    pairs = mp.sensitivity(model, second=True)
    close(pairs, pairs.transpose(2, 3, 0, 1), 1e-9, 1e-12)
    close(pairs[:, :, 1, 0], mp.sensitivity(model, second=(1, 0)))
    # Elasticities sum to 1 whatever the entries are.
    slopes = mp.elasticity(model, second=True)
    close(slopes.sum(axis=(0, 1)), 0, absolute=1e-10 * max(1, np.abs(slopes).max()))


def test_indices_agree_with_popdemo():
    found = mp.transients(mp.MatrixModel(TORTOISE["A"]), TORTOISE["initial"])
    close([found.cohen_distance, found.inertia - 1], [TORTOISE["CohenD"], TORTOISE["projectionD"]], 1e-8)
    small = mp.transients(mp.MatrixModel(TORTOISE["kreiss_small"]["A"]))
    assert small.cohen_distance is None
    for each, case in (found, TORTOISE["kreiss"]), (small, TORTOISE["kreiss_small"]):
        close(
            [each.kreiss_lower, each.kreiss_upper], [case["numpy_lower"]["bound"], case["numpy_upper"]["bound"]], 1e-8
        )


def test_ergodicity_agrees_with_popdemo():
    models = [mp.MatrixModel(case["A"]) for case in TORTOISE["ergodic"].values()]
    expected = [case["ergodic"] for case in TORTOISE["ergodic"].values()]
    assert [model.is_ergodic for model in models] == expected
    assert mp.Collection.from_models(models).is_ergodic.tolist() == expected
    assert not AWKWARD["old ages"].is_ergodic
    assert AWKWARD["last class sets λ"].is_ergodic


@pytest.mark.parametrize("name", ["usa", "tortoise", "goose", "cyclic"])
def test_second_derivatives_agree_with_the_reference(name):
    case = REFERENCE["secder"][name]
    model = mp.MatrixModel(case["A"])
    found = mp.sensitivity(model, second=tuple(case["wrt"]))
    close(found, case["numpy_all_entries"], 1e-8, 1e-12)
    if name != "cyclic":  # popbio is wrong there.
        close(found * (model.A > 0), case["values"], 1e-8, 1e-12)


def test_all_pairs_are_labelled_and_limited():
    table = mp.sensitivity(BIRDS, second=True, as_frame=True)
    close(table.loc["young", "adult", "adult", "young"].item(), mp.sensitivity(BIRDS, second=(1, 0))[0, 1])
    with pytest.raises(mp.InputError, match="Give one entry"):
        mp.sensitivity(mp.MatrixModel(np.ones((111, 111))), second=True)


def test_every_form_of_a_change_means_the_same():
    matrix = [[-1, 0], [1, 0]]
    expected = [eigen(BIRDS.A + size * np.array(matrix))[0] for size in (0.1, -0.2)]
    for change in (
        matrix,
        {("adult", "young"): 1, (0, 0): -1},
        {"d": [-1, 1], "e": {"young": 1}},
        pd.DataFrame(matrix, BIRDS.stages, BIRDS.stages).iloc[::-1],
    ):
        close(mp.transfer_function(BIRDS, change, [0.1, -0.2])["lambda"], expected)


@pytest.mark.parametrize(
    ("change", "sizes", "message"),
    [
        ([1, 0], 0, "neither an entry nor a matrix"),
        (([1, 0], [0, 1]), 0, "neither an entry nor a matrix"),
        (("adlt", "young"), 0, "no stage 'adlt'"),
        ({(1, 0): 1, ("adult", "young"): 2}, 0, "twice"),
        ({"adult": 1}, 0, "not an entry"),
        (np.eye(3), 0, "2 stages"),
        (np.zeros((2, 2)), 0, "0 in every entry"),
        ((1, 0), [0, np.nan], "position 1"),
        ((1, 0), [], "one or more"),
    ],
)
def test_bad_input_is_named(change, sizes, message):
    with pytest.raises(mp.InputError, match=message):
        mp.transfer_function(BIRDS, change, sizes)


def test_impossible_sizes_have_causes():
    with pytest.warns(mp.MatpopWarning, match="negative.*survival above 1"):
        table = mp.transfer_function(BIRDS, ("adult", "adult"), [-0.9, -0.1 - 0.7000000000000001, 0.2, 0.3])
    assert table["lambda"].isna().tolist() == [True, False, False, False]
    assert table["problem"].tolist() == [
        *("an entry is negative at this size", "", ""),
        "this size takes a stage's survival above 1",
    ]
    assert mp.transfer_function(BIRDS, ("young", "adult"), 50)["problem"].item() == ""


@pytest.mark.parametrize(("change", "ends"), [((1, 1), [-0.8, 0.2]), ({(1, 0): 1, (0, 0): -1}, [-0.2, 0.2])])
def test_default_sizes_are_possible_and_hold_0(change, ends):
    table = mp.transfer_function(BIRDS, change)
    close(table.index[[0, -1]], ends)
    assert table.index.is_unique
    assert not any(table["problem"])
    close(table.loc[0.0, "lambda"], BIRDS.lambda_)


def test_a_model_without_the_stage_does_not_stop_the_others():
    with pytest.warns(mp.MatpopWarning, match="no stage 'adult'"):
        table = mp.transfer_function({"birds": BIRDS, "other": AWKWARD["periodic"]}, ("adult", "young"), [0, 0.1])
    assert table["lambda"].isna().tolist() == [False, False, True, True]


def test_the_figure_shows_the_curve_and_its_tangent():
    model = mp.MatrixModel([[0, 4], [0.25, 0]])
    ax = mp.plot.transfer_function(model, {"Births": (0, 1), "Survival": (1, 0)}, [12, 5])
    curve, _, tangent = ax.lines[:3]
    close(curve.get_xydata(), [[5, 1.5], [12, 2]])
    close(tangent.get_xydata(), [[0, 1], [12, 2.5]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Births", "Survival", "Tangent at 0"]
    with pytest.raises(mp.InputError, match="give initial"):
        mp.plot.transfer_function(model, (0, 1), of="inertia")
