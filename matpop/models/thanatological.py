"""Matrices classified by years left."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet, ratio
from matpop._base.checks import Rows, number, positive, together
from matpop._base.records import aligned
from matpop._base.stacks import record_of
from matpop.errors import InputError, warn
from matpop.models.births import by_age
from matpop.models.description import Description
from matpop.models.leslie import Census, leslie
from matpop.models.matrix_model import MatrixModel, complete, public
from matpop.models.record import ModelRecord
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import NEGATIVE
from matpop.numerics.years_left import newborn_years_left, reclassify
from matpop.numerics.years_left_chain import YearsLeftChain
from matpop.schedules import Fertility, LifeTable, Population
from matpop.schedules.grid import class_names
from matpop.schedules.population import as_population


def thanatological(
    table: LifeTable,
    fertility: Fertility,
    *,
    population: ArrayLike | Population | None = None,
    census: Census | None = None,
    step: float | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The model of these schedules by years left: the :func:`years_left_dual` of their :func:`leslie` model.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> table, births = usa.life_table.loc[2010], usa.fertility.loc[2010]
    >>> round(mp.thanatological(table, births).r, 6), round(mp.leslie(table, births).r, 6)
    (-0.002538, -0.002538)
    """
    model = leslie(table, fertility, census=census, step=step, time_unit=time_unit)
    if population is None:
        return years_left_dual(model)
    ages = record_of(model).description.ages
    counts = as_population(population, "population", ages, table.ages)
    record, deaths, counts = aligned({"model": record_of(model), "life table": record_of(table), "population": counts})
    return _dual(record, counts.on(ages, deaths))


def years_left_dual(leslie_model: MatrixModel, *, population: ArrayLike | Population | None = None) -> MatrixModel:
    """A Leslie model, reclassified by the number of steps left to live.

    Everyone moves down one class a step and dies from class 0; offspring enter every class, by the
    distribution of lifespans. ``Y = S + outer(T[:, 0], γ)``, where ``T[y, a]`` is the chance that one in
    age class a has y further steps and ``γ = (T @ (F * c)) / (T @ c)``.

    With c the stable age structure, which is the default, Y has the Leslie model's λ, and its stable
    structure is ``T @ c``. An observed ``population`` gives another λ. Any model in Leslie's form will
    do; if it is not split, its first row is taken as fertility.

    Examples
    --------
    >>> dual = mp.years_left_dual(mp.leslie_from_rates([0.5], [0, 2]))
    >>> dual.A.round(9).tolist(), round(dual.lambda_, 9)
    ([[0.5, 1.0], [0.5, 0.0]], 1.0)
    """
    model = by_age(complete(leslie_model, "leslie_model"))
    model.require_sum_of_parts("The years-left dual")
    if not isinstance(model.operator, LeslieChain):
        raise InputError(f"There is no years-left dual, because {NEGATIVE}.")
    if population is None:
        return _dual(model, None)
    ages = model.description.ages
    model, counts = aligned({"model": model, "population": as_population(population, "population", ages)})
    return _dual(model, counts.on(ages))


@quiet
def _dual(model: ModelRecord, counts: FloatArray | None) -> MatrixModel:
    chain = model.operator
    assert isinstance(chain, LeslieChain)
    if counts is None:
        counts = _stable_counts(model, chain)
    else:
        for row in np.flatnonzero(~counts.any(axis=1))[:1]:
            raise InputError(f"The population is 0 at every age{model.members.where(int(row))}, so it gives no rates.")
    gamma = ratio(reclassify(counts * chain.fecundity, chain.survival), reclassify(counts, chain.survival))
    operator = YearsLeftChain(newborn_years_left(chain.survival), gamma, chain.keep, np.log(chain.growth))
    names = class_names(model.step * np.arange(chain.size), model.step, is_open=bool(chain.keep.any()))
    return public(model.replace(operator=operator).described(stages=names, classified_by="years left"))


def _stable_counts(model: ModelRecord, chain: LeslieChain) -> FloatArray:
    stable = chain.vectors[0].values
    undefined = np.isnan(stable[:, 0])
    if not undefined.any():
        return stable
    for row in np.flatnonzero(undefined & ~chain.tied)[:1]:
        raise InputError(
            f"The stable age structure{model.members.where(int(row))} is beyond the range of floating-point "
            "numbers, so it gives no rates by years left. Pass a population, or use a longer step."
        )
    # Where λ is 0 or tied, the population drains into a last class that does not renew it, so γ is 0.
    return np.where(undefined[:, None], 0.0, stable)


@quiet
def thanatological_from_rates(
    deaths: ArrayLike,
    gamma: ArrayLike,
    *,
    infant_loss: float = 0.9,
    step: float = 1.0,
    labels: Iterable[Hashable] | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The years-left matrix as the paper on renewal by years left prints it (its Matrix 0.2).

    Fertility is ``outer(deaths, gamma)``, with the first column halved, since those in their last step
    live half of it, and the first row times ``1 - infant_loss``. Its r is near Leslie's and not equal to it,
    because of these discounts and because births are not averaged over the step;
    :func:`thanatological` is exact.

    Parameters
    ----------
    deaths
        The distribution of age at death (a life table's ``dx``), on any radix.
    gamma
        Daughters **per step**, by steps left: ``step * years_left_fertility(...)``.
    infant_loss
        The share of those who die in their first step that die before they are first counted.

    Examples
    --------
    >>> mp.thanatological_from_rates([0.2, 0.8], [1, 2], infant_loss=0.5).A.tolist()
    [[0.05, 1.2], [0.4, 1.6]]
    """
    loss, step = number(infant_loss, "infant_loss", low=0, high=1), positive(step, "step")
    dying = Rows.of(deaths, "deaths").non_negative()
    dying, rates = together(dying, Rows.of(gamma, "gamma").sized(dying.size, "deaths").non_negative(), labels=labels)
    total = dying.values.sum(axis=1)
    for row in np.flatnonzero(total == 0)[:1]:
        raise InputError(f"deaths is 0 at every age{dying.members.where(int(row))}; give the ages at death.")
    if (short := total < 0.999).any():
        warn(f"deaths sums to {total[short][0]:.6g}{dying.members.among(short)}; it is scaled to sum to 1.")
    newborn, fecundity = dying.values / total[:, None], rates.values
    newborn[:, 0] *= 1 - loss
    fecundity[:, 0] /= 2
    operator = YearsLeftChain(newborn, fecundity, np.zeros(len(total)), np.zeros(len(total)))
    names = class_names(step * np.arange(dying.size), step, is_open=False)
    return public(
        ModelRecord(dying.members, operator, Description.of(len(total), names, step, time_unit, "years left"))
    )
