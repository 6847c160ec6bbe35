import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import MatrixModel
from tests.support import (
    MATRICES,
    allowing_missing_values,
    close,
    leslie_rates,
    published,
    sometimes_zero,
    stage_parts,
    vectors,
)


def in_both_forms(survival, fecundity):
    model = mp.leslie_from_rates(survival, fecundity)
    return model, MatrixModel.from_parts(model.U, model.F)


@pytest.mark.parametrize("name", MATRICES)
def test_published_matrices(name):
    popbio, matpopmod = MATRICES[name]["popbio 2.8"], MATRICES[name]["matpopmod 0.1.1"]
    for model in published(name), getattr(mp.datasets, name)():
        close(model.lambda_, popbio["lambda"], 1e-9)
        close(model.r, np.log(popbio["lambda"]) / model.step, 1e-9, 1e-12)
        close(model.stable_structure, popbio["stable_stage"], 1e-9)
        value = model.reproductive_value
        close(value / value[0], popbio["reproductive_value_first_is_1"], 1e-9, 1e-15)
        close(value @ model.stable_structure, 1)
        # popbio rounds both moduli to five decimals before it divides them.
        first, second = np.abs(model.eigenvalues[:2])
        close(first.round(5) / second.round(5), popbio.get("damping_ratio", 1), 1e-9)
        close(model.damping_ratio, np.divide(*np.sort(np.abs(np.linalg.eigvals(model.A)))[:-3:-1]), 1e-9)
        if "second_order_period" in matpopmod:
            close(model.oscillation_period, model.step * matpopmod["second_order_period"], 1e-9)


@pytest.mark.parametrize("model", in_both_forms([0.5, 0.25], [0, 0, 8]))
def test_a_periodic_life_cycle(model):
    close(model.lambda_, 1)
    close(model.stable_structure, np.array([8, 4, 1]) / 13)
    close(model.reproductive_value / model.reproductive_value[0], [1, 2, 8])
    close(model.eigenvalues, np.exp(2j * np.pi * np.array([0, 1, -1]) / 3))
    close(model.oscillation_period, 3)
    assert (model.period, model.damping_ratio, model.is_irreducible, model.is_primitive) == (3, 1, True, False)


@pytest.mark.parametrize("model", in_both_forms([0.5] * 4, [1, 4, 0, 0, 0]))
def test_ages_after_reproduction(model):
    close(model.lambda_, 2)
    close(model.reproductive_value / model.reproductive_value[0], [1, 2, 0, 0, 0])
    close(model.eigenvalues, [2, -1, 0, 0, 0])
    assert not model.is_irreducible


@pytest.mark.parametrize("model", in_both_forms([0.5, 0.5], [0, 2]))
def test_an_open_last_class(model):
    close(model.lambda_, 1.280776, 1e-6)
    close(mp.years_left_dual(model).U[-1, -1], 0.5)
    assert model.is_primitive


@pytest.mark.parametrize("model", in_both_forms([0.1, 0.9], [0.5, 0]))
def test_an_open_class_that_does_not_breed_can_set_growth(model):
    close(model.lambda_, 0.9)
    close(model.stable_structure, [0, 1])
    close(model.reproductive_value, [0.25, 1])
    with pytest.warns(mp.MatpopWarning, match="nothing oscillates"):
        assert model.oscillation_period == np.inf


@pytest.mark.parametrize("model", [MatrixModel([[0.9, 0], [0, 0.9]]), *in_both_forms([0.3, 0.9], [0.9, 0])])
def test_tied_classes_have_no_one_stable_structure(model):
    close(model.lambda_, 0.9)
    for name in "stable_structure", "reproductive_value":
        with pytest.warns(mp.MatpopWarning, match="share the largest") as caught:
            assert np.isnan(getattr(model, name)).all()
        assert [each.filename for each in caught] == [__file__]
    assert model.damping_ratio == 1


@pytest.mark.parametrize("model", in_both_forms([0.5], [0, 0]))
def test_no_cycle_at_all(model):
    assert (model.lambda_, model.period) == (0, 0)
    with pytest.warns(mp.MatpopWarning, match="no closed loop"):
        assert model.r == -np.inf


def test_one_bad_member_spoils_no_other():
    stack = MatrixModel([[[0.9, 0], [0, 0.9]], [[1, 4], [0.5, 0]], [[0, 0], [0.5, 0]]], labels=["tie", "fine", "none"])
    with pytest.warns(mp.MatpopWarning, match="in none: .* in tie: ") as caught:
        close(stack.stable_structure, [[np.nan] * 2, [0.8, 0.2], [np.nan] * 2])
    assert len(caught) == 1


@given(stage_parts())
def test_general_matrices_satisfy_their_eigen_equations(parts):
    model = MatrixModel(parts[0] + np.triu(parts[1], 1))
    graph = nx.from_numpy_array(model.A.T, create_using=nx.DiGraph)
    blocks = [model.A[np.ix_(each, each)] for each in map(list, nx.strongly_connected_components(graph))]
    radii = sorted(np.abs(np.linalg.eigvals(block)).max() for block in blocks)
    close(model.lambda_, radii[-1])
    assert model.is_irreducible == (len(blocks) == 1)
    if len(radii) == 1 or radii[-2] < radii[-1] * (1 - 1e-6):
        w, v = model.stable_structure, model.reproductive_value
        close(model.A @ w, model.lambda_ * w, 1e-8)
        close(v @ model.A, model.lambda_ * v, 1e-8)


