"""What a decomposition returns."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.checks import positive
from matpop._base.members import Label, listing
from matpop._base.results import Result, relative_error
from matpop.decomposition.covariates import Covariates, Shaped, Values
from matpop.errors import InputError, warn
from matpop.schedules.grid import age_index, checked_ages, class_of

__all__ = ["Grouping", "ages_of", "outcome_of"]

Grouping = Hashable | Sequence[Hashable] | Mapping[Label, Hashable] | Callable[[Label], Hashable]


@dataclass(frozen=True)
class Outcome:
    """What was decomposed: its name, and the shape and labels of its values."""

    name: str = "result"
    shape: tuple[int, ...] = ()
    labels: pd.Index | None = None
    #: None where the covariates are not schedules.
    time_unit: str | None = None

    def shaped(self, values: FloatArray) -> Any:
        if self.labels is not None:
            return pd.Series(values, self.labels, copy=True)
        return values.reshape(self.shape) if self.shape else float(values[0])


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Result):
    """A change, and each covariate's contribution to it. For a vector result, each of these has its axis last."""

    #: In the shape and with the labels of the covariates.
    contributions: Shaped | dict[Hashable, Shaped]
    #: The change to be explained, ``after - before``.
    total: PerMember | pd.Series
    #: ``sum(contributions) / total - 1``. If the contributions cancel to less than 1% of their summed sizes,
    #: it is the shortfall as a share of those sizes instead, so it stays meaningful when little changes.
    error: PerMember | pd.Series
    #: The function's values.
    before: PerMember | pd.Series = field(repr=False)
    after: PerMember | pd.Series = field(repr=False)
    _flat: FloatArray
    _ends: FloatArray
    _covariates: Covariates
    _outcome: Outcome

    @staticmethod
    def _fields(flat: FloatArray, ends: FloatArray, covariates: Covariates, outcome: Outcome) -> dict[str, Any]:
        change = ends[1] - ends[0]
        shown = {"total": change, "error": relative_error(flat, change), "before": ends[0], "after": ends[1]}
        return {name: outcome.shaped(values) for name, values in shown.items()} | {
            "contributions": covariates.contributions(flat.reshape(-1, *outcome.shape), outcome.labels),
            "_flat": flat,
            "_ends": ends,
            "_covariates": covariates,
            "_outcome": outcome,
        }

    @property
    def time_unit(self) -> str | None:
        """That of the schedules that were decomposed; None for any other covariates."""
        return self._outcome.time_unit

    def to_frame(self) -> pd.DataFrame:
        """A row for each covariate, and a column for each result."""
        columns = self._outcome.labels if self._outcome.shape else ["contribution"]
        return pd.DataFrame(self._flat, self._covariates.index, columns, copy=True)

    def group(
        self, by: Grouping | None = None, *, ages: float | Sequence[float] | None = None
    ) -> pd.Series | pd.DataFrame:
        """Add the contributions up in groups.

        Parameters
        ----------
        by
            The levels of :meth:`to_frame`'s index to keep, by name or position, such as ``"covariate"`` for
            mortality against fertility, or the name of a DataFrame's columns for causes; or a dict or a
            function from a covariate's label to its group.
        ages
            Bands of age: their width, or where each starts. Ages are the level named ``age``, or else the
            only numeric one. ``group("cause", ages=5)`` keeps the causes apart within each band.

        Examples
        --------
        >>> result = mp.decompose(sum, [0, 0, 0, 0], [1, 2, 3, 4])
        >>> result.group(ages=2).round(9).to_dict()
        {0: 3.0, 2: 7.0}
        """
        frame = self.to_frame()
        keys = [] if by is None else _keys(frame.index, by)
        if ages is not None:
            keys = [*(key for key in keys if str(key.name).lower() != "age"), _bands(frame.index, ages)]
        if not keys:
            raise InputError("Say how to group the contributions, with by or with ages.")
        grouped = frame.groupby(keys, sort=False, dropna=False).sum()
        return grouped if self._outcome.shape else grouped["contribution"]


def outcome_of(result: Decomposition) -> Outcome:
    return result._outcome


def _keys(index: pd.Index, by: Grouping) -> list[Any]:
    if callable(by):
        return [pd.Index([by(label) for label in index], name="group")]
    if isinstance(by, Mapping):
        # A label with several levels is looked up whole, and then by each level. One that is not there stays itself.
        options = [(label, *label) if isinstance(label, tuple) else (label,) for label in index]
        return [
            pd.Index(
                [next((by[key] for key in keys if key in by), keys[0]) for keys in options],
                name="group",
                tupleize_cols=False,
            )
        ]
    levels: list[Any] = list(by) if np.iterable(by) and not isinstance(by, str) else [by]
    for level in [level for level in levels if level not in [*index.names, *range(index.nlevels)]][:1]:
        known = [repr(at if name is None else name) for at, name in enumerate(index.names)]
        raise InputError(f"There is no level {level!r} to group by; there is {listing(known)}.")
    return [index.get_level_values(level) for level in levels]


