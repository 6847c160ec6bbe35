import networkx as nx
import pytest


@pytest.mark.parametrize(
    ("suffix", "content"), [("svg", b"<svg"), ("png", b"PNG"), ("pdf", b"%PDF"), ("dot", b'"yearling" -> "juvenile"')]
)
def test_each_format(run, tmp_path, suffix, content):
    run("graph", "--output", tmp_path / f"cycle.{suffix}")
    assert content in (tmp_path / f"cycle.{suffix}").read_bytes()


def test_years_left(run, tmp_path):
    run("graph", "--years-left", "--step", "10", "-o", tmp_path / "cycle.graphml")
    assert list(nx.read_graphml(tmp_path / "cycle.graphml"))[-2:] == ["110+", "death"]


def test_what_cannot_be_drawn(run, tmp_path):
    output = "--output", tmp_path / "cycle.svg"
    assert "such as --year 2021" in run("graph", "--dataset", "usa", *output, fails=True).err
    assert "Leslie" in run("graph", "--dataset", "teasel", "--years-left", *output, fails=True).err
    assert "end its name" in run("graph", "--output", tmp_path / "cycle.doc", fails=True).err
    assert not list(tmp_path.iterdir())


def test_analyze_draws_an_overview(run, tmp_path):
    assert "generation time" in run("analyze", "--dataset", "loggerhead", "--plot", tmp_path / "page.pdf").out
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")
    assert "another output" in run("analyze", "--plot", tmp_path / "a.png", "-o", tmp_path / "a.png", fails=True).err
