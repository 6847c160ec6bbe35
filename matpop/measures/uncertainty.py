"""Sampling uncertainty, by drawing deaths and births again given the exposures."""

import warnings
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet, ratio, take_rows
from matpop._base.checks import Rows, confidence, number, whole
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.progress import progress
from matpop._base.records import aligned
from matpop._base.seeds import Seed, generator_from
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, MatpopWarning, warn
from matpop.measures.curves import checked_age
from matpop.measures.measure import SCHEDULES
from matpop.measures.table import chosen, shared
from matpop.schedules import Fertility, LifeTable, Population, mortality
from matpop.schedules.grid import at_age
from matpop.schedules.maternity import NO_BIRTHS, net_maternity
from matpop.schedules.population import as_population
from matpop.schedules.records import FertilityRecord, PopulationRecord, TableRecord
from matpop.schedules.steps import matched, require_birth

_Schedule = TypeVar("_Schedule", LifeTable, Fertility)
# Rates drawn at a time.
_BATCH = 2**21
_WINDOWED = ("fertility_shape", "fertility_pace")
_FEW_BIRTHS = 20


def resample(
    schedule: _Schedule, exposures: ArrayLike | Population, *, replicates: int = 1000, seed: Seed = None
) -> _Schedule:
    """A stack of schedules that the same exposures might have given, for your own statistics.

    Deaths or births in each class are Poisson, with the observed number as their mean. Top ages with no
    deaths are pooled, as :meth:`~matpop.LifeTable.from_deaths` pools them.

    Examples
    --------
    >>> table = mp.LifeTable.from_deaths([10, 40], [1000, 200])
    >>> len(mp.measures.resample(table, [1000, 200], replicates=50, seed=1))
    50
    """
    if not isinstance(schedule, LifeTable | Fertility):
        raise InputError(f"schedule must be a LifeTable or a Fertility, and it is a {type(schedule).__name__}.")
    record = record_of(schedule)
    record.require_single("resample")
    at_risk = as_population(exposures, "exposures", schedule.ages)
    at_risk.require_single("resample")
    rows = np.zeros(whole(replicates, "replicates", low=1), dtype=np.intp)
    drawn, deathless = _drawn(record, _exposed(at_risk, record, None), rows, generator_from(seed))
    if deathless.any():
        warn(f"{deathless.sum()} of {len(rows)} replicates had no deaths, and so no life table; they are left out.")
    return wrapped(type(schedule), drawn)[~deathless]


