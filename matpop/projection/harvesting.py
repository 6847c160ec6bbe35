"""The largest harvest that a population can bear for ever."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, PerMember, dot, quiet
from matpop._base.problems import Computed
from matpop.analysis.member_numbers import MemberNumbers, numbers_of
from matpop.errors import InputError, warn
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.description import SEASONAL
from matpop.models.door import Given, evaluate
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.dense import Dense, apply
from matpop.projection.crowding import Crowding, steadying_factor
from matpop.projection.density import DensityDependence, unwrapped

_DECLINES = "the population does not grow even with no harvest"
_GROWS = "the population grows even if all in these stages are taken"
_UNSTABLE = "the steady state of the largest catch is unstable, so the population would cycle; project it"
_POINTS, _ROUNDS = 41, 8


@dataclass(frozen=True, eq=False, repr=False)
class Harvest(MemberNumbers):
    """The result of :func:`sustainable_harvest`."""

    #: The share of the harvested stages to take, as ``harvest_rate``.
    rate: PerMember
    #: The number that this takes in each step.
    catch: PerMember
    #: The steady population after the harvest. Without density dependence any size is steady, and this is 1.
    population: PerMember


def sustainable_harvest(model: Models | DensityDependence, stages: Stages | None = None) -> Harvest:
    """The rate of harvest that gives the largest steady catch, from these stages at the end of each step.

    Without density dependence it is the rate that makes λ 1. It allows for no bad years: try it in an
    :func:`experiment` before you rely on it.

    Examples
    --------
    >>> mp.sustainable_harvest(mp.beverton_holt(mp.MatrixModel([[2]]), 0.01))
    Harvest(rate=0.292893, catch=17.1573, population=41.4214)
    """
    models, dependence = unwrapped(model)

    def quantity(stack: ModelRecord, taken: BoolArray) -> Results:
        found = _without_crowding(stack, taken) if dependence is None else _with_crowding(stack, taken, dependence)
        return {name: each.barring(stack.description.among(SEASONAL)) for name, each in found.items()}

    given = Given(stages, lambda stack, chosen: (stack, stage_mask(stack, chosen)))
    return numbers_of(Harvest, evaluate(models, quantity, given), "The sustainable harvest")


@quiet
def _without_crowding(model: ModelRecord, taken: BoolArray) -> Results:
    matrices = model.operator.matrix()
    spared = steadying_factor(matrices * ~taken[:, None], matrices * taken[:, None])
    declines = model.operator.growth < 1 - 1e-12
    rate = Computed(1 - np.minimum(spared, 1.0)).unless(declines, _DECLINES).unless(spared == 0, _GROWS)
    harvested = np.nan_to_num(rate.values)[:, None] * taken
    w = Dense((1 - harvested)[:, :, None] * matrices).vectors[0]
    catch = Computed(dot(harvested, apply(matrices, w.values))).needing(rate).needing(w)
    return {"rate": rate, "catch": catch, "population": Computed(np.ones(model.count)).needing(rate)}


@quiet
def _with_crowding(model: ModelRecord, taken: BoolArray, dependence: DensityDependence) -> Results:
    if isinstance(dependence.parameter, dict):
        raise InputError("Density dependence by patch has no one steady state here; compare rates with experiment.")
    found = [_best(model.member(row), taken, Crowding(dependence, model.member(row))) for row in range(model.count)]
    rate, catch, population, is_unstable = np.array(found).T
    results = {"rate": rate, "catch": catch, "population": population}
    if is_unstable.any():
        warn(f"For the sustainable harvest{model.members.among(is_unstable > 0)}: {_UNSTABLE}.")
    declines = model.operator.growth <= 1
    return {
        name: Computed(values).unless(declines, _DECLINES).unless(~np.isfinite(catch), _GROWS)
        for name, values in results.items()
    }


def _best(model: ModelRecord, taken: BoolArray, crowding: Crowding) -> tuple[float, float, float, bool]:
    """By finer and finer grids, which also find a peak at the edge of what can be borne."""
    low, high = 0.0, np.nan_to_num(_without_crowding(model, taken)["rate"].values[0], nan=1.0)
    for _ in range(_ROUNDS):
        rates = np.linspace(low, high, _POINTS)
        catch, counts = _steady(model, rates[:, None] * taken, crowding)
        best = int(catch.argmax())
        low, high = rates[max(best - 1, 0)], rates[min(best + 1, _POINTS - 1)]
    can_cycle = not crowding.is_ceiling and np.isfinite(catch[best])
    is_unstable = can_cycle and _is_unstable(model, rates[best] * taken, counts[best], crowding)
    return rates[best], catch[best], counts[best].sum(), bool(is_unstable)


def _steady(model: ModelRecord, harvested: FloatArray, crowding: Crowding) -> tuple[FloatArray, FloatArray]:
    """For each row of rates, the steady catch and the counts after it."""
    _, counted, parameter = crowding.crowds[0]
    left, whole = (1 - harvested)[:, :, None], model.operator.matrix()
    if crowding.is_ceiling:
        kept, scaled = whole * ~counted[:, None], whole * counted[:, None]
    else:
        kept, scaled = crowding.kept_and_scaled(model)
    factor = steadying_factor(left * kept, left * scaled)
    crowded = kept + np.minimum(factor, 1.0)[:, None, None] * scaled
    w = Dense(left * crowded).vectors[0].values
    before = apply(whole if crowding.is_ceiling and crowding.after_movements else crowded, w)
    if crowding.is_ceiling:
        size = parameter / ((w if crowding.after_movements else before) @ counted)
    else:
        size = crowding.pressure_for(factor) / parameter / (w @ counted)
    steady_catch = np.nan_to_num(size * dot(harvested, before), posinf=np.inf)
    is_unbounded, is_borne = factor == 0, factor <= 1 + 1e-9
    catch = np.select([is_unbounded, is_borne], [np.inf, steady_catch], 0.0)
    return catch, size[:, None] * w


def _is_unstable(model: ModelRecord, harvested: FloatArray, counts: FloatArray, crowding: Crowding) -> bool:
    (kept,), (scaled,) = crowding.kept_and_scaled(model)
    _, counted, strength = crowding.crowds[0]
    pressure = strength * (counts @ counted)
    factor = np.exp(-pressure) if crowding.form == "ricker" else 1 / (1 + pressure)
    slope = -strength * (factor if crowding.form == "ricker" else factor**2)
    jacobian = (1 - harvested)[:, None] * (kept + factor * scaled + slope * np.outer(scaled @ counts, counted))
    return bool(np.isfinite(jacobian).all() and np.abs(np.linalg.eigvals(jacobian)).max() > 1 + 1e-6)
