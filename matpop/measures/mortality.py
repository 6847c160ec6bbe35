"""The shape of mortality, by the method of Baudisch & Stott."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, dot
from matpop._base.problems import Computed
from matpop._base.stacks import record_of
from matpop.measures.curves import survival_curve, window_end
from matpop.measures.fertility import NO_WINDOW, TOO_SHORT, has_no_shape, require_order
from matpop.measures.registry import register
from matpop.schedules import LifeTable
from matpop.schedules.records import NOT_REACHED, TableRecord

USUAL_SHARE_LEFT = 0.01


def last_age(table: TableRecord) -> FloatArray:
    """The last of the table's ages that has survivors."""
    return table.last_ages


def age_leaving(table: TableRecord, first: FloatArray, share: float) -> FloatArray:
    """The exact age at which this share of those alive at ``first`` remain, or the last age if that is earlier."""
    curve = survival_curve(table)
    is_later = (first != table.ages[0]).any()
    before = dot(curve.spans(np.zeros(len(first)), first)[0], curve.hazard) if is_later else np.zeros(len(first))
    return np.minimum(curve.age_at_hazard(before[:, None] - np.log(share))[:, 0], last_age(table))


@register(of="life_table", kind="shape", citation="Baudisch & Stott 2019", vectorized=True)
def mortality_shape(table: LifeTable, start: ArrayLike | None = None, stop: ArrayLike | None = None) -> Computed:
    """How far mortality rises with age, from -1/2 to 1/2; 0 for a constant hazard.

    ``S = 1/2 - ∫H / (τ H(stop))``, with H the cumulative hazard from ``start`` and τ the time to ``stop``.
    Baudisch & Stott's Appendix eq. 5 lacks the division by H(stop).

    Parameters
    ----------
    start
        The table's first age by default. Baudisch & Stott start at maturity: pass ``fertility_onset(fertility)``.
    stop
        By default the exact age at which 1% of those alive at ``start`` remain, or the table's last age
        with survivors if that is earlier. Both may have one value for each member.

    Examples
    --------
    >>> round(mp.measures.mortality_shape(mp.LifeTable.from_lx([1, 0.9, 0.7, 0.4, 0.1])), 7)
    0.2253501
    """
    deaths = record_of(table)
    curve = survival_curve(deaths)
    first = window_end(deaths.ages[0] if start is None else start, "start", deaths, deaths.ages, "life table")
    if stop is None:
        last = age_leaving(deaths, first, USUAL_SHARE_LEFT)
    else:
        last = window_end(stop, "stop", deaths, deaths.ages, "life table")
        require_order(start, stop, first, last)
    lengths, middles = curve.spans(first, last)
    hazards = lengths * curve.hazard
    total = hazards.sum(axis=1)
    # By parts, the area under H is the hazard's mean distance from the end.
    shape = dot(hazards, middles - first[:, None]) / total / (last - first) - 0.5
    result = (
        Computed(shape)
        .unless(np.maximum(first, last) > last_age(deaths), NOT_REACHED)
        .unless(~(last > first), NO_WINDOW)
    )
    result = result.unless(total == 0, "nobody dies between start and stop")
    return result.unless(has_no_shape(lengths / deaths.widths, is_given=stop is not None), TOO_SHORT)
