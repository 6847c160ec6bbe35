"""Whether a square of numbers is a matrix, and which of its rows and columns are only totals."""

import re

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.members import listing
from matpop.io.matrices.found import SAME_NAMES, NotAMatrix
from matpop.io.schedules.headings import compact, read_heading

_TOTAL = re.compile(
    r"((grand|row|col|column)[ ._]?)?(total[es]?|totaal|tot|sum[as]?|summe|somm[ae]|gesamt|[σ∑])\W*", re.I
)
_DEAD = re.compile(r"dead|deaths?|died|mortality", re.I)
_DIRECTION = re.compile(r"\b(from|to|next|this|year|t ?\+ ?1|t)\b|^x(?=\d)", re.I)
# Printed totals are sums of entries that were rounded afterwards.
_ROUNDING = 0.02


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def is_dead(label: str) -> bool:
    return bool(_DEAD.fullmatch(label))


def totals_among(values: FloatArray, down: list[str] | None, across: list[str] | None) -> tuple[BoolArray, BoolArray]:
    """The rows and the columns that are totals: by their labels, or by their sums where that leaves a square."""
    rows, columns = (
        np.array([is_total(name) for name in names or [""] * count], dtype=bool)
        for names, count in zip((down, across), values.shape, strict=True)
    )
    is_sum_row = not rows.any() and _ends_in_sums(values[:, :-1] if len(values) == values.shape[1] else values)
    is_sum_column = not columns.any() and _ends_in_sums(values[:-1].T if len(values) == values.shape[1] else values.T)
    for drops_row, drops_column in (is_sum_row, is_sum_column), (is_sum_row, False), (False, is_sum_column):
        if (~rows).sum() - drops_row == (~columns).sum() - drops_column:
            rows[-1:] |= drops_row
            columns[-1:] |= drops_column
            break
    return rows, columns


def _ends_in_sums(values: FloatArray) -> bool:
    """Whether the last row is the sum of the others, and not merely a copy of single entries."""
    if len(values) < 3 or not ((values[:-1] > 0).sum(axis=0) > 1).any():
        return False
    return bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=_ROUNDING, atol=0))


def evidence_for(values: FloatArray, down: list[str] | None, across: list[str] | None, origin: str) -> str:
    """Why this square is a matrix. Refuses one that is a table."""
    if down and across and _name_the_same(down, across):
        return SAME_NAMES
    if doubt := _doubt(values, down, across):
        raise NotAMatrix(
            f"{origin} holds a square of numbers that is not a projection matrix: {doubt}. A life table is read by "
            "read_schedules. If this is a matrix, give its rows and its columns the same stage names."
        )
    return "it is a square of numbers, with no column of ages or of survivors"


def _name_the_same(down: list[str], across: list[str]) -> bool:
    """Also where they are ``to seed`` and ``from seed``."""
    rows, columns = (
        sorted(compact(_DIRECTION.sub("", name.replace("_", " "))) for name in each) for each in (down, across)
    )
    return rows == columns


def _doubt(values: FloatArray, down: list[str] | None, across: list[str] | None) -> str | None:
    for side, names in ("columns", across), ("rows", down):
        if quantities := _quantities_among(names or []):
            return f"its {side} include {listing(quantities)}"
    if _is_list_of_entries(values):
        return (
            "its first two columns number stages, as in a list of entries, which needs the headings from, to and value"
        )
    if len(values) > 1 and np.isin(values[:, 0], range(1700, 2200)).all():
        return "its first column holds years"
    is_headed = bool(across) and not all(re.fullmatch(r"\W*[VX]?\d+\W*", name) for name in across or [])
    has_rates = any(_is_survivorship(column) or 0 < column.max() <= 1 for column in values.T[1:])
    if _is_ages(values[:, 0]) and (is_headed or has_rates) and not _is_leslie_on_its_side(values):
        return f"its first column counts up as ages do ({listing([f'{age:g}' for age in values[:, 0]], 4)})"
    if not (across and is_headed):
        return None
    for name, column in zip(across, values.T, strict=True):
        if _is_survivorship(column) and not _is_life_cycle(values):
            return f"its column {name!r} falls from {column[0]:g} as survivors do"
    if down and len(values) > 1 and (values > 1).mean() > 0.6:
        return "its rows and its columns name different things, and most of its numbers are above 1"
    return None


def _quantities_among(names: list[str]) -> list[str]:
    """The names of life-table columns. One ordinary word, such as ``dead``, may still be a stage."""
    known = [
        name
        for name in names
        if len(compact(name)) > 1 and read_heading(name).certainty == 2 and not re.search(r"\d", name)
    ]
    is_plain = any(read_heading(name).meaning == "age" or re.fullmatch("n?[a-z]x", compact(name)) for name in known)
    return known if is_plain or len(known) > 1 else []


def _is_leslie_on_its_side(values: FloatArray) -> bool:
    """With births in its first column, which may well count up. It is read with a warning."""
    survival = np.diagonal(values, 1)
    return bool(((survival > 0) & (survival <= 1)).all() and np.count_nonzero(values[:-1, 1:]) == len(survival))


def _is_life_cycle(values: FloatArray) -> bool:
    """Whether each stage leads to the next, and below the first row there are only chances, many of them 0."""
    chances = values[1:]
    return bool((np.diagonal(values, -1) > 0).all() and (chances <= 1).all() and (chances == 0).mean() >= 0.25)


def _is_list_of_entries(values: FloatArray) -> bool:
    ends = values[:, :2]
    return (
        len(values) == 3
        and bool(np.isin(ends, (1, 2, 3)).all())
        and len(np.unique(ends, axis=0)) == 3
        and not _is_ages(values[:, 0])
    )


def _is_ages(column: FloatArray) -> bool:
    return bool(len(column) > 2 and (np.diff(column) > 0).all() and (column == np.round(column)).all())


def _is_survivorship(column: FloatArray) -> bool:
    if (
        (column > 0).sum() < 3
        or (np.diff(column) > 0).any()
        or (np.diff(column) < 0).sum() < 2
        or column[1] == column[2]
    ):
        return False
    return bool(column[0] == 1 or (column[0] in (1e2, 1e3, 1e4, 1e5, 1e6) and column[2] > 1))
