"""Which axis of a user's Series or DataFrame holds ages, and which holds calendar years."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from matpop._base.periods import spans_of
from matpop.schedules.grid import has_ages, is_numbering

_AGE_CLASS = re.compile(r"(\d{1,3}(?:\.\d+)?)\s*(?:\+|(?:[-\N{EN DASH}]|to)\s*\d{1,3})?")
_OLDEST = 130
# Numbers with no name are years if they are this close to the projection's.
_NEAR = 500


def with_age_column_as_index(given: Any) -> Any:
    """Of a DataFrame that has such a column; anything else is left as it is."""
    if not isinstance(given, pd.DataFrame):
        return given
    columns = [column for column in given if _names_age(column)]
    if len(columns) != 1:
        return given
    has_keys = any(name is not None for name in given.index.names)
    return given.set_index(columns[0], append=has_keys)


def with_ages_last(given: Any, start: float) -> Any:
    """With the ages, if an axis has them, as the last axis: named ``age``, in numbers and in order."""
    if isinstance(given, pd.Series) and given.index.nlevels > 1:
        levels = [name for name in given.index.names if _names_age(name)]
        given = given.unstack(levels[0], fill_value=0) if levels else given
    if not isinstance(given, pd.Series | pd.DataFrame):
        return given
    turns = [given, given.T]
    if has_ages(given):
        turns = [each for each in turns if _names_age(each.axes[-1].name)]
    elif given.ndim == 2 and not is_time(given.columns, start):
        turns = [given]
    for turned in turns:
        if (ages := _ages_in(turned.axes[-1], start)) is not None:
            axis: Any = turned.ndim - 1
            return turned.set_axis(ages, axis=axis).sort_index(axis=axis)
    return given


def is_unlabelled(axis: pd.Index) -> bool:
    """Whether it only counts from 0, as pandas does by itself."""
    return axis.nlevels == 1 and axis.name is None and is_numbering(axis)


def is_time(labels: pd.Index, start: float) -> bool:
    """Whether these are years or periods of a projection from ``start``."""
    if _names_age(labels.name) or is_unlabelled(labels) or _ages_in(labels, start) is not None:
        return False
    spans = spans_of(labels.tolist())
    return spans is not None and bool(abs(spans[:, 0] - start).max() < _NEAR)


def _names_age(name: Hashable) -> bool:
    return has_ages(pd.Series(index=pd.Index([], name=name), dtype=float))


def _ages_in(labels: pd.Index, start: float) -> pd.Index | None:
    """Where the classes start, from labels such as 5, ``5-9`` and ``85+``."""
    classes = [_AGE_CLASS.fullmatch(str(label).strip()) for label in labels]
    if not classes or not all(classes):
        return None
    ages = pd.Index([float(each[1]) for each in classes if each], name="age")
    if labels.name is not None:
        return ages if _names_age(labels.name) else None
    cannot_be_years = ages.max() < _OLDEST < start or (ages.min() == 0 and start != 0)
    return ages if cannot_be_years and not is_numbering(labels) else None
