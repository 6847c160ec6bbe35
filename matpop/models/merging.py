"""Averaging models, and merging their stages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, quiet, shares
from matpop._base.checks import Rows
from matpop._base.members import ONE, Label, listing
from matpop.errors import InputError, warn
from matpop.models.combining import Alike, stacked
from matpop.models.inputs import stage_names
from matpop.models.matrix_model import MatrixModel, complete, public
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.leslie_chain import LeslieChain

__all__ = ["mean_of"]


def mean_model(models: Alike, weights: ArrayLike | Mapping[Label, float] | None = None) -> MatrixModel:
    """The model whose entries are the means of these models', part by part if all are split.

    Parameters
    ----------
    models
        A stack, a list or a collection, with the same stages and step.
    weights
        One for each model, on any scale, as a list or by label; equal by default.

    Examples
    --------
    >>> mp.mean_model([mp.MatrixModel([[1]]), mp.MatrixModel([[2]])], weights=[3, 1]).lambda_
    1.25
    """
    stack = stacked(models).require_complete()
    if isinstance(weights, Mapping | pd.Series) and stack.members.labelled:
        weights = _in_order(dict(weights), stack.members.index)
    if len(set(stack.description.censuses) - {None}) > 1:
        warn("These models are counted at different times from their births, so their mean mixes different rates.")
    given = (
        np.ones((1, stack.count))
        if weights is None
        else Rows.of(weights, "weights").sized(stack.count, "the models").non_negative().values
    )
    if len(given) > 1 or not given.any():
        raise InputError("weights must be one list, with some weight above 0.")
    return public(mean_of(stack, shares(given)[0]))


def _in_order(weights: dict[Label, float], labels: pd.Index) -> list[float]:
    if set(weights) == set(labels):
        return [weights[label] for label in labels]
    if list(weights) != list(range(len(weights))):
        raise InputError(f"Labelled weights must have the labels of the models ({listing(labels)}).")
    return list(weights.values())


def mean_of(stack: ModelRecord, weights: FloatArray) -> ModelRecord:
    """The mean of a stack's members, by weights that sum to 1."""
    operator, share = stack.operator, weights[None]
    mean = stack.replace(members=ONE, description=stack.description.pooled(weights), notes=())
    if isinstance(operator, LeslieChain):
        return mean.replace(
            operator=LeslieChain(np.minimum(share @ operator.survival, 1.0), share @ operator.fecundity)
        )
    return mean.mapped(lambda matrices: np.tensordot(share, matrices, axes=1))


@quiet
def merge_stages(model: MatrixModel, groups: Mapping[str, Stages] | Iterable[Stages]) -> MatrixModel:
    """A smaller model with the same λ, and the same stable structure summed over each group.

    A group's rates are its stages', weighted by the stable structure (Hooley 2000; Salguero-Gómez & Plotkin
    2010). Reproductive value, generation time and transients are not kept.

    Parameters
    ----------
    groups
        A dict from each new stage's name to the stages in it, or a list of such groups. Other stages stay
        as they are, and each group takes the place of its first stage. Patches are kept unless a group spans two.

    Examples
    --------
    >>> merged = mp.merge_stages(mp.datasets.teasel(), {"seed": [0, 1], "rosette": [2, 3, 4]})
    >>> merged.stages, round(merged.lambda_, 4)
    (('seed', 'rosette', 'flowering'), 2.3339)
    """
    record = complete(model)
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise InputError("groups must be a dict from each new name to its stages, or a list of lists of stages.")
    named = groups.items() if isinstance(groups, Mapping) else [(None, group) for group in groups]
    masks = [(name, stage_mask(record, stages)) for name, stages in named]
    times = sum((mask for _, mask in masks), np.zeros(len(record.stages), dtype=int))
    if times.max() > 1:
        raise InputError(f"The stage {record.stages[times.argmax()]!r} is in two groups.")
    masks += [(None, stage_mask(record, record.stages[stage])) for stage in np.flatnonzero(times == 0)]
    masks.sort(key=lambda entry: int(entry[1].argmax()))
    names = [name or " + ".join(np.array(record.stages, dtype=object)[mask]) for name, mask in masks]

    w = record.operator.vectors[0]
    for cause, mask in w.causes.items():
        raise InputError(
            f"Stages are merged by the stable structure, and there is none{record.members.among(mask)}: {cause}."
        )
    summing: FloatArray = np.array([mask for _, mask in masks], dtype=float)
    weights = w.values[:, None, :] * summing
    # A group that the stable population never enters has no weights, and takes the plain mean.
    spreading = shares(np.where(weights.sum(axis=2, keepdims=True) > 0, weights, summing)).mT
    merged = record.mapped(lambda matrices: summing @ matrices @ spreading).replace(notes=())
    merged = merged.described(stages=stage_names(names, len(names)), classified_by="stage")
    patches = _patches_of(record.description.patches, [mask for _, mask in masks])
    merged = merged.described(patches=patches, own_patches=None, seasons=None)
    for row in np.flatnonzero(merged.operator.growth > record.operator.growth * (1 + 1e-9))[:1]:
        raise InputError(
            f"These groups would change λ{record.members.where(int(row))}: they join stages that the stable "
            "population never enters into a loop of their own. Keep those stages apart."
        )
    return public(merged)


def _patches_of(patches: tuple[str, ...], groups: list[BoolArray]) -> tuple[str, ...]:
    """The patch of each group; none at all if some group has several."""
    found = [set(compress(patches, group)) for group in groups]
    return tuple(each.pop() for each in found) if all(len(each) == 1 for each in found) else ()
