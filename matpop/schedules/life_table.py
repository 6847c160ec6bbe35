"""The life table."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import BoolArray, FloatArray, PerMember, quiet
from matpop._base.checks import Rows, floats, together
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop.errors import InputError
from matpop.numerics.recurrences import backward_through, products_before
from matpop.numerics.within_class import mean_death_time
from matpop.schedules import mortality
from matpop.schedules.grid import age_text, by_age, checked_ages, same_ages, snap, with_end
from matpop.schedules.mortality import Mortality
from matpop.schedules.regrouping import regrouped
from matpop.schedules.rescaling import Rescaling
from matpop.schedules.schedule import Schedule

NOT_REACHED = "nobody lives to that age"


class LifeTable(Schedule):
    """Mortality by age, on any increasing grid of ages, with a radix of 1.

    Build one with :meth:`from_mx`, :meth:`from_qx`, :meth:`from_lx` or :meth:`from_deaths`. A list of
    values gives one table, and a table with a row for each member gives a stack. All four take:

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

    Examples
    --------
    >>> table = mp.LifeTable.from_mx([0.1, 0.2], ax=[0.5])
    >>> table.ex.round(6).tolist()
    [5.47619, 5.0]
    """

    _ROWS = ("_mx", "_px", "_qx", "_given_ax", "_open")
    _mx: FloatArray
    _px: FloatArray
    _qx: FloatArray
    _given_ax: FloatArray | None
    _open: BoolArray

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Build a LifeTable with LifeTable.from_mx, from_qx, from_lx or from_deaths.")

    @classmethod
    def _of(cls, columns: Mortality, edges: FloatArray, members: Members) -> Self:
        return cls._assemble(_edges=edges, _members=members, **dict(zip(cls._ROWS, columns, strict=True)))

    @classmethod
    def from_mx(
        cls,
        mx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
    ) -> Self:
        """From death rates. The last class is open, with ``e = 1/m``.

        ``q = 1 - exp(-n m)`` in a class of width n. With ``ax``, ``q = n m / (1 + (n - a) m)`` wherever
        that is at most 1. Where the top rates are zero, or missing at ages that a tenth or fewer reach,
        the table is closed at the last usable age, with a warning. With ``open_end=False`` everyone dies in
        the last class, after ``ax`` or else at most half its width, and its rate changes to match.
        """
        (rates,), edges, means = _inputs({"mx": mx}, ages, ax, labels)
        return cls._of(mortality.from_rates(rates, edges, means, open_end in (None, True)), edges, rates.members)

    @classmethod
    def from_qx(
        cls,
        qx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
    ) -> Self:
        """From probabilities of dying. The last class is closed if they end in 1, and open otherwise.

        An open class has the hazard that its own ``qx`` or ``ax`` gives, or else that of the class
        before. A last ``ax`` that is longer than the class makes it open.
        """
        (chances,), edges, means = _inputs({"qx": qx}, ages, ax, labels)
        return cls._of(mortality.from_probabilities(chances, edges, means, open_end), edges, chances.members)

    @classmethod
    def from_lx(
        cls,
        lx: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        ax: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        open_end: bool | None = None,
    ) -> Self:
        """From survivors, on any radix. The last class is closed, unless its ``ax`` is longer than it is.

        ``open_end=True`` carries the last hazard on instead.
        """
        (alive,), edges, means = _inputs({"lx": lx}, ages, ax, labels)
        return cls._of(mortality.from_survivors(alive, edges, means, open_end), edges, alive.members)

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
    ) -> Self:
        """From deaths and the time at risk, as :meth:`from_mx` with their ratio.

        Top ages with no deaths or no exposure are pooled into an open class, with a warning.
        """
        (died, exposed), edges, means = _inputs({"deaths": deaths, "exposures": exposures}, ages, ax, labels)
        columns = mortality.from_counts(died, exposed, edges, means, open_end in (None, True))
        return cls._of(columns, edges, died.members)

    def regroup(self, ages: ArrayLike) -> Self:
        """The same mortality in classes that start at ``ages``, wider or narrower.

        Survivorship and life expectancy stay as they are at every age that both tables have.

        Examples
        --------
        >>> table = mp.LifeTable.from_mx([0.05, 0.01, 0.002, 0.1], ages=[0, 1, 5, 10])
        >>> [round(float(each.ex[0]), 6) for each in (table, table.regroup([0, 5, 10]))]
        [18.300493, 18.300493]
        """
        starts = snap(checked_ages(ages), self._edges)
        if starts[0] < self.ages[0]:
            raise InputError(
                f"The table starts at age {age_text(self.ages[0])}, so it cannot be regrouped from "
                f"age {age_text(starts[0])}."
            )
        ends_later = not self._open.all() and self._edges[-1] > starts[-1]
        return self._on(with_end(starts, self._edges[-1] if ends_later else None))

    @quiet
    def with_life_expectancy(self, target: ArrayLike) -> Self:
        """This table with its hazard multiplied at every age by the factor that gives this life expectancy.

        For one table and several targets, the result is a stack labelled by them.

        Examples
        --------
        >>> mp.LifeTable.from_mx([0.1, 0.1]).with_life_expectancy(4).mx.round(9).tolist()
        [0.25, 0.25]
        """
        targets, table = floats(target, "target"), self
        if targets.ndim == 1 and len(targets) and not self.is_stack:
            labels = pd.Index(targets, name="life_expectancy")
            table = self._take(np.zeros(len(targets), dtype=np.intp), Members(labels, False, True))
        count = table._members.count
        if targets.shape not in ((), (count,)):
            raise InputError(f"target has the shape {targets.shape}; give one number, or one for each member.")
        rescaling = Rescaling(table._mortality, table._widths)
        log_factor, reach = np.zeros(count), 32.0
        for _ in range(58):
            found = self._of(rescaling.by(np.exp(log_factor)), table._edges, table._members)
            log_factor += (reach := reach / 2) * np.where(found._ex[:, 0] > targets, 1, -1)
        for row in np.flatnonzero(~(np.abs(found._ex[:, 0] / targets - 1) < 1e-9))[:1]:
            raise InputError(
                f"No multiple of this hazard gives a life expectancy of {np.full(count, targets)[row]:g}"
                f"{self._members.where(int(row)) if self.is_stack else ''}; the nearest is {found._ex[row, 0]:.4g}."
            )
        return found

    @property
    def _mortality(self) -> Mortality:
        return Mortality(self._mx, self._px, self._qx, self._ax, self._open)

    def _on(self, edges: FloatArray) -> Self:
        if same_ages(edges, self._edges):
            return self
        return self._of(regrouped(self._mortality, self._edges, snap(edges, self._edges)), edges, self._members)

    @cached_property
    @quiet
    def _ax(self) -> FloatArray:
        if self._given_ax is not None:
            return self._given_ax
        mean = self._widths * mean_death_time(self._mx * self._widths)
        mean[:, -1] = 1 / self._mx[:, -1]
        return mean

    @quiet
    def _lived(self) -> FloatArray:
        """The time lived in each class by one who enters it."""
        lived = self._qx / self._mx
        np.copyto(lived, self._widths, where=self._qx < 1e-200)
        return lived

    @cached_property
    def _lx(self) -> FloatArray:
        return products_before(self._px)

    @cached_property
    def _ex(self) -> FloatArray:
        """Life expectancy given that the age is reached, which survives underflow in lx."""
        return backward_through(self._lived(), self._px)

    @cached_property
    def _unreached(self) -> BoolArray:
        """The ages that come after a class in which everyone dies."""
        if self._px[:, :-1].all():
            return np.broadcast_to(False, self._px.shape)
        return products_before(np.sign(self._px)) == 0

    @property
    def open_end(self) -> PerMember:
        """Whether the last class has no upper age."""
        return self._members.out(self._open)

    @cached_property
    def mx(self) -> FloatArray:
        """Deaths per unit of time lived."""
        return self._members.out(self._mx)

    @cached_property
    def qx(self) -> FloatArray:
        """The probability of dying in each class; 1 in the last."""
        return self._members.out(self._qx)

    @cached_property
    def ax(self) -> FloatArray:
        """The mean time lived in each class by those who die in it."""
        return self._members.out(self._ax)

    @cached_property
    def lx(self) -> FloatArray:
        """The share alive at the start of each class."""
        return self._members.out(self._lx)

    @cached_property
    def dx(self) -> FloatArray:
        """The share dying in each class."""
        return self._members.out(self._lx * self._qx)

    @cached_property
    def Lx(self) -> FloatArray:
        """The time lived in each class."""
        return self._members.out(self._lx * self._lived())

    @cached_property
    def Tx(self) -> FloatArray:
        """The time lived from the start of each class on."""
        return self._members.out(self._lx * self._ex)

    @cached_property
    def ex(self) -> FloatArray:
        """Remaining life expectancy; NaN at ages that nobody reaches."""
        result = Computed(self._reached_ex()).noting(self._unreached[:, -1], NOT_REACHED)
        return result.deliver(self._members, "Life expectancy at the last age")

    def _reached_ex(self) -> FloatArray:
        return np.where(self._unreached, np.nan, self._ex) if self._unreached[:, -1].any() else self._ex

    def _columns(self) -> dict[str, FloatArray]:
        names = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx")
        return {name: getattr(self, name) for name in names} | {"ex": self._reached_ex()}

    def _details(self) -> str:
        low, high = self._ex[:, 0].min(), self._ex[:, 0].max()
        span = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
        return f"{'+' if self._open.any() else ''}, life expectancy {span}"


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
