"""matpop's own files of models, which read back exactly: format version 1, as CSV or as JSON."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats, number
from matpop._base.files import PathLike, check_suffix, write_text
from matpop._base.members import ONE, Members
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.io.matrices.layout import unguarded
from matpop.io.matrices.parts import model_of
from matpop.io.tables import Document, Sheet, limits
from matpop.io.tables.delimited import split_text
from matpop.io.tables.numerals import cell_text
from matpop.io.writing import csv_text, json_text, plain
from matpop.models import MatrixModel
from matpop.models.leslie import leslie_form
from matpop.numerics.years_left_chain import YearsLeftChain

FORMAT, VERSION = "matpop matrix", 1
# A years-left model's fertility is the outer product of these two, which cannot be had back from it exactly.
_VECTORS = ("newborn", "gamma")


def write_matrix(model: MatrixModel, path: PathLike) -> None:
    """Save a model or a stack as ``.csv`` or ``.json``, atomically, so that :func:`read_matrix` gives it back exactly.

    The entries, the split into U, F and C, the stage names, the step and the labels are all kept. In CSV, a name
    that a spreadsheet would take for a formula has an apostrophe before it.
    """
    require_type(model, MatrixModel, "model")
    suffix, operator = check_suffix(path, (".csv", ".json")), model._operator
    if operator.size > limits.MOST_STAGES:
        raise InputError(
            f"The model has {operator.size:,} stages, past the limit of {limits.MOST_STAGES:,} for a matrix in a file."
        )
    arrays: dict[str, FloatArray] = model._parts._asdict() if model.is_split else {}
    if not arrays or not np.array_equal(sum(arrays.values()), operator.matrix()):
        arrays["A"] = operator.matrix()
    if "C" in arrays and not arrays["C"].any():
        del arrays["C"]
    if isinstance(operator, YearsLeftChain):
        arrays |= dict(zip(_VECTORS, (operator.newborn, operator.fecundity), strict=True))
    settings = {"step": model.step, "classified_by": model.classified_by, "first_age": model._first_age}
    keys = [] if not model.is_stack else [None if name is None else str(name) for name in model.labels.names]
    labels = [plain(label if model.labels.nlevels > 1 else [label]) for label in model.labels] if keys else [[]]
    if suffix == ".json":
        members = [
            {"label": label} | {name: each[row] for name, each in arrays.items()} for row, label in enumerate(labels)
        ]
        content = {
            "format": FORMAT,
            "version": VERSION,
            **settings,
            "stages": model.stages,
            "keys": keys,
            "members": members,
        }
        text = json_text(content, rows_on_one_line=True)
    else:
        rows: list[Any] = [
            (FORMAT, VERSION),
            *settings.items(),
            ("keys", len(keys)),
            [*keys, "part", "to", *model.stages],
        ]
        for row, label in enumerate(labels):
            for name, each in arrays.items():
                targets = [""] if name in _VECTORS else model.stages
                rows += [
                    [*label, name, target, *values]
                    for target, values in zip(targets, np.atleast_2d(each[row]).tolist(), strict=True)
                ]
        text = csv_text(rows)
    limits.check_bytes(len(text), f"{Path(path).name}, if it were written,")
    write_text(path, text)


def _delimiter(document: Document) -> str | None:
    """That of a CSV file in this format, even if a spreadsheet has saved it again."""
    start = re.search(rf'^"?{FORMAT}"?([,;\t])', (document.text or "")[:2000], re.M)
    return None if start is None else start[1]


def _typed_sheet(document: Document) -> Sheet | None:
    return next((sheet for sheet in document.typed_sheets if (sheet.cells[:20, :1] == FORMAT).any()), None)


def is_stored(document: Document) -> bool:
    """Whether the document is in this format, which is told without parsing it."""
    return bool(_delimiter(document) or _typed_sheet(document)) or (document.text or "").lstrip()[:1] == "{"


def stored_model(document: Document) -> MatrixModel:
    """The model in a document that :func:`is_stored`."""
    delimiter = _delimiter(document)
    sheet = (
        split_text(document.text or "", document.name, document.decimal, delimiter)
        if delimiter
        else _typed_sheet(document)
    )
    try:
        return _model(_from_cells(sheet) if sheet else json.loads(document.text or ""), document.name)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(document.name) else f"{document.name}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, RecursionError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{document.name} is not a whole file as write_matrix writes them: {fault}.") from None


def _from_cells(sheet: Sheet) -> dict[str, Any]:
    """What the JSON form would hold."""
    first = np.flatnonzero(sheet.cells[:, 0] == FORMAT)[:1]
    content: dict[str, Any] = {"format": FORMAT, "version": float(sheet.numbers(first, 1)[0])}
    _require_version(content)
    rows: Iterator[int] = (row for row in range(first[0] + 1, len(sheet.cells)) if any(sheet.texts(row)))
    for row in rows:
        name, text = sheet.texts(row)[:2]
        content[name] = text if name == "classified_by" else float(sheet.numbers(np.array([row]), 1)[0])
        if name == "keys":
            break
    depth, (top, *body) = int(content["keys"]), rows
    width = max(at for at, text in enumerate(sheet.texts(body[0])) if text) + 1
    header = [unguarded(cell) for cell in sheet.cells[top, :width]]
    values = np.column_stack([sheet.numbers(np.array(body), column) for column in range(depth + 2, width)])
    members: dict[tuple[str, ...], dict[str, Any]] = {}
    for row, numbers in zip(body, values, strict=True):
        label, part = tuple(map(unguarded, sheet.cells[row, :depth])), cell_text(sheet.cells[row, depth])
        found = members.setdefault(label, {}).setdefault(part, [])
        if part not in _VECTORS and [unguarded(sheet.cells[row, depth + 1])] != header[depth + 2 + len(found) :][:1]:
            raise InputError(
                f"{sheet.place(row, depth + 1)}: the rows of {part} must be for the stages of the columns, in "
                "their order."
            )
        found.extend(numbers if part in _VECTORS else [numbers])
    listed = [{"label": list(map(_typed, label)), **parts} for label, parts in members.items()]
    return content | {
        "stages": header[depth + 2 :],
        "keys": [name or None for name in header[:depth]],
        "members": listed,
    }


def _typed(text: str) -> Any:
    """A label as a number, where that is how the number would have been written."""
    for kind in int, float:
        with contextlib.suppress(ValueError):
            if repr(kind(text)) == text and text[-1].isdigit():
                return kind(text)
    return text


def _require_version(content: dict[str, Any]) -> None:
    if content.get("format") != FORMAT:
        raise InputError(f"this JSON does not have the format {FORMAT!r}, as files from write_matrix do.")
    if content["version"] != VERSION:
        raise InputError(
            f"the format's version is {content['version']!r}, and this matpop reads version {VERSION}; a newer one "
            "may read it."
        )


def _model(content: dict[str, Any], origin: str) -> MatrixModel:
    _require_version(content)
    listed, keys = content["members"], content["keys"]
    if len(content["stages"]) > limits.MOST_STAGES:
        raise InputError(f"there are {len(content['stages']):,} stages, past the limit of {limits.MOST_STAGES:,}.")
    names = {name for member in listed for name in member} - {"label"}
    for name in sorted(names - {*"AUFC", *_VECTORS})[:1]:
        raise InputError(f"{name!r} is not a part of a matrix; the parts are A, U, F and C.")
    arrays = {name: floats([member[name] for member in listed], name) for name in names}
    members = ONE
    if keys:
        index = pd.MultiIndex.from_tuples([tuple(member["label"]) for member in listed], names=keys)
        index = index if len(keys) > 1 else index.get_level_values(0)
        members = Members(index, False, keys != [None] or not index.equals(pd.RangeIndex(len(index))))
    model = model_of(
        {name: each for name, each in arrays.items() if name not in _VECTORS}, content["stages"], content["step"]
    )
    if model._members.count != members.count:
        raise InputError(f"there are {len(listed)} members, and no keys to tell them apart.")
    model = model._replace(
        _members=members,
        _first_age=number(content["first_age"], "first_age", low=0, high=1),
        _notes=(f"Matrix: {origin}, as write_matrix saved it.",),
    )
    return _structured(model, content["classified_by"], arrays)


def _structured(model: MatrixModel, kind: str, arrays: dict[str, FloatArray]) -> MatrixModel:
    """The model with its O(n) structure again, unless its entries have been edited out of that."""
    if not model.is_split or "A" in arrays or kind == "stage":
        return model
    survival, shape = model._parts.U, (model._members.count, len(model.stages))
    chain: Any = leslie_form(model) if kind == "age" else None
    if kind == "years left" and all(
        name in arrays and arrays[name].shape == shape and (arrays[name] >= 0).all() for name in _VECTORS
    ):
        newborn, gamma = (np.asfortranarray(arrays[name]) for name in _VECTORS)
        chain = YearsLeftChain(
            newborn, gamma, survival[:, -1, -1].clip(0, 1), np.log(np.maximum(model._operator.growth, 1e-300))
        )
    fits = chain is not None and all(np.array_equal(*pair) for pair in zip(chain.parts(), model._parts, strict=True))
    return model._replace(_operator=chain) if fits else model
