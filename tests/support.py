"""Reference values, input generators and slow, independent methods."""

import contextlib
import json
import warnings
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import matpop as mp

REFERENCE = Path(__file__).parent / "reference"
MATRICES = json.loads((REFERENCE / "matrices.json").read_text())


def close(actual, expected, tolerance=1e-12, absolute=0.0):
    """Agreement to a relative tolerance, in the same shape."""
    assert np.shape(actual) == np.shape(expected) or np.ndim(expected) == 0
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=absolute)


@contextlib.contextmanager
def allowing_missing_values():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        yield


def published(name):
    entry = MATRICES[name]
    return mp.MatrixModel.from_parts(entry["U"], entry["F"], stages=entry["stages"], step=entry["step"])


def spectral_radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max(axis=-1)


def transition_to_years_left(survival):
    """T[y, a], by following a cohort from each age class."""
    size = len(survival)
    result = np.zeros((size, size))
    for age in range(size):
        alive = 1.0
        for left in range(size - 1):
            chance = survival[min(age + left, size - 1)]
            result[left, age], alive = alive * (1 - chance), alive * chance
        result[-1, age] = alive
    return result


def vectors(elements, size):
    return st.lists(elements, min_size=size, max_size=size).map(np.array)


def sometimes_zero(low, high):
    return st.one_of(st.just(0.0), st.floats(low, high))


@st.composite
def leslie_rates(draw, awkward=False):
    """Survival and fecundity. Awkward ones have breaks in survival, immortals, or no births."""
    size = draw(st.integers(1 if awkward else 2, 7))
    chance = st.one_of(st.sampled_from([0.0, 0.5, 1.0]), st.floats(0.05, 0.99)) if awkward else st.floats(0.05, 0.99)
    survival, fecundity = draw(vectors(chance, size)), draw(vectors(sometimes_zero(0.05, 8), size))
    if not awkward:
        survival[-1] *= draw(st.booleans())
        fecundity[-1] += 0.1
    return survival, fecundity


@st.composite
def death_rates(draw):
    """Rates on an uneven grid, with some zeros."""
    size = draw(st.integers(2, 8))
    widths = draw(vectors(st.sampled_from([0.5, 1.0, 4.0, 5.0]), size - 1))
    rates = np.append(draw(vectors(sometimes_zero(1e-4, 1.0), size - 1)), draw(st.floats(0.05, 2.0)))
    return rates, np.append(0.0, widths.cumsum())


@st.composite
def stage_parts(draw):
    """U and F of a life cycle in which everyone dies; often reducible."""
    size = draw(st.integers(1, 5))
    survival = draw(vectors(sometimes_zero(0.1, 1), size * size)).reshape(size, size)
    survival *= draw(vectors(st.floats(0.1, 0.95), size)) / np.maximum(survival.sum(axis=0), 1e-9)
    return survival, draw(vectors(sometimes_zero(0.1, 5), size * size)).reshape(size, size)


AWKWARD_NAMES = ["10", "2", 'seed "A" <5 cm', "$x_1", "=1+1", "größe"]


def awkwardly_named(names=AWKWARD_NAMES):
    """A stage model with every kind of edge."""
    size = len(names)
    survival = 0.3 * np.eye(size) + 0.3 * np.eye(size, k=-1) + 0.1 * np.eye(size, k=1)
    births, clones = np.zeros((2, size, size))
    births[0, size // 2 :], clones[1, 1] = 1 / 3, 0.25
    return mp.MatrixModel.from_parts(survival, births, clones, stages=names, step=0.5)


def six_classes_by_years_left():
    return mp.thanatological_from_rates([0.1, 0.05, 0.1, 0.2, 0.35, 0.2], [0.1, 0.3, 0.5, 0.4, 0.2, 0])
