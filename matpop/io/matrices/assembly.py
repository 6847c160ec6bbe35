"""One model, a stack or a collection, from the squares in a file."""

import numpy as np

from matpop._base.checks import positive
from matpop._base.members import Members, listing
from matpop.errors import InputError, warn
from matpop.io.compadre_flat import all_four
from matpop.io.matrices.found import Square
from matpop.io.matrices.members import Member, index_of, members_of
from matpop.io.matrices.parts import model_of
from matpop.io.matrices.plausibility import oriented, warn_if_implausible
from matpop.io.tables import Document
from matpop.models import Collection, MatrixModel
from matpop.models.inputs import numbered
from matpop.models.matrix_model import noted, public
from matpop.models.published import Published, batches_of


def assembled(squares: list[Square], document: Document, step: float) -> MatrixModel | Collection:
    """Several matrices are a stack if they have the same stages and parts and no flawed entry."""
    notes = [note for square in squares for note in square.notes]
    try:
        members, turned = oriented(members_of(squares), document.name)
        warn_if_implausible(members, document.name)
        notes = list(dict.fromkeys([*document.notes, _summary(members, document.name), *notes, *turned]))
        if len(members) == 1:
            (only,) = members
            return noted(public(model_of(only.arrays(only.stages), only.stages, step)), notes)
        kinds = {(member.size, frozenset(member.stages or ()), frozenset(member.parts)) for member in members}
        if len(kinds) == 1 and all((square.values >= 0).all() for square in squares):
            return noted(_stack(members, step), notes)
        return _collection(members, positive(step, "step"), notes, document.name)
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from None


def _summary(members: list[Member], name: str) -> str:
    first = members[0]
    split = f", in the parts {listing(list(first.parts))}" * (len(first.parts) > 1)
    if len(members) > 1:
        keys = listing(list(index_of(members).names))
        return f"Matrices: {len(members):,} in {name}{split}, labelled by {keys}; columns lead to rows."
    named = "named by the file's labels" if first.stages else "numbered from 0"
    return f"Matrix: {first.size} stages in {name}{split}, {named}; columns lead to rows."


def _stack(members: list[Member], step: float) -> MatrixModel:
    stages = members[0].stages
    arrays = [member.arrays(stages) for member in members]
    parts = {part: np.array([each[part] for each in arrays]) for part in arrays[0]}
    return public(model_of(parts, stages, step, index_of(members)))


def _collection(members: list[Member], step: float, notes: list[str], name: str) -> Collection:
    index, rows = index_of(members), []
    for member in members:
        stages = numbered(member.stages or [str(at) for at in range(member.size)])
        rows.append(Published(all_four(member.arrays(member.stages)), tuple(stages), step, False))
    flawed = [not (row.entries[0] >= 0).all() for row in rows]
    if any(flawed):
        warn(f"In {name}, these matrices have missing or negative entries, and are flagged: {listing(index[flawed])}.")
    batches = batches_of(rows, Members(index, False, True), None)
    metadata = index.to_frame().rename_axis([None] * index.nlevels)
    return Collection(batches, metadata, [("",) * member.size for member in members], tuple(notes))
