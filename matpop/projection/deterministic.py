"""Projection without chance."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from matpop._base.arrays import FloatArray, any_along, quiet
from matpop._base.checks import whole
from matpop._base.memory import require_room
from matpop._base.progress import progress
from matpop._base.stacks import record_of
from matpop.errors import InputError, warn
from matpop.models.counts import Counts, scale_of
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.projection.crowding import Crowding
from matpop.projection.density import DensityDependence, Timed, unwrapped
from matpop.projection.engine import Rates, Rules, Run
from matpop.projection.movements import MOVEMENTS, Layer, Moved, Movements
from matpop.projection.scaling import finite_counts, require_scale
from matpop.projection.timelines import Timeline, tidy_time, timeline_of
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
    harvest_above: Moved | None = None,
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
    harvest_above
        A threshold: one total, or numbers by stage. ``harvest_rate`` then takes its share of the surplus above it,
        and ``harvest`` no more than that surplus. Alone, it takes all the surplus.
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
    given = dict(zip(MOVEMENTS, (migration, stocking, harvest_rate, harvest, harvest_above), strict=True))
    require_room(
        (steps + 1) * len(state) * (2 * state.shape[1] + 4),
        f"A projection of {steps:,} steps",
        "Reduce steps, or the members of the stack.",
    )
    crowding = None
    if dependence is not None:
        is_one = isinstance(models, MatrixModel) and not (models.is_stack and cycle)
        if dependence.is_capacity and dependence.form != "ceiling" and not is_one:
            raise InputError("A capacity needs one mean matrix; where the rates change over time, give the strength.")
        crowding = Crowding(dependence, first, record_of(models) if is_one else None)
    require_scale(given, scale_of(initial))
    rules = Rules(Movements(first, steps, [Layer(given)]), crowding, None, scale_of(initial))
    return projected(first, state, timeline, rules, steps)


def projected(first: ModelRecord, start: FloatArray, timeline: Timeline, rules: Rules, steps: int) -> Trajectory:
    """Run the engine without chance, and keep every count."""
    (count, size), run, description = start.shape, Run(rules, start, keeps_flows=True), first.description
    values, exponents = np.empty((count, steps + 1, size)), np.zeros((count, steps + 1), dtype=np.intp)
    flows, times, elapsed = np.empty((2, count, steps)), np.zeros(steps + 1), Fraction()
    shortfall = np.zeros((count, steps, size)) if rules.movements.has_removals else None
    catch = np.zeros((count, steps)) if rules.movements.has_harvest else None
    values[:, 0] = start
    for step in progress(range(steps), "Projecting"):
        current = timeline(step, float(times[step]), lambda: finite_counts(run.unscaled(run.state)))
        if rules.crowding is not None:
            rules.crowding.admit(current)
        if current.description is not description:
            description = description.with_flaws_of(current.description)
        found = run.step(Rates.of(current), step, float(times[step]))
        flows[0, :, step], flows[1, :, step] = found.births, found.deaths
        if shortfall is not None:
            shortfall[:, step] = found.shortfall
        if catch is not None and found.catch is not None:
            catch[:, step] = found.catch.sum(axis=1)
        elapsed += Fraction(current.step)
        values[:, step + 1], exponents[:, step + 1], times[step + 1] = (
            run.state,
            run.exponents,
            tidy_time(float(elapsed)),
        )

    members = first.members
    if shortfall is not None and shortfall.any():
        row, step, stage = np.argwhere(shortfall)[0]
        warn(
            f"More were to be removed than there were{members.among(any_along(shortfall.reshape(count, -1)))}, "
            f"first from stage {first.stages[stage]!r} at time {times[step + 1]:g} "
            f"({shortfall[row, step, stage]:.4g} short). Counts stop at 0; see .shortfall."
        )
    lacking, taken = (None if each is None else members.out(each) for each in (shortfall, catch))
    return Trajectory(times, first.stages, lacking, rules.scale, values, exponents, flows, description, members, taken)
