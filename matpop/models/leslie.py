"""Leslie matrices."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import Rows, choice, positive, together
from matpop._base.units import checked_unit, shared_unit
from matpop.errors import InputError, warn
from matpop.models.description import Description
from matpop.models.inputs import stage_names
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.numerics.leslie_chain import LeslieChain
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import class_names
from matpop.schedules.maternity import net_maternity
from matpop.schedules.records import FertilityRecord, TableRecord
from matpop.schedules.steps import chosen_step, flow_survival, matched, on_steps, pulse_step, pulse_survival

__all__ = ["Census"]

Census = Literal["pre", "post"]
# An error in growth over one generation that is worth a warning.
_COARSE = 0.1


def leslie(
    table: LifeTable,
    fertility: Fertility,
    *,
    census: Census | None = None,
    step: float | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The Leslie model of a life table and a fertility schedule, matched by age and by label.

    With m the rate of bearing daughters, and P survival below the diagonal:

    =================  ======================  ===================================
    Births             P[i]                    First row
    =================  ======================  ===================================
    flow               L[i+1] / L[i]           L[0] / 2 * (m[i] + P[i] * m[i+1])
    pulse, ``"post"``  l[i+1] / l[i]           P[i] * m[i+1]
    pulse, ``"pre"``   the same, from age 1    l[1] * m[i]
    =================  ======================  ===================================

    Parameters
    ----------
    census
        For a birth pulse, whether the population is counted just after breeding (the default) or just
        before. Both give the same λ.
    step
        The width of the classes; by default the table's usual one, so that 0 and 1-4 become 0-4. Where birth
        pulses fall between such steps, it is the longest part of that width that divides their ages.
    time_unit
        By default that of the schedules.

    Examples
    --------
    >>> table = mp.LifeTable.from_qx([0.5, 0.2])
    >>> mp.leslie(table, mp.Fertility([0, 2], births="pulse")).A.round(9).tolist()
    [[1.0, 1.6], [0.5, 0.8]]
    """
    deaths, births = matched(table, fertility)
    if census is not None and choice(census, "census", ("pre", "post")) and not births.is_pulse:
        raise InputError(
            f"census is {census!r}, but these births are a flow, which has no breeding season to count before "
            "or after. Leave census out, or give the fertility births='pulse'."
        )
    if step is None and births.is_pulse and not births.counted_later:
        step = pulse_step(deaths, births)
    step, unit = chosen_step(deaths, step), shared_unit({"life table": deaths.unit, "model": checked_unit(time_unit)})
    if births.counted_later and (census is not None or not np.isclose(step, births.widths[-1])):
        raise InputError("The schedules of a stage model keep its census and its step; leave census and step out.")
    stepped, rates = on_steps(deaths, births, step)
    survival = pulse_survival(stepped) if births.is_pulse else flow_survival(stepped)
    starts = stepped.ages[1:] if census == "pre" else stepped.ages
    names = class_names(starts, step, is_open=bool(stepped.is_open.any()), exact=births.is_pulse)
    description = Description.of(deaths.count, names, step, unit, "age")

    if births.counted_later:
        chain = LeslieChain(survival, rates)
    elif census == "pre":
        chain = LeslieChain(survival[:, 1:], survival[:, :1] * rates[:, 1:])
        description = description.counted("pre", survival[:, 0])
    elif births.is_pulse:
        chain = LeslieChain(survival, _after_surviving(survival, rates))
        description = description.counted("post", 1.0)
    else:
        first_lived = stepped.lived()[:, 0]
        chain = LeslieChain(survival, (_after_surviving(survival, rates) + rates) * (first_lived[:, None] / 2))
        description = description.counted("flow", np.minimum(first_lived / step, 1.0))
    model = ModelRecord(deaths.members, chain, description)
    if not births.is_pulse:
        _warn_if_coarse(model, deaths, births, (rates[:, 0] > 0) | (rates[:, -1] * survival[:, -1] > 0))
    return public(model)


def _after_surviving(survival: FloatArray, rates: FloatArray) -> FloatArray:
    """``P[i] * m[i+1]``, with the last class's own rate after it."""
    births = survival.copy(order="F")
    births[:, :-1] *= rates[:, 1:]
    births[:, -1] *= rates[:, -1]
    return births


@quiet
def _warn_if_coarse(model: ModelRecord, table: TableRecord, fertility: FertilityRecord, at_risk: BoolArray) -> None:
    """The flow formulas miss births to the newborn, and give an open class the survival of the one before."""
    if not at_risk.any():
        return
    births = net_maternity(table, fertility)[1]
    ours, exact = np.log(model.operator.growth) / model.step, births.root.r
    coarse = at_risk & (np.abs(ours - exact) * births.mean_time(births.root) > _COARSE) & np.isfinite(exact)
    if coarse.any():
        warn(
            f"A step of {model.step:g} is too coarse for births in the first class or the open one"
            f"{model.members.among(coarse)}: the matrix has r = {ours[coarse][0]:.4g}, where Lotka's equation gives "
            f"{exact[coarse][0]:.4g}. Pass a shorter step."
        )


def leslie_from_rates(
    survival: ArrayLike,
    fecundity: ArrayLike,
    *,
    step: float = 1.0,
    stages: Iterable[object] | None = None,
    labels: Iterable[Hashable] | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The Leslie model with these entries, which are used as they are.

    Parameters
    ----------
    survival
        The chance of moving on from each class. Give n - 1 values for n classes, or n if the last class
        is open: the last value is the share that stays in it.
    fecundity
        The first row: offspring counted at the next census, for each member of each class.

    Examples
    --------
    >>> mp.leslie_from_rates([0.5, 0.5], [0, 2]).A.tolist()
    [[0.0, 2.0], [0.5, 0.5]]
    """
    births = Rows.of(fecundity, "fecundity").non_negative()
    chances, births = together(padded(survival, "survival", births).probabilities(), births, labels=labels)
    step = positive(step, "step")
    if stages is None:
        stages = class_names(step * np.arange(births.size), step, is_open=bool(chances.values[:, -1].any()))
    description = Description.of(births.members.count, stage_names(stages, births.size), step, time_unit, "age")
    return public(ModelRecord(births.members, LeslieChain(chances.values, births.values), description))


def padded(values: ArrayLike, name: str, like: Rows) -> Rows:
    """Values for every class of ``like``, with 0 for the last if it was left out."""
    if like.size == 1 and np.size(np.asarray(values, dtype=object)) == 0:
        values = [0.0]
    rows = Rows.of(values, name)
    if rows.size == like.size - 1:
        return Rows(name, np.asfortranarray(np.pad(rows.values, ((0, 0), (0, 1)))), rows.members)
    if rows.size != like.size:
        raise InputError(
            f"{name} has {rows.size} values and {like.name} has {like.size}; give {like.size - 1} or {like.size}."
        )
    return rows
