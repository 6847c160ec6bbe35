"""Density dependence, ready-made."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice, flag, number, positive
from matpop.errors import InputError
from matpop.models.combining import Alike
from matpop.models.matrix_model import MatrixModel
from matpop.models.stages import Stages

__all__ = ["DensityDependence"]

Acts = Literal["fertility", "survival", "both"]
Form = Literal["ricker", "beverton_holt", "ceiling"]
#: Models, or a function of the time and the counts that gives a model or a matrix.
Timed: TypeAlias = Alike | Callable[[float, FloatArray], MatrixModel | ArrayLike]
#: One number, or one for each patch.
ByPatch: TypeAlias = float | Mapping[str, float]


@dataclass(frozen=True)
class DensityDependence:
    """Models whose rates fall with crowding, for :func:`project`, :func:`simulate` and :func:`experiment`.

    Make one with :func:`ricker`, :func:`beverton_holt` or :func:`ceiling`. Without models, it is for a
    :class:`Scenario`.
    """

    #: Whatever the function that runs it takes: a model, a stack or a list.
    models: Timed | None
    form: Form
    #: The strength, or the capacity.
    parameter: ByPatch
    on: Acts | None
    stages: Stages | None
    is_capacity: bool = False
    after_movements: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.models, DensityDependence):
            raise InputError("A model takes one form of density dependence; for more, pass project a function.")
        if self.on is not None:
            choice(self.on, "on", ("fertility", "survival", "both"))


def ricker(
    models: Timed | None = None,
    strength: ByPatch | None = None,
    *,
    capacity: ByPatch | None = None,
    on: Acts | None = None,
    stages: Stages | None = None,
) -> DensityDependence:
    """Rates multiplied by ``exp(-strength * N)``, with N the population at the start of the step.

    Parameters
    ----------
    capacity
        In the place of ``strength``: the N at which the mean matrix would hold steady, before any change, harvest or
        catastrophe. Either may be a dict by patch, and a patch's capacity is the one that it has with no dispersal.
    on
        The rates that fall: by default fertility (with clones), or all if the matrix is not split.
    stages
        Those that count in N; by default, all.

    Examples
    --------
    >>> round(float(mp.project(mp.ricker(mp.MatrixModel([[2]]), 0.01), [1], 100).total[-1]), 3)  # log(2) / 0.01
    69.315
    """
    return _smooth("ricker", models, strength, capacity, on, stages)


def beverton_holt(
    models: Timed | None = None,
    strength: ByPatch | None = None,
    *,
    capacity: ByPatch | None = None,
    on: Acts | None = None,
    stages: Stages | None = None,
) -> DensityDependence:
    """Rates divided by ``1 + strength * N``. The arguments are those of :func:`ricker`.

    Examples
    --------
    >>> round(float(mp.project(mp.beverton_holt(mp.MatrixModel([[2]]), capacity=100), [1], 100).total[-1]), 3)
    100.0
    """
    return _smooth("beverton_holt", models, strength, capacity, on, stages)


def ceiling(
    models: Timed | None = None,
    capacity: ByPatch | None = None,
    *,
    stages: Stages | None = None,
    after_movements: bool = False,
) -> DensityDependence:
    """After each step, those in ``stages`` beyond ``capacity`` die, in proportion from each stage.

    Migrants and stocked individuals come after that, and so may pass the ceiling, unless ``after_movements`` is set.
    ``capacity`` may be a dict by patch.

    Examples
    --------
    >>> mp.project(mp.ceiling(mp.MatrixModel([[2]]), 10), [3], 3).total.tolist()
    [3.0, 6.0, 10.0, 10.0]
    """
    _require_models(models, "ceiling", "capacity")
    checked = _each(capacity, lambda value: positive(value, "capacity"))
    return DensityDependence(models, "ceiling", checked, None, stages, True, flag(after_movements, "after_movements"))


def _smooth(
    form: Form,
    models: Timed | None,
    strength: ByPatch | None,
    capacity: ByPatch | None,
    on: Acts | None,
    stages: Stages | None,
) -> DensityDependence:
    _require_models(models, form, "strength")
    if (strength is None) == (capacity is None):
        raise InputError(f"{form} needs either strength or capacity, and not both.")
    if capacity is None:
        return DensityDependence(
            models, form, _each(strength, lambda value: number(value, "strength", low=0)), on, stages
        )
    return DensityDependence(models, form, _each(capacity, lambda value: positive(value, "capacity")), on, stages, True)


def _require_models(models: object, form: str, keyword: str) -> None:
    if isinstance(models, numbers.Real):
        raise InputError(f"{form} takes the models first. For a scenario, write {form}({keyword}={models}).")


def _each(given: Any, check: Callable[[Any], float]) -> ByPatch:
    return (
        {patch: check(value) for patch, value in given.items()}
        if isinstance(given, Mapping) and given
        else check(given)
    )


def unwrapped(models: Any) -> tuple[Any, DensityDependence | None]:
    """The models, and their density dependence apart from them."""
    return (models.models, replace(models, models=None)) if isinstance(models, DensityDependence) else (models, None)
