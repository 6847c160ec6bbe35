"""The ``matpop`` command: parse arguments, call the library, print."""

import importlib
from typing import TYPE_CHECKING

from matpop.cli.start import main

if TYPE_CHECKING:
    from matpop.cli.program import app
else:

    def __getattr__(name: str) -> object:
        """Typer's application imports the whole library, so it is loaded on first use."""
        if name != "app":
            raise AttributeError(f"module 'matpop.cli' has no attribute {name!r}")
        return importlib.import_module("matpop.cli.program").app


__all__ = ["app", "main"]
