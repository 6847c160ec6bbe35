"""The leading axis of a stack: how many members there are, and what they are called."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matpop._base.arrays import IntArray, read_only
from matpop.errors import InputError

#: A dict's keys. No narrower type admits every dict, since ``Mapping`` is invariant in its keys.
Label: TypeAlias = Any


def label_text(label: Hashable) -> str:
    """A label as a message shows it."""
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def listing(items: Sequence[Any] | pd.Index, most: int = 5) -> str:
    """``a, b, c``, or ``a, b, ..., z`` where there are more than ``most``."""
    if len(items) <= most:
        return ", ".join(map(label_text, items))
    return ", ".join([*map(label_text, items[: most - 2]), "...", label_text(items[-1])])


@dataclass(frozen=True, eq=False)
class Members:
    """The members of a schedule or model. A single one counts as one member."""

    #: One label a member. Positions stand in where the user gave none.
    index: pd.Index
    single: bool
    #: Whether the labels are the user's, and so mean something when two stacks are matched.
    labelled: bool

    @classmethod
    def of(cls, count: int, single: bool, labels: Iterable[Hashable] | None = None) -> "Members":
        """Check the labels that a user gave for ``count`` rows."""
        if labels is None:
            return ONE if single else cls(pd.RangeIndex(count), False, False)
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
            raise InputError(f"labels is {labels!r}; give a list, with one label for each member of the stack.")
        index = labels if isinstance(labels, pd.Index) else _index(labels)
        if len(index) != count:
            raise InputError(
                f"There are {len(index)} labels for {count} member{'s' * (count != 1)}. A stack has one "
                "row for each label; transpose the values if they have a column for each."
            )
        if not index.is_unique:
            repeated = label_text(index[index.duplicated()][0])
            raise InputError(f"The label {repeated} is repeated; each member of a stack needs its own.")
        return cls(index, False, True)

    @property
    def count(self) -> int:
        return len(self.index)

    @property
    def labels(self) -> pd.Index | None:
        """The labels as users get them: None for a single member."""
        return None if self.single else self.index.copy()

    def take(self, rows: IntArray, single: bool = False) -> "Members":
        return Members(self.index[rows], single, self.labelled)

    def out(self, array: NDArray[Any]) -> Any:
        """Hand a ``(k, ...)`` array to the user: read-only, and without the axis for a single member."""
        if not self.single:
            return read_only(array)
        return array[0].item() if array.ndim == 1 else read_only(array[0])

    def where(self, row: int) -> str:
        """`` in 1950``, `` in member 3``, or nothing for a single member with no label."""
        if self.labelled:
            return f" in {label_text(self.index[row])}"
        return "" if self.single else f" in member {self.index[row]}"

    def among(self, mask: NDArray[np.bool_]) -> str:
        """Like :meth:`where`, for all members in ``mask``."""
        rows = np.flatnonzero(mask)
        if len(rows) == 1:
            return self.where(int(rows[0]))
        return f" in {len(rows)} of {self.count} members ({listing(self.index[rows])})"

    def describe(self) -> str:
        """The start of a repr."""
        if self.single:
            return f"{label_text(self.index[0])}, " if self.labelled else ""
        return f"stack of {self.count}" + (f" ({listing(self.index, 3)}), " if self.labelled else ", ")

    def frame(self, inner: pd.Index, columns: dict[str, NDArray[Any]]) -> pd.DataFrame:
        """A long table of ``(k, n)`` columns, with a row for each member and each entry of ``inner``."""
        shape = (self.count, len(inner))
        data = {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
        return pd.DataFrame(data, index=inner if self.single else self.crossed(inner))

    def crossed(self, inner: pd.Index) -> pd.MultiIndex:
        """An index with every entry of ``inner`` under every member."""
        return _side_by_side(self.index.repeat(len(inner)), inner[np.tile(np.arange(len(inner)), self.count)])

    def over(self, inners: Sequence[pd.Index]) -> pd.MultiIndex:
        """An index with the entries of each member's own index under that member."""
        inner = inners[0].append(list(inners[1:])) if inners else pd.Index([])
        return _side_by_side(self.index.repeat([len(each) for each in inners]), inner)


def _side_by_side(*indexes: pd.Index) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([index.get_level_values(at) for index in indexes for at in range(index.nlevels)])


ONE = Members(pd.RangeIndex(1), True, False)


def _index(labels: Iterable[Hashable]) -> pd.Index:
    try:
        index = pd.Index(labels if isinstance(labels, pd.Series | np.ndarray) else list(labels))
        hash(tuple(index))
    except (TypeError, ValueError) as error:
        raise InputError("Each label must be a number, a string, or a tuple of them.") from error
    return index


def match(named: dict[str, Members]) -> tuple[Members, list[IntArray | None]]:
    """The members that several inputs share, and the rows of each that give them (None: all, as they are).

    Labelled stacks are matched on their labels, in the order of the first; a stack without labels is
    matched by position; a single member is repeated.
    """
    stacks = {name: members for name, members in named.items() if not members.single}
    if not stacks:
        labelled = [members for members in named.values() if members.labelled]
        same = labelled and all(members.index.equals(labelled[0].index) for members in labelled)
        return (labelled[0] if same else ONE), [None] * len(named)

    first = next((name for name, members in stacks.items() if members.labelled), next(iter(stacks)))
    shared = stacks[first]
    indexes = {name: _comparable(name, stacks, first) for name in stacks if stacks[name].labelled}
    for name, index in indexes.items():
        if not index.equals(shared.index):
            kept = np.flatnonzero(index.get_indexer(shared.index) >= 0)
            if len(kept) == 0:
                raise InputError(
                    f"The {first} ({listing(shared.index)}) and the {name} ({listing(index)}) have no "
                    "label in common. Choose a member of each with .loc, or give them the same labels."
                )
            shared = shared.take(kept)

    rows: list[IntArray | None] = []
    for name, members in named.items():
        if members.single:
            rows.append(np.zeros(shared.count, dtype=np.intp))
        elif members.labelled:
            rows.append(None if indexes[name].equals(shared.index) else indexes[name].get_indexer(shared.index))
        elif members.count == shared.count:
            rows.append(None)
        else:
            raise InputError(
                f"The {name} has {members.count} members and the {first} has {shared.count}. Stacks "
                "without labels are matched by position, so they need the same length."
            )
    return shared, rows


def _comparable(name: str, stacks: dict[str, Members], first: str) -> pd.Index:
    """The labels of one stack, with their levels in the order of the first stack's."""
    index, model = stacks[name].index, stacks[first].index
    if index.nlevels != model.nlevels:
        levels = [" and ".join(str(level or "a label") for level in each.names) for each in (model, index)]
        raise InputError(
            f"The {first} is labelled by {levels[0]} but the {name} by {levels[1]}. "
            "Choose one value of the extra key, with .loc or with where= when reading."
        )
    if isinstance(index, pd.MultiIndex) and None not in index.names and set(index.names) == set(model.names):
        index = index.reorder_levels(model.names)
    if not (index.is_unique and model.is_unique) and not index.equals(model):
        raise InputError(f"The {first} and the {name} cannot be matched, because a label is repeated.")
    return index
