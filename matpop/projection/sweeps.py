"""How far a change moves λ: over a grid of amounts, and the amount that reaches a target."""

from typing import Literal

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, PerMember, quiet
from matpop._base.checks import choice, positive
from matpop._base.problems import Computed
from matpop._base.results import timed
from matpop.analysis.reproduction import net_reproductive_rate
from matpop.errors import InputError
from matpop.models.changes import RATES, Change, applied, changeable, rates_by_stage
from matpop.models.changing import changed
from matpop.models.collection import Models
from matpop.models.counts import Counts, starting_counts
from matpop.models.door import Given, alone, evaluate
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.projection.deterministic import project


@quiet
def sweep(
    model: MatrixModel, *changes: Change, initial: Counts | None = None, steps: int | None = None
) -> pd.DataFrame:
    """λ, r and R0 for every combination of the changes' amounts, solved as one stack.

    With ``initial`` and ``steps``, the table also has the ``total`` at the end. :func:`changed` gives the stack.

    Examples
    --------
    >>> mp.sweep(mp.leslie_from_rates([0.5], [0, 2]), mp.Change("survival", 0, value=[0.125, 0.5])).round(3)
       survival of 0  lambda      r    R0
    0          0.125     0.5 -0.693  0.25
    1          0.500     1.0  0.000  1.00
    """
    if (initial is None) != (steps is None):
        raise InputError("A sweep's totals need both initial and steps.")
    stack = changed(model, *changes)
    if model.is_stack or not stack.is_stack:
        raise InputError("A sweep needs one model, and a change with a list of amounts, such as scale=[0.9, 1, 1.1].")
    columns = {"lambda": stack.lambda_, "r": stack.r, "R0": net_reproductive_rate(stack)}
    if initial is not None and steps is not None:
        columns["total"] = project(stack, starting_counts(complete(model), initial)[1][0], steps).total[:, -1]
    return timed(pd.DataFrame(columns, stack.labels).reset_index(allow_duplicates=True), stack.time_unit)


def required_change(
    model: Models,
    rate: Literal["survival", "fertility", "clonal"],
    stages: Stages | None = None,
    *,
    target: float = 1.0,
) -> PerMember:
    """The factor by which a rate must be scaled, in these stages, for λ to reach ``target``.

    It is NaN, with a warning, if no factor does, as when survival would have to pass 1.

    Examples
    --------
    >>> round(mp.required_change(mp.datasets.loggerhead(), "survival", "large juvenile"), 3)
    1.274
    """
    target, name = positive(target, "target"), choice(Change(rate, scale=1).rate, "rate", RATES)
    for record in alone(model):
        changeable(record)
    given = Given(stages, lambda stack, chosen: (stack, stage_mask(stack, chosen)))
    return evaluate(model, lambda stack, mask: _factor(stack, name, mask, target), given).deliver("The required change")


def _factor(model: ModelRecord, rate: str, mask: BoolArray, target: float) -> Computed:
    change = Change(rate, [model.stages[at] for at in np.flatnonzero(mask)], scale=1)
    highest = rates_by_stage(model)[rate][:, mask].max(axis=1, initial=0.0)

    def growth(factors: FloatArray) -> FloatArray:
        return applied(model, [change], [factors], [1.0]).operator.growth

    low, high = (
        np.zeros(len(highest)),
        np.where((rate == "survival") & (highest > 0), np.maximum(1 / highest, 1.0), 1e30),
    )
    least, most = growth(low), growth(high)
    for _ in range(62):
        middle = np.sqrt(np.maximum(low, 1e-30) * high)
        is_short = growth(middle) < target
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    is_met = np.abs(model.operator.growth - target) <= 1e-13 * target
    up, down = (f" (to {each[0]:.4g})" * (not model.is_stack) for each in (most, least))
    result = Computed(np.where(is_met, 1.0, np.where(least >= target, 0.0, high)))
    result = result.unless(
        (most < target) & ~is_met, f"even the highest possible {rate} there does not raise λ enough{up}"
    )
    result = result.unless((least > target) & ~is_met, f"even no {rate} there does not lower λ enough{down}")
    return model.description.of_lives(result)
