"""Turning what users pass into checked numbers, with errors that say where the fault is."""

import difflib
import math
import numbers
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, take_rows
from matpop._base.members import Members, listing, match
from matpop.errors import BadValueError, InputError

#: How far a probability may pass 1, or a sum of them miss it, through rounding in floating point.
ROUNDING = 1e-12

_OPPOSITES = [
    each.split("/")
    for each in (
        "mortality/fertility mortality/survival mortality/natality death/birth dead/alive male/female men/women "
        "upper/lower min/max pre/post before/after start/stop first/last small/large young/old early/late up/down "
        "growth/shrinkage amplification/attenuation onset/end immigra/emigra north/south east/west wet/dry low/high"
    ).split()
]
_NEGATIONS = ("non", "non-", "non_", "un", "im", "in", "ir", "sub", "post", "pre")


def floats(values: Any, name: str) -> FloatArray:
    """``values`` as floats, not yet copied. None, ``pd.NA`` and masked entries become NaN."""
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError as error:
        raise InputError(f"The rows of {name} must be numbers, all of one length.") from error
    if values is None or array.dtype.kind not in "fiubOU":
        raise InputError(f"{name} must hold real numbers, not {'None' if values is None else array.dtype}.")
    if array.dtype.kind in "OU":
        converted = np.empty(array.shape)
        for place, value in np.ndenumerate(array.astype(object)):
            try:
                converted[place] = np.nan if value is None or value is pd.NA else float(value)
            except (TypeError, ValueError, OverflowError):
                at = f" at position {', '.join(map(str, place))}" if place else ""
                raise InputError(f"{name} must hold numbers, and has {value!r}{at}.") from None
        return converted
    return array.astype(np.float64, copy=False)


def number(value: Any, name: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """One finite number from ``low`` to ``high``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be one finite number, and it is {value!r}.")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {bounds}, and it is {float(value):g}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    """One finite number above 0."""
    if (result := number(value, name)) <= 0:
        raise InputError(f"{name} must be above 0, and it is {result:g}.")
    return result


def confidence(level: Any, name: str = "level") -> float:
    """The level of an interval, or another share that is neither 0 nor 1."""
    if not 0 < number(level, name) < 1:
        raise InputError(f"{name} is {level:g}; give a share between 0 and 1{', such as 0.95' * (name == 'level')}.")
    return float(level)


def whole(value: Any, name: str, *, low: int = 0) -> int:
    """One whole number, at least ``low``."""
    if not number(value, name, low=low).is_integer():
        raise InputError(f"{name} must be a whole number, and it is {value!r}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    """True or False, and nothing that merely counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, and it is {value!r}.")
    return bool(value)


def suggestion(word: object, known: Collection[str]) -> str:
    """`` Did you mean 'x'?`` where one of ``known`` is close to ``word``."""
    by_lower, typed = {str(name).lower(): name for name in known}, str(word).lower()
    close = [name for name in difflib.get_close_matches(typed, by_lower, n=3) if not _means_opposite(typed, name)]
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""


def _means_opposite(typed: str, name: str) -> bool:
    """Whether what was typed is more like an opposite of the name than like the name."""
    pairs = [pair for one, other in _OPPOSITES for pair in ((one, other), (other, one))]
    opposites = [name.replace(one, other) for one, other in pairs if one in name]
    opposites += [each for prefix in _NEGATIONS for each in (prefix + name, name.removeprefix(prefix))]
    likeness = [difflib.SequenceMatcher(None, typed, each).ratio() for each in (name, *opposites)]
    return max(likeness[1:]) > likeness[0]


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        known = listing([repr(option) for option in options], 20)
        raise InputError(f"{name} must be one of {known}, and it is {value!r}.{suggestion(value, options)}")
    return value


@dataclass(frozen=True)
class Rows:
    """A named ``(k, n)`` input, able to say where a bad value is."""

    name: str
    values: FloatArray
    members: Members
    #: Names a column: ``at age 5``.
    place: Callable[[int], str] = "at position {}".format
    #: What a pandas input calls its columns.
    headings: pd.Index | None = None

    @classmethod
    def of(cls, values: Any, name: str, labels: Iterable[Hashable] | None = None) -> "Rows":
        """Copy one list of numbers, or a table with a row for each member."""
        array = floats(values, name)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                f"{name} must be a list of numbers, or a table with a row for each member of a stack; "
                f"its shape is {array.shape}."
            )
        if labels is None and isinstance(values, pd.DataFrame) and not _is_default(values.index):
            labels = values.index
        rows = np.array(np.atleast_2d(array), order="F")
        headings = values.axes[-1] if isinstance(values, pd.Series | pd.DataFrame) else None
        return cls(name, rows, Members.of(len(rows), array.ndim == 1, labels), headings=headings)

    @property
    def size(self) -> int:
        return self.values.shape[1]

    def at(self, place: Callable[[int], str]) -> "Rows":
        return Rows(self.name, self.values, self.members, place, self.headings)

    def refuse(self, bad: BoolArray, reason: str) -> None:
        """Raise an error that names the first value in ``bad``, if there is one."""
        if bad.any():
            row, column = map(int, np.argwhere(bad)[0])
            value = self.values[row, column]
            shown = "missing (NaN)" if np.isnan(value) else f"{value:.12g}"
            error = BadValueError(f"{self.name} is {shown} {self.place(column)}{self.members.where(row)}: {reason}.")
            error.cell = self.name, row, column
            raise error

    def non_negative(self, *, gaps: bool = False) -> "Rows":
        """Require finite values of 0 or more; with ``gaps``, NaN passes."""
        if self.values.size and not (self.values.min() >= 0 and self.values.max() < np.inf):
            if not gaps:
                self.refuse(np.isnan(self.values), "give a number there")
            self.refuse(self.values < 0, "it cannot be negative")
            self.refuse(np.isinf(self.values), "it must be finite")
        return self

    def probabilities(self, *, gaps: bool = False) -> "Rows":
        """Require values from 0 to 1."""
        self.non_negative(gaps=gaps).refuse(
            self.values > 1 + ROUNDING,
            "a probability cannot be above 1; divide first if it is given per 100 or per 1,000",
        )
        np.minimum(self.values, 1.0, out=self.values)
        return self

    def sized(self, size: int, other: str) -> "Rows":
        """Require ``size`` values a member, as ``other`` has."""
        if self.size != size:
            raise InputError(f"{self.name} has {self.size} values, and needs {size} to match {other}.")
        return self


def together(*inputs: Rows, labels: Iterable[Hashable] | None = None) -> list[Rows]:
    """The inputs cut or repeated to the members they share, which then take ``labels`` if given."""
    headed = [(each.name, each.headings) for each in inputs if each.headings is not None]
    for (first, one), (second, other) in pairwise(headed):
        if set(one) == set(other) and not one.equals(other):
            raise InputError(f"{second} has the same labels as {first} in another order; put them in the same order.")
    shared, chosen = match({each.name: each.members for each in inputs})
    if labels is not None:
        shared = Members.of(shared.count, shared.single, labels)
    return [
        Rows(each.name, each.values if rows is None else take_rows(each.values, rows), shared, each.place)
        for each, rows in zip(inputs, chosen, strict=True)
    ]


def _is_default(index: pd.Index) -> bool:
    return index.name is None and index.equals(pd.RangeIndex(len(index)))
