"""Joining models in time and in space."""

import pickle
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import matpop as mp
from matpop._base.stacks import record_of
from matpop.models.counts import starting_counts
from matpop.models.parameters.parametric import parameters_of
from matpop.models.stages import stage_mask

W, S = np.array([[0.4, 0], [0, 0.8]]), np.array([[0, 2], [0.5, 0.9]])
D = np.array([[0.8, 0.1], [0.2, 0.9]])
STAGES = ["young", "adult"]


def split(matrix, **options):
    return mp.MatrixModel(matrix, stages=STAGES, births={"adult": "young"}, **options)


def two_patches(dispersal=D):
    return mp.patches({"north": split([[0, 2], [0.5, 0.5]]), "south": split([[0, 0.5], [0.3, 0.6]])}, dispersal)


def named(s=0.5, **options):
    rates = {"s": mp.Rate(s, se=0.05, sd=0.1), "f": mp.Rate(2, se=0.2, sd=0.3, distribution="gamma")}
    return mp.ParametricModel(rates, U=[[0, 0], ["s", 0.6]], F=[[0, "f"], [0, 0]], stages=STAGES, **options)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def test_the_worked_values():
    year = mp.seasonal([mp.MatrixModel(W), mp.MatrixModel(S)])
    assert (year.lambda_, year.step, year.time_unit) == (pytest.approx(1.030522, abs=5e-7), 2, "season")
    assert_allclose(mp.elasticity(year, to="seasons")[0], np.diag([0.231553, 0.768447]), atol=5e-7)
    assert two_patches().lambda_ == pytest.approx(1.079256, abs=5e-7)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.integers(0, 99))
def test_rectangular_seasons_against_every_line_of_descent_and_differences(sizes, seed):
    random, count = np.random.default_rng(seed), len(sizes)
    shapes = [(sizes[(at + 1) % count], size) for at, size in enumerate(sizes)]
    seasons = [{part: random.uniform(0.05, 0.3, shape) for part in "UFC"} for shape in shapes]
    year, expected = mp.seasonal(seasons), dict.fromkeys("UFC", 0)
    for line in product("UFC", repeat=count):
        matrix = np.eye(sizes[0])
        for season, part in zip(seasons, line, strict=True):
            matrix = season[part] @ matrix
        expected[next((part for part in line if part != "U"), "U")] += matrix
    for part, matrix in expected.items():
        assert_allclose(getattr(year, part), matrix)
    for at, slopes in mp.sensitivity(year, to="seasons").items():
        matrix = np.eye(sizes[0])
        for place, season in enumerate(seasons):
            whole = sum(season.values())
            whole[-1, 0] += 1e-7 * (place == at)
            matrix = whole @ matrix
        assert slopes[-1, 0] == pytest.approx((radius(matrix) - year.lambda_) / 1e-7, rel=1e-4)
    assert_allclose(mp.elasticity(year, to="seasons", as_frame=True).groupby("season").sum().sum(axis=1), 1)


def test_seasons_are_matched_by_name_and_answered_as_given():
    turned = mp.MatrixModel(S[::-1, ::-1], stages=STAGES[::-1])
    year, plain = mp.seasonal({"w": split(W), "s": turned}), mp.seasonal({"w": W, "s": S})
    assert_allclose(year.A, S @ W)
    assert_allclose(mp.sensitivity(year, "seasons")["s"], mp.sensitivity(plain, "seasons")["s"][::-1, ::-1])
    by_entry = mp.sensitivity(year, "seasons", as_frame=True)["sensitivity"]
    assert by_entry["s", "young", "adult"] == pytest.approx(mp.sensitivity(plain, "seasons")["s"][0, 1])
    with pytest.raises(mp.InputError, match="ends with 2 stages"):
        mp.seasonal([W, np.eye(3)])


def test_the_step_of_a_cycle():
    def published(step, count):
        rows = mp.Collection.from_models([split(S, step=step, time_unit="year")] * count, {"seasonal": [True] * count})
        return mp.seasonal(rows)

    assert (published(0.33, 3).step, published(0.08, 12).step, published(0.33, 3).flaws) == (1, 1, ())
    with pytest.warns(mp.MatpopWarning, match="add up to 0.75"):
        published(0.25, 3)
    with pytest.warns(mp.MatpopWarning, match="not known"):
        assert published(1, 2).time_unit == "step"
    with pytest.warns(mp.MatpopWarning, match="is an array"):
        mp.seasonal([split(W, step=0.5), S])
    assert mp.seasonal([split(W, step=0.5), S], step=1).r == pytest.approx(np.log(radius(S @ W)))
    days = mp.seasonal([split(W, step=100, time_unit="day"), split(S, step=265)])
    assert (days.step, days.time_unit) == (365, "day")


def test_seasons_are_never_stale():
    year, other = mp.seasonal([split(W), split(S)]), mp.seasonal([split(W / 2), split(S)])
    changed = mp.changed(year, mp.Change("fertility", scale=2))
    for model in changed, mp.mean_model([year, other]), mp.merge_stages(year, [STAGES]), split(S @ W):
        with pytest.raises(mp.InputError, match="has no seasons"):
            mp.elasticity(model, to="seasons")
    expected = [mp.sensitivity(each, "seasons")[1] for each in (year, other, year)]
    stack = pickle.loads(pickle.dumps(mp.stack_models([year, other])))
    assert_allclose(mp.sensitivity(stack, "seasons")[1], expected[:2])
    assert_allclose([each[1] for each in mp.sensitivity([year, other, year], "seasons")], expected)


