import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop import LifeTable
from tests.support import close, death_rates

COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
NAN = np.nan


def assert_same(table, other, tolerance=1e-9):
    for column in COLUMNS:
        close(getattr(table, column), getattr(other, column), tolerance, 1e-15)


def test_a_high_rate_in_a_wide_class_keeps_q_below_one():
    for ax in None, [2.5]:
        table = LifeTable.from_mx([0.5, 0.5], [0, 5], ax=ax)
        close([table.qx[0], table.ax[0]], [0.917915, 1.552873], 1e-6)


@pytest.mark.parametrize("rate", [0, 1e-320, 1e-9, 1e-5, 0.0399, 0.0401, 3.0, 100.0])
def test_q_and_a_keep_their_digits(rate):
    table = LifeTable.from_mx([rate, 0.1], [0, 5])
    with mpmath.workdps(700):
        z = 5 * mpmath.mpf(rate)
        q, a = -mpmath.expm1(-z), 5 * (1 / z - 1 / mpmath.expm1(z)) if rate else 2.5
    close([table.qx[0], table.ax[0], table.Lx[0]], [float(q), float(a), float(5 - (5 - a) * q)], 1e-13, 1e-300)


@pytest.mark.parametrize("ax", [0.5, [0.5], [0.5, NAN], [0.5, 0.5], [0.5, 5]])
def test_the_open_class_lives_one_over_its_rate(ax):
    close(LifeTable.from_mx([0.1, 0.2], ax=ax).ex, [5.476190, 5], 1e-7)


@given(death_rates(), st.sampled_from([1e-3, 1.0, 1e5]))
def test_a_table_is_rebuilt_from_its_own_columns(rates, radix):
    table = LifeTable.from_mx(*rates)
    assert_same(LifeTable.from_mx(table.mx, table.ages, ax=table.ax), table)
    assert_same(LifeTable.from_qx(table.qx, table.ages, ax=table.ax), table)
    assert_same(LifeTable.from_lx(table.lx * radix, table.ages, ax=table.ax), table)
    assert_same(LifeTable.from_deaths(table.dx * radix, table.Lx * radix, table.ages), table)
    close(LifeTable.from_lx(table.lx * radix, table.ages).mx[:-1], table.mx[:-1], 1e-9, 1e-15)


@given(death_rates())
def test_the_columns_fit_together(rates):
    table = LifeTable.from_mx(*rates)
    close(table.lx, np.exp(-np.append(0, (rates[0][:-1] * np.diff(rates[1])).cumsum())))
    close(table.dx.sum(), 1)
    close(table.dx, table.mx * table.Lx)
    close(table.Tx, table.Lx[::-1].cumsum()[::-1])
    close(table.ex[0], table.dx @ (table.ages + table.ax))


def test_survivors_give_a_closed_table():
    table = LifeTable.from_lx([1000, 500, 250])
    assert not table.open_end
    close(table.ex[-1], 0.5)
    assert_same(LifeTable.from_qx([0.5, 0.5, 1]), table)
    assert_same(LifeTable.from_mx(table.mx), table)


def test_open_end_carries_the_last_hazard_on():
    for table in (
        LifeTable.from_lx([1, 0.5, 0.25], open_end=True),
        LifeTable.from_qx([0.5, 0.5, 1], open_end=True),
        LifeTable.from_qx([0.5, 0.5, 0.5]),
    ):
        assert table.open_end
        close(table.ex, 1 / np.log(2))


def test_rates_can_end_in_a_closed_class():
    table = LifeTable.from_mx([0.0, 0.0], open_end=False)
    close(table.ex, [1.5, 0.5])


def test_life_expectancy_is_missing_where_nobody_lives():
    table = LifeTable.from_lx([1, 0.5, 0, NAN], ax=0.5)
    with pytest.warns(mp.MatpopWarning, match="nobody lives"):
        close(table.ex, [1, 0.5, NAN, NAN])
    close(table.Tx, [1, 0.25, 0, 0])


def test_life_expectancy_survives_underflow():
    close(LifeTable.from_mx(np.full(400, 5.0)).ex, 0.2)


def test_unusable_top_rates_close_the_table_with_one_warning():
    rates = [[1, 2, 0.5, 0, NAN, 4], [1, 2, 0.5, 0.7, 0, 0], [1, 2, 0.5, 0, 6, 0.9]]
    with pytest.warns(mp.MatpopWarning, match=r"2 of 3 members.*from 2 to 3") as caught:
        tables = LifeTable.from_mx(rates, ax=0.3)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    close(tables.ex[0, :3], LifeTable.from_mx([1, 2, 0.5], ax=0.3).ex)
    close(tables.ex[1, :4], LifeTable.from_mx([1, 2, 0.5, 0.7], ax=0.3).ex)
    close(tables.mx[2], rates[2])


