"""Life tables whose columns are told apart, and checked, by their numbers."""

import ast
import contextlib
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import matpop as mp
from matpop.io.schedules.arithmetic import identify

ABRIDGED = np.array([0, 1, *range(5, 90, 5)], dtype=float)
GRIDS = (ABRIDGED, np.arange(101.0), np.arange(0.0, 100, 5), np.arange(86.0), np.arange(60.0, 106))
SYMBOLS = ("mx", "qx", "px", "lx", "dx", "Lx", "Tx", "ex", "ax")


def exact_table(ages=ABRIDGED, infant=0.02, background=5e-4, old=3e-5, slope=0.095):
    """The columns of Siler's law, by fine integration and with no help from matpop."""
    times = np.linspace(0, 130, 26_001)
    alive = np.exp(-infant * -np.expm1(-4 * times) - background * times - old / slope * np.expm1(slope * times))
    later = np.append(np.cumsum(((alive[1:] + alive[:-1]) / 400)[::-1])[::-1], 0)
    at = np.rint(ages * 200).astype(int)
    lx, Tx = alive[at] / alive[at[0]], later[at] / alive[at[0]]
    dx, Lx = -np.diff(lx, append=0), -np.diff(Tx, append=0)
    ax = (Lx - np.append(np.diff(ages) * lx[1:], 0)) / dx
    return dict(zip(SYMBOLS, (dx / Lx, dx / lx, 1 - dx / lx, lx, dx, Lx, Tx, Tx / lx, ax), strict=True))


def printed(table, radix=100_000, per=1, digits=5):
    counts = {name: np.round(table[name] * radix, max(digits - round(np.log10(radix)), 0)) for name in SYMBOLS[3:7]}
    rates = {name: np.round(table[name] * per, max(digits - round(np.log10(per)), 0)) for name in SYMBOLS[:3]}
    return rates | counts | {name: np.round(table[name], min(digits - 3, 3)) for name in ("ex", "ax")}


def as_file(ages, columns, last="+"):
    labels = [f"{age:g}" for age in ages]
    labels[-1] += last
    return io.StringIO(pd.DataFrame({"age": labels} | columns).to_csv(index=False))


def read(text, **options):
    source = io.StringIO(text) if isinstance(text, str) else text
    source.seek(0)
    return mp.read_schedules(source, **options).life_table


def only(names, ages=ABRIDGED, **style):
    columns = printed(exact_table(ages), **style)
    return {name: columns[name] for name in names.split()}


def suggested(error):
    return ast.literal_eval(re.search(r"columns=(\{.*?\})", str(error.value))[1])


def meanings(ages, columns, hints=None):
    tables = identify(ages, dict(enumerate(columns)), hints or {})
    return [{key: found.meaning.replace("death_rate", "mx") for key, found in table.items()} for table in tables]


def test_every_column_is_told_with_its_scale():
    columns = printed(exact_table(), per=1000)
    assert meanings(ABRIDGED, columns.values()) == [dict(enumerate(SYMBOLS))]
    (table,) = identify(ABRIDGED, dict(enumerate(columns.values())), {})
    assert [found.scale for found in table.values()] == [1000] * 3 + [None] * 6


def test_tables_side_by_side_are_kept_apart_from_each_other_and_from_other_columns():
    names = ("qx", "lx", "Lx", "ex")
    women, men = printed(exact_table()), printed(exact_table(old=4e-5))
    others = [np.random.default_rng(1).uniform(size=len(ABRIDGED)), np.linspace(9000, 700, len(ABRIDGED))]
    found = meanings(ABRIDGED, [table[name] for name in names for table in (women, men)] + others)
    assert found == [dict(zip(range(first, 8, 2), names, strict=True)) for first in (0, 1)]


def test_what_the_numbers_do_not_decide_is_left_out():
    table = {name: values[:-1] for name, values in printed(exact_table()).items()}
    assert meanings(ABRIDGED[:-1], [table["qx"], table["px"]]) == []
    assert meanings(ABRIDGED[:-1], [table["qx"], table["px"]], {0: "qx"}) == [{0: "qx", 1: "px"}]
    assert meanings(ABRIDGED, [np.full(19, 100.0), np.full(19, 1.0), np.full(19, 99.0)]) == []
    # Tx falls by Lx as lx falls by dx.
    assert meanings(ABRIDGED[:-1], [table["Tx"], table["Lx"]]) == []


