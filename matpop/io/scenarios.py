"""Scenario files."""

from typing import Any

from matpop.errors import InputError
from matpop.io.tables.source import Source
from matpop.io.toml_files import read_toml, require_known, tables_in, version_of
from matpop.models.changes import Change, changes_in

VERSION = 1


def read_scenarios(path: Source) -> dict[str, list[Change]]:
    """Read scenarios for :func:`experiment` from a TOML file. Each change has the arguments of :class:`Change`.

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


def _scenarios(content: dict[str, Any]) -> dict[str, list[Change]]:
    version_of(content, VERSION, ["scenario"])
    scenarios: dict[str, list[Change]] = {}
    for at, entry in enumerate(tables_in(content, "scenario", "[[scenario]]"), start=1):
        require_known(entry, ("name", "change"), f"scenario {at}")
        name = entry.get("name")
        if not isinstance(name, str) or not name or name in scenarios:
            raise InputError(f"scenario {at} needs a name of its own, in quotes.")
        try:
            scenarios[name] = changes_in(tables_in(entry, "change", "[[scenario.change]]"))
        except InputError as error:
            raise InputError(f"in the scenario {name!r}: {error}") from None
    return scenarios
