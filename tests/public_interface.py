"""Lists the public interface. ``python -m tests.public_interface`` writes it to the file that the tests hold it to."""

import inspect
import re
from pathlib import Path

import typer.main

import matpop as mp
from matpop.cli import app

HELD = Path(__file__).with_suffix(".txt")
BUILT_BY_USERS = (mp.Change, mp.Fertility, mp.MatrixModel, mp.Population)


def signature(function):
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values() if each.name != "self"]
    return re.sub(" at 0x[0-9A-Fa-f]+", "", str(inspect.Signature(bare)))


def members(name, kind):
    is_law = issubclass(kind, mp.laws.Law) and kind is not mp.laws.Law
    yield name + (signature(kind.__init__) if kind in BUILT_BY_USERS or is_law else "")
    ours = [base for base in kind.__mro__ if base.__module__.startswith("matpop")]
    for member in {each for base in ours for each in [*vars(base), *inspect.get_annotations(base)]}:
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield f"{name}.{member}" + (signature(value) if callable(value) else "")


def names(module, prefix):
    for name in module.__all__:
        value, path = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(value):
            yield from names(value, path)
        elif inspect.isclass(value):
            yield from members(path, value)
        else:
            yield path + (signature(value) if callable(value) else "")


def flags():
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                if flag.startswith("-"):
                    yield " ".join(filter(None, ["$ matpop", name, flag]))


def interface():
    return sorted([*names(mp, "mp"), *flags()])


if __name__ == "__main__":
    HELD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
