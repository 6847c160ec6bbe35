"""Sphinx's settings. ``sphinx-build -W docs site`` builds the manual, and needs no network."""

import ast
import dataclasses
import inspect
import sys
import textwrap
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import matpop

project = "matpop"
author = copyright = "The matpop developers"
version = release = matpop.__version__

sys.path.insert(0, str(Path(__file__).parent))
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "notebook_pages"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

html_theme = "furo"
html_title = f"matpop {version}"
html_copy_source = False

autodoc_default_options = {"members": True, "undoc-members": True, "inherited-members": "BaseException"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # _signature puts them back as they are written.
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = napoleon_attr_annotations = False
add_module_names = False
python_maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"


def _definition(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _arguments(function: Any) -> str:
    arguments = _definition(function).args
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    return f"({ast.unparse(arguments)})"


def _constructor(cls: Any) -> str:
    """The arguments of a class that users call, and nothing for one that functions return."""
    if cls in (
        matpop.Change,
        matpop.Rate,
        matpop.Catastrophe,
        matpop.Scenario,
        matpop.Harvest,
    ) and dataclasses.is_dataclass(cls):
        fields = [each for each in _definition(cls).body if isinstance(each, ast.AnnAssign)]
        return f"({', '.join(ast.unparse(each).replace('_: KW_ONLY', '*') for each in fields)})"
    if dataclasses.is_dataclass(cls) or cls is matpop.LifeTable or not inspect.isfunction(vars(cls).get("__init__")):
        return ""
    return _arguments(cls.__init__)


def _signature(app: Sphinx, what: str, name: str, thing: Any, *others: Any) -> tuple[str, str] | None:
    """Signatures as the source has them. At run time an alias such as ArrayLike is already a long union."""
    if what == "class":
        return _constructor(thing), ""
    if what not in ("function", "method"):
        return None
    returns = inspect.signature(thing).return_annotation  # Registering a measure changes it.
    if not isinstance(returns, str):
        returns = ast.unparse(_definition(thing).returns).strip("'")
    return _arguments(thing), returns


def _keep_colons(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes all before a colon in an attribute's first line for its type, so start with an empty comment."""
    if what in ("attribute", "property") and lines:
        lines[:0] = ["..", ""]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _keep_colons, priority=0)
    app.connect("autodoc-process-signature", _signature)