def ages_of(index: pd.Index) -> FloatArray | None:
    """The age of each covariate, if they have one."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    numeric = [level for level in levels if pd.api.types.is_numeric_dtype(level)]
    named = [level for level in numeric if str(level.name).lower() == "age"] or numeric
    return named[0].to_numpy(dtype=float) if len(named) == 1 else None


def _bands(index: pd.Index, bands: float | Sequence[float]) -> pd.Index:
    ages = ages_of(index)
    if ages is None or np.isnan(ages).any():
        raise InputError("Not every covariate has an age; give them in pandas objects with an index named 'age'.")
    starts: FloatArray
    if isinstance(bands, numbers.Real):
        starts = np.floor(ages / positive(bands, "ages") + 1e-9) * float(bands)
    else:
        edges = checked_ages(bands)
        if edges[0] > ages.min():
            raise InputError(f"The first band starts at {edges[0]:g}, which leaves out age {ages.min():g}.")
        starts = edges[class_of(ages, edges)]
    return age_index(starts)


@dataclass(frozen=True, eq=False, repr=False)
class SeriesDecomposition(Decomposition):
    """The decompositions of each successive pair of a series, added up."""

    #: One for each successive pair.
    pairs: tuple[Decomposition, ...] = field(repr=False)
    #: The single decomposition from the first to the last.
    overall: Decomposition = field(repr=False)
    #: How far that differs from the sum of the pairs; see :func:`dissimilarity`.
    dissimilarity: float
    labels: pd.Index = field(repr=False)

    def cumulative(self, by: Grouping | None = None, *, ages: float | Sequence[float] | None = None) -> pd.DataFrame:
        """The effects since the start: a row for each label, and a column for each covariate or group.

        ``by`` and ``ages`` are as for :meth:`~Decomposition.group`.
        """
        if self._outcome.shape:
            raise InputError("Cumulative effects need a function with one result; decompose each result apart.")
        is_plain = by is None and ages is None
        effects = [pair.to_frame()["contribution"] if is_plain else pair.group(by, ages=ages) for pair in self.pairs]
        table = np.cumsum([0 * effects[0].to_numpy(), *effects], axis=0) + 0.0
        return pd.DataFrame(table, self.labels, effects[0].index)


_Result = TypeVar("_Result", bound=Decomposition)


def checked_sum(result: _Result) -> _Result:
    """The result, after a warning if its contributions miss the change by more than 1%."""
    shortfall = np.abs(result._flat.sum(axis=0) - np.ravel(result.total))
    is_rounding = shortfall <= 1e-13 * np.abs(result._ends).max(axis=0)
    errors = np.where(is_rounding, 0.0, np.abs(np.ravel(result.error)))
    if errors.max(initial=0) > 0.01:
        worst = errors.argmax()
        warn(
            f"The contributions add up to {result._flat[:, worst].sum():.4g}, and the change is "
            f"{np.ravel(result.total)[worst]:.4g}. More steps help if the function is smooth; if it jumps, as the "
            "ages at which fertility starts and ends do, use method='stepwise'."
        )
    return result


def added_up(pairs: list[Decomposition], overall: Decomposition, labels: pd.Index) -> SeriesDecomposition:
    flat = np.sum([pair._flat for pair in pairs], axis=0)
    fields = Decomposition._fields(flat, overall._ends, overall._covariates, overall._outcome)
    return SeriesDecomposition(
        **fields, pairs=tuple(pairs), overall=overall, dissimilarity=dissimilarity(flat, overall._flat), labels=labels
    )


def dissimilarity(a: Decomposition | Values, b: Decomposition | Values) -> float:
    """How far two sets of contributions differ: 0 if they agree, and 1 if no two have the same sign.

    ``Σ|a - b| / (Σ|a| + Σ|b|)`` (Horiuchi, Wilmoth & Pletcher 2008, supplement, eq. 4). Each is a
    decomposition, or contributions in any form that :func:`decompose` gives.

    Examples
    --------
    >>> mp.dissimilarity([3, 1], [2, 2])
    0.25
    """
    first, second = (each.contributions if isinstance(each, Decomposition) else each for each in (a, b))
    layout = Covariates(first)
    one, other = layout.flat(first, "a"), layout.flat(second, "b")
    size = np.abs(one).sum() + np.abs(other).sum()
    return float(np.abs(one - other).sum() / size) if size else 0.0
