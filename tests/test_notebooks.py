"""The notebooks run cleanly, and the outputs stored in them are what they give today.

``python -m tests.refresh_manual`` refreshes them.
"""

import copy
import html
import json
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def executed(notebook, folder):
    """A copy of the notebook, run by this interpreter whatever kernels and IPython settings the user has."""
    # Building the font cache is announced on stderr, so it must not be left to the kernel.
    import matplotlib.font_manager  # noqa: F401

    spec = folder / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": argv, "display_name": "Python 3", "language": "python"}))
    settings = {
        "IPYTHONDIR": str(folder / "ipython"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "MATPOP_PROGRESS": "0",  # On a slow machine a progress bar would appear, on stderr.
    }

    # A socket's path is limited to about 100 characters, which pytest's own folders can exceed.
    with tempfile.TemporaryDirectory() as sockets:
        manager = AsyncKernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder / "kernels")]),
            connection_file=str(folder / "connection.json"),
            **({"transport": "ipc", "ip": str(Path(sockets, "kernel"))} if os.name == "posix" else {}),
        )
        client = NotebookClient(copy.deepcopy(notebook), km=manager, timeout=300, record_timing=False)
        return client.execute(cwd=str(folder), env=os.environ | settings, cleanup_kc=True)


def shown(cell):
    """What a reader sees, without the layout that changes between versions of pandas and Matplotlib."""
    parts = []
    for output in cell.outputs:
        if output.output_type == "stream":
            parts.append(output.text)
        elif "image/png" in output.data:
            parts.append(" [figure] ")
        elif "text/html" in output.data:
            parts.append(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", output.data["text/html"])))
        else:
            parts.append(f" {output.data['text/plain']} ")
    return " ".join("".join(parts).split())


def agree(stored, fresh, *, simulated=False):
    """The same words and numbers. NumPy does not promise a seed's draws across versions, so those may drift."""
    if NUMBER.sub("#", stored) != NUMBER.sub("#", fresh):
        return False
    before, after = ([float(number) for number in NUMBER.findall(text)] for text in (stored, fresh))
    return after == pytest.approx(before, rel=0, abs=0.03 if simulated else 0)


def errors(notebook):
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    return [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]


def test_all_six_are_found():
    assert [path.name[0] for path in NOTEBOOKS] == list("123456")


@each_notebook
def test_it_is_stored_after_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not errors(notebook)
    assert not any("execution" in cell.metadata for cell in cells), "timestamps are stored"
    assert not re.search(r"/(tmp|home|Users)/|site-packages|[A-Z]:\\", " ".join(map(shown, cells)))
    assert path.stat().st_size < 600_000


@each_notebook
def test_it_runs_and_gives_the_stored_outputs(path, tmp_path):
    stored = nbformat.read(path, as_version=4)
    fresh = executed(stored, tmp_path)
    assert not errors(fresh)
    for old, new in zip(code_cells(stored), code_cells(fresh), strict=True):
        assert agree(shown(old), shown(new), simulated="simulated" in old.metadata.get("tags", [])), (
            f"Cell {old.execution_count} of {path.name} is stale.\nStored: {shown(old)}\nNow:    {shown(new)}"
        )


def test_a_stale_output_is_noticed():
    assert agree("r 0.0 [figure]", "r -0.00 [figure]")
    assert agree("risk 0.90", "risk 0.91", simulated=True)
    assert not agree("risk 0.90", "risk 0.80", simulated=True)
    assert not agree("r 0.0193", "r 0.0194")
    assert not agree("unique: True", "unique: False")
    assert not agree("[figure]", "[figure] [figure]")
