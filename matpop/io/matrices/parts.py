"""A model from the parts that a file gives."""

import re
from collections.abc import Iterable

from matpop._base.arrays import FloatArray
from matpop.errors import InputError, warn
from matpop.io.schedules.headings import compact
from matpop.models import MatrixModel
from matpop.models.published import Published

_TITLES = {
    "A": "a|projection",
    "U": "u|s|t|p|survival|transitions?",
    "F": "f|fertility|fecundity|reproduction",
    "C": "c|clonal|clones|clonalreproduction",
}


def part_named(title: str) -> str | None:
    """The part that a title such as ``U``, ``matF`` or ``Fertility matrix`` names."""
    word = re.sub("^(matrix|mat)|matrix$", "", compact(title))
    return next((part for part, pattern in _TITLES.items() if re.fullmatch(pattern, word)), None)


def model_of(parts: dict[str, FloatArray], stages: Iterable[object] | None, step: float) -> MatrixModel:
    """From A alone, or from U and F with C and A if they are there."""
    if set(parts) == {"A"}:
        return MatrixModel(parts["A"], stages=stages, step=step)
    if not {"U", "F"} <= set(parts):
        raise InputError(
            f"the parts are {', '.join(sorted(parts)) or 'missing'}; a model needs A alone, or both U and F."
        )
    model = MatrixModel.from_parts(parts["U"], parts["F"], parts.get("C"), stages=stages, step=step)
    if "A" not in parts:
        return model
    whole = MatrixModel(parts["A"], stages=model.stages)._operator.matrix()
    if whole.shape != model._operator.matrix().shape:
        raise InputError("A and its parts have different shapes.")
    model = model._replace(_operator=Published(whole, model._parts))
    if model._parts_differ():
        warn("A is not U + F + C. It is kept as it is, and what needs the parts has no value.")
    return model
