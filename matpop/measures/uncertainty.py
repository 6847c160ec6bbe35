"""Sampling uncertainty, by drawing deaths and births again given the exposures."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import confidence, number, whole
from matpop._base.members import Members, listing
from matpop._base.problems import Computed, problem_column
from matpop._base.records import aligned
from matpop._base.seeds import Seed, generator_from
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.measures.bootstrap import Bootstrap, Replicates
from matpop.measures.curves import checked_age
from matpop.measures.measure import SCHEDULES
from matpop.measures.redrawing import exposure_by_class, observed_events, rebuilt
from matpop.measures.table import chosen, shared
from matpop.schedules import Fertility, LifeTable, Population
from matpop.schedules.maternity import NO_BIRTHS, net_maternity
from matpop.schedules.population import as_exposures
from matpop.schedules.steps import matched, require_birth

_Schedule = TypeVar("_Schedule", LifeTable, Fertility)
_WINDOWED = ("fertility_shape", "fertility_pace")
# Ages that jump from class to class.
_JUMPING = ("modal_age_at_death", "fertility_onset", "fertility_peak", "fertility_end")
_FEW_EVENTS = 20
_FRAGILE = (
    "the interval is unreliable, because a few births set the first or last age of fertility "
    f"(it needs about {_FEW_EVENTS} births in that class)"
)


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
    at_risk = as_exposures(exposures, schedule.ages)
    at_risk.require_single("resample")
    rows = np.zeros(whole(replicates, "replicates", low=1), dtype=np.intp)
    exposed = exposure_by_class(at_risk, record, None)
    counts = generator_from(seed).poisson(observed_events(record, exposed)[rows])
    drawn, deathless = rebuilt(record, exposed, rows, counts)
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
    """Bias-corrected percentile intervals for any measure and for r, from Poisson deaths and births.

    They show the chance variation in counts of independent events, and no other source of error. Each limit
    also allows for an event that happened not to be seen, such as an infant's death in a small population. They
    hold from about 20 deaths, or births; with fewer there is a warning, and ``problem`` says so.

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
    at_risk = as_exposures(exposures, next(iter(schedules.values())).ages)
    *others, at_risk = aligned({**{of: record_of(each) for of, each in schedules.items()}, "exposures": at_risk})
    schedules, members = dict(zip(schedules, others, strict=True)), at_risk.members
    replicates, level = whole(replicates, "replicates", low=2), confidence(level)
    ages = None
    if age is not None and "life_table" in schedules:
        ages = checked_age([number(age, "age")], "age", schedules["life_table"].ages, "life table")
    listed = [names] if isinstance(names, str) else None if names is None else list(names)
    with_r = len(schedules) == 2 and schedules["life_table"].ages[0] == 0 if listed is None else "r" in listed
    measures = chosen(listed and [name for name in listed if name != "r"], schedules)
    if with_r:
        matched(life_table, fertility)  # type: ignore[arg-type]
        require_birth(schedules["life_table"])

    def evaluate(given: dict[str, Any], wanted: Collection[str]) -> dict[str, Computed]:
        public = {of: wrapped(SCHEDULES[of], record) for of, record in given.items()}
        results = {
            measure.name: measure._run(public["fertility"], start, stop)
            if measure.name in _WINDOWED
            else measure._at(public[measure.of], ages)
            for measure in measures
            if measure.name in wanted
        }
        if with_r and "r" in wanted:
            r = net_maternity(given["life_table"], given["fertility"])[1].root.r
            results["r"] = Computed(r).noting(np.isinf(r), NO_BIRTHS)
        return results

    reads: dict[str, tuple[str, ...]] = {measure.name: (measure.of,) for measure in measures}
    if with_r:
        reads["r"] = ("life_table", "fertility")
    estimates = evaluate(schedules, reads)
    exposed = {of: exposure_by_class(at_risk, each, schedules.get("life_table")) for of, each in schedules.items()}
    bootstrap, generator = Bootstrap(schedules, exposed, reads, evaluate, replicates), generator_from(seed)
    doubts = _few_events(bootstrap, ages)
    if "fertility" in schedules:
        for name, is_fragile in _fragile_ends(bootstrap.events["fertility"], start, stop).items():
            if name in doubts:
                doubts[name][_FRAGILE] = is_fragile
    _warn_of(doubts, members)
    parts = [
        _summary(estimates[name].noting_all(Computed(found.observed, doubts[name])), found, level, name not in _JUMPING)
        for name, found in bootstrap.run(generator).items()
    ]
    columns = {key: np.column_stack([part[key] for part in parts]) for key in parts[0]}
    return members.frame(pd.Index(list(reads), name="measure"), columns)


def _few_events(bootstrap: Bootstrap, ages: FloatArray | None) -> dict[str, dict[str, BoolArray]]:
    """For each quantity and each cause of doubt, the members whose counts are too few."""
    doubts: dict[str, dict[str, BoolArray]] = {name: {} for name in bootstrap.reads}
    for name, reads in bootstrap.reads.items():
        for of in reads:
            events, kind = bootstrap.events[of], "deaths" if of == "life_table" else "births"
            if of == "life_table" and ages is not None and name != "r":
                first = np.searchsorted(bootstrap.schedules[of].ages, ages[0], side="right") - 1
                events, kind = events[:, first:], f"deaths from age {ages[0]:g}"
            cause = f"the interval is unreliable with so few {kind} (it holds from about {_FEW_EVENTS})"
            doubts[name][cause] = events.sum(axis=1).round() < _FEW_EVENTS
    return doubts


def _warn_of(doubts: dict[str, dict[str, BoolArray]], members: Members) -> None:
    sentences = []
    for cause in dict.fromkeys(cause for causes in doubts.values() for cause in causes):
        masks = {name: causes[cause] for name, causes in doubts.items() if cause in causes and causes[cause].any()}
        if masks:
            sentences.append(
                f"In {listing(list(masks))}{members.among(np.any(list(masks.values()), axis=0))}: {cause}."
            )
    if sentences:
        warn(" ".join(sentences))


def _fragile_ends(births: FloatArray, start: float | None, stop: float | None) -> dict[str, BoolArray]:
    """For the measures that depend on the first or last age of fertility, the members with few births there."""
    first, last = (
        np.take_along_axis(each, (each > 0).argmax(axis=1)[:, None], axis=1)[:, 0] < _FEW_EVENTS
        for each in (births, births[:, ::-1])
    )
    window = (first & (start is None)) | (last & (stop is None))
    return {"fertility_onset": first, "fertility_end": last} | dict.fromkeys(_WINDOWED, window)


def _summary(estimate: Computed, replicates: Replicates, level: float, is_smooth: bool) -> dict[str, Any]:
    draws, (lower, upper) = replicates.plain, replicates.limits(level, is_smooth)
    defined = (~np.isnan(draws)).sum(axis=1)
    deviations = np.where(np.isnan(draws), 0.0, draws - (np.nansum(draws, axis=1) / defined)[:, None])
    error = np.sqrt((deviations**2).sum(axis=1) / np.where(defined > 1, defined - 1, np.nan))
    problems = estimate.noting(
        np.isfinite(estimate.values.ravel()) & (defined < draws.shape[1]),
        "it does not exist in some replicates, which are left out",
    ).noting(np.isinf(draws).any(axis=1) & np.isfinite(estimate.values.ravel()), "it is infinite in some replicates")
    columns = {"estimate": estimate.values.ravel(), "lower": lower, "upper": upper, "standard_error": error}
    return columns | {"problem": problem_column(len(draws), [problems])}
