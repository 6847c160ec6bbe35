"""Drawing a laid-out life cycle so that it keeps its proportions at any size."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Ellipse
from matplotlib.textpath import text_to_path

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray
from matpop._base.palette import INK
from matpop.graph.layouts.geometry import arrow
from matpop.graph.layouts.scene import Scene
from matpop.plot.fonts import font_for
from matpop.plot.style import PLAIN

_LINE_SPACING = 1.15


class Strokes(NamedTuple):
    """How to draw each edge."""

    widths: FloatArray
    #: RGBA.
    colors: FloatArray
    #: Edges with a higher layer lie on top; those below 0 are a haze with no arrowheads.
    layers: FloatArray
    dashed: BoolArray


def text_size(text: str, size: float) -> complex:
    """The width and the height of a text, in points, in the font that is in use."""
    font, lines = font_for(text, FontProperties(size=size)), text.split("\n")
    return (
        complex(max(_width(line, font) for line in lines), size * (1.05 + _LINE_SPACING * (len(lines) - 1)))
        if text
        else 0j
    )


@lru_cache(maxsize=4096)
def _width(line: str, font: FontProperties) -> float:
    return 1.03 * float(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]) if line else 0.0


def _xy(points: ComplexArray) -> FloatArray:
    return np.column_stack([points.real, points.imag])


class Rescaler(Artist):
    """Scales text and lines with the axes just before they are drawn, as Matplotlib scales only shapes."""

    def __init__(self, largest: float = np.inf) -> None:
        super().__init__()
        self._largest = largest
        #: Each artist, its property, and that property's size in units of the x axis.
        self.sized: list[tuple[Any, str, Any]] = []
        self.set_zorder(-np.inf)
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        self.rescale()

    def rescale(self) -> None:
        assert isinstance(self.axes, Axes)
        scale = self.axes.transData.get_affine().get_matrix()[0, 0] * 72 / self.axes.figure.dpi
        for artist, name, size in self.sized:
            artist.set(**{name: np.minimum(size * scale, self._largest)})


def draw_scene(ax: Axes, scene: Scene, strokes: Strokes, fills: Sequence[Any]) -> Rescaler:
    rescaler, nodes = Rescaler(), scene.nodes
    for centre, width, height, fill in zip(nodes.centres, nodes.half_widths, nodes.half_heights, fills, strict=True):
        node = Ellipse(
            (centre.real, centre.imag), 2 * width, 2 * height, facecolor=fill, edgecolor=INK, zorder=4, gid="node"
        )
        rescaler.sized.append((ax.add_patch(node), "linewidth", min(0.9, 0.2 * height)))
    for layer in np.unique(strokes.layers):
        for dashed in False, True:
            edges = np.flatnonzero((strokes.layers == layer) & (strokes.dashed == dashed))
            if len(edges):
                lines = _draw_edges(ax, scene, strokes, edges.tolist(), float(layer), dashed)
                rescaler.sized.append((lines, "linewidth", strokes.widths[edges]))
    for labels, gid in (scene.names, "name"), (scene.values, "value"):
        for label in labels:
            text = ax.text(
                label.box.centre.real,
                label.box.centre.imag,
                label.text,
                ha="center",
                va="center",
                color=INK,
                zorder=5,
                gid=gid,
                **PLAIN,
            )
            text.set(rotation=0 if label.is_upright else 90, linespacing=_LINE_SPACING, in_layout=False)
            if gid == "value":
                text.set_bbox({"boxstyle": "square,pad=0.08", "facecolor": "white", "linewidth": 0})
            rescaler.sized.append((text, "fontsize", label.size))
    ax.add_artist(rescaler)
    return rescaler


def _draw_edges(
    ax: Axes, scene: Scene, strokes: Strokes, edges: list[int], layer: float, dashed: bool
) -> LineCollection:
    shafts, order, colors = [scene.paths[edge] for edge in edges], 2 + layer / 10, strokes.colors[edges]
    if layer >= 0:
        smallest = min(5.0, 1.5 * scene.nodes.half_heights.min())
        sizes = smallest + (0.6 if scene.is_compact else 1.5) * strokes.widths[edges]
        arrows = [
            arrow(path, size, max(0.8 * size, 1.7 * strokes.widths[edge]))
            for path, size, edge in zip(shafts, sizes, edges, strict=True)
        ]
        shafts = [shaft for shaft, _ in arrows]
        heads = PolyCollection(
            [_xy(head) for _, head in arrows], facecolors=colors, linewidths=0, zorder=order, gid="heads"
        )
        ax.add_collection(heads, autolim=False)
    lines = LineCollection(
        list(map(_xy, shafts)),
        colors=colors,
        linestyles=[(0, (4, 2))] if dashed else "solid",
        zorder=order,
        gid="edges",
    )
    # Thousands of faint curves would make a vector file slow to open.
    lines.set(rasterized=len(edges) > 3000, capstyle="butt")
    ax.add_collection(lines, autolim=False)
    return lines
