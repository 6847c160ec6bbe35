"""The COMPADRE and COMADRE databases, as they are downloaded."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.members import Members, listing
from matpop._base.progress import reporting
from matpop.errors import InputError
from matpop.io import cache, r_objects
from matpop.io.tables.numerals import value_of
from matpop.io.tables.source import Source, content_of, decompressed, name_of
from matpop.models.collection import Collection
from matpop.models.inputs import numbered
from matpop.models.published import Published, batches_of

__all__ = ["collection_in"]

# The number changes with what is stored, so that an older entry is simply not found.
_CACHED = "compadre-1"
_MATRICES = ("matA", "matU", "matF", "matC")


def read_compadre(path: Source) -> Collection:
    """Read a COMPADRE or COMADRE ``.RData`` file, in the list layout or in Rcompadre's S4 one.

    Every row is kept, with its published A, its stage names and its time step in years. The first reading
    takes several seconds. The result is then cached by the file's content, in the user's cache folder or in
    the one that ``MATPOP_CACHE`` names. This needs the extra ``compadre``.
    """
    name = name_of(path)
    content = content_of(path, name)
    if isinstance(content, str):
        raise InputError(f"{name} is open as text; open it with mode 'rb'.")
    return collection_in(content, name)


def collection_in(content: bytes, name: str) -> Collection:
    """:func:`read_compadre`, for a file's content."""
    stored = cache.recall(_CACHED, content)
    if stored is None:
        unpacked = decompressed(content, name)
        if not r_objects.is_r_data(unpacked):
            is_page = unpacked.lstrip()[:1] == b"<"
            raise InputError(
                f"{name} is {'a web page, ' * is_page}not an R data file (.RData), as COMPADRE and COMADRE are."
            )
        with reporting("Parsing the database, which is done only once"):
            stored = _extracted(r_objects.saved_objects(unpacked, name), name)
        cache.store(_CACHED, content, *stored)
    facts, numbers = stored
    metadata = pd.DataFrame(facts["columns"], index=pd.RangeIndex(len(facts["stages"]), name="row"))
    blocks = np.split(numbers, np.cumsum([4 * len(stages) ** 2 for stages in facts["stages"]]))
    rows = [
        Published(block.reshape(4, len(stages), len(stages)), tuple(stages), step, is_seasonal)
        for block, stages, step, is_seasonal in zip(
            blocks, facts["stages"], _steps(metadata), _seasonal(metadata), strict=False
        )
    ]
    note = f"{name}: {len(rows):,} matrices{facts['version']}. Times are in years."
    batches = batches_of(rows, Members(metadata.index, False, True), "year")
    return Collection(batches, metadata, list(map(tuple, facts["types"])), (note,))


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
        raise InputError(
            f"{name} holds no COMPADRE or COMADRE database: none of its objects ({listing(list(objects))}) has "
            "metadata with a list 'mat' of matrices."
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
    facts = {
        "columns": columns,
        "stages": [row[1] for row in rows],
        "types": [row[2] for row in rows],
        "version": version,
    }
    return facts, np.concatenate([np.zeros(0), *(row[0].ravel() for row in rows)])


def _row(entry: dict[str, Any], classes: Any) -> tuple[FloatArray, list[str], list[str]]:
    """A, U, F and C, with NaN for any that cannot be used; and the names and types of the stages."""
    found = [r_objects.matrix(entry[key]) if key in entry else None for key in _MATRICES]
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


def _steps(metadata: pd.DataFrame) -> list[float]:
    """In years; NaN where the database does not say. Old releases give steps a year instead."""

    def numbers(column: str) -> FloatArray:
        values = [
            value_of(re.sub(r"(?i)\s*(years?|yrs?)\.?$", "", str(each)), ".") or math.nan
            for each in metadata.get(column, [None] * len(metadata))
        ]
        return np.where(np.greater(values, 0), values, np.nan)

    interval, periodicity = numbers("ProjectionInterval"), numbers("AnnualPeriodicity")
    # Rcompadre's sample has the old column copied under the new name, and not inverted.
    is_copy = np.array_equal(interval, periodicity, equal_nan=True)
    return np.where(np.isnan(interval) | is_copy, 1 / periodicity, interval).tolist()
