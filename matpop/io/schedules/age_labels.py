"""Age classes as people label them."""

import html
import re
import unicodedata
from collections import Counter
from functools import lru_cache
from itertools import pairwise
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
    text = re.sub("[–—−‐‑]", "-", unicodedata.normalize("NFKC", html.unescape(text)).casefold())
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


@lru_cache(maxsize=4096)
def worded_age(text: str) -> tuple[AgeLabel, str] | None:
    """The digits in a label such as ``80 ou mais`` or ``de 5 a 9 años``, and the words around them."""
    if label := read_age(text):
        return label, re.sub(r"[\W\d_]+", "", text.casefold())
    plain = unicodedata.normalize("NFKC", html.unescape(text)).casefold()
    if len(plain) > 40 or is_date(text) or is_summary(text) or re.match(r"[-−#]", plain):
        return None
    numbers = [float(digits) for digits in re.findall(r"\d+", plain)]
    words = re.sub(r"[\W\d_]+", "", plain)
    is_range = len(numbers) == 2 and numbers[0] < numbers[1] and not re.search(r"\d[.,]\d", plain)
    if not (len(numbers) == 1 or is_range) or numbers[-1] >= 1000 or not (words or "~" in plain):
        return None
    return AgeLabel(numbers[0], numbers[1] if is_range else None, is_open="+" in plain), words


def respelled(texts: list[str]) -> dict[str, str]:
    """Plain spellings for the labels in a column that are ages in other words.

    The order says what the words mean: a last label with words of its own is open, and a first one that repeats the
    next age is the class below it. In between, a label must be worded as the others are, or it could be in months.
    """
    found = {text: each for text in texts if (each := worded_age(text))}
    if all(map(read_age, found)) or len(found) < 3:
        return {}
    wordings = Counter(words for _, words in found.values())
    usual = wordings.most_common(1)[0][0]
    starts = Counter(label.start for label, _ in found.values())
    first, last = next(iter(found)), max(starts)
    spellings = {}
    for text, (label, words) in found.items():
        if read_age(text):
            continue
        start, is_single = f"{label.start:g}", label.upper is None
        if not is_single and (words == usual or usual == "" or label.start in (min(starts), last)):
            spellings[text] = f"{start}-{label.upper:g}"
        elif is_single and label.start == last and (words != usual or label.is_open):
            spellings[text] = f"{start}+"
        elif is_single and text == first and starts[label.start] > 1 and label.start > 0 and words != usual:
            spellings[text] = f"<{start}"
        elif is_single and (words == usual or (usual and label.start <= 1) or _is_inflection(words, usual, wordings)):
            spellings[text] = start
    return spellings


def _is_inflection(words: str, usual: str, wordings: Counter[str]) -> bool:
    """Some languages have several forms of "years", each for many numbers."""
    return bool(usual) and (words[:3] == usual[:3] or (wordings[words] > 5 and wordings[usual] > 40))


def from_midpoints(middles: list[float]) -> list[float] | None:
    """The starts of classes with these rising midpoints, which may be rounded down; None if no classes have them."""
    if len(middles) < 3:
        return None
    steps = Counter(round(later - earlier, 9) for earlier, later in pairwise(middles))
    width = steps.most_common(1)[0][0]
    starts = [middle // width * width for middle in middles]
    if middles[:2] in ([0.5, 3], [0.5, 2.5], [0, 2], [0, 3]) and width == 5:  # Infants have a class of their own.
        starts[1] = 1.0
    offsets = {round(middle - start, 9) for middle, start in zip(middles[2:-1], starts[2:-1], strict=True)}
    is_central = offsets <= {width / 2} or (width > 2 and offsets <= {(width - 1) / 2})
    return starts if is_central and middles[1] != starts[1] and len(set(starts)) == len(starts) else None


def is_date(text: str) -> bool:
    """Whether a label looks like what a spreadsheet makes of ``5-9``."""
    return bool(_DATE.fullmatch(text))


def is_summary(text: str) -> bool:
    """Whether a label marks a row such as ``Total``, which is no age class."""
    return bool(_SUMMARY.fullmatch(text))
