"""Matrices as a database publishes them, which may be incomplete or inconsistent."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.members import Members
from matpop.models.batches import Batches, batch_of
from matpop.models.description import SEASONAL, UNKNOWN_STEP, Description
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts

__all__ = ["Published", "batches_of"]


class Published(NamedTuple):
    """One row of a database."""

    #: A, U, F and C, with NaN where an entry is not given.
    entries: FloatArray
    stages: tuple[str, ...]
    #: NaN if it is not known.
    step: float
    is_seasonal: bool


def batches_of(published: Sequence[Published], members: Members, unit: str | None) -> Batches:
    """The rows as stacks, each flagged for its flaws."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for row, each in enumerate(published):
        groups[len(each.stages), each.step if each.step > 0 else None, bool(np.isnan(each.entries[0]).any())].append(
            row
        )
    stages, batches = [each.stages for each in published], []
    for group in groups.values():
        rows = np.array(group)
        batches.append(batch_of(rows, _stack([published[row] for row in group], members.take(rows), unit), stages))
    return Batches(members, batches, stages, [()] * len(stages))


def _stack(published: list[Published], members: Members, unit: str | None) -> ModelRecord:
    entries = np.ascontiguousarray(np.array([each.entries for each in published]).swapaxes(0, 1))
    whole, parts = entries[0], entries[1:]
    # Databases fill the parts with zeros where a matrix has not been divided.
    parts[:, (parts == 0).all(axis=(0, 2, 3)) & (np.nan_to_num(whole) != 0).any(axis=(1, 2))] = np.nan
    has_step = published[0].step > 0
    description = Description.of(len(published), published[0].stages, published[0].step if has_step else 1.0, unit)
    flaws: dict[str, BoolArray | bool] = {
        UNKNOWN_STEP: not has_step,
        SEASONAL: np.array([each.is_seasonal for each in published]),
    }
    operator = Dense(whole, Parts(*parts))
    return ModelRecord(members, operator, description.flagged(flaws)).with_operator(operator)
