"""Where the program starts. Its own help and version need none of the library, and so come at once."""

import io
import os
import sys

import matpop
from matpop.cli.summaries import overview


def main() -> None:
    """Run the command line."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every console has a λ.
    arguments = sys.argv[1:]
    if arguments in ([], ["-h"], ["--help"]):
        print(overview(), end="")
        sys.exit(0 if arguments else 2)
    if arguments == ["--version"]:
        print(f"matpop {matpop.__version__}")
        return
    os.environ["MPLBACKEND"] = "agg"  # Figures are only saved, and need no window toolkit.
    from matpop.cli.program import app

    app(prog_name="matpop")
