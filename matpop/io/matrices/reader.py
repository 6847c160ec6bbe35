"""Reading a matrix model."""

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.io.matrices.layout import data_rows, find_square, kinds_of
from matpop.io.matrices.literal import literal_sheet
from matpop.io.tables import Document, Source, load
from matpop.io.tables.document import require_workbook
from matpop.models import MatrixModel


def read_matrix(
    path: Source,
    *,
    step: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> MatrixModel:
    """Read a projection matrix from CSV, padded text, a workbook, or text such as ``[0 2; .5 .5]``.

    Row and column labels, where there are any, become the stage names. A dash or an empty cell is 0. The
    entry in row i and column j leads from j to i; a matrix that looks transposed gets a warning. The
    model's ``notes`` say what was decided about the file.

    Parameters
    ----------
    step
        The time that one projection takes; 1 unless the file says.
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
    return matrix_in(document, step)


def matrix_in(document: Document, step: float | None = None) -> MatrixModel:
    """:func:`read_matrix`, for a source that is already open."""
    literal = None if document.text is None else literal_sheet(document.text, document.name)
    sheets = {sheet: kinds_of(sheet) for sheet in ([literal] if literal else document.sheets) if sheet.cells.size}
    sheets = {sheet: kinds for sheet, kinds in sheets.items() if len(data_rows(sheet, kinds))}
    if not sheets:
        raise InputError(f"{document.name} holds no rows of numbers.")
    if len(sheets) > 1:
        raise InputError(
            f"{document.name} has numbers in several sheets ({listing([each.name for each in sheets])}); choose "
            "one with sheet=."
        )
    ((sheet, kinds),) = sheets.items()
    square = find_square(sheet, kinds, range(len(kinds)))
    if _looks_transposed(square.values):
        warn(
            f"The matrix in {document.name} looks transposed: its births lie in the first column, or below the "
            "diagonal. The entry in row i and column j must lead from stage j to stage i."
        )
    try:
        model = MatrixModel(square.values, stages=square.stages, step=1.0 if step is None else step)
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from None
    named = "named by the file's labels" if square.stages else "numbered from 0"
    notes = [
        *document.notes,
        f"Matrix: {len(square.values)} stages in {sheet.origin}, {named}; columns lead to rows.",
        *square.notes,
    ]
    return model._replace(_notes=tuple(notes))


def _looks_transposed(matrix: FloatArray) -> bool:
    above, below = np.triu(matrix, 1), np.tril(matrix, -1)
    if above.max() > 1 or not above.any():
        return False
    # Survival just above the diagonal, and births from later stages in the first column only.
    is_leslie_on_its_side = (
        len(matrix) > 2 and below[2:, 0].any() and not (below[:, 1:].any() or np.triu(matrix, 2).any())
    )
    return bool(below.max() > 1 or is_leslie_on_its_side)
