"""One model for each group of a collection, such as a species."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import IntArray, quiet
from matpop._base.checks import suggestion
from matpop._base.members import Members, label_text
from matpop._base.problems import Computed
from matpop.errors import InputError, UnknownNameError
from matpop.models.batches import Batches
from matpop.models.combining import in_stages_of, joined
from matpop.models.description import MISSING, NOT_SPLIT, PARTS_DIFFER, SEASONAL
from matpop.models.inputs import numbered
from matpop.models.merging import mean_of
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts


class Groups(NamedTuple):
    """Models that have the same values in some columns, and the same stages and step."""

    members: Members
    #: For each group, its rows in the collection and its models.
    rows: list[IntArray]
    stacks: list[ModelRecord]
    notes: tuple[str, ...]


def groups_of(batches: Batches, metadata: pd.DataFrame, by: str | Sequence[str] | None) -> Groups:
    """The groups in the order of their first models. One with missing entries counts only if its group has no other."""
    columns = [] if by is None else [by] if isinstance(by, str) or not isinstance(by, Sequence) else list(by)
    for name in [name for name in columns if not isinstance(name, Hashable) or name not in metadata][:1]:
        raise UnknownNameError(f"The metadata have no column {name!r}.{suggestion(name, list(map(str, metadata)))}")
    if not batches.members.count:
        raise InputError("The collection is empty, so it has no groups.")
    values = metadata[columns].astype(object).fillna("").to_numpy().tolist()
    models = [batches.model(row) for row in range(batches.members.count)]
    found: dict[tuple[tuple[Hashable, ...], Hashable], list[int]] = defaultdict(list)
    for row, model in enumerate(models):
        found[tuple(values[row]), _meaning(model)].append(row)

    is_complete = ~batches.gathered(lambda model: model.description.has(MISSING))
    rows = [np.array([row for row in group if is_complete[row]] or group) for group in found.values()]
    stacks = [_stack([models[row] for row in group], batches.members.take(group)) for group in rows]
    keys = [key for key, _ in found]
    notes = []
    if left_out := len(models) - sum(map(len, rows)):
        notes.append(f"Models with missing entries are left out of their groups: {left_out:,}.")
    if divided := sum(times > 1 for times in Counter(keys).values()):
        notes.append(f"Groups whose models differ in their stages, step or census are divided: {divided:,}.")
    return Groups(_labelled(keys), rows, stacks, tuple(notes))


def _meaning(model: ModelRecord) -> Hashable:
    """What models must share for their entries to be the same rates."""
    about = model.description
    timing = about.step, about.time_unit, SEASONAL in about.flaws, about.censuses[0]
    return frozenset(about.stages), about.classified_by, timing


def _stack(models: list[ModelRecord], members: Members) -> ModelRecord:
    return joined([in_stages_of(models[0], model, "model") for model in models], members)


def _labelled(keys: list[tuple[Hashable, ...]]) -> Members:
    """Each group's values; as text with ``(2)``, ``(3)``, ... where they do not tell the groups apart."""
    if not keys[0]:
        return Members.of(len(keys), False)
    labels = [key if len(key) > 1 else key[0] for key in keys]
    return Members.of(
        len(keys), False, labels if len(set(keys)) == len(keys) else numbered(list(map(label_text, keys)))
    )


def shared_values(metadata: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    """A row for each group, with the values that all its models have, and how many they are."""
    used = metadata.iloc[np.concatenate(groups.rows)].reset_index(drop=True)
    numbers = np.repeat(np.arange(len(groups.rows)), list(map(len, groups.rows)))
    firsts = used.iloc[np.flatnonzero(np.diff(numbers, prepend=-1))].reset_index(drop=True)
    shared = firsts.where(used.groupby(numbers).nunique(dropna=False) == 1) if len(used.columns) else firsts
    return shared.assign(models=list(map(len, groups.rows))).set_axis(groups.members.index)


def mean(stack: ModelRecord) -> ModelRecord:
    return mean_of(stack, np.full(stack.count, 1 / stack.count))


def median(stack: ModelRecord) -> ModelRecord:
    """Part by part. A is then the sum of the parts, unless some model's is not."""
    parts = Parts(*(np.median(part, axis=0, keepdims=True) for part in stack.parts))
    is_sum = not stack.description.has(MISSING, NOT_SPLIT, PARTS_DIFFER).any()
    whole = parts.U + parts.F + parts.C if is_sum else np.median(stack.operator.matrix(), axis=0, keepdims=True)
    return mean(stack).with_operator(Dense(whole, parts))


@quiet
def deviations(groups: Groups) -> pd.DataFrame:
    """The standard deviation of each entry of A, U, F and C, after one warning for those that have none."""
    spreads = []
    for stack in groups.stacks:
        entries = np.array([stack.operator.matrix(), *stack.parts]).reshape(4, stack.count, -1)
        squares = ((entries - entries.mean(axis=1, keepdims=True)) ** 2).sum(axis=1)
        spreads.append(np.sqrt(squares / (stack.count - 1)).T)
    problems = Computed(np.zeros(len(spreads)))
    problems = problems.unless(np.array([stack.count == 1 for stack in groups.stacks]), "the group has one model")
    for flaw in MISSING, NOT_SPLIT:
        problems = problems.unless(np.array([flaw in stack.description.flaws for stack in groups.stacks]), flaw)
    problems.warn(groups.members, "Some standard deviation")
    entries_of = [pd.MultiIndex.from_product([stack.stages] * 2, names=["to", "from"]) for stack in groups.stacks]
    return pd.DataFrame(np.concatenate(spreads), groups.members.over(entries_of), ["A", "U", "F", "C"])
