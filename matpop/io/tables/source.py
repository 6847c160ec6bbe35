"""From a path or an open file to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from matpop._base.files import PathLike
from matpop.errors import InputError, warn
from matpop.io.tables import limits

Source: TypeAlias = "PathLike | IO[str] | IO[bytes] | pd.DataFrame"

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
    try:
        if isinstance(source, str | os.PathLike):
            with open(Path(source).expanduser(), "rb") as file:
                limits.check_bytes(os.fstat(file.fileno()).st_size, name)
                content = _read_within_limit(file, name)
        elif hasattr(source, "read"):
            content = _read_within_limit(source, name)
        else:
            raise InputError(f"Cannot read a {type(source).__name__}; give a path, an open file or a DataFrame.")
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{name} is not in the encoding that it was opened with; open it with mode 'rb'.") from error
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}.") from error
    return content


def _read_within_limit(file: Any, name: str) -> bytes | str:
    pieces, size = [], 0
    while piece := file.read(2**22):
        pieces.append(piece)
        limits.check_bytes(size := size + len(piece), name)
    return pieces[0][:0].join(pieces) if pieces else b""


def decompressed(content: bytes, name: str) -> bytes:
    """The content of a gzip, bzip2 or xz file; anything else as it is."""
    for magic, opener in _DECOMPRESSORS.items():
        if content.startswith(magic):
            try:
                with opener(io.BytesIO(content)) as file:
                    unpacked = _read_within_limit(file, f"{name}, once decompressed,")
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name} is compressed, and is damaged or cut short; fetch it again.") from error
            assert isinstance(unpacked, bytes)
            return unpacked
    return content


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


def _decoded(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    declared = encoding or next((found for mark, found in _MARKS.items() if content.startswith(mark)), None)
    if declared is None:
        start = content[:2000]
        for zeros, found in (start[1::2], "utf-16-le"), (start[::2], "utf-16-be"):
            if zeros.count(0) > 0.7 * len(zeros) > 0 and start.count(0) < 0.6 * len(start):
                declared = found
    try:
        return content.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"encoding is {encoding!r}, which Python does not know; try 'cp1252' or 'utf-8'.") from None
    except UnicodeError as error:
        if declared:
            raise InputError(f"{name} is not valid {declared} ({error}); name its encoding with encoding=.") from None
    patched = content.decode("utf-8", errors="replace")
    if 2 * patched.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", patched)) and patched.count("\ufffd") < 4:
        warn(
            f"{name} is UTF-8 but for a stray byte on line "
            f"{patched[: patched.index(chr(0xFFFD))].count(chr(10)) + 1}, which is read as \ufffd."
        )
        return patched
    text = content.decode("cp1252", errors="replace")
    note = f"{name} is not UTF-8, and was read as Windows-1252; encoding= names another code page."
    notes.append(note)
    # Western languages put few accented letters in a row, and no symbols or capitals inside a word.
    if odd := re.search(r"[^\x00-\x7f\xa0]{3,}|[a-z][\x80-\x9f¡-¬®-±µ-¸º-Þ‚-„†-‰ŠŽŸšžƒˆ˜\ufffd]+[a-z]", text):
        warn(f"{note} That gives text such as {odd[0][:20]!r}; the numbers are not affected.")
    return text
