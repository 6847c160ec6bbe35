"""The model in named rates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, NoReturn, Self

import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.checks import whole
from matpop._base.members import Members, listing
from matpop._base.seeds import Seed, generator_from
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.models.births import Entries
from matpop.models.inputs import warn_of_excess_survival
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.parameters.correlation import Correlation
from matpop.models.parameters.functions import Function
from matpop.models.parameters.inputs import Given, moved, sorted_out, with_recipe
from matpop.models.parameters.rate import Rate
from matpop.models.parameters.recipes import Redescribed, draw_reports, excess_survival, tallied
from matpop.models.parameters.record import Parameters
from matpop.models.parameters.written import Formulas, Written
from matpop.models.record import ModelRecord

__all__ = ["ParametricModel", "parameters_of", "parametric", "require_uncertain"]

_MOST_PRINTED = 12


class ParametricModel(MatrixModel):
    """A model whose entries are formulas in named rates. As a :class:`MatrixModel`, it is the one at their means.

    Parameters
    ----------
    parameters
        For each name a number, a :class:`Rate`, or a formula in other names. Or a DataFrame with a row for each name,
        and the arguments of :class:`Rate` as its columns.
    A, U, F, C
        The whole matrix, or its parts. Each is rows of numbers and formulas, or ``{from: {to: entry}}`` by the names
        of the stages. A formula has ``+ - * / ^``, brackets, and ``exp``, ``log``, ``sqrt``, ``abs``, ``min``,
        ``max``, ``logistic`` and ``logit``. It is parsed, and never run as code.
    correlation
        Between the rates' normal scores: ``{("s", "f"): 0.5}``, a DataFrame with names on both axes, or a matrix in
        the order of the parameters.
    error_correlation
        That of the estimates (``se``), where it is not that of the years (``sd``). ``{}`` makes them independent.
    stages, step, time_unit, births, clones
        As for :class:`MatrixModel`.

    Examples
    --------
    >>> rates = {"s": mp.Rate(0.5, se=0.05), "f": 4}
    >>> model = mp.ParametricModel(rates, U=[[0, 0], ["s", 0]], F=[["f / 4", "f"], [0, 0]])
    >>> model.lambda_, model.at(s=[0, 0.5]).lambda_.tolist()
    (2.0, [1.0, 2.0])
    """

    _parameters: Parameters

    def __init__(
        self,
        parameters: Given,
        *,
        A: Written | None = None,
        U: Written | None = None,
        F: Written | None = None,
        C: Written | None = None,
        stages: Iterable[object] | None = None,
        step: float = 1.0,
        correlation: Correlation | None = None,
        error_correlation: Correlation | None = None,
        time_unit: str | None = None,
        births: Entries | None = None,
        clones: Entries | None = None,
    ) -> None:
        matrices = {part: each for part, each in {"A": A, "U": U, "F": F, "C": C}.items() if each is not None}
        if set(matrices) not in ({"A"}, {"U", "F"}, {"U", "F", "C"}):
            given = " and ".join(matrices) or "no matrix"
            raise InputError(f"Give either A, or U and F (and C, for clones); there is {given}.")
        rates, definitions = sorted_out(parameters)
        recipe = Formulas(matrices, list(rates), definitions, stages, step, time_unit)
        made = parametric(with_recipe(rates, recipe, correlation, error_correlation))
        vars(self).update(made.replace(births=births, clones=clones).__getstate__())

    @classmethod
    def from_function(
        cls,
        func: Callable[..., object],
        parameters: Given,
        *,
        stages: Iterable[object] | None = None,
        step: float | None = None,
        correlation: Correlation | None = None,
        error_correlation: Correlation | None = None,
        time_unit: str | None = None,
        births: Entries | None = None,
        clones: Entries | None = None,
    ) -> ParametricModel:
        """The model that a function builds from the parameters, which it takes by name or as one dict.

        It returns a matrix, a dict of ``"U"``, ``"F"`` and ``"C"``, or a :class:`MatrixModel` from any builder. One
        that returns rows of plain arithmetic is called once for all draws; any other is called for each.

        Examples
        --------
        >>> def build(survival, births):
        ...     return mp.lefkovitch([survival, 0.75], [0.5], [0, births])
        >>> mp.elasticity(mp.ParametricModel.from_function(build, {"survival": 0.5, "births": 3})).round(3).to_dict()
        {'survival': 0.361, 'births': 0.297}
        """
        rates, definitions = sorted_out(parameters)
        for name in list(definitions)[:1]:
            raise InputError(f"The parameter {name!r} is text; with a function, give a number or a Rate.")
        recipe = Function(func, {name: rate.mean for name, rate in rates.items()})
        made = parametric(with_recipe(rates, recipe, correlation, error_correlation))
        return made.replace(stages=stages, step=step, time_unit=time_unit, births=births, clones=clones)

    @classmethod
    def from_parts(cls, *parts: object, **options: object) -> NoReturn:
        """Not for this class, which takes ``U=`` and ``F=`` itself."""
        raise InputError("Give the parts to the class itself: ParametricModel(parameters, U=..., F=...).")

    def __getstate__(self) -> dict[str, Any]:
        return {"_record": self._record, "_parameters": self._parameters}

    def _choose(self, rows: IntArray, members: Members) -> Self:
        chosen = super()._choose(rows, members)
        vars(chosen)["_parameters"] = self._parameters.take(rows, members)
        return chosen

    @property
    def model(self) -> MatrixModel:
        """The plain model at the parameters' means."""
        return public(self._record)

    @property
    def parameters(self) -> dict[str, float | Rate | FloatArray]:
        """Each parameter's :class:`Rate`, or its value if it has no deviation; for a stack, its values."""
        held = self._parameters
        return {
            name: held.rate(name) if (rate.se or rate.sd) and not held.is_stack else held.members.out(values)
            for (name, rate), values in zip(held.rates.items(), held.values.T, strict=True)
        }

    def at(
        self, values: Mapping[str, ArrayLike | Rate] | pd.DataFrame | None = None, /, **named: ArrayLike | Rate
    ) -> ParametricModel:
        """The model with other values of some parameters. A number moves a rate's mean, and keeps its deviations.

        Arrays give a stack, which takes its labels from a Series, or from a DataFrame with a column for each name.
        """
        given = dict(({} if values is None else values).items()) | named
        return parametric(moved(self._parameters, given), self._record.notes)

    def sample(self, n: int, seed: Seed = None) -> ParametricModel:
        """A stack of n models that might be the true one, drawn by the rates' ``se``.

        Draws in which a stage's survival passes 1 are kept as they are, and those with a negative entry are left
        out. A warning counts both.
        """
        held, count = self._parameters, whole(n, "n", low=1)
        held.require_single("sample")
        require_uncertain(held)
        values = held.drawn(count, generator_from(seed))
        built = held.built(values)
        is_sound, members = built.is_sound, built.model.members
        excess = tallied(excess_survival(built.model, self._record), is_sound)
        if reports := draw_reports(tallied(built.faults), excess, count):
            warn(f"Of the sample: {'; '.join(reports)}.")
        known = {name: replace(rate, se=0.0) for name, rate in held.rates.items()}
        drawn = _joined(built.model, held.replace(members=members, values=values, rates=known))
        return drawn if is_sound.all() else drawn[is_sound]

    def replace(
        self,
        *,
        births: Entries | None = None,
        clones: Entries | None = None,
        stages: Iterable[object] | None = None,
        step: float | None = None,
        time_unit: str | None = None,
        classified_by: Literal["age", "stage"] | None = None,
        census: Literal["pre", "post", "flow"] | None = None,
    ) -> ParametricModel:
        """As :meth:`MatrixModel.replace`. What is said holds for all values of the parameters."""
        changes: dict[str, Any] = {"births": births, "clones": clones, "stages": stages, "step": step}
        changes |= {"time_unit": time_unit, "classified_by": classified_by, "census": census}
        if all(each is None for each in changes.values()):
            return self
        model = record_of(self.model.replace(**changes))
        changes["stages"] = None if stages is None else model.stages
        recipe = Redescribed(self._parameters.recipe, changes, model.description)
        return _joined(model, self._parameters.replace(recipe=recipe))

    def __str__(self) -> str:
        rates = (
            []
            if self.is_stack
            else [
                f"{name} = {each:.6g}" if isinstance(each, float) else f"{name} = {each}"
                for name, each in self.parameters.items()
            ]
        )
        return "\n".join([super().__str__(), *rates[:_MOST_PRINTED], *["..."] * (len(rates) > _MOST_PRINTED)])

    def __repr__(self) -> str:
        plain = super().__repr__().removeprefix("<MatrixModel").removesuffix(">")
        return f"<ParametricModel{plain}; in {listing(self._parameters.names, 8)}>"


