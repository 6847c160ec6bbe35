"""Files of matrices, and tables that resemble them, from the command line to λ."""

import io
from pathlib import Path

import pandas as pd
import pytest

CASES = Path(__file__).parents[1] / "io" / "cases"
GROWTH = (1 + 17**0.5) / 4


def analyzed(run, *arguments):
    return pd.read_csv(io.StringIO(run("analyze", *arguments, "--format", "csv").out))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("matrix_with_totals.csv", [GROWTH]),
        ("matrix_as_edges.csv", [GROWTH]),
        ("matrices_by_year.csv", [GROWTH, 1]),
        ("flat_database.csv", [GROWTH, float("nan")]),
        ("square_in_spanish.csv", [1.421954]),
        ("percent_cells.xlsx", [1.421954]),
    ],
)
def test_small_files(run, name, expected):
    assert analyzed(run, CASES / name)["lambda"].tolist() == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_an_error_cell_is_named(run):
    assert "C3" in run("analyze", CASES / "error_cell.xlsx", fails=True).err


def test_a_square_life_table_is_read_with_the_option_offered(run):
    path = CASES / "square_life_table.csv"
    assert "--column stage=age" in run("analyze", path, fails=True).err
    table = pd.read_csv(path)
    found = analyzed(run, path, "--column", "stage=age")
    assert found["R0"].item() == pytest.approx((table["lx"] * table["mx"]).sum() / table["lx"][0])


def test_published_files(run, data):
    def growth(name):
        return analyzed(run, data / name)["lambda"].tolist()

    assert growth("wild/loggerhead_worksheet.xlsx") == pytest.approx([0.951549], abs=1e-6)
    assert growth("wild/hudsonia.rda") == pytest.approx([0.9593, 1.0098, 0.8453, 1.0183], abs=5e-5)
    assert len(growth("wild/monkeyflower.rda")) == 32
    assert analyzed(run, data / "wild/mpm1.rda")["R0"].notna().all()


def test_inspect_offers_a_matrix_only_what_applies_to_it(run):
    shown = run("inspect", CASES / "matrices_by_year.csv").out
    assert "--cells" in shown
    assert "--column" not in shown
