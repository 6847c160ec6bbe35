"""What ``matpop inspect`` shows, and that the options which messages offer can be typed as they stand."""

import io
import json
import shlex

import pandas as pd
import pytest

from matpop.cli.flags import in_flags

NAMELESS = "Una tabla\n\nedad,uno,dos\n0,0.5,0\n1,0.25,1.5\n2,1,3\n"
BESIDE_NOTES = "note,,,\n,age,px,fecundity\n,0,0.5,0\n,1,0,4\n,,,\n7,8,9,10\n"


def columns_of(run, *arguments):
    return pd.read_csv(io.StringIO(run("inspect", *arguments, "--format", "csv").out)).set_index("column")


def test_each_column_has_its_meaning_and_the_reason(run, saved):
    alive = [100_000, 97_512, 96_003, 93_871, 89_940, 82_317, 68_455, 46_029, 19_874, 3_112, 0]
    rows = [f"{10 * at},{alive[at]},{alive[at] - alive[at + 1]},x{at % 3}\n" for at in range(10)]
    path = saved("age,uno,dos,remark\n" + "".join(rows))
    columns = columns_of(run, path)
    assert columns["taken_for"][["A", "B", "C"]].tolist() == ["age", "lx", "dx"]
    assert set(columns["cells"]) == {"A1:D11"}
    assert columns["why"].notna().all()
    assert "Read as" in run("inspect", path).out


def test_a_file_that_is_not_read_is_shown_with_the_way_through(run, saved):
    path = saved(NAMELESS)
    shown = run("inspect", path).out
    assert "Not read" in shown
    assert "--column" in shown
    assert "columns=" not in shown
    options = "--column", "B=qx", "--column", "C=fecundity"
    assert columns_of(run, path, *options)["taken_for"][["B", "C"]].tolist() == ["qx", "fecundity"]
    results = json.loads(run("analyze", path, *options, "--format", "json").out)["results"]
    assert results[0]["R0"] == pytest.approx(0.5 * 1.5 + 0.5 * 0.75 * 3)


def test_cells_and_a_header_row_choose_the_table(run, saved):
    for options in [("--cells", "B2:D4"), ("--cells", "B1:D4", "--header", "2")]:
        results = json.loads(run("analyze", saved(BESIDE_NOTES), *options, "--format", "json").out)["results"]
        assert results[0]["R0"] == pytest.approx(2)
    assert columns_of(run, saved(BESIDE_NOTES), "--cells", "B2:D4").index.tolist() == ["B", "C", "D"]


def test_a_matrix_is_shown_with_its_evidence(run, saved):
    shown = run("inspect", saved(",young,adult\nyoung,0,2\nadult,0.5,0.5\n")).out
    assert "A1:C3" in shown
    assert "Read as MatrixModel" in shown


def test_inspect_needs_a_file_and_keeps_it(run, saved):
    assert "Name the file" in run("inspect", fails=True).err
    path = saved(NAMELESS)
    run("inspect", path, "-o", path, fails=True)
    assert path.read_text() == NAMELESS


@pytest.mark.parametrize(
    ("keywords", "options"),
    [
        ("columns={'q (x)': 'qx per 1000', 2: 'lx'}", ["--column", "q (x)=qx per 1000", "--column", "C=lx"]),
        ("""where={"Côte d'Ivoire": 1921}""", ["--where", "Côte d'Ivoire=1921"]),
        ("cells='B4:H110' first_survival=1e-05", ["--cells", "B4:H110", "--first-survival", "1e-05"]),
        ("sheet='$(x) y'", ["--sheet", "$(x) y"]),
    ],
)
def test_keywords_become_options_that_a_shell_reads(keywords, options):
    assert shlex.split(in_flags(keywords)) == options
