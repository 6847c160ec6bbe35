"""Finding the tables in a sheet: their headers, their titles and their rows of data."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from matpop._base.arrays import IntArray
from matpop.errors import InputError
from matpop.io.schedules.age_labels import is_date, is_summary, read_age
from matpop.io.schedules.header import Overrides, settled
from matpop.io.schedules.headings import AGELESS, Heading, read_heading, scale_of, sex_in, spaced, subject_of
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import cell_text, is_missing, is_number

# A header is looked for among this many rows at the top.
_TOP = 300


@dataclass(frozen=True, eq=False)
class Block:
    """One table."""

    sheet: Sheet
    #: By column of the sheet.
    headings: dict[int, Heading]
    rows: IntArray
    title: str
    #: The column of ages; None if they head the columns, or if the quantity has none.
    age_column: int | None
    #: The columns that are headed by an age.
    age_headed: tuple[int, ...]


def find_blocks(sheet: Sheet, file_name: str, overrides: Overrides, notes: list[str]) -> list[Block]:
    """Every table in the sheet: side by side, one below the other, or lying on its side."""
    top = _header_row(sheet, file_name, overrides)
    if top is None and len(sheet.cells) <= _TOP:
        sheet = sheet.transposed()
        top = _header_row(sheet, file_name, overrides, on_its_side=True)
    if top is None:
        return []
    first = overrides.headings(sheet.texts(top))
    anchor = next((at for at, heading in enumerate(first) if heading.meaning == "age"), None)
    tops = [top]
    if anchor is not None:
        codes, texts = sheet.distinct(slice(top, None), anchor)
        repeats = [code for code, text in enumerate(texts) if code == codes[0] or read_heading(text).meaning == "age"]
        candidates = np.flatnonzero(np.isin(codes, repeats))[1:] + top
        tops += [row for row in candidates.tolist() if _is_header(overrides.headings(sheet.texts(row)), "")]

    blocks: list[Block] = []
    title_start = 0
    for row, stop in zip(tops, [*tops[1:], len(sheet.cells)], strict=True):
        headings = _header(sheet, row, overrides)
        found = [
            _block(sheet, {at: headings[at] for at in columns}, range(title_start, row), stop, notes)
            for columns in _side_by_side(headings, sheet.texts(row))
        ]
        for block in found:
            if blocks and blocks[-1].headings == block.headings and len(found) == 1 and not block.title:
                blocks[-1] = replace(blocks[-1], rows=np.append(blocks[-1].rows, block.rows))  # A page's header.
            elif len(block.rows):
                blocks.append(block)
        title_start = max((int(block.rows[-1]) for block in found if len(block.rows)), default=row) + 1
    if not blocks:
        raise InputError(f"{sheet.place(top, anchor or 0)}: no rows of data follow this header.")
    return blocks


def _is_header(headings: list[Heading], context: str) -> bool:
    meanings = {heading.meaning for heading in headings}
    if "age" in meanings:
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
        has_ages = any(heading.meaning == "age" for heading in headings)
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


def _header(sheet: Sheet, row: int, overrides: Overrides) -> list[Heading]:
    """The headings, with the sexes or years that span them from above and the units below."""
    texts = sheet.texts(row)
    below = sheet.texts(row + 1) if row + 1 < len(sheet.cells) else [""] * len(texts)
    second = sheet.texts(row + 2) if row + 2 < len(sheet.cells) else below
    named = max(at for at, text in enumerate(texts) if text) + 1
    if named < len(texts) and texts[0] and below[named] and (below[0], second[0]) == ("1", "2"):
        texts = ["", *texts[:-1]]  # R writes row numbers with no heading.
    headings = overrides.headings(texts)
    if not any(map(is_number, below)):
        headings = [
            replace(each, scale=each.scale or scale_of(unit)) for each, unit in zip(headings, below, strict=True)
        ]
    for above in range(max(row - 2, 0), row):
        groups = {
            at: (sex_in(text) or read_heading(text).sex, read_heading(text).year)
            for at, text in enumerate(sheet.texts(above))
            if text
        }
        for part in 0, 1:
            starts = [at for at, group in groups.items() if group[part]]
            if len({groups[at][part] for at in starts}) > 1 and above not in sheet.ragged:
                for at in range(starts[0], len(headings)):
                    value = groups[max(start for start in starts if start <= at)][part]
                    if headings[at].holds_values:
                        headings[at] = replace(headings[at], **{("sex", "year")[part]: value})  # type: ignore[arg-type]
    return headings


def _side_by_side(headings: list[Heading], texts: list[str]) -> list[range]:
    """The columns of each table: a new one starts where the first heading comes again, with ages of its own."""
    ages = [at for at, heading in enumerate(headings) if heading.meaning == "age"]
    starts = [0]
    for previous, at in pairwise(ages):
        if any(heading.holds_values for heading in headings[previous:at]):
            while (
                at - 1 > previous
                and texts[at - 1]
                and not headings[at - 1].holds_values
                and texts[at - 1] in texts[: ages[0]]
            ):
                at -= 1
            starts.append(at)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(headings)], strict=True)]


def _block(sheet: Sheet, raw: dict[int, Heading], above: range, stop: int, notes: list[str]) -> Block:
    headings = dict(zip(raw, settled(list(raw.values()), sheet.origin), strict=True))
    age_column = next((at for at, heading in headings.items() if heading.meaning == "age"), None)
    age_headed = () if age_column is not None else tuple(_age_headed(list(headings.values())))
    values = list(age_headed) or [at for at, heading in headings.items() if heading.holds_values]
    rows = np.arange(above.stop + 1, stop)
    if age_column is None:
        rows = rows[[any(map(is_number, sheet.cells[row, values])) for row in rows]] if len(rows) else rows
    else:
        rows = _rows_with_ages(sheet, rows, age_column, headings[age_column].text, values, notes)
    _require_regular(sheet, rows, headings, above.stop)
    title = " ".join(text for row in above for text in sheet.texts(row) if text)
    return Block(sheet, headings, rows, title, age_column, age_headed)


def _rows_with_ages(
    sheet: Sheet, rows: IntArray, column: int, heading: str, values: list[int], notes: list[str]
) -> IntArray:
    """Leave out empty rows, totals and notes. A row with numbers and no age is an error, never dropped."""
    codes, texts = sheet.distinct(rows, column)
    has_age = np.array([read_age(text) is not None for text in texts], dtype=bool)[codes]

    def is_prose(row: int) -> bool:
        cells = sheet.cells[row, values]
        words = sum(not (is_number(cell) or is_missing(cell)) for cell in cells)
        is_comment = cell_text(sheet.cells[row, 0]).startswith("#")
        return is_comment or words > sum(map(is_number, cells)) or (words > 0 and row in sheet.ragged)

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
        if numeric == 0 or is_prose(row):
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
