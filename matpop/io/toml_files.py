"""What matpop's TOML files share: a version, and keys that are all known."""

import tomllib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.io.tables.source import Source, content_of, name_of, text_of

_Result = TypeVar("_Result")


def read_toml(path: Source, interpret: Callable[[dict[str, Any]], _Result]) -> _Result:
    name = name_of(path)
    return from_toml(text_of(content_of(path, name), name, None, []), name, interpret)


def from_toml(text: str, name: str, interpret: Callable[[dict[str, Any]], _Result]) -> _Result:
    """What the content means. Every message names the file."""
    try:
        return interpret(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


def version_of(content: dict[str, Any], latest: int, keys: Collection[str]) -> int:
    """The format's version, after a check of it and of the keys at the top."""
    version = content.get("version")
    if version is not None and (version not in range(1, latest + 1) or isinstance(version, bool)):
        raise InputError(f"version is {version!r}, and this matpop reads version {'1 to ' * (latest > 1)}{latest}.")
    require_known(content, ("version", *keys), "the top of the file")
    if version is None:
        raise InputError(f"the format's version is missing; start the file with the line: version = {latest}")
    return int(version)


def tables_in(parent: dict[str, Any], key: str, heading: str) -> list[dict[str, Any]]:
    tables = parent.get(key)
    if not tables or not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"there must be one or more {heading} tables, with double brackets.")
    return tables


def require_known(table: dict[str, Any], known: Collection[str], where: str) -> None:
    *others, last = known
    for key in [key for key in table if key not in known][:1]:
        listed = f"{', '.join(others)} and {last}" if others else last
        raise InputError(f"{key!r} is not a key of {where}, which has {listed}.{suggestion(key, known)}")
