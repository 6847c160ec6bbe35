"""From an HMD file to a stack of life tables, against only parsing it with pandas."""

import tempfile
from pathlib import Path

import pandas as pd

import matpop as mp
from tests.benchmarks.harness import Benchmark, data_file

TABLES = "hmd/SWE.fltper_1x1.txt"


def read(scale):
    lines = data_file(TABLES).read_text().splitlines()
    rows = [line.strip().split(" ", 1) for line in lines[3:]]
    later = [f"{int(year) + 300 * copy:6} {rest}" for copy in range(1, scale) for year, rest in rows]
    folder = tempfile.TemporaryDirectory()
    Path(folder.name, "tables.txt").write_text("\n".join(lines + later))
    return lambda: mp.read_schedules(Path(folder.name, "tables.txt")).life_table


def parsed():
    path = data_file(TABLES)
    return lambda: pd.read_csv(path, sep=r"\s+", skiprows=2)


BENCHMARKS = [Benchmark("Read 270 Swedish life tables", read, "pandas.read_csv", parsed, target=1 / 5)]
