"""The keywords and recipes of docs/from-r.md, against closed forms and slow methods."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq
from scipy.stats import entropy

import matpop as mp
from tests.support import MATRICES, close, leslie_rates, published, spectral_radius, stage_parts

U = np.array([[0.1, 0, 0, 0], [0.4, 0.3, 0.2, 0], [0.1, 0.4, 0, 0], [0, 0.1, 0, 0]])
F = np.array([[0, 0.5, 2, 6], [0, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0]])
C = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0.3, 0], [0, 0, 0, 0]])
PLANT = mp.MatrixModel.from_parts(U, F, C)


def births_by_age(survival, births, start, ages=2000):
    alive, found = np.eye(len(survival))[start], []
    for _ in range(ages):
        found.append((births @ alive).sum())
        alive = survival @ alive
    return np.array(found)


def test_offspring_per_survivor():
    rates = mp.vital_rates(PLANT, per_survivor=True)
    close(rates["fecundity"], [0, 0.5 / 0.8, 2 / 0.2, 7])
    close(rates["clonal"], [0, 0, 0.3 / 0.2, 0])
    assert rates.iloc[:, :3].equals(mp.vital_rates(PLANT).iloc[:, :3])


@pytest.mark.parametrize("function", [mp.sensitivity, mp.elasticity])
def test_rage_responses_are_sums_of_derivatives(function):
    whole, surviving = U + F + C, [0.6, 0.8, 0.2, 1]

    def response(column, direction, rate):
        change = 1e-6 * np.outer(direction, np.eye(4)[column])
        slope = (spectral_radius(whole + change) - spectral_radius(whole - change)) / 2e-6
        return slope if function is mp.sensitivity else slope * rate / spectral_radius(whole)

    def of_entries(entries, at_the_cost_of_staying):
        directions = [(i, j, np.eye(4)[i] - at_the_cost_of_staying * np.eye(4)[j]) for i, j in entries]
        return sum(response(j, surviving[j] * way, whole[i, j] / surviving[j]) for i, j, way in directions)

    expected = {
        "survival": sum(response(j, whole[:, j] / surviving[j], surviving[j]) for j in range(3)),
        "growth": of_entries([(1, 0), (2, 0), (2, 1), (3, 1)], True),
        "shrinkage": 0,  # The only stage that shrinks has no other fate.
        "fecundity": of_entries(np.argwhere(F), False),
        "clonal": of_entries(np.argwhere(C), False),
    }
    found = function(PLANT, to="Rage")
    assert list(found) == list(expected)
    close(found.iloc[0], list(expected.values()), 1e-7)


def test_rage_counts_a_shared_entry_whole():
    model = mp.MatrixModel.from_parts([[0.2, 0.1], [0.3, 0.4]], [[0, 0.2], [0, 0]])
    (stay, _), (_, last) = slopes = mp.sensitivity(model)
    found = mp.elasticity(model, to="Rage").iloc[0] * model.lambda_
    close(
        found[["survival", "shrinkage", "fecundity"]], [model.lambda_, 0.3 * (slopes[0, 1] - last), 0.3 * slopes[0, 1]]
    )
    close(found["growth"], 0.3 * (slopes[1, 0] - stay))


@pytest.mark.parametrize("name", [name for name, entry in MATRICES.items() if "Rage 1.9.0" in entry])
def test_cohort_generation_time_from_the_first_stage(name):
    model = published(name)
    births = births_by_age(model.U, model.F, 0)
    rage = MATRICES[name]["Rage 1.9.0"]
    known = np.multiply(rage["lx_ages_0_to_10"], rage["mx_ages_0_to_10"][: len(rage["lx_ages_0_to_10"])])
    close(births[: len(known)], known, 1e-9)
    mean_age = np.average(np.arange(len(births)), weights=births)
    close(mp.generation_time(model, "cohort", start=0) / model.step - 1, mean_age, 1e-9)
    close(mp.demetrius_entropy(model, of="cohort", start=0).per_generation, entropy(births), 1e-9, 1e-12)


def test_entropy_of_geometric_ages():
    model = mp.MatrixModel.from_parts([[0.99]], [[0.03]], step=2)
    for of, staying in ("cohort", 0.99), ("parents", 0.99 / 1.02):
        each_step = entropy([staying, 1 - staying])
        found = mp.demetrius_entropy(model, of=of)
        close([found.per_generation, found.rate], [each_step / (1 - staying), each_step / 2], 1e-10)


@given(leslie_rates())
def test_in_a_leslie_model_paths_are_ages(rates):
    model = mp.leslie_from_rates(*rates, step=5)
    ages, paths = mp.demetrius_entropy(model, of="parents"), mp.demetrius_entropy(model)
    close([ages.rate, ages.per_generation], [paths.rate, paths.per_generation], 1e-7, 1e-10)


@given(stage_parts())
def test_entropy_of_ages_by_following_a_cohort(parts):
    survival, births = parts[0], parts[1] + 1.1 * np.eye(len(parts[0]))
    model, by_age = mp.MatrixModel.from_parts(survival, births), births_by_age(survival, births, 0, 700)
    ages = np.arange(1.0, 701)
    growth = brentq(lambda factor: by_age @ factor**-ages - 1, 1, 100, xtol=1e-14)
    for of, weights in ("cohort", by_age), ("parents", by_age * growth**-ages):
        close(mp.demetrius_entropy(model, of=of, start=0).per_generation, entropy(weights), 1e-9, 1e-11)


@pytest.mark.parametrize(
    ("staying", "offspring", "cause"), [(1, 1, "never die"), (0.5, 0, "nobody lives"), (1 - 1e-7, 1, "births go on")]
)
def test_a_cohort_with_no_entropy(staying, offspring, cause):
    with pytest.warns(mp.MatpopWarning, match=cause):
        found = mp.demetrius_entropy(mp.MatrixModel.from_parts([[staying]], [[offspring]]), of="cohort")
    assert np.isnan([found.rate, found.per_generation]).all()


@pytest.mark.parametrize("function", [mp.generation_time, mp.demetrius_entropy])
def test_a_start_is_not_ignored(function):
    with pytest.raises(mp.InputError, match="follows no cohort"):
        function(PLANT, start=0)


def test_offspring_of_the_starting_stage_only():
    model = mp.MatrixModel.from_parts([[0, 0], [0.5, 0]], [[0, 1.2], [0, 0.6]])
    close((model.F @ mp.fundamental_matrix(model))[0, 0], 0.6)
    close(mp.lifetime_reproduction(model, 0).mean, 0.9)


def test_popdemo_damping_time():
    model = mp.MatrixModel([[1, 4], [0.5, 0]])  # Its eigenvalues are 2 and -1.
    close(mp.transients(model, tolerance=0.1).damping_time, np.log2(10), 1e-9)
