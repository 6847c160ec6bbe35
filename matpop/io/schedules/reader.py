"""The steps of reading schedules, in order."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import any_along
from matpop._base.checks import choice, suggestion
from matpop._base.members import Members, listing
from matpop._base.stacks import record_of, wrapped
from matpop._base.units import checked_unit
from matpop.errors import InputError, warn
from matpop.io.schedules.births import Births, fertility_of
from matpop.io.schedules.blocks import find_blocks
from matpop.io.schedules.grids import Arrangement, Grid, arrange, grid_of, joined, located
from matpop.io.schedules.header import Overrides
from matpop.io.schedules.headings import read_heading, sex_label
from matpop.io.schedules.keys import YEAR, Selection, key_of
from matpop.io.schedules.mortality import life_table_of
from matpop.io.schedules.records import Layout, Records, records_of
from matpop.io.schedules.result import Schedules, with_each
from matpop.io.schedules.symbols import BIRTH_RATES, settle_symbols
from matpop.io.tables import Document, Source, load
from matpop.io.tables.document import require_workbook
from matpop.schedules import LifeTable, Population

__all__ = ["schedules_in", "sources_in"]

_WPP_FILES = (
    "mxF",
    "mxM",
    "percentASFR",
    "tfr",
    "tfrprojMed",
    "sexRatio",
    "popF",
    "popFprojMed",
    "popM",
    "popMprojMed",
)
# Columns that only refine a table, so that a fault in one need not stop the reading.
_OPTIONAL = ("Lx", "ex")
_OF_DEATHS = ("death_rate", "qx", "px", "lx", "deaths")
_OF_MOTHERS = (*BIRTH_RATES, "births", "percent_asfr", "tfr", "sex_ratio")


def read_schedules(
    path: "Source | Sequence[Source]",
    *,
    sex: str = "female",
    where: Mapping[str, object] | None = None,
    columns: Mapping[str, str | None] | str | None = None,
    sheet: str | int | None = None,
    births: Births | None = None,
    female_fraction: ArrayLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
) -> Schedules:
    """Read life tables, fertility and populations from HMD, HFD or UN files, CSV or a workbook.

    A table with a column of years, or a column for each year, gives a labelled stack. The result's
    ``notes`` say what was decided about the file.

    Parameters
    ----------
    path
        A path, an open file or a DataFrame; a list of them, such as deaths and exposures; or the folder
        of the UN's World Population Prospects tables.
    sex
        ``"female"``, ``"male"`` or ``"total"``, where a file has several.
    where
        The rows to keep, such as ``{"Code": "SWE"}`` or ``{"Year": range(1990, 2000)}``. A key that is
        fixed to one value leaves the labels.
    columns
        The meaning of a heading, such as ``{"mx": "fecundity"}`` or ``{"rate": "asfr per 1000"}``; or one
        meaning for a table of bare values.
    sheet
        The name or position of a workbook's sheet. By default every sheet with a table is read.
    births, female_fraction
        As for :class:`~matpop.Fertility`, in place of what the headings imply.
    encoding, decimal
        The text's encoding and decimal mark, where they cannot be told from the file.
    time_unit
        What the ages and rates are in, such as ``"day"``.

    Examples
    --------
    >>> import io
    >>> found = mp.read_schedules(io.StringIO("x,lx,mx\\n0,1,0\\n1,0.5,1\\n2,0.25,2"))
    >>> found.fertility.births, round(mp.leslie(found.life_table, found.fertility).lambda_, 9)
    ('pulse', 1.0)
    """
    documents = [load(each, sheet=sheet, encoding=encoding, decimal=decimal) for each in sources_in(path)]
    require_workbook(documents, sheet)
    found = schedules_in(
        documents, sex=sex, where=where, columns=columns, births=births, female_fraction=female_fraction
    )
    unit = checked_unit(time_unit)
    return found if unit is None else with_each(found, lambda schedule: schedule.in_unit(unit))


def sources_in(path: Any) -> list[Source]:
    """The files that a path, a list or a folder of UN tables stands for."""
    if isinstance(path, list | tuple):
        if not path:
            raise InputError("The list of files is empty.")
        return [source for each in path for source in sources_in(each)]
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        files: list[Source] = [file for name in _WPP_FILES if (file := Path(path, f"{name}.txt")).is_file()]
        if not files:
            raise InputError(f"{os.fspath(path)} is a folder; name the files in it.")
        return files
    return [path]


def schedules_in(
    documents: list[Document],
    *,
    sex: str = "female",
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | None] | str | None = None,
    births: Births | None = None,
    female_fraction: ArrayLike | None = None,
) -> Schedules:
    """:func:`read_schedules`, for sources that are already open."""
    if isinstance(where, Mapping):
        named = {
            key: value
            for key, value in where.items()
            if read_heading(str(key)).meaning == "sex" and sex_label(str(value))
        }
        sex, where = (next(iter(named.values()), sex), {key: value for key, value in where.items() if key not in named})
    sex = choice(sex_label(str(sex)) or sex, "sex", ("female", "male", "total"))
    notes = [note for document in documents for note in document.notes]
    overrides, selection = Overrides(columns), Selection(where)
    found = [records for document in documents for records in _records_in(document, overrides, notes)]
    overrides.require_used([heading.text for each in found for heading in each.block.headings.values() if heading.text])
    grids = _grids(_of_sex(found, sex, notes), selection, notes)
    settle_symbols(grids, notes)
    table = life_table_of(grids, notes)
    of_table, of_parents = _sexes(grids, sex)
    fertility = fertility_of(grids, births, female_fraction, of_parents, notes)
    table = table and wrapped(LifeTable, record_of(table).replace(sex=of_table))
    population = _population(grids.get("population"), notes)
    tables = {"mx" if name == "death_rate" else name: grid.frame() for name, grid in grids.items()}
    if table is None and "deaths" in grids:
        notes.append("Deaths give a life table only with their exposures; read both files together.")
    if fertility is None and {"percent_asfr", "tfr"} & set(grids):
        notes.append("Fertility needs both the percentages by age and the totals; read both files together.")
    return Schedules(table, fertility, population, tuple(dict.fromkeys(notes)), tables)


def _sexes(grids: dict[str, Grid], asked: str) -> tuple[str | None, str | None]:
    """Whose mortality was read, and whose fertility. Births are mothers', unless the file or the user says not."""
    deaths = [grid for meaning, grid in grids.items() if meaning in _OF_DEATHS]
    births = [grid for meaning, grid in grids.items() if meaning in _OF_MOTHERS]
    dying, parents = (next((grid.heading.sex for grid in each if grid.heading.sex), None) for each in (deaths, births))
    is_one_table = dying is None and {grid.origin for grid in births} <= {grid.origin for grid in deaths}
    if parents is None and not (is_one_table and asked == "male" and "asfr" not in grids):
        parents = "female" if deaths or {"asfr", "percent_asfr"} & set(grids) else None
    return dying or (asked if asked == "male" else None), parents


