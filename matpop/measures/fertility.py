"""The pace and shape of fertility (Baudisch & Stott 2019).

B(x) is cumulative reproduction, linear within classes; a pulse counts as spread over its class. α is the
first age with births, β the end of the last class with births, and τ the time between them.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, PerMember, any_along, dot, quiet
from matpop._base.problems import Computed
from matpop._base.stacks import opened, record_of
from matpop.errors import InputError
from matpop.measures.curves import checked_age, window_end
from matpop.measures.registry import register
from matpop.numerics.lifespan import overlap
from matpop.schedules import Fertility
from matpop.schedules.grid import class_of
from matpop.schedules.records import FertilityRecord

__all__ = ["window"]

_PAPER = "Baudisch & Stott 2019"
_BARREN = "fertility is 0 at every age"
NO_WINDOW = "there are no ages between start and stop"
TOO_SHORT = "a shape needs a window of two or more age classes"


def _with_births(values: FloatArray, fertility: FertilityRecord) -> Computed:
    return Computed(values).unless(~any_along(fertility.per_class), _BARREN)


def alpha(fertility: FertilityRecord) -> FloatArray:
    return fertility.edges[(fertility.rates > 0).argmax(axis=1)]


def beta(fertility: FertilityRecord) -> FloatArray:
    return fertility.edges[::-1][(fertility.per_class[:, ::-1] > 0).argmax(axis=1)]


def has_no_shape(shares: FloatArray, is_given: bool) -> BoolArray:
    """From the share of each class in a window: whether it spans under two classes. One that was given may cut them."""
    return ((shares > 1e-9) if is_given else shares).sum(axis=1) < 2 - 1e-9


def require_order(start: object, stop: object, first: FloatArray, last: FloatArray) -> None:
    """Refuse a window that the user gave backwards; one that is empty for some members is their problem."""
    if start is not None and stop is not None and (last <= first).all():
        raise InputError(f"stop ({last[0]:g}) must be later than start ({first[0]:g}).")


@quiet
def window(
    fertility: FertilityRecord, start: ArrayLike | None, stop: ArrayLike | None
) -> tuple[Computed, FloatArray, FloatArray]:
    """The mean time from ``start`` to a birth within the window, and the window's two ends."""
    first, last = (
        default(fertility) if age is None else window_end(age, name, fertility, fertility.edges, "fertility schedule")
        for age, name, default in ((start, "start", alpha), (stop, "stop", beta))
    )
    require_order(start, stop, first, last)
    lengths, middles = overlap(fertility.edges, first, last)
    births = fertility.per_class * (lengths / fertility.widths)
    total = births.sum(axis=1)
    result = _with_births(dot(births, middles - first[:, None]) / total, fertility).unless(~(last > first), NO_WINDOW)
    return result.unless(total == 0, "there are no births between start and stop"), first, last


@register(of="fertility", kind="shape", citation=_PAPER, vectorized=True)
def fertility_shape(fertility: Fertility, start: ArrayLike | None = None, stop: ArrayLike | None = None) -> Computed:
    """Reproductive senescence, from -1/2 to 1/2: above 0 where births come early, and 0 where they are even.

    ``S = ∫B / (τ B) - 1/2``, integrated exactly; the sum in Baudisch & Stott's Appendix eq. 2 is not.

    Parameters
    ----------
    start, stop
        The ends of a partial curve, in place of α and β: one age, or one for each member, such as
        ``fertility_peak(fertility)``.

    Examples
    --------
    >>> round(mp.measures.fertility_shape(mp.Fertility([0, 1, 3, 4, 2], ages=[1, 2, 3, 4, 5])), 9)
    -0.05
    """
    wait, first, last = window(record_of(fertility), start, stop)
    births = record_of(fertility)
    is_short = has_no_shape(overlap(births.edges, first, last)[0] / births.widths, is_given=True)
    return Computed(0.5 - wait.values / (last - first), wait.causes).unless(is_short, TOO_SHORT)


