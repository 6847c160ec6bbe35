"""Numbers as the cells of a report's tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matpop import InputError
from matpop._base.members import label_text, listing
from matpop.cli.report.blocks import Table
from matpop.cli.report.limits import Limits
from matpop.cli.report.quantities import Quantity
from matpop.cli.report.subject import Subject
from matpop.cli.text import column_text

GAP = "–"
INTERVAL = "95% interval"


def cell(value: Any, digits: int = 4) -> str:
    """A number to its own significant digits, so that a small one beside large ones is never shown as 0."""
    if pd.isna(value):
        return GAP
    if not isinstance(value, float):
        return str(value)
    return "0" if value == 0 else column_text([value], digits)[0].replace("inf", "∞")


def span(lower: float, upper: float, digits: int = 4) -> str:
    return GAP if np.isnan(lower) and np.isnan(upper) else f"{cell(lower, digits)} to {cell(upper, digits)}"


def digits_of(name: str) -> int:
    """λ is near 1, and what matters is how far."""
    return 6 if name == "lambda" else 4


def causes(problems: Iterable[tuple[str, str]]) -> list[str]:
    """Each distinct problem once, after the names of the rows that have it."""
    names: dict[str, list[str]] = {}
    for name, problem in problems:
        if problem:
            names.setdefault(problem.rstrip("."), []).append(name)
    return [f"{listing(each, 13)}: {problem}." for problem, each in names.items()]


def estimates(
    title: str,
    subject: Subject,
    limits: Limits,
    known: Mapping[str, Quantity],
    values: Mapping[str, tuple[float, str]],
    remarks: Sequence[str] = (),
) -> Table:
    """A row for each quantity. ``values`` holds each estimate, and the cause if it is missing or doubtful."""
    if all(np.isnan(value) for value, _ in values.values()):
        raise InputError(next(iter(values.values()))[1])
    words, has_limits = {"unit": subject.unit, "units": subject.units}, not limits.table.empty
    rows, problems, cites = [], [], list(limits.cites)
    for name, (value, problem) in values.items():
        quantity, digits = known[name], digits_of(name)
        label, unit = quantity.title.format(**words), quantity.unit.format(**words)
        lower, upper, doubt = limits.around(name, value)
        if name.endswith("_shape"):  # A difference from 1/2, so that 0 comes with rounding error.
            value, lower, upper = np.round([value, lower, upper], 12)
        rows.append([label, cell(value, digits), *[span(lower, upper, digits)] * has_limits, unit])
        problems.append((f"“{label}”", doubt or problem))
        cites += [] if np.isnan(value) else quantity.cites
    header = ["Quantity", "Estimate", *[INTERVAL] * has_limits, "Unit"]
    return Table(title, header, rows, remarks=[*remarks, *causes(problems)], cites=cites)


def tabulated(
    title: str, frame: pd.DataFrame, remarks: Sequence[str] = (), cites: Sequence[str] = (), digits: int = 4
) -> Table:
    """A frame under its own headings, with its index as the labels and its problems below."""
    labels = [each if frame.index.nlevels > 1 else (each,) for each in frame.index]
    numbers = frame.drop(columns="problem", errors="ignore")
    rows = [
        [*map(_label, label), *(cell(value, digits) for value in row)]
        for label, row in zip(labels, numbers.itertuples(index=False), strict=True)
    ]
    problems = causes(zip(map(label_text, frame.index), frame.get("problem", ()), strict=False))
    header = [*(str(name or "Member") for name in frame.index.names), *map(str, numbers.columns)]
    return Table(title, header, rows, frame.index.nlevels, [*remarks, *problems], cites)


def _label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
