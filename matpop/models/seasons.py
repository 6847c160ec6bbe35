"""One model for a whole cycle, from a model for each season."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.checks import floats, positive
from matpop._base.members import Label, Members, listing
from matpop._base.stacks import record_of
from matpop._base.units import checked_unit, shared_unit
from matpop.errors import InputError, warn
from matpop.models.collection import Collection
from matpop.models.description import SEASONAL, UNKNOWN_STEP, Description
from matpop.models.inputs import stage_names
from matpop.models.kept_seasons import Factor, Factors, KeptSeasons
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.parameters.joining import agreeing, joint_names, joint_parameters
from matpop.models.parameters.parametric import ParametricModel, parametric
from matpop.models.pieces import joint_model, matched, named_pieces, parametric_pieces, parts_of, recipe_of
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts

_Piece: TypeAlias = MatrixModel | Collection | ArrayLike | Mapping[str, ArrayLike]
_Names: TypeAlias = tuple[str, ...] | None
# Databases give a step to two decimals, so three seasons of 0.33 are a year.
_ROUNDING = 0.005


@overload
def seasonal(
    models: ParametricModel | Sequence[ParametricModel] | Mapping[Label, ParametricModel],
    *,
    step: float | None = None,
    time_unit: str | None = None,
) -> ParametricModel: ...
@overload
def seasonal(
    models: MatrixModel | Collection | Iterable[_Piece] | Mapping[Label, _Piece],
    *,
    step: float | None = None,
    time_unit: str | None = None,
) -> MatrixModel: ...
def seasonal(
    models: MatrixModel | Collection | Iterable[_Piece] | Mapping[Label, _Piece],
    *,
    step: float | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The model for a whole cycle of seasons, counted at the start of the first: ``seasonal([W, S])`` is ``S @ W``.

    U is the product of the seasons' U. F holds an individual's offspring of any season that are alive at the end,
    with their own descendants, and C its clones with theirs. ``elasticity(model, to="seasons")`` goes back to the
    seasons (Caswell & Trevisan 1994).

    Parameters
    ----------
    models
        The seasons in their order: a list, a dict by name, a stack or a collection. A season that changes the number
        of stages is a rectangular array or DataFrame, or a dict of ``"U"``, ``"F"`` and ``"C"``. Seasons that are
        stacks give a stack. Parametric ones give a :class:`ParametricModel`, in which a name is one parameter if its
        rate is the same in all seasons, and otherwise one for each, such as ``s_winter``.
    step, time_unit
        The length of the cycle. It is the sum of the seasons' steps by default, in seasons if all were left at 1.

    Examples
    --------
    >>> year = mp.seasonal({"winter": [[0.4, 0], [0, 0.8]], "summer": [[0, 2], [0.5, 0.9]]}, step=1)
    >>> round(year.lambda_, 6), mp.elasticity(year, to="seasons")["winter"].diagonal().round(3).tolist()
    (1.030522, [0.232, 0.768])
    """
    given = named_pieces(models, "season")
    seasons = {key: _season(piece, f"the season {key!r}") for key, piece in given.items()}
    members, rows = matched({f"season {key!r}": season.members for key, season in seasons.items()})
    cycle = _cycle(seasons, step, time_unit)
    notes = (f"Seasons: {listing(list(seasons), 12)}; counted at the start of the first.",)
    if parameters := parametric_pieces(given, members, rows):
        names = joint_names(parameters, agreeing(parameters))
        if recipe := recipe_of(seasons, parameters, names, cycle, "season"):
            return parametric(joint_parameters(parameters, names, recipe), notes)
    aligned = [season.take(chosen, members) for season, chosen in zip(seasons.values(), rows, strict=True)]
    return public(cycle(aligned).replace(members=members, notes=notes))


@dataclass(frozen=True, eq=False)
class _Season:
    """k matrices, which need not be square."""

    members: Members
    whole: FloatArray
    parts: Parts | None
    #: The names of the columns and of the rows, where they have any.
    sources: _Names
    targets: _Names
    #: None for plain arrays.
    description: Description | None

    @classmethod
    def of(cls, model: ModelRecord) -> Self:
        names = None if model.stages == stage_names(None, len(model.stages)) else model.stages
        return cls(model.members, model.operator.matrix(), parts_of(model), names, names, model.description)

    def take(self, rows: IntArray | None, members: Members) -> Self:
        if rows is None:
            return self
        parts = None if self.parts is None else Parts(*(part[rows] for part in self.parts))
        description = None if self.description is None else self.description.take(rows)
        return replace(self, members=members, whole=self.whole[rows], parts=parts, description=description)


