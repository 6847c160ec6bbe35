"""From a model to its graph, and back."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TypeVar

import networkx as nx
import numpy as np

from matpop._base.checks import choice, number
from matpop.errors import InputError
from matpop.graph.edges import edges_of
from matpop.models.changes import RATES
from matpop.models.description import Description
from matpop.models.matrix_model import MatrixModel, complete, public, single

Node = TypeVar("Node", bound=Hashable)


def life_cycle_graph(model: MatrixModel, *, death: bool = False) -> nx.MultiDiGraph[str]:
    """The life cycle, with a node for each stage name and an edge for each entry above 0.

    An edge has a ``weight``, an ``elasticity`` and a ``kind``, which is also its key: ``"survival"``,
    ``"fertility"`` or ``"clonal"``, or ``"transition"`` if the matrix is not split. ``graph.graph`` holds
    the step, and what else is known of the model. In a model of patches, a node has its ``patch``, and an edge
    has ``is_dispersal``, which is True if it ends in another patch.

    Parameters
    ----------
    death
        Add a node ``"death"``, marked ``is_death``, and an edge of kind ``"death"`` from each stage with
        the chance of dying there. Infant loss in a years-left model is fertility that leads to it.

    Examples
    --------
    >>> graph = mp.life_cycle_graph(mp.datasets.killer_whale())
    >>> graph.edges["mature", "yearling", "fertility"]["weight"]
    0.1132
    """
    record = single(model, "life_cycle_graph")
    edges, names = edges_of(record, death), list(model.stages)
    edges.elasticities.warn(record.members, "The elasticity")
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(step=model.step, is_split=model.is_split)
    graph.graph.update(_facts(record.description))
    graph.add_nodes_from(names)
    for name, patch in zip(names, model.patches, strict=False):
        graph.nodes[name]["patch"] = patch
    if death:
        names.append(next(name for marks in range(len(names) + 1) if (name := "death" + "*" * marks) not in names))
        graph.add_node(names[-1], is_death=True)
    columns = edges.sources, edges.targets, edges.kinds, edges.weights, edges.elasticities.values, edges.is_dispersal
    for source, target, kind, weight, elasticity, is_dispersal in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        marks = {"is_dispersal": is_dispersal} if model.patches else {}
        graph.add_edge(names[source], names[target], kind, kind=kind, weight=weight, elasticity=elasticity, **marks)
    return graph


def _facts(description: Description) -> dict[str, str | float]:
    numbers = {name: float(values[0]) for name, values in description.facts().items() if not np.isnan(values[0])}
    kind = None if description.classified_by == "stage" else description.classified_by
    return {name: text for name, text in (("classified_by", kind), ("time_unit", description.unit)) if text} | numbers


def to_model(graph: nx.DiGraph[Node]) -> MatrixModel:
    """The model of a directed graph whose edges have a ``weight``, such as one from :func:`life_cycle_graph`.

    It is split if every edge has the ``kind`` survival, fertility or clonal. A death node is left out.

    Examples
    --------
    >>> mp.graph.to_model(mp.life_cycle_graph(mp.datasets.usa_1966(), death=True)).step
    5.0
    """
    if not isinstance(graph, nx.DiGraph):
        raise InputError(f"graph must be a directed NetworkX graph, and it is a {type(graph).__name__}.")
    stages = {
        node: at for at, node in enumerate(node for node, marks in graph.nodes.items() if not marks.get("is_death"))
    }
    if not stages:
        raise InputError("The graph has no stages.")
    parts = {kind: np.zeros((len(stages), len(stages))) for kind in (*RATES, "transition")}
    for source, target, marks in graph.edges(data=True):
        if source in stages and target in stages:
            edge = f"the edge from {source!r} to {target!r}"
            kind = choice(marks.get("kind", "transition"), f"The kind of {edge}", parts)
            parts[kind][stages[target], stages[source]] += number(marks.get("weight"), f"The weight of {edge}", low=0)
    step, unit = graph.graph.get("step", 1.0), graph.graph.get("time_unit")
    if parts["transition"].any() or not graph.graph.get("is_split", True):
        model = complete(MatrixModel(sum(parts.values()), stages=stages, step=step, time_unit=unit))
    else:
        survival, births, clones = (parts[rate] for rate in RATES)
        model = complete(MatrixModel.from_parts(survival, births, clones, stages=stages, step=step, time_unit=unit))
    facts = {
        name: np.array([number(graph.graph[name], name)]) for name in model.description.facts() if name in graph.graph
    }
    kind = choice(graph.graph.get("classified_by", "stage"), "classified_by", ("age", "years left", "stage"))
    patches = tuple(str(graph.nodes[node]["patch"]) for node in stages if "patch" in graph.nodes[node])
    if 0 < len(patches) < len(stages):
        raise InputError(f"Only {len(patches)} of the {len(stages)} stages have a patch; give one to all, or to none.")
    description = model.description.with_facts(facts).replace(classified_by=kind, patches=patches)
    return public(model.replace(description=description))
