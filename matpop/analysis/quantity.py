"""The frame that quantities of a model share: checks on the way in, one warning on the way out."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from matpop._base.arrays import quiet
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.models.matrix_model import NOT_SPLIT, MatrixModel

Quantity = Callable[[MatrixModel], Computed]


def of_individuals(quantity: Quantity) -> Quantity:
    """Mark a number that needs survival told apart from reproduction, and is NaN without that."""

    @functools.wraps(quantity)
    def checked(model: MatrixModel) -> Computed:
        if model.is_split:
            return quiet(quantity)(model)
        count = model._members.count
        return Computed(np.zeros(count)).unless(np.ones(count, dtype=bool), NOT_SPLIT)

    return checked


def delivered(quantity: Quantity, model: MatrixModel, name: str) -> Any:
    """The quantity as a user gets it."""
    require_type(model, MatrixModel, "model")
    return quantity(model).deliver(model._members, name)
