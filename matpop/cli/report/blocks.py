"""What a section is made of. All text here is plain; only the page turns it into HTML."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from matpop import InputError


@dataclass(frozen=True)
class Paragraph:
    text: str
    cites: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: How many columns at the left are labels.
    labels: int = 1
    #: Shown below it: definitions, and the causes of gaps.
    remarks: Sequence[str] = ()
    cites: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    title: str
    #: A whole SVG document, as Matplotlib writes it.
    svg: str
    cites: Sequence[str] = ()


@dataclass(frozen=True)
class Absence:
    """Stands where something cannot be given."""

    title: str
    reason: str
    cites: Sequence[str] = ()


Block: TypeAlias = Paragraph | Table | Picture | Absence


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def attempted(title: str, make: Callable[[str], Block]) -> Block:
    """What ``make`` gives for this title, or why the input does not allow it."""
    try:
        return make(title)
    except InputError as reason:
        return Absence(title, str(reason))
