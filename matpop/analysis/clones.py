"""The one rule for clones: they are offspring like any other, or else the model is taken without C."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from matpop._base.checks import flag
from matpop.models.record import ModelRecord

_Others = ParamSpec("_Others")
_Found = TypeVar("_Found")


def counting_clones(
    clones: bool, quantity: Callable[Concatenate[ModelRecord, _Others], _Found]
) -> Callable[Concatenate[ModelRecord, _Others], _Found]:
    """The quantity itself, or with ``clones=False`` that of the model whose life cycle is U + F."""

    def without(model: ModelRecord, /, *others: _Others.args, **named: _Others.kwargs) -> _Found:
        return quantity(model.without_clones(), *others, **named)

    return quantity if flag(clones, "clones") else without
