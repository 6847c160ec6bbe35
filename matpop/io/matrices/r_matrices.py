"""The matrices in an R data file: alone, in lists, in arrays or in data frames."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io import r_objects
from matpop.io.matrices.evidence import evidence_for, totals_among
from matpop.io.matrices.found import Square
from matpop.io.matrices.layout import in_order_of_columns
from matpop.io.r_sheets import sheet_of
from matpop.io.tables import Sheet
from matpop.io.tables.source import decompressed


def in_r_data(
    content: bytes, name: str, chosen: str | int | None, in_sheet: Callable[[Sheet], list[Square]]
) -> tuple[list[Square], list[InputError]]:
    """The matrices, labelled by the names that lead to them; and why each other table is not one."""
    leaves = list(r_objects.leaves(r_objects.saved_objects(decompressed(content, name), name)))
    squares, faults = [], []
    for path, node in _picked(leaves, chosen, name):
        steps = [step for step in path if step != r_objects.UNNAMED]
        place = "$".join(steps) or r_objects.UNNAMED
        try:
            found = _in_array(node, f"{name}, object {place!r}" if steps else name)
            if not found and (sheet := sheet_of(node, path, name)):
                found = in_sheet(sheet)
        except InputError as fault:
            faults.append(fault)
            continue
        keys = tuple(
            (f"name {depth}" if depth > 1 else "name" if depth else "object", step) for depth, step in enumerate(path)
        )
        squares += [square._replace(label=keys + square.label, cells=place) for square in found]
    return squares, faults


def _picked(
    leaves: list[tuple[tuple[str, ...], Any]], chosen: str | int | None, name: str
) -> list[tuple[tuple[str, ...], Any]]:
    """Those that ``sheet=`` names, by any of the names that lead to them or by their position."""
    if chosen is None:
        return leaves
    wanted = f"${chosen}$".casefold()
    picked = [leaf for leaf in leaves if wanted in f"${'$'.join(leaf[0])}$".casefold()]
    if isinstance(chosen, int) or (not picked and chosen.isdecimal()):
        picked = leaves[int(chosen) : int(chosen) + 1]
    if not picked:
        raise InputError(
            f"{name} has no object {chosen!r}; it has {listing(['$'.join(path) for path, _ in leaves], 8)}."
        )
    return picked


def _in_array(node: Any, origin: str) -> list[Square]:
    """A square matrix, or an array of them along its last axis, as is R's custom, or else along its first."""
    values = r_objects.array(node)
    if values is None or values.ndim not in (2, 3) or not values.size:
        return []
    names = r_objects.axis_names(node)
    if values.ndim == 2:
        return [_square(values, names[0], names[1], origin)] if len(values) == values.shape[1] else []
    if values.shape[0] == values.shape[1]:
        values, names = np.moveaxis(values, 2, 0), [names[2], *names[:2]]
    if values.shape[1] != values.shape[2]:
        return []
    titles = names[0] or [str(at + 1) for at in range(len(values))]
    return [
        _square(each, names[1], names[2], origin).under("matrix", title)
        for title, each in zip(titles, values, strict=True)
    ]


def _square(values: FloatArray, down: list[str] | None, across: list[str] | None, origin: str) -> Square:
    total_rows, total_columns = totals_among(values, down, across)
    notes = []
    if total_rows.sum() == total_columns.sum() > 0:
        values, notes = values[np.ix_(~total_rows, ~total_columns)], ["The totals are left out."]
        down = down and list(compress(down, ~total_rows))
        across = across and list(compress(across, ~total_columns))
    why = evidence_for(values, down, across, origin)
    values, stages, reordered = in_order_of_columns(values, down, across, origin)
    return Square(values, stages, notes + reordered, "", why)
