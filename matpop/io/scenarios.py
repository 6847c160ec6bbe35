"""Scenario files."""

import tomllib
from collections.abc import Collection
from typing import Any

from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.io.tables.source import Source, content_of, name_of, text_of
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
    name = name_of(path)
    text = text_of(content_of(path, name), name, None, [])
    try:
        return _scenarios(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _scenarios(content: dict[str, Any]) -> dict[str, list[Change]]:
    version = content.get("version")
    if version is not None and (version != VERSION or isinstance(version, bool)):
        raise InputError(f"version is {version!r}, and this matpop reads version {VERSION}.")
    _require_known(content, ("version", "scenario"), "the top of the file")
    if version is None:
        raise InputError(f"the format's version is missing; start the file with the line: version = {VERSION}")
    scenarios: dict[str, list[Change]] = {}
    for at, entry in enumerate(_tables(content, "scenario", "[[scenario]]"), start=1):
        _require_known(entry, ("name", "change"), f"scenario {at}")
        name = entry.get("name")
        if not isinstance(name, str) or not name or name in scenarios:
            raise InputError(f"scenario {at} needs a name of its own, in quotes.")
        try:
            scenarios[name] = changes_in(_tables(entry, "change", "[[scenario.change]]"))
        except InputError as error:
            raise InputError(f"in the scenario {name!r}: {error}") from None
    return scenarios


def _tables(parent: dict[str, Any], key: str, heading: str) -> list[dict[str, Any]]:
    tables = parent.get(key)
    if not tables or not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"there must be one or more {heading} tables, with double brackets.")
    return tables


def _require_known(table: dict[str, Any], known: Collection[str], where: str) -> None:
    for key in [key for key in table if key not in known][:1]:
        raise InputError(f"{key!r} is not a key of {where}, which has {' and '.join(known)}.{suggestion(key, known)}")
