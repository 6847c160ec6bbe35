import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matpop as mp
from matpop.io.r_sheets import sheets_in
from matpop.io.recognition import holds_matrix, matrices_found
from matpop.io.tables import load
from tests.io import r_files
from tests.io.forms import text, xlsx

CASES = Path(__file__).parent / "cases"
FIRST, SECOND = [[0, 2], [0.5, 0.5]], [[0, 4], [0.25, 0]]
SURVIVAL, BIRTHS = [[0, 0], [0.5, 0.5]], [[0, 2], [0, 0]]
GROWTH = (1 + 17**0.5) / 4


def opened(content):
    if isinstance(content, Path):
        return content
    return io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)


def read(content, **options):
    assert holds_matrix(load(opened(content), cells=options.get("cells")))
    return mp.read_matrix(opened(content), **options)


@pytest.mark.parametrize(
    "content",
    [
        CASES / "square_life_table.csv",
        CASES / "square_in_spanish.csv",
        "0,1,0\n1,.5,2\n2,.2,3",
        "fase,vivos,muertos,huevos\nhuevo,1000,.5,0\nlarva,500,.6,0\nadulto,200,1,10",
        ",urban,rural\nmen,120,80\nwomen,130,90",
        "1,2,.5\n2,1,2\n2,2,.5",
        "year,a,b\n2001,0,2\n2001,.5,.5\n2002,0,4",
        "from,to,qx\n0,1,.1\n1,5,.2\n5,10,1",
        r_files.saved(table=np.array([[0, 1, 0], [1, 0.5, 2], [2, 0.2, 3]])),
    ],
    ids=range(9),
)
def test_a_square_table_is_no_matrix(content):
    assert not holds_matrix(load(opened(content)))
    assert matrices_found(load(opened(content))) == []
    with pytest.raises(mp.InputError, match="not a projection matrix"):
        mp.read_matrix(opened(content))


def test_the_same_names_on_both_sides_make_a_matrix_as_the_message_says():
    assert read(",a,b,c\na,0,1,0\nb,1,.5,2\nc,2,.2,3").A[2].tolist() == [2, 0.2, 3]


@pytest.mark.parametrize(
    "content",
    [
        CASES / "matrix_with_totals.csv",
        CASES / "matrix_as_edges.csv",
        "0,2,2\n.5,.5,1\n.5,2.5,3",
        ",a,b,Razem\na,0,2,2\nb,.5,.5,1\nRazem,.5,2.5,",
        ",a,b\na,0,2\nb,.5,.5\nSumme,.5,2.5",
        "to,from,rate,kind\nb,a,.5,growth\na,b,2,birth\nb,b,.5,stasis",
        "from,to,value\na,b,.5\na,dead,.5\nb,a,2\nb,b,.5",
        xlsx(about=[["made in", 2020]], plant=FIRST),
        "row,col,value\n2,1,.5\n1,2,2\n2,2,.5",
        "Notes,,,,\n,,a,b,n0\n,a,,2,10\n,b,.5,.5,20\n,,,,\n,t,1,2,3\n,N,30,55,60",
        "Leslie matrix,,,start\n0,2,,10\n.5,.5,,20\n,,,\nlambda,1.28,,",
        "Matrix,a,b,,Elasticities,a,b\na,0,2,,a,0,.38\nb,.5,.5,,b,.38,.24",
        "a11,a12,a21,a22\n0,2,.5,.5",
        r_files.saved(A=np.array(FIRST), n=np.array([1, 2])),
    ],
    ids=range(14),
)
def test_one_matrix_among_other_things(content):
    assert read(content).A.tolist() == FIRST


