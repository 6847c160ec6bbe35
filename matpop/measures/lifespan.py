"""The length of life and its inequality.

Each measure is of remaining life at ``age``: one age or an array of them, and the table's first by default.
All but life expectancy are exact for the curve through the table's ``lx`` with a constant hazard in between.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember, quiet
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.records import aligned
from matpop._base.results import Result
from matpop._base.stacks import opened, record_of
from matpop.errors import InputError
from matpop.measures.curves import AtAges
from matpop.measures.registry import register
from matpop.schedules import LifeTable
from matpop.schedules.grid import age_index

_AUM_PAPER = "Bonetti, Basellini & Nigri 2024"


@register(of="life_table", kind="pace", vectorized=True)
def life_expectancy(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The mean of remaining life: the table's own ``ex``.

    Examples
    --------
    >>> mp.measures.life_expectancy(mp.LifeTable.from_mx([0, 0.5]), age=[0, 0.5, 1]).round(9).tolist()
    [3.0, 2.5, 2.0]
    """
    at = AtAges(record_of(table), age)
    return at.pick((at.table if len(at.starts) == len(table.ages) else at.table.regroup(at.starts)).ex)


@register(of="life_table", kind="pace", citation="Vaupel & Canudas-Romo 2003", vectorized=True)
def edagger(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """e†, the mean life expectancy that is lost at death.

    ``e† = ∫ e(x) f(x) dx = -∫ S log S``.

    Examples
    --------
    >>> round(mp.measures.edagger(mp.LifeTable.from_mx([0, 0.5])), 9)
    2.0
    """
    at = AtAges(record_of(table), age)
    return at.pick(at.curve().years_lost)


@register(of="life_table", kind="pace", vectorized=True)
def lifespan_sd(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """σ, the standard deviation of the age at death.

    Examples
    --------
    >>> round(mp.measures.lifespan_sd(mp.LifeTable.from_mx([0, 0.5])), 9)
    2.0
    """
    at = AtAges(record_of(table), age)
    return at.pick(at.curve().standard_deviation)


@register(of="life_table", kind="shape", citation=_AUM_PAPER, vectorized=True)
def aum(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """Average Uneven Mortality, e† / σ: how near the hazard is to constant.

    It is the correlation of the age at death with its cumulative hazard, so ``0 < AUM ≤ 1``, with 1 for a
    constant hazard. Bonetti, Basellini & Nigri take ``mx`` itself as the hazard: for their figures, pass
    ``LifeTable.from_mx(table.mx, table.ages)``.

    Examples
    --------
    >>> round(mp.measures.aum(mp.datasets.usa().life_table.loc[2019]), 3)
    0.7
    """
    at = AtAges(record_of(table), age)
    curve = at.curve()
    ratio = curve.years_lost / curve.standard_deviation
    return at.pick(np.minimum(ratio, 1.0, out=ratio))


@register(of="life_table", kind="shape", citation="Keyfitz 1977", vectorized=True)
def keyfitz_entropy(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The life table's entropy, e† / e: 1 for a constant hazard, and less with senescence.

    It equals ``aum * lifespan_cv``.

    Examples
    --------
    >>> round(mp.measures.keyfitz_entropy(mp.LifeTable.from_mx([0, 1])), 9)
    0.5
    """
    at = AtAges(record_of(table), age)
    curve = at.curve()
    return at.pick(curve.years_lost / curve.mean)


@register(of="life_table", kind="shape", vectorized=True)
def lifespan_cv(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The coefficient of variation of remaining life, σ / e.

    Examples
    --------
    >>> round(mp.measures.lifespan_cv(mp.LifeTable.from_mx([0, 1])), 9)
    0.5
    """
    at = AtAges(record_of(table), age)
    curve = at.curve()
    return at.pick(curve.standard_deviation / curve.mean)


@register(of="life_table", kind="shape", citation="Shkolnikov, Andreev & Begun 2003", vectorized=True)
def gini(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The Gini coefficient of remaining life: 1/2 for a constant hazard.

    ``G = 1 - ∫S² / ∫S``.

    Examples
    --------
    >>> round(mp.measures.gini(mp.LifeTable.from_mx([0.3, 0.3])), 9)
    0.5
    """
    at = AtAges(record_of(table), age)
    return at.pick(at.curve().gini())


@dataclass(frozen=True, eq=False, repr=False)
class AumChange(Result):
    """Relative changes, as differences of logarithms: ``aum = edagger - lifespan_sd`` exactly."""

    aum: PerMember
    edagger: PerMember
    lifespan_sd: PerMember
    _members: Members
    _ages: FloatArray

    def to_frame(self) -> pd.DataFrame:
        """A row for each member and age."""
        columns = {
            name: np.reshape(getattr(self, name), (self._members.count, -1))
            for name in ("aum", "edagger", "lifespan_sd")
        }
        frame = self._members.frame(age_index(self._ages.ravel()), columns)
        return frame if self._ages.ndim or self._members.single else frame.droplevel(-1)


@quiet
def aum_change(before: LifeTable, after: LifeTable | None = None, *, age: ArrayLike | None = None) -> AumChange:
    """Split the relative change of AUM into those of e† and σ (Bonetti, Basellini & Nigri, eq. 3).

    AUM rises exactly when e† rises faster, or falls more slowly, than σ. Given one stack and no ``after``,
    this is the change to each member from the one before it.

    Examples
    --------
    >>> tables = mp.datasets.usa().life_table
    >>> change = mp.measures.aum_change(tables.loc[1950], tables.loc[2019])
    >>> round(change.aum, 3), round(change.edagger, 3), round(change.lifespan_sd, 3)
    (0.014, -0.231, -0.245)
    """
    earlier = opened(before, LifeTable, "before")
    if after is not None:
        later = opened(after, LifeTable, "after")
    elif earlier.count > 1:
        later = earlier.select(np.arange(1, earlier.count))
        earlier = earlier.take(np.arange(later.count), later.members)
    else:
        raise InputError("A change needs two life tables: give after, or a stack of two or more.")
    earlier, later = aligned({"earlier table": earlier, "later table": later})
    first, second = AtAges(earlier, age), AtAges(later, age)
    if not np.array_equal(first.ages, second.ages):
        raise InputError("The two tables start at different ages; give the age to compare them at.")
    old, new = first.curve(), second.curve()
    ends = first.pick(old.years_lost), second.pick(new.years_lost)
    lost = np.log(ends[1].values / ends[0].values)
    spread = np.log(second.pick(new.standard_deviation).values / first.pick(old.standard_deviation).values)
    members = later.members
    Computed(lost, ends[0].causes).noting_all(ends[1]).warn(members, "The change in AUM")
    return AumChange(members.out(lost - spread), members.out(lost), members.out(spread), members, first.ages)
