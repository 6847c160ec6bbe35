"""What the columns of a table of schedules mean."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from tests.io.forms import COHORT, LIFE_TABLE, text, xlsx
from tests.support import close

RATES = [0.02, 0.003, 0.09]


def read(*contents, **options):
    return mp.read_schedules(
        [io.BytesIO(each) if isinstance(each, bytes) else io.StringIO(each) for each in contents], **options
    )


def with_ages(*labels):
    return "age,mx\n" + "".join(f"{label},{rate}\n" for label, rate in zip(labels, RATES, strict=True))


@pytest.mark.parametrize(
    "header", ["x,mx", " AGE , M(x) ", "Age,nMx", "age_group,death rate", "Age (years),m_x", "Age class,Mortality Rate"]
)
def test_names_for_death_rates(header):
    assert read(f"{header}\n0,0.02\n1,0.003\n5,0.09").life_table.mx.tolist() == RATES


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("l(x)", "1 .8 .2"),
        ("lx", "100000 80000 20000"),
        ("Survivorship", "845 676 169"),
        ("qx", ".2 .75 1"),
        ("nqx", ".2 .75 1"),
    ],
)
def test_survivorship_on_any_radix_and_probabilities(header, values):
    rows = [["x", header], *enumerate(values.split())]
    close(read(text(rows)).life_table.lx, [1, 0.8, 0.2], 1e-14)


@pytest.mark.parametrize(
    "content",
    [
        'Age,Deaths,Exposure\n0,"2,000","100,000"\n1,"3,000","1,000,000"\n5,900,"10,000"',
        "Age;Deaths;Exposure\n0;2.000;100.000,0\n1;3.000;1.000.000\n5;900;10.000",
        "Age\tDeaths\tExposure\n0\t2 000\t100 000\n1\t3\xa0000\t1\u202f000\u202f000\n5\t900\t10'000",
    ],
)
def test_thousands_separators(content):
    close(read(content).life_table.mx, RATES, 1e-15)


def test_a_mark_that_could_be_either_is_refused_with_the_option():
    content = "Age;Deaths;Exposure\n0;2;1,000\n1;3;2,000"
    with pytest.raises(mp.InputError, match=r"'1,000' could be 1000 or 1.*decimal="):
        read(content)
    assert read(content, decimal=".").life_table.mx.tolist() == [0.002, 0.0015]


@pytest.mark.parametrize("missing", ["", ".", "..", "NA", "n/a", "#N/A", "NaN", "null", "-", "?"])
def test_missing_values_are_never_zero(missing):
    with pytest.raises(mp.InputError, match=r"line 3, column 'mx': mx is missing"):
        read(f"age,mx\n0,.1\n1,{missing}\n2,.3")
    with pytest.warns(mp.MatpopWarning, match="top ages"):
        assert read(f"age,mx\n0,3\n1,2\n2,{missing}").life_table.mx.min() == 2


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        (("0", "1 - 4", "5 +"), [0, 1, 5]),
        (("<1", "1–84", "85 and over"), [0, 1, 85]),
        (("Under 1", "1 to 14", "15+"), [0, 1, 15]),
        (("0-1", "1-5", "5-10"), [0, 1, 5]),
    ],
)
def test_age_labels(labels, ages):
    found = read(with_ages(*labels) + "Total,0.011\n")
    assert (found.life_table.ages.tolist(), found.life_table.mx.tolist()) == (ages, RATES)
    assert any("'Total'" in note for note in found.notes)


@pytest.mark.parametrize(
    "content",
    [
        with_ages("0", "1-4", "05-Sep"),
        with_ages("0", "1-4", "5/9/2024"),
        xlsx(rates=[["age", "mx"], [0, 0.02], ["1-4", 0.003], [datetime.datetime(2024, 5, 9), 0.09]]),
    ],
    ids=["day and month", "with a year", "workbook"],
)
def test_an_age_that_became_a_date_is_called_that(content):
    with pytest.raises(mp.InputError, match="is a date, not an age"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("age,mx\n0,.1\n1,O.2\n2,.3", r"line 3, column 'mx': 'O.2' is not a number"),
        ("age,mx\n0,.1\n1,-.2\n2,.3", "line 3"),
        ("age,mx\n0,.1\n1,.2\n1,.3\n2,.3", "line 4.*age 1 is repeated"),
        ("age,mx\n0,.1\n,.2\n2,.3", "not an age"),
        ("age,mx\n0,0,1\n1,0,2", "more values than headings"),
        ("age mx qx\n0 .1 .1\n1 .2\n2 .3 .3\n3 .4 .4", "more or fewer values"),
        ('age,mx\n0,".1\n1,.2\n2,.3', "never closed"),
        ("age,rat\n0,.1\n1,.2", "columns="),
        (with_ages("0", "1-4", "10+"), "gap|missing"),
    ],
)
def test_a_fault_is_named_where_it_lies(content, cause):
    with pytest.raises(mp.InputError, match=cause):
        read(content)


def test_mx_is_the_death_rate_only_if_it_agrees_with_survivorship():
    agreeing = read(text([["x", "lx", "mx"], *([x, round(np.exp(-0.3 * x), 5), 0.3] for x in range(6))]))
    assert agreeing.fertility is None
    assert any("death rate" in note for note in agreeing.notes)
    assert any("mx" in note and "pulse" in note for note in read(text(COHORT)).notes)
    named = read(
        text([["x", "lx", "mx"], *([x, np.exp(-0.3 * x), 0.3] for x in range(6))]), columns={"mx": "fecundity"}
    )
    assert named.fertility.rates.tolist() == [0.3] * 6


def test_rates_per_thousand_are_recognised_or_refused():
    rows = [[age, 1000 * mx, 1000 * asfr] for age, mx, asfr in LIFE_TABLE[1:]]
    found = read(text([["Age", "Death rate (per 1,000)", "ASFR per 1000"], *rows]))
    close(found.life_table.mx, [row[1] for row in LIFE_TABLE[1:]], 1e-15)
    close(found.fertility.rates, [row[2] for row in LIFE_TABLE[1:]], 1e-15)
    for at, name in (1, "nMx"), (2, "ASFR"):
        with pytest.raises(mp.InputError, match="per 1,?000"):
            read(text([["Age", name], *([row[0], row[at]] for row in rows)]))


HMD = """Utopia, Life tables (period 1x1), Females\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)

  Year          Age         mx
