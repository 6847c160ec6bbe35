"""Putting a life table and a fertility schedule on classes of one width, for a matrix model."""

import math
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, quiet, ratio, zeros
from matpop._base.checks import positive
from matpop._base.stacks import Stack, aligned, require_type
from matpop.errors import InputError, warn
from matpop.schedules.fertility import Fertility
from matpop.schedules.grid import age_text, class_of, snap, steps_in, sum_into, union, usual_width
from matpop.schedules.life_table import LifeTable


def matched(table: LifeTable, fertility: Fertility, **others: Stack) -> list[Any]:
    """A life table that starts at birth and its fertility, for the members that they share."""
    require_type(table, LifeTable, "table")
    require_type(fertility, Fertility, "fertility")
    require_birth(table)
    result = aligned({"life table": table, "fertility": fertility, **others})
    table, fertility = result[:2]
    too_late = snap(fertility.ages, table._edges) >= table._edges[-1]
    if (lost := ~table._open & fertility._rates[:, too_late].any(axis=1)).any():
        warn(
            f"Nobody outlives the closed life table, at age {age_text(table._edges[-1])}, so fertility "
            f"from that age on has no effect{table._members.among(lost)}."
        )
    return result


def require_birth(table: LifeTable) -> None:
    if table.ages[0] != 0:
        raise InputError(
            f"The life table starts at age {age_text(table.ages[0])}, so survival from birth is unknown. Add "
            "the earlier ages, or number the ages from 0 if the first class is that of the newborn."
        )


def chosen_step(table: LifeTable, step: float | None) -> float:
    return usual_width(table._edges) if step is None else positive(step, "step")


def step_edges(table: LifeTable, step: float, open_from: float = 0.0) -> FloatArray:
    """Two or more classes of width ``step`` that cover the table. An open one starts at ``open_from`` or later."""
    origin, size = table.ages[0], 2
    if table._open.any():
        last = max(math.floor(steps_in(table.ages[-1] - origin, step)), math.ceil(steps_in(open_from, step)))
        size = max(size, last + 1)
    if not table._open.all():
        size = max(size, math.ceil(steps_in(table._edges[-1] - origin, step)))
    return snap(origin + step * np.arange(size + 1), table._edges)


def is_lifelong(table: LifeTable, fertility: Fertility) -> bool:
    """Whether the last rate goes on to the end of the table, because both last classes start together."""
    return not fertility._has_end and bool(snap(fertility.ages[-1:], table._edges)[0] == table.ages[-1])


def constant_from(table: LifeTable, fertility: Fertility) -> float:
    """The age from which fertility no longer changes."""
    breeding = np.flatnonzero(fertility._rates.any(axis=0))
    if len(breeding) == 0:
        return 0.0
    return float(fertility._edges[min(breeding[-1] + 1, len(fertility.ages) - is_lifelong(table, fertility))])


def daughters_at(ages: FloatArray, table: LifeTable, fertility: Fertility) -> FloatArray:
    """The rate of bearing daughters at each age: that of its class for a flow, of that very age for a pulse."""
    size = len(fertility.ages)
    classes = class_of(ages, fertility._edges)
    breeds = (classes >= 0) & (classes < size)
    if fertility._is_pulse:
        breeds &= np.isin(snap(ages, fertility._edges), fertility.ages)
    rates = zeros(fertility._members.count, len(ages))
    rates[:, breeds] = fertility._rates[:, classes[breeds]] * fertility._fraction[:, None]
    if is_lifelong(table, fertility):
        goes_on = table._open if fertility._is_pulse else True
        rates[:, classes == size] = (fertility._rates[:, -1] * fertility._fraction * goes_on)[:, None]
    return rates


def on_steps(table: LifeTable, fertility: Fertility, step: float) -> tuple[LifeTable, FloatArray]:
    """The table, and the rate of bearing daughters, in classes of width ``step``."""
    edges = step_edges(table, step, constant_from(table, fertility))
    starts, stepped = edges[:-1], table._on(edges)
    if fertility._is_pulse:
        _require_pulses_on(edges, table, fertility, step)
        return stepped, daughters_at(starts, table, fertility)
    pieces = union(starts, fertility._edges[fertility._edges < starts[-1] + step * (1 - 1e-9)])
    if len(pieces) == len(starts):
        return stepped, daughters_at(starts, table, fertility)
    # Rates are merged as they would be observed: births over person-years.
    fine = table.regroup(pieces)
    lived = fine._lx * fine._lived()
    born = lived * daughters_at(pieces, table, fertility)
    return stepped, ratio(sum_into(born, pieces, starts), sum_into(lived, pieces, starts))


def _require_pulses_on(edges: FloatArray, table: LifeTable, fertility: Fertility, step: float) -> None:
    ages = snap(fertility.ages[fertility._rates.any(axis=0)], edges)
    if is_lifelong(table, fertility) and fertility._rates[table._open, -1].any():
        interval = fertility._widths[-1]
        if not math.isclose(interval, step, rel_tol=1e-9):
            raise InputError(
                f"The open class breeds in pulses {interval:g} apart, so the step must be {interval:g}, not {step:g}."
            )
    for age in ages[~np.isin(ages, edges) & (ages < edges[-1])][:1]:
        raise InputError(
            f"The birth pulse at age {age_text(age)} does not fall on a step of {step:g}. Choose a step "
            "that divides every breeding age."
        )
    for row in np.flatnonzero(fertility._rates[:, 0] * (fertility.ages[0] == 0 and not fertility._counted_later))[:1]:
        raise InputError(
            f"Fertility is {fertility._rates[row, 0]:g} at age 0{fertility._members.where(int(row))}, where a "
            "birth pulse would have newborns give birth. Number the pulses by the mother's age at each, "
            "or use births='flow' for births spread over the first class."
        )


@quiet
def flow_survival(table: LifeTable) -> FloatArray:
    """``L[i + 1] / L[i]``; with an open class the last two are ``T[ω] / T[ω - 1]``."""
    lived = table._lived()
    survival = zeros(*lived.shape)
    np.multiply(table._px[:, :-1], lived[:, 1:], out=survival[:, :-1])
    in_last = survival[:, -2].copy()
    survival /= lived
    pooled = in_last / (lived[:, -2] + in_last)
    survival[:, -2] = np.where(table._open, pooled, survival[:, -2])
    survival[:, -1] = np.where(table._open, pooled, 0.0)
    return np.minimum(survival, 1.0, out=survival)


def pulse_survival(table: LifeTable) -> FloatArray:
    """``l[i + 1] / l[i]``; an open class keeps ``exp(-m n)``."""
    survival = table._px.copy(order="F")
    survival[:, -1] = np.where(table._open, np.exp(-table._mx[:, -1] * table._widths[-1]), 0.0)
    return survival
