"""What is believed before a census, as the counts of some imagined individuals."""

import numbers
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats
from matpop.errors import InputError
from matpop.models.inputs import SURVIVAL_SLACK, stage_names
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.record import ModelRecord

__all__ = ["Belief"]

#: A number of individuals with every fate alike; a table of fates like ``counts``; or a split model.
Belief: TypeAlias = float | ArrayLike | MatrixModel


class Prior(NamedTuple):
    #: ``(stages + 1, stages)``, with the dead last.
    fates: FloatArray
    #: F and C, as the offspring of the ``breeders`` of each stage.
    births: FloatArray
    breeders: FloatArray


def prior_of(belief: Belief | None, weight: ArrayLike, stages: tuple[str, ...]) -> Prior:
    size = len(stages)
    weights = by_stage(weight, "prior_weight", stages)
    if isinstance(belief, MatrixModel):
        model = _in_order(single(belief, "A prior"), stages)
        return Prior(fates_of(model, "The prior") * weights, np.array(model.parts[1:])[:, 0] * weights, weights)
    if belief is None or isinstance(belief, numbers.Real):
        fates = np.full((size + 1, size), float(belief or 0) / (size + 1))
    else:
        if isinstance(belief, pd.DataFrame) and set(belief.columns) == set(stages) <= set(belief.index):
            belief = belief.loc[[*stages, *belief.index.drop(list(stages))], list(stages)]
        fates = floats(belief, "prior")
    if fates.shape != (size + 1, size) or not (np.isfinite(fates) & (fates >= 0)).all():
        raise InputError(
            f"prior must be a number of individuals, a model with U and F, or {size + 1} rows of {size} counts of 0 or "
            "more, with the dead in the last row."
        )
    return Prior(fates * weights, np.zeros((2, size, size)), np.zeros(size))


def by_stage(given: object, name: str, stages: tuple[str, ...]) -> FloatArray:
    """One number for all stages, a list, or a dict or a Series by their names."""
    if isinstance(given, dict | pd.Series) and set(given.keys()) == set(stages):
        given = [given[stage] for stage in stages]
    values = np.full(1, np.nan) if isinstance(given, dict) else floats(given, name)
    if values.shape not in ((), (len(stages),)) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be a number of 0 or more, or one for each of the stages ({', '.join(stages)}).")
    return np.broadcast_to(values, len(stages)).astype(float)


def fates_of(model: ModelRecord, subject: str) -> FloatArray:
    """U, with the chance of dying below it."""
    model.require_split(f"{subject}'s survival")
    model.require_sum_of_parts(subject)
    survival = model.parts.U[0]
    for stage in np.flatnonzero(survival.sum(axis=0) > 1 + SURVIVAL_SLACK)[:1]:
        raise InputError(
            f"{subject} has a survival of {survival[:, stage].sum():g} in stage {model.stages[stage]!r}, which no "
            "counts could give."
        )
    return np.vstack([survival, np.maximum(1 - survival.sum(axis=0), 0.0)])


def _in_order(model: ModelRecord, stages: tuple[str, ...]) -> ModelRecord:
    if model.stages in (stages, stage_names(None, len(stages))):
        return model
    if set(model.stages) != set(stages):
        raise InputError(f"The prior has the stages {', '.join(model.stages)}, and the census {', '.join(stages)}.")
    order = np.array([model.stages.index(stage) for stage in stages])
    return model.mapped(lambda matrices: matrices[:, order[:, None], order]).described(stages=stages)
