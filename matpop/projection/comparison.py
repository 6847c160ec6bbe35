"""Running the options of an experiment, and its two tables."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import quiet
from matpop._base.checks import number, whole
from matpop._base.members import ONE
from matpop._base.memory import require_room
from matpop._base.results import timed
from matpop._base.seeds import Seed, generator_from
from matpop.errors import held_warnings, warn
from matpop.models.matrix_model import MatrixModel
from matpop.models.merging import mean_of
from matpop.models.stages import Stages
from matpop.projection.deterministic import projected
from matpop.projection.options import BASELINE, Option, named, options_of
from matpop.projection.planning import plan_of, watched_in
from matpop.projection.replicates import Outcomes, Plan
from matpop.projection.risk import differences, summary_of, wilson
from matpop.projection.scenarios import Scenario
from matpop.projection.simulation import gathered

__all__ = ["Comparison", "Watching", "compared"]

_LEVEL = 0.95
_RISK = ("extinction", "extinction_lower", "extinction_upper")


class Watching(NamedTuple):
    """How the scenarios are run and judged."""

    replicates: int | None
    seed: Seed
    executor: Executor | None
    threshold: float
    stages: Stages | None


class Comparison(NamedTuple):
    summary: pd.DataFrame
    by_time: pd.DataFrame | None


class _Result(NamedTuple):
    outcomes: Outcomes
    #: The risk in each patch, by the end.
    by_patch: dict[str, float]
    by_time: pd.DataFrame | None
    reports: list[str]


@quiet
def compared(shared: Scenario, scenarios: Any, steps: int, watching: Watching, keeps_times: bool) -> Comparison:
    """Both tables of an experiment, from one run."""
    steps = whole(steps, "steps")
    watching = watching._replace(threshold=number(watching.threshold, "threshold", low=0))
    options = options_of(shared, scenarios, steps, watching.replicates is not None)
    require_room((steps + 1) * len(options) * 16, f"An experiment of {steps:,} steps", "Reduce steps.")
    has_harvest = any(each.rules.movements.has_harvest for each in options.values())
    if watching.replicates is None:
        results = {name: _projected(each, steps, watching, has_harvest) for name, each in options.items()}
    else:
        # Plain changes keep the single stream that the same seed has always given them.
        has_scenarios = any(isinstance(each, Scenario) for each in scenarios.values())
        is_noise_apart = has_scenarios or _has_more_than_rates(shared, options)
        plans = _paired_plans(options, steps, is_noise_apart, keeps_times)
        seeded = watching._replace(seed=int(generator_from(watching.seed).integers(2**63)))
        results = {name: _simulated(plan, options[name], seeded, has_harvest) for name, plan in plans.items()}
    reports = {name: "; ".join(each.reports) for name, each in results.items() if each.reports}
    if reports:
        warn(" ".join(f"In the scenario {name!r}, {report}." for name, report in reports.items()))
    baseline = options[BASELINE]
    found = Comparison(_summary(results, options, watching, has_harvest), _by_time(results) if keeps_times else None)
    for table in found:
        if table is not None:
            timed(table, baseline.course.models.description.time_unit)
            table.attrs.update(threshold=watching.threshold, scale=baseline.rules.scale)
    if not keeps_times and watching.replicates is None and np.isinf(found.summary["final"]).any():
        warn("Some final sizes are past the largest floating-point number, and are inf; reduce steps.")
    return found


def _paired_plans(options: dict[str, Option], steps: int, is_noise_apart: bool, keeps_times: bool) -> dict[str, Plan]:
    """With chunks of one size, so that one seed gives them all the same random numbers."""
    plans = {name: named(name, plan_of, *each, steps) for name, each in options.items()}
    chunk = min(plan.chunk for plan in plans.values())
    return {
        name: replace(plan, chunk=chunk, is_noise_apart=is_noise_apart, keep="totals" if keeps_times else "outcomes")
        for name, plan in plans.items()
    }


def _patch_column(patch: str) -> str:
    """A patch called "upper" must not take the place of the interval's end."""
    is_reserved = str(patch).rpartition("_")[2] in ("lower", "upper", "median", "change")
    return f"extinction_{patch}_patch" if is_reserved else f"extinction_{patch}"


def _has_more_than_rates(shared: Scenario, options: dict[str, Option]) -> bool:
    baseline = options[BASELINE]
    has_rules = baseline.rules.movements.has_any or baseline.rules.strikes or shared.autocorrelation
    has_drawn_rates = any(each.course.parametric for each in options.values())
    return bool(has_rules or has_drawn_rates or isinstance(shared.uncertainty, MatrixModel))


