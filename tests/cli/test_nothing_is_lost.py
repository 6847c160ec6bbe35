"""Outputs under other names, and through the shell's redirections."""

import json
import os
import subprocess
import sys

import pytest

import matpop as mp
from tests.kinds import BIRTHS, SURVIVAL, published

MATRIX = ",größe,adult\ngröße,0,2\nadult,0.5,0.5\n"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "in.csv").write_text(MATRIX, encoding="utf-8")

    def run(line, **variables):
        command = f"'{sys.executable}' -m matpop {line}"
        variables = os.environ | {"HOME": str(tmp_path)} | variables
        return subprocess.run(command, shell=True, cwd=tmp_path, env=variables, capture_output=True)

    return run


@pytest.mark.parametrize(
    "line", ["analyze in.csv --output=~/in.csv", "analyze - -o in.csv < in.csv", "analyze in.csv >> in.csv"]
)
def test_an_input_is_never_written_over(shell, tmp_path, line):
    assert b"also an input" in shell(line).stderr
    assert (tmp_path / "in.csv").read_text("utf-8") == MATRIX


def test_a_log_is_appended_to(shell, tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    assert shell("analyze in.csv --format csv -o /dev/stdout >> log").returncode == 0
    assert (tmp_path / "log").read_text().startswith("earlier\nlambda,")


def test_data_on_standard_output_are_utf_8(shell, tmp_path):
    printed = shell("analyze in.csv --format json -o -", PYTHONIOENCODING="ascii").stdout
    assert json.loads(printed.decode())["stages"][0]["stage"] == "größe"
    assert not (tmp_path / "-").exists()


def test_a_graph_on_standard_output_is_dot(run):
    assert run("graph", "-o", "-").out == mp.graph.to_dot(mp.datasets.killer_whale()) + "\n"


def test_the_cache_may_be_under_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("MATPOP_CACHE", "~/kept")
    published(SURVIVAL, BIRTHS)
    assert len(list((tmp_path / "kept").iterdir())) == 1
