"""The program, and its commands."""

from collections.abc import Callable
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
from matpop.cli.report import report
from matpop.cli.sensitivity import sensitivity_command
from matpop.cli.summaries import ABOUT, COMMANDS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_FUNCTIONS: dict[str, Callable[..., None]] = {
    "analyze": analyze,
    "report": report,
    "sensitivity": sensitivity_command,
    "decompose": decompose,
    "project": project_command,
    "graph": graph,
    "measures": measures_command,
    "inspect": inspect_command,
}
for _name, _summary in COMMANDS.items():
    app.command(_name, short_help=_summary)(command(_FUNCTIONS[_name]))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"matpop {matpop.__version__}")
        raise typer.Exit


@app.callback(help=ABOUT)
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """The options that come before a command."""
