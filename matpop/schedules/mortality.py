"""From what was observed (rates, probabilities, survivors, expectancies or counts) to the mortality of each class."""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet, ratio
from matpop._base.checks import ROUNDING, Rows
from matpop._base.members import Members
from matpop.errors import InputError, warn
from matpop.numerics.recurrences import sums_before
from matpop.numerics.within_class import mean_death_time, mean_survival
from matpop.schedules.grid import age_text

__all__ = ["FEW_SURVIVORS", "Mortality"]

# A missing rate ends the table only if at most this share is still alive. Earlier than that, the rate
# before it says little about the rest of life, as in a cohort that has not yet died out.
FEW_SURVIVORS = 0.1
# The open class lives 1/m, and the square of that must be a floating-point number.
_SMALLEST_RATE = 1e-150


class Mortality(NamedTuple):
    """The mortality of each class, given that it is reached. In the last, ``qx`` is 1 and ``ax`` is 1/mx."""

    mx: FloatArray
    #: The chances of surviving and of dying. Both are kept, since neither gives the other when tiny.
    px: FloatArray
    qx: FloatArray
    #: None where the hazard is constant within every class.
    ax: FloatArray | None
    open_end: BoolArray


@quiet
def from_rates(rates: Rows, edges: FloatArray, ax: Rows | None, open_end: bool) -> Mortality:
    """From death rates, closing the table where the top ages have none that can be used."""
    mx = rates.non_negative(gaps=True).values
    if not open_end:
        rates.non_negative()
    elif np.isnan(mx.min()) or mx[:, -1].min() < _SMALLEST_RATE:
        gap = _first_gap(rates, mx, edges, "give a rate there, or end the table at an earlier age")
        last = _last_usable(rates, (mx >= _SMALLEST_RATE) & (np.arange(rates.size) < gap[:, None]))
        _close(mx, mx, last, ax, edges, rates.members, "its rate is carried on")
    return _from_usable_rates(mx, edges, ax, open_end)


@quiet
def from_counts(deaths: Rows, exposures: Rows, edges: FloatArray, ax: Rows | None, open_end: bool) -> Mortality:
    """From deaths and exposures, pooling the top ages where they give no rate that can be used."""
    died, exposed = deaths.non_negative(gaps=True).values, exposures.non_negative(gaps=True).values
    mx = ratio(died, exposed, otherwise=np.nan)
    if not open_end:
        deaths.non_negative()
        exposures.non_negative().refuse(exposed == 0, "a death rate needs some exposure")
    elif np.isnan(mx.min()) or mx[:, -1].min() == 0:
        advice = "a death rate needs deaths and some exposure; merge this class with the one before it"
        known = ~np.isnan(died + exposed)
        died_on, exposed_on = (np.where(known, each, 0)[:, ::-1].cumsum(axis=1)[:, ::-1] for each in (died, exposed))
        # No exposure from some age on means that nobody was that old, however many the table has alive.
        _first_gap(deaths, np.where(np.isnan(died), np.nan, np.nan_to_num(mx)), edges, advice)
        gap = _first_gap(exposures, mx, edges, advice, excused=known & (exposed_on == 0))
        last = _last_usable(deaths, (died_on > 0) & (np.arange(deaths.size) < gap[:, None]))
        how = "the deaths and exposures from that age on are pooled"
        _close(mx, died_on / exposed_on, last, ax, edges, deaths.members, how)
    return _from_usable_rates(mx, edges, ax, open_end)


def _first_gap(
    source: Rows, mx: FloatArray, edges: FloatArray, advice: str, excused: BoolArray | bool = False
) -> IntArray:
    """The first class of each member with no rate, or the number of classes. Refuses an early gap."""
    missing = np.isnan(mx)
    gap = np.where(missing.any(axis=1), missing.argmax(axis=1), source.size)
    alive = np.exp(-sums_before(np.where(missing, 0.0, mx) * np.diff(edges)))
    early = (np.arange(source.size) == gap[:, None]) & (alive > FEW_SURVIVORS) & np.logical_not(excused)
    if early.any():
        source.refuse(early, f"{alive[early][0]:.0%} are still alive at that age, so it cannot end the table; {advice}")
    # Where few survive their first days, later ages are still most of the table.
    later = ((mx > 0) & (np.arange(source.size) > gap[:, None])).sum(axis=1)
    source.refuse(
        (np.arange(source.size) == gap[:, None]) & (3 * later > gap)[:, None],
        f"many later ages have rates, so it cannot end the table; {advice}",
    )
    return gap


