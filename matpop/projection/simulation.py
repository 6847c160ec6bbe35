"""Projection with chance: in the environment, and in the lives of individuals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
from matpop.models.matrix_model import MatrixModel
from matpop.models.stages import Stages
from matpop.projection.catastrophes import Catastrophes
from matpop.projection.density import DensityDependence
from matpop.projection.drawn_rates import Autocorrelation
from matpop.projection.movements import Moved
from matpop.projection.planning import simulation_plan, watched_in
from matpop.projection.replicates import Outcomes, Plan
from matpop.projection.risk import fault_reports, risk_table, summary_of, wilson
from matpop.projection.scenarios import Scenario
from matpop.projection.workers import chunks_of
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
    #: ``(replicates, steps)``: the number harvested in each step; None if there is no harvest.
    catch: FloatArray | None = None

    def quantiles(self, shares: Sequence[float] = (0.025, 0.25, 0.5, 0.75, 0.975)) -> pd.DataFrame:
        """Quantiles of the total, with a row for each time. Each is a total that some replicate had."""
        wanted = Rows.of(np.atleast_1d(shares), "shares").probabilities().values[0]
        rows = [np.quantile(totals, wanted, method="inverted_cdf") for totals in self.totals.T]
        return timed(pd.DataFrame(rows, age_index(self.times, "time"), wanted), self.time_unit)

    def extinction(self, threshold: float = 1.0, *, level: float = 0.95) -> pd.DataFrame:
        """The curve that :func:`quasi_extinction` gives, from these replicates."""
        falls = self.extinction_times(threshold)
        fallen = np.searchsorted(np.sort(falls), self.times, side="right")
        columns = wilson(fallen, len(falls), confidence(level))
        return risk_table(
            self.times, columns, self.time_unit, threshold=float(threshold), level=level, scale=self.scale
        )

    def extinction_times(self, threshold: float = 1.0) -> FloatArray:
        """When each replicate is first below ``threshold``, or at 0; inf if it never is."""
        threshold, falls = number(threshold, "threshold", low=0), np.full(len(self.totals), np.inf)
        for time, totals in zip(self.times[::-1], self.totals.T[::-1], strict=True):
            falls[(totals < threshold) | (totals == 0)] = time
        return falls

    def summary(self, threshold: float = 1.0, *, level: float = 0.95) -> pd.Series:
        """The risk, the time to extinction, the expected minimum, the final size and the catch.

        The names are those of :func:`experiment` with ``summary=True``.
        """
        caught = np.zeros(len(self.totals)) if self.catch is None else self.catch.sum(axis=1)
        outcomes = Outcomes(self.totals[:, -1], self.totals.min(axis=1), self.extinction_times(threshold), caught)
        return pd.Series(summary_of(outcomes, confidence(level), self.catch is not None))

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
    migration: Moved | None = None,
    stocking: Moved | None = None,
    harvest_rate: Moved | None = None,
    harvest: Moved | None = None,
    harvest_above: Moved | None = None,
    catastrophes: Catastrophes | None = None,
    autocorrelation: Autocorrelation | None = None,
    uncertainty: bool | MatrixModel = True,
) -> Simulation:
    """Project many replicates, each through its own random run of environments.

    Parameters
    ----------
    models
        The environments: one model, a list or a stack, perhaps within :func:`ricker` or its like. The rates of a
        :class:`ParametricModel` are drawn at each step by their ``sd``, around a mean that each replicate draws by
        their ``se``.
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
    migration, stocking, harvest_rate, harvest, harvest_above
        As for :func:`project`. With demographic noise whole individuals move, and a rate is each one's chance. A
        function is called for each replicate, which is slow.
    catastrophes
        One :class:`Catastrophe` or a list.
    autocorrelation
        Of the rates' normal scores from one step to the next: one number, or a dict by parameter. For a list of
        matrices, it is the chance that a step repeats the one before it instead of being drawn afresh.
    uncertainty
        False leaves out the rates' ``se``. For matrices, a stack of draws from :meth:`Census.sample`, of which each
        replicate takes one.

    Examples
    --------
    >>> years = [mp.MatrixModel([[2]]), mp.MatrixModel([[0.5]])]
    >>> mp.simulate(years, [8], 2, replicates=1000, seed=1).quantiles([0.1, 0.5, 0.9]).loc[2].tolist()
    [2.0, 8.0, 32.0]
    """
    scenario = Scenario(
        model=models,
        initial=initial,
        demographic=bool(demographic),
        probabilities=probabilities,
        markov=markov,
        migration=migration,
        stocking=stocking,
        harvest_rate=harvest_rate,
        harvest=harvest,
        harvest_above=harvest_above,
        catastrophes=catastrophes,
        autocorrelation=autocorrelation,
        uncertainty=uncertainty,
    )
    plan = replace(simulation_plan(scenario, steps)[0], keep="counts" if keep_counts else "totals")
    found = gathered(plan, replicates, seed, executor)
    _warn_of(found.reports)
    return found.simulation


class Gathered(NamedTuple):
    """The chunks of a plan, put together."""

    #: Its totals are empty unless the plan keeps them.
    simulation: Simulation
    outcomes: Outcomes | None
    fallen: IntArray
    reports: list[str]


@quiet
def gathered(plan: Plan, replicates: int, seed: Seed, executor: Executor | None) -> Gathered:
    replicates, size, times = whole(replicates, "replicates", low=1), len(plan.start), plan.steps + 1
    keeps_counts, kept = plan.keep == "counts", replicates * (plan.keep in ("totals", "counts"))
    has_catch, has_outcomes = plan.rules.movements.has_harvest, plan.keep != "risk" and plan.watched is not None
    _require_room_for(plan, replicates, kept, has_outcomes)
    totals, means = np.empty((kept, times), order="F"), np.zeros((times, size))
    counts = np.empty((kept, times, size)) if keeps_counts else None
    catch = np.empty((kept, plan.steps), order="F") if has_catch and kept else None
    outcomes = np.empty((replicates, 4), order="F") if has_outcomes else None
    groups = 0 if plan.watched is None else plan.watched.shape[1]
    fallen, faults = np.zeros((times, groups), dtype=np.intp), Counter[str]()
    for place, chunk in chunks_of(plan, replicates, seed, executor):
        of_outcomes = None if chunk.outcomes is None else np.column_stack(chunk.outcomes)
        parts = (chunk.totals, chunk.counts, chunk.catch, of_outcomes)
        for whole_array, part in zip((totals, counts, catch, outcomes), parts, strict=True):
            if whole_array is not None and part is not None:
                whole_array[place] = part
        means, fallen, faults = means + chunk.sums, fallen + chunk.fallen, faults + chunk.faults
    if plan.keep != "risk" and not np.isfinite(means).all():
        warn(
            "Some replicates grow past the largest floating-point number, and are inf. Reduce steps, or see "
            "stochastic_growth_rate."
        )
    about = plan.description
    simulation = Simulation(
        plan.times, about.stages, totals, means / replicates, counts, about.time_unit, plan.rules.scale, catch
    )
    reports = fault_reports(faults, replicates * plan.steps)
    if plan.watched is not None and fallen[0, 0] and plan.rules.movements.has_arrivals:
        reports.append("the population starts below the threshold, so it counts as extinct whoever arrives later")
    return Gathered(simulation, None if outcomes is None else Outcomes(*outcomes.T), fallen, reports)


def _require_room_for(plan: Plan, replicates: int, kept: int, has_outcomes: bool) -> None:
    """``kept`` is the number of replicates whose paths are kept."""
    size, keeps_counts = len(plan.start), plan.keep == "counts"
    of_a_path = 1 + plan.rules.movements.has_harvest + size * keeps_counts
    of_a_time = kept * of_a_path + 2 * size + 8
    floats = (plan.steps + 1) * of_a_time + 4 * replicates * has_outcomes
    remedies = ", drop keep_counts" * keeps_counts + ", or use quasi_extinction" * bool(kept)
    require_room(floats, f"{replicates:,} replicates of {plan.steps:,} steps", f"Reduce replicates or steps{remedies}.")


def _warn_of(reports: list[str]) -> None:
    if reports:
        warn(f"In the simulation, {'; '.join(reports)}.")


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
    migration: Moved | None = None,
    stocking: Moved | None = None,
    harvest_rate: Moved | None = None,
    harvest: Moved | None = None,
    harvest_above: Moved | None = None,
    catastrophes: Catastrophes | None = None,
    autocorrelation: Autocorrelation | None = None,
    uncertainty: bool | MatrixModel = True,
) -> pd.DataFrame:
    """The chance of having fallen below ``threshold``, or to 0, by each time.

    The table has ``probability``, and Wilson's interval for it in ``lower`` and ``upper``. No replicate is
    kept, so memory does not grow with their number. The arguments are those of :func:`simulate`, and the
    same seed runs the same replicates. Each patch of a model has a column too, such as ``probability_north``.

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
    scenario = Scenario(
        model=models,
        initial=initial,
        demographic=bool(demographic),
        probabilities=probabilities,
        markov=markov,
        migration=migration,
        stocking=stocking,
        harvest_rate=harvest_rate,
        harvest=harvest,
        harvest_above=harvest_above,
        catastrophes=catastrophes,
        autocorrelation=autocorrelation,
        uncertainty=uncertainty,
    )
    plan, stack = simulation_plan(scenario, steps)
    threshold, level, watched = number(threshold, "threshold", low=0), confidence(level), watched_in(stack, stages)
    plan = replace(plan, keep="risk", threshold=threshold, watched=np.array(list(watched.values()), dtype=float).T)
    found, replicates = gathered(plan, replicates, seed, executor), int(replicates)
    _warn_of(found.reports)
    columns = wilson(found.fallen[:, 0], replicates, level)
    columns |= {
        f"probability_{patch}": each / replicates for patch, each in zip(watched, found.fallen.T, strict=True) if patch
    }
    return risk_table(
        plan.times, columns, plan.description.time_unit, threshold=threshold, level=level, scale=plan.rules.scale
    )