def _records_in(document: Document, overrides: Overrides, notes: list[str]) -> list[Records]:
    blocks = [block for sheet in document.sheets for block in find_blocks(sheet, document.name, overrides, notes)]
    found = [records for block in blocks for records in records_of(block, document.name, overrides)]
    if not found:
        raise _no_table(document, overrides)
    for block in blocks:
        unused = [
            each.text
            for at, each in block.headings.items()
            if each.text and each.meaning is None and at not in block.age_headed
        ]
        keys = {key.name for records in found if records.block is block for key in records.layout.keys}
        if unused := [text for text in unused if text not in keys]:
            notes.append(f"Not used in {document.name}: {listing([repr(text) for text in unused], 8)}.")
    # Sheets that repeat a quantity are the members of a stack.
    homes = defaultdict(set)
    for records in found:
        homes[records.heading.meaning, records.heading.sex].add(records.block.sheet.name)
    repeated = {name for names in homes.values() if len(names) > 1 for name in names}
    level = YEAR if all(read_heading(str(name)).year for name in repeated) else "Sheet"
    layouts: dict[Layout, Layout] = {}
    for at, records in enumerate(found):
        layout, name = records.layout, records.block.sheet.name
        if name in repeated and not any(key.name == level for key in layout.keys):
            label = str(read_heading(str(name)).year if level == YEAR else name)
            key = key_of(level, np.zeros(len(layout.rows), dtype=np.intp), [label])
            found[at] = replace(records, layout=layouts.setdefault(layout, replace(layout, keys=[key, *layout.keys])))
    return found