@pytest.mark.parametrize(
    "content",
    [
        CASES / "matrices_by_year.csv",
        "year,to,a,b\n2001,a,0,2\n2002,b,.25,0\n2002,a,0,4\n2001,b,.5,.5",
        "year,to,a,b\n2001,a,0,2\n,b,.5,.5\n2002,a,0,4\n,b,.25,0",
        "a,b,to,year\n0,2,a,2001\n.5,.5,b,2001\n0,4,a,2002\n.25,0,b,2002",
        "year,from,a,b\n2001,a,0,.5\n2001,b,2,.5\n2002,a,0,.25\n2002,b,4,0",
        "2001\n,a,b\na,0,2\nb,.5,.5\n\n2002\n,a,b\na,0,4\nb,.25,0",
        "2001,a,b\na,0,2\nb,.5,.5\n2002,b,a\nb,0,.25\na,4,0",
        ",a,b\n2001,,\na,0,2\nb,.5,.5\n2002,,\na,0,4\nb,.25,0",
        "2001,a,b,,2002,a,b\na,0,2,,a,0,4\nb,.5,.5,,b,.25,0",
        "2001\n0,2\n.5,.5\n2002\n0,4\n.25,0",
        "$2001\n  a b\na 0 2\nb .5 .5\n\n$2002\n  a b\na 0 4\nb .25 0",
        "year,a11,a21,a12,a22,lambda\n2001,0,.5,2,.5,1.28\n2002,0,.25,4,0,1",
        "year,from,to,value\n2001,a,b,.5\n2001,b,a,2\n2001,b,b,.5\n2002,a,b,.25\n2002,b,a,4",
        "id,when,from,to,kind,value\n1,2001,a,b,grow,.5\n2,2001,b,a,seed,2\n3,2001,b,b,stay,.5\n4,2002,a,b,grow,.25\n"
        "5,2002,b,a,seed,4",
        "2001,,,\n,,From,\n,,a,b\nTo,a,0,2\n,b,.5,.5\n2002,,,\n,,From,\n,,a,b\nTo,a,0,4\n,b,.25,0",
        xlsx(**{"2001": FIRST, "2002": SECOND}),
        r_files.saved(plant={"2001": np.array(FIRST), "2002": np.array(SECOND)}),
    ],
    ids=range(17),
)
def test_several_matrices_are_a_labelled_stack(content):
    stack = read(content, step=5, time_unit="day")
    assert (stack.labels.tolist(), stack.A.tolist()) == ([2001, 2002], [FIRST, SECOND])
    assert (stack.step, stack.time_unit) == (5, "day")


@pytest.mark.parametrize(
    "content",
    [
        "U x\n0,0\n.5,.5\nF x\n0,2\n0,0\nU y\n0,0\n.5,.5\nF y\n0,2\n0,0",
        "site,part,to,a,b\n" + "".join(f"{at},U,a,0,0\n{at},U,b,.5,.5\n{at},F,a,0,2\n{at},F,b,0,0\n" for at in "xy"),
        "site,from,to,U,F\n" + "".join(f"{at},a,b,.5,0\n{at},b,b,.5,0\n{at},b,a,0,2\n" for at in "xy"),
        "site,from,to,part,value\n" + "".join(f"{at},a,b,U,.5\n{at},b,b,U,.5\n{at},b,a,F,2\n" for at in "xy"),
        "".join(f"{at}\nU\n,a,b\na,0,0\nb,.5,.5\nF\n,a,b\na,0,2\nb,0,0\n" for at in "xy"),
        "site,u21,u22,f12\nx,.5,.5,2\ny,.5,.5,2",
        r_files.saved(all={at: {"matU": np.array(SURVIVAL), "matF": np.array(BIRTHS, dtype=float)} for at in "xy"}),
        r_files.saved(U=dict.fromkeys("xy", np.array(SURVIVAL)), F=dict.fromkeys("xy", np.array(BIRTHS, dtype=float))),
    ],
    ids=range(8),
)
def test_parts_are_paired(content):
    stack = read(content)
    assert (stack.labels.tolist(), stack.U.tolist(), stack.F.tolist()) == (["x", "y"], [SURVIVAL] * 2, [BIRTHS] * 2)


