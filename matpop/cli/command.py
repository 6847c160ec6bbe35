"""What every command shares: groups of options, and one clear message in place of a traceback."""

import dataclasses
import functools
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from matpop.cli.flags import in_flags
from matpop.errors import InputError


def printable(text: str) -> str:
    """Text from a file cannot be allowed to steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: " " if found[0].isspace() else repr(found[0])[1:-1], text)


def tell(message: str) -> None:
    """Print to standard error, which keeps standard output for results."""
    print(printable(in_flags(message)), file=sys.stderr)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Prepare a function for Typer. An argument that is a dataclass stands for an option for each field."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                for name, group in groups.items():
                    arguments[name] = group(
                        **{field.name: arguments.pop(field.name) for field in dataclasses.fields(group)}
                    )
                function(**arguments)
                sys.stdout.flush()
        except BrokenPipeError:  # The reader of the pipe, such as head, has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(0) from None
        except Exception as error:
            if os.environ.get("MATPOP_DEBUG") and not isinstance(error, InputError):
                raise
            tell(f"matpop: error: {_explained(error)}")
            raise typer.Exit(1) from None
        for message in dict.fromkeys(str(each.message) for each in caught):
            tell(f"matpop: warning: {message}")

    parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Choose fewer members, with --where or --year."
    return f"This is a fault in matpop ({type(error).__name__}: {error}). Set MATPOP_DEBUG=1 for the details to report."
