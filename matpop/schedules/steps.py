"""Putting a life table and a fertility schedule on classes of one width, for a matrix model."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, quiet, ratio, zeros
from matpop._base.checks import positive
from matpop._base.records import Record, aligned
from matpop._base.stacks import opened
from matpop.errors import InputError, warn
from matpop.schedules.fertility import Fertility
from matpop.schedules.grid import MOST_CLASSES, age_text, class_of, snap, steps_in, sum_into, union, usual_width
from matpop.schedules.life_table import LifeTable
from matpop.schedules.records import FertilityRecord, TableRecord, require_same_sex

__all__ = [
    "chosen_step",
    "constant_from",
    "flow_survival",
    "matched",
    "on_steps",
    "pulse_step",
    "pulse_survival",
    "require_birth",
    "step_edges",
]

# A step that is chosen for the user gives at most this many classes.
_MOST_BY_DEFAULT = 2000


def matched(table: LifeTable, fertility: Fertility, **others: Record) -> list[Any]:
    """The records of a life table that starts at birth and its fertility, for the members that they share."""
    deaths, births = _as_counted(opened(table, LifeTable, "table"), opened(fertility, Fertility, "fertility"))
    require_birth(deaths)
    if {deaths.basis, births.basis} == {"period", "cohort"}:
        warn(
            f"The life table is by {deaths.basis} and the fertility by {births.basis}, so a year means a calendar year "
            "in one and a year of birth in the other. Use two period files or two cohort files."
        )
    require_same_sex(deaths, births)
    result = aligned({"life table": deaths, "fertility": births, **others})
    _warn_of_late_births(*result[:2])
    return result


def _as_counted(table: TableRecord, fertility: FertilityRecord) -> tuple[TableRecord, FertilityRecord]:
    """A model's own schedules as its matrix counts them, so that they give its growth back exactly."""
    if fertility.counted is None:
        return table, fertility
    if table.ages[0] == fertility.first_count:
        table = table.replace(edges=table.edges - table.ages[0])
    edges = fertility.edges - fertility.ages[0]
    return table, fertility.replace(
        edges=edges, rates=fertility.counted, counted=None, is_pulse=True, counted_later=True
    )


def _warn_of_late_births(table: TableRecord, fertility: FertilityRecord) -> None:
    too_late = snap(fertility.ages, table.edges) >= table.edges[-1]
    if (lost := ~table.is_open & fertility.rates[:, too_late].any(axis=1)).any():
        warn(
            f"Nobody outlives the closed life table, at age {age_text(table.edges[-1])}, so fertility "
            f"from that age on has no effect{table.members.among(lost)}."
        )


def require_birth(table: TableRecord) -> None:
    if table.ages[0] != 0:
        raise InputError(
            f"The life table starts at age {age_text(table.ages[0])}, so survival from birth is unknown. Read its "
            "file with first_survival=1 if offspring are counted when they reach that age, or else with the share of "
            "newborns who reach it. Or add the earlier ages, or number the ages from 0 if the first class is that of "
            "the newborn."
        )


def chosen_step(table: TableRecord, step: float | None) -> float:
    return usual_width(table.edges) if step is None else positive(step, "step")


def pulse_step(table: TableRecord, fertility: FertilityRecord) -> float:
    """The table's usual width, or the longest part of it on which every birth pulse falls."""
    usual, dividing = usual_width(table.edges), _dividing_step(table, fertility)
    if dividing is None or (table.edges[-1] - table.ages[0]) / dividing > _MOST_BY_DEFAULT:
        return usual
    return dividing


def _dividing_step(table: TableRecord, fertility: FertilityRecord) -> float | None:
    """None if the breeding ages are no simple fractions of the usual width."""
    usual = usual_width(table.edges)
    ages = fertility.ages[fertility.rates.any(axis=0)]
    multiples = ages[table.is_open.any() | (ages < table.edges[-1])] / usual
    parts = math.lcm(*(Fraction(each).limit_denominator(_MOST_BY_DEFAULT).denominator for each in multiples.tolist()))
    if parts * table.edges[-1] / usual > MOST_CLASSES:
        return None
    return usual / parts if np.allclose(multiples * parts, np.round(multiples * parts), rtol=0, atol=1e-9) else None


def step_edges(table: TableRecord, step: float, open_from: float = 0.0) -> FloatArray:
    """Two or more classes of width ``step`` that cover the table. An open one starts at ``open_from`` or later."""
    origin, size = table.ages[0], 2
    if table.is_open.any():
        last = max(math.floor(steps_in(table.ages[-1] - origin, step)), math.ceil(steps_in(open_from, step)))
        size = max(size, last + 1)
    if not table.is_open.all():
        size = max(size, math.ceil(steps_in(table.edges[-1] - origin, step)))
    return snap(origin + step * np.arange(size + 1), table.edges)


def is_lifelong(table: TableRecord, fertility: FertilityRecord) -> bool:
    """Whether the last rate goes on to the end of the table, because both last classes start together."""
    return not fertility.has_end and bool(snap(fertility.ages[-1:], table.edges)[0] == table.ages[-1])


