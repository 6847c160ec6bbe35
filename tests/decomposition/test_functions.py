import contextlib
import math
import pickle
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import matpop as mp
from matpop._base import progress
from tests.support import close, vectors

METHODS = ["horiuchi", "quadrature", "stepwise"]
BEFORE, AFTER = [1, 2, 0.1], [3, 1, 0.7]


def example(p):
    return p[..., 0] * p[..., 1] ** 2 * np.exp(p[..., 2])


@pytest.mark.parametrize("vectorized", [False, True])
def test_demodecomps_values(vectorized):
    horiuchi, stepwise = (
        mp.decompose(example, BEFORE, AFTER, method=each, vectorized=vectorized) for each in METHODS[::2]
    )
    close(horiuchi.contributions, [6.6183808268512, -8.7262051368441, 3.7288454088418], 1e-10)
    close(stepwise.contributions, [6.4344363797731, -7.9938981925461, 3.1800362628819], 1e-10)
    close(horiuchi.total, 3 * np.exp(0.7) - 4 * np.exp(0.1))


@pytest.mark.parametrize(
    "options", [*({"method": each} for each in METHODS), {"method": "stepwise", "direction": "down"}]
)
def test_contributions_keep_the_covariates_order(options):
    close(mp.decompose(lambda x: x[0] + 10 * x[1], [0, 0], [1, 1], **options).contributions, [1, 10])


def test_stepwise_directions():
    close(
        [
            mp.decompose(np.prod, [1, 1], [2, 3], method="stepwise", direction=way).contributions
            for way in ("up", "down")
        ],
        [[1, 4], [3, 2]],
    )


@pytest.mark.parametrize(
    ("options", "explained"), [({"steps": 1}, 6.75), ({}, 6.999375), ({"method": "quadrature"}, 7)]
)
def test_the_error_is_reported(options, explained):
    with pytest.warns(mp.MatpopWarning, match="add up to 6.75") if explained < 6.93 else contextlib.nullcontext():
        result = mp.decompose(np.prod, [1, 1, 1], [2, 2, 2], **options)
    close([result.contributions.sum(), result.total], [explained, 7])
    close(result.error, explained / 7 - 1, 0, 1e-12)


def test_the_error_is_meaningful_when_nothing_changes_overall():
    result = mp.decompose(np.prod, [1, 1, 4], [2, 2, 1])
    assert result.total == 0
    close(result.error, result.contributions.sum() / np.abs(result.contributions).sum())
    assert mp.decompose(np.prod, [1, 2], [1, 2]).error == 0


def test_quadrature_is_the_line_integral():
    def slope(t, at):
        p = np.array(BEFORE) + t * np.subtract(AFTER, BEFORE)
        return example(p) * [1 / p[0], 2 / p[1], 1][at] * (AFTER[at] - BEFORE[at])

    close(
        mp.decompose(example, BEFORE, AFTER, method="quadrature").contributions,
        [quad(slope, 0, 1, (at,))[0] for at in range(3)],
        1e-10,
    )


def test_quadrature_refines_around_a_kink_and_reports_a_jump():
    close(mp.decompose(max, [0, 0.3], [1, 0.3], method="quadrature", tolerance=1e-8).contributions, [0.7, 0], 1e-8)
    with pytest.warns(mp.MatpopWarning, match="not the tolerance"), pytest.warns(mp.MatpopWarning, match="add up"):
        assert abs(mp.decompose(lambda x: x[0] > 0.3, [0], [1], method="quadrature").error) > 0.01


@given(
    vectors(st.floats(0.1, 3), 3),
    vectors(st.floats(0.1, 3), 3),
    st.sampled_from(METHODS),
    st.sampled_from([None, "log"]),
)
def test_swapping_negates_each_contribution(before, after, method, transform):
    there, back = (
        mp.decompose(example, *ends, method=method, transform=transform, vectorized=True)
        for ends in ((before, after), (after, before))
    )
    close(there.contributions, -back.contributions, 1e-9, 1e-9)


@pytest.mark.parametrize(
    "transform", ["log", np.log, math.log, (np.log2, np.exp2), lambda x: -np.log10(x), ["log", np.log]]
)
def test_a_product_splits_by_logarithms_on_the_log_scale(transform):
    result = mp.decompose(np.prod, [1, 2], [4, 3], method="quadrature", transform=transform)
    close(result.contributions, 10 * np.log([4, 1.5]) / np.log(6), 1e-10)


def test_each_covariate_may_have_its_own_transform():
    result = mp.decompose(
        lambda a, b: a * b, {"a": 1, "b": 0}, {"b": 1, "a": np.e}, method="quadrature", transform={"a": "log"}
    )
    close([result.contributions["a"], result.contributions["b"]], [1, np.e - 1], 1e-10)


