"""Finding installed fonts for letters that Matplotlib's own font lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def font_for(text: str, font: FontProperties) -> FontProperties:
    """``font``, followed by installed families that have the letters which it lacks."""
    families = _families_with(_lacking(text, font))
    if not families:
        return font
    extended = font.copy()
    extended.set_family([*font.get_family(), *families])
    return extended


def fit_fonts(drawn: Artist) -> list[str]:
    """Give each text the fonts that it needs. Returns the texts with letters that no installed font has."""
    unreadable = []
    for text in drawn.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontproperties(font_for(text.get_text(), text.get_fontproperties()))
            if _lacking(text.get_text(), text.get_fontproperties()):
                unreadable.append(text.get_text())
    return list(dict.fromkeys(unreadable))


@contextmanager
def glyphs_unreported() -> Iterator[None]:
    """Matplotlib warns of each missing letter each time that it measures it; matpop says so once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


def _lacking(text: str, font: FontProperties) -> frozenset[str]:
    letters = frozenset(letter for letter in text if not letter.isascii() and letter.isprintable())
    for family in font.get_family() if letters else ():
        letters -= _found_in(font_manager.findfont(FontProperties(family=[family])), letters)
    return letters


@cache
def _found_in(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives their files.
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))


@cache
def _families_with(letters: frozenset[str]) -> tuple[str, ...]:
    """Few families that have the letters between them, so that a word is not a patchwork."""
    if not letters:
        return ()
    found = {family: _found_in(path, letters) for family, path in _installed().items()}
    best = max(found, key=lambda family: len(found[family]))
    return (best, *_families_with(letters - found[best])) if found[best] else ()


@cache
def _installed() -> dict[str, str]:
    """An upright file for each family, sans-serif first. Fonts newer than Matplotlib's own list are added to it."""
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # Some, such as bitmap fonts, cannot be drawn.
            manager.addfont(path)
    upright = [entry for entry in manager.ttflist if entry.style == "normal" and not _is_placeholder(entry.name)]
    files: dict[str, str] = {}
    for entry in sorted(upright, key=lambda each: (each.weight != 400, "Sans" not in each.name, each.name)):
        files.setdefault(entry.name, entry.fname)
    return files


def _is_placeholder(family: str) -> bool:
    """Such a font has a box for every letter."""
    return "lastresort" in family.lower().replace(" ", "")
