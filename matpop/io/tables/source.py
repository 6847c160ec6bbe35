"""From a path or an open file to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from matpop._base.files import PathLike
from matpop.errors import InputError, warn
from matpop.io.tables import limits
from matpop.io.tables.code_pages import likely_encoding

Source: TypeAlias = PathLike | IO[str] | IO[bytes] | pd.DataFrame

_PIECE = 2**22
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body|script|meta|table)\b", re.I | re.S
)


def name_of(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    name = getattr(source, "name", None)
    return name if isinstance(name, str) and name else "the open file"


def content_of(source: Any, name: str) -> bytes | str:
    """All that a source holds, as it is stored."""
    return joined(pieces_of(source, name), name)


def pieces_of(source: Any, name: str) -> Generator[Any, None, None]:
    """What a source holds, as it is stored: in pieces of bytes, or of text if it was opened as text."""
    try:
        if isinstance(source, str | os.PathLike):
            with open(Path(source).expanduser(), "rb") as file:
                yield from _read(file)
        elif hasattr(source, "read"):
            yield from _read(source)
        else:
            raise InputError(f"Cannot read a {type(source).__name__}; give a path, an open file or a DataFrame.")
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{name} is not in the encoding that it was opened with; open it with mode 'rb'.") from error
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}.") from error


def _read(file: Any) -> Iterator[Any]:
    while piece := file.read(_PIECE):
        yield piece


def joined(pieces: Iterable[Any], name: str) -> Any:
    """Pieces of bytes or of text as one, within the limit."""
    held, size = [], 0
    for piece in pieces:
        held.append(piece)
        limits.check_bytes(size := size + len(piece), name)
    return held[0][:0].join(held) if held else b""


class _Stream(io.RawIOBase):
    """Pieces as a file, since a pipe cannot be wound back once its start has been looked at."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._current = pieces, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._current.readinto(buffer):
            return size
        self._current = io.BytesIO(next(self._pieces, b""))
        return self._current.readinto(buffer)


def unpacked(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    """The content of a gzip, bzip2 or xz file; anything else as it is."""
    start = next(pieces, b"")
    pieces = chain([start], pieces)
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), None)
    if opener is None:
        yield from pieces
        return
    try:
        with opener(io.BufferedReader(_Stream(pieces))) as file:
            yield from _read(file)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name} is compressed, and is damaged or cut short; fetch it again.") from error


def start_of(piece: bytes) -> bytes:
    """The first bytes of the content, from the first piece of what is stored. Damage is reported when all is read."""
    for magic, opener in _DECOMPRESSORS.items():
        if piece.startswith(magic):
            with suppress(OSError, EOFError, zlib.error, lzma.LZMAError), opener(io.BytesIO(piece)) as file:
                return file.read(16)
    return piece[:16]


def decompressed(content: bytes, name: str) -> bytes:
    """:func:`unpacked`, all at once."""
    return joined(unpacked(iter([content]), name), f"{name}, once decompressed,")


def text_of(content: bytes | str, name: str, encoding: str | None, notes: list[str]) -> str:
    """The text, with one kind of line ending. Refuses what is not a table at all."""
    text = content if isinstance(content, str) else _decoded(content, name, encoding, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if text.startswith("%PDF") or re.search("[\x00-\x08\x1a]", text[:4096]):
        raise InputError(f"{name} is not a table in text or a workbook. Save the data as CSV or xlsx.")
    if _WEB_PAGE.match(text[:4096]):
        raise InputError(
            f"{name} is a web page (HTML), not data. A download made without logging in saves the login page; "
            "log in and save the file again."
        )
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    return text


def declared_encoding(content: bytes, encoding: str | None) -> str | None:
    """The encoding that the user names, or that the start of the content proves."""
    if declared := encoding or next((found for mark, found in _MARKS.items() if content.startswith(mark)), None):
        return declared
    start = content[:2000]
    for zeros, found in (start[1::2], "utf-16-le"), (start[::2], "utf-16-be"):
        if zeros.count(0) > 0.7 * len(zeros) > 0 and start.count(0) < 0.6 * len(start):
            return found
    return None


@contextmanager
def decoding(name: str, encoding: str) -> Iterator[None]:
    """Explain a failure to decode."""
    try:
        b"text".decode(encoding, errors="ignore")
        yield
    except LookupError:
        raise InputError(f"encoding is {encoding!r}, which Python does not know; try 'cp1252' or 'utf-8'.") from None
    except UnicodeError as error:
        likely = likely_encoding(getattr(error, "object", b""), looks_garbled=True)
        remedy = _advice(*likely) if likely else "Name its encoding with encoding=."
        raise InputError(f"{name} is not valid {encoding} ({error}). {remedy}") from None


def _advice(encoding: str, word: str) -> str:
    return f"Give encoding={encoding!r}, with which it has words such as {word!r}."


def _decoded(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    if declared := declared_encoding(content, encoding):
        with decoding(name, declared):
            return content.decode(declared)
    with suppress(UnicodeError):
        return content.decode("utf-8")
    patched = content.decode("utf-8", errors="replace")
    if 2 * patched.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", patched)) and patched.count("\ufffd") < 4:
        likely = likely_encoding(content, looks_garbled=False)
        warn(
            f"{name} is UTF-8 but for a stray byte on line "
            f"{patched[: patched.index(chr(0xFFFD))].count(chr(10)) + 1}, which is read as \ufffd."
            + (f" Or else it is not UTF-8. {_advice(*likely)}" if likely else "")
        )
        return patched
    text = content.decode("cp1252", errors="replace")
    note = f"{name} is not UTF-8, and was read as Windows-1252; encoding= names another code page."
    notes.append(note)
    # Western languages put few accented letters in a row, and no symbols or capitals inside a word.
    odd = re.search(r"[^\x00-\x7f\xa0]{3,}|[a-z][\x80-\x9f¡-¬®-±µ-¸º-Þ‚-„†-‰ŠŽŸšžƒˆ˜\ufffd]+[a-z]", text)
    if likely := likely_encoding(content, looks_garbled=bool(odd)):
        warn(f"{name} is not UTF-8, and its words are garbled when it is read as Windows-1252. {_advice(*likely)}")
    elif odd:
        warn(f"{note} That gives text such as {odd[0][:20]!r}; the numbers are not affected.")
    return text
