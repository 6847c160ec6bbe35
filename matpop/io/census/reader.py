"""Reading a census."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from matpop._base.checks import positive
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.io.census.assembly import Assembly, Options
from matpop.io.census.headings import checked_columns, compact
from matpop.io.census.records import Records, formula_name, records_in, year_of
from matpop.io.census.states import Breaks
from matpop.io.schedules.reader import sources_in
from matpop.io.tables import Document, Sheet, load
from matpop.io.tables.document import require_workbook
from matpop.io.tables.numerals import cell_text
from matpop.io.tables.source import Source
from matpop.models.census.added import TOTAL, Added, AddedEntries, names_in
from matpop.models.census.census import Census
from matpop.models.inputs import stage_names
from matpop.models.parameters.inputs import Given

__all__ = ["census_in"]

_MOST_INDIVIDUALS = 20_000_000
_TOP_ROWS = 30


def read_census(
    source: Source | Sequence[Source],
    *,
    stages: Iterable[object] | None = None,
    columns: Mapping[str, str] | Mapping[str | int, str] | None = None,
    dead: str | float | Sequence[str] = "dead",
    breaks: Breaks | None = None,
    newborn: str | Sequence[str] | None = None,
    breeding: str | Sequence[str] | None = None,
    vanished: Literal["dead", "unknown"] = "dead",
    U: AddedEntries | None = None,
    F: AddedEntries | None = None,
    C: AddedEntries | None = None,
    parameters: Given | None = None,
    where: Mapping[str, object] | None = None,
    step: float | None = None,
    time_unit: str | None = None,
    sheet: str | int | None = None,
    cells: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Census:
    """Read the records of marked individuals: a row for each transition, each individual and year, or each individual.

    One warning names the rows that are doubtful, and ``notes`` says what was decided.

    Parameters
    ----------
    source
        A file, a DataFrame or a list of them, in any form that :func:`read_schedules` takes.
    stages
        All the stages, in order. By default, those in the records, from the newborn's on.
    columns
        What a heading means: ``"id"``, ``"year"``, ``"stage"``, ``"fate"``, ``"size"``, ``"next size"``,
        ``"offspring"``, ``"effort"``, ``"parent"``, ``"count"``, ``"key"`` or ``"ignore"``; or, for a column of yes and
        no, ``"alive"``, ``"dead"``, ``"survived"``, ``"missing"`` or such as ``"stage dormant"``.
    dead
        What marks the dead; ``""`` for an empty cell. If no death is recorded, an empty fate is one, as is a code such
        as D, X or 0 from which nobody returns.
    breaks
        The sizes between the stages, or a dict from each stage that goes by size to its largest size. A size on a
        break belongs to the stage below.
    newborn
        The stage that offspring are in when they are first counted. A column of offspring goes to the first stage by
        default, and recruits are the new individuals in the stage that has most of them, and in any that no survivor
        enters.
    breeding
        The stages that share the recruits evenly, in place of a column of effort.
    vanished
        What became of those who are never seen again.
    U, F, C, parameters
        Entries that take the place of the records', as ``{from: {to: entry}}``. Each is a number, a :class:`Rate` or a
        formula. A formula may use ``parameters``; a column, such as ``fruits``; that year's sum of it,
        ``total_fruits``; and the number of ``recruits`` at the step's end.
    where
        The steps to keep, such as ``{"year": 1996}``, by the year in which they start.
    step, time_unit
        The time between censuses. By default it is their usual gap in the records.
    sheet, cells, header, encoding, decimal
        As for :func:`read_schedules`.

    Examples
    --------
    >>> import pandas as pd
    >>> fates = {"stage": ["young", "young", "adult"], "fate": ["adult", "dead", "adult"], "offspring": [0, 0, 2]}
    >>> mp.read_census(pd.DataFrame(fates)).counts
    stage  young  adult
    fate
    young      0      0
    adult      1      1
    dead       1      0
    """
    sources = list(sources_in(source))
    documents = [load(each, sheet=sheet, encoding=encoding, decimal=decimal, cells=cells) for each in sources]
    require_workbook(documents, sheet)
    listed = stages if stages is None or isinstance(stages, str | set | frozenset) else list(stages)
    names = None if listed is None else stage_names(listed, len(listed))
    options = Options(names, dead, breaks, newborn, breeding, vanished, step, time_unit, where, orders=_orders(sources))
    return census_in(documents, options, columns, header, {"U": U, "F": F, "C": C, "parameters": parameters})


def _orders(sources: Iterable[object]) -> dict[str, list[str]]:
    return {
        str(name).strip(): list(map(cell_text, kind.categories))
        for frame in sources
        if isinstance(frame, pd.DataFrame)
        for name, kind in frame.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered
    }


def census_in(
    documents: list[Document],
    options: Options,
    columns: Mapping[Any, str] | None,
    header: int | None,
    added: dict[str, Any],
) -> Census:
    """``added`` may have U, F, C and parameters."""
    parameters = added.get("parameters")
    parts = {part: added[part] for part in "UFC" if added.get(part) is not None}
    used, for_births = (_reached(names_in(each), parameters) for each in (parts, parts.get("F")))
    options = replace(options, used=used, used_for_births=for_births, has_births="F" in parts or "C" in parts)
    if options.step is not None:
        positive(options.step, "step")
    rows = records_in(documents, checked_columns(columns), header, used, options.breaks is not None)
    records = _expanded(rows)
    assembly = Assembly(records, options)
    steps = assembly.steps()
    known = [formula_name(each.name) for _, found in records.tables for each in found.columns if each.heading]
    entries = Added(parts, parameters, steps.stages, list(dict.fromkeys(known)), list(steps.numbers))
    doubts = list(dict.fromkeys([*assembly.doubts, *_doubtful_counts(rows), *_unread(documents, records)]))
    if doubts:
        warn(" ".join(doubts))
    notes = [note for document in documents for note in document.notes]
    return Census(steps, entries, (*notes, _described(records), *assembly.notes, *doubts))


def _reached(names: set[str], parameters: object) -> set[str]:
    """With the names that these are defined by, and the columns whose totals they are."""
    definitions = parameters if isinstance(parameters, Mapping) else {}
    while more := names_in(*(definitions.get(name) for name in names)) - names:
        names = names | more
    return names | {name.removeprefix(TOTAL) for name in names}


def _expanded(records: Records) -> Records:
    """With a record for each individual of a row that has a count. They share its offspring."""
    if "count" not in records.values or not records.ids.columns.empty:
        return records
    counts = records.values["count"].to_numpy(dtype=float)
    if (is_bad := counts != counts.round()).any() or counts.sum() > _MOST_INDIVIDUALS:
        where = f", unlike in {records.places.of(is_bad)}" if is_bad.any() else ""
        raise InputError(
            f"{records.heading('count')!r} must be whole numbers{where}, and {_MOST_INDIVIDUALS:,} at most in all."
        )
    rows = np.arange(len(records)).repeat(counts.astype(np.intp))
    frames = {
        name: each.iloc[rows].reset_index(drop=True)
        for name, each in vars(records).items()
        if isinstance(each, pd.DataFrame)
    }
    for kind, totals in ("values", ["offspring", "effort"]), ("numbers", records.numbers.columns.tolist()):
        for name in frames[kind].columns.intersection(totals):
            frames[kind][name] /= counts[rows]
    return replace(records, **frames, places=records.places.take(rows))  # type: ignore[arg-type]


def _doubtful_counts(records: Records) -> list[str]:
    """A column headed like a count may be a tag, and one headed like a tag may only number the rows."""
    if "count" not in records.values:
        return []
    column = next(each for _, header in records.tables for each in header.having("count"))
    if not records.ids.columns.empty:
        if not records.has_fates or not (records.values["count"] > 1).any():
            return []
        return [
            f"Each row has an id and counts once, whatever {column.name!r} says. If a row stands for so many, pass "
            f"columns={dict.fromkeys(records.ids.columns, 'ignore')}."
        ]
    sizes = records.values.filter(["size", "next size"])
    alike = pd.concat([records.now, records.then, records.keys, sizes], axis=1, ignore_index=True).duplicated()
    if column.named is not None or alike.mean() <= 0.5:
        return []
    return [
        f"{column.name!r} is taken as the number of individuals in a row, though most rows are like another. If it "
        f"names them, pass columns={ {column.name: 'id'} }."
    ]


def _described(records: Records) -> str:
    sheet, header = records.tables[0]
    form = "individual" if header.times else "transition" if header.has_fates else "individual and year"
    meanings = {each.name: each.meaning for each in header.columns if each.meaning not in ("key", "ignore")}
    used = [name if name.casefold() == meaning else f"{name} as {meaning}" for name, meaning in meanings.items()]
    others = list(dict.fromkeys(each.name for each in header.having("key")))
    rest = f" The other columns ({listing(others, 12)}) serve only as keys, or in formulas." * bool(others)
    totals = " A row's offspring are those of all that it counts." * bool(
        header.having("count") and not header.having("id")
    )
    return f"Census: {sheet.origin} has a row for each {form}, with {', '.join(used)}.{rest}{totals}"


def _unread(documents: list[Document], records: Records) -> list[str]:
    """Files, and sheets that look like the others. A sheet of notes is passed over."""
    read = [sheet for sheet, _ in records.tables]
    headings = {compact(each.heading) for _, header in records.tables for each in header.columns} - {""}

    def is_alike(sheet: Sheet) -> bool:
        top = (set(map(compact, sheet.texts(row))) for row in range(min(len(sheet.cells), _TOP_ROWS)))
        return year_of(sheet) is not None or any(len(headings & each) > 1 for each in top)

    others = [
        sheet.origin
        for document in documents
        for sheet in document.sheets
        if sheet not in read and sheet.cells.size
        if is_alike(sheet) or not any(each in read for each in document.sheets)
    ]
    return [f"No census records were found in {listing(others)}."] * bool(others)
