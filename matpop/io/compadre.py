"""The COMPADRE and COMADRE databases, as they are downloaded."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import positive
from matpop._base.members import Members, listing
from matpop._base.progress import reporting
from matpop.errors import InputError, warn
from matpop.io import cache, r_objects
from matpop.io.compadre_flat import MATRICES, extracted, flat_table
from matpop.io.tables import Document, load
from matpop.io.tables.numerals import value_of
from matpop.io.tables.source import Source, decompressed
from matpop.models.collection import Collection
from matpop.models.inputs import numbered
from matpop.models.published import Published, batches_of

# The number changes with what is stored, so that an older entry is simply not found.
_CACHED = "compadre-2"
# Releases until this year gave steps a year, in a column AnnualPeriodicity.
_LAST_OLD_YEAR = 2019


class _NoDatabase(InputError):
    """R data that hold other things."""


def read_compadre(path: Source) -> Collection:
    """Read COMPADRE or COMADRE: an ``.RData`` file in the list layout or Rcompadre's S4 one, or Rcompadre's flat CSV.

    Every row is kept, with its published A, its stage names and its time step in years. The first reading of R
    data takes several seconds. The result is then cached by the file's content, in the user's cache folder or in
    the one that ``MATPOP_CACHE`` names. R data need the extra ``compadre``.
    """
    document = load(path)
    if document.r_data is not None:
        return collection_in(document.r_data, document.name)
    database = database_in(document)
    if database is None:
        raise InputError(
            f"{document.name} is not an R data file (.RData), as COMPADRE and COMADRE are, nor a flat table with a "
            "column matA. Other matrices are read by read_matrix."
        )
    return database


def may_hold_database(document: Document) -> bool:
    """Told without parsing R data."""
    if document.r_data is None:
        return flat_table(document) is not None
    return r_objects.may_be_database(decompressed(document.r_data, document.name))


def database_in(document: Document, step: float | None = None) -> Collection | None:
    """The database in an open source, if it is one. ``step`` is for the rows that have none."""
    if table := flat_table(document):
        facts, numbers = extracted(*table)
        return _collection(facts, numbers, document.name, step)
    if document.r_data is not None and may_hold_database(document):
        with suppress(_NoDatabase):
            return collection_in(document.r_data, document.name, step)
    return None


def collection_in(content: bytes, name: str, step: float | None = None) -> Collection:
    """:func:`read_compadre`, for the content of an R data file."""
    stored = cache.recall(_CACHED, content)
    if stored is None:
        with reporting("Parsing the database, which is done only once"):
            stored = _extracted(r_objects.saved_objects(decompressed(content, name), name), name)
        cache.store(_CACHED, content, *stored)
    facts, numbers = stored
    return _collection(facts, numbers, name, step)


def _collection(facts: dict[str, Any], numbers: FloatArray, name: str, usual_step: float | None) -> Collection:
    metadata = pd.DataFrame(facts["columns"], index=pd.RangeIndex(len(facts["stages"]), name="row"))
    blocks = np.split(numbers, np.cumsum([4 * len(stages) ** 2 for stages in facts["stages"]]))
    steps, remarks = _steps(metadata, facts["year"], name)
    if usual_step is not None:
        steps = np.where(np.isnan(steps), positive(usual_step, "step"), steps)
    rows = [
        Published(block.reshape(4, len(stages), len(stages)), tuple(stages), step, is_seasonal)
        for block, stages, step, is_seasonal in zip(
            blocks, facts["stages"], steps.tolist(), _seasonal(metadata), strict=False
        )
    ]
    note = f"{name}: {len(rows):,} matrices{facts['version']}. Times are in years."
    batches = batches_of(rows, Members(metadata.index, False, True), "year")
    return Collection(batches, metadata, list(map(tuple, facts["types"])), (note, *remarks))


def _extracted(objects: dict[str, Any], name: str) -> tuple[dict[str, Any], FloatArray]:
    """The first database among the objects, as what can be cached."""
    for top in map(r_objects.fields, objects.values()):
        table = (
            r_objects.fields(top["data"] if "data" in top else top["metadata"])
            if top.keys() & {"data", "metadata"}
            else {}
        )
        matrices = table.get("mat", top.get("mat"))
        entries = None if matrices is None else r_objects.elements(matrices)
        if table and entries is not None:
            break
    else:
        raise _NoDatabase(
            f"{name} holds no COMPADRE or COMADRE database: none of its objects ({listing(list(objects))}) has "
            "metadata with a list 'mat' of matrices. Other matrices are read by read_matrix."
        )
    columns = {title: values for title, column in table.items() if (values := r_objects.vector(column)) is not None}
    classes = r_objects.elements(top["matrixClass"]) if "matrixClass" in top else None
    if any(len(each) != len(entries) for each in [*columns.values(), *filter(None, [classes])]):
        raise InputError(
            f"{name} has {len(entries)} matrices, and metadata for another number, so they cannot be matched."
        )
    rows = [_row(r_objects.fields(entry), classes[at] if classes else None) for at, entry in enumerate(entries)]
    about = {
        key: (r_objects.vector(value) or [None])[0]
        for key, value in (r_objects.fields(top["version"]) if "version" in top else {}).items()
    }
    version = (
        f" of {about.get('Database') or 'the database'}, version {about['Version']}" if about.get("Version") else ""
    )
    created = re.search(r"(?<!\d)20\d\d(?!\d)", str(about.get("DateCreated")))
    facts = {
        "year": int(created[0]) if created else None,
        "columns": columns,
        "stages": [row[1] for row in rows],
        "types": [row[2] for row in rows],
        "version": version,
    }
    return facts, np.concatenate([np.zeros(0), *(row[0].ravel() for row in rows)])


def _row(entry: dict[str, Any], classes: Any) -> tuple[FloatArray, list[str], list[str]]:
    """A, U, F and C, with NaN for any that cannot be used; and the names and types of the stages."""
    found = [r_objects.matrix(entry[key]) if key in entry else None for key in MATRICES]
    size = next((len(each) for each in found if each is not None and len(each)), 1)
    block = np.array(
        [each if each is not None and len(each) == size else np.full((size, size), np.nan) for each in found]
    )
    classes = entry.get("matrixClass", classes)
    described = {} if classes is None else r_objects.fields(classes)
    names, types = (
        values if key in described and len(values := r_objects.vector(described[key]) or []) == size else [None] * size
        for key in ("MatrixClassAuthor", "MatrixClassOrganized")
    )
    return (
        block,
        numbered([str(at) if name is None else str(name) for at, name in enumerate(names)]),
        [str(each or "") for each in types],
    )


def _seasonal(metadata: pd.DataFrame) -> list[bool]:
    """New releases have a column for it, and old ones name it as a kind of composite."""
    marks = metadata.reindex(columns=["MatrixSeasonal", "MatrixComposite"]).to_numpy().tolist()
    return [
        str(flag).strip().lower() in ("yes", "true") or str(kind).strip().lower() == "seasonal" for flag, kind in marks
    ]


def _steps(metadata: pd.DataFrame, year: int | None, name: str) -> tuple[FloatArray, list[str]]:
    """In years, with NaN where the database does not say; and any note. Old releases give steps a year instead."""

    def numbers(column: str) -> FloatArray:
        values = [
            value_of(re.sub(r"(?i)\s*(years?|yrs?)\.?$", "", str(each)), ".") or math.nan
            for each in metadata.get(column, [None] * len(metadata))
        ]
        return np.where(np.greater(values, 0), values, np.nan)

    interval, periodicity = numbers("ProjectionInterval"), numbers("AnnualPeriodicity")
    # Rcompadre's sample has the old column copied under the new name, and not inverted.
    is_copy = np.array_equal(interval, periodicity, equal_nan=True)
    if "AnnualPeriodicity" in metadata or not (np.nan_to_num(interval, nan=1) != 1).any():
        return np.where(np.isnan(interval) | is_copy, 1 / periodicity, interval), []
    # Rcompadre renames the old column and keeps its values. A flat table has no date, but has the old columns.
    has_old_columns = "Observation" in metadata and not {"MatrixID", "MatrixSeasonal"} & set(metadata.columns)
    is_dated_old = year is not None and year <= _LAST_OLD_YEAR
    if not (is_dated_old or has_old_columns):
        return interval, []
    note = (
        f"{name} {f'is a release of {year}' if is_dated_old else 'has the columns of an old release'}, so its "
        "ProjectionInterval is taken for the old AnnualPeriodicity, which Rcompadre renames without inverting it. "
        "Each step is 1 over that value."
    )
    if not is_dated_old:
        warn(f"{note} If the values are years already, rename the column Observation to Observations.")
    return 1 / interval, [note]
