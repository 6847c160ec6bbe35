"""A model as ``print`` shows it."""

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.problems import Computed
from matpop.models import spectrum
from matpop.models.births import AS_LESLIE, has_leslie_form
from matpop.models.description import MISSING, NOT_SPLIT
from matpop.models.record import ModelRecord

_MOST_STAGES, _MOST_MEMBERS, _WIDEST_NAME, _WIDTH = 12, 10, 20, 110


@quiet
def printed(model: ModelRecord, title: str) -> str:
    figures = pd.DataFrame(_figures(model), model.members.index)
    if model.is_stack:
        return f"{title}\n{figures.to_string(max_rows=_MOST_MEMBERS, float_format=_number)}"
    lines = [title, _matrix(model)]
    if MISSING not in model.description.flaws:
        known = figures.iloc[0].dropna()
        lines.append(", ".join(f"{name} = {value:.6g}" for name, value in known.items()))
    if NOT_SPLIT in model.description.flaws:
        remedy = AS_LESLIE if has_leslie_form(model)[0] else "model.replace(births=...) says which entries they are"
        lines.append(f"R0 needs the births apart from survival: {remedy}.")
    return "\n".join(lines)


def _figures(model: ModelRecord) -> dict[str, FloatArray]:
    figures = {"λ": model.answer(spectrum.growth).values, "r": model.answer(spectrum.growth_rate).values}
    if model.is_split:
        figures["R0"] = model.description.of_lives(Computed(model.operator.net_reproduction())).values
    return figures


def _matrix(model: ModelRecord) -> str:
    """With w and v beside it. To fit the width, the columns are first numbered, and then fewer are shown."""
    size = len(model.stages)
    trials = [(_MOST_STAGES, False), *((most, True) for most in range(min(size, _MOST_STAGES), 4, -1))]
    for most, is_numbered in trials:
        shown = np.arange(size) if size <= most else np.r_[: most - 3, size - 2 : size]
        text = _table(model, shown, is_numbered and model.description.classified_by == "stage")
        if len(text.partition("\n")[0]) <= _WIDTH:
            break
    return text


def _table(model: ModelRecord, shown: IntArray, is_numbered: bool) -> str:
    size = len(model.stages)
    if MISSING in model.description.flaws:
        entries = model.operator.matrix()[0][:, shown]
    else:
        entries = np.column_stack([model.operator.advance(np.eye(1, size, at))[0] for at in shown])
    vectors = [model.answer(each).values[0] for each in (spectrum.stable_structure, spectrum.reproductive_value)]
    names = [_short(model.stages[at]) for at in shown]
    headings = [f"[{at}]" for at in shown] if is_numbered else names
    names = [f"[{at}] {name}" for at, name in zip(shown, names, strict=True)] if is_numbered else names
    rows = [["to \\ from", *headings, "|", "stable", "value"]]
    rows += [
        [
            name,
            *(_number(value) if value else "." for value in entries[at]),
            "|",
            *(_number(each[at]) for each in vectors),
        ]
        for name, at in zip(names, shown, strict=True)
    ]
    if len(shown) < size:
        rows = [[*row[: len(shown) - 1], "...", *row[len(shown) - 1 :]] for row in rows]
        rows.insert(len(shown) - 1, ["..."] + [""] * (len(rows[0]) - 1))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def _short(name: str) -> str:
    text = "".join(each if each.isprintable() else " " for each in name)
    return text if len(text) <= _WIDEST_NAME else f"{text[: _WIDEST_NAME - 7]}..{text[-5:]}"


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.4g}"
