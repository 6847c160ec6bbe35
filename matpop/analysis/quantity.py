"""The frame that quantities of a model share: checks on the way in, one warning on the way out."""

import functools
from collections.abc import Callable
from typing import Any

from matpop._base.arrays import quiet
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.models.cohorts import sound, undivided
from matpop.models.matrix_model import MatrixModel

Quantity = Callable[[MatrixModel], Computed]


def of_individuals(quantity: Quantity) -> Quantity:
    """Mark a number that needs survival told apart from reproduction, and is NaN without that."""

    @functools.wraps(quantity)
    def checked(model: MatrixModel) -> Computed:
        return undivided(model) or sound(quiet(quantity)(model), model)

    return checked


def delivered(quantity: Quantity, model: MatrixModel, name: str) -> Any:
    """The quantity as a user gets it."""
    require_type(model, MatrixModel, "model")
    return quantity(model).deliver(model._members, name)
