"""The quick ways to many measures of long lives give what the plain ways give."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from matpop.numerics.halving import backward_by_halves

seeded = settings(max_examples=40, derandomize=True, deadline=None)


@seeded
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 21, 501]), st.integers(1, 800))
def test_halving_equals_a_loop(seed, count, size):
    generator = np.random.default_rng(seed)
    add = np.asfortranarray(10 ** generator.uniform(-8, 8, (count, size)))
    chances = generator.choice([0, 1e-200, 0.5, 0.999, 1], (count, size), p=[0.01, 0.01, 0.08, 0.5, 0.4])
    expected = add.copy()
    for at in reversed(range(size - 1)):
        expected[:, at] += chances[:, at] * expected[:, at + 1]
    np.testing.assert_allclose(backward_by_halves(add, chances), expected, rtol=1e-13)


def awkward_model(generator, kind):
    size = int(generator.integers(2, 6))
    survival = generator.random((size, size)) + 0.01
    survival *= {
        "dense": 1,
        "periodic": np.roll(np.eye(size), 1, axis=0),
        "reducible": np.tri(size),
        "finite": np.eye(size, k=-1),
    }[kind]
    survival *= generator.choice([1e-3, 0.5, 0.9, 0.99], size) / np.maximum(survival.sum(axis=0), 1e-9)
    births = np.zeros((size, size))
    births[0] = 10 ** generator.uniform(-3, 3, size) * (generator.random(size) < 0.7)
    return mp.MatrixModel.from_parts(survival, births), survival, births[0]


@seeded
@given(st.integers(0, 2**32), st.sampled_from(["dense", "periodic", "reducible", "finite"]))
def test_a_table_of_measures_equals_each_alone_and_a_cohort_followed_by_steps(seed, kind):
    model, survival, births = awkward_model(np.random.default_rng(seed), kind)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        together, schedules = mp.measures.compute(model).iloc[0], mp.age_from_stage(model)
        for name, measure in mp.measures.available().items():
            if measure.source.startswith("matpop."):
                alone = getattr(mp.measures, name)(getattr(schedules, measure.of))
                assert together[name] == pytest.approx(alone, rel=1e-11, abs=1e-13, nan_ok=True), name
    alive = np.eye(len(births))[0]
    for lx, rate in list(zip(schedules.life_table.lx, schedules.fertility.rates, strict=True))[:-1][:100]:
        assert (lx, lx * rate) == pytest.approx((alive.sum(), births @ alive), rel=1e-9, abs=1e-250)
        alive = survival @ alive