1751-1754         0       0.02
1751-1754       1-4      0.003
1751-1754        5+       0.09
1755-1759         0       0.04
1755-1759       1-4      0.006
1755-1759        5+       0.18
"""


@pytest.mark.parametrize(
    "content",
    [
        HMD,
        HMD.split("\n", 2)[2],
        HMD.replace("\n", "\r\n"),
        HMD.replace("5+", " 5"),
        text(map(str.split, HMD.split("\n")[2:])),
    ],
    ids=["native", "no title", "CRLF", "no plus", "CSV"],
)
def test_edited_copies_of_an_hmd_file(content):
    table = read(content).life_table
    assert table.labels.tolist() == ["1751-1754", "1755-1759"]
    assert table.mx.tolist() == [RATES, [0.04, 0.006, 0.18]]
    close(table.ex[:, -1], [1 / 0.09, 1 / 0.18], 1e-14)


def test_hfd_marks():
    rows = "".join(
        f"{code} 2000 {age} {rate}\n"
        for code in ("AUT", "SWE")
        for age, rate in (("12-", 0.01), (13, 0.2), ("14+", 0.03))
    )
    fertility = read("Period fertility rates\nLast modified: 01/02/2020\nCode Year Age ASFR\n" + rows).fertility
    assert fertility.labels.tolist() == [("AUT", 2000), ("SWE", 2000)]
    assert (fertility.ages.tolist(), fertility[1].rates.tolist()) == ([12, 13, 14], [0.01, 0.2, 0.03])


def long_frame():
    index = pd.MultiIndex.from_product(
        [["B", "A"], ["Male", "Female"], [1991, 1990], [0, 1, 5]], names=["country", "sex", "year", "age"]
    )
    return pd.DataFrame({"mx": np.arange(1, 25) / 100}, index=index)


def test_a_long_table_in_any_order_is_a_labelled_stack():
    frame = long_frame()
    shuffled = frame.reset_index().sample(frac=1, random_state=0).to_csv(index=False)
    table = read(shuffled, sex="male").life_table
    assert table.labels.tolist() == [("A", 1990), ("A", 1991), ("B", 1990), ("B", 1991)]
    assert table.loc["A", 1991].mx.tolist() == [0.13, 0.14, 0.15]
    assert read(shuffled, where={"country": "B", "year": 1990}).life_table.mx.tolist() == [0.1, 0.11, 0.12]
    with pytest.raises(mp.InputError, match="no country 'C'; it has A"):
        read(shuffled, where={"country": "C"})


def test_a_numeric_key_is_kept_when_rows_are_sorted_by_age():
    rows = [[site, age, (site + age) / 1000] for age in range(3) for site in range(1, 61)]
    assert read(text([["plot", "age", "mx"], *rows])).life_table.loc[60].mx.tolist() == [0.06, 0.061, 0.062]


@pytest.mark.parametrize(
    "content",
    [
        "Death rates\nage,1990,1991\n0,.02,.04\n1,.003,.006\n5,.09,.18",
        "Death rates\nYear,0,1,5\n1990,.02,.003,.09\n1991,.04,.006,.18",
    ],
    ids=["years across", "ages across"],
)
def test_a_wide_table_is_a_labelled_stack(content):
    table = read(content).life_table
    assert (table.labels.tolist(), table.mx.tolist()) == ([1990, 1991], [RATES, [0.04, 0.006, 0.18]])
    untitled = content.split("\n", 1)[1]
    with pytest.raises(mp.InputError, match="columns="):
        read(untitled)
    assert read(untitled, columns="mx").life_table[0].mx.tolist() == RATES


def test_deaths_and_exposures_in_two_files_are_matched_by_label():
    deaths = "Year,Age,Deaths\n1990,0,2\n1990,1+,9\n1991,0,4\n1991,1+,8"
    exposures = "Age,Year,Exposure\n1+,1991,10\n0,1991,100\n1+,1990,100\n0,1990,1000"
    assert read(exposures, deaths).life_table.mx.tolist() == [[0.002, 0.09], [0.04, 0.8]]


def test_a_population_starts_a_projection():
    found = read(text(COHORT), "age,population\n0,0\n1,100\n2,0\n3,0\n4,0")
    model = mp.leslie(found.life_table, found.fertility, census="post")
    close(mp.project(model, found.population, 1).total[1], 100 * 0.25 / 0.45 * (1 + 2.5), 1e-13)


def test_sexes_side_by_side():
    rows = [
        ["Males", "", "", "Females", ""],
        ["age", "mx", "", "age", "mx"],
        [0, 0.2, "", 0, 0.1],
        [1, 0.4, "", 1, 0.3],
    ]
    for content in text(rows), xlsx(rates=rows):
        assert read(content).life_table.mx.tolist() == [0.1, 0.3]
        assert read(content, sex="male").life_table.mx.tolist() == [0.2, 0.4]


def test_un_tables_give_fertility_from_percentages_and_a_total(saved, tmp_path):
    saved("country_code\tname\tage\t1950-1955\n1\tSão Tomé\t15-19\t25\n1\tSão Tomé\t20-24\t75\n", "percentASFR.txt")
    saved("country_code\tname\t1950-1955\n1\tSão Tomé\t4\n", "tfr.txt")
    saved("country_code\tname\t1950-1955\n1\tSão Tomé\t1.08\n", "sexRatio.txt")
    fertility = mp.read_schedules(tmp_path, where={"name": "São Tomé", "Year": 1952}).fertility
    close(fertility.rates, [0.2, 0.6], 1e-15)
    close(fertility.female_fraction, 1 / 2.08, 1e-15)


def test_the_command_line_prints_what_the_reader_decided(run, saved):
    printed = run("analyze", saved(text([[*row, "remark" if row[0] == "x" else 0.5] for row in COHORT]))).out
    assert "'remark'" in printed
    assert "pulse" in printed


def test_a_full_life_table_with_survival_ratios_and_many_keys():
    header = "LocID,Notes,Location,Variant,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,"
    header += "mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
    classes = [
        "0,0,1,0.02,0.019646,0.980354,100000,1964.6,98232,0.97491,1563762,15.64,0.1",
        "1-4,1,4,0.003,0.01191,0.98809,98035.4,1167.7,389222,0.68827,1465530,14.95,1.5",
        "5+,5,-1,0.09,1,0,96867.7,96867.7,1076308,0,1076308,11.11,11.11",
    ]
    rows = [
        f"{place},Medium,{year},{year}.5,{sex},{rest}"
        for place in ("4,,North", "8,,South")
        for year in (2000, 2001)
        for sex in ("1,Male", "2,Female")
        for rest in classes
    ]
    table = read("\n".join([header, *rows])).life_table
    assert table.labels.tolist() == [("North", 2000), ("North", 2001), ("South", 2000), ("South", 2001)]
    close(table.ex[:, 0], 15.63762, 1e-5)
