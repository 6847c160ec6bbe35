"""Finding a square of numbers in a sheet, and the labels around it."""

import re
from itertools import compress

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop.errors import InputError, warn
from matpop.io.matrices.evidence import evidence_for, totals_among
from matpop.io.matrices.found import Square, cell_range
from matpop.io.schedules.age_labels import is_summary
from matpop.io.tables import Sheet, limits
from matpop.io.tables.numerals import Fault, cell_text, is_missing, is_number
from matpop.io.tables.sheet import distinct
from matpop.models.inputs import row_order

EMPTY, NUMBER, MARK, TEXT = range(4)
_FROM = re.compile(r"\W*from(?![a-z])", re.I)
_COMMON_FACTOR = re.compile(r"(1\.0+e[+-]\d{2,3}) \*")
_ROW_NUMBERS = ("id", "no", "no.", "#", "row", "index")
#: The rows and the columns of the entries, the row of headings and the column of labels.
_Frame = tuple[IntArray, IntArray, int | None, int | None]


def kinds_of(sheet: Sheet) -> IntArray:
    """What each cell holds."""
    if min(sheet.cells.shape) > limits.MOST_STAGES + 100:
        raise _too_large(sheet, min(sheet.cells.shape))
    codes, texts = distinct(sheet.cells.ravel())
    kinds = [EMPTY if not text else NUMBER if is_number(text) else MARK if is_missing(text) else TEXT for text in texts]
    found = np.array(kinds, dtype=np.intp)[codes]
    if sheet.is_worksheet:  # An error cell stands in the place of a number.
        found[[isinstance(cell, Fault) for cell in sheet.cells.flat]] = NUMBER
    return found.reshape(sheet.cells.shape)


def _too_large(sheet: Sheet, size: int) -> InputError:
    return InputError(
        f"{sheet.origin} has about {size:,} stages, past the limit of {limits.MOST_STAGES:,} for a matrix in a file."
    )


def require_few_stages(sheet: Sheet, size: int) -> None:
    if size > limits.MOST_STAGES:
        raise _too_large(sheet, size)


def data_rows(sheet: Sheet, kinds: IntArray) -> IntArray:
    """The rows that are mostly numbers, apart from a label."""
    texts = (kinds == TEXT).sum(axis=1) - (
        np.take_along_axis(kinds, (kinds != EMPTY).argmax(axis=1)[:, None], 1)[:, 0] == TEXT
    )
    numeric = ((kinds == NUMBER) | (kinds == MARK)).sum(axis=1)
    rows = [
        row
        for row in np.flatnonzero((numeric > 0) & (texts <= numeric)).tolist()
        if not cell_text(sheet.cells[row, 0]).startswith("#")
    ]
    # "Table 1", split at its space, looks like a labelled row.
    for end in 0, -1:
        while len(rows) > 1 and _is_caption(sheet, kinds, rows[end], rows):
            rows.pop(end)
    return np.array(rows, dtype=np.intp)


def _is_caption(sheet: Sheet, kinds: IntArray, row: int, rows: list[int]) -> bool:
    has_text = (kinds[rows] == TEXT).any(axis=1)
    return bool(
        (kinds[row] == TEXT).any() and (row in sheet.ragged or (sheet.delimiter == " " and has_text.mean() < 0.5))
    )


def find_square(sheet: Sheet, kinds: IntArray, within: range) -> Square:
    """The one matrix among these rows of the sheet."""
    rows = data_rows(sheet, kinds)
    rows = rows[(rows >= within.start) & (rows < within.stop)]
    if len(rows) == 0:
        raise InputError(f"{sheet.origin} holds no rows of numbers.")
    filled = [row for row in within if kinds[row].any()]
    rows, columns, header, label_column = _by_names(sheet, kinds, filled, rows) or _by_position(
        sheet, kinds, filled, rows
    )
    return square_at(sheet, kinds, rows, columns, header, label_column)


def _by_names(sheet: Sheet, kinds: IntArray, filled: list[int], rows: IntArray) -> _Frame | None:
    """Where a column anywhere repeats the header's names, and all else is text, totals or row numbers."""
    for header in [row for row in filled if row < rows[0]][::-1][:3]:
        names = {text.casefold(): column for column, text in enumerate(sheet.texts(header)) if text}
        body = np.array([row for row in filled if row > header])
        for label_column in np.flatnonzero((kinds[rows] == TEXT).sum(axis=0) > 1)[:5].tolist():
            labels = [cell_text(cell).casefold() for cell in sheet.cells[body, label_column]]
            named = np.array([label in names and names[label] != label_column for label in labels])
            columns = np.unique([names[label] for label in np.array(labels, dtype=object)[named]]).astype(np.intp)
            other_rows = [label for label, row in zip(labels, body, strict=True) if row in rows and label not in names]
            numeric = np.setdiff1d(np.flatnonzero((kinds[rows] == NUMBER).any(axis=0)), [*columns, label_column])
            other_columns = [sheet.texts(header)[column] for column in numeric]
            # A row or a column of numbers that is left out must be no stage with a slip in its name.
            if named.sum() == len(columns) > 1 and all(
                is_summary(text) or text.casefold() in _ROW_NUMBERS for text in other_rows + other_columns
            ):
                return None if header in sheet.ragged else (body[named], columns, header, label_column)
    return None


