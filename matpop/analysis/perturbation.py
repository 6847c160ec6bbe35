"""How λ responds to the entries of the matrix, to its parts, and to the vital rates behind them."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import choice
from matpop._base.problems import Computed
from matpop.analysis.vital_rates import VitalRates, responses_as_in_rage
from matpop.models.answers import ByStage
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.description import NOT_SPLIT, PARTS_DIFFER
from matpop.models.door import alone, evaluate
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.numerics.operator import NO_CYCLE

__all__ = ["elasticities", "sensitivities"]

_ByEntry = Literal["entries", "U", "F", "C"]
_ByTable = Literal["parts", "vital_rates", "Rage"]


@overload
def sensitivity(model: MatrixModel, to: _ByEntry = "entries", *, as_frame: Literal[False] = False) -> FloatArray: ...
@overload
def sensitivity(model: Models, to: _ByEntry = "entries", *, as_frame: Literal[False] = False) -> ByStage: ...
@overload
def sensitivity(model: Models, to: _ByEntry = "entries", *, as_frame: Literal[True]) -> pd.DataFrame: ...
@overload
def sensitivity(model: Models, to: _ByTable, *, as_frame: bool = False) -> pd.DataFrame: ...
def sensitivity(model: Models, to: str = "entries", *, as_frame: bool = False) -> ByStage | pd.DataFrame:
    """The derivative of λ with respect to each entry of A, or to what lies behind the entries.

    ``s[i, j] = v[i] * w[j]``, for entries that are 0 too. It exists whenever λ is a simple eigenvalue. A
    list, a dict or a collection gives a list of matrices.

    Parameters
    ----------
    to
        ``"entries"`` gives a matrix, and ``"U"``, ``"F"`` or ``"C"`` the same for the entries that are above
        0 in that part. ``"parts"`` gives their three sums. ``"vital_rates"`` gives a table by stage for the
        rates of :func:`vital_rates`, each changing alone: survival leaves births as they are, and growth
        and shrinkage trade with staying. ``"Rage"`` gives the five sums of Rage's ``perturb_vr``, in which
        survival scales births too.
    as_frame
        Give matrices with their stage names, laid out as ``model.to_frame()`` is. Models whose stages differ
        get a row for each entry.

    Examples
    --------
    >>> mp.sensitivity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(3).tolist()
    [[0.5, 0.125], [2.0, 0.5]]
    """
    return _response(model, to, as_frame, proportional=False)


@overload
def elasticity(model: MatrixModel, to: _ByEntry = "entries", *, as_frame: Literal[False] = False) -> FloatArray: ...
@overload
def elasticity(model: Models, to: _ByEntry = "entries", *, as_frame: Literal[False] = False) -> ByStage: ...
@overload
def elasticity(model: Models, to: _ByEntry = "entries", *, as_frame: Literal[True]) -> pd.DataFrame: ...
@overload
def elasticity(model: Models, to: _ByTable, *, as_frame: bool = False) -> pd.DataFrame: ...
def elasticity(model: Models, to: str = "entries", *, as_frame: bool = False) -> ByStage | pd.DataFrame:
    """Proportional response of λ to a proportional change in each entry.

    ``e[i, j] = A[i, j] * v[i] * w[j] / λ``. The entries sum to 1, and so do the parts. The arguments are
    those of :func:`sensitivity`.

    Examples
    --------
    >>> mp.elasticity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(2).tolist()
    [[0.0, 0.5], [0.5, 0.0]]
    >>> mp.elasticity(mp.datasets.loggerhead(), to="parts").round(3)
           U      F    C
    0  0.949  0.051  0.0
    """
    return _response(model, to, as_frame, proportional=True)


def _response(models: Models, to: str, as_frame: bool, proportional: bool) -> Any:
    name = "elasticity" if proportional else "sensitivity"
    if choice(to, "to", ("entries", "U", "F", "C", "parts", "vital_rates", "Rage")) == "entries":
        answers = evaluate(models, elasticities if proportional else sensitivities)
        values = answers.deliver(f"The {name}")
        return answers.matrices(name) if as_frame else values
    for record in alone(models):
        record.require_split("Which entries belong to U, F and C")
    answers = evaluate(models, lambda model: _behind_entries(model, to, proportional))
    differ = answers.each(lambda description: description.has(PARTS_DIFFER)).astype(bool)
    remark = f"{PARTS_DIFFER}{answers.members.among(differ)}: these values follow the parts, and λ follows A."
    answers.warn(f"The {name}", remark if differ.any() else "")
    if to == "vital_rates":
        return answers.by_stage()
    if to in ("parts", "Rage"):
        return answers.table()[list(answers.results)]
    return answers.matrices(name) if as_frame else answers.out()


def _behind_entries(model: ModelRecord, to: str, proportional: bool) -> Results:
    slopes = sensitivities(model)
    if proportional:
        growth = model.operator.growth
        slopes = Computed(slopes.values / growth[:, None, None], slopes.causes).unless(growth == 0, NO_CYCLE)
    found: dict[str, FloatArray]
    if to == "vital_rates":
        rates = VitalRates(model)
        by_rate = rates.slopes(slopes.values).items()
        found = {rate: slope * (rates.values[rate] if proportional else 1.0) + 0.0 for rate, slope in by_rate}
    elif to == "Rage":
        found = responses_as_in_rage(model, slopes.values, proportional)
    else:
        parts = {part: entries for part, entries in model.parts._asdict().items() if to in (part, "parts")}
        found = {part: slopes.values * (entries if proportional else entries > 0) for part, entries in parts.items()}
        found = {part: each.sum(axis=(1, 2)) for part, each in found.items()} if to == "parts" else {"value": found[to]}
    not_split = model.description.among(NOT_SPLIT)
    return {name: Computed(values, slopes.causes).barring(not_split) for name, values in found.items()}


def sensitivities(model: ModelRecord) -> Computed:
    w, v = model.operator.vectors
    return Computed(np.multiply(v.values[:, :, None], w.values[:, None, :], order="C"), w.causes)


@quiet
def elasticities(model: ModelRecord) -> Computed:
    slopes, operator = sensitivities(model), model.operator
    values = operator.matrix() * slopes.values / operator.growth[:, None, None]
    return Computed(values, slopes.causes).unless(operator.growth == 0, NO_CYCLE)
