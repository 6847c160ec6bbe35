import json

import pytest

import matpop as mp
from tests.support import close


def test_r_between_two_years(run, usa, tmp_path):
    report = json.loads(
        run("decompose", "--from", "1960", "--to", "1963", "--format", "json", "--plot", tmp_path / "r.png").out
    )
    r = mp.lotka(usa.life_table.loc[[1960, 1963]], usa.fertility).r
    assert (report["from"], report["to"]) == (1960, 1963)
    close(sum(row["mortality"] + row["fertility"] for row in report["results"]), r[1] - r[0], 1e-5)
    assert (tmp_path / "r.png").stat().st_size > 10_000


def test_a_measure_backwards_in_time(run, usa):
    out = run(
        "decompose", "--of", "life_expectancy", "--from", "2019", "--to", "1950", "--direct", "--method", "stepwise"
    ).out
    (total,) = [line.split()[1] for line in out.splitlines() if line.startswith("all ")]
    close(float(total), usa.life_table.loc[1950].ex[0] - usa.life_table.loc[2019].ex[0], 0, 0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "1900"], "not among 1950"),
        (["--from", "2021"], "nothing changes"),
        (["--year", "2000"], "two or more years"),
        (["--of", "aumm"], "Did you mean 'aum'"),
        (["--dataset", "teasel"], "is a matrix"),
    ],
)
def test_bad_input(run, options, message):
    assert message in run("decompose", *options, fails=True).err
