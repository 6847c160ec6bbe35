"""Schedules made again from other counts of deaths or births, with the same exposures."""

import warnings
from typing import Any

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet, ratio, take_rows
from matpop._base.checks import Rows
from matpop._base.members import Members
from matpop.errors import InputError, MatpopWarning
from matpop.schedules import mortality
from matpop.schedules.grid import at_age
from matpop.schedules.records import FertilityRecord, PopulationRecord, TableRecord


def exposure_by_class(
    at_risk: PopulationRecord, schedule: TableRecord | FertilityRecord, table: TableRecord | None
) -> FloatArray:
    """The exposure in each of the schedule's classes."""
    if isinstance(schedule, TableRecord):
        return at_risk.on(schedule.ages)
    if at_risk.ages[-1] == schedule.ages[-1]:
        exposed = at_risk.on(schedule.ages, table)
    else:
        exposed = at_risk.on(schedule.edges, table)[:, :-1]
    # A pulse comes once to each female in a class, however long she stays in it.
    return exposed / schedule.widths if schedule.is_pulse else exposed


def _rates(schedule: TableRecord | FertilityRecord) -> FloatArray:
    return schedule.rates if isinstance(schedule, FertilityRecord) else schedule.mx


@quiet
def observed_events(schedule: TableRecord | FertilityRecord, exposed: FloatArray) -> FloatArray:
    """The deaths or births in each class."""
    events = _rates(schedule) * exposed
    if events.max() > 1e18:
        raise InputError("The exposures imply more than 10^18 events in a class, which is too many to draw.")
    return events


@quiet
def rebuilt(schedule: Any, exposed: FloatArray, rows: IntArray, counts: FloatArray | IntArray) -> tuple[Any, BoolArray]:
    """Each of ``rows`` with its own counts, and which had no deaths and hold the observed table instead."""
    members, exposed = Members.of(len(rows), False), take_rows(exposed, rows)
    stack = schedule.take(rows, members)
    rates, events = _rates(stack), np.array(counts, dtype=float, order="F")
    redrawn = np.where(exposed > 0, ratio(events, exposed), rates)
    if isinstance(stack, FertilityRecord):
        return stack.replace(rates=redrawn), np.zeros(len(rows), dtype=bool)

    deathless = ~events.any(axis=1) & stack.is_open
    events[deathless] = (rates * exposed)[deathless]
    died, at_risk = [
        Rows(name, values, members, at_age(stack.ages)) for name, values in (("deaths", events), ("exposures", exposed))
    ]
    given = None if stack.given_ax is None else Rows("ax", stack.given_ax.copy(order="F"), members)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MatpopWarning)
        if stack.is_open.all():
            columns = mortality.from_counts(died, at_risk, stack.edges, given, True)
        elif not stack.is_open.any():
            redrawn = np.where(stack.px == 0, rates, redrawn)
            columns = mortality.from_rates(Rows("mx", redrawn, members), stack.edges, given, False)
        else:
            raise InputError("Some of these life tables are open and some closed; resample the two kinds apart.")
    return stack.with_mortality(columns, members), deathless
