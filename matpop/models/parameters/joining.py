"""One parametric model from several, such as seasons or patches."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray
from matpop._base.members import Members
from matpop.errors import InputError
from matpop.models.parameters.recipes import Built, Recipe
from matpop.models.parameters.record import Deviation, Parameters
from matpop.models.record import ModelRecord

_SLACK = 1e-9


class Varying(NamedTuple):
    """A piece that has parameters."""

    title: str
    recipe: Recipe
    #: For each of its parameters, the name in the whole.
    names: dict[str, str]


@dataclass(frozen=True, eq=False)
class Joined:
    """The recipe that builds each piece, and then joins them."""

    #: Each is :class:`Varying`, or one fixed piece.
    pieces: tuple[Any, ...]
    join: Callable[[Sequence[Any]], ModelRecord]

    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        built: list[Any] = []
        faults: dict[str, BoolArray] = {}
        for piece in self.pieces:
            if isinstance(piece, Varying):
                model, found = piece.recipe({own: values[name] for own, name in piece.names.items()}, count)
                faults |= {f"in {piece.title}, {fault}": mask for fault, mask in found.items()}
                built.append(model)
            else:
                built.append(piece.take(np.zeros(count, dtype=np.intp), Members.of(count, False)))
        return Built(self.join(built), faults)


def _identity(parameters: Parameters, name: str, *facts: str) -> Hashable:
    """A parameter's name and values, with these facts of its rate; by default, with all."""
    rate = vars(parameters.rates[name])
    values = tuple(parameters.values[:, parameters.names.index(name)].tolist())
    return name, values, tuple(rate[fact] for fact in facts or rate if fact != "mean")


def agreeing(pieces: Mapping[str, Parameters]) -> list[str]:
    """The names that have the same value and deviations in every piece that has them."""
    distinct = dict.fromkeys((name, _identity(each, name)) for each in pieces.values() for name in each.names)
    return [name for name, versions in Counter(name for name, _ in distinct).items() if versions == 1]


def joint_names(pieces: Mapping[str, Parameters], shared: Collection[str]) -> dict[str, dict[str, str]]:
    """For each piece, its parameters' names in the whole: as they are if shared, and otherwise as ``s_north``."""
    names, taken = {}, set(shared)
    for piece, parameters in pieces.items():
        suffix = re.sub(r"\W+", "_", piece).strip("_")
        names[piece] = {name: name if name in shared else f"{name}_{suffix}" for name in parameters.names}
        for name in [new for old, new in names[piece].items() if old not in shared]:
            if name in taken:
                raise InputError(f"Two parameters would both be named {name!r}. Rename one, or rename {piece!r}.")
            taken.add(name)
    return names


def joint_parameters(
    pieces: Mapping[str, Parameters],
    names: Mapping[str, Mapping[str, str]],
    recipe: Recipe,
    between: FloatArray | None = None,
) -> Parameters:
    """From pieces with the same members. ``between`` correlates the pieces' variation from step to step."""
    blocks = list(pieces.values())
    columns = [list(names[piece].values()) for piece in pieces]
    homes = {joint: (parameters, own) for piece, parameters in pieces.items() for own, joint in names[piece].items()}
    values = np.column_stack([each.values[:, each.names.index(own)] for each, own in homes.values()])
    rates = {joint: each.rates[own] for joint, (each, own) in homes.items()}

    # An estimate that several pieces use has one error, even where their years differ.
    estimate_of = {
        joint: _identity(each, own, "se", "distribution") if each.rates[own].se else joint
        for joint, (each, own) in homes.items()
    }
    estimates = [[estimate_of[joint] for joint in each] for each in columns]
    independent = np.eye(len(blocks))
    correlations: dict[Deviation, FloatArray] = {
        "se": _correlations(blocks, "se", estimates, list(estimate_of.values()), independent),
        "sd": _correlations(blocks, "sd", columns, list(homes), independent if between is None else between),
    }
    return Parameters(blocks[0].members, values, rates, correlations, recipe)


def _correlations(
    blocks: list[Parameters],
    kind: Deviation,
    keys: Sequence[Sequence[Hashable]],
    wanted: Sequence[Hashable],
    between: FloatArray,
) -> FloatArray:
    """Those of the variables ``wanted``, where ``keys`` says which variable each piece's parameters are.

    Each piece keeps its own correlations. Two pieces are linked by the variables that are shared, and what those leave
    unexplained is correlated by ``between``, name by name.
    """
    uses = Counter(key for each in keys for key in each)
    place = {key: at for at, key in enumerate(uses)}
    positions = [np.array([place[key] for key in each]) for each in keys]
    is_shared = np.array([times > 1 for times in uses.values()])
    matrix, is_stated = _stated(blocks, kind, positions, len(place))

    common = matrix[np.ix_(is_shared, is_shared)]
    loadings = np.zeros((len(place), len(common)))
    loadings[is_shared] = np.eye(len(common))
    own, roots, names = [], [], []
    for block, at in zip(blocks, positions, strict=True):
        alone, used = at[~is_shared[at]], at[is_shared[at]]
        with_shared = matrix[np.ix_(alone, used)]
        slopes = with_shared @ np.linalg.pinv(matrix[np.ix_(used, used)], hermitian=True)
        loadings[alone] = slopes @ loadings[used]
        own.append(alone)
        roots.append(_root(matrix[np.ix_(alone, alone)] - slopes @ with_shared.T))
        names.append(np.array(block.names)[~is_shared[at]])
    implied = loadings @ common @ loadings.T
    for first, second in permutations(range(len(blocks)), 2):
        namesakes = between[first, second] * (names[first][:, None] == names[second])
        implied[np.ix_(own[first], own[second])] += roots[first] @ namesakes @ roots[second]
    matrix = np.where(is_stated, matrix, implied.round(14))
    if np.linalg.eigvalsh(matrix).min() < -_SLACK:
        raise InputError(
            "The correlations within these models cannot all hold once they share parameters. Give the shared "
            "parameters the same correlations in each, or different names."
        )
    chosen = [place[key] for key in wanted]
    return matrix[np.ix_(chosen, chosen)]


def _stated(blocks: list[Parameters], kind: Deviation, positions: list[Any], size: int) -> tuple[FloatArray, BoolArray]:
    """The correlations within the pieces, and which pairs those are."""
    matrix, is_stated = np.eye(size), np.zeros((size, size), dtype=bool)
    for block, at in zip(blocks, positions, strict=True):
        pairs, varies = np.ix_(at, at), block.deviations(kind) > 0
        given = np.where(np.outer(varies, varies), block.correlations[kind], np.eye(len(at)))
        for row, column in np.argwhere(is_stated[pairs] & (np.abs(matrix[pairs] - given) > _SLACK))[:1]:
            raise InputError(
                f"The correlation of {block.names[row]!r} and {block.names[column]!r} is {matrix[pairs][row, column]:g}"
                f" in one model and {given[row, column]:g} in another, which has the same two rates. Make it the same."
            )
        matrix[pairs], is_stated[pairs] = given, True
    return matrix, is_stated


def _root(matrix: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.where(values > _SLACK, values, 0.0)) @ vectors.T)
