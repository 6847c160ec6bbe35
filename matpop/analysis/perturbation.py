"""How λ responds to the entries of the matrix, to its parts, and to the vital rates behind them."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, get_args, overload

import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice
from matpop._base.members import Label
from matpop._base.problems import Computed
from matpop.analysis.by_parameter import Parametrics, parametric_in, response_by_parameter
from matpop.analysis.by_season import BySeason, response_by_season
from matpop.analysis.chain_rates import ChainRates
from matpop.analysis.entry_changes import Entry
from matpop.analysis.entry_responses import elasticities, sensitivities
from matpop.analysis.quantities import Of
from matpop.analysis.second_derivatives import second_response
from matpop.analysis.vital_rates import VitalRates, responses_as_in_rage, without_moves_between_patches
from matpop.errors import InputError
from matpop.models.answers import ByStage
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.counts import Counts
from matpop.models.description import NOT_SPLIT, PARTS_DIFFER
from matpop.models.door import alone, evaluate
from matpop.models.matrix_model import MatrixModel
from matpop.models.parameters.parametric import parameters_of
from matpop.models.record import ModelRecord
from matpop.numerics.operator import NO_CYCLE

_Second: TypeAlias = Entry | bool | None
_ByEntry = Literal["entries", "U", "F", "C"]
_ByTable = Literal["parts", "vital_rates", "Rage"]

_TARGETS = (*get_args(_ByEntry), *get_args(_ByTable), "parameters", "seasons")


@overload
def sensitivity(  # type: ignore[overload-overlap]
    model: Parametrics,
    to: Literal["parameters"] | None = None,
    *,
    of: Of = "lambda",
    initial: Counts | None = None,
    as_frame: bool = False,
) -> pd.Series | pd.DataFrame: ...
@overload
def sensitivity(
    model: MatrixModel, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[False] = False
) -> FloatArray: ...
@overload
def sensitivity(
    model: Models, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[False] = False
) -> ByStage: ...
@overload
def sensitivity(
    model: Models, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[True]
) -> pd.DataFrame: ...
@overload
def sensitivity(model: Models, to: _ByTable, *, as_frame: bool = False) -> pd.DataFrame: ...
@overload
def sensitivity(
    model: MatrixModel, to: Literal["seasons"], *, as_frame: Literal[False] = False
) -> dict[Label, FloatArray]: ...
@overload
def sensitivity(model: Models, to: Literal["seasons"], *, as_frame: Literal[False] = False) -> BySeason: ...
@overload
def sensitivity(model: Models, to: Literal["seasons"], *, as_frame: Literal[True]) -> pd.DataFrame: ...
def sensitivity(
    model: Models,
    to: str | None = None,
    *,
    of: Of = "lambda",
    initial: Counts | None = None,
    second: _Second = None,
    as_frame: bool = False,
) -> ByStage | BySeason | pd.Series | pd.DataFrame:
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
        ``"seasons"``, for a model from :func:`seasonal`, gives a dict with each season's matrix under its name.
        ``"parameters"``, the default for a :class:`ParametricModel`, gives a Series by parameter; several
        quantities give it columns, and several models rows.
    of, initial
        By parameter, the quantity that responds: any that :func:`intervals` takes.
    second
        An entry ``(to, from)``, for the derivative of each result with respect to it; or True, for all pairs.
    as_frame
        Give matrices with their stage names, laid out as ``model.to_frame()`` is. Models whose stages differ
        get a row for each entry.

    Examples
    --------
    >>> mp.sensitivity(mp.MatrixModel([[0, 4], [0.25, 0]])).round(3).tolist()
    [[0.5, 0.125], [2.0, 0.5]]
    """
    return _response(model, to, of, initial, second, as_frame, proportional=False)


