"""Long-run growth in a random environment, and its elasticities (Tuljapurkar 1990)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, dot, quiet, shares
from matpop._base.checks import whole
from matpop._base.members import ONE
from matpop._base.memory import require_room
from matpop._base.problems import Computed
from matpop._base.progress import progress
from matpop._base.results import Result, timed
from matpop._base.seeds import Seed, generator_from
from matpop.errors import InputError, warn
from matpop.models.combining import Alike
from matpop.models.merging import mean_of
from matpop.projection.catastrophes import Catastrophes
from matpop.projection.long_run_environments import spelled_out
from matpop.projection.long_runs import LongRuns, guides, standard_error
from matpop.projection.small_noise import small_noise
from matpop.projection.stepping import multiply

_DIES_OUT = "some run of these environments leaves nobody alive"
_TIED = (
    "separate parts of the life cycle grow at rates that these runs cannot tell apart, and λs has no slope at a tie. "
    "Raise steps, or analyse each part on its own"
)
# The least number of runs that decide which lineage is the fastest.
_DECIDING_RUNS = 200


@dataclass(frozen=True, eq=False, repr=False)
class StochasticGrowth(Result):
    """``log(λs) / step``: the rate at which almost every replicate grows in the long run, to compare with r."""

    #: By simulation.
    estimate: float
    #: From the spread among independent runs.
    standard_error: float
    #: Tuljapurkar's, for small fluctuations.
    approximation: float
    #: The r of the mean matrix.
    deterministic: float
    #: What the rates are per.
    time_unit: str = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """One row."""
        return timed(pd.DataFrame([vars(self)]).drop(columns="time_unit"), self.time_unit)


@dataclass(frozen=True, eq=False, repr=False)
class StochasticElasticity(Result):
    """The proportional response of λs to each entry, as matrices."""

    #: To scaling the entry in every environment. These sum to 1.
    elasticity: FloatArray
    standard_error: FloatArray
    #: The part of that from raising its mean alone, and the part from widening its fluctuations alone.
    to_mean: FloatArray
    to_variability: FloatArray
    _stages: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row for each entry whose elasticity is not 0."""
        index = pd.MultiIndex.from_product([self._stages] * 2, names=["to", "from"])
        frame = pd.DataFrame({name: values.ravel() for name, values in vars(self).items() if name[0] != "_"}, index)
        return frame[frame["elasticity"] != 0]


@quiet
def stochastic_growth_rate(
    models: Alike,
    *,
    seed: Seed = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    steps: int = 4000,
    replicates: int = 500,
    ddof: int = 0,
    catastrophes: Catastrophes | None = None,
) -> StochasticGrowth:
    """The stochastic growth rate, by simulation and by Tuljapurkar's approximation.

    The approximation is ``log λ - τ² / (2 λ²) + θ / λ²``, with λ that of the mean matrix, τ² the variance of
    its first-order response, and θ the effect of autocorrelation in a Markov chain.

    A reducible life cycle grows as its fastest class of stages, and a periodic one as any one of its cohorts, so
    both figures are those of one cohort of that class. Like ``model.r``, all are NaN for a seasonal matrix or an
    unknown step.

    Parameters
    ----------
    models, probabilities, markov, catastrophes
        As for :func:`simulate`. Named rates vary by their ``sd``, around their estimated means.
    steps, replicates
        The length of each run, after a quarter as many steps that are not counted, and their number.
    ddof
        0 takes the models as all the environments there are, as the simulation does. 1 takes them as a
        sample, and multiplies τ² by ``k / (k - 1)``, as popbio does.

    Examples
    --------
    >>> growth = mp.stochastic_growth_rate([mp.MatrixModel([[1.3]]), mp.MatrixModel([[0.7]])], seed=1)
    >>> round(growth.estimate, 3), round(growth.approximation, 3), growth.deterministic
    (-0.047, -0.045, 0.0)
    """
    stack, chance = spelled_out(models, probabilities, markov, catastrophes, warn_if_seasonal=False)
    steps, replicates = whole(steps, "steps", low=1), whole(replicates, "replicates", low=2)
    if whole(ddof, "ddof") >= stack.count:
        raise InputError(f"ddof is {ddof}, and must be less than the number of models, {stack.count}.")
    require_room(replicates * len(stack.stages) ** 2 * 8, f"{replicates:,} replicates", "Reduce replicates.")
    mean = mean_of(stack, chance.long_run())
    rates = LongRuns(stack, mean, chance, steps, replicates).growth(generator_from(seed))
    approximation = small_noise(stack.operator.matrix(), chance, ddof)
    dies_out = not np.isfinite(rates).all()
    estimate, error = (-np.inf, np.nan) if dies_out else (rates.mean(), standard_error(rates))
    per_step = np.array([[estimate, error, approximation.values[0], np.log(mean.operator.growth[0])]])
    per_time = mean.description.in_time(Computed(per_step / stack.step))
    if per_time.causes:
        per_time.warn(ONE, "The stochastic growth rate", f"For each step, log λs is {estimate:.6g} ± {error:.2g}.")
    elif dies_out:
        warn(f"The stochastic growth rate is -inf: {_DIES_OUT}.")
    else:
        approximation.warn(ONE, "Tuljapurkar's approximation")
    estimate, error, approximate, deterministic = per_time.values[0].tolist()
    return StochasticGrowth(estimate, error, approximate, deterministic, stack.description.time_unit)


