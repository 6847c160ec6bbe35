"""From a file to cells: ranges, numerals, encodings, workbooks' special cells, other formats and large files."""

import ast
import gzip
import io
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import matpop as mp
from matpop.io.tables import limits, load, source

RATES = [["age", "mx"], [0, 0.02], [1, 0.004], [2, 0.25]]
FRAMED = [["Report", "", "", ""], ["x", "age", "mx", 9], *(["x", *row, 9] for row in RATES[1:]), ["x", 7, 7, 7]]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def written(book):
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def xlsx(rows, code="0%"):
    """A cell in a list is shown as a percentage."""
    book = openpyxl.Workbook()
    book.active.title = "My rates"
    for (row, column), value in cells_of(rows):
        cell = book.active.cell(row + 1, column + 1, value[0] if isinstance(value, list) else value)
        cell.number_format = code if isinstance(value, list) else "General"
    return written(book)


def xls(rows, code="0.0%"):
    book = xlwt.Workbook()
    sheet = book.add_sheet("My rates")
    for (row, column), value in cells_of(rows):
        if isinstance(value, list):
            sheet.write(row, column, value[0], xlwt.easyxf(num_format_str=code))
        elif str(value).startswith("#"):
            sheet.row(row).set_cell_error(column, value)
        else:
            sheet.write(row, column, xlwt.Formula(value[1:]) if str(value).startswith("=") else value)
    return written(book)


def ods(rows):
    def cell(value):
        if isinstance(value, list):
            return TableCell(valuetype="percentage", value=value[0])
        if not isinstance(value, str):
            return TableCell(valuetype="float", value=value)
        if value.startswith("="):
            return TableCell(formula=f"of:{value}")
        is_error = value.startswith("#")
        made = TableCell(formula="of:=1/0", valuetype="float", value=0) if is_error else TableCell(valuetype="string")
        made.addElement(P(text=value))
        return made

    book, table = OpenDocumentSpreadsheet(), Table(name="My rates")
    for values in rows:
        table.addElement(row := TableRow())
        for value in values:
            row.addElement(cell(value))
    book.spreadsheet.addElement(table)
    return written(book)


def cells_of(rows):
    return [((at, column), value) for at, row in enumerate(rows) for column, value in enumerate(row) if value != ""]


def rates(file, **options):
    return mp.read_schedules(file, **options).tables["mx"].to_numpy().ravel().tolist()


WORKBOOKS = pytest.mark.parametrize("form", [xlsx, xls, ods])


def text(rows):
    return io.StringIO(csv(rows))


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@pytest.mark.parametrize("form", [xlsx, xls, ods, text, frame])
@pytest.mark.parametrize("cells", ["B2:C5", "$b$2:$c$5", "C5:B2"])
def test_a_range(form, cells):
    assert rates(form(FRAMED), cells=cells) == [0.02, 0.004, 0.25]


def test_a_range_keeps_the_files_own_places():
    rows = [*FRAMED[:3], ["x", 1, "few", 9], *FRAMED[4:]]
    assert load(text(rows), cells="B2:C5").sheets[0].place(2, 1) == "the open file, line 4, column 3"
    sheet = load(xlsx(rows), cells="'My rates'!B2:C5").sheets[0]
    assert sheet.place(2, 1) == sheet.transposed().place(1, 2)
    assert sheet.place(2, 1).endswith("row 4, column 3 (cell C4)")


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        (text, {"cells": "top"}, "such as cells='B4:H110'"),
        (text, {"cells": "A40:B50"}, "ends at line 6"),
        (xlsx, {"cells": "K1:L5"}, "ends at D6"),
        (text, {"cells": "One!B2:C5"}, "not a workbook"),
        (xlsx, {"cells": "One!B2:C5"}, "no sheet 'One'"),
        (xlsx, {"cells": "One!B2:C5", "sheet": "Two"}, "only one of them"),
    ],
)
def test_a_wrong_range(form, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.read_schedules(form(FRAMED), **options)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("99 816", 99816),
        ("９９\u3000８１６", 99816),
        ("０．２５", 0.25),
        ("0.001 84", 0.00184),
        ("0·25", 0.25),
        ("83.1 ep", 83.1),
        ("83.1 (p)", 83.1),
        ("1&nbsp;200", 1200),
        (": c", np.nan),
        ("－", np.nan),
    ],
)
def test_numerals(cell, value):
    sheet = load(text([["age", "lx"], [0, 1.5], [1, cell], [2, 1]])).sheets[0]
    np.testing.assert_equal(sheet.numbers(np.arange(1, 4), 1), [1.5, value, 1])


@pytest.mark.parametrize("cell", ["2 m", "5 k", "3 pct", "1 2", "1 B", "20 PC"])
def test_a_unit_is_no_flag(cell):
    with pytest.raises(mp.InputError, match="not a number"):
        load(text([["age", "lx"], [0, 1.5], [1, cell], [2, 1]])).sheets[0].numbers(np.arange(1, 4), 1)


