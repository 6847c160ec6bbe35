"""Finding the tables in a sheet: their headers, their titles and their rows of data."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from matpop._base.arrays import IntArray
from matpop.errors import InputError
from matpop.io.schedules.age_labels import from_midpoints, is_date, is_summary, read_age, respelled
from matpop.io.schedules.age_runs import Panel, age_columns, ages_in, numbers_the_columns, panels
from matpop.io.schedules.header import Overrides, resolved, without_repeats
from matpop.io.schedules.headings import AGELESS, Heading, read_heading, sex_in, spaced, subject_of, unit_in, year_in
from matpop.io.schedules.positions import letter_of
from matpop.io.schedules.proven_columns import by_arithmetic
from matpop.io.schedules.spans import headings_of, whole_header
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import Fault, cell_text, is_missing, is_number

# A header is looked for among this many rows at the top.
_TOP = 300
# A table with ages across and no heading over them has at most this many rows.
_MOST_ON_ITS_SIDE = 30
_AGES = ("age", "midpoint")
# What a spreadsheet saves for a cell that failed or did not fit, such as #REF! or ###. It starts no comment.
_ERROR = re.compile(r"#[A-Z/0¡¿]+[!?]|#N/A|#NV|#{2,}")


class DoubtfulTableError(InputError):
    """A fault in what may be no table of schedules at all, so that the other sheets can still be read."""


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
        _header_row(sheet, file_name, overrides) if overrides.header is None else _row_numbered(sheet, overrides.header)
    )
    if top is None and len(sheet.cells) <= _TOP:
        turned = sheet.transposed()
        if (top := _header_row(turned, file_name, overrides, on_its_side=True)) is not None:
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
    given = [at for at, each in enumerate(overrides.by_position(sheet, blank)) if each.meaning in _AGES]
    in_order = age_columns(sheet)
    headed = [
        at
        for row in range(min(len(sheet.cells), 20))
        for at, heading in enumerate(overrides.headings(sheet.texts(row)))
        if (heading.meaning in _AGES or _is_a_unit(heading.text))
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
    anchor = next((at for at, heading in enumerate(first) if heading.meaning in _AGES), None)
    tops = [top]
    if anchor is not None:
        codes, texts = sheet.distinct(slice(top, None), anchor)
        repeats = [code for code, text in enumerate(texts) if code == codes[0] or read_heading(text).meaning == "age"]
        candidates = np.flatnonzero(np.isin(codes, repeats))[1:] + top
        tops += [row for row in candidates.tolist() if _is_header(overrides.headings(sheet.texts(row)), "")]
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
            for columns in _side_by_side(headings)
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
        if _is_header(headings, "") or _age_headed(headings) or any(each.meaning in _AGES for each in headings):
            return headings
        column = next(iter(age_columns(sheet, panel.header.stop)), None)
        if column is None or (len(headings) > 1 and all(each.year for each in headings[1:]) and column > 0):
            return headings
    text = headings[column].text
    again = [at for at, heading in enumerate(headings) if text and heading.text == text]
    result = list(headings)
    for at in {column, *again}:
        if result[at].meaning not in _AGES and not result[at].is_named:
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


def _is_header(headings: list[Heading], context: str) -> bool:
    meanings = {heading.meaning for heading in headings}
    if meanings & set(_AGES):
        return any(heading.holds_values for heading in headings)
    if len(_age_headed(headings)) >= 3:
        return bool(meanings & {"year", "sex"}) or subject_of(context) is not None
    by_year = any(heading.year for heading in headings) and "values" in meanings
    return bool(meanings & set(AGELESS) and meanings - {None, *AGELESS}) or (by_year and subject_of(context) in AGELESS)


def _age_headed(headings: list[Heading]) -> list[int]:
    """The columns headed by ages, provided that they rise as ages do and rows of data do not."""
    ages = {at: read_age(heading.text) for at, heading in enumerate(headings) if heading.meaning is None}
    starts = {at: label.start for at, label in ages.items() if label}
    rising = (np.diff(list(starts.values())) > 0).all() and all(start.is_integer() for start in starts.values())
    return list(starts) if rising else []


def _header_row(sheet: Sheet, file_name: str, overrides: Overrides, on_its_side: bool = False) -> int | None:
    context = spaced(file_name) + " " + (sheet.name or "")
    seen_data = False
    for row in range(min(len(sheet.cells), 3 if on_its_side else _TOP)):
        texts = sheet.texts(row)
        if not any(texts):
            continue
        headings = overrides.headings(texts)
        has_ages = any(heading.meaning in _AGES for heading in headings)
        if (
            (has_ages or not (seen_data or on_its_side))
            and _is_header(headings, context)
            and _data_follows(sheet, row, headings)
        ):
            return row
        seen_data |= sum(map(is_number, texts[:50])) > 2
        context += " " + " ".join(texts[:50])
    return None


def _data_follows(sheet: Sheet, row: int, headings: list[Heading]) -> bool:
    """Tells a header from a title that was split into words, such as ``Fertility by age``."""
    for below in range(row + 1, min(row + 30, len(sheet.cells))):
        texts = sheet.texts(below)
        if sum(read_heading(text).certainty == 2 and not read_heading(text).year for text in texts) > 1:
            return False
        if any(map(is_number, texts)) and sum(map(bool, texts)) > 1 and below not in sheet.ragged:
            is_prose = row in sheet.ragged and sum(map(bool, texts)) != sum(bool(each.text) for each in headings) + 1
            return not is_prose or _is_last_candidate(sheet, row, below)
    return True


def _is_last_candidate(sheet: Sheet, row: int, data: int) -> bool:
    return not any(any(sheet.texts(between)) for between in range(row + 1, data))


def _side_by_side(headings: list[Heading]) -> list[range]:
    """The columns of each table: a new one starts where the first heading comes again, with ages of its own."""
    texts = [heading.text for heading in headings]
    ages = [at for at, heading in enumerate(headings) if heading.meaning in _AGES]
    starts = [0]
    for previous, at in pairwise(ages):
        is_again = texts[at] == texts[previous] and at > previous + 1
        # Ages may be printed once more at the right edge.
        if (is_again or any(heading.holds_values for heading in headings[previous:at])) and any(texts[at + 1 :]):
            while (
                at - 1 > previous
                and texts[at - 1]
                and not headings[at - 1].holds_values
                and texts[at - 1] in texts[: ages[0]]
            ):
                at -= 1
            starts.append(at)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(headings)], strict=True)]


def _block(sheet: Sheet, raw: dict[int, Heading], titles: tuple[str, ...], panel: Panel, notes: list[str]) -> Block:
    headings = dict(zip(raw, resolved(list(raw.values())), strict=True))
    named_ages = [at for at, heading in headings.items() if heading.meaning in _AGES]
    age_column = max(named_ages, key=lambda at: (headings[at].certainty, headings[at].meaning == "age"), default=None)
    age_headed = () if age_column is not None else tuple(_age_headed(list(headings.values())))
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
        spellings = _spellings(sheet, rows, age_column, values)
        if headings[age_column].is_named:
            spellings = spellings or _stages_as_ages(sheet, rows, age_column, values, notes)
        rows = _rows_with_ages(sheet, rows, age_column, headings[age_column].text, values, spellings, notes)
    if panel.header and any(heading.text for heading in headings.values()):
        _require_regular(sheet, rows, headings, panel.header[-1])
    return Block(sheet, headings, rows, titles, age_column, age_headed, panel.header.start, spellings)


def _spellings(sheet: Sheet, rows: IntArray, column: int, values: list[int]) -> dict[str, str]:
    """Ages in other words, among the labels that have numbers beside them."""
    codes, texts = sheet.distinct(rows, column)
    if all(read_age(text) or not text for text in texts):
        return {}
    firsts = rows[np.unique(codes, return_index=True)[1]]
    has_numbers = [any(map(is_number, sheet.cells[row, values])) for row in firsts]
    labels = [text for text, is_data in zip(texts, has_numbers, strict=True) if is_data]
    spellings = respelled(labels)
    if "Y_OPEN" in labels:  # Eurostat's class for all who are older than the last age.
        ends = [label.upper or label.start for label in map(read_age, labels) if label]
        spellings["Y_OPEN"] = f"{max(ends, default=0) + 1:g}+"
    return spellings


def _stages_as_ages(sheet: Sheet, rows: IntArray, column: int, values: list[int], notes: list[str]) -> dict[str, str]:
    """Names in a column that the user called ages are steps of one unit each."""
    filled = [row for row in rows[:_TOP] if any(map(is_number, sheet.cells[row, values]))]
    names = [name for row in filled if not is_summary(name := cell_text(sheet.cells[row, column]))]
    if len(names) < 2 or len(set(names)) < len(names) or any(map(read_age, names)) or "" in names:
        return {}
    notes.append(
        f"{sheet.origin}: the stages from {names[0]!r} to {names[-1]!r} are read as ages 0 to {len(names) - 1}."
    )
    return {name: str(age) for age, name in enumerate(names)}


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


def _rows_with_ages(
    sheet: Sheet,
    rows: IntArray,
    column: int,
    heading: str,
    values: list[int],
    spellings: dict[str, str],
    notes: list[str],
) -> IntArray:
    """Leave out empty rows, totals and notes. A row with numbers and no age is an error, never dropped."""
    if not values:
        return rows[:0]
    codes, texts = sheet.distinct(rows, column)
    has_age = np.array([text in spellings or read_age(text) is not None for text in texts], dtype=bool)[codes]

    def is_prose(row: int) -> bool:
        cells = sheet.cells[row, values]
        words = sum(not (is_number(cell) or is_missing(cell)) for cell in cells)
        first = cell_text(sheet.cells[row, 0])
        is_comment = first.startswith("#") and not _ERROR.fullmatch(first)
        return is_comment or words > sum(map(is_number, cells)) or (words > 0 and row in sheet.ragged)

    # A year on a line of its own is a title.
    years = [code for code, text in enumerate(texts) if year_in(text)]
    for at in np.flatnonzero(np.isin(codes, years)):
        has_age[at] &= sum(map(bool, sheet.texts(rows[at]))) > 1
    # A footnote that starts with its number looks like an age.
    for at in np.flatnonzero(has_age)[::-1]:
        after_gap = at > 0 and not has_age[at - 1]
        if not (
            is_prose(rows[at])
            and (after_gap or rows[at] in sheet.ragged or " " in cell_text(sheet.cells[rows[at], values[0]]))
        ):
            break
        has_age[at] = False
    if column > 0:
        first_codes, firsts = sheet.distinct(rows, 0)
        has_age &= ~np.array([text.startswith("# ") for text in firsts], dtype=bool)[first_codes]
        # A lone row of totals may have summed the ages too.
        if len(rows) and is_summary(firsts[first_codes[-1]]) and (first_codes == first_codes[-1]).sum() == 1:
            has_age[-1] = False
    last = np.flatnonzero(has_age).max(initial=-1)
    summaries = []
    for at in np.flatnonzero(~has_age):
        row, text = rows[at], texts[codes[at]]
        numeric = sum(map(is_number, sheet.cells[row, values]))
        if numeric and isinstance(cell := sheet.cells[row, column], Fault):
            raise InputError(f"{sheet.place(row, column, heading)}: {cell.complaint}")
        if numeric == 0 or is_prose(row) or (at < has_age.argmax() and numbers_the_columns(sheet.texts(row))):
            continue
        is_footer = at > last and (row in sheet.ragged or (numeric < len(values) and not any(map(str.isdigit, text))))
        if is_summary(text) or (is_footer and not is_date(text)) or is_summary(cell_text(sheet.cells[row, 0])):
            summaries.append(text or "a footer")
        elif is_date(text):
            raise date_error(sheet.place(row, column, heading), text)
        else:
            raise InputError(
                f"{sheet.place(row, column, heading)}: {text[:60]!r} is not an age. Write a number of 0 or more, a "
                "range such as 1-4, or an open class such as 85+."
            )
    if summaries:
        notes.append(
            f"{sheet.origin}: left out {len(summaries)} row(s) that are no age class, such as {summaries[0]!r}."
        )
    return rows[has_age]


def date_error(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {text!r} is a date, not an age. A spreadsheet turns a label such as 5-9 into a date; format "
        "the column as text, or give only the first age of each class."
    )


def _require_regular(sheet: Sheet, rows: IntArray, headings: dict[int, Heading], top: int) -> None:
    """Refuse rows whose cells cannot be matched to the headings."""
    named = max(at for at, heading in headings.items() if heading.text)
    for row in sorted(sheet.ragged.intersection(rows.tolist()))[:1] if sheet.ragged else []:
        raise InputError(
            f"{sheet.origin}, line {sheet.lines[row]}: this line has more or fewer values than the others, so its "
            "columns are unknown. Write NA for a missing value."
        )
    if len(rows) and top in sheet.ragged and named + 1 != sum(map(bool, sheet.texts(rows[0]))):
        raise InputError(
            f"{sheet.origin}, line {sheet.lines[top]}: the header does not have one word for each column. Put two "
            "spaces between headings, or save the table as CSV."
        )
    if sheet.delimiter in (",", " ") and not sheet.is_transposed and named + 1 in headings:
        for row in rows[sheet.cells[rows, named + 1] != ""]:
            if is_number(sheet.cells[row, named + 1]):
                raise InputError(
                    f"{sheet.place(row, named + 1)}: there are more values than headings. If numbers hold commas, put "
                    "them in quotes, or separate the cells with semicolons."
                )