def parameters_of(model: ParametricModel) -> Parameters:
    return model._parameters


def _joined(model: ModelRecord, parameters: Parameters) -> ParametricModel:
    made = wrapped(ParametricModel, model)
    vars(made)["_parameters"] = parameters
    return made


def parametric(parameters: Parameters, notes: tuple[str, ...] = ()) -> ParametricModel:
    """The public model, whose values must all give one."""
    model, faults = parameters.built(parameters.values)
    for fault, mask in list(faults.items())[:1]:
        row = int(mask.argmax())
        values = [f"{name}={value:g}" for name, value in zip(parameters.names, parameters.values[row], strict=True)]
        raise InputError(f"There is no model{parameters.members.where(row)}: {fault}, with {listing(values, 12)}.")
    model = model.replace(members=parameters.members, notes=notes)
    if model.is_split and model.description.classified_by == "stage":
        warn_of_excess_survival(model.parts.U, model.stages, model.members)
    return _joined(model, parameters)


def require_uncertain(parameters: Parameters, remedy: str = "") -> None:
    if not parameters.deviations("se").any():
        varies = " (sd is variation between years, not uncertainty)" * bool(parameters.deviations("sd").any())
        raise InputError(f"No rate has a standard error{varies}; give some as Rate(mean, se=...).{remedy}")
