"""Projection with chance: in the environment, and in the lives of individuals."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.checks import Rows, confidence, number, whole
from matpop._base.memory import require_room
from matpop._base.results import Result, timed
from matpop._base.seeds import Seed
from matpop.errors import warn
from matpop.models.combining import Alike
from matpop.models.counts import Counts
from matpop.models.stages import Stages, stage_mask
from matpop.projection.density import DensityDependence, unwrapped
from matpop.projection.environments import environments_of
from matpop.projection.replicates import Plan, chunks_of, planned
from matpop.projection.timelines import times_of
from matpop.schedules.grid import age_index


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Replicates of a population over time, from :func:`simulate`."""

    times: FloatArray
    stages: tuple[str, ...]
    #: ``(replicates, steps + 1)``.
    totals: FloatArray
    #: ``(steps + 1, n)``: the mean over replicates.
    mean_counts: FloatArray
    #: ``(replicates, steps + 1, n)``, if ``keep_counts`` was set.
    counts: FloatArray | None
    #: What ``times`` are in.
    time_unit: str = field(repr=False)
    #: How many individuals a count of 1 stands for, as in the initial population.
    scale: float = field(repr=False)

    def quantiles(self, shares: Sequence[float] = (0.025, 0.25, 0.5, 0.75, 0.975)) -> pd.DataFrame:
        """Quantiles of the total, with a row for each time. Each is a total that some replicate had."""
        wanted = Rows.of(np.atleast_1d(shares), "shares").probabilities().values[0]
        rows = [np.quantile(totals, wanted, method="inverted_cdf") for totals in self.totals.T]
        return timed(pd.DataFrame(rows, age_index(self.times, "time"), wanted), self.time_unit)

    def extinction(self, threshold: float = 1.0, *, level: float = 0.95) -> pd.DataFrame:
        """The curve that :func:`quasi_extinction` gives, from these replicates."""
        threshold = number(threshold, "threshold", low=0)
        is_down, fallen = np.zeros(len(self.totals), dtype=bool), np.zeros(len(self.times), dtype=np.intp)
        for step, totals in enumerate(self.totals.T):
            is_down |= (totals < threshold) | (totals == 0)
            fallen[step] = np.count_nonzero(is_down)
        return _risk(self.times, fallen, len(self.totals), confidence(level), threshold, self.time_unit, self.scale)

    def to_frame(self, by_stage: bool = False) -> pd.DataFrame:
        """For each time: the mean total, its median and the band that holds 95% of replicates; or each stage's mean."""
        if by_stage:
            means = pd.DataFrame(self.mean_counts, age_index(self.times, "time"), list(self.stages), copy=True)
            return timed(means, self.time_unit)
        frame = self.quantiles([0.025, 0.5, 0.975]).set_axis(["lower", "median", "upper"], axis=1)
        return frame.assign(mean=self.mean_counts.sum(axis=1))[["mean", "lower", "median", "upper"]]


def simulate(
    models: Alike | DensityDependence,
    initial: Counts,
    steps: int,
    *,
    replicates: int,
    seed: Seed = None,
    demographic: bool = False,
    executor: Executor | None = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    keep_counts: bool = False,
) -> Simulation:
    """Project many replicates, each through its own random run of environments.

    Parameters
    ----------
    models
        The environments: one model, a list or a stack, perhaps within :func:`ricker` or its like.
    initial
        As for :func:`project`.
    demographic
        Draw each individual's fate from its column of U, and births from Poisson distributions.
    executor
        Where to run the chunks of replicates, such as a process pool or Dask's ``client.get_executor()``.
        The same seed gives the same result with any executor, or none.
    probabilities
        Of each environment; equal by default. With ``markov``, of the first one.
    markov
        For a Markov chain: ``markov[i, j]`` is the chance that i follows j, so columns sum to 1.
    keep_counts
        Keep every stage of every replicate, and not only totals. To keep nothing but the risk of
        extinction, use :func:`quasi_extinction`.

    Examples
    --------
    >>> years = [mp.MatrixModel([[2]]), mp.MatrixModel([[0.5]])]
    >>> mp.simulate(years, [8], 2, replicates=1000, seed=1).quantiles([0.1, 0.5, 0.9]).loc[2].tolist()
    [2.0, 8.0, 32.0]
    """
    plain, dependence = unwrapped(models)
    plan = planned(*environments_of(plain, probabilities, markov), dependence, initial, steps, demographic)
    return simulated(replace(plan, keep="counts" if keep_counts else "totals"), replicates, seed, executor)


