"""The fertility schedule."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.checks import Rows, choice, floats, positive
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.schedules.grid import by_age, class_of, steps_in, with_end
from matpop.schedules.records import FertilityRecord
from matpop.schedules.schedule import Schedule

__all__ = ["HUMAN_FEMALE_FRACTION"]

#: The share of girls among human births, at 105 boys for 100 girls.
HUMAN_FEMALE_FRACTION = 1 / 2.05


class Fertility(Schedule[FertilityRecord]):
    """Births by age of mother: one schedule, or a stack with a row for each member.

    Fertility is 0 outside these ages. The one exception is a last class that starts at the same age as
    a life table's open class: that rate goes on for life, unless ``end`` is given.

    Parameters
    ----------
    rates
        Births for each female: per unit of time for a flow, and per breeding season for a pulse.
    ages
        Where each class starts: 0, 1, 2, ... by default, or the index of a Series named ``age``.
    births
        ``"flow"`` if births are spread over each class; ``"pulse"`` if they come at its exact start.
    female_fraction
        The share of these births that are daughters; one number, or one for each member. Human rates
        count both sexes, and take about 1/2.05.
    labels
        One label for each member of a stack.
    end
        Where the last class ends. By default it is as wide as the one before it.
    time_unit
        What ages and rates are in, such as ``"day"``.

    Examples
    --------
    >>> mp.Fertility([0.05, 0.2, 0.1], ages=[20, 25, 30]).total
    1.75
    """

    def __init__(
        self,
        rates: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        births: Literal["flow", "pulse"] = "flow",
        female_fraction: ArrayLike = 1.0,
        labels: Iterable[Hashable] | None = None,
        end: float | None = None,
        time_unit: str | None = None,
    ) -> None:
        rows, starts = by_age(rates, "rates", ages, labels)
        if isinstance(female_fraction, pd.Series) and rows.members.labelled and female_fraction.index.is_unique:
            female_fraction = female_fraction.reindex(rows.members.index)
        fraction = floats(female_fraction, "female_fraction")
        if fraction.shape not in ((), (rows.members.count,)):
            raise InputError(
                f"female_fraction has the shape {fraction.shape}; give one number, or one for each member."
            )
        for value in fraction[~((fraction > 0) & (fraction <= 1))][:1]:
            raise InputError(f"female_fraction is {value:g}; it is a share, above 0 and at most 1.")
        record = FertilityRecord(
            rows.members,
            with_end(starts, end),
            checked_unit(time_unit),
            rates=rows.non_negative().values,
            fraction=np.full(rows.members.count, fraction),
            is_pulse=choice(births, "births", ("flow", "pulse")) == "pulse",
            has_end=end is not None,
        )
        self._hold(record)

    @classmethod
    def from_mothers(
        cls, births: Mapping[Hashable, ArrayLike], *, width: float = 1.0, time_unit: str | None = None
    ) -> Self:
        """A stack with a member for each mother, from her age at the birth of each offspring.

        Classes have the given ``width`` and start at multiples of it. A mother with no offspring has a
        schedule of zeros.

        Examples
        --------
        >>> mothers = mp.Fertility.from_mothers({"A1": [3.2, 4.5, 4.5], "A2": [5]})
        >>> mothers.ages.tolist(), mothers.rates.tolist()
        ([3.0, 4.0, 5.0], [[1.0, 2.0, 0.0], [0.0, 0.0, 1.0]])
        """
        if not hasattr(births, "items"):
            raise InputError("births must be a dict from each mother to her ages at giving birth.")
        width = positive(width, "width")
        ages = {mother: floats(each, f"The births of {mother!r}").ravel() for mother, each in births.items()}
        for mother, each in ages.items():
            if len(each):
                Rows.of(each, f"The age of {mother!r}").at("at birth {}".format).non_negative()
        every = np.concatenate([[], *ages.values()])
        if len(every) == 0:
            raise InputError("None of the mothers has any offspring, so there are no ages to make classes of.")
        first, last = (math.floor(steps_in(age, width)) for age in (every.min(), every.max()))
        edges = width * np.arange(first, last + 2)
        counts = np.zeros((len(ages), len(edges) - 1))
        np.add.at(
            counts,
            (np.repeat(np.arange(len(ages)), list(map(len, ages.values()))), class_of(every, edges[:-1]).clip(0)),
            1,
        )
        return cls(counts / width, edges[:-1], labels=list(ages), end=edges[-1], time_unit=time_unit)

    @cached_property
    def rates(self) -> FloatArray:
        """The rates as given, before ``female_fraction``."""
        return self._record.members.out(self._record.rates)

    @property
    def births(self) -> str:
        """``"flow"`` or ``"pulse"``."""
        return "pulse" if self._record.is_pulse else "flow"

    @property
    def female_fraction(self) -> PerMember:
        """The share of births that are daughters."""
        return self._record.members.out(self._record.fraction)

    @cached_property
    def total(self) -> PerMember:
        """Births to one who lives through every class: the total fertility rate, before ``female_fraction``."""
        return self._record.members.out(self._record.per_class.sum(axis=1))

    def _columns(self) -> dict[str, FloatArray]:
        return {"rate": self._record.rates}

    def _details(self) -> str:
        low, high = np.min(self.total), np.max(self.total)
        return f", birth {self.births}, total " + (f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}")
