"""The life cycle as a NetworkX graph: building, analysing and exporting it."""

from matpop.graph.building import life_cycle_graph, to_model
from matpop.graph.export import to_dot, write
from matpop.graph.loops import loops
from matpop.graph.structure import Structure, structure

__all__ = ["Structure", "life_cycle_graph", "loops", "structure", "to_dot", "to_model", "write"]
