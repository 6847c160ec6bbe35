"""``matpop graph``."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import matpop
from matpop import InputError, MatrixModel
from matpop._base.files import GRAPH_SUFFIXES, PICTURE_SUFFIXES, STREAM, check_suffix, protect_inputs
from matpop.cli.command import tell
from matpop.cli.inputs import Inputs
from matpop.cli.modelling import Modelling, one_member
from matpop.cli.output import print_data

_PANEL = "Picture"


class Width(StrEnum):
    rate = "rate"
    elasticity = "elasticity"


def graph(
    inputs: Inputs,
    modelling: Modelling,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="A .svg, .png, .pdf, .dot or .graphml file; - prints DOT.",
            metavar="FILE",
            rich_help_panel=_PANEL,
        ),
    ],
    years_left: Annotated[
        bool, typer.Option("--years-left", help="Draw the model by years left.", rich_help_panel=_PANEL)
    ] = False,
    width: Annotated[Width, typer.Option(help="What the width of an edge shows.", rich_help_panel=_PANEL)] = Width.rate,
    death: Annotated[
        bool, typer.Option("--death", help="Add a node for death, as --years-left does.", rich_help_panel=_PANEL)
    ] = False,
    highlight: Annotated[
        str | None, typer.Option(help="A stage whose births stand out.", metavar="STAGE", rich_help_panel=_PANEL)
    ] = None,
) -> None:
    """Draw the life cycle, or export it as a graph.

    With no file, this draws the killer whale; with --years-left, --year or --step, US females.
    """
    suffix = ".dot" if output == STREAM else check_suffix(output, PICTURE_SUFFIXES + GRAPH_SUFFIXES)
    protect_inputs([output], inputs.paths)
    if suffix in GRAPH_SUFFIXES and (highlight or width is not Width.rate):
        raise InputError(f"--highlight and --width apply to a picture, and {suffix} holds a graph; leave them out.")
    chooses_year = bool(inputs.year or inputs.where)
    if not (inputs.files or inputs.dataset or chooses_year) and (years_left or modelling.step):
        inputs, chooses_year = replace(inputs, year=["2021"]), True
    found = inputs.read(step=modelling.step, default="usa" if chooses_year else "killer_whale")
    model, notes = modelling.model(found)
    model = one_member(model)
    if years_left:
        if isinstance(found, MatrixModel) and model.classified_by == "stage":
            raise InputError("--years-left needs schedules or a Leslie matrix, and this matrix is classified by stage.")
        model = modelling.dual(found, model)
    death = death or model.classified_by == "years left"
    if output == STREAM:
        print_data(matpop.graph.to_dot(matpop.life_cycle_graph(model, death=death)) + "\n")
    elif suffix in GRAPH_SUFFIXES:
        matpop.graph.write(matpop.life_cycle_graph(model, death=death), output)
    else:
        matpop.plot.save(matpop.plot.life_cycle(model, width=width.value, death=death, highlight=highlight), output)
    for note in notes if output == STREAM else [*notes, f"Wrote {output}."]:
        tell(f"matpop: {note}")
