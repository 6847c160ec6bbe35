"""Matrices that are written as numbers and formulas."""

import graphlib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from matpop._base.arrays import FloatArray
from matpop._base.checks import number, suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.models.description import Description
from matpop.models.inputs import in_order, stage_names
from matpop.models.parameters.formulas import NAME, Formula
from matpop.models.parameters.recipes import Built, assembled

#: Rows of numbers and formulas, or a dict from each stage to a dict of where it leads.
Written: TypeAlias = Sequence[Sequence[float | str]] | Mapping[str, Mapping[str, float | str]] | ArrayLike


class Formulas:
    """A recipe. ``definitions`` are names for formulas, which entries and other definitions may use."""

    def __init__(
        self,
        matrices: Mapping[str, Written],
        names: Sequence[str],
        definitions: Mapping[str, str],
        stages: Iterable[object] | None,
        step: float,
        time_unit: str | None,
    ) -> None:
        cells, labels = _cells(matrices, stages)
        self._description = Description.of(1, labels, step, time_unit)
        self._constants = {part: np.zeros(each.shape) for part, each in cells.items()}
        self._entries: dict[tuple[str, int, int], Formula] = {}
        known = [*names, *definitions]
        for name in [name for name in known if not re.fullmatch(NAME, name)][:1]:
            raise InputError(f"A formula cannot use the name {name!r}: start with a letter, and add digits, _ or dots.")
        for part, entries in cells.items():
            for (to, source), cell in np.ndenumerate(entries):
                place = f"The entry of {part} from {labels[source]!r} to {labels[to]!r}"
                if isinstance(cell, str):
                    self._entries[part, to, source] = parsed_formula(cell.strip() or "0", place, known)
                else:
                    self._constants[part][to, source] = number(cell, place, low=0)
        parsed = {name: parsed_formula(text, f"The parameter {name!r}", known) for name, text in definitions.items()}
        self._definitions = in_order_of_use(parsed)
        self._require_used(known)

    def _require_used(self, known: list[str]) -> None:
        used = {name for formula in self._entries.values() for name in formula.names}
        for name in reversed(self._definitions):
            used.update(self._definitions[name].names if name in used else ())
        if unused := [repr(name) for name in known if name not in used]:
            raise InputError(f"No entry uses the parameter{'s' * (len(unused) > 1)} {listing(unused, 8)}.")

    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        known = dict(values)
        for name, formula in self._definitions.items():
            known[name] = formula(known)
        # Each entry's values lie together in memory, which is how they are written and mostly read.
        matrices = {
            part: each[:, :, None].repeat(count, axis=2).transpose(2, 0, 1) for part, each in self._constants.items()
        }
        for (part, to, source), formula in self._entries.items():
            matrices[part][:, to, source] = formula(known)
        return assembled(matrices, self._description, {entry: each.text for entry, each in self._entries.items()})


def parsed_formula(text: str, place: str, known: list[str]) -> Formula:
    start = f"{place} is {text if len(text) <= 60 else text[:57] + '...'!r}"
    try:
        formula = Formula(text)
    except InputError as error:
        raise InputError(f"{start}: {error}{'' if str(error)[-1] in '.?' else '.'}") from None
    for name in [name for name in formula.names if name not in known][:1]:
        raise InputError(f"{start}, and {name!r} is not among the parameters.{suggestion(name, known)}")
    return formula


def in_order_of_use(definitions: dict[str, Formula]) -> dict[str, Formula]:
    try:
        order = list(
            graphlib.TopologicalSorter({name: each.names for name, each in definitions.items()}).static_order()
        )
    except graphlib.CycleError as error:
        raise InputError(f"These parameters are defined by one another: {listing(error.args[1][1:], 8)}.") from None
    return {name: definitions[name] for name in order if name in definitions}


def _cells(
    matrices: Mapping[str, Any], stages: Iterable[object] | None
) -> tuple[dict[str, NDArray[np.object_]], tuple[str, ...]]:
    """Square arrays of what was written, and the names of the stages."""
    tables = [each for each in matrices.values() if isinstance(each, pd.DataFrame)]
    headings = next((each.columns for each in tables if not isinstance(each.columns, pd.RangeIndex)), None)
    rows = {
        part: _square(in_order(each, part, headings), part)
        for part, each in matrices.items()
        if not isinstance(each, Mapping)
    }
    sizes = {part: len(each) for part, each in rows.items()}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{part} has {size}" for part, size in sizes.items())
        raise InputError(f"The parts must have the same number of stages, and {found}.")
    if not rows and not isinstance(stages, Sequence):
        raise InputError("Entries that are given by the names of their stages need stages, a list of those in order.")
    size = next(iter(sizes.values())) if rows else len(stages)  # type: ignore[arg-type]
    names = stage_names(headings if stages is None else stages, size)
    return {
        part: rows[part] if part in rows else by_stages(each, part, names) for part, each in matrices.items()
    }, names


def _square(rows: Any, part: str) -> NDArray[np.object_]:
    cells = np.array(rows, dtype=object)
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1] or cells.size == 0:
        lengths = [len(row) if isinstance(row, Sequence | np.ndarray) else 1 for row in cells] if cells.ndim else []
        found = f"its {len(lengths)} rows have {listing(lengths, 12)} entries" if lengths else "it has no rows"
        raise InputError(f"{part} must be a square matrix of numbers and formulas, as a list of rows; {found}.")
    return cells


def by_stages(
    entries: Mapping[Any, Any], part: str, stages: tuple[str, ...], blank: float | None = 0.0
) -> NDArray[np.object_]:
    """The matrix that ``{from: {to: entry}}`` or ``{(to, from): entry}`` stands for."""
    if not stages:
        raise InputError("stages is empty; give a name for each stage.")
    cells = np.full((len(stages), len(stages)), blank, dtype=object)
    for source, fates in entries.items():
        if isinstance(source, tuple) and len(source) == 2:
            source, fates = source[1], {source[0]: fates}
        if not isinstance(fates, Mapping):
            raise InputError(f"{part} must say where {source!r} leads, as in {{{source!r}: {{{stages[0]!r}: 0.5}}}}.")
        for name in [name for name in map(str, (source, *fates)) if name not in stages][:1]:
            raise InputError(
                f"{part} names {name!r}, which is not a stage ({listing(stages)}).{suggestion(name, stages)}"
            )
        for to, entry in fates.items():
            cells[stages.index(str(to)), stages.index(str(source))] = entry
    return cells
