"""Matrices in a table with one header: an entry in each row, a row of a matrix in each, or a whole matrix in each."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.matrices.evidence import is_total
from matpop.io.matrices.found import SAME_NAMES, Square, cell_range
from matpop.io.matrices.layout import label_text, require_few_stages
from matpop.io.matrices.parts import part_named
from matpop.io.schedules.headings import compact
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_missing, is_number

# The header is among this many rows at the top.
_TOP = 20
_FROM = re.compile(r"(stage|class|state)?(from|source|origin|col|column|j)(stage|class|state)?")
_TO = re.compile(r"(stage|class|state)?(to|target|destination|row|i)(stage|class|state)?")
_VALUE = re.compile(r"values?|val|rates?|weight|entry|element|aij|x|prob|probability|estimate|mean|coefficient")
_COUNT = re.compile(r"n|counts?|freq|frequency|number|individuals|id")
_ENTRY = re.compile(r"([a-z]+)[ ._\[(]?(?:(\d)(\d)|(\d{1,3})[ ._,]+(\d{1,3}))[\])]?", re.I)
_Label = tuple[tuple[str, str], ...]


class _Table(NamedTuple):
    sheet: Sheet
    header: int
    headings: list[str]

    def body(self, columns: list[int]) -> IntArray:
        """The rows below the header that have something in these columns, apart from the header repeated."""
        below = self.sheet.cells[self.header + 1 :, columns]
        is_filled = (below != "").any(axis=1) & (below != self.sheet.cells[self.header, columns]).any(axis=1)
        rows = self.header + 1 + np.flatnonzero(is_filled)
        ragged = sorted(self.sheet.ragged.intersection(rows.tolist()))
        for row in ragged:
            if any(map(is_number, self.sheet.texts(row))):  # Any other is a note.
                raise InputError(f"{self.sheet.place(row, 0)}: this row has more or fewer entries than the others.")
        return np.setdiff1d(rows, ragged).astype(np.intp)

    def texts(self, rows: IntArray, column: int) -> list[str]:
        return [label_text(cell) for cell in self.sheet.cells[rows, column]]

    def numbers(self, rows: IntArray, columns: list[int], blank: float = 0.0) -> FloatArray:
        return np.column_stack([self.sheet.numbers(rows, at, self.headings[at], blank=blank) for at in columns])

    def keys(self, rows: IntArray, used: list[int]) -> tuple[list[int], list[str]]:
        """The other columns that can label matrices, which are of text or whole numbers; and a note of the rest."""
        others = [at for at, heading in enumerate(self.headings) if heading and at not in used]
        keys = [
            at
            for at in others
            if not any(is_number(text) and not text.isdecimal() for text in set(self.texts(rows, at)))
        ]
        return keys, self.unused([at for at in others if at not in keys])

    def unused(self, columns: list[int]) -> list[str]:
        return [f"These columns are not used: {listing([self.headings[at] for at in columns], 20)}."] * bool(columns)

    def labels(self, rows: IntArray, keys: list[int]) -> list[_Label]:
        """Each row's keys. An empty cell repeats the one above."""
        columns = []
        for key in keys:
            texts = self.texts(rows, key)
            for at in range(1, len(texts)):
                texts[at] = texts[at] or texts[at - 1]
            columns.append([(self.headings[key], text) for text in texts])
        return list(zip(*columns, strict=True)) if keys else [()] * len(rows)

    def groups(self, rows: IntArray, keys: list[int]) -> dict[_Label, list[int]]:
        """For each label, the positions among the rows."""
        groups = defaultdict(list)
        for at, label in enumerate(self.labels(rows, keys)):
            groups[label].append(at)
        return groups


def in_records(sheet: Sheet) -> list[Square]:
    """The matrices of a sheet in one of these layouts; nothing for any other."""
    for header in range(min(len(sheet.cells) - 1, _TOP)):
        table = _Table(sheet, header, [label_text(cell) for cell in sheet.cells[header]])
        if found := _from_to_value(table) or _one_in_each_row(table) or _keyed(table):
            return found
    return []


def _from_to_value(table: _Table) -> list[Square]:
    words = [compact(heading) for heading in table.headings]
    ends = [[at for at, word in enumerate(words) if pattern.fullmatch(word)] for pattern in (_FROM, _TO)]
    if not all(len(each) == 1 for each in ends):
        return []
    (source,), (target,) = ends
    rows = table.body([target])
    sources, targets = table.texts(rows, source), table.texts(rows, target)
    if _are_intervals(sources, targets) or not set(sources) & set(targets):
        return []
    columns = _value_columns(table, words, rows, [source, target])
    keys, notes = table.keys(rows, [source, target, *columns])
    remarks = [key for key in keys if _describes_entries(table, rows, key, list(zip(sources, targets, strict=True)))]
    keys, notes = [key for key in keys if key not in remarks], notes + table.unused(remarks)
    order = list(dict.fromkeys(sources + targets))
    order = sorted(order, key=int) if all(map(str.isdecimal, order)) else order
    for at in [at for at, name in enumerate(sources) if not name][:1]:
        raise InputError(f"{table.sheet.place(rows[at], source)}: the stage is missing. Name it in every row.")
    values = table.numbers(rows, columns)
    why = f"each row is an entry, from {table.headings[source]!r} to {table.headings[target]!r}; the others are 0"
    squares = []
    groups = table.groups(rows, keys)
    part_keys = {table.headings[key] for key in keys if all(map(part_named, set(table.texts(rows, key))))}
    named: dict[_Label, set[str]] = defaultdict(set)
    for label, group in groups.items():
        named[_without(label, part_keys)] |= {name for at in group for name in (sources[at], targets[at])}
    for label, group in groups.items():
        stages = [name for name in order if name in named[_without(label, part_keys)]]
        require_few_stages(table.sheet, len(stages))
        places = {name: at for at, name in enumerate(stages)}
        matrices, seen = np.zeros((len(columns), len(stages), len(stages))), set()
        for at in group:
            if (entry := (places[targets[at]], places[sources[at]])) in seen:
                raise InputError(
                    f"{table.sheet.place(rows[at], source)}: the entry from {sources[at]!r} to {targets[at]!r} is "
                    "given twice. Keep one, or add a column that tells the matrices, or the parts U and F, apart."
                )
            seen.add(entry)
            matrices[:, entry[0], entry[1]] = values[at]
        cells = cell_range(table.sheet, rows[group], [source, target, *columns])
        for column, matrix in zip(columns, matrices, strict=True):
            part = (("column", table.headings[column]),) * (len(columns) > 1)
            squares.append(Square(matrix, stages, notes, cells, why, label + part))
    return squares


