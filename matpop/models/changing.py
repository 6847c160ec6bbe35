"""A model with changes made to it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from matpop._base.members import Members
from matpop._base.memory import require_room
from matpop._base.stacks import record_of
from matpop.errors import InputError
from matpop.models.changes import Change, amounts_of, applied, changeable, changes_in, title_of, written_name
from matpop.models.matrix_model import MatrixModel, complete, public
from matpop.models.parameters.changes import changed_together, parameter_of, with_parameters_changed
from matpop.models.parameters.parametric import ParametricModel, parameters_of, parametric

__all__ = ["changed"]


def changed(model: MatrixModel, *changes: Change) -> MatrixModel:
    """The model with these changes made in full, one after the other. Survival above 1 is refused.

    If some changes have lists of amounts, the result is a stack with a member for each combination. In a
    stack, ``value`` gives every member that value, and ``mean`` moves the members' unweighted mean. A
    :class:`ParametricModel` stays one, unless a change to its matrix has a list of amounts.

    Examples
    --------
    >>> mp.changed(mp.leslie_from_rates([0.5], [0, 2]), mp.Change("fertility", scale=[1, 4])).lambda_.round(9).tolist()
    [1.0, 2.0]
    """
    record = complete(model)
    listed = [change for each in changes for change in changes_in(each)]
    if any(change.start or change.over for change in listed):
        raise InputError("These changes are made at once; for start and over, use experiment.")
    amounts: list[Any] = [amounts_of(change) for change in listed]
    weights = np.full(record.count, 1 / record.count)
    if swept := [at for at, amount in enumerate(amounts) if amount.ndim]:
        record.require_single("A sweep")
        count = int(np.prod([float(len(amounts[at])) for at in swept]))
        require_room(count * len(record.stages) * 16, f"A sweep of {count:,} models", "Use fewer values.")
        grid = pd.MultiIndex.from_product([amounts[at] for at in swept], names=[title_of(listed[at]) for at in swept])
        for level, at in enumerate(swept):
            amounts[at] = grid.get_level_values(level).to_numpy()
        labels = grid if len(swept) > 1 else grid.get_level_values(0)
        record = record.take(np.zeros(len(grid), dtype=np.intp), Members(labels, False, True))
    if isinstance(model, ParametricModel):
        parameters = parameters_of(model).take(np.zeros(record.count, dtype=np.intp) if swept else None, record.members)
        is_named = [parameter_of(change, parameters.names) is not None for change in listed]
        if not swept:
            return parametric(changed_together([parameters], listed, amounts, [1.0] * len(listed), weights)[0])
        for at in np.flatnonzero(is_named).tolist():
            own = parameters.values[:, parameters.names.index(written_name(listed[at]))]
            parameters = with_parameters_changed(parameters, listed[at], amounts[at], 1.0, own)
        if all(is_named):
            return parametric(parameters)
        record = record_of(parametric(parameters))
        listed, amounts = (
            [each for each, named in zip(values, is_named, strict=True) if not named] for values in (listed, amounts)
        )
    return public(applied(changeable(record), listed, amounts, [1.0] * len(listed), weights))
