"""A figure's life: making it, showing it once, and saving it."""

import io
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from matpop._base.files import PICTURE_SUFFIXES, PathLike, atomic, check_suffix
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.plot.fonts import fit_fonts, glyphs_unreported

__all__ = ["new_figure"]

#: For each format, what keeps the date out of the file, so that the same figure gives the same bytes.
_FORMATS: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
#: The width and the height, in inches, that texts must leave.
_ROOM_FOR_DATA = (4.0, 3.0)
#: The figures that the running plot function has made; None outside of one.
_made: ContextVar[list[Figure] | None] = ContextVar("figures", default=None)
_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn", Axes, Figure)


class _Figure(Figure):
    """A figure that a notebook shows once: as a cell's value, or else when the cell ends."""

    def draw(self, renderer: Any) -> None:
        with glyphs_unreported():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with glyphs_unreported():
            return super().get_tightbbox(*arguments, **options)

    def _repr_mimebundle_(self, **_: object) -> dict[str, bytes]:
        if self.canvas.manager is not None and "inline" in matplotlib.get_backend():
            _close(self)
        return {}

    def _repr_png_(self) -> bytes | None:
        if hasattr(self.canvas, "send_event"):  # A live widget, which shows itself.
            return None
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=96)
        return picture.getvalue()


class _Axes(Axes):
    def _repr_mimebundle_(self, **_: object) -> dict[str, bytes]:
        return figure_of(self)._repr_mimebundle_()  # type: ignore[attr-defined]

    def _repr_png_(self) -> bytes | None:
        return figure_of(self)._repr_png_()  # type: ignore[attr-defined]


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """An empty figure, of a size in inches. It is pyplot's current one, wherever pyplot can work."""
    options: dict[str, Any] = {"figsize": (width, height), "layout": layout, "facecolor": "white"}
    figure = _in_pyplot(options)
    if figure is None:
        figure = _Figure(**options)
        FigureCanvasAgg(figure)
    if (made := _made.get()) is not None:
        made.append(figure)
    return figure


def _in_pyplot(options: dict[str, Any]) -> Figure | None:
    """None in a thread, where pyplot is not safe, and if the chosen backend lacks its display or its library."""
    if threading.current_thread() is threading.main_thread():
        with suppress(Exception), warnings.catch_warnings():  # Each toolkit fails in a class of its own.
            from matplotlib import pyplot

            warnings.filterwarnings("ignore", r"More than \d+ figures")
            return pyplot.figure(FigureClass=_Figure, **options)
    return None


def _close(figure: Figure) -> None:
    """Take one of matpop's figures from pyplot. It can still be changed and saved."""
    if isinstance(figure, _Figure) and figure.canvas.manager is not None:
        from matplotlib import pyplot

        pyplot.close(figure)
        FigureCanvasAgg(figure)


def drawing(function: Callable[_Arguments, _Drawn]) -> Callable[_Arguments, _Drawn]:
    """What each plot function does: it finds fonts and room for its texts, and leaves no figure if it fails."""

    @wraps(function)
    def draw(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Drawn:
        if _made.get() is not None:
            return function(*arguments, **options)
        made: list[Figure] = []
        token = _made.set(made)
        try:
            with glyphs_unreported():
                drawn = function(*arguments, **options)
                unreadable = fit_fonts(figure_of(drawn))
                if made and isinstance(drawn, Axes) and drawn.axison:
                    _make_room(drawn)
            if unreadable:
                warn(
                    f"No installed font has all the letters of {listing([repr(text) for text in unreadable], 3)}, so "
                    "some are drawn as boxes. Install a font for that script, such as one of the Noto family."
                )
        except BaseException:
            for figure in made:
                _close(figure)
            raise
        finally:
            _made.reset(token)
        return drawn

    return draw


def _make_room(ax: Axes) -> None:
    """Enlarge the figure, so that long names and legends are not drawn at the cost of the data."""
    figure, inked = figure_of(ax), ax.get_tightbbox()
    assert inked is not None
    width, height = figure.get_size_inches()
    around = np.subtract(inked.size, ax.bbox.size) / figure.dpi
    least = np.minimum(0.6 * np.array([width, height]), _ROOM_FOR_DATA)
    if (legend := ax.get_legend()) is not None:
        least[1] = max(least[1], legend.get_window_extent().height / figure.dpi + 0.2)
    color_bars = 1.1 * (len(figure.axes) - 1)
    figure.set_size_inches(max(width, around[0] + least[0] + color_bars), max(height, around[1] + least[1]))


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
    """Write the figure as PNG, SVG or PDF, by the ending of ``path``, atomically.

    A figure that matpop made is then closed in pyplot, so a loop keeps none open. It can be saved again.
    """
    suffix, figure = check_suffix(path, PICTURE_SUFFIXES), figure_of(drawn)
    _close(figure)
    fit_fonts(figure)  # For the texts that were added since it was drawn.
    # Journals ask for embedded TrueType fonts.
    settings = matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "matpop"})
    with settings, glyphs_unreported(), atomic(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=_FORMATS[suffix])
