"""Tables and lists as text for a terminal."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from matpop._base.members import listing
from matpop.cli.command import printable
from matpop.cli.flags import in_flags

_WIDEST = 110
# In a terminal, a table of more lines than this keeps so many at its top and its foot.
_LONGEST, _TOP, _FOOT = 50, 20, 10


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its labels as columns; a lone row with no label needs none."""
    if len(frame) == 1 and frame.index.names == [None] and frame.index[0] == 0:
        return frame
    names = [name or ("member" if level == 0 else f"key_{level}") for level, name in enumerate(frame.index.names)]
    return frame.rename_axis([f"{name}_label" if name in frame.columns else name for name in names]).reset_index()


def column_text(values: Sequence[Any], digits: int = 6) -> list[str]:
    """A column's values, with its numbers to the same decimals."""
    sizes = [abs(value) for value in values if isinstance(value, float) and np.isfinite(value) and value != 0]
    top = int(np.floor(np.log10(max(sizes)))) if sizes else 0
    form = f"z.{max(digits - 1 - top, 0)}f" if -5 < top < 10 else f".{digits - 1}e"
    return [
        ("-" if np.isnan(value) else format(value + 0.0, form))
        if isinstance(value, float)
        else "-"
        if pd.isna(value)
        else str(value)
        for value in values
    ]


def _own_decimals(values: Sequence[Any], digits: int) -> list[str]:
    return ["0" if isinstance(each, float) and each == 0 else column_text([each], digits)[0] for each in values]


def aligned_text(rows: Sequence[Sequence[str]], left: int = 1, spans: dict[int, str] | None = None) -> str:
    """Rows as padded text. The first ``left`` columns are labels; ``spans`` puts titles over some columns."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    if spans:
        line = ""
        for start, stop in zip(spans, [*list(spans)[1:], len(widths)], strict=True):
            line = line.ljust(sum(widths[:start]) + 2 * start) + f" {spans[start]} ".center(
                sum(widths[start:stop]) + 2 * (stop - start - 1), "-"
            )
        lines.append(line)
    for row in rows:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append(
            "  ".join(
                cell + pad if at < left else pad + cell for at, (cell, pad) in enumerate(zip(row, padding, strict=True))
            ).rstrip()
        )
    return "\n".join(lines) + "\n"


def frame_text(frame: pd.DataFrame, digits: int = 6, *, each: bool = False) -> str:
    """A frame as a table, without its column of problems. With ``each``, every number has its own decimals."""
    flat = flattened(frame.drop(columns="problem", errors="ignore"))
    texts = _own_decimals if each else column_text
    columns = [[str(name), *texts(values.tolist(), digits)] for name, values in flat.items()]
    labels = len(flat.columns) - len(frame.columns.drop("problem", errors="ignore"))
    # A table too wide for a screen goes on below, with its labels again.
    parts: list[list[list[str]]] = []
    for column in columns[labels:]:
        if not parts or sum(max(map(len, each)) + 2 for each in [*parts[-1], column]) > _WIDEST:
            parts.append(columns[:labels])
        parts[-1].append(column)
    return "\n".join(aligned_text(list(zip(*part, strict=True)), left=labels) for part in parts)


def shortened(text: str) -> str:
    """Each long table without its middle. A blank line ends a table."""
    tables = [table.split("\n") for table in text.split("\n\n")]
    for lines in tables:
        count = len(lines) - (lines[-1] == "")
        if count > _LONGEST:
            gap = f"... {count - _TOP - _FOOT:,} more lines; a pipe or -o FILE gets them all ..."
            lines[_TOP : count - _FOOT] = [gap]
    return "\n\n".join("\n".join(lines) for lines in tables)


def problem_text(frame: pd.DataFrame) -> str:
    """Each distinct problem, with the rows that have it."""
    if "problem" not in frame:
        return ""
    rows: dict[str, list[Any]] = {}
    for label, problem in frame["problem"].items():
        if problem:
            rows.setdefault(in_flags(problem), []).append(label)
    return bullets(
        "Values that do not exist" if not np.isfinite(frame.select_dtypes(float)).all(axis=None) else "Cautions",
        [problem if len(frame) == 1 else f"{listing(labels)}: {problem}" for problem, labels in rows.items()],
    )


def bullets(title: str, items: Sequence[str]) -> str:
    wrapped = [
        textwrap.fill(
            printable(item),
            100,
            initial_indent="- ",
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for item in items
    ]
    return "\n".join(["", title, *wrapped, ""]) if items else ""
