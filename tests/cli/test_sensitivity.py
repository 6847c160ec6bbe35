"""Elasticities, LTREs, life histories and transients from a shell; units of time; long tables."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import matpop as mp
from matpop.cli.output import Output
from tests.models.test_parameters import FILE
from tests.support import close

TABLE = "age,lx,fecundity\n0,1,0\n1,0.5,1\n2,0.2,3\n3,0,0\n"


def cycle(births, survival):
    """λ is the square root of births times survival."""
    return f",young,adult\nyoung,0,{births}\nadult,{survival},0\n"


def found(run, *arguments):
    return json.loads(run(*arguments, "--format", "json").out)


def table(run, *arguments):
    return pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").out))


def radius(A):
    return np.abs(np.linalg.eigvals(A)).max()


def test_entries_are_labelled_from_and_to(run, saved):
    rows = table(run, "sensitivity", saved(cycle(8, 0.5), "a.csv")).set_index(["from", "to"])
    close(rows.loc["adult", "young"], [8, 0.5 / 4, 0.5])
    close(rows.loc["young", "adult"], [0.5, 8 / 4, 0.5])
    assert len(rows) == 2
    assert len(table(run, "sensitivity", saved(cycle(8, 0.5), "a.csv"), "--zeros")) == 4


def test_each_member_of_a_stack_has_its_own_slopes(run):
    rows = table(run, "sensitivity", "--year", "2018:2019", "--step", 5).set_index(["Year", "from", "to"])
    usa = mp.datasets.usa()
    model = mp.leslie(usa.life_table, usa.fertility, step=5).loc[2019]
    more = np.array(model)
    more[0, 5] += 1e-7
    close(
        rows.loc[(2019, model.stages[5], model.stages[0]), "sensitivity"], (radius(more) - radius(model)) / 1e-7, 1e-5
    )
    close(rows.groupby("Year")["elasticity"].sum(), [1, 1])


def test_parts_and_vital_rates(run, saved):
    path = saved(cycle(8, 0.5), "a.csv")
    close(table(run, "sensitivity", path, "--to", "parts")["elasticity"], [0.5, 0.5, 0])
    rates = table(run, "sensitivity", path, "--to", "vital-rates").set_index(["stage", "rate"])
    close(rates.loc["young", "survival"], [0.5, 2, 0.5])
    close(rates.loc["adult", "fecundity"], [8, 0.125, 0.5])


def test_a_model_file_is_by_parameter(run, saved):
    path = saved(FILE, "model.toml")
    model = mp.read_model(path)
    for row in found(run, "sensitivity", path)["results"]:
        more = model.at({row["parameter"]: row["value"] + 1e-7})
        close(row["sensitivity"], (radius(more) - radius(model)) / 1e-7, 1e-5)
    assert "from" in table(run, "sensitivity", path, "--to", "entries")


def test_files_are_compared_with_the_first_or_the_one_named(run, saved, tmp_path):
    files = saved(cycle(8, 0.5), "control.csv"), saved(cycle(2, 0.5), "burnt.csv")
    result = found(run, "sensitivity", *files, "--plot", tmp_path / "ltre.png")
    close(result["totals"][0]["difference"], 1 - 2)
    (row,) = result["results"]
    assert (row["from"], row["to"]) == ("adult", "young")
    close(row["contribution"], -6 * 0.5 / (2 * 2.5**0.5))
    close(found(run, "sensitivity", *files, "--reference", files[1])["totals"][0]["difference"], 1)
    close(found(run, "sensitivity", *files, "--random")["totals"][0]["variance"], 0.5)
    assert (tmp_path / "ltre.png").stat().st_size > 1000


def test_two_model_files_add_up_by_parameter(run, saved):
    first = saved(FILE, "a.toml")
    second = saved(FILE.replace("d = 0.3", "d = 0.4"), "b.toml")
    change = radius(mp.read_model(second)) - radius(mp.read_model(first))
    assert change != 0
    close(table(run, "sensitivity", first, second)["contribution"].sum(), change, 1e-6)
    assert "from" in table(run, "sensitivity", first, second, "--to", "entries")


def test_years_against_a_reference(run):
    growth = table(run, "analyze", "--year", "2017:2019")["lambda"].to_numpy()
    parts = table(run, "sensitivity", "--year", "2017:2019", "--reference", 2018, "--to", "parts")
    assert parts["Year"].tolist() == [2017, 2019]
    close(parts["U"] + parts["F"], growth[[0, 2]] - growth[1], 1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--random"], "needs several models"),
        (["--to", "parameters"], "needs a model file"),
        (["--of", "R0"], "--of applies"),
        (["--year", "2018:2019", "--reference", "1900"], "one of 2018, 2019"),
        (["--year", "2018:2019", "--reference", "mean", "--random"], "one of them"),
    ],
)
def test_refusals(run, options, cause):
    assert cause in run("sensitivity", *options, fails=True).err


def test_life_history_and_transients(run, saved):
    path = saved(",young,adult\nyoung,0,2\nadult,0.5,0.75\n", "a.csv")
    result = found(run, "analyze", path, "--initial", "0,1")
    life, transients = result["life_history"][0], result["transients"][0]
    close([life["lifespan_mean"], life["maturity_probability"], life["offspring_mean"]], [3, 0.5, 4])
    close(transients["reactivity"], 2.75 / radius([[0, 2], [0.5, 0.75]]))
    assert "Transients" in run("analyze", path).out
    assert "lifespan_mean" not in table(run, "analyze", path)
    close(table(run, "analyze", path, "--life-history")["lifespan_mean"], [3])
    assert "a count for each" in run("analyze", path, "--initial", 100, fails=True).err


def test_life_histories_of_a_stack_follow_the_step(run):
    rows = table(run, "analyze", "--year", "2018:2019", "--step", 5, "--life-history", "--transients")
    assert len(rows) == 2
    assert rows["lifespan_mean"].between(80, 86).all()
    assert (rows["reactivity_upper"] > 1).all()


def test_time_unit(run, saved):
    said = run("analyze", saved(cycle(8, 0.5), "a.csv"), "--time-unit", "days", "--step", 2).out
    assert "times are in days" in said
    assert (
        "times are in weeks"
        in run("analyze", saved(FILE.replace('time_unit = "month"', ""), "m.toml"), "--time-unit", "week").out
    )
    assert "with a step of 1 day" in run("analyze", saved(TABLE, "t.csv"), "--time-unit", "day").out


def test_time_unit_cannot_contradict_a_stored_model(run, tmp_path):
    mp.write_matrix(mp.MatrixModel([[0, 2], [0.5, 0]], time_unit="day"), tmp_path / "m.json")
    assert "units of time differ" in run("analyze", tmp_path / "m.json", "--time-unit", "year", fails=True).err


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_short_table(is_terminal, monkeypatch, tmp_path):
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: is_terminal, raising=False)
    monkeypatch.setattr("sys.stdout", screen)
    frame = pd.DataFrame({"x": np.ones(200)}, [f"row{at}" for at in range(200)])
    Output().write(frame, ["A note."])
    Output(output=tmp_path / "all.txt").write(frame, [])
    text = screen.getvalue()
    assert text.count("row") == (29 if is_terminal else 200)
    assert ("171 more lines" in text) == is_terminal
    assert "row199" in text
    assert "A note." in text
    assert (tmp_path / "all.txt").read_text().count("row") == 200


def test_a_file_for_each_species(run, saved):
    files = [saved(cycle(8, 0.5), "a.csv"), saved("0 0 27\n1 0 0\n0 1 0\n", "b.txt")]
    rows = table(run, "analyze", *files, "--life-history")
    assert rows["file"].tolist() == ["a.csv", "b.txt"]
    close(rows[["lambda", "R0", "lifespan_mean"]], [[2, 4, 1.5], [3, 27, 3]])
    assert len(table(run, "measures", *files, saved(FILE, "c.toml"))) == 3
    close(table(run, "analyze", *files, "--row", 1)["lambda"], [3])
    assert "given twice" in run("analyze", files[0], files[0], fails=True).err
    both = mp.read_matrix(files, births="first row", step=2, time_unit="day")
    close(mp.summarize(both).loc[["a.csv", "b.txt"], "r"], np.log([2, 3]) / 2)
    assert both.loc["b.txt"].time_unit == "day"


def test_maturity_is_the_first_age_with_births(run):
    result = found(run, "analyze", "--year", 2010, "--step", 5)
    assert result["life_history"][0]["maturity_age"] == 10


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("title", ["", "# Plot 7\n", "Census 2019\n"])
def test_a_census_with_no_numbers_in_it(run, saved, separator, title):
    rows = ["stage,fate", "small one,large", "small one,dead", *["large,large"] * 3, "large,dead"]
    path = saved(title + "\n".join(rows).replace(",", separator), "plants.csv")
    close(table(run, "analyze", path)["lambda"], [0.75])


def test_staying_in_the_first_stage_is_not_silently_a_birth(run, saved):
    path = saved("0.4 0 5\n0.2 0.5 0\n0 0.3 0.8\n", "plant.txt")
    assert "looks like survival" in run("analyze", path, "--births", "first-row").err
    assert not run("analyze", path, "--births", "2:0").err


def test_the_variance_of_offspring_follows_the_census(run, saved):
    # Half have none, 0.3 a Poisson number with mean 1, and 0.2 one with mean 4.
    life = found(run, "analyze", saved(TABLE, "t.csv"))["life_history"][0]
    close(life["offspring_variance"], 1.1 + 0.3 * 1 + 0.2 * 16 - 1.1**2)
