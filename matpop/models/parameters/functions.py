"""Models that a user's function builds."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import floats, suggestion
from matpop._base.members import Members, listing
from matpop._base.progress import progress
from matpop._base.stacks import record_of
from matpop._base.stackwise import stackwise
from matpop.errors import InputError, held_warnings
from matpop.models.combining import joined
from matpop.models.description import Description
from matpop.models.inputs import in_order, stage_names
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.parameters.recipes import Built, assembled

_FORMS = "a square matrix, a dict such as {'U': ..., 'F': ...}, or a MatrixModel"
_KEEP_FIXED = "Leave a count, such as an age or a number of stages, out of the parameters, and fix it in the function."
# What a builder or the math module raises for values that are out of range.
_OUT_OF_RANGE = (ValueError, ArithmeticError)


class Function:
    """A recipe. The function is tried at ``means`` to learn what it returns."""

    @quiet
    def __init__(self, function: Callable[..., object], means: dict[str, float]) -> None:
        self._function, self._by_keyword = function, _takes_keywords(function, list(means))
        try:
            with held_warnings():
                example = self._called(means)
        except KeyError as error:
            if self._by_keyword or isinstance(error, InputError):
                raise
            raise InputError(f"The function is given a dict of the parameters, and {error} is none of them.") from None
        except TypeError as error:
            if (cause := self._cause(error, means)) is None:
                raise
            raise InputError(f"The function fails: {error}. {cause}") from error
        self._model = single(example, "A model's function") if isinstance(example, MatrixModel) else None
        self._parts = tuple(example) if isinstance(example, Mapping) else ("A",)
        if self._model is not None:
            return
        if set(self._parts) not in ({"A"}, {"U", "F"}, {"U", "F", "C"}):
            raise InputError(f"The function must return {_FORMS}; its dict has the keys {list(self._parts)}.")
        labelled = [each for each in self._listed(example) if isinstance(each, pd.DataFrame)]
        self._headings = next((each.columns for each in labelled if not isinstance(each.columns, pd.RangeIndex)), None)
        self._shape = self._matrices(example).shape
        if len(self._shape) != 3 or self._shape[1] != self._shape[2] or 0 in self._shape:
            raise InputError(f"The function must return {_FORMS}; its result has the shape {self._shape[1:]}.")
        self._description = Description.of(1, stage_names(self._headings, self._shape[1]), 1.0, None)

    def _cause(self, error: TypeError, means: dict[str, float]) -> str | None:
        """Why the way in which the parameters are passed may have raised this."""
        if "integer" in str(error) and (whole := [name for name, mean in means.items() if mean.is_integer()]):
            return f"Parameters are passed as floats, {listing(whole)} too. {_KEEP_FIXED}"
        if not self._by_keyword and "dict" in str(error):
            return f"Its argument is none of the parameters ({listing(list(means), 8)}), so it is given a dict of them."
        return None

    def _called(self, values: Mapping[str, Any]) -> Any:
        return self._function(**values) if self._by_keyword else self._function(dict(values))

    def _listed(self, result: Any) -> list[Any]:
        return [result[part] for part in self._parts] if isinstance(result, Mapping) else [result]

    def _matrices(self, result: Any) -> FloatArray:
        name = "The function's result"
        if result is None:
            raise InputError(f"The function returns nothing; it must return {_FORMS}.")
        matrices = [np.asarray(in_order(each, name, self._headings)) for each in self._listed(result)]
        if len({each.shape for each in matrices}) > 1:
            shapes = ", ".join(f"{part} has {each.shape}" for part, each in zip(self._parts, matrices, strict=True))
            raise InputError(f"The function's parts must have the same shape, and {shapes}.")
        return floats(matrices, name)

    @quiet
    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        def member(row: int) -> dict[str, float]:
            return {name: float(each[row]) for name, each in values.items()}

        def one(row: int) -> FloatArray:
            try:
                matrices = self._matrices(self._called(member(row)))
            except _OUT_OF_RANGE:
                return np.full(self._shape, np.nan)
            if matrices.shape != self._shape:
                shapes = f"from {self._shape[1:]} to {matrices.shape[1:]}"
                raise InputError(f"The parameters change the shape of the function's matrix, {shapes}. {_KEEP_FIXED}")
            return matrices

        def at_once() -> FloatArray:
            result = self._called({name: each.copy() for name, each in values.items()})
            return np.stack([_with_arrays_as_entries(each, count) for each in self._listed(result)], axis=1)

        with held_warnings():
            if self._model is not None:
                return self._models(member, count)
            found = stackwise(at_once, one, count)
        return assembled({part: found[:, at].copy() for at, part in enumerate(self._parts)}, self._description, {})

    def _models(self, member: Callable[[int], dict[str, float]], count: int) -> Built:
        assert self._model is not None
        models, is_refused, first_reason = [], np.zeros(count, dtype=bool), ""
        for row in progress(range(count), "Building models"):
            try:
                model = record_of(self._called(member(row)))
                self._model.description.require_like(model.description, "function's model")
            except _OUT_OF_RANGE as error:
                model, is_refused[row], first_reason = self._model, True, first_reason or str(error).rstrip(".")
            models.append(model)
        faults = {f"the function refuses the values ({first_reason})": is_refused} if is_refused.any() else {}
        return Built(joined(models, Members.of(count, False)), faults)


def _with_arrays_as_entries(matrix: Any, count: int) -> FloatArray:
    entries = [[np.broadcast_to(np.asarray(entry, dtype=float), count) for entry in row] for row in matrix]
    return np.array(entries).transpose(2, 0, 1)


def _takes_keywords(function: object, names: Sequence[str]) -> bool:
    """Whether the parameters are passed by name; if not, as one dict."""
    if not callable(function):
        raise InputError(f"func must be a function, and it is a {type(function).__name__}.")
    arguments = inspect.signature(function).parameters.values()
    named = [each for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    needed, taken = [each.name for each in named if each.default is each.empty], [each.name for each in named]
    if len(needed) == 1 and not set(taken) & set(names):
        return False
    for name in [name for name in needed if name not in names][:1]:
        raise InputError(f"The function takes {name!r}, which is not among the parameters.{suggestion(name, names)}")
    if not any(each.kind is each.VAR_KEYWORD for each in arguments):
        for name in [name for name in names if name not in taken][:1]:
            raise InputError(f"The function does not use the parameter {name!r}.{suggestion(name, taken)}")
    return True
