"""What a life is like, from U and F: the life cycle as a Markov chain (Caswell 2001, chapter 5)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, PerMember, any_along, quiet
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.analysis.member_numbers import MemberNumbers
from matpop.analysis.perturbation import elasticities
from matpop.analysis.reproduction import GENERATION_TIMES
from matpop.models import MatrixModel
from matpop.models.cohorts import IMMORTAL, Cohort, Start
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts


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
def visits(model: MatrixModel) -> FloatArray:
    """``(I - U)^-1`` as the sum of the powers of U: inf exactly where that has no limit."""
    size = len(model.stages)
    operator = Dense(model._parts.U, model._parts)
    endless, reach = operator._endless(np.ones(operator.count)), operator.survival_graph.reach
    finite = np.linalg.inv(np.eye(size) - model._parts.U * ~endless[:, None, :]) * reach
    return np.where((reach & endless[:, None, :]).astype(np.float32) @ reach.astype(np.float32) > 0, np.inf, finite)


def fundamental_matrix(model: MatrixModel) -> FloatArray:
    """``N = (I - U)^-1``: the steps that one who is in stage j can expect to begin in stage i, this one included.

    Examples
    --------
    >>> mp.fundamental_matrix(mp.MatrixModel.from_parts([[0, 0], [0.5, 0.75]], [[0, 1], [0, 0]])).tolist()
    [[1.0, 0.0], [2.0, 4.0]]
    """
    require_type(model, MatrixModel, "model")
    model._require_split("The fundamental matrix")
    values = visits(model)
    result = Computed(values).noting(any_along(np.isinf(values).reshape(len(values), -1)), IMMORTAL)
    return result.deliver(model._members, "Some of the fundamental matrix")


def _moments(cohort: Cohort, reward: FloatArray, noise: FloatArray | float, unit: float, name: str) -> Moments:
    """Of the lifetime sum of a reward with this mean and this variance at each step."""
    operator = cohort.operator
    to_come = operator.lifetime_total(reward)
    # The square of a sum is each term squared, and twice each term times all that follow it.
    square = operator.lifetime_total(np.where(reward > 0, noise + reward * (2 * to_come - reward), 0.0))
    mean = cohort.expected(to_come)
    variance = np.where(np.isinf(mean), np.inf, np.maximum(cohort.expected(square) - mean**2, 0.0))
    first, second = (cohort.result(each).noting(np.isinf(mean), IMMORTAL) for each in (unit * mean, unit**2 * variance))
    return Moments._of(cohort.model._members, name, mean=first, variance=second)


@quiet
def lifespan(model: MatrixModel, start: Start = None) -> Moments:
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
    cohort = Cohort(model, start)
    return _moments(cohort, cohort.ones, 0.0, model.step, "Lifespan")


@quiet
def lifetime_reproduction(model: MatrixModel, start: Start = None) -> Moments:
    """The mean and variance of an individual's offspring, clones included, if each step's are Poisson.

    With one kind of offspring the mean is R0. ``start`` is as for :func:`lifespan`.

    Examples
    --------
    >>> mp.lifetime_reproduction(mp.leslie_from_rates([0.5], [0, 4]))
    Moments(mean=2, variance=6)
    """
    cohort = Cohort(model, start)
    offspring = cohort.operator.offspring()
    return _moments(cohort, offspring, offspring, 1.0, "Lifetime reproduction")


@quiet
def maturity(model: MatrixModel, start: Start = None) -> Maturity:
    """The chance of reaching a stage with fertility above 0, and the mean age of doing so.

    ``start`` is as for :func:`lifespan`. Those who start have the age 0; by default, 1 step in a census before
    breeding. A Leslie class has fertility if births fall in the step that it begins, so its age can be up to a
    step below :func:`~matpop.measures.fertility_onset`.

    Examples
    --------
    >>> mp.maturity(mp.datasets.killer_whale())
    Maturity(probability=0.9775, age=1)
    """
    cohort = Cohort(model, start)
    survival, births, clones = cohort.model._parts
    breeds = any_along(births > 0)
    until_then = survival * ~breeds[:, None, :]
    immature = Dense(until_then, Parts(until_then, births, clones))
    chances = immature.lifetime_total(1.0 * breeds)
    chance = cohort.expected(chances)
    steps = cohort.expected(immature.lifetime_total(chances)) / chance - 1
    probability = cohort.result(np.minimum(chance, 1.0)).unless(np.isinf(chance), IMMORTAL)
    age = (
        Computed(model.step * (np.maximum(steps, 0.0) + (int(model._first_age) if start is None else 0)))
        .needing(probability)
        .unless(chance == 0, "no stage that breeds is ever reached")
    )
    return Maturity._of(cohort.model._members, "Maturity", probability=probability, age=age)


@quiet
def stage_at_death(model: MatrixModel, start: Start = None) -> FloatArray:
    """The share of individuals whose last step begins in each stage. ``start`` is as for :func:`lifespan`.

    Examples
    --------
    >>> mp.stage_at_death(mp.leslie_from_rates([0.25], [0, 4])).tolist()
    [0.75, 0.25]
    """
    cohort = Cohort(model, start)
    steps = np.where(cohort.start[:, None, :] > 0, visits(cohort.model) * cohort.start[:, None, :], 0.0).sum(axis=2)
    dying = np.maximum(1 - cohort.operator.survive_left(cohort.ones), 0.0) * steps
    result = cohort.result(dying / dying.sum(axis=1, keepdims=True)).unless(any_along(np.isinf(steps)), IMMORTAL)
    return result.deliver(cohort.model._members, "The stage at death")


@quiet
def demetrius_entropy(model: MatrixModel) -> Entropy:
    """How uncertain the path of an individual's ancestry through the life cycle is (Demetrius 1974).

    ``H = -Σ e[i, j] log(e[i, j] / Σ_j e[i, j])`` a step, with e the elasticities. For a Leslie model S is the
    entropy of the age of mothers in the stable population, and 0 if all breed at one age.

    Examples
    --------
    >>> round(mp.demetrius_entropy(mp.leslie_from_rates([1], [0.5, 0.5])).per_generation, 6)  # log 2
    0.693147
    """
    require_type(model, MatrixModel, "model")
    flows = elasticities(model)
    into: Any = flows.values.sum(axis=2, keepdims=True)
    terms = np.where(flows.values > 0, flows.values * np.log(into / flows.values), 0.0)
    rate, generation = Computed(terms.sum(axis=(1, 2)) / model.step).needing(flows), GENERATION_TIMES["parents"](model)
    per_generation = Computed(rate.values * generation.values).needing(rate).needing(generation)
    return Entropy._of(model._members, "The entropy", rate=rate, per_generation=per_generation)