def outcome(seed, most=9):
    """Read a random table under meaningless headings: whether it was read, after checking that it is right."""
    random = np.random.default_rng(seed)
    ages = GRIDS[random.integers(len(GRIDS))]
    table = exact_table(
        ages, *np.exp(random.uniform(np.log([2e-3, 1e-4, 1e-5, 0.088]), np.log([0.2, 5e-3, 6e-5, 0.1])))
    )
    radix, per = random.choice([1, 1000, 10_000, 100_000, 100_000, 73_519]), random.choice([1, 1, 100, 1000, 100_000])
    columns = printed(table, radix, per, random.integers(4, 9))
    names = random.permutation(SYMBOLS)[: random.integers(2, most + 1)]
    source = as_file(ages, {f"k{letter}w": columns[name] for letter, name in zip("bcdfghjkl", names, strict=False)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read(source)
        except mp.InputError:
            return False
    if found is None:
        return False
    said = " ".join(str(each.message) for each in caught)
    assert "file's own" not in said, names
    assert found.lx == pytest.approx(table["lx"], abs=0.012), names
    assert found.ex[0] == pytest.approx(table["ex"][0], rel=0.015 if "Gompertz" in said else 0.005), names
    return True


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32))
def test_a_table_under_meaningless_headings_is_read_correctly_or_refused(seed):
    outcome(seed)


def test_most_tables_under_meaningless_headings_are_read():
    assert sum(map(outcome, range(50))) >= 43


@pytest.mark.parametrize("names", ["lx Lx", "lx Tx", "qx ex", "qx Lx", "qx Tx", "dx Lx", "px ex", "lx mx"])
def test_the_open_class_comes_from_the_file(names):
    assert read(as_file(ABRIDGED, only(names))).ex == pytest.approx(exact_table()["ex"], abs=0.03)


def test_a_textbook_table_keeps_its_own_years_lived():
    table = read("age,lx,Lx,Tx\n75,1000,4750,14900\n80,900,4150,10150\n85+,750,6000,6000")
    assert table.ex == pytest.approx([14.9, 10150 / 900, 8])


def test_an_open_class_that_the_file_does_not_fix_follows_gompertz():
    ages = np.arange(60.0, 90, 5)

    def alive(age):
        return np.exp(-0.04 * np.expm1(0.1 * (age - 60)))

    share = quad(alive, 85, 140)[0] / quad(alive, 60, 140)[0]
    for last in "+", "":
        with pytest.warns(mp.MatpopWarning, match="Gompertz's law.*of life expectancy at age 60") as caught:
            table = read(as_file(ages, {"lx": alive(ages)}, last))
        assert table.ex[-1] == pytest.approx(quad(alive, 85, 140)[0] / alive(85), rel=1e-6)
        assert table.open_end
        assert int(re.search(r"(\d+)%", str(caught[0].message))[1]) == pytest.approx(100 * share, abs=1)


def test_a_hazard_that_does_not_rise_is_carried_on():
    with pytest.warns(mp.MatpopWarning, match="last hazard is carried on. 1[23]%"):
        assert read("age,lx\n0,800\n1,400\n2,200\n3+,100").ex == pytest.approx(1 / np.log(2))


def test_each_member_of_a_stack_is_closed_by_its_own_means():
    columns = only("qx ex")
    frame = pd.read_csv(as_file(ABRIDGED, columns))
    with pytest.warns(mp.MatpopWarning, match="at age 85 in 2001"):
        stack = mp.read_schedules(pd.concat([frame.assign(year=2000), frame.assign(year=2001, ex=np.nan)])).life_table
    assert stack.ex[0, -1] == pytest.approx(columns["ex"][-1])
    assert stack.ex[1, -1] == pytest.approx(columns["ex"][-1], rel=0.05)


def test_a_cohort_of_any_size_agrees_with_its_own_rounded_columns():
    text = "x,nx,qx,Lx\n0,115,.78,70\n1,25,.24,22\n2,19,.37,15.5\n3,12,1,6"
    assert read(text).ex[0] == pytest.approx(113.5 / 115, abs=0.01)


def test_ax_may_be_a_share_of_the_class():
    text = "age,qx,ax,lx,Lx,ex\n70,.2,.5,1000,4500,11.5\n75,.5,.5,800,3000,8.75\n80+,1,.5,400,4000,10"
    assert read(text).ex == pytest.approx([11.5, 8.75, 10])
    exact = exact_table()
    shares = exact["ax"] / np.append(np.diff(ABRIDGED), 20)
    with pytest.warns(mp.MatpopWarning, match="share of the class"):
        assert read(as_file(ABRIDGED, {"mx": exact["mx"], "ax": shares})).ex == pytest.approx(exact["ex"])


def test_a_contradiction_names_the_scale_that_fits():
    text = "Age,mx,ex\n0,3.5,83\n1,0.1,82.3\n15,0.3,68.4\n45,2,39"
    with pytest.raises(mp.InputError, match=r"'ex' is 83.*per 1,000") as error:
        read(text)
    assert read(text, columns=suggested(error)).ex[0] == pytest.approx(83, abs=0.15)


