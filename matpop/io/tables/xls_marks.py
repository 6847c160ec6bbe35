"""The marks of an xls file, from the records that Microsoft's [MS-CFB] and [MS-XLS] describe."""

import struct
from collections.abc import Iterator

import numpy as np

from matpop.io.tables.marks import Marks, Position, percent_styles

_BEGIN, _END, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x41E, 0xE0
_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _BOOLEAN_OR_ERROR = 0x203, 0x27E, 0xBD, 0x06, 0x205
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_EXCEL_97 = b"\x00\x06"
# Higher numbers end a chain of sectors.
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


def xls_marks(content: bytes) -> list[Marks]:
    """The marks of every sheet, in the workbook's order."""
    stream = _workbook_stream(content)
    starts, formats, codes = [], [], {}
    is_unicode = stream[4:6] == _EXCEL_97
    for kind, data in _records(stream, 0):
        if kind == _SHEET:
            starts.append(int.from_bytes(data[:4], "little"))
        elif kind == _STYLE:
            formats.append(int.from_bytes(data[2:4], "little"))
        elif kind == _FORMAT:
            code = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1", "replace") if is_unicode else None
            codes[int.from_bytes(data[:2], "little")] = data[3:].decode("latin-1") if code is None else code
    percent = percent_styles(formats, codes)
    return [_sheet_marks(stream, start, percent) for start in starts]


def _sheet_marks(stream: bytes, start: int, percent: set[int]) -> Marks:
    marks = Marks()
    results: dict[Position, int | None] = {}
    for kind, data in _records(stream, start):
        if kind not in (_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _BOOLEAN_OR_ERROR):
            continue
        row, column, style = struct.unpack_from("<3H", data)
        styles = [each for (each,) in struct.iter_unpack("<H4x", data[4:-2])] if kind == _SHORT_NUMBERS else [style]
        marks.percentages += [(row, column + at) for at, each in enumerate(styles) if each in percent]
        if kind == _BOOLEAN_OR_ERROR and data[7]:
            marks.errors[row, column] = _ERRORS.get(data[6], "#VALUE!")
        elif kind == _FORMULA:
            is_number = data[12:14] != b"\xff\xff"
            results[row, column] = None if is_number else data[6]
            if results[row, column] == _ERROR_RESULT:
                marks.errors[row, column] = _ERRORS.get(data[8], "#VALUE!")
    # The format cannot say that a formula has no value, so libraries store empty text for every one.
    if set(results.values()) == {_EMPTY_RESULT}:
        marks.uncalculated = list(results)
    return marks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here, without those of the charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An xls file is a small file system, in which one file holds the workbook."""
    size = 1 << content[30]
    directory_start, small_table_start, index_start = struct.unpack_from("<I8xI4xI", content, 48)
    body = content[size:]
    index = _numbers(content[76:512])
    while index_start < _LAST_SECTOR and len(index) < len(body) // size:
        *more, index_start = _numbers(body[index_start * size : (index_start + 1) * size])
        index += more
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in index if at < _LAST_SECTOR))
    directory = _chain(body, size, table, directory_start)
    entries = list(struct.iter_unpack("<64s52xII4x", directory[: len(directory) // 128 * 128]))
    files = {name.decode("utf-16-le", "replace").split("\0")[0].lower(): rest for name, *rest in reversed(entries)}
    start, length = files.get("workbook") or files["book"]
    if length >= _SMALL_STREAM:
        return _chain(body, size, table, start)
    small_table = _numbers(_chain(body, size, table, small_table_start))
    return _chain(_chain(body, size, table, entries[0][1]), _SMALL_SECTOR, small_table, start)


def _numbers(data: bytes) -> list[int]:
    return np.frombuffer(data, "<u4", len(data) // 4).tolist()


def _chain(body: bytes, size: int, table: list[int], at: int) -> bytes:
    sectors: dict[int, bytes] = {}
    while at < len(table) and at not in sectors:
        sectors[at] = body[at * size : (at + 1) * size]
        at = table[at]
    return b"".join(sectors.values())
