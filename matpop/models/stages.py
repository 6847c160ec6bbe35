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
        if among := _in_patches(model, stage):
            if len(among) == 1:
                return among[0]
            raise InputError(
                f"{stage!r} stands for several stages ({listing([repr(names[at]) for at in among])}); name one of them."
            )
        known = listing([repr(name) for name in names], 8)
        raise UnknownNameError(f"There is no stage {stage!r}; the stages are {known}.{suggestion(stage, names)}")
    return names.index(stage)


def _in_patches(model: ModelRecord, name: object) -> list[int]:
    """The stages of the patch with this name, or else the stage with this name in every patch."""
    about = model.description
    if not about.patches or not isinstance(name, str) or name in about.stages:
        return []
    names = about.patches if name in about.patches else about.plain_stages
    return [at for at, each in enumerate(names) if each == name]


def _in_every_patch(model: ModelRecord, stages: slice) -> BoolArray | None:
    """A slice of plain names, taken within each patch; None for any other slice."""
    about, ends = model.description, [end for end in (stages.start, stages.stop) if end is not None]
    if not ends or not all(_in_patches(model, end) and end not in about.patches for end in ends):
        return None
    mask = np.zeros(len(about.stages), dtype=bool)
    for positions in about.patch_positions.values():
        names = [about.plain_stages[at] for at in positions]
        if not set(ends) <= set(names):
            return None
        start = None if stages.start is None else names.index(stages.start)
        stop = None if stages.stop is None else names.index(stages.stop) + 1
        mask[positions[start : stop : stages.step]] = True
    return mask


def stage_mask(model: ModelRecord, stages: Stages | None) -> BoolArray:
    """Which stages are meant; all of them for None. A slice of names includes both its ends.

    In a model of patches, a patch's name means all its stages, and a plain name that stage in every patch.
    """
    mask = np.zeros(len(model.stages), dtype=bool)
    if stages is None:
        return ~mask
    if isinstance(stages, slice) and (within := _in_every_patch(model, stages)) is not None:
        mask = within
    elif isinstance(stages, slice):
        start = stage_position(model, stages.start) if isinstance(stages.start, str) else stages.start
        stop = stage_position(model, stages.stop) + 1 if isinstance(stages.stop, str) else stages.stop
        mask[start : stop : stages.step] = True
    else:
        several = stages if isinstance(stages, Iterable) and not isinstance(stages, str) else [stages]
        for stage in several:
            mask[_in_patches(model, stage) or stage_position(model, stage)] = True
    if not mask.any():
        raise InputError(
            f"{stages!r} chooses none of the {len(mask)} stages. Numbers are positions; names need quotes."
        )
    return mask
