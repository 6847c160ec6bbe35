"""How λ responds to each entry of the matrix."""

import numpy as np

from matpop._base.arrays import quiet
from matpop._base.problems import Computed
from matpop.models.record import ModelRecord
from matpop.numerics.operator import NO_CYCLE

__all__ = ["elasticities", "sensitivities"]


def sensitivities(model: ModelRecord) -> Computed:
    w, v = model.operator.vectors
    return Computed(np.multiply(v.values[:, :, None], w.values[:, None, :], order="C"), w.causes)


@quiet
def elasticities(model: ModelRecord) -> Computed:
    slopes, operator = sensitivities(model), model.operator
    values = operator.matrix() * slopes.values / operator.growth[:, None, None]
    return Computed(values, slopes.causes).unless(operator.growth == 0, NO_CYCLE)