@register(of="fertility", kind="pace", citation=_PAPER, vectorized=True)
def fertility_pace(fertility: Fertility, start: ArrayLike | None = None, stop: ArrayLike | None = None) -> Computed:
    """The mean time from the start of reproduction to a birth.

    ``P = τ (1/2 - S)``. ``start`` and ``stop`` are as for :func:`fertility_shape`.

    Examples
    --------
    >>> round(mp.measures.fertility_pace(mp.Fertility([0, 1, 3, 4, 2], ages=[1, 2, 3, 4, 5])), 9)
    2.2
    """
    return window(record_of(fertility), start, stop)[0]


@register(of="fertility", kind="pace", citation=_PAPER, vectorized=True)
def fertility_onset(fertility: Fertility) -> Computed:
    """α, the first age with births.

    Examples
    --------
    >>> mp.measures.fertility_onset(mp.Fertility([0, 1, 3, 0]))
    1.0
    """
    births = record_of(fertility)
    return _with_births(alpha(births), births)


@register(of="fertility", kind="pace", vectorized=True)
def fertility_peak(fertility: Fertility) -> Computed:
    """The age of highest fertility.

    It is the middle of the highest class, or of the first run of classes that are equally high.

    Examples
    --------
    >>> births = mp.Fertility([0, 1, 3, 4, 2])
    >>> peak = mp.measures.fertility_peak(births)
    >>> peak, round(mp.measures.fertility_shape(births, start=peak), 4)
    (3.5, 0.0833)
    """
    births = record_of(fertility)
    rates = births.per_class / births.widths
    highest = np.pad(rates >= rates.max(axis=1, keepdims=True) * (1 - 1e-12), ((0, 0), (0, 1)))
    first = highest.argmax(axis=1)
    after = (~highest & (np.arange(highest.shape[1]) > first[:, None])).argmax(axis=1)
    return _with_births((births.edges[first] + births.edges[after]) / 2, births)


@register(of="fertility", kind="pace", citation=_PAPER, vectorized=True)
def fertility_end(fertility: Fertility) -> Computed:
    """β, the end of the last class with births.

    Examples
    --------
    >>> mp.measures.fertility_end(mp.Fertility([0, 1, 3, 0]))
    3.0
    """
    births = record_of(fertility)
    return _with_births(beta(births), births)


@register(of="fertility", kind="level", unit="births", citation=_PAPER, vectorized=True)
def total_fertility(fertility: Fertility) -> Computed:
    """B, the births to one who lives through every class.

    Examples
    --------
    >>> mp.measures.total_fertility(mp.Fertility([0, 1, 3, 0]))
    4.0
    """
    return Computed(record_of(fertility).per_class.sum(axis=1))


def _cumulative(fertility: FertilityRecord, age: ArrayLike | None) -> FloatArray:
    ages = fertility.edges if age is None else checked_age(age, "age", fertility.edges, "fertility schedule")
    within, births = class_of(ages, fertility.ages), fertility.per_class
    to_come = (fertility.edges[within + 1] - ages) / fertility.widths[within]
    return births.cumsum(axis=1)[:, within] - births[:, within] * to_come


def cumulative_fertility(fertility: Fertility, age: ArrayLike | None = None) -> PerMember:
    """B(x), the births up to each exact age: by default, to the start of each class and the end of the last.

    Examples
    --------
    >>> mp.measures.cumulative_fertility(mp.Fertility([0, 1, 3, 4, 2])).tolist()
    [0.0, 0.0, 1.0, 4.0, 8.0, 10.0]
    """
    births = opened(fertility, Fertility, "fertility")
    return births.members.out(_cumulative(births, age))


@quiet
def birth_delay(fertility: Fertility, age: ArrayLike | None = None) -> PerMember:
    """``b(x) = 1 - B(x) / B``, the share of offspring not yet born, at the ages of :func:`cumulative_fertility`.

    Examples
    --------
    >>> mp.measures.birth_delay(mp.Fertility([0, 1, 3]), age=[1, 2, 2.5]).tolist()
    [1.0, 0.75, 0.375]
    """
    births = opened(fertility, Fertility, "fertility")
    delay = 1 - (_cumulative(births, age).T / births.per_class.cumsum(axis=1)[:, -1]).T
    return _with_births(delay, births).deliver(births.members, "The birth-delay curve")
