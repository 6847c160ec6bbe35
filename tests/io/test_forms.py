"""However a table is saved, it gives the numbers that are in it."""

import gzip
import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import matpop as mp
from matpop.io.tables import limits
from tests.io.forms import COHORT, FORMS, LIFE_TABLE, MATRIX, text, xlsx
from tests.support import close


@pytest.fixture(params=FORMS)
def source(request, saved):
    def make(rows):
        content = FORMS[request.param](rows)
        # The name is the same for all, since the content alone must tell.
        return saved(content, "data.dat") if isinstance(content, str | bytes) else content

    return make


def column(rows, at):
    return [row[at] for row in rows[1:]]


def test_a_life_table_with_fertility(source):
    found = mp.read_schedules(source(LIFE_TABLE))
    assert found.life_table.ages.tolist() == [0, 1, 5, 15, 25, 35, 50, 70]
    assert found.life_table.mx.tolist() == column(LIFE_TABLE, 1)
    assert found.fertility.rates.tolist() == column(LIFE_TABLE, 2)
    assert (found.fertility.births, found.fertility.female_fraction) == ("flow", 1 / 2.05)


def test_an_ecologists_table(source):
    found = mp.read_schedules(source(COHORT))
    close(found.life_table.lx, column(COHORT, 1), 1e-14)
    assert found.fertility.rates.tolist() == column(COHORT, 2)
    assert (found.fertility.births, found.fertility.female_fraction) == ("pulse", 1)


def test_a_labelled_matrix(source):
    model = mp.read_matrix(source(MATRIX))
    assert model.stages == ("œuf", "juvénile", "adulte")
    assert model.A.tolist() == [row[1:] for row in MATRIX[1:]]


def test_a_named_encoding(saved):
    path = saved(",яйцо,особь\nяйцо,0,2\nособь,0.5,0.5".encode("cp1251"))
    assert mp.read_matrix(path, encoding="cp1251").stages == ("яйцо", "особь")
    with pytest.warns(mp.MatpopWarning, match="encoding"):
        mp.read_matrix(path)


def test_a_sheet_is_chosen_by_name_or_position(saved):
    path = saved(xlsx(north=MATRIX, south=[[0, 3], [0.5, 0]]), "sites.xlsx")
    assert mp.read_matrix(path, sheet="south").A[0, 1] == mp.read_matrix(path, sheet=1).A[0, 1] == 3
    assert mp.read_matrix(path).labels.tolist() == ["north", "south"]


@pytest.mark.parametrize("read", [mp.read_schedules, mp.read_matrix])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html>\n<html><head><title>Log in</title></head><body>1 2</body></html>", "web page"),
        ("", "empty"),
        (b"%PDF-1.7\n\x00\x01\x02", "not a table"),
        (gzip.compress(text(COHORT).encode())[:-20], "damaged|cut"),
        (xlsx(rates=COHORT)[:900], "damaged|cut"),
    ],
    ids=["login page", "empty", "PDF", "half a gzip", "half a workbook"],
)
def test_what_is_no_table_is_named(saved, read, content, cause):
    with pytest.raises(mp.InputError, match=cause):
        read(saved(content, "rates.txt"))


def test_limits(saved, monkeypatch):
    with pytest.raises(mp.InputError, match="limit of 20,000"):
        mp.read_schedules(saved("age,mx\n" + "".join(f"{age},0.1\n" for age in range(20_001))))
    with pytest.raises(mp.InputError, match="limit of 2,000"):
        mp.read_matrix(saved(("0," * 2000 + "1\n") * 2001))
    with pytest.raises(mp.InputError, match="limit of 50,000,000 cells"):
        mp.read_schedules(saved("age,mx\n" + "0,1\n" * 10_000 + "," * 10_000))
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    large = b"0,1\n" * 2**19
    for content in large, gzip.compress(large), xlsx(rates=[[f"{row}" + "x" * 30_000] for row in range(40)]):
        with pytest.raises(mp.InputError, match="limit of 1 MiB"):
            mp.read_schedules(saved(content))


LONG = "Code,Year,Sex,Age,Deaths,Exposure\n" + "".join(
    f"{code},{year},{sex},{age},{deaths},1000\n"
    for code in "AB"
    for year in (1990, 1991)
    for sex in "fm"
    for age, deaths in (("0", 20), ("1-4", 3), ("5+", 90))
)
WIDE = "Death rates per 1,000\nage\t1990\t1991\n0\t20\t19\n1\t3\t2\n2+\t90\t80\n"
STORED = (
    "matpop matrix,1\nstep,1\nclassified_by,age\nfirst_age,0\nkeys,0\n"
    "part,to,a,b\nU,a,0,0\nU,b,.5,0\nF,a,0,2\nF,b,0,0\n"
)
STORED_JSON = (
    '{"format": "matpop matrix", "version": 1, "step": 1, "classified_by": "stage", "first_age": 0,\n'
    '"stages": ["a", "b"], "keys": ["k"],\n"members": [{"label": [1], "A": [[0, 2], [0.5, 0]]}]}'
)
TEXTS = [
    *(
        FORMS[form](rows)
        for form in ("csv", "title and notes, padded", "sep line")
        for rows in (LIFE_TABLE, COHORT, MATRIX)
    ),
    *(LONG, WIDE, STORED, STORED_JSON, "[0 2; .5 .5]", "U\n0,0\n.5,.5\nF\n0,2\n0,0"),
]
FILES = [
    *(each.encode() for each in TEXTS),
    *(FORMS[form](COHORT) for form in ("xlsx", "xls", "ods", "gzip", "UTF-16")),
]
SCRAPS = st.sampled_from(
    [
        b"",
        *b', ; " - + . 0 -1 1e999 inf nan 1e-320 99999999999999999999 age Year [ ] { % \0 \xff'.split(),
        b"\n",
        b"\t",
        b" ",
    ]
)


@given(
    st.sampled_from(FILES),
    st.lists(
        st.tuples(st.integers(0, 10**4), st.sampled_from([0, 1, 3, 12, 10**4]), SCRAPS | st.binary(max_size=3)),
        max_size=4,
    ),
)
def test_damaged_input_gives_a_result_or_an_input_error(content, edits):
    for place, length, scrap in edits:
        start = place % (len(content) + 1)
        content = content[:start] + scrap + content[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mp.MatpopWarning)
        for read, kind in (mp.read_schedules, mp.io.Schedules), (mp.read_matrix, mp.MatrixModel):
            try:
                found = read(io.BytesIO(content))
            except mp.InputError:
                continue
            assert isinstance(found, kind)
            assert kind is not mp.MatrixModel or np.isfinite(found.A).all()
