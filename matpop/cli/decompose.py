"""``matpop decompose``."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import matpop
from matpop import InputError, SeriesDecomposition, decompose_measure, decompose_r
from matpop._base.members import label_text
from matpop.cli.inputs import Inputs
from matpop.cli.output import Output, PlotFile
from matpop.cli.parameters import compare_models
from matpop.cli.populations import causes_of, compared
from matpop.cli.text import aligned_text, column_text
from matpop.io.causes import SEX
from matpop.io.model_files import is_model_file

_PANEL = "Decomposition"
# A longer table is shown in bands of five classes.
_MOST_ROWS = 30


class Method(StrEnum):
    horiuchi = "horiuchi"
    quadrature = "quadrature"
    stepwise = "stepwise"
    arriaga = "arriaga"
    arriaga_symmetric = "arriaga_symmetric"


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
        typer.Option(
            "--from",
            help="The first year (by default the earliest), or a sex, or a value of any key.",
            metavar="YEAR",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    stop: Annotated[
        str | None,
        typer.Option(
            "--to",
            help="The last year (by default the latest), or the other sex or value.",
            metavar="YEAR",
            rich_help_panel=_PANEL,
        ),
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
    causes: Annotated[
        list[Path] | None,
        typer.Option(
            help="Deaths by age and cause: one file, or one for each population.",
            metavar="FILE",
            rich_help_panel=_PANEL,
        ),
    ] = None,
) -> None:
    """Divide a change in r, or in a measure, among the death and birth rates at each age.

    It compares years, two files, or the sexes or other values that --from and --to name.
    Two model files, or one with --set, are compared by parameter. With no file, this runs on US females, 1950-2021.
    """
    causes = [path.expanduser() for path in causes or []]
    output.protect([*inputs.paths, *causes], plot)
    documents = inputs.documents() if inputs.files and not inputs.dataset else []
    if any(map(is_model_file, documents)) and not inputs.is_census(documents):
        if start or stop or causes or age is not None:
            raise InputError("--causes, --from, --to and --age apply to schedules, and not to model files.")
        compare_models(inputs, documents, output, plot, of)
        return
    if of == "r" and age is not None:
        raise InputError("--age applies to a measure of the life table, not to r.")
    if of == "r" and (causes or method.startswith("arriaga")):
        raise InputError("Causes and Arriaga's method are for a life table's measures; add --of life_expectancy.")
    found = compared(inputs, documents, of, start, stop, direct)
    options: dict[str, Any] = {"method": method.value, "steps": steps}
    if of == "r":
        result = decompose_r(*found.schedules, **options)
    else:
        deaths = causes_of(found, causes, inputs) if causes else None
        tables: Any = found.schedules[0]
        result = decompose_measure(of, tables, causes=deaths, age=age, **options)
    result = replace(result, labels=found.labels)

    notes = [
        *found.notes,
        f"Method: {method.value}."
        if method.startswith("arriaga")
        else f"Method: {method.value}{f', in {steps} steps' * (method is Method.horiuchi)}, with "
        f"{'the logarithms of death rates' if of == 'r' else 'the rates'} changing evenly.",
    ]
    if len(result.pairs) > 1:
        notes.append(
            f"The {len(result.pairs)} successive changes are decomposed and added up. One decomposition of the whole "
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


def _headline(of: str, result: SeriesDecomposition) -> str:
    first, last = map(label_text, result.labels[[0, -1]])
    if result.labels.name in (SEX, "file", "name", "country"):
        return (
            f"{of} is {result.before:.6g} for {first} and {result.after:.6g} for {last}, a difference of "
            f"{result.total:.6g} (error {result.error:.1e})."
        )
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
        name = "all causes" if frame.columns.name == "cause" else "both"
        frame = frame.assign(**{name: frame.sum(axis=1)})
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
        ax = matpop.plot.contributions(result)
        ax.set_title("From {} to {}".format(*map(label_text, result.labels)), parse_math=False, usetex=False)
        matpop.plot.save(ax, path)
        return
    above, below = new_figure(7.5, 7.5).subplots(2)
    matpop.plot.cumulative_effects(result, above)
    matpop.plot.save(matpop.plot.contributions(result, below), path)