@quiet
def simulated(plan: Plan, replicates: int, seed: Seed, executor: Executor | None) -> Simulation:
    replicates, size = whole(replicates, "replicates", low=1), len(plan.start)
    shape, keeps_counts = (replicates, plan.steps + 1), plan.keep == "counts"
    advice = f"Reduce replicates or steps{', drop keep_counts' * keeps_counts}, or use quasi_extinction."
    require_room(
        shape[1] * (replicates * (1 + size * keeps_counts) + 2 * size),
        f"{replicates:,} replicates of {plan.steps:,} steps",
        advice,
    )
    totals, means = np.empty(shape, order="F"), np.zeros((shape[1], size))
    counts = np.empty((*shape, size)) if keeps_counts else None
    for place, chunk in chunks_of(plan, replicates, seed, executor):
        totals[place] = chunk.totals
        means += chunk.sums
        if counts is not None:
            counts[place] = chunk.counts
    if not np.isfinite(means).all():
        warn(
            "Some replicates grow past the largest floating-point number, and are inf. Reduce steps, or see "
            "stochastic_growth_rate."
        )
    about = plan.models.description
    return Simulation(
        times_of(about.step, plan.steps), about.stages, totals, means / replicates, counts, about.time_unit, plan.scale
    )


def quasi_extinction(
    models: Alike | DensityDependence,
    initial: Counts,
    steps: int,
    threshold: float = 1.0,
    *,
    replicates: int,
    seed: Seed = None,
    demographic: bool = False,
    executor: Executor | None = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    stages: Stages | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The chance of having fallen below ``threshold``, or to 0, by each time.

    The table has ``probability``, and Wilson's interval for it in ``lower`` and ``upper``. No replicate is
    kept, so memory does not grow with their number. The arguments are those of :func:`simulate`, and the
    same seed runs the same replicates.

    Parameters
    ----------
    stages
        Those that count towards the threshold, such as all but seeds.

    Examples
    --------
    >>> model = mp.MatrixModel.from_parts([[0.5]], [[0]])
    >>> risk = mp.quasi_extinction(model, [1], 2, replicates=100_000, demographic=True, seed=1)
    >>> risk["probability"].round(2).tolist()
    [0.0, 0.5, 0.75]
    """
    plain, dependence = unwrapped(models)
    plan = planned(*environments_of(plain, probabilities, markov), dependence, initial, steps, demographic)
    replicates, threshold, level = (
        whole(replicates, "replicates", low=1),
        number(threshold, "threshold", low=0),
        confidence(level),
    )
    require_room((plan.steps + 1) * (len(plan.start) + 8), f"{plan.steps:,} steps", "Reduce steps.")
    plan = replace(
        plan, keep="nothing", threshold=threshold, watched=None if stages is None else stage_mask(plan.models, stages)
    )
    fallen = np.zeros(plan.steps + 1, dtype=np.intp)
    for _, chunk in chunks_of(plan, replicates, seed, executor):
        fallen += chunk.fallen
    about = plan.models.description
    return _risk(times_of(about.step, plan.steps), fallen, replicates, level, threshold, about.time_unit, plan.scale)


def _risk(
    times: FloatArray, fallen: IntArray, replicates: int, level: float, threshold: float, time_unit: str, scale: float
) -> pd.DataFrame:
    share, weight = fallen / replicates, NormalDist().inv_cdf((1 + level) / 2) ** 2 / replicates
    margin = np.sqrt(weight * (share * (1 - share) + weight / 4))
    lower, upper = ((share + weight / 2 + sign * margin) / (1 + weight) for sign in (-1, 1))
    columns = {"probability": share, "lower": lower.clip(0, share), "upper": upper.clip(share, 1)}
    frame = pd.DataFrame(columns, age_index(times, "time"))
    frame.attrs.update(threshold=threshold, level=level, scale=scale)
    return timed(frame, time_unit)
