"""The steps of reading schedules, in order."""

from __future__ import annotations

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
from matpop._base.checks import choice
from matpop._base.members import listing
from matpop._base.stacks import record_of, wrapped
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.io.schedules.births import Births, fertility_of
from matpop.io.schedules.blocks import Block
from matpop.io.schedules.cohort_tables import settle_cohort_columns, table_from_birth
from matpop.io.schedules.finding import records_in
from matpop.io.schedules.grids import Arrangement, Grid, arrange, grid_of, joined, located, one_at_a_time
from matpop.io.schedules.header import Columns, Overrides
from matpop.io.schedules.headings import AGELESS, read_heading, sex_label
from matpop.io.schedules.keys import Selection
from matpop.io.schedules.meanings import OF_DEATHS, OF_FERTILITY, OF_MOTHERS
from matpop.io.schedules.provenance import basis_of, multiple_of_population, unit_of
from matpop.io.schedules.records import Layout, Records
from matpop.io.schedules.result import Schedules, with_each
from matpop.io.schedules.sexes import for_sex, note_unstated_sex, whose_rates
from matpop.io.schedules.symbols import settle_symbols
from matpop.io.tables import Document, Source, load
from matpop.io.tables.document import require_workbook
from matpop.schedules import Fertility, LifeTable, Population

__all__ = ["schedules_in", "sources_in"]

_WPP_FILES = (
    "mxF",
    "mxM",
    "percentASFR",
    "tfr",
    "tfrprojMed",
    "sexRatio",
    "migration",
    "popF",
    "popFprojMed",
    "popM",
    "popMprojMed",
)
# Columns that only refine a table, so that a fault in one need not stop the reading.
_OPTIONAL = ("Lx", "Tx", "ex")