def _last_usable(source: Rows, usable: BoolArray) -> IntArray:
    for row in np.flatnonzero(~usable.any(axis=1))[:1]:
        raise InputError(
            f"By {source.name}, nobody dies at any age{source.members.where(int(row))}, so life has no end. "
            "A life table needs some mortality, or open_end=False to end life with the last class."
        )
    return source.size - 1 - usable[:, ::-1].argmax(axis=1)


def _close(
    mx: FloatArray,
    open_rates: FloatArray,
    last: IntArray,
    ax: Rows | None,
    edges: FloatArray,
    members: Members,
    how: str,
) -> None:
    """Make class ``last`` open. A constant hazard from there on is the same thing, and keeps the grid."""
    beyond = np.arange(mx.shape[1]) >= last[:, None]
    np.copyto(mx, np.take_along_axis(open_rates, last[:, None], axis=1), where=beyond)
    if ax is not None:
        ax.values[beyond] = np.nan
    early = last < mx.shape[1] - 1
    if early.any():
        youngest, oldest = age_text(edges[last[early].min()]), age_text(edges[last[early].max()])
        at = youngest if youngest == oldest else f"from {youngest} to {oldest}"
        warn(
            f"Death rates at the top ages are missing or zero{members.among(early)}. The table is closed at the "
            f"last usable age ({at}): {how}."
        )


def _from_usable_rates(mx: FloatArray, edges: FloatArray, ax: Rows | None, open_end: bool) -> Mortality:
    widths = np.diff(edges)
    log_px = mx * -widths
    px, qx, mean = np.exp(log_px), np.expm1(log_px), None
    np.negative(qx, out=qx)
    if ax is not None:
        given = _checked_ax(ax, widths, last_is_open=np.full(len(mx), open_end))
        # With a * m > 1 the usual formula would give q > 1; such a class keeps its constant hazard.
        usable = given * mx <= 1 + ROUNDING
        extinct = given * mx >= 1 - ROUNDING
        spread = 1 + (widths - given) * mx
        px = np.where(usable, np.where(extinct, 0.0, (1 - given * mx) / spread), px)
        qx = np.where(usable, np.where(extinct, 1.0, widths * mx / spread), qx)
        mean = np.where(usable, given, widths * mean_death_time(-log_px))
    if not open_end:
        lived = np.minimum(1 / mx[:, -1], widths[-1] / 2)
        if ax is not None:
            lived = np.where(ax.values[:, -1] > 0, ax.values[:, -1], lived)
        mx[:, -1] = 1 / lived
    return _ended(mx, px, qx, mean, np.full(len(mx), open_end))


def _checked_ax(ax: Rows, widths: FloatArray, last_is_open: BoolArray) -> FloatArray:
    too_long = ax.non_negative(gaps=True).values > widths * (1 + ROUNDING)
    too_long[:, -1] &= ~last_is_open
    ax.refuse(too_long, "those who die in a class cannot live longer in it than its width")
    return ax.values


def _ended(mx: FloatArray, px: FloatArray, qx: FloatArray, ax: FloatArray | None, open_end: BoolArray) -> Mortality:
    px[:, -1], qx[:, -1] = 0.0, 1.0
    if ax is not None:
        ax[:, -1] = 1 / mx[:, -1]
    return Mortality(mx, px, qx, ax, open_end)


def from_probabilities(chances: Rows, edges: FloatArray, ax: Rows | None, open_end: bool | None) -> Mortality:
    """From the chance of dying in each class. Values may be missing once everyone has died."""
    qx = chances.probabilities(gaps=True).values
    qx[np.isnan(qx) & (sums_before(1.0 * (qx == 1)) > 0)] = 1.0
    chances.non_negative()
    return _from_chances(chances, 1 - qx, qx, edges, ax, open_end)


@quiet
def from_survivors(survivors: Rows, edges: FloatArray, ax: Rows | None, open_end: bool | None) -> Mortality:
    """From the number alive at the start of each class, on any radix."""
    lx = survivors.non_negative(gaps=True).values
    lx[np.isnan(lx) & (sums_before(1.0 * (lx == 0)) > 0)] = 0.0
    survivors.non_negative().refuse(lx[:, :1] == 0, "the table must start with somebody alive")
    earlier = np.hstack([lx[:, :1], lx[:, :-1]])
    survivors.refuse(lx > earlier * (1 + ROUNDING), "that is more than at the age before, and survivors cannot rise")
    following = np.asfortranarray(np.minimum(np.hstack([lx[:, 1:], np.zeros((len(lx), 1))]), lx))
    qx = ratio(lx - following, lx, otherwise=1.0)
    return _from_chances(survivors, ratio(following, lx), qx, edges, ax, open_end)


