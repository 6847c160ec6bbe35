"""Counts by stage, as users give them."""

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from matpop._base.arrays import FloatArray, IntArray, shares, take_rows
from matpop._base.checks import Rows, floats, number
from matpop._base.members import listing, match
from matpop._base.stacks import record_of
from matpop._base.units import shared_unit
from matpop.errors import InputError, UnknownNameError
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_position
from matpop.numerics.dense import Dense
from matpop.schedules import Population
from matpop.schedules.grid import has_ages

__all__ = ["Counts", "Scaled", "by_stage", "patch_totals", "scale_of", "starting_counts", "starting_structure"]

#: A count for each stage, a dict by stage, a Population, or one total to be spread as the stable structure. For a
#: model of patches, also a dict by patch of lists, dicts or totals, or a DataFrame of patches by stages.
Counts: TypeAlias = ArrayLike | Mapping[str, ArrayLike | Mapping[str, float]] | Mapping[int, float] | Population
# A smaller share of the stable population is rounding.
_EMPTY = 1e-12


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
    values = _table_by_patch(model, values)
    if _is_by_name(values):
        values = _listed(model, values, name)
    elif isinstance(values, pd.Series) and not values.index.is_monotonic_increasing:
        raise InputError(f"{name} has a numeric index that is out of order; sort it, or index it by the stages' names.")
    elif isinstance(values, pd.DataFrame) and set(values.columns) == set(model.stages):
        values = values[list(model.stages)]
    rows = Rows.of(values, name).sized(len(model.stages), "the model's stages")
    return rows.at(lambda column: f"in stage {model.stages[column]!r}")


def _is_by_name(values: object) -> bool:
    has_names = isinstance(values, pd.Series) and any(isinstance(key, str) for key in values.index)
    return has_names or isinstance(values, Mapping)


def _table_by_patch(model: ModelRecord, values: Any) -> Any:
    """A table of patches by stages, either way round, as a dict by patch; anything else as it is."""
    about = model.description
    for table in (values, values.T) if about.patches and isinstance(values, pd.DataFrame) else ():
        if set(map(str, table.index)) <= set(about.patches) and set(table.columns) <= set(about.plain_stages):
            return {str(patch): row.to_dict() for patch, row in table.iterrows()}
    return values


def _patch_named(model: ModelRecord, key: object) -> IntArray | None:
    """The stages of the patch that a key names, if it names one."""
    is_patch = isinstance(key, str) and key not in model.stages
    return model.description.patch_positions.get(str(key)) if is_patch else None


def _listed(model: ModelRecord, values: Any, name: str) -> list[Any]:
    """From a dict by stage or by patch."""
    patches = model.description.patches
    are_numbers = all(isinstance(key, numbers.Integral) for key, _ in values.items())
    if patches and are_numbers and {f"patch {key}" for key, _ in values.items()} == set(patches):
        raise InputError(
            f"The keys of {name} could be patches or the positions of stages. Use names, such as {patches[0]!r} or "
            f"{model.stages[0]!r}."
        )
    listed: dict[int, Any] = {}
    for key, value in values.items():
        patch = _patch_named(model, key)
        found = {stage_position(model, key): value} if patch is None else _of_patch(model, patch, value, name)
        for at in found.keys() & listed.keys() if patches else ():
            raise InputError(f"{name} gives the stage {model.stages[at]!r} twice; give it once.")
        listed |= found
    return [listed.get(at, 0.0) for at in range(len(model.stages))]


def _of_patch(model: ModelRecord, positions: IntArray, values: Any, name: str) -> dict[int, Any]:
    """One patch's values, by position in the whole model."""
    about = model.description
    places = {about.plain_stages[at]: at for at in positions.tolist()}
    subject = f"{name} for the patch {about.patches[positions[0]]!r}"
    if _is_by_name(values):
        for stage in [stage for stage, _ in values.items() if stage not in places][:1]:
            raise UnknownNameError(f"{subject} has {stage!r}; its stages are {listing(list(map(repr, places)), 8)}.")
        return {places[stage]: value for stage, value in values.items()}
    if isinstance(values, Population) and not values.is_stack:
        return _of_ages(model, positions, values)
    listed = np.atleast_1d(floats(values, subject))
    if listed.shape != positions.shape:
        raise InputError(f"{subject} needs a value for each of its {len(places)} stages, as a list or a dict by stage.")
    return dict(zip(positions.tolist(), listed.tolist(), strict=True))


