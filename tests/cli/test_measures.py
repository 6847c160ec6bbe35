import io

import numpy as np
import pandas as pd

from matpop import measures
from tests.support import close


def table(run, *arguments):
    return pd.read_csv(io.StringIO(run("measures", *arguments, "--format", "csv").out))


def test_the_list_has_every_measure(run):
    assert table(run, "--list")["measure"].tolist() == list(measures.available())
    assert "Average Uneven Mortality" in run("measures", "--list").out


def test_with_no_file_it_runs_on_the_usa(run, usa):
    assert max(map(len, run("measures").out.splitlines())) <= 110
    assert "Year 2000" in run("measures", "--year", "2000").out
    close(table(run)["aum"], measures.aum(usa.life_table))


def test_ages_and_names(run, saved):
    frame = table(run, saved("age,mx\n0,0\n1,0.5\n"), "--age", "0", "--age", "1", "--measure", "life_expectancy,gini")
    assert frame.columns.tolist() == ["age", "life_expectancy", "gini", "problem"]
    close(frame["life_expectancy"], [3, 2])
    assert "outside the life table" in run("measures", "--age", "200", fails=True).err
    assert "Did you mean 'gini'" in run("measures", "--measure", "ginni", fails=True).err


def test_fertility_alone(run, saved):
    close(table(run, saved("age,fecundity\n1,0\n2,1\n3,3\n4,4\n5,2\n"))["fertility_pace"], [2.2])


def test_intervals_need_exposures(run, saved):
    path = saved("age,deaths,exposure,births\n0,100,1000,0\n1,400,800,600\n")
    frame = table(run, path, "--replicates", "200").set_index("measure")
    assert frame.loc["r", "lower"] < frame.loc["r", "estimate"] < frame.loc["r", "upper"]
    assert np.isfinite(frame["standard_error"].drop(["modal_age_at_death", "mortality_shape", "fertility_shape"])).all()
    assert "standard_error" in run("measures", path, "--replicates", "20").out
    assert "needs the exposures" in run("measures", "--replicates", "200", fails=True).err


def test_the_plot_shows_the_table(run, tmp_path, monkeypatch):
    saved = []
    monkeypatch.setattr("matpop.plot.save", lambda figure, path: saved.append(figure))
    options = ["measures", "--year", "2015:2019", "--format", "csv", "--plot", tmp_path / "a.png"]
    rows = pd.read_csv(io.StringIO(run(*options, "--measure", "gini", "--age", 0, "--age", 65).out))
    years, values = saved[0].axes[0].lines[1].get_data()
    close(years, range(2015, 2020))
    close(values, rows.loc[rows["age"] == 65, "gini"])
    rows = pd.read_csv(io.StringIO(run(*options).out))
    close(saved[1].axes[1].collections[0].get_offsets(), rows[["fertility_pace", "fertility_shape"]])
    assert "needs --measure" in run(*options, "--age", 0, "--age", 65, fails=True).err
