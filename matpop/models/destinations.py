"""Where each stage's survivors and offspring go, as shares of them."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.models.record import ModelRecord
from matpop.numerics.operator import Parts

__all__ = ["column_shares", "destinations", "neighbours"]


@quiet
def column_shares(flows: FloatArray, otherwise: FloatArray) -> FloatArray:
    totals = flows.sum(axis=1, keepdims=True)
    return np.where(totals > 0, flows / totals, otherwise)


def neighbours(size: int, way: int) -> FloatArray:
    """The matrix that moves everyone one stage on (1) or back (-1), and leaves those at the end in place."""
    return np.eye(size)[:, np.clip(np.arange(size) + way, 0, size - 1)]


def destinations(model: ModelRecord) -> Parts:
    """U, F and C with columns that sum to 1.

    A column of zeros shows no destination. There, survivors would advance by one class, and offspring be
    like those of the other stages; both within their own patch.
    """
    survival, births, clones = model.parts
    same = np.eye(len(model.stages))
    onward = neighbours(len(same), -1 if model.description.classified_by == "years left" else 1)
    patches = np.array(model.description.patches or [""] * len(same))
    is_local = patches[:, None] == patches
    onward, first = np.where((onward * is_local).any(axis=0), onward, same), same[:, is_local.argmax(axis=0)]

    def like_others(offspring: FloatArray, otherwise: FloatArray) -> FloatArray:
        pooled = offspring @ is_local if model.description.patches else offspring.sum(axis=2, keepdims=True)
        return column_shares(offspring, column_shares(pooled, otherwise))

    return Parts(column_shares(survival, onward), like_others(births, first), like_others(clones, same))
