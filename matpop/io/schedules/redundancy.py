"""What the columns of a life table say about one another, allowing for the digits they were printed to."""

from collections.abc import Mapping

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.numerics.recurrences import products_before
from matpop.numerics.within_class import mean_death_time, mean_survival

_POWERS = 10.0 ** np.arange(14)
# Values enough to tell how a column was printed.
_SAMPLE = 200
# A table with fewer classes than this is too short to show how it was rounded.
_SHORT = 6
# Below this chance of dying, ax hardly changes how many survive a given death rate.
_MANY = 0.04


@quiet
def resolution(values: FloatArray) -> FloatArray:
    """The unit of the last digit of each value, for a column printed to fixed decimals or to fixed digits."""
    known = values[values > 0]
    return _last_digit(values, known[:: max(len(known) // _SAMPLE, 1)])


@quiet
def resolution_by_row(rows: FloatArray) -> FloatArray:
    """:func:`resolution` for several columns of a file, one in each row."""
    return _last_digit(rows, rows[:, :: max(rows.shape[1] // 25, 1)])


def _last_digit(values: FloatArray, sample: FloatArray) -> FloatArray:
    def unit(numbers: FloatArray) -> FloatArray:
        shifted = numbers[..., None, :] * _POWERS[:, None]
        too_few = (np.abs(shifted - np.rint(shifted)) > 1e-14 * shifted).any(axis=-1)
        return 10.0 ** -too_few.sum(axis=-1, keepdims=True)

    def magnitude(numbers: FloatArray) -> FloatArray:
        return 10.0 ** np.floor(np.log10(numbers))

    return np.fmax(unit(sample), magnitude(values) * unit(sample / magnitude(sample)))


@quiet
def dying(lx: FloatArray) -> tuple[FloatArray, FloatArray]:
    """qx from lx in all classes but the last, and how far rounding may have moved it."""
    return 1 - lx[:, 1:] / lx[:, :-1], resolution(lx)[:, :-1] / lx[:, :-1]


@quiet
def agreement(mx: FloatArray, qx: FloatArray, q_error: FloatArray, widths: FloatArray, most_error: float) -> float:
    """The share of classes in which mx is a death rate that fits qx. Rounding is allowed up to ``most_error``."""
    q_error, m_error = np.minimum(q_error, most_error), np.minimum(resolution(mx), most_error / widths)
    low, high = np.maximum(qx - q_error, 0), np.minimum(qx + q_error, 1)
    # Those who die live at most 60% of the class, and little less than under a constant hazard, save infants.
    slowest, fastest = low / (1 - 0.4 * low), -1.15 * np.log1p(-high)
    fastest[:, 0] = high[:, 0] / (1 - 0.9 * high[:, 0])
    fits = (mx + m_error >= 0.95 * slowest / widths) & (mx - m_error <= 1.05 * fastest / widths)
    telling = np.isfinite(mx + qx) & (qx < 1) & (mx + qx > 0)
    return float(fits[telling].mean()) if telling.any() else np.nan


@quiet
def implied_ax(qx: FloatArray, q_error: FloatArray, widths: FloatArray, columns: dict[str, FloatArray]) -> FloatArray:
    """The ax that a table's makers used, in all classes but the last, from its mx, Lx, Tx or ex.

    It is NaN where the printed digits cannot tell it from that of a constant hazard.
    """
    printed: dict[str, tuple[FloatArray, FloatArray]] = {
        name: (columns[name], resolution(columns[name])) for name in ("mx", "lx", "Lx", "Tx", "ex") if name in columns
    }
    if len(widths) < _SHORT:
        # A few round counts, as in a textbook, are exact: their zeros are not a sign of rounding.
        printed |= {name: (columns[name], 1e-9 * columns[name]) for name in ("lx", "Lx", "Tx") if name in columns}
    if "lx" not in columns and (name := next((each for each in ("Lx", "Tx") if each in columns), None)):
        radix, doubt = (each[:, None] for each in radix_of(columns, name, qx, widths))
        lx = radix * products_before(np.pad(1 - qx, ((0, 0), (0, 1))))
        drift = np.sqrt(np.pad((q_error / (1 - qx)) ** 2, ((0, 0), (0, 1))).cumsum(axis=1)) / 3
        printed["lx"] = lx, lx * (drift + doubt)
    estimates = ax_estimates(qx, q_error, widths, printed)
    best, least = np.full(qx.shape, np.nan), np.broadcast_to(0.1 * widths, qx.shape)
    for estimate, error in estimates:
        better = (error < least) & (estimate > 0) & (estimate < widths)
        best, least = np.where(better, estimate, best), np.where(better, error, least)
    return np.where(np.abs(best - constant_hazard_ax(qx, widths)) > least / 2 + 1e-9 * widths, best, np.nan)


@quiet
def radix_of(
    columns: dict[str, FloatArray], name: str, qx: FloatArray, widths: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The radix of the file's Lx or Tx, and its relative error. It is that of lx, or a power of ten, if that fits."""
    early = min(columns[name].shape[1] - 1, 6)
    years, qx = columns[name][:, : early + 1], qx[:, :early]
    own = columns["lx"][:, 0] if "lx" in columns else np.ones(len(years))
    if not early:
        return own if "lx" in columns else own * np.nan, np.zeros(len(years))
    lived = years[:, :-1] if name == "Lx" else -np.diff(years)
    # The class in which fewest die depends least on ax.
    safest = np.arange(len(years)), np.where(lived > 0, np.nan_to_num(qx, nan=1), 2).argmin(axis=1)
    radix = (lived / (widths[:early] * products_before(1 - qx) * (1 - qx / 2)))[safest]
    customary = own * 10.0 ** np.round(np.log10(radix / own))
    doubt = qx[safest] / (2 - qx[safest])
    fits = np.abs(radix / customary - 1) <= np.where(safest[1] == 0, doubt, doubt / 2) + 0.004
    return np.where(fits, customary, radix), np.where(fits, 0, doubt / 5)


@quiet
def first_ax(columns: dict[str, FloatArray], widths: FloatArray, is_open: bool) -> FloatArray:
    """ax in a first class where many die, from mx and one of ex, Lx, Tx and, if it counts every death, dx."""
    width, witnesses = widths[0], ("ex", "Lx", "Tx", "dx") if is_open else ("ex", "Lx", "Tx")
    name = next((each for each in witnesses if each in columns), None)
    if name is None or "mx" not in columns:
        return np.full(1, np.nan)
    rate, (this, following) = columns["mx"][:, 0], columns[name][:, :2].T
    rate_unit, unit = resolution(columns["mx"])[:, 0], resolution(columns[name])[:, 0]
    # The time lived in the class by each who enters it.
    if name == "ex":
        lived = (this - following) / (1 - rate * following)
        error = (unit * (1 + rate * width) + rate_unit * following * lived) / np.abs(1 - rate * following)
    elif name == "dx":
        lived = this / columns["dx"].sum(axis=1) / rate
        error = lived * (unit / this + rate_unit / rate)
    else:
        years = columns[name] if name == "Lx" else -np.diff(columns[name])
        radix = _radix_beside_rates(years, columns["mx"], widths)
        lived, error = years[:, 0] / radix, unit / radix
    qx = rate * lived
    share = (lived / width - 1 + qx) / qx
    is_known = (error / width + rate_unit * lived < 0.25 * qx) & (share > 0) & (share < 0.6)
    return np.where(is_known & (qx > _MANY), width * share, np.nan)


def _radix_beside_rates(lived: FloatArray, mx: FloatArray, widths: FloatArray) -> FloatArray:
    """Those who die in the first class and those who enter the second; a power of ten, if that is near."""
    customary: FloatArray = 10.0 ** np.round(np.log10(lived[:, 0] / widths[0]))
    if len(widths) < 2:
        return customary
    hazard = mx[:, 1] * widths[1]
    radix = mx[:, 0] * lived[:, 0] + lived[:, 1] / (widths[1] * mean_survival(hazard))
    return np.where(np.abs(radix / customary - 1) > 0.005 + hazard / 4, radix, customary)


@quiet
def constant_hazard_ax(qx: FloatArray, widths: FloatArray) -> FloatArray:
    return widths * np.where(qx < 1, mean_death_time(-np.log1p(-qx)), 0.5)


def sums_from(values: FloatArray) -> FloatArray:
    """The sum of each class and all later ones."""
    return values[:, ::-1].cumsum(axis=1)[:, ::-1]


def ax_estimates(
    qx: FloatArray, q_error: FloatArray, widths: FloatArray, printed: Mapping[str, tuple[FloatArray, FloatArray]]
) -> list[tuple[FloatArray, FloatArray]]:
    """ax in all classes but the last, with its error, by each identity that these columns and their errors allow."""
    estimates: list[tuple[FloatArray, FloatArray]] = []
    if "mx" in printed:
        rate, unit = (each[:, :-1] for each in printed["mx"])
        estimates.append((widths + 1 / rate - widths / qx, unit / rate**2 + widths * q_error / qx**2))
    if "lx" in printed and ("Lx" in printed or "Tx" in printed):
        lx, l_unit = printed["lx"]
        years, unit = printed.get("Lx") or printed["Tx"]
        lived, unit = (years[:, :-1], unit) if "Lx" in printed else (-np.diff(years), 2 * unit)
        died = -np.diff(lx)
        estimates.append(((lived - widths * lx[:, 1:]) / died, (unit[:, :-1] + 2 * widths * l_unit[:, :-1]) / died))
    if "ex" in printed:
        ex, unit = printed["ex"]
        error = (2 * unit[:, :-1] + q_error * (widths + ex[:, 1:])) / qx
        estimates.append(((ex[:, :-1] - (1 - qx) * (widths + ex[:, 1:])) / qx, error))
    return estimates
