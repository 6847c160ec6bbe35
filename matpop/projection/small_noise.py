"""Tuljapurkar's (1990) approximation to stochastic growth, taken for one phase of each class of stages."""

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.problems import Computed
from matpop.numerics.dense import Dense
from matpop.numerics.operator import NEGATIVE
from matpop.projection.environments import Chance
from matpop.projection.lineages import phases_of

_MOST_LAGS = 100_000
_IN_STEP = "the environments follow a cycle in step with the life cycle, so no cohort meets the mean matrix"


def small_noise(matrices: FloatArray, chance: Chance, ddof: int) -> Computed:
    """The approximate ``log λs`` of the class for which it is highest."""
    weights = chance.long_run()
    mean = np.tensordot(weights, matrices, axes=1)
    if mean.min() < 0:
        return Computed(np.array([np.nan]), {NEGATIVE: np.array([True])})
    graph = Dense(mean[None]).graph
    ceilings = Dense(matrices[weights > 0].max(axis=0)[None]).graph.radii[0]
    firsts = np.unique(graph.same_class[0].argmax(axis=1))
    best = Computed(np.array([-np.inf]))
    for first in firsts[np.argsort(-ceilings[firsts])]:
        if np.log(ceilings[first]) <= best.values[0]:
            break
        stages = graph.same_class[0, first]
        found = _of_class(matrices[:, stages][:, :, stages], chance, ddof)
        if found.causes:
            return found
        best = max(best, found, key=lambda each: each.values[0])
    return best


def _of_class(matrices: FloatArray, chance: Chance, ddof: int) -> Computed:
    weights = chance.long_run()
    typical = np.tensordot(weights, matrices, axes=1)
    mean, phases = Dense(typical[None]), phases_of(typical != 0)
    (w, v), growth, period = (each.values[0] for each in mean.vectors), mean.growth[0], phases.max() + 1
    deviations = (matrices - typical) / growth
    # A cohort is in each phase for one step in every period, and then bears the whole of that phase's response.
    responses = period * (v * (deviations @ w)) @ (phases[:, None] == np.arange(period))
    variance = weights @ (responses**2).mean(axis=1) * chance.count / (chance.count - ddof)
    value = Computed(np.array([np.log(growth) - variance / 2]))
    if chance.markov is None:
        return value
    if np.gcd(period, phases_of(chance.successions()).max() + 1) > 1:
        return value.unless(np.array([True]), _IN_STEP)
    # θ sums, over lags, what a disturbance of the structure adds when a correlated environment meets it.
    transient = np.eye(len(w)) - period * np.outer(w, v) * (phases[:, None] == phases)
    fading, meeting = typical / growth @ transient, v @ deviations
    disturbances, theta = weights[:, None] * (deviations @ w) @ transient.T, 0.0
    for _ in range(_MOST_LAGS):
        disturbances = chance.markov @ disturbances
        theta += (meeting * disturbances).sum()
        disturbances = disturbances @ fading.T
        if np.abs(meeting).max() * np.abs(disturbances).max() < 1e-15:
            return Computed(value.values + theta)
    return value.unless(np.array([True]), "the effect of autocorrelation never fades")
