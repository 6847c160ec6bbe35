"""The error and the warning that matpop gives."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType

__all__ = ["InputError", "MatpopWarning"]

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the value, where it is, and what to do."""


class MatpopWarning(UserWarning):
    """A quantity does not exist for valid input, or the input needed a decision. The message says why."""


class UnknownNameError(InputError, KeyError):
    """A label or name that is not there; ``except KeyError`` catches it too."""

    __str__ = InputError.__str__


class PositionError(InputError, IndexError):
    """A position past the end; ``except IndexError`` catches it too."""


class BadValueError(InputError):
    """A bad value in a table of members and classes. A reader uses ``cell`` to add the file and line."""

    #: The name of the input, then the row and the column.
    cell: tuple[str, int, int]


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect matpop's warnings instead of giving them, for code that reports in its own way."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def warn(message: str) -> None:
    """Give a :class:`MatpopWarning` that points at the user's line, however deep the call is."""
    if (messages := _held.get()) is not None:
        messages.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE_FOLDER) or frame.f_globals.get("__name__") == "functools"
    ):
        level += 1
        frame = frame.f_back
    warnings.warn(message, MatpopWarning, stacklevel=level)
