"""Shows each notebook, with its stored outputs, in the place of the page of its name in docs/notebooks.

Nothing is run: the tests check that those outputs are current.
"""

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"


def _fenced(language: str, lines: list[str]) -> str:
    return f"````{language}\n{''.join(lines).rstrip()}\n````"


def _output(output: dict[str, Any], title: str) -> str:
    if output["output_type"] == "stream":
        return _fenced("text", output["text"])
    data = output["data"]
    if "image/png" in data:
        return f"![A figure for: {title}](data:image/png;base64,{''.join(''.join(data['image/png']).split())})"
    if "text/html" in data:
        # The theme styles the tables of this class, and scrolls a wide one.
        table = re.sub(r'(?:border="1" )?class="dataframe"', 'class="docutils"', "".join(data["text/html"]))
        return _fenced("{raw} html", [f'<div class="table-wrapper">{table}</div>'])
    return _fenced("text", data["text/plain"])


def _markdown(path: Path) -> str:
    blocks, title = [], ""
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            blocks += [_fenced("python", cell["source"]), *(_output(each, title) for each in cell["outputs"])]
            continue
        text = "".join(cell["source"])
        title = [title, *re.findall(r"^#+ (.*)", text, re.MULTILINE)][-1]
        blocks.append(text.replace(".ipynb)", ".md)").replace("](../docs/", "](../"))
    return "\n\n".join([*blocks, f"[Download this notebook](../../notebooks/{path.name})\n"])


def _read(app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("notebooks/"):
        path = NOTEBOOKS / f"{Path(name).name}.ipynb"
        app.env.note_dependency(str(path))
        source[0] = _markdown(path)
    else:
        source[0] = re.sub(r"\]\(\.\./(notebooks/[\w-]+)\.ipynb\)", r"](\1.md)", source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _read)
    return {"parallel_read_safe": True}