def _without(label: _Label, keys: set[str]) -> _Label:
    return tuple(pair for pair in label if pair[0] not in keys)


def _are_intervals(sources: list[str], targets: list[str]) -> bool:
    """Whether ``from`` and ``to`` bound age classes or periods, so that no row leads back."""
    pairs = [
        pair for pair in zip(sources, targets, strict=True) if all(re.fullmatch(r"\d+(\.\d+)?", each) for each in pair)
    ]
    return (
        2 * len(pairs) >= len(sources)
        and all(float(start) <= float(stop) for start, stop in pairs)
        and (len(set(pairs)) == len({start for start, _ in pairs}))
    )


def _describes_entries(table: _Table, rows: IntArray, key: int, entries: list[tuple[str, str]]) -> bool:
    """Whether a column is a remark on each entry, such as ``growth``: no entry comes with two of its values."""
    texts = table.texts(rows, key)
    if len(set(texts)) == 1 or {"U", "F"} <= set(map(part_named, texts)) <= set("AUFC"):
        return False
    owners: dict[str, set[str]] = defaultdict(set)
    for text, entry in zip(texts, entries, strict=True):
        for stage in entry:
            owners[stage].add(text)
    shares_stages = any(len(each) > 1 for each in owners.values())
    return shares_stages and len(set(entries)) == len(entries)


def _value_columns(table: _Table, words: list[str], rows: IntArray, ends: list[int]) -> list[int]:
    numeric = [
        at
        for at, word in enumerate(words)
        if word
        and at not in ends
        and np.mean([is_number(text) or is_missing(text) for text in table.texts(rows, at)]) > 0.5
    ]
    parts = [at for at in numeric if part_named(words[at])]
    if {"U", "F"} <= {part_named(words[at]) for at in parts}:
        return parts
    rates = [at for at in numeric if not _COUNT.fullmatch(words[at])]
    named = [at for at in rates if _VALUE.fullmatch(words[at]) or at in parts]
    rates = [at for at in rates if not all(map(str.isdecimal, table.texts(rows, at)))] or rates[-1:] * (
        len(numeric) == 1
    )
    if len(named) == 1 or (not named and rates):
        return named or rates
    raise InputError(
        f"{table.sheet.origin} lists transitions, but it is not clear which column holds their rates "
        f"({listing(table.headings)}). Give that column alone the heading 'value'. Counts of individuals are not rates."
    )


def _one_in_each_row(table: _Table) -> list[Square]:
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


def _keyed(table: _Table) -> list[Square]:
    """Where a column repeats the stages of the header, and others say which matrix each row belongs to."""
    label_column = _repeating_stages(table)
    if label_column is None or table.header in table.sheet.ragged:
        return []
    rows = table.body([label_column])
    rows = rows[[not is_total(name) for name in table.texts(rows, label_column)]]
    names = [name.casefold() for name in table.texts(rows, label_column)]
    places = {heading.casefold(): at for at, heading in enumerate(table.headings) if at != label_column}
    if len(set(names)) in (0, len(names)) or not set(names) <= set(places):
        return []
    columns = sorted(places[name] for name in set(names))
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


def _may_be_entries(texts: list[str]) -> bool:
    """Whether a column may be that of a stage which lacks its row, and so no key. Years are not."""
    return all(is_missing(text) or (is_number(text) and len(text) != 4) for text in texts)


def _repeating_stages(table: _Table) -> int | None:
    """The column whose first cells are all headings of later columns."""
    first = np.arange(table.header + 1, min(table.header + 7, len(table.sheet.cells)))
    headings = [heading.casefold() for heading in table.headings]
    if is_number(headings[0]) or any(is_number(heading) and not heading.isdecimal() for heading in headings):
        return None
    for column in range(min(len(headings), 12)):
        texts = [text.casefold() for text in table.texts(first, column) if text and not is_total(text)]
        names, later = set(texts) - {headings[column]}, [each for each in headings[column + 1 :] if each]
        if len(names) > 1 and names <= set(later) and len(set(later)) == len(later) and not any(map(is_missing, names)):
            return column
    return None
