"""Migration, stocking and harvest."""

import numbers
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, read_only
from matpop._base.checks import Rows
from matpop.errors import InputError
from matpop.models.counts import Counts, by_stage
from matpop.models.record import ModelRecord
from matpop.projection.timelines import plain_time

#: Numbers by stage, a row of them for each step, or a function of the time and the counts that gives them.
Moved: TypeAlias = Counts | Callable[[float, FloatArray], Counts]


class Movement:
    """Numbers by stage: the same at every step, a row for each step, or a function of time and counts."""

    def __init__(self, name: str, given: Any, model: ModelRecord, steps: int) -> None:
        self._name, self._model = name, model
        self._function: Callable[..., Any] | None = given if callable(given) else None
        if self._function is not None:
            model.require_single(f"{name} as a function")
            return
        rows = self._checked(given)
        if model.members.labelled and isinstance(given, pd.DataFrame) and set(given.index) == set(model.members.index):
            raise InputError(
                f"The rows of {name} are steps, and these have the labels of the stack's members. Project each member "
                "with its own row."
            )
        if not rows.members.single and len(rows.values) != steps:
            raise InputError(
                f"{name} has {len(rows.values)} rows for {steps} steps; give one row, or one for each step."
            )
        self._rows = np.broadcast_to(rows.values, (steps, rows.size))

    def _checked(self, given: Any) -> Rows:
        if isinstance(given, numbers.Real) and (
            self._name == "harvest_rate" or len(self._model.stages) == 1 or given == 0
        ):
            given = [given] * len(self._model.stages)
        if isinstance(given, numbers.Real):
            raise InputError(f"{self._name} is one number; say which stages it is for, with a list or a dict by stage.")
        rows = by_stage(self._model, given, self._name)
        if self._name == "migration":
            rows.refuse(~np.isfinite(rows.values), "give a finite number there")
            return rows
        return rows.probabilities() if self._name == "harvest_rate" else rows.non_negative()

    def at(self, step: int, time: float, counts: Callable[[], FloatArray]) -> FloatArray:
        if self._function is None:
            return self._rows[step]
        rows = self._checked(self._function(plain_time(time), read_only(counts()[0]))).values
        if len(rows) > 1:
            raise InputError(f"At time {time:g} the function for {self._name} gave {len(rows)} rows; it must give one.")
        return rows[0]
