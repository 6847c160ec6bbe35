"""The rates behind the entries of a split matrix."""

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, ratio
from matpop._base.stacks import require_type
from matpop.models import MatrixModel
from matpop.models.destinations import column_shares, destinations, neighbours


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

    def __init__(self, model: MatrixModel) -> None:
        (survival, births, clones), shares = model._parts, destinations(model)
        later, earlier, size = np.tril(survival, -1), np.triu(survival, 1), len(model.stages)
        surviving = survival.sum(axis=1)
        self.values = {
            "survival": surviving,
            "growth": ratio(later.sum(axis=1), surviving),
            "shrinkage": ratio(earlier.sum(axis=1), surviving),
            "fecundity": births.sum(axis=1),
            "clonal": clones.sum(axis=1),
        }
        moves = column_shares(later, neighbours(size, 1)), column_shares(earlier, neighbours(size, -1))
        self._destinations = dict(zip(self.values, (shares.U, *moves, shares.F, shares.C), strict=True))

    def slopes(self, by_entry: FloatArray) -> dict[str, FloatArray]:
        """Derivatives with respect to each rate, from those with respect to the entries."""
        slopes = {rate: (by_entry * shares).sum(axis=1) for rate, shares in self._destinations.items()}
        for rate in "growth", "shrinkage":
            slopes[rate] = self.values["survival"] * (slopes[rate] - by_entry.diagonal(axis1=1, axis2=2))
        return slopes
