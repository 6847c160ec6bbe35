"""The base of every schedule and model: immutable, and either one or a stack."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np
import pandas as pd

from matpop._base.arrays import IntArray, take_rows
from matpop._base.members import Members, listing, match
from matpop.errors import InputError, PositionError, UnknownNameError

_Stack = TypeVar("_Stack", bound="Stack")


class Stack:
    """One schedule or model, or a stack of them with one leading axis."""

    _members: Members
    #: The attributes that have a row for each member; the others are shared by all.
    _ROWS: tuple[str, ...] = ()

    @classmethod
    def _assemble(cls, **state: Any) -> Self:
        """Make an instance from attributes that are already checked."""
        made = cls.__new__(cls)
        made.__dict__.update(state)
        return made

    def _replace(self, **changes: Any) -> Self:
        return self._assemble(**self.__getstate__() | changes)

    def _take(self, rows: IntArray | None, members: Members) -> Self:
        if rows is None:
            return self if members is self._members else self._replace(_members=members)
        taken = {
            name: take_rows(value, rows) if isinstance(value, np.ndarray) else value.take(rows)
            for name in self._ROWS
            if (value := self.__dict__[name]) is not None
        }
        return self._replace(_members=members, **taken)

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; build a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def is_stack(self) -> bool:
        """Whether this has a leading axis of members."""
        return not self._members.single

    @property
    def labels(self) -> Any:
        """A stack's labels, as a pandas Index (positions, if none were given); None for a single one."""
        return self._members.index.copy() if self.is_stack else None

    @property
    def loc(self) -> "_ByLabel[Self]":
        """Choose by label, as in pandas: ``.loc[2000]``, ``.loc[1990:2000]``, ``.loc["SWE", 2000]``."""
        return _ByLabel(self)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        self._require_stack()
        return self._members.count

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: Any) -> Self:
        """Choose by position: an integer gives one member; a slice, list or mask gives a stack."""
        rows, single = positions(key, len(self))
        return self._choose(rows, self._members.take(rows, single))

    def _choose(self, rows: IntArray, members: Members) -> Self:
        if len(rows) == 0:
            raise InputError(f"The selection holds none of the members ({listing(self._members.index)}).")
        return self._take(rows, members)

    def _require_stack(self) -> None:
        if not self.is_stack:
            raise TypeError(f"This is a single {type(self).__name__}, not a stack, so it has no members.")

    def _require_single(self, purpose: str) -> None:
        if self.is_stack:
            label = self._members.index[:1].tolist()[0]
            how = f".loc[{label!r}] or [0]" if self._members.labelled else "[0]"
            raise InputError(
                f"{purpose} takes a single {type(self).__name__}, and this is a stack of {len(self)}. "
                f"Choose a member, such as {how}."
            )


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

    def __getitem__(self, key: Any) -> _Stack:
        members = self._stack._members
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
                found = pd.Series(np.arange(members.count), index=members.index).loc[key]
        except (KeyError, TypeError, IndexError, ValueError, pd.errors.IndexingError):
            raise UnknownNameError(f"{key!r} is not among the labels ({listing(members.index)}).") from None
        if isinstance(found, pd.Series):
            return self._stack._choose(found.to_numpy(), Members(found.index, False, members.labelled))
        return self._stack[int(found)]


def aligned(named: dict[str, Stack]) -> list[Any]:
    """The inputs cut or repeated to the members they share. The keys name them in messages."""
    shared, rows = match({name: stack._members for name, stack in named.items()})
    return [stack._take(chosen, shared) for stack, chosen in zip(named.values(), rows, strict=True)]


_REMEDIES = {
    ("Fertility", "LifeTable"): " The life table comes first; where it may be left out, pass fertility= by name.",
    ("Law", "LifeTable"): " law.life_table(ages) gives one.",
    ("MatrixModel", "LifeTable"): " age_from_stage(model).life_table gives one.",
    ("MatrixModel", "Fertility"): " age_from_stage(model).fertility gives one.",
    ("Collection", "MatrixModel"): " Take one with collection[i], or see summarize.",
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
