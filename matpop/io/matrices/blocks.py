"""Matrices that lie among other things in a sheet, or beside and below one another."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, IntArray
from matpop.errors import warn
from matpop.io.matrices.evidence import is_dead, is_total
from matpop.io.matrices.found import NotAMatrix, Square, cell_range
from matpop.io.matrices.layout import EMPTY, MARK, NUMBER, TEXT, square_at
from matpop.io.schedules.age_labels import is_summary
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import cell_text
from matpop.io.tables.sheet import distinct

_SAYS_MATRIX = re.compile(r"matri[xczk]|leslie|lefkovitch|\bmat[AUFC]\b", re.I)
# The headings of vectors that worksheets keep right beside a matrix.
_VECTOR = re.compile(
    r"\W*(n\W*(0|t)?|w|v|λ|lambda|ssd|(initial|stable|abundance|population|reproductive value).*)\W*", re.I
)


class _Block(NamedTuple):
    rows: IntArray
    columns: IntArray
    header: int | None
    label_column: int | None
    #: The first row of its own, which is its header unless it shares that of a block above.
    top: int

    @property
    def left(self) -> int:
        return int(self.columns[0]) if self.label_column is None else self.label_column


def named_blocks(sheet: Sheet, kinds: IntArray) -> list[Square]:
    """The squares that have the same names above them and beside them."""
    blocks = list(_named(sheet, kinds))
    squares = _titled(sheet, kinds, blocks)
    sizes, stages = {len(block.rows) for block in blocks}, {name for each in squares for name in each.stages or []}
    covered = _covered(kinds, blocks)
    for other in _islands(sheet, kinds, ~covered) if blocks else ():
        if covered[other.rows[0], other.columns[0]]:  # Vectors beside a block and below it, which meet at its corner.
            continue
        is_square = len(other.rows) == len(other.columns) and len(other.rows) in sizes
        is_headed = other.header is not None and len(stages.intersection(sheet.texts(other.header))) > 1
        if is_square or (is_headed and cell_text(sheet.cells[other.rows[0], other.left]) in stages):
            warn(
                f"{sheet.origin}: the numbers in {cell_range(sheet, other.rows, other.columns)} are left out, since "
                "they do not have the same stages above them and beside them."
            )
    return squares


def unnamed_blocks(sheet: Sheet, kinds: IntArray) -> list[Square]:
    """Squares set apart by titles or empty cells: all, if there are no other numbers, or else those called matrices."""
    islands = [each for each in _islands(sheet, kinds, kinds != EMPTY) if len(each.rows) > 1 and len(each.columns) > 1]
    blocks = [each for each in islands if len(each.rows) == len(each.columns)]
    numbers_outside = ((kinds == NUMBER) & ~_covered(kinds, blocks) & ~_year_titles(sheet, kinds)).any()
    if len(blocks) < 2 or numbers_outside:
        called = [each for each in islands if _SAYS_MATRIX.search(" ".join(_captions(sheet, kinds, each)))]
        is_cut = any(len(each.rows) != len(each.columns) or _has_lost_cells(kinds, each) for each in called)
        if is_cut or len(called) < len(blocks):
            return []
        blocks = called
    try:
        return _titled(sheet, kinds, blocks)
    except NotAMatrix:
        return []


def _has_lost_cells(kinds: IntArray, block: _Block) -> bool:
    """Whether numbers touch its corners, as they do where blanks stand for zeros in a larger matrix."""
    below, right = block.rows[-1] + 1, block.columns[-1] + 1
    return bool((kinds[below : below + 1, block.columns[0] : right + 1] == NUMBER).any())


def _covered(kinds: IntArray, blocks: list[_Block]) -> BoolArray:
    covered = np.zeros(kinds.shape, dtype=bool)
    for block in blocks:
        covered[block.top : block.rows[-1] + 1, block.left : block.columns[-1] + 1] = True
    return covered


def _named(sheet: Sheet, kinds: IntArray) -> Iterator[_Block]:
    codes, texts = distinct(sheet.cells.ravel())
    folded = np.unique([text.casefold() for text in texts], return_inverse=True)[1]
    names = np.where(kinds == EMPTY, -1, folded[codes].reshape(kinds.shape))
    # The first stage is named to the right of the corner, and below it. A year may fill the corner itself.
    is_start = (names[:-1, 1:] == names[1:, :-1]) & (names[1:, :-1] >= 0)
    is_start &= (kinds[:-1, :-1] != NUMBER) | (kinds[1:, :-1] == TEXT)
    # Where the rows are in another order, there are still words on both sides of the corner.
    is_start |= (kinds[:-1, 1:] == TEXT) & (kinds[1:, :-1] == TEXT) & (kinds[1:, 1:] != TEXT)
    for row, column in np.argwhere(is_start).tolist():
        size = _shared_size(names[row, column + 1 :], names[row + 1 :, column])
        block = _Block(row + 1 + np.arange(size), column + 1 + np.arange(size), row, column, row)
        if size > 1 and _is_whole(sheet, kinds, block):
            yield block
            yield from _repeats(names, block, names[row, block.columns])


def _shared_size(across: IntArray, down: IntArray) -> int:
    """The length of the longest start of both that has the same distinct names, in any order."""
    above: set[int] = set()
    beside: set[int] = set()
    size = 0
    for heading, label in zip(across, down, strict=False):
        if heading < 0 or label < 0 or heading in above or label in beside:
            break
        above.add(heading)
        beside.add(label)
        size = len(above) if above == beside else size
    return size


def _repeats(names: IntArray, block: _Block, stages: IntArray) -> Iterator[_Block]:
    """Further blocks below, which have the same labels and no header of their own."""
    size, end = len(stages), block.rows[-1]
    is_label = np.isin(names[:, block.left], stages)
    for row in np.flatnonzero(is_label).tolist():
        if row <= end:
            continue
        if names[row - 1, block.columns[0]] in stages and not is_label[row - 1]:
            return
        has_every_stage = np.array_equal(np.sort(names[row : row + size, block.left]), np.sort(stages))
        if has_every_stage and (names[row : row + size, block.columns[1:]] >= 0).any():
            end = row + size - 1
            yield block._replace(rows=row + np.arange(size), top=row)


def _is_whole(sheet: Sheet, kinds: IntArray, block: _Block) -> bool:
    """Whether it holds numbers, and is not the corner of a larger matrix with a stage missing or misspelt."""
    inside = kinds[np.ix_(block.rows, block.columns)]
    if (inside == NUMBER).sum() <= (inside == TEXT).sum():
        return False
    if not _has_stage_names(sheet, kinds, block):
        return False
    below, right = block.rows[-1] + 1, block.columns[-1] + 1
    if right < kinds.shape[1] and (kinds[block.rows, right] == NUMBER).any():
        heading = cell_text(sheet.cells[block.top, right])
        if not (is_total(heading) or is_summary(heading) or _VECTOR.fullmatch(heading)):
            return False
    if below < len(kinds) and (kinds[below, block.columns] == NUMBER).any():
        label, *stages = (cell_text(sheet.cells[row, block.left]) for row in (below, *block.rows))
        is_vector = is_total(label) or is_summary(label) or is_dead(label) or bool(_VECTOR.fullmatch(label))
        return is_vector or label in stages
    return True


def _has_stage_names(sheet: Sheet, kinds: IntArray, block: _Block) -> bool:
    """Words, or whole numbers that count up; not entries that happen to mirror one another."""
    labels = kinds[block.rows, block.left]
    numbers = [cell_text(cell) for cell in sheet.cells[block.rows[labels == NUMBER], block.left]]
    if (labels == MARK).any() or not all(map(str.isdecimal, numbers)):
        return False
    is_inside_numbers = block.left > 0 and (kinds[block.rows, block.left - 1] == NUMBER).all()
    return numbers == sorted(numbers, key=int) and not (numbers and is_inside_numbers)


def _year_titles(sheet: Sheet, kinds: IntArray) -> BoolArray:
    """The whole numbers that are titles: ``2001`` alone in its row, or ``Plot 3`` split at its space."""
    is_title = (kinds == NUMBER) & ((kinds == NUMBER).sum(axis=1, keepdims=True) == 1)
    for row, column in np.argwhere(is_title).tolist():
        text = cell_text(sheet.cells[row, column])
        is_title[row, column] = text.isdecimal() and (len(text) == 4 or (kinds[row, :column] == TEXT).any())
    return is_title


def _islands(sheet: Sheet, kinds: IntArray, among: BoolArray) -> Iterator[_Block]:
    """The rectangles that touching numbers span, with the text above and beside each."""
    from scipy import ndimage  # It is slow to import, and few files need it.

    numeric = among & ((kinds == NUMBER) | (kinds == MARK)) & ~_year_titles(sheet, kinds)
    for down, across in ndimage.find_objects(ndimage.label(numeric, np.ones((3, 3)))[0]):
        rows, columns = np.arange(down.start, down.stop), np.arange(across.start, across.stop)
        has_labels = across.start > 0 and (kinds[rows, across.start - 1] == TEXT).all()
        has_header = down.start > 0 and (kinds[down.start - 1, columns[:-1]] == TEXT).all()
        has_header = has_header and (
            kinds[down.start - 1, max(across.start - 1, 0) : across.stop] == TEXT
        ).sum() >= len(columns)
        header = down.start - 1 if has_header else None
        yield _Block(rows, columns, header, across.start - 1 if has_labels else None, down.start - has_header)


def _captions(sheet: Sheet, kinds: IntArray, block: _Block) -> list[str]:
    """What may be its title, nearest first: its corner, then each line above it until other numbers."""
    has_corner = block.header == block.top and block.label_column is not None and sheet.delimiter != " "
    captions = [cell_text(sheet.cells[block.top, block.left]) if has_corner else ""]
    is_leftmost = not (kinds[block.rows, : block.left] == NUMBER).any()
    span = slice(0 if is_leftmost else block.left, block.columns[-1] + 1)
    for row in range(block.top - 1, block.top - 4, -1):
        if row < 0 or (kinds[row, span] == NUMBER).sum() > 1:
            break
        if row != block.header:
            captions.append(" ".join(filter(None, sheet.texts(row)[span])).lstrip("#$, ").rstrip(": "))
        else:
            captions.append("")
    return captions + [""] * (4 - len(captions))


def _titled(sheet: Sheet, kinds: IntArray, blocks: list[_Block]) -> list[Square]:
    """The squares, each labelled by the nearest captions that tell them apart, or else by its number."""
    squares = [square_at(sheet, kinds, *block[:4]) for block in blocks]
    if len(squares) < 2:
        return squares
    captions = [_captions(sheet, kinds, block) for block in blocks]
    shared = set.intersection(*map(set, captions))
    own = [[text for text in each if text and text not in shared] for each in captions]
    titles = [each[0] if each else str(at) for at, each in enumerate(own, 1)]
    if len(set(titles)) < len(titles):  # A title such as that of a site stands over its U, and holds for its F too.
        outer = [" ".join(each[:0:-1]) for each in own]
        for at in range(1, len(outer)):
            outer[at] = outer[at] or outer[at - 1]
        titles = [f"{above} {title}".strip() for above, title in zip(outer, titles, strict=True)]
    return [square.under("matrix", title) for square, title in zip(squares, titles, strict=True)]
