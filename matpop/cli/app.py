"""The program, and its commands."""

import io
import sys
from typing import Annotated

import typer

import matpop
from matpop.cli.analyze import analyze
from matpop.cli.command import command
from matpop.cli.decompose import decompose
from matpop.cli.graph import graph
from matpop.cli.inspect import inspect_command
from matpop.cli.measures import measures_command
from matpop.cli.project import project_command

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("analyze")(command(analyze))
app.command("decompose")(command(decompose))
app.command("project")(command(project_command))
app.command("graph")(command(graph))
app.command("measures")(command(measures_command))
app.command("inspect")(command(inspect_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"matpop {matpop.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Matrix population models, by age, by stage and by years left."""


def main() -> None:
    """Run the command line."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every console has a λ.
    app(prog_name="matpop")
