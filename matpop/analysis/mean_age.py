"""How long the members of the stable population have lived, and how long they have left."""

from __future__ import annotations

import numpy as np

from matpop._base.arrays import PerMember, expectation, quiet
from matpop._base.problems import Computed
from matpop.models.cohorts import EXCESS, IMMORTAL, survival_excess
from matpop.models.collection import Models
from matpop.models.door import evaluate
from matpop.models.record import ModelRecord


def mean_age(model: Models) -> PerMember:
    """The mean age of the stable population, whatever the model is classified by.

    The mean number of steps survived is ``Σ U (λ I - U)^-1 w``, which follows those in an open class too.
    Individuals are taken to be half a step old when first counted; in a Leslie model of a birth pulse
    they are newborn after breeding, and one step old before it.

    Examples
    --------
    >>> round(mp.mean_age(mp.leslie_from_rates([1], [0, 1])), 9)
    1.0
    """
    return evaluate(model, stable_age).deliver("The mean age")


def mean_years_left(model: Models) -> PerMember:
    """The mean remaining life of the stable population, whatever the model is classified by.

    It is ``Σ (I - U)^-1 w - 1/2`` steps: deaths fall in the middle of a step.

    Examples
    --------
    >>> round(mp.mean_years_left(mp.leslie_from_rates([1], [0, 1])), 9)
    1.0
    """
    return evaluate(model, stable_years_left).deliver("The mean of years left")


@quiet
def _steps_alive(model: ModelRecord, discounted: bool) -> Computed:
    operator = model.operator
    w = operator.vectors[0]
    discount = np.where(discounted & (operator.growth > 0), operator.growth, 1.0)
    ones = np.ones((operator.count, operator.size), order="F")
    steps = Computed(discount * expectation(operator.lifetime_total(ones, discount), w.values)).needing(w)
    return steps.unless(survival_excess(model, w.values), EXCESS)


def stable_age(model: ModelRecord) -> Computed:
    steps = _steps_alive(model, discounted=True)
    result = Computed(steps.values - 1 + model.description.first_age, steps.causes)
    result = result.noting(np.isinf(steps.values), "survivors, not births, set λ, so the population ages without limit")
    return model.description.time_of_lives(result)


def stable_years_left(model: ModelRecord) -> Computed:
    steps = _steps_alive(model, discounted=False)
    result = Computed(steps.values - 0.5, steps.causes).noting(np.isinf(steps.values), IMMORTAL)
    return model.description.time_of_lives(result)
