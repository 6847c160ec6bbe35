"""DOT and GraphML."""

import re
from typing import Any

import networkx as nx

from matpop._base.files import GRAPH_SUFFIXES, PathLike, atomic, check_suffix, write_text
from matpop._base.palette import EDGE_COLORS
from matpop.errors import InputError
from matpop.graph.building import Node, life_cycle_graph
from matpop.models import MatrixModel


def _as_graph(source: "MatrixModel | nx.DiGraph[Node]") -> "nx.DiGraph[Any]":
    return source if isinstance(source, nx.DiGraph) else life_cycle_graph(source)


def _quoted(value: object) -> str:
    """A DOT string that Graphviz shows as this very text."""
    text = re.sub(r"&(?=#?\w+;)", "&amp;", str(value)).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + text.replace("\n", "\\n").replace("\r", "\\r") + '"'


def to_dot(source: "MatrixModel | nx.DiGraph[Node]") -> str:
    """A model or its graph in Graphviz's language.

    An edge's weight is its ``rate`` there, since Graphviz has a meaning of its own for ``weight``. Each patch
    is a cluster, and edges between patches are dashed.

    Examples
    --------
    >>> print(mp.graph.to_dot(mp.MatrixModel([[2]], stages=["cell"])))
    digraph life_cycle {
      rankdir=LR;
      "cell" [label="cell"];
      "cell" -> "cell" [label="2", color="#444444", kind="transition", rate="2.0", elasticity="1.0"];
    }
    """
    graph = _as_graph(source)
    lines = ["digraph life_cycle {", "  rankdir=LR;"]
    for node, marks in graph.nodes.items():
        label = str(node).removeprefix(f"{marks['patch']}: ") if "patch" in marks else node
        lines.append(f"  {_quoted(node)} [label={_quoted(label)}{', shape=box' if marks.get('is_death') else ''}];")
    lines += _clusters(graph)
    for tail, head, marks in graph.edges(data=True):
        kind, weight = marks.get("kind", "transition"), marks.get("weight", 1.0)
        shown = {
            "label": f"{weight:.4g}",
            "color": EDGE_COLORS.get(kind),
            "style": "dashed" if marks.get("is_dispersal") else None,
            "kind": kind,
            "rate": weight,
            "elasticity": marks.get("elasticity"),
        }
        attributes = ", ".join(f"{name}={_quoted(value)}" for name, value in shown.items() if value is not None)
        lines.append(f"  {_quoted(tail)} -> {_quoted(head)} [{attributes}];")
    return "\n".join([*lines, "}"])


def _clusters(graph: "nx.DiGraph[Any]") -> list[str]:
    patches: dict[object, list[str]] = {}
    for node, patch in nx.get_node_attributes(graph, "patch").items():
        patches.setdefault(patch, []).append(_quoted(node))
    return [
        f"  subgraph cluster_{at} {{ label={_quoted(patch)}; {'; '.join(nodes)}; }}"
        for at, (patch, nodes) in enumerate(patches.items())
    ]


def write(source: "MatrixModel | nx.DiGraph[Node]", path: PathLike) -> None:
    """Save a model or its graph as DOT (``.dot``, ``.gv``) or GraphML (``.graphml``), atomically."""
    suffix, graph = check_suffix(path, GRAPH_SUFFIXES), _as_graph(source)
    if suffix != ".graphml":
        write_text(path, to_dot(graph) + "\n")
        return
    for node in [node for node in graph if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", str(node))][:1]:
        raise InputError(f"The stage name {node!r} holds a control character, which GraphML cannot store.")
    # GraphML wants every edge to have an id of its own.
    numbered: nx.MultiDiGraph[Any] = nx.MultiDiGraph()
    numbered.graph.update(graph.graph)
    numbered.add_nodes_from(graph.nodes.items())
    for at, (tail, head, marks) in enumerate(graph.edges(data=True)):
        numbered.add_edge(tail, head, f"e{at}", **marks)
    with atomic(path) as file:
        nx.write_graphml_xml(numbered, file)