def test_top_deaths_and_exposures_are_pooled():
    with pytest.warns(mp.MatpopWarning, match="pooled"):
        table = LifeTable.from_deaths([10, 5, 2, 0, 1, 0], [100, 50, 4, 2, 0, 0])
    close(table.ex[3], 2 / 1)
    with pytest.warns(mp.MatpopWarning, match="pooled"):
        close(LifeTable.from_deaths([10, 5, 0], [100, 50, 25]).ex[1], 75 / 5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: LifeTable.from_mx([0.1, NAN, 0.2]), r"missing \(NaN\) at age 1"),
        (lambda: LifeTable.from_mx([0.1, 0.1, NAN]), "82% are still alive"),
        (lambda: LifeTable.from_mx([[0.1, 1], [0.1, -2]], [0, 5], labels=[1990, 1991]), "-2 at age 5 in 1991"),
        (lambda: LifeTable.from_mx([0.1, np.inf]), "inf at age 1"),
        (lambda: LifeTable.from_mx([3, NAN, 0.1, 0.1, 2]), "at age 1: many later ages"),
        (lambda: LifeTable.from_deaths(pd.Series({0: 1, 1: 2}), pd.Series({1: 9, 0: 8}), [0, 1]), "another order"),
        (lambda: LifeTable.from_mx([0, 0]), "nobody dies"),
        (lambda: LifeTable.from_mx([1, 1, 1], [0, 5, 1]), "Age 1 comes after age 5, at position 2"),
        (lambda: LifeTable.from_mx([1, 1, 1], [0, 1, 1]), "Age 1 is repeated"),
        (lambda: LifeTable.from_mx([1, 1], [0, NAN]), "ages is missing"),
        (lambda: LifeTable.from_mx([1, 1, 1], [0, 1]), "2 ages and 3 values"),
        (lambda: LifeTable.from_mx([]), "shape"),
        (lambda: LifeTable.from_mx([[1, 1], [1]]), "one length"),
        (lambda: LifeTable.from_mx([1, "a"]), "'a' at position 1"),
        (lambda: LifeTable.from_mx([1j, 1]), "real numbers"),
        (lambda: LifeTable.from_mx([1, 1, 1], ax=[0.5, 1.5]), "ax is 1.5 at age 1"),
        (lambda: LifeTable.from_mx([[1, 1]] * 2, labels=[1]), "1 labels for 2 members"),
        (lambda: LifeTable.from_mx([[1, 1]] * 2, labels=[1, 1]), "label 1 is repeated"),
        (lambda: LifeTable.from_qx([0.1, 12, 1]), "qx is 12 at age 1.*per 1,000"),
        (lambda: LifeTable.from_qx([0.1, NAN, 1]), "missing .* at age 1"),
        (lambda: LifeTable.from_lx([1, 0.5, 0.6]), "0.6 at age 2.*cannot rise"),
        (lambda: LifeTable.from_lx([0, 0]), "somebody alive"),
        (lambda: LifeTable.from_deaths([1, 1], [9, 9, 9]), "2 ages and 3 values of exposures"),
        (lambda: LifeTable.from_deaths([1, 1, 1], [9, 0, 9]), "exposures is 0 at age 1"),
        (lambda: LifeTable.from_deaths([1, NAN, 1], [9, 9, 9]), "deaths is missing .* at age 1"),
        (lambda: LifeTable.from_deaths([[1, 1]] * 2, [[9, 9]] * 3), "same length"),
    ],
)
def test_bad_input_says_where(build, message):
    with pytest.raises(mp.InputError, match=message):
        build()


def test_pandas_objects_bring_their_ages_and_labels():
    frame = pd.DataFrame({1990: [0.1, 0.2], 2000: [0.05, 0.1]}, index=pd.Index([60, 65], name="Age"))
    tables = LifeTable.from_mx(frame)
    assert (tables.ages.tolist(), tables.labels.tolist()) == ([60, 65], [1990, 2000])
    assert LifeTable.from_mx(frame[1990]).ages.tolist() == [60, 65]
    assert tables.to_frame().loc[(2000, 65), "ex"] == 10


def test_hmd_life_expectancy(sweden):
    close(sweden.life_table.ex, sweden.tables["ex"].to_numpy(), 0, 0.02)