def _no_table(document: Document, overrides: Overrides) -> InputError:
    rows = (sheet.texts(row) for sheet in document.sheets for row in range(min(len(sheet.cells), 20)))
    headers = [[text[:30] for text in texts if text] for texts in rows]
    known = [[read_heading(text).meaning for text in texts] for texts in headers]
    best = max(range(len(headers)), key=lambda at: (sum(map(bool, known[at])), len(headers[at]) > 1), default=None)
    if best is None:
        return InputError(f"{document.name} is empty.")
    if overrides:
        overrides.require_used(headers[best])
    lacking, example = ("mortality, fertility or counts", "mx") if "age" in known[best] else ("ages", "age")
    unknown = next((text for text, meaning in zip(headers[best], known[best], strict=True) if not meaning), "heading")
    return InputError(
        f"{document.name}: found no column of {lacking} among the headings "
        f"{listing([repr(text) for text in headers[best]], 8)}. A table needs a header with age and one of mx, "
        f"qx, lx, deaths, asfr, fecundity or population; name other headings with columns={{{unknown!r}: "
        f"{example!r}}}.{suggestion(unknown, ['age', 'deaths', 'exposure', 'fertility', 'fecundity'])}"
    )


def _of_sex(found: list[Records], sex: str, notes: list[str]) -> list[Records]:
    """Each quantity for the chosen sex, or for the only one that it is given for."""
    kept = []
    for meaning in dict.fromkeys(records.heading.meaning for records in found):
        candidates = [records for records in found if records.heading.meaning == meaning]
        sexes = {records.heading.sex for records in candidates}
        origin = candidates[0].block.sheet.origin
        if sex in sexes or None in sexes:
            candidates = [records for records in candidates if records.heading.sex in (sex, None)]
            if len(sexes) > 1:
                notes.append(f"Sex: {sex}; sex= chooses another.")
        elif meaning in _OF_MOTHERS and len(sexes) == 1:
            pass
        elif len(sexes) > 1 or sex != "female":
            raise InputError(f"{origin} has no values for sex {sex!r}, only for {listing(sorted(map(repr, sexes)))}.")
        else:
            whom = "males" if sexes == {"male"} else "both sexes together"
            note = f"{origin} is for {whom}, not females, and is read as it is."
            if note not in notes:
                notes.append(note)
                warn(note)
        kept += candidates
    return kept


def _grids(found: list[Records], selection: Selection, notes: list[str]) -> dict[str, Grid]:
    arrangements: dict[Layout, Arrangement | None] = {}
    parts: dict[str, list[Grid]] = defaultdict(list)
    missed: dict[str, str] = {}
    for records in found:
        meaning = str(records.heading.meaning)
        if records.layout not in arrangements:
            arrangements[records.layout] = arranged = arrange(records.layout, records.block, selection)
            columns = [int(each.columns[0]) for each in found if each.layout is records.layout]
            if arranged and len(columns) > 1:
                records.block.sheet.prepare(records.layout.rows[arranged.chosen], range(min(columns), max(columns) + 1))
        if (arrangement := arrangements[records.layout]) is None:
            missed[meaning] = selection.misses[-1]
            continue
        try:
            grid = grid_of(records, arrangement)
        except InputError as error:
            if meaning not in _OPTIONAL:
                raise
            notes.append(f"Not used: {error}")
            continue
        if grid.classes or meaning in ("tfr", "sex_ratio"):
            parts[meaning].append(_labelled_by_sheet(grid, records))
    selection.require_used()
    for meaning, message in missed.items():
        # Populations are counted in other years than the periods that rates are for.
        if meaning not in parts and (meaning != "population" or not parts):
            raise InputError(message)
    return {meaning: joined(grids) for meaning, grids in parts.items()}


def _labelled_by_sheet(grid: Grid, records: Records) -> Grid:
    """Within one sheet its name tells no rows apart, but it must still label them."""
    key = next(
        (key for key in records.layout.keys if key.name == "Sheet" and key.labels == [records.block.sheet.name]), None
    )
    if key is None:
        return grid
    inner = (
        []
        if grid.members.single
        else [grid.members.index.get_level_values(at) for at in range(grid.members.index.nlevels)]
    )
    outer = pd.Index(key.labels * grid.members.count, name=key.name)
    return replace(grid, members=Members(pd.MultiIndex.from_arrays([outer, *inner]) if inner else outer, False, True))


def _population(grid: Grid | None, notes: list[str]) -> Population | None:
    if grid is None:
        return None
    grid = grid.without(~any_along(np.isfinite(grid.values)), "the population is missing")
    notes.append(f"Population: {grid.source}.")
    with located(counts=grid):
        return Population(grid.argument(grid.values), grid.ages, labels=grid.labels)
