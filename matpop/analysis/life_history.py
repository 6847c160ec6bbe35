"""What a life is like, from U and F: the life cycle as a Markov chain (Caswell 2001, chapter 5)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal, overload

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, PerMember, any_along, quiet
from matpop._base.checks import choice
from matpop._base.problems import Computed
from matpop.analysis.age_entropy import entropy_of_ages
from matpop.analysis.clones import counting_clones
from matpop.analysis.entry_responses import elasticities
from matpop.analysis.member_numbers import MemberNumbers
from matpop.analysis.reproduction import steps_to_parents
from matpop.errors import InputError
from matpop.models.answers import ByStage
from matpop.models.batches import Results
from matpop.models.cohorts import IMMORTAL, Cohort, Start, starting_mix
from matpop.models.collection import Models
from matpop.models.door import Given, alone, evaluate
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import NO_CYCLE, Operator, Parts


@dataclass(frozen=True, eq=False, repr=False)
class Moments(MemberNumbers):
    """The mean and the variance of a quantity among individuals."""

    mean: PerMember
    variance: PerMember


@dataclass(frozen=True, eq=False, repr=False)
class Maturity(MemberNumbers):
    """The result of :func:`maturity`."""

    #: Of reaching a stage that breeds.
    probability: PerMember
    #: The mean age on first entering one, among those who do.
    age: PerMember


@dataclass(frozen=True, eq=False, repr=False)
class Entropy(MemberNumbers):
    """The result of :func:`demetrius_entropy`, in natural units."""

    #: H, per unit of time.
    rate: PerMember
    #: S, which is H times the generation time.
    per_generation: PerMember


@quiet
def visits(model: ModelRecord) -> FloatArray:
    """``(I - U)^-1`` as the sum of the powers of U: inf exactly where that has no limit."""
    size = len(model.stages)
    operator = Dense(model.parts.U, model.parts)
    endless, reach = operator.endless(np.ones(operator.count)), operator.survival_graph.reach
    finite = np.linalg.inv(np.eye(size) - model.parts.U * ~endless[:, None, :]) * reach
    return np.where((reach & endless[:, None, :]).astype(np.float32) @ reach.astype(np.float32) > 0, np.inf, finite)


@overload
def fundamental_matrix(model: MatrixModel, *, as_frame: Literal[False] = False) -> FloatArray: ...
@overload
def fundamental_matrix(model: Models, *, as_frame: Literal[False] = False) -> ByStage: ...
@overload
def fundamental_matrix(model: Models, *, as_frame: Literal[True]) -> pd.DataFrame: ...
def fundamental_matrix(model: Models, *, as_frame: bool = False) -> ByStage | pd.DataFrame:
    """``N = (I - U)^-1``: the steps that one who is in stage j can expect to begin in stage i, this one included.

    Examples
    --------
    >>> mp.fundamental_matrix(mp.MatrixModel.from_parts([[0, 0], [0.5, 0.75]], [[0, 1], [0, 0]])).tolist()
    [[1.0, 0.0], [2.0, 4.0]]
    """
    for record in alone(model):
        record.require_split("The fundamental matrix")
    answers = evaluate(model, _fundamental_matrix)
    values = answers.deliver("Some of the fundamental matrix")
    return answers.matrices("steps") if as_frame else values


def _fundamental_matrix(model: ModelRecord) -> Computed:
    values = visits(model)
    is_endless = any_along(np.isinf(values).reshape(len(values), -1))
    return model.description.of_lives(Computed(values).noting(is_endless, IMMORTAL))


def _moments(
    cohort: Cohort, reward: FloatArray, noise: FloatArray | float, unit: float, paid: FloatArray | float = 1.0
) -> Results:
    """Of the lifetime sum of a reward with this mean and this variance at each step.

    A Poisson reward may go only to the share ``paid`` who survive the step, and who then get more each.
    """
    operator = cohort.operator
    to_come = operator.lifetime_total(reward)
    # The square of a sum is each term squared, and twice each term times all that follow it.
    square = operator.lifetime_total(np.where(reward > 0, noise + reward / paid * (2 * to_come - reward), 0.0))
    mean = cohort.expected(to_come)
    variance = np.where(np.isinf(mean), np.inf, np.maximum(cohort.expected(square) - mean**2, 0.0))
    first, second = (cohort.result(each).noting(np.isinf(mean), IMMORTAL) for each in (unit * mean, unit**2 * variance))
    return {"mean": first, "variance": second}


def lifespan(model: Models, start: Start = None) -> Moments:
    """The mean and variance of the length of life, in the model's unit of time. The step of death counts in full.

    Survival above 1 in a stage that is reached gives NaN, unless it is by 0.02 or less, as rounding can make it.

    Parameters
    ----------
    start
        Where a life begins: a stage's name or position, or weights for the stages as a list or a dict. By
        default it is the mix of the stable population's offspring, or the first stage if there are no births.

    Examples
    --------
    >>> mp.lifespan(mp.MatrixModel.from_parts([[0, 0], [0.5, 0.8]], [[0, 1], [0, 0]]))
    Moments(mean=3.5, variance=16.25)
    """
    return Moments._of(evaluate(model, _lifespan, Given(start, starting_mix)), "Lifespan")


def _lifespan(model: ModelRecord, mix: FloatArray | None) -> Results:
    cohort = Cohort(model, mix)
    moments = _moments(cohort, cohort.ones, 0.0, model.step)
    return {name: model.description.in_time(each) for name, each in moments.items()}


def lifetime_reproduction(
    model: Models, start: Start = None, *, clones: bool = True, if_alive: bool = False
) -> Moments:
    """The mean and variance of an individual's offspring, if each step's are Poisson.

    With one kind of offspring the mean is R0. ``start`` is as for :func:`lifespan`.

    Parameters
    ----------
    clones
        Clones count as offspring by default. False gives the values for the model without C.
    if_alive
        By default a step's births do not depend on whether the parent survives it (Caswell 2011). True gives them to
        its survivors alone, as in a census after a pulse of births. The mean is the same, and the variance larger.

    Examples
    --------
    >>> mp.lifetime_reproduction(mp.leslie_from_rates([0.5], [0, 4]))
    Moments(mean=2, variance=6)
    """
    quantity = counting_clones(clones, partial(_lifetime_reproduction, if_alive=if_alive))
    return Moments._of(evaluate(model, quantity, Given(start, starting_mix)), "Lifetime reproduction")


def _lifetime_reproduction(model: ModelRecord, mix: FloatArray | None, if_alive: bool = False) -> Results:
    offspring, cohort = model.operator.offspring(), Cohort(model, mix)
    survival = cohort.operator.survive_left(cohort.ones)
    paid = np.where(survival > 0, np.minimum(survival, 1.0), 1.0) if if_alive else 1.0
    return _moments(cohort, offspring, offspring, 1.0, paid)


def maturity(model: Models, start: Start = None, *, clones: bool | None = None) -> Maturity:
    """The chance of reaching a stage with fertility above 0, and the mean age of doing so.

    ``start`` is as for :func:`lifespan`. Those who start have the age 0; by default, 1 step in a census before
    breeding. A Leslie class has fertility if births fall in the step that it begins, so its age can be up to a
    step below :func:`~matpop.measures.fertility_onset`, and the chance includes those who die in that step.
    ``measures.compute(model, since="maturity")`` gives the exact age where the census is known.

    Parameters
    ----------
    clones
        True counts a stage that makes clones as breeding, and False gives the values for the model without C. By
        default making clones is not breeding, but clones are among the offspring whose lives are followed. With a
        ``start``, that is the same as False.

    Examples
    --------
    >>> mp.maturity(mp.datasets.killer_whale())
    Maturity(probability=0.9775, age=1)
    """
    quantity = partial(_maturity, cloning_is_breeding=False) if clones is None else counting_clones(clones, _maturity)
    return Maturity._of(evaluate(model, quantity, Given(start, starting_mix)), "Maturity")


def _until_breeding(model: ModelRecord, cloning_is_breeding: bool) -> tuple[BoolArray, Operator]:
    """The stages that breed, and the life cycle in which nobody goes on from them."""
    if isinstance(chain := model.operator, LeslieChain):
        return chain.fecundity > 0, LeslieChain(chain.survival * (chain.fecundity <= 0), chain.fecundity)
    survival, births, clones = model.parts
    breeds = any_along(births > 0) | (any_along(clones > 0) & cloning_is_breeding)
    until_then = survival * ~breeds[:, None, :]
    return breeds, Dense(until_then, Parts(until_then, births, clones))


def _maturity(model: ModelRecord, mix: FloatArray | None, cloning_is_breeding: bool = True) -> Results:
    cohort = Cohort(model, mix)
    breeds, immature = _until_breeding(model, cloning_is_breeding)
    chances = immature.lifetime_total(1.0 * breeds)
    chance = cohort.expected(chances)
    steps = cohort.expected(immature.lifetime_total(chances)) / chance - 1
    probability = cohort.result(np.minimum(chance, 1.0)).unless(np.isinf(chance), IMMORTAL)
    first_age = np.floor(model.description.first_age) if mix is None else 0
    age = Computed(model.step * (np.maximum(steps, 0.0) + first_age)).needing(probability)
    age = age.unless(chance == 0, "no stage that breeds is ever reached")
    return {"probability": probability, "age": model.description.in_time(age)}


@overload
def stage_at_death(model: MatrixModel, start: Start = None, *, as_frame: Literal[False] = False) -> FloatArray: ...
@overload
def stage_at_death(model: Models, start: Start = None, *, as_frame: Literal[False] = False) -> ByStage: ...
@overload
def stage_at_death(model: Models, start: Start = None, *, as_frame: Literal[True]) -> pd.DataFrame: ...
def stage_at_death(model: Models, start: Start = None, *, as_frame: bool = False) -> ByStage | pd.DataFrame:
    """The share of individuals whose last step begins in each stage. ``start`` is as for :func:`lifespan`.

    Examples
    --------
    >>> mp.stage_at_death(mp.leslie_from_rates([0.25], [0, 4])).tolist()
    [0.75, 0.25]
    """
    answers = evaluate(model, _stage_at_death, Given(start, starting_mix))
    return answers.vectors("The stage at death", "stage_at_death", as_frame)


def _stage_at_death(model: ModelRecord, mix: FloatArray | None) -> Computed:
    cohort = Cohort(model, mix)
    steps = np.where(cohort.start[:, None, :] > 0, visits(cohort.model) * cohort.start[:, None, :], 0.0).sum(axis=2)
    dying = np.maximum(1 - cohort.operator.survive_left(cohort.ones), 0.0) * steps
    return cohort.result(dying / dying.sum(axis=1, keepdims=True)).unless(any_along(np.isinf(steps)), IMMORTAL)


def demetrius_entropy(
    model: Models, *, of: Literal["paths", "parents", "cohort"] = "paths", start: Start = None
) -> Entropy:
    """How uncertain the path of an individual's ancestry through the life cycle is (Demetrius 1974).

    ``H = -Σ e[i, j] log(e[i, j] / Σ_j e[i, j])`` a step, with e the elasticities. For a Leslie model S is the
    entropy of the age of mothers in the stable population, and 0 if all breed at one age. Clones are offspring.

    Parameters
    ----------
    of
        The others follow a cohort through its whole life, and make S an entropy of ages, in steps, as Rage's
        ``entropy_d`` is. ``"cohort"``: of the ages at which it gives birth. ``"parents"``: of the ages of parents in
        the stable population with its schedules. H is then S over the mean of those ages.
    start
        Where that cohort begins, as for :func:`lifespan`.

    Examples
    --------
    >>> round(mp.demetrius_entropy(mp.leslie_from_rates([1], [0.5, 0.5])).per_generation, 6)  # log 2
    0.693147
    """
    if choice(of, "of", ("paths", "parents", "cohort")) != "paths":
        answers = evaluate(model, partial(_entropy_by_age, is_stable=of == "parents"), Given(start, starting_mix))
    elif start is None:
        answers = evaluate(model, _entropy)
    else:
        raise InputError("start is given, but of='paths' follows no cohort. Use of='parents' or 'cohort', or no start.")
    return Entropy._of(answers, "The entropy")


def _entropy_by_age(model: ModelRecord, mix: FloatArray | None, is_stable: bool) -> Results:
    entropy, steps = entropy_of_ages(Cohort(model, mix), is_stable)
    rate = Computed(entropy.values / (steps.values * model.step), entropy.causes)
    return {"rate": model.description.in_time(rate), "per_generation": entropy}


def _converging_flows(model: ModelRecord) -> Computed:
    """The rows of the elasticities that can have several entries; in a Leslie model, only the first and the last."""
    chain = model.operator
    if not isinstance(chain, LeslieChain) or chain.size == 1:
        return elasticities(model)
    w, v = chain.vectors
    into_last = chain.survival * (np.arange(chain.size) >= chain.size - 2)
    flows = np.stack([chain.fecundity * v.values[:, :1], into_last * v.values[:, -1:]], axis=1)
    scaled = flows * (w.values / chain.growth[:, None])[:, None]
    return Computed(scaled, w.causes).unless(chain.growth == 0, NO_CYCLE)


def _entropy(model: ModelRecord) -> Results:
    flows, description = _converging_flows(model), model.description
    into = flows.values.sum(axis=2, keepdims=True)
    terms = np.where(flows.values > 0, flows.values * np.log(into / flows.values), 0.0)
    per_step, generation = (
        Computed(terms.sum(axis=(1, 2))).needing(flows),
        description.of_lives(steps_to_parents(model)),
    )
    return {
        "rate": description.in_time(Computed(per_step.values / model.step, per_step.causes)),
        "per_generation": Computed(per_step.values * generation.values).needing(per_step).needing(generation),
    }
