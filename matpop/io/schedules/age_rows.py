"""Which rows under a header hold an age and its values, and which are prose, totals or faults."""

import re

import numpy as np

from matpop._base.arrays import IntArray
from matpop.errors import InputError
from matpop.io.schedules.age_labels import is_date, is_summary, read_age, respelled
from matpop.io.schedules.age_runs import numbers_the_columns
from matpop.io.schedules.header_rows import TOP
from matpop.io.schedules.headings import Heading, year_in
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import Fault, cell_text, is_missing, is_number

# What a spreadsheet saves for a cell that failed or did not fit, such as #REF! or ###. It starts no comment.
_ERROR = re.compile(r"#[A-Z/0¡¿]+[!?]|#N/A|#NV|#{2,}")


class DoubtfulTableError(InputError):
    """A fault in what may be no table of schedules at all, so that the other sheets can still be read."""


def age_spellings(sheet: Sheet, rows: IntArray, column: int, values: list[int]) -> dict[str, str]:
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


def stages_as_ages(sheet: Sheet, rows: IntArray, column: int, values: list[int], notes: list[str]) -> dict[str, str]:
    """Names in a column that the user called ages are steps of one unit each."""
    filled = [row for row in rows[:TOP] if any(map(is_number, sheet.cells[row, values]))]
    names = [name for row in filled if not is_summary(name := cell_text(sheet.cells[row, column]))]
    if len(names) < 2 or len(set(names)) < len(names) or any(map(read_age, names)) or "" in names:
        return {}
    notes.append(
        f"{sheet.origin}: the stages from {names[0]!r} to {names[-1]!r} are read as ages 0 to {len(names) - 1}."
    )
    return {name: str(age) for age, name in enumerate(names)}


def rows_with_ages(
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


def require_regular(sheet: Sheet, rows: IntArray, headings: dict[int, Heading], top: int) -> None:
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
