"""Raising or lowering all hazards in proportion."""

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop.numerics.within_class import mean_death_time, tilt
from matpop.schedules.mortality import Mortality


class Rescaling:
    """A table's mortality with its hazard multiplied by a factor; a factor of 1 gives it back as it is."""

    @quiet
    def __init__(self, columns: Mortality, widths: FloatArray) -> None:
        assert columns.ax is not None
        self._columns, self._widths = columns, widths
        self._hazard = -np.where(columns.qx < 0.5, np.log1p(-columns.qx), np.log(columns.px))
        # How far the deaths in each class lean from where a constant hazard would put them.
        self._tilt = tilt(np.minimum(columns.ax / widths, 1.0))

    @quiet
    def by(self, factor: FloatArray) -> Mortality:
        old, log_px = self._columns, self._hazard * -factor[:, None]
        px, qx = np.exp(log_px), -np.expm1(log_px)
        leaning = mean_death_time(self._tilt + (factor[:, None] - 1) * self._hazard)
        ax = np.asfortranarray(np.where(old.px > 0, self._widths * leaning, 1 / old.mx))
        ax[:, -1] /= np.where(old.open_end, factor, 1.0)
        return Mortality(qx / (self._widths * px + ax * qx), px, qx, ax, old.open_end)
