"""Finding the tables in a sheet: their headers, their titles and their rows of data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from matpop._base.arrays import IntArray
from matpop.errors import InputError
from matpop.io.schedules.age_labels import from_midpoints, read_age
from matpop.io.schedules.age_rows import (
    DoubtfulTableError,
    age_spellings,
    require_regular,
    rows_with_ages,
    stages_as_ages,
)
from matpop.io.schedules.age_runs import Panel, age_columns, ages_in, numbers_the_columns, panels
from matpop.io.schedules.header import Overrides, resolved, without_repeats
from matpop.io.schedules.header_rows import AGES, TOP, headed_by_age, header_row, is_header, side_by_side
from matpop.io.schedules.headings import AGELESS, Heading, read_heading, sex_in, unit_in, year_in
from matpop.io.schedules.positions import letter_of
from matpop.io.schedules.proven_columns import by_arithmetic
from matpop.io.schedules.spans import headings_of, whole_header
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import cell_text, is_number

# A table with ages across and no heading over them has at most this many rows.
_MOST_ON_ITS_SIDE = 30


@dataclass(frozen=True, eq=False)
class Block:
    """One table."""

    sheet: Sheet
    #: By column of the sheet.
    headings: dict[int, Heading]
    rows: IntArray
    #: The lines of text over it.
    titles: tuple[str, ...]
    #: The column of ages; None if they head the columns, or if the quantity has none.
    age_column: int | None
    #: The columns that are headed by an age.
    age_headed: tuple[int, ...]
    #: The first row of its header.
    top: int = 0
    #: Plain spellings of the ages that are written in other words, or as midpoints.
    spellings: dict[str, str] = field(default_factory=dict)
    #: Why it cannot be read as it is, or empty.
    problem: str = ""

    @property
    def title(self) -> str:
        return " ".join(self.titles)

    @property
    def holds_values(self) -> bool:
        return bool(self.age_headed) or any(heading.holds_values for heading in self.headings.values())

    def ages(self) -> tuple[IntArray, list[str]]:
        """The distinct labels in the column of ages, and which of them each row has."""
        codes, texts = self.sheet.distinct(self.rows, self.age_column or 0)
        return codes, [self.spellings.get(text, text) for text in texts]

    def continues(self, earlier: "Block") -> bool:
        """Whether its ages start after those of another table have ended."""
        if self.age_column is None or earlier.age_column is None:
            return False
        before, after = ([read_age(text) for text in block.ages()[1]] for block in (earlier, self))
        last = max(filter(None, before), key=lambda label: label.start)
        return not last.is_open and last.start < min(label.start for label in after if label)


def find_blocks(sheet: Sheet, file_name: str, overrides: Overrides, notes: list[str]) -> list[Block]:
    """Every table in the sheet: side by side, one below the other, or lying on its side.

    A row that names ages and values is a header. Where there is none, the ages are found by their order.
    """
    if not sheet.cells.size:
        return []
    top = (
        header_row(sheet, file_name, overrides) if overrides.header is None else _row_numbered(sheet, overrides.header)
    )
    if top is None and len(sheet.cells) <= TOP:
        turned = sheet.transposed()
        if (top := header_row(turned, file_name, overrides, on_its_side=True)) is not None:
            sheet = turned
    if top is not None:
        return _blocks(sheet, _repeats(sheet, top, overrides), overrides, notes)
    upright = _by_order(sheet, overrides, notes)
    if not any(block.holds_values for block in upright) and len(sheet.cells) <= _MOST_ON_ITS_SIDE:
        with suppress(InputError):
            lying = _by_order(sheet.transposed(), Overrides(None), [])
            if any(heading.holds_values and heading.why for block in lying for heading in block.headings.values()):
                return lying
    return upright


def _by_order(sheet: Sheet, overrides: Overrides, notes: list[str]) -> list[Block]:
    for column in _likely_ages(sheet, overrides)[:1]:
        try:
            return _blocks(sheet, panels(sheet, column), overrides, notes, column)
        except InputError as error:
            raise DoubtfulTableError(str(error)) from None
    return []


def _row_numbered(sheet: Sheet, number: int) -> int:
    row = int(np.searchsorted(sheet.lines, number, side="right")) - 1
    if row < 0 or number > sheet.lines[-1] or not any(sheet.texts(row)):
        raise InputError(
            f"header is {number}, but {sheet.origin} has nothing there. Its rows are numbered from {sheet.lines[0]} "
            f"to {sheet.lines[-1]}."
        )
    return row


def _likely_ages(sheet: Sheet, overrides: Overrides) -> list[int]:
    """The columns that may hold ages: one that the user or a heading calls so, and then those that run in order."""
    blank = [Heading("")] * sheet.cells.shape[1]
    given = [at for at, each in enumerate(overrides.by_position(sheet, blank)) if each.meaning in AGES]
    in_order = age_columns(sheet)
    headed = [
        at
        for row in range(min(len(sheet.cells), 20))
        for at, heading in enumerate(overrides.headings(sheet.texts(row)))
        if (heading.meaning in AGES or _is_a_unit(heading.text))
        and row not in sheet.ragged
        and (at in in_order or _has_ages_below(sheet, row, at))
    ]
    return given + headed + in_order


def _is_a_unit(text: str) -> bool:
    return text.casefold().removesuffix("s") == unit_in(text)


def _has_ages_below(sheet: Sheet, row: int, column: int) -> bool:
    below = sheet.cells[row + 1 : row + 3, column]
    return len(below) == 2 and all(read_age(cell_text(cell)) for cell in below)


def _repeats(sheet: Sheet, top: int, overrides: Overrides) -> list[Panel]:
    """The header in this row, and those further down."""
    first = overrides.headings(sheet.texts(top))
    anchor = next((at for at, heading in enumerate(first) if heading.meaning in AGES), None)
    tops = [top]
    if anchor is not None:
        codes, texts = sheet.distinct(slice(top, None), anchor)
        repeats = [code for code, text in enumerate(texts) if code == codes[0] or read_heading(text).meaning == "age"]
        candidates = np.flatnonzero(np.isin(codes, repeats))[1:] + top
        tops += [row for row in candidates.tolist() if is_header(overrides.headings(sheet.texts(row)), "")]
    headers = [whole_header(sheet, row) for row in tops]
    stops = [header.start for header in headers[1:]] + [len(sheet.cells)]
    return [Panel(header, stop) for header, stop in zip(headers, stops, strict=True)]


def _blocks(
    sheet: Sheet, found: list[Panel], overrides: Overrides, notes: list[str], age_column: int | None = None
) -> list[Block]:
    blocks: list[Block] = []
    title_start = 0
    for panel in found:
        headings = _with_ages(sheet, headings_of(sheet, panel.header, title_start, overrides), panel, age_column)
        titles = _lines(sheet, range(title_start, panel.header.start))
        beside = [
            _block(sheet, {at: headings[at] for at in columns}, titles, panel, notes)
            for columns in side_by_side(headings)
        ]
        beside = [block for block in beside if len(block.rows) and _has_ages_or_needs_none(block)]
        for block in beside:
            if blocks and len(beside) == 1 and _is_next_page(block, blocks[-1]):
                rows, spellings = np.append(blocks[-1].rows, block.rows), blocks[-1].spellings | block.spellings
                blocks[-1] = replace(blocks[-1], rows=rows, spellings=spellings)
            else:
                blocks.append(block)
        title_start = max((int(block.rows[-1]) + 1 for block in beside), default=panel.header.stop)
    if found and not blocks and age_column is None and overrides.header is None:
        raise InputError(f"{sheet.place(found[0].header.start, 0)}: no rows of data follow this header.")
    return [section for block in blocks for section in _sections(_identified(block, notes))]


def _with_ages(sheet: Sheet, headings: list[Heading], panel: Panel, column: int | None) -> list[Heading]:
    """Mark the column of ages, and those of any panels beside it, where no heading names them."""
    if column is None:
        if is_header(headings, "") or headed_by_age(headings) or any(each.meaning in AGES for each in headings):
            return headings
        column = next(iter(age_columns(sheet, panel.header.stop)), None)
        if column is None or (len(headings) > 1 and all(each.year for each in headings[1:]) and column > 0):
            return headings
    text = headings[column].text
    again = [at for at, heading in enumerate(headings) if text and heading.text == text]
    result = list(headings)
    for at in {column, *again}:
        if result[at].meaning not in AGES and not result[at].is_named:
            result[at] = Heading(text, "age", certainty=2, why="its numbers rise in order")
    return result


def _has_ages_or_needs_none(block: Block) -> bool:
    meanings = {heading.meaning for heading in block.headings.values()}
    return block.age_column is not None or bool(block.age_headed or meanings & {"values", *AGELESS})


def _is_next_page(block: Block, earlier: Block) -> bool:
    if earlier.headings != block.headings:
        return False
    return not block.titles or block.continues(earlier)


def _lines(sheet: Sheet, rows: range) -> tuple[str, ...]:
    return tuple(line for row in rows if (line := " ".join(filter(None, sheet.texts(row)))))


def _sections(block: Block) -> Iterator[Block]:
    """Cut a table where its ages start again under a line that names a year or a sex."""
    rows, cuts = block.rows, [0]
    subtitles: list[tuple[str, ...]] = [()]
    if block.age_column is not None and len(gaps := np.flatnonzero(np.diff(rows) > 1) + 1):
        ranks = ages_in(block.sheet, rows, block.age_column)
        for at in gaps[ranks[gaps] < ranks[gaps - 1]].tolist():
            lines = _lines(block.sheet, range(rows[at - 1] + 1, rows[at]))
            if lines and (year_in(lines[-1]) or sex_in(lines[-1])):
                cuts.append(at)
                subtitles.append(lines)
    first = _lines(block.sheet, range(max(rows[0] - 1, block.top + 1), rows[0]))
    if first and sum(map(bool, block.sheet.texts(rows[0] - 1))) == 1:
        subtitles[0] = first
    for (start, stop), lines in zip(pairwise([*cuts, len(rows)]), subtitles, strict=True):
        yield replace(block, rows=rows[start:stop], titles=block.titles + lines)


def _block(sheet: Sheet, raw: dict[int, Heading], titles: tuple[str, ...], panel: Panel, notes: list[str]) -> Block:
    headings = dict(zip(raw, resolved(list(raw.values())), strict=True))
    named_ages = [at for at, heading in headings.items() if heading.meaning in AGES]
    age_column = max(named_ages, key=lambda at: (headings[at].certainty, headings[at].meaning == "age"), default=None)
    age_headed = () if age_column is not None else tuple(headed_by_age(list(headings.values())))
    values = list(age_headed) or [at for at, heading in headings.items() if heading.holds_values]
    rows = np.arange(panel.header.stop, panel.stop)
    if len(rows) > 3 and numbers_the_columns(sheet.texts(rows[0])):
        rows = rows[1:]
    spellings: dict[str, str] = {}
    if age_column is None:
        rows = rows[[any(map(is_number, sheet.cells[row, values])) for row in rows]] if len(rows) else rows
    else:
        others = [at for at in headings if at != age_column and any(map(is_number, sheet.cells[rows[:20], at]))]
        values = values or others
        spellings = age_spellings(sheet, rows, age_column, values)
        if headings[age_column].is_named:
            spellings = spellings or stages_as_ages(sheet, rows, age_column, values, notes)
        rows = rows_with_ages(sheet, rows, age_column, headings[age_column].text, values, spellings, notes)
    if panel.header and any(heading.text for heading in headings.values()):
        require_regular(sheet, rows, headings, panel.header[-1])
    return Block(sheet, headings, rows, titles, age_column, age_headed, panel.header.start, spellings)


def _identified(block: Block, notes: list[str]) -> Block:
    """With the meanings that the numbers prove, and with each meaning in one column."""
    sheet, headings = block.sheet, dict(block.headings)
    for at, heading in headings.items():
        if not heading.text and (heading.meaning or any(map(is_number, sheet.cells[block.rows[:20], at]))):
            headings[at] = replace(heading, text=letter_of(sheet, at)) if heading.meaning != "age" else heading
    if (age_column := block.age_column) is not None:
        block = replace(block, spellings=block.spellings | _midpoints(block, notes))
        headings = by_arithmetic(sheet, headings, block.rows, age_column, block.spellings)
    headings, problem = without_repeats(headings, sheet)
    return replace(block, headings=headings, problem=problem)


def _midpoints(block: Block, notes: list[str]) -> dict[str, str]:
    """The first age of each class, if the heading says midpoints or they are the middles of human five-year groups."""
    heading, texts = block.headings[block.age_column or 0], block.ages()[1]
    labels = {text: label for text in texts if (label := read_age(text))}
    middles = sorted({label.start for label in labels.values()})
    is_said = heading.meaning == "midpoint"
    if not is_said:
        is_plain = all(label.upper is None for label in labels.values()) and not unit_in(heading.text)
        is_human = len(middles) > 5 and 42 <= middles[-1] <= 115 and middles[4] - middles[3] == 5
        has_pulses = any(each.meaning in ("fecundity", "offspring_totals") for each in block.headings.values())
        if heading.is_named or has_pulses or not (is_plain and is_human):
            return {}
    starts = from_midpoints(middles)
    if starts is None:
        if is_said:
            raise InputError(
                f"{block.sheet.origin}: {heading.text!r} does not hold the midpoints of classes of one width. Give "
                "the first age of each class."
            )
        return {}
    name = heading.text or block.age_column
    notes.append(
        f"{block.sheet.origin}: ages {middles[0]:g}, {middles[1]:g}, ... are the midpoints of classes that start at "
        f"{starts[0]:g}, {starts[1]:g}, ...; columns={{{name!r}: 'age'}} takes them as written."
    )
    start_of = dict(zip(middles, starts, strict=True))
    return {text: f"{start_of[label.start]:g}{'+' * label.is_open}" for text, label in labels.items()}
