import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import matpop as mp
from matpop import measures
from matpop.measures import registry
from tests.support import close

TABLES = mp.LifeTable.from_mx([[0.1, 0.5], [0.2, 0.25]], labels=["a", "b"])


def test_a_plugin_for_one_schedule_works_on_stacks_and_in_tables():
    @measures.register(of="life_table", kind="pace", citation="Nobody 2000")
    def final(table):
        """Life left at the last age."""
        return float(table.ex[-1])

    assert (final(TABLES).tolist(), final(TABLES[0]), final(table=TABLES[1])) == ([2, 4], 2, 4)
    assert measures.compute(TABLES)["final"].tolist() == [2, 4]
    assert measures.available().to_frame().loc["final"].tolist() == [
        "life_table",
        "pace",
        "time",
        "Life left at the last age.",
        "Nobody 2000",
    ]


def test_a_plugin_gets_the_age_or_the_table_from_that_age():
    measures.register(of="life_table", kind="pace", name="told")(lambda table, age=0: age)
    measures.register(of="life_table", kind="pace", name="cut")(lambda table: table.ex[0])
    frame = measures.compute(TABLES, age=[0.5, 1])
    assert frame["told"].tolist() == [0.5, 1, 0.5, 1]
    close(frame["cut"], frame["life_expectancy"])


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_plugin_that_raises_spoils_nothing_else(vectorized):
    @measures.register(of="life_table", kind="shape", vectorized=vectorized)
    def fussy(table):
        if (table.mx == 0.2).any():
            raise RuntimeError("too high")
        return table.mx[..., 0]

    with pytest.warns(mp.MatpopWarning, match="'fussy'.* in b with RuntimeError: too high") as caught:
        frame = measures.compute(TABLES)
    assert len(caught) == 1
    close(frame["fussy"], [0.1, np.nan])
    others = frame.drop(columns=["fussy", "problem"])
    assert others.equals(measures.compute(TABLES, names=others.columns).drop(columns="problem"))
    assert ["too high" in problem for problem in frame["problem"]] == [False, True]


@pytest.mark.parametrize("value", [None, "1", [1, 2], 1j])
def test_a_plugin_must_return_one_number(value):
    measures.register(of="life_table", kind="shape", name="odd")(lambda table: value)
    with pytest.warns(mp.MatpopWarning, match="one number"):
        assert measures.compute(TABLES, names="odd")["odd"].isna().all()


def test_a_plugins_nan_has_a_cause():
    measures.register(of="fertility", kind="shape", name="gap")(lambda fertility: fertility.rates[0] / 0)
    assert "'gap' gave no finite value" in measures.compute(fertility=mp.Fertility([0, 1]))["problem"][0]


def test_names():
    with pytest.raises(mp.InputError, match="'gini' .* already taken by matpop.measures.lifespan.gini"):
        measures.register(of="life_table", kind="shape", name="gini")(lambda table: 0)
    with pytest.raises(mp.InputError, match="Did you mean 'edagger'"):
        measures.compute(TABLES, names=["e_dagger"])
    with pytest.raises(mp.InputError, match="measure of fertility"):
        measures.compute(TABLES, names=["fertility_pace"])
    for value in 1, 2:  # As when a notebook's cell is run again.
        measures.register(of="life_table", kind="shape", name="again")(lambda table, value=value: value)
    assert measures.compute(TABLES[0], names="again")["again"]["a"] == 2


def test_broken_and_clashing_packages_are_named_and_left_out(tmp_path, monkeypatch):
    header = "from matpop import measures\n"
    plugin = "@measures.register(of='life_table', kind='shape')\ndef {}(table): return 7\n".format
    modules = {"broken": "import no_such_module", "clashing": header + plugin("aum") + plugin("seven"), "idle": "x = 1"}
    for name, source in modules.items():
        (tmp_path / f"plugin_{name}.py").write_text(source)
    (info := tmp_path / "plugins-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plugins\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[matpop.measures]\n" + "".join(f"{name} = plugin_{name}\n" for name in modules)
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_discovery", "pending")
    with pytest.warns(mp.MatpopWarning) as caught:
        frame = measures.compute(TABLES)
    for warning, words in zip(caught, ["'broken'", "'aum' of plugin_clashing.aum", "'idle'"], strict=True):
        assert words in str(warning.message)
    assert frame["seven"].tolist() == [7, 7]
    assert frame["aum"].max() <= 1


def test_a_package_installed_by_pip_is_found(tmp_path):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, Path(__file__).parent / "example_plugin"], check=True
    )
    (tmp_path / "table.csv").write_text("age,mx\n0,0.5\n1,0.5\n")
    command = [sys.executable, "-m", "matpop", "measures", tmp_path / "table.csv", "--format", "json"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, check=True)
    close(json.loads(done.stdout)["results"][0]["interquartile_range"], np.log(3) / 0.5)
