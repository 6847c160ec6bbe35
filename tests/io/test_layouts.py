"""Tables are found by their ages and their arithmetic, however they are laid out and headed."""

import ast
import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from matpop._base.stacks import record_of
from matpop.io.schedules.inspection import holds_schedules, inspected
from matpop.io.tables import load
from tests.io.forms import text, xlsx
from tests.support import close

AGES = list(range(0, 90, 5))


def columns_of(level=1.0):
    """qx, lx, dx, Lx, Tx and ex by the textbook's rules, with deaths in the middle of each class."""
    qx = np.append(level * (0.004 + 0.0006 * np.exp(0.08 * np.array(AGES[:-1]))), 1)
    lx = 1e5 * np.cumprod(np.append(1, 1 - qx[:-1]))
    dx = lx * qx
    lived = np.append(5 * (lx - dx / 2)[:-1], 6 * lx[-1])
    ahead = lived[::-1].cumsum()[::-1]
    return np.column_stack([qx.round(6), lx.round(), dx.round(), lived.round(), ahead.round(), (ahead / lx).round(3)])


def rows_of(level=1.0, ages=AGES):
    return [[age, *row] for age, row in zip(ages, columns_of(level).tolist(), strict=True)]


def e0(level=1.0):
    return columns_of(level)[0, -1]


def read(content, **options):
    content = text(content) if isinstance(content, list) else content
    return mp.read_schedules(io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content), **options)


def same_e0(table, *levels):
    close(np.atleast_2d(table.ex)[:, 0], [e0(level) for level in levels], 0, 0.005)


def advised(error, option):
    """The value that a message gives for an option."""
    return {option: ast.literal_eval(re.search(rf"{option}=(\{{.*?\}}|'.*?')", str(error.value))[1])}


FINNISH = ["Ikä", "Kuolemanvaara", "Elossa", "Kuolleet", "Eletyt vuodet", "Jäljellä", "Odote"]


@pytest.mark.parametrize(
    "labels",
    [
        AGES,
        [f"{age} bis {age + 4} Jahre" for age in AGES[:-1]] + ["85 und älter"],
        [f"de {age} a {age + 4} años" for age in AGES[:-1]] + ["85 y más"],
        [f"{age}～{age + 4}歳" for age in AGES[:-1]] + ["85歳以上"],
        [age + 2.5 for age in AGES],
        [age + 2 for age in AGES[:-1]] + [85],
    ],
    ids=["plain", "German", "Spanish", "Japanese", "midpoints", "whole midpoints"],
)
@pytest.mark.parametrize("header", [[FINNISH], [["", *FINNISH[1:]]], [], [FINNISH, list(range(1, 8))]])
def test_ages_in_any_words_under_any_headings(labels, header):
    table = read([["Taulukko 3"], *header, *rows_of(ages=labels), ["Lähde: 2021"]]).life_table
    assert table.ages.tolist() == AGES
    same_e0(table, 1)


def test_a_label_in_another_unit_is_no_age():
    rows = [["age", "mx"], *([age, 0.1] for age in ["0", "3 meses", "5", "10", "15"])]
    with pytest.raises(mp.InputError, match="'3 meses' is not an age"):
        read(rows)


def test_a_first_label_that_repeats_the_next_age_is_the_class_below():
    labels = ["unter 1 Jahr", "1 bis 4 Jahre", "5 bis 9 Jahre", "10 und mehr"]
    assert read([["Alter", "mx"], *([label, 0.1] for label in labels)]).life_table.ages.tolist() == [0, 1, 5, 10]


