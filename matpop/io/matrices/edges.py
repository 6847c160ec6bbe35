"""Matrices given as a list of their entries: from, to and value."""

import re
from collections import defaultdict

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.matrices.evidence import is_dead
from matpop.io.matrices.found import Label, Square, cell_range
from matpop.io.matrices.layout import require_few_stages
from matpop.io.matrices.parts import part_named
from matpop.io.matrices.table import Table
from matpop.io.schedules.headings import compact
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_missing, is_number

_FROM = re.compile(
    r"(stage|class|state)?(from|source|origin|col|column|j)(stage|class|state)?|(stage|class|state)(at)?t0?"
)
_TO = re.compile(r"(stage|class|state)?(to|target|destination|row|i)(stage|class|state)?|(stage|class|state)(at)?t1")
_VALUE = re.compile(r"values?|val|rates?|weight|entry|element|aij|x|prob|probability|estimate|mean|coefficient")
_COUNT = re.compile(r"n|counts?|freq|frequency|number|individuals|id")
_NAMES_A_MATRIX = re.compile(r"year|period|season|site|plot|population|species|treatment|matrix")
#: The stage that an entry leads from, and the one that it leads to.
_Entry = tuple[str, str]


def from_to_value(table: Table) -> list[Square]:
    """The matrices of such a table; nothing for any other."""
    words = [compact(heading) for heading in table.headings]
    ends = [[at for at, word in enumerate(words) if pattern.fullmatch(word)] for pattern in (_FROM, _TO)]
    if not all(len(each) == 1 for each in ends):
        return []
    (source,), (target,) = ends
    listed = table.body([target])
    rows = listed[[not is_dead(name) for name in table.texts(listed, target)]]
    sources, targets = table.texts(rows, source), table.texts(rows, target)
    entries = list(zip(sources, targets, strict=True))
    if not set(sources) & set(targets) or _are_intervals(entries):
        return []
    if "" in sources:
        raise InputError(
            f"{table.sheet.place(rows[sources.index('')], source)}: the stage is missing. Name it in every row."
        )
    columns = _value_columns(table, words, rows, [source, target])
    candidates, notes = table.keys(rows, [source, target, *columns])
    keys = _true_keys(table, rows, candidates, entries)
    notes += table.unused([key for key in candidates if key not in keys])
    notes += ["Transitions to the dead are left out."] * (len(rows) < len(listed))
    groups, values = table.groups(rows, keys), table.numbers(rows, columns)
    stages = _stages(groups, entries, {table.headings[key] for key in keys if _holds_parts(table.texts(rows, key))})
    why = f"each row is an entry, from {table.headings[source]!r} to {table.headings[target]!r}; the others are 0"
    squares = []
    for label, group in groups.items():
        matrices = _filled(table.sheet, rows[group], [entries[at] for at in group], values[group], stages[label])
        cells = cell_range(table.sheet, rows[group], [source, target, *columns])
        for column, matrix in zip(columns, matrices, strict=True):
            part = (("column", table.headings[column]),) * (len(columns) > 1)
            squares.append(Square(matrix, stages[label], notes, cells, why, label + part))
    return squares


def _are_intervals(entries: list[_Entry]) -> bool:
    """Whether ``from`` and ``to`` bound age classes or periods: each start has one end, and none leads back."""
    numeric = [entry for entry in entries if all(re.fullmatch(r"\d+(\.\d+)?", each) for each in entry)]
    lead_on = all(float(start) <= float(stop) for start, stop in numeric)
    return 2 * len(numeric) >= len(entries) and lead_on and len(set(numeric)) == len(dict(numeric))


def _holds_parts(texts: list[str]) -> bool:
    return {"U", "F"} <= set(map(part_named, set(texts))) <= set("AUFC")


def _true_keys(table: Table, rows: IntArray, candidates: list[int], entries: list[_Entry]) -> list[int]:
    """Without the columns that describe single entries, such as a row's number or ``growth``: no entry needs them."""
    texts = {key: [label[0][1] for label in table.labels(rows, [key])] for key in candidates}
    needed = list(candidates)
    for key in sorted(candidates, key=lambda key: (len(set(texts[key])), key), reverse=True):
        if _holds_parts(texts[key]) or _NAMES_A_MATRIX.fullmatch(compact(table.headings[key])):
            continue
        others = table.labels(rows, [other for other in needed if other != key])
        if len(set(texts[key])) == len(rows) or len(set(zip(others, entries, strict=True))) == len(rows):
            needed.remove(key)
    labels = table.labels(rows, needed)
    return [key for key in candidates if key in needed or _follows_life_cycles(texts[key], labels, entries)]


def _follows_life_cycles(texts: list[str], labels: list[Label], entries: list[_Entry]) -> bool:
    """Whether all the entries of a stage have one value here, as they have one species."""
    owners: dict[tuple[Label, str], set[str]] = defaultdict(set)
    for text, label, entry in zip(texts, labels, entries, strict=True):
        for stage in entry:
            owners[label, stage].add(text)
    return all(len(each) == 1 for each in owners.values())


def _stages(groups: dict[Label, list[int]], entries: list[_Entry], part_keys: set[str]) -> dict[Label, list[str]]:
    """Those of each matrix, which its parts share, in the order of their numbers or else of the file."""
    order = list(dict.fromkeys([source for source, _ in entries] + [target for _, target in entries]))
    if all(map(str.isdecimal, order)):
        order.sort(key=int)
    models = {label: tuple(pair for pair in label if pair[0] not in part_keys) for label in groups}
    named: dict[Label, set[str]] = defaultdict(set)
    for label, group in groups.items():
        named[models[label]].update(stage for at in group for stage in entries[at])
    return {label: [stage for stage in order if stage in named[models[label]]] for label in groups}


def _filled(sheet: Sheet, rows: IntArray, entries: list[_Entry], values: FloatArray, stages: list[str]) -> FloatArray:
    """A matrix for each column of values."""
    require_few_stages(sheet, len(stages))
    places = {stage: at for at, stage in enumerate(stages)}
    matrices, seen = np.zeros((values.shape[1], len(stages), len(stages))), set()
    for row, (source, target), numbers in zip(rows, entries, values, strict=True):
        if (source, target) in seen:
            raise InputError(
                f"{sheet.place(row, 0)}: the entry from {source!r} to {target!r} is given twice. Keep one, or add a "
                "column that tells the matrices, or the parts U and F, apart."
            )
        seen.add((source, target))
        matrices[:, places[target], places[source]] = numbers
    return matrices


def _value_columns(table: Table, words: list[str], rows: IntArray, ends: list[int]) -> list[int]:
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
