"""Model files: named rates and formulas, in TOML."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from matpop._base.units import checked_unit, shared_unit
from matpop.errors import InputError
from matpop.io.tables import Document
from matpop.io.tables.source import Source
from matpop.io.toml_files import from_toml, read_toml, require_known, version_of
from matpop.models.parameters.parametric import ParametricModel
from matpop.models.parameters.rate import Rate

__all__ = ["additions_in", "is_model_file", "model_in"]

VERSION = 1
_MATRICES = ("A", "U", "F", "C")
_SETTINGS = ("stages", "step", "time_unit", "births", "clones")
_SAID = ("classified_by", "census")
_CORRELATIONS = ("correlation", "error_correlation")
_KEYS = (*_SETTINGS, *_SAID, *_MATRICES, "parameters", *_CORRELATIONS)
_COUNTS = ("successes", "trials")
_OF_A_RATE = ("mean", "se", "sd", "distribution")
_SIGN = re.compile(r"^[ \t]*(\[[ \t]*parameters[ \t]*[].]|parameters[ \t]*(=[ \t]*\{|\.\w))", re.MULTILINE)
_VERSION_LINE = re.compile(r"^version[ \t]*=", re.MULTILINE)
_ENTRIES = re.compile(r"^(\[[AUFC][].]|[AUFC][ \t]*[=.])", re.MULTILINE)


def read_model(path: Source) -> ParametricModel:
    """Read a :class:`ParametricModel` from a TOML file, whose keys are its arguments.

    Examples
    --------
    >>> import io
    >>> text = '''
    ... version = 1
    ... stages = ["young", "adult"]
    ... U = [[0, 0], ["s", 0]]
    ... F = [[1, "f"], [0, 0]]
    ...
    ... [parameters]
    ... s = { mean = 0.5, se = 0.05 }
    ... f = 4
    ... '''
    >>> mp.read_model(io.StringIO(text)).lambda_
    2.0
    """
    return read_toml(path, _model)


def is_model_file(document: Document) -> bool:
    start = (document.text or "")[:200_000]
    return bool(_SIGN.search(start) or (_VERSION_LINE.search(start) and _ENTRIES.search(start)))


def model_in(document: Document, step: float | None, time_unit: str | None = None) -> ParametricModel:
    """The model of a file that is already open. ``step`` and ``time_unit`` are for one that gives none."""

    def with_step(content: dict[str, Any]) -> ParametricModel:
        if step is not None and content.setdefault("step", step) != step:
            raise InputError(f"step is {step:g}, but the file gives {content['step']!r}.")
        if time_unit is not None:
            shared_unit({"file": checked_unit(content.setdefault("time_unit", time_unit)), "time_unit": time_unit})
        return _model(content)

    return from_toml(document.text or "", document.name, with_step)


def additions_in(document: Document) -> dict[str, Any]:
    """What a model file beside a census gives: entries, parameters and settings."""

    def checked(content: dict[str, Any]) -> dict[str, Any]:
        version_of(content, VERSION, ("stages", "step", "time_unit", "U", "F", "C", "parameters"))
        if not isinstance(listed := content.get("parameters", {}), dict):
            raise InputError("parameters must be a table, with a line for each rate.")
        return content | {"parameters": {name: _parameter(each, name) for name, each in listed.items()}}

    return from_toml(document.text or "", document.name, checked)


def _model(content: dict[str, Any]) -> ParametricModel:
    version_of(content, VERSION, _KEYS)
    listed = content.get("parameters")
    if not isinstance(listed, dict):
        raise InputError("there must be a [parameters] table, with a line for each rate.")
    # In TOML, every line after a heading belongs to it.
    for key in [key for key, each in listed.items() if isinstance(each, list) or key in ("time_unit", *_SAID)][:1]:
        where = "Move it above the first heading" if key in _KEYS else "Give a number, a formula or { mean = ... }"
        raise InputError(f"{key} stands under [parameters], and is no parameter. {where}.")
    for name, each in listed.items():
        if isinstance(each, dict) and each and not {key.lower() for key in each} & {*_OF_A_RATE, *_COUNTS}:
            dotted = f"{name}.{next(iter(each))}"
            raise InputError(f'the parameter {name!r} has no mean. A name with a dot needs quotes, as in "{dotted}".')
    options = {key: content[key] for key in (*_SETTINGS, *_MATRICES) if key in content}
    options |= {key: _pairs(content[key], key) for key in _CORRELATIONS if key in content}
    model = ParametricModel({name: _parameter(each, name) for name, each in listed.items()}, **options)
    return model.replace(**{key: content[key] for key in _SAID if key in content})


def _parameter(given: Any, name: str) -> Any:
    if not isinstance(given, dict) or not set(given) & set(_COUNTS):
        return given
    require_known(given, _COUNTS, f"the parameter {name!r}, as counts")
    if len(given) < len(_COUNTS):
        raise InputError(f"the parameter {name!r} needs both successes and trials.")
    try:
        return Rate.from_counts(**given)
    except InputError as error:
        raise InputError(f"The parameter {name!r}: {error}") from None


def _pairs(given: Any, key: str) -> Any:
    """From lines such as ``s.f = 0.5``, or from ``names`` and ``matrix``."""
    if isinstance(given, dict) and isinstance(given.get("names"), list):
        require_known(given, ("names", "matrix"), f"[{key}]")
        try:
            return pd.DataFrame(given.get("matrix"), given["names"], given["names"])
        except (ValueError, TypeError):
            raise InputError(f"the matrix of [{key}] needs a row and a column for each of its names.") from None
    if not isinstance(given, dict) or not all(isinstance(each, dict) for each in given.values()):
        lines = given if isinstance(given, dict) else {}
        for stray in [name for name in _KEYS if not isinstance(lines.get(name, {}), dict)][:1]:
            raise InputError(f"{stray} stands under [{key}], and is no pair. Move it above the first heading.")
        raise InputError(f"[{key}] needs a line for each pair, such as s.f = 0.5; or else names and a matrix.")
    return {(first, second): value for first, others in given.items() for second, value in others.items()}
