"""Any quantity of a model, chosen by name or given as a function, as columns of numbers for a stack."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, dot, quiet
from matpop._base.checks import floats, suggestion
from matpop._base.members import ONE, label_text
from matpop._base.problems import Computed
from matpop._base.results import Result
from matpop._base.stackwise import stackwise
from matpop.analysis.life_history import demetrius_entropy, lifespan, lifetime_reproduction, maturity
from matpop.analysis.mean_age import mean_age, mean_years_left
from matpop.analysis.population_momentum import momentum
from matpop.analysis.reproduction import generation_time, net_reproductive_rate
from matpop.analysis.transient_indices import Transients, transients
from matpop.errors import InputError, held_warnings
from matpop.measures import available, compute
from matpop.models.counts import Counts, starting_structure
from matpop.models.door import Given, evaluate
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.parameters.recipes import Built
from matpop.models.record import ModelRecord

__all__ = ["Of", "Quantities"]

Function: TypeAlias = Callable[[MatrixModel], object]
#: A name or a function of a model; a list of them; or a dict that names each.
Of: TypeAlias = str | Function | Iterable[str | Function] | Mapping[str, str | Function]

_NAMED: dict[str, Function] = {
    "lambda": attrgetter("lambda_"),
    **{name: attrgetter(name) for name in ("r", "damping_ratio", "stable_structure", "reproductive_value")},
    "R0": net_reproductive_rate,
    "generation_time": generation_time,
    "generation_time_R0": partial(generation_time, method="R0"),
    "generation_time_cohort": partial(generation_time, method="cohort"),
    "mean_age": mean_age,
    "mean_years_left": mean_years_left,
    "lifespan": lambda model: lifespan(model).mean,
    "lifetime_reproduction": lambda model: lifetime_reproduction(model).mean,
    "maturity_age": lambda model: maturity(model).age,
    "maturity_probability": lambda model: maturity(model).probability,
    "demetrius_entropy": lambda model: demetrius_entropy(model).rate,
}
_ALIASES = {"λ": "lambda", "lambda_": "lambda", "net_reproductive_rate": "R0"}


class Quantities:
    """What was asked for. ``example`` is a model of the kind that they will be computed for."""

    def __init__(self, of: Of, example: ModelRecord, initial: Counts | None = None) -> None:
        self._functions = {name: _function(each, initial) for name, each in _by_name(of).items()}
        self._is_own = {name: not isinstance(each, str) for name, each in _by_name(of).items()}
        example = example.member(0).replace(members=ONE)
        #: A name for each number, such as ``"lambda"`` or ``"stable_structure[adult]"``.
        self.names: list[str] = []
        #: For each, the warnings that the example gave.
        self.remarks: list[str] = []
        for name, function in self._functions.items():
            with held_warnings() as remarks:
                columns = _names(name, function(public(example)), example.stages)
            self.names += columns
            self.remarks += [" ".join(dict.fromkeys(remarks))] * len(columns)

    @property
    def are_named(self) -> bool:
        """Whether each is matpop's own, under its own name."""
        return all(_NAMED.get(name) is function for name, function in self._functions.items())

    @quiet
    def of(self, model: ModelRecord) -> FloatArray:
        """A row for each member, with no warning."""
        with held_warnings():
            return np.hstack([self._values(name, model) for name in self._functions])

    def of_built(self, built: Built) -> FloatArray:
        """With NaN for the values that give no model."""
        return np.where(built.is_sound[:, None], self.of(built.model), np.nan)

    def _values(self, name: str, model: ModelRecord) -> FloatArray:
        function = self._functions[name]

        def at_once() -> FloatArray:
            return _numbers(function(public(model))).reshape(model.count, -1)

        def one(row: int) -> FloatArray:
            return _numbers(function(public(model.member(row)))).ravel()

        return stackwise(at_once, one, model.count) if self._is_own[name] else at_once()


def _by_name(of: Of) -> dict[str, str | Function]:
    if isinstance(of, Mapping) and of:
        return {str(name): _recognised(each) for name, each in of.items()}
    listed = [_recognised(each) for each in (of if isinstance(of, Iterable) and not isinstance(of, str) else [of])]
    names = [each if isinstance(each, str) else getattr(each, "__name__", "<lambda>") for each in listed]
    if not names or len(set(names)) < len(names):
        raise InputError("of must hold one or more quantities, each once. Name your own functions with a dict.")
    return {"value" if name == "<lambda>" else name: each for name, each in zip(names, listed, strict=True)}


def _recognised(quantity: Any) -> str | Function:
    """Its name, where it is one of matpop's. The function of a measure takes schedules, so that goes by name too."""
    if isinstance(quantity, str):
        return _ALIASES.get(quantity, quantity)
    if not callable(quantity):
        raise InputError(f"of is {quantity!r}; give a name such as 'lambda', or a function of a model.")
    is_measure = hasattr(quantity, "__wrapped__") and getattr(quantity, "__name__", "") in available()
    return quantity.__name__ if is_measure else quantity


def _function(quantity: str | Function, initial: Counts | None) -> Function:
    if not isinstance(quantity, str):
        return quantity
    if quantity in _NAMED:
        return _NAMED[quantity]
    if quantity == "momentum" or quantity in Transients._names():
        return partial(_transient, name=quantity, initial=initial)
    if quantity in available():
        return lambda model: compute(model, names=quantity)[quantity].to_numpy().squeeze()
    if quantity in ("sensitivity", "elasticity"):
        raise InputError(f"{quantity!r} is a value for each entry; pass the function itself, matpop.{quantity}.")
    known = [*_NAMED, "momentum", *Transients._names(), *available()]
    raise InputError(
        f"There is no quantity {quantity!r}.{suggestion(quantity, known)} Give one of {', '.join(_NAMED)}; a field of "
        "Transients; a measure; or a function of a model."
    )


def _transient(model: MatrixModel, name: str, initial: Counts | None) -> object:
    if name in ("momentum", "inertia"):
        found = None if initial is None else (momentum if name == "momentum" else _inertia)(model, initial)
    else:
        found = getattr(transients(model, initial), name)
    if found is None:
        raise InputError(f"{name} depends on the population at the start; give its counts as initial=.")
    return found


def _inertia(model: MatrixModel, initial: Counts) -> object:
    """Without the other transient indices, which are slow."""

    def of_stack(stack: ModelRecord, start: FloatArray) -> Computed:
        v = stack.operator.vectors[1]
        return Computed(dot(v.values, start)).needing(v)

    return evaluate(model, of_stack, Given(initial, starting_structure)).deliver("Inertia")


def _table(result: object) -> object:
    table = result.to_frame() if isinstance(result, Result) else result
    return table.select_dtypes("number") if isinstance(table, pd.DataFrame) else table


def _numbers(result: object) -> FloatArray:
    return floats(_table(result), "The function's result")


def _names(name: str, result: object, stages: tuple[str, ...]) -> list[str]:
    table, shape = _table(result), _numbers(result).shape
    if isinstance(table, pd.DataFrame) and len(table) == 1:
        return [str(column) if name == "value" else f"{name}[{column}]" for column in table]
    if not shape:
        return [name]
    is_labelled = isinstance(table, pd.Series | pd.DataFrame)
    axes = table.axes if is_labelled else [stages if size == len(stages) else range(size) for size in shape]  # type: ignore[attr-defined]
    return [f"{name}[{', '.join(map(label_text, labels))}]" for labels in itertools.product(*axes)]
