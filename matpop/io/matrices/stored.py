"""matpop's own files of models, which read back exactly: CSV or JSON.

Version 2 adds the unit of time, each stage's patch, and facts about each member beside its parts. A model that needs
none of these is written as version 1, which every release reads.
"""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice, floats, number
from matpop._base.files import PathLike, check_suffix, write_text
from matpop._base.members import ONE, Members
from matpop._base.stacks import opened
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.io.matrices.layout import unguarded
from matpop.io.matrices.parts import model_of
from matpop.io.tables import Document, Sheet, limits
from matpop.io.tables.delimited import split_text
from matpop.io.tables.numerals import cell_text
from matpop.io.writing import csv_text, json_text, plain
from matpop.models import MatrixModel
from matpop.models.births import leslie_form
from matpop.models.description import NOT_SPLIT
from matpop.models.matrix_model import public
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts
from matpop.numerics.years_left_chain import YearsLeftChain

FORMAT, VERSIONS = "matpop matrix", (1, 2)
# A years-left model's fertility is the outer product of these two, which cannot be had back from it exactly.
_VECTORS = ("newborn", "gamma")
# What a member may have beside its matrices, each one number.
_FACTS = ("first_age", "counted_share", "flow", "unknown_step", "seasonal")


def write_matrix(model: MatrixModel, path: PathLike) -> None:
    """Save a model or a stack as ``.csv`` or ``.json``, atomically, so that :func:`read_matrix` gives it back exactly.

    The entries, the split into U, F and C, the stage names, the step and its unit, the census, the flaws, the
    patches and the labels are all kept. In CSV, a name that a spreadsheet would take for a formula has an apostrophe
    before it. A published model with a missing or negative entry is refused.
    """
    record, suffix = opened(model, MatrixModel, "model"), check_suffix(path, (".csv", ".json"))
    if len(record.stages) > limits.MOST_STAGES:
        raise InputError(
            f"The model has {len(record.stages):,} stages, past the limit of {limits.MOST_STAGES:,} for a matrix in "
            "a file."
        )
    _require_sound_entries(record)
    content = _content(record)
    text = json_text(content, rows_on_one_line=True) if suffix == ".json" else csv_text(_cells(content))
    limits.check_bytes(len(text), f"{Path(path).name}, if it were written,")
    write_text(path, text)


def _require_sound_entries(model: ModelRecord) -> None:
    """Refuse what could not be read back."""
    if not isinstance(model.operator, Dense):
        return
    for name, values in {"A": model.operator.matrix(), **_arrays(model)}.items():
        is_flawed = ~(values >= 0) if name == "A" else values < 0
        for member, row, column in np.argwhere(is_flawed)[:1]:
            value = "missing" if np.isnan(values[member, row, column]) else f"{values[member, row, column]:g}"
            raise InputError(
                f"The model cannot be written{model.members.where(int(member))}: the entry of {name} from "
                f"{model.stages[column]!r} to {model.stages[row]!r} is {value}, and a matrix file holds only numbers "
                "of 0 or more. Correct it in a new MatrixModel, or leave out the rows of a collection that have "
                "missing_entries or negative_entries."
            )


def _content(model: ModelRecord) -> dict[str, Any]:
    """What the JSON form holds."""
    description, index = model.description, model.members.index
    first_age, arrays = float(description.first_age[0]), _arrays(model)
    facts = description.facts() | {
        "first_age": np.where(description.first_age == first_age, np.nan, description.first_age)
    }
    keys = [None if name is None else str(name) for name in index.names] if model.is_stack else []
    labels = [plain(label if index.nlevels > 1 else [label]) for label in index] if keys else [[]]
    members = [
        {"label": label} | {name: each[row] for name, each in (arrays | facts).items() if not np.isnan(each[row]).all()}
        for row, label in enumerate(labels)
    ]
    settings = {"step": model.step, "classified_by": description.classified_by, "first_age": first_age}
    unit = {} if description.unit is None else {"time_unit": description.unit}
    patches = {"patches": description.patches} if description.patches else {}
    is_plain = isinstance(model.operator, Dense) == (description.classified_by == "stage") and not unit | patches
    is_plain &= all(member.keys() == members[0].keys() - set(_FACTS) for member in members)
    head = {"format": FORMAT, "version": 1 if is_plain else 2}
    return head | settings | unit | patches | {"stages": model.stages, "keys": keys, "members": members}


