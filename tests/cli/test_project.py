import io
import json

import pandas as pd
import pytest

import matpop as mp
from tests.support import close

SCENARIOS = """
version = 1
[[scenario]]
name = "=devices"
change = [{ rate = "survival", stages = "subadult", scale = 1.2 }]
"""


def table(run, *arguments):
    return pd.read_csv(io.StringIO(run("project", *arguments, "--format", "csv").out))


def test_with_no_file_it_runs_on_the_loggerhead(run, tmp_path):
    frame = table(run, "--steps", "3", "--plot", tmp_path / "run.png")
    close(frame["total"], [10_000 * mp.datasets.loggerhead().lambda_ ** step for step in range(4)])
    assert "births" in run("project", "--steps", "3").out


def test_initial_counts_and_files(run, saved):
    assert table(run, saved("1,4\n0.5,0\n"), "--steps", "1", "--initial", "8,2")["total"].tolist() == [10, 20]
    schedules, people = (
        saved("x,lx,mx\n0,1,0\n1,0.5,2\n2,0.25,8\n"),
        saved("age,population\n0,4\n1,2\n2,1\n", "people.csv"),
    )
    close(table(run, schedules, "--steps", "1", "--initial", people).iloc[1, -3:], [12, 2, 1])


def test_scenarios_and_replicates(run, saved, tmp_path):
    arguments = "--steps", "9", "--scenarios", saved(SCENARIOS, "s.toml"), "--replicates", "50", "--initial", "300"
    frame = table(run, *arguments, "--seed", "1", "--plot", tmp_path / "run.svg")
    assert frame["scenario"].unique().tolist() == ["baseline", "'=devices"]
    pd.testing.assert_frame_equal(frame, table(run, *arguments, "--seed", "1"))
    assert not frame.equals(table(run, *arguments, "--seed", "2"))


def test_several_years(run, usa):
    models = mp.thanatological(usa.life_table.loc[2000:2002], usa.fertility)
    close(
        table(run, "--year", "2000:2002", "--in-order", "--years-left", "--steps", "3")["total"],
        mp.project(list(models), 10_000, 3).total,
    )
    assert "3 models at random" in run("project", "--year", "2000:2002", "--replicates", "5", "--steps", "2").out


def test_the_uns_tables_give_their_own_initial_population(run, data):
    frame = table(run, data / "wpp2019", "--where", "name=World", "--year", "2020", "--steps", "1")
    world = mp.read_schedules(data / "wpp2019/popFprojMed.txt", where={"name": "World", "Year": 2025}).population
    close(frame["total"][1], world.total, 0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--initial", "1,2"], "needs 7"),
        (["--initial", "many"], "neither numbers"),
        (["--dataset", "usa"], "--in-order or --replicates"),
        (["--replicates", "100000000000"], "Reduce replicates"),
        (["--steps", "-1"], "at least 0"),
    ],
)
def test_bad_input(run, options, message):
    assert message in run("project", *options, fails=True).err


def test_years_in_order_keep_pace_with_the_step(run, usa):
    printed = run("project", "--in-order", "--year", "2000:2021", "--step", 5, "--steps", 3, "--format", "json").out
    models = mp.leslie(usa.life_table, usa.fertility, step=5)
    counts = models.loc[2010].A @ models.loc[2005].A @ models.loc[2000].A @ models.loc[2000].stable_structure
    assert json.loads(printed)["results"][-1]["total"] == pytest.approx(10_000 * counts.sum(), rel=1e-12)
    assert "5 at most" in run("project", "--in-order", "--year", "2000:2021", "--step", 5, fails=True).err


@pytest.mark.parametrize("options", [["--seed", 3], ["--in-order", "--year", 2000], ["--output", "out.xlsx"]])
def test_an_option_that_would_do_nothing_is_refused(run, options):
    assert options[0] in run("project", *options, fails=True).err
