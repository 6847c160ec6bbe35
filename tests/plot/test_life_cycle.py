"""The geometry of the rendered picture, in pixels."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import matpop as mp
from matpop import datasets
from tests.support import AWKWARD_NAMES, awkwardly_named, close, six_classes_by_years_left, stage_parts

US = datasets.usa().life_table.loc[2010], datasets.usa().fertility.loc[2010]
PICTURES = {
    "killer whale": (datasets.killer_whale(), {}),
    "killer whale with death": (datasets.killer_whale(), {"death": True}),
    "teasel": (datasets.teasel(), {}),
    "teasel in a ring": (datasets.teasel(), {"layout": "ring"}),
    "teasel by hand": (
        datasets.teasel(),
        {"positions": dict(enumerate([(0, 0), (1, 1), (2, 0), (4, 0), (6, 0), (3, 2)]))},
    ),
    "loggerhead": (datasets.loggerhead(), {"width": "elasticity"}),
    "usa 1966": (datasets.usa_1966(), {}),
    "six by years left": (six_classes_by_years_left(), {"highlight": 4}),
    "six in a row": (six_classes_by_years_left(), {"layout": "row"}),
    "111 ages": (mp.leslie(*US), {}),
    "23 ages": (mp.leslie(*US, step=5), {}),
    "111 by years left": (mp.thanatological(*US), {"highlight": "50"}),
    "awkward names": (awkwardly_named(), {}),
    "many stages": (awkwardly_named([f"size class {at}" for at in range(25)]), {}),
    "one stage": (mp.MatrixModel([[1.1]]), {}),
    "all zero": (mp.MatrixModel(np.zeros((3, 3))), {}),
}


def paths(ax, gid):
    return [
        ax.transData.transform(path.vertices)
        for each in ax.collections
        if each.get_gid() == gid
        for path in each.get_paths()
    ]


def radii(node, points):
    """1 on the node's rim."""
    return np.hypot(*node.get_transform().inverted().transform(points).T)


def assert_sound_geometry(ax):
    ax.figure.canvas.draw()
    nodes, boxes = ax.patches, [text.get_window_extent() for text in ax.texts]
    lines = paths(ax, "edges")
    points = np.concatenate([np.zeros((0, 2)), *lines, *((line[1:] + line[:-1]) / 2 for line in lines)])
    for first, second in combinations(boxes, 2):
        assert not first.overlaps(second)
    for box in boxes:
        outline = np.stack(
            np.meshgrid(np.linspace(box.x0, box.x1, 9), np.linspace(box.y0, box.y1, 5)), axis=-1
        ).reshape(-1, 2)
        for node in nodes:
            inside = radii(node, outline) < 1
            assert inside.all() if radii(node, [box.corners().mean(axis=0)]) < 0.1 else not inside.any()
    for node in nodes:
        assert radii(node, points).min(initial=1) > 0.99
    tips = np.array([head[0] for head in paths(ax, "heads")]).reshape(-1, 2)
    close(np.min([radii(node, tips) for node in nodes], axis=0), 1, 1e-3)
    drawn = np.concatenate(
        [points, *(box.corners() for box in boxes), *(node.get_window_extent().corners() for node in nodes)]
    )
    assert (drawn > ax.bbox.min).all()
    assert (drawn < ax.bbox.max).all()
    if legend := ax.get_legend():
        box = legend.get_window_extent()
        assert box.y1 < drawn[:, 1].min()
        assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1


@pytest.mark.parametrize("name", PICTURES)
def test_nothing_overlaps_or_is_clipped(name):
    model, options = PICTURES[name]
    assert_sound_geometry(mp.plot.life_cycle(model, **options))


@settings(max_examples=15)
@given(stage_parts())
def test_any_small_model_is_sound(parts):
    assert_sound_geometry(mp.plot.life_cycle(mp.MatrixModel.from_parts(*parts)))


def test_the_picture_stays_sound_when_the_users_axes_are_resized():
    figure = Figure(figsize=(10, 5), dpi=200)
    FigureCanvasAgg(figure)
    ax = figure.subplots()
    assert mp.plot.life_cycle(datasets.teasel(), ax, legend=False) is ax
    figure.set_size_inches(5, 4)
    assert_sound_geometry(ax)


@pytest.mark.parametrize("name", ["killer whale", "teasel", "loggerhead", "usa 1966"])
def test_every_edge_has_its_label_and_its_arrowhead(name):
    model, options = PICTURES[name]
    ax = mp.plot.life_cycle(model, **options)
    assert len(paths(ax, "heads")) == sum(text.get_gid() == "value" for text in ax.texts) == np.count_nonzero(model.A)


def test_births_arch_above_and_shrinkage_hangs_below():
    ax = mp.plot.life_cycle(awkwardly_named(), colors={"fertility": "red", "survival": "blue", "2": "gold"})
    (edges,) = [each for each in ax.collections if each.get_gid() == "edges"]
    for path, color in zip(edges.get_paths(), edges.get_colors(), strict=True):
        assert (path.vertices[:, 1].max() > 1e-9) == (to_hex(color) != "#0000ff")
    assert to_hex(ax.patches[1].get_facecolor()) == "#ffd700"


def test_years_left_run_clockwise_to_death():
    ax = mp.plot.life_cycle(six_classes_by_years_left(), highlight="4")
    centres = np.array([complex(*node.center) for node in ax.patches])[[5, 4, 3, 2, 1, 0, 6]]
    assert (np.angle(centres[1:] / centres[:-1]) < 0).all()
    assert [text.get_text() for text in ax.get_legend().get_texts()][:4] == [
        "survival",
        "fertility",
        "infant loss",
        "births from 4",
    ]
    widths = {len(each.get_paths()): each.get_linewidths() for each in ax.collections if each.get_gid() == "edges"}
    assert min(widths[6]) > max(widths[24])


def test_width_follows_elasticity():
    model = datasets.loggerhead()
    edges = next(
        each for each in mp.plot.life_cycle(model, width="elasticity").collections if each.get_gid() == "edges"
    )
    elasticities = [value for _, _, value in mp.life_cycle_graph(model).edges(data="elasticity")]
    close(np.corrcoef(sorted(edges.get_linewidths()), sorted(elasticities))[0, 1], 1)


def test_names_stay_text_in_their_order(tmp_path):
    ax = mp.plot.life_cycle(awkwardly_named(), labels={"$x_1": r"$\oops$"})
    assert [text.get_text() for text in ax.texts[:6]] == [*AWKWARD_NAMES[:3], r"$\oops$", *AWKWARD_NAMES[4:]]
    mp.plot.save(ax, tmp_path / "cycle.svg")


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (mp.MatrixModel(np.ones((2, 1, 1))), {}, r"Choose a member, such as \[0\]"),
        (mp.MatrixModel(np.eye(2)), {"width": "elasticity"}, "no elasticities"),
        (datasets.teasel(), {"highlight": "flower"}, "Did you mean 'flowering'"),
        (datasets.teasel(), {"positions": {0: (0, 0)}}, "no place for 'seed 2'"),
        (datasets.bernardelli(), {"positions": dict.fromkeys("123", (0, 0))}, "same place"),
        (datasets.teasel(), {"colors": {"survival": "blurple"}}, "not a Matplotlib colour"),
        (datasets.teasel(), {"labels": ["a"]}, "each of the 6"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.plot.life_cycle(model, **options)
