"""What a collection's metadata say about each model's matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import any_along
from matpop.models.batches import Batches
from matpop.models.changes import rates_by_stage
from matpop.models.description import MISSING, NOT_SPLIT, PARTS_DIFFER, SEASONAL, UNKNOWN_STEP
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense


def _has_negative(model: ModelRecord) -> Any:
    return isinstance(model.operator, Dense) and (np.array([model.operator.matrix(), *model.parts]) < 0).any(
        axis=(0, 2, 3)
    )


def _lacks_fertility(model: ModelRecord) -> Any:
    return ~any_along(rates_by_stage(model)["fertility"]) & ~model.description.has(MISSING, NOT_SPLIT)


_FLAGS: dict[str, Callable[[ModelRecord], Any]] = {
    "missing_entries": lambda model: model.description.has(MISSING),
    "negative_entries": _has_negative,
    "survival_above_1": lambda model: any_along(rates_by_stage(model)["survival"] > 1 + SURVIVAL_SLACK),
    "reducible": lambda model: ~model.workable.operator.irreducible,
    "periodic": lambda model: model.workable.operator.period > 1,
    "no_fertility": _lacks_fertility,
    "not_split": lambda model: model.description.has(NOT_SPLIT),
    "parts_differ": lambda model: model.description.has(PARTS_DIFFER),
    "seasonal": lambda model: model.description.has(SEASONAL),
}
FLAG_NAMES = ("step", *_FLAGS)


def flags_of(batches: Batches) -> dict[str, NDArray[Any]]:
    """The step, which is NaN where it is not known, and then each flag."""
    steps = batches.gathered(lambda model: np.where(model.description.has(UNKNOWN_STEP), np.nan, model.step), float)
    return {"step": steps} | {name: batches.gathered(read) for name, read in _FLAGS.items()}
