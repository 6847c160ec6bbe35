"""From an HMD file, and from the UN's largest layout, to a stack of life tables; against only parsing with pandas."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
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


UN_HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time,"
    "MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax\n"
)


def un_rows(year):
    """The end of each line of one made-up life table, from the year on."""
    mx = (0.0004 + 0.00003 * np.exp(0.095 * np.arange(101))) * 0.995 ** (year - 1950)
    qx = np.append(mx[:-1] / (1 + mx[:-1] / 2), 1)
    lx = 100_000 * np.append(1, np.cumprod(1 - qx[:-1]))
    lived = lx * qx / mx
    remaining = lived[::-1].cumsum()[::-1]
    ratio = np.minimum(lived / np.append(100_000, lived[:-1]), 1)
    ax = np.append(np.full(100, 0.5), 1 / mx[-1])
    values = np.column_stack([mx, qx, 1 - qx, lx, lx * qx, lived, ratio, remaining, remaining / lx, ax])
    ages = [*(f"{age},{age},1" for age in range(100)), "100+,100,-1"]
    numbers = "{:.8f},{:.8f},{:.8f},{:.3f},{:.3f},{:.3f},{:.8f},{:.3f},{:.4f},{:.4f}"
    return [f"{year},{year}.5,2,Female,{age},{numbers.format(*row)}\n" for age, row in zip(ages, values, strict=True)]


@cache
def un_file():
    """201 countries, 74 years and 101 ages. The file lasts as long as the folder that is returned with it."""
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name, "life_tables.csv")
    rows = [row for year in range(1950, 2024) for row in un_rows(year)]
    with path.open("w") as file:
        file.write(UN_HEADER)
        for at in range(201):
            name = f'"Country {at}, Republic of"' if at % 20 == 7 else f"Country {at}"
            start = f"{at + 1},{at + 100},,C{at:03},X{at % 10},{at + 100},4,Country/Area,910,{name},2,Medium,"
            file.writelines(start + row for row in rows)
    return path, folder


def read_one_country(scale):
    path, _ = un_file()
    return lambda: mp.read_schedules(path, where={"Location": "Country 120"}).life_table


def parsed_whole():
    path, _ = un_file()
    return lambda: pd.read_csv(path, dtype={"AgeGrp": str})


BENCHMARKS = [
    Benchmark("Read 270 Swedish life tables", read, "pandas.read_csv", parsed, target=1 / 5),
    Benchmark(
        "Read one country from 1.5 million rows",
        read_one_country,
        "pandas.read_csv",
        parsed_whole,
        target=1 / 2,
        most_megabytes=500,
        scales=False,
    ),
]
