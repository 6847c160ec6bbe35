"""The net reproductive rate and generation times."""

from __future__ import annotations

from typing import Literal

import numpy as np

from matpop._base.arrays import FloatArray, PerMember, dot, expectation, quiet
from matpop._base.checks import choice
from matpop._base.problems import Computed
from matpop.analysis.clones import counting_clones
from matpop.errors import InputError
from matpop.models.cohorts import Start, newborn_mix, starting_mix
from matpop.models.collection import Models
from matpop.models.door import Given, evaluate
from matpop.models.record import ModelRecord, Quantity

__all__ = ["GENERATION_TIMES", "net_reproduction", "net_reproductive_rate"]

_IMMORTAL_BREEDERS = "some breeders never die (their survival is 1 or more)"
_NOT_RENEWED = "births do not renew the part of the life cycle that sets λ"


def net_reproductive_rate(model: Models, *, clones: bool = True) -> PerMember:
    """R0, the factor by which the population grows from one generation to the next.

    It is the spectral radius of ``(F + C)(I - U)^-1``. With one kind of offspring, that is the number
    that a newborn can expect to have.

    Parameters
    ----------
    clones
        Clones count as offspring by default. False gives the value for the model without C.

    Examples
    --------
    >>> mp.net_reproductive_rate(mp.leslie_from_rates([0.5], [1, 4]))
    3.0
    """
    return evaluate(model, counting_clones(clones, net_reproduction)).deliver("R0")


def generation_time(
    model: Models, method: Literal["parents", "R0", "cohort"] = "parents", *, start: Start = None, clones: bool = True
) -> PerMember:
    """The length of a generation, in the model's unit of time.

    Parameters
    ----------
    method
        ``"parents"``: the mean age of parents in the stable population, ``λ v·w / (v (F + C) w)`` steps
        (Bienvenu & Legendre 2015).
        ``"R0"``: the time to grow by R0, ``log R0 / log λ`` steps, with its limit at λ = 1.
        ``"cohort"``: the mean age at which a cohort gives birth, starting from the stable mix of newborns.
        Births in its first step count as at the age of one step.
    start
        For ``"cohort"``, another place for lives to begin, as for :func:`lifespan`.
    clones
        Clones count as offspring by default. False gives the value for the model without C, which has its own λ.

    Examples
    --------
    >>> round(mp.generation_time(mp.leslie_from_rates([0.5], [0, 2], step=5)), 9)
    10.0
    """
    quantity = GENERATION_TIMES[choice(method, "method", GENERATION_TIMES)]
    if start is None:
        answers = evaluate(model, counting_clones(clones, quantity))
    elif method == "cohort":
        answers = evaluate(model, counting_clones(clones, _time_to_births), Given(start, starting_mix))
    else:
        raise InputError(f"start is given, but method={method!r} follows no cohort. Use method='cohort', or no start.")
    return answers.deliver("The generation time")


@quiet
def net_reproduction(model: ModelRecord) -> Computed:
    values = model.operator.net_reproduction()
    return model.description.of_lives(Computed(values).noting(np.isinf(values), _IMMORTAL_BREEDERS))


@quiet
def steps_to_parents(model: ModelRecord) -> Computed:
    operator = model.operator
    w, v = operator.vectors
    renewal = dot(v.values, operator.reproduce(w.values))
    return Computed(operator.growth / renewal).needing(w).unless(renewal == 0, _NOT_RENEWED)


@quiet
def _steps_to_grow(model: ModelRecord) -> Computed:
    parents, generation = steps_to_parents(model), net_reproduction(model)
    log_growth = np.log(model.operator.growth)
    # At this distance from λ = 1, rounding in the ratio and the error of its limit are both about 1e-8.
    values = np.where(np.abs(log_growth) < 5e-9, parents.values, np.log(generation.values) / log_growth)
    return Computed(values).needing(parents).needing(generation)


@quiet
def _steps_to_births(model: ModelRecord, mix: FloatArray | None = None) -> Computed:
    operator, start = model.operator, newborn_mix(model) if mix is None else Computed(mix)
    offspring = operator.lifetime_total(operator.offspring())
    total = expectation(offspring, start.values)
    # Summing the offspring still to come over every step of life counts each once for each step of age.
    weighted = expectation(operator.lifetime_total(offspring), start.values)
    result = Computed(weighted / total).needing(start)
    return result.unless(np.isinf(total), _IMMORTAL_BREEDERS).unless(total == 0, "nobody lives to have offspring")


def _time_to_births(model: ModelRecord, mix: FloatArray | None = None) -> Computed:
    return model.description.time_of_lives(_steps_to_births(model, mix))


def _as_time(in_steps: Quantity) -> Quantity:
    return lambda model: model.description.time_of_lives(in_steps(model))


GENERATION_TIMES = {"parents": _as_time(steps_to_parents), "R0": _as_time(_steps_to_grow), "cohort": _time_to_births}
