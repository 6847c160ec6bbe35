"""The ways that serve large dense matrices agree with slow or independent ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import matpop as mp
from matpop.numerics import class_spectra, perron_root
from matpop.numerics.digraph import Digraph
from matpop.numerics.m_matrix import eliminate, rescaled
from matpop.numerics.perron_root import is_proven_below, proven_root
from tests.numerics.kernels import kernel
from tests.support import close

seeded = settings(max_examples=20, derandomize=True, deadline=None)
seeds = st.integers(0, 2**32 - 1)
periods = st.sampled_from([1, 2, 3, 60])
decades = st.sampled_from([0, 10, 100])


def irreducible(rng, period, radius, size=60):
    """Every column sums to the radius."""
    stages = np.arange(size)
    is_allowed = (stages[:, None] - stages - 1) % period == 0
    matrix = rng.random((size, size)) * is_allowed * (rng.random((size, size)) < rng.choice([0.05, 1]))
    matrix[(stages + 1) % size, stages] += 0.5
    return radius * matrix / matrix.sum(axis=0)


def badly_scaled(rng, matrix, decades):
    units = 10 ** rng.uniform(-decades / 2, decades / 2, len(matrix))
    return matrix * units / units[:, None]


@seeded
@given(seeds, periods, decades)
def test_the_radius_of_each_class_is_its_column_sum(seed, period, decades):
    rng = np.random.default_rng(seed)
    radii = rng.uniform(0.1, 3, 2)
    first, second = (irreducible(rng, period, radius) for radius in radii)
    matrix = badly_scaled(rng, np.block([[first, 0 * first], [rng.random(first.shape), second]]), decades)
    np.testing.assert_allclose(Digraph(matrix[None]).radii[0], radii.repeat(60), rtol=2e-13)


@seeded
@given(seeds, periods, st.sampled_from([0, 10]))
def test_a_proven_root_is_that_of_bisection(seed, period, decades):
    rng = np.random.default_rng(seed)
    matrix = badly_scaled(rng, irreducible(rng, period, 1.0) * rng.uniform(0.5, 2, (60, 60)), decades)
    assert proven_root(matrix).radius == pytest.approx(rescaled(matrix[None])[0][0], rel=2e-13)


def test_without_a_proof_the_slow_way_is_taken(monkeypatch):
    matrix = irreducible(np.random.default_rng(0), 3, 1.7)
    monkeypatch.setattr(perron_root, "_MOST_FACTORINGS", 0)
    assert proven_root(matrix) is None
    np.testing.assert_allclose(Digraph(matrix[None]).radii, 1.7, rtol=1e-13)


def test_a_negative_entry_bars_the_proof():
    assert proven_root(np.ones((60, 60)) - 2 * np.eye(60)) is None


@seeded
@given(seeds, periods, decades, st.sampled_from([0.5, 1 - 1e-9, 1.01, 2]))
def test_an_upper_bound_is_proven_only_where_it_holds(seed, period, decades, limit):
    rng = np.random.default_rng(seed)
    matrix = badly_scaled(rng, irreducible(rng, period, 1.0), decades)
    is_proven = is_proven_below(matrix[None], np.array([limit]))
    assert is_proven <= (limit > 1)
    assert is_proven >= (limit > 1 and decades == 0)


@seeded
@given(seeds, periods, decades)
def test_elimination_by_halves_keeps_the_digits_of_small_entries(seed, period, decades):
    rng = np.random.default_rng(seed)
    matrix, units = irreducible(rng, period, 1.0, 120), 10 ** rng.uniform(-decades, 0, 120)
    scaled = (matrix * units / units[:, None])[None]
    x, is_positive = eliminate(1.1 * np.eye(120) - scaled, 1 / units[None])
    np.testing.assert_allclose(x[0] * units, np.linalg.solve(1.1 * np.eye(120) - matrix, np.ones(120)), rtol=1e-12)
    assert is_positive[0]
    assert not eliminate(0.99 * np.eye(120) - scaled, 1 / units[None])[1][0]


@seeded
@given(seeds, st.sampled_from([0, 0.5, 1.2, 3, 20]))
def test_reach_is_that_of_a_search(seed, degree):
    edges = np.random.default_rng(seed).random((210, 210)) < degree / 210
    np.testing.assert_array_equal(Digraph(edges[None] * 1.0).reach[0], np.isfinite(shortest_path(edges * 1.0)))


@pytest.mark.parametrize(("spread", "slope"), [(0.2, 0.8), (0.12, 0.9), (0.6, 0.8)])
def test_a_kernel_is_summarized_without_bisection(spread, slope, monkeypatch):
    monkeypatch.delattr(class_spectra, "rescaled")
    survival, fertility = kernel(220, spread, slope)
    found = mp.summarize(mp.MatrixModel.from_parts(survival, fertility)).iloc[0]
    second, first = np.sort(np.abs(np.linalg.eigvals(survival + fertility)))[-2:]
    # All offspring are alike, so R0 is the trace.
    generation = fertility @ np.linalg.inv(np.eye(220) - survival)
    assert found["lambda"] == pytest.approx(first, rel=1e-12)
    assert found["R0"] == pytest.approx(generation.trace(), rel=1e-12)
    assert found["damping_ratio"] == pytest.approx(first / second, rel=1e-9)


def test_a_cycle_whose_stable_structure_is_beyond_floating_point_has_its_geometric_mean():
    cycle = np.roll(np.diag(np.repeat([1e-5, 4e5], 100)), 1, axis=0)
    assert mp.MatrixModel(cycle).lambda_ == pytest.approx(2, rel=1e-13)


def test_a_strong_drift_has_the_radius_of_a_toeplitz_matrix():
    drift = 0.9 * np.eye(200, k=-1) + 0.05 * np.eye(200) + 1e-6 * np.eye(200, k=1)
    assert proven_root(drift).radius == pytest.approx(0.05 + 2 * np.sqrt(0.9e-6) * np.cos(np.pi / 201), rel=1e-13)


@pytest.mark.parametrize("exponent", [30, -30, 120])
def test_a_cycle_whose_paths_leave_the_range_of_floating_point(exponent):
    """Its entries multiply to 1, so with 0.3 on the diagonal λ is 1.3."""
    cycle = np.roll(np.diag(10.0 ** np.repeat([exponent, -exponent], 35)), 1, axis=0)
    close(mp.MatrixModel(cycle + 0.3 * np.eye(70)).lambda_, 1.3)
