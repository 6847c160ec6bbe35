"""Putting models side by side."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from matpop._base.members import Members, listing
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.inputs import stage_names
from matpop.models.matrix_model import MatrixModel
from matpop.models.published import Published
from matpop.numerics.chain import Chain
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Operator, Parts


def in_stages_of(model: MatrixModel, other: MatrixModel, name: str) -> MatrixModel:
    """``other``, checked to have the step and the stages of ``model``, and with them in that order."""
    size = len(model.stages)
    if len(other.stages) != size or not np.isclose(other.step, model.step, rtol=1e-9, atol=0):
        raise InputError(
            f"The {name} has {len(other.stages)} stages and a step of {other.step:g}, where the first model has "
            f"{size} and {model.step:g}. They must be the same."
        )
    if {model.classified_by, other.classified_by} == {"age", "years left"}:
        raise InputError(
            f"The {name} is classified by {other.classified_by} and the first model by {model.classified_by}, so "
            "their classes differ."
        )
    if other.stages == model.stages:
        return other
    plain = [[stage.split("-")[0].rstrip("+") for stage in each.stages] for each in (model, other)]
    if plain[0] == plain[1] and "stage" not in (model.classified_by, other.classified_by):
        return other
    if set(other.stages) != set(model.stages):
        if stage_names(None, size) in (model.stages, other.stages) or plain[0] == plain[1]:
            return other
        raise InputError(
            f"The {name} has other stages ({listing(other.stages)}) than the first model ({listing(model.stages)})."
        )
    order = np.array([other.stages.index(stage) for stage in model.stages])
    entries = slice(None), order[:, None], order
    parts = Parts(*(part[entries] for part in other._parts)) if other.is_split else None
    return other._replace(_operator=Dense(other._operator.matrix()[entries], parts), _stages=model.stages)


def stack_models(models: Iterable[MatrixModel] | Mapping[Hashable, MatrixModel]) -> MatrixModel:
    """One stack from a list of models with the same stages, or from a dict, whose keys become the labels.

    Examples
    --------
    >>> mp.stack_models({"wet": mp.MatrixModel([[1.2]]), "dry": mp.MatrixModel([[0.7]])}).loc["dry"].lambda_
    0.7
    """
    if isinstance(models, MatrixModel):
        return models if models.is_stack else stack_models([models])
    if not isinstance(models, Iterable) or not (
        given := list(models.values() if isinstance(models, Mapping) else models)
    ):
        raise InputError("Give a MatrixModel, or a list of one or more.")
    for at, model in enumerate(given):
        require_type(model, MatrixModel, f"The model at position {at}")
        model._require_single("Each place in a list of models")
    operators = [in_stages_of(given[0], model, f"model at position {at}")._operator for at, model in enumerate(given)]
    first = operators[0]
    joined: Operator
    if isinstance(first, Chain) and all(type(each) is type(first) for each in operators):
        columns = zip(*(each._arguments() for each in operators), strict=True)
        joined = type(first)(*(np.asfortranarray(np.concatenate(column)) for column in columns))
    else:
        split = all(each.is_split for each in operators)
        parts = Parts(*map(np.concatenate, zip(*(each.parts() for each in operators), strict=True))) if split else None
        joined = (Published if any(isinstance(each, Published) for each in operators) else Dense)(
            np.concatenate([each.matrix() for each in operators]), parts
        )
    members = Members.of(len(given), False, list(models) if isinstance(models, Mapping) else None)
    return given[0]._replace(_operator=joined, _members=members, _notes=())
