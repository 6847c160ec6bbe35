"""Density dependence, ready-made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice, number, positive
from matpop.errors import InputError
from matpop.models.combining import Alike
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask

Acts = Literal["fertility", "survival", "both"]
#: Models, or a function of the time and the counts that gives a model or a matrix.
Timed: TypeAlias = Alike | Callable[[float, FloatArray], MatrixModel | ArrayLike]


@dataclass(frozen=True)
class DensityDependence:
    """Models whose rates fall with crowding, for :func:`project`, :func:`simulate` and :func:`experiment`.

    Make one with :func:`ricker`, :func:`beverton_holt` or :func:`ceiling`.
    """

    #: Whatever the function that runs it takes: a model, a stack or a list.
    models: Timed | None
    form: Literal["ricker", "beverton_holt", "ceiling"]
    #: The strength, or the ceiling.
    parameter: float
    on: Acts | None
    stages: Stages | None

    def __post_init__(self) -> None:
        if isinstance(self.models, DensityDependence):
            raise InputError("A model takes one form of density dependence; for more, pass project a function.")
        if self.on is not None:
            choice(self.on, "on", ("fertility", "survival", "both"))


def ricker(
    models: Timed, strength: float, *, on: Acts | None = None, stages: Stages | None = None
) -> DensityDependence:
    """Rates multiplied by ``exp(-strength * N)``, with N the population at the start of the step.

    Parameters
    ----------
    on
        The rates that fall: by default fertility (with clones), or all if the matrix is not split.
    stages
        Those that count in N; by default, all.

    Examples
    --------
    >>> round(float(mp.project(mp.ricker(mp.MatrixModel([[2]]), 0.01), [1], 100).total[-1]), 3)  # log(2) / 0.01
    69.315
    """
    return DensityDependence(models, "ricker", number(strength, "strength", low=0), on, stages)


def beverton_holt(
    models: Timed, strength: float, *, on: Acts | None = None, stages: Stages | None = None
) -> DensityDependence:
    """Rates divided by ``1 + strength * N``. The arguments are those of :func:`ricker`.

    Examples
    --------
    >>> round(float(mp.project(mp.beverton_holt(mp.MatrixModel([[2]]), 0.01), [1], 100).total[-1]), 3)
    100.0
    """
    return DensityDependence(models, "beverton_holt", number(strength, "strength", low=0), on, stages)


def ceiling(models: Timed, capacity: float, *, stages: Stages | None = None) -> DensityDependence:
    """After each step, those in ``stages`` beyond ``capacity`` die, in proportion from each stage.

    Examples
    --------
    >>> mp.project(mp.ceiling(mp.MatrixModel([[2]]), 10), [3], 3).total.tolist()
    [3.0, 6.0, 10.0, 10.0]
    """
    return DensityDependence(models, "ceiling", positive(capacity, "capacity"), None, stages)


def unwrapped(models: Any) -> tuple[Any, DensityDependence | None]:
    """The models, and their density dependence apart from them."""
    return (models.models, replace(models, models=None)) if isinstance(models, DensityDependence) else (models, None)


class Crowding:
    """Density dependence, fitted to a model's stages."""

    def __init__(self, dependence: DensityDependence, model: ModelRecord) -> None:
        self._form, self._parameter = dependence.form, dependence.parameter
        self.counted = stage_mask(model, dependence.stages)
        self._on = dependence.on or ("fertility" if model.is_split else "both")
        self.capacity = self._parameter if self._form == "ceiling" else None
        self.admit(model)

    def admit(self, model: ModelRecord) -> None:
        """Refuse a model that has no rates for crowding to act on."""
        model.require_sum_of_parts("Density dependence")
        if self._on != "both" and self.capacity is None:
            model.require_split(f"Which entries are {self._on}")

    def factors(self, counts: FloatArray) -> tuple[FloatArray | float, FloatArray | float]:
        """What survival and births are multiplied by."""
        if self.capacity is not None:
            return 1.0, 1.0
        pressure = self._parameter * counts[:, self.counted].sum(axis=1, keepdims=True)
        factor = np.exp(-pressure) if self._form == "ricker" else 1 / (1 + pressure)
        return (1.0 if self._on == "fertility" else factor), (1.0 if self._on == "survival" else factor)

    def capped(self, counts: FloatArray) -> FloatArray:
        if self.capacity is None:
            return counts
        crowd = np.maximum(counts[:, self.counted].sum(axis=1, keepdims=True), self.capacity)
        return np.where(self.counted & (crowd > self.capacity), counts / crowd * self.capacity, counts)
