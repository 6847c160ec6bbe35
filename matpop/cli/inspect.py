"""``matpop inspect``."""

import pandas as pd

from matpop import Census, InputError, Schedules
from matpop.cli.command import printable
from matpop.cli.flags import in_flags
from matpop.cli.inputs import Found, Inputs
from matpop.cli.output import Output
from matpop.cli.text import aligned_text
from matpop.io.census.headings import checked_columns
from matpop.io.census.records import tables_in
from matpop.io.model_files import is_model_file
from matpop.io.recognition import Finding, matrices_found
from matpop.io.schedules.inspection import Column, Table, inspected
from matpop.io.schedules.positions import letter_of
from matpop.io.schedules.result import found_in
from matpop.io.tables import Document

_FIELDS = ["source", "cells", "column", "heading", "taken_for", "per", "for", "why"]
_MOST_TABLES, _MOST_COLUMNS = 6, 30
_CHANGING = (
    "To change this: --cells B4:H110 says where the table is, --header N which row heads it, and --column C=qx or "
    "--column 'HEADING=qx per 1000' what a column holds (ignore leaves it out). --sheet, --sex and --where choose "
    "among tables."
)
_CHANGING_MATRICES = "To change this: --cells B4:H10 says where a matrix is. --sheet and --where choose among matrices."
_CHANGING_CENSUS = (
    "To change this: --column HEADING=MEANING says what a column holds, such as id, year, stage, fate, size, "
    "offspring, "
    "effort or parent. --stages, --dead and --breaks say what its values mean."
)


def inspect_command(inputs: Inputs, output: Output) -> None:
    """Show the tables in a file, what each column is taken for and why, and how to change that."""
    if not inputs.files:
        raise InputError("Name the file to inspect.")
    output.protect(inputs.paths)
    documents = inputs.documents()
    is_census = inputs.is_census(documents)
    is_told = bool(inputs.column or inputs.header) or is_census
    findings = {} if is_told else {each.name: _models_found(each) for each in documents}
    matrices = {name: each for name, each in findings.items() if each}
    others = [each for each in documents if each.name not in matrices]
    tables = (
        _census_tables(inputs, others) if is_census else inspected(others, columns=inputs.columns, header=inputs.header)
    )
    try:
        found = inputs.source_in(documents)
        outcome, notes = f"Read as {_summary(found)}", list(found.notes)
    except InputError as error:
        outcome, notes = f"Not read: {error}", []

    rows: list[list[object]] = [[table.origin, table.cells, *column] for table in tables for column in table.columns]
    rows += [
        [name, each.cells, "", "", each.taken_for, None, "", each.why] for name in matrices for each in matrices[name]
    ]
    frame = pd.DataFrame(rows, columns=_FIELDS).set_index("source")
    changing = _CHANGING_CENSUS if is_census else _CHANGING if others else _CHANGING_MATRICES
    if all(map(is_model_file, documents)):
        changing = "To change a parameter, add --set NAME=VALUE."
    output.write(frame, [outcome, *notes, changing], lambda: _text(tables, matrices), title="Result")


def _census_tables(inputs: Inputs, documents: list[Document]) -> list[Table]:
    tables = []
    for sheet, header in tables_in(documents, checked_columns(inputs.columns), inputs.header):
        columns = [
            Column(
                letter_of(sheet, each.at),
                each.heading,
                each.meaning,
                None,
                str(each.time or ""),
                "its heading" if each.named is None else "named with columns=",
            )
            for each in header.columns
            if each.heading
        ]
        cells = f"{columns[0].letter}{sheet.lines[header.row]}:{columns[-1].letter}{sheet.lines[-1]}"
        tables.append(Table(sheet.origin, cells, "", "", columns))
    return tables


def _models_found(document: Document) -> list[Finding]:
    if is_model_file(document):
        return [Finding("", "a model file", "it has a version and matrices, or a [parameters] table")]
    return matrices_found(document)


def _summary(found: Found | Census) -> str:
    parts = found_in(found).values() if isinstance(found, Schedules) else [found]
    return ("; ".join(repr(each)[1:-1] for each in parts) or "tables that give no schedule by themselves") + "."


def _text(tables: list[Table], matrices: dict[str, list[Finding]]) -> str:
    parts = [_table_text(table) for table in tables[:_MOST_TABLES]]
    if len(tables) > _MOST_TABLES:
        parts.append(f"There are {len(tables) - _MOST_TABLES} more tables; --format csv lists them all.\n")
    for name, found in matrices.items():
        parts.append(f"{printable(name)}\n{aligned_text([['cells', 'taken for', 'why'], *found], left=3)}")
    return "\n".join(parts) or "No table was found.\n"


def _table_text(table: Table) -> str:
    lines = [f"{table.origin}, cells {table.cells}" + (f", ages {table.ages}" if table.ages else "")]
    lines += [f"Title: {_short(table.title, 100)}"] * bool(table.title) + [table.problem] * bool(table.problem)
    rows = [
        [
            each.letter,
            _short(each.heading, 32),
            (each.meaning or "-") + (f" per {each.scale:,g}" if each.scale else ""),
            each.group,
            each.why,
        ]
        for each in table.columns[:_MOST_COLUMNS]
    ]
    more = f"and {len(table.columns) - _MOST_COLUMNS} more columns\n" * (len(table.columns) > _MOST_COLUMNS)
    listed = aligned_text([["column", "heading", "taken for", "for", "why"], *rows], left=5) if rows else ""
    return "".join(f"{printable(in_flags(line))}\n" for line in lines) + in_flags(listed) + more


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."
