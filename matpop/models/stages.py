"""Choosing stages by name or by position."""

import numbers
import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError, PositionError, UnknownNameError, warn
from matpop.models.record import ModelRecord

__all__ = ["Stages", "stage_mask", "stage_position"]

#: A name or a position, several of them, or a slice of positions.
Stages: TypeAlias = str | int | Iterable[str | int] | slice


def stage_position(model: ModelRecord, stage: object) -> int:
    """Where a stage is. Text is a name, and a whole number a position."""
    names = model.stages
    if isinstance(stage, numbers.Integral) and not isinstance(stage, bool):
        if not -len(names) <= int(stage) < len(names):
            raise PositionError(
                f"There is no stage at position {stage}; the model has {len(names)}. A name needs quotes."
            )
        position = int(stage) % len(names)
        namesakes = [at for at, name in enumerate(names) if re.fullmatch(rf"{stage}(\+|-\d+)?", name)]
        if namesakes and namesakes != [position]:
            warn(
                f"{stage} is taken as a position, that of stage {names[position]!r}. For the stage "
                f"{names[namesakes[0]]!r}, give its name, in quotes."
            )
        return position
    if stage not in names:
        known = listing([repr(name) for name in names], 8)
        raise UnknownNameError(f"There is no stage {stage!r}; the stages are {known}.{suggestion(stage, names)}")
    return names.index(stage)


def stage_mask(model: ModelRecord, stages: Stages | None) -> BoolArray:
    """Which stages are meant; all of them for None. A slice of names includes both its ends."""
    mask = np.zeros(len(model.stages), dtype=bool)
    if stages is None:
        return ~mask
    if isinstance(stages, slice):
        start = stage_position(model, stages.start) if isinstance(stages.start, str) else stages.start
        stop = stage_position(model, stages.stop) + 1 if isinstance(stages.stop, str) else stages.stop
        mask[start : stop : stages.step] = True
    else:
        several = stages if isinstance(stages, Iterable) and not isinstance(stages, str) else [stages]
        mask[[stage_position(model, stage) for stage in several]] = True
    if not mask.any():
        raise InputError(
            f"{stages!r} chooses none of the {len(mask)} stages. Numbers are positions; names need quotes."
        )
    return mask
