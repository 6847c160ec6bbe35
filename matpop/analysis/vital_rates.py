"""The rates behind the entries of a split matrix."""

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet, ratio
from matpop._base.stacks import require_type
from matpop.models import MatrixModel


def vital_rates(model: MatrixModel) -> pd.DataFrame:
    """A row for each stage, with its survival, the fates of its survivors, and its offspring.

    ``growth`` and ``shrinkage`` are the shares of survivors that move to a later and to an earlier stage,
    in the model's order; the rest stay. Both are 0 where nobody survives. ``fecundity`` and ``clonal`` are
    the column sums of F and C.

    Examples
    --------
    >>> mp.vital_rates(mp.lefkovitch([0.5, 0.75], [0.25], [0, 3]))
           survival  growth  shrinkage  fecundity  clonal
    stage
    0          0.50    0.25        0.0        0.0     0.0
    1          0.75    0.00        0.0        3.0     0.0
    """
    require_type(model, MatrixModel, "model")
    return model._members.frame(pd.Index(model.stages, name="stage"), VitalRates(model).values)


class VitalRates:
    """Each rate by stage, and the stages that it sends individuals to."""

    @quiet
    def __init__(self, model: MatrixModel) -> None:
        survival, births, clones = model._parts
        size = len(model.stages)
        following, previous, same = np.eye(size, k=-1), np.eye(size, k=1), np.eye(size)
        following[-1, -1] = previous[0, 0] = 1
        # A rate of 0 shows no destination: survivors would advance a stage, and offspring be like the others.
        self._flows = {
            "survival": (survival, previous if model.classified_by == "years left" else following),
            "growth": (np.tril(survival, -1), following),
            "shrinkage": (np.triu(survival, 1), previous),
            "fecundity": (births, _destinations(births.sum(axis=2, keepdims=True), same[:, :1])),
            "clonal": (clones, _destinations(clones.sum(axis=2, keepdims=True), same)),
        }
        self.values = {rate: flow.sum(axis=1) for rate, (flow, _) in self._flows.items()}
        for rate in "growth", "shrinkage":
            self.values[rate] = ratio(self.values[rate], self.values["survival"])

    @quiet
    def slopes(self, by_entry: FloatArray) -> dict[str, FloatArray]:
        """Derivatives with respect to each rate, from those with respect to the entries."""
        slopes = {rate: (by_entry * _destinations(*flow)).sum(axis=1) for rate, flow in self._flows.items()}
        for rate in "growth", "shrinkage":
            slopes[rate] = self.values["survival"] * (slopes[rate] - by_entry.diagonal(axis1=1, axis2=2))
        return slopes


def _destinations(flows: FloatArray, otherwise: FloatArray) -> FloatArray:
    """Each column as shares."""
    totals = flows.sum(axis=1, keepdims=True)
    return np.where(totals > 0, flows / totals, otherwise)
