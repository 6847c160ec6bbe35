"""Age grids: checking them, comparing them and naming their classes."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.checks import Rows, floats, number
from matpop._base.members import listing
from matpop.errors import InputError, warn

__all__ = [
    "age_index",
    "age_text",
    "at_age",
    "checked_ages",
    "class_names",
    "class_of",
    "has_ages",
    "is_numbering",
    "same_ages",
    "snap",
    "steps_in",
    "sum_into",
    "union",
    "usual_width",
    "with_end",
]

#: The most classes that a step may divide a life into.
MOST_CLASSES = 100_000
# Ages that differ by less than this share of a class are the same age, so that 0.1 * 3 is 0.3.
_SAME = 1e-9


def age_text(age: float) -> str:
    return f"{age:.10g}"


def checked_ages(ages: Any, size: int | None = None, of: str = "") -> FloatArray:
    """A copy of ``ages``, which must rise; 0, 1, 2, ... if None."""
    if ages is None and size is not None:
        return np.arange(float(size))
    result = np.array(floats(ages, "ages"))
    if result.ndim != 1 or len(result) == 0:
        raise InputError(f"ages must be one list of the ages at which classes start; its shape is {result.shape}.")
    if size is not None and len(result) != size:
        raise InputError(
            f"There are {len(result)} ages and {size} values of {of}. Give the age at which each class "
            "starts; a stack has a row for each member and a column for each age."
        )
    Rows.of(result, "ages").non_negative()
    for at in np.flatnonzero(np.diff(result) <= 0)[:1]:
        earlier, later = age_text(result[at]), age_text(result[at + 1])
        fault = "is repeated" if earlier == later else f"comes after age {earlier}"
        raise InputError(f"Age {later} {fault}, at position {at + 1}: ages must be in increasing order.")
    return result


def by_age(values: Any, name: str, ages: Any, labels: Iterable[Hashable] | None = None) -> tuple[Rows, FloatArray]:
    """Values by age, and their ages. A pandas axis named ``age`` supplies ages that are not given."""
    if isinstance(values, pd.DataFrame) and _is_age(values.index):
        values = values.T
    if isinstance(values, pd.Series | pd.DataFrame) and _is_age(axis := values.axes[-1]):
        if ages is not None and not np.array_equal(floats(axis, "ages"), floats(ages, "ages")):
            raise InputError(f"The index of {name} holds other ages than the ages that go with it.")
        ages = axis
    elif isinstance(values, pd.Series | pd.DataFrame) and ages is None and not is_numbering(values.axes[-1]):
        warn(
            f"{name} is labelled {listing(values.axes[-1], 4)}, but its ages are taken to be 0, 1, 2, ... "
            "Pass ages=, or name that axis 'age', to use other ages or to confirm these."
        )
    rows = Rows.of(values, name, labels)
    starts = checked_ages(ages, rows.size, name)
    return rows.at(at_age(starts)), starts


def at_age(ages: FloatArray) -> Callable[[int], str]:
    """Names a column by its age, in messages."""
    return lambda column: f"at age {age_text(ages[column])}"


def has_ages(values: object) -> bool:
    """Whether ``values`` is a pandas object with an axis named ``age``."""
    return isinstance(values, pd.Series | pd.DataFrame) and any(map(_is_age, values.axes))


def _is_age(index: pd.Index) -> bool:
    return bool(re.fullmatch(r"x|ages?([\W_]?(group|class|start|years|days))?", str(index.name).lower()))


def is_numbering(index: pd.Index) -> bool:
    return bool(
        index.astype(str).tolist() == list(map(str, range(len(index)))) or index.equals(pd.RangeIndex(len(index)))
    )


def with_end(ages: FloatArray, end: float | None = None) -> FloatArray:
    """The edges of the classes. By default the last is as wide as the one before it, or 1 if alone."""
    if end is None:
        end = ages[-1] + (ages[-1] - ages[-2] if len(ages) > 1 else 1.0)
    elif number(end, "end") <= ages[-1]:
        raise InputError(f"end is {end:g}, and must be above the last age, {age_text(ages[-1])}.")
    return np.append(ages, end)


def snap(ages: FloatArray, anchors: FloatArray) -> FloatArray:
    """``ages``, with those that are one of ``anchors`` but for rounding made exactly that."""
    above = np.minimum(np.searchsorted(anchors, ages), len(anchors) - 1)
    below = np.maximum(above - 1, 0)
    nearest = anchors[np.where(np.abs(anchors[above] - ages) < np.abs(anchors[below] - ages), above, below)]
    width = np.diff(anchors).min() if len(anchors) > 1 else 1.0
    return np.where(np.abs(nearest - ages) <= _SAME * width, nearest, ages)


def same_ages(left: FloatArray, right: FloatArray) -> bool:
    return len(left) == len(right) and np.array_equal(snap(left, right), right)


def union(first: FloatArray, second: FloatArray) -> FloatArray:
    """The ages of both grids; where they agree but for rounding, those of the first."""
    return np.union1d(first, snap(second, first))


def class_of(ages: FloatArray, starts: FloatArray) -> IntArray:
    """The class that holds each age; -1 before the first."""
    return np.searchsorted(starts, snap(ages, starts), side="right") - 1


def sum_into(values: FloatArray, ages: FloatArray, starts: FloatArray) -> FloatArray:
    """Add up the columns of ``values`` by the class that holds their age, leaving out earlier ages."""
    classes = class_of(ages, starts)
    firsts = np.flatnonzero(np.diff(classes, prepend=-1) > 0)
    result = np.zeros((len(values), len(starts)), order="F")
    if len(firsts):
        result[:, classes[firsts]] = np.add.reduceat(values, firsts, axis=1)
    return result


def usual_width(edges: FloatArray) -> float:
    """The commonest class width; the widest of those that are as common."""
    starts = edges[:-1] if len(edges) > 2 else edges
    widths = np.diff(np.delete(starts, 1) if starts[:3].tolist() == [0, 1, 5] else starts)  # 0 and 1-4 are one class.
    found, counts = np.unique(np.round(widths / widths.max(), 9), return_counts=True)
    commonest = found[counts == counts.max()].max()
    width = float(widths[np.argmin(np.abs(widths / widths.max() - commonest))])
    short = float(f"{width:.9g}")
    return short if abs(short - width) < 1e-11 * width else width


def steps_in(span: float, step: float) -> float:
    """``span / step``, made whole if it is so but for rounding."""
    count = span / step
    if count > MOST_CLASSES:
        raise InputError(f"A step of {step:g} would give more than {MOST_CLASSES:,} classes; choose a longer one.")
    return round(count) if abs(count - round(count)) < 1e-6 else count


def class_names(starts: FloatArray, step: float, *, is_open: bool, exact: bool = False) -> tuple[str, ...]:
    """``0, 1, 2+`` or ``0-4, 5-9, 10+``. With ``exact``, classes are named by their start alone."""
    ranges = not exact and step > 1 and float(step).is_integer()
    names = [f"{age_text(age)}-{age_text(age + step - 1)}" if ranges else age_text(age) for age in starts]
    if is_open:
        names[-1] = f"{age_text(starts[-1])}+"
    return tuple(names)


def age_index(ages: FloatArray, name: str = "age") -> pd.Index:
    """Ages as a pandas Index, of integers where they are whole."""
    return pd.Index(ages.astype(np.int64) if (ages == np.floor(ages)).all() else ages.copy(), name=name)
