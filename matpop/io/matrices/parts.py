"""A model from the parts that a file gives."""

import re
from collections.abc import Hashable, Iterable

from matpop._base.arrays import FloatArray
from matpop._base.stacks import record_of
from matpop.errors import InputError, warn
from matpop.io.schedules.headings import compact
from matpop.models import MatrixModel
from matpop.models.description import PARTS_DIFFER
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense

_TITLES = {
    "A": "a|projection",
    "U": "u|s|t|p|survival|transitions?",
    "F": "f|fertility|fecundity|reproduction",
    "C": "c|clonal|clones|clonalreproduction",
}


def part_named(title: str) -> str | None:
    """The part that a title such as ``U``, ``matF`` or ``Fertility matrix`` names."""
    word = re.sub("^(matrix|mat)|(matrix|mat)$", "", compact(title))
    return next((part for part, pattern in _TITLES.items() if re.fullmatch(pattern, word)), None)


def model_of(
    parts: dict[str, FloatArray], stages: Iterable[object] | None, step: float, labels: Iterable[Hashable] | None = None
) -> ModelRecord:
    """From A alone, or from U and F with C and A if they are there."""
    if set(parts) == {"A"}:
        return record_of(MatrixModel(parts["A"], stages=stages, step=step, labels=labels))
    if not {"U", "F"} <= set(parts):
        raise InputError(
            f"the parts are {', '.join(sorted(parts)) or 'missing'}; a model needs A alone, or both U and F."
        )
    model = record_of(
        MatrixModel.from_parts(parts["U"], parts["F"], parts.get("C"), stages=stages, step=step, labels=labels)
    )
    if "A" not in parts:
        return model
    whole = record_of(MatrixModel(parts["A"], stages=model.stages)).operator.matrix()
    if whole.shape != model.operator.matrix().shape:
        raise InputError("A and its parts have different shapes.")
    model = model.with_operator(Dense(whole, model.parts))
    if PARTS_DIFFER in model.description.flaws:
        warn("A is not U + F + C. It is kept as it is, and what needs the parts has no value.")
    return model
