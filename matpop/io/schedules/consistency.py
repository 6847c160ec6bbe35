"""Checking a life table against the columns of its file that it was not built from."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, any_along, quiet
from matpop.io.schedules.redundancy import radix_of, resolution
from matpop.numerics.recurrences import backward_through, products_before
from matpop.schedules.records import TableRecord

#: The columns that check a table, most telling first.
WITNESSES = ("ex", "Tx", "Lx", "lx", "qx", "px")
# The share by which offices' own methods move a life expectancy, and that which no method explains.
_METHOD, _GROSS = 0.002, 0.15
# How far survivorship may stray, as a share of the radix.
_SURVIVORS = 0.02
# At ages that fewer reach, the digits of lx run out, and offices smooth and patch.
_FEW = 0.02


class Contradiction(NamedTuple):
    """The place where a table and a column of its file part most."""

    column: str
    member: int
    age: int
    #: What the table has there, in the column's own terms.
    value: float
    #: The members that are contradicted.
    members: BoolArray
    #: The largest gap, as a share.
    size: float
    #: Whether most ages of some member are far off, as after a wrong scale or a wrong column.
    is_gross: bool


@quiet
def contradiction(table: TableRecord, columns: dict[str, FloatArray], witnesses: Iterable[str]) -> Contradiction | None:
    """The first of ``witnesses`` that the table is further from than rounding and an unknown ax explain."""
    for name in witnesses:
        if name in columns and (found := _against(table, name, columns)):
            return found
    return None


def _against(table: TableRecord, name: str, columns: dict[str, FloatArray]) -> Contradiction | None:
    stated = columns[name]
    if name in ("lx", "qx", "px"):
        return _against_survivors(table, name, stated)
    if name == "ex":
        own, size = table.ex, stated
    else:
        radix = radix_of(columns, name, table.qx, table.widths)[0][:, None]
        own = radix * table.lx * (table.ex if name == "Tx" else table.lived())
        size = stated[:, :1] if name == "Tx" else radix * table.widths
    gap = np.abs(own - stated)
    # The last row of Lx is of one class in a table that is cut off, and of all later life in one that is not.
    if name == "Lx":
        gap[:, -1] = np.nan
    if name == "ex":
        gap[table.lx < _FEW * table.lx[:, min(1, len(table.ages) - 1), None]] = np.nan
    # Most tables pass before the allowances, which are costly, are worked out.
    if not (gap > _METHOD * size).any():
        return None

    slack = _ax_slack(table)
    if name == "Lx":
        allowed = radix * table.lx * slack + 2 * _METHOD * size
    else:
        allowed = backward_through(slack, table.px)
        allowed = _METHOD * size + (allowed if name == "ex" else radix * allowed[:, :1])
    wrong = gap > allowed + resolution(stated)
    if not wrong.any():
        return None
    # Some textbooks count whole classes, lived or begun, which moves ex by half a class.
    by_custom = table.widths * (1 if name == "ex" else radix * table.lx * (table.qx if name == "Lx" else 1))
    far = wrong & (gap > _GROSS * np.maximum(own, stated)) & (gap > 0.6 * by_custom)
    is_gross = bool((far.sum(axis=1) > 0.5 * np.isfinite(gap).sum(axis=1)).any())
    return _located(name, own, np.where(wrong, gap, 0), size, is_gross)


def _ax_slack(table: TableRecord) -> FloatArray:
    """How far another usual ax would move the time lived in each class."""
    widths = table.widths
    off = np.maximum(0.5 - table.ax / widths, 0) + np.where(widths > 5, 0.2, 0.025)
    off[:, 0] = np.maximum(off[:, 0], 0.45)
    slack = off * widths * table.qx
    slack[:, -1] = np.minimum(slack[:, -1], 0.02 * table.ex[:, -1])
    return slack


def _against_survivors(table: TableRecord, name: str, stated: FloatArray) -> Contradiction | None:
    alive: FloatArray
    own: FloatArray
    if name == "lx":
        alive, own = stated / stated[:, :1], table.lx * stated[:, :1]
    else:
        alive = products_before(stated if name == "px" else 1 - stated)
        own = table.px if name == "px" else table.qx
    gap = np.abs(alive - table.lx)
    if not (gap > _SURVIVORS).any():
        return None
    if name == "lx":
        wrong = gap > _SURVIVORS + resolution(stated) / stated[:, :1]
        return _located(name, own, np.where(wrong, gap, 0), np.ones(1), False) if wrong.any() else None
    # Rounding in the chances adds up from age to age.
    wrong = (gap > _SURVIVORS + table.lx * resolution(stated).cumsum(axis=1) / 2).any(axis=1, keepdims=True)
    step = np.nan_to_num(table.lx * np.abs(own - stated)) * wrong
    step[:, -1] = 0
    return _located(name, own, step, np.ones(1), False) if step.any() else None


def _located(name: str, own: FloatArray, gap: FloatArray, size: FloatArray, is_gross: bool) -> Contradiction:
    member, age = (int(each) for each in np.unravel_index(gap.argmax(), gap.shape))
    largest = float(np.nanmax(gap / size))
    return Contradiction(name, member, age, float(own[member, age]), any_along(gap > 0), largest, is_gross)
