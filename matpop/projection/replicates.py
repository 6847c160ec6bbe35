"""Running some replicates through the engine, and what is kept of them."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop.models.description import Description
from matpop.projection.engine import Rules, Run
from matpop.projection.environments import Chance
from matpop.projection.sources import Source, Streams
from matpop.projection.timelines import times_of


class Outcomes(NamedTuple):
    """For each replicate. Sizes are of the stages that count towards the threshold."""

    final: FloatArray
    minimum: FloatArray
    #: The first time below the threshold; inf for one that never is.
    fall: FloatArray
    catch: FloatArray


class Chunk(NamedTuple):
    """What is kept of some replicates. Each array has an axis of times, after any of replicates."""

    totals: FloatArray | None
    counts: FloatArray | None
    catch: FloatArray | None
    outcomes: Outcomes | None
    #: The counts by stage, summed over replicates.
    sums: FloatArray
    #: How many have been below the threshold by each time, for each set of watched stages.
    fallen: IntArray
    #: What was wrong with how many draws of the rates.
    faults: Counter[str]


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs."""

    source: Source
    chance: Chance
    rules: Rules
    description: Description
    #: For each step, the version of the models that applies.
    version_at: IntArray
    start: FloatArray
    steps: int
    is_demographic: bool
    #: The most replicates that run together. Their random numbers depend on it.
    chunk: int
    #: Each keeps what those before it do.
    keep: Literal["risk", "outcomes", "totals", "counts"] = "totals"
    threshold: float = 0.0
    #: A column for each set of stages whose size is compared with the threshold; None to compare nothing.
    watched: FloatArray | None = None
    #: Whether individuals draw from a stream of their own, which leaves the environments alike in all scenarios.
    is_noise_apart: bool = False

    @property
    def times(self) -> FloatArray:
        return times_of(self.description.step, self.steps)

    @quiet
    def run(self, size: int, seed: np.random.SeedSequence) -> Chunk:
        generator, streams, faults = np.random.default_rng(seed), Streams(seed), Counter[str]()
        noise = None if not self.is_demographic else streams("individuals") if self.is_noise_apart else generator
        luck = [streams(f"catastrophe {at}") for at in range(len(self.rules.strikes or ()))]
        run = Run(self.rules, np.tile(self.start, (size, 1)), noise, luck, is_risk_only=self.keep == "risk")
        supply, keeper, environments = self.source.supply(size, self.steps, streams, faults), _Keeper(self, size), None
        keeper.record(0, run, None)
        for step, time in enumerate(self.times[:-1].tolist()):
            environments = self.chance.draw(environments, size, generator)
            flows = run.step(supply(int(self.version_at[step]), environments), step, time)
            keeper.record(step + 1, run, flows.catch)
        return keeper.chunk(faults)


class _Keeper:
    def __init__(self, plan: Plan, size: int) -> None:
        self._plan, self._times, shape = plan, plan.times, (size, plan.steps + 1)
        keeps_totals, watched = plan.keep in ("totals", "counts"), 0 if plan.watched is None else plan.watched.shape[1]
        self._totals = np.empty(shape, order="F") if keeps_totals else None
        self._counts = np.empty((*shape, len(plan.start))) if plan.keep == "counts" else None
        self._catch = (
            np.empty((size, plan.steps), order="F") if keeps_totals and plan.rules.movements.has_harvest else None
        )
        has_outcomes = plan.keep != "risk" and watched
        self._outcomes = (
            Outcomes(*np.array([[0.0], [np.inf], [np.inf], [0.0]]).repeat(size, axis=1)) if has_outcomes else None
        )
        self._sums, self._ones = np.empty((shape[1], len(plan.start))), np.ones(size)
        self._fallen, self._is_down = (
            np.zeros((shape[1], watched), dtype=np.intp),
            np.zeros((size, watched), dtype=bool),
        )

    def record(self, step: int, run: Run, catch: FloatArray | None) -> None:
        counts, taken = run.unscaled(run.state), 0.0 if catch is None else catch.sum(axis=1)
        self._sums[step] = self._ones @ counts
        if self._totals is not None:
            self._totals[:, step] = run.unscaled(run.sums)
        if self._counts is not None:
            self._counts[:, step] = counts
        if self._catch is not None and step:
            self._catch[:, step - 1] = taken
        if self._plan.watched is None:
            return
        scaled = run.state @ self._plan.watched
        sizes = run.unscaled(scaled)
        self._is_down |= (scaled == 0) | (sizes < self._plan.threshold)
        self._fallen[step] = [np.count_nonzero(each) for each in self._is_down.T]
        if self._outcomes is not None:
            final, minimum, fall, caught = self._outcomes
            final[:], minimum[:] = sizes[:, 0], np.minimum(minimum, sizes[:, 0])
            fall[self._is_down[:, 0] & np.isinf(fall)] = self._times[step]
            caught += taken

    def chunk(self, faults: Counter[str]) -> Chunk:
        return Chunk(self._totals, self._counts, self._catch, self._outcomes, self._sums, self._fallen, +faults)
