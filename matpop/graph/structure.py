"""Which stages lead to which."""

from __future__ import annotations

from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, any_along
from matpop._base.results import Result
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.digraph import Digraph


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Result):
    """The make-up of a life cycle, from :func:`structure`."""

    #: The sets of stages that all lead to one another. No class leads to an earlier one.
    classes: tuple[tuple[str, ...], ...]
    #: That of the part of the life cycle that sets λ, as :attr:`MatrixModel.period <matpop.MatrixModel.period>`.
    period: int
    #: The stages that no life enters.
    never_reached: tuple[str, ...]
    #: The stages whose members have no offspring, now or later.
    never_reproduce: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each stage, with its class and that class's own period and growth factor."""
        return self._table.copy()


def structure(model: MatrixModel, start: Stages | None = None) -> Structure:
    """The communicating classes and the period, and the stages that are never reached or never reproduce.

    Parameters
    ----------
    start
        The stages in which life begins: by default those that offspring enter, or the first if there are
        none or the matrix is not split. In an unsplit matrix, reproducing is leading back to these.

    Examples
    --------
    >>> mp.graph.structure(mp.datasets.killer_whale()).never_reproduce
    ('post-reproductive',)
    """
    record = single(model, "structure")
    graph, names = Digraph(record.operator.matrix()), np.array(model.stages, dtype=object)
    births = (record.parts.F + record.parts.C) if model.is_split else np.zeros(graph.edges.shape)
    first = (
        any_along(births, 2)
        if start is None and births.any()
        else stage_mask(record, model.stages[0] if start is None else start)[None]
    )
    parents: BoolArray = any_along(births if model.is_split else graph.edges & first[:, :, None])
    reached, reproduces = graph.reached_from(first)[0], graph.leading_to(parents)[0]

    leaders = graph.same_class[0].argmax(axis=1)
    condensed: nx.DiGraph[int] = nx.DiGraph()
    condensed.add_nodes_from(leaders.tolist())
    condensed.add_edges_from(
        (tail, head) for head, tail in leaders[np.argwhere(graph.edges[0])].tolist() if tail != head
    )
    order = list(nx.lexicographical_topological_sort(condensed))
    columns = {
        "class": [order.index(leader) for leader in leaders],
        "period": graph.periods[0],
        "growth_factor": graph.radii[0],
        "reached": reached,
        "reproduces": reproduces,
    }
    classes = tuple(tuple(names[leaders == leader]) for leader in order)
    table = pd.DataFrame(columns, index=pd.Index(model.stages, name="stage"))
    return Structure(classes, int(record.operator.period[0]), tuple(names[~reached]), tuple(names[~reproduces]), table)
