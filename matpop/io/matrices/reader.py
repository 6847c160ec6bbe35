"""Reading matrix models."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from matpop._base.members import Members
from matpop._base.stacks import record_of
from matpop._base.units import checked_unit, shared_unit
from matpop.errors import InputError, warn
from matpop.io.compadre import database_in
from matpop.io.matrices.assembly import assembled
from matpop.io.matrices.search import squares_in
from matpop.io.matrices.stored import is_stored, stored_model
from matpop.io.tables import Document, Source, load
from matpop.io.tables.document import require_workbook
from matpop.models import Collection, MatrixModel
from matpop.models.batches import Batches
from matpop.models.births import Entries
from matpop.models.description import MISSING, UNKNOWN_STEP
from matpop.models.matrix_model import noted

__all__ = ["all_completed", "by_file", "collected", "completed", "file_names", "matrix_in"]


def read_matrix(
    path: Source | Sequence[Source],
    *,
    step: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    births: Entries | None = None,
    cells: str | None = None,
) -> MatrixModel | Collection:
    """Read models from :func:`write_matrix`'s files, text, a workbook, R data, or text such as ``[0 2; .5 .5]``.

    Row and column labels, where there are any, become the stage names. A dash or an empty cell is 0. The
    entry in row i and column j leads from j to i; a matrix that looks transposed gets a warning. Matrices
    under the titles ``U``, ``F`` and perhaps ``C``, or on sheets with those names, give a split model. The
    model's ``notes`` say what was decided about the file.

    Several matrices give a labelled stack, or a :class:`Collection` if their stages differ or some have missing
    entries. They may lie below or beside one another, on sheets or in R lists; or in a table with a column of
    keys, with a matrix in each row (``a11, a12, ...``), or with the columns ``from``, ``to`` and ``value``.
    COMPADRE and COMADRE give a collection, as from :func:`read_compadre`. So does a list of files with a model in
    each, which are labelled by their names.

    Parameters
    ----------
    step
        The time that one projection takes; 1 unless the file says.
    time_unit, births
        As for :class:`MatrixModel`.
    sheet, encoding, decimal, cells
        As for :func:`read_schedules`. In R data, ``sheet`` names an object.

    Examples
    --------
    >>> import io
    >>> mp.read_matrix(io.StringIO(",young,adult\\nyoung,-,2\\nadult,0.5,0.5")).stages
    ('young', 'adult')
    """
    sources: Any = path if isinstance(path, list | tuple) else [path]
    documents = [load(each, sheet=sheet, encoding=encoding, decimal=decimal, cells=cells) for each in sources]
    require_workbook(documents, sheet)
    if sources is path:
        models = by_file(documents, [matrix_in(each, step) for each in documents])
        notes = [f"{name}: {note}" for name, model in models.items() for note in model.notes]
        return all_completed(collected(models, notes), time_unit, births)
    (document,) = documents
    found = matrix_in(document, step)
    if isinstance(found, MatrixModel):
        return completed(found, time_unit, births)
    if step is not None and (others := int((found.metadata["step"] != step).sum())):
        warn(f"step is {step:g}, but {document.name} gives {others:,} of its matrices another step, which they keep.")
    return all_completed(found, time_unit, births)


def file_names(documents: list[Document]) -> list[str]:
    """A label for each file: its name, or its path where names repeat."""
    names = [Path(each.name).name for each in documents]
    return names if len(set(names)) == len(names) else [each.name for each in documents]


def by_file(documents: list[Document], found: Sequence[object]) -> dict[str, MatrixModel]:
    """The one model of each file, under its name."""
    if not documents:
        raise InputError("The list of files is empty.")
    models: dict[str, MatrixModel] = {}
    for name, each in zip(file_names(documents), found, strict=True):
        if name in models:
            raise InputError(f"{name} is given twice.")
        model = each[0] if isinstance(each, Collection) and len(each) == 1 else each
        if not isinstance(model, MatrixModel) or (model.is_stack and len(model) > 1):
            raise InputError(f"{name} holds several models. Among other files, each must hold one.")
        models[name] = noted(model[0], model.notes) if model.is_stack else model
    return models


def collected(models: dict[str, MatrixModel], notes: list[str]) -> Collection:
    members = Members(pd.Index(list(models), name="file"), False, True)
    batches = Batches.of([record_of(model) for model in models.values()], members)
    stage_types = [("",) * len(stages) for stages in batches.stages]
    return Collection(batches, pd.DataFrame(index=members.index), stage_types, tuple(notes))


def completed(model: MatrixModel, time_unit: str | None, births: Entries | None = None) -> MatrixModel:
    """With what the user adds to the file's word. A unit that contradicts the file's is refused."""
    shared_unit({"file": record_of(model).stated_unit, "time_unit": checked_unit(time_unit)})
    return model.replace(time_unit=time_unit, births=births)


def all_completed(found: Collection, time_unit: str | None, births: Entries | None = None) -> Collection:
    if time_unit is None and births is None:
        return found
    models = [completed(each, time_unit, None if MISSING in each.flaws else births) for each in found]
    batches = Batches.of([record_of(model) for model in models], Members(found.labels, False, True))
    return Collection(batches, found.metadata, found.stage_types, found.notes)


def matrix_in(document: Document, step: float | None = None) -> MatrixModel | Collection:
    """:func:`read_matrix`, for a source that is already open. In a database, ``step`` is for the rows that lack one."""
    if is_stored(document):
        stored = stored_model(document)
        if UNKNOWN_STEP in stored.flaws:
            return stored.replace(step=step)
        if step not in (None, stored.step):
            raise InputError(f"step is {step:g}, but {document.name} holds a model with a step of {stored.step:g}.")
        return stored
    database = database_in(document, step)
    if database is not None:
        return database
    return assembled(squares_in(document), document, 1.0 if step is None else step)
