"""R's saved objects, as the ``rdata`` package parses them, turned into plain values.

The package's own converter builds an xarray for each of some 36,000 matrices, which takes longer than parsing.
"""

import gc
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from matpop.errors import InputError

#: What stands for the name of the one object in an ``.rds`` file.
UNNAMED = "the object"
_DEEPEST = 8
_MAGIC = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")


def is_r_data(content: bytes) -> bool:
    """Whether decompressed content was written by R's ``save`` or ``saveRDS``."""
    return content.startswith(_MAGIC)


def saved_objects(content: bytes, name: str) -> dict[str, Any]:
    """The objects in decompressed content, by name."""
    try:
        from rdata.parser import parse_data
    except ImportError:
        raise InputError(
            f'Reading {name} needs the package rdata: install matpop with its extra, ".[compadre]".'
        ) from None
    is_single, collecting = content.startswith(b"X\n"), gc.isenabled()
    gc.disable()  # Millions of small objects and no cycles: collection would double the time.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = parse_data(content, extension=".rds" if is_single else ".rda").object
    except Exception as error:
        raise InputError(f"{name} is an R data file, but it is damaged or cut short; fetch it again.") from error
    finally:
        if collecting:
            gc.enable()
    return {UNNAMED: root} if is_single else _pairs(root)


def _resolved(node: Any) -> Any:
    while node.info.type.name == "REF":
        node = node.referenced_object
    return node


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeDecodeError:
        return node.value.decode("cp1252", errors="replace")


def _pairs(node: Any) -> dict[str, Any]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            found[_text(_resolved(node.tag).value) or ""] = _resolved(node.value[0])
        node = node.value[1]
    return found


def fields(node: Any) -> dict[str, Any]:
    """The slots of an S4 object, or the elements of a named list; nothing for any other object."""
    kind, attributes = node.info.type.name, _pairs(node.attributes)
    if kind == "S4":
        return attributes
    if kind != "VEC" or "names" not in attributes:
        return {}
    return {
        _text(name) or "": _resolved(value) for name, value in zip(attributes["names"].value, node.value, strict=True)
    }


def elements(node: Any) -> list[Any] | None:
    """The elements of a list; None for any other object."""
    return list(map(_resolved, node.value)) if node.info.type.name == "VEC" else None


def vector(node: Any) -> list[Any] | None:
    """A vector or a factor as a list, with None for NA; None for any other object."""
    kind = node.info.type.name
    if kind == "STR":
        return [_text(each) for each in node.value]
    if kind not in ("INT", "REAL", "LGL"):
        return None
    values = [None if each != each else each for each in node.value.tolist()]
    levels = _pairs(node.attributes).get("levels")
    if levels is not None and (names := vector(levels)) is not None:
        return [None if code is None else names[code - 1] for code in values]
    return values


def array(node: Any) -> np.ndarray | None:
    """A matrix or an array of numbers, with NaN for NA; None for any other object."""
    shape = _pairs(node.attributes).get("dim")
    if shape is None or node.info.type.name not in ("INT", "REAL", "LGL"):
        return None
    values = np.ma.filled(node.value.astype(float), np.nan).reshape(shape.value, order="F")
    return np.where(np.isfinite(values), values, np.nan)  # R's NA is a NaN that signals in arithmetic.


def matrix(node: Any) -> np.ndarray | None:
    """Like :func:`array`, for a square matrix only."""
    values = array(node)
    return values if values is not None and values.shape == values.shape[:1] * 2 else None


def attribute(node: Any, name: str) -> list[Any] | None:
    """An attribute that is a vector, such as ``names`` or ``class``."""
    found = _pairs(node.attributes).get(name)
    return None if found is None else vector(found)


def axis_names(node: Any) -> list[list[str] | None]:
    """The names along each axis of an array; None for an axis that has none."""
    named = _pairs(node.attributes).get("dimnames")
    axes = [] if named is None else [vector(each) for each in elements(named) or []]
    return [list(map(str, each)) if each else None for each in axes] or [None] * len(attribute(node, "dim") or [])


def is_frame(node: Any) -> bool:
    return node.info.type.name == "VEC" and "data.frame" in (attribute(node, "class") or [])


def leaves(objects: dict[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """All that is not a plain list, with the names that lead to it. Elements without names count from 1, as in R."""
    for name, node in objects.items():
        inner = None if is_frame(node) or len(above) > _DEEPEST else elements(node)
        if node.info.type.name == "S4" and len(above) <= _DEEPEST:
            slots = {slot: value for slot, value in fields(node).items() if slot != "class"}
            yield from leaves(slots, (*above, name))
        elif inner is None:
            yield (*above, name), node
        else:
            titles = attribute(node, "names") or [None] * len(inner)
            for at, (title, element) in enumerate(zip(titles, inner, strict=True), 1):
                yield from leaves({title or str(at): element}, (*above, name))


def may_be_database(content: bytes) -> bool:
    """Whether decompressed content has the names that COMPADRE has, which is told without parsing it."""
    return b"matA" in content and (b"\0\0\0\3mat" in content or b"\n3\nmat\n" in content)
