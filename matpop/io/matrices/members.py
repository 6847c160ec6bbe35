"""From the squares in a file to models: which are parts of one, and what labels each model has."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.matrices.found import Label, Square
from matpop.io.matrices.parts import part_named
from matpop.models.inputs import numbered

_WORD = re.compile(r"[^\W\d_]+|\d+")


class Member(NamedTuple):
    """One model: A alone, or its parts."""

    label: Label
    parts: dict[str, Square]

    @property
    def stages(self) -> list[str] | None:
        return next((square.stages for square in self.parts.values() if square.stages), None)

    @property
    def size(self) -> int:
        return len(next(iter(self.parts.values())).values)

    def arrays(self, stages: list[str] | None) -> dict[str, FloatArray]:
        """The parts, with their stages in this order."""
        if len({len(square.values) for square in self.parts.values()}) > 1:
            sizes = ", ".join(f"{part} has {len(square.values)}" for part, square in self.parts.items())
            raise InputError(f"The parts must have the same number of stages, and {sizes}.")
        return {part: _in_order(square, stages) for part, square in self.parts.items()}


def _in_order(square: Square, stages: list[str] | None) -> FloatArray:
    if square.stages is None or square.stages == stages:
        return square.values
    if stages is None or sorted(square.stages) != sorted(stages):
        raise InputError(f"one part has the stages {listing(square.stages)}, and another {listing(stages or [])}.")
    order = [square.stages.index(stage) for stage in stages]
    return square.values[np.ix_(order, order)]


def members_of(squares: list[Square]) -> list[Member]:
    """Squares whose labels differ only in naming U, F, C or A make one model; any other is a model of its own."""
    is_lettered = _lettered(squares)
    readings = [_as_part(square.label, is_lettered) for square in squares]
    groups: dict[Label, list[tuple[str, Square]]] = defaultdict(list)
    for square, reading in zip(squares, readings, strict=True):
        if reading:
            groups[reading[0]].append((reading[1], square))
    split = {label: group for label, group in groups.items() if {"U", "F"} <= {part for part, _ in group}}
    members, made = [], set()
    for square, reading in zip(squares, readings, strict=True):
        if reading and reading[0] in split:
            if reading[0] not in made:
                members.append(_split_member(reading[0], split[reading[0]]))
            made.add(reading[0])
        elif reading and reading[1] != "A" and (split or _is_plainly_a_part(square, squares)):
            raise InputError(
                f"{square.title!r} is the part {reading[1]} of a model, which needs A alone, or both U and F."
            )
        else:
            members.append(Member(square.label, {"A": square}))
    return members


def _split_member(label: Label, group: list[tuple[str, Square]]) -> Member:
    if len(dict(group)) < len(group):
        titles = listing([square.title for _, square in group], 8)
        raise InputError(f"the parts {titles} cannot be paired. Give each a title of its own, such as 'U 2001'.")
    return Member(label, dict(group))


def _is_plainly_a_part(square: Square, squares: list[Square]) -> bool:
    """Among several, ``matU`` or ``Fertility`` is no name for a whole model, as the ``C`` of a site may be."""
    return len(squares) > 1 and any(
        part_named(value) and (len(value) > 1 or value == "U") for _, value in square.label[-1:]
    )


def _lettered(squares: list[Square]) -> bool:
    """Whether letters number the matrices, as in sites A to F, and so name no parts."""
    words = {word for square in squares for _, value in square.label for word in _WORD.findall(value)}
    return {"D", "E", "F"} <= words


def _as_part(label: Label, is_lettered: bool) -> tuple[Label, str] | None:
    """The part that a label names, as ``matU`` or ``U 2001`` does, and the rest of the label. U, F and C go first."""
    readings = []
    for at, (key, value) in reversed(list(enumerate(label))):
        if (part := part_named(value)) and not (is_lettered and len(value) == 1):
            readings.append((label[:at] + label[at + 1 :], part))
            continue
        for word in _WORD.finditer(value):
            is_letter = len(word[0]) == 1
            if (part := part_named(word[0])) and not (is_letter and (is_lettered or word[0].upper() not in "AUFC")):
                rest = re.sub(r"(?i)\bmatrix\b", "", value[: word.start()] + value[word.end() :]).strip(" _.,:-()")
                readings.append(((*label[:at], *[(key, rest)] * bool(rest), *label[at + 1 :]), part))
    return min(readings, key=lambda reading: "UFCA".index(reading[1]), default=None)


def index_of(members: list[Member]) -> pd.Index:
    """The labels, without the names of an object or a sheet that all share. Whole numbers become numbers."""
    keys = list(dict.fromkeys(key for member in members for key, _ in member.label))
    table = pd.DataFrame([dict(member.label) for member in members], columns=keys).fillna("")
    shared = [key for key in keys if re.fullmatch(r"object|sheet|name( \d+)?", key) and table[key].nunique() == 1]
    table = table.drop(columns=shared)
    if not len(table.columns):
        return pd.RangeIndex(1, len(members) + 1, name="matrix")
    if table.duplicated().any():
        last = table.columns[-1]
        others = [table[key] for key in table.columns[:-1]] or [pd.Series(0, index=table.index)]
        table[last] = table[last].groupby(others).transform(lambda titles: numbered(titles.tolist()))
    for key in table.columns:
        if table[key].str.fullmatch(r"0|[1-9][0-9]{0,14}").all():
            table[key] = table[key].astype(int)
    return pd.MultiIndex.from_frame(table) if len(table.columns) > 1 else pd.Index(table.iloc[:, 0])
