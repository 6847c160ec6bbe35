"""``matpop decompose`` for two populations, and by cause."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.decomposition.test_causes import AGES, COUNTS, KNOWN

ARRIAGA = ("--of", "life_expectancy", "--method", "arriaga", "--format", "json")
TABLES = [
    pd.DataFrame({name: KNOWN[key][name] for name in ("mx", "ax")}, pd.Index(AGES, name="age"))
    for key in ("table_1", "table_2")
]


def check(done):
    found = pd.DataFrame(json.loads(done.out)["results"])
    assert_allclose(found[list("abc")], KNOWN["by_age_and_cause"], atol=1e-9)


@pytest.mark.parametrize(
    ("key", "values"), [("sex", ["male", "female"]), ("country", ["SWE", "DNK"]), ("year", [1990, 2000])]
)
def test_values_of_a_key(run, tmp_path, key, values):
    tables, causes, figure = tmp_path / "tables.csv", tmp_path / "causes.csv", tmp_path / "gap.png"
    for path, frames in (tables, TABLES), (causes, COUNTS):
        pd.concat(frames, keys=values, names=[key]).to_csv(path)
    options = ("decompose", tables, "--from", values[0], "--to", values[1], "--causes", causes, *ARRIAGA)
    check(run(*options, "--plot", figure))
    assert figure.stat().st_size


def test_two_files(run, tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("south", "north", "south_causes", "north_causes")]
    for path, frame in zip(paths, TABLES + COUNTS, strict=True):
        frame.to_csv(path)
    options = ("decompose", *paths[:2], *ARRIAGA, "--causes", paths[2])
    check(run(*options, "--causes", paths[3]))
    assert "--causes for each" in run(*options, fails=True).err
