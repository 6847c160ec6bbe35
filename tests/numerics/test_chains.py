"""The quick ways for Leslie and years-left models, against those that form the whole matrix."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from matpop._base.stacks import record_of
from matpop.analysis.chain_rates import ChainRates
from matpop.models.matrix_model import public
from matpop.numerics import chain, second_root
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.recurrences import backward, forward
from matpop.numerics.years_left import correlate, deaths_by_step, reclassify
from matpop.numerics.years_left_chain import YearsLeftChain
from tests.benchmarks.inputs import human_rates

KINDS = "smooth", "ragged", "periodic", "nearly periodic", "reducible", "cut", "badly scaled", "lasting", "barren"
seeds = st.integers(0, 2**32 - 1)


def rates(kind, seed, size):
    """Survival, with what the last class keeps, and fecundity."""
    generator, ages = np.random.default_rng(seed), np.arange(1, size + 1)
    survival, fecundity = generator.uniform(0.7, 1, size), generator.uniform(0, 1, size)
    survival[-1] *= generator.integers(2)
    if kind == "smooth":
        fecundity = np.exp(-(((ages / size - generator.uniform(0.2, 0.8)) / 0.2) ** 2))
    elif kind in ("periodic", "nearly periodic"):
        fecundity[ages % generator.integers(2, 6) > 0] *= 0 if kind == "periodic" else 10 ** generator.uniform(-12, -2)
    elif kind in ("reducible", "lasting"):
        fecundity[size - 1 - generator.integers(size // 4 + 1) :] = 0
        if kind == "lasting":
            survival[-1], fecundity = generator.uniform(0.9, 1), fecundity * 10 ** generator.uniform(-3, 0)
    elif kind == "cut":
        survival[generator.integers(size)] = 0
    elif kind == "badly scaled":
        survival, fecundity = survival * 10 ** generator.uniform(-3, 0, size), 10 ** generator.uniform(-30, 30, size)
    elif kind == "barren":
        fecundity[:] = 0
    return survival[None], fecundity[None]


def chain_of(kind, seed, size, by_years_left):
    survival, fecundity = rates(kind, seed, size)
    if not by_years_left:
        return LeslieChain(survival, fecundity)
    newborn = np.eye(1, size, size - 1) if "periodic" in kind else np.cumprod(survival, axis=1) / size
    return YearsLeftChain(newborn, fecundity[:, ::-1].copy(), survival[:, -1], np.zeros(1))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20, derandomize=True, deadline=None)
@given(seeds, st.integers(24, 60), st.booleans())
def test_the_second_eigenvalue_is_the_eigensolvers(kind, seed, size, by_years_left):
    quick = chain_of(kind, seed, size, by_years_left).second
    slow = chain_of(kind, seed, size, by_years_left)._second_by_eigensolver()
    if slow.is_sharp()[0]:
        assert quick.is_sharp()[0]
        assert abs(quick.values[0] - slow.values[0]) <= 1e-9 * abs(slow.values[0]) + 3 * slow.errors[0]


@pytest.mark.parametrize("build", [mp.leslie, mp.thanatological])
def test_human_models_need_no_eigensolver_and_do_not_depend_on_their_stack(build):
    mx, births = human_rates(12)
    operator = record_of(build(mp.LifeTable.from_mx(mx), mp.Fertility(births, range(10, 55)))).operator
    found = operator._proved_second()
    moduli = np.sort(np.abs(np.linalg.eigvals(operator.matrix())), axis=1)
    np.testing.assert_allclose(np.abs(found.values), moduli[:, -2], rtol=1e-9)
    np.testing.assert_allclose(operator.take(np.array([5])).second.values, found.values[5], rtol=1e-14)


def test_a_root_that_is_not_the_second_is_not_proved(monkeypatch):
    operator = chain_of("smooth", 1, 40, by_years_left=False)
    later = operator.growth / operator.spectrum.values[:, 5]
    monkeypatch.setattr(second_root, "_nearest_on_circle", lambda *_: later.copy())
    assert np.isinf(operator._proved_second().errors[0])
    assert operator.second.values[0] == pytest.approx(operator.spectrum.values[0, 1])


def test_what_only_a_huge_matrix_could_give_is_left_out_with_its_cause():
    # Births at the last two ages alone leave many roots within 1e-6 of one circle.
    size = chain.MOST_FOR_EIGENSOLVER + 500
    fecundity = np.zeros(size)
    fecundity[-2:] = 0.5
    row = mp.summarize(mp.leslie_from_rates(np.ones(size - 1), fecundity)).iloc[0]
    assert row["lambda"] == pytest.approx(1)
    assert np.isnan(row["damping_ratio"])
    assert "whole matrix" in row["problem"]


def test_a_long_life_with_few_births_keeps_its_damping():
    size = chain.MOST_FOR_EIGENSOLVER + 500
    model = mp.leslie_from_rates(np.ones(size - 1), np.pad([1.0, 1.0], (0, size - 2)))
    assert mp.summarize(model)["damping_ratio"].iloc[0] == pytest.approx((3 + 5**0.5) / 2)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(seeds, st.integers(1, 9), st.booleans())
def test_rates_and_responses_are_those_from_the_matrices(kind, seed, size, by_years_left):
    record = record_of(mp.leslie_from_rates(np.ones(size - 1), np.ones(size)))
    record = record.replace(operator=chain_of(kind, seed, size, by_years_left))
    model = public(record.described(classified_by="years left" if by_years_left else "age"))
    assert ChainRates.of(record_of(model)) is not None

    def tables():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = [each(model, to=to) for each in (mp.sensitivity, mp.elasticity) for to in ("vital_rates", "parts")]
            found += [mp.vital_rates(model), mp.vital_rates(model, per_survivor=True)]
        return found, [str(each.message) for each in caught]

    quick, said = tables()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ChainRates, "of", lambda model: None)
        slow, expected = tables()
    assert said == expected
    for ours, theirs in zip(quick, slow, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-10, atol=1e-14 * np.nan_to_num(theirs.abs().max(axis=None)))


def test_thousands_of_ages_need_no_matrix():
    ages = np.arange(3000) / 30
    table = mp.LifeTable.from_mx((0.0004 + 0.00003 * np.exp(0.095 * ages)) / 30)
    fertility = mp.Fertility(0.002 * np.exp(-(((ages - 28) / 8) ** 2)) * (abs(ages - 32) < 20), range(3000))
    tracemalloc.start()
    try:
        for model in mp.leslie(table, fertility), mp.thanatological(table, fertility):
            assert mp.summarize(model)["damping_ratio"].iloc[0] > 1
            assert mp.elasticity(model, to="parts").to_numpy().sum() == pytest.approx(1)
            assert len(mp.sensitivity(model, to="vital_rates")) == len(mp.vital_rates(model)) == 3000
        assert tracemalloc.get_traced_memory()[1] < 8 * 3000**2 / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("recurrence", [forward, backward])
def test_one_member_recurs_as_in_a_stack(recurrence):
    add, carry = np.random.default_rng(0).uniform(0, 2, (2, 3, 50))
    np.testing.assert_array_equal(recurrence(add[:1].copy(), carry[:1]), recurrence(add.copy(), carry)[:1])


def test_long_schedules_are_correlated_as_the_sum_says():
    weights, values = 10 ** np.random.default_rng(0).uniform(-30, 0, (2, 2, 1100))
    weights[:, :7] = weights[:, 900:] = 0
    expected = [(weights[:, : 1100 - y] * values[:, y:]).sum(axis=1) for y in range(1100)]
    np.testing.assert_allclose(correlate(weights, values), np.transpose(expected), rtol=1e-12)


def test_an_overview_of_thousands_of_ages_leaves_out_what_needs_the_matrix():
    size = chain.MOST_FOR_EIGENSOLVER + 1
    figure = mp.plot.overview(mp.leslie_from_rates(np.full(size - 1, 0.999), np.pad([0.5, 0.6], (0, size - 2))))
    texts = [text.get_text().split(":")[0] for ax in figure.axes for text in ax.texts]
    assert texts == ["The life cycle is left out", "The spectrum is left out"]


@pytest.mark.parametrize("keep", [0, 0.4])
def test_ages_that_nobody_reaches_are_reclassified_as_stepping_them_on_does(keep):
    counts, survival = np.random.default_rng(0).uniform(0.1, 1, (2, 3, 12))
    counts[:, 7], survival[:, 3], survival[:, -1] = 0, 0, keep
    np.testing.assert_allclose(reclassify(counts, survival), deaths_by_step(counts, lambda _: survival, 11), rtol=1e-12)