def _projected(option: Option, steps: int, watching: Watching, has_harvest: bool) -> _Result:
    models, version_at = option.course.models, option.course.version_at
    singles = [models.member(at) for at in range(models.count)]
    with held_warnings() as told:
        run = projected(
            singles[version_at[0]].replace(members=ONE),
            option.start[None],
            lambda step, *_: singles[version_at[step]],
            option.rules,
            steps,
        )
    frame = run.to_frame()[["total", "log_total"]].assign(**{"lambda": models.operator.growth[version_at]})
    catch = np.zeros(steps) if run.catch is None else run.catch
    if has_harvest:
        frame["catch"] = np.append(catch, np.nan)
    counts = run.to_frame(by_stage=True).to_numpy()
    sizes = {patch: counts[:, mask].sum(axis=1) for patch, mask in watched_in(models, watching.stages).items()}
    is_down = {patch: (each < watching.threshold) | (each == 0) for patch, each in sizes.items()}
    fall = run.times[is_down[""]].min(initial=np.inf)
    outcomes = Outcomes(*np.array([[sizes[""][-1]], [sizes[""].min()], [fall], [catch.sum()]]))
    reports = [each[0].lower() + each[1:].partition(". Counts stop")[0] for each in told]
    return _Result(outcomes, {patch: float(each.any()) for patch, each in is_down.items() if patch}, frame, reports)


def _simulated(plan: Plan, option: Option, watching: Watching, has_harvest: bool) -> _Result:
    watched = watched_in(option.course.models, watching.stages)
    replicates = whole(watching.replicates, "replicates", low=1)
    plan = replace(plan, threshold=watching.threshold, watched=np.array(list(watched.values()), dtype=float).T)
    simulation, outcomes, fallen, reports = gathered(plan, replicates, watching.seed, watching.executor)
    assert outcomes is not None
    by_patch = {patch: each / replicates for patch, each in zip(watched, fallen.T, strict=True) if patch}
    frame = None
    if plan.keep == "totals":
        risk = dict(zip(_RISK, wilson(fallen[:, 0], replicates, _LEVEL).values(), strict=True))
        risk |= {_patch_column(patch): each for patch, each in by_patch.items()}
        frame = simulation.to_frame().rename(columns={"mean": "total"}).assign(**risk)
        if has_harvest:
            mean_catch = np.zeros(plan.steps) if simulation.catch is None else simulation.catch.mean(axis=0)
            frame["catch"] = np.append(mean_catch, np.nan)
        frame["log_total"] = np.log(frame["total"].to_numpy())
    return _Result(outcomes, {patch: float(each[-1]) for patch, each in by_patch.items()}, frame, reports)


def _by_time(results: dict[str, _Result]) -> pd.DataFrame:
    frames = {name: each.by_time for name, each in results.items() if each.by_time is not None}
    reference = frames[BASELINE]["log_total"].to_numpy().copy()
    for frame in frames.values():
        frame.insert(1, "relative", np.exp(frame.pop("log_total").to_numpy() - reference))
    table = pd.concat(frames, names=["scenario"]).reset_index()
    if np.isinf(table["total"]).any():
        warn("Some totals are past the largest floating-point number, and are inf; see relative, or reduce steps.")
    elif not np.isfinite(table["relative"]).all():
        warn("The baseline's total is 0 at some times, so relative has no finite value there.")
    return table


def _last_growth(option: Option) -> float:
    """λ of the mean of the environments, as they are at the end."""
    course, chance = option.course, option.setting.chance
    environments = course.version_at[-1] * chance.count + np.arange(chance.count)
    return float(mean_of(course.models.select(environments), chance.first).operator.growth[0])


def _summary(
    results: dict[str, _Result], options: dict[str, Option], watching: Watching, has_harvest: bool
) -> pd.DataFrame:
    rows, baseline = [], results[BASELINE].outcomes
    for name, result in results.items():
        row = summary_of(result.outcomes, _LEVEL, has_harvest)
        row |= {_patch_column(patch): each for patch, each in result.by_patch.items()}
        row["lambda"] = _last_growth(options[name])
        rows.append(row | differences(result.outcomes, baseline, _LEVEL, has_harvest))
    table = pd.DataFrame(rows, pd.Index(list(results), name="scenario", tupleize_cols=False))
    merits = list(zip(table["extinction"], -table["minimum"], -table["final"], strict=True))
    table.insert(0, "rank", [1 + sum(other < own for other in merits) for own in merits])
    if watching.replicates is None:
        table = table.drop(columns=table.filter(regex="_(lower|upper|median)$|^mean_time$").columns)
    return table
