"""Patches one below the other: each is a row of stages in a frame, and arrows lead from frame to frame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import ComplexArray, IntArray
from matpop.graph.layouts.geometry import Box, Nodes, bezier
from matpop.graph.layouts.row import row
from matpop.graph.layouts.scene import VALUE_SIZE, Label, Scene, Sketch

__all__ = ["in_frames"]

_TITLE_SIZE = 10.5
# The room around a row, which also holds the values of its outermost edges.
_PADDING = 18 + 17j
_GAP, _BEND = 34.0, 10.0


class Move(NamedTuple):
    """An arrow between two patches, which are numbered from the top."""

    source: int
    target: int
    text: str
    value: float


class Framed(NamedTuple):
    #: Its edges are those in ``edges``, and then the moves.
    scene: Scene
    sketch: Sketch
    #: What each node and each edge within a patch was in the sketch that was given. Death is in every patch.
    nodes: IntArray
    edges: IntArray


def in_frames(sketch: Sketch, patches: Mapping[str, IntArray], moves: Sequence[Move]) -> Framed:
    """``patches`` has the nodes of each. Edges between two patches are left out, for ``moves`` to stand for."""
    death = np.arange(sum(map(len, patches.values())), len(sketch.names))
    nodes = [np.append(stages, death) for stages in patches.values()]
    edges = [np.flatnonzero(np.isin(sketch.sources, each) & np.isin(sketch.targets, each)) for each in nodes]
    rows = [row(_within(sketch, *each)) for each in zip(patches, nodes, edges, strict=True)]
    titles = [sketch.measure(patch, _TITLE_SIZE) for patch in patches]
    sizes = [sketch.measure(move.text, VALUE_SIZE) for move in moves]
    width = max(max(each.bounds().size.real for each in rows), max(title.real for title in titles)) + 2 * _PADDING.real

    frames, placed, names, top = [], [], [], 0.0
    for at, (patch, scene, title) in enumerate(zip(patches, rows, titles, strict=True)):
        bounds = scene.bounds()
        height = bounds.size.imag + 2 * _PADDING.imag + title.imag
        frames.append(Box(1j * (top - height / 2), complex(width, height)))
        placed.append(_shifted(scene, frames[-1].centre - 0.5j * title.imag - bounds.centre))
        corner = complex(-width / 2 + 6, top - 4)
        names += [Label(patch, Box(corner + title.conjugate() / 2, title), _TITLE_SIZE), *placed[-1].names]
        below = [size.imag for move, size in zip(moves, sizes, strict=True) if {*move[:2]} == {at, at + 1}]
        top -= height + max([_GAP, *(each + 12 for each in below)])
    arrows, texts = _arrows(frames, moves, sizes)

    columns = zip(
        *((each.nodes.centres, each.nodes.half_widths, each.nodes.half_heights) for each in placed), strict=True
    )
    paths = [path for each in placed for path in each.paths] + arrows
    is_compact = any(each.is_compact for each in rows)
    whole = Scene(Nodes(*map(np.concatenate, columns)), paths, names, texts, is_compact, True, frames)
    kept = np.concatenate(edges)
    drawn = replace(
        sketch,
        is_birth=np.append(sketch.is_birth[kept], np.zeros(len(moves), dtype=bool)),
        values=[sketch.values[edge] for edge in kept] + [""] * len(moves),
    )
    return Framed(whole, drawn, np.concatenate(nodes), kept)


def _within(sketch: Sketch, patch: str, nodes: IntArray, edges: IntArray) -> Sketch:
    return replace(
        sketch,
        names=[sketch.names[node].removeprefix(f"{patch}: ") for node in nodes],
        sources=np.searchsorted(nodes, sketch.sources[edges]),
        targets=np.searchsorted(nodes, sketch.targets[edges]),
        is_birth=sketch.is_birth[edges],
        values=[sketch.values[edge] for edge in edges],
    )


def _shifted(scene: Scene, by: complex) -> Scene:
    return replace(
        scene,
        nodes=replace(scene.nodes, centres=scene.nodes.centres + by),
        paths=[path + by for path in scene.paths],
        names=[name._replace(box=Box(name.box.centre + by, name.box.size)) for name in scene.names],
    )


def _arrows(frames: list[Box], moves: Sequence[Move], sizes: list[complex]) -> tuple[list[ComplexArray], list[Label]]:
    """Moves down are on the right, and moves up on the left. Those that pass a patch each have a lane beside it."""
    edge = frames[0].size.real / 2
    reached = {1: edge + 6, -1: edge + 6}
    paths, labels = {}, []
    for at in sorted(range(len(moves)), key=lambda at: abs(moves[at].source - moves[at].target)):
        move, size = moves[at], sizes[at]
        side, span = int(np.sign(move.target - move.source)), abs(move.target - move.source)
        source, target = frames[move.source], frames[move.target]
        # Longer moves meet a frame farther from each other, so that they enclose the shorter ones.
        outward = 1.0 if span == 1 else 0.9 - 0.8 * (span - 1) / (len(frames) - 1)
        start = source.centre.imag - side * outward * source.size.imag / 2
        end = target.centre.imag + side * outward * target.size.imag / 2
        lane = side * (14.0 if span == 1 else reached[side] + _BEND)
        if span == 1:
            paths[at] = bezier(complex(lane, start), complex(lane, end), samples=9)
        else:
            paths[at] = _around(complex(side * edge, start), complex(side * edge, end), lane, side)
            reached[side] = abs(lane) + size.real + 4
        labels.append(Label(move.text, Box(0j, size).beside(complex(lane, (start + end) / 2), side, 5), VALUE_SIZE))
    return [paths[at] for at in range(len(moves))], labels


def _around(start: complex, end: complex, lane: float, side: int) -> ComplexArray:
    """Out to the lane, along it and back in, with round corners."""
    first, second = complex(lane, start.imag), complex(lane, end.imag)
    turn_out = bezier(first - side * _BEND, first, first - 1j * side * _BEND, samples=9)
    turn_in = bezier(second + 1j * side * _BEND, second, second - side * _BEND, samples=9)
    return np.concatenate([[start], turn_out, turn_in, [end]])
