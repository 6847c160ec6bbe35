"""How λ responds to the entries of the matrix, to its parts, and to the vital rates behind them."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import choice
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.analysis.vital_rates import VitalRates
from matpop.models import MatrixModel
from matpop.models.collection import Collection
from matpop.models.published import MISSING, Incomplete
from matpop.numerics.operator import NO_CYCLE

_ByEntry = Literal["entries", "U", "F", "C"]
_ByTable = Literal["parts", "vital_rates"]


@overload
def sensitivity(model: MatrixModel, to: _ByEntry = "entries") -> FloatArray: ...
@overload
def sensitivity(model: Collection) -> list[FloatArray]: ...
@overload
def sensitivity(model: MatrixModel, to: _ByTable) -> pd.DataFrame: ...
def sensitivity(model: MatrixModel | Collection, to: str = "entries") -> Any:
    """The derivative of λ with respect to each entry of A, or to what lies behind the entries.

    ``s[i, j] = v[i] * w[j]``, for entries that are 0 too. It exists whenever λ is a simple eigenvalue. A
    collection gives a list of matrices.

    Parameters
    ----------
    to
        ``"entries"`` gives a matrix, and ``"U"``, ``"F"`` or ``"C"`` the same for the entries that are above
        0 in that part. ``"parts"`` gives their three sums. ``"vital_rates"`` gives a table by stage for the
        rates of :func:`vital_rates`, each changing alone: survival leaves births as they are, and growth
        and shrinkage trade with staying.

    Examples
    --------
    >>> mp.sensitivity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(3).tolist()
    [[0.5, 0.125], [2.0, 0.5]]
    """
    return _response(model, to, proportional=False)


@overload
def elasticity(model: MatrixModel, to: _ByEntry = "entries") -> FloatArray: ...
@overload
def elasticity(model: Collection) -> list[FloatArray]: ...
@overload
def elasticity(model: MatrixModel, to: _ByTable) -> pd.DataFrame: ...
def elasticity(model: MatrixModel | Collection, to: str = "entries") -> Any:
    """Proportional response of λ to a proportional change in each entry.

    ``e[i, j] = A[i, j] * v[i] * w[j] / λ``. The entries sum to 1, and so do the parts. ``to`` is as for
    :func:`sensitivity`.

    Examples
    --------
    >>> mp.elasticity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(2).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    >>> mp.elasticity(mp.datasets.loggerhead(), to="parts").round(3)
           U      F    C
    0  0.949  0.051  0.0
    """
    return _response(model, to, proportional=True)


@quiet
def _response(model: Any, to: str, proportional: bool) -> Any:
    name, quantity = ("The elasticity", elasticities) if proportional else ("The sensitivity", sensitivities)
    if isinstance(model, Collection) and to == "entries":
        return model._gathered(quantity, name, 2)
    require_type(model, MatrixModel, "model")
    choice(to, "to", ("entries", "U", "F", "C", "parts", "vital_rates"))
    members, whole = model._members, quantity(model)
    if to == "entries":
        return whole.deliver(members, name)
    parts = model._parts._asdict()
    model._warn_if_parts_differ("these values")
    whole.warn(members, name)
    slopes = sensitivities(model).values / (model._operator.growth[:, None, None] if proportional else 1.0)
    if to == "vital_rates":
        rates = VitalRates(model)
        columns = {
            rate: slope * (rates.values[rate] if proportional else 1.0) + 0.0
            for rate, slope in rates.slopes(slopes).items()
        }
        return members.frame(pd.Index(model.stages, name="stage"), columns)
    by_part = {
        part: slopes * (entries if proportional else entries > 0)
        for part, entries in parts.items()
        if to in (part, "parts")
    }
    if to == "parts":
        return pd.DataFrame(
            {part: values.sum(axis=(1, 2)) for part, values in by_part.items()}, index=members.index.copy()
        )
    return members.out(by_part[to])


def sensitivities(model: MatrixModel) -> Computed:
    if isinstance(model, Incomplete):
        return Computed(np.full(model._matrices().shape, np.nan), {MISSING: np.ones(1, dtype=bool)})
    w, v = model._operator.vectors
    return Computed(np.multiply(v.values[:, :, None], w.values[:, None, :], order="C"), w.causes)


@quiet
def elasticities(model: MatrixModel) -> Computed:
    slopes = sensitivities(model)
    if isinstance(model, Incomplete):
        return slopes
    operator = model._operator
    values = operator.matrix() * slopes.values / operator.growth[:, None, None]
    return Computed(values, slopes.causes).unless(operator.growth == 0, NO_CYCLE)
