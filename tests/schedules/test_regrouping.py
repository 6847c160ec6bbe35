import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import LifeTable
from tests.support import close, death_rates


def test_merging_adds_up_deaths_and_person_years(usa):
    table, ages = usa.life_table, [0, 1, *range(5, 90, 5)]
    abridged = table.regroup(ages)
    close(abridged.Lx, np.add.reduceat(table.Lx, ages, axis=1))
    close(abridged.dx, np.add.reduceat(table.dx, ages, axis=1))
    close(abridged.ex, table.ex[:, ages])
    assert abridged.labels.equals(table.labels)


@given(death_rates())
def test_splitting_keeps_a_constant_hazard(rates):
    mx, ages = rates
    finer = np.arange(0, ages[-1] + 2, 0.25)
    table = LifeTable.from_mx(mx, ages).regroup(finer)
    close(table.mx, mx[np.searchsorted(ages, finer, side="right") - 1], 1e-9)


@given(death_rates(), st.floats(0.001, 0.999), st.booleans())
def test_splitting_and_merging_again_keeps_any_ax(rates, share, is_open):
    mx, ages = rates
    table = LifeTable.from_qx(np.append(-np.expm1(-mx[:-1]), 0.3 if is_open else 1), ages, ax=share * np.diff(ages))
    again = table.regroup(np.arange(0, ages[-1] + 0.3, 0.25)).regroup(ages)
    for column in "lx", "Lx", "ex":
        close(getattr(again, column), getattr(table, column), 1e-9)


def test_even_deaths_split_evenly_to_the_end_of_a_closed_table():
    table = LifeTable.from_lx([1, 0.6], [0, 2], ax=[1, 1]).regroup(range(6))
    close(table.lx, [1, 0.8, 0.6, 0.3, 0, 0])
    close(table.Tx[0], 2.2)


def test_a_table_may_start_later_but_not_earlier():
    table = LifeTable.from_mx([0.1, 0.2, 0.5], [10, 20, 30])
    close(table.regroup([20, 30]).ex, table.ex[1:])
    with pytest.raises(mp.InputError, match="starts at age 10"):
        table.regroup([0, 20])


def test_ages_that_differ_by_rounding_are_the_same():
    table = LifeTable.from_mx([1, 2, 3, 4], [0, 0.1, 0.2, 0.3])
    close(table.regroup(0.1 * np.arange(4)).mx, [1, 2, 3, 4])
