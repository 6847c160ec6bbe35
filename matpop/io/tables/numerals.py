"""Numbers as people type them."""

import re
from collections.abc import Iterable

__all__ = ["cell_text", "value_of"]

#: Spellings of a missing value, in lower case.
MISSING = frozenset(
    ["", *r". .. ... … : ? - -- – — − na n/a n.a. n.a #n/a <na> nan null none nd n.d. missing [x] [z] \n".split()]
)
#: Those that mean "nothing here", and so 0 in a matrix.
BLANK = frozenset(["", "-", "--", "–", "—", "−", "."])

_GROUPED_BY_SPACE = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"(\d{1,15})/([1-9]\d{0,14})")
# By the mark that separates thousands; Indian grouping has pairs of digits before the last three.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}((\{mark}\d{{3}})+|(\{mark}\d\d)+\{mark}\d{{3}})(\{decimal}\d*)?")
    for mark, decimal in (",.", ".,")
}
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_TIDY = str.maketrans(
    _FULL_WIDTH | {"\xa0": " ", "\u2009": " ", "\u202f": " ", "−": "-", "\u200b": None, "\ufeff": None}
)


def cell_text(cell: object) -> str:
    """A cell as trimmed text; a whole number from a workbook has no ``.0``."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell).strip().strip("\u200b\ufeff")


def is_missing(cell: object) -> bool:
    return cell_text(cell).lower() in MISSING


def value_of(text: str, decimal: str) -> float | None:
    """The number that ``text`` spells with this decimal mark, if it spells one."""
    text = text.translate(_TIDY).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    thousands = "," if decimal == "." else "."
    if _GROUPED_BY_SPACE.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    elif _GROUPED[thousands].fullmatch(text):
        text = text.replace(thousands, "")
    if thousands in text:
        return None
    text = text.replace(",", ".")
    if _PLAIN.fullmatch(text):
        return float(text) / 100 if percent else float(text)
    fraction = _FRACTION.fullmatch(text)
    return int(fraction[1]) / int(fraction[2]) if fraction and not percent else None


def is_number(cell: object) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return bool(_PLAIN.fullmatch(cell)) or value_of(cell, ".") is not None or value_of(cell, ",") is not None


def proven_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = value_of(cell, "."), value_of(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
    return None
