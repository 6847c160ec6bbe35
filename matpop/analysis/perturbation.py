"""How λ responds to the entries of the matrix."""

from typing import Literal

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import choice
from matpop._base.problems import Computed
from matpop.analysis.quantity import delivered
from matpop.models import MatrixModel
from matpop.numerics.operator import NO_CYCLE

Part = Literal["U", "F", "C"]


def sensitivity(model: MatrixModel) -> FloatArray:
    """The derivative of λ with respect to each entry of A, those that are 0 included.

    ``s[i, j] = v[i] * w[j]``. It exists whenever λ is a simple eigenvalue.

    Examples
    --------
    >>> mp.sensitivity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(3).tolist()
    [[0.5, 0.125], [2.0, 0.5]]
    """
    return delivered(sensitivities, model, "The sensitivity")


def elasticity(model: MatrixModel, part: Part | None = None) -> FloatArray:
    """Proportional response of λ to a proportional change in each entry.

    ``e[i, j] = A[i, j] * v[i] * w[j] / λ``. The entries sum to 1. With ``part``, only that part of each
    entry changes, so that ``elasticity(model, "U").sum()`` is the share of survival.

    Examples
    --------
    >>> mp.elasticity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(2).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    """
    return delivered(lambda each: elasticities(each, part), model, "The elasticity")


def sensitivities(model: MatrixModel) -> Computed:
    w, v = model._operator.vectors
    return Computed(np.multiply(v.values[:, :, None], w.values[:, None, :], order="C"), w.causes)


@quiet
def elasticities(model: MatrixModel, part: str | None = None) -> Computed:
    operator, slopes = model._operator, sensitivities(model)
    entries = operator.matrix() if part is None else getattr(model._parts, choice(part, "part", ("U", "F", "C")))
    values = entries * slopes.values / operator.growth[:, None, None]
    return Computed(values, slopes.causes).unless(operator.growth == 0, NO_CYCLE)
