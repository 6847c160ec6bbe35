"""Figures behave as pyplot's own do, in scripts, in notebooks and with no display."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import pytest

import matpop as mp
from matpop import plot

WHALE = mp.datasets.killer_whale()


@pytest.fixture(autouse=True)
def _no_open_figures():
    plt.close("all")
    yield
    plt.close("all")


@pytest.mark.parametrize("draw", [plot.life_cycle, plot.heatmap])
def test_pyplot_takes_up_the_figure(draw, tmp_path):
    ax = draw(WHALE)
    assert plt.gca() is ax
    plt.savefig(tmp_path / "figure.png", dpi=30)
    assert plt.imread(tmp_path / "figure.png")[..., :3].min() < 0.5


def test_saving_closes_matpops_figures_and_not_the_users(tmp_path):
    own = plt.subplots()[1]
    for ax in plot.spectrum(WHALE), plot.pyramid(WHALE), plot.pyramid(WHALE, own):
        plot.save(ax, tmp_path / "figure.png", dpi=20)
    assert plt.get_fignums() == [own.figure.number]


def test_a_call_that_fails_leaves_no_figure():
    with pytest.raises(mp.InputError, match="males"):
        plot.pyramid(WHALE, males=[1, 2, 3, 4])
    assert plt.get_fignums() == []


def test_a_thread_draws_without_pyplot():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(plot.pyramid, WHALE).result().get_ylabel() == "Stage"
    assert plt.get_fignums() == []


def test_saving_works_where_the_chosen_backend_does_not(tmp_path):
    script = "import matpop as mp; mp.plot.save(mp.plot.pyramid([3, 2]), 'figure.svg')"
    settings = os.environ | {"MPLBACKEND": "module://not_installed", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path, env=settings)
    assert (tmp_path / "figure.svg").stat().st_size > 1000


def test_a_notebook_shows_each_figure_once(tmp_path):
    nbformat = pytest.importorskip("nbformat")
    from tests.test_notebooks import executed

    pictures = {
        "import matpop as mp; mp.plot.pyramid([3, 2])": 1,
        "ax = mp.plot.pyramid([3, 2])": 1,
        "ax": 1,
        "mp.plot.schedules(fertility=mp.Fertility([0, 1]))": 1,
        "mp.plot.pyramid([3, 2]).set_title('A title')": 1,
        "import matplotlib.pyplot as plt; mp.plot.pyramid([3, 2]); plt.show()": 1,
        "mp.plot.pyramid([3, 2], plt.gca())": 1,
        "mp.plot.pyramid([3, 2]); mp.plot.pyramid([1, 2])": 2,
        "mp.plot.save(mp.plot.pyramid([3, 2]), 'figure.png', dpi=20)": 0,
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in pictures])
    cells = executed(notebook, tmp_path).cells
    assert {
        cell.source: sum("image/png" in each.get("data", ()) for each in cell.outputs) for cell in cells
    } == pictures