def _by_position(sheet: Sheet, kinds: IntArray, filled: list[int], rows: IntArray) -> _Frame:
    columns = np.flatnonzero(kinds[rows].any(axis=0))
    label_column = int(columns[0]) if (kinds[rows, columns[0]] == TEXT).mean() > 0.5 else None
    header = next((row for row in reversed(filled) if row < rows[0] and (kinds[row] != EMPTY).sum() > 1), None)
    if _heads_columns(sheet, kinds, rows, columns):
        header, rows = int(rows[0]), rows[1:]
    headings = [] if header is None else sheet.texts(header)
    if label_column is None and _labels_rows(sheet, rows, columns, headings):
        label_column = int(columns[0])
    if label_column is not None:
        # Where blanks stand for zeros, a row may hold nothing but its label.
        named = [
            row
            for row in filled
            if row > (header if header is not None else rows[0]) and (kinds[row] != EMPTY).sum() == 1
        ]
        inner = [
            row for row in named if sheet.texts(row)[label_column] in filter(None, headings) or rows[0] < row < rows[-1]
        ]
        rows, columns = np.union1d(rows, inner).astype(np.intp), columns[1:]
    if header is not None and sheet.delimiter != " ":
        headed = np.flatnonzero(kinds[header] != EMPTY)
        headed = headed[headed > label_column] if label_column is not None else headed
        if len(headed) == len(rows) and np.isin(columns, headed).all():
            columns = headed
    elif label_column is None and sheet.delimiter not in (" ", None):
        rows, columns = _with_blank_lines(sheet, kinds, rows, columns)
    return rows, columns, header, label_column


def square_at(
    sheet: Sheet, kinds: IntArray, rows: IntArray, columns: IntArray, header: int | None, label_column: int | None
) -> Square:
    """The matrix in these rows and columns, less any totals."""
    if not 0 < len(rows) <= len(columns) + 1 <= len(rows) + 2 or not len(columns):
        _require_square(sheet, rows, columns)
    _require_even_rows(sheet, rows, columns)
    top = header if header is not None and header + 1 == rows[0] else rows[0]
    cells = cell_range(sheet, [top, *rows], [columns[0] if label_column is None else label_column, *columns])
    values = np.column_stack([sheet.numbers(rows, column, blank=0.0) for column in columns.tolist()])
    values *= _common_factor(sheet, rows[0])
    across = _column_names(sheet, header, columns)
    down = None if label_column is None else [label_text(sheet.cells[row, label_column]) for row in rows]
    total_rows, total_columns = totals_among(values, down, across)
    notes = ["The totals are left out."] * bool(total_rows.any() or total_columns.any())
    rows, columns, values = rows[~total_rows], columns[~total_columns], values[np.ix_(~total_rows, ~total_columns)]
    down, across = down and list(compress(down, ~total_rows)), across and list(compress(across, ~total_columns))
    _require_square(sheet, rows, columns)
    why = evidence_for(values, down, across, sheet.origin)
    for row, column in np.argwhere(~(values >= 0))[:1]:
        fault = "is missing" if np.isnan(values[row, column]) else f"is {values[row, column]:g}, and cannot be negative"
        raise InputError(f"{sheet.place(rows[row], columns[column])}: the entry {fault}. Give a number of 0 or more.")
    notes += ["Empty cells and dashes are 0."] if (kinds[np.ix_(rows, columns)] != NUMBER).any() else []
    values, stages, reordered = in_order_of_columns(values, down, across, sheet.origin)
    corner = "" if header is None or label_column is None else cell_text(sheet.cells[header, label_column])
    says_rows_lead = bool(_FROM.match(corner)) or all(map(_FROM.match, down or [""]))
    return Square(values, stages, notes + reordered, cells, why, says_rows_lead=says_rows_lead)


def _common_factor(sheet: Sheet, first_row: int) -> float:
    """What MATLAB prints above a matrix with large or small entries, as ``1.0e+03 *``."""
    lines = (" ".join(filter(None, sheet.texts(row))) for row in reversed(range(first_row)))
    found = _COMMON_FACTOR.fullmatch(next(filter(None, lines), ""))
    if not found:
        return 1.0
    warn(
        f"{sheet.origin}: the entries are multiplied by the {found[1]} above them. "
        "Printed this way, small entries have lost digits."
    )
    return float(found[1])


