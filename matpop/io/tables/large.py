"""Reading a text that is too large to hold whole."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import chain

import numpy as np

from matpop._base.arrays import IntArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.tables import limits
from matpop.io.tables.source import declared_encoding, decoding
from matpop.io.tables.thinning import TOP, Outline, Thinner, line_count, lines_at, outline_of


def chosen_lines(
    pieces: Iterator[bytes], name: str, encoding: str | None, where: Mapping[str, object] | None
) -> tuple[bytes, IntArray, str | None]:
    """The lines that ``where`` may choose, their numbers in the file, and their encoding if it is known.

    ``where`` is None if rows cannot be chosen, and empty if the user has chosen none.
    """
    start = next(pieces)
    encoding = declared_encoding(start, encoding)
    pieces = _within_limit(chain([start], pieces), name)
    parts = _whole_lines(_as_utf8(pieces, encoding, name) if encoding else pieces, name)
    top = b""
    while top.count(b"\n") < TOP and len(top) < limits.LARGE_BYTES and (more := next(parts, None)):
        top += more
    outline = cache(lambda: None if where is None else outline_of(top, name))
    thinner = Thinner(table, where) if where and (table := outline()) else None
    kept: list[bytes] = []
    numbers: list[IntArray] = []
    size = rows = line = 0
    for part in chain([top], parts):
        count = line_count(part)
        try:
            positions = np.flatnonzero(thinner.kept(part)) if thinner else np.arange(count)
        except csv.Error:
            raise InputError(
                f"{name}, after line {line}: a quotation mark is never closed, or a cell is too long."
            ) from None
        kept.append(part if len(positions) == count else b"".join(lines_at(part, positions)))
        numbers.append(positions + line + 1)
        size, rows, line = size + len(kept[-1]), rows + len(positions), line + count
        # A cell takes at least a byte, so a smaller text needs no outline.
        table = outline() if size > min(limits.MOST_CELLS, limits.MOST_BYTES) else None
        if size > limits.MOST_BYTES or (table and rows * len(table.headings) > limits.MOST_CELLS):
            raise _too_large(name, table, where or {}, part, size)
    return b"".join(kept), np.concatenate(numbers), encoding and "utf-8"


def _within_limit(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > limits.MOST_SCANNED_BYTES:
            raise InputError(
                f"{name} holds more than the limit of {limits.MOST_SCANNED_BYTES / 2**30:g} GiB for a file that is "
                "read with where=. Save the rows that you need as a file of their own."
            )
        yield piece


def _as_utf8(pieces: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    with decoding(name, encoding):
        for text in codecs.iterdecode(pieces, encoding):
            yield text.encode()


def _whole_lines(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The same text with one kind of line ending, cut only at the ends of lines that are outside quotes."""
    rest = b""
    for piece in pieces:
        text = rest + piece
        ended = text.rstrip(b"\r")  # Its line feed may come in the next piece.
        lines = _with_line_feeds(ended)
        end = _last_row_end(lines)
        rest = lines[end:] + text[len(ended) :]
        limits.check_bytes(len(rest), name)
        if end:
            yield lines[:end]
    if rest := _with_line_feeds(rest.rstrip(b"\x1a\x00")):
        yield rest.removesuffix(b"\n") + b"\n"


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    plain = text.replace(b"\r\n", b"\n")
    return re.sub(rb"\r*\n|\r", b"\n", text) if b"\r" in plain else plain


def _last_row_end(lines: bytes) -> int:
    """A lone quotation mark, as for inches, opens nothing; so the search goes back only some lines."""
    end = last = lines.rfind(b"\n") + 1
    quotes = lines.count(b'"', 0, end) if b'"' in lines else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        start = lines.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - lines.count(b'"', start, end), start
    return last


def _too_large(name: str, outline: Outline | None, where: Mapping[str, object], later: bytes, size: int) -> InputError:
    limit = f"{limits.MOST_BYTES // 2**20} MiB" if size > limits.MOST_BYTES else f"{limits.MOST_CELLS:,} cells"
    problem = f"{name} holds more than the limit of {limit}{' in the rows that where= leaves' if where else ''}."
    if outline:
        keys = [outline.headings[at] for at in outline.keys]
        for unknown in [each for each in where if not outline.has_column(each)][:1]:
            problem = (
                f"{name} has no column {unknown!r} to choose rows by; there are {listing(keys, 10)}."
                f"{suggestion(unknown, keys)}"
            )
        if example := outline.example(later):
            return InputError(f"{problem} Choose rows as the file is read, such as with where={example!r}.")
    return InputError(f"{problem} Save the rows that you need as a file of their own.")
