"""A stack whose labels are places, calendar years, or both."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import ONE, Members, label_text, listing
from matpop._base.periods import is_period, spans_of
from matpop.errors import InputError

__all__ = ["Calendar"]

_TIME = re.compile(r"years?|period|time|date", re.IGNORECASE)
# Numbers with no name are years if they are this close to the projection's.
_NEAR = 500


@dataclass(frozen=True, eq=False)
class Calendar:
    """Which row of a stack holds for each place and time."""

    name: str
    places: Members
    #: By place and span of time; -1 where there is none.
    rows: IntArray
    #: The start and the end of each span, in order; one without end if the labels have no years.
    spans: FloatArray
    labels: list[str]

    @classmethod
    def of(cls, members: Members, name: str, around: float | None = None) -> Self:
        index = members.index
        level = _time_level(index, around) if members.labelled and not members.single else None
        if level is None:
            places = ONE if members.single else members
            return cls(name, places, np.arange(members.count)[:, None], np.array([[-np.inf, np.inf]]), [])
        time, labels = pd.factorize(index.get_level_values(level))
        spans = spans_of(labels.tolist())
        assert spans is not None
        place, places = np.zeros(len(index), dtype=np.intp), ONE
        if index.nlevels > 1:
            others = index.droplevel(level)  # type: ignore[arg-type]
            place, places = others.unique().get_indexer(others), Members(others.unique(), False, True)
        rows = np.full((places.count, len(labels)), -1)
        rows[place, time] = np.arange(len(index))
        order = [at for at in np.argsort(spans[:, 0], kind="stable") if spans[at, 1] > spans[at, 0]]
        return cls(name, places, rows[:, order], spans[order], [label_text(labels[at]) for at in order])

    @property
    def has_years(self) -> bool:
        return bool(self.labels)

    def take(self, rows: IntArray | None, places: Members) -> Self:
        return type(self)(self.name, places, self.rows if rows is None else self.rows[rows], self.spans, self.labels)

    def at(self, times: FloatArray) -> IntArray:
        """``(times, places)`` rows: of the latest span that has begun."""
        known = np.maximum.accumulate(np.where(self.rows >= 0, np.arange(len(self.spans)), -1), axis=1)
        span = np.searchsorted(self.spans[:, 0], times + 1e-9, side="right") - 1
        found = np.where(span >= 0, known[:, span], -1).T
        for time, place in np.argwhere(found < 0)[:1]:
            first = self.labels[int((self.rows[place] >= 0).argmax())]
            raise InputError(
                f"The {self.name}{self.places.where(int(place))} is needed for {times[time]:g}, and starts with "
                f"{first}."
            )
        return np.asarray(self.rows[np.arange(len(self.rows)), found])

    def starting(self, time: float) -> IntArray:
        """For each place, the row of this very year."""
        matching = np.flatnonzero(np.isclose(self.spans[:, 0], time, 0, 1e-9)) if self.has_years else [0]
        if len(matching) == 0 or (self.rows[:, matching[0]] < 0).any():
            where = self.places.among(self.rows[:, matching[0]] < 0) if len(matching) else ""
            raise InputError(f"There is no {self.name} for {time:g}{where}; the years are {listing(self.labels)}.")
        return self.rows[:, matching[0]]

    def mean_over(self, values: FloatArray, starts: FloatArray, step: float) -> FloatArray:
        """``(steps, places, ...)``: the mean over each step of values that have a row for each of the stack's."""
        edges = np.union1d(np.append(starts, starts[-1] + step), self.spans[:, 0])
        edges = edges[(edges >= starts[0]) & (edges <= starts[-1] + step)]
        pieces = values[self.at(edges[:-1])]
        if len(pieces) == len(starts):
            return pieces
        weights = (np.diff(edges) / step).reshape(-1, *[1] * (pieces.ndim - 1))
        return np.add.reduceat(pieces * weights, np.searchsorted(edges, starts), axis=0)

    @property
    def ends(self) -> FloatArray:
        """For each place, when its last span ends."""
        return np.asarray(np.where(self.rows >= 0, self.spans[:, 1], -np.inf).max(axis=1))

    def lengths(self, count: int, step: float) -> FloatArray:
        """The time that a number in each of the stack's rows is for.

        That is a period's own length. Otherwise it is a step, or the least gap between the years if that is shorter.
        """
        lengths = np.full(count, step, dtype=float)
        if self.has_years:
            of_a_year = np.diff(self.spans[:, 0]).min(initial=step)
            by_span = np.where(list(map(is_period, self.labels)), np.diff(self.spans)[:, 0], of_a_year)
            places, spans = np.nonzero(self.rows >= 0)
            lengths[self.rows[places, spans]] = by_span[spans]
        return lengths


def _time_level(index: pd.Index, around: float | None) -> int | None:
    for level in reversed(range(index.nlevels)):
        name, labels = index.names[level], index.get_level_values(level).unique()
        is_named = _TIME.fullmatch(str(name)) is not None
        spans = spans_of(labels.tolist()) if is_named or name is None else None
        if spans is None and is_named:
            raise InputError(f"The labels of {name!r} must be years or periods, and they are {listing(labels)}.")
        if spans is not None and (is_named or around is None or np.abs(spans[:, 0] - around).max() < _NEAR):
            return level
    return None
