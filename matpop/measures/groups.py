"""The inequality of lifespans in a population of several groups, within them and between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember, quiet
from matpop._base.checks import choice, floats, number
from matpop._base.members import Label, Members, label_text, listing
from matpop._base.problems import Computed
from matpop._base.records import aligned
from matpop._base.results import Result
from matpop._base.stacks import opened
from matpop.errors import InputError
from matpop.measures.curves import checked_age, survival_curve
from matpop.numerics.lifespan import SurvivalCurve
from matpop.numerics.log_moments import mean_log_deviation_from, theil_from
from matpop.schedules import LifeTable
from matpop.schedules.grid import is_numbering, union
from matpop.schedules.records import NOT_REACHED, TableRecord


@dataclass(frozen=True, eq=False, repr=False)
class BetweenWithin(Result):
    """An index of the whole population, and its two parts: ``total = between + within``."""

    total: PerMember
    between: PerMember
    within: PerMember
    _members: Members

    def to_frame(self) -> pd.DataFrame:
        """A row for each population."""
        columns = {name: np.ravel(getattr(self, name)) for name in ("total", "between", "within")}
        return pd.DataFrame(columns, self._members.index.copy())


@dataclass(frozen=True)
class _Mixture:
    """g groups in each of k populations, from the start of the class ``first``."""

    #: With a row for each group and population.
    curve: SurvivalCurve
    first: int
    #: ``(g, k)`` shares of those alive.
    shares: FloatArray

    @property
    def means(self) -> FloatArray:
        return self.curve.mean[:, self.first].reshape(self.shares.shape)

    @property
    def relative_means(self) -> FloatArray:
        return self.means / self.average(self.means)

    def average(self, values: FloatArray) -> FloatArray:
        return np.where(self.shares == 0, 0.0, self.shares * values.reshape(self.shares.shape)).sum(axis=0)


def _variance(groups: _Mixture) -> tuple[FloatArray, FloatArray]:
    between = groups.average((groups.means - groups.average(groups.means)) ** 2)
    return between, groups.average(groups.curve.standard_deviation[:, groups.first] ** 2)


def _theil(groups: _Mixture) -> tuple[FloatArray, FloatArray]:
    relative = groups.relative_means.ravel()
    return groups.average(relative * np.log(relative)), groups.average(
        relative * theil_from(groups.curve, groups.first)
    )


def _mean_log_deviation(groups: _Mixture) -> tuple[FloatArray, FloatArray]:
    within = groups.average(mean_log_deviation_from(groups.curve, groups.first))
    return groups.average(-np.log(groups.relative_means)), within


def _gini(groups: _Mixture) -> tuple[FloatArray, FloatArray]:
    """The square of the mixture's survival is a sum over pairs of groups, whose hazards add."""
    curve, count = groups.curve, len(groups.shares)
    squares = np.zeros(groups.shares.shape)
    for group, rows in enumerate(np.split(np.arange(len(curve.px)), count)):
        hazard = curve.hazard + np.tile(curve.hazard[rows], (count, 1))
        px, qx = (np.tile(each[rows], (count, 1)) for each in (curve.px, curve.qx))
        pairs = SurvivalCurve(curve.starts, hazard, curve.px * px, curve.qx + curve.px * qx)
        squares[group] = groups.average(pairs.mean[:, groups.first])
    total = 1 - groups.average(squares) / groups.average(groups.means)
    within = groups.average(groups.relative_means.ravel() * curve.gini()[:, groups.first])
    return total - within, within


_PARTS: dict[str, Callable[[_Mixture], tuple[FloatArray, FloatArray]]] = {
    "lifespan_variance": _variance,
    "theil": _theil,
    "mean_log_deviation": _mean_log_deviation,
    "gini": _gini,
}


