"""A sheet with one header, whose rows are grouped by the columns that hold keys."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.matrices.found import Label
from matpop.io.matrices.layout import label_text
from matpop.io.tables import Sheet
from matpop.io.tables.numerals import is_number


class Table(NamedTuple):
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

    def labels(self, rows: IntArray, keys: list[int]) -> list[Label]:
        """Each row's keys. An empty cell repeats the one above."""
        columns = []
        for key in keys:
            texts = self.texts(rows, key)
            for at in range(1, len(texts)):
                texts[at] = texts[at] or texts[at - 1]
            columns.append([(self.headings[key], text) for text in texts])
        return list(zip(*columns, strict=True)) if keys else [()] * len(rows)

    def groups(self, rows: IntArray, keys: list[int]) -> dict[Label, list[int]]:
        """For each label, the positions among the rows."""
        groups = defaultdict(list)
        for at, label in enumerate(self.labels(rows, keys)):
            groups[label].append(at)
        return groups
