"""Running replicates in chunks, here or on an executor, with the same result either way.

The chunks and their random streams depend only on the request and the seed, never on the workers. A worker keeps the
plan that it was sent, and later chunks only name it.
"""

import pickle
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from matpop._base.progress import reporting
from matpop._base.seeds import Seed, generator_from
from matpop.errors import InputError
from matpop.projection.replicates import Chunk, Plan

#: A chunk's size and seed.
Task: TypeAlias = tuple[int, np.random.SeedSequence]
_MOST_IN_FLIGHT, _MOST_PLANS = 64, 4
#: The plans that this process was last sent.
_plans: dict[str, Plan] = {}


def chunks_of(plan: Plan, replicates: int, seed: Seed, executor: Executor | None) -> Iterator[tuple[slice, Chunk]]:
    """Each chunk with its place among the replicates, in order."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, and it is a {type(executor).__name__}.")
    entropy = generator_from(seed).integers(2**63, size=2).tolist()
    starts = range(0, replicates, plan.chunk)
    tasks = (
        (min(plan.chunk, replicates - start), np.random.SeedSequence(entropy, spawn_key=(number,)))
        for number, start in enumerate(starts)
    )
    chunks = (plan.run(*task) for task in tasks) if executor is None else _on_workers(plan, tasks, executor)
    with reporting("Simulating", replicates) as advance, closing(chunks):
        for start, chunk in zip(starts, chunks, strict=True):
            place = slice(start, min(start + plan.chunk, replicates))
            yield place, chunk
            advance(place.stop - start)


def _on_workers(plan: Plan, tasks: Iterator[Task], executor: Executor) -> Generator[Chunk, None, None]:
    key, workers = uuid.uuid4().hex, _workers_of(executor)
    pending: deque[tuple[Task, Future[Chunk | None]]] = deque()
    try:
        # A worker that lacks the plan gives back its tasks at once, so few are sent until some have succeeded.
        pending.extend((task, executor.submit(_run, key, plan, *task)) for task in islice(tasks, workers))
        while pending:
            task, future = pending.popleft()
            chunk = future.result()
            more = 2 if chunk is not None and len(pending) < _MOST_IN_FLIGHT else 1
            again = executor.submit(_run, key, plan, *task) if chunk is None else future
            pending.extend((task, executor.submit(_run, key, None, *task)) for task in islice(tasks, more))
            chunk = again.result()
            assert chunk is not None
            yield chunk
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        if "pickle" not in str(error):
            raise
        raise InputError(
            f"A function in the model or the movements cannot be sent to the executor's processes ({error}). Define "
            "it with def at the top of a module, or leave executor out."
        ) from None
    finally:
        _plans.pop(key, None)
        for _, future in pending:
            future.cancel()


def _workers_of(executor: Any) -> int:
    """How many tasks it runs at once, where it says; executors have no public way to ask."""
    client = getattr(executor, "_client", None)
    count = (
        sum(client.nthreads().values())
        if client and hasattr(client, "nthreads")
        else getattr(executor, "_max_workers", 1)
    )
    return int(np.clip(count, 1, _MOST_IN_FLIGHT))


def _run(key: str, plan: Plan | None, size: int, seed: np.random.SeedSequence) -> Chunk | None:
    """None if this worker lacks the plan."""
    if plan is not None:
        _plans[key] = plan
        for old in list(_plans)[:-_MOST_PLANS]:
            _plans.pop(old, None)
    plan = plan or _plans.get(key)
    return None if plan is None else plan.run(size, seed)