@quiet
def between_within(
    name: str,
    tables: LifeTable | Sequence[LifeTable] | Mapping[Label, LifeTable],
    shares: ArrayLike | Mapping[Label, float],
    *,
    age: float | None = None,
) -> BetweenWithin:
    """Split the inequality of lifespans in a population into that between its groups and that within them.

    ``within`` is the mean of the groups' own indices, weighted by their shares of the people, or for Theil and Gini
    by their shares of the years lived. ``between`` is the rest: except for Gini, the index of the groups' means.

    Parameters
    ----------
    name
        ``"lifespan_variance"``, ``"theil"``, ``"mean_log_deviation"`` or ``"gini"``.
    tables
        A stack with a member for each group, or a list or a dict of tables. If those are stacks, such as each sex
        by year, there is a result for each member.
    shares
        The size of each group at the tables' first age, as shares or counts: in order, or by label.
    age
        Measures the remaining life of those who reach this age, among whom the shares have changed.

    Examples
    --------
    >>> groups = mp.LifeTable.from_mx([[0.5], [0.25]])
    >>> mp.measures.between_within("lifespan_variance", groups, [0.5, 0.5])
    BetweenWithin(total=11, between=1, within=10)
    """
    parts = _PARTS[choice(name, "For a split between and within groups, name", _PARTS)]
    labels, records, members = _groups(tables)
    if len({record.ages[0] for record in records}) > 1:
        raise InputError("The groups' tables start at different ages; regroup them to start at the same one.")
    starts = reduce(union, [record.ages for record in records])
    wanted = checked_age([starts[0] if age is None else number(age, "age")], "age", starts, "life table")
    starts = union(starts, wanted)
    curves = [survival_curve(record).split(starts) for record in records]
    columns = (np.vstack([getattr(each, column) for each in curves]) for column in ("hazard", "px", "qx"))
    curve, first = SurvivalCurve(starts, *columns), int(np.searchsorted(starts, wanted[0]))

    log_alive = np.log(_sizes(shares, labels))[:, None] - curve.cumulative_hazard[:, first].reshape(len(labels), -1)
    alive = np.exp(log_alive - log_alive.max(axis=0))
    between, within = parts(_Mixture(curve, first, alive / alive.sum(axis=0)))
    total = Computed(between + within).noting(np.isinf(log_alive.max(axis=0)), NOT_REACHED)
    return BetweenWithin(total.deliver(members, name), members.out(between), members.out(within), members)


def _groups(tables: Any) -> tuple[pd.Index, list[TableRecord], Members]:
    """The groups' labels and records, and the populations that they make up."""
    if not isinstance(tables, Mapping | list | tuple):
        record = opened(tables, LifeTable, "tables")
        return record.members.index, [record], Members.of(1, True)
    named = dict(tables if isinstance(tables, Mapping) else enumerate(tables))
    if not named:
        raise InputError("tables is empty; give a life table for each group.")
    records = aligned({f"group {key!r}": opened(each, LifeTable, f"tables[{key!r}]") for key, each in named.items()})
    return pd.Index(list(named)), list(records), records[0].members


def _sizes(shares: Any, labels: pd.Index) -> FloatArray:
    is_by_label = isinstance(shares, pd.Series) and (set(shares.index) == set(labels) or not is_numbering(shares.index))
    if is_by_label or isinstance(shares, Mapping):
        if set(shares.keys()) != set(labels):
            raise InputError(f"shares names {listing(list(shares.keys()))}, and the groups are {listing(labels)}.")
        shares = [shares[label] for label in labels]
    sizes = floats(shares, "shares")
    if sizes.shape != (len(labels),):
        raise InputError(f"shares has the shape {sizes.shape}; give one number for each of the {len(labels)} groups.")
    for at in np.flatnonzero(~(np.isfinite(sizes) & (sizes >= 0)))[:1]:
        raise InputError(f"The share of group {label_text(labels[at])} is {sizes[at]:g}; it must be 0 or more.")
    if not sizes.any():
        raise InputError("Every share is 0; at least one group needs people.")
    return sizes
