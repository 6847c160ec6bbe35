"""The records in a document, or why it has none."""

from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.schedules.age_rows import DoubtfulTableError
from matpop.io.schedules.blocks import Block, find_blocks
from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import read_heading
from matpop.io.schedules.meanings import OF_DEATHS
from matpop.io.schedules.members import labelled_by_place
from matpop.io.schedules.positions import letter_of
from matpop.io.schedules.records import Records, records_of
from matpop.io.schedules.symbols import BIRTH_RATES
from matpop.io.tables import Document

_PLAIN_HEADINGS = ["age", "deaths", "exposure", "fertility", "fecundity"]


def records_in(document: Document, overrides: Overrides, notes: list[str]) -> list[Records]:
    found: list[Records] = []
    blocks: list[Block] = []
    doubtful: list[DoubtfulTableError] = []
    for sheet in document.sheets:
        try:
            in_sheet = find_blocks(sheet, document.name, overrides, notes)
            found += [
                records
                for block in in_sheet
                if block.holds_values
                for records in records_of(block, document.name, overrides)
            ]
        except DoubtfulTableError as error:
            doubtful.append(error)
            continue
        if not in_sheet and sheet.cells.size:
            notes.append(f"Not used: {sheet.origin}, where no table by age was found.")
        blocks += in_sheet
    if not found:
        raise doubtful[0] if doubtful else _no_table(document, blocks, overrides)
    notes += [f"Not used: {error}" for error in doubtful]
    for block in blocks:
        if not block.holds_values:
            notes.append(f"Not used: the table at {block.sheet.place(block.top, 0)}, since nothing says what it holds.")
    return labelled_by_place(found)


def _no_table(document: Document, blocks: list[Block], overrides: Overrides) -> InputError:
    for block in blocks[:1]:
        texts = [heading.text for at, heading in block.headings.items() if heading.text and at != block.age_column]
        overrides.require_used(texts)
        unknown = next(iter(texts), "B")
        return InputError(
            f"{block.sheet.origin}: the ages are in column {letter_of(block.sheet, block.age_column or 0)}, but "
            f"neither the headings nor the numbers say what is in {listing([repr(text) for text in texts], 8)}. Name "
            f"a column with columns={{{unknown!r}: MEANING}}, where MEANING is 'mx', 'qx', 'lx', 'deaths', "
            f"'exposures', 'asfr', 'fecundity' or 'population'.{suggestion(unknown, _PLAIN_HEADINGS)}"
        )
    rows = (sheet.texts(row) for sheet in document.sheets for row in range(min(len(sheet.cells), 20)))
    headers = [[text[:30] for text in texts if text] for texts in rows]
    known = [[read_heading(text).meaning for text in texts] for texts in headers]
    best = max(range(len(headers)), key=lambda at: (sum(map(bool, known[at])), len(headers[at]) > 1), default=None)
    if best is None:
        return InputError(f"{document.name} is empty.")
    if overrides:
        overrides.require_used(headers[best])
    unknown = next((text for text, meaning in zip(headers[best], known[best], strict=True) if not meaning), "heading")
    shown = f"among the headings {listing([repr(text) for text in headers[best]], 8)}"
    if "age" not in known[best] and set(known[best]) & {*OF_DEATHS, *BIRTH_RATES, "mx", "nx"} and None in known[best]:
        return InputError(
            f"{document.name}: found no column of ages {shown}. If {unknown!r} holds ages, or stages that each last "
            f"one step, pass columns={{{unknown!r}: 'age'}}.{suggestion(unknown, _PLAIN_HEADINGS)}"
        )
    lacking = "mortality, fertility or counts" if "age" in known[best] else "ages"
    return InputError(
        f"{document.name}: found no column of {lacking} {shown}. A table needs ages and one of mx, qx, lx, deaths, "
        "asfr, fecundity or population. Say where it is with cells= or header=, and what its columns hold with "
        f"columns=.{suggestion(unknown, _PLAIN_HEADINGS)}"
    )
