"""A matrix typed as in MATLAB or Python: ``[0 2; .5 .5]`` or ``[[0, 2], [.5, .5]]``; or several, with names."""

import re

import numpy as np

from matpop.errors import InputError
from matpop.io.tables import Sheet
from matpop.io.tables.sheet import rectangle

_LITERAL = re.compile(r"(?:(\w+)\s*(?:=|<-)\s*)?(?:[\w.]+\()?(\[[^a-df-zA-DF-Z=]*\])\)?('|\.T)?\s*;?\s*")
# A percent sign right after a digit belongs to the number.
_COMMENT = re.compile(r"(?m)^\s*[#%].*$|(?<=[;,\]\s])[#%] *[^\W\d].*$")
_CONTINUATION = re.compile(r"(?<=[\s;,\[])\.\.\.[ \t]*\r?\n")


def literal_sheets(text: str, origin: str) -> list[Sheet]:
    """The cells of each matrix in brackets; nothing if the text is something else."""
    if "[" not in text[:2000]:
        return []
    code = _CONTINUATION.sub(" ", _COMMENT.sub("", text)).strip()
    code = re.sub(r"\b(NaN|NA)\b", "?", code)
    statements, end = [], 0
    while end < len(code):
        found = _LITERAL.match(code, end)
        if not found or "[," in found[2]:  # R prints column numbers as [,1].
            return []
        statements.append(found)
        end = found.end()
    if len(statements) > 1 and not all(each[1] for each in statements):
        return []
    return [
        _sheet(each[2][1:-1], bool(each[3]), origin, each[1] if len(statements) > 1 else None) for each in statements
    ]


def _sheet(inside: str, is_transposed: bool, origin: str, name: str | None) -> Sheet:
    origin = f"{origin}, {name}" if name else origin
    pieces = re.split(r"\][\s,;]*\[", inside) if "[" in inside else re.split(r"[;\n]", inside)
    rows = [cells for piece in pieces if (cells := re.findall(r"[^\s,\[\]]+", piece))]
    for at, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"{origin}: a matrix must be square, and row {at + 1} of its {len(rows)} has {len(row)} entries."
            )
    square = rectangle(rows, origin)[0]
    return Sheet(origin, square.T if is_transposed else square, np.arange(1, len(rows) + 1), name, decimal=".")