@quiet
def intervals(
    life_table: LifeTable | None = None,
    fertility: Fertility | None = None,
    names: Iterable[str] | str | None = None,
    *,
    exposures: ArrayLike | Population,
    age: float | None = None,
    start: float | None = None,
    stop: float | None = None,
    replicates: int = 1000,
    level: float = 0.95,
    seed: Seed = None,
) -> pd.DataFrame:
    """Percentile intervals for any measure and for r, from replicates drawn as :func:`resample` draws them.

    They show the chance variation in counts of independent events, and no other source of error.

    Parameters
    ----------
    names
        Measures, and ``"r"`` for the root of Lotka's equation. By default, all that the schedules allow.
    exposures
        The time at risk behind the rates, by the ages of the life table (or of the fertility, if that is
        alone), or as a :class:`~matpop.Population`. The same females are at risk of dying and of giving birth.
    age
        The age for the measures of the life table.
    start, stop
        A fixed window for the pace and shape of fertility. Without one they depend on the first and last
        ages with any births, which resampling can only move inward; where few births mark those ages, the
        interval does not cover as it should, and ``problem`` says so.

    Returns
    -------
    A row for each measure, or each member and measure, with ``estimate``, ``lower``, ``upper``,
    ``standard_error`` and ``problem``.

    Examples
    --------
    >>> table = mp.LifeTable.from_deaths([100, 400], [10_000, 2000])
    >>> mp.measures.intervals(table, names="life_expectancy", exposures=[10_000, 2000], seed=1).round(1)
                     estimate  lower  upper  standard_error problem
    measure
    life_expectancy       5.9    5.5    6.5             0.3
    """
    schedules, _ = shared(life_table, fertility)
    at_risk = as_population(exposures, "exposures", next(iter(schedules.values())).ages)
    *others, at_risk = aligned({**{of: record_of(each) for of, each in schedules.items()}, "exposures": at_risk})
    schedules, members = dict(zip(schedules, others, strict=True)), at_risk.members
    replicates, tail = whole(replicates, "replicates", low=2), (1 - confidence(level)) / 2
    ages = None
    if age is not None and "life_table" in schedules:
        ages = checked_age([number(age, "age")], "age", schedules["life_table"].ages, "life table")
    listed = [names] if isinstance(names, str) else None if names is None else list(names)
    with_r = len(schedules) == 2 and schedules["life_table"].ages[0] == 0 if listed is None else "r" in listed
    measures = chosen(listed and [name for name in listed if name != "r"], schedules)
    if with_r:
        matched(life_table, fertility)  # type: ignore[arg-type]
        require_birth(schedules["life_table"])

    def evaluate(given: dict[str, Any]) -> dict[str, Computed]:
        public = {of: wrapped(SCHEDULES[of], record) for of, record in given.items()}
        results = {
            measure.name: measure._run(public["fertility"], start, stop)
            if measure.name in _WINDOWED
            else measure._at(public[measure.of], ages)
            for measure in measures
        }
        if with_r:
            r = net_maternity(given["life_table"], given["fertility"])[1].root.r
            results["r"] = Computed(r).noting(np.isinf(r), NO_BIRTHS)
        return results

    estimates = evaluate(schedules)
    exposed = {of: _exposed(at_risk, each, schedules.get("life_table")) for of, each in schedules.items()}
    if "fertility" in schedules:
        _flag_fragile_ends(
            estimates, schedules["fertility"].rates * exposed["fertility"], start is not None, stop is not None
        )
    draws = {name: np.empty(members.count * replicates) for name in estimates}
    owners, generator = np.repeat(np.arange(members.count), replicates), generator_from(seed)
    size = max(1, _BATCH // sum(each.shape[1] for each in exposed.values()))
    reads = {measure.name: measure.of for measure in measures}
    for first in progress(range(0, len(owners), size), "Resampling"):
        drawn = {
            of: _drawn(each, exposed[of], owners[first : first + size], generator) for of, each in schedules.items()
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MatpopWarning)  # What fails in a replicate is counted below.
            for name, result in evaluate({of: pair[0] for of, pair in drawn.items()}).items():
                undefined = drawn[reads.get(name, "life_table")][1]
                draws[name][first : first + size] = np.where(undefined, np.nan, result.values.ravel())
    parts = [_summary(estimates[name], draws[name].reshape(members.count, replicates), tail) for name in estimates]
    columns = {key: np.column_stack([part[key] for part in parts]) for key in parts[0]}
    return members.frame(pd.Index(list(estimates), name="measure"), columns)


def _flag_fragile_ends(estimates: dict[str, Computed], births: FloatArray, has_start: bool, has_stop: bool) -> None:
    first, last = (
        np.take_along_axis(each, (each > 0).argmax(axis=1)[:, None], axis=1)[:, 0] < _FEW_BIRTHS
        for each in (births, births[:, ::-1])
    )
    window = (first & (not has_start)) | (last & (not has_stop))
    for name, is_fragile in (
        {"fertility_onset": first, "fertility_end": last} | dict.fromkeys(_WINDOWED, window)
    ).items():
        if name in estimates:
            estimates[name] = estimates[name].noting(
                is_fragile, "the interval is unreliable, because a few births set the first or last age of fertility"
            )


def _summary(estimate: Computed, draws: FloatArray, tail: float) -> dict[str, Any]:
    ordered, defined = np.sort(draws, axis=1), (~np.isnan(draws)).sum(axis=1)
    lower, upper = (
        np.take_along_axis(ordered, np.maximum(rank, 0).astype(np.intp)[:, None], axis=1)[:, 0]
        for rank in (np.floor(tail * (defined - 1)), np.ceil((1 - tail) * (defined - 1)))
    )
    deviations = np.where(np.isnan(draws), 0.0, draws - (np.nansum(draws, axis=1) / defined)[:, None])
    error = np.sqrt((deviations**2).sum(axis=1) / np.where(defined > 1, defined - 1, np.nan))
    problems = estimate.noting(
        np.isfinite(estimate.values.ravel()) & (defined < draws.shape[1]),
        "it does not exist in some replicates, which are left out",
    ).noting(np.isinf(draws).any(axis=1) & np.isfinite(estimate.values.ravel()), "it is infinite in some replicates")
    columns = {"estimate": estimate.values.ravel(), "lower": lower, "upper": upper, "standard_error": error}
    return columns | {"problem": problem_column(len(draws), [problems])}


def _exposed(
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


@quiet
def _drawn(schedule: Any, exposed: FloatArray, rows: IntArray, generator: np.random.Generator) -> tuple[Any, BoolArray]:
    """A replicate of each of ``rows``, and which had no deaths and hold the observed table instead."""
    members, exposed = Members.of(len(rows), False), take_rows(exposed, rows)
    stack = schedule.take(rows, members)
    rates = stack.rates if isinstance(stack, FertilityRecord) else stack.mx
    expected = rates * exposed
    if expected.max() > 1e18:
        raise InputError("The exposures imply more than 10^18 events in a class, which is too many to draw.")
    events = np.asfortranarray(generator.poisson(expected), dtype=float)
    redrawn = np.where(exposed > 0, ratio(events, exposed), rates)
    if isinstance(stack, FertilityRecord):
        return stack.replace(rates=redrawn), np.zeros(len(rows), dtype=bool)

    deathless = ~events.any(axis=1) & stack.is_open
    events[deathless] = expected[deathless]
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
