"""Whether the numbers of a matrix look like a life cycle, and which way round it was written."""

import numpy as np

from matpop._base.arrays import FloatArray
from matpop.errors import warn
from matpop.io.matrices.evidence import is_dead
from matpop.io.matrices.members import Member


def oriented(members: list[Member], name: str) -> tuple[list[Member], list[str]]:
    """The members, transposed if both their labels and their numbers call for it; and a note of that.

    A corner ``from/to`` is written over matrices of both kinds, so it settles nothing alone. Of several
    matrices most must look transposed: one odd year is no sign of how the file was written.
    """
    wholes = [_whole(member) for member in members]
    looks_transposed = np.mean([_looks_transposed(each) for each in wholes]) > 0.5
    looks_upright = np.mean([_looks_transposed(each.T) for each in wholes]) > 0.5
    says_rows_lead = all(square.says_rows_lead for member in members for square in member.parts.values())
    rule = "The entry in row i and column j must lead from stage j to stage i."
    if looks_transposed and says_rows_lead:
        warn(f"The matrix in {name} is transposed on reading: its rows are headed 'from', and its numbers agree.")
        return list(map(_transposed, members)), ["The rows are headed 'from', so each matrix is transposed."]
    if looks_transposed:
        warn(
            f"The matrix in {name} looks transposed: its births lie in the first column, or below the diagonal. {rule}"
        )
    elif says_rows_lead and not looks_upright:
        warn(f"The matrix in {name} may be transposed: its rows are headed 'from'. It is read as it stands. {rule}")
    return members, []


def warn_if_implausible(members: list[Member], name: str) -> None:
    """Correlations, distances and tallies also have the same names above them and beside them."""
    doubts = [_doubt(_whole(member), member.stages or []) for member in members]
    if all(doubts):
        warn(f"The square in {name} may be no projection matrix: {doubts[0]}.")


def _doubt(matrix: FloatArray, stages: list[str]) -> str | None:
    diagonal = np.diagonal(matrix)
    for stage, stays in zip(stages, diagonal, strict=False):
        if is_dead(stage) and stays == 1:
            return f"it keeps the dead as the stage {stage!r}, so λ cannot be below 1. Remove that row and column"
    if len(matrix) > 2 and np.array_equal(matrix, matrix.T) and (np.tril(matrix, -1) > 0).sum() >= len(matrix):
        if (diagonal == 1).all():
            return "it is symmetric with a diagonal of 1, as correlations are"
        if (diagonal == 0).all():
            return "it is symmetric with a diagonal of 0, as distances are"
    if (matrix == np.round(matrix)).all() and (np.tril(matrix)[1:] > 1).sum() >= max(len(matrix), 2):
        return "it holds whole numbers above 1 where chances of survival belong, as counts or percentages do"
    return None


def _whole(member: Member) -> FloatArray:
    parts = member.arrays(member.stages)
    return parts["A"] if "A" in parts else np.sum(list(parts.values()), axis=0)


def _transposed(member: Member) -> Member:
    return member._replace(parts={part: each._replace(values=each.values.T) for part, each in member.parts.items()})


def _looks_transposed(matrix: FloatArray) -> bool:
    above, below = np.triu(matrix, 1), np.tril(matrix, -1)
    if above.max() > 1 or not above.any():
        return False
    # Survival just above the diagonal, and births from later stages in the first column only.
    is_leslie_on_its_side = (
        len(matrix) > 2 and below[2:, 0].any() and not (below[:, 1:].any() or np.triu(matrix, 2).any())
    )
    return bool(below.max() > 1 or is_leslie_on_its_side)
