"""The ``matpop`` command: parse arguments, call the library, print."""

from matpop.cli.app import app, main

__all__ = ["app", "main"]
