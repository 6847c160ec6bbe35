"""Nodes at given places, joined by edges that bend around the others."""

from collections import defaultdict

import numpy as np

from matpop._base.arrays import ComplexArray
from matpop.graph.layouts.geometry import Nodes, bezier
from matpop.graph.layouts.scene import Scene, Sketch, names_inside

__all__ = ["at_positions"]

_LOOP = 20.0


def at_positions(sketch: Sketch, positions: ComplexArray) -> Scene:
    """The positions, which must differ, are scaled so that the closest two nodes leave room for an edge."""
    names, widths, heights = sketch.fitted(wrap=False, even=False)
    apart = np.abs(positions[:, None] - positions) + np.diag(np.full(len(positions), np.inf))
    scale = max(((widths[:, None] + widths + 48) / apart).max(), 1e-300)
    nodes = Nodes(positions * scale, widths, heights)
    return Scene(nodes, routed(sketch, nodes), names_inside(sketch, names, nodes))


def routed(
    sketch: Sketch, nodes: Nodes, given: dict[int, ComplexArray] | None = None, pull: float = 0.0
) -> list[ComplexArray]:
    """A path for each edge that is not ``given``. ``pull`` draws them towards the origin."""
    paths = dict(given or {})
    pairs = list(zip(sketch.sources.tolist(), sketch.targets.tolist(), strict=True))
    free = {pair for edge, pair in enumerate(pairs) if edge not in paths}
    earlier: dict[tuple[int, int], int] = defaultdict(int)
    for edge, (source, target) in enumerate(pairs):
        if edge in paths or source == target:
            continue
        start, end = nodes.centres[source], nodes.centres[target]
        # Edges between the same two nodes each keep to their own right.
        usual = 0.09 * ((target, source) in free) + 0.2 * earlier[source, target]
        earlier[source, target] += 1
        for extra in 0.1 * (np.arange(1, 60) // 2) * (-1) ** np.arange(1, 60):
            control = (1 - pull) * (start + end) / 2 - 1j * (usual + extra) * (end - start)
            path = bezier(start, control, end, samples=121)
            if not nodes.crossed_by(path, 5.0, but=(source, target)):
                break
        paths[edge] = nodes.between_rims(path, source, target)
    for edge, (source, _) in enumerate(pairs):
        if edge not in paths:
            paths[edge] = nodes.loop(source, _most_room(nodes, source, list(paths.values())), _LOOP)
    return [paths[edge] for edge in range(len(pairs))]


def _most_room(nodes: Nodes, node: int, paths: list[ComplexArray]) -> complex:
    """The direction in which a loop is farthest from edges and other nodes, and then most outward."""
    outward = nodes.centres[node] - nodes.centres.mean()
    directions = np.exp(1j * (np.angle(outward or 1j) + np.pi / 12 * np.arange(24)))
    tips = nodes.rim(node, directions) + 0.7 * _LOOP * directions
    others = np.concatenate([np.delete(nodes.centres, node), *paths, [np.inf]])
    room = np.minimum(np.abs(tips[:, None] - others).min(axis=1), 1.2 * _LOOP)
    return complex(directions[(room + (directions / directions[0]).real).argmax()])