def _arrays(model: ModelRecord) -> dict[str, FloatArray]:
    """The fewest arrays that give the model back; NaN for a member that lacks one."""
    operator = model.operator
    arrays: dict[str, FloatArray] = model.parts._asdict() if operator.is_split else {}
    for name, part in arrays.items() if not model.is_split else ():
        arrays[name] = np.where(model.description.has(NOT_SPLIT)[:, None, None], np.nan, part)
    if not operator.is_sum_of_parts:
        arrays["A"] = operator.matrix()
    if "C" in arrays and not np.nan_to_num(arrays["C"]).any():
        del arrays["C"]
    if isinstance(operator, YearsLeftChain):
        arrays |= dict(zip(_VECTORS, (operator.newborn, operator.fecundity), strict=True))
    return arrays


def _cells(content: dict[str, Any]) -> Iterator[Sequence[Any]]:
    """The rows of the CSV form."""
    stages, keys = content["stages"], content["keys"]
    yield FORMAT, content["version"]
    yield from (
        (name, content[name]) for name in ("step", "classified_by", "first_age", "time_unit") if name in content
    )
    if "patches" in content:
        yield "patches", *content["patches"]
    yield "keys", len(keys)
    yield [*keys, "part", "to", *stages]
    for member in content["members"]:
        for name in [name for name in member if name != "label"]:
            targets = [""] if name in (*_VECTORS, *_FACTS) else stages
            for target, values in zip(targets, np.atleast_2d(member[name]).tolist(), strict=True):
                yield [*member["label"], name, target, *values]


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
        if name == "patches":
            content[name] = [unguarded(cell) for cell in sheet.cells[row, 1:]]
            continue
        is_text = name in ("classified_by", "time_unit")
        content[name] = unguarded(text) if is_text else float(sheet.numbers(np.array([row]), 1)[0])
        if name == "keys":
            break
    depth, (top, *body) = int(content["keys"]), rows
    width = max(at for at, text in enumerate(sheet.texts(body[0])) if text) + 1
    header = [unguarded(cell) for cell in sheet.cells[top, :width]]
    values = np.column_stack([sheet.numbers(np.array(body), column) for column in range(depth + 2, width)])
    members: dict[tuple[str, ...], dict[str, Any]] = {}
    for row, numbers in zip(body, values, strict=True):
        label, part = tuple(map(unguarded, sheet.cells[row, :depth])), cell_text(sheet.cells[row, depth])
        if part in _FACTS:
            members.setdefault(label, {})[part] = numbers[0]
            continue
        found = members.setdefault(label, {}).setdefault(part, [])
        if part not in _VECTORS and [unguarded(sheet.cells[row, depth + 1])] != header[depth + 2 + len(found) :][:1]:
            raise InputError(
                f"{sheet.place(row, depth + 1)}: the rows of {part} must be for the stages of the columns, in "
                "their order."
            )
        found.extend(numbers if part in _VECTORS else [numbers])
    listed = [{"label": list(map(_typed, label)), **parts} for label, parts in members.items()]
    if "patches" in content:
        content["patches"] = content["patches"][: width - depth - 2]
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
    if content["version"] not in VERSIONS:
        raise InputError(
            f"the format's version is {content['version']!r}, and this matpop reads versions 1 and 2; a newer one "
            "may read it."
        )


