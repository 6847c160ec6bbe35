"""Scenario files."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal

from matpop._base.checks import choice, suggestion
from matpop.errors import InputError
from matpop.io.tables.source import Source
from matpop.io.toml_files import read_toml, require_known, tables_in, version_of
from matpop.models.changes import OF_MATRICES, Change, changes_in
from matpop.projection import Catastrophe, Scenario, beverton_holt, ceiling, ricker
from matpop.projection.density import DensityDependence
from matpop.projection.movements import MOVEMENTS
from matpop.projection.options import BASELINE

VERSION = 2
_SETTINGS = (
    *MOVEMENTS,
    "start",
    "stop",
    "initial",
    "autocorrelation",
    "uncertainty",
    "demographic",
    "probabilities",
    "markov",
)
_FORMS: dict[str, Callable[..., DensityDependence]] = {
    "ricker": ricker,
    "beverton_holt": beverton_holt,
    "ceiling": ceiling,
}


def read_scenarios(path: Source) -> dict[str, list[Change] | Scenario]:
    """Read scenarios for :func:`experiment` from a TOML file. Each change has the arguments of :class:`Change`.

    Version 1 gives a list of changes for each name, and version 2 a :class:`Scenario`.

    Examples
    --------
    >>> import io
    >>> text = '''
    ... version = 1
    ...
    ... [[scenario]]
    ... name = "excluder devices"
    ...
    ... [[scenario.change]]
    ... rate = "survival"
    ... stages = ["large juvenile", "subadult"]
    ... scale = 1.2
    ... start = 5
    ... over = 10
    ... '''
    >>> list(mp.read_scenarios(io.StringIO(text)))
    ['excluder devices']
    """
    return read_toml(path, _scenarios)


def _scenarios(content: dict[str, Any]) -> dict[str, list[Change] | Scenario]:
    version = version_of(content, VERSION, ["scenario", *[BASELINE] * (content.get("version") != 1)])
    scenarios: dict[str, list[Change] | Scenario] = {}
    if BASELINE in content:
        if not isinstance(content[BASELINE], dict):
            raise InputError(f"there is one [{BASELINE}] table, with single brackets.")
        scenarios[BASELINE] = _in_scenario(BASELINE, _scenario, content[BASELINE])
    entries = [] if scenarios and "scenario" not in content else tables_in(content, "scenario", "[[scenario]]")
    for at, entry in enumerate(entries, start=1):
        if version == 1:
            require_known(entry, ("name", "change"), f"scenario {at} in version 1")
        name = entry.get("name")
        if not isinstance(name, str) or not name or name in scenarios or (version > 1 and name == BASELINE):
            raise InputError(f"scenario {at} needs a name of its own, in quotes.")
        settings = {key: value for key, value in entry.items() if key != "name"}
        scenarios[name] = _in_scenario(name, _changes_only if version == 1 else _scenario, settings)
    return scenarios


def _in_scenario(
    name: str, read: Callable[[dict[str, Any]], list[Change] | Scenario], entry: dict[str, Any]
) -> list[Change] | Scenario:
    try:
        return read(entry)
    except InputError as error:
        raise InputError(f"in the scenario {name!r}: {error}") from None


def _changes_only(entry: dict[str, Any]) -> list[Change]:
    changes = changes_in(tables_in(entry, "change", "[[scenario.change]]"))
    for change in changes:
        if change.rate not in OF_MATRICES:
            raise InputError(
                f"rate is {change.rate!r}; it must be {', '.join(OF_MATRICES)}, or with version = 2 a model's "
                "parameter."
                f"{suggestion(change.rate, OF_MATRICES)}"
            )
    return changes


def _scenario(entry: dict[str, Any]) -> Scenario:
    require_known(entry, ("change", "catastrophe", "density", *_SETTINGS), "a scenario")
    changes, events = (
        [] if entry.get(key, []) == [] else tables_in(entry, key, f"[[scenario.{key}]]")
        for key in ("change", "catastrophe")
    )
    return Scenario(
        changes,
        density=_density(entry.get("density")),
        catastrophes=list(map(_catastrophe, events)) if "catastrophe" in entry else None,
        **{key: entry[key] for key in _SETTINGS if key in entry},
    )


def _catastrophe(entry: dict[str, Any]) -> Catastrophe:
    require_known(entry, [field.name for field in fields(Catastrophe)], "a catastrophe")
    if "probability" not in entry:
        raise InputError("a catastrophe needs its probability.")
    return Catastrophe(**entry)


def _density(entry: Any) -> DensityDependence | Literal[False] | None:
    if entry is None or entry is False:
        return entry
    if not isinstance(entry, dict):
        raise InputError('density must be a table, such as { form = "ceiling", capacity = 500 }, or false.')
    make = _FORMS[choice(entry.get("form"), "The density's form", _FORMS)]
    keywords = [name for name in inspect.signature(make).parameters if name != "models"]
    require_known(entry, ("form", *keywords), f"a {entry['form']} density")
    return make(**{key: value for key, value in entry.items() if key != "form"})
