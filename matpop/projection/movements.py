"""Migration, stocking and harvest."""

import bisect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, ratio, read_only
from matpop._base.checks import Rows
from matpop.errors import InputError
from matpop.models.counts import Counts, by_stage
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_mask
from matpop.numerics.draws import binomial, rounded
from matpop.projection.scaling import finite_counts
from matpop.projection.timelines import plain_time

__all__ = ["MOVEMENTS"]

#: Numbers by stage, a row of them for each step, or a function of the time and the counts that gives them.
Moved: TypeAlias = Counts | Callable[[float, FloatArray], Counts]
#: In the order in which they apply; the last only limits the two before it.
MOVEMENTS = ("migration", "stocking", "harvest_rate", "harvest", "harvest_above")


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
            self._name in ("harvest_rate", "harvest_above") or len(self._model.stages) == 1 or given == 0
        ):
            given = [given] * len(self._model.stages)
        if isinstance(given, Mapping) and self._name == "harvest_rate" and self._model.description.patches:
            given = _by_single_stage(self._model, given)
        if isinstance(given, numbers.Real):
            raise InputError(f"{self._name} is one number; say which stages it is for, with a list or a dict by stage.")
        rows = by_stage(self._model, given, self._name)
        if self._name == "migration":
            rows.refuse(~np.isfinite(rows.values), "give a finite number there")
            return rows
        return rows.probabilities() if self._name == "harvest_rate" else rows.non_negative()

    def at(self, step: int, time: float, counts: Callable[[], FloatArray]) -> FloatArray:
        """One row for all, or from a function a row for each row of the counts."""
        if self._function is None:
            return self._rows[step]
        return np.array([self._called(self._function, time, row) for row in read_only(counts())])

    def _called(self, function: Callable[..., Any], time: float, counts: FloatArray) -> FloatArray:
        rows = self._checked(function(plain_time(time), counts)).values
        if len(rows) > 1:
            raise InputError(f"At time {time:g} the function for {self._name} gave {len(rows)} rows; it must give one.")
        return rows[0]


def _by_single_stage(model: ModelRecord, rates: Mapping[Any, Any]) -> dict[Any, Any]:
    """With the rate of a whole patch, or of a stage in every patch, given to each of those stages."""
    found: dict[Any, Any] = {}
    for key, rate in rates.items():
        is_one = isinstance(rate, numbers.Real)
        found |= {model.stages[at]: rate for at in np.flatnonzero(stage_mask(model, key))} if is_one else {key: rate}
    return found


class Layer(NamedTuple):
    """Movements by their keywords, for the steps that begin from a start and before a stop."""

    given: Mapping[str, Any]
    start: float = 0.0
    stop: float = np.inf


class Transfer(NamedTuple):
    """What the movements of one step leave."""

    state: FloatArray
    #: By row and stage; None where there is no harvest, or no removal that could fall short.
    catch: FloatArray | None
    shortfall: FloatArray | None


class Movements:
    """Those of a run. Within its window, a later layer's take the place of an earlier one's of the same keyword."""

    def __init__(self, model: ModelRecord, steps: int, layers: Sequence[Layer]) -> None:
        self._slack = 1e-9 * model.step
        self._edges = sorted({0.0, *(edge for each in layers for edge in (each.start, each.stop) if edge < np.inf)})
        self._periods = []
        for edge in self._edges:
            active = [each.given for each in layers if each.start <= edge < each.stop]
            given = {name: value for each in active for name, value in each.items() if value is not None}
            self._periods.append(_fitted(given, model, steps))
        names = {name for period in self._periods for name in period.movements}
        self.has_any, self.has_harvest = bool(names), bool(names & {"harvest", "harvest_rate"})
        self.has_removals, self.has_arrivals = (
            bool(names & {"migration", "harvest"}),
            bool(names & {"migration", "stocking"}),
        )

    def applied(
        self, state: FloatArray, unit: FloatArray | float, step: int, time: float, generator: np.random.Generator | None
    ) -> Transfer:
        """``unit`` is what a count of 1 is in ``state``. With a generator, only whole individuals move."""
        movements, is_of_total = self._periods[bisect.bisect(self._edges, time + self._slack) - 1]
        catch = np.zeros(state.shape) if self.has_harvest else None
        shortfall = np.zeros(state.shape) if self.has_removals else None

        def amount(name: str) -> FloatArray:
            return movements[name].at(step, time, lambda: finite_counts(state / unit))

        def whole(values: FloatArray) -> FloatArray:
            return values if generator is None else rounded(np.broadcast_to(values, state.shape), generator)

        def surplus() -> FloatArray:
            """The share of each stage that lies above the threshold."""
            sizes = state.sum(axis=1, keepdims=True) if is_of_total else state
            return ratio(np.maximum(sizes - amount("harvest_above") * unit, 0.0), sizes + 0 * state)

        for name in [name for name in MOVEMENTS[:-1] if name in movements]:
            has_threshold = "harvest_above" in movements and name.startswith("harvest")
            if name == "harvest_rate":
                share = amount(name) * surplus() if has_threshold else amount(name)
                # A threshold is kept to, and not only on average.
                change = -(
                    whole(state * share) if generator is None or has_threshold else binomial(state, share, generator)
                )
            else:
                change = whole(amount(name) * unit) * (-1 if name == "harvest" else 1)
            if name == "harvest" and has_threshold:
                change = -whole(_within(-change, state, surplus(), is_of_total))
            lacking = np.maximum(-(state + change), 0.0)
            if shortfall is not None:
                # Taking exactly what there is may overshoot by rounding.
                shortfall += np.where(lacking > 1e-12 * np.abs(change), lacking, 0.0)
            if catch is not None and name.startswith("harvest"):
                catch -= change + lacking
            state = np.maximum(state + change, 0.0)
        return Transfer(state, catch, shortfall)


class _Fitted(NamedTuple):
    movements: dict[str, Movement]
    #: Whether the threshold is on the whole population, and not on each stage.
    is_of_total: bool


def _fitted(given: dict[str, Any], model: ModelRecord, steps: int) -> _Fitted:
    threshold = given.get("harvest_above")
    if threshold is not None and "harvest" not in given and "harvest_rate" not in given:
        # Alone, it takes the whole surplus of the stages that it names.
        given["harvest_rate"] = dict.fromkeys(threshold, 1.0) if isinstance(threshold, Mapping) else 1.0
    movements = {name: Movement(name, each, model, steps) for name, each in given.items()}
    return _Fitted(movements, isinstance(threshold, numbers.Real))


def _within(quota: FloatArray, state: FloatArray, surplus: FloatArray, is_of_total: bool) -> FloatArray:
    """A quota, cut down to what lies above the threshold."""
    if not is_of_total:
        return np.minimum(quota, state * surplus)
    wanted, room = np.minimum(quota, state), (state * surplus).sum(axis=1, keepdims=True)
    return np.asarray(wanted * np.minimum(ratio(room, wanted.sum(axis=1, keepdims=True)), 1.0))
