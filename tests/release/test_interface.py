"""Every name and flag of version 0.1.0 still exists, and every call to it binds as it did."""

import inspect
from inspect import Parameter
from operator import attrgetter

import pytest

import matpop as mp
from tests.public_interface import interface
from tests.release.interface import CALLS, FLAGS, NAMES, parameters

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD, Parameter.VAR_POSITIONAL)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def current_parameters(name):
    value = attrgetter(name.removeprefix("mp."))(mp)
    function = value.__init__ if inspect.isclass(value) else value
    return {key: each for key, each in inspect.signature(function).parameters.items() if key != "self"}


def allowed_defaults(name, released):
    """A plot may take its unit from the data, as long as that is years where the data do not say."""
    if name.startswith("mp.plot.") and released.name == "unit":
        return [released.default, None]
    if name in ("mp.sensitivity", "mp.elasticity") and released.name == "to":
        return [released.default, None]  # For every model that the release had, None means the entries.
    if name in ("mp.ricker", "mp.beverton_holt", "mp.ceiling") and released.default is released.empty:
        return [None]  # A released call gave these, so their having a default changes nothing for it.
    return [released.default]


def test_every_name_and_flag_still_exists():
    current = {line.partition("(")[0] for line in interface()}
    assert [name for name in NAMES + FLAGS if name not in current] == []


def test_no_property_has_become_a_method():
    callable_now = {line.partition("(")[0] for line in interface() if "(" in line}
    members = [name for name in NAMES if name not in CALLS and not name.rpartition(".")[2][0].isupper()]
    assert [name for name in members if name in callable_now] == []


@pytest.mark.parametrize("name", CALLS)
def test_a_released_call_binds_the_same_way(name):
    released, current = parameters(name), current_parameters(name)
    released_names = [each.name for each in released]
    assert [key for key in current if key in released_names] == released_names

    for old in released:
        assert current[old.name].kind == old.kind, old.name
        assert current[old.name].default in allowed_defaults(name, old), old.name

    old_positions = [each.name for each in released if each.kind in POSITIONAL]
    assert list(current)[: len(old_positions)] == old_positions

    added = [each for key, each in current.items() if key not in released_names and each.kind not in VARIADIC]
    assert [each.name for each in added if each.default is Parameter.empty] == []