def test_contributions_have_the_inputs_shape_and_labels():
    before = pd.DataFrame(0.0, pd.Index([0, 5, 10], name="age"), pd.Index(["heart", "cancer"], name="cause"))
    after = before + np.arange(6).reshape(3, 2)
    result = pickle.loads(
        pickle.dumps(
            mp.decompose(
                lambda rates: rates["heart"].sum() + 2 * rates["cancer"].sum(), before, after.iloc[::-1, ::-1], steps=1
            )
        )
    )
    pd.testing.assert_frame_equal(result.contributions, after * [1, 2])
    assert result.group("cause").to_dict() == {"heart": 6, "cancer": 18}
    assert result.group({"heart": "all", "cancer": "all"}, ages=[0, 10]).to_dict() == {("all", 0): 10, ("all", 10): 14}
    assert result.group(lambda label: label[0] > 0).to_dict() == {False: 2, True: 22}
    mixed = mp.decompose(
        lambda given: given["k"] + given["m"].sum(), {"k": 0, "m": np.zeros((2, 2))}, {"k": 1, "m": np.eye(2)}, steps=1
    )
    assert (mixed.contributions["k"], mixed.contributions["m"].tolist()) == (1, [[1, 0], [0, 1]])
    assert mixed.group("covariate").to_dict() == {"k": 1, "m": 2}


def test_vector_results():
    result = mp.decompose(
        lambda a, b: pd.Series({"sum": a + b, "a": a}),
        pd.Series({"a": 0, "b": 0}),
        pd.Series({"a": 1, "b": 2}),
        steps=1,
    )
    assert result.contributions.to_dict() == {"sum": {"a": 1, "b": 2}, "a": {"a": 1, "b": 0}}
    assert result.total.to_dict() == {"sum": 3, "a": 1}
    close(
        mp.decompose(lambda x: x.cumsum(axis=1), [0, 0, 0], [1, 2, 3], vectorized=True).contributions,
        [[1, 1, 1], [0, 2, 2], [0, 0, 3]],
        1e-12,
        1e-14,
    )


def test_batches_are_bounded():
    sizes = []
    result = mp.decompose(
        lambda x: sizes.append(x.size) or x.sum(axis=1), np.zeros(700), np.ones(700), steps=2, vectorized=True
    )
    close(result.contributions, 1)
    assert max(sizes) <= 2**18 < sum(sizes) / 5


def test_a_long_run_shows_progress(monkeypatch, capsys):
    monkeypatch.setenv("MATPOP_PROGRESS", "1")
    mp.decompose(sum, [0], [1], steps=1)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "PATIENCE", 0)
    mp.decompose(lambda x: time.sleep(0.05) or x[0], [0], [1], steps=1)
    assert "Decomposing" in capsys.readouterr().err


def test_a_series_adds_up_its_pairs():
    result = mp.decompose_series(
        lambda a, b: a * b, pd.DataFrame({"a": [1, 2, 2], "b": [1, 1, 2]}, index=[1990, 2000, 2010])
    )
    close(result.cumulative().to_numpy(), [[0, 0], [1, 0], [1, 2]])
    close([result.total, result.dissimilarity, mp.dissimilarity(result, result.overall)], [3, 1 / 6, 1 / 6])
    assert (mp.dissimilarity([1, 0], [-2, 3]), mp.dissimilarity([0], [0])) == (1, 0)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((lambda a, b: a + np.sqrt(b), {"a": 1, "b": 1}, {"a": 2, "b": -1}), {}, "NaN with b = -1"),
        ((lambda x: x[0] + np.sqrt(abs(x[1]) - 0.5) + x[2], [0, -1, 0], [1, 1, 1]), {}, r"NaN with x\[1\] = -0.4"),
        ((lambda x: np.nan, [0], [1]), {}, "both before and after"),
        (
            (sum, pd.Series({"a": 1, "b": 0}), pd.Series({"a": 2, "b": 1})),
            {"transform": "log"},
            r"x\['b'\] = 0 before.*domain of log",
        ),
        ((sum, [1, 1], [2, -1]), {"transform": math.log}, r"x\[1\] = -1 after"),
        ((sum, [-1], [2]), {"transform": np.square}, "cannot be inverted"),
        ((sum, [1], [2]), {"transform": (np.log, np.sqrt)}, "its inverse"),
        ((sum, [1], [2]), {"transform": "ln"}, "transform must be one of"),
        ((sum, {"a": 1}, {"a": 2}), {"transform": {"b": "log"}}, "'b'"),
        ((sum, [1, np.nan], [2, 2]), {}, r"x\[1\] is nan in before"),
        ((sum, [1], [2, 2]), {}, r"shape \(2,\)"),
        ((sum, {"a": 1}, {"b": 1}), {}, "only one of"),
        ((np.sum, [1], [2]), {"vectorized": True}, "leading axis"),
        ((sum, [1], [2]), {"steps": 0}, "at least 1"),
    ],
)
def test_bad_input_names_the_covariate(arguments, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.decompose(*arguments, **options)


def test_labels_count_in_transforms_and_series():
    ends = pd.Series({"a": 1, "b": 2}), pd.Series({"a": 2, "b": 8})
    result = mp.decompose(lambda a, b: a * b, *ends, transform=pd.Series({"b": "log", "a": None}), method="quadrature")
    close(result.contributions["a"], 6 / np.log(4), 1e-9)
    assert mp.decompose_series(abs, pd.Series([1, 2, 4], [2000, 2001, 2002])).labels.tolist() == [2000, 2001, 2002]


def test_a_large_error_gets_a_warning():
    with pytest.warns(mp.MatpopWarning, match="contributions add up to"):
        mp.decompose(lambda x: x[0] / x[1], [1, -1], [2, 1.3])


def test_axes_without_names_are_grouped_by_position():
    close(mp.decompose(np.sum, np.zeros((2, 2)), [[1, 2], [3, 4]]).group(1), [4, 6])