def test_entities_do_not_split_cells():
    sheet = load(io.StringIO("age;mx;note\n&lt;1;0,02;R&D\n1;0,01;x\n")).sheets[0]
    assert sheet.texts(1) == ["<1", "0,02", "R&D"]


def test_eurostats_layout():
    sheet = load(
        io.StringIO("sex,age,geo\\TIME_PERIOD\t2021 \t2022 \nF,Y1,SE\t0.5 ep\t: c\nF,Y2,SE\t: \t0.25 \n")
    ).sheets[0]
    assert [sheet.texts(row) for row in range(3)] == [
        ["sex", "age", "geo", "2021", "2022"],
        ["F", "Y1", "SE", "0.5", ":"],
        ["F", "Y2", "SE", ":", "0.25"],
    ]


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [
        ("shift_jis", "年齢,死亡率"),
        ("shift_jis", "北海道,東京都"),
        ("euc_jp", "年齢,死亡率"),
        ("gbk", "年龄,死亡率"),
        ("big5", "年齡,死亡率"),
        ("euc_kr", "연령,사망확률"),
        ("cp1251", "Возраст,Женщины"),
        ("koi8_r", "Возраст,Женщины"),
        ("cp1250", "Věk,Muži"),
    ],
)
def test_the_suggested_encoding_reads_the_file(encoding, headings):
    content = f"{headings}\n0,0.5\n".encode(encoding)
    with pytest.warns(mp.MatpopWarning) as caught:
        load(io.BytesIO(content))
    with pytest.raises(mp.InputError) as refusal:
        load(io.BytesIO(content), encoding="utf-8")
    for message in caught[0].message, refusal.value:
        named = re.search(r"encoding='(\w+)'", str(message))[1]
        assert load(io.BytesIO(content), encoding=named).text.startswith(headings)


@pytest.mark.parametrize("words", ["Âge,Décès", "Männer,Größe", "Año,Niños", "women’s age,Søn"])
def test_western_text_needs_no_encoding(words):
    assert load(io.BytesIO(f"{words}\n0,0.5\n".encode("cp1252"))).text.startswith(words)


@WORKBOOKS
@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "#DIV/0!"), ("=1/2", "no stored value")])
def test_a_fault_in_the_table_is_named(form, cell, cause):
    with pytest.raises(mp.InputError, match=f"C3.*{cause}"):
        mp.read_matrix(form([["", "juv", "adult"], ["juv", 0, 2], ["adult", 0.5, cell]]))
    with pytest.raises(mp.InputError, match=f"B3.*{cause}"):
        mp.read_schedules(form([*RATES[:2], [1, cell], RATES[3]]))
    with pytest.raises(mp.InputError, match=f"[AB]5.*{cause}"):
        mp.read_schedules(form([*RATES, [cell, cell]]))
    with pytest.raises(mp.InputError, match="A5"):
        mp.read_schedules(form([["age", "mx", "ex"], *RATES[1:], [cell, 0.5]]))
    assert rates(form([*RATES, [""], [""], ["Check", "", "", cell]])) == [0.02, 0.004, 0.25]


def test_formulas_with_stored_values():
    def stored(value, recalculates):
        result = io.BytesIO()
        with zipfile.ZipFile(xlsx([[0, 2], [0.5, "=1/4"]])) as old, zipfile.ZipFile(result, "w") as new:
            for entry in old.namelist():
                xml = re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % value, old.read(entry))
                new.writestr(entry, xml if recalculates else xml.replace(b'fullCalcOnLoad="1"', b""))
        return io.BytesIO(result.getvalue())

    assert load(stored(b"0.25", True)).sheets[0].cells[1, 1] == 0.25
    assert load(stored(b"0", False)).sheets[0].cells[1, 1] == 0
    with pytest.raises(mp.InputError, match="B2.*no stored value"):
        mp.read_matrix(stored(b"0", True))


@WORKBOOKS
@pytest.mark.parametrize("survival", [([0.5], [0.4], [0]), (50, [0.4], 0), ([0.5], 40, 0)])
def test_percent_formats(form, survival):
    rows = [["Age", "Survival rate (%)", "Fecundity"], *zip(range(3), survival, (0, 2, 3), strict=True)]
    found = mp.read_schedules(form(rows))
    # The root of 1 = 0.5 * 2 / λ + 0.5 * 0.4 * 3 / λ².
    assert mp.leslie(found.life_table, found.fertility).lambda_ == pytest.approx((1 + 3.4**0.5) / 2)


def test_text_with_a_percent_format():
    assert load(xlsx([[["50"]], [["0.5%"]]])).sheets[0].numbers(np.arange(2), 0, per=100).tolist() == [0.5, 0.005]
    with pytest.raises(mp.InputError, match="B2.*0.5% or 50%"):
        mp.read_schedules(xlsx([["Age", "Survival rate (%)"], [0, ["0.5"]], [1, [0.4]], [2, [0]]]))


