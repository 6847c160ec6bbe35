"""Stages on a ring that is run clockwise, with all other edges inside it."""

import numpy as np

from matpop._base.arrays import ComplexArray, FloatArray, IntArray
from matpop.graph.layouts.free import routed
from matpop.graph.layouts.geometry import Box, Nodes, bezier, spread
from matpop.graph.layouts.scene import NAME_SIZE, Label, Scene, Sketch, names_inside

__all__ = ["ring"]

# With more nodes than this, they are dots.
_MOST_NAMED = 16
_DOTTED_RADIUS = 190.0


def ring(sketch: Sketch, order: IntArray, *, is_open: bool) -> Scene:
    """The nodes in ``order`` from the top. An open ring has a gap between the last and the first."""
    count = len(order)
    is_compact = count > _MOST_NAMED
    slot = np.argsort(order)
    turn = 2 * np.pi / (count + is_open * (0.04 * count if is_compact else 0.0))
    angles = -np.pi / 2 + turn * (count - 1) / 2 - turn * slot
    if is_compact:
        radius = max(_DOTTED_RADIUS, 5 / turn)
        widths = heights = np.full(count, min(0.24 * radius * turn, 7.0))
    else:
        names, widths, heights = sketch.fitted(wrap=True, even=False)
        radius = max(50.0 + 10 * count, (widths.max() + 24) / np.sin(min(turn, np.pi) / 2))
    nodes = Nodes(_on_circle(radius, angles), widths, heights)

    paths, backbone = {}, sketch.along(order)
    for edge in np.flatnonzero(backbone).tolist():
        source, target = sketch.sources[edge], sketch.targets[edge]
        paths[edge] = nodes.between_rims(
            _on_circle(radius, np.linspace(angles[source], angles[target], 41)), source, target
        )
    if not is_compact:
        return Scene(
            nodes, routed(sketch, nodes, paths, pull=0.4), names_inside(sketch, names, nodes), backbone=backbone
        )
    every_path = _dotted_paths(sketch, nodes, angles, paths)
    clearance = radius + widths
    for edge in np.flatnonzero(sketch.sources == sketch.targets).tolist():
        near = np.abs(nodes.centres - nodes.centres[sketch.sources[edge]]) < 16
        clearance[near] = np.maximum(clearance[near], np.abs(every_path[edge]).max())
    return Scene(nodes, every_path, _names_around(sketch, angles, clearance, turn), is_compact=True, backbone=backbone)


def _on_circle(radius: float, angles: FloatArray) -> ComplexArray:
    return np.asarray(radius * np.exp(1j * angles), dtype=complex)


def _dotted_paths(
    sketch: Sketch, nodes: Nodes, angles: FloatArray, given: dict[int, ComplexArray]
) -> list[ComplexArray]:
    """Chords that leave and meet the ring square on, so that none can touch a neighbouring node."""
    outward, radius, dot = np.exp(1j * angles), abs(nodes.centres[0]), nodes.half_widths[0]
    start, end = outward[sketch.sources], outward[sketch.targets]
    apart = np.angle(end / start)
    depth = radius * (0.05 + 0.62 * np.abs(np.sin(apart / 2))) * np.where(apart > 0, 1.0, 0.9)
    rim = radius - dot
    paths = list(
        bezier(rim * start, (rim - depth) * start, (rim - depth) * end, rim * end, samples=33).reshape(len(start), 33)
    )
    for edge in np.flatnonzero(sketch.sources == sketch.targets).tolist():
        node = int(sketch.sources[edge])
        paths[edge] = nodes.loop(node, outward[node], dot * (1.8 if sketch.is_birth[edge] else 3.0))[::4]
    for edge, path in given.items():
        paths[edge] = path
    return paths


def _names_around(sketch: Sketch, angles: FloatArray, radii: FloatArray, turn: float) -> list[Label]:
    """As many names as fit, and always the last, which may be death."""
    count = len(angles)
    labels: list[Label] = []
    for node in [count - 1, *spread(count, int(count * turn * radii.min() / 34)).tolist()]:
        outward = np.exp(1j * angles[node])
        box = Box(0j, sketch.measure(sketch.names[node], NAME_SIZE)).beside(radii[node] * outward, outward, 4)
        if not any(box.meets(label.box, 2) for label in labels):
            labels.append(Label(sketch.names[node], box, NAME_SIZE))
    return labels
