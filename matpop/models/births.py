"""Saying which entries of a plain matrix are births."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.checks import floats
from matpop.errors import InputError, warn
from matpop.models.description import PARTS_DIFFER
from matpop.models.inputs import SURVIVAL_SLACK, in_order, warn_of_excess_survival
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import NEGATIVE, Parts

__all__ = ["Entries", "leslie_form"]

#: ``"first row"``; a dict from each parent's stage to the stages of its offspring; or a matrix of True and False.
Entries: TypeAlias = Literal["first row"] | Mapping[str, Stages] | Mapping[int, Stages] | ArrayLike
AS_LESLIE = "it looks like a Leslie matrix, which model.replace(births='first row') would split"


def split(model: ModelRecord, births: Entries | None, clones: Entries | None) -> ModelRecord:
    """The model with these entries of A as F and as C, and all others as U. A part that is not named is kept."""
    whole = model.require_complete().operator.matrix()
    is_birth, is_clone = _marked(model, births, "births"), _marked(model, clones, "clones")
    for to, source in np.argwhere(is_birth & is_clone)[:1]:
        raise InputError(
            f"The entry from {model.stages[source]!r} to {model.stages[to]!r} is both a birth and a clone."
        )
    if isinstance(births, str) and _stays_in_first_stage(whole).any():
        warn(
            f"The first row holds an entry from {model.stages[0]!r} to itself, which is now counted as births but "
            "looks like survival. If it is, name the entries that are births, and not the whole row."
        )
    known = model.workable.parts
    fertility = known.F * ~is_clone if births is None else whole * is_birth
    clonal = known.C * ~is_birth if clones is None else whole * is_clone
    parts = Parts(np.maximum(whole - fertility - clonal, 0.0), fertility, clonal)
    warn_of_excess_survival(parts.U, model.stages, model.members)
    return model.with_operator(Dense(whole, parts))


def _stays_in_first_stage(matrices: FloatArray) -> BoolArray:
    """The first stage would breed though the second does not, and its entry could be survival."""
    if matrices.shape[1] < 3:
        return np.zeros(len(matrices), dtype=bool)
    could_survive = (matrices[:, 0, 0] > 0) & (matrices[:, :, 0].sum(axis=1) <= 1)
    return np.asarray(could_survive & (matrices[:, 0, 1] == 0))


def _marked(model: ModelRecord, entries: Entries | None, name: str) -> BoolArray:
    size = len(model.stages)
    marks = np.zeros((size, size), dtype=bool)
    forms = "'first row', a dict such as {'adult': 'seed'}, or a matrix of True and False"
    if isinstance(entries, str):
        if entries.replace("-", " ").replace("_", " ") != "first row":
            raise InputError(f"{name} is {entries!r}; give {forms}.")
        marks[0] = True
    elif isinstance(entries, Mapping):
        for parent, offspring in entries.items():
            marks |= np.outer(stage_mask(model, offspring), stage_mask(model, parent))
    elif entries is not None:
        is_named = isinstance(entries, pd.DataFrame) and set(entries.columns) == set(model.stages)
        given = floats(in_order(entries, name, pd.Index(model.stages)) if is_named else entries, name)
        if given.shape != marks.shape or not np.isin(given, (0, 1)).all():
            raise InputError(
                f"{name} must be {forms} of the model's size. Where only part of an entry is births, use "
                "MatrixModel.from_parts(A - F, F)."
            )
        marks = given == 1
    return marks


def has_leslie_form(model: ModelRecord) -> BoolArray:
    """The members whose entries below the first row could be survival from each age to the next."""
    below = model.operator.matrix()[:, 1:]
    size = model.operator.size
    is_path = np.arange(1, size)[:, None] == np.minimum(np.arange(1, size + 1), size - 1)
    return np.asarray((np.where(is_path, below <= 1, below == 0)).all(axis=(1, 2)) & (size > 1))


def leslie_form(model: ModelRecord) -> LeslieChain | None:
    """The model as a Leslie chain if it has that form, taking an unsplit first row as fertility."""
    operator = model.operator
    if isinstance(operator, LeslieChain):
        return operator
    survival = (model.parts.U if model.is_split else operator.matrix()).copy()
    births = model.parts.F + model.parts.C if model.is_split else survival[:, :1].copy()
    if not model.is_split:
        survival[:, 0] = 0
    size = operator.size
    path = np.minimum(np.arange(1, size + 1), size - 1), np.arange(size)
    chances = np.asfortranarray(survival[:, path[0], path[1]])
    survival[:, path[0], path[1]] = 0
    if survival.any() or births[:, 1:].any() or chances.max() > 1 + SURVIVAL_SLACK:
        return None
    return LeslieChain(np.minimum(chances, 1.0), np.asfortranarray(births[:, 0]))


def by_age(model: ModelRecord) -> ModelRecord:
    """A model of Leslie's form, as one by age. It is solved in O(n), unless its A is not the sum of its parts."""
    chain = leslie_form(model.require_complete())
    if chain is None:
        raise InputError(
            "Only a Leslie model is classified by age, and has a years-left dual: it needs all births in the first "
            "row, and survival of at most 1 just below the diagonal or in the last corner, and nowhere else."
        )
    is_flawed = model.description.has(NEGATIVE, PARTS_DIFFER).any()
    return (model if is_flawed else model.with_operator(chain)).described(classified_by="age")
