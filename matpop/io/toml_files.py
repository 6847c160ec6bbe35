"""What matpop's TOML files share: a version, and keys that are all known."""

import re
import tomllib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.io.tables.source import Source, content_of, name_of, text_of

_Result = TypeVar("_Result")
_SLIPS = {
    "[\u2018\u2019\u201c\u201d]": "Use straight quotes.",
    "\u00a0": "It has a no-break space; type a plain one.",
    r"[=,\[]\s*-?\.\d": "Write a 0 before the decimal point.",
    r"=\s*-?\d+,\d": "Write decimals with a point.",
    r"(=|[\[,])\s*(?!true|false|inf)[^\W\d][\w.]*\s*([-+*/^(,\]}]|$)": "Put names and formulas in quotes.",
}


def read_toml(path: Source, interpret: Callable[[dict[str, Any]], _Result]) -> _Result:
    name = name_of(path)
    return from_toml(text_of(content_of(path, name), name, None, []), name, interpret)


def from_toml(text: str, name: str, interpret: Callable[[dict[str, Any]], _Result]) -> _Result:
    """What the content means. Every message names the file."""
    try:
        return interpret(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_advice(text, str(error))}") from None
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


def _advice(text: str, error: str) -> str:
    """The line that tomllib's message is about, and the usual slip that it shows."""
    number = re.search(r"at line (\d+)", error)
    lines = text.rstrip().split("\n")
    line = lines[min(int(number[1]) if number else len(lines), len(lines)) - 1].strip("\r\t ")
    remedy = next((remedy for pattern, remedy in _SLIPS.items() if re.search(pattern, line)), "")
    return f" The line is {line[:80]!r}. {remedy}".rstrip() if line else ""


def version_of(content: dict[str, Any], latest: int, keys: Collection[str]) -> int:
    """The format's version, after a check of it and of the keys at the top."""
    version = content.get("version")
    if version is not None and (version not in range(1, latest + 1) or isinstance(version, bool)):
        raise InputError(
            f"version is {version!r}, and this matpop reads version "
            f"{'1 to ' * (latest > 1)}{latest}{', with no quotes' * isinstance(version, str)}."
        )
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
