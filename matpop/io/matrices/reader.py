"""Reading a matrix model."""

from itertools import pairwise

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import listing
from matpop._base.stacks import record_of
from matpop._base.units import checked_unit, shared_unit
from matpop.errors import InputError, warn
from matpop.io.matrices.layout import Square, data_rows, find_square, kinds_of
from matpop.io.matrices.literal import literal_sheet
from matpop.io.matrices.parts import model_of, part_named
from matpop.io.matrices.stored import is_stored, stored_model
from matpop.io.tables import Document, Sheet, Source, load
from matpop.io.tables.document import require_workbook
from matpop.models import MatrixModel
from matpop.models.births import Entries
from matpop.models.description import UNKNOWN_STEP
from matpop.models.matrix_model import noted, public

__all__ = ["matrix_in"]


def read_matrix(
    path: Source,
    *,
    step: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    births: Entries | None = None,
) -> MatrixModel:
    """Read a model from :func:`write_matrix`'s files, CSV, padded text, a workbook, or text such as ``[0 2; .5 .5]``.

    Row and column labels, where there are any, become the stage names. A dash or an empty cell is 0. The
    entry in row i and column j leads from j to i; a matrix that looks transposed gets a warning. Matrices
    under the titles ``U``, ``F`` and perhaps ``C``, or on sheets with those names, give a split model. The
    model's ``notes`` say what was decided about the file.

    Parameters
    ----------
    step
        The time that one projection takes; 1 unless the file says.
    time_unit, births
        As for :class:`MatrixModel`.
    sheet, encoding, decimal
        As for :func:`read_schedules`.

    Examples
    --------
    >>> import io
    >>> mp.read_matrix(io.StringIO(",young,adult\\nyoung,-,2\\nadult,0.5,0.5")).stages
    ('young', 'adult')
    """
    document = load(path, sheet=sheet, encoding=encoding, decimal=decimal)
    require_workbook([document], sheet)
    model = matrix_in(document, step)
    shared_unit({"file": record_of(model).stated_unit, "time_unit": checked_unit(time_unit)})
    return model.replace(time_unit=time_unit, births=births)


def matrix_in(document: Document, step: float | None = None) -> MatrixModel:
    """:func:`read_matrix`, for a source that is already open."""
    if is_stored(document):
        stored = stored_model(document)
        if UNKNOWN_STEP in stored.flaws:
            return stored.replace(step=step)
        if step not in (None, stored.step):
            raise InputError(f"step is {step:g}, but {document.name} holds a model with a step of {stored.step:g}.")
        return stored
    squares = _squares(document)
    first = next(iter(squares.values()))
    stages = next((square.stages for square in squares.values() if square.stages), None)
    try:
        model = model_of(
            {part: _in_order(square, stages) for part, square in squares.items()}, stages, 1.0 if step is None else step
        )
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from None
    if _looks_transposed(model.operator.matrix()[0]):
        warn(
            f"The matrix in {document.name} looks transposed: its births lie in the first column, or below the "
            "diagonal. The entry in row i and column j must lead from stage j to stage i."
        )
    named = "named by the file's labels" if stages else "numbered from 0"
    split = f", in the parts {listing(list(squares))}" * (len(squares) > 1)
    notes = [
        *document.notes,
        f"Matrix: {len(first.values)} stages in {document.name}{split}, {named}; columns lead to rows.",
    ]
    return noted(public(model), [*notes, *(note for square in squares.values() for note in square.notes)])


def titled_parts(sheet: Sheet) -> dict[str, range]:
    """The rows of each part, if the sheet has two or more under titles of their own."""
    titles = [
        (row, part)
        for row in np.flatnonzero((sheet.cells != "").sum(axis=1) <= 2).tolist()
        if (part := part_named(" ".join(sheet.texts(row))))
    ]
    if not {"U", "F"} <= {part for _, part in titles} or len(dict(map(reversed, titles))) < len(titles):  # type: ignore[arg-type]
        return {}
    return {part: range(row + 1, stop) for (row, part), (stop, _) in pairwise([*titles, (len(sheet.cells), "")])}


def _squares(document: Document) -> dict[str, Square]:
    literal = None if document.text is None else literal_sheet(document.text, document.name)
    every: dict[Sheet, IntArray] = {
        sheet: kinds_of(sheet) for sheet in ([literal] if literal else document.sheets) if sheet.cells.size
    }
    sheets = {sheet: kinds for sheet, kinds in every.items() if len(data_rows(sheet, kinds))}
    if not sheets:
        raise InputError(f"{document.name} holds no rows of numbers.")
    if len(sheets) == 1:
        ((sheet, kinds),) = sheets.items()
        return {
            part: find_square(sheet, kinds, rows)
            for part, rows in (titled_parts(sheet) or {"A": range(len(kinds))}).items()
        }
    parts = {part_named(sheet.name or ""): sheet for sheet in sheets}
    if None in parts or len(parts) < len(sheets):
        raise InputError(
            f"{document.name} has numbers in several sheets ({listing([each.name for each in sheets])}); choose "
            "one with sheet=."
        )
    return {str(part): find_square(sheet, sheets[sheet], range(len(sheet.cells))) for part, sheet in parts.items()}


def _in_order(square: Square, stages: list[str] | None) -> FloatArray:
    if square.stages is None or square.stages == stages:
        return square.values
    if stages is None or sorted(square.stages) != sorted(stages):
        raise InputError(f"one part has the stages {listing(square.stages)}, and another {listing(stages or [])}.")
    order = [square.stages.index(stage) for stage in stages]
    return square.values[np.ix_(order, order)]


def _looks_transposed(matrix: FloatArray) -> bool:
    above, below = np.triu(matrix, 1), np.tril(matrix, -1)
    if above.max() > 1 or not above.any():
        return False
    # Survival just above the diagonal, and births from later stages in the first column only.
    is_leslie_on_its_side = (
        len(matrix) > 2 and below[2:, 0].any() and not (below[:, 1:].any() or np.triu(matrix, 2).any())
    )
    return bool(below.max() > 1 or is_leslie_on_its_side)
