"""What :func:`~matpop.project_cohorts` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet, ratio
from matpop._base.checks import choice, number
from matpop._base.members import Members, listing
from matpop._base.results import Result, timed
from matpop._base.stacks import located
from matpop.errors import UnknownNameError
from matpop.models.sexes import SEXES
from matpop.numerics.years_left import deaths_by_step
from matpop.projection.cohorts.courses import Mortality
from matpop.schedules.grid import age_index
from matpop.schedules.years_left import Basis

__all__ = ["left_by_age"]

_GROWN, _OLD, _LAST_YEARS = 15.0, 65.0, 15.0


@dataclass(frozen=True, eq=False, repr=False)
class CohortProjection(Result):
    """Both sexes by age, over calendar years. For a stack, tables have the places in their index."""

    years: FloatArray
    #: Where each class starts; the last is open.
    ages: FloatArray
    #: How many people a count of 1 stands for, as in the initial population.
    scale: float
    time_unit: str
    #: Rates that were held, and emigrants who were not there.
    notes: tuple[str, ...]
    #: By year, place, sex and class.
    _counts: FloatArray
    #: By step, place and sex.
    _events: dict[str, FloatArray]
    _mortality: list[Mortality] = field(repr=False)
    _places: Members

    @property
    def labels(self) -> pd.Index | None:
        """A stack's places."""
        return self._places.labels

    @property
    def _step(self) -> float:
        return float(self.ages[1])

    @property
    def total(self) -> pd.Series | pd.DataFrame:
        """The population by year; for a stack, with a column for each place."""
        totals, years = self._counts.sum(axis=(2, 3)), age_index(self.years, "year")
        return (
            pd.Series(totals[:, 0], years, name="population")
            if self._places.single
            else pd.DataFrame(totals, years, self.labels)
        )

    def of(self, place: Hashable) -> CohortProjection:
        """The projection of one place of a stack."""
        if not self._places.labelled and self._places.single:
            raise UnknownNameError(f"This projection is of one population, and has no place {place!r}.")
        rows, others = located(place, self._places.index)
        places = Members(self._places.index[rows] if others is None else others, others is None, self._places.labelled)
        events = {name: each[:, rows] for name, each in self._events.items()}
        mortality = [each.take(rows, places) for each in self._mortality]
        return replace(self, _counts=self._counts[:, rows], _events=events, _mortality=mortality, _places=places)

    def population(self, year: float) -> pd.DataFrame:
        """The females and the males of each age. It can start another projection."""
        return self._by_sex(self._counts[self._position(year)], "age")

    def years_left(self, year: float, basis: Basis = "period") -> pd.DataFrame:
        """The females and the males by years left, as :func:`to_years_left` gives them.

        ``"period"`` keeps that year's mortality. ``"cohort"`` follows the later rates, also past the projection's end.
        """
        return self._by_sex(left_by_age(self, year, basis, np.ones((1, len(self.ages))))[0], "years_left")

    @cached_property
    @quiet
    def indicators(self) -> pd.DataFrame:
        """A row for each year.

        ``births``, ``deaths`` and ``migrants`` are those of the step that starts there. The dependency ratios are of
        those under 15, and of those from 65, to those between. ``last_15_years`` is the share who have less than that
        left, and ``last_15_years_ratio`` their ratio to the other adults. Each column by years left is by period, and
        has a twin by cohort.
        """
        by_sex, by_age = self._counts.sum(axis=3), self._counts.sum(axis=2)
        totals = by_sex.sum(axis=2)
        columns = {"population": totals, "females": by_sex[..., 0], "males": by_sex[..., 1]}
        columns |= {
            name: np.pad(each.sum(axis=2), ((0, 1), (0, 0)), constant_values=np.nan)
            for name, each in self._events.items()
        }
        young, working = (self._below(by_age, age) for age in (_GROWN, _OLD))
        columns["median_age"] = _median(by_age, self._step)
        columns |= {
            "young_dependency": young / (working - young),
            "old_dependency": (totals - working) / (working - young),
        }
        columns["dependency"] = columns["young_dependency"] + columns["old_dependency"]
        for basis, suffix in ("period", ""), ("cohort", "_cohort"):
            columns |= {name + suffix: each for name, each in self._by_years_left(basis).items()}
        return self._table(age_index(self.years, "year"), {name: each.T for name, each in columns.items()})

    def to_frame(self) -> pd.DataFrame:
        """The :attr:`indicators`."""
        return self.indicators.copy()

    def __repr__(self) -> str:
        first, last = self._counts[[0, -1]].sum(axis=(1, 2, 3))
        sizes = f", total from {first:,.6g} to {last:,.6g}" if self._places.single else ""
        if self.scale != 1:
            sizes += f", in {self.scale:,g}s"
        span = f"{self.years[0]:g} to {self.years[-1]:g} in steps of {self._step:g}"
        return f"<CohortProjection: {self._places.describe()}{span}{sizes}>"

    def _position(self, year: float) -> int:
        for position in np.flatnonzero(np.isclose(self.years, number(year, "year"), 0, 1e-9)):
            return int(position)
        raise UnknownNameError(
            f"The projection has no year {year:g}; it has {listing([f'{each:g}' for each in self.years])}."
        )

    def _table(self, inner: pd.Index, columns: dict[str, FloatArray]) -> pd.DataFrame:
        table = timed(self._places.frame(inner, columns), self.time_unit)
        table.attrs["scale"] = self.scale
        return table

    def _by_sex(self, counts: FloatArray, name: str) -> pd.DataFrame:
        return self._table(age_index(self.ages, name), dict(zip(SEXES, counts.swapaxes(0, 1), strict=True)))

    def _below(self, counts: FloatArray, limit: float) -> FloatArray:
        """Those under a limit, of counts whose last class is open; NaN if the limit lies in that."""
        shares = (limit / self._step - np.arange(counts.shape[-1])).clip(0, 1)
        return np.asarray(counts @ shares + (np.nan if shares[-1] > 1e-9 else 0.0))

    @cached_property
    def _survival(self) -> FloatArray:
        """By step, place, sex and class, from the first year until the rates stop changing."""
        last = max(self.years[-1], *(each.last_change for each in self._mortality))
        starts = self.years[0] + self._step * np.arange(np.ceil((last - self.years[0]) / self._step) + 1)
        return np.stack(
            [each.survival(starts, self._step, len(self.ages))[..., 1:] for each in self._mortality], axis=2
        )

    def _survival_after(self, positions: IntArray, basis: str, step: int) -> FloatArray:
        return np.asarray(self._survival[np.minimum(positions + step * (basis == "cohort"), len(self._survival) - 1)])

    def _by_years_left(self, basis: str) -> dict[str, FloatArray]:
        positions, size = np.arange(len(self.years)), len(self.ages)
        survival = partial(self._survival_after, positions, basis)
        # By then everyone is in the open class, at rates that no longer change.
        steps = max(size, len(self._survival) * (basis == "cohort"), int(np.ceil(_LAST_YEARS / self._step)))
        adults = self._counts * (1 - ((_GROWN - self.ages) / self._step).clip(0, 1))
        dying = deaths_by_step(self._counts, survival, steps)
        keep = survival(steps)[..., -1]
        lived = dying @ (np.arange(steps + 1) + 0.5) + ratio(dying[..., -1] * keep, 1 - keep)
        dying, totals = dying.sum(axis=2), self._counts.sum(axis=(2, 3))
        last = self._below(dying, _LAST_YEARS)
        dying_adults = deaths_by_step(adults, survival, int(np.ceil(_LAST_YEARS / self._step))).sum(axis=2)
        return {
            "mean_years_left": self._step * lived.sum(axis=2) / totals,
            "median_years_left": _median(dying, self._step),
            "last_15_years": last / totals,
            "last_15_years_ratio": last / (adults.sum(axis=(2, 3)) - self._below(dying_adults, _LAST_YEARS)),
        }


def _median(counts: FloatArray, step: float) -> FloatArray:
    """With each class spread evenly; NaN if it lies in the last, which is open."""
    below = counts.cumsum(axis=-1) - counts
    half = counts.sum(axis=-1, keepdims=True) / 2
    passed = np.where(counts > 0, (half - below) / counts, below < half).clip(0, 1)
    return np.where((passed[..., -1] > 0) | (half[..., 0] == 0), np.nan, step * passed.sum(axis=-1))


def left_by_age(result: CohortProjection, year: float, basis: str, bands: FloatArray) -> FloatArray:
    """By band of present age, place, sex and years left. ``bands`` has a row of weights by class for each."""
    position = np.array([result._position(year)])
    survival = partial(result._survival_after, position, choice(basis, "basis", ("period", "cohort")))
    return deaths_by_step(result._counts[position] * bands[:, None, None], survival, len(result.ages) - 1)
