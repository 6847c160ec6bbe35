"""The life table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FlagPerMember, FloatArray, quiet
from matpop._base.checks import Rows, floats, together
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.stacks import wrapped
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.schedules import mortality
from matpop.schedules.grid import by_age, checked_ages, with_end
from matpop.schedules.mortality import Mortality
from matpop.schedules.records import NOT_REACHED, TableRecord
from matpop.schedules.rescaling import Rescaling
from matpop.schedules.schedule import Schedule


class LifeTable(Schedule[TableRecord]):
    """Mortality by age, on any increasing grid of ages, with a radix of 1.

    Build one with :meth:`from_mx`, :meth:`from_qx`, :meth:`from_lx`, :meth:`from_ex` or :meth:`from_deaths`.
    A list of values gives one table, and a table with a row for each member gives a stack. They all take:

    ages
        Where each class starts: 0, 1, 2, ... by default, or the index of a Series named ``age``.
    ax
        The mean time lived in each class by those who die in it. Where it is NaN or not given, the
        hazard is constant within the class. The value for the last class may be left out.
    labels
        One label for each member of a stack.
    open_end
        Whether the last class has no upper age. A closed one is as wide as the class before it, and
        nobody outlives it.
    time_unit
        What ages and rates are in, such as ``"day"``. Models, results and figures take it from here.

    Examples
    --------
    >>> table = mp.LifeTable.from_mx([0.1, 0.2], ax=[0.5])
    >>> table.ex.round(6).tolist()
    [5.47619, 5.0]
    """

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Build a LifeTable with LifeTable.from_mx, from_qx, from_lx, from_ex or from_deaths.")

    @classmethod
    def _of(cls, columns: Mortality, edges: FloatArray, members: Members, time_unit: str | None) -> Self:
        return wrapped(cls, TableRecord.of(columns, edges, members, checked_unit(time_unit)))

    @classmethod
    def from_mx(
        cls,
        mx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """From death rates. The last class is open, with ``e = 1/m``.

        ``q = 1 - exp(-n m)`` in a class of width n. With ``ax``, ``q = n m / (1 + (n - a) m)`` wherever
        that is at most 1. Where the top rates are zero, or missing at ages that a tenth or fewer reach,
        the table is closed at the last usable age, with a warning. With ``open_end=False`` everyone dies in
        the last class, after ``ax`` or else at most half its width, and its rate changes to match.
        """
        (rates,), edges, means = _inputs({"mx": mx}, ages, ax, labels)
        return cls._of(
            mortality.from_rates(rates, edges, means, open_end in (None, True)), edges, rates.members, time_unit
        )

    @classmethod
    def from_qx(
        cls,
        qx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """From probabilities of dying. The last class is closed if they end in 1, and open otherwise.

        An open class has the hazard that its own ``qx`` or ``ax`` gives, or else that of the class
        before. A last ``ax`` that is longer than the class makes it open.
        """
        (chances,), edges, means = _inputs({"qx": qx}, ages, ax, labels)
        return cls._of(mortality.from_probabilities(chances, edges, means, open_end), edges, chances.members, time_unit)

    @classmethod
    def from_lx(
        cls,
        lx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """From survivors, on any radix. The last class is closed, unless its ``ax`` is longer than it is.

        ``open_end=True`` carries the last hazard on instead.
        """
        (alive,), edges, means = _inputs({"lx": lx}, ages, ax, labels)
        return cls._of(mortality.from_survivors(alive, edges, means, open_end), edges, alive.members, time_unit)

    @classmethod
    def from_ex(
        cls,
        ex: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """From remaining life expectancies, which the table then has exactly. The last class is open.

        Death rates come from the differences between ages, so where they are low they need many digits.

        Examples
        --------
        >>> mp.LifeTable.from_ex([11.5, 8.75, 10], [70, 75, 80], ax=2.5).qx.round(9).tolist()
        [0.2, 0.5, 1.0]
        """
        (left,), edges, means = _inputs({"ex": ex}, ages, ax, labels)
        columns = mortality.from_expectancies(left, edges, means, open_end in (None, True))
        return cls._of(columns, edges, left.members, time_unit)

    @classmethod
    def from_deaths(
        cls,
        deaths: ArrayLike,
        exposures: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """From deaths and the time at risk, as :meth:`from_mx` with their ratio.

        Top ages with no deaths or no exposure are pooled into an open class, with a warning.
        """
        (died, exposed), edges, means = _inputs({"deaths": deaths, "exposures": exposures}, ages, ax, labels)
        columns = mortality.from_counts(died, exposed, edges, means, open_end in (None, True))
        return cls._of(columns, edges, died.members, time_unit)

    def regroup(self, ages: ArrayLike) -> Self:
        """The same mortality in classes that start at ``ages``, wider or narrower.

        Survivorship and life expectancy stay as they are at every age that both tables have.

        Examples
        --------
        >>> table = mp.LifeTable.from_mx([0.05, 0.01, 0.002, 0.1], ages=[0, 1, 5, 10])
        >>> [round(float(each.ex[0]), 6) for each in (table, table.regroup([0, 5, 10]))]
        [18.300493, 18.300493]
        """
        return wrapped(type(self), self._record.regroup(checked_ages(ages)))

    @quiet
    def with_life_expectancy(self, target: ArrayLike) -> Self:
        """This table with its hazard multiplied at every age by the factor that gives this life expectancy.

        For one table and several targets, the result is a stack labelled by them.

        Examples
        --------
        >>> mp.LifeTable.from_mx([0.1, 0.1]).with_life_expectancy(4).mx.round(9).tolist()
        [0.25, 0.25]
        """
        targets, table = floats(target, "target"), self._record
        if targets.ndim == 1 and len(targets) and not self.is_stack:
            labels = pd.Index(targets, name="life_expectancy")
            table = table.take(np.zeros(len(targets), dtype=np.intp), Members(labels, False, True))
        if targets.shape not in ((), (table.count,)):
            raise InputError(f"target has the shape {targets.shape}; give one number, or one for each member.")
        rescaling = Rescaling(table.mortality, table.widths)
        log_factor, reach = np.zeros(table.count), 32.0
        for _ in range(58):
            found = table.with_mortality(rescaling.by(np.exp(log_factor)), table.members)
            log_factor += (reach := reach / 2) * np.where(found.ex[:, 0] > targets, 1, -1)
        for row in np.flatnonzero(~(np.abs(found.ex[:, 0] / targets - 1) < 1e-9))[:1]:
            raise InputError(
                f"No multiple of this hazard gives a life expectancy of {np.full(table.count, targets)[row]:g}"
                f"{table.members.where(int(row)) if self.is_stack else ''}; the nearest is {found.ex[row, 0]:.4g}."
            )
        return wrapped(type(self), found)

    @property
    def open_end(self) -> FlagPerMember:
        """Whether the last class has no upper age."""
        return self._record.members.out(self._record.is_open)

    @cached_property
    def mx(self) -> FloatArray:
        """Deaths per unit of time lived."""
        return self._record.members.out(self._record.mx)

    @cached_property
    def qx(self) -> FloatArray:
        """The probability of dying in each class; 1 in the last."""
        return self._record.members.out(self._record.qx)

    @cached_property
    def ax(self) -> FloatArray:
        """The mean time lived in each class by those who die in it."""
        return self._record.members.out(self._record.ax)

    @cached_property
    def lx(self) -> FloatArray:
        """The share alive at the start of each class."""
        return self._record.members.out(self._record.lx)

    @cached_property
    def dx(self) -> FloatArray:
        """The share dying in each class."""
        return self._record.members.out(self._record.lx * self._record.qx)

    @cached_property
    def Lx(self) -> FloatArray:
        """The time lived in each class."""
        return self._record.members.out(self._record.lx * self._record.lived())

    @cached_property
    def Tx(self) -> FloatArray:
        """The time lived from the start of each class on."""
        return self._record.members.out(self._record.lx * self._record.ex)

    @cached_property
    def ex(self) -> FloatArray:
        """Remaining life expectancy; NaN at ages that nobody reaches."""
        result = Computed(self._reached_ex()).noting(self._record.unreached[:, -1], NOT_REACHED)
        return result.deliver(self._record.members, "Life expectancy at the last age")

    def _reached_ex(self) -> FloatArray:
        table = self._record
        return np.where(table.unreached, np.nan, table.ex) if table.unreached[:, -1].any() else table.ex

    def _columns(self) -> dict[str, FloatArray]:
        names = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx")
        return {name: getattr(self, name) for name in names} | {"ex": self._reached_ex()}

    def _details(self) -> str:
        low, high = self._record.ex[:, 0].min(), self._record.ex[:, 0].max()
        span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
        return f"{'+' if self._record.is_open.any() else ''}, life expectancy {span}"


def _inputs(
    named: dict[str, Any], ages: Any, ax: Any, labels: Iterable[Hashable] | None
) -> tuple[list[Rows], FloatArray, Rows | None]:
    """A constructor's columns and its ax, on one grid and for the same members."""
    columns = []
    for name, values in named.items():
        rows, ages = by_age(values, name, ages)
        columns.append(rows)
    if ax is not None:
        means = floats(ax, "ax")
        if means.ndim == 0:
            ax = np.append(np.full(len(ages) - 1, means), np.nan)
        elif means.shape[-1] == len(ages) - 1 and not isinstance(ax, pd.DataFrame):
            ax = np.concatenate([means, np.full((*means.shape[:-1], 1), np.nan)], axis=-1)
        columns.append(by_age(ax, "ax", ages)[0])
    columns = together(*columns, labels=labels)
    return columns[: len(named)], with_end(ages), None if ax is None else columns[-1]
