"""Named rates and catastrophes as a list of environments, for the analysis of long runs."""

from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.members import Members
from matpop.errors import InputError, warn
from matpop.models.combining import joined
from matpop.models.parameters.correlation import correlated
from matpop.models.parameters.recipes import draw_reports, excess_survival, tallied
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.scores import at_scores
from matpop.projection.catastrophes import Strikes, catastrophes_in
from matpop.projection.courses import parameters_in
from matpop.projection.environments import Chance, environments_of

_POINTS, _MOST_ENVIRONMENTS = 4096, 20_000


def spelled_out(
    models: Any, probabilities: Any, markov: Any, catastrophes: Any, *, warn_if_seasonal: bool
) -> tuple[ModelRecord, Chance]:
    stack, chance = environments_of(models, probabilities, markov, warn_if_seasonal=warn_if_seasonal)
    strikes = Strikes(() if catastrophes is None else catastrophes_in(catastrophes), stack)
    sources = parameters_in(models, stack) or []
    varies = any(isinstance(each, Parameters) and each.deviations("sd").any() for each in sources)
    if varies:
        if markov is not None:
            raise InputError("Rates with an sd cannot be combined with markov here; simulate can run them.")
        count = _POINTS
        while count > 64 and count * stack.count * 2 ** len(strikes) > _MOST_ENVIRONMENTS:
            count //= 2
        years = [_years(each, count) if isinstance(each, Parameters) else each for each in sources]
        weights = np.concatenate(
            [np.full(each.count, share / each.count) for each, share in zip(years, chance.first, strict=True)]
        )
        stack, chance = joined(years, Members.of(len(weights), False)), Chance(len(weights), weights, None)
    return _struck(stack, chance, strikes) if strikes else (stack, chance)


def _years(parameters: Parameters, count: int) -> ModelRecord:
    """Draws that are spread evenly over the rates' distribution, so that they add next to no error of their own."""
    from scipy.stats import norm, qmc

    varying = np.flatnonzero(parameters.deviations("sd"))
    values = np.repeat(parameters.values, count, axis=0)
    if varying.size:
        half = norm.ppf(qmc.Sobol(len(varying), seed=0).random(count // 2)).T
        even = np.hstack([half, -half])
        scores = correlated(
            even / even.std(axis=1, keepdims=True), parameters.correlations["sd"][np.ix_(varying, varying)]
        )
        for at, each in zip(varying, scores, strict=True):
            rate = parameters.rate(parameters.names[at])
            values[:, at] = at_scores(rate.distribution, rate.mean, rate.sd, each)
    built = parameters.built(values)
    excess = excess_survival(built.model, parameters.built(parameters.values).model)
    if reports := draw_reports(tallied(built.faults), tallied(excess), count):
        warn(f"Among the years that were drawn: {'; '.join(reports)}.")
    return built.model.select(np.flatnonzero(built.is_sound))


def _struck(stack: ModelRecord, chance: Chance, strikes: Strikes) -> tuple[ModelRecord, Chance]:
    if stack.count * 2 ** len(strikes) > 4 * _MOST_ENVIRONMENTS:
        raise InputError("There are too many combinations of environments and catastrophes; simulate can run them.")
    chances, factors = strikes.outcomes()
    models = stack.take(np.arange(stack.count).repeat(len(chances)), Members.of(stack.count * len(chances), False))
    surviving, breeding = np.tile(factors, (stack.count, 1, 1)).swapaxes(0, 1)[:, :, None]
    matrices: FloatArray = models.operator.matrix() * surviving
    if stack.is_split:
        matrices = models.parts.U * surviving + (models.parts.F + models.parts.C) * breeding
    markov = None if chance.markov is None else np.kron(chance.markov, np.outer(chances, np.ones(len(chances))))
    return models.with_operator(Dense(matrices)), Chance(models.count, np.kron(chance.first, chances), markov)
