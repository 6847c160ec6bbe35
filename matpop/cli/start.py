"""Where the program starts. Its own help and version need none of the library, and so come at once."""

import io
import sys

import matpop

ABOUT = "Matrix population models, by age, by stage and by years left."
COMMANDS = {
    "analyze": "Growth, generation time, stable structure and life history",
    "decompose": "Divide a difference among ages, causes or parameters",
    "project": "Project, compare scenarios, and find the risk of extinction",
    "graph": "Draw the life cycle, or export it as a graph",
    "measures": "The pace and shape of mortality and fertility",
    "inspect": "Show how a file is read, and how to change that",
}


def overview() -> str:
    commands = "".join(f"  {name:<13}{summary}\n" for name, summary in COMMANDS.items())
    return (
        f"Usage: matpop COMMAND [FILE ...] [OPTIONS]\n\n{ABOUT}\n\nCommands:\n{commands}\n"
        "Options:\n  -h, --help   Show this, or after a command its options\n  --version    Show the version\n"
    )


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
    from matpop.cli.program import app

    app(prog_name="matpop")