def _of_ages(model: ModelRecord, positions: IntArray, population: Population) -> dict[int, Any]:
    """A population by age, in a patch or a sex whose stages are age classes. Its open class goes where it starts."""
    starts = [re.match(r"[\d.]+", model.description.plain_stages[at]) for at in positions]
    ages = np.array([float(start[0]) if start else np.nan for start in starts])
    if not np.allclose(np.diff(ages), model.step):
        raise InputError("A Population is by age, and these stages are not; give its counts.")
    counts = record_of(population).on(ages[ages <= population.ages[-1] + 1e-9])[0]
    return dict(zip(positions.tolist(), np.pad(counts, (0, len(ages) - len(counts))).tolist(), strict=True))


def patch_totals(model: ModelRecord, initial: Any) -> dict[str, float]:
    """The entries of a dict that are one number for a whole patch."""
    entries = initial.items() if model.description.patches and _is_by_name(initial) else ()
    return {
        key: float(value)
        for key, value in entries
        if isinstance(value, numbers.Real) and _patch_named(model, key) is not None
    }


def _structure_in(model: ModelRecord, patch: str, name: str) -> FloatArray:
    """The stable structure within a patch; where the whole leaves it empty or has none, that of the patch alone."""
    positions = model.description.patch_positions[patch]
    within = model.operator.vectors[0].values[:, positions]
    is_filled = within.sum(axis=1, keepdims=True) > _EMPTY
    if not is_filled.all():
        alone = Dense(model.operator.matrix()[:, positions[:, None], positions]).vectors[0]
        within = np.where(is_filled, within, alone.values)
    if not np.isfinite(within).all():
        raise InputError(
            f"{name} is one total for the patch {patch!r}, which has no stable structure. Give a count for each stage."
        )
    return shares(within)


def _with_totals(model: ModelRecord, initial: Any, totals: dict[str, float], name: str) -> FloatArray:
    patches = model.description.patch_positions
    others = dict(initial.items()) | {patch: np.zeros(len(patches[patch])) for patch in totals}
    counts = np.array(by_stage(model, others, name).non_negative().values.repeat(model.count, axis=0), order="F")
    for patch, total in totals.items():
        if number(total, f"{name} for the patch {patch!r}", low=0):
            counts[:, patches[patch]] = total * _structure_in(model, patch, name)
    return counts


def _refuse_whole_patch(model: ModelRecord, initial: object, name: str) -> None:
    """A patch's mask, taken as weights, would put as many in its last stage as in its first."""
    if not (isinstance(initial, np.ndarray) and initial.dtype == bool and initial.sum() > 1):
        return
    for patch, positions in model.description.patch_positions.items():
        if np.array_equal(np.flatnonzero(initial), positions):
            raise InputError(
                f"{name} is the whole patch {patch!r}. Name one of its stages, such as {model.stages[positions[0]]!r}, "
                f"or give {name}={{{patch!r}: 1}} for its stable structure."
            )


def starting_counts(model: ModelRecord, initial: Any, name: str = "initial") -> tuple[ModelRecord, FloatArray]:
    """The model and ``(k, n)`` counts, for the members that they share."""
    if isinstance(initial, numbers.Real):
        stable = model.operator.vectors[0]
        for cause in stable.causes:
            raise InputError(
                f"{name} is one total, which needs a stable structure, but {cause}. Give a count for each stage."
            )
        return model, np.asarray(number(initial, name, low=0) * stable.values, order="F")
    _refuse_whole_patch(model, initial, name)
    if totals := patch_totals(model, initial):
        return model, _with_totals(model, initial, totals, name)
    counts = by_stage(model, initial, name).non_negative()
    members, (of_model, of_counts) = match({"model": model.members, name: counts.members})
    return model.take(of_model, members), counts.values if of_counts is None else take_rows(counts.values, of_counts)


def starting_structure(model: ModelRecord, initial: Counts) -> tuple[ModelRecord, FloatArray]:
    model, counts = starting_counts(model, initial)
    for row in np.flatnonzero(~counts.any(axis=1))[:1]:
        raise InputError(f"initial is 0 in every stage{model.members.where(int(row))}, so it has no structure.")
    return model, shares(counts)
