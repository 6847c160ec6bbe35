"""How far a change moves λ: over a grid of amounts, and the amount that reaches a target."""

from __future__ import annotations

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray, PerMember, quiet
from matpop._base.checks import positive
from matpop._base.problems import Computed
from matpop._base.results import timed
from matpop.analysis.reproduction import net_reproductive_rate
from matpop.errors import InputError
from matpop.models.changes import Change, applied, changeable, rates_by_stage, require_of_matrices
from matpop.models.changing import changed
from matpop.models.collection import Models
from matpop.models.counts import Counts, starting_counts
from matpop.models.description import SEASONAL
from matpop.models.door import Given, alone, evaluate
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.parameters.changes import parameter_of
from matpop.models.parameters.parametric import ParametricModel, parameters_of
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.projection.deterministic import project

#: The factors that stand for 0 and for no limit.
_LEAST, _MOST = 1e-30, 1e30
#: Where a parameter's factor is looked for: at 0, and densely near 1.
_TRIED = np.concatenate([[0.0], np.exp(np.sinh(np.arange(-100, 101) / 30))])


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


def required_change(model: Models, rate: str, stages: Stages | None = None, *, target: float = 1.0) -> PerMember:
    """The factor by which a rate must be scaled, in these stages, for λ to reach ``target``.

    It is NaN, with a warning, if no factor does, as when survival would have to pass 1. ``rate`` is as in
    :class:`Change`. If several factors of a parameter reach the target, it gives the one nearest to 1.

    Examples
    --------
    >>> round(mp.required_change(mp.datasets.loggerhead(), "survival", "large juvenile"), 3)
    1.274
    """
    target, change = positive(target, "target"), Change(rate, None if stages is None else slice(None), scale=1)
    if isinstance(model, ParametricModel) and stages is None:
        parameters = parameters_of(model)
        if (parameter := parameter_of(change, parameters.names)) is not None:
            found = _parameter_factor(parameters, parameter, target)
            answers = evaluate(model, lambda stack: found.barring(stack.description.among(SEASONAL)))
            return answers.deliver("The required change")
    name = change.rate
    for record in alone(model):
        changeable(record)
    given = Given(stages, lambda stack, chosen: (stack, stage_mask(stack, chosen)))
    return evaluate(model, lambda stack, mask: _factor(stack, name, mask, target), given).deliver("The required change")


def _factor(model: ModelRecord, rate: str, mask: BoolArray, target: float) -> Computed:
    require_of_matrices(Change(rate, scale=1), model)
    change = Change(rate, [model.stages[at] for at in np.flatnonzero(mask)], scale=1)
    is_hazard = rate == "mortality"

    def factor_of(gain: FloatArray) -> FloatArray:
        """λ rises with the gain, and so with less mortality."""
        return 1 / np.maximum(gain, _LEAST) if is_hazard else gain

    def growth(gain: FloatArray) -> FloatArray:
        return applied(model, [change], [factor_of(gain)], [1.0]).operator.growth

    low, high = np.zeros(model.count), np.full(model.count, _MOST)
    if rate == "survival":
        highest = rates_by_stage(model)[rate][:, mask].max(axis=1, initial=0.0)
        high = np.where(highest > 0, np.maximum(1 / highest, 1.0), _MOST)
    least, most = growth(low), growth(high)
    for _ in range(62):
        middle = np.sqrt(np.maximum(low, _LEAST) * high)
        is_short = growth(middle) < target
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    is_met = np.abs(model.operator.growth - target) <= 1e-13 * target
    up, down = (f" (to {each[0]:.4g})" * (not model.is_stack) for each in (most, least))
    best, worst = ("no", "the highest possible") if is_hazard else ("the highest possible", "no")
    result = Computed(np.where(is_met, 1.0, factor_of(np.where(least >= target, 0.0, high))))
    result = result.unless((most < target) & ~is_met, f"even {best} {rate} there does not raise λ enough{up}")
    result = result.unless((least > target) & ~is_met, f"even {worst} {rate} there does not lower λ enough{down}")
    return model.description.of_lives(result)


@quiet
def _parameter_factor(parameters: Parameters, name: str, target: float) -> Computed:
    """λ may rise or fall with a parameter, or both. So each gap between the factors tried is searched if λ passes the
    target in it, or if the models end in it."""
    count, column = len(parameters.values), parameters.names.index(name)
    rate = parameters.rates[name]
    is_probability = rate.distribution == "beta" and bool(rate.se or rate.sd)  # A constant is only a number.
    usual_survival = _highest_survival(parameters.built(parameters.values).model)

    def side(members: IntArray, factors: FloatArray) -> FloatArray:
        """The sign of λ - target; NaN where there is no model."""
        values, signs = parameters.values[members], np.empty(len(members))
        values[:, column] *= factors
        for rows, (model, faults) in parameters.in_batches(values):
            is_impossible = _highest_survival(model) > usual_survival[members[rows]] + 1e-12
            is_impossible |= is_probability & (values[rows, column] > 1)
            for is_faulty in faults.values():
                is_impossible |= is_faulty
            gap = model.operator.growth - target
            signs[rows] = np.where(is_impossible, np.nan, np.sign(gap) * (np.abs(gap) > 1e-14 * target))
        return signs

    sides = side(np.arange(count).repeat(len(_TRIED)), np.tile(_TRIED, count)).reshape(count, -1)
    factors = np.where(sides == 0, _TRIED, np.nan)
    # Each search goes from the end of its gap that is nearer to 1.
    gaps = np.arange(len(_TRIED) - 1)
    inner, outer = gaps + (_TRIED[:-1] < 1), gaps + (_TRIED[:-1] >= 1)
    members, at = np.nonzero((np.abs(sides[:, inner]) == 1) & (sides[:, inner] != sides[:, outer]))
    if len(members):
        near, far, first_side = _TRIED[inner[at]], _TRIED[outer[at]], sides[members, inner[at]]
        for _ in range(55):
            middle = (near + far) / 2
            is_same = side(members, middle) == first_side
            near, far = np.where(is_same, middle, near), np.where(is_same, far, middle)
        factors[members, outer[at]] = np.where(np.isnan(side(members, far)), np.nan, far)
    distances = np.nan_to_num(np.abs(np.log(np.maximum(factors, _LEAST))), nan=np.inf)
    nearest = factors[np.arange(count), distances.argmin(axis=1)]
    return Computed(nearest).unless(np.isnan(nearest), f"no possible value of {name!r} gives a λ of {target:g}")


def _highest_survival(model: ModelRecord) -> FloatArray:
    """Of any stage, or 1 if that is more."""
    return rates_by_stage(model)["survival"].max(axis=1, initial=1.0) if model.is_split else np.ones(model.count)
