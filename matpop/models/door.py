"""The one way in to every quantity of a model.

A quantity is a function of one plain stack, a :class:`ModelRecord` with no gaps in its entries. :func:`evaluate`
runs it on whatever the user gave, and :class:`Answers` hands the results back with their labels and one warning.
"""

import numbers
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import IntArray, quiet
from matpop._base.members import Members, listing, match
from matpop._base.problems import Computed
from matpop._base.progress import reporting
from matpop._base.stacks import record_of
from matpop.errors import InputError
from matpop.models.answers import Answers
from matpop.models.batches import Batches, Results
from matpop.models.births import AS_LESLIE, has_leslie_form
from matpop.models.collection import Models, batches_in
from matpop.models.combining import joined
from matpop.models.description import MISSING, NOT_SPLIT
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.schedules import Population

__all__ = ["Given", "alone", "evaluate"]

# From so many stages, a quantity can take seconds in steps that are each too short to show progress.
_LARGE = 500


class Given(NamedTuple):
    """An argument by stage, such as counts. It may be the same for all models, or differ among them."""

    value: Any
    #: From a stack and the value: the stack for the members that they share, and the value as the quantity takes it.
    fit: Callable[[ModelRecord, Any], tuple[ModelRecord, Any]]


@quiet
def evaluate(models: Models, quantity: Callable[..., Computed | Results], given: Given | None = None) -> Answers:
    """Run ``quantity(stack)``, or ``quantity(stack, fitted value)``, for every model."""

    def run(model: ModelRecord, value: Any) -> tuple[ModelRecord, Results]:
        model, *arguments = (model.workable,) if given is None else given.fit(model.workable, value)
        with reporting("Analysing a large model") if len(model.stages) >= _LARGE else nullcontext():
            found = quantity(model, *arguments)
        missing = model.description.among(MISSING)
        results = {"value": found} if isinstance(found, Computed) else found
        return model, _with_advice({name: result.barring(missing) for name, result in results.items()}, model)

    value = None if given is None else given.value
    if isinstance(models, MatrixModel):
        record = record_of(models)
        if given is not None and (each := _by_label(value, record.members, [record.stages])):
            return evaluate(models, quantity, Given(each, partial(_fit_each, given)))
        model, results = run(record, value)
        return Answers(model.members, results, [(slice(None), model.description)], [model.stages])
    batches = batches_in(models)
    if not batches.batches:
        # An empty table still needs its columns. [1, 1] serves as counts, as weights and as positions.
        example = run(record_of(MatrixModel(np.ones((2, 2)))), None if value is None else [1, 1])[1]
        return batches.answering({name: result.take(slice(0)) for name, result in example.items()})
    each = _for_each_model(value, batches)
    if each is None:
        return batches.answers(lambda model, _: run(model, value)[1])
    return batches.answers(lambda model, rows: run(model, _of_rows(each, rows, model))[1])


def _with_advice(results: Results, model: ModelRecord) -> Results:
    """A matrix that only lacks the word on its births is told how to give it."""
    unsplit = {name: result for name, result in results.items() if NOT_SPLIT in result.causes}
    if not unsplit:
        return results
    is_leslie = has_leslie_form(model)
    advised = {name: each.noting(each.causes[NOT_SPLIT] & is_leslie, AS_LESLIE) for name, each in unsplit.items()}
    return {**results, **advised}


def alone(models: Models) -> list[ModelRecord]:
    """The record of a model or a stack, for a check that refuses it; in a collection, the flaw is a cause instead."""
    return [record_of(models)] if isinstance(models, MatrixModel) else []


def _for_each_model(value: Any, batches: Batches) -> list[Any] | None:
    """One value for each model, if that is what was given: a table, a list of lists, or a dict by label."""
    members = batches.members
    if isinstance(value, Mapping):
        return _by_label(value, members, batches.stages)
    rows: list[Any]
    if isinstance(value, Population) and value.is_stack:
        rows, own = list(value), record_of(value).members
    elif isinstance(value, pd.DataFrame):
        is_labelled = not value.index.equals(pd.RangeIndex(len(value)))
        rows, own = [row for _, row in value.iterrows()], Members(value.index, False, is_labelled)
    elif isinstance(value, list | tuple | np.ndarray) and np.iterable(value) and any(map(_is_several, value)):
        rows, own = list(value), Members.of(len(value), False)
    else:
        return None
    shared, (_, chosen) = match({"collection": members, "argument": own})
    if not shared.index.equals(members.index) and members.labelled:
        raise InputError(f"There are no values for {listing(members.index.difference(shared.index))}.")
    return rows if chosen is None else [rows[at] for at in chosen]


def _by_label(value: Any, members: Members, stages: list[tuple[str, ...]]) -> list[Any] | None:
    """A dict's values in the order of the models, if its keys are their labels and not their stages."""
    if not isinstance(value, Mapping) or members.single or not members.labelled:
        return None
    absent = [label for label in members.index if label not in value]
    are_numbers = all(isinstance(each, numbers.Real) for each in value.values())
    are_stages = all(isinstance(key, int) for key in value) or any(set(value) <= set(each) for each in stages)
    if len(absent) == members.count or (are_numbers and are_stages):
        return None
    if absent:
        raise InputError(f"There are no values for {listing(absent)}.")
    return [value[label] for label in members.index]


def _fit_each(given: Given, model: ModelRecord, values: list[Any]) -> tuple[ModelRecord, Any]:
    fitted = [given.fit(model.member(row), value) for row, value in enumerate(values)]
    return joined([each for each, _ in fitted], model.members), np.vstack([value for _, value in fitted])


def _is_several(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray | pd.Series | Mapping | Population)


def _of_rows(each: list[Any], rows: IntArray, model: ModelRecord) -> Any:
    """The values of some models, as a stack takes them. Only plain lists can be put below one another."""
    values = [each[row] for row in rows]
    if not model.is_stack:
        return values[0]
    if not all(isinstance(value, list | tuple | np.ndarray) for value in values):
        raise InputError("These values are for one model at a time.")
    return values
