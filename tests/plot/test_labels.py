"""What the axes, colours and legends say."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import matpop as mp
from matpop import plot
from matpop.plot import fonts
from tests.support import close

USA = mp.datasets.usa()
HUMANS = mp.leslie(USA.life_table[::10], USA.fertility[::10], step=5)
BIRTHS = [0.0, 1.0, 4.0, 9.0]
# With a survival of 1/4 to the one age of breeding, λ is the root of a quarter of the births.
INSECTS = mp.stack_models(
    {
        f"site {at}": mp.MatrixModel.from_parts([[0, 0], [0.25, 0]], [[0, births], [0, 0]], step=3, time_unit="day")
        for at, births in enumerate(BIRTHS)
    }
)


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def legend_of(ax):
    return [text.get_text() for text in (ax.get_legend().get_title(), *ax.get_legend().get_texts())]


def test_a_column_of_summarize_over_sites():
    ax = plot.measure_trend("lambda", INSECTS)
    close(ax.lines[0].get_ydata(), [0, 0.5, 1, 1.5])
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.lines[0].get_linestyle()) == ("Model", "λ (per 3 days)", "None")
    ax = plot.measure_trend("generation_time", mp.summarize(INSECTS))
    close(ax.lines[0].get_ydata()[1:], 6)
    assert (ax.get_ylabel(), ax.get_title("left")) == ("Generation time (days)", "1 of 4 has no value")


def test_every_number_in_summarize_can_be_drawn_over_the_years():
    for name in mp.summarize(HUMANS).select_dtypes(["number", "bool"]):
        ax = plot.measure_trend(name, HUMANS, Figure().add_subplot())
        assert ax.lines[0].get_xdata().tolist() == list(range(1950, 2021, 10))
        assert ax.get_xlabel() == "Year"
    with pytest.raises(mp.InputError, match="Choose from lambda, r, R0"):
        plot.measure_trend("problem", HUMANS)


def test_a_value_between_gaps_is_marked():
    values = pd.DataFrame({"R0": [*range(1, 20), np.nan, 3, np.nan]}, index=range(2000, 2022))
    assert np.flatnonzero(plot.measure_trend("R0", values).lines[0].get_markevery()).tolist() == [20]


def test_classes_are_named_for_what_they_are():
    dual = mp.years_left_dual(HUMANS[0])
    assert legend_of(plot.projection(mp.project(dual, 1, 2), by_stage=True))[:3] == ["Years left", "total", "0 to 25"]
    assert plot.heatmap(HUMANS[0]).get_xlabel() == "From age (years)"
    assert plot.pyramid(HUMANS[0]).get_ylim() == (0, 115)
    assert "Age" not in plot.pyramid(HUMANS[0].stable_structure).get_ylabel()
    assert legend_of(plot.life_cycle(INSECTS[1]))[-1] == "width shows rate per 3 days"


@pytest.mark.parametrize("count", [8, 30])
def test_many_members_have_their_own_colours_and_a_legend_off_the_data(count):
    names = pd.Index([f"a population with a long name, number {at}" for at in range(count)], name="site")
    models = mp.MatrixModel(np.linspace(0.9, 1.1, count)[:, None, None], labels=names)
    ax = plot.projection(mp.project(models, [1], 3))
    assert len({to_hex(line.get_color()) for line in ax.lines}) == count
    assert [text.replace("\n", " ") for text in legend_of(ax)] == ["Site", *names]
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 <= box.x0 < box.x1 <= ax.figure.bbox.x1
    assert box.y0 >= 0
    assert ax.bbox.width > 3 * ax.figure.dpi


def test_a_log_axis_only_for_a_wide_range_and_zero_is_seen_on_either():
    assert plot.projection(mp.project(HUMANS[0], 100, 10), by_stage=True).get_yscale() == "linear"
    assert plot.schedules(mp.LifeTable.from_mx([0.1, 0.2, 0.5])).axes[1].get_yscale() == "linear"
    assert plot.schedules(USA.life_table[0]).axes[1].get_yscale() == "log"
    for steps, scale in (4, "linear"), (40, "symlog"):
        ax = plot.projection(mp.project(INSECTS[[0, 3]], [4, 4], steps))
        assert ax.get_yscale() == scale
        assert 0.01 < (ax.transData + ax.transAxes.inverted()).transform((0, 0))[1] < 0.1


def test_a_letter_that_the_usual_font_lacks_comes_from_another(tmp_path):
    """Matplotlib ships STIX, which has this hiragana. Its own warning of a missing glyph would fail the test."""
    figure = Figure()
    model = mp.MatrixModel([[0, 2], [0.5, 0]], stages=["の", "взрослые"])
    for draw, ax in zip((plot.life_cycle, plot.pyramid), figure.subplots(2), strict=True):
        draw(model, ax)
    figure.savefig(tmp_path / "figure.png", dpi=20)


def test_a_letter_that_no_font_has_gives_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_families_with", lambda letters: ())
    with pytest.warns(mp.MatpopWarning, match="No installed font has all the letters of '幼苗'") as caught:
        figure = plot.overview(mp.MatrixModel([[0, 2], [0.5, 0]], stages=["幼苗", "b"]))
    assert len(caught) == 1
    plot.save(figure, tmp_path / "figure.pdf")
