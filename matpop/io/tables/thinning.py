"""Dropping, piece by piece, the rows of a large table that ``where=`` cannot choose.

The reader applies ``where`` afterwards, as to any file, so more rows may be kept and never fewer. Kept too is what the
reader learns from other rows: the top of the file, one row for each label, and the labels that blanks take from above.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, IntArray
from matpop.errors import InputError
from matpop.io.tables.delimited import split_text
from matpop.io.tables.dialects import from_eurostat, is_eurostat, without_entities
from matpop.io.tables.numerals import is_missing, is_number
from matpop.io.tables.sheet import Cells

#: The lines at the top that are kept whole, and among which the header is looked for.
TOP = 1000
# A column with more labels than this holds counts, unless rows are chosen by it.
_MOST_LABELS = 1000
_MOST_FIRST_ROWS = 20_000
_PLACE = re.compile(r"(?i)^(location|country|region|area|geo|species|code)$|name")

#: For each row a code, and the text that each code stands for.
Column = tuple[IntArray, list[str]]


@dataclass(frozen=True)
class Outline:
    """What the top of a long table says about its columns."""

    delimiter: str
    headings: list[str]
    first_row: list[str]
    #: The columns that hold no fractions, and so may be keys.
    keys: list[int]
    is_eurostat: bool

    def columns_named(self, name: object) -> list[int]:
        """The columns that an entry of ``where`` may mean. The reader can need the rows of every sex."""
        meaning = _meaning(str(name))
        named = [
            at
            for at, heading in enumerate(self.headings)
            if _loose(heading) == _loose(name) or meaning == _meaning(heading) == "year"
        ]
        return [] if meaning == "sex" or not set(named) <= set(self.keys) else named

    def has_column(self, name: object) -> bool:
        return _meaning(str(name)) in ("sex", "year") or _loose(name) in map(_loose, self.headings)

    def example(self, later: bytes) -> dict[str, str] | None:
        """An entry for ``where`` that chooses the first row, and not all of these later lines."""
        try:
            columns, _ = self.split(later, self.keys)
        except csv.Error:
            return None
        varying = [
            at
            for at, (_, texts) in columns.items()
            if self.first_row[at] and set(texts) - {self.first_row[at], ""}
            if self.headings[at] and _meaning(self.headings[at]) in (None, "year")
        ]

        def rank(at: int) -> tuple[bool, ...]:
            heading = self.headings[at]
            is_age = "age" in heading.lower()
            return is_age, not _PLACE.search(heading), is_number(self.first_row[at]), _meaning(heading) is None

        return next(({self.headings[at]: self.first_row[at]} for at in sorted(varying, key=rank)), None)

    def plain(self, lines: bytes) -> str:
        text = without_entities(lines.decode(errors="replace"))
        return text.replace(",", "\t") if self.is_eurostat else text

    def cells(self, line: str) -> list[str]:
        if self.delimiter == " ":
            return line.split()
        return [cell.strip() for cell in next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])]

    def split(self, lines: bytes, as_spelled: Collection[int]) -> tuple[dict[int, Column], IntArray]:
        """The keys in these lines, and the row that each line belongs to.

        Outside ``as_spelled``, a column of whole numbers is parsed as numbers, which is much faster than as text.
        """
        count = line_count(lines)
        if self.delimiter == " ":
            rows = [line.split() for line in self.plain(lines).split("\n")[:-1]]
            return self._columns([row if len(row) == len(self.headings) else [] for row in rows]), np.arange(count)
        is_plain = lines.isascii() and b"&" not in lines and not self.is_eurostat
        frame = self._parsed(lines if is_plain else self.plain(lines).encode(), as_spelled)
        if frame is not None and len(frame) == count:
            return {at: _factorized(frame[at].to_numpy()) for at in self.keys}, np.arange(count)
        reader = csv.reader(io.StringIO(self.plain(lines)), delimiter=self.delimiter, skipinitialspace=True)
        rows, ends = map(list, zip(*((row, reader.line_num) for row in reader), strict=True))
        return self._columns(rows), np.repeat(np.arange(len(rows)), np.diff([0, *ends]))

    def _parsed(self, lines: bytes, as_spelled: Collection[int]) -> pd.DataFrame | None:
        try:
            return pd.read_csv(
                io.BytesIO(lines),
                sep=self.delimiter,
                names=range(len(self.headings)),
                usecols=self.keys,
                index_col=False,
                dtype={at: object for at in self.keys if at in as_spelled or not self.first_row[at].isdecimal()},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None

    def _columns(self, rows: list[list[str]]) -> dict[int, Column]:
        cells = {at: np.array([row[at] if at < len(row) else "" for row in rows], dtype=object) for at in self.keys}
        return {at: _factorized(each) for at, each in cells.items()}


def _factorized(cells: Cells) -> Column:
    codes, texts = pd.factorize(cells)
    labels = [str(text).strip() for text in texts.tolist()]
    return (codes, labels) if codes.min() >= 0 else (codes + 1, ["", *labels])


def outline_of(top: bytes, name: str) -> Outline | None:
    """None unless the lines are one table under one header."""
    text = "\n".join(top.decode(errors="replace").lstrip("\ufeff").split("\n", TOP)[:TOP])
    if text.count('"') % 2:
        text += '"'
    try:
        sheet = split_text(from_eurostat(text) if is_eurostat(text) else text, name, None)
    except InputError:
        return None
    rows = [sheet.texts(row) for row in range(len(sheet.cells))]
    filled = [sum(map(bool, row)) for row in rows]
    usual = int(np.median(filled))
    header = next((at for at, row in enumerate(rows) if filled[at] >= usual and _is_header(row)), None)
    body = [] if header is None else [row for row in rows[header + 1 :] if any(row) and row != rows[header]]
    if header is None or not body or any(map(_is_header, body[1:])):
        return None
    headings = rows[header][: max(at for at, text in enumerate(rows[header]) if text) + 1]
    is_shifted = any(body[0][len(headings) :])
    if is_shifted or len(set(filter(None, headings))) < filled[header]:
        return None
    keys = [at for at in range(len(headings)) if not any(_is_fraction(row[at]) for row in body[:50])]
    return Outline(sheet.delimiter or ",", headings, body[0], keys, is_eurostat(text)) if keys else None


def _is_header(cells: list[str]) -> bool:
    """Words, or words and then the years or ages that head columns."""
    if any(map(_is_fraction, reversed(cells))):
        return False
    words = [cell for cell in cells if not is_number(cell) and not is_missing(cell)]
    if len(words) < 2:
        return False
    return not any(map(is_number, cells)) or any(_meaning(word) in ("age", "year") for word in words if word.isalpha())


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not re.fullmatch(r"-?\d+([.,]0)?", cell)


def _meaning(heading: str) -> str | None:
    # The reader of schedules imports this package.
    from matpop.io.schedules.headings import read_heading

    return read_heading(heading).meaning


def _loose(label: object) -> str:
    """The same for any two labels that the reader takes for the same."""
    text = unicodedata.normalize("NFKC", str(label)).strip().casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"[.,]0+$", "", text)).lstrip("0")


@dataclass
class _Condition:
    """One entry of ``where``."""

    columns: list[int]
    wanted: set[str]
    #: By column: whether the last label so far was wanted, which a blank below it then is too.
    above: dict[int, bool] = field(default_factory=dict)
    verdicts: dict[str, bool] = field(default_factory=dict)

    def _may_match(self, label: str) -> bool:
        if label not in self.verdicts:
            period = re.fullmatch(r"(\d{4})\D+(\d{4})", label)
            years = range(int(period[1]), int(period[2]) + 1) if period else ()
            is_wanted = not self.wanted.isdisjoint([_loose(label), *map(str, years)])
            self.verdicts[label] = is_wanted or "\ufffd" in label
        return self.verdicts[label]

    def rows(self, columns: dict[int, Column], sources: dict[int, IntArray]) -> BoolArray:
        found = []
        for at in self.columns:
            codes, texts = columns[at]
            own = np.array([self._may_match(text) for text in texts])[codes]
            taken = np.where(sources[at] < 0, self.above.get(at, True), own[sources[at]])
            self.above[at] = bool(taken[-1])
            found.append(own | taken)
        return np.any(found, axis=0)


class Thinner:
    """Chooses among the lines of one file, which it must be given in order."""

    def __init__(self, outline: Outline, where: Mapping[str, object]) -> None:
        self._outline = outline
        self._conditions = [
            _Condition(columns, set(map(_loose, _values(wanted))))
            for name, wanted in where.items()
            if (columns := outline.columns_named(name))
        ]
        self._seen: dict[tuple[int, int], set[str]] = {}
        self._lines = self._first_rows = 0
        self.is_active = bool(self._conditions)

    def kept(self, lines: bytes) -> BoolArray:
        """For each of these whole lines, whether to keep it."""
        if not self.is_active:
            return np.ones(line_count(lines), dtype=bool)
        choosing = {at for condition in self._conditions for at in condition.columns}
        columns, row_of_line = self._outline.split(lines, choosing)
        sources = {at: _label_sources(column) for at, column in columns.items()}
        count = int(row_of_line[-1]) + 1
        chosen, kept = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        for at, column in columns.items():
            if at in choosing or len(self._seen.get((0, at), ())) + len(column[1]) <= 2 * _MOST_LABELS:
                kept[self._new_labels((0, at), column, chosen)] = True
        another_table = self._next_header(lines, np.flatnonzero(kept[row_of_line]))
        for stage, condition in enumerate(self._conditions):
            # A message lists the labels that the entries before this one leave.
            for at in condition.columns:
                kept[self._new_labels((stage, at), columns[at], chosen)] = True
            chosen &= condition.rows(columns, sources)
        kept |= chosen
        kept[self._of_first_member(columns, choosing)] = True
        kept[row_of_line[: max(TOP - self._lines, 0)]] = True
        if self._outline.delimiter == " ":
            kept |= next(iter(sources.values())) != np.arange(count)  # The columns of these lines are unknown.
        if another_table is not None:
            kept[row_of_line[max(another_table - TOP, 0)] :] = True
            self.is_active = False
        self._lines += len(row_of_line)
        return _with_sources(kept, list(sources.values()))[row_of_line]

    def _of_first_member(self, columns: dict[int, Column], choosing: set[int]) -> IntArray:
        """The reader tells what columns hold from the first member, whose rows may be spread among the others."""
        first = self._outline.first_row
        same = [np.array([text == first[at] for text in columns[at][1]])[columns[at][0]] for at in choosing]
        rows = np.flatnonzero(np.all(same, axis=0))[: _MOST_FIRST_ROWS - self._first_rows]
        self._first_rows += len(rows)
        return rows

    def _new_labels(self, among: tuple[int, int], column: Column, chosen: BoolArray) -> list[int]:
        """The first chosen row of each label that has not been seen."""
        (codes, texts), seen = column, self._seen.setdefault(among, set())
        if seen.issuperset(texts):
            return []
        rows = np.flatnonzero(chosen)[::-1]
        firsts = np.full(len(texts), -1)
        firsts[codes[rows]] = rows
        new = {text: row for text, row in zip(texts, firsts.tolist(), strict=True) if row >= 0 and text not in seen}
        seen.update(new)
        return list(new.values())

    def _next_header(self, lines: bytes, candidates: IntArray) -> int | None:
        """The line where a table with other columns begins. Its headings are among the labels that are new."""
        candidates = candidates[candidates + self._lines >= TOP]
        for at, line in zip(candidates.tolist(), lines_at(lines, candidates), strict=True):
            cells = self._outline.cells(self._outline.plain(line).rstrip("\n"))
            if cells != self._outline.headings and _is_header(cells):
                return at
        return None


def line_count(lines: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(lines, dtype=np.uint8) == ord("\n")))


def lines_at(lines: bytes, positions: IntArray) -> list[bytes]:
    if not len(positions):
        return []
    starts = np.append(0, np.flatnonzero(np.frombuffer(lines, dtype=np.uint8) == ord("\n")) + 1)
    return [lines[start:stop] for start, stop in zip(starts[positions], starts[positions + 1], strict=True)]


def _values(wanted: object) -> Collection[object]:
    return wanted if isinstance(wanted, Collection) and not isinstance(wanted, str) else [wanted]


def _label_sources(column: Column) -> IntArray:
    """For each row, the nearest at or above it that is not blank; or -1."""
    codes, texts = column
    if all(texts):
        return np.arange(len(codes))
    is_filled = np.array([bool(text) for text in texts])[codes]
    return np.maximum.accumulate(np.where(is_filled, np.arange(len(codes)), -1))


def _with_sources(kept: BoolArray, sources: list[IntArray]) -> BoolArray:
    """Add the rows whose labels are taken by kept rows, or may be taken in the next piece."""
    kept[-1] = True
    while True:
        needed = np.concatenate([each[kept] for each in sources])
        needed = needed[needed >= 0]
        if kept[needed].all():
            return kept
        kept[needed] = True
