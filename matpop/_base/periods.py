"""Labels that are calendar years, or periods such as ``2020-2025``."""

import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray

_PERIOD = re.compile(r"(\d{4})\s*[-/\N{EN DASH}]\s*(\d{4}|\d\d)")
_YEAR = re.compile(r"(-?\d+(?:\.\d+)?)([-+]?)")


def spans_of(labels: Sequence[Hashable]) -> FloatArray | None:
    """The start and the end of each label; None unless all are years or periods.

    A year lasts until the next. ``1950-1954`` ends in 1955, and so does ``1950-1955`` if periods share their ends.
    """
    texts = [str(label).strip() for label in labels]
    periods, years = ([pattern.fullmatch(text) for text in texts] for pattern in (_PERIOD, _YEAR))
    if not all(period or year for period, year in zip(periods, years, strict=True)):
        return None
    starts = np.array([float((period or year)[1]) for period, year in zip(periods, years, strict=True)])  # type: ignore[index]
    distinct = np.unique(starts)
    following = np.append(distinct[1:], distinct[-1] + (np.diff(distinct)[-1] if len(distinct) > 1 else 1))
    ends = following[np.searchsorted(distinct, starts)]
    lasts = {at: last_year(int(period[1]), int(period[2])) for at, period in enumerate(periods) if period}
    shares_ends = any(last in distinct and last > starts[at] for at, last in lasts.items()) or all(
        last > starts[at] and (last - starts[at]) % 5 == 0 for at, last in lasts.items()
    )
    for at, last in lasts.items():
        ends[at] = last + (not shares_ends)
    # Where a border changed, 1921- is the old territory, and lasts no time.
    is_before = np.array([bool(year and year[2] == "-") for year in years])
    return np.column_stack([starts, np.where(is_before, starts, ends)])


def is_period(label: Hashable) -> bool:
    return _PERIOD.fullmatch(str(label).strip()) is not None


def last_year(first: int, last: int) -> int:
    """The end of a period, which may have only two digits, as in 1995-00."""
    return last if last > 99 else first + (last - first) % 100


def with_periods(key: Any, index: pd.Index) -> Any:
    """A key for ``.loc``, with each year replaced by the period that holds it, on a level of periods."""
    if not isinstance(index, pd.MultiIndex):
        return _holding(key, index)
    keys = key if isinstance(key, tuple) else (key,)
    found = tuple(_holding(each, index.get_level_values(at).unique()) for at, each in enumerate(keys[: index.nlevels]))
    return found if isinstance(key, tuple) else found[0]


def _holding(key: Any, labels: pd.Index) -> Any:
    spans = None if pd.api.types.is_numeric_dtype(labels) else spans_of(labels.tolist())
    if spans is None:
        return key
    if isinstance(key, slice) and all(isinstance(end, numbers.Real | None) for end in (key.start, key.stop)):
        first, last = -np.inf if key.start is None else key.start, np.inf if key.stop is None else key.stop
        return labels[(spans[:, 1] > first) & (spans[:, 0] <= last)].tolist() or key
    if isinstance(key, list | range):
        return list(dict.fromkeys(_holding(each, labels) for each in key))
    if not isinstance(key, numbers.Real):
        return key
    holding = labels[(spans[:, 0] <= float(key)) & (float(key) < spans[:, 1])]
    return holding[0] if len(holding) == 1 else key
