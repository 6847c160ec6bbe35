"""Putting models side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from matpop._base.members import Label, Members, listing
from matpop._base.stacks import opened, record_of
from matpop.errors import InputError
from matpop.models.description import Description
from matpop.models.inputs import stage_names
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.numerics.chain import Chain
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Operator, Parts

__all__ = ["Alike", "in_stages_of", "joined", "stacked"]

#: Models with the same stages and step: one, a stack, a list, a dict or a collection.
Alike: TypeAlias = MatrixModel | Iterable[MatrixModel] | Mapping[Label, MatrixModel]


def in_stages_of(model: ModelRecord, other: ModelRecord, name: str) -> ModelRecord:
    """``other``, checked to have the step and the stages of ``model``, and with them in that order."""
    model.description.require_like(other.description, name)
    if other.stages == model.stages:
        return other
    plain = [_without_widths(each.description) for each in (model, other)]
    if plain[0] == plain[1] and "stage" not in (model.description.classified_by, other.description.classified_by):
        return other
    if set(other.stages) != set(model.stages):
        if stage_names(None, len(model.stages)) in (model.stages, other.stages) or plain[0] == plain[1]:
            return other
        raise InputError(
            f"The {name} has other stages ({listing(other.stages)}) than the first model ({listing(model.stages)})."
        )
    order = np.array([other.stages.index(stage) for stage in model.stages])
    reordered = other.mapped(lambda matrices: matrices[:, order[:, None], order])
    patches = tuple(other.description.patches[at] for at in order) if other.description.patches else ()
    return reordered.described(stages=model.stages, classified_by="stage", patches=patches, seasons=None)


def _without_widths(description: Description) -> list[tuple[str, str]]:
    """Each stage's patch, and its name up to any end of an age class."""
    patches = description.patches or ("",) * len(description.stages)
    names = [stage.split("-")[0].rstrip("+") for stage in description.plain_stages]
    return list(zip(patches, names, strict=True))


def joined(models: Sequence[ModelRecord], members: Members) -> ModelRecord:
    """Models of one size and step, one after the other, under the stage names of the first."""
    operators = [model.operator for model in models]
    first = operators[0]
    whole: Operator
    if len(models) == 1:
        whole = first
    elif isinstance(first, Chain) and all(type(each) is type(first) for each in operators):
        columns = zip(*(each.arguments() for each in operators), strict=True)
        whole = type(first)(*(np.asfortranarray(np.concatenate(column)) for column in columns))
    else:
        has_parts = any(each.is_split for each in operators)
        parts = Parts(*map(np.concatenate, zip(*(model.parts for model in models), strict=True))) if has_parts else None
        whole = Dense(np.concatenate([each.matrix() for each in operators]), parts)
    return ModelRecord(members, whole, Description.joined([model.description for model in models]))


def stacked(models: Alike) -> ModelRecord:
    """:func:`stack_models`, as a record."""
    if isinstance(models, MatrixModel):
        return record_of(models) if models.is_stack else stacked([models])
    given = list(models.values() if isinstance(models, Mapping) else models) if isinstance(models, Iterable) else []
    if not given:
        raise InputError("Give a MatrixModel, or a list of one or more.")
    records = [opened(model, MatrixModel, f"The model at position {at}") for at, model in enumerate(given)]
    for record in records:
        record.require_single("Each place in a list of models")
    ordered = [in_stages_of(records[0], record, f"model at position {at}") for at, record in enumerate(records)]
    return joined(ordered, Members.of(len(given), False, list(models) if isinstance(models, Mapping) else None))


def stack_models(models: Alike) -> MatrixModel:
    """One stack from a list of models with the same stages, or from a dict, whose keys become the labels.

    Examples
    --------
    >>> mp.stack_models({"wet": mp.MatrixModel([[1.2]]), "dry": mp.MatrixModel([[0.7]])}).loc["dry"].lambda_
    0.7
    """
    return public(stacked(models))
