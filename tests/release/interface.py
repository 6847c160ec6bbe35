"""The public interface of version 0.1.0, read from ``interface.txt``, which is frozen."""

import ast
from inspect import Parameter
from pathlib import Path

_LINES = Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()

FLAGS = [line for line in _LINES if line.startswith("$")]
NAMES = [line.partition("(")[0] for line in _LINES if line.startswith("mp.")]
#: The classes that have members.
CLASSES = sorted({name.rpartition(".")[0] for name in NAMES}.intersection(NAMES))
#: The text of the parameters of everything that can be called.
CALLS = dict(line.removesuffix(")").split("(", 1) for line in _LINES if "(" in line)


def parameters(name):
    """The released parameters of a function, a method or a constructor."""
    listed = ast.parse(f"def function({CALLS[name]}): ...").body[0].args

    def parameter(argument, kind, default=None):
        value = Parameter.empty if default is None else ast.literal_eval(default)
        return Parameter(argument.arg, kind, default=value)

    defaults = [None] * (len(listed.args) - len(listed.defaults)) + listed.defaults
    found = []
    for argument, default in zip(listed.args, defaults, strict=True):
        found.append(parameter(argument, Parameter.POSITIONAL_OR_KEYWORD, default))
    if listed.vararg:
        found.append(parameter(listed.vararg, Parameter.VAR_POSITIONAL))
    for argument, default in zip(listed.kwonlyargs, listed.kw_defaults, strict=True):
        found.append(parameter(argument, Parameter.KEYWORD_ONLY, default))
    if listed.kwarg:
        found.append(parameter(listed.kwarg, Parameter.VAR_KEYWORD))
    return found


def properties(class_name):
    """The released fields and properties of a class, such as ``mp.LifeTable``."""
    members = [name for name in NAMES if name.rpartition(".")[0] == class_name]
    return [name.rpartition(".")[2] for name in members if name not in CALLS]
