"""Matrices in a table with one header: an entry in each row, a row of a matrix in each, or a whole matrix in each."""

import re
from collections import defaultdict

import numpy as np

from matpop._base.arrays import IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.matrices.edges import from_to_value
from matpop.io.matrices.evidence import evidence_for, is_total
from matpop.io.matrices.found import SAME_NAMES, NotAMatrix, Square, cell_range
from matpop.io.matrices.layout import chosen_names, label_text
from matpop.io.matrices.table import Table
from matpop.io.schedules.headings import compact, read_heading
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_missing, is_number

# The header is among this many rows at the top.
_TOP = 20
_MOST_KEYS = 6
_ENTRY = re.compile(r"([a-z]+)[ ._\[(]?(?:(\d)(\d)|(\d{1,3})[ ._,]+(\d{1,3}))[\])]?", re.I)


def in_records(sheet: Sheet) -> list[Square]:
    """The matrices of a sheet in one of these layouts; nothing for any other."""
    for header in range(min(len(sheet.cells) - 1, _TOP)):
        table = Table(sheet, header, [label_text(cell) for cell in sheet.cells[header]])
        if found := from_to_value(table) or _one_in_each_row(table) or _keyed(table) or _keyed_without_stages(table):
            return found
    return []


def _one_in_each_row(table: Table) -> list[Square]:
    """Under headings such as ``a11, a12, a21, a22``, which give the row and then the column."""
    places: dict[str, dict[tuple[int, int], int]] = defaultdict(dict)
    for at, heading in enumerate(table.headings):
        if found := _ENTRY.fullmatch(heading):
            row, column = (int(index) for index in found.groups()[1:] if index)
            places[found[1]][row, column] = at
    indices = sorted({index for entries in places.values() for entry in entries for index in entry})
    if len(indices) < 2 or indices[0] > 1 or indices[-1] - indices[0] >= len(indices):
        return []
    given = {entry for entries in places.values() for entry in entries}
    uses_every_stage = all({entry[side] for entry in given} == set(indices) for side in (0, 1))
    is_sparse = (
        uses_every_stage
        and indices[0] == 1
        and {name.lower() for name in places} in ({"a"}, {"u", "f"}, {"u", "f", "c"})
    )
    if not (is_sparse or all(len(entries) == len(indices) ** 2 for entries in places.values())):
        return []
    columns = [at for entries in places.values() for at in entries.values()]
    rows = table.body(columns)
    if not len(rows):
        return []
    keys, notes = table.keys(rows, columns)
    stacks = np.zeros((len(rows), len(places), len(indices), len(indices)))
    is_given = np.zeros(stacks.shape, dtype=bool)
    for part, entries in enumerate(places.values()):
        down, across = np.array(list(entries)).T - indices[0]
        stacks[:, part, down, across] = table.numbers(rows, list(entries.values()))
        is_given[:, part, down, across] = np.isfinite(table.numbers(rows, list(entries.values()), np.nan))
    why = f"each row is a matrix, under headings such as {table.headings[columns[1]]!r} for the row and the column"
    squares = []
    for at, label in enumerate(table.labels(rows, keys)):
        # A smaller matrix leaves the last rows and columns empty.
        size = int(np.argwhere(is_given[at])[:, 1:].max()) + 1 if is_given[at].any() else len(indices)
        cells = cell_range(table.sheet, [rows[at]], columns)
        for name, matrix in zip(places, stacks[at, :, :size, :size], strict=True):
            whole = (label or (("row", str(at + 1)),)) + (("part", name),) * (len(places) > 1)
            squares.append(Square(matrix, list(map(str, indices[:size])), notes, cells, why, whole))
    return squares


def _keyed(table: Table) -> list[Square]:
    """Where a column repeats the stages of the header, and others say which matrix each row belongs to."""
    label_column = _repeating_stages(table)
    if label_column is None or table.header in table.sheet.ragged:
        return []
    rows = table.body([label_column])
    rows = rows[[not is_total(name) for name in table.texts(rows, label_column)]]
    names = [name.casefold() for name in table.texts(rows, label_column)]
    places = {heading.casefold(): at for at, heading in enumerate(table.headings) if at != label_column}
    is_stage = np.array([name in places for name in names], dtype=bool)
    columns = sorted(places[name] for name in set(names) if name in places)
    if len(columns) == is_stage.sum():  # No stage has a second row.
        return []
    if not is_stage.all():
        _refuse_unknown_stage(table, rows[~is_stage], label_column, columns)
        return []
    keys, notes = table.keys(rows, [label_column, *columns])
    totals = [key for key in keys if is_total(table.headings[key])]
    keys, notes = [key for key in keys if key not in totals], notes + table.unused(totals)
    if any(key > columns[0] and _may_be_entries(table.texts(rows, key)) for key in keys):
        return []
    groups = table.groups(rows, keys)
    if not 1 < len(groups) < len(rows):
        return []
    values, squares = table.numbers(rows, columns), []
    rows_lead = bool(re.fullmatch("from(stage|class)?", compact(table.headings[label_column])))
    for label, group in groups.items():
        own = np.array([columns.index(places[names[at]]) for at in group])
        order = np.sort(own)
        if len(set(own.tolist())) < len(own) or np.nan_to_num(np.delete(values[group], order, axis=1)).any():
            raise InputError(
                f"{table.sheet.place(rows[group[0]], label_column)}: the matrix for "
                f"{', '.join(value for _, value in label)} has the rows {listing([names[at] for at in group], 8)}. "
                "Give it one row for each of its stages."
            )
        matrix = values[np.ix_(np.array(group)[np.argsort(own)], order)]
        stages = [table.headings[columns[at]] for at in order]
        cells = cell_range(table.sheet, rows[group], [label_column, *columns])
        turned = ["The rows are headed 'from', so each matrix is transposed."] * rows_lead
        squares.append(Square(matrix.T if rows_lead else matrix, stages, notes + turned, cells, SAME_NAMES, label))
    return squares


