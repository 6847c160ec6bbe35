"""Checking the matrices and stage names that users give."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import Rows, floats, together
from matpop._base.members import Members, listing
from matpop.errors import InputError, warn

__all__ = ["SURVIVAL_SLACK", "numbered", "row_order", "stage_names"]

# Published survival rates are rounded, but a column that passes 1 by more than this is not floating point's doing.
SURVIVAL_SLACK = 1e-9


def stage_names(stages: Iterable[object] | None, size: int) -> tuple[str, ...]:
    """The names as text, in the user's order; the positions if there are none."""
    if isinstance(stages, str | set | frozenset) or not isinstance(stages, Iterable | None):
        raise InputError(f"stages is {stages!r}; give a list, with one name for each stage, in order.")
    names = tuple(map(str, range(size) if stages is None else stages))
    if len(names) != size:
        raise InputError(f"There are {len(names)} stage names for {size} stages.")
    for name, times in Counter(names).most_common(1):
        if times > 1:
            raise InputError(f"The stage name {name!r} is repeated; each stage needs its own.")
    return names


def numbered(names: list[str]) -> list[str]:
    """The names, with ``(2)``, ``(3)``, ... after those that are repeated."""
    seen: Counter[str] = Counter()
    given, result = set(names), dict[str, None]()
    for name in names:
        unique = name
        while unique in result or (unique != name and unique in given):
            seen[name] += 1
            unique = f"{name} ({seen[name] + 1})"
        result[unique] = None
    return list(result)


def checked_matrices(
    named: dict[str, Any], stages: Iterable[object] | None, labels: Iterable[Hashable] | None
) -> tuple[list[FloatArray], tuple[str, ...], Members]:
    """Copies of square, non-negative matrices of one size as ``(k, n, n)``, with their stages and members."""
    matrices = [each for values in named.values() for each in (values if _has_frames(values) else [values])]
    headings = next((each.columns for each in matrices if _is_labelled(each)), None)
    arrays = {name: _square(in_order(values, name, headings), name) for name, values in named.items()}
    sizes = {name: array.shape[-1] for name, array in arrays.items()}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise InputError(f"The parts must have the same number of stages, and {found}.")
    size = next(iter(sizes.values()))
    names = stage_names(headings if stages is None else stages, size)

    def place(entry: int) -> str:
        row, column = divmod(entry, size)
        return f"at row {row}, column {column} (from stage {names[column]!r} to {names[row]!r})"

    flat = [
        Rows(name, np.array(array, order="C").reshape(-1, size * size), _members(array), place)
        for name, array in arrays.items()
    ]
    flat = together(*flat, labels=labels)
    return [each.non_negative().values.reshape(-1, size, size) for each in flat], names, flat[0].members


def _members(array: FloatArray) -> Members:
    return Members.of(1 if array.ndim == 2 else len(array), array.ndim == 2)


def _has_frames(values: object) -> bool:
    return isinstance(values, list | tuple) and any(map(_is_labelled, values))


def _is_labelled(values: object) -> bool:
    return isinstance(values, pd.DataFrame) and not isinstance(values.columns, pd.RangeIndex)


def in_order(values: Any, name: str, headings: Any) -> Any:
    """A labelled matrix with its rows and columns in the order of ``headings``."""
    if _has_frames(values):
        return [in_order(each, name, headings) for each in values]
    if not _is_labelled(values) or values.shape != (len(headings),) * 2 or not headings.is_unique:
        return values
    if set(values.columns) != set(headings):
        raise InputError(f"The columns of {name} name other stages than those of the first matrix.")
    order = row_order(list(map(str, values.index)), list(map(str, values.columns)), name)
    return values.iloc[order].set_axis(values.columns).loc[headings, headings]


def row_order(rows: list[str], columns: list[str], name: str) -> list[int]:
    """For each column, its row: by name, also where a prefix such as X or from_ stands before all; else by position."""
    for down, across in (rows, columns), (_without_prefix(rows), _without_prefix(columns)):
        if sorted(down) == sorted(across) and len(set(down)) == len(down) and (down is rows or not _is_numbering(rows)):
            return [down.index(column) for column in across]
    require_one_name_each(rows, columns, name)
    return list(range(len(rows)))


def _without_prefix(names: list[str]) -> list[str]:
    """Without what all start with, up to a separator or a digit."""
    columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    shared = "".join(letters[0] for letters in columns).rstrip("0123456789")
    are_numbered = all(each[len(shared) :].isdigit() for each in names)
    prefix = re.match(r".*" if are_numbered else r".*[\W_]", shared)
    return [each[prefix.end() if prefix else 0 :].casefold() for each in names]


def _is_numbering(names: list[str]) -> bool:
    return any(names == [str(first + at) for at in range(len(names))] for first in (0, 1))


def require_one_name_each(rows: list[str], columns: list[str], name: str) -> None:
    """Rows that are not the columns' names are taken by position, so none may bear the name of another column."""
    if set(rows) == set(columns) or _is_numbering(rows):
        return
    places = {column.strip().casefold(): at for at, column in enumerate(columns)}
    for at, row in enumerate(rows):
        if places.get(row.strip().casefold(), at) != at:
            raise InputError(
                f"The rows of {name} are {listing(rows)}, and its columns {listing(columns)}, so {row!r} would stand "
                "for two stages. Give both the same names, and leave out any row for the dead."
            )


def _square(values: Any, name: str) -> FloatArray:
    array = floats(values.toarray() if hasattr(values, "toarray") else values, name)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2] or array.size == 0:
        raise InputError(f"{name} must be a square matrix, or a stack of them; its shape is {array.shape}.")
    return array


def warn_of_excess_survival(survival: FloatArray, stages: tuple[str, ...], members: Members) -> None:
    """Say so if a column of U sums to more than 1. λ is still defined, so this is not an error."""
    totals = survival.sum(axis=1)
    excess = totals > 1 + SURVIVAL_SLACK
    if excess.any():
        row, column = np.argwhere(excess)[0]
        warn(
            f"Survival is above 1{members.among(excess.any(axis=1))}: the column of U for stage "
            f"{stages[column]!r} sums to {totals[row, column]:.10g}. Check that U holds no reproduction, "
            "and that U[i, j] leads from j to i."
        )
