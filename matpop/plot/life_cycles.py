"""The life-cycle graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.typing import ColorType

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray
from matpop._base.checks import Rows, choice
from matpop._base.members import Label
from matpop._base.palette import EDGE_COLORS, GREY, PALE, PURPLE, VERMILLION
from matpop.errors import InputError
from matpop.graph.edges import Edges, edges_of
from matpop.graph.layouts.frames import in_frames
from matpop.graph.layouts.free import at_positions
from matpop.graph.layouts.ring import ring
from matpop.graph.layouts.row import row
from matpop.graph.layouts.scene import Scene, Sketch, place_values
from matpop.graph.moves import moves_of, suits_frames
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.record import ModelRecord
from matpop.models.stages import stage_mask, stage_position
from matpop.plot.canvas import axes, drawing
from matpop.plot.scene_artist import Strokes, draw_scene, text_size
from matpop.plot.style import legend as add_legend
from matpop.plot.style import span

# Past this many edges, those off the main path are drawn as a haze, and have no text.
_CROWDED = 150
_DASHED = ("infant loss", "dispersal")
_MOST_EDGES = 300_000
_MARGIN, _LEGEND_SIZE = 8.0, 8.0


@drawing
def life_cycle(
    model: MatrixModel,
    ax: Axes | None = None,
    *,
    width: Literal["rate", "elasticity"] = "rate",
    layout: Literal["auto", "row", "ring"] = "auto",
    death: bool | None = None,
    highlight: str | int | None = None,
    positions: Mapping[Label, Sequence[float]] | None = None,
    labels: Mapping[Label, str] | Sequence[str] | None = None,
    colors: Mapping[Label, ColorType] | None = None,
    edge_labels: bool = True,
    legend: bool = True,
) -> Axes:
    """Draw the life cycle.

    Ages and stages lie in a row, with births arching above, and shrinkage and skipped stages below. A
    years-left model is a ring that runs clockwise to death, with its births inside; so is a stage model
    with too many paths for a row.

    Up to six patches are each a row in a frame, and one dashed arrow stands for all the moves from one to another. It
    names the stages that move, with their share of those who live through the step. ``layout="ring"`` or ``positions``
    draws each move on its own.

    Parameters
    ----------
    width
        What an edge's width and its label show. Rates of survival and of birth are scaled apart.
    death
        Whether to draw death as a node; by default, only for a years-left model.
    highlight
        A stage whose births stand out from the rest.
    positions
        ``(x, y)`` for every stage, on any scale, and for ``"death"`` if it is drawn.
    labels
        Other texts for the nodes: a list, or a dict by stage.
    colors
        By stage for a node, and by kind for edges: ``"survival"``, ``"fertility"``, ``"clonal"``,
        ``"transition"``, ``"death"``, ``"infant loss"``, ``"dispersal"`` or ``"highlight"``.
    edge_labels
        Whether edges show their value, where there is room for it.

    Examples
    --------
    >>> ax = mp.plot.life_cycle(mp.datasets.loggerhead(), width="elasticity")
    """
    record = single(model, "plot.life_cycle")
    choice(layout, "layout", ("auto", "row", "ring"))
    by_years_left = model.classified_by == "years left"
    death = by_years_left if death is None else death
    edges = edges_of(record, death)
    if len(edges) > _MOST_EDGES:
        raise InputError(
            f"The life cycle has {len(edges):,} edges, too many to draw. Use a longer step, or plot.heatmap."
        )
    values = edges.weights if choice(width, "width", ("rate", "elasticity")) == "rate" else edges.elasticities.values
    for cause in edges.elasticities.causes if width == "elasticity" else ():
        raise InputError(f"There are no elasticities to draw, because {cause}. Use width='rate'.")

    is_birth = _births(edges, record)
    roles = _roles(record, edges, is_birth, highlight)
    is_dimmed = is_birth & (roles != "highlight") & (by_years_left or highlight is not None)
    shown = (
        edge_labels
        & (len(edges) <= _CROWDED)
        & ~is_dimmed
        & (values > 0)
        & (is_birth | (values != 1) | (not by_years_left))
    )
    texts = [_number(value, width == "rate") if wanted else "" for value, wanted in zip(values, shown, strict=True)]
    sketch = Sketch(_names(record, labels, death), edges.sources, edges.targets, is_birth, texts, text_size)
    palette, fills = _colors(record, colors, death, dim=by_years_left or highlight is not None)
    drawn = sketch
    if positions is None and layout != "ring" and suits_frames(record):
        moves = moves_of(record, edges, values, as_shares=width == "rate", with_numbers=edge_labels)
        framed = in_frames(sketch, record.description.patch_positions, moves)
        scene, drawn, fills = framed.scene, framed.sketch, [fills[node] for node in framed.nodes]
        values = np.append(values[framed.edges], [move.value for move in moves])
        roles = np.append(roles[framed.edges], np.full(len(moves), "dispersal", dtype=object))
        is_birth, is_dimmed = drawn.is_birth, np.append(is_dimmed[framed.edges], np.zeros(len(moves), dtype=bool))
    else:
        scene = _laid_out(record, sketch, layout, positions)
    strokes = _strokes(scene, values, roles, is_birth, is_dimmed, palette, separately=width == "rate")
    if not scene.is_compact:
        place_values(scene, drawn, strokes.widths)
    titles = {} if highlight is None else {"highlight": f"births from {_title(record, sketch, highlight)}"}
    if scene.frames and width == "rate" and edge_labels:
        titles["dispersal"] = "dispersal (share of survivors)"
    entries = [
        (Line2D([], [], color=color, linewidth=2, linestyle="--" if role in _DASHED else "-"), titles.get(role, role))
        for role, color in palette.items()
        if legend and role in roles
    ]
    if entries:
        period = "step" if record.stated_unit is None and model.step == 1 else span(model.step, model.time_unit)
        meaning = f"rate per {period}" if width == "rate" else "elasticity of λ"
        entries.append((Line2D([], [], linewidth=0), f"width shows {meaning}"))
    return _drawn(ax, scene, strokes, fills, entries)


def _number(value: float, is_rate: bool) -> str:
    if 1000 <= value < 1e7:
        return f"{value:,.0f}"
    return f"{value:.4g}" if is_rate and value >= 0.1 else f"{value:.3g}"


def _births(edges: Edges, model: ModelRecord) -> BoolArray:
    """In a matrix that is not split, what leads back to the first stage or exceeds 1 is laid out as a birth."""
    firsts = [positions[0] for positions in model.description.patch_positions.values()] or [0]
    looks_like = (np.isin(edges.targets, firsts) & ~np.isin(edges.sources, firsts)) | (edges.weights > 1)
    return np.where(edges.kinds == "transition", looks_like, np.isin(edges.kinds, ("fertility", "clonal")))


def _roles(model: ModelRecord, edges: Edges, is_birth: BoolArray, highlight: str | int | None) -> Any:
    """What each edge is called in the legend."""
    roles = edges.kinds.astype(object)
    to_death = edges.targets == len(model.stages)
    roles[to_death & is_birth] = "infant loss"
    if model.description.classified_by == "years left":
        roles[to_death & ~is_birth] = "survival"  # The one path of survival ends in death.
    roles[edges.is_dispersal] = "dispersal"
    if highlight is not None:
        roles[is_birth & stage_mask(model, highlight)[edges.sources]] = "highlight"
    return roles


def _title(model: ModelRecord, sketch: Sketch, stages: str | int) -> str:
    is_several = isinstance(stages, str) and stages not in model.stages
    return str(stages) if is_several else sketch.names[stage_position(model, stages)]


def _node(model: ModelRecord, key: object) -> int:
    return len(model.stages) if key == "death" and key not in model.stages else stage_position(model, key)


def _names(model: ModelRecord, labels: Mapping[Label, str] | Sequence[str] | None, death: bool) -> list[str]:
    names = [*model.stages, "death"]
    if isinstance(labels, Mapping):
        for key, text in labels.items():
            names[_node(model, key)] = str(text)
    elif labels is not None:
        if isinstance(labels, str) or len(labels) != len(model.stages):
            raise InputError(
                f"labels must be a dict, or a list with one text for each of the {len(model.stages)} stages."
            )
        names[:-1] = map(str, labels)
    return names if death else names[:-1]


def _colors(
    model: ModelRecord, colors: Mapping[Label, ColorType] | None, death: bool, dim: bool
) -> tuple[dict[str, Any], list[Any]]:
    palette: dict[str, Any] = (
        EDGE_COLORS
        | ({"fertility": GREY} if dim else {})
        | {"infant loss": PURPLE, "dispersal": PURPLE, "highlight": VERMILLION}
    )
    fills: list[Any] = ["white"] * len(model.stages) + [PALE] * death
    for key, color in (colors or {}).items():
        if not is_color_like(color):
            raise InputError(f"colors gives {color!r} for {key!r}, which is not a Matplotlib colour.")
        if key in palette and key not in model.stages:
            palette[key] = color
        else:
            for stage in np.flatnonzero(stage_mask(model, key)):
                fills[stage] = color
    return palette, fills


def _laid_out(
    model: ModelRecord, sketch: Sketch, layout: str, positions: Mapping[Label, Sequence[float]] | None
) -> Scene:
    size, count = len(model.stages), len(sketch.names)
    if positions is not None:
        return at_positions(sketch, _places(model, sketch, positions))
    if model.description.classified_by == "years left" and layout != "row":
        return ring(sketch, np.append(np.arange(size)[::-1], np.arange(size, count)), is_open=True)
    arcs = (sketch.sources != sketch.targets) & (sketch.is_birth | (sketch.targets != sketch.sources + 1))
    below = arcs & ~sketch.is_birth & ((sketch.targets < size) | (count > 12))
    suits_a_row = (
        not model.description.patches and arcs.sum() <= 3 * count and below.sum() <= (16 if count <= 12 else 0)
    )
    if layout == "row" or (layout == "auto" and suits_a_row):
        if arcs.sum() > 3000:
            raise InputError(f"A row cannot show {arcs.sum():,} arcs; use layout='ring'.")
        return row(sketch)
    return ring(sketch, np.arange(count), is_open=False)


def _places(model: ModelRecord, sketch: Sketch, positions: Mapping[Label, Sequence[float]]) -> ComplexArray:
    if not isinstance(positions, Mapping):
        raise InputError("positions must be a dict from each stage to its (x, y).")
    places = np.full(len(model.stages) + 1, np.nan, dtype=complex)
    for key, point in positions.items():
        places[_node(model, key)] = complex(*Rows.of(point, f"The position of {key!r}").sized(2, "x and y").values[0])
    places = places[: len(sketch.names)]
    for node in np.flatnonzero(~np.isfinite(places))[:1]:
        raise InputError(f"positions has no place for {[*model.stages, 'death'][node]!r}; give one for every node.")
    apart = np.abs(places[:, None] - places)[np.triu_indices(len(places), 1)]
    if len(apart) and apart.min() <= apart.max() / 150:
        raise InputError("positions puts two stages at the same place, or so close that they cannot both be drawn.")
    return places


def _strokes(
    scene: Scene,
    values: FloatArray,
    roles: Any,
    is_birth: BoolArray,
    is_dimmed: BoolArray,
    palette: dict[str, Any],
    separately: bool,
) -> Strokes:
    largest = np.full(len(values), values.max(initial=1e-300))
    if separately:
        largest = np.where(is_birth, values[is_birth].max(initial=1e-300), values[~is_birth].max(initial=1.0))
    strength = values / largest
    thickest = min(4.0 if not separately else 2.8, 1.1 * scene.nodes.half_heights.min())
    widths = 0.45 + (thickest - 0.45) * (np.sqrt(strength) if separately else strength) * np.where(is_dimmed, 0.5, 1.0)
    colors = np.array([to_rgba(color) for color in palette.values()])[
        [list(palette).index(role) for role in roles]
    ].reshape(-1, 4)
    layers = np.select(
        [roles == "highlight", roles == "infant loss", is_dimmed | (roles == "death")], [3.0, 1.0, 0.0], 2.0
    )
    is_minor = ~np.broadcast_to(scene.backbone, len(values))
    if scene.is_compact:
        widths = np.where(is_minor, 0.3 + 0.9 * strength, widths)
    if (haze := is_minor & (roles != "highlight")).sum() > _CROWDED:
        # Together they lay down about the same ink, however many they are, with most for the strongest.
        opacity = strength[haze] * min(1.0, 260 / strength[haze].sum())
        colors[haze, 3] *= np.clip(opacity, 0.0, 0.9) + min(0.1, 40 / haze.sum())
        layers[haze] = -1.0
    return Strokes(widths, colors, layers, np.isin(roles, _DASHED))


def _drawn(ax: Axes | None, scene: Scene, strokes: Strokes, fills: list[Any], entries: list[Any]) -> Axes:
    bounds = scene.bounds()
    # A legend's handle and gaps take about four times its font size.
    needed = sum(text_size(text, _LEGEND_SIZE).real + 3.7 * _LEGEND_SIZE for _, text in entries)
    size = complex(max(bounds.size.real, needed, 60), bounds.size.imag + 24 * bool(entries)) + 2 * _MARGIN * (1 + 1j)
    ax = axes(ax, size.real / 72, size.imag / 72, fill=True)
    top = bounds.centre.imag + bounds.size.imag / 2 + _MARGIN
    ax.set(
        xlim=(bounds.centre.real - size.real / 2, bounds.centre.real + size.real / 2),
        ylim=(top - size.imag, top),
        aspect="equal",
    )
    ax.set_axis_off()
    rescaler = draw_scene(ax, scene, strokes, fills)
    for box in scene.frames:
        corner = box.centre - box.size / 2
        frame = Rectangle((corner.real, corner.imag), box.size.real, box.size.imag, fill=False, color=GREY, gid="patch")
        rescaler.sized.append((ax.add_patch(frame), "linewidth", 0.8))
    ax.apply_aspect()
    rescaler.rescale()
    if entries:
        scale = ax.bbox.width * 72 / ax.figure.dpi / size.real
        fitting = _LEGEND_SIZE * min(1.2, scale)
        add_legend(
            ax,
            entries,
            loc="lower center",
            ncols=len(entries),
            fontsize=fitting,
            handlelength=1.6,
            columnspacing=1.2,
            borderaxespad=0.2,
        ).set_in_layout(False)
    return ax
