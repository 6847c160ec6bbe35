"""Averaging models, and merging their stages."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet, shares
from matpop._base.checks import Rows
from matpop._base.members import ONE
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.combining import stack_models
from matpop.models.inputs import stage_names
from matpop.models.matrix_model import MatrixModel
from matpop.models.published import Published
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import Parts


def mean_model(models: Any, weights: ArrayLike | None = None) -> MatrixModel:
    """The model whose entries are the means of these models', part by part if all are split.

    Parameters
    ----------
    models
        A stack, a list or a collection, with the same stages and step.
    weights
        One for each model, on any scale; equal by default.

    Examples
    --------
    >>> mp.mean_model([mp.MatrixModel([[1]]), mp.MatrixModel([[2]])], weights=[3, 1]).lambda_
    1.25
    """
    stack = stack_models(models)
    given = (
        np.ones((1, len(stack)))
        if weights is None
        else Rows.of(weights, "weights").sized(len(stack), "the models").non_negative().values
    )
    if len(given) > 1 or not given.any():
        raise InputError("weights must be one list, with some weight above 0.")
    share, operator = shares(given), stack._operator
    if isinstance(operator, LeslieChain):
        return stack._replace(
            _operator=LeslieChain(np.minimum(share @ operator.survival, 1.0), share @ operator.fecundity), _members=ONE
        )
    return _mapped(stack, lambda matrices: np.tensordot(share, matrices, axes=1))._replace(_members=ONE)


def _mapped(model: MatrixModel, function: Any) -> MatrixModel:
    parts = Parts(*map(function, model._parts)) if model.is_split else None
    kind = Published if isinstance(model._operator, Published) else Dense
    return model._replace(_operator=kind(function(model._operator.matrix()), parts), _notes=())


@quiet
def merge_stages(model: MatrixModel, groups: Mapping[str, Stages] | Iterable[Stages]) -> MatrixModel:
    """A smaller model with the same λ, and the same stable structure summed over each group.

    A group's rates are its stages', weighted by the stable structure (Hooley 2000; Salguero-Gómez & Plotkin
    2010). Reproductive value, generation time and transients are not kept.

    Parameters
    ----------
    groups
        A dict from each new stage's name to the stages in it, or a list of such groups. Other stages stay
        as they are, and each group takes the place of its first stage.

    Examples
    --------
    >>> merged = mp.merge_stages(mp.datasets.teasel(), {"seed": [0, 1], "rosette": [2, 3, 4]})
    >>> merged.stages, round(merged.lambda_, 4)
    (('seed', 'rosette', 'flowering'), 2.3339)
    """
    require_type(model, MatrixModel, "model")
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise InputError("groups must be a dict from each new name to its stages, or a list of lists of stages.")
    named = groups.items() if isinstance(groups, Mapping) else [(None, group) for group in groups]
    masks = [(name, stage_mask(model, stages)) for name, stages in named]
    times = sum((mask for _, mask in masks), np.zeros(len(model.stages), dtype=int))
    if times.max() > 1:
        raise InputError(f"The stage {model.stages[times.argmax()]!r} is in two groups.")
    masks += [(None, stage_mask(model, model.stages[stage])) for stage in np.flatnonzero(times == 0)]
    masks.sort(key=lambda entry: int(entry[1].argmax()))
    names = [name or " + ".join(np.array(model.stages, dtype=object)[mask]) for name, mask in masks]

    w = model._operator.vectors[0]
    for cause, mask in w.causes.items():
        raise InputError(
            f"Stages are merged by the stable structure, and there is none{model._members.among(mask)}: {cause}."
        )
    summing: FloatArray = np.array([mask for _, mask in masks], dtype=float)
    weights = w.values[:, None, :] * summing
    # A group that the stable population never enters has no weights, and takes the plain mean.
    spreading = shares(np.where(weights.sum(axis=2, keepdims=True) > 0, weights, summing)).mT
    merged = _mapped(model, lambda matrices: summing @ matrices @ spreading)._replace(
        _stages=stage_names(names, len(names))
    )
    for row in np.flatnonzero(merged._operator.growth > model._operator.growth * (1 + 1e-9))[:1]:
        raise InputError(
            f"These groups would change λ{model._members.where(int(row))}: they join stages that the stable "
            "population never enters into a loop of their own. Keep those stages apart."
        )
    return merged
