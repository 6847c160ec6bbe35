import re

import networkx as nx
import numpy as np
import pydot
import pytest
from hypothesis import given

import matpop as mp
from tests.support import (
    AWKWARD_NAMES,
    MATRICES,
    awkwardly_named,
    close,
    published,
    six_classes_by_years_left,
    stage_parts,
)


def assert_same_model(rebuilt, model):
    assert (rebuilt.stages, rebuilt.step, rebuilt.is_split) == (model.stages, model.step, model.is_split)
    for part in "UFC" if model.is_split else "A":
        assert (getattr(rebuilt, part) == getattr(model, part)).all()


@pytest.mark.parametrize("name", MATRICES)
def test_edges_carry_the_published_elasticities(name):
    model = published(name)
    graph = mp.life_cycle_graph(model)
    assert isinstance(graph, nx.MultiDiGraph)
    assert tuple(graph) == model.stages
    close(nx.to_numpy_array(graph).T, model.A)
    close(nx.to_numpy_array(graph, weight="elasticity").T, MATRICES[name]["popbio 2.8"]["elasticity"], 1e-9, 1e-15)


@pytest.mark.parametrize(
    "model", [awkwardly_named(), six_classes_by_years_left(), mp.MatrixModel([[0.0]]), mp.MatrixModel([[1, 2], [3, 0]])]
)
def test_a_model_is_rebuilt_from_its_graph_and_from_graphml(model, tmp_path):
    graph = mp.life_cycle_graph(model, death=model.is_split)
    assert_same_model(mp.graph.to_model(graph), model)
    mp.graph.write(graph, tmp_path / "cycle.graphml")
    assert_same_model(mp.graph.to_model(nx.read_graphml(tmp_path / "cycle.graphml")), model)


def test_kinds_of_edge():
    assert set(mp.life_cycle_graph(awkwardly_named())["2"]["2"]) == {"survival", "clonal"}
    assert list(mp.life_cycle_graph(mp.MatrixModel([[2]])).edges(data="kind")) == [("0", "0", "transition")]


def test_death_takes_what_survival_leaves():
    graph = mp.life_cycle_graph(
        mp.MatrixModel.from_parts([[0, 0], [1, 0.25]], np.eye(2), stages=["egg", "death"]), death=True
    )
    assert list(graph.in_edges("death*", data="weight")) == [("death", "death*", 0.75)]
    close(
        mp.life_cycle_graph(six_classes_by_years_left(), death=True).edges["4", "death", "fertility"]["weight"],
        0.9 * 0.1 * 0.2,
    )
    with pytest.raises(mp.InputError, match="not split"):
        mp.life_cycle_graph(mp.MatrixModel([[1]]), death=True)


def test_dot_parses_and_keeps_the_text():
    names = [*AWKWARD_NAMES, "ends in \\", "\\N", "a -> b; }", "node"]
    model = awkwardly_named(names)
    (parsed,) = pydot.graph_from_dot_data(mp.graph.to_dot(model))
    assert [re.sub(r"\\(.)", r"\1", node.get("label")[1:-1]) for node in parsed.get_nodes()] == names
    close(sum(float(edge.get("rate").strip('"')) for edge in parsed.get_edges()), model.A.sum())


def test_bad_input(tmp_path, usa):
    with pytest.raises(mp.InputError, match=r"stack of 72.*\.loc\[1950\]"):
        mp.life_cycle_graph(mp.leslie(usa.life_table, usa.fertility))
    with pytest.raises(mp.InputError, match="end its name"):
        mp.graph.write(awkwardly_named(), tmp_path / "cycle.txt")
    with pytest.raises(mp.InputError, match="weight of the edge from 1 to 2"):
        mp.graph.to_model(nx.DiGraph([(1, 2)]))


def test_structure():
    model = mp.MatrixModel.from_parts(
        [[0, 0, 0, 0], [0.5, 0, 0, 0.5], [0, 0.5, 0.1, 0], [0, 0, 0, 0]],
        np.outer([1, 0, 0, 0], [0, 2, 0, 0]),
        stages=list("abcd"),
    )
    found = mp.graph.structure(model)
    assert (found.classes, found.period, found.never_reached, found.never_reproduce) == (
        (("d",), ("a", "b"), ("c",)),
        2,
        ("d",),
        ("c",),
    )
    close(found.to_frame()["growth_factor"], [1, 1, 0.1, 0])
    assert mp.graph.structure(model, start="d").never_reached == ()
    assert mp.graph.structure(mp.MatrixModel(model.A)).never_reproduce == ("2",)


def test_a_leslie_model_has_one_loop_for_each_breeding_age():
    found = mp.graph.loops(mp.datasets.usa_1966()).sort_values("length")
    close(found["elasticity"], (np.arange(1, 11) * MATRICES["usa_1966"]["popbio 2.8"]["elasticity"][0])[1:], 1e-9)
    assert found.attrs["unique"]
    assert found["stages"].iloc[0] == ("0-4", "5-9")


@given(stage_parts())
def test_loops_add_up_to_the_elasticity_of_every_edge(parts):
    model = mp.MatrixModel(parts[0] + parts[1] + 0.1 * np.roll(np.eye(len(parts[0])), 1, axis=0))
    rebuilt = np.zeros(model.A.shape)
    for loop in mp.graph.loops(model).itertuples():
        stages = list(map(int, loop.stages))
        rebuilt[np.roll(stages, -1), stages] += loop.characteristic
    close(rebuilt, mp.elasticity(model), 0, 1e-12)


def test_loop_analysis_is_bounded_on_a_dense_graph(usa_2010):
    found = mp.graph.loops(mp.thanatological(*usa_2010), max_loops=200)
    assert (len(found), found["stages"].iloc[-1], found.attrs["unique"]) == (201, (), False)
    close(found["elasticity"].sum(), 1, 1e-9)
