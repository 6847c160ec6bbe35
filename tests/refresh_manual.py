"""``python -m tests.refresh_manual`` redraws the figures of the manual's pages, and reruns the notebooks.

Look at the figures afterwards, and check the notebooks' prose against their new outputs.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import nbformat

from tests.test_docs import ROOT, furnish, run_page
from tests.test_notebooks import NOTEBOOKS, executed


def redraw(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        furnish(Path(folder))
        run_page(page)
        shutil.copy(f"{page.stem}.png", ROOT / "docs/images")


def rerun(path):
    stored = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        fresh = executed(stored, Path(folder))
    fresh.metadata = stored.metadata
    nbformat.write(fresh, path)


if __name__ == "__main__":
    for page in sorted((ROOT / "docs").glob("*.md")):
        if f"](images/{page.stem}.png)" in page.read_text(encoding="utf-8"):
            redraw(page)
    for path in NOTEBOOKS:
        rerun(path)