def test_a_contradiction_that_no_scale_explains_is_refused():
    source = as_file(ABRIDGED, {"mx": exact_table(background=0.03)["mx"]} | only("ex"))
    with pytest.raises(mp.InputError, match="no scale") as error:
        read(source)
    assert read(source, columns=suggested(error)).ex[0] < 35


@pytest.mark.parametrize("witness", ["ex", "Tx", "Lx", "lx"])
def test_a_slip_in_one_rate_is_not_passed_in_silence(witness):
    columns = only(f"mx {witness}")
    columns["mx"][8] *= 10
    with pytest.warns(mp.MatpopWarning, match=f"the file's own '{witness}'"):
        read(as_file(ABRIDGED, columns))


def test_a_column_that_the_others_contradict_gives_way():
    columns = only("mx qx ex")
    columns["mx"] *= 2.5
    with pytest.warns(mp.MatpopWarning, match="built from 'qx' instead"):
        table = read(as_file(ABRIDGED, {"death rate": columns.pop("mx")} | columns))
    assert table.ex == pytest.approx(columns["ex"], abs=0.05)


def test_the_scale_suggested_for_high_rates_is_one_that_gives_sense():
    for per in 1000, 100_000:
        source = as_file(ABRIDGED, only("mx", per=per))
        with pytest.raises(mp.InputError) as error:
            read(source)
        assert read(source, columns=suggested(error)).ex[0] == pytest.approx(exact_table()["ex"][0], abs=0.15)


def test_a_population_in_thousands():
    rows = "\n0,200,50\n1,40,200\n5,300,2000\n45,1500,1000\n65,9000,300"
    assert read("Age,Deaths,Population (thousands)" + rows).ex[0] == pytest.approx(96.16, abs=0.005)
    with pytest.raises(mp.InputError, match="units of 1,000") as error:
        read("Age,Deaths,Population" + rows)
    assert read("Age,Deaths,Population" + rows, columns=suggested(error)).ex[0] == pytest.approx(96.16, abs=0.005)


@pytest.mark.parametrize("ages", GRIDS[:3], ids=["abridged", "single", "fives"])
@pytest.mark.parametrize("name", ["ex", "Tx", "nLx", "Lx"])
def test_one_column_of_time_gives_a_table(name, ages):
    exact = exact_table(ages)
    # Two decimals of ex fix the rates of five-year classes, but not those of single years.
    is_rough = name != "ex" or len(ages) > 100
    with pytest.warns(mp.MatpopWarning, match="gives only") if is_rough else contextlib.nullcontext():
        table = read(as_file(ages, {name: only(name[-2:], ages)[name[-2:]]}))
    assert table.ex[0] == pytest.approx(exact["ex"][0], abs=0.006)
    assert table.lx == pytest.approx(exact["lx"], abs=0.02)


def test_time_lived_alone_is_refused_on_an_unknown_radix():
    with pytest.raises(mp.InputError, match="radix"):
        read(as_file(ABRIDGED, only("Tx", radix=73_519)))


@pytest.mark.parametrize("witness", ["ex", "Lx", "Tx"])
def test_rates_take_the_infants_ax_from_the_other_columns(witness):
    exact = exact_table(np.arange(101.0), infant=0.2)
    table = read(as_file(np.arange(101.0), {name: printed(exact)[name] for name in ("mx", witness)}))
    assert table.ax[0] == pytest.approx(exact["ax"][0], abs=0.01)


def test_from_ex_inverts_the_table():
    exact = exact_table()
    assert mp.LifeTable.from_ex(exact["ex"], ABRIDGED, ax=exact["ax"]).mx == pytest.approx(exact["mx"], rel=1e-9)
    assert mp.LifeTable.from_ex([[4, 4, 4], [0.01] * 3], labels=["a", "b"]).mx[:, 0] == pytest.approx([0.25, 100])
    closed = mp.LifeTable.from_ex([1, 0.5, 0], ax=0.5, open_end=False)
    assert closed.lx.tolist() == [1, 0.5, 0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(1e-4, 3), min_size=1, max_size=8), st.sampled_from([0.1, 1, 5]))
def test_from_ex_recovers_constant_hazards(rates, width):
    ages = width * np.arange(len(rates))
    assert mp.LifeTable.from_ex(mp.LifeTable.from_mx(rates, ages).ex, ages).mx == pytest.approx(rates, rel=1e-6)


@pytest.mark.parametrize(("ex", "words"), [([9, 5, 4], "more than the width"), ([2, 0, 4], "some life left")])
def test_impossible_expectancies_are_refused(ex, words):
    with pytest.raises(mp.InputError, match=words):
        mp.LifeTable.from_ex(ex)
