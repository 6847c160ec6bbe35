"""COMPADRE and COMADRE as Rcompadre flattens them: a row for each model, with its matrices as text, by rows."""

import math
import re
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray
from matpop.errors import InputError
from matpop.io.tables import Document, Sheet
from matpop.io.tables.delimited import split_text
from matpop.io.tables.numerals import cell_text, is_missing, value_of
from matpop.models.inputs import numbered

MATRICES = ("matA", "matU", "matF", "matC")
_NAMES, _TYPES = "MatrixClassAuthor", "MatrixClassOrganized"
# The header is among this many rows, and characters, at the top.
_TOP, _HEAD = 10, 20_000


def flat_table(document: Document) -> tuple[Sheet, int] | None:
    """The sheet that is such a table, and the row of its header."""
    if document.r_data is not None or (document.text is not None and not re.search("mat[AU]", document.text[:_HEAD])):
        return None
    for sheet in _sheets(document):
        for row in range(min(len(sheet.cells) - 1, _TOP)):
            columns = [at for at, text in enumerate(sheet.texts(row)) if text in MATRICES]
            if any(cell_text(cell).startswith("[") for cell in sheet.cells[row + 1 : row + _TOP, columns].flat):
                return sheet, row
    return None


def _sheets(document: Document) -> list[Sheet]:
    """Text is split as its header is, since the spaces inside the matrices would outnumber the separators."""
    beside = re.search(r'mat[AU]"?([,;\t|])|([,;\t|])"?mat[AU]', (document.text or "")[:_HEAD])
    if beside is None or document.cells is not None:
        return document.sheets
    return [split_text(document.text or "", document.name, document.decimal, beside[1] or beside[2])]


def extracted(sheet: Sheet, header: int) -> tuple[dict[str, Any], FloatArray]:
    """The facts and the entries, in the form that they take from an R file."""
    places = {text: at for at, text in enumerate(sheet.texts(header)) if text}
    rows = [row for row in range(header + 1, len(sheet.cells)) if sum(map(bool, sheet.texts(row))) > (len(places) > 1)]
    blocks = [_entries(sheet, row, places) for row in rows]
    names, types = (
        [
            _listed(sheet.cells[row, places[key]] if key in places else "", block.shape[1])
            for row, block in zip(rows, blocks, strict=True)
        ]
        for key in (_NAMES, _TYPES)
    )
    facts = {
        "columns": {
            title: _typed([cell_text(cell) for cell in sheet.cells[rows, at]], sheet)
            for title, at in places.items()
            if title not in (*MATRICES, _NAMES, _TYPES)
        },
        "stages": [numbered([name or str(at) for at, name in enumerate(each)]) for each in names],
        "types": types,
        "version": "",
        "year": None,
    }
    return facts, np.concatenate([np.zeros(0), *(block.ravel() for block in blocks)])


def _entries(sheet: Sheet, row: int, places: dict[str, int]) -> FloatArray:
    """A, U, F and C, with NaN for any that is not given."""
    found = {key: _matrix(sheet, row, places[key], key) for key in MATRICES if key in places}
    size = max(map(len, found.values()))
    parts = {key[-1]: each for key, each in found.items() if len(each) == size or not np.isnan(each).all()}
    if any(len(each) != size for each in parts.values()):
        raise InputError(f"{sheet.place(row, places[next(iter(found))])}: A and its parts have different sizes.")
    return all_four(parts)


def all_four(parts: dict[str, FloatArray]) -> FloatArray:
    """A, U, F and C as a database holds them, with NaN for those that neither are given nor follow."""
    shape = next(iter(parts.values())).shape
    if {"U", "F"} <= set(parts):
        parts = {"C": np.zeros(shape)} | parts
        parts = {"A": parts["U"] + parts["F"] + parts["C"]} | parts
    return np.array([parts.get(part, np.full(shape, np.nan)) for part in "AUFC"])


def _matrix(sheet: Sheet, row: int, column: int, heading: str) -> FloatArray:
    text = cell_text(sheet.cells[row, column])
    words = re.findall(r"[^\s;\[\]]+", text) or ["NA"]
    values = [
        np.nan if is_missing(word) or word.lstrip("-") == "Inf" else value_of(word.rstrip(","), ".") for word in words
    ]
    size, place = math.isqrt(len(words)), sheet.place(row, column, heading)
    if None in values:
        raise InputError(f"{place}: {words[values.index(None)][:60]!r} is not a number. Correct it, or write NA.")
    if size**2 != len(words) or text.startswith("[") != text.endswith("]"):
        raise InputError(f"{place}: {len(words)} entries do not make a whole square matrix; the cell may be cut short.")
    return np.array(values, dtype=float).reshape(size, size)


def _listed(cell: object, size: int) -> list[str]:
    """``[seed||plant]``, or ``seed | plant`` from early versions."""
    text = cell_text(cell)
    names = text[1:-1].split("||") if text.startswith("[") and text.endswith("]") else text.split(" | ")
    return ["" if name == "NA" else name for name in names] if len(names) == size else [""] * size


def _typed(texts: list[str], sheet: Sheet) -> list[Any]:
    """A column as numbers if all of it is, with None for NA."""
    given = {text for text in texts if text not in ("", "NA")}
    for mark in [sheet.decimal] if sheet.decimal else ".," if sheet.delimiter != ";" else ",.":
        numbers = {text: value for text in given if (value := value_of(text, mark)) is not None and "/" not in text}
        if len(numbers) == len(given):
            is_whole = all(value.is_integer() for value in numbers.values())
            return [(int(numbers[text]) if is_whole else numbers[text]) if text in given else None for text in texts]
    return [text if text in given else None for text in texts]
