"""Figures as SVG that can stand, several to a page, inside HTML."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree

from matpop.cli.report.blocks import Block, Picture, attempted
from matpop.errors import held_warnings, warn

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PIXELS_PER_POINT = 4 / 3
# A figure shrinks to this share of its size on a narrow screen, and then scrolls.
_SMALLEST = 0.55


def drawn(title: str, draw: Callable[[], Any], cites: Sequence[str] = ()) -> Block:
    """The figure that ``draw`` makes, or why it makes none."""
    return attempted(title, lambda _: Picture(title, _svg(draw), cites))


def _svg(draw: Callable[[], Any]) -> str:
    """With its text as text. The browser draws that, so it does not matter which fonts are installed here."""
    from matplotlib import pyplot  # It is slow to import, and no other command should wait for it.

    were_open, text = set(pyplot.get_fignums()), io.StringIO()
    try:
        with warnings.catch_warnings(), held_warnings() as cautions:
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            figure = draw().figure
            with pyplot.rc_context({"svg.fonttype": "none", "svg.hashsalt": "matpop", "svg.image_inline": True}):
                figure.savefig(text, format="svg", dpi=150)
    finally:
        for number in set(pyplot.get_fignums()) - were_open:
            pyplot.close(number)
    for caution in cautions:
        if not caution.startswith("No installed font"):
            warn(caution)
    return text.getvalue()


def inline(picture: Picture, prefix: str) -> str:
    """The ``svg`` element, with ``prefix`` before each id. It is rewritten as a tree, so its text cannot be touched."""
    root = ElementTree.fromstring(_NOT_XML.sub("\ufffd", picture.svg))
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(key): _renamed(_local(key), value, prefix) for key, value in element.items()}
        if element.tag == "g":  # Nothing refers to a group, and a life cycle gives several the same id.
            element.attrib.pop("id", None)
        # A style sheet would apply to the whole page, which has the same rules for its figures.
        element[:] = [child for child in element if _local(child.tag) not in ("metadata", "style")]
    width = float(root.attrib.pop("width").removesuffix("pt")) * _PIXELS_PER_POINT
    del root.attrib["height"]
    root.attrib |= {
        "role": "img",
        "aria-label": picture.title,
        "style": f"max-width: {width:.0f}px; min-width: {_SMALLEST * width:.0f}px",
    }
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    """Without its namespace, which HTML does not need."""
    return name.rpartition("}")[2]


def _renamed(attribute: str, value: str, prefix: str) -> str:
    if attribute == "id":
        return prefix + value
    if attribute == "href" and value.startswith("#"):
        return f"#{prefix}{value[1:]}"
    return value.replace("url(#", f"url(#{prefix}")
