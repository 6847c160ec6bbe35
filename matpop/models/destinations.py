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
    like those of the other stages.
    """
    survival, births, clones = model.parts
    same = np.eye(len(model.stages))
    return Parts(
        column_shares(survival, neighbours(len(same), -1 if model.description.classified_by == "years left" else 1)),
        column_shares(births, column_shares(births.sum(axis=2, keepdims=True), same[:, :1])),
        column_shares(clones, column_shares(clones.sum(axis=2, keepdims=True), same)),
    )
