"""Models of any sizes and steps, kept as a few stacks, and running a quantity on all of them."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray, IntArray, read_only
from matpop._base.members import ONE, Members
from matpop._base.problems import Computed
from matpop._base.progress import reporting
from matpop.errors import InputError
from matpop.models.answers import Answers, as_objects
from matpop.models.combining import joined
from matpop.models.description import MISSING
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense, Member

__all__ = ["Batches", "Results"]

Results: TypeAlias = dict[str, Computed]
#: From a stack and its rows in the whole, the results.
Run: TypeAlias = Callable[[ModelRecord, IntArray], Results]


class Batch(NamedTuple):
    """Models that are solved as one stack. If their stage names differ, the stack has names that no user can mean."""

    rows: IntArray
    model: ModelRecord


@dataclass(frozen=True, eq=False)
class Batches:
    """The record behind a collection."""

    members: Members
    batches: list[Batch]
    #: Each model's own.
    stages: list[tuple[str, ...]]
    notes: list[tuple[str, ...]]

    @classmethod
    def of(cls, models: Sequence[ModelRecord], members: Members) -> Self:
        """From single models and stacks, whose members follow one another."""
        stages = [model.stages for model in models for _ in range(model.count)]
        ends = np.cumsum([model.count for model in models])
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for at, model in enumerate(models):
            groups[_kind(model)].append(at)
        batches = []
        for group in groups.values():
            rows = np.concatenate([np.arange(ends[at] - models[at].count, ends[at]) for at in group])
            batches.append(batch_of(rows, joined([models[at] for at in group], members.take(rows)), stages))
        return cls(members, batches, stages, [model.notes for model in models for _ in range(model.count)])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_places"}

    @cached_property
    def _places(self) -> IntArray:
        """For each model, the number of its batch and its place there."""
        places = np.zeros((2, self.members.count), dtype=np.intp)
        for number, (rows, _) in enumerate(self.batches):
            places[0, rows], places[1, rows] = number, np.arange(len(rows))
        return places

    def take(self, rows: IntArray) -> Self:
        numbers, places = self._places[:, rows]
        members, listed = self.members.take(rows), rows.tolist()
        batches = []
        for number in np.unique(numbers):
            chosen = np.flatnonzero(numbers == number)
            batches.append(Batch(chosen, self.batches[number].model.take(places[chosen], members.take(chosen))))
        return type(self)(members, batches, [self.stages[row] for row in listed], [self.notes[row] for row in listed])

    def model(self, row: int) -> ModelRecord:
        """One model, under its own label and stage names."""
        number, place = self._places[:, row].tolist()
        stack, chosen = self.batches[number].model, np.array([place])
        operator = stack.operator
        shares_work = MISSING not in stack.description.flaws
        return ModelRecord(
            Members(self.members.index[row : row + 1], True, self.members.labelled),
            Member(operator, place) if shares_work and isinstance(operator, Dense) else operator.take(chosen),
            stack.description.take(chosen).replace(stages=self.stages[row]),
            self.notes[row],
        )

    def flagged(self, flaw: str, mask: BoolArray) -> Self:
        """With this flaw in these models too."""
        batches = [
            Batch(
                rows,
                model.replace(description=model.description.flagged({flaw: mask[rows] | model.description.has(flaw)})),
            )
            for rows, model in self.batches
        ]
        return type(self)(self.members, batches, self.stages, self.notes)

    def gathered(self, read: Callable[[ModelRecord], Any], kind: type = bool) -> NDArray[Any]:
        """A value for each model, from a function that gives one for a stack or for each of its members."""
        values: NDArray[Any] = np.zeros(self.members.count, dtype=kind)
        for rows, model in self.batches:
            values[rows] = read(model)
        return values

    def answers(self, run: Run) -> Answers:
        """The results for every model. One that is refused gets NaN and the reason, unless all are."""
        found: list[tuple[IntArray, Results]] = []
        refused: list[tuple[int, InputError]] = []
        with reporting("Analysing", self.members.count) as advance:
            for batch in self.batches:
                self._attempt(run, batch, found, refused)
                advance(len(batch.rows))
        if refused and not found:
            raise refused[0][1]
        reasons = self._reasons(refused)
        results = {name: self._joined(name, found, reasons) for name in (found[0][1] if found else ())}
        return self.answering(results)

    def answering(self, results: Results) -> Answers:
        return Answers(self.members, results, [(rows, model.description) for rows, model in self.batches], self.stages)

    def _attempt(
        self, run: Run, batch: Batch, found: list[tuple[IntArray, Results]], refused: list[tuple[int, InputError]]
    ) -> None:
        """An argument may name a stage or suit only some models, so a batch that is refused is tried in parts."""
        try:
            found.append((batch.rows, run(batch.model, batch.rows)))
        except InputError as error:
            if not batch.model.is_stack:
                refused.append((int(batch.rows[0]), error))
                return
            for part in self._parts_of(batch):
                self._attempt(run, part, found, refused)

    def _parts_of(self, batch: Batch) -> Iterator[Batch]:
        """The models that share their stage names; if all do, each model alone."""
        places: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for place, row in enumerate(batch.rows.tolist()):
            places[self.stages[row]].append(place)
        if list(places) == [batch.model.stages]:
            yield from (Batch(np.array([row]), self.model(row).replace(members=ONE)) for row in batch.rows.tolist())
            return
        for stages, chosen in places.items():
            yield Batch(batch.rows[chosen], batch.model.select(np.array(chosen)).described(stages=stages))

    def _reasons(self, refused: list[tuple[int, InputError]]) -> dict[str, BoolArray]:
        reasons: dict[str, BoolArray] = defaultdict(lambda: np.zeros(self.members.count, dtype=bool))
        for row, error in refused:
            clause = re.split(r"; |\.(?: |$)", str(error))[0]
            reasons[clause[:1].lower() + clause[1:]][row] = True
        return dict(reasons)

    def _joined(self, name: str, found: list[tuple[IntArray, Results]], reasons: dict[str, BoolArray]) -> Computed:
        example = found[0][1][name].values
        axes = example.ndim - 1
        values = np.full(self.members.count, np.nan, dtype=object if axes else np.result_type(example, float))
        causes: dict[str, BoolArray] = defaultdict(lambda: np.zeros(self.members.count, dtype=bool))
        for rows, results in found:
            values[rows] = as_objects(results[name].values) if axes else results[name].values
            for cause, mask in results[name].causes.items():
                causes[cause][rows] = mask
        for cause, mask in reasons.items():
            causes[cause] |= mask
            for row in np.flatnonzero(mask) if axes else ():
                values[row] = read_only(np.full((len(self.stages[row]),) * axes, np.nan))
        return Computed(values, dict(causes))


def batch_of(rows: IntArray, model: ModelRecord, stages: Sequence[tuple[str, ...]]) -> Batch:
    """The batch of these rows, given every model's own stage names."""
    names = {stages[row] for row in rows.tolist()}
    shared = names.pop() if len(names) == 1 else tuple(f"\0{at}" for at in range(len(model.stages)))
    return Batch(rows, model.described(stages=shared))


def _kind(model: ModelRecord) -> Hashable:
    """What models must share to be solved together."""
    description = model.description
    storage = Dense if isinstance(model.operator, Dense) else type(model.operator)
    axes = len(model.stages), description.classified_by, description.ages[0]
    return storage, *axes, description.step, description.unit, description.time_unit
