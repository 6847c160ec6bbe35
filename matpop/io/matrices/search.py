"""All the matrices in a document, whatever their layout."""

import re
from itertools import pairwise

import numpy as np

from matpop._base.arrays import IntArray
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.io.matrices.blocks import named_blocks, unnamed_blocks
from matpop.io.matrices.found import NotAMatrix, Square
from matpop.io.matrices.layout import data_rows, find_square, kinds_of
from matpop.io.matrices.literal import literal_sheets
from matpop.io.matrices.parts import part_named
from matpop.io.matrices.r_matrices import in_r_data
from matpop.io.matrices.records import in_records
from matpop.io.tables import Document, Sheet

# Worksheets show these beside a matrix, with the same stages.
_DERIVED = re.compile(
    r"sensitivit|elasticit|variance|correlation|standard (error|dev)|\bcounts?\b|fundamental|^(se|sd|sens|elas)$", re.I
)


def squares_in(document: Document) -> list[Square]:
    """One or more. What is left out is named in a warning or a note."""
    if document.r_data is not None and document.cells is None:
        squares, faults = in_r_data(document.r_data, document.name, document.sheet, in_sheet)
    else:
        squares, faults = _in_sheets(document)
    if not squares:
        lacking = "rows of numbers" if document.r_data is None else "square matrix or data frame of matrices"
        raise faults[0] if faults else InputError(f"{document.name} holds no {lacking}.")
    for fault in faults[:1]:
        kind = "sheets" if document.r_data is None else "objects"
        warn(f"{len(faults)} of the {kind} in {document.name} gave no matrix, and are left out whole. {fault}")
    kept = [square for square in squares if not any(_DERIVED.search(value) for _, value in square.label)]
    if 0 < len(kept) < len(squares):
        titles = [square.title for square in squares if not any(square is each for each in kept)]
        return [kept[0].noting(f"These are no projection matrices, and are left out: {listing(titles, 8)}."), *kept[1:]]
    return squares


def _in_sheets(document: Document) -> tuple[list[Square], list[InputError]]:
    literals = [] if document.text is None else literal_sheets(document.text, document.name)
    sheets = [sheet for sheet in literals or document.sheets if sheet.cells.size]
    squares, faults = [], []
    for sheet in sheets:
        try:
            found = in_sheet(sheet)
        except InputError as fault:
            if part_named(sheet.name or ""):
                raise
            faults.append(fault)
            continue
        if len(sheets) > 1:
            found = [
                each.under("matrix" if literals else "sheet", sheet.name or "")._replace(
                    cells=f"{sheet.name}!{each.cells}"
                )
                for each in found
            ]
        squares += found
    larger = [square for square in squares if len(square.values) > 1]
    if len(sheets) > 1 and 0 < len(larger) < len(squares):
        lone = listing([square.cells for square in squares if len(square.values) == 1])
        return [larger[0].noting(f"A lone number is no matrix, and is left out: {lone}."), *larger[1:]], faults
    return squares, faults


def in_sheet(sheet: Sheet) -> list[Square]:
    """The matrices in one sheet; nothing if it has no numbers."""
    if records := in_records(sheet):
        return records
    kinds = kinds_of(sheet)
    if not len(data_rows(sheet, kinds)):
        return []
    if parts := titled_parts(sheet):
        try:
            return [find_square(sheet, kinds, rows).under("part", part) for part, rows in parts.items()]
        except InputError:
            if not named_blocks(sheet, kinds):
                raise
    return _untitled(sheet, kinds)


def _untitled(sheet: Sheet, kinds: IntArray) -> list[Square]:
    named = named_blocks(sheet, kinds)
    if len(named) > 1:
        return named
    try:
        whole = find_square(sheet, kinds, range(len(kinds)))
        if not named or len(whole.values) <= len(named[0].values):
            return [whole]
        found = named  # A vector beside it and another below it make a larger square.
    except InputError as fault:
        found = named or ([] if isinstance(fault, NotAMatrix) else unnamed_blocks(sheet, kinds))
        if not found:
            raise
    places = listing([square.cells for square in found], 8)
    return [found[0].noting(f"Of {sheet.origin}, only the cells {places} are used."), *found[1:]]


def titled_parts(sheet: Sheet) -> dict[str, range]:
    """The rows of each part, if the sheet has two or more under titles of their own."""
    titles = [
        (row, part)
        for row in np.flatnonzero((sheet.cells != "").sum(axis=1) <= 2).tolist()
        if (part := part_named(" ".join(sheet.texts(row))))
    ]
    parts = {part for _, part in titles}
    if not {"U", "F"} <= parts or len(parts) < len(titles):
        return {}
    return {part: range(row + 1, stop) for (row, part), (stop, _) in pairwise([*titles, (len(sheet.cells), "")])}
