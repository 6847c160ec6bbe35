"""A package uses what another declares, and never its underscored names.

A module declares in ``__all__`` what other packages may import. ``_base`` and ``numerics`` exist only to be shared, so
all their plain names count as declared.
"""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import matpop as mp

SOURCE = Path(mp.__file__).parent
SHARED = ("_base", "numerics", "errors")
OF_NAMED_TUPLES = {"_asdict", "_replace", "_fields"}


def trees():
    for path in sorted(SOURCE.rglob("*.py")):
        yield path.relative_to(SOURCE).parts[0].removesuffix(".py"), path, ast.parse(path.read_text("utf-8"))


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.id if isinstance(node, ast.Name) else node.attr


def trespasses(package, tree, own_names):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls", "sys")
            if not is_own and node.attr not in own_names | OF_NAMED_TUPLES:
                yield f"{node.lineno}: .{node.attr}"
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("matpop."):
            owner, module = node.module.split(".")[1], importlib.import_module(node.module)
            for name in [alias.name for alias in node.names if owner != package]:
                is_declared = owner in SHARED or name in getattr(module, "__all__", ())
                if is_private(name) or not (is_declared or inspect.ismodule(getattr(module, name, None))):
                    yield f"{node.lineno}: {name} is not in the __all__ of {node.module}"


def test_packages_keep_to_one_anothers_interfaces():
    names = {}
    for package, _, tree in trees():
        names.setdefault(package, set()).update(defined_in(tree))
    found = [f"{path}:{each}" for package, path, tree in trees() for each in trespasses(package, tree, names[package])]
    assert found == []


@pytest.mark.parametrize(
    "source",
    [
        "model._record",
        "from matpop.models.record import _flaws_of",
        "from matpop.models.record import Dense",
        "from matpop._base.members import _index",
    ],
)
def test_a_trespass_is_found(source):
    assert len(list(trespasses("cli", ast.parse(source), set()))) == 1


def test_no_modules_import_one_another():
    needs = {}
    for _, path, tree in trees():
        name = ".".join(["matpop", *path.relative_to(SOURCE).with_suffix("").parts])
        needs[name] = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    while free := [name for name, others in needs.items() if not others & needs.keys()]:
        needs = {name: others for name, others in needs.items() if name not in free}
    assert sorted(needs) == []


def public_definitions():
    for module in mp, mp.measures, mp.laws, mp.graph, mp.plot, mp.datasets:
        for thing in [getattr(module, name) for name in module.__all__]:
            owners = [each for each in getattr(thing, "__mro__", [thing]) if not inspect.ismodule(each)]
            for owner in [each for each in owners if each.__module__.startswith("matpop")]:
                top = ast.parse(inspect.getsource(owner)).body[0]
                yield from ((owner.__name__, each) for each in (top.body if inspect.isclass(owner) else [top]))


def test_no_public_signature_says_any():
    vague = set()
    for owner, node in public_definitions():
        if isinstance(node, ast.FunctionDef) and not is_private(node.name):
            written = f"{ast.unparse(node.args)} {ast.unparse(node.returns)}"
            is_plumbing = node.name in ("__getstate__", "__setstate__", "__reduce__", "__getattr__", "__array__")
            vague |= {f"{owner}.{node.name}"} if re.search(r"\bAny\b", written) and not is_plumbing else set()
        elif isinstance(node, ast.AnnAssign) and not is_private(node.target.id):
            vague |= {f"{owner}.{node.target.id}"} if re.search(r"\bAny\b", ast.unparse(node.annotation)) else set()
    assert vague == set()
