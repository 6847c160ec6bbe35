"""The habits of statistical offices and textbooks, on tables whose truth is known."""

import ast
import io
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import matpop as mp
from matpop._base.stacks import record_of
from matpop.cli.flags import in_flags
from tests.io.test_arithmetic import as_file, exact_table, printed, suggested

CASES = Path(__file__).parent / "cases"
AGES = np.arange(101.0)
LABELS = [*map(str, range(100)), "100+"]
TRUE = {"female": exact_table(AGES), "male": exact_table(AGES, old=6e-5), "total": exact_table(AGES, old=4e-5)}
PRINTED = {sex: printed(table) for sex, table in TRUE.items()}


def read(lines, **options):
    text = lines.replace(" / ", "\n") if isinstance(lines, str) else "\n".join(lines)
    return mp.read_schedules(io.StringIO(text), **options)


def assert_is_of(found, sex):
    assert found.life_table.ex[..., 0] == pytest.approx(TRUE[sex]["ex"][0], abs=0.03)


def by_sex(names, heading="sex"):
    rows = [
        f"{name},{age},{PRINTED[sex]['qx'][at]},{PRINTED[sex]['ex'][at]}"
        for name, sex in names.items()
        for at, age in enumerate(LABELS)
    ]
    return [f"{heading},age,qx,ex", *rows]


@pytest.mark.parametrize("sex", TRUE)
@pytest.mark.parametrize(
    "names", [("Vrouwen", "Mannen", "Totaal mannen en vrouwen"), ("Female", "Male", "Pooled")], ids=["cbs", "nchs"]
)
def test_any_name_for_both_sexes(names, sex):
    assert_is_of(read(by_sex(dict(zip(names, TRUE, strict=True))), sex=sex), sex)


def test_an_unknown_sex_does_not_keep_the_others_from_being_chosen():
    found = read(by_sex({"Female": "female", "Male": "male", "Not stated": "total"}), where={"sex": "Male"})
    assert_is_of(found, "male")
    assert any("'Not stated'" in note for note in found.notes)


def test_sexes_as_codes_are_chosen_by_the_code():
    lines = by_sex({1: "male", 2: "female"})
    with pytest.raises(mp.InputError, match=re.escape("where={'sex': 1}")):
        read(lines, sex="male")
    assert_is_of(read(lines, where={"sex": 1}), "male")
    assert_is_of(read(lines, where={"sex": 1}, sex="male"), "male")


def test_a_sex_that_the_file_does_not_name_is_noted():
    text = "age,qx / 0,.1 / 1,.5 / 2,1"
    assert any("names no sex" in note for note in read(text, sex="male").notes)
    assert not any("sex" in note for note in read(text).notes)


@pytest.mark.parametrize("sex", TRUE)
def test_sexes_within_headings_in_unknown_words(sex):
    words = {"ex": "기대여명", "qx": "사망확률", "lx": "생존자"}
    sexes = {"total": "전체", "male": "남자", "female": "여자"}
    columns = {f"{words[name]}({sexes[each]})": PRINTED[each][name] for name in words for each in sexes}
    assert_is_of(mp.read_schedules(as_file(AGES, columns), sex=sex), sex)


def test_years_within_headings_in_unknown_words():
    words, years = {"qx": "Dödsrisker", "ex": "Medellivslängd"}, {2020: "male", 2021: "female"}
    columns = {f"{words[name]} {year}": PRINTED[years[year]][name] for name in words for year in years}
    table = mp.read_schedules(as_file(AGES, columns)).life_table
    assert table.labels.tolist() == [2020, 2021]
    assert table.ex[:, 0] == pytest.approx([TRUE[sex]["ex"][0] for sex in years.values()], abs=0.03)


@pytest.mark.parametrize("heading", ["REF_DATE", "Tidsrum"])
def test_a_period_with_a_slash_is_no_fraction(heading):
    found = read(by_sex({"2018/2020": "male", "2019/2021": "female"}, heading))
    assert found.life_table.ex[:, 0] == pytest.approx([TRUE[sex]["ex"][0] for sex in ("male", "female")], abs=0.03)


def test_groups_beside_their_own_single_ages_are_left_out():
    rates = {f"Y{age}": age / 1000 for age in range(15, 50)}
    groups = {f"Y{age}-{age + 4}": (age + 2) / 1000 for age in range(15, 50, 5)}
    rows = [f"ESTAT:DEMO_FRATE(1.0),{age},{rate}" for age, rate in sorted((rates | groups).items())]
    found = read(["DATAFLOW,age,OBS_VALUE", *rows])
    assert found.fertility.rates == pytest.approx(list(rates.values()))
    assert any("age groups" in note for note in found.notes)


def test_a_textbooks_totals_beside_its_rates():
    rows = "0,200,1,0,0 / 1,100,.5,50,.5 / 2,40,.2,80,2 / 3,10,.05,30,3"
    found = read(f"x,ax,lx,Fx,mx / {rows}")
    assert found.fertility.rates.tolist() == [0, 0.5, 2, 3]


