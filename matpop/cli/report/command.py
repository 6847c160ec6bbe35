"""The options of ``matpop report``, and writing the page."""

import dataclasses
import shlex
from pathlib import Path
from typing import Annotated

import typer

from matpop._base.checks import whole
from matpop._base.files import STREAM, check_suffix, protect_inputs, write_text
from matpop._base.seeds import generator_from
from matpop.cli.inputs import Inputs
from matpop.cli.modelling import Modelling
from matpop.cli.output import print_data
from matpop.cli.report.contents import sections_of
from matpop.cli.report.limits import limits_of
from matpop.cli.report.page import page
from matpop.cli.report.subject import gathered
from matpop.errors import held_warnings, warn

_PANEL = "Report"


def report(
    inputs: Inputs,
    modelling: Modelling,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="The page to write, such as report.html; - is standard output.",
            metavar="FILE",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ],
    title: Annotated[
        str | None, typer.Option(help="The page's heading. By default, the files' names.", rich_help_panel=_PANEL)
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            help="The draws behind the 95% intervals: 1,000 by default, and 0 for no intervals.", rich_help_panel=_PANEL
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed for those draws.", rich_help_panel=_PANEL)] = 0,
) -> None:
    """Write one self-contained page: the life cycle, growth, structure, elasticities, pace and shape.

    It states every assumption, and the references to cite. With no file, this runs on US females, 1950-2021.
    """
    protect_inputs([output], inputs.paths)
    if output.suffix:
        check_suffix(output, (".html", ".htm"))
    if replicates:
        whole(replicates, "--replicates", low=2)
    generator_from(seed)  # A bad seed is an error, and not a reason to leave the intervals out.
    with held_warnings() as cautions:
        subject = gathered(inputs, modelling)
        limits = limits_of(subject, replicates, seed)
        sections = sections_of(subject, limits)
    notes = _without_folders([*subject.notes, *subject.unit_notes, *limits.notes], inputs.paths)
    cautions = _without_folders(cautions, inputs.paths)
    text = page(title or subject.name, _invocation(inputs, modelling), subject.scope, sections, notes, cautions)
    if output == STREAM:
        print_data(text)
    else:
        write_text(output, text)
    for caution in cautions:
        warn(caution)


def _without_folders(messages: list[str], paths: list[Path]) -> list[str]:
    """A page is passed on, so it names a folder only to tell two files apart."""
    if len({path.name for path in paths}) == len(paths):
        for path in sorted(paths, key=lambda each: -len(str(each))):
            messages = [message.replace(str(path), path.name) for message in messages]
    return messages


def _invocation(inputs: Inputs, modelling: Modelling) -> str:
    """The command with the options that shaped the model, and the files without their folders."""
    words = ["matpop", "report", *(path.name for path in inputs.files or [])]
    options = dataclasses.asdict(inputs) | dataclasses.asdict(modelling)
    for name, given in options.items():
        if name != "files" and given is not None:
            for value in given if isinstance(given, list | tuple) else [given]:
                words += ["--" + name.replace("_", "-"), str(value)]
    return shlex.join(words)
