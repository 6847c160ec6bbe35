"""Stochastic growth where parts of the population never meet, against closed forms and exact enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import matpop as mp
from matpop.models.description import SEASONAL, UNKNOWN_STEP
from matpop.models.matrix_model import complete, public
from tests.support import allowing_missing_values, close, spectral_radius, vectors

QUICK = {"seed": 1, "steps": 300, "replicates": 200}
STICKY, ALTERNATING = np.array([[0.8, 0.3], [0.2, 0.7]]), [[0, 1], [1, 0]]


def models(matrices, step=1.0):
    return mp.MatrixModel(np.array(matrices, dtype=float), step=step)


def cycle(rates):
    return np.roll(np.diag(rates), 1, axis=0)


def assert_covers(growth, exact):
    assert abs(growth.estimate - exact) <= 4 * growth.standard_error + 1e-12


def test_a_biennial_grows_as_one_cohort():
    growth = mp.stochastic_growth_rate(models([cycle([0.5, 10]), cycle([0.5, 0.5])]), seed=1)
    assert_covers(growth, 0.055786)
    close(growth.standard_error, np.log(20) / 4 / np.sqrt(2000 * 500), 0.1)
    mild = mp.stochastic_growth_rate(models([cycle([0.5, 2.1]), cycle([0.5, 1.9])]), **QUICK)
    close(mild.approximation, -0.000626, 2e-3)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.data(), st.lists(st.integers(1, 4), min_size=1, max_size=3), st.booleans(), st.sampled_from([0.5, 1, 5]))
def test_linked_cycles_grow_at_the_best_mean_logarithm(data, lengths, is_markov, step):
    rates = [data.draw(vectors(st.floats(0.1, 8), 2 * length)).reshape(2, -1) for length in lengths]
    matrices = np.array([block_diag(*(cycle(each[year]) for each in rates)) for year in range(2)])
    matrices[:, -1, 0] += 0.5 * (len(lengths) > 1)
    chance = {"markov": STICKY} if is_markov else {"probabilities": [0.6, 0.4]}
    with allowing_missing_values():
        growth = mp.stochastic_growth_rate(models(matrices, step), **QUICK, **chance)
    assert_covers(growth, max(np.log(each).mean(axis=1) @ [0.6, 0.4] for each in rates) / step)


@pytest.mark.parametrize(
    "matrices",
    [
        [np.diag([2, 0.5]), np.diag([0.5, 2])],  # Tied classes.
        [np.diag([2, 0.5]), [[0, 1], [1, 0]]],  # The mean is primitive, yet two cohorts never meet.
        [cycle([1, 4]), cycle([1, 0.25])],
    ],
)
def test_the_standard_error_is_honest(matrices):
    runs = [mp.stochastic_growth_rate(models(matrices), seed=seed, steps=41, replicates=50) for seed in range(40)]
    scores = np.array([run.estimate / run.standard_error for run in runs])  # The exact rate is 0.
    assert abs(scores.mean()) < 0.5
    assert 0.7 < scores.std() < 1.35


def test_a_chain_in_step_with_the_life_cycle_favours_one_cohort():
    years = np.array([cycle([0.5, 10]), cycle([0.2, 0.5])])
    with pytest.warns(mp.MatpopWarning, match="in step"):
        growth = mp.stochastic_growth_rate(models(years), markov=ALTERNATING, **QUICK)
    assert_covers(growth, np.log(spectral_radius(years[0] @ years[1])) / 2)
    found = mp.stochastic_elasticity(models(years), markov=ALTERNATING, **QUICK)
    close(found.elasticity, [[0, 0.5], [0.5, 0]])


def test_a_cohort_that_dies_may_be_refounded_and_a_class_that_dies_is_passed_over():
    assert_covers(mp.stochastic_growth_rate(models([[[2, 0], [2, 0]], [[0, 3], [0, 3]]]), **QUICK), np.log(6) / 2)
    assert_covers(mp.stochastic_growth_rate(models([np.diag([9, 0.5]), np.diag([0, 0.5])]), **QUICK), np.log(0.5))
    with pytest.warns(mp.MatpopWarning, match="nobody alive"):
        assert mp.stochastic_growth_rate(models([cycle([1, 9]), cycle([1, 0])]), **QUICK).estimate == -np.inf


def enumerated(matrices, markov, shares, start, length=14):
    """The expected growth of a cohort in each of two late steps, over every sequence of environments."""
    paths = np.array(list(product(range(2), repeat=length)))
    chances = shares[paths[:, 0]] * markov[paths[:, 1:], paths[:, :-1]].prod(axis=1)
    counts, logs = np.tile(start, (len(paths), 1)), []
    for years in paths.T:
        counts = np.einsum("kij,kj->ki", matrices[years], counts)
        logs.append(chances @ np.log(counts.sum(axis=1)))
    return (logs[-1] - logs[-3]) / 2


def two_phases(seed, noise):
    generator = np.random.default_rng(seed)
    mean = np.kron([[0, 1], [1, 0]], np.ones((2, 2))) * generator.uniform(0.4, 1, (4, 4))
    return mean * (1 + noise * generator.uniform(-1, 1, (2, 4, 4)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("markov", [STICKY, np.array([[0.6, 0.6], [0.4, 0.4]])])
def test_the_approximation_is_right_to_second_order(seed, markov):
    matrices = two_phases(seed, 0.01)
    growth = mp.stochastic_growth_rate(models(matrices), markov=markov, seed=1, steps=4)
    exact = enumerated(matrices, markov, np.array([0.6, 0.4]), [1.0, 1, 0, 0])
    close(growth.approximation - growth.deterministic, exact - growth.deterministic, 0.01)


def test_elasticities_are_the_slopes_of_the_exact_rate():
    matrices = two_phases(0, 0.9)
    with_a_loser = [block_diag(each, [[rate]]) for each, rate in zip(matrices, [4, 0.05], strict=True)]
    found = mp.stochastic_elasticity(models(with_a_loser), markov=STICKY, **QUICK)
    exact = np.zeros((5, 5))
    for i, j in np.argwhere(matrices[0]):
        nudge = np.ones((4, 4))
        nudge[i, j] = np.exp(1e-5)
        up, down = (
            enumerated(each, STICKY, np.array([0.6, 0.4]), [1.0, 1, 0, 0], 12)
            for each in (matrices * nudge, matrices / nudge)
        )
        exact[i, j] = (up - down) / 2e-5
    assert (np.abs(found.elasticity - exact) <= 4 * found.standard_error).all()


def test_tied_classes_have_no_elasticities():
    with pytest.warns(mp.MatpopWarning, match="cannot tell apart"):
        found = mp.stochastic_elasticity(models([np.diag([2, 0.5]), np.diag([0.5, 2])]), **QUICK)
    assert np.isnan(found.elasticity).all()


def test_a_periodic_life_by_age_or_by_years_left():
    by_age = [mp.leslie_from_rates([0.5, 0.5], [0, 0, births]) for births in (20, 1)]
    assert_covers(mp.stochastic_growth_rate(by_age, **QUICK), np.log([5, 0.25]).mean() / 3)
    by_years_left = [mp.thanatological_from_rates([0, 0, 1, 0], [births, 0, 0, 0]) for births in (5, 0.25)]
    exact = np.mean([each.r for each in by_years_left])
    assert [each.period for each in by_years_left] == [3, 3]
    assert_covers(mp.stochastic_growth_rate(by_years_left, **QUICK), exact)


@pytest.mark.parametrize("flaw", [UNKNOWN_STEP, SEASONAL])
def test_there_is_no_rate_where_the_model_has_no_r(flaw):
    record = complete(models([[[2]], [[2]]]))
    years = public(record.replace(description=record.description.flagged({flaw: True})))
    with pytest.warns(mp.MatpopWarning, match=f"{flaw}.*log λs is 0.693147") as caught:
        growth = mp.stochastic_growth_rate(years, **QUICK)
    assert len(caught) == 1
    assert growth.to_frame().isna().all(axis=None)
