"""What the reader sees in a file, without reading it to the end."""

from typing import NamedTuple

from matpop.errors import InputError
from matpop.io.schedules.age_labels import read_age
from matpop.io.schedules.blocks import Block, find_blocks
from matpop.io.schedules.header import Columns, Overrides
from matpop.io.schedules.headings import Heading
from matpop.io.schedules.positions import letter_of
from matpop.io.schedules.records import Records, records_of
from matpop.io.tables import Document, Sheet

__all__ = ["Column", "Table", "inspected"]


class Column(NamedTuple):
    """What a column was taken for."""

    letter: str
    heading: str
    #: None if it is not used; ``"key"`` if it may tell members apart.
    meaning: str | None
    #: The values are per this many.
    scale: float | None
    #: The sex, the year or both that it is for, or empty.
    group: str
    why: str


class Table(NamedTuple):
    """A table that was found."""

    origin: str
    #: Such as ``"B4:H110"``, with the header.
    cells: str
    title: str
    #: Such as ``"0 to 85+, 19 classes"``.
    ages: str
    columns: list[Column]
    #: Why it cannot be read as it is, or empty.
    problem: str = ""


def inspected(documents: list[Document], *, columns: Columns = None, header: int | None = None) -> list[Table]:
    """The tables in the documents. One that is at fault is listed with its ``problem``."""
    overrides = Overrides(columns, header)
    tables = []
    for document in documents:
        for sheet in document.sheets:
            try:
                blocks = find_blocks(sheet, document.name, overrides, [])
            except InputError as error:
                extent = _extent(sheet, range(len(sheet.cells)), range(sheet.cells.shape[1]))
                tables.append(Table(sheet.origin, extent, "", "", [], str(error)))
            else:
                tables += [_described(block, document.name, overrides) for block in blocks]
    return tables


def holds_schedules(document: Document) -> bool:
    """Whether some sheet has ages, and beside them a column that its heading or its numbers identify."""
    for sheet in document.sheets:
        try:
            blocks = find_blocks(sheet, document.name, Overrides(None), [])
        except InputError:
            continue
        for block in blocks:
            if block.age_column is not None and any(each.holds_values for each in block.headings.values()):
                return True
    return False


def _described(block: Block, file_name: str, overrides: Overrides) -> Table:
    found, problem = [], block.problem
    try:
        found = list(records_of(block, file_name, overrides))
    except InputError as error:
        problem = problem or str(error)
    shown = [at for at, heading in block.headings.items() if heading.text or heading.meaning]
    columns = [_column(block, at, found) for at in shown]
    extent = _extent(block.sheet, range(block.top, block.rows[-1] + 1), range(min(shown), max(shown) + 1))
    return Table(block.sheet.origin, extent, block.title, _ages(block), columns, problem)


def _column(block: Block, at: int, found: list[Records]) -> Column:
    heading = block.headings[at]
    holding = [records.heading for records in found if (records.columns == at).any()]
    meaning = ", ".join(dict.fromkeys(str(each.meaning) for each in holding)) or heading.meaning
    keys = [key for records in found for key in records.layout.keys]
    if any(at in records.chosen_by for records in found):
        meaning = "sex" if heading.meaning in ("sex", "values") else "key"
    if meaning is None and any(key.name == heading.text and len(key.labels) > 1 for key in keys):
        meaning = "key"
    sexes = {each.sex for each in holding}
    sex = sexes.pop() if len(sexes) == 1 else heading.sex
    group = " ".join(str(part) for part in (sex, heading.year) if part)
    scale = holding[0].scale if holding else heading.scale
    name = str(block.sheet.lines[at]) if block.sheet.is_transposed else letter_of(block.sheet, at)
    return Column(name, heading.text, meaning, scale, group, _why(heading, meaning))


def _why(heading: Heading, meaning: str | None) -> str:
    if heading.is_named:
        return "named with columns="
    if heading.why:
        return heading.why
    if meaning is None:
        return "neither its heading nor its numbers say what it is"
    if meaning == "key":
        return "it may tell tables apart"
    return "its heading" if meaning == heading.meaning else "the title, the file's name or a column of names"


def _ages(block: Block) -> str:
    across = [block.headings[at].text for at in block.age_headed]
    texts = across if block.age_column is None else block.ages()[1]
    by_start = {label.start: text for text in texts if (label := read_age(text))}
    if not by_start:
        return "none"
    return f"{by_start[min(by_start)]} to {by_start[max(by_start)]}, {len(by_start)} classes"


def _extent(sheet: Sheet, rows: range, columns: range) -> str:
    if sheet.is_transposed:
        rows, columns = columns, rows
    first = f"{letter_of(sheet, columns[0])}{sheet.lines[rows[0]]}"
    return f"{first}:{letter_of(sheet, columns[-1])}{sheet.lines[rows[-1]]}"
