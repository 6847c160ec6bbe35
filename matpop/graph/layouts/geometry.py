"""Ellipses, curves and boxes. A point in the plane is a complex number."""

from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, IntArray

__all__ = ["arrow", "spread"]


class Box(NamedTuple):
    """An upright rectangle."""

    centre: complex
    #: The width, and the height as the imaginary part.
    size: complex

    def holds(self, points: ComplexArray, margin: float = 0.0) -> bool:
        offsets = points - self.centre
        return bool(
            (
                (abs(offsets.real) < self.size.real / 2 + margin) & (abs(offsets.imag) < self.size.imag / 2 + margin)
            ).any()
        )

    def meets(self, other: "Box", margin: float = 0.0) -> bool:
        return Box(self.centre, self.size + other.size).holds(np.array(other.centre), margin)

    @property
    def corners(self) -> ComplexArray:
        return self.centre + np.array([self.size, -self.size, self.size.conjugate(), -self.size.conjugate()]) / 2

    def beside(self, point: complex, direction: complex, gap: float) -> "Box":
        """This box moved to lie ``gap`` away from ``point``, along a unit ``direction``."""
        reach = (abs(direction.real) * self.size.real + abs(direction.imag) * self.size.imag) / 2
        return Box(point + direction * (reach + gap), self.size)


@dataclass(frozen=True)
class Nodes:
    """Upright ellipses."""

    centres: ComplexArray
    half_widths: FloatArray
    half_heights: FloatArray

    def depth(self, points: Any, node: Any, margin: float = 0.0) -> FloatArray:
        """Below 1 inside a node that is grown by ``margin``, and 1 on its rim."""
        offsets = points - self.centres[node]
        return np.hypot(
            offsets.real / (self.half_widths[node] + margin), offsets.imag / (self.half_heights[node] + margin)
        )

    def rim(self, node: Any, direction: Any) -> Any:
        """Where a ray from a node's centre leaves it."""
        return self.centres[node] + direction / self.depth(self.centres[node] + direction, node)

    def crossed_by(self, path: ComplexArray, margin: float, but: tuple[int, ...] = ()) -> bool:
        others = np.setdiff1d(np.arange(len(self.centres)), but)
        return bool((self.depth(path[:, None], others, margin) < 1).any())

    def meet(self, box: Box, margin: float) -> bool:
        low, high = box.centre - box.size / 2, box.centre + box.size / 2
        nearest = np.clip(self.centres.real, low.real, high.real) + 1j * np.clip(self.centres.imag, low.imag, high.imag)
        return bool((self.depth(nearest, slice(None), margin) < 1).any())

    def between_rims(self, path: ComplexArray, source: int, target: int) -> ComplexArray:
        """A path from centre to centre, cut where it leaves the one node and where it enters the other."""
        for node in source, target:
            outside: BoolArray = self.depth(path, node) > 1
            first = max(int(outside.argmax()), 1)
            inner, outer = path[first - 1], path[first]
            for _ in range(30):
                middle = (inner + outer) / 2
                inner, outer = (inner, middle) if self.depth(middle, node) > 1 else (middle, outer)
            path = np.append(outer, path[first:])[::-1]
        return path

    def loop(self, node: int, direction: complex, size: float) -> ComplexArray:
        """A loop that stands out about ``size`` from a node, along a unit ``direction``."""
        radius = abs(self.rim(node, direction) - self.centres[node])
        turn = np.exp(1j * min(0.6, 0.24 * size / radius))
        start, end = self.rim(node, direction * turn), self.rim(node, direction / turn)
        return bezier(
            start, start + 1.55 * size * direction * np.exp(0.5j), end + 1.55 * size * direction * np.exp(-0.5j), end
        )


def bezier(*controls: Any, samples: int = 81) -> ComplexArray:
    """Points along a Bézier curve; along many, if the control points are arrays."""
    t, degree = np.linspace(0, 1, samples), len(controls) - 1
    basis = [comb(degree, at) * t**at * (1 - t) ** (degree - at) for at in range(degree + 1)]
    return np.array(np.broadcast_arrays(*controls), dtype=complex).T @ np.array(basis)


def lengths_along(path: ComplexArray) -> FloatArray:
    return np.append(0, np.abs(np.diff(path)).cumsum())


def points_at(path: ComplexArray, distances: Any) -> Any:
    """The points at these distances from the start of a path."""
    return np.interp(distances, lengths_along(path), path)


def arrow(path: ComplexArray, length: float, width: float) -> tuple[ComplexArray, ComplexArray]:
    """A path's shaft, and the corners of a head whose tip is the path's end."""
    along = lengths_along(path)
    neck = along[-1] - min(length, 0.6 * along[-1])
    base = points_at(path, neck)
    side = 0.5j * width * (path[-1] - base) / abs(path[-1] - base)
    # The shaft reaches a little way into the head, so that no gap shows.
    shaft = np.append(path[along < neck], [base, base + 0.1 * (path[-1] - base)])
    return shaft, np.array([path[-1], base + side, base - side])


def spread(count: int, most: int) -> IntArray:
    """Every first, second, fifth, tenth, ... position, so that there are at most ``most``."""
    every = next(
        step for power in range(9) for step in (10**power * np.array([1, 2, 5])) if -(-count // step) <= max(most, 1)
    )
    return np.arange(0, count, every)
