"""A matrix typed as in MATLAB or Python: ``[0 2; .5 .5]`` or ``[[0, 2], [.5, .5]]``."""

import re

import numpy as np

from matpop.errors import InputError
from matpop.io.tables import Sheet
from matpop.io.tables.sheet import rectangle

_LITERAL = re.compile(r"(?:\w+\s*(?:=|<-)\s*)?(?:[\w.]+\()?(\[[^a-df-zA-DF-Z]*\])\)?\s*;?")


def literal_sheet(text: str, origin: str) -> Sheet | None:
    """The cells of a matrix in brackets, or None if the text is something else."""
    if "[" not in text[:2000]:
        return None
    found = _LITERAL.fullmatch(re.sub(r"(?m)^\s*[#%].*$", "", text).replace("NaN", "?").replace("NA", "?").strip())
    if not found or "[," in found[1]:  # R prints column numbers as [,1].
        return None
    inside = found[1][1:-1]
    pieces = re.split(r"\][\s,;]*\[", inside) if "[" in inside else re.split(r"[;\n]", inside)
    rows = [cells for piece in pieces if (cells := re.findall(r"[^\s,\[\]]+", piece))]
    for at, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(
                f"{origin}: a matrix must be square, and row {at + 1} of its {len(rows)} has {len(row)} entries."
            )
    return Sheet(origin, rectangle(rows, origin)[0], np.arange(1, len(rows) + 1), decimal=".")
