"""Projection without chance."""

from fractions import Fraction
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, any_along, quiet
from matpop._base.checks import whole
from matpop._base.memory import require_room
from matpop._base.progress import progress
from matpop.errors import InputError, warn
from matpop.models.counts import Counts, scale_of
from matpop.models.record import ModelRecord
from matpop.projection.density import Crowding, DensityDependence, Timed, unwrapped
from matpop.projection.movements import Moved, Movement
from matpop.projection.scaling import rebalance
from matpop.projection.timelines import tidy_time, timeline_of
from matpop.projection.trajectory import Trajectory


@quiet
def project(
    model: Timed | DensityDependence,
    initial: Counts,
    steps: int,
    *,
    migration: Moved | None = None,
    stocking: Moved | None = None,
    harvest: Moved | None = None,
    harvest_rate: Moved | None = None,
    cycle: bool = False,
) -> Trajectory:
    """Run a population forward: ``n(t + step) = A n(t)``. Leslie and years-left models take O(n) a step.

    Parameters
    ----------
    model
        One model; a stack, each member of which is projected on its own; a list of models in order of time
        (``list(stack)`` makes one); a function of the time and the counts that returns a model or a
        matrix; or any of these within :func:`ricker`, :func:`beverton_holt` or :func:`ceiling`.
    initial
        A count for each stage, a dict by stage, a :class:`Population`, or one total to be spread as the
        stable structure.
    migration, stocking, harvest_rate, harvest
        Net migrants, individuals added, the share removed and the number removed, in that order, at the end
        of each step. Each is by stage (a list or a dict), a row of them for each step, or a function of the
        time and the counts. A removal of more than there are takes what there is, with a warning.
    cycle
        Repeat the list of models, or the members of a stack, as seasons. Each takes one step, of its own length.

    Examples
    --------
    >>> mp.project(mp.leslie_from_rates([0.5], [1, 4]), [8, 2], 2).counts.tolist()
    [[8.0, 2.0], [16.0, 4.0], [32.0, 8.0]]
    """
    steps = whole(steps, "steps")
    models, dependence = unwrapped(model)
    first, state, timeline = timeline_of(models, initial, steps, cycle)
    crowding = None if dependence is None else Crowding(dependence, first)
    given = {"migration": migration, "stocking": stocking, "harvest_rate": harvest_rate, "harvest": harvest}
    count, size = state.shape
    require_room(
        (steps + 1) * count * (2 * size + 4),
        f"A projection of {steps:,} steps",
        "Reduce steps, or the members of the stack.",
    )
    movements = {name: Movement(name, each, first, steps) for name, each in given.items() if each is not None}

    values, exponents = np.empty((count, steps + 1, size)), np.zeros((count, steps + 1), dtype=np.intp)
    flows, times, description = np.empty((2, count, steps)), np.zeros(steps + 1), first.description
    shortfall = np.zeros((count, steps, size)) if {"migration", "harvest"} & set(movements) else None
    values[:, 0], exponent, elapsed = state, np.zeros(count, dtype=np.intp), Fraction()

    def now() -> FloatArray:
        counts = np.ldexp(state, exponent[:, None]) if exponent.any() else state
        if not np.isfinite(counts).all():
            raise InputError("The population has grown past the largest floating-point number; reduce steps.")
        return counts

    for step in progress(range(steps), "Projecting"):
        current = timeline(step, float(times[step]), now)
        if crowding is not None:
            crowding.admit(current)
        if current.description is not description:
            description = description.with_flaws_of(current.description)
        state, flows[0, :, step], flows[1, :, step] = _advanced(
            current, state, exponent, crowding, None if crowding is None else now()
        )
        for name, movement in movements.items():
            amount = movement.at(step, float(times[step]), now)
            state = (
                state * (1 - amount)
                if name == "harvest_rate"
                else state + np.ldexp(-amount if name == "harvest" else amount, -exponent[:, None])
            )
            if shortfall is not None and state.min() < 0:
                lacking = np.ldexp(np.maximum(-state, 0), exponent[:, None])
                # Taking exactly what there is may overshoot by rounding.
                shortfall[:, step] += np.where(lacking > 1e-12 * np.abs(amount), lacking, 0.0)
                state = np.maximum(state, 0.0)
        rebalance(state, state.sum(axis=1), exponent, may_shrink=not movements and crowding is None)
        elapsed += Fraction(current.step)
        values[:, step + 1], exponents[:, step + 1], times[step + 1] = state, exponent, tidy_time(float(elapsed))

    members = first.members
    if shortfall is not None and shortfall.any():
        row, step, stage = np.argwhere(shortfall)[0]
        warn(
            f"More were to be removed than there were{members.among(any_along(shortfall.reshape(count, -1)))}, "
            f"first from stage {first.stages[stage]!r} at time {times[step + 1]:g} "
            f"({shortfall[row, step, stage]:.4g} short). Counts stop at 0; see .shortfall."
        )
    return Trajectory(
        times,
        first.stages,
        None if shortfall is None else members.out(shortfall),
        scale_of(initial),
        values,
        exponents,
        flows,
        description,
        members,
    )


def _advanced(
    model: ModelRecord, state: FloatArray, exponent: IntArray, crowding: Crowding | None, counts: FloatArray | None
) -> tuple[FloatArray, Any, Any]:
    """The next state, and the births and deaths on the way."""
    operator = model.workable.operator
    surviving, breeding = (1.0, 1.0) if crowding is None or counts is None else crowding.factors(counts)
    survivors, born = surviving * operator.survive(state), breeding * operator.reproduce(state)
    follows_parts = model.is_split and (operator.is_sum_of_parts or crowding is not None)
    following = survivors + born if follows_parts else surviving * operator.advance(state)
    births, deaths = born.sum(axis=1), state.sum(axis=1) - survivors.sum(axis=1)
    if crowding is not None and crowding.capacity is not None:
        capped = np.ldexp(crowding.capped(np.ldexp(following, exponent[:, None])), -exponent[:, None])
        following, deaths = capped, deaths + (following - capped).sum(axis=1)
    return following, births, deaths