def test_a_matrix_that_lacks_a_row_is_not_dropped_in_silence():
    with pytest.warns(mp.MatpopWarning, match="B8:D9 are left out"):
        read("x\n,a,b,c\na,0,2,1\nb,.5,.5,0\nc,0,.1,0\ny\n,a,b,c\na,0,4,1\nb,.25,0,0")


def test_sites_with_letters_are_not_parts():
    sites = "ABCDEFGHIJKLMNOPQRSTU"
    assert read("site,a11,a12,a21,a22\n" + "".join(f"{at},0,2,.5,.5\n" for at in sites)).labels.tolist() == list(sites)


def test_other_sizes_or_missing_entries_give_a_collection():
    content = "ash\n,a,b\na,0,2\nb,.5,.5\n\noak\n,a,b,c\na,0,0,8\nb,.5,0,0\nc,0,.25,0"
    both = read(content, step=2, time_unit="day", births="first row")
    assert both.lambda_ == pytest.approx([GROWTH, 1])
    oak = both.query("matrix == 'oak'")[0]
    assert (oak.step, oak.time_unit, mp.net_reproductive_rate(oak)) == (2, "day", pytest.approx(1))
    with pytest.warns(mp.MatpopWarning, match="missing or negative.*2002"):
        flawed = read("year,a11,a12,a21,a22\n2001,0,2,.5,.5\n2002,0,NA,.5,.5")
    assert flawed.metadata["missing_entries"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",a,b,c\na,0,2,1\nb,.5,.5,0", "square"),
        ("year,to,a,b\n1,a,0,2\n1,b,.5,.5\n2,a,0,4", "one row for each"),
        ("from,to,value\na,b,.5\nb,a,2\na,b,.1", "twice"),
        ("from,to,count\na,b,5\nb,a,2\nb,b,1", "not rates"),
        ("from,to,value\na,b,.5\nb,a,-2", "negative"),
        ("U x\n0,0\n.5,.5\nF x\n0,2\n0,0\nU y\n0,0\n.5,.5", "both U and F"),
        ("x\n,a,b\na,0,2\nb,.5,.5\ny\n,a,b\na,0,4\nb,.25,o", "not a number"),
        ("year,to,a,b\n1,a,0,2\n1,b,.5,.5\n2,a.,0,4\n2,b,.25,0", "'a.' is not among the stages"),
        ("id,matA\n1,[0 2 .5]", "square"),
    ],
    ids=range(9),
)
def test_a_fault_is_named(content, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.read_matrix(opened(content))


def test_cells_pick_a_matrix_as_the_message_says():
    content = "1,2,3,4\n5,0,2,6\n7,.5,.5,8"
    with pytest.raises(mp.InputError, match="cells="):
        mp.read_matrix(opened(content))
    assert read(content, cells="B2:C3").A.tolist() == FIRST
    assert matrices_found(load(opened(content), cells="B2:C3"))[0].cells == "B2:C3"


@settings(max_examples=25)
@given(size=st.integers(2, 5), count=st.integers(2, 4), seed=st.integers(0, 999))
def test_every_layout_gives_the_same_stack(size, count, seed):
    matrices = np.random.default_rng(seed).random((count, size, size)).round(3).tolist()
    names, places = [f"s{at}" for at in range(size)], list(np.ndindex(size, size))
    stacked, keyed = [], [["year", "to", *names]]
    edges, wide = [["year", "from", "to", "value"]], [["year", *(f"a{i + 1}_{j + 1}" for i, j in places)]]
    for year, matrix in enumerate(matrices, 2001):
        rows = [[name, *row] for name, row in zip(names, matrix, strict=True)]
        stacked += [[year], ["", *names], *rows, []]
        keyed += [[year, *row] for row in rows]
        edges += [[year, names[j], names[i], matrix[i][j]] for i, j in places]
        wide.append([year, *(matrix[i][j] for i, j in places)])
    for rows in stacked, keyed, edges, wide:
        assert read(text(rows)).A.tolist() == matrices


@pytest.mark.parametrize("reader", [mp.read_matrix, mp.read_compadre])
def test_a_flat_database(reader):
    database = reader(CASES / "flat_database.csv")
    assert (database[0].A.tolist(), database[0].U.tolist(), database[0].stages) == (FIRST, SURVIVAL, ("young", "adult"))
    assert database.metadata[["step", "missing_entries"]].to_numpy().tolist() == [[1, False], [2, True]]


def test_an_old_flat_database_is_inverted_unless_its_column_is_renamed():
    content = "Observation,ProjectionInterval,matA\nNA,4,[0 2 .5 .5]"
    with pytest.warns(mp.MatpopWarning, match="rename the column Observation to Observations"):
        assert read(content)[0].step == 0.25
    assert read(content.replace("Observation", "Observations"))[0].step == 4


def test_a_step_is_for_the_rows_of_a_database_that_lack_one():
    with pytest.warns(mp.MatpopWarning, match="another step"):
        assert read("ProjectionInterval,matA\nNA,[2]\n1,[3]", step=5).metadata["step"].tolist() == [5, 1]


def test_r_arrays_and_objects_chosen_by_name():
    content = r_files.saved(years=np.dstack([FIRST, SECOND]), other=np.array([[0.5]]))
    assert mp.read_matrix(opened(content), sheet="years").A.tolist() == [FIRST, SECOND]
    assert isinstance(read(content), mp.Collection)
    single = gzip.compress(gzip.decompress(r_files.saved())[5:19] + r_files._object(np.array(FIRST)))
    assert read(single).A.tolist() == FIRST


def test_r_data_frames_are_sheets(tmp_path):
    import rdata

    rdata.write_rda(tmp_path / "t.rda", {"table": pd.DataFrame({"age": [0, 1, 2], "lx": [1, 0.5, np.nan]})})
    (sheet,) = sheets_in((tmp_path / "t.rda").read_bytes(), "t.rda")
    assert (sheet.name, sheet.cells.tolist()) == ("table", [["age", "lx"], [0, 1], [1, 0.5], [2, "NA"]])
    assert not holds_matrix(load(tmp_path / "t.rda"))


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_published_model_comes_back_or_is_refused_on_writing(tmp_path, suffix):
    database = read(
        "matA,matU,matF\n[0 2 .5 .5],[0 0 NA .5],[0 2 0 0]\n[0 NA .5 .5],NA,NA\n[0 2 .5 .5],[0 -1 .5 .5],[0 3 0 0]"
    )
    path = tmp_path / f"model{suffix}"
    for row, cause in (1, "A from '1' to '0' is missing"), (2, "U from '1' to '0' is -1"):
        with pytest.raises(mp.InputError, match=f"cannot be written.*{cause}"):
            mp.write_matrix(database[row], path)
    assert not path.exists()
    mp.write_matrix(database[0], path)
    assert (read(path).A.tolist(), read(path).flaws) == (FIRST, database[0].flaws)


def test_published_files(data):
    worksheet = data / "wild/loggerhead_worksheet.xlsx"
    assert read(worksheet).lambda_ == pytest.approx(0.951549, abs=1e-6)
    assert [each.cells for each in matrices_found(load(worksheet))] == ["A3:F8"]
    assert read(data / "wild/hudsonia.rda").lambda_ == pytest.approx([0.9593, 1.0098, 0.8453, 1.0183], abs=5e-5)
    monkeyflower = read(data / "wild/monkeyflower.rda")
    assert (len(monkeyflower), monkeyflower.labels.names) == (32, ["species", "site", "year"])
    assert monkeyflower.A[0, 0].tolist() == [0.2128, 0, 2038, 9624]
    assert read(data / "wild/mpm1.rda").F[0].tolist() == [0, 0, 17.9, 45.6, 0]
    assert read(data / "compadre/old_release_through_as_cdb.RData").metadata["step"].tolist() == [5, 0.25, 1, 1, 1]
