"""Which model applies at each step of a projection."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, read_only
from matpop._base.units import shared_unit
from matpop.errors import InputError
from matpop.models.combining import in_stages_of
from matpop.models.counts import starting_counts
from matpop.models.matrix_model import MatrixModel, complete, single
from matpop.models.record import ModelRecord
from matpop.schedules import Population
from matpop.schedules.grid import is_numbering

#: From the number of the step, the time and the counts.
Timeline = Callable[[int, float, Callable[[], FloatArray]], ModelRecord]


def tidy_time(time: float) -> float:
    """Three steps of 0.1 end at 0.3, so that a table can be looked up by its times."""
    return float(f"{time:.14g}")


def times_of(step: float, steps: int) -> FloatArray:
    return np.array([tidy_time(step * at) for at in range(steps + 1)])


def plain_time(time: float) -> float:
    """An int where it is whole, so that a user's function can index with it."""
    return round(time) if abs(time - round(time)) < 1e-9 else time


def timeline_of(models: Any, initial: Any, steps: int, cycle: bool) -> tuple[ModelRecord, FloatArray, Timeline]:
    """The first model, the ``(k, n)`` starting counts, and the model for any step."""
    if isinstance(models, MatrixModel) and not (cycle and models.is_stack):
        model, counts = starting_counts(complete(models), initial)
        model.warn_if_seasonal()
        return model, counts, lambda *_: model
    if callable(models):
        return _of_function(models, initial)
    given = (
        list(models.values() if isinstance(models, Mapping) else models) if isinstance(models, Iterable) else [models]
    )
    listed = [
        complete(each, "model" if len(given) < 2 else f"The model at position {at}")
        for at, each in enumerate(given or [None])
    ]
    for each in listed:
        each.require_single("Each place in a list of models")
    if unit := shared_unit({f"model at position {at}": each.stated_unit for at, each in enumerate(listed)}):
        listed[0] = listed[0].in_unit(unit)
    if len(listed) < steps and not cycle:
        raise InputError(
            f"There are {len(listed)} models for {steps} steps. Give one for each step, or pass cycle=True to "
            "repeat them."
        )
    first, counts = starting_counts(listed[0], initial)
    repeat = np.zeros(len(counts), dtype=np.intp) if first.is_stack else None
    # Seasons may differ in length, and have names of their own for the stages.
    if cycle:
        listed = [
            each.described(stages=first.stages)
            if len(each.stages) == len(first.stages) and set(each.stages) != set(first.stages)
            else each
            for each in listed
        ]
    ordered = [
        in_stages_of(first.described(step=each.step), each, f"model at position {at}").take(repeat, first.members)
        for at, each in enumerate(listed[: max(steps, 1)])
    ]
    return first, counts, lambda step, *_: ordered[step % len(listed)]


def _of_function(function: Callable[..., Any], initial: Any) -> tuple[ModelRecord, FloatArray, Timeline]:
    def model_at(time: float, counts: FloatArray) -> ModelRecord:
        given = function(plain_time(time), read_only(counts))
        try:
            return single(given if isinstance(given, MatrixModel) else MatrixModel(given), "A projection by a function")
        except InputError as error:
            raise InputError(f"At time {time:g} the function gave no usable model: {error}") from None

    is_named = isinstance(initial, Mapping) or (isinstance(initial, pd.Series) and not is_numbering(initial.index))
    if is_named or np.ndim(np.asarray(initial, dtype=object)) != 1:
        raise InputError(
            "With a function, initial must be one plain list with a count for each stage, in the model's order."
        )
    size = len(initial.ages if isinstance(initial, Population) else initial)
    start = starting_counts(complete(MatrixModel(np.zeros((size, size)))), np.asarray(initial))[1]
    first, counts = starting_counts(model_at(0.0, start[0]), start[0])

    def timeline(step: int, time: float, now: Callable[[], FloatArray]) -> ModelRecord:
        if step == 0:
            return first
        model = model_at(time, now()[0])
        return in_stages_of(first.described(step=model.step), model, f"model for time {time:g}")

    return first, counts, timeline
