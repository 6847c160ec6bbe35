"""How strongly two columns bear each other out, for every meaning and scale that each could have.

Read as lx, qx, px, mx or ex, a column gives the chance of dying in each class, and so can anchor a table. Any
other column is then either borne out by those chances or not. The evidence is the logarithm of how unlikely so
close a match is by accident, so columns with few digits prove little, and exact identities outweigh loose ones.
"""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop.io.schedules.redundancy import resolution_by_row, sums_from
from matpop.numerics.recurrences import products_before
from matpop.numerics.within_class import mean_death_time

SCALES = (1.0, 100.0, 1000.0, 10_000.0, 100_000.0)
_MOST_CLASSES = 24
# Offices patch their first and last ages, so an identity may fail in this share of the classes, at this cost each.
_MOST_MISFITS, _MISFIT_COST = 0.13, 6.0
_MOST_PER_CLASS = 8.0


class Reading(NamedTuple):
    """One thing that a column could be."""

    row: int
    meaning: str
    scale: float = 1.0


class Measured(NamedTuple):
    """Values, and how far rounding or an unknown ax may have moved them."""

    value: FloatArray
    error: FloatArray

    def at(self, rows: IntArray | list[int] | slice, classes: IntArray | slice = slice(None)) -> "Measured":
        return Measured(self.value[rows][..., classes], self.error[rows][..., classes])


