"""What managers report of a set of replicates."""

from collections import Counter
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.results import timed
from matpop.projection.replicates import Outcomes
from matpop.schedules.grid import age_index

Row: TypeAlias = dict[str, float]


def _z(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def wilson(fallen: IntArray, replicates: int, level: float) -> dict[str, FloatArray]:
    """The share, and Wilson's interval for it."""
    share, weight = fallen / replicates, _z(level) ** 2 / replicates
    margin = np.sqrt(weight * (share * (1 - share) + weight / 4))
    lower, upper = ((share + weight / 2 + sign * margin) / (1 + weight) for sign in (-1, 1))
    return {"probability": share, "lower": lower.clip(0, share), "upper": upper.clip(share, 1)}


def risk_table(times: FloatArray, columns: dict[str, FloatArray], time_unit: str, **facts: float) -> pd.DataFrame:
    frame = pd.DataFrame(columns, age_index(times, "time"))
    frame.attrs.update(facts)
    return timed(frame, time_unit)


def fault_reports(faults: Counter[str], draws: int) -> list[str]:
    return [cause.replace("{}", f"{count:,} of {draws:,}") for cause, count in faults.items()]


@quiet
def summary_of(outcomes: Outcomes, level: float, has_harvest: bool) -> Row:
    is_down, count = np.isfinite(outcomes.fall), len(outcomes.fall)
    risk = wilson(np.array([is_down.sum()]), count, level).values()
    row = {
        name: float(each[0])
        for name, each in zip(("extinction", "extinction_lower", "extinction_upper"), risk, strict=True)
    }
    row["median_time"] = float(np.quantile(outcomes.fall, 0.5, method="inverted_cdf"))
    row["mean_time"] = float(outcomes.fall[is_down].mean()) if is_down.any() else np.nan
    row |= {"minimum": float(outcomes.minimum.mean()), "final": float(outcomes.final.mean())}
    limits = np.quantile(outcomes.final, [(1 - level) / 2, 0.5, (1 + level) / 2], method="inverted_cdf")
    row |= dict(zip(("final_lower", "final_median", "final_upper"), limits.tolist(), strict=True))
    return row | ({"catch": float(outcomes.catch.mean())} if has_harvest else {})


@quiet
def differences(outcomes: Outcomes, baseline: Outcomes, level: float, has_harvest: bool) -> Row:
    """Mean differences from the baseline, replicate by replicate, with intervals for the error of simulation."""
    paired = {"extinction": 1.0 * np.isfinite(outcomes.fall) - np.isfinite(baseline.fall)}
    paired |= {
        name: getattr(outcomes, name) - getattr(baseline, name)
        for name in ["minimum", "final", *["catch"] * has_harvest]
    }
    row: Row = {}
    for name, values in paired.items():
        mean, count = values.mean(), len(values)
        centre, error = mean, values.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
        if name == "extinction" and outcomes is not baseline:
            # Half a replicate more of each kind keeps the interval honest where few differ (Agresti & Min 2005).
            centre = values.sum() / (count + 2)
            error = np.sqrt(((np.abs(values).sum() + 1) / (count + 2) - centre**2) / (count + 2))
        lower, upper = centre - _z(level) * error, centre + _z(level) * error
        row |= {
            f"{name}_change": mean,
            f"{name}_change_lower": np.minimum(lower, mean),
            f"{name}_change_upper": np.maximum(upper, mean),
        }
    return row
