"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.tables import limits
from matpop.io.tables.marks import Marks, zipped_marks
from matpop.io.tables.numerals import Fault, Percent, PercentText
from matpop.io.tables.sheet import Cells, Sheet, column_index, rectangle
from matpop.io.tables.xls_marks import xls_marks

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def as_cell(value: Any) -> Any:
    """A typed value as a cell: every number a float, and nothing as empty text."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, int | float | np.number):
        return float(value) if value == value else ""
    return value


def read_workbook(content: bytes, name: str, sheet: str | int | None, decimal: str | None) -> list[Sheet]:
    """The chosen sheet, or all that are not hidden."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        titles = shown if sheet is None else [chosen_title(book.sheet_names, sheet, name)]
        contents = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
        if content.startswith(_ZIP):
            marks = zipped_marks(content, titles)
        else:
            marks = dict(zip(book.sheet_names, xls_marks(content), strict=False))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The parser's panics are not Exceptions.
        raise InputError(
            f"{name} is not a workbook that can be read: it is damaged, protected by a password, or an archive "
            f"that must be unpacked first ({error})."
        ) from None
    sheets = []
    for title, rows in contents.items():
        origin = f"{name}, sheet {title!r}"
        cells = rectangle([list(map(as_cell, row)) for row in rows], origin)[0]
        cells = _marked(cells, marks.get(title, Marks()), origin)
        sheets.append(Sheet(origin, cells, np.arange(1, len(cells) + 1), title, decimal=decimal, is_worksheet=True))
    return sheets


def _marked(cells: Cells, marks: Marks, origin: str) -> Cells:
    """The cells with their faults and percentages. ``#N/A`` is how a spreadsheet says that a value is missing."""
    faults: dict[tuple[int, int], str] = dict.fromkeys(marks.uncalculated, Fault.of(None))
    faults |= {at: "N/A" if error in ("#N/A", "#NV") else Fault.of(error) for at, error in marks.errors.items()}
    if faults:
        height, width = np.maximum(cells.shape, np.max(list(faults), axis=0) + 1).tolist()
        limits.check_cells(height, width, origin)
        known, cells = cells, np.full((height, width), "", dtype=object)
        cells[: known.shape[0], : known.shape[1]] = known
    for position, fault in faults.items():
        cells[position] = fault
    for row, column in marks.percentages:
        cell = cells[row, column] if row < cells.shape[0] and column < cells.shape[1] else ""
        if isinstance(cell, float):
            cells[row, column] = Percent(cell)
        elif type(cell) is str and cell:
            cells[row, column] = PercentText(cell)
    return cells


def chosen_title(titles: list[str], sheet: str | int, name: str) -> str:
    for title in sorted(titles, key=lambda title: title != sheet):
        if title.strip().lower() == str(sheet).strip().lower():
            return title
    if str(sheet).isdecimal() and int(sheet) < len(titles):
        return titles[int(sheet)]
    raise InputError(f"{name} has no sheet {sheet!r}; it has {listing(titles, 8)}.{suggestion(sheet, titles)}")


def _check_size(content: bytes, name: str) -> None:
    """The parser fills in the whole rectangle that a sheet spans, so that is measured first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), f"{name}, once decompressed,")
        for entry in archive.namelist():
            if entry.startswith("xl/worksheets/") and entry.endswith(".xml"):
                filled = re.findall(rb"""c [^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>/]*>""", archive.read(entry))
                letters = max((letters for letters, _ in filled), key=lambda each: (len(each), each), default=b"")
                columns = column_index(letters.decode()) + 1
                limits.check_cells(max((int(row) for _, row in filled), default=0), columns, name)
            elif entry == "content.xml":
                limits.check_cells(*_ods_extent(archive.read(entry)), name)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """The last row and the last column that hold a value, in any sheet of an ods file."""
    row = column = rows = columns = 0
    for kind, attributes in re.findall(rb"<table:(table|table-row|(?:covered-)?table-cell)((?: [^<>]*)?)/?>", xml):
        repeated = re.search(rb"""-repeated=["'](\d+)""", attributes)
        times = int(repeated[1]) if repeated else 1
        if kind.endswith(b"cell"):
            column += times
            if b"value-type" in attributes:
                rows, columns = max(rows, row), max(columns, column)
        else:
            row, column = (row + times if kind == b"table-row" else 0), 0
    return rows, columns
