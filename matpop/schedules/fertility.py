"""The fertility schedule."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.checks import choice, floats
from matpop.errors import InputError
from matpop.schedules.grid import by_age, with_end
from matpop.schedules.schedule import Schedule

#: The share of girls among human births, at 105 boys for 100 girls.
HUMAN_FEMALE_FRACTION = 1 / 2.05


class Fertility(Schedule):
    """Births by age of mother: one schedule, or a stack with a row for each member.

    Fertility is 0 outside these ages. The one exception is a last class that starts at the same age as
    a life table's open class: that rate goes on for life.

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

    Examples
    --------
    >>> mp.Fertility([0.05, 0.2, 0.1], ages=[20, 25, 30]).total
    1.75
    """

    _ROWS = ("_rates", "_fraction")
    _rates: FloatArray
    _fraction: FloatArray
    _births: str

    def __init__(
        self,
        rates: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        births: Literal["flow", "pulse"] = "flow",
        female_fraction: ArrayLike = 1.0,
        labels: Iterable[Hashable] | None = None,
        end: float | None = None,
    ) -> None:
        rows, starts = by_age(rates, "rates", ages, labels)
        fraction = floats(female_fraction, "female_fraction")
        if fraction.shape not in ((), (rows.members.count,)):
            raise InputError(
                f"female_fraction has the shape {fraction.shape}; give one number, or one for each member."
            )
        for value in fraction[~((fraction > 0) & (fraction <= 1))][:1]:
            raise InputError(f"female_fraction is {value:g}; it is a share, above 0 and at most 1.")
        self.__dict__.update(
            _members=rows.members,
            _edges=with_end(starts, end),
            _rates=rows.non_negative().values,
            _fraction=np.full(rows.members.count, fraction),
            _births=choice(births, "births", ("flow", "pulse")),
        )

    @cached_property
    def rates(self) -> FloatArray:
        """The rates as given, before ``female_fraction``."""
        return self._members.out(self._rates)

    @property
    def births(self) -> str:
        """``"flow"`` or ``"pulse"``."""
        return self._births

    @property
    def female_fraction(self) -> PerMember:
        """The share of births that are daughters."""
        return self._members.out(self._fraction)

    @cached_property
    def total(self) -> PerMember:
        """Births to one who lives through every class: the total fertility rate, before ``female_fraction``."""
        return self._members.out(self._per_class.sum(axis=1))

    @property
    def _is_pulse(self) -> bool:
        return self._births == "pulse"

    @property
    def _per_class(self) -> FloatArray:
        """Births in each class."""
        return self._rates if self._is_pulse else self._rates * self._widths

    def _columns(self) -> dict[str, FloatArray]:
        return {"rate": self._rates}

    def _details(self) -> str:
        low, high = np.min(self.total), np.max(self.total)
        return f", birth {self._births}, total " + (f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}")
