"""The data frames and matrices in an R data file, as sheets of cells."""

from typing import Any

import numpy as np

from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io import r_objects
from matpop.io.tables.sheet import Sheet, rectangle
from matpop.io.tables.source import decompressed


def sheets_in(content: bytes, name: str) -> list[Sheet]:
    """A sheet for each data frame and matrix, named as R would reach it: ``tables$female``."""
    unpacked = decompressed(content, name)
    if r_objects.may_be_database(unpacked):
        raise InputError(f"{name} is an R data file of matrices, such as COMPADRE or COMADRE; use read_compadre.")
    objects = r_objects.saved_objects(unpacked, name)
    sheets = [sheet for path, node in r_objects.leaves(objects) if (sheet := sheet_of(node, path, name))]
    if not sheets:
        raise InputError(f"{name} is an R data file with no data frame or matrix; it holds {listing(list(objects))}.")
    return sheets


def sheet_of(node: Any, path: tuple[str, ...], name: str) -> Sheet | None:
    """One object as it would be saved in CSV; None if it is no table. The headings are row 0."""
    columns = _frame_columns(node) if r_objects.is_frame(node) else _matrix_columns(node)
    if not columns:
        return None
    title = "$".join(step for step in path if step != r_objects.UNNAMED)
    origin = f"{name}, object {title!r}" if title else name
    rows = zip(*([heading, *map(_cell, values)] for heading, values in columns), strict=True)
    cells = rectangle(rows, origin)[0]
    return Sheet(origin, cells, np.arange(len(cells)), title or None)


def _frame_columns(node: Any) -> list[tuple[str, list[Any]]]:
    """Those that are plain vectors, after the row names unless these only number the rows."""
    named = zip(r_objects.attribute(node, "names") or [], r_objects.elements(node) or [], strict=False)
    columns = [
        (heading or "", values)
        for heading, column in named
        if len(r_objects.attribute(column, "dim") or []) < 2 and (values := r_objects.vector(column))
    ]
    labels = r_objects.attribute(node, "row.names") or []
    if columns and any(isinstance(label, str) and not label.isdecimal() for label in labels):
        columns.insert(0, ("", labels))
    return columns if len({len(values) for _, values in columns}) == 1 else []


def _matrix_columns(node: Any) -> list[tuple[str, list[Any]]]:
    values = r_objects.array(node)
    if values is None or values.ndim != 2 or not values.size:
        return []
    labels, headings = r_objects.axis_names(node)
    columns = list(zip(headings or [""] * values.shape[1], values.T.tolist(), strict=True))
    return [("", labels), *columns] if labels else columns


def _cell(value: Any) -> str | float:
    if value is None or value != value:
        return "NA"
    return str(value) if isinstance(value, str | bool) else float(value)