def test_midpoints_can_be_taken_as_written():
    rows = [["age", "mx"], *([age + 2.5, 0.1] for age in AGES)]
    assert any("columns={'age': 'age'}" in note for note in read(rows).notes)
    assert read(rows, columns={"age": "age"}).life_table.ages[0] == 2.5


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.permutations(range(7)), st.integers(3, 7), st.floats(0.5, 2))
def test_columns_in_any_order_are_read_rightly_or_refused(order, count, level):
    kept = [at for at in order if at == 0 or at in order[:count]]
    rows = [[f"v{at}" for at in range(len(kept))], *([row[at] for at in kept] for row in rows_of(level))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        try:
            tables = read(rows).tables
        except mp.InputError:
            return
    truth = dict(zip(["qx", "lx", "dx", "Lx", "Tx", "ex"], columns_of(level).T.tolist(), strict=True))
    assert {name: table.iloc[0].tolist() for name, table in tables.items()}.items() <= truth.items()


@pytest.mark.parametrize("header", [FINNISH, ["age", "qx", "lx", "dx", "Lx", "Tx", "ex"]])
def test_tables_below_one_another(header):
    def under(*titles):
        return [row for title, level in zip(titles, (1, 2), strict=True) for row in ([title], header, *rows_of(level))]

    by_year = read(under("Suomi 1990", "Suomi 2000")).life_table
    assert by_year.labels.tolist() == [1990, 2000]
    same_e0(by_year, 1, 2)
    same_e0(read(under("Hommes", "Femmes")).life_table, 2)
    same_e0(read(under("North", "South"), where={"Table": "South"}).life_table, 2)
    subtitled = [header, ["1990"], *rows_of(1), ["2000"], *rows_of(2)]
    same_e0(read(subtitled, where={"Year": 2000}).life_table, 2)


@pytest.mark.parametrize("header", [FINNISH, ["age", "qx", "lx", "dx", "Lx", "Tx", "ex"]])
def test_a_second_panel_continues_the_table(header):
    rows = rows_of()
    below = [header, *rows[:9], ["(jatkuu)"], header, *rows[9:]]
    beside = [header * 2, *(left + right for left, right in zip(rows[:9], rows[9:], strict=True))]
    for layout in below, beside:
        same_e0(read(layout).life_table, 1)


@pytest.mark.parametrize("corner", ["", "Edad"])
def test_years_and_sexes_over_repeated_columns(corner):
    def spanning(*labels):
        return [cell for label in labels for cell in (label, *[""] * (24 // len(labels) - 1))]

    values = np.hstack([columns_of(level) for level in (1, 0.5, 2, 1.5)]).tolist()
    rows = [
        ["", *spanning(1990, 2000)],
        [corner, *spanning("Hombres", "Mujeres", "Hombres", "Mujeres")],
        ["", *FINNISH[1:] * 4],
        *([age, *row] for age, row in zip(AGES, values, strict=True)),
    ]
    for content in rows, xlsx(tabla=rows):
        assert read(content).life_table.labels.tolist() == [1990, 2000]
        same_e0(read(content).life_table, 0.5, 1.5)
        same_e0(read(content, sex="male").life_table, 1, 2)


def test_a_row_for_each_indicator_in_any_language():
    rows = [["Funciones", "Edad", "Periodo", "Value"]]
    for year, level in (2000, 1), (2001, 2):
        for name, column in zip([*FINNISH[1:], "Muu"], [*columns_of(level).T, np.cos(AGES)], strict=True):
            rows += [[name, age, year, value] for age, value in zip(AGES, column.tolist(), strict=True)]
    found = read(rows)
    same_e0(found.life_table, 1, 2)
    assert any("Not used" in note and "'Muu'" in note for note in found.notes)


def test_a_table_on_its_side_with_no_known_word():
    same_e0(read([list(column) for column in zip(FINNISH, *rows_of(), strict=True)]).life_table, 1)


@pytest.mark.parametrize(
    ("heading", "female", "male"), [("male", 0, 1), ("female", "TRUE", "FALSE"), ("k", "F", "M"), ("sexo", "M", "H")]
)
def test_sex_as_a_code(heading, female, male):
    rows = [["age", heading, "mx"], [0, male, 0.2], [1, male, 0.4], [0, female, 0.1], [1, female, 0.3]]
    assert read(rows).life_table.mx.tolist() == [0.1, 0.3]
    assert read(rows, sex="male").life_table.mx.tolist() == [0.2, 0.4]


def test_eurostats_codes_and_flags():
    series = {"DEATHRATE,F": (0.01, 0.02, 0.5), "DEATHRATE,M": (0.03, 0.04, 0.6)}
    lines = [
        f"A,{name},{age},AT\t{rate} p\t{2 * rate} "
        for name, rates in series.items()
        for age, rate in sorted(zip(("Y_LT1", "Y1", "Y_GE2"), rates, strict=True))
    ]
    table = read("\n".join(["freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \t2020 ", *lines])).life_table
    assert table.labels.tolist() == [2019, 2020]
    assert table.mx.tolist() == [[0.01, 0.02, 0.5], [0.02, 0.04, 1]]


TRIANGLES = "Year,Age,Cohort,{}\n2000,80,1920,40,500\n2000,80,1919,60,500\n2000,81,1919,70,400\n2000,81,1918,90,400"


def test_lexis_triangles_are_pooled_if_they_are_counts():
    assert read(TRIANGLES.format("Deaths,Exposure")).life_table.mx.tolist() == [[0.1, 0.2]]
    with pytest.raises(mp.InputError, match="only counts can be pooled"):
        read(TRIANGLES.format("mx,Exposure"))
    with pytest.raises(mp.InputError, match="'exposures' with columns="):
        read(TRIANGLES.format("Deaths,Population"))
    named = read(TRIANGLES.format("Deaths,Population"), columns={"Population": "exposures"})
    assert named.life_table.mx.tolist() == [[0.1, 0.2]]


def test_those_who_enter_triangles_give_the_hazard():
    alive = (1e6 * np.exp(-0.05 * np.arange(7))).tolist()  # A hazard of 0.1, for half a year in each triangle.
    rows = [[2000, 80 + at // 2, 1 + at % 2, alive[at], alive[at] - alive[at + 1]] for at in range(6)]
    table = read([["Year", "Age", "Triangle", "Population", "Deaths"], *rows]).life_table
    close(table.mx[0], [0.1] * 3, 0.01)


def test_two_columns_of_survivors_are_never_one():
    content = "x,lx,lx,mx\n0,1,1,0\n1,0.5,0.9,2\n2,0.2,0.7,3"
    with pytest.raises(mp.InputError, match="both hold lx") as error:
        read(content)
    close(read(content, **advised(error, "columns")).life_table.lx, [1, 0.5, 0.2], 1e-14)
    close(read(content, columns={1: "ignore"}).life_table.lx, [1, 0.9, 0.7], 1e-14)


def test_the_header_and_the_columns_by_position():
    content = "Saltbush,2,6\n\nk,z,A\n0,1,0\n1,0.5,2\n2,0.2,3"
    with pytest.raises(mp.InputError, match=r"ages are in column A.*columns="):
        read(content)
    for options in {}, {"header": 3}:
        found = read(content, columns={0: "age", 1: "lx", "C": "fecundity"}, **options)
        close(found.life_table.lx, [1, 0.5, 0.2], 1e-14)
        assert found.fertility.rates.tolist() == [0, 2, 3]
    assert read(content, columns={1: "lx", "A": "fecundity"}).fertility.rates.tolist() == [0, 2, 3]
    with pytest.raises(mp.InputError, match="header is 2"):
        read(content, header=2)
    with pytest.raises(mp.InputError, match="column 7, but there is none"):
        read(content, columns={1: "lx", 7: "fecundity"})


def test_named_stages_are_ages_on_request():
    content = "stage,lx,mx\negg,1,0\nlarva,0.5,0\nadult,0.2,10"
    with pytest.raises(mp.InputError, match="one step") as error:
        read(content)
    assert read(content, **advised(error, "columns")).life_table.ages.tolist() == [0, 1, 2]


def test_nothing_is_dropped_without_a_note():
    book = xlsx(about=[["Made up"]], rates=[["age", "mx", "plots", ""], [0, 0.1, 7, 0.5], [1, 0.2, 9, 0.7]])
    notes = " ".join(read(book).notes)
    assert all(name in notes for name in ("sheet 'about'", "'plots'", "'D'"))


def test_sheets_that_make_no_stack_are_refused_with_the_option():
    first = [["age", "lx"], [0, 1], [1, 0.5], [2, 0.2]]
    for second in [["age", "lx"], [0, 1], [2, 0.4]], [["age", "qx"], [0, 0.1], [1, 0.2], [2, 1]]:
        book = xlsx(a=first, b=first, c=second)
        with pytest.raises(mp.InputError, match="no stack") as error:
            read(book)
        assert read(book, **advised(error, "sheet")).life_table.lx[0] == 1


def hmd(what, basis, years=(1921,)):
    rows = "".join(f"{year} {age} 10 20 30\n" for year in years for age in ("0", "1+"))
    return io.StringIO(f"Utopia, {what} ({basis} 1x1)\n\nYear Age Female Male Total\n{rows}")


def test_cohorts_and_periods_are_not_joined():
    table = mp.read_schedules([hmd("Deaths", "cohort"), hmd("Exposure to risk", "cohort")]).life_table
    assert record_of(table).basis == "cohort"
    with pytest.raises(mp.InputError, match=r"by period.*by cohort"):
        mp.read_schedules([hmd("Deaths", "period"), hmd("Exposure to risk", "cohort")])


def test_a_year_of_border_change_is_found():
    content = "Year,Age,Population\n1921-,0,1\n1921-,1,2\n1921+,0,3\n1921+,1,4"
    for year in 1921, "1921+":
        assert read(content, where={"Year": year}).population.counts.tolist() == [3, 4]


@pytest.mark.parametrize("heading", ["Population (thousands)", "Population x 1000", "Population ('000)"])
def test_counts_in_thousands(heading):
    found = read(f"Age,Deaths,{heading}\n0,200,50\n1,40,2")
    assert found.life_table.mx.tolist() == [0.004, 0.02]
    assert (found.population.counts.tolist(), found.population.scale) == ([50, 2], 1000)


@pytest.mark.parametrize(("heading", "unit"), [("Age (days)", "day"), ("week", "week"), ("age_months", "month")])
def test_the_unit_of_time_is_the_headings(heading, unit):
    content = f"{heading},lx\n0,1\n1,0.5\n2,0.2"
    assert read(content).life_table.time_unit == unit
    assert read(content, time_unit="hour").life_table.time_unit == "hour"


def test_a_letter_is_no_sex_if_the_numbers_say_otherwise():
    with pytest.warns(mp.MatpopWarning, match="left at age 85"):
        found = read([["age", "a", "b"], *([row[0], row[2], row[3]] for row in rows_of())])
    close(found.life_table.lx, columns_of()[:, 1] / 1e5, 1e-12)


def test_a_row_that_comes_twice_in_a_stack_is_read_once():
    rows = [["Year", "age", "mx"], *([year, age, 0.1] for year in (2000, 2001) for age in AGES)]
    assert any("twice" in note for note in read([*rows, [2000, 85, 0.1]]).notes)
    with pytest.raises(mp.InputError, match="repeated"):
        read([*rows, [2000, 85, 0.2]])


def test_inspection():
    document = load(io.StringIO(text([["Naiset"], FINNISH, *rows_of()])))
    (table,) = inspected([document])
    assert (table.cells, table.title, table.ages) == ("A2:G20", "Naiset", "0 to 85, 18 classes")
    assert [column.meaning for column in table.columns] == ["age", "qx", "lx", "dx", "Lx", "Tx", "ex"]
    assert table.columns[1][:5] == ("B", "Kuolemanvaara", "qx", None, "female")
    assert holds_schedules(document)
    for content in "no table", ",1,2,3\n1,0,1,2\n2,.5,0,0\n3,0,.4,.3":
        assert not holds_schedules(load(io.StringIO(content)))
    assert inspected([load(io.StringIO("no table"))]) == []


@pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
@pytest.mark.parametrize(
    ("name", "options", "expected", "tolerance"),
    [
        ("ibge_women_2015.xls", {}, 79.105, 0.002),
        ("austria_2016_2022.ods", {"sheet": "2020-2022"}, 83.753, 0.002),
        ("destatis_2020_2022.csv", {}, 83.18, 0.005),
        ("destatis_2020_2022.csv", {"sex": "male"}, 78.33, 0.005),
        ("chile_women.xlsx", {"sheet": "Quinquenales", "where": {"Year": 1952}}, 56.77, 0.02),
        ("istat_2023.csv", {}, 83.032, 0.005),
        ("japan_mhlw.csv", {}, 87.5, 0.3),
        ("nchs_sex_as_0_1.csv", {}, 81.1, 0.05),
        ("nchs_sex_as_0_1.csv", {"sex": "male"}, 76.3, 0.05),
    ],
)
def test_the_life_expectancy_that_offices_publish(data, name, options, expected, tolerance):
    close(mp.read_schedules(data / "wild" / name, **options).life_table.ex[0], expected, 0, tolerance)


def test_spains_midpoints_and_its_columns_that_disagree(data):
    path, first = data / "wild/spain_provinces.csv", {"qsdi": 1, "prov": 1}
    # Its Tx at age 70 is 20,508 less than the Lx there and the next Tx.
    with pytest.warns(mp.MatpopWarning, match="the file's own 'Ex'"):
        found = mp.read_schedules(path, where=first)
    assert found.life_table.ages.tolist() == AGES
    close(found.life_table.lx[:16], found.tables["lx"].iloc[0, :16] / 1e5, 1e-4)
    others = dict.fromkeys(["Mortality_Rate", "qx", "lx", "dx", "Lx", "Tx"], "ignore")
    close(mp.read_schedules(path, where=first, columns=others).life_table.ex[0], 84.36, 0, 0.005)


def test_the_whos_rows_of_indicators(data):
    found = mp.read_schedules(data / "wild/who_gho.csv")
    assert found.life_table.labels.tolist() == [2000, 2005, 2010, 2015, 2019]
    close(found.life_table.ex, found.tables["ex"].to_numpy(), 0, 0.01)


@pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
def test_the_databases_own_conventions(data):
    lexis = mp.read_schedules([data / f"hmd/DNK.{name}_lexis.txt" for name in ("Deaths", "Exposures")])
    assert lexis.life_table.labels.tolist() == list(range(1835, 2024))
    close(lexis.tables["deaths"].iloc[0, 0], 2158.52 + 1156.48, 1e-14)
    cohorts = mp.read_schedules(data / "hmd/FRA.cMx_1x1.txt")
    assert (cohorts.life_table.labels[0], record_of(cohorts.life_table).basis) == (1816, "cohort")
    assert record_of(mp.read_schedules(data / "hfd/USAasfrRR.txt").fertility).basis == "period"
    world = mp.read_schedules(data / "wpp2019/popF.txt", where={"name": "World", "Year": 1950}).population
    assert (world.counts[0], world.scale) == (166076.751, 1000)
