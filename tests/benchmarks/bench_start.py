"""How long the program takes to show its help."""

import subprocess
import sys

from tests.benchmarks.harness import Benchmark


def running(*arguments):
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


BENCHMARKS = [
    Benchmark(
        "matpop --help",
        lambda scale: running("-m", "matpop", "--help"),
        "importing Typer and Rich",
        lambda: running("-c", "import typer, rich"),
        target=0.5,
        scales=False,
    )
]
