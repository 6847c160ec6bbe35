import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import matpop as mp
from matpop.cli import app


@pytest.fixture(scope="session")
def data():
    """The folder of other people's data files, which are not part of the project."""
    folder = os.environ.get("MATPOP_TEST_DATA")
    if not folder:
        pytest.skip("MATPOP_TEST_DATA does not name a folder of published data files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sweden(data):
    return mp.read_schedules([data / "hmd/SWE.fltper_1x1.txt", data / "hfd/asfrRR.txt"], where={"Code": "SWE"})


@pytest.fixture(scope="session")
def compadre(data):
    return mp.read_compadre(data / "compadre/COMPADRE_v.6.25.8.0.RData")


@pytest.fixture(scope="session")
def usa():
    return mp.datasets.usa()


@pytest.fixture(scope="session")
def usa_2010(usa):
    return usa.life_table.loc[2010], usa.fertility.loc[2010]


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes as a file, and gives its path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def run():
    """Runs the command line. ``fails=True`` requires one line of error and a non-zero exit."""

    def invoke(*arguments, fails=False, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert (result.exit_code != 0) == fails, result.stderr
        if fails:
            assert result.stderr.startswith("matpop: error: ")
            assert result.stderr.count("\n") == 1
            assert "fault in matpop" not in result.stderr
        return SimpleNamespace(out=result.stdout, err=result.stderr)

    return invoke