@quiet
def from_expectancies(expectancies: Rows, edges: FloatArray, ax: Rows | None, open_end: bool) -> Mortality:
    """From the life that is left at the start of each class. It may be 0 or missing once everyone has died."""
    ex, widths = expectancies.non_negative(gaps=True).values, np.diff(edges)
    gone = np.logical_and.accumulate(~(ex[:, ::-1] > 0), axis=1)[:, ::-1]
    gone[:, 0] = False
    ex[gone] = 0.0
    expectancies.non_negative().refuse((ex == 0) & ~gone, "those who are alive have some life left")
    following = np.hstack([ex[:, 1:], np.zeros((len(ex), 1))])
    too_long = ex > (widths + following) * (1 + ROUNDING)
    too_long[:, -1] &= not open_end
    expectancies.refuse(too_long, "that is more than the width of the class plus the life that is left after it")

    ends = following == 0
    given = np.full(ex.shape, np.nan) if ax is None else _checked_ax(ax, widths, np.full(len(ex), True))
    expectancies.refuse((given > ex * (1 + ROUNDING)) & ~ends, "that is less than ax, the life of those who die first")
    hazard = _hazard_between(ex / widths, following / widths)
    px = np.where(np.isnan(given), np.exp(-hazard), np.clip((ex - given) / (widths + following - given), 0, 1))
    qx = np.where(np.isnan(given), -np.expm1(-hazard), 1 - px)
    means = Rows("ax", np.where(ends, np.where(gone, np.nan, ex), given), expectancies.members, expectancies.place)
    return _from_chances(expectancies, np.where(ends, 0.0, px), np.where(ends, 1.0, qx), edges, means, open_end)


def _hazard_between(ex: FloatArray, following: FloatArray) -> FloatArray:
    """The constant hazard in a class of width 1 that joins the life expectancies at its two ends."""
    # Life expectancy is convex in the hazard, so Newton's method rises to the root from any start below it.
    hazard = np.maximum(np.where(ex > 0, 1 / ex - 1, 0.0), 0.0)
    for _ in range(100):
        lived, later = mean_survival(hazard), np.exp(-hazard) * following
        step = np.where(following > 0, (lived + later - ex) / (lived * mean_death_time(hazard) + later), 0.0)
        hazard = np.maximum(hazard + step, 0.0)
        if not (step > 1e-13 * (1 + hazard)).any():
            break
    return hazard


@quiet
def _from_chances(
    source: Rows, px: FloatArray, qx: FloatArray, edges: FloatArray, ax: Rows | None, open_end: bool | None
) -> Mortality:
    widths = np.diff(edges)
    log_px = np.where(qx < 0.5, np.log1p(-qx), np.log(px))
    mean = widths * np.where(px > 0, mean_death_time(-log_px), 0.5)
    mx = np.where(px > 0, np.abs(log_px) / widths, 1 / mean)
    is_open = px[:, -1] > 0 if open_end is None else np.full(len(px), open_end)
    # Where everyone dies in the last class, only ax can tell its rate.
    has_rate = (px[:, -1] > 0) & (mx[:, -1] >= _SMALLEST_RATE)
    last_mean = np.full(len(px), widths[-1] / 2)
    if ax is not None:
        given = _checked_ax(ax, widths, last_is_open=np.full(len(px), open_end is not False))
        known = ~np.isnan(given) & ((given > 0) | (px > 0))
        mean = np.where(known, given, mean)
        mx = np.where(known, qx / (widths * px + given * qx), mx)
        outlives = given[:, -1] > widths[-1] * (1 + ROUNDING)
        mx[outlives, -1] = 1 / given[outlives, -1]
        is_open |= outlives
        has_rate |= outlives | (known[:, -1] & (px[:, -1] == 0))
        last_mean = np.where(given[:, -1] > 0, given[:, -1], last_mean)
    mx[~is_open, -1] = 1 / last_mean[~is_open]

    borrows = is_open & ~has_rate
    if borrows.any():
        usable = (mx >= _SMALLEST_RATE) | ~borrows[:, None]
        usable[:, -1] = ~borrows
        donor = _last_usable(source, usable)
        mx[:, -1] = np.take_along_axis(mx, donor[:, None], axis=1)[:, 0]
        if (distant := borrows & ((donor < source.size - 2) | (px[:, -1] > 0))).any():
            warn(
                f"Nobody dies at the top ages{source.members.among(distant)}, so the open class takes the "
                "last death rate that is above 0."
            )
    return _ended(mx, px, qx, mean, is_open)