def test_counts_of_survivors_beside_their_shares():
    found = read("x,S(x),b(x),l(x) / 0,500,0,1 / 1,400,2,.8 / 2,200,3,.4")
    assert found.life_table.lx == pytest.approx([1, 0.8, 0.4])


def test_a_count_that_rises_is_pointed_out():
    found = read("x,Nx / 0,50 / 1,40 / 2,42 / 3,5")
    assert any("line 4" in note and "rises" in note for note in found.notes)


@pytest.mark.parametrize("letters", ["ab", "ba", "lm", "tu"])
def test_a_letter_among_letters_is_no_sex(letters):
    first, second = letters
    columns = {first: PRINTED["female"]["lx"], second: PRINTED["female"]["dx"]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*nothing fixes")
        assert mp.read_schedules(as_file(AGES, columns)).life_table.lx == pytest.approx(TRUE["female"]["lx"], abs=1e-5)
    named = read(f"x,{first},{second} / 0,1,0 / 1,.5,2", columns={first: "lx", second: "fecundity"})
    assert mp.leslie(named.life_table, named.fertility).lambda_ == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*below 1 at age 0")
def test_every_name_that_is_offered_for_bare_values_can_be_typed():
    with pytest.raises(mp.InputError) as error:
        read("age,value / 0,.9 / 1,.5 / 2,.2")
    words = [word.rstrip(",.") for word in shlex.split(in_flags(str(error.value)).split("Name them")[1])]
    offered = [words[at + 1] for at, word in enumerate(words) if word == "--column"]
    assert offered == ["mx", "qx", "lx", "asfr", "deaths", "exposures", "population"]
    for meaning in offered:
        assert meaning in read("age,value / 0,.9 / 1,.5 / 2,.2", columns=meaning).tables


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#N/A", "###"])
def test_an_error_saved_in_place_of_an_age_is_no_comment(error):
    with pytest.raises(mp.InputError, match=f"line 3.*{re.escape(error)}"):
        read(f"age,qx / 0,.1 / {error},.5 / 2,1")


def test_an_error_in_a_workbooks_ages_gives_its_own_complaint(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in ("age", "qx"), (0, 0.1), ("#REF!", 0.5), (2, 1):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(mp.InputError, match=r"A3.*#REF!"):
        mp.read_schedules(tmp_path / "table.xlsx")


@pytest.mark.parametrize("names", ["mx dx", "mx Lx", "mx Tx Lx"])
@pytest.mark.parametrize("ages", [AGES, np.arange(0.0, 100, 5)], ids=["single", "five"])
def test_rates_take_the_infants_ax_from_counts_on_any_radix(names, ages):
    table = exact_table(ages, infant=0.15)
    columns = printed(table, radix=73_519, digits=6)
    found = mp.read_schedules(as_file(ages, {name: columns[name] for name in names.split()}))
    assert found.life_table.ex[0] == pytest.approx(table["ex"][0], abs=0.08)


@pytest.mark.filterwarnings("ignore:.*nothing fixes")
@pytest.mark.parametrize(("name", "other"), [("mx", "qx"), ("qx", "mx")])
def test_rates_are_not_mistaken_for_chances_beside_deaths_alone(name, other):
    for old in np.linspace(1e-5, 3e-5, 20):
        columns = printed(exact_table(AGES, old=old, slope=0.09), per=1000, digits=4)
        assert other not in mp.read_schedules(as_file(AGES, {"kbw": columns[name], "kcw": columns["dx"]})).tables


@pytest.mark.filterwarnings("ignore:.*rows stop early")
def test_members_keep_their_own_last_ages():
    table = read("site,x,qx / a,0,.1 / a,1,.2 / a,2,.3 / a,3,.4 / b,0,.1 / b,1,.2 / b,2,.3").life_table
    alone = [mp.measures.mortality_shape(mp.LifeTable.from_qx(qx)) for qx in ([0.1, 0.2, 0.3, 0.4], [0.1, 0.2, 0.3])]
    assert list(mp.measures.mortality_shape(table)) == pytest.approx(alone)
    assert record_of(table).last_ages.tolist() == [3, 2]
    assert record_of(table[1]).last_ages.tolist() == [2]
    assert record_of(table).counted_from(1).last_ages.tolist() == [2, 1]
    assert record_of(table[1].with_life_expectancy([2, 3])).last_ages.tolist() == [2, 2]


@pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
@pytest.mark.parametrize(
    ("name", "at", "expected", "tolerance"),
    [
        ("open_class_from_Lx", 0, 14.9, 1e-9),
        ("open_class_from_Lx", -1, 8, 1e-9),
        ("ax_as_fraction", 0, 11.5, 1e-9),
        ("thousands", 0, 96.16, 0.005),
        ("lexis_triangles", 0, 5.4758, 5e-5),
    ],
)
def test_life_expectancy_in_the_small_cases(name, at, expected, tolerance):
    assert mp.read_schedules(CASES / f"{name}.csv").life_table.ex.flat[at] == pytest.approx(expected, abs=tolerance)


def test_the_unknown_open_class_is_that_of_a_fitted_gompertz_law():
    hazards = -np.log1p(-np.array([0.02, 0.033, 0.055, 0.091, 0.15]))
    slope, level = np.polyfit(np.arange(-25, 0, 5)[-3:], np.log(hazards[-3:]), 1)
    left = quad(lambda t: np.exp(-np.exp(level) * np.expm1(slope * t) / np.expm1(5 * slope)), 0, 80)[0]
    with pytest.warns(mp.MatpopWarning, match="24% of life expectancy"):
        table = mp.read_schedules(CASES / "open_class_unknown.csv").life_table
    assert table.ex[-1] == pytest.approx(left, rel=1e-6)


def test_a_contradicted_ex_names_the_scale_that_fits():
    with pytest.raises(mp.InputError, match=r"'ex' is 83.*per 1,000") as error:
        mp.read_schedules(CASES / "contradicts_its_ex.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        found = mp.read_schedules(CASES / "contradicts_its_ex.csv", columns=suggested(error))
    assert found.life_table.ex[0] == pytest.approx(83, rel=0.05)


def test_two_columns_of_survivors_are_never_read_as_the_first():
    with pytest.raises(mp.InputError, match="both hold lx") as error:
        mp.read_schedules(CASES / "two_lx_columns.csv")
    for columns, second in (suggested(error), 0.5), ({"B": "ignore"}, 0.9):
        assert mp.read_schedules(CASES / "two_lx_columns.csv", columns=columns).life_table.lx[1] == second


def test_numbers_in_a_title_are_not_data():
    found = mp.read_schedules(CASES / "numbers_in_the_title.csv")
    assert mp.leslie(found.life_table, found.fertility).lambda_ == pytest.approx(1.421954, abs=5e-7)


def test_a_fault_in_some_tables_names_one_that_can_be_read(data):
    pytest.importorskip("pyarrow")
    path = data / "wild/nchs.parquet"
    with pytest.raises(mp.InputError, match="age 70 is repeated") as error:
        mp.read_schedules(path)
    where = ast.literal_eval(re.search(r"where=(\{.*?\})", str(error.value))[1])
    rows = pd.read_parquet(path).query(f"sex == 'Female' and race == {where['race']!r} and year == {where['Year']}")
    table = mp.read_schedules(path, where=where).life_table
    assert table.ex == pytest.approx(rows["e"].to_numpy(), abs=0.01)
    assert table.ex == pytest.approx(read([rows.to_csv(index=False)]).life_table.ex[0], abs=1e-3)


def test_a_table_that_contradicts_its_ex_says_how_to_follow_that(data):
    path, first = data / "wild/spain_provinces.csv", {"qsdi": 1, "prov": 1}
    with pytest.warns(mp.MatpopWarning, match="To follow 'Ex'") as caught:
        mp.read_schedules(path, where=first)
    columns = ast.literal_eval(re.search(r"columns=(\{.*?\})", str(caught[0].message))[1])
    assert mp.read_schedules(path, where=first, columns=columns).life_table.ex[0] == pytest.approx(84.358879)


@pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
def test_triangles_give_one_table_a_year(data):
    table = mp.read_schedules(data / "wild/kannisto_thatcher_australia.txt").life_table
    assert table.labels.tolist() == list(range(1964, 2010))


@pytest.mark.filterwarnings("ignore::matpop.MatpopWarning")
def test_every_species_of_jones_has_a_pace_and_a_shape(data):
    book = pd.read_excel(data / "wild/jones_2014.xls", sheet_name=None, header=None, engine="calamine", na_filter=False)
    names = list(book)
    species = names[1 : names.index("ProjectionMatrices")]
    assert len(species) == 48
    measures = ["life_expectancy", "mortality_shape", "fertility_pace", "fertility_shape"]
    for name in species:
        found = read([book[name].to_csv(index=False, header=False)])
        values = mp.measures.compute(found.life_table, found.fertility, measures)[measures].iloc[0]
        # Over 99% of the frogs die in their first class, which leaves no window for a shape.
        assert values.index[~np.isfinite(values)].tolist() == ["mortality_shape"] * (name == "Rana aurora"), name


def test_births_at_birth_may_be_a_flow():
    text = "x,lx,mx / 0,1,3 / 1,.9,3 / 2,.81,3"
    found = read(text)
    with pytest.raises(mp.InputError, match="births='flow'"):
        mp.lotka(found.life_table, found.fertility)
    found = read(text, births="flow")
    assert 1 < mp.lotka(found.life_table, found.fertility).r < 4
