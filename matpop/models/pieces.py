"""What joining seasons and joining patches have in common: named pieces, and the flaws that they pass on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.members import Label, Members, label_text, listing, match
from matpop._base.stacks import record_of
from matpop.errors import InputError, warn
from matpop.models.collection import Collection
from matpop.models.combining import joined
from matpop.models.description import MISSING, NOT_SPLIT, Description
from matpop.models.inputs import numbered
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.parameters.joining import Joined, Varying
from matpop.models.parameters.parametric import ParametricModel, parameters_of
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts


def named_pieces(given: Any, kind: str) -> dict[Label, Any]:
    """Each season or patch under its key, its label or its position."""
    if isinstance(given, MatrixModel) and not given.is_stack:
        raise InputError(f"Give a model for each {kind}, as a list, a dict or a stack; this is a single model.")
    if isinstance(given, str | set | frozenset | pd.DataFrame) or not isinstance(given, Iterable):
        raise InputError(f"Give a list, a dict or a stack, with a model for each {kind}, not a {type(given).__name__}.")
    if isinstance(given, Mapping | pd.Series):
        keys, pieces = list(given.keys()), [piece for _, piece in given.items()]
    else:
        pieces = list(given)
        labels = given.labels if isinstance(given, MatrixModel | Collection) else None
        keys = list(range(len(pieces)) if labels is None else labels)
    if not pieces:
        raise InputError(f"There are no models; give one for each {kind}.")
    texts = list(map(label_text, keys))
    keys = keys if len(set(texts)) == len(texts) else numbered(texts)
    return {key: _as_stack(piece, f"The {kind} {key!r}") for key, piece in zip(keys, pieces, strict=True)}


def _as_stack(piece: Any, subject: str) -> Any:
    """A collection in the place of one piece is that piece's years."""
    if not isinstance(piece, Collection):
        return piece
    years = [record_of(each) for each in piece]
    if len({(each.stages, each.step, each.description.time_unit) for each in years}) != 1:
        raise InputError(f"{subject} is a collection, whose models must then share their stages and step.")
    return public(joined(years, Members(piece.labels, False, not isinstance(piece.labels, pd.RangeIndex))))


def matched(named: dict[str, Members]) -> tuple[Members, list[Any]]:
    """As :func:`match`, with a warning for years that some piece lacks. Single pieces pass on no label."""
    members, rows = match(named)
    stacks = [each for each in named.values() if each.labelled and not each.single]
    if any(each.count > members.count for each in stacks):
        longest = max(stacks, key=lambda each: each.count)
        warn(
            f"Only the labels that all the stacks share are kept: {members.count} of {longest.count} "
            f"({listing(members.index)})."
        )
    return (Members.of(1, True) if members.single else members), rows


def joint_model(
    whole: Dense, template: Description, sources: Sequence[Description], cleared: Sequence[str] = ()
) -> ModelRecord:
    """Models with the flaws that their entries show, and those of their pieces that are not ``cleared``."""
    count = len(whole.matrix())
    description = template.take(np.zeros(count, dtype=np.intp))
    model = ModelRecord(Members.of(count, False), whole, description).with_operator(whole)
    description = model.description
    for source in sources:
        inherited = source.flagged(dict.fromkeys([MISSING, NOT_SPLIT, *cleared], False))
        description = description.with_flaws_of(inherited)
    return model.replace(description=description)


def parts_of(model: ModelRecord) -> Parts | None:
    """None if no member has any."""
    return model.parts if model.operator.is_split else None


def parametric_pieces(given: Mapping[Label, Any], members: Members, rows: list[Any]) -> dict[str, Parameters]:
    """The parameters of the pieces that have any, for the shared members."""
    return {
        label_text(key): parameters_of(piece).take(chosen, members)
        for (key, piece), chosen in zip(given.items(), rows, strict=True)
        if isinstance(piece, ParametricModel)
    }


def recipe_of(
    pieces: Mapping[Label, Any],
    parameters: Mapping[str, Parameters],
    names: Mapping[str, dict[str, str]],
    join: Callable[[Sequence[Any]], ModelRecord],
    kind: str,
) -> Joined | None:
    """None, after a warning, if a piece without parameters is a stack: a recipe cannot tell its members apart."""
    listed: list[Any] = []
    for key, piece in pieces.items():
        name = label_text(key)
        if name in parameters:
            listed.append(Varying(f"the {kind} {name!r}", parameters[name].recipe, names[name]))
        elif piece.members.single:
            listed.append(piece)
        else:
            warn(f"The {kind} {name!r} is a stack without parameters, so the result is a plain model with none.")
            return None
    return Joined(tuple(listed), join)
