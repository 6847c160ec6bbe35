"""The base of every public schedule and model, and the way between one and its record."""

import warnings
from collections.abc import Iterator
from typing import Any, Generic, NoReturn, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import IntArray
from matpop._base.members import Members, listing
from matpop._base.periods import with_periods
from matpop._base.records import Record
from matpop.errors import InputError, PositionError, UnknownNameError

_Record = TypeVar("_Record", bound=Record, covariant=True)
_Held = TypeVar("_Held", bound=Record)
_Stack = TypeVar("_Stack", bound="Stack[Record]")
#: One position, a slice, a list of positions or a mask.
Positions: TypeAlias = int | slice | ArrayLike


class Stack(Generic[_Record]):
    """One schedule or model, or a stack of them with one leading axis."""

    _record: _Record

    def _hold(self, record: Record) -> None:
        self.__dict__["_record"] = record

    def __getstate__(self) -> dict[str, Any]:
        return {"_record": self._record}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; build a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def is_stack(self) -> bool:
        """Whether this has a leading axis of members."""
        return self._record.is_stack

    @property
    def labels(self) -> pd.Index | None:
        """A stack's labels, as a pandas Index (positions, if none were given); None for a single one."""
        return self._record.members.labels

    @property
    def loc(self) -> "_ByLabel[Self]":
        """Choose by label, as in pandas: ``.loc[2000]``, ``.loc[1990:2000]``, ``.loc["SWE", 2000]``.

        A year also finds the period that holds it, such as ``"2020-2025"``.
        """
        return _ByLabel(self)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        self._require_stack()
        return self._record.count

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: Positions) -> Self:
        """Choose by position: an integer gives one member; a slice, list or mask gives a stack."""
        rows, single = positions(key, len(self))
        return self._choose(rows, self._record.members.take(rows, single))

    def _choose(self, rows: IntArray, members: Members) -> Self:
        if len(rows) == 0:
            raise InputError(f"The selection holds none of the members ({listing(self._record.members.index)}).")
        return wrapped(type(self), self._record.take(rows, members))

    def _require_stack(self) -> None:
        if not self.is_stack:
            raise TypeError(f"This is a single {type(self).__name__}, not a stack, so it has no members.")


def record_of(stack: Stack[_Held]) -> _Held:
    """The record behind a public object."""
    return stack._record


def opened(value: object, kind: type[Stack[_Held]], name: str) -> _Held:
    """The record behind an argument, which must be of this kind."""
    require_type(value, kind, name)
    assert isinstance(value, Stack)
    return value._record


def wrapped(kind: type[_Stack], record: Record) -> _Stack:
    """The public object for a record."""
    made = kind.__new__(kind)
    made._hold(record)
    return made


def positions(key: Any, count: int) -> tuple[IntArray, bool]:
    """The rows that an index chooses, and whether it is one integer."""
    try:
        if isinstance(key, bool | tuple) or key is None:
            raise IndexError
        rows = np.arange(count)[np.asarray(key) if isinstance(key, pd.Series) else key]
        if rows.ndim > 1:
            raise IndexError
    except (IndexError, TypeError):
        shown = f"A selection of length {len(key)}" if isinstance(key, np.ndarray | pd.Series) else repr(key)
        raise PositionError(
            f"{shown} does not choose among {count} members. Give positions from 0 to {count - 1}, a slice "
            f"or a mask of length {count}; to choose by label, use .loc[...]."
        ) from None
    return np.atleast_1d(rows), rows.ndim == 0


class _ByLabel(Generic[_Stack]):
    def __init__(self, stack: _Stack) -> None:
        stack._require_stack()
        self._stack = stack

    def __getitem__(self, key: object) -> _Stack:
        members = record_of(self._stack).members
        rows, labels = located(key, members.index)
        if labels is None:
            return self._stack[int(rows[0])]
        return self._stack._choose(rows, Members(labels, False, members.labelled))


def located(key: Any, index: pd.Index) -> tuple[IntArray, pd.Index | None]:
    """The rows that ``.loc[key]`` chooses, with the labels that they keep; None for one member."""
    keys = key if isinstance(key, tuple) else (key,)
    if any(isinstance(each, slice | list | range) for each in keys):
        return _located(with_periods(key, index), key, index)
    try:
        return _located(key, key, index)
    except UnknownNameError:
        return _located(with_periods(key, index), key, index)


def _located(key: Any, written: Any, index: pd.Index) -> tuple[IntArray, pd.Index | None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
            found = pd.Series(np.arange(len(index)), index=index).loc[key]
    except (KeyError, TypeError, IndexError, ValueError, pd.errors.IndexingError):
        raise UnknownNameError(f"{written!r} is not among the labels ({listing(index)}).") from None
    return (found.to_numpy(), found.index) if isinstance(found, pd.Series) else (np.array([found]), None)


_REMEDIES = {
    ("Fertility", "LifeTable"): " The life table comes first; where it may be left out, pass fertility= by name.",
    ("Law", "LifeTable"): " law.life_table(ages) gives one.",
    (
        "MatrixModel",
        "LifeTable",
    ): " measures.compute takes a model, and age_from_stage(model).life_table gives its table.",
    ("MatrixModel", "Fertility"): " age_from_stage(model).fertility gives one.",
    ("Census", "MatrixModel"): " census.model() gives one.",
    ("Collection", "MatrixModel"): " Take one with collection[i].",
}


def require_type(value: object, kind: type, name: str) -> None:
    """Refuse an argument of the wrong type, such as two that were swapped."""
    if not isinstance(value, kind):
        found = "None" if value is None else f"a {type(value).__name__}"
        remedy = next(
            (_REMEDIES[pair] for base in type(value).__mro__ if (pair := (base.__name__, kind.__name__)) in _REMEDIES),
            "",
        )
        raise InputError(f"{name} must be a {kind.__name__}, and it is {found}.{remedy}")
