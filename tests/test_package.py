"""The package as a whole: its public interface, what importing it costs, and what is shipped."""

import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import matpop as mp
from matpop.cli import app
from tests.public_interface import HELD, interface

ROOT = Path(__file__).parents[1]


def python(*arguments, cwd):
    return subprocess.run(
        [sys.executable, *arguments], cwd=cwd, check=True, capture_output=True, encoding="utf-8"
    ).stdout


def test_the_public_interface_is_the_one_that_is_held():
    held, found = set(HELD.read_text("utf-8").splitlines()), set(interface())
    assert not held - found, "These are gone or changed; a program that uses them must keep working."
    assert not found - held, "If these are meant to be public for good, run python -m tests.public_interface."


def test_importing_loads_no_library_for_drawing(tmp_path):
    loaded = python(
        "-c", "import sys, matpop; matpop.read_matrix, matpop.datasets; print(*sys.modules)", cwd=tmp_path
    ).split()
    assert "matpop.models" in loaded
    assert not {"matplotlib", "networkx", "typer"} & set(loaded)


def test_help_loads_none_of_the_library_and_lists_every_command(tmp_path):
    code = "import atexit, sys, matpop.cli; atexit.register(lambda: print(*sys.modules)); matpop.cli.main()"
    words = set(python("-c", code, "--help", cwd=tmp_path).split())
    assert not {"numpy", "pandas", "typer"} & words
    assert {command.name for command in app.registered_commands} <= words


def test_every_package_can_be_the_first_to_be_imported(tmp_path):
    code = """if True:
        import importlib, sys
        for name in sys.argv[1:]:
            for loaded in [each for each in sys.modules if each.startswith("matpop")]:
                del sys.modules[loaded]
            print(importlib.import_module(f"matpop.{name}").__name__)
    """
    names = ["analysis", "datasets", "decomposition", "io", "laws", "measures", "models", "projection", "schedules"]
    assert len(python("-c", code, *names, cwd=tmp_path).split()) == len(names)


def test_version(run):
    assert run("--version").out.split() == ["matpop", mp.__version__]


def test_a_wheel_built_from_the_sdist_runs_by_itself(tmp_path):
    python("-m", "hatchling", "build", "-t", "sdist", "-d", tmp_path, cwd=ROOT)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(tmp_path)
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=tmp_path / f"matpop-{mp.__version__}")
    installed = tmp_path / "installed"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    assert (installed / "matpop/py.typed").is_file()
    assert Path(python("-c", "import matpop; print(matpop.__file__)", cwd=installed).strip()).is_relative_to(
        installed.resolve()
    )
    assert len(python("-m", "matpop", "analyze", "--format", "csv", cwd=installed).splitlines()) == 1 + 72
