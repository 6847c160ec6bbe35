"""λ and inertia along a change of any size, where sensitivities give only the slope at its start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, IntArray, any_along, dot, ratio
from matpop._base.checks import floats
from matpop._base.problems import Computed, assembled, problem_column
from matpop.analysis.entry_changes import EntryChange, change_matrix, has_no_models
from matpop.analysis.transient_indices import optional_structure
from matpop.errors import InputError
from matpop.models.answers import Answers
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.counts import Counts
from matpop.models.description import NOT_SPLIT
from matpop.models.door import Given, evaluate
from matpop.models.parameters.parametric import ParametricModel, parameters_of
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense, apply
from matpop.numerics.group_inverse import blocks, group_inverse

__all__ = ["ABOVE_ONE"]

ABOVE_ONE = "this size takes a stage's survival above 1"
_NEGATIVE = "an entry is negative at this size"
_TOO_LARGE = "an entry is beyond the range of floating-point numbers at this size"
_COLUMNS = ("lambda", "lambda_slope", "inertia", "inertia_slope", "inertia_lower", "inertia_upper")
_DEFAULT_COUNT = 41
# An entry this close to 0, relatively, or a survival this close to 1, is meant to be there.
_ROUNDING = 1e-12


def transfer_function(
    model: Models, change: EntryChange, sizes: ArrayLike | None = None, *, initial: Counts | None = None
) -> pd.DataFrame:
    """λ and inertia of ``A + size * change``, exactly, with a row for each member and size.

    The columns are ``lambda`` (per step), ``inertia_lower`` and ``inertia_upper``, as in :func:`transients`;
    ``inertia``, with ``initial``; and ``lambda_slope`` and ``inertia_slope``, the derivatives by the size.

    A size that makes an entry negative gives NaN. One that takes a stage's survival above 1 keeps its values, and
    is marked in ``problem``; that needs a model split into U and F. The change to an entry is shared between
    survival and births as the entry is. An entry of 0 counts as births if its row has any in F.

    Parameters
    ----------
    change
        One entry, as the tuple ``(to, from)`` of names or positions; ``{(to, from): weight}`` for several;
        ``{"d": ..., "e": ...}`` for the outer product of two vectors by stage; or a whole matrix.
    sizes
        By default 41 for each member, with 0 among them. They go each way until an entry has vanished or
        doubled, or a stage's survival is 1. If the entries are all 0, they go until one is a tenth of λ.

    Examples
    --------
    >>> model = mp.MatrixModel([[0, 4], [0.25, 0]], stages=["young", "adult"])
    >>> mp.transfer_function(model, ("young", "adult"), [-3, 0, 12])["lambda"].round(6).tolist()
    [0.5, 1.0, 2.0]
    """
    _refuse_parameter(model, change)
    asked = None if sizes is None else _checked(sizes)
    meant = (0, 0) if has_no_models(model) else change
    answers = evaluate(
        model, lambda stack, start: _along(stack, start, meant, asked), Given(initial, optional_structure)
    )
    return _table(answers, asked)


def _refuse_parameter(model: Models, change: object) -> None:
    named = [change] if isinstance(change, str) else list(change) if isinstance(change, Mapping) else []
    if not isinstance(model, ParametricModel) or set(named) == {"d", "e"}:
        return
    for name in [name for name in named if name in parameters_of(model).names][:1]:
        raise InputError(
            f"change names the parameter {name!r}, and a transfer function changes entries. For λ along a parameter, "
            f"use model.at({{{name!r}: values}}).lambda_."
        )


def _checked(sizes: ArrayLike) -> FloatArray:
    values = np.atleast_1d(floats(sizes, "sizes"))
    if values.ndim != 1 or not values.size:
        raise InputError(f"sizes must be a number or a list of one or more, and it has the shape {values.shape}.")
    for at in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"sizes must be finite, and it is {values[at]} at position {at}.")
    return values


def _along(model: ModelRecord, start: FloatArray | None, change: EntryChange, asked: FloatArray | None) -> Results:
    """A result for each column and size, so that each size has causes of its own."""
    direction = change_matrix(model, change)
    count = _DEFAULT_COUNT if asked is None else len(asked)
    pieces = []
    for rows in blocks(np.arange(model.count * count), len(model.stages) ** 2):
        members, places = np.divmod(rows, count)
        distinct, within = np.unique(members, return_inverse=True)
        some = model.select(distinct)
        sizes = _default_sizes(some, direction)[within, places] if asked is None else asked[places]
        found = _at_sizes(some.operator.matrix()[within], direction, sizes, None if start is None else start[members])
        is_above = _is_above_one(some, direction, within, sizes) & np.isfinite(found["lambda"].values)
        pieces.append((rows, found | {"size": Computed(sizes), "above": Computed(is_above)}))
    whole = assembled(list(pieces[0][1]), pieces, Computed(np.zeros(model.count * count)))
    return {f"{name} {at}": each.take(slice(at, None, count)) for name, each in whole.items() for at in range(count)}


def _at_sizes(matrices: FloatArray, direction: FloatArray, sizes: FloatArray, start: FloatArray | None) -> Results:
    changed = matrices + sizes[:, None, None] * direction
    changed[np.abs(changed) <= _ROUNDING * matrices] = 0
    is_negative = np.asarray((changed < 0).any(axis=(1, 2)))
    is_too_large = ~np.isfinite(changed.sum(axis=(1, 2)))
    changed[is_negative | is_too_large] = 1
    operator = Dense(changed)
    stable, value = operator.vectors
    w, v = stable.values, value.values
    pushed = w @ direction.T
    found = {"lambda_slope": dot(v, pushed), "inertia_lower": v.min(axis=1), "inertia_upper": v.max(axis=1)}
    if start is not None:
        inverse, inertia = group_inverse(operator), dot(v, start)
        # v turns, and it is also rescaled as w is brought back to a sum of 1.
        turning = dot(v @ direction, apply(inverse, start))
        rescaling = inertia * apply(inverse, pushed).sum(axis=1)
        found |= {"inertia": inertia, "inertia_slope": turning + rescaling}
    results = {name: Computed(values, stable.causes) for name, values in found.items()}
    results["lambda"] = Computed(operator.growth)
    impossible = {cause: mask for cause, mask in ((_NEGATIVE, is_negative), (_TOO_LARGE, is_too_large)) if mask.any()}
    return {name: result.barring(impossible) for name, result in results.items()}


def _survival(model: ModelRecord, direction: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each stage's survival, and what a size of 1 adds to it. Without parts, births are taken to be the first row."""
    survival, births, clones = model.parts
    total = survival + births + clones
    is_birth_row = (births > 0).any(axis=2, keepdims=True)
    share = np.where(total > 0, ratio(survival, total), ~is_birth_row)
    is_guessed = model.description.has(NOT_SPLIT)[:, None, None]
    below_first = np.arange(len(model.stages))[:, None] > 0
    survival = np.where(is_guessed, model.operator.matrix() * below_first, survival)
    gain = (np.where(is_guessed, below_first, share) * direction).sum(axis=1)
    return survival.sum(axis=1), np.where(np.abs(gain) > _ROUNDING * np.abs(direction).max(axis=0), gain, 0.0)


