"""What a layout is given, and what it gives back."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from matpop.graph.layouts.geometry import Box, Nodes, lengths_along, points_at

__all__ = ["Scene", "Sketch", "place_values"]

NAME_SIZE, VALUE_SIZE = 9.0, 7.5


class Label(NamedTuple):
    text: str
    box: Box
    size: float
    is_upright: bool = True


@dataclass(frozen=True)
class Sketch:
    """The graph to lay out."""

    names: list[str]
    sources: IntArray
    targets: IntArray
    is_birth: BoolArray
    #: The text for each edge; empty for none.
    values: list[str]
    #: The width and height of a text at a font size, as a complex number.
    measure: Callable[[str, float], complex]

    def along(self, order: IntArray) -> BoolArray:
        """The edges by which survivors move from one of the nodes in ``order`` to the next."""
        slot = np.argsort(order)
        return (slot[self.targets] == slot[self.sources] + 1) & ~self.is_birth

    def fitted(self, wrap: bool, even: bool) -> tuple[list[str], FloatArray, FloatArray]:
        """The names, and the half-widths and half-heights of ellipses that hold them."""
        names = [self._wrapped(name) if wrap else name for name in self.names]
        sizes = np.array([self.measure(name, NAME_SIZE) for name in names]) / 2 + (2.5 + 1j)
        height = max(15.0, 1.75 * sizes.imag.max())
        widths = np.maximum(height, sizes.real / np.sqrt(1 - (sizes.imag / height) ** 2) + 1)
        if even:
            widths[:] = widths.max()
        is_nearly_round = widths.max() < 1.45 * height
        if is_nearly_round:
            widths[:] = height = max(height, float(np.abs(sizes).max()) + 1)
        return names, widths, np.full(len(names), height)

    def _wrapped(self, name: str) -> str:
        """The name on two lines, broken at the space that leaves it narrowest."""
        breaks = [name[: space.start()] + "\n" + name[space.end() :] for space in re.finditer(" ", name)]
        return min(breaks, key=lambda text: self.measure(text, NAME_SIZE).real) if breaks and len(name) > 9 else name


@dataclass
class Scene:
    """A finished layout."""

    nodes: Nodes
    #: For each edge, its points from rim to rim.
    paths: list[ComplexArray]
    names: list[Label]
    values: list[Label] = field(default_factory=list)
    #: Whether the nodes are dots, with names beside some of them.
    is_compact: bool = False
    #: The edges that make up the row or the ring itself.
    backbone: BoolArray | bool = False
    #: An outline around each patch.
    frames: list[Box] = field(default_factory=list)

    def bounds(self) -> Box:
        reach = self.nodes.half_widths + 1j * self.nodes.half_heights
        corners = [label.box.corners for label in self.names + self.values] + [box.corners for box in self.frames]
        points = np.concatenate([self.nodes.centres - reach, self.nodes.centres + reach, *self.paths, *corners])
        low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
        return Box((low + high) / 2, high - low)


def names_inside(sketch: Sketch, names: list[str], nodes: Nodes) -> list[Label]:
    return [
        Label(name, Box(centre, sketch.measure(name, NAME_SIZE)), NAME_SIZE)
        for name, centre in zip(names, nodes.centres, strict=True)
    ]


def place_values(scene: Scene, sketch: Sketch, widths: FloatArray) -> None:
    """Put each edge's text beside it where it touches nothing, or failing that on it; or else leave it out."""
    wanted = [edge for edge, text in enumerate(sketch.values) if text]
    if not wanted:
        return
    dotted = [points_at(path, np.arange(0, lengths_along(path)[-1], 1.5)) for path in scene.paths]
    points, owners = np.concatenate(dotted), np.repeat(np.arange(len(dotted)), list(map(len, dotted)))
    heads = np.concatenate([each[-6:] for each in dotted])
    middle = scene.nodes.centres.mean()

    def is_free(box: Box, edge: int, is_on_it: bool) -> bool:
        # A text beside its edge must be clearly nearer to that than to any other.
        if box.holds(points[owners != edge], 1.8 if is_on_it else 5.5 + widths[edge] / 2) or box.holds(heads, 2.0):
            return False
        if not is_on_it and box.holds(dotted[edge], widths[edge] / 2 + 1):
            return False
        return not (
            scene.nodes.meet(box, 1.5) or any(box.meets(label.box, 1.5) for label in scene.names + scene.values)
        )

    for edge in sorted(wanted, key=lambda edge: len(dotted[edge])):
        path, blank = scene.paths[edge], Box(0j, sketch.measure(sketch.values[edge], VALUE_SIZE))
        length = lengths_along(path)[-1]
        spots = []
        for share in 0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82, 0.1:
            before, here, after = points_at(path, share * length + np.array([-1, 0, 1]))
            normal = 1j * (after - before) / abs(after - before)
            outward = normal if ((here - middle + 0.01j) * normal.conjugate()).real > 0 else -normal
            gap = widths[edge] / 2 + 2
            spots += [(abs(share - 0.5), blank.beside(here, outward, gap), False)]
            spots += [(abs(share - 0.5) + 0.2, blank.beside(here, -outward, gap), False)]
            if length > 2.5 * blank.size.real:
                spots.append((abs(share - 0.5) + 0.18, Box(here, blank.size), True))
        free = (box for _, box, is_on_it in sorted(spots, key=lambda spot: spot[0]) if is_free(box, edge, is_on_it))
        if (box := next(free, None)) is not None:
            scene.values.append(Label(sketch.values[edge], box, VALUE_SIZE))
