"""What if? Scenarios against a baseline, over time."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import IntArray, quiet
from matpop._base.checks import whole
from matpop._base.members import Members, listing
from matpop._base.memory import require_room
from matpop._base.results import timed
from matpop._base.seeds import Seed, generator_from
from matpop.errors import InputError, warn
from matpop.models.changes import Change, Changes, amounts_of, applied, changeable, changes_in, levelled
from matpop.models.combining import Alike, in_stages_of, stacked
from matpop.models.counts import Counts, Scaled, scale_of
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.projection.density import DensityDependence, unwrapped
from matpop.projection.deterministic import project
from matpop.projection.environments import Chance, environments_of
from matpop.projection.replicates import planned
from matpop.projection.simulation import simulated

__all__ = ["BASELINE"]

BASELINE = "baseline"


@quiet
def experiment(
    model: Alike | DensityDependence,
    initial: Counts,
    steps: int,
    scenarios: Mapping[str, Changes | MatrixModel],
    *,
    replicates: int | None = None,
    seed: Seed = None,
    demographic: bool = False,
    threshold: float = 1.0,
    executor: Executor | None = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
) -> pd.DataFrame:
    """Project a baseline and some named scenarios from the same population, as one tidy table.

    There is a row for each ``scenario`` and ``time``, with the ``total``, its ratio to the baseline's in
    ``relative``, and the ``lambda`` of the rates that apply from that time, before any density dependence.

    Parameters
    ----------
    model
        One model, perhaps within :func:`ricker` or its like.
    scenarios
        For each name: a :class:`Change`, a list of them, or another model to use from the start.
    replicates
        Simulate instead, with the arguments that follow as for :func:`simulate`. ``model``
        may then be several environments, which every scenario changes alike (see ``mean`` in :class:`Change`).
        ``total`` is the mean; ``lower``, ``median`` and ``upper`` span 95% of replicates; and ``extinction`` is the
        chance of having fallen below ``threshold``, with its interval.

    Examples
    --------
    >>> cull = mp.Change("survival", scale=0.5, start=1)
    >>> mp.experiment(mp.MatrixModel.from_parts([[1]], [[0]]), [8], 2, {"cull": cull})
       scenario  time  total  relative  lambda
    0  baseline     0    8.0       1.0     1.0
    1  baseline     1    8.0       1.0     1.0
    2  baseline     2    8.0       1.0     1.0
    3      cull     0    8.0       1.0     1.0
    4      cull     1    8.0       1.0     0.5
    5      cull     2    4.0       0.5     0.5
    """
    plain, dependence = unwrapped(model)
    steps, (base, chance) = whole(steps, "steps"), environments_of(plain, probabilities, markov)
    if not isinstance(scenarios, Mapping):
        raise InputError("scenarios must be a dict from each scenario's name to its changes.")
    if scenarios.get(BASELINE):
        raise InputError(f"The name {BASELINE!r} is kept for the model as it is; give that scenario another.")
    if replicates is None and (base.count > 1 or demographic):
        raise InputError("Several environments, or demographic noise, need replicates; or else choose one model.")
    require_room((steps + 1) * (len(scenarios) + 1) * 16, f"An experiment of {steps:,} steps", "Reduce steps.")
    changes_rates = any(not isinstance(each, MatrixModel) and each for each in scenarios.values())
    if changes_rates and base.is_split and not base.operator.is_sum_of_parts:
        base = applied(
            changeable(base), [], [], []
        )  # A published A is rounded; both sides must start from the same matrix.
    courses = {name: _course(base, chance, name, each, steps) for name, each in {BASELINE: [], **scenarios}.items()}
    start = Scaled(planned(base, chance, dependence, initial, steps, demographic).start, scale_of(initial))
    # Every scenario has the same seed, so that without demographic noise they meet the same environments.
    shared_seed, frames = int(generator_from(seed).integers(2**63)), {}
    for name, (versions, version_at) in courses.items():
        if replicates is None:
            singles = list(public(versions))
            in_order = [singles[version] for version in version_at]
            run = project(in_order if dependence is None else replace(dependence, models=in_order), start, steps)
            frames[name] = run.to_frame()[["total", "log_total"]].assign(
                **{"lambda": versions.operator.growth[version_at]}
            )
        else:
            plan = replace(
                planned(versions, chance, dependence, start, steps, demographic), offsets=version_at * base.count
            )
            result = simulated(plan, replicates, shared_seed, executor)
            risk = result.extinction(threshold).set_axis(["extinction", "extinction_lower", "extinction_upper"], axis=1)
            frame = result.to_frame().rename(columns={"mean": "total"})
            frames[name] = pd.concat([frame, risk], axis=1).assign(log_total=np.log(frame["total"].to_numpy()))
    reference = frames[BASELINE]["log_total"].to_numpy().copy()
    for frame in frames.values():
        frame.insert(1, "relative", np.exp(frame.pop("log_total").to_numpy() - reference))
    table = pd.concat(frames, names=["scenario"]).reset_index()
    if np.isinf(table["total"]).any():
        warn("Some totals are past the largest floating-point number, and are inf; see relative, or reduce steps.")
    elif not np.isfinite(table["relative"]).all():
        warn("The baseline's total is 0 at some times, so relative has no finite value there.")
    table.attrs.update(threshold=threshold, scale=start.scale)
    return timed(table, base.description.time_unit)


def _warn_if_levelled(base: ModelRecord, name: str, changes: list[Change]) -> None:
    rates = [f"{change.rate} in {listing(stages)}" for change in changes if (stages := levelled(base, change))]
    if rates:
        warn(
            f"In the scenario {name!r}, value gives every environment the same {' and '.join(rates)}, so good and "
            "bad years no longer differ there. To keep their differences, give mean or scale in the place of value."
        )


def _course(base: ModelRecord, chance: Chance, name: str, scenario: Any, steps: int) -> tuple[ModelRecord, IntArray]:
    """The versions of the environments that a scenario passes through, and which applies at each time."""
    if isinstance(scenario, MatrixModel):
        other = in_stages_of(base, stacked(scenario).require_complete(), f"scenario {name!r}")
        if base.count > 1 and base.members.labelled and other.members.labelled:
            if set(other.members.index) != set(base.members.index):
                raise InputError(
                    f"The scenario {name!r} has the environments {listing(other.members.index)}, and the baseline has "
                    f"{listing(base.members.index)}."
                )
            other = other.select(other.members.index.get_indexer(base.members.index))
        if other.count != base.count:
            raise InputError(f"The scenario {name!r} has {other.count} models, and the baseline has {base.count}.")
        return other, np.zeros(steps + 1, dtype=np.intp)
    try:
        changes = changes_in(scenario)
        if not changes:
            return base, np.zeros(steps + 1, dtype=np.intp)
        if any(amounts_of(change).ndim for change in changes):
            raise InputError("A change has a list of amounts; use sweep for that, or a scenario for each.")
        # A change is checked in full even if the run ends before it does.
        amounts = [amounts_of(change) for change in changes]
        weights = chance.long_run() if any(change.mean is not None for change in changes) else None
        applied(changeable(base), changes, amounts, [1.0] * len(changes), weights)
        _warn_if_levelled(base, name, changes)
        since = base.step * np.arange(steps + 1)[:, None] - [change.start for change in changes]
        durations = np.array([change.over for change in changes])
        shares, version_at = np.unique(
            np.where(durations > 0, (since / durations).clip(0, 1), since > -1e-9 * base.step),
            axis=0,
            return_inverse=True,
        )
        versions = base.take(np.tile(np.arange(base.count), len(shares)), Members.of(base.count * len(shares), False))
        by_member = list(np.repeat(shares, base.count, axis=0).T)
        return applied(versions, changes, amounts, by_member, weights), version_at.ravel()
    except InputError as error:
        raise InputError(f"In the scenario {name!r}: {error}") from None
