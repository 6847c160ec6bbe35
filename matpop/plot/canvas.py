"""Making figures without pyplot, and saving them."""

import io
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from matpop._base.files import PICTURE_SUFFIXES, PathLike, atomic, check_suffix
from matpop.errors import InputError

__all__ = ["new_figure"]

#: For each format, what keeps the date out of the file, so that the same figure gives the same bytes.
_FORMATS: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


class _Figure(Figure):
    """A figure that a notebook shows."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=96)
        return picture.getvalue()


class _Axes(Axes):
    def _repr_png_(self) -> bytes:
        return figure_of(self)._repr_png_()  # type: ignore[attr-defined]


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """An empty figure, of a size in inches."""
    figure = _Figure(figsize=(width, height), layout=layout, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def axes(ax: Axes | None, width: float = 6.0, height: float = 3.9, *, fill: bool = False) -> Axes:
    """The user's axes, or new ones in a figure of their own; with ``fill``, up to its edges."""
    if ax is not None:
        if not isinstance(ax, Axes):
            raise InputError(f"ax must be Matplotlib Axes, and it is a {type(ax).__name__}.")
        return ax
    if fill:
        return new_figure(width, height, "none").add_axes((0, 0, 1, 1), axes_class=_Axes)
    return new_figure(width, height).add_subplot(axes_class=_Axes)


def figure_of(drawn: Any) -> Figure:
    while not isinstance(drawn, Figure):
        if getattr(drawn, "figure", None) is None:
            raise InputError(f"Expected Axes or a Figure, and this is a {type(drawn).__name__}.")
        drawn = drawn.figure
    return drawn


def save(drawn: Axes | Figure, path: PathLike, *, dpi: float = 200) -> None:
    """Write the figure as PNG, SVG or PDF, by the ending of ``path``, atomically."""
    suffix, figure = check_suffix(path, PICTURE_SUFFIXES), figure_of(drawn)
    # Journals ask for embedded TrueType fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "matpop"}), atomic(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=_FORMATS[suffix])
