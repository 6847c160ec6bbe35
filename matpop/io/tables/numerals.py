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

#: Eurostat's flags, such as p for provisional. They follow a value in the order of the alphabet.
FLAGS = r"(?=[a-z@])b?c?d?e?f?i?n?p?r?s?u?z?(?:@C)?"

_FLAGGED = re.compile(rf"(.*[\d:]) +(?:{FLAGS}|\({FLAGS}\)|\[{FLAGS}\])")
_SPACED_DECIMALS = re.compile(r"[-+]?\d+[.,](\d{3} )+\d{1,3}")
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
    _FULL_WIDTH | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ") | {"−": "-", "\u200b": None, "\ufeff": None}
)


class Percent(float):
    """A workbook's number that is shown as a percentage: 0.5, for 50%."""

    def __str__(self) -> str:
        return f"{100 * self:g}%"


class PercentText(str):
    """Text in a workbook's cell that has a percent format, which the spreadsheet does not apply to text."""


class Fault(str):
    """A workbook's cell that should hold a value and does not. Its text can be taken for no age, number or comment."""

    #: What the cell holds, and the remedy.
    complaint: str

    @classmethod
    def of(cls, error: str | None) -> "Fault":
        """An error such as ``#DIV/0!``; or for None, a formula that was never calculated."""
        fault = cls("‹error›" if error else "‹formula›")
        fault.complaint = (
            f"the cell holds the error {error}. Correct it, or write NA if the value is missing."
            if error
            else "the cell holds a formula with no stored value. Open the workbook in a spreadsheet program, have "
            "it recalculated, and save it."
        )
        return fault


def cell_text(cell: object) -> str:
    """A cell as trimmed text; a whole number from a workbook has no ``.0``."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell).strip().strip("\u200b\ufeff")


def is_missing(cell: object) -> bool:
    text = cell_text(cell).lower()
    return text in MISSING or (text.startswith((":", "－", "．")) and bare(text) in MISSING)


def is_percentage(cell: object) -> bool:
    return isinstance(cell, Percent) or (isinstance(cell, str) and ("%" in cell or "％" in cell))


def bare(text: str) -> str:
    """A cell that is known to hold a value, without its flags and the printer's spaces and raised point."""
    text = text.translate(_TIDY).strip()
    if flagged := _FLAGGED.fullmatch(text):
        text = flagged[1]
    text = re.sub(r"(?<=\d)·(?=\d+$)", ".", text)
    return text.replace(" ", "") if _SPACED_DECIMALS.fullmatch(text) else text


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
    if _PLAIN.fullmatch(cell):
        return True
    return not cell[:1].isalpha() and (value_of(cell, ".") is not None or value_of(cell, ",") is not None)


def proven_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = value_of(bare(cell), "."), value_of(bare(cell), ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
    return None
