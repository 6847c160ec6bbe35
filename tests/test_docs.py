"""The manual builds, its reference is complete, and every example in it and in the README runs.

A page's blocks run in order, in one namespace and one folder, which starts with the example files:

- ``pycon`` is a doctest, and ``python`` is executed.
- In ``sh``, each line that starts with ``matpop`` must succeed. Other lines are not run.
- In ``console``, each ``$ matpop ...`` must print what follows it, where ``...`` stands for any text.
- A block of any language that directly follows ``<!-- file: NAME -->`` is saved under that name instead.
"""

import doctest
import html
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import matpop as mp
from matpop.cli import app
from tests.io.r_files import database, row

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [*(ROOT / "docs/examples").glob("*.csv"), ROOT / "matpop/datasets/data/simulated_census.csv"]
NAMESPACES = ("measures", "laws", "graph", "plot", "datasets")
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "-W", "-q", ROOT / "docs", folder]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def public_names():
    for prefix, module in [("matpop", mp), *((f"matpop.{name}", getattr(mp, name)) for name in NAMESPACES)]:
        for name in module.__all__:
            yield f"{prefix}.{name}"
            thing = getattr(module, name)
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
                yield from (f"{prefix}.{name}.{member}" for member in members if not member.startswith("_"))


def test_the_site_builds_without_warnings(site):
    assert (site / "index.html").exists()


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_site_shows_each_notebook_with_its_figures(site, path):
    page = (site / "notebooks" / f"{path.stem}.html").read_text(encoding="utf-8")
    assert page.count('alt="A figure for') == path.read_text(encoding="utf-8").count('"image/png"') > 0
    assert f'href="notebooks/{path.stem}.html"' in (site / "index.html").read_text(encoding="utf-8")


def test_the_reference_has_every_public_name(site):
    inventory = zlib.decompress((site / "objects.inv").read_bytes().split(b"\n", 4)[4]).decode()
    assert set(public_names()) - set(re.findall(r"^(\S+) py:", inventory, re.MULTILINE)) == set()


def test_the_reference_reads_as_the_source_does(site):
    pages = "".join(page.read_text(encoding="utf-8") for page in (site / "api").glob("*.html"))
    text = html.unescape(re.sub(r"<[^>]*>", "", pages))
    assert "mx: ArrayLike" in text
    assert "Type:" not in text  # Napoleon has split a description at its colon.
    assert re.findall(r"_SupportsArray|_NestedSequence|numpy\.dtype|Computed|\b_members\b| at 0x", text) == []


def command_line(line):
    """The exit status and all that is printed. Only a line that needs a shell pays for a new process."""
    if re.search(r"[|<>;&$*]", line):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", line],
            env=os.environ | {"PATH": path},
            capture_output=True,
            encoding="utf-8",
        )
        return done.returncode, done.stdout + done.stderr
    result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
    return result.exit_code, result.stdout + result.stderr


def run_pycon(text, page, line, namespace):
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), line)
    assert test.examples, f"{page}:{line} has no >>>"
    test.globs, report = namespace, []
    result = doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert not result.failed, "".join(report)


def run_sh(text, where):
    for line in text.replace("\\\n", " ").splitlines():
        if line.startswith("matpop "):
            status, printed = command_line(line)
            assert status == 0, f"{where}: {line}\n{printed}"


def run_console(text, where):
    before, *sessions = re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)
    assert not before, f"{where} must start with a command"
    for session in sessions:
        line, _, expected = session.partition("\n")
        assert line.startswith("matpop "), f"{where}: {line} is not a matpop command"
        status, printed = command_line(line)
        assert (status != 0) == ("matpop: error:" in expected), f"{where}: {line}\n{printed}"
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), f"{where}: {line}\n{printed}"


def run_page(page):
    """Run a page's examples in the current folder."""
    source = page.read_text(encoding="utf-8")
    lines, namespace = ["", *source.splitlines()], {"__name__": "__main__"}
    for block in MarkdownIt().parse(source):
        if block.type not in ("fence", "code_block"):
            continue
        text, line = block.content, block.map[0] + 1
        language, where = block.info.strip(), f"{page}:{line}"
        if named := re.fullmatch(r"<!-- file: (\S+) -->", lines[line - 1].strip()):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "pycon":
            run_pycon(text, page, line, namespace)
        elif language == "python":
            exec(compile("\n" * line + text, page, "exec"), namespace)
        elif language == "sh":
            run_sh(text, where)
        elif language == "console":
            run_console(text, where)
        else:
            looks_runnable = re.search(r"^(>>> |import matpop|(\$ )?matpop [a-z-]+( |$))", text, re.MULTILINE)
            assert not looks_runnable, f"{where} would not be run; mark it as pycon, python, sh or console"


def furnish(folder):
    """The example files, and a made-up database in the place of COMPADRE, which is not part of the project."""
    for path in EXAMPLES:
        shutil.copy(path, folder)
    fertility = [[0, 1, 2], [0, 0, 0], [0, 0, 0]]
    rows = [row([[0, 0, 0], [0.5, 0.5, 0], [0, 0.2, old]], fertility) for old in (0.9, 0.8, 0.3, float("nan"))]
    columns = {
        "SpeciesAccepted": tuple(f"Genus {name}" for name in "abcd"),
        "OrganismType": ("Tree", "Tree", "Shrub", "Tree"),
        "MatrixTreatment": ("Unmanipulated",) * 4,
        "ProjectionInterval": ("1",) * 4,
    }
    (folder / "COMPADRE.RData").write_bytes(database(rows, [("young", "adult", "old")] * 4, **columns))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    furnish(tmp_path)
    return tmp_path


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples(page):
    run_page(page)
    if (ROOT / "docs/images" / f"{page.stem}.png").exists():
        assert Path(f"{page.stem}.png").exists(), "the page shows a figure that it does not draw"


@pytest.mark.parametrize(
    "block",
    [
        "```pycon\n>>> 1 + 1\n3",
        "```python\nassert False",
        "```sh\nmatpop analyze absent.csv",
        "```sh\nmatpop analyze absent.csv | sort",
        "```console\n$ matpop --version\nsomething else",
        "```console\n$ matpop analyze absent.csv\n...",
        "```text\n>>> 1 + 1\n2",
    ],
)
def test_a_wrong_example_fails(block, folder):
    page = folder / "page.md"
    page.write_text(f"{block}\n```\n")
    with pytest.raises(AssertionError):
        run_page(page)
