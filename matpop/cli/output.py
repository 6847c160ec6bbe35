"""The options that say where results go, and writing them."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from matpop._base.files import PICTURE_SUFFIXES, STREAM, check_suffix, protect_inputs, write_text
from matpop.cli.command import tell
from matpop.cli.flags import in_flags
from matpop.cli.text import bullets, flattened, frame_text, problem_text, shortened
from matpop.errors import InputError
from matpop.io.writing import csv_text, json_text

_PANEL = "Output"


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


PlotFile = Annotated[
    Path | None,
    typer.Option("--plot", help="Also draw a figure, as .png, .svg or .pdf.", metavar="FILE", rich_help_panel=_PANEL),
]


def print_data(text: str) -> None:
    """What a program will read is UTF-8, whatever the console shows."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


@dataclass(frozen=True)
class Output:
    """Where the results go, and in what form."""

    format: Annotated[
        Format | None,
        typer.Option(
            help="By default a table, or what the ending of --output implies.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Write to this file; - is standard output.",
            metavar="FILE",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None

    @property
    def _form(self) -> Format:
        ending = self.output.suffix.lower().lstrip(".") if self.output else ""
        return self.format or Format.__members__.get(ending, Format.table)

    @property
    def is_table(self) -> bool:
        return self._form is Format.table

    @property
    def is_csv(self) -> bool:
        return self._form is Format.csv

    @property
    def is_json(self) -> bool:
        return self._form is Format.json

    def protect(self, inputs: list[Path], plot: Path | None = None) -> None:
        """Before any work is done, refuse to write over an input, or a figure in an unknown format."""
        protect_inputs([self.output or STREAM, plot], inputs)
        if self.output and self.output.suffix.lower() in (".xlsx", ".xls", ".ods", *PICTURE_SUFFIXES):
            raise InputError(
                f"--output writes text, which {self.output.name} would not be; name a .csv, .json or .txt file."
            )
        if plot:
            check_suffix(plot, PICTURE_SUFFIXES)

    def write(
        self,
        frame: pd.DataFrame,
        notes: Sequence[str],
        table: Callable[[], str] | None = None,
        *,
        title: str = "Assumptions",
        **extra: Any,
    ) -> None:
        """Give the rows of ``frame`` with the assumptions behind them. ``extra`` goes into JSON."""
        form = self._form
        notes = [in_flags(note) for note in notes]
        flat = flattened(frame)
        if "problem" in flat:
            flat = flat.assign(problem=flat["problem"].map(in_flags))
        if form is Format.csv:
            text = csv_text([flat.columns, *flat.itertuples(index=False)])
        elif form is Format.json:
            text = json_text({"assumptions": notes, "results": flat.to_dict("records"), **extra})
        else:
            text = (table() if table else frame_text(frame)) + problem_text(frame)
            is_terminal = self.output in (None, STREAM) and sys.stdout.isatty()
            text = (shortened(text) if is_terminal else text) + bullets(title, notes)
        if self.output is not None and self.output != STREAM:
            write_text(self.output, text)
        elif form is Format.table:
            sys.stdout.write(text)
        else:
            print_data(text)
        for note in notes if form is Format.csv else []:
            tell(f"matpop: {note}")
