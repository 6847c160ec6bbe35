"""Loop analysis: sharing the elasticity of λ among the life histories that a life cycle holds."""

from __future__ import annotations

from itertools import islice

import networkx as nx
import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import whole
from matpop.analysis.entry_responses import elasticities
from matpop.models.matrix_model import MatrixModel, single

# What is left of an elasticity after this is rounding.
_NEGLIGIBLE = 1e-14


def loops(model: MatrixModel, *, max_loops: int = 1000) -> pd.DataFrame:
    """The loops of the life cycle and their elasticities, which sum to 1, from the largest down.

    As much elasticity flows into each stage as out of it, so it can be divided among closed loops (van
    Groenendael et al. 1994). A loop's elasticity is the ``characteristic`` one that each of its edges
    carries, times its ``length``. Where loops share all their edges with others the division is not unique:
    this takes the heaviest paths first, and sets ``attrs["unique"]`` on the table to False.

    Parameters
    ----------
    max_loops
        Stop after this many loops, and put what remains in one last row with no stages. There are never
        more loops than edges.

    Examples
    --------
    >>> mp.graph.loops(mp.leslie_from_rates([0.5], [1, 4])).round(3)
       stages  length  characteristic  elasticity
    0  (0, 1)       2           0.333       0.667
    1    (0,)       1           0.333       0.333
    """
    record = single(model, "loops")
    max_loops, result = whole(max_loops, "max_loops", low=1), elasticities(record)
    result.warn(record.members, "The elasticity")
    flows = np.nan_to_num(result.values[0].T)
    flows[flows < _NEGLIGIBLE] = 0
    is_unique = _is_unique(flows)
    found: list[tuple[tuple[str, ...], int, float, float]] = []
    while flows.any() and len(found) < max_loops:
        if loop := _heaviest_loop(flows):
            edges = loop, [*loop[1:], loop[0]]
            carried = float(flows[edges].min())
            flows[edges] = np.where(flows[edges] - carried < _NEGLIGIBLE, 0.0, flows[edges] - carried)
            first = loop.index(min(loop))
            found.append(
                (tuple(model.stages[at] for at in loop[first:] + loop[:first]), len(loop), carried, carried * len(loop))
            )
    found.sort(key=lambda row: -row[-1])
    if flows.any():
        found.append(((), 0, np.nan, float(flows.sum())))
    table = pd.DataFrame(found, columns=["stages", "length", "characteristic", "elasticity"])
    table.attrs["unique"] = is_unique
    return table


def _heaviest_loop(flows: FloatArray) -> list[int] | None:
    """Follow the largest flows until the path closes. A dead end is rounding: it is cut, and there is no loop."""
    path = {int(flows.max(axis=1).argmax()): 0}
    while True:
        here = next(reversed(path))
        following = int(flows[here].argmax())
        if flows[here, following] == 0:
            flows[:, here] = 0
            return None
        if following in path:
            return list(path)[path[following] :]
        path[following] = len(path)


def _is_unique(flows: FloatArray) -> bool:
    """Whether the graph has no more loops than independent ones."""
    graph = nx.from_numpy_array(flows, create_using=nx.DiGraph)
    independent = graph.number_of_edges() - len(graph) + nx.number_weakly_connected_components(graph)
    return sum(1 for _ in islice(nx.simple_cycles(graph), independent + 1)) <= independent