@quiet
def stochastic_elasticity(
    models: Alike,
    *,
    seed: Seed = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    steps: int = 2000,
    replicates: int = 50,
    catastrophes: Catastrophes | None = None,
) -> StochasticElasticity:
    """The elasticities of the stochastic growth factor, by simulation.

    Each is the mean over time of ``A[i, j] v[i] w[j] / (v A w)``, with w the structure that the past has
    left and v the reproductive value that the future gives (Tuljapurkar, Horvitz & Pascarella 2003). The
    arguments are those of :func:`stochastic_growth_rate`.

    They are those of one cohort of the fastest class of stages, and 0 outside it. If two classes are tied they do
    not exist, and are NaN.

    Examples
    --------
    >>> years = [mp.MatrixModel([[1.3]]), mp.MatrixModel([[0.7]])]
    >>> mp.stochastic_elasticity(years, seed=1).elasticity.round(9).tolist()
    [[1.0]]
    """
    stack, chance = spelled_out(models, probabilities, markov, catastrophes, warn_if_seasonal=True)
    steps, replicates, size = whole(steps, "steps", low=1), whole(replicates, "replicates", low=2), len(stack.stages)
    margin = steps // 4
    require_room(
        replicates * ((steps + 2 * margin) * (size + 1) + 8 * size**2),
        f"{replicates:,} replicates of {steps:,} steps",
        "Reduce either.",
    )
    mean, generator, matrices = mean_of(stack, chance.long_run()), generator_from(seed), stack.operator.matrix()
    runs, lineage = LongRuns(stack, mean, chance, steps, max(replicates, _DECIDING_RUNS)), None
    if not runs.is_one_lineage:
        leader = runs.leader(generator)
        if leader.lineage is None or leader.is_tied:
            warn(f"The stochastic elasticities have no finite value: {_TIED if leader.is_tied else _DIES_OUT}.")
            missing = np.full((size, size), np.nan)
            return StochasticElasticity(missing, missing.copy(), missing.copy(), missing.copy(), stack.stages)
        lineage, chance = leader.lineage, chance.settled()
    w, v = (np.tile(each, (replicates, 1)) for each in guides(mean))
    history, environments = [], None
    for step in range(steps + 2 * margin):
        environments = chance.draw(environments, replicates, generator)
        if lineage is not None:
            w = w * lineage.inside(environments) if step else lineage.start(environments)
        history.append((environments, w))
        w = shares(multiply(matrices, w, environments))
    if lineage is not None:
        v = v * (lineage.v > 0)
    whole_sum, slope_sum, transposed = (
        np.zeros((replicates, size, size)),
        np.zeros((size, size)),
        np.ascontiguousarray(matrices.mT),
    )
    for step in progress(range(len(history) - 1, margin - 1, -1), "Simulating"):
        environments, w = history[step]
        earlier = multiply(transposed, v, environments)
        if step < margin + steps:
            scaled = v / dot(earlier, w)[:, None]
            whole_sum += matrices[environments] * scaled[:, :, None] * w[:, None, :]
            slope_sum += scaled.T @ w
        v = shares(earlier if lineage is None else earlier * (w > 0))
    by_run, to_mean = whole_sum / steps, mean.operator.matrix()[0] * slope_sum / (steps * replicates)
    if not np.isfinite(by_run).all():
        warn(f"The stochastic elasticities have no finite value: {_DIES_OUT}.")
    elasticity = by_run.mean(axis=0)
    return StochasticElasticity(elasticity, standard_error(by_run), to_mean, elasticity - to_mean, stack.stages)