def _season(piece: Any, subject: str) -> _Season:
    if isinstance(piece, MatrixModel):
        return _Season.of(record_of(piece))
    if isinstance(piece, Mapping) and set(piece) not in ({"U", "F"}, {"U", "F", "C"}):
        raise InputError(f"As a dict, {subject} needs the keys 'U' and 'F', and may have 'C'; it has {list(piece)}.")
    given = dict(piece) if isinstance(piece, Mapping) else {"A": piece}
    frames = [each for each in given.values() if isinstance(each, pd.DataFrame)]
    if any(not (each.index.equals(frames[0].index) and each.columns.equals(frames[0].columns)) for each in frames):
        raise InputError(f"The parts of {subject} must have the same rows and columns, in the same order.")
    arrays = {part: _entries(each, f"{part} of {subject}") for part, each in given.items()}
    shapes = {each.shape for each in arrays.values()}
    if len(shapes) > 1:
        raise InputError(
            f"The parts of {subject} must have one shape, and they have {listing(list(map(str, shapes)))}."
        )
    (shape,) = shapes
    stacks = {part: each.reshape(-1, *shape[-2:]) for part, each in arrays.items()}
    parts = None if "A" in stacks else Parts(stacks["U"], stacks["F"], stacks.get("C", 0 * stacks["U"]))
    whole = stacks["A"] if parts is None else parts.U + parts.F + parts.C
    sources, targets = (_names(frames[0].columns), _names(frames[0].index)) if frames else (None, None)
    return _Season(Members.of(len(whole), len(shape) == 2), whole, parts, sources, targets, None)


def _entries(values: Any, name: str) -> FloatArray:
    array = floats(values, name).copy()
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(
            f"{name} must be a matrix, and its shape is {array.shape}. Give a list with one for each season."
        )
    for place in np.argwhere(~(np.isfinite(array) & (array >= 0)))[:1]:
        raise InputError(
            f"{name} has {array[tuple(place)]:g} at row {place[-2]}, column {place[-1]}; entries must be 0 or more."
        )
    return array


def _names(labels: pd.Index) -> _Names:
    return None if isinstance(labels, pd.RangeIndex) else stage_names(labels, len(labels))


@dataclass(frozen=True, eq=False)
class _Cycle:
    """How to multiply seasons, whatever their entries."""

    #: Without their matrices.
    factors: tuple[Factor, ...]
    description: Description

    @quiet
    def __call__(self, pieces: Sequence[_Season | ModelRecord]) -> ModelRecord:
        seasons = [_Season.of(each) if isinstance(each, ModelRecord) else each for each in pieces]
        whole = np.eye(len(self.description.stages))
        parts: Parts | None = Parts(whole, 0 * whole, 0 * whole)
        for season, factor in zip(seasons, self.factors, strict=True):
            whole = (season.whole @ whole)[:, factor.order]
            parts = None if parts is None or season.parts is None else _followed(parts, season.parts, factor.order)
        if parts is not None:
            # Where they differ by rounding alone, A is made the exact sum, as it is in other split models.
            total = parts.U + parts.F + parts.C
            whole = np.where(np.isclose(total, whole, rtol=1e-13, atol=0), total, whole)
        sources = [season.description for season in seasons if season.description is not None]
        model = joint_model(Dense(whole, parts), self.description, sources, cleared=(SEASONAL, UNKNOWN_STEP))
        kept = (factor._replace(matrices=each.whole) for factor, each in zip(self.factors, seasons, strict=True))
        return model.described(seasons=KeptSeasons.of(Factors(tuple(kept), whole)))


def _followed(so_far: Parts, season: Parts, order: IntArray) -> Parts:
    """One season later. Descendants stay in the part of the first birth in their line."""
    everyone = season.U + season.F + season.C
    births = everyone @ so_far.F + season.F @ so_far.U
    clones = everyone @ so_far.C + season.C @ so_far.U
    return Parts((season.U @ so_far.U)[:, order], births[:, order], clones[:, order])


