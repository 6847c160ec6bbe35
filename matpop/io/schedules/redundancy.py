"""What the columns of a life table say about one another, allowing for the digits they were printed to."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.numerics.within_class import mean_death_time


@quiet
def resolution(values: FloatArray) -> FloatArray:
    """The unit of the last digit of each value, for a column printed to fixed decimals or to fixed digits."""
    known = values[np.isfinite(values) & (values > 0)][:2000]
    magnitudes = 10.0 ** np.floor(np.log10(known))

    def places(sample: FloatArray) -> int:
        return next((n for n in range(15) if np.allclose(sample, np.round(sample, n), rtol=1e-14, atol=0)), 15)

    by_digits = 10.0 ** (np.floor(np.log10(values)) - places(known / magnitudes))
    return np.fmax(10.0 ** -places(known), by_digits)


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
    """The ax that a table's makers used, in all classes but the last, from its mx, Lx or ex.

    It is NaN where the printed digits cannot tell it from that of a constant hazard.
    """
    estimates = []
    if (mx := columns.get("mx")) is not None:
        rate = mx[:, :-1]
        estimates.append((widths + 1 / rate - widths / qx, resolution(mx)[:, :-1] / rate**2 + widths * q_error / qx**2))
    if (lived := columns.get("Lx")) is not None and (lx := columns.get("lx")) is not None:
        died = lx[:, :-1] - lx[:, 1:]
        error = (resolution(lived) + 2 * np.append(widths, 1) * resolution(lx))[:, :-1] / died
        estimates.append(((lived[:, :-1] - widths * lx[:, 1:]) / died, error))
    if (ex := columns.get("ex")) is not None:
        error = (2 * resolution(ex)[:, :-1] + q_error * (widths + ex[:, 1:])) / qx
        estimates.append(((ex[:, :-1] - (1 - qx) * (widths + ex[:, 1:])) / qx, error))
    best, least = np.full(qx.shape, np.nan), np.broadcast_to(0.1 * widths, qx.shape)
    for estimate, error in estimates:
        better = (error < least) & (estimate > 0) & (estimate < widths)
        best, least = np.where(better, estimate, best), np.where(better, error, least)
    constant = widths * np.where(qx < 1, mean_death_time(-np.log1p(-qx)), 0.5)
    return np.where(np.abs(best - constant) > least / 2 + 1e-9 * widths, best, np.nan)
