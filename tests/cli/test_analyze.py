import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import MATRICES, close

ECOLOGY = "x,lx,mx\n0,1,0\n1,0.5,2\n2,0.25,8\n"


def results(text):
    return json.loads(text, parse_constant=pytest.fail)["results"]


def test_with_no_file_it_runs_on_the_usa(run):
    out = run("analyze").out
    assert "by age" in out
    assert "by years left" in out
    assert "Human Mortality Database" in out
    assert [line[:4] for line in out.splitlines() if line[:4].isdigit()] == list(map(str, range(1950, 2022)))


def test_sweden_gives_every_shared_year(run, data):
    files = data / "hmd/SWE.fltper_1x1.txt", data / "hfd/asfrRR.txt"
    frame = pd.read_csv(io.StringIO(run("analyze", *files, "--where", "Code=SWE", "--format", "csv").out))
    assert frame["Year"].tolist() == list(range(1891, 2017))
    close(frame["years_left_lambda"], frame["lambda"], 1e-12)
    assert "--where Code=" in run("analyze", *files, fails=True).err
    assert "Did you mean 'SWE'" in run("analyze", *files, "--where", "Code=SWED", fails=True).err


@pytest.mark.parametrize("census", ["pre", "post"])
def test_an_ecologists_table(run, saved, census):
    (row,) = results(run("analyze", saved(ECOLOGY), "--census", census, "--format", "json").out)
    close([row["lambda"], row["years_left_lambda"], row["R0"]], [2, 2, 3])


def test_years_and_steps(run):
    rows = results(run("analyze", "--year", "1990:1992", "--year", "2000", "--format", "json").out)
    assert [row["Year"] for row in rows] == [1990, 1991, 1992, 2000]
    (row,) = results(run("analyze", "--year", "2000", "--step", "5", "--format", "json").out)
    assert row["Year"] == 2000
    close(row["lambda"], np.exp(5 * rows[-1]["r"]), 1e-5)


def test_a_matrix_is_recognised_by_its_content(run, saved):
    report = json.loads(run("analyze", saved(",a,b\na,1,4\nb,0.5,0\n", "life_table.txt"), "--format", "json").out)
    assert (report["results"][0]["R0"], report["stages"][0]["stage"]) == (3, "a")
    assert any("first row is taken as fertility" in note for note in report["assumptions"])
    (row,) = results(run("analyze", "-", "--format", "json", "--step", "2", stdin="[.5 3; .5 0.0]").out)
    close(row["r"], np.log(1.5) / 2)


def test_what_does_not_exist_is_null_with_its_cause(run, saved):
    path = saved("0.5,2\n0.25,0.5\n")
    (row,) = results(run("analyze", path, "--format", "json").out)
    assert row["R0"] is None
    assert "not split" in row["problem"]
    assert "not split" in run("analyze", path).out


def test_output_goes_to_a_file_but_never_over_an_input(run, saved, tmp_path):
    assert run("analyze", "--dataset", "teasel", "--output", tmp_path / "out.json").out == ""
    close(results((tmp_path / "out.json").read_text())[0]["lambda"], MATRICES["teasel"]["popbio 2.8"]["lambda"], 1e-9)
    path = saved(ECOLOGY)
    assert "also an input" in run("analyze", path, "--output", tmp_path / "." / path.name, fails=True).err
    assert path.read_text() == ECOLOGY
    assert "Cannot write" in run("analyze", path, "--output", tmp_path / "no/such/folder.csv", fails=True).err
    assert sorted(each.name for each in tmp_path.iterdir()) == ["out.json", "table.csv"]


def test_an_observed_population_is_used_on_request(run, saved):
    path = saved("x,lx,mx,population\n0,1,0,10\n1,0.5,2,50\n2,0.25,8,5\n")
    stable, observed = (
        results(run("analyze", path, "--format", "json", *flag).out)[0] for flag in ([], ["--observed"])
    )
    assert stable["lambda"] == observed["lambda"]
    assert abs(observed["years_left_lambda"] - 2) > 0.01


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", [], "is empty"),
        ("<!DOCTYPE html><html>Log in</html>", [], "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", [], "not a table"),
        ("age,mx\n0,0.1\n1,0.2\n", [], "no fertility"),
        ("age,mx,asfr\n0,0.1,0\n1,-0.2,1\n", [], "line 3, column 'mx'"),
        ("age,mx,asfr\n0,0.1,0\n1,0.2,1\n", ["--census", "pre"], "--births pulse"),
        ("colour,size\nred,1\nblue,2\ngreen,3\n" * 9, [], "found no column of ages"),
        ("1,2,3\n4,5,6\n", [], "must be square"),
        ("1,2\n4,x\n", [], "line 2, column 2"),
        (ECOLOGY, ["--year", "2000"], "no column 'Year'"),
        (ECOLOGY, ["--where", "Code"], "Code=SWE"),
        (ECOLOGY, ["--step", "-1"], "above 0"),
        (ECOLOGY, ["--sex", "mal"], "Did you mean 'male'"),
        (ECOLOGY, ["--sheet", "1"], "not a workbook"),
        ("[0 2; .5 .5]", ["--sex", "male"], "does not apply"),
    ],
)
def test_bad_input_gets_one_message(run, saved, content, options, message):
    assert message in run("analyze", saved(content), *options, fails=True).err


def test_bad_choices_among_the_examples(run):
    assert "no Year '1800'" in run("analyze", "--year", "1800", fails=True).err
    assert "only females" in run("analyze", "--sex", "male", fails=True).err
    assert "Did you mean 'teasel'" in run("analyze", "--dataset", "teazel", fails=True).err
    assert "No such file" in run("analyze", "absent.csv", fails=True).err


def test_the_program_runs_on_a_console_without_greek():
    command = [sys.executable, "-m", "matpop", "analyze", "--year", "2000"]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}, check=True)
    assert b"generation time" in done.stdout
