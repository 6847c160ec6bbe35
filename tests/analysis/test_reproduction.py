import mpmath
import numpy as np
import pytest
from hypothesis import given

import matpop as mp
from matpop import MatrixModel
from tests.support import MATRICES, close, published, spectral_radius, stage_parts

METHODS = {"parents": "T_a", "R0": "T_R0", "cohort": "mu1"}


@pytest.mark.parametrize("name", MATRICES)
def test_published_matrices(name):
    expected = MATRICES[name]["matpopmod 0.1.1"]
    for model in published(name), getattr(mp.datasets, name)():
        close(mp.net_reproductive_rate(model), expected["R0"], 1e-9)
        for method, key in METHODS.items():
            close(mp.generation_time(model, method), model.step * expected.get(key, 3), 1e-9)


def test_several_kinds_of_offspring():
    close(mp.net_reproductive_rate(MatrixModel.from_parts([[0, 0], [0.5, 0]], [[0, 1.2], [0, 0.6]])), 1.2)


def test_clones_count_as_offspring():
    close(mp.net_reproductive_rate(MatrixModel.from_parts([[0.5]], [[0.2]], [[0.1]])), 0.6)


@given(stage_parts())
def test_r0_is_the_radius_of_the_next_generation_matrix(parts):
    survival, births = parts
    births = births + 0.01
    expected = spectral_radius(births @ np.linalg.inv(np.eye(len(births)) - survival))
    close(mp.net_reproductive_rate(MatrixModel.from_parts(survival, births)), expected, 1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step", [1, 5])
def test_generation_time_of_a_stationary_population(method, step):
    model = MatrixModel.from_parts([[0, 0], [0.5, 0]], [[0, 2], [0, 0]], step=step)
    close(mp.generation_time(model, method), 2 * step)


@pytest.mark.parametrize("excess", [0, 1e-15, 1e-12, 1e-9, 1e-8, 1e-7, 1e-4, -1e-8])
def test_the_time_to_grow_by_r0_is_smooth_through_zero_growth(excess):
    with mpmath.workdps(60):
        half = (1 + mpmath.mpf(excess or 1e-25)) / 2
        expected = mpmath.log(2 * half) / mpmath.log((half + mpmath.sqrt(half**2 + 4 * half)) / 2)
    close(mp.generation_time(mp.leslie_from_rates([1], [(1 + excess) / 2] * 2), "R0"), float(expected), 1e-7)


def test_immortals_matter_only_if_they_breed():
    survival = [[0, 0], [0.5, 1]]
    assert mp.net_reproductive_rate(MatrixModel.from_parts(survival, [[3, 0], [0, 0]])) == 3
    with pytest.warns(mp.MatpopWarning, match="never die"):
        assert mp.net_reproductive_rate(MatrixModel.from_parts(survival, [[0, 1], [0, 0]])) == np.inf


def test_an_unsplit_matrix_has_no_r0():
    with pytest.warns(mp.MatpopWarning, match="not split"):
        assert np.isnan(mp.net_reproductive_rate(MatrixModel([[1, 4], [0.5, 0]])))


def test_an_unknown_method():
    with pytest.raises(mp.InputError, match="Did you mean 'R0'"):
        mp.generation_time(mp.datasets.teasel(), "r0")
