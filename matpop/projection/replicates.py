"""Running replicates in chunks, here or on an executor, with the same result either way.

The chunks and their random streams depend only on the request and the seed, never on the workers.
"""

import numbers
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet
from matpop._base.checks import whole
from matpop._base.progress import reporting
from matpop._base.seeds import Seed, generator_from
from matpop.errors import InputError
from matpop.models.counts import scale_of, starting_counts
from matpop.models.merging import mean_of
from matpop.models.record import ModelRecord
from matpop.numerics.draws import binomial, poisson
from matpop.projection.density import Crowding, DensityDependence
from matpop.projection.environments import Chance
from matpop.projection.scaling import rebalance
from matpop.projection.stepping import Fates, Stepper, culled

_MOST_AT_ONCE, _MOST_NUMBERS = 4096, 2**17
_MOST_IN_FLIGHT = 64


class Chunk(NamedTuple):
    """What is kept of some replicates."""

    #: ``(replicates, steps + 1)``, if totals are kept.
    totals: FloatArray | None
    #: ``(replicates, steps + 1, n)``, if counts are kept.
    counts: FloatArray | None
    #: ``(steps + 1, n)``: the counts, summed over replicates.
    sums: FloatArray
    #: How many have been below the threshold by each time.
    fallen: IntArray


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a worker needs."""

    models: ModelRecord
    chance: Chance
    start: FloatArray
    steps: int
    fates: Fates | None
    crowding: Crowding | None
    #: How many individuals a count of 1 stands for.
    scale: float = 1.0
    keep: str = "totals"
    threshold: float | None = None
    watched: BoolArray | None = None
    #: For each step, the first of the models that its environments are, where they change over time.
    offsets: IntArray | None = None

    @quiet
    def run(self, size: int, seed: np.random.SeedSequence) -> Chunk:
        generator, stepper = np.random.default_rng(seed), Stepper(self.models.operator)
        state, exponents = np.tile(self.start, (size, 1)), np.zeros(size, dtype=np.intp)
        ones, environments = np.ones(len(self.start)), None
        totals = np.empty((size, self.steps + 1), order="F") if self.keep != "nothing" else None
        kept = np.empty((size, self.steps + 1, len(ones))) if self.keep == "counts" else None
        sums, fallen, is_down = (
            np.empty((self.steps + 1, len(ones))),
            np.zeros(self.steps + 1, dtype=np.intp),
            np.zeros(size, dtype=bool),
        )
        for step in range(self.steps + 1):
            if step:
                environments = self.chance.draw(environments, size, generator)
                state = self._step(
                    stepper, state, environments + (0 if self.offsets is None else self.offsets[step - 1]), generator
                )
            total = state @ ones
            if self.fates is None and self.crowding is None:
                rebalance(state, total, exponents)
            elif self.keep == "nothing":  # A population this large never falls, so its size does not matter.
                state[total > 1e250] *= 1e-10
            elif not total.max() < 1e290:
                raise InputError(
                    f"The population grows past the largest floating-point number by step {step}; reduce steps."
                )
            counts = np.ldexp(state, exponents[:, None]) if exponents.any() else state
            total = total if counts is state else np.ldexp(total, exponents)
            sums[step] = np.ones(size) @ counts
            if totals is not None:
                totals[:, step] = total
            if kept is not None:
                kept[:, step] = counts
            if self.threshold is not None:
                sizes = state @ (ones if self.watched is None else self.watched)
                is_down |= (sizes == 0) | ((np.ldexp(sizes, exponents) if exponents.any() else sizes) < self.threshold)
                fallen[step] = np.count_nonzero(is_down)
        return Chunk(totals, kept, sums, fallen)

    def _step(
        self, stepper: Stepper, counts: FloatArray, environments: IntArray, generator: np.random.Generator
    ) -> FloatArray:
        crowding = self.crowding
        if self.fates is None and crowding is None:
            return stepper.advance(counts, environments)
        surviving, breeding = (1.0, 1.0) if crowding is None else crowding.factors(counts)
        if self.fates is None:
            assert crowding is not None
            if not self.models.is_split:
                return crowding.capped(surviving * stepper.advance(counts, environments))
            return crowding.capped(
                surviving * stepper.survivors(counts, environments) + breeding * stepper.births(counts, environments)
            )
        counts = counts if self.scale == 1 else np.rint(counts * self.scale)
        following = self.fates.draw(
            counts if np.ndim(surviving) == 0 else binomial(counts, surviving, generator),
            environments,
            generator,
            self.steps,
        )
        expected = breeding * stepper.births(counts, environments)
        entered = np.flatnonzero(np.ones(len(counts)) @ expected)
        following[:, entered] += poisson(expected[:, entered], generator)
        if crowding is not None and crowding.capacity is not None:
            following = culled(following, crowding.counted, crowding.capacity * self.scale, generator)
        return following if self.scale == 1 else following / self.scale


def planned(
    models: ModelRecord,
    chance: Chance,
    dependence: DensityDependence | None,
    initial: Any,
    steps: int,
    demographic: bool,
) -> Plan:
    """Check a request. One total is spread as the stable structure of the mean matrix."""
    is_total = isinstance(initial, numbers.Real)
    model, counts = starting_counts(
        mean_of(models.select(np.arange(chance.count)), chance.first) if is_total else models.member(0), initial
    )
    model.require_single("A simulation, in its initial counts,")
    start, scale = counts[0], scale_of(initial)
    if demographic and is_total:
        start = np.diff(np.rint(start.cumsum()), prepend=0)
    for stage in np.flatnonzero(start != np.rint(start))[:1] if demographic and scale == 1 else ():
        raise InputError(
            f"initial is {start[stage]:g} in stage {models.stages[stage]!r}, and demographic noise needs whole "
            "individuals; round it."
        )
    if demographic:
        models.require_sum_of_parts("Demographic noise")
    crowding = None if dependence is None else Crowding(dependence, models)
    return Plan(models, chance, start, whole(steps, "steps"), Fates(models) if demographic else None, crowding, scale)


def chunks_of(plan: Plan, replicates: int, seed: Seed, executor: Executor | None) -> Iterator[tuple[slice, Chunk]]:
    """Each chunk with its place among the replicates, in order."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, and it is a {type(executor).__name__}.")
    entropy = generator_from(seed).integers(2**63, size=2).tolist()
    size = int(np.clip(_MOST_NUMBERS // len(plan.start), 1, _MOST_AT_ONCE))
    pending: deque[tuple[slice, Future[Chunk]]] = deque()
    with reporting("Simulating", replicates) as advance:
        try:
            for number, start in enumerate(range(0, replicates, size)):
                place = slice(start, min(start + size, replicates))
                arguments = place.stop - start, np.random.SeedSequence(entropy, spawn_key=(number,))
                if executor is None:
                    yield place, plan.run(*arguments)
                    advance(arguments[0])
                    continue
                pending.append((place, executor.submit(_run, plan, *arguments)))
                while pending and (len(pending) >= _MOST_IN_FLIGHT or place.stop == replicates):
                    done, future = pending.popleft()
                    yield done, future.result()
                    advance(done.stop - done.start)
        finally:
            for _, future in pending:
                future.cancel()


def _run(plan: Plan, size: int, seed: np.random.SeedSequence) -> Chunk:
    return plan.run(size, seed)