@pytest.mark.parametrize("form", [xlsx, xls])
def test_a_quoted_percent_sign_scales_nothing(form):
    sheet = load(form([[[50]], [[40]]], '0"%"')).sheets[0]
    assert sheet.numbers(np.arange(2), 0, per=100).tolist() == [0.5, 0.4]


@pytest.mark.parametrize(
    "save",
    [
        lambda table, file: table.to_parquet(file),
        lambda table, file: table.to_stata(file, write_index=False, version=114),
        lambda table, file: table.to_stata(file, write_index=False, version=118),
    ],
)
def test_parquet_and_stata(save):
    save(frame(RATES).astype({"mx": "float32"}), file := io.BytesIO())
    assert rates(io.BytesIO(file.getvalue())) == [0.02, 0.004, 0.25]
    with pytest.raises(mp.InputError, match="damaged"):
        load(io.BytesIO(file.getvalue()[:100]))


def test_parquet_without_pyarrow(monkeypatch):
    content = frame(RATES).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(mp.InputError, match=r"pyarrow.*\[parquet\]"):
        load(io.BytesIO(content))


NAMES = ["Aland", "Côte", "Korea, South", "007", *(f"Place {letter}" for letter in "ABCDEFGH")]


def long_table(delimiter=",", merged=False, periods=False, note=""):
    lines = [delimiter.join(["Location", "Variant", "Time", "Age", "mx"] + ["Note"] * bool(note))]
    for at, name in enumerate(NAMES):
        for year in range(1950, 2100, 5):
            for age in range(6):
                keys = [f'"{name}"', "Low" if at % 2 else "High", f"{year}-{year + 5}" if periods else str(year)]
                if merged:
                    keys = keys if (year, age) == (1950, 0) else ["", "", "" if age else keys[2]]
                rate = f"{(at + 1) / 100 + year / 1e5 + age / 10:.5f}"
                lines.append(delimiter.join([*keys, str(age), rate] + [note * (age == 1)] * bool(note)))
    return "\n".join(lines) + "\n"


def as_large(patch, piece=5000):
    patch.setattr(limits, "LARGE_BYTES", 40_000)
    patch.setattr(source, "_PIECE", piece)


def outcome(content, where):
    try:
        table = mp.read_schedules(io.BytesIO(content), where=where).tables["mx"]
    except mp.InputError as error:
        return str(error)
    return table.index.names, table.index.tolist(), table.to_numpy().tolist()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    table=st.tuples(st.sampled_from(",;\t"), st.booleans(), st.booleans(), st.sampled_from(["", '"a\nb"'])),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    piece=st.integers(3000, 30_000),
    where=st.fixed_dictionaries(
        {},
        optional={
            "location": st.sampled_from(["côte", "Korea, South", 7, "Place G", ["Place H", "Aland"], "Place Z"]),
            "Year": st.sampled_from([1955, "2052", range(2000, 2011), 3000]),
            "Variant": st.just("low"),
        },
    ),
)
def test_choosing_while_reading_is_choosing_afterwards(table, encoding, ending, pack, piece, where):
    content = pack(long_table(*table).replace("\n", ending).encode(encoding))
    afterwards = outcome(content, where)
    with pytest.MonkeyPatch.context() as patch:
        as_large(patch, piece)
        assert outcome(content, where) == afterwards


@pytest.mark.parametrize("form", [str, lambda table: re.sub(r'[" ]|, ', "", table).replace(",", "   ")])
def test_rows_are_dropped_and_lines_keep_their_numbers(monkeypatch, form):
    as_large(monkeypatch)
    lines = form(long_table().replace("Place H", "Last")).split("\n")
    lines[2100] += "x"
    assert load(io.StringIO("\n".join(lines)), where={"Location": "Last"}).text.count("\n") < 1300
    with pytest.raises(mp.InputError, match="line 2101, column 'mx'"):
        mp.read_schedules(io.StringIO("\n".join(lines)), where={"Location": "Last"})


def test_a_later_table_with_other_columns_is_kept(monkeypatch):
    as_large(monkeypatch)
    later = "\nAge,Location,asfr\n" + "".join(f"{age},Aland,0.5\n" * 3 for age in range(5))
    assert load(io.StringIO(long_table() + later), where={"Location": "Aland"}).text.endswith(later)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("where", [None, {"Nation": "Aland"}])
def test_the_suggested_where_reads_a_large_file(monkeypatch, pack, where):
    as_large(monkeypatch)
    monkeypatch.setattr(limits, "MOST_BYTES", 50_000)
    content = pack(long_table().encode())
    suggested = ast.literal_eval(re.search(r"where=(\{.*\})", outcome(content, where))[1])
    assert suggested == {"Location": "Aland"}
    assert outcome(content, suggested)[1] == list(range(1950, 2100, 5))
    monkeypatch.setattr(limits, "MOST_SCANNED_BYTES", 55_000)
    assert "GiB" in outcome(content, suggested)
