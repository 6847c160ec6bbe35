"""Age classes as people label them."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_NUMBER = r"(\d{1,9}(?:[.,]\d*)?(?:e[-+]?\d{1,2})?|[.,]\d+)"
_FILLER = re.compile(r"\b(aged?|old|of age)\b|(?<![a-z])(years?|yrs?|y|days?)(?![a-z])|^['=]|\"")
_SINGLE = re.compile(rf"\+?{_NUMBER}")
_RANGE = re.compile(rf"\[?{_NUMBER} ?(?:-|--|to|_|\.\.) ?{_NUMBER}\)?|\[{_NUMBER} ?[,;] ?{_NUMBER}[)\[]")
_OPEN = re.compile(
    rf"{_NUMBER} ?(?:\+|plus|(?:and|or|&) ?(?:over|older|above|more|up))"
    rf"|(?:>=?|≥|ge|over) ?{_NUMBER}|\[{_NUMBER}, ?inf[)\]]"
)
_UNDER = re.compile(rf"(?:<|under|less than|below|lt) ?{_NUMBER}")
_UP_TO = re.compile(rf"{_NUMBER} ?(?:-|(?:and|or|&) ?(?:under|younger|less))|(?:<=|≤) ?{_NUMBER}")
_MONTH = "jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}.*|\d+\W+({_MONTH})\w*\.?(\W+\d+)?|({_MONTH})\w*\W+\d+|\d+/\d+", re.I
)
_SUMMARY = re.compile(
    r"((grand )?totals?|tot|all( ages)?|sums?|σ|∑|mean|unk|unknown|not (stated|known)|tfr|[gn]rr|r0)\b.*|[σ∑]", re.I
)


class AgeLabel(NamedTuple):
    """An age class."""

    start: float
    #: The second number of a range: its last age, or the first age after it.
    upper: float | None = None
    is_open: bool = False
    #: For ``<15``: the class ends at ``upper``, and where it starts depends on the quantity.
    is_under: bool = False


@lru_cache(maxsize=4096)
def read_age(text: str) -> AgeLabel | None:
    """Understand ``5``, ``1 - 4``, ``80 +``, ``<1``, ``85 and over``, ``12-`` and the like."""
    if len(text) > 40:
        return None
    text = re.sub("[–—−‐‑]", "-", unicodedata.normalize("NFKC", text).casefold())
    text = " ".join(_FILLER.sub(" ", text).strip("_ ").split())
    for pattern in _SINGLE, _RANGE, _OPEN, _UNDER, _UP_TO:
        if found := pattern.fullmatch(text):
            first, *others = (float(part.replace(",", ".")) for part in found.groups() if part)
            if pattern is _UNDER:
                return AgeLabel(0.0, first, is_under=True)
            if others and others[0] < first:
                return None
            return AgeLabel(first, others[0] if others else None, pattern is _OPEN)
    return None


def is_date(text: str) -> bool:
    """Whether a label looks like what a spreadsheet makes of ``5-9``."""
    return bool(_DATE.fullmatch(text))


def is_summary(text: str) -> bool:
    """Whether a label marks a row such as ``Total``, which is no age class."""
    return bool(_SUMMARY.fullmatch(text))