def _keyed_without_stages(table: Table) -> list[Square]:
    """Where keys come first, and each label has as many rows as there are columns after the keys."""
    width = max((at + 1 for at, heading in enumerate(table.headings) if heading), default=0)
    for count in range(1, min(width - 1, _MOST_KEYS + 1)):
        if not table.headings[count - 1] or is_number(table.headings[count - 1]):
            break
        keys, columns = list(range(count)), list(range(count, width))
        if _starts_with_square(table, keys, columns) and (squares := _runs_of_rows(table, keys, columns)):
            return squares
    return []


def _starts_with_square(table: Table, keys: list[int], columns: list[int]) -> bool:
    """A quick look at the first label's rows, since long tables of every kind come this way."""
    size = len(columns)
    if table.header + 2 * size >= len(table.sheet.cells) or table.header in table.sheet.ragged:
        return False
    rows = table.header + 1 + np.arange(size)
    if len(set(table.labels(rows, keys))) > 1 or not all(table.headings[at] for at in columns):
        return False
    return all(is_number(text) or is_missing(text) for at in columns for text in table.texts(rows, at))


def _runs_of_rows(table: Table, keys: list[int], columns: list[int]) -> list[Square]:
    stages = [table.headings[at] for at in columns]
    meanings = [read_heading(heading) for heading in table.headings if not re.search(r"\d", heading)]
    if any(each.meaning == "age" or (each.holds_values and each.certainty == 2) for each in meanings):
        return []
    if table.sheet.ragged and max(table.sheet.ragged) > table.header:
        return []
    rows = table.body(keys + columns)
    groups = table.groups(rows, keys)
    if len(groups) < 2 or any(len(group) != len(columns) for group in groups.values()):
        return []
    numbers = [value for label in groups for _, value in label if is_number(value) or is_missing(value)]
    may_be_one_matrix = len(rows) == len(keys + columns) and len(numbers) == len(groups) * len(keys)
    if not all(map(str.isdecimal, numbers)) or (may_be_one_matrix and _may_be_entries(numbers)):
        return []
    values = table.numbers(rows, columns)
    if (values > 1).mean() > 0.5:
        return []
    why = f"each label has {len(columns)} rows of {len(columns)} numbers"
    notes = ["The rows have no names, and are taken to be in the order of the columns."]
    squares = []
    for label, group in groups.items():
        try:
            evidence_for(values[group], None, stages, table.sheet.origin)
        except NotAMatrix:
            return []
        cells = cell_range(table.sheet, rows[group], columns)
        squares.append(Square(values[group], chosen_names(stages, None), notes, cells, why, label))
    return squares


def _may_be_entries(texts: list[str]) -> bool:
    """Whether a column may be that of a stage which lacks its row, and so no key. Years are not."""
    return all(is_missing(text) or (is_number(text) and len(text) != 4) for text in texts)


def _repeating_stages(table: Table) -> int | None:
    """The column whose first cells are mostly headings of other columns."""
    first = np.arange(table.header + 1, min(table.header + 7, len(table.sheet.cells)))
    headings = [heading.casefold() for heading in table.headings]
    numbers = [heading for heading in headings if is_number(heading)]
    if not all(map(str.isdecimal, numbers)) or numbers != sorted(numbers, key=int):
        return None
    for column in range(min(len(headings), 12)):
        texts = [text.casefold() for text in table.texts(first, column) if text and not is_total(text)]
        others = [each for at, each in enumerate(headings) if at != column and not is_missing(each)]
        names = [text for text in texts if text in others]
        is_headed = not is_number(headings[column])
        if is_headed and len(set(names)) > 1 and 2 * len(names) > len(texts) and len(set(others)) == len(others):
            return column
    return None


def _refuse_unknown_stage(table: Table, rows: IntArray, label_column: int, columns: list[int]) -> None:
    """Among rows whose label is no heading, one with a key and a full set of entries has a slip in its name."""
    for row in rows.tolist():
        texts = table.sheet.texts(row)
        if any(texts[:label_column]) and all(is_number(texts[at]) for at in columns):
            raise InputError(
                f"{table.sheet.place(row, label_column)}: {texts[label_column]!r} is not among the stages of the "
                f"header ({listing([table.headings[at] for at in columns], 8)}). Give both the same names."
            )