def test_years_are_matched_by_label():
    winters, summers = split([W, W / 2], labels=[2001, 2002]), split([S, S * 0.9], labels=[2002, 2001])
    years = mp.seasonal([winters, summers])
    assert_allclose(years.loc[2002].A, S @ W / 2)
    assert mp.elasticity(years, "seasons", as_frame=True).shape == (8, 2)
    assert_allclose(mp.patches([winters, summers], np.eye(2)).loc[2002].A[2:, 2:], S)


def test_parametric_seasons_share_what_agrees():
    year = mp.seasonal({"wet": named(0.5), "dry": named(0.3), "cold": W}, step=1)
    assert list(year.parameters) == ["s_wet", "f", "s_dry"]
    assert_allclose(year.at(f=3).A, W @ [[0, 3], [0.3, 0.6]] @ [[0, 3], [0.5, 0.6]])
    by_season = mp.elasticity(year, to="seasons")
    assert mp.elasticity(year)["f"] == pytest.approx(by_season["wet"][0, 1] + by_season["dry"][0, 1])
    assert pickle.loads(pickle.dumps(year)).sample(5, seed=1).A.shape == (5, 2, 2)


def test_forms_of_dispersal():
    apart = two_patches(np.eye(2)).A
    frame = pd.DataFrame(D, ["north", "south"], ["north", "south"]).iloc[::-1]
    assert_allclose(two_patches(frame).A, np.kron(D, np.eye(2)) @ apart)
    moving = np.kron(D, np.diag([1, 0])) + np.kron(np.eye(2), np.diag([0, 1]))
    for dispersal in {"young": D}, [D, np.eye(2)]:
        assert_allclose(two_patches(dispersal).A, moving @ apart)
    with pytest.raises(mp.InputError, match="transposed"):
        two_patches(D.T)
    with pytest.raises(mp.InputError, match="must be a share"):
        two_patches(-D)


def test_stages_and_counts_by_patch():
    model = record_of(two_patches())
    for stages, positions in ("south", [2, 3]), ("adult", [1, 3]), (slice("adult", None), [1, 3]):
        assert np.flatnonzero(stage_mask(model, stages)).tolist() == positions
    assert starting_counts(model, {"north": [1, 2], "south": {"adult": 4}})[1].tolist() == [[1, 2, 0, 4]]
    w = two_patches().stable_structure[2:]
    assert_allclose(starting_counts(model, {"south": 10})[1][0], [0, 0, *(10 * w / w.sum())])
    with pytest.raises(mp.InputError, match="several stages"):
        starting_counts(model, {"adult": 10})
    with pytest.raises(mp.InputError, match="whole patch"):
        mp.lifespan(two_patches(), start="north")
    assert mp.lifespan(two_patches(np.eye(2)), start="north: young").mean == pytest.approx(2)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_derived_models_keep_their_patches(suffix, tmp_path):
    model, expected = two_patches(), ("north", "north", "south", "south")
    mp.write_matrix(model, tmp_path / f"model.{suffix}")
    mp.graph.write(model, tmp_path / "model.graphml")
    plain = mp.MatrixModel.from_parts(model.U, model.F)
    mixed = mp.Collection.from_models([plain, model])
    derived = [
        mp.read_matrix(tmp_path / f"model.{suffix}"),
        mp.graph.to_model(nx.read_graphml(tmp_path / "model.graphml")),
        mp.mean_model([model, model]),
        model.replace(stages=list("abcd")),
        mixed[1],
    ]
    assert [each.patches for each in derived] == [expected] * 5
    assert mixed[0].patches == mp.merge_stages(model, {"adults": "adult"}).patches == ()
    assert mp.merge_stages(model, {"all north": "north"}).patches == expected[1:]
    unsplit = mp.patches([mp.MatrixModel(S)] * 2, D)
    assert_allclose(unsplit.replace(births="first row").F, np.kron(D, [[0, 2], [0, 0]]))


@pytest.mark.parametrize("census", ["pre", "post", "flow"])
def test_equal_patches_have_the_lives_of_one(census):
    one = mp.leslie_from_rates([0.5, 0.8], [0, 1, 2], step=5).replace(census=census)
    both = mp.patches([one, one], D)
    for quantity in mp.net_reproductive_rate, mp.generation_time:
        assert quantity(both) == pytest.approx(quantity(one))
    assert mp.lifespan(both).mean == pytest.approx(mp.lifespan(one).mean)


def test_parametric_patches_keep_and_gain_correlations():
    model = named(correlation={("s", "f"): 0.8})
    within = np.array([[1, 0.8], [0.8, 1]])
    both = mp.patches({"a": model, "b": model}, D, correlation=0.5)
    assert list(both.parameters) == ["s_a", "f_a", "s_b", "f_b"]
    assert_allclose(parameters_of(both).correlations["sd"], np.kron([[1, 0.5], [0.5, 1]], within))
    drawn = both.sample(20, seed=1).parameters
    assert_allclose(drawn["s_a"], drawn["s_b"])
    linked = mp.patches({"a": model, "b": model}, D, shared="s")
    assert_allclose(parameters_of(linked).correlations["sd"], [[1, 0.8, 0.8], [0.8, 1, 0.64], [0.8, 0.64, 1]])
    with pytest.raises(mp.InputError, match="cannot be shared"):
        mp.patches([model, named(0.3)], D, shared="s")
    with pytest.raises(mp.InputError, match="there are none"):
        mp.patches([split(S)] * 2, D, correlation=0.5)


def test_the_figure_names_patches_and_moves():
    ax = mp.plot.life_cycle(two_patches({"young": D}))
    assert {"north", "south", "young 0.2", "young 0.1"} <= {text.get_text() for text in ax.texts}
    assert mp.graph.to_dot(two_patches()).count("subgraph cluster") == 2
