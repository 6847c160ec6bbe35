"""Pictures of a matrix and of its eigenvalues."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Circle

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice
from matpop._base.palette import BLUE, GREY, INK, PALE, VERMILLION
from matpop.analysis.entry_responses import elasticities, sensitivities
from matpop.errors import InputError
from matpop.models.matrix_model import MatrixModel, single
from matpop.models.spectrum import eigenvalues
from matpop.plot.canvas import axes, drawing
from matpop.plot.scene_artist import Rescaler, text_size
from matpop.plot.style import PLAIN, class_word, color_bar, finish, is_wide, legend, name_ticks, span

_MOST_ANNOTATED, _MOST_ANNOTATED_IN_A_PANEL = 12, 10


@drawing
def heatmap(
    model: MatrixModel, ax: Axes | None = None, *, of: Literal["entries", "sensitivity", "elasticity"] = "entries"
) -> Axes:
    """The matrix, its sensitivities or its elasticities, laid out as the matrix is. Zeros are left blank.

    Colours are on a logarithmic scale where the values span more than a factor of 100, except elasticities.

    Examples
    --------
    >>> ax = mp.plot.heatmap(mp.datasets.teasel(), of="elasticity")
    """
    record = single(model, "plot.heatmap")
    values, label = model.A, f"Individuals per individual, per {span(model.step, model.time_unit)}"
    if choice(of, "of", ("entries", "sensitivity", "elasticity")) != "entries":
        result = sensitivities(record) if of == "sensitivity" else elasticities(record)
        for cause in result.causes:
            raise InputError(f"There is no {of} to draw, because {cause}.")
        values, label = result.values[0], f"{of.capitalize()} of λ"
    most_annotated = _MOST_ANNOTATED if ax is None else _MOST_ANNOTATED_IN_A_PANEL
    ax, size = axes(ax, 6.4, 5.0), len(values)
    largest = values.max() or 1.0
    smallest = max(values[values > 0].min(initial=largest), largest * 1e-7)
    scale = LogNorm(smallest, largest, clip=True) if is_wide(values) and of != "elasticity" else Normalize(0, largest)
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.06, 1, 256)))
    image = ax.imshow(np.ma.masked_equal(values, 0), norm=scale, cmap=shades, interpolation="nearest", aspect="auto")
    color_bar(ax, image, label)
    if size <= most_annotated:
        _annotate(ax, values, scale)
    for axis in "xy":
        name_ticks(ax, axis, model.stages, 20 if model.classified_by == "stage" else 12)
    ax.set_xlabel(f"From {class_word(record.description)}", **PLAIN)
    ax.set_ylabel(f"To {class_word(record.description)}", **PLAIN)
    ax.spines[:].set_color(GREY)
    return ax


def _annotate(ax: Axes, values: FloatArray, scale: Normalize) -> None:
    """Each value in its cell, in type that shrinks with the cell."""
    texts = {
        (row, column): f"{value:.3g}" if value >= 0.1 else f"{value:.2g}"
        for (row, column), value in np.ndenumerate(values)
        if value
    }
    per_cell = 0.88 / max([text_size(text, 1.0).real for text in texts.values()], default=1.0)
    rescaler = Rescaler(largest=9.0)
    for (row, column), text in texts.items():
        ink = "white" if scale(values[row, column]) > 0.55 else INK
        rescaler.sized.append(
            (ax.text(column, row, text, ha="center", va="center", color=ink, in_layout=False), "fontsize", per_cell)
        )
    ax.add_artist(rescaler)


@drawing
def spectrum(model: MatrixModel, ax: Axes | None = None) -> Axes:
    """The eigenvalues in the complex plane. The nearer the others lie to the circle of λ, the slower waves fade.

    Eigenvalues that rounding hides are left out, and the figure says how many.

    Examples
    --------
    >>> ax = mp.plot.spectrum(mp.datasets.usa_1966())
    """
    values = single(model, "plot.spectrum").answer(eigenvalues).values[0]
    ax, unknown = axes(ax, 4.8, 4.6), np.isnan(values)
    if unknown.any():
        note = f"Not shown: {unknown.sum()} of {len(values)}, hidden by rounding"
        ax.text(0.02, 0.01, note, transform=ax.transAxes, va="bottom", color=INK, fontsize="small")
    values = values[~unknown]
    ax.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    ax.axvline(0, color=PALE, linewidth=0.8, zorder=0)
    ax.add_patch(Circle((0, 0), float(model.lambda_), fill=False, color=GREY, linestyle="--", linewidth=0.8))
    ax.scatter(values[1:].real, values[1:].imag, s=24 if len(values) < 30 else 9, color=BLUE, zorder=2)
    first = ax.scatter(values[:1].real, values[:1].imag, s=42, color=VERMILLION, marker="D", zorder=3)
    reach = 1.2 * (model.lambda_ or 1.0)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    legend(
        ax,
        [(first, f"λ = {model.lambda_:.4g}")],
        loc="lower right",
        bbox_to_anchor=(1, 0.94),
        borderaxespad=0,
        borderpad=0,
        handletextpad=0.1,
    )
    per = span(model.step, model.time_unit)
    return finish(ax, f"Real part (per {per})", f"Imaginary part (per {per})")