def in_order_of_columns(
    values: FloatArray, down: list[str] | None, across: list[str] | None, origin: str
) -> tuple[FloatArray, list[str] | None, list[str]]:
    """The entries with their rows matched to their columns by name, the names of the stages, and a note."""
    plain_across, plain_down = ([name.casefold() for name in names or []] for names in (across, down))
    if plain_across != plain_down and sorted(plain_across) == sorted(plain_down):
        order = [plain_down.index(name) for name in plain_across]
    else:
        order = row_order(down, across, origin) if across and down else list(range(len(values)))
    if order == sorted(order):
        return values, chosen_names(across, down), []
    names = chosen_names(across, down and [down[row] for row in order])
    return values[order], names, ["The rows are put in the order of the columns."]


def unguarded(cell: object) -> str:
    """A cell's very text, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=['=+\-@\s])", "", cell if isinstance(cell, str) else cell_text(cell))


def label_text(cell: object) -> str:
    return unguarded(cell_text(cell))


def _heads_columns(sheet: Sheet, kinds: IntArray, rows: IntArray, columns: IntArray) -> bool:
    """Whether the first row that looks like numbers is the names of numbered stages."""
    top = [text for text in sheet.texts(rows[0]) if text]
    side = [sheet.texts(row)[columns[0]] for row in rows[1:]]
    if len(rows) < 2 or len(top) - len(side) not in (0, 1) or len(set(top)) < len(top):
        return False
    has_corner = len(top) == len(side) or kinds[rows[0], columns[0]] == TEXT
    if (
        has_corner
        and sorted(top[-len(side) :]) == sorted(side)
        and (len(side) > 1 or kinds[rows[0], columns[0]] == TEXT)
    ):
        return True
    return len(columns) == len(side) and (_is_numbering(top) or (kinds[rows[0]] == TEXT).any())


def _labels_rows(sheet: Sheet, rows: IntArray, columns: IntArray, headings: list[str]) -> bool:
    side = [sheet.texts(row)[columns[0]] for row in rows]
    is_named = len(side) > 1 and len(set(side)) == len(side) and set(side) <= set(filter(None, headings))
    return is_named or (len(columns) == len(rows) + 1 and len(side) > 1 and _is_numbering(side) and bool(headings))


def _is_numbering(texts: list[str]) -> bool:
    return any(texts == [str(number) for number in range(first, first + len(texts))] for first in (0, 1))


def _with_blank_lines(sheet: Sheet, kinds: IntArray, rows: IntArray, columns: IntArray) -> tuple[IntArray, IntArray]:
    """Where blanks stand for zeros, a whole row or column of the matrix may be empty."""
    written = sheet.cells[np.ix_(rows, columns)]
    if any(re.fullmatch(r"[-–—]|0+([.,]0*)?", cell_text(cell)) for cell in written.flat):
        return rows, columns
    empty = np.flatnonzero(~kinds.any(axis=1))
    every = np.union1d(rows, empty).astype(np.intp)
    is_padding = len(rows) == len(columns) > 1 and (kinds[np.ix_(rows, columns)] != EMPTY).all()
    if len(every) == kinds.shape[1] and not is_padding:
        return every, np.arange(kinds.shape[1])
    return rows, columns


def _require_square(sheet: Sheet, rows: IntArray, columns: IntArray) -> None:
    if len(rows) != len(columns) or len(rows) == 0:
        raise InputError(
            f"{sheet.origin}: a matrix must be square, and this has {len(rows)} row(s) and {len(columns)} "
            "column(s) of numbers. If a matrix is among them, name its range with cells=."
        )
    require_few_stages(sheet, len(rows))


def _require_even_rows(sheet: Sheet, rows: IntArray, columns: IntArray) -> None:
    for row in rows.tolist():
        if row in sheet.ragged or (sheet.lengths is not None and 1 < sheet.lengths[row] <= columns[-1]):
            raise InputError(
                f"{sheet.origin}, line {sheet.lines[row]}: this row has more or fewer entries than the others."
            )


def _column_names(sheet: Sheet, header: int | None, columns: IntArray) -> list[str] | None:
    if header is None:
        return None
    cells = sheet.cells[header, columns]
    if not all(map(cell_text, cells)):  # R and padded text leave out the corner, so the names sit one to the left.
        cells = np.array([cell for cell in sheet.cells[header] if cell_text(cell)], dtype=object)
    is_prose = sheet.delimiter == " " and sum(map(bool, sheet.texts(header))) > len(columns) + 1
    return [label_text(cell) for cell in cells] if len(cells) == len(columns) and not is_prose else None


def chosen_names(across: list[str] | None, down: list[str] | None) -> list[str] | None:
    """The columns' names, unless R made them up."""
    names = [
        each for each in (across, down) if each and not all(re.fullmatch(r"[VX]\d+|\[,?\d+,?\]", name) for name in each)
    ]
    if len(names) == 2 and [re.sub(r"^X(?=\d)|\W", "", name) for name in names[0]] == [
        re.sub(r"\W", "", name) for name in names[1]
    ]:
        return names[1]  # R turns "seed 1" into "seed.1" in a header.
    return names[0] if names else None