@given(st.sets(st.integers(1, 12), min_size=1, max_size=3), st.permutations(range(12)))
def test_the_period_is_the_common_divisor_of_the_cycles(lengths, order):
    model = mp.leslie_from_rates(np.full(11, 0.5), [age in lengths for age in range(1, 13)])
    assert model.period == MatrixModel(model.A[np.ix_(order, order)]).period == np.gcd.reduce(list(lengths))


def assert_agrees_with_dense(model):
    dense = MatrixModel.from_parts(model.U, model.F)
    ours, theirs = mp.summarize(model), mp.summarize(dense)
    # A defective second eigenvalue is known to few digits, so the spectrum is compared through its polynomial.
    close(np.poly(model.eigenvalues), np.poly(model.A), 1e-8, 1e-9 * max(1, model.lambda_) ** len(model.stages))
    columns = ours.columns.drop(["problem", "damping_ratio", "generation_time_cohort"])
    pd.testing.assert_frame_equal(ours[columns], theirs[columns], rtol=1e-7, atol=1e-10)
    with allowing_missing_values():
        close(model.stable_structure, dense.stable_structure, 1e-8, 1e-14)
        close(model.reproductive_value, dense.reproductive_value, 1e-8, 1e-14)


@given(leslie_rates(awkward=True))
def test_leslie_recurrences_agree_with_the_dense_solver(rates):
    assert_agrees_with_dense(mp.leslie_from_rates(*rates))


@given(leslie_rates(awkward=True), st.data())
def test_years_left_recurrences_agree_with_the_dense_solver(rates, data):
    counts = data.draw(vectors(sometimes_zero(0.1, 9), len(rates[0]))) + np.eye(len(rates[0]))[0]
    assert_agrees_with_dense(mp.years_left_dual(mp.leslie_from_rates(*rates), population=counts))


def test_long_chains_do_not_underflow():
    model = mp.leslie_from_rates(np.full(399, 0.01), np.eye(400)[-1] * 0.01)
    close(model.lambda_, 0.01)
    close(model.stable_structure, 1 / 400, 1e-9)


def test_a_root_next_to_the_open_classs_survival_keeps_its_digits():
    # (λ - .2)(λ - .9) = 1e-30, so w[0] / w[1] = (λ - .9) / .5 = 1e-30 / .35.
    w = mp.leslie_from_rates([0.5, 0.9], [0.2, 2e-30]).stable_structure
    close(w[0] / w[1], 1e-30 / 0.35, 1e-9)


def test_the_damping_of_a_long_years_left_model_is_its_own(usa_2010):
    dual = mp.thanatological(*usa_2010)
    moduli = np.sort(np.abs(np.linalg.eigvals(dual.A)))
    close(dual.damping_ratio, moduli[-1] / moduli[-2], 1e-9)


def test_rounding_in_survival_is_accepted_and_excess_is_reported():
    births = np.zeros((3, 3))
    assert MatrixModel.from_parts([[0.34, 0, 0], [0.56, 0, 0], [0.1, 0, 0]], births).lambda_ == 0.34
    with pytest.warns(mp.MatpopWarning, match="stage '1' sums to 1.1"):
        assert MatrixModel.from_parts([[0, 0], [0.5, 1.1]], births[1:, 1:]).lambda_ == 1.1


def test_a_data_frame_gives_names_and_is_aligned_by_them():
    frame = pd.DataFrame([[0.5, 0], [1, 4]], index=["b", "a"], columns=["a", "b"])
    model = MatrixModel(frame)
    assert (model.stages, model.A.tolist()) == (("a", "b"), [[1, 4], [0.5, 0]])
    assert model.to_frame().loc["a", "b"] == 4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MatrixModel([[1, 2, 3], [4, 5, 6]]), r"square.*\(2, 3\)"),
        (lambda: MatrixModel([[1, -2], [0, 1]], stages="a b".split()), "-2 at row 0, column 1 .from stage 'b' to 'a'"),
        (lambda: MatrixModel([[[1]], [[np.nan]]]), "missing .* in member 1"),
        (lambda: MatrixModel([[1]], stages=["a", "b"]), "2 stage names for 1"),
        (lambda: MatrixModel(np.eye(2), stages=["a", "a"]), "'a' is repeated"),
        (lambda: MatrixModel(np.eye(2), stages="ab"), "give a list"),
        (lambda: MatrixModel([[1]], step=-1), "step must be above 0"),
        (lambda: MatrixModel([[1]]).U, "from_parts"),
        (lambda: MatrixModel.from_parts(np.eye(2), np.eye(3)), "U has 2, F has 3"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(mp.InputError, match=message):
        build()


@pytest.mark.parametrize(("size", "survival"), [(8, 1e-9), (30, 0.01), (100, 0.5), (111, 0.7)])
def test_a_long_cycle_with_entries_of_very_different_sizes(size, survival):
    matrix = np.diag([survival] * (size - 1), -1)
    matrix[0, -1] = survival ** (1 - size)
    model = MatrixModel(matrix)
    close(np.abs(model.eigenvalues), 1)
    close(model.stable_structure / model.stable_structure[0], survival ** np.arange(size), 1e-10)
    close(model.reproductive_value * model.stable_structure, 1 / size, 1e-10)
