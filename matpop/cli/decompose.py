"""``matpop decompose``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import matpop
from matpop import InputError, Schedules, SeriesDecomposition, align, decompose_measure, decompose_r, measures
from matpop._base.members import label_text, listing
from matpop.cli.inputs import Inputs, both
from matpop.cli.output import Output, PlotFile
from matpop.cli.parameters import compare_models
from matpop.cli.text import aligned_text, column_text
from matpop.io.model_files import is_model_file
from matpop.io.schedules.keys import YEAR, matching

_PANEL = "Decomposition"
# A longer table is shown in bands of five classes.
_MOST_ROWS = 30


class Method(StrEnum):
    horiuchi = "horiuchi"
    quadrature = "quadrature"
    stepwise = "stepwise"


def decompose(
    inputs: Inputs,
    output: Output,
    plot: PlotFile = None,
    of: Annotated[
        str,
        typer.Option(
            help="r, or a measure from 'matpop measures --list'.", metavar="r|MEASURE", rich_help_panel=_PANEL
        ),
    ] = "r",
    start: Annotated[
        str | None,
        typer.Option("--from", help="The first year; by default the earliest.", metavar="YEAR", rich_help_panel=_PANEL),
    ] = None,
    stop: Annotated[
        str | None,
        typer.Option("--to", help="The last year; by default the latest.", metavar="YEAR", rich_help_panel=_PANEL),
    ] = None,
    direct: Annotated[
        bool,
        typer.Option(
            "--direct", help="Compare the two years alone, not each pair between them.", rich_help_panel=_PANEL
        ),
    ] = False,
    age: Annotated[
        float | None,
        typer.Option(help="The age at which a measure of the life table is taken.", rich_help_panel=_PANEL),
    ] = None,
    method: Annotated[Method, typer.Option(help="How to integrate.", rich_help_panel=_PANEL)] = Method.horiuchi,
    steps: Annotated[int, typer.Option(help="The intervals of the horiuchi method.", rich_help_panel=_PANEL)] = 20,
) -> None:
    """Divide a change in r, or in a measure, among the death and birth rates at each age.

    Two model files, or one with --set, are compared by parameter. With no file, this runs on US females, 1950-2021.
    """
    output.protect(inputs.paths, plot)
    documents = inputs.documents() if inputs.files and not inputs.dataset else []
    if any(map(is_model_file, documents)) and not inputs.is_census(documents):
        if start or stop or age is not None:
            raise InputError("--from, --to and --age apply to schedules, and not to model files.")
        compare_models(inputs, documents, output, plot, of)
        return
    found = inputs.read_documents(documents) if documents else inputs.read()
    if not isinstance(found, Schedules):
        raise InputError(
            "decompose needs schedules for two or more years, and this is a matrix. In Python, see matpop.ltre."
        )
    if of == "r" and age is not None:
        raise InputError("--age applies to a measure of the life table, not to r.")
    stacks = align(*both(found)) if of == "r" else [getattr(found, measures.available()[of].of)]
    if stacks[0] is None:
        raise InputError(
            f"The files give no {measures.available()[of].of.replace('_', ' ')}, which {of} is a measure of."
        )
    rows = _rows(stacks[0].labels, start, stop, direct)
    options: dict[str, Any] = {"method": method.value, "steps": steps}
    chosen: list[Any] = [stack[rows] for stack in stacks]
    result = decompose_r(*chosen, **options) if of == "r" else decompose_measure(of, *chosen, age=age, **options)

    notes = [
        *found.notes,
        f"Method: {method.value}{f', in {steps} steps' * (method is Method.horiuchi)}, with "
        f"{'the logarithms of death rates' if of == 'r' else 'the rates'} changing evenly.",
    ]
    if len(rows) > 2:
        notes.append(
            f"The {len(rows) - 1} successive changes are decomposed and added up. One decomposition of the whole "
            f"(--direct) has a dissimilarity of {result.dissimilarity:.3f} from this."
        )
    frame = result.contributions if isinstance(result.contributions, pd.DataFrame) else result.to_frame()
    if plot:
        _draw(result, plot)
    ends: dict[str, Any] = dict(zip(("from", "to"), result.labels[[0, -1]].tolist(), strict=True))
    summary: dict[str, Any] = {name: getattr(result, name) for name in ("before", "after", "total", "error")}
    if output.is_csv:
        notes.append(_headline(of, result))
    output.write(frame, notes, lambda: f"{_headline(of, result)}\n\n{_table(frame)}", of=of, **ends, **summary)


def _rows(labels: Any, start: str | None, stop: str | None, direct: bool) -> list[int]:
    if labels is None or len(labels) < 2:
        raise InputError("decompose needs schedules for two or more years, and there is one.")
    if labels.nlevels > 1:
        raise InputError(
            f"The schedules are given for each {labels.names[0]}. Choose one, such as --where "
            f"{labels.names[0]}={labels[0][0]}."
        )
    ends = []
    for flag, wanted, default in ("--from", start, 0), ("--to", stop, len(labels) - 1):
        rows = [default] if wanted is None else matching(labels.tolist(), wanted, years=True)
        if not rows:
            raise InputError(f"{flag} is {wanted}, which is not among {listing(labels)}.")
        ends.append(rows[0])
    if ends[0] == ends[1]:
        raise InputError(f"--from and --to are both {label_text(labels[ends[0]])}, so nothing changes.")
    way = 1 if ends[1] > ends[0] else -1
    return ends if direct or labels.name != YEAR else list(range(ends[0], ends[1] + way, way))


def _headline(of: str, result: SeriesDecomposition) -> str:
    first, last = map(label_text, result.labels[[0, -1]])
    return (
        f"{of} went from {result.before:.6g} in {first} to {result.after:.6g} in {last}, a change of "
        f"{result.total:.6g} (error {result.error:.1e})."
    )


def _table(frame: pd.DataFrame) -> str:
    frame = frame.loc[: frame.index[frame.any(axis=1)].max()] if frame.any(axis=None) else frame
    if len(frame) > _MOST_ROWS:
        width = 5 * (frame.index[-1] - frame.index[-2])
        frame = frame.groupby(frame.index // width * width).sum()
    if frame.shape[1] > 1:
        frame = frame.assign(both=frame.sum(axis=1))
    values = [*frame.to_numpy().ravel().tolist(), *frame.sum().tolist()]
    texts, size = column_text(values, 4), frame.shape[1]
    labels = [*(f"{age:g}" for age in frame.index), "all"]
    return aligned_text(
        [
            ["from age", *frame.columns],
            *([label, *texts[at * size : (at + 1) * size]] for at, label in enumerate(labels)),
        ]
    )


def _draw(result: SeriesDecomposition, path: Path) -> None:
    from matpop.plot.canvas import new_figure

    if len(result.pairs) == 1:
        matpop.plot.save(matpop.plot.contributions(result), path)
        return
    above, below = new_figure(7.5, 7.5).subplots(2)
    matpop.plot.cumulative_effects(result, above)
    matpop.plot.save(matpop.plot.contributions(result, below), path)
