"""An entry of the matrix, or a change to several, as users give them."""

import numbers
from collections.abc import Mapping, Sized
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats, number
from matpop.errors import InputError
from matpop.models.collection import Models
from matpop.models.counts import by_stage
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_position

__all__ = ["EntryChange", "is_entry"]

#: ``(to, from)``, as in ``A[to, from]``. Each is a stage's name or its position.
Entry: TypeAlias = tuple[str | int, str | int]
#: One entry, a weight for each of several, the vectors ``{"d": ..., "e": ...}``, or a whole matrix.
EntryChange: TypeAlias = (
    Entry
    | Mapping[Entry, float]
    | Mapping[tuple[str, str], float]
    | Mapping[tuple[int, int], float]
    | Mapping[str, ArrayLike | Mapping[str, float]]
    | ArrayLike
)

_FORMS = (
    "Give one entry as the tuple (to, from), several as {(to, from): weight}, two vectors as {'d': ..., 'e': ...}, "
    "or a matrix as a list of rows."
)


def is_entry(value: object) -> bool:
    if not (isinstance(value, tuple) and len(value) == 2):
        return False
    return all(isinstance(stage, str | numbers.Integral) and not isinstance(stage, bool) for stage in value)


def has_no_models(models: Models) -> bool:
    """Whether there are no stages for an entry to be found among."""
    return not isinstance(models, MatrixModel) and isinstance(models, Sized) and len(models) == 0


def entry_position(model: ModelRecord, entry: Entry) -> tuple[int, int]:
    return stage_position(model, entry[0]), stage_position(model, entry[1])


def change_matrix(model: ModelRecord, change: Any) -> FloatArray:
    """The ``(n, n)`` matrix that is added to A for a size of 1."""
    if is_entry(change):
        change = {change: 1.0}
    if not isinstance(change, Mapping):
        matrix = _whole(model, change)
    elif set(change) == {"d", "e"}:
        matrix = np.outer(_vector(model, change["d"], "d"), _vector(model, change["e"], "e"))
    else:
        matrix = _of_entries(model, change)
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        entry = model.stages[row], model.stages[column]
        raise InputError(f"change must be finite, and it is {matrix[row, column]} in the entry {entry}.")
    if not matrix.any():
        raise InputError("change is 0 in every entry; give at least one a weight.")
    return matrix


def _of_entries(model: ModelRecord, weights: Mapping[Any, Any]) -> FloatArray:
    matrix = np.zeros((len(model.stages),) * 2)
    named: dict[tuple[int, int], Entry] = {}
    for entry, weight in weights.items():
        if not is_entry(entry):
            raise InputError(f"change has the key {entry!r}, which is not an entry. {_FORMS}")
        position = entry_position(model, entry)
        if position in named:
            raise InputError(f"change has one entry twice, as {named[position]} and {entry}; give it once.")
        named[position] = entry
        matrix[position] = number(weight, f"The weight of {entry}")
    return matrix


def _vector(model: ModelRecord, values: Any, name: str) -> FloatArray:
    rows = by_stage(model, values, name).values
    if len(rows) != 1:
        raise InputError(f"{name} must be one vector, with a number for each stage, and it has {len(rows)} rows.")
    return np.asarray(rows[0])


def _whole(model: ModelRecord, change: Any) -> FloatArray:
    size = len(model.stages)
    is_flat_list = isinstance(change, list) and not any(
        isinstance(row, Sized) and not isinstance(row, str) for row in change
    )
    # A tuple of two vectors could be d and e, or the rows of a matrix.
    if isinstance(change, tuple | str) or is_flat_list:
        raise InputError(f"change is {change!r}, which is neither an entry nor a matrix. {_FORMS}")
    if isinstance(change, pd.DataFrame):
        by_entry = {(to, source): value for to, row in change.iterrows() for source, value in row.items()}
        return _of_entries(model, by_entry)
    matrix = floats(change, "change")
    if matrix.shape != (size, size):
        raise InputError(f"change has the shape {matrix.shape}, and the model has {size} stages. {_FORMS}")
    return matrix
