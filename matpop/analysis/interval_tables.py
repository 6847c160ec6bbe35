"""From the draws or the standard errors of some quantities to their table of intervals."""

from collections import Counter
from collections.abc import Iterable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.progress import reporting
from matpop._base.results import timed
from matpop.analysis.quantities import Quantities
from matpop.models.parameters.recipes import Built, draw_reports, excess_survival, tallied
from matpop.models.record import ModelRecord


class Spread(NamedTuple):
    """The uncertainty of some quantities of one model."""

    table: pd.DataFrame
    #: A column for each row of the table; None for the delta method.
    draws: FloatArray | None
    #: What users must be told.
    reports: list[str]


def simulated(
    quantities: Quantities,
    model: ModelRecord,
    batches: Iterable[Built],
    count: int,
    level: float,
    doubts: Iterable[str] = (),
) -> Spread:
    """From ``count`` models that might be the true one."""
    draws, excess, faults = [], Counter[str](), Counter[str]()
    with reporting("Drawing", count) as advance:
        for built in batches:
            draws.append(quantities.of(built.model)[built.is_sound])
            faults.update(tallied(built.faults))
            excess.update(tallied(excess_survival(built.model, model), built.is_sound))
            advance(built.model.count)
    reports = [*doubts, *draw_reports(faults, excess, count)]
    return from_draws(quantities, quantities.of(model)[0], np.vstack(draws), level, reports, model)


def from_draws(
    quantities: Quantities,
    estimates: FloatArray,
    draws: FloatArray,
    level: float,
    reports: list[str],
    model: ModelRecord,
) -> Spread:
    rows, own_reports = [], []
    for name, estimate, values in zip(quantities.names, estimates, draws.T, strict=True):
        known = values[~np.isnan(values)]
        gaps = [
            f"{name} {what} in {number:,} of {len(values):,} draws{fate}"
            for what, number, fate in [
                ("does not exist", len(values) - len(known), ", which are left out"),
                ("is infinite", np.isinf(known).sum(), ""),
            ]
            if number and np.isfinite(estimate)
        ]
        lower, upper = percentiles(known, [(1 - level) / 2, (1 + level) / 2])
        rows.append((lower, upper, known.std(ddof=1) if len(known) > 1 else np.nan, [*reports, *gaps]))
        own_reports += gaps
    return _spread(quantities, estimates, rows, draws, [*reports, *own_reports], model)


def by_delta_method(quantities: Quantities, errors: FloatArray, level: float, model: ModelRecord) -> Spread:
    estimates, z = quantities.of(model)[0], NormalDist().inv_cdf((1 + level) / 2)
    lacking = np.isfinite(estimates) & ~np.isfinite(errors)
    rows = [
        (value - z * error, value + z * error, error, [f"{name} has no derivative"] * bool(is_rough))
        for name, value, error, is_rough in zip(quantities.names, estimates, errors, lacking, strict=True)
    ]
    return _spread(quantities, estimates, rows, None, [cause for *_, causes in rows for cause in causes], model)


def _spread(
    quantities: Quantities,
    estimates: FloatArray,
    rows: list[tuple[float, float, float, list[str]]],
    draws: FloatArray | None,
    reports: list[str],
    model: ModelRecord,
) -> Spread:
    """``rows`` has each quantity's limits, standard error and problems."""
    table = pd.DataFrame(
        rows, pd.Index(quantities.names, name="quantity"), ["lower", "upper", "standard_error", "problem"]
    )
    remarks = [
        remark.rstrip(".") or f"{name} has no finite value" * (not np.isfinite(estimate))
        for name, estimate, remark in zip(quantities.names, estimates, quantities.remarks, strict=True)
    ]
    table["problem"] = ["; ".join(filter(None, [remark, *row[-1]])) for remark, row in zip(remarks, rows, strict=True)]
    table.insert(0, "estimate", estimates)
    told = [*dict.fromkeys(filter(None, [*remarks, *reports]))]
    return Spread(timed(table, model.description.time_unit), draws, told)


def percentiles(values: FloatArray, shares: list[float]) -> list[float]:
    known = values[~np.isnan(values)]
    if known.size == 0:
        return [np.nan] * len(shares)
    # Interpolation cannot go between a number and infinity.
    return list(np.quantile(known, shares, method="inverted_cdf" if np.isinf(known).any() else "linear"))