def _cycle(seasons: dict[Label, _Season], step: float | None, time_unit: str | None) -> _Cycle:
    keys, listed = list(seasons), list(seasons.values())
    following = [*range(1, len(keys)), 0]
    orders = [_order(listed[at], listed[then], keys[at], keys[then]) for at, then in enumerate(following)]
    # The stages at the start of each season, in the order of its columns.
    starts = [season.sources or listed[at - 1].targets for at, season in enumerate(listed)]
    if all(season.whole.shape[1] == season.whole.shape[2] for season in listed) and len(set(starts) - {None}) == 1:
        starts = [next(names for names in starts if names)] * len(starts)
    stages = stage_names(starts[0], listed[0].whole.shape[2])

    factors = []
    for at, (key, order, then) in enumerate(zip(keys, orders, following, strict=True)):
        sources = stage_names(starts[at], listed[at].whole.shape[2])
        arriving = stage_names(starts[then], len(order))
        targets = tuple(arriving[row] for row in np.argsort(order))
        names = [None if each == stages else each for each in (sources, targets)]
        factors.append(Factor(key, np.empty(0), order, *names))

    length, unit, is_known = _duration(seasons, step, time_unit)
    described = [season.description for season in listed if season.description is not None]
    patches = next((each.patches for each in described if each.patches and each.stages == stages), ())
    description = Description.of(1, stages, length, unit).flagged({UNKNOWN_STEP: not is_known})
    return _Cycle(tuple(factors), description.replace(patches=patches))


def _order(season: _Season, following: _Season, key: Label, next_key: Label) -> IntArray:
    """A season's rows in the order of the next one's columns: by name if they have the same, else by position."""
    size, needed = season.whole.shape[1], following.whole.shape[2]
    if size != needed:
        raise InputError(
            f"The season {key!r} ends with {size} stages, and {next_key!r}, which follows it, starts with {needed}. "
            f"Check the order of the seasons, or give {key!r} as an array of {needed} rows and "
            f"{season.whole.shape[2]} columns."
        )
    ends, starts = season.targets or (), following.sources or ()
    if ends and set(ends) == set(starts):
        return np.array([ends.index(stage) for stage in starts])
    for stage in [stage for stage in ends if stage in starts and starts.index(stage) != ends.index(stage)][:1]:
        warn(
            f"The seasons {key!r} and {next_key!r} have different stages, which are matched by position, so {stage!r} "
            f"in the one becomes {starts[ends.index(stage)]!r} in the other."
        )
    return np.arange(size)


def _duration(
    seasons: dict[Label, _Season], step: float | None, time_unit: str | None
) -> tuple[float, str | None, bool]:
    """The cycle's step, its unit, and whether it is known."""
    described = {key: season.description for key, season in seasons.items() if season.description is not None}
    units = {f"season {key!r}": each.unit for key, each in described.items()}
    if step is not None:
        return positive(step, "step"), shared_unit(units) if time_unit is None else time_unit, True
    unit = shared_unit(units | {"time_unit": checked_unit(time_unit)})
    steps = [1.0 if season.description is None else season.description.step for season in seasons.values()]
    are_ones = all(each == 1 for each in steps)
    is_published = any(SEASONAL in each.flaws for each in described.values()) and (unit or "year") == "year"

    if lacking := [key for key, each in described.items() if UNKNOWN_STEP in each.flaws]:
        return _unknown(f"the season {lacking[0]!r} has no step", unit)
    if not are_ones and (lacking := [key for key in seasons if key not in described]):
        return _unknown(f"the season {lacking[0]!r} is an array, which has no step", unit)
    if is_published and unit is not None and max(steps) >= 1:
        return _unknown("a matrix is marked as for one season, and has a step of a year or more", unit)
    if are_ones and unit is None and all(each.classified_by == "stage" for each in described.values()):
        return float(len(steps)), "season", True
    total = math.fsum(steps)
    if is_published and abs(total - round(total)) <= _ROUNDING * len(steps) + 1e-12 and round(total):
        return float(round(total)), unit, True
    if is_published:
        warn(
            f"These seasons add up to {total:g} years, so one may be missing or repeated. If they are a whole cycle, "
            "give its length as step=."
        )
    return total, unit, True


def _unknown(cause: str, unit: str | None) -> tuple[float, str | None, bool]:
    warn(f"The length of the cycle is not known, because {cause}. λ is for one cycle; for r and times, give step=.")
    return 1.0, unit, False
