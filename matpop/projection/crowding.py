"""Density dependence, fitted to a model's stages."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import suggestion
from matpop.errors import InputError
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_mask
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts
from matpop.projection.density import DensityDependence
from matpop.projection.stepping import culled

#: What a rate is multiplied by: one number, one for each row, or one for each row and stage.
Factor: TypeAlias = FloatArray | float


class Crowd(NamedTuple):
    """The whole population, or one patch."""

    #: The stages that feel it, and those that count in it.
    inside: BoolArray
    counted: BoolArray
    #: The strength, or the ceiling.
    parameter: float


@quiet
def steadying_factor(kept: FloatArray, scaled: FloatArray) -> FloatArray:
    """The f for which ``kept + f * scaled`` has λ = 1; 0 if ``kept`` alone grows, and inf if no f is enough."""
    return 1 / Dense(kept + scaled, Parts(kept, scaled, np.zeros(kept.shape))).net_reproduction()


class Crowding:
    """``typical`` is the model whose capacity is meant, where that is not ``model``."""

    def __init__(self, dependence: DensityDependence, model: ModelRecord, typical: ModelRecord | None = None) -> None:
        self.form, self.after_movements = dependence.form, dependence.after_movements
        self.is_ceiling = self.form == "ceiling"
        self._on = dependence.on or ("fertility" if model.is_split else "both")
        self.admit(model)
        counted, given = stage_mask(model, dependence.stages), dependence.parameter
        self.crowds = []
        for patch, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
            inside = _patch_mask(model, patch)
            if dependence.is_capacity and not self.is_ceiling:
                value = self._pressure_at_capacity(typical or model, inside, patch) / value
            self.crowds.append(Crowd(inside, counted & inside, value))

    def admit(self, model: ModelRecord) -> None:
        """Refuse a model that has no rates for crowding to act on."""
        model.require_sum_of_parts("Density dependence")
        if self._on != "both" and not self.is_ceiling:
            model.require_split(f"Which entries are {self._on}")

    def kept_and_scaled(self, model: ModelRecord) -> tuple[FloatArray, FloatArray]:
        """The part of the matrices that crowding leaves alone, and the part that it multiplies."""
        whole = model.operator.matrix()
        if self._on == "both":
            return np.zeros(whole.shape), whole
        survival, births = model.parts.U, model.parts.F + model.parts.C
        return (survival, births) if self._on == "fertility" else (births, survival)

    @quiet
    def pressure_for(self, factor: FloatArray) -> FloatArray:
        """The strength times N at which the rates fall by this factor."""
        return np.asarray(-np.log(factor) if self.form == "ricker" else 1 / factor - 1)

    def _pressure_at_capacity(self, model: ModelRecord, inside: BoolArray, patch: str | None) -> float:
        if model.count > 1:
            raise InputError("A capacity needs one mean matrix. Project each member alone, or give the strength.")
        parts = self.kept_and_scaled(model)
        size, where = int(inside.sum()), "" if patch is None else f" in {patch!r}"
        if len(inside) % size:
            raise InputError("A capacity by patch needs the same stages in every patch; give the strength.")
        # Those who leave a patch are counted as if they had stayed.
        kept, scaled = (each[:, :, inside].reshape(1, -1, size, size).sum(axis=1) for each in parts)
        factor = steadying_factor(kept, scaled)
        if factor[0] >= 1:
            raise InputError(
                f"λ is {Dense(kept + scaled).growth[0]:.4g}{where} with no crowding, so there is no capacity to settle "
                "at. Give the rates of a sparse population, or use a ceiling."
            )
        if factor[0] == 0:
            raise InputError(
                f"The population grows{where} even with no {self._on}, so it has no capacity; try on='both'."
            )
        return float(self.pressure_for(factor)[0])

    def factors(self, counts: FloatArray) -> tuple[Factor, Factor]:
        """What survival and births are multiplied by."""
        if self.is_ceiling:
            return 1.0, 1.0
        pressure: Factor = 0.0
        for inside, counted, strength in self.crowds:
            felt = strength * counts[:, counted].sum(axis=1, keepdims=True)
            pressure = felt if inside.all() else pressure + felt * inside
        factor = np.exp(-pressure) if self.form == "ricker" else 1 / (1 + pressure)
        return (1.0 if self._on == "fertility" else factor), (1.0 if self._on == "survival" else factor)

    def capped(self, counts: FloatArray, scale: float, generator: np.random.Generator | None) -> FloatArray:
        """With a generator, these are whole individuals, ``scale`` to a count, and those who stay are drawn."""
        for _, counted, capacity in self.crowds:
            if generator is None:
                crowd = np.maximum(counts[:, counted].sum(axis=1, keepdims=True), capacity)
                counts = np.where(counted & (crowd > capacity), counts / crowd * capacity, counts)
            else:
                counts = culled(counts, counted, capacity * scale, generator)
        return counts


def _patch_mask(model: ModelRecord, patch: str | None) -> BoolArray:
    patches = model.description.patches
    if patch is None:
        return np.ones(len(model.stages), dtype=bool)
    if str(patch) not in patches:
        known = (
            f"the patches are {', '.join(dict.fromkeys(patches))}" if patches else "the model has none; see patches()"
        )
        raise InputError(f"There is no patch {patch!r}; {known}.{suggestion(patch, patches)}")
    return np.asarray(np.array(patches) == str(patch))