@overload
def elasticity(  # type: ignore[overload-overlap]
    model: Parametrics,
    to: Literal["parameters"] | None = None,
    *,
    of: Of = "lambda",
    initial: Counts | None = None,
    as_frame: bool = False,
) -> pd.Series | pd.DataFrame: ...
@overload
def elasticity(
    model: MatrixModel, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[False] = False
) -> FloatArray: ...
@overload
def elasticity(
    model: Models, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[False] = False
) -> ByStage: ...
@overload
def elasticity(
    model: Models, to: _ByEntry | None = None, *, second: _Second = None, as_frame: Literal[True]
) -> pd.DataFrame: ...
@overload
def elasticity(model: Models, to: _ByTable, *, as_frame: bool = False) -> pd.DataFrame: ...
@overload
def elasticity(
    model: MatrixModel, to: Literal["seasons"], *, as_frame: Literal[False] = False
) -> dict[Label, FloatArray]: ...
@overload
def elasticity(model: Models, to: Literal["seasons"], *, as_frame: Literal[False] = False) -> BySeason: ...
@overload
def elasticity(model: Models, to: Literal["seasons"], *, as_frame: Literal[True]) -> pd.DataFrame: ...
def elasticity(
    model: Models,
    to: str | None = None,
    *,
    of: Of = "lambda",
    initial: Counts | None = None,
    second: _Second = None,
    as_frame: bool = False,
) -> ByStage | BySeason | pd.Series | pd.DataFrame:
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
    return _response(model, to, of, initial, second, as_frame, proportional=True)


def _response(
    models: Models, to: str | None, of: Of, initial: Counts | None, second: _Second, as_frame: bool, proportional: bool
) -> Any:
    parametric, second = parametric_in(models), None if second is False else second
    usual = "parameters" if parametric and second is None else "entries"
    if parametric and isinstance(to, str) and to in parameters_of(parametric[0][0]).names and to not in _TARGETS:
        raise InputError(f"to is {to!r}, which is one parameter. Leave it out, and take [{to!r}] from the result.")
    to = choice(usual if to is None else to, "to", _TARGETS)
    if second is not None and to != "entries":
        raise InputError(f"Second derivatives are by entry, and to is {to!r}.")
    if to == "parameters" and parametric:
        found = response_by_parameter(*parametric, of, initial, proportional)
        return found.to_frame() if as_frame and isinstance(found, pd.Series) else found
    if parametric and (not (isinstance(of, str) and of == "lambda") or initial is not None):
        raise InputError("Responses by entry and second derivatives are of λ; of= and initial= go by parameter.")
    if to == "parameters" or not (isinstance(of, str) and of == "lambda") or initial is not None:
        raise InputError("Responses to parameters, and those of anything but λ, need a ParametricModel and its names.")
    if second is not None:
        return second_response(models, second, proportional, as_frame)
    if to == "seasons":
        return response_by_season(models, as_frame, proportional)
    return _by_entry(models, to, as_frame, proportional)


def _by_entry(models: Models, to: str, as_frame: bool, proportional: bool) -> Any:
    name = "elasticity" if proportional else "sensitivity"
    if to == "entries":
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
    chain = ChainRates.of(model) if to in ("vital_rates", "parts") else None
    found = _from_matrices(model, to, proportional) if chain is None else _from_chain(model, chain, to, proportional)
    not_split = model.description.among(NOT_SPLIT)
    return without_moves_between_patches(model, {name: each.barring(not_split) for name, each in found.items()})


def _from_chain(model: ModelRecord, rates: ChainRates, to: str, proportional: bool) -> Results:
    (w, v), growth = model.operator.vectors, model.operator.growth
    if proportional:
        w = Computed(w.values / growth[:, None], w.causes).unless(growth == 0, NO_CYCLE)
    if to == "parts":
        found = rates.by_part(v.values, w.values, proportional)
    else:
        found = _by_rate(rates.slopes(v.values, w.values), rates.values, proportional)
    return {name: Computed(values, w.causes) for name, values in found.items()}


def _by_rate(slopes: dict[str, FloatArray], rates: dict[str, FloatArray], proportional: bool) -> dict[str, FloatArray]:
    return {rate: slope * (rates[rate] if proportional else 1.0) + 0.0 for rate, slope in slopes.items()}


def _from_matrices(model: ModelRecord, to: str, proportional: bool) -> Results:
    slopes = sensitivities(model)
    if proportional:
        growth = model.operator.growth
        slopes = Computed(slopes.values / growth[:, None, None], slopes.causes).unless(growth == 0, NO_CYCLE)
    found: dict[str, FloatArray]
    if to == "vital_rates":
        rates = VitalRates(model)
        found = _by_rate(rates.slopes(slopes.values), rates.values, proportional)
    elif to == "Rage":
        found = responses_as_in_rage(model, slopes.values, proportional)
    else:
        parts = {part: entries for part, entries in model.parts._asdict().items() if to in (part, "parts")}
        found = {part: slopes.values * (entries if proportional else entries > 0) for part, entries in parts.items()}
        found = {part: each.sum(axis=(1, 2)) for part, each in found.items()} if to == "parts" else {"value": found[to]}
    return {name: Computed(values, slopes.causes) for name, values in found.items()}