def _is_above_one(model: ModelRecord, direction: FloatArray, members: IntArray, sizes: FloatArray) -> BoolArray:
    survival, gain = _survival(model, direction)
    added = sizes[:, None] * gain[members]
    is_above = any_along((added > 0) & (survival[members] + added > 1 + _ROUNDING))
    return is_above & ~model.description.has(NOT_SPLIT)[members]


def _default_sizes(model: ModelRecord, direction: FloatArray) -> FloatArray:
    """``(k, 41)``: evenly spaced on each side of 0."""
    is_changed = direction != 0
    weights = direction[is_changed]
    vanishing = model.operator.matrix()[:, is_changed].clip(0) / np.abs(weights)
    reach = np.where(vanishing > 0, vanishing, np.inf).min(axis=1)
    growth = np.where(model.operator.growth > 0, model.operator.growth, 1.0)
    reach = np.where(np.isfinite(reach), reach, 0.1 * growth / np.abs(weights).max())
    survival, gain = _survival(model, direction)
    room = np.where(survival >= 1 - _ROUNDING, 0.0, 1 - survival)

    def extent(sign: float) -> FloatArray:
        to_zero = np.where(sign * weights < 0, vanishing, np.inf).min(axis=1)
        to_one = np.where(sign * gain > 0, room / np.abs(gain), np.inf).min(axis=1)
        return np.asarray(np.minimum(reach, np.minimum(to_zero, to_one)))

    down, up = extent(-1.0), extent(1.0)
    # Where no size is possible, the table says why.
    up = np.where((down == 0) & (up == 0), reach, up)
    last = _DEFAULT_COUNT - 1
    below = np.clip(np.round(last * down / (down + up)), down > 0, last - (up > 0))[:, None]
    steps = np.arange(_DEFAULT_COUNT) - below
    return np.where(steps < 0, down[:, None] * (steps / below), up[:, None] * (steps / np.maximum(last - below, 1)))


def _table(answers: Answers, asked: FloatArray | None) -> pd.DataFrame:
    places = range(_DEFAULT_COUNT if asked is None else len(asked))
    members, results = answers.members, answers.results
    names = [name for name in _COLUMNS if f"{name} 0" in results]

    def by_size(name: str) -> FloatArray:
        return np.column_stack([results[f"{name} {at}"].values for at in places])

    is_above = by_size("above") == 1
    problems = []
    for at in places:
        marked = Computed(is_above[:, at]).noting(is_above[:, at], ABOVE_ONE)
        problems.append(problem_column(members.count, [*(results[f"{name} {at}"] for name in names), marked]))
    remark = f"Some sizes take a stage's survival above 1{members.among(any_along(is_above))}; see the column problem."
    answers.warn("The transfer function, at some size,", remark if is_above.any() else "")

    sizes = by_size("size") if asked is None else np.tile(asked, (members.count, 1))
    indexes = [pd.Index(row, name="size") for row in sizes] or [pd.Index([], name="size", dtype=float)]
    frame = replace(answers, results={name: Computed(by_size(name)) for name in names}).by_class(indexes)
    return frame.assign(problem=np.column_stack(problems).ravel())
