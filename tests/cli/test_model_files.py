"""Every command on a model file."""

import io
import json

import pandas as pd
import pytest

from tests.models.test_parameters import FILE, growth
from tests.support import close


@pytest.fixture
def path(saved):
    return saved(FILE, "model.txt")


def results(run, *arguments):
    return json.loads(run(*arguments, "--format", "json").out)


def test_analyze(run, path):
    found = results(run, "analyze", path, "--set", "d=0.5", "--replicates", 4000)
    row = found["results"][0]
    close(row["lambda"], growth(0.5, 0.5, 2))
    # R0 = 2 s f, and each has an error of 10%.
    close([row["R0_lower"], row["R0_upper"]], [2 * 0.747, 2 * 1.295], 0.02)
    close([each["variance_share"] for each in found["parameters"]], [0.5, 0, 0.5], 1e-8)
    assert "variance_share" in run("analyze", path).out
    assert "se" in run("analyze", "--dataset", "teasel", "--replicates", 10, fails=True).err
    assert "the file gives 0.5" in run("analyze", path, "--step", 1, fails=True).err
    assert "'z' is not a parameter" in run("analyze", path, "--set", "z=1", fails=True).err


def test_decompose(run, path, saved, tmp_path):
    other = saved(FILE.replace("d = 0.3", "d = 0.5"), "other.toml")
    for arguments in (other,), ("--set", "d=0.5", "--plot", tmp_path / "bars.png"):
        found = results(run, "decompose", path, *arguments, "--of", "R0")["results"]
        close([each["contribution"] for each in found], [0, 2 - 1 / 0.3, 0], 1e-9)
    assert "--set" in run("decompose", path, fails=True).err


def test_the_other_commands(run, path, tmp_path):
    assert "a model file" in run("inspect", path).out
    run("graph", path, "-o", tmp_path / "cycle.dot")
    assert '"young" -> "adult"' in (tmp_path / "cycle.dot").read_text()
    close(results(run, "project", path, "--initial", "10,0", "--steps", 2)["results"][-1]["total"], 13.5)
    text = run("measures", path, "--measure", "life_expectancy", "--replicates", 200, "--format", "csv").out
    row = pd.read_csv(io.StringIO(text)).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"]
    close(row["share_s"], 1, 1e-6)
