"""Long-run growth in a random environment, and its elasticities (Tuljapurkar 1990)."""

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
from matpop.models.record import ModelRecord
from matpop.projection.environments import Chance, environments_of
from matpop.projection.stepping import Stepper, multiply

_DIES_OUT = "some run of these environments leaves nobody alive"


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


def _guides(mean: ModelRecord) -> tuple[FloatArray, FloatArray]:
    """Nearly the mean matrix's w and v, which shorten the transient; but above 0, since another class may win."""
    size = len(mean.stages)
    w, v = (np.nan_to_num(each.values[0], nan=1 / size) for each in mean.operator.vectors)
    return w + 1e-4 / size, v + 1e-4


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
) -> StochasticGrowth:
    """The stochastic growth rate, by simulation and by Tuljapurkar's approximation.

    The approximation is ``log λ - τ² / (2 λ²) + θ / λ²``, with λ that of the mean matrix, τ² the variance of
    its first-order response, and θ the effect of autocorrelation in a Markov chain.

    Parameters
    ----------
    models, probabilities, markov
        As for :func:`simulate`.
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
    stack, chance = environments_of(models, probabilities, markov)
    steps, replicates = whole(steps, "steps", low=1), whole(replicates, "replicates", low=2)
    if whole(ddof, "ddof") >= stack.count:
        raise InputError(f"ddof is {ddof}, and must be less than the number of models, {stack.count}.")
    require_room(replicates * len(stack.stages) ** 2 * 8, f"{replicates:,} replicates", "Reduce replicates.")
    mean, generator, stepper = mean_of(stack, chance.long_run()), generator_from(seed), Stepper(stack.operator)
    start, weights = _guides(mean)
    state: FloatArray
    state, environments, logs = np.tile(start / (start @ weights), (replicates, 1)), None, np.zeros(replicates)
    for step in progress(range(-(steps // 4), steps), "Simulating"):
        environments = chance.draw(environments, replicates, generator)
        state = stepper.advance(state, environments)
        factors = state @ weights
        state /= factors[:, None]
        logs += np.log(factors) * (step >= 0)
    rates = logs / (steps * stack.step)
    estimate, error = float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(replicates))
    approximation = _small_noise(stack, mean, chance, ddof)
    if not np.isfinite(estimate):
        warn(f"The stochastic growth rate is -inf: {_DIES_OUT}.")
        estimate, error = -np.inf, np.nan
    else:
        approximation.warn(ONE, "Tuljapurkar's approximation")
    return StochasticGrowth(
        estimate,
        error,
        float(approximation.values[0]) / stack.step,
        float(np.log(mean.operator.growth[0])) / stack.step,
        stack.description.time_unit,
    )


def _small_noise(stack: ModelRecord, mean: ModelRecord, chance: Chance, ddof: int) -> Computed:
    right, left = mean.operator.vectors
    w, v, weights = right.values[0], left.values[0], chance.long_run()
    typical, growth = mean.operator.matrix()[0], mean.operator.growth[0]
    deviations = (stack.operator.matrix() - typical) / growth
    responses = v @ deviations @ w
    value = np.log(growth) - weights @ responses**2 / 2 * stack.count / (stack.count - ddof)
    settled = True
    if chance.markov is not None and not right.causes:
        # θ sums, over lags, what a disturbance of the structure adds when a correlated environment meets it.
        fading = typical / growth - np.outer(w, v)
        disturbances, meeting = weights[:, None] * (deviations @ w - np.outer(responses, w)), v @ deviations
        for _ in range(100_000):
            disturbances = chance.markov @ disturbances
            value += (meeting * disturbances).sum()
            disturbances = disturbances @ fading.T
            if settled := bool(np.abs(meeting).max() * np.abs(disturbances).max() < 1e-15):
                break
    return (
        Computed(np.array([value]))
        .needing(right)
        .unless(np.array([not settled]), "the effect of autocorrelation never fades")
    )


@quiet
def stochastic_elasticity(
    models: Alike,
    *,
    seed: Seed = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    steps: int = 2000,
    replicates: int = 50,
) -> StochasticElasticity:
    """The elasticities of the stochastic growth factor, by simulation.

    Each is the mean over time of ``A[i, j] v[i] w[j] / (v A w)``, with w the structure that the past has
    left and v the reproductive value that the future gives (Tuljapurkar, Horvitz & Pascarella 2003). The
    arguments are those of :func:`stochastic_growth_rate`.

    Examples
    --------
    >>> years = [mp.MatrixModel([[1.3]]), mp.MatrixModel([[0.7]])]
    >>> mp.stochastic_elasticity(years, seed=1).elasticity.round(9).tolist()
    [[1.0]]
    """
    stack, chance = environments_of(models, probabilities, markov)
    steps, replicates, size = whole(steps, "steps", low=1), whole(replicates, "replicates", low=2), len(stack.stages)
    margin = steps // 4
    require_room(
        replicates * ((steps + 2 * margin) * (size + 1) + 8 * size**2),
        f"{replicates:,} replicates of {steps:,} steps",
        "Reduce either.",
    )
    mean, generator, matrices = mean_of(stack, chance.long_run()), generator_from(seed), stack.operator.matrix()
    w, v = (np.tile(each, (replicates, 1)) for each in _guides(mean))
    history, environments = [], None
    for _ in range(steps + 2 * margin):
        environments = chance.draw(environments, replicates, generator)
        history.append((environments, w))
        w = shares(multiply(matrices, w, environments))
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
        v = shares(earlier)
    by_run, to_mean = whole_sum / steps, mean.operator.matrix()[0] * slope_sum / (steps * replicates)
    if not np.isfinite(by_run).all():
        warn(f"The stochastic elasticities have no finite value: {_DIES_OUT}.")
    elasticity = by_run.mean(axis=0)
    return StochasticElasticity(
        elasticity, by_run.std(axis=0, ddof=1) / np.sqrt(replicates), to_mean, elasticity - to_mean, stack.stages
    )
