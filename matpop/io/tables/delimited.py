"""Splitting text into cells, by whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice, pairwise, starmap

import numpy as np

from matpop._base.arrays import IntArray
from matpop.errors import InputError
from matpop.io.tables.dialects import without_entities
from matpop.io.tables.numerals import is_number
from matpop.io.tables.sheet import Cells, Sheet, filled_out, rectangle

_SAMPLE = 60
_FEW = 50
# A comment, or the title that R prints over each slice of an array.
_NO_DATA = re.compile(r"\s*#|, , [^,]+$")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)
# Two numbers left in one cell show that the wrong separator was tried.
_TWO_NUMBERS = re.compile(r"[\d+]\"?(\s+|\s*[,;|]\s*)\"?-?[.,]?\d")
_QUOTED = r'"((?:[^"]|"")*)"(?=\s|$)'
_AGE_PHRASE = (
    r"\d+ (?:-|–|to) \d+|\d+ \+|(?:[<≥>]=?|under|less than) \d+|\d+ (?:and|or|&) (?:over|older|above|more|up|under)"
)
_WORD = re.compile(rf"{_QUOTED}|((?:{_AGE_PHRASE})(?=\s|$)|[^ \t]+)", re.I)
_PADDED_CELL = re.compile(rf"{_QUOTED}|([^ \t]+(?: [^ \t]+)*)")

_Splitter = Callable[[str], list[str]]


def split_text(text: str, origin: str, decimal: str | None, delimiter: str | None = None) -> Sheet:
    """The cells of CSV, TSV or space-padded text."""
    text = text if delimiter else without_entities(text)
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    lines = text.removesuffix("\n").split("\n")
    numeric = (line[:20_000] for line in lines if re.search(r"\d", line) and not _NO_DATA.match(line))
    sample = list(islice(numeric, _SAMPLE))
    is_known = delimiter is not None
    delimiter = delimiter or (declared[1] if declared else _among_words(lines))
    delimiter = delimiter or _delimiter([_plain_spaces(line) for line in sample])
    ragged: set[int] = set()
    numbers = np.arange(1, len(lines) + 1)
    if delimiter == " ":
        if "\xa0" in text:
            lines, sample = ([_plain_spaces(line) for line in each] for each in (lines, sample))
        cells, lengths = _split_padded(text, lines, sample, ragged, origin)
    elif '"' not in text:
        cells, lengths = rectangle((line.split(delimiter) for line in lines), origin)
    else:
        rows, starts = _split_quoted(text, delimiter, origin, is_known)
        numbers = np.array(starts)
        cells, lengths = rectangle(rows, origin)
    return Sheet(origin, cells, numbers, None, delimiter, decimal, frozenset(ragged), lengths)


def _plain_spaces(line: str) -> str:
    """Text that is copied from a web page is padded with no-break spaces; those within a number stay."""
    return re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}(?!\d))", " ", line) if "\xa0" in line else line


def _words(line: str) -> list[str]:
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def _padded_cells(line: str) -> list[str]:
    return [bare or quoted.replace('""', '"') for quoted, bare in _PADDED_CELL.findall(line)]


def _is_data(cells: list[str]) -> bool:
    if len(cells) < 2:
        return False
    numeric = list(map(is_number, cells[:50]))
    leftover = (cell for cell, is_one in zip(cells, numeric, strict=False) if not is_one)
    return any(numeric) and not any(map(_is_two_numbers, leftover))


def _is_two_numbers(cell: str) -> bool:
    is_name = re.match(r"\s*[^\W\d]", cell) and not re.search(r"[\t;|]", cell)
    return bool(_TWO_NUMBERS.search(cell)) and not is_name and not re.fullmatch(r"\s*\[[^\[]*\)\s*", cell)


def _among_words(lines: list[str]) -> str | None:
    """The separator of a table with hardly a number in it, such as of stages and fates: most lines have it as often."""
    top = [line for line in lines[: 4 * _SAMPLE] if line.strip() and not _NO_DATA.match(line)]
    words = [re.sub(r'"[^"]*"', "", line) for line in top if not re.search(r"\d", line)]
    if len(words) < max(2, 0.75 * len(top)):
        return None
    for delimiter in "\t;|,":
        count, sharing = Counter(line.count(delimiter) for line in words).most_common(1)[0]
        if count > 0 and sharing >= 0.75 * len(words):
            return delimiter
    return None


def _delimiter(sample: list[str]) -> str:
    """The first separator that makes rows of numbers out of a fair share of the lines."""
    scores = {
        delimiter: sum(
            delimiter in line
            and _is_data(next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True)))
            for line in sample
        )
        for delimiter in "\t;|,"
    }
    scores[" "] = sum(_is_data(_words(line)) for line in sample)
    best = max(scores.values())
    if best == 0:
        return next((each for each in "\t;|," if any(each in line for line in sample)), " ")
    # Titles and notes split into words and numbers too, so white space has to win by a wide margin.
    return next(each for each, score in scores.items() if score > best / 2 or (score > 1 and score > best / 4))


def _split_quoted(text: str, delimiter: str, origin: str, is_trusted: bool) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            # An unclosed quote swallows the lines after it, and their data would vanish with them.
            if reader.line_num > starts[-1] and not is_trusted and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(
            f"{origin}, line {starts[-1]}: a quotation mark is never closed, or a cell is too long."
        ) from None
    return rows, starts[:-1]


def _holds_rows(cell: str, delimiter: str) -> bool:
    return any(_is_data(line.split(delimiter)) for line in cell.split("\n")[1:])


def _split_padded(
    text: str, lines: list[str], sample: list[str], ragged: set[int], origin: str
) -> tuple[Cells, IntArray]:
    """Rows of cells, where single spaces may lie within a cell and an empty cell is only padding.

    The rows that do not fit the columns are added to ``ragged``.
    """
    all_words = list(map(_words, sample))
    words, padded = (list(filter(_is_data, rows)) for rows in (all_words, map(_padded_cells, sample)))
    is_padded = len(padded) > 0.6 * len(words)
    widths = Counter(map(len, padded if is_padded else words))
    # In padded text, blank cells make rows short and nothing makes them long.
    width = max(widths, default=0) if is_padded else max(widths, key=lambda size: (widths[size], size), default=0)
    splitters: list[_Splitter] = [_padded_cells, _words] if is_padded else [_words, _padded_cells]
    plain = text.isascii() and '"' not in text and list(map(str.split, sample)) == all_words
    plain = plain and (not is_padded or sum(len(line.split()) == width for line in sample) >= len(padded))
    spans = _column_spans(sample, width) if is_padded else None

    def fitted(at: int, row: list[str]) -> list[str]:
        if len(row) == width or not row:
            return row
        options = [split(lines[at]) for split in splitters]
        placed = _placed(lines[at], spans) if spans else None
        fitting = next((cells for cells in options if len(cells) == width), None)
        best = (placed if placed and _is_data(options[0]) else fitting or placed) or options[0]
        if len(best) != width:
            ragged.add(at)
        return best

    if plain and (counts := _word_counts(text)) is not None and (counts != width).sum() < _FEW:
        # A title and regular rows, as the HMD writes: one split of the whole text is much the fastest.
        flat, ends = text.split(), np.cumsum(counts)
        for at in np.flatnonzero(counts != width)[::-1].tolist():
            row = fitted(at, lines[at].split())
            flat[ends[at] - counts[at] : ends[at]], counts[at] = row, len(row)
        return filled_out(flat, counts, origin)
    return rectangle(starmap(fitted, enumerate(map(str.split if plain else splitters[0], lines))), origin)


def _word_counts(text: str) -> IntArray | None:
    """How many words each line of ASCII text has; None if it holds control characters."""
    codes = np.frombuffer(f"\n{text}".removesuffix("\n").encode() + b"\n", dtype=np.uint8)
    controls = np.flatnonzero(codes < ord(" "))
    line_ends = controls[codes[controls] != ord("\t")]
    if (codes[line_ends] != ord("\n")).any():
        return None
    in_word = codes > ord(" ")
    return np.add.reduceat(in_word[1:] > in_word[:-1], line_ends[:-1], dtype=np.int32).astype(np.intp)


def _column_spans(sample: list[str], width: int) -> list[tuple[int, int]] | None:
    """Where each column lies in the full lines, if they line up."""
    full = [
        [cell.span() for cell in _PADDED_CELL.finditer(line.expandtabs())]
        for line in sample
        if _is_data(_padded_cells(line))
    ]
    columns = zip(*(spans for spans in full if len(spans) == width), strict=True)
    spans = [(min(start for start, _ in column), max(stop for _, stop in column)) for column in columns]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else None


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """A short line's cells, each in the one column that it lies under."""
    cells = [""] * len(spans)
    for cell in _PADDED_CELL.finditer(line.expandtabs()):
        under = [at for at, (start, stop) in enumerate(spans) if cell.start() < stop and start < cell.end()]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = cell[2] or cell[1]
    return cells
