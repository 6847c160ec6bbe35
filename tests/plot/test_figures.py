import subprocess
import sys

import matplotlib
import numpy as np
import pytest

import matpop as mp
from matpop import plot
from tests.support import awkwardly_named, close

USA = mp.datasets.usa()
MODELS, NAMED = mp.leslie(USA.life_table, USA.fertility), awkwardly_named(["$a", r"$\b$", "_c"])
TABLES = mp.LifeTable.from_mx([[0.1, 0.5], [0.2, 0.6]], labels=[r"$\b$", "_c"])
FIGURES = {
    "pyramid": lambda: plot.pyramid(mp.Population([5, 20, 9], [0, 1, 5]), males=[6, 5, 4]),
    "stages": lambda: plot.pyramid(NAMED),
    "leaf": lambda: plot.leaf(mp.years_left_dual(MODELS[0])),
    "figure 2": lambda: plot.stable_structures(USA.life_table[60], [50, 80], [0.01, -0.01], males=USA.life_table[0]),
    "heatmap": lambda: plot.heatmap(NAMED, of="sensitivity"),
    "empty heatmap": lambda: plot.heatmap(mp.MatrixModel([[0]])),
    "spectrum": lambda: plot.spectrum(mp.MatrixModel([[0]])),
    "schedules": lambda: plot.schedules(USA.life_table, USA.fertility),
    "named schedules": lambda: plot.schedules(TABLES, mp.Fertility([0, 1], births="pulse")),
    "reproduction": lambda: plot.cumulative_reproduction(USA.fertility[0], stop=30),
    "pace and shape": lambda: plot.pace_shape({r"$\b$": USA.life_table, "_c": TABLES}, shape="aum"),
    "named points": lambda: plot.pace_shape(TABLES),
    "trend": lambda: plot.measure_trend("gini", TABLES, age=[0, 1]),
    "surface": lambda: plot.measure_surface("aum", USA.life_table[:1]),
    "trajectory": lambda: plot.projection(mp.project(NAMED, [1, 0, 0], 9), by_stage=True),
    "trajectories": lambda: plot.projection(mp.project(MODELS, 100, 9)),
    "huge trajectory": lambda: plot.projection(mp.project(mp.datasets.teasel(), 1, 1000)),
    "fan": lambda: plot.projection(mp.simulate(NAMED, 5, 9, replicates=20, demographic=True, seed=1)),
    "scenarios": lambda: plot.projection(mp.experiment(NAMED, 5, 9, {r"$\b$": mp.Change("clonal", scale=2)})),
    "extinction": lambda: plot.extinction(mp.simulate(NAMED, 5, 9, replicates=20, demographic=True, seed=1)),
    "overview": lambda: plot.overview(MODELS[-3:]),
    "overview of nothing": lambda: plot.overview(mp.MatrixModel(np.zeros((2, 2)))),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_renders_within_its_page_and_changes_no_setting(name, tmp_path):
    settings = dict.copy(matplotlib.rcParams)
    drawn = FIGURES[name]()
    plot.save(drawn, tmp_path / "figure.png", dpi=100)
    assert dict.copy(matplotlib.rcParams) == settings
    figure = drawn.figure
    inked = figure.get_tightbbox()
    assert min(inked.x0, inked.y0, figure.get_figwidth() - inked.x1, figure.get_figheight() - inked.y1) > -0.01
    if drawn is not figure:
        assert drawn.get_xlabel()
        assert drawn.get_ylabel()


def bars(ax):
    return [patch.get_data() for patch in ax.patches]


def test_the_pyramid_shows_counts_per_year_of_age():
    females, males = bars(FIGURES["pyramid"]())
    close(females.values, [5, 5, 9 / 4])
    close(males.values, [-6, -5 / 4, -4 / 4])  # Counts with no ages take those of the other sex.


def test_the_leafs_layers_add_up_to_the_population_by_years_left():
    close(bars(plot.leaf(MODELS[0]))[-1].values, 100 * mp.years_left_dual(MODELS[0]).stable_structure)
    counts = np.linspace(100, 1, 111)
    close(bars(plot.leaf(counts, USA.life_table[0]))[-1].values, mp.to_years_left(counts, USA.life_table[0]))


def test_figure_2_has_equal_views_at_zero_growth():
    by_age, by_years_left = (bars(ax)[0].values for ax in plot.stable_structures(USA.life_table[60], [60], [0]).axes)
    close(by_age, by_years_left, 1e-9, 1e-200)
    close(by_age.sum() / by_age[0], 60, 0.05)


def test_rescaling_to_a_life_expectancy_multiplies_the_hazard():
    table = USA.life_table[60]
    rescaled = table.with_life_expectancy([40, table.ex[0], 95])
    close(rescaled.ex[:, 0], [40, table.ex[0], 95], 1e-10)
    close(rescaled[1].mx, table.mx, 1e-9)
    factors = np.log(rescaled[0].lx[1:]) / np.log(table.lx[1:])
    close(factors, factors[0], 1e-9)
    with pytest.raises(mp.InputError, match="nearest is 1.5"):
        mp.LifeTable.from_lx([1, 0.5]).with_life_expectancy(9)


def test_the_numbers_that_are_drawn():
    close(plot.heatmap(NAMED, of="elasticity").images[0].get_array().filled(0), mp.elasticity(NAMED))
    close(plot.cumulative_reproduction(mp.Fertility([0, 1, 3, 0])).lines[0].get_xydata(), [[1, 0], [2, 1], [3, 4]])
    close(plot.measure_trend("aum", USA.life_table, age=65).lines[0].get_ydata(), mp.measures.aum(USA.life_table, 65))
    close(
        plot.measure_surface("gini", USA.life_table).collections[0].get_array()[65],
        mp.measures.gini(USA.life_table, 65),
    )


def test_a_plugin_can_be_drawn():
    mp.measures.register(of="life_table", kind="pace", name="open_class", unit="time")(lambda table: table.ex[-1])
    ax = plot.pace_shape(TABLES, pace="open_class", unit="days")
    assert ax.get_xlabel() == "Open class (days)"
    close(ax.collections[0].get_offsets()[:, 0], [2, 1 / 0.6])


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".PDF", b"%PDF")])
def test_formats(tmp_path, suffix, start):
    for name in "first", "second":
        plot.save(plot.life_cycle(NAMED), tmp_path / f"{name}{suffix}")
    assert (tmp_path / f"first{suffix}").read_bytes().startswith(start)
    assert (tmp_path / f"first{suffix}").read_bytes() == (tmp_path / f"second{suffix}").read_bytes()


def test_heavy_libraries_load_only_when_used():
    script = """
import sys, matpop as mp
assert not {"matplotlib", "networkx"} & set(sys.modules) and "plot" in dir(mp)
assert mp.plot.life_cycle(mp.datasets.teasel())._repr_png_().startswith(b"\\x89PNG")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.pyramid(MODELS), r"\.loc\[1950\]"),
        (lambda: plot.leaf([1, 2]), "need their life table"),
        (lambda: plot.measure_trend("aum", TABLES[0]), "needs a stack"),
        (lambda: plot.measure_trend("aum", USA.fertility), "must be a LifeTable"),
        (lambda: plot.cumulative_reproduction(mp.Fertility([0, 0])), "0 at every age"),
        (lambda: plot.save(plot.spectrum(NAMED), "figure.jpeg"), ".png, .svg, .pdf"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(mp.InputError, match=message):
        draw()
