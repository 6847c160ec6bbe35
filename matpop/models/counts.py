"""Counts by stage, as users give them."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from matpop._base.arrays import FloatArray, shares, take_rows
from matpop._base.checks import Rows, number
from matpop._base.members import match
from matpop._base.stacks import record_of
from matpop._base.units import shared_unit
from matpop.errors import InputError
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_position
from matpop.schedules import Population
from matpop.schedules.grid import has_ages

__all__ = ["Counts", "Scaled", "by_stage", "scale_of", "starting_counts", "starting_structure"]

#: A count for each stage, a dict by stage, a Population, or one total to be spread as the stable structure.
Counts: TypeAlias = ArrayLike | Mapping[str, float] | Mapping[int, float] | Population


@dataclass(frozen=True)
class Scaled:
    """Counts by stage that each stand for ``scale`` individuals, as a Population's do by age."""

    counts: FloatArray
    scale: float

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.counts, dtype=dtype, copy=copy)


def scale_of(counts: object) -> float:
    """How many individuals a count of 1 stands for."""
    return counts.scale if isinstance(counts, Population | Scaled) else 1.0


def by_stage(model: ModelRecord, values: Any, name: str) -> Rows:
    """Values for each stage; those that a dict leaves out are 0."""
    kind = model.description.classified_by
    if has_ages(values) and kind == "age":
        values = Population(values)
    if isinstance(values, Population):
        if kind != "age":
            how = "reclassify it with to_years_left" if kind == "years left" else "give its counts"
            raise InputError(f"{name} is a Population by age, and the model is classified by {kind}; {how}.")
        people = record_of(values)
        shared_unit({"model": model.stated_unit, "population": people.unit})
        return Rows(name, people.on(model.description.ages), people.members)
    if isinstance(values, Mapping) or (
        isinstance(values, pd.Series) and any(isinstance(key, str) for key in values.index)
    ):
        listed = [0.0] * len(model.stages)
        for stage, value in values.items():
            listed[stage_position(model, stage)] = value
        values = listed
    elif isinstance(values, pd.Series) and not values.index.is_monotonic_increasing:
        raise InputError(f"{name} has a numeric index that is out of order; sort it, or index it by the stages' names.")
    elif isinstance(values, pd.DataFrame) and set(values.columns) == set(model.stages):
        values = values[list(model.stages)]
    rows = Rows.of(values, name).sized(len(model.stages), "the model's stages")
    return rows.at(lambda column: f"in stage {model.stages[column]!r}")


def starting_counts(model: ModelRecord, initial: Any, name: str = "initial") -> tuple[ModelRecord, FloatArray]:
    """The model and ``(k, n)`` counts, for the members that they share."""
    if isinstance(initial, numbers.Real):
        stable = model.operator.vectors[0]
        for cause in stable.causes:
            raise InputError(
                f"{name} is one total, which needs a stable structure, but {cause}. Give a count for each stage."
            )
        return model, np.asarray(number(initial, name, low=0) * stable.values, order="F")
    counts = by_stage(model, initial, name).non_negative()
    members, (of_model, of_counts) = match({"model": model.members, name: counts.members})
    return model.take(of_model, members), counts.values if of_counts is None else take_rows(counts.values, of_counts)


def starting_structure(model: ModelRecord, initial: Counts) -> tuple[ModelRecord, FloatArray]:
    model, counts = starting_counts(model, initial)
    for row in np.flatnonzero(~counts.any(axis=1))[:1]:
        raise InputError(f"initial is 0 in every stage{model.members.where(int(row))}, so it has no structure.")
    return model, shares(counts)
