"""Spectra of defective and far from normal matrices: right, or NaN with the cause."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import matpop as mp
from matpop import MatrixModel
from tests.support import allowing_missing_values, close, leslie_rates


def exact(matrix):
    with mpmath.workdps(30 + 10 * len(matrix)):
        return np.array(mpmath.eig(mpmath.matrix(matrix.tolist()), right=False), dtype=complex)


def assert_right_or_unknown(model, truth):
    with allowing_missing_values():
        values, damping, period = model.eigenvalues, model.damping_ratio, model.oscillation_period
    growth, known = model.lambda_, ~np.isnan(values)
    assert (np.abs(values[known]) <= growth).all()
    left = list(truth)
    for value in values[known]:
        assert abs(left.pop(np.abs(np.array(left) - value).argmin()) - value) <= 1e-5 * growth
    others = np.delete(truth, np.abs(truth - growth).argmin())
    second = np.abs(others).max()
    if not np.isnan(damping):
        close(1 / damping, second / growth, 1e-5, 1e-12)
    if not np.isnan(period):
        angles = np.abs(np.angle(others[np.abs(others) >= second * (1 - 1e-6)]))
        assert np.abs(angles - 2 * np.pi / period).min() < 1e-5


def tridiagonal(size, below, stay, above):
    matrix = stay * np.eye(size) + below * np.eye(size, k=-1) + above * np.eye(size, k=1)
    return MatrixModel(matrix), stay + 2 * np.sqrt(below * above) * np.cos(np.arange(1, size + 1) * np.pi / (size + 1))


def hidden_block(size, value):
    """A positive matrix with the eigenvalue 64 + value once, and ``value`` in one Jordan block. Size 4 or 8."""
    signs = np.array([[(-1) ** (i & j).bit_count() for j in range(size)] for i in range(size)])
    jordan = value * np.eye(size) + np.eye(size, k=1)
    jordan[0, :2] = 64 + value, 0
    return MatrixModel(signs @ jordan @ signs / size), jordan.diagonal()


@pytest.mark.parametrize("size", [3, 5, 12, 80, 200])
def test_identical_adult_ages_are_one_stage(size):
    chain = mp.leslie_from_rates([0.5] + [0.9] * (size - 1), [0] + [0.3] * (size - 1))
    order = np.random.default_rng(0).permutation(size)
    first, second = (0.9 + np.sqrt(1.41)) / 2, (0.9 - np.sqrt(1.41)) / 2
    for model in chain, MatrixModel(chain.A), MatrixModel(chain.A.T[np.ix_(order, order)]):
        close(model.eigenvalues, [first, second] + [0] * (size - 2))
        close([model.damping_ratio, model.oscillation_period], [-first / second, 2], 1e-8)
        close(model.damping_ratio, 7.262, 1e-4)


def test_a_long_tridiagonal_matrix():
    model, truth = tridiagonal(400, 0.5, 0.4, 0.01)
    close(model.eigenvalues, truth, 1e-9)
    close(model.damping_ratio, truth[0] / truth[1], 1e-9)
    with pytest.warns(mp.MatpopWarning, match="nothing oscillates"):
        assert model.oscillation_period == np.inf


@settings(max_examples=25)
@given(st.integers(2, 70), st.floats(0.01, 0.9), st.floats(0.05, 0.9), st.floats(1, 8))
def test_tridiagonal_matrices(size, below, stay, decades):
    model, truth = tridiagonal(size, below, stay, 10**-decades)
    assert_right_or_unknown(model, truth)
    close(model.damping_ratio, truth[0] / truth[1], 1e-6)


@settings(max_examples=15)
@given(leslie_rates(awkward=True), st.integers(0, 4))
def test_chains_in_every_form(rates, repeats):
    chain = mp.leslie_from_rates(*(np.pad(each[-6:], (0, repeats), "edge") for each in rates))
    if chain.lambda_ > 0 and len(chain.stages) > 1:
        for model in chain, mp.years_left_dual(chain, population=np.ones(len(chain.stages))):
            truth = exact(model.A)
            assert_right_or_unknown(model, truth)
            assert_right_or_unknown(MatrixModel(model.A), truth)


@settings(max_examples=20)
@given(st.integers(2, 9), st.integers(0, 60), st.integers(0, 10**6))
def test_the_units_of_the_stages_do_not_matter(size, grade, seed):
    random = np.random.default_rng(seed)
    matrix = random.random((size, size)) * (random.random((size, size)) < 0.3) + np.roll(np.eye(size), 1, axis=0)
    units = 2.0 ** (grade * np.arange(size))
    assert_right_or_unknown(MatrixModel(matrix * units / units[:, None]), exact(matrix))


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("value", [0, 2**-10, 0.0443572998046875, 1, -1, 8.8125, 100])
def test_jordan_blocks(size, value):
    assert_right_or_unknown(*hidden_block(size, value))


def test_what_is_unknown_stays_unknown():
    model = hidden_block(8, 1)[0]
    for name in "damping_ratio", "oscillation_period":
        with pytest.warns(mp.MatpopWarning, match="rounding hides its second eigenvalue"):
            assert np.isnan(getattr(model, name))
    with pytest.warns(mp.MatpopWarning, match="rounding hides some"):
        close(model.eigenvalues.real, [65] + [np.nan] * 7)
    with pytest.warns(mp.MatpopWarning, match="rounding hides"):
        assert np.isnan(mp.transients(model).damping_time)
    ax = mp.plot.spectrum(model, Figure().add_subplot())
    assert "7 of 8" in ax.texts[0].get_text()


def test_one_unknown_member_spoils_no_other():
    plain, truth = tridiagonal(8, 0.5, 0.4, 0.01)
    stack = MatrixModel([hidden_block(8, 1)[0].A, plain.A], labels=["defective", "plain"])
    with pytest.warns(mp.MatpopWarning, match="in defective: .* rounding hides"):
        close(stack.damping_ratio, [np.nan, truth[0] / truth[1]], 1e-8)


@pytest.mark.parametrize("build", [mp.leslie, mp.thanatological])
def test_human_models_have_their_whole_spectrum(build, usa_2010):
    model = build(*usa_2010)
    for form in model, MatrixModel(model.A):
        for power in 1, 2, 30:
            close((form.eigenvalues**power).sum(), np.linalg.matrix_power(model.A, power).trace(), 1e-6, 1e-7)
