"""Stages in a row: births arch above it, and other moves that skip or go back hang below."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from matpop._base.arrays import ComplexArray
from matpop.graph.layouts.geometry import Box, Nodes, bezier, spread
from matpop.graph.layouts.scene import NAME_SIZE, VALUE_SIZE, Label, Scene, Sketch, names_inside

__all__ = ["row"]

# A row up to this wide prints at full size; up to the second, it still reads when reduced to a page.
_PAGE, _WIDEST = 540.0, 900.0
_LOOP = 20.0
# More arcs than this at one side of a node share one point, and so one arrowhead.
_MOST_PORTS = 4


def row(sketch: Sketch) -> Scene:
    """The layout, with names inside the nodes if they fit."""
    backbone = sketch.along(np.arange(len(sketch.names)))
    steps = np.flatnonzero(backbone)
    gap = max([30.0, *(sketch.measure(sketch.values[edge], VALUE_SIZE).real + 14 for edge in steps)])
    for wrap, even, widest in (
        (False, True, _PAGE),
        (False, False, _PAGE),
        (True, True, 1.3 * _PAGE),
        (True, False, _WIDEST),
    ):
        names, widths, heights = sketch.fitted(wrap, even)
        if (2 * widths + gap).sum() - gap <= widest or (len(names) < 4 and widest == _WIDEST):
            nodes = Nodes((2 * widths + gap).cumsum() - widths + 0j, widths, heights)
            return Scene(nodes, _paths(sketch, nodes, _LOOP), names_inside(sketch, names, nodes), backbone=backbone)
    return replace(_dotted_row(sketch), backbone=backbone)


def _dotted_row(sketch: Sketch) -> Scene:
    count = len(sketch.names)
    spacing = max(min(640 / count, 34.0), 3.0)
    radii = np.full(count, 0.23 * spacing)
    nodes = Nodes(spacing * np.arange(count) + 0j, radii, radii)
    paths = _paths(sketch, nodes, min(_LOOP, max(0.55 * spacing, 8.0)))
    sizes = np.array([sketch.measure(name, NAME_SIZE) for name in sketch.names])
    is_upright = sizes.real.max() + 4 < spacing or spacing < sizes.imag.max() + 2
    sizes = sizes if is_upright else sizes.imag + 1j * sizes.real
    floor = min([-radii[0], *(path.imag.min() for path in paths)])
    shown = spread(count, int(count * spacing / (sizes.real.max() + (12 if spacing < 12 else 2))))
    names = [
        Label(sketch.names[at], Box(0j, sizes[at]).beside(spacing * at + 1j * floor, -1j, 4), NAME_SIZE, is_upright)
        for at in shown
    ]
    return Scene(nodes, paths, names, is_compact=True)


def _paths(sketch: Sketch, nodes: Nodes, loop: float) -> list[ComplexArray]:
    paths: dict[int, ComplexArray] = {}
    arcs: dict[int, list[int]] = {1: [], -1: []}
    loops: dict[tuple[int, int], int] = defaultdict(int)
    obstacles: list[Box] = []
    for edge, (source, target, is_birth) in enumerate(
        zip(sketch.sources.tolist(), sketch.targets.tolist(), sketch.is_birth, strict=True)
    ):
        side = 1 if is_birth else -1
        if source == target:
            loops[source, side] += 1
            size = loop * (1 + 0.9 * (loops[source, side] - 1))
            paths[edge] = nodes.loop(source, side * 1j, size)
            text = sketch.measure(sketch.values[edge], VALUE_SIZE) + 5j * bool(sketch.values[edge])
            room = Box(0j, complex(max(size, text.real), size + text.imag))
            obstacles.append(room.beside(nodes.rim(source, side * 1j), side * 1j, 0))
        elif target == source + 1 and not is_birth:
            paths[edge] = bezier(nodes.rim(source, 1), nodes.rim(target, -1), samples=9)
        else:
            arcs[side].append(edge)
    for side, edges in arcs.items():
        edges.sort(key=lambda edge: abs(sketch.sources[edge] - sketch.targets[edge]))
        ports = _ports(sketch, nodes, edges, side, {node for node, at in loops if at == side})
        paths |= _arches(sketch, nodes, edges, ports, side, obstacles)
    return [paths[edge] for edge in range(len(paths))]


def _ports(
    sketch: Sketch, nodes: Nodes, edges: list[int], side: int, looped: set[int]
) -> dict[tuple[int, int], complex]:
    """Where each arc meets each of its nodes. Longer arcs meet nearer the top, so that nested ones never cross."""
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    for edge in edges:
        source, target = int(sketch.sources[edge]), int(sketch.targets[edge])
        groups[source, 1 if target > source else -1].append(edge)
        groups[target, 1 if source > target else -1].append(edge)
    ports = {}
    for (node, towards), group in groups.items():
        radius = nodes.half_widths[node]
        # As a share of the half-width, from the middle towards the other node.
        inner = min(0.8, 13 / radius) if node in looped else 0.2 if (node, -towards) in groups else -0.5
        if len(group) > _MOST_PORTS or radius < 10:
            arriving = np.array([sketch.targets[edge] == node for edge in group])
            shares = np.where(arriving | arriving.all() | ~arriving.any(), max(inner, 0.0), 0.85)
        else:
            centre, apart = max((inner + 0.85) / 2, 0.25), min(10 / radius, (0.88 - inner) / max(len(group) - 1, 1))
            shares = np.minimum(centre + apart * ((len(group) - 1) / 2 - np.arange(len(group))), 0.92)
        for edge, share in zip(group, shares, strict=True):
            ports[edge, node] = nodes.centres[node] + complex(
                towards * share * radius, side * nodes.half_heights[node] * np.sqrt(1 - share**2)
            )
    return ports


def _arches(
    sketch: Sketch,
    nodes: Nodes,
    edges: list[int],
    ports: dict[tuple[int, int], complex],
    side: int,
    obstacles: list[Box],
) -> dict[int, ComplexArray]:
    """From the shortest up: each clears the nodes, the loops and the arches that it spans."""
    paths: dict[int, ComplexArray] = {}
    low, high = np.minimum(sketch.sources, sketch.targets), np.maximum(sketch.sources, sketch.targets)
    heights, is_crowded = np.zeros(len(low)), len(edges) > 14
    for edge in edges:
        ends = int(sketch.sources[edge]), int(sketch.targets[edge])
        start, end = (ports[edge, node] for node in ends)
        span = abs(end.real - start.real)
        spanned = heights[(low >= low[edge]) & (high <= high[edge])].max()
        height = 0.45 * span if is_crowded else max(2.3 * span**0.6, spanned + (14 if spanned else 0))
        between = [box for box in obstacles if min(start.real, end.real) < box.centre.real < max(start.real, end.real)]
        for _ in range(40):
            lift = side * 4j / 3 * height
            paths[edge] = bezier(start, start + lift, end + lift, end)
            clear = not nodes.crossed_by(paths[edge], min(4.0, nodes.half_widths.min()), but=ends)
            if clear and not any(box.holds(paths[edge], 4) for box in between):
                break
            height *= 1.08
        heights[edge] = height
    return paths
