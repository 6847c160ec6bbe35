"""From the values of named parameters to a stack of models."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.members import Members
from matpop._base.stacks import record_of
from matpop.errors import held_warnings
from matpop.models.description import NOT_SPLIT, Description
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.matrix_model import public
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts

__all__ = ["Built", "draw_reports", "excess_survival", "tallied"]

# 1 - 0.7 - 0.3 is not quite 0.
_ROUNDING = 1e-12


class Built(NamedTuple):
    """A model for each set of values. Where they give none, it holds harmless numbers and ``faults`` says why."""

    model: ModelRecord
    faults: dict[str, BoolArray]

    @property
    def is_sound(self) -> BoolArray:
        return np.asarray(~np.any([np.zeros(self.model.count, dtype=bool), *self.faults.values()], axis=0))


class Recipe(Protocol):
    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        """From ``count`` values of each parameter."""


def assembled(
    matrices: Mapping[str, FloatArray], description: Description, texts: Mapping[tuple[str, int, int], str]
) -> Built:
    """From A, or from U, F and perhaps C. ``texts`` has the formula of each entry, for messages."""
    faults: dict[str, BoolArray] = {}
    for part, values in matrices.items():
        is_doubtful = ~((values.min(axis=0) >= 0) & (values.max(axis=0) < np.inf))
        for to, source in np.argwhere(is_doubtful).tolist():
            drawn = values[:, to, source]
            formula = f", {texts[part, to, source]}," if (part, to, source) in texts else ""
            entry = f"the entry of {part} from {description.stages[source]!r} to {description.stages[to]!r}{formula}"
            found = {f"{entry} is not finite": ~np.isfinite(drawn), f"{entry} is negative": drawn < -_ROUNDING}
            faults |= {fault: is_bad for fault, is_bad in found.items() if is_bad.any()}
            drawn[~(np.isfinite(drawn) & (drawn >= 0))] = 0
    count = len(next(iter(matrices.values())))
    members, description = Members.of(count, False), description.take(np.zeros(count, dtype=np.intp))
    if "A" in matrices:
        return Built(ModelRecord(members, Dense(matrices["A"]), description.flagged({NOT_SPLIT: True})), faults)
    whole = matrices["U"] + matrices["F"]
    if "C" in matrices:
        whole += matrices["C"]
    parts = Parts(matrices["U"], matrices["F"], matrices.get("C", np.broadcast_to(0.0, whole.shape)))
    return Built(ModelRecord(members, Dense(whole, parts), description), faults)


@dataclass(frozen=True, eq=False)
class Redescribed:
    """Another recipe's models, after :meth:`MatrixModel.replace`."""

    recipe: Recipe
    changes: dict[str, Any]
    #: What the changes made of the model at the parameters' means.
    result: Description

    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        model, faults = self.recipe(values, count)
        # Draws may pass the limits of Leslie's form, so the classes are not checked again.
        changes = self.changes | {"classified_by": None}
        if not model.is_split and not self.result.has(NOT_SPLIT).any() and changes.get("clones") is None:
            changes["births"] = "first row" if changes.get("births") is None else changes["births"]
        with held_warnings():
            model = record_of(public(model).replace(**changes))
        return Built(model.described(stages=self.result.stages, classified_by=self.result.classified_by), faults)


def excess_survival(drawn: ModelRecord, mean: ModelRecord) -> dict[str, BoolArray]:
    """For each stage whose survival passes 1 in some draws, those draws.

    A matrix that is not split is judged by its rows after the first, where these look like survival in ``mean``.
    """
    if drawn.is_split:
        totals, subject = _survival(drawn), "survival"
    else:
        firsts = [positions[0] for positions in mean.description.patch_positions.values()] or [0]
        is_survival = np.delete(mean.operator.matrix()[0], firsts, axis=0).sum(axis=0) < 1
        totals = np.delete(drawn.operator.matrix(), firsts, axis=1).sum(axis=1) * is_survival
        subject = "survival (the column below its first row)"
    is_excess = totals > 1 + SURVIVAL_SLACK
    return {
        f"{subject} is above 1 in stage {drawn.stages[stage]!r}": is_excess[:, stage]
        for stage in np.flatnonzero(is_excess.any(axis=0))
    }


def _survival(models: ModelRecord) -> FloatArray:
    if isinstance(models.operator, Dense):
        return np.asarray(models.parts.U.sum(axis=1))
    return models.operator.survive_left(np.ones((models.count, len(models.stages)), order="F"))


def tallied(causes: Mapping[str, BoolArray], among: BoolArray | bool = True) -> dict[str, int]:
    return {cause: int((mask & among).sum()) for cause, mask in causes.items()}


def draw_reports(faults: Mapping[str, int], excess: Mapping[str, int], count: int) -> list[str]:
    """What is wrong with how many of the draws."""
    return [
        f"{cause} in {number:,} of {count:,} draws, which are {fate}"
        for causes, fate in [(excess, "kept"), (faults, "left out")]
        for cause, number in causes.items()
        if number
    ]
