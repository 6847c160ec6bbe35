"""Decomposing in O(n) gives what a whole table for each point gives."""

import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from matpop.decomposition import demographic, methods

NAMES = [
    "life_expectancy",
    "edagger",
    "keyfitz_entropy",
    "lifespan_variance",
    "lifespan_sd",
    "lifespan_cv",
    "aum",
    "gini",
]


def awkward_tables(generator, size):
    """Uneven classes, zero and unchanged rates, closed ends, given ax, and classes that nobody survives."""
    widths = generator.choice([0.25, 1, 4, 5], size)
    ages, is_open = 2 + np.cumsum(widths) - widths, bool(generator.integers(2))
    widths[-1] = widths[-2] if size > 1 else 1
    rates = 10 ** generator.uniform(-4, 0, (2, size)) * (generator.random((2, size)) > 0.2)
    rates[1] = np.where(generator.random(size) < 0.2, rates[0], rates[1])
    rates[:, -1] += 0.1
    tables = []
    for mx in rates:
        ax = widths * generator.uniform(0.05, 0.95, size) if generator.integers(2) else None
        if ax is not None and generator.random() < 0.3:
            at = generator.integers(size)
            mx[at] = 1 / ax[at]
        tables.append(mp.LifeTable.from_mx(mx, ages, ax=ax, open_end=is_open))
    return tables


def outcome(*args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        try:
            return mp.decompose_measure(*args, **kwargs)
        except mp.InputError as error:
            return str(error)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(NAMES), st.sampled_from(["horiuchi", "stepwise"]))
def test_splices_equal_whole_tables(seed, name, method):
    generator = np.random.default_rng(seed)
    size = int(generator.integers(1, 9))
    tables = awkward_tables(generator, size)
    ages = tables[0].ages
    options = {
        "method": method,
        "age": [None, generator.choice(ages), generator.uniform(ages[0], ages[-1])][generator.integers(3)],
        "transform": [None, "log", "sqrt"][generator.integers(3)],
        "direction": ["up", "down", "both"][generator.integers(3)],
        "causes": list(generator.integers(1, 50, (2, size, 3))) if generator.random() < 0.3 else None,
    }
    quick = outcome(name, *tables, **options)
    with mock.patch.object(demographic, "splicer", return_value=None):
        slow = outcome(name, *tables, **options)
    if isinstance(slow, str):
        assert quick == slow
        return
    # A cause's slope is a difference over a ten-thousandth of a rate, which magnifies the rounding of both ways.
    tolerance = 1e-11 if options["causes"] is None else 1e-7
    scale = max(abs(slow.before), abs(slow.after))
    np.testing.assert_allclose(quick.contributions, slow.contributions, rtol=tolerance, atol=tolerance * scale)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("method", ["horiuchi", "quadrature", "stepwise"])
def test_a_series_needs_no_whole_table_between_its_ends(name, method):
    tables = mp.datasets.usa().life_table.loc[[1950, 1980, 2019]].regroup([0, 1, 5, 20, 40, 60, 70, 80, 90])
    with mock.patch.object(demographic, "splicer", return_value=None):
        slow = mp.decompose_measure(name, tables, method=method, age=3)
    with mock.patch.object(methods._Walker, "_run", autospec=True, side_effect=methods._Walker._run) as whole:
        quick = mp.decompose_measure(name, tables, method=method, age=3)
    assert {call.args[1] for call in whole.call_args_list} == {2}
    np.testing.assert_allclose(quick.contributions, slow.contributions, rtol=0, atol=1e-11 * slow.before)


def test_a_variance_that_cancels_is_left_to_whole_tables():
    tables = mp.LifeTable.from_mx([[0, 1e-9, 50], [0, 2e-9, 60]], [0, 100, 200])
    with mock.patch.object(demographic, "splicer", return_value=None):
        slow = mp.decompose_measure("lifespan_sd", tables)
    np.testing.assert_array_equal(mp.decompose_measure("lifespan_sd", tables).contributions, slow.contributions)
