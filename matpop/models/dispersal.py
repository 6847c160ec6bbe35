"""Checking the shares that move between patches."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats
from matpop._base.members import Label, label_text, listing
from matpop.errors import InputError, warn
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_mask

#: A matrix for all stages, a dict of matrices by stage, or an array with a matrix for each stage.
Dispersal: TypeAlias = ArrayLike | Mapping[Label, ArrayLike]


def shares_by_stage(dispersal: Any, model: ModelRecord, patches: Sequence[str]) -> FloatArray:
    """By stage, the patch of arrival and the patch of departure."""
    size = len(model.stages)
    shares = np.tile(np.eye(len(patches)), (size, 1, 1))
    if isinstance(dispersal, Mapping):
        is_given = np.zeros(size, dtype=bool)
        for stages, matrix in dispersal.items():
            if isinstance(stages, str) and stages in patches and stages not in model.stages:
                raise InputError(
                    f"dispersal has the patch {stages!r} as a key. A dict is by stage; by patch, use a DataFrame."
                )
            chosen = stage_mask(model, stages)
            for at in np.flatnonzero(chosen & is_given)[:1]:
                raise InputError(f"dispersal gives the stage {model.stages[at]!r} twice; give it once.")
            shares[chosen] = _checked(matrix, patches, f"dispersal of {stages!r}")
            is_given |= chosen
    elif floats(dispersal, "dispersal").ndim == 3:
        if len(dispersal) != size:
            raise InputError(f"dispersal has {len(dispersal)} matrices for {size} stages; its first axis is the stage.")
        for at, matrix in enumerate(dispersal):
            shares[at] = _checked(matrix, patches, f"dispersal of {model.stages[at]!r}")
    else:
        shares[:] = _checked(dispersal, patches, "dispersal")
    return shares


def by_patch(values: Any, patches: Sequence[str], name: str) -> FloatArray:
    """A matrix with a row and a column for each patch. A DataFrame's are found by their names."""
    matrix, count = floats(values, name), len(patches)
    if matrix.shape != (count, count):
        raise InputError(
            f"{name} must have a row and a column for each of the {count} patches, and its shape is {matrix.shape}."
        )
    if not isinstance(values, pd.DataFrame):
        return matrix
    rows, columns = (_places(axis, patches, name) for axis in (values.index, values.columns))
    unnamed = rows or columns or list(range(count))
    return matrix[np.ix_(rows or unnamed, columns or unnamed)]


def _places(labels: pd.Index, patches: Sequence[str], name: str) -> list[int] | None:
    if labels.equals(pd.RangeIndex(len(labels))) and (isinstance(labels, pd.RangeIndex) or "0" not in patches):
        return None
    texts = list(map(label_text, labels))
    if set(texts) != set(patches):
        raise InputError(
            f"{name} names {listing(texts)}, and the patches are {listing(patches)}. Give the models as a dict with "
            "the same names."
        )
    return [texts.index(patch) for patch in patches]


def _checked(values: Any, patches: Sequence[str], name: str) -> FloatArray:
    matrix = by_patch(values, patches, name)
    for to, source in np.argwhere(~((matrix >= 0) & (matrix <= 1 + SURVIVAL_SLACK)))[:1]:
        raise InputError(
            f"{name} from {patches[source]!r} to {patches[to]!r} is {matrix[to, source]:g}; it must be a share, "
            "from 0 to 1."
        )
    leaving = matrix.sum(axis=0)
    for source in np.flatnonzero(leaving > 1 + SURVIVAL_SLACK)[:1]:
        rows_fit = (matrix.sum(axis=1) <= 1 + SURVIVAL_SLACK).all()
        hint = (
            "Its rows would do, so it may be transposed: " if rows_fit else "The diagonal is the share that stays, and "
        )
        raise InputError(
            f"{name} from {patches[source]!r} sums to {leaving[source]:.10g}, and a column cannot pass 1. {hint}"
            "dispersal[i, j] is the share that goes from patch j to patch i."
        )
    if not matrix.diagonal().any() and leaving.min() > 0 and leaving.max() < 1 - SURVIVAL_SLACK:
        warn(f"The diagonal of {name} is 0, so all who do not move die. It is the share that stays in each patch.")
    return matrix
