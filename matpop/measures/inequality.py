"""More indices of the inequality of remaining life, exact for the same curve as those of :mod:`.lifespan`."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.problems import Computed
from matpop._base.stacks import record_of
from matpop.measures.age_at_death import age_at_hazard
from matpop.measures.curves import AtAges
from matpop.measures.registry import register
from matpop.numerics.log_moments import mean_log_deviation_from, theil_from
from matpop.schedules import LifeTable


@register(of="life_table", kind="pace", unit="time²", vectorized=True)
def lifespan_variance(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """σ², the variance of the age at death.

    Examples
    --------
    >>> round(mp.measures.lifespan_variance(mp.LifeTable.from_mx([0, 0.5])), 9)
    4.0
    """
    at = AtAges(record_of(table), age)
    return at.pick(at.curve().standard_deviation ** 2)


@register(of="life_table", kind="shape", citation="Theil 1967", vectorized=True)
def theil(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """Theil's index of remaining life y: 1 - γ for a constant hazard.

    ``E[(y / e) log(y / e)]``, with e the mean of y.

    Examples
    --------
    >>> round(mp.measures.theil(mp.LifeTable.from_mx([0.3, 0.3])), 6)
    0.422784
    """
    at = AtAges(record_of(table), age)
    curve = at.curve()
    return at.result(np.column_stack([theil_from(curve, first) for first in at.columns]))


@register(of="life_table", kind="shape", citation="Theil 1967", vectorized=True)
def mean_log_deviation(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The mean log deviation of remaining life y: γ for a constant hazard.

    ``E[log(e / y)]``. It gives much weight to the earliest deaths, and so depends on the width of the first class.

    Examples
    --------
    >>> round(mp.measures.mean_log_deviation(mp.LifeTable.from_mx([0.3, 0.3])), 6)
    0.577216
    """
    at = AtAges(record_of(table), age)
    curve = at.curve()
    return at.result(np.column_stack([mean_log_deviation_from(curve, first) for first in at.columns]))


@register(of="life_table", kind="pace", vectorized=True)
def mean_absolute_deviation(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The mean distance of the age at death from its mean.

    Examples
    --------
    >>> round(mp.measures.mean_absolute_deviation(mp.LifeTable.from_mx([1, 1])), 6)  # 2 / exp(1)
    0.735759
    """
    at = AtAges(record_of(table), age)
    return at.result(at.curve().absolute_deviation(at.columns))


@register(of="life_table", kind="pace", citation="Wilmoth & Horiuchi 1999", vectorized=True)
def interquartile_range(table: LifeTable, age: ArrayLike | None = None) -> Computed:
    """The span of ages that holds the middle half of the deaths.

    Examples
    --------
    >>> round(mp.measures.interquartile_range(mp.LifeTable.from_lx([1, 0.75, 0.5, 0.25, 0.1])), 9)
    2.0
    """
    lower, upper = (age_at_hazard(table, age, -np.log(alive)) for alive in (0.75, 0.25))
    return Computed(upper.values - lower.values, upper.causes)