def _model(content: dict[str, Any], origin: str) -> MatrixModel:
    _require_version(content)
    listed, keys = content["members"], content["keys"]
    if len(content["stages"]) > limits.MOST_STAGES:
        raise InputError(f"there are {len(content['stages']):,} stages, past the limit of {limits.MOST_STAGES:,}.")
    names = {name for member in listed for name in member} - {"label", *_FACTS}
    for name in sorted(names - {*"AUFC", *_VECTORS})[:1]:
        raise InputError(f"{name!r} is not a part of a matrix; the parts are A, U, F and C.")
    # In a stack of both kinds, a member with A alone passes the checks of its parts as if it were all births.
    is_whole = np.array([content["version"] > 1 and "U" in names and not member.keys() & {*"UFC"} for member in listed])
    for member in compress(listed, is_whole):
        member.update(dict.fromkeys("UC", 0 * floats(member["A"], "A")), F=member["A"])
    arrays = {name: floats([member[name] for member in listed], name) for name in names}
    members = ONE
    if keys:
        index: pd.Index = pd.MultiIndex.from_tuples([tuple(member["label"]) for member in listed], names=keys)
        index = index if len(keys) > 1 else index.get_level_values(0)
        members = Members(index, False, keys != [None] or not index.equals(pd.RangeIndex(len(index))))
    model = model_of(
        {name: each for name, each in arrays.items() if name not in _VECTORS}, content["stages"], content["step"]
    )
    if model.members.count != members.count:
        raise InputError(f"there are {len(listed)} members, and no keys to tell them apart.")
    if is_whole.any():
        parts = Parts(*(np.where(is_whole[:, None, None], np.nan, part) for part in model.parts))
        model = model.with_operator(Dense(model.operator.matrix(), parts))
    first_ages = np.full(members.count, number(content["first_age"], "first_age", low=0, high=1))
    facts = {name: floats([member.get(name) for member in listed], name) for name in _FACTS}
    description = model.description.replace(first_age=first_ages, unit=checked_unit(content.get("time_unit")))
    description = description.replace(patches=_patches(content))
    notes = (f"Matrix: {origin}, as write_matrix saved it.",)
    model = model.replace(members=members, description=description.with_facts(facts), notes=notes)
    kind = choice(content["classified_by"], "classified_by", ("age", "years left", "stage"))
    structured = _structured(model, kind, arrays)
    # Version 1 had no model by age or by years left in another form, so that one has been edited into stages.
    keeps_kind = content["version"] > 1 or structured is not model
    return public(structured.described(classified_by=kind) if keeps_kind else model)


def _patches(content: dict[str, Any]) -> tuple[str, ...]:
    patches = content.get("patches", [])
    are_names = isinstance(patches, list) and all(isinstance(patch, str) and patch for patch in patches)
    if not are_names or len(patches) not in (0, len(content["stages"])):
        raise InputError(f"patches must name the patch of each of the {len(content['stages'])} stages.")
    return tuple(patches)


def _structured(model: ModelRecord, kind: str, arrays: dict[str, FloatArray]) -> ModelRecord:
    """The model with its O(n) structure again, where its entries have that."""
    if not model.is_split or "A" in arrays or kind == "stage":
        return model
    survival, shape = model.parts.U, (model.members.count, len(model.stages))
    chain: Any = leslie_form(model) if kind == "age" else None
    if kind == "years left" and all(
        name in arrays and arrays[name].shape == shape and (arrays[name] >= 0).all() for name in _VECTORS
    ):
        newborn, gamma = (np.asfortranarray(arrays[name]) for name in _VECTORS)
        chain = YearsLeftChain(
            newborn, gamma, survival[:, -1, -1].clip(0, 1), np.log(np.maximum(model.operator.growth, 1e-300))
        )
    fits = chain is not None and all(np.array_equal(*pair) for pair in zip(chain.parts(), model.parts, strict=True))
    return model.replace(operator=chain) if fits else model