def constant_from(table: TableRecord, fertility: FertilityRecord) -> float:
    """The age from which fertility no longer changes."""
    breeding = np.flatnonzero(fertility.rates.any(axis=0))
    if len(breeding) == 0:
        return 0.0
    return float(fertility.edges[min(breeding[-1] + 1, len(fertility.ages) - is_lifelong(table, fertility))])


def daughters_at(ages: FloatArray, table: TableRecord, fertility: FertilityRecord) -> FloatArray:
    """The rate of bearing daughters at each age: that of its class for a flow, of that very age for a pulse."""
    size = len(fertility.ages)
    classes = class_of(ages, fertility.edges)
    breeds = (classes >= 0) & (classes < size)
    if fertility.is_pulse:
        breeds &= np.isin(snap(ages, fertility.edges), fertility.ages)
    rates = zeros(fertility.members.count, len(ages))
    rates[:, breeds] = fertility.rates[:, classes[breeds]] * fertility.fraction[:, None]
    if is_lifelong(table, fertility):
        goes_on = table.is_open if fertility.is_pulse else True
        rates[:, classes == size] = (fertility.rates[:, -1] * fertility.fraction * goes_on)[:, None]
    return rates


def on_steps(table: TableRecord, fertility: FertilityRecord, step: float) -> tuple[TableRecord, FloatArray]:
    """The table, and the rate of bearing daughters, in classes of width ``step``."""
    edges = step_edges(table, step, constant_from(table, fertility))
    starts, stepped = edges[:-1], table.on(edges)
    if fertility.is_pulse:
        _require_pulses_on(edges, table, fertility, step)
        return stepped, daughters_at(starts, table, fertility)
    pieces = union(starts, fertility.edges[fertility.edges < starts[-1] + step * (1 - 1e-9)])
    if len(pieces) == len(starts):
        return stepped, daughters_at(starts, table, fertility)
    # Rates are merged as they would be observed: births over person-years.
    fine = table.regroup(pieces)
    lived = fine.lx * fine.lived()
    born = lived * daughters_at(pieces, table, fertility)
    return stepped, ratio(sum_into(born, pieces, starts), sum_into(lived, pieces, starts))


def _require_pulses_on(edges: FloatArray, table: TableRecord, fertility: FertilityRecord, step: float) -> None:
    ages = snap(fertility.ages[fertility.rates.any(axis=0)], edges)
    if is_lifelong(table, fertility) and fertility.rates[table.is_open, -1].any():
        interval = fertility.widths[-1]
        if not np.allclose(ages / interval, np.round(ages / interval), rtol=0, atol=1e-9):
            raise InputError(
                f"The open class breeds in pulses {interval:g} apart, and earlier pulses fall between such steps, so "
                "no matrix holds both. Close the life table with a last age that nobody survives, or use lotka, "
                "which needs no step."
            )
        if not math.isclose(interval, step, rel_tol=1e-9):
            raise InputError(
                f"The open class breeds in pulses {interval:g} apart, so the step must be {interval:g}, not {step:g}."
            )
    for age in ages[~np.isin(ages, edges) & (ages < edges[-1])][:1]:
        dividing = _dividing_step(table, fertility)
        remedy = "; round the ages so that one does" if dividing is None else f", such as step={dividing!r}"
        raise InputError(
            f"The birth pulse at age {age_text(age)} does not fall on a step of {step:g}. Choose a step "
            f"that divides every breeding age{remedy}."
        )
    for row in np.flatnonzero(fertility.rates[:, 0] * (fertility.ages[0] == 0 and not fertility.counted_later))[:1]:
        raise InputError(
            f"Fertility is {fertility.rates[row, 0]:g} at age 0{fertility.members.where(int(row))}, where a "
            "birth pulse would have newborns give birth. Number the pulses by the mother's age at each, "
            "or use births='flow' for births spread over the first class."
        )


@quiet
def flow_survival(table: TableRecord) -> FloatArray:
    """``L[i + 1] / L[i]``; with an open class the last two are ``T[ω] / T[ω - 1]``."""
    lived = table.lived()
    survival = zeros(*lived.shape)
    np.multiply(table.px[:, :-1], lived[:, 1:], out=survival[:, :-1])
    in_last = survival[:, -2].copy()
    survival /= lived
    pooled = in_last / (lived[:, -2] + in_last)
    survival[:, -2] = np.where(table.is_open, pooled, survival[:, -2])
    survival[:, -1] = np.where(table.is_open, pooled, 0.0)
    return np.minimum(survival, 1.0, out=survival)


def pulse_survival(table: TableRecord) -> FloatArray:
    """``l[i + 1] / l[i]``; an open class keeps ``exp(-m n)``."""
    survival = table.px.copy(order="F")
    survival[:, -1] = np.where(table.is_open, np.exp(-table.mx[:, -1] * table.widths[-1]), 0.0)
    return survival