class Columns:
    """One member's columns, one in each row, on a grid of ages."""

    def __init__(self, ages: FloatArray, values: FloatArray) -> None:
        # Some offices compute in single precision.
        self.printed = Measured(values, 0.6 * resolution_by_row(values) + 1e-7 * values)
        self.widths = np.diff(ages)
        self._is_infant = (np.arange(len(self.widths)) == 0) | (ages[:-1] <= 1) & (self.widths > 1)

    def evidence(self) -> tuple[list[Reading], list[Reading], FloatArray]:
        """The readings that can anchor a table, all readings, and the evidence for each pair of those."""
        possible = self._possible()
        anchors = [each for meaning in ("lx", "qx", "px", "death_rate", "ex") for each in possible[meaning]]
        if not anchors:
            return [], [], np.zeros((0, 0))
        parts = [self.chances(possible[meaning]) for meaning in ("lx", "qx", "px", "death_rate", "ex")]
        qx = Measured(*(np.concatenate(each) for each in zip(*parts, strict=True)))
        # Where the last have died, or the digits have run out, there is nothing to compare.
        qx.value[qx.value == 1] = np.nan
        classes = self._sample(len(self.widths))
        sampled = qx.at(slice(None), classes)
        among_anchors = weigh(sampled, sampled, np.minimum(sampled.value, 1 - sampled.value))
        if possible["ex"]:
            by_level = self._expectancies_against(qx, self.scaled(possible["ex"]))
            among_anchors[:, -len(possible["ex"]) :] += np.clip(by_level, 0, _MOST_PER_CLASS)
        counts = [*possible["dx"], *possible["Lx"], *possible["Tx"]]
        of_counts = self._counts_against(qx, possible)
        return anchors, anchors + counts, np.hstack([among_anchors, of_counts])

    def _possible(self) -> dict[str, list[Reading]]:
        """The readings that a column's range and shape allow."""
        values, errors = self.printed
        highest = np.fmax.reduce(values, axis=1)
        lowest = np.fmin.reduce(values, axis=1)
        # A column that is the same at every age is a code or a year, which some constant hazard would always fit.
        usable = (lowest >= 0) & (highest > lowest)
        falls = usable & ~(np.diff(values) > 0).any(axis=1) & (values[:, -1] != values[:, 0])
        outlives = (values - errors)[:, :-1] > self.widths + (values + errors)[:, 1:]
        per_time = values[:, :-1] / self.widths
        thins = ~(np.diff(per_time) > 2 * errors[:, :-2] / self.widths[:-1]).any(axis=1)
        allowed = {"lx": falls, "Tx": falls, "dx": usable, "Lx": usable & thins, "ex": usable & ~outlives.any(axis=1)}
        found = {name: [Reading(row, name) for row in np.flatnonzero(rows).tolist()] for name, rows in allowed.items()}
        hazards = np.fmax.reduce(values[:, :-1] * self.widths, axis=1)
        for name, tops, least, most in (
            ("qx", highest, 2e-3, 1),
            ("px", highest, 0.1, 1),
            ("death_rate", hazards, 2e-3, 20),
        ):
            found[name] = [
                Reading(row, name, scale)
                for row, top in enumerate(np.where(usable, tops, 0).tolist())
                for scale in SCALES
                if least < top / scale <= most
            ]
        return found

    def scaled(self, readings: list[Reading]) -> Measured:
        scales = np.array([each.scale for each in readings])[:, None]
        value, error = self.printed.at([each.row for each in readings])
        return Measured(value / scales, error / scales)

    def chances(self, readings: list[Reading]) -> Measured:
        """qx in all classes but the last, by readings that share one meaning."""
        value, error = self.scaled(readings)
        this, following, off, width = value[:, :-1], value[:, 1:], error[:, :-1], self.widths
        meaning = readings[0].meaning if readings else "qx"
        if meaning == "lx":
            return Measured(1 - following / this, (off + error[:, 1:]) / this)
        if meaning == "death_rate":
            hazard = width * this
            share, slack = self._share_lived(hazard)
            qx = hazard / (1 + (1 - share) * hazard)
            return Measured(qx, width * off + slack * qx**2)
        if meaning == "ex":
            lost = width + following - this
            share, slack = self._share_lived(np.abs(lost / (this + following)) * 2)
            at_stake = following + (1 - share) * width
            return Measured(lost / at_stake, (off + error[:, 1:] + slack * width * np.abs(lost) / at_stake) / at_stake)
        return Measured(1 - this if meaning == "px" else this, off)

    def _share_lived(self, hazard: FloatArray) -> Measured:
        """The usual ax, as a share of the class: from that of a constant hazard to a little over half."""
        constant = mean_death_time(hazard)
        return Measured(
            np.where(self._is_infant, 0.33, (constant + 0.5) / 2),
            np.where(self._is_infant, 0.3, 0.08 + (0.5 - constant) / 2),
        )

    def _lived(self, qx: Measured) -> Measured:
        """The share of each class that is lived by one who enters it."""
        share, slack = self._share_lived(-np.log1p(-np.clip(qx.value, 0, 1)))
        return Measured(1 - (1 - share) * qx.value, (1 - share) * qx.error + slack * np.abs(qx.value))

    def _expectancies_against(self, qx: Measured, ex: Measured) -> FloatArray:
        """The evidence from the level of ex, which one decimal still gives when its steps say little."""
        dying = np.where(np.isfinite(qx.value), qx.value, 1.0)
        alive = products_before(np.pad(1 - dying, ((0, 0), (0, 1))))
        lived = self.widths * self._lived(Measured(dying, qx.error)).value
        at = self._sample(len(self.widths))
        before_last = (sums_from(alive[:, :-1] * lived) / alive[:, :-1])[:, None, at]
        expected = before_last + (alive[:, -1:] / alive[:, at])[:, None] * np.nan_to_num(ex.value[:, -1:])
        close = np.abs(expected - ex.value[:, at]) <= ex.error[:, at] + 0.01 * expected
        return np.where(close[:, :, : len(at) // 2].all(axis=2), close.sum(axis=2), 0.0)

    def _counts_against(self, qx: Measured, possible: dict[str, list[Reading]]) -> FloatArray:
        """The evidence for each reading as dx, Lx and Tx, given each anchor's chances."""
        lived = self._lived(qx)
        deaths = self.scaled(possible["dx"]).at(slice(None), slice(-1))
        years, totals = self.scaled(possible["Lx"]), self.scaled(possible["Tx"])
        mean_alive = Measured(
            np.vstack([years.value[:, :-1], -np.diff(totals.value)]) / self.widths,
            np.vstack([years.error[:, :-1], 2 * totals.error[:, :-1]]) / self.widths,
        )
        alive = self.scaled(possible["lx"]).at(slice(None), slice(-1))
        return np.hstack([self._as_counts(*pair, qx, alive) for pair in ((deaths, qx), (mean_alive, lived))])

    def _as_counts(self, counts: Measured, per_head: Measured, qx: Measured, alive: Measured) -> FloatArray:
        """The evidence that ``counts`` are survivors times ``per_head``. The first anchors have ``alive`` as lx."""
        with_radix, without = slice(len(alive.value)), slice(len(alive.value), None)
        at = self._sample(len(self.widths))
        survivors, each = alive.at(slice(None), at), per_head.at(with_radix, at)
        expected = Measured(survivors.value * each.value, survivors.value * each.error + survivors.error * each.value)
        by_level = weigh(expected, counts.at(slice(None), at), survivors.value * qx.value[with_radix, at])

        # With no radix, only the ratio of each class to the one before can be compared.
        at = self._sample(len(self.widths) - 1)
        growth, dying = _growth(per_head.at(without), at), qx.at(without, at)
        px = 1 - dying.value
        expected = Measured(px * growth.value, px * growth.error + dying.error * growth.value)
        by_ratio = weigh(expected, _growth(counts, at), np.abs(1 - expected.value))
        return np.vstack([by_level, by_ratio])

    @staticmethod
    def _sample(count: int) -> IntArray:
        taken = min(count, _MOST_CLASSES)
        return np.arange(taken) * (count - 1) // max(taken - 1, 1)


def _growth(series: Measured, at: IntArray) -> Measured:
    this, following = series.at(slice(None), at), series.at(slice(None), at + 1)
    ratio = following.value / this.value
    # A value that rounding may have halved gives no ratio to speak of.
    ratio[this.error > 0.5 * this.value] = np.nan
    return Measured(ratio, (following.error + ratio * this.error) / (this.value - this.error))


def weigh(expected: Measured, found: Measured, spread: FloatArray) -> FloatArray:
    """The evidence that each row of ``found`` is each row of ``expected``, where accident would miss by ``spread``."""
    error = expected.error[:, None] + found.error
    miss = np.abs(expected.value[:, None] - found.value)
    fits, misfits = miss <= error, (miss > error).sum(axis=2)
    evidence = np.full(misfits.shape, -np.inf)
    first, second = np.nonzero(misfits <= _MOST_MISFITS * (misfits + fits.sum(axis=2)))
    surprise = np.minimum(np.fmax(np.log(0.5 * spread[first] / error[first, second]), 0), _MOST_PER_CLASS)
    evidence[first, second] = (surprise * fits[first, second]).sum(axis=1) - _MISFIT_COST * misfits[first, second]
    return evidence
