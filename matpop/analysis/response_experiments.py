"""Life table response experiments: which entries account for a difference, or a variance, in λ."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import choice
from matpop._base.members import ONE, Label
from matpop._base.records import aligned
from matpop._base.results import relative_error
from matpop.analysis.entry_responses import sensitivities
from matpop.analysis.ltre_by_parameter import is_by_parameter, ltre_by_parameter
from matpop.analysis.ltre_result import LTRE
from matpop.analysis.quantities import Of
from matpop.errors import InputError
from matpop.models.combining import Alike, in_stages_of, stacked
from matpop.models.counts import Counts
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense

_MOST_PAIRED = 2000
#: Values of some parameters; a dict or a list of those; or a table with a row for each treatment.
Values: TypeAlias = Mapping[Label, object] | Sequence[Mapping[str, object]] | pd.DataFrame


@quiet
def ltre(
    reference: Alike,
    treatment: Alike | Values | None = None,
    *,
    design: Literal["fixed", "random"] | None = None,
    of: Of = "lambda",
    initial: Counts | None = None,
) -> LTRE:
    """Attribute differences in λ to the entries of the matrices, or to parameters (Caswell 2001, chapter 10).

    In the **fixed** design, each entry contributes its difference, ``treatment - reference``, times the
    sensitivity of λ midway between the two. Either may be a stack, a list, a dict or a collection.

    In the **random** design, ``reference`` is a stack or a list, such as of years or sites, and there is no
    treatment. Each entry contributes ``Σ cov(a_ij, a_kl) s_ij s_kl`` over all entries ``kl`` to the
    variance of λ, with s taken at the mean matrix and covariances divided by k - 1.

    Both are first-order approximations, and ``error`` says how good.

    With a :class:`ParametricModel`, the contributions are **by parameter**, and ``of`` may be any quantity that
    :func:`intervals` takes. The treatment is a model from ``.at()``, or the values that differ, such as
    ``{"s": 0.9}``; several are a dict of those, or a DataFrame with a row for each. The fixed design then adds up
    exactly, as the line integral of :func:`decompose`. The random design takes the covariances of a stack's members,
    of the treatments if ``design="random"``, or else those that the rates' ``sd`` and correlations give.

    Examples
    --------
    >>> mp.ltre(mp.MatrixModel([[0, 4], [0.25, 0]]), mp.MatrixModel([[0, 4], [0.5, 0]])).to_frame().round(3)
             contribution
    to from
    1  0            0.408
    """
    if design is not None:
        choice(design, "design", ("fixed", "random"))
    if is_by_parameter(reference, treatment):
        return ltre_by_parameter(reference, treatment, design, of, initial)
    if not (isinstance(of, str) and of == "lambda") or initial is not None:
        raise InputError("An LTRE by entry explains λ. For another quantity, give ParametricModels.")
    return _by_entry(reference, treatment, design)


def _by_entry(reference: Alike, treatment: Any, design: str | None) -> LTRE:
    base = _models(reference, "reference")
    implied = "random" if treatment is None else "fixed"
    if design not in (None, implied):
        raise InputError("The fixed design needs a treatment; the random design takes one stack, and no treatment.")
    if treatment is None:
        if not base.is_stack or base.count < 2:
            raise InputError(
                "Give a treatment to compare with, or for the random design a stack of two or more models."
            )
        arrays = _arrays(base, base.is_split)
        changes = {name: each - each.mean(axis=0) for name, each in arrays.items()}
        middle, members = arrays["A"].mean(axis=0, keepdims=True), ONE
        total = base.operator.growth.var(ddof=1, keepdims=True)
    else:
        treated = in_stages_of(base, _models(treatment, "treatment"), "treatment")
        base, treated = aligned({"reference": base, "treatment": treated})
        old, new = (_arrays(each, base.is_split and treated.is_split) for each in (base, treated))
        changes = {name: new[name] - old[name] for name in old}
        middle, members = (old["A"] + new["A"]) / 2, treated.members
        total = treated.operator.growth - base.operator.growth
    slopes = sensitivities(base.replace(operator=Dense(middle)))
    slopes.warn(members, "The sensitivity of the mean matrix")
    effects = {name: change * slopes.values + 0.0 for name, change in changes.items()}
    pairs = None
    if treatment is None:
        pairs = _pairs(effects["A"], np.ptp(arrays["A"], axis=0) > 0, base.stages)
        linear = effects["A"].sum(axis=(1, 2), keepdims=True)
        effects = {
            name: (each * linear).sum(axis=0, keepdims=True) / (len(linear) - 1) for name, each in effects.items()
        }
    contributions = effects.pop("A")
    error = relative_error(contributions.reshape(members.count, -1).T, total)
    parts = {name: members.out(each) for name, each in effects.items()} or None
    shown = members.out(contributions), members.out(total), members.out(error)
    return LTRE(*shown, parts, implied, base.description, members, pairs=pairs)


def _pairs(effects: FloatArray, varies: BoolArray, stages: tuple[str, ...]) -> pd.DataFrame | None:
    """The covariances of the varying entries' effects on λ, unless there are too many."""
    if varies.sum() > _MOST_PAIRED:
        return None
    entries = pd.MultiIndex.from_product([stages] * 2, names=["to", "from"])[varies.ravel()]
    return pd.DataFrame(effects[:, varies].T @ effects[:, varies] / (len(effects) - 1), entries, entries)


def _models(given: Alike, name: str) -> ModelRecord:
    is_several = isinstance(given, Iterable) and not isinstance(given, MatrixModel)
    return stacked(given).require_complete() if is_several else complete(given, name)


def _arrays(model: ModelRecord, with_parts: bool) -> dict[str, FloatArray]:
    if with_parts:
        model.warn_if_parts_differ("the contributions of U, F and C")
    return {"A": model.operator.matrix()} | (model.parts._asdict() if with_parts else {})