def read_schedules(
    path: Source | Sequence[Source],
    *,
    sex: str = "female",
    where: Mapping[str, object] | None = None,
    columns: Columns = None,
    sheet: str | int | None = None,
    births: Births | None = None,
    female_fraction: ArrayLike | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    cells: str | None = None,
    header: int | None = None,
    first_survival: float | None = None,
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
        meaning for a table of bare values. A column may also be given by its position from 0, or by a letter
        such as ``"C"`` that is no heading.
    sheet
        The name or position of a workbook's sheet. By default every sheet with a table is read.
    births, female_fraction
        As for :class:`~matpop.Fertility`, in place of what the headings imply.
    encoding, decimal
        The text's encoding and decimal mark, where they cannot be told from the file.
    cells
        The part of the sheet or the text that holds the table, such as ``"B4:H110"``.
    header
        The number of the row or line that holds the headings, as the file shows it.
    first_survival
        For a table that starts after birth: the share of newborns who live to its first age.
    time_unit
        What the ages and rates are in, such as ``"day"``.

    Examples
    --------
    >>> import io
    >>> found = mp.read_schedules(io.StringIO("x,lx,mx\\n0,1,0\\n1,0.5,1\\n2,0.25,2"))
    >>> found.fertility.births, round(mp.leslie(found.life_table, found.fertility).lambda_, 9)
    ('pulse', 1.0)
    """
    documents = [
        load(each, sheet=sheet, encoding=encoding, decimal=decimal, cells=cells, where=where)
        for each in sources_in(path)
    ]
    require_workbook(documents, sheet)
    return schedules_in(
        documents,
        sex=sex,
        where=where,
        columns=columns,
        header=header,
        births=births,
        female_fraction=female_fraction,
        first_survival=first_survival,
        time_unit=time_unit,
    )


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
    columns: Columns = None,
    header: int | None = None,
    births: Births | None = None,
    female_fraction: ArrayLike | None = None,
    first_survival: float | None = None,
    time_unit: str | None = None,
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
    overrides, selection = Overrides(columns, header), Selection(where)
    found = [records for document in documents for records in records_in(document, overrides, notes)]
    overrides.require_used([heading.text for each in found for heading in each.block.headings.values() if heading.text])
    grids = _grids(for_sex(found, sex, notes), selection, notes)
    _note_unused(found, grids, selection, notes)
    _require_alike_sheets(grids)
    _count_exposures(grids)
    _leave_out_late_cohorts(grids, notes)
    settle_symbols(grids, notes)
    settle_cohort_columns(grids, notes)
    table = table_from_birth(grids, first_survival, notes)
    of_table, of_parents = whose_rates(grids, sex)
    note_unstated_sex(grids, sex, notes)
    fertility = fertility_of(grids, births, female_fraction, of_parents, notes, table)
    of_deaths = [grid for meaning, grid in grids.items() if meaning in (*OF_DEATHS, "exposures")]
    of_births = [grid for meaning, grid in grids.items() if meaning in OF_MOTHERS]
    of_births += [grids["exposures"]] if {"births", "exposures"} <= set(grids) else []
    table = table and wrapped(LifeTable, record_of(table).replace(sex=of_table, basis=basis_of(of_deaths)))
    fertility = fertility and wrapped(Fertility, record_of(fertility).replace(basis=basis_of(of_births)))
    population = _population(grids.get("population"), notes)
    tables = {"mx" if name == "death_rate" else name: grid.frame() for name, grid in grids.items()}
    if table is None and "deaths" in grids:
        notes.append("Deaths give a life table only with their exposures; read both files together.")
    if fertility is None and {"percent_asfr", "tfr"} & set(grids):
        notes.append("Fertility needs both the percentages by age and the totals; read both files together.")
    unit = checked_unit(time_unit) or unit_of(grids.values())
    if unit and time_unit is None:
        notes.append(f"Ages are counted by the {unit}, as the file says; time_unit= overrides this.")
    read = Schedules(
        table, fertility, population, tuple(dict.fromkeys(notes)), tables, _migration(tables.get("migration"))
    )
    return read if unit is None else with_each(read, lambda schedule: schedule.in_unit(unit))


def _note_unused(found: list[Records], grids: dict[str, Grid], selection: Selection, notes: list[str]) -> None:
    """Name every column that gave neither values nor labels."""
    levels = {name for grid in grids.values() for name in grid.members.index.names}
    unused: dict[str, list[str]] = defaultdict(list)
    for block in dict.fromkeys(records.block for records in found):
        own = [records for records in found if records.block is block]
        taken = {*block.age_headed, *(at for records in own for at in np.flatnonzero(np.bincount(records.columns)))}
        texts = unused[_file_of(block)]
        splitting = {at for records in own for at in records.chosen_by}
        for at, heading in block.headings.items():
            is_label = heading.text in levels or selection.names(heading.text)
            if (
                heading.text
                and heading.meaning in (None, "values")
                and not (at in taken or is_label or at in splitting)
            ):
                texts.append(f"{heading.text!r} ({heading.why})" if heading.why else repr(heading.text))
        texts += [repr(name) for records in own for name in records.passed_over]
    notes += [
        f"Not used in {name}: {listing(list(dict.fromkeys(texts)), 20)}." for name, texts in unused.items() if texts
    ]


def _file_of(block: Block) -> str:
    return block.sheet.origin.split(", sheet ")[0]


def _require_alike_sheets(grids: dict[str, Grid]) -> None:
    """A stack is built from one quantity, so a table that gives only another would vanish from it."""
    for meanings in (*OF_DEATHS, "nx"), OF_FERTILITY:
        giving = [grid for meaning, grid in grids.items() if meaning in meanings]
        tables = [set(grid.blocks) for grid in giving]
        files = {_file_of(block) for blocks in tables for block in blocks}
        if len(files) == 1 and set.union(*tables) not in tables and max(map(len, tables)) > 1:
            raise InputError(
                f"The tables in {giving[0].origin} have different columns, so they make no stack. "
                + one_at_a_time(giving)
            )


def _leave_out_late_cohorts(grids: dict[str, Grid], notes: list[str]) -> None:
    """Cohorts that were born before the records began have no rates at their first ages."""
    for meaning, grid in grids.items():
        late = np.isnan(grid.values[:, 0])
        if meaning in ("mx", "death_rate") and late.any() and not late.all() and basis_of([grid]) == "cohort":
            notes.append(f"{grid.origin}: the first ages are missing{grid.members.among(late)}, which is left out.")
            grids[meaning] = grid.without(late, "the first ages are missing")


def _count_exposures(grids: dict[str, Grid]) -> None:
    """A population in thousands keeps its values, so the deaths or births beside it need it counted in full."""
    population = grids.get("population")
    if population is None or "exposures" in grids or (multiple := multiple_of_population(population)) == 1:
        return
    if any(grids[name].blocks[0] is population.blocks[0] for name in ("deaths", "births") if name in grids):
        heading = replace(population.heading, meaning="exposures")
        grids["exposures"] = replace(population, heading=heading, values=population.values * multiple)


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
        if grid.classes or meaning in AGELESS:
            parts[str(grid.heading.meaning)].append(grid)
        if arrangement.has_copies:
            notes.append(f"{grid.origin}: some rows come twice, word for word, and are read once.")
        if arrangement.has_groups:
            notes.append(f"{grid.origin}: age groups that are also given age by age are left out.")
        if arrangement.is_pooled:
            notes.append(f"{grid.origin}: the two Lexis triangles of each age and year are pooled.")
        if grid.heading.meaning != meaning:
            notes.append("Exposures are half of those who enter each triangle, less a sixth of its deaths.")
    selection.require_used()
    for meaning, message in missed.items():
        # Populations are counted in other years than the periods that rates are for.
        if meaning not in parts and (meaning not in ("population", "migration") or not parts):
            raise InputError(message)
    return {meaning: joined(grids) for meaning, grids in parts.items()}


def _migration(table: pd.DataFrame | None) -> pd.Series | pd.DataFrame | None:
    return table if table is None or table.columns.name == "age" else table.iloc[:, 0]


def _population(grid: Grid | None, notes: list[str]) -> Population | None:
    if grid is None:
        return None
    grid = grid.without(~any_along(np.isfinite(grid.values)), "the population is missing")
    multiple = multiple_of_population(grid)
    notes.append(f"Population: {grid.source}{f', in units of {multiple:,.0f}' if multiple > 1 else ''}.")
    past_the_end = grid.absent[:, ::-1].cumprod(axis=1)[:, ::-1].astype(bool)
    counts = np.where(past_the_end, 0.0, grid.values)
    with located(counts=grid):
        return Population(grid.argument(counts), grid.ages, labels=grid.labels, scale=multiple)
