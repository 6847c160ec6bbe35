"""Choosing stages by name or by position."""

import numbers
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import PositionError, UnknownNameError
from matpop.models.matrix_model import MatrixModel

#: A name or a position, several of them, or a slice of positions.
Stages: TypeAlias = str | int | Iterable[str | int] | slice


def stage_position(model: MatrixModel, stage: object) -> int:
    """Where a stage is. Text is a name, and a whole number a position."""
    names = model.stages
    if isinstance(stage, numbers.Integral) and not isinstance(stage, bool):
        if not -len(names) <= int(stage) < len(names):
            raise PositionError(
                f"There is no stage at position {stage}; the model has {len(names)}. A name needs quotes."
            )
        return int(stage) % len(names)
    if stage not in names:
        known = listing([repr(name) for name in names], 8)
        raise UnknownNameError(f"There is no stage {stage!r}; the stages are {known}.{suggestion(stage, names)}")
    return names.index(stage)


def stage_mask(model: MatrixModel, stages: Stages | None) -> BoolArray:
    """Which stages are meant; all of them for None. A slice of names includes both its ends."""
    mask = np.zeros(len(model.stages), dtype=bool)
    if stages is None:
        return ~mask
    if isinstance(stages, slice):
        start = stage_position(model, stages.start) if isinstance(stages.start, str) else stages.start
        stop = stage_position(model, stages.stop) + 1 if isinstance(stages.stop, str) else stages.stop
        mask[start : stop : stages.step] = True
        return mask
    several = stages if isinstance(stages, Iterable) and not isinstance(stages, str) else [stages]
    mask[[stage_position(model, stage) for stage in several]] = True
    return mask
