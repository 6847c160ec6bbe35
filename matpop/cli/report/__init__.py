"""``matpop report``: all that an input implies, as one page of HTML."""

from matpop.cli.report.command import report

__all__ = ["report"]
