"""The records behind life tables, fertility schedules and populations."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet, ratio
from matpop._base.members import Members
from matpop._base.records import Record
from matpop._base.units import USUAL_UNIT
from matpop.errors import InputError
from matpop.numerics.recurrences import backward_through, products_before
from matpop.numerics.within_class import mean_death_time
from matpop.schedules.grid import age_text, class_of, same_ages, snap, sum_into, union, with_end
from matpop.schedules.mortality import Mortality
from matpop.schedules.regrouping import regrouped

__all__ = ["NOT_REACHED", "FertilityRecord", "PopulationRecord", "ScheduleRecord", "TableRecord", "require_same_sex"]

NOT_REACHED = "nobody lives to that age"


@dataclass(frozen=True, eq=False)
class ScheduleRecord(Record):
    """Values by age class, on a grid that all members share."""

    #: The start of each class, then the end of the last (a nominal one, if that class is open).
    edges: FloatArray
    #: None unless the user gave one.
    unit: str | None
    #: Whose rates these are, where a file says so.
    sex: str | None = field(default=None, kw_only=True)
    #: ``"period"`` or ``"cohort"``, where a file says what its years mean.
    basis: str | None = field(default=None, kw_only=True)

    @property
    def ages(self) -> FloatArray:
        return self.edges[:-1]

    @property
    def widths(self) -> FloatArray:
        return np.diff(self.edges)

    @property
    def stated_unit(self) -> str | None:
        return self.unit

    @property
    def time_unit(self) -> str:
        return self.unit or USUAL_UNIT

    def in_unit(self, unit: str) -> Self:
        return self if unit == self.unit else self.replace(unit=unit)


@dataclass(frozen=True, eq=False)
class TableRecord(ScheduleRecord):
    """The columns of :class:`Mortality`, and what follows from them."""

    NAME = "LifeTable"
    #: The fields that hold a :class:`Mortality`.
    COLUMNS = ("mx", "px", "qx", "given_ax", "is_open")
    ROWS = (*COLUMNS, "last_stated")

    mx: FloatArray
    px: FloatArray
    qx: FloatArray
    given_ax: FloatArray | None
    is_open: BoolArray
    #: In a stack whose members' data stop at different ages: the last age of each. Later rates are carried on.
    last_stated: FloatArray | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, columns: Mortality, edges: FloatArray, members: Members, unit: str | None) -> Self:
        return cls(members, edges, unit, *columns)

    def with_mortality(self, columns: Mortality, members: Members) -> Self:
        """Other rates, on the same classes."""
        last = None if self.last_stated is None else np.broadcast_to(self.last_stated, members.count)
        return self.replace(members=members, last_stated=last, **dict(zip(self.COLUMNS, columns, strict=True)))

    @property
    def mortality(self) -> Mortality:
        return Mortality(self.mx, self.px, self.qx, self.ax, self.is_open)

    @cached_property
    @quiet
    def ax(self) -> FloatArray:
        if self.given_ax is not None:
            return self.given_ax
        mean = self.widths * mean_death_time(self.mx * self.widths)
        mean[:, -1] = 1 / self.mx[:, -1]
        return mean

    @quiet
    def lived(self) -> FloatArray:
        """The time lived in each class by one who enters it."""
        lived = self.qx / self.mx
        np.copyto(lived, self.widths, where=self.qx < 1e-200)
        return lived

    @cached_property
    def lx(self) -> FloatArray:
        return products_before(self.px)

    @cached_property
    def ex(self) -> FloatArray:
        """Life expectancy given that the age is reached, which survives underflow in lx."""
        return backward_through(self.lived(), self.px)

    @cached_property
    def unreached(self) -> BoolArray:
        """The ages that come after a class in which everyone dies."""
        if self.px[:, :-1].all():
            return np.broadcast_to(False, self.px.shape)
        return products_before(np.sign(self.px)) == 0

    @property
    def last_ages(self) -> FloatArray:
        """The last of each member's own ages that has survivors."""
        reached = self.ages[(~self.unreached).sum(axis=1) - 1]
        return reached if self.last_stated is None else np.minimum(reached, self.last_stated)

    def on(self, edges: FloatArray) -> Self:
        """The same mortality in the classes with these edges."""
        if same_ages(edges, self.edges):
            return self
        return self.with_mortality(
            regrouped(self.mortality, self.edges, snap(edges, self.edges)), self.members
        ).replace(edges=edges)

    def counted_from(self, age: float) -> Self:
        """The table of those who reach this age, which becomes age 0."""
        start = snap(np.array([age]), self.ages)
        later = self.regroup(np.append(start, self.ages[self.ages > start[0]]))
        last = None if self.last_stated is None else self.last_stated - start[0]
        return later.replace(edges=later.edges - start[0], last_stated=last)

    def from_birth(self, reaching: FloatArray) -> Self:
        """With a class from age 0 to the first age, which these shares survive under a constant hazard."""
        span, hazard = self.ages[0], -np.log(reaching)
        first = hazard / span, reaching, 1 - reaching, span * mean_death_time(hazard)
        later = self.mx, self.px, self.qx, self.ax
        mx, px, qx, ax = (np.asfortranarray(np.column_stack(pair)) for pair in zip(first, later, strict=True))
        return self.replace(edges=np.append(0.0, self.edges), mx=mx, px=px, qx=qx, given_ax=ax)

    def regroup(self, ages: FloatArray) -> Self:
        """The same mortality in classes that start at ``ages``."""
        starts = snap(ages, self.edges)
        if starts[0] < self.ages[0]:
            raise InputError(
                f"The table starts at age {age_text(self.ages[0])}, so it cannot be regrouped from "
                f"age {age_text(starts[0])}."
            )
        ends_later = not self.is_open.all() and self.edges[-1] > starts[-1]
        return self.on(with_end(starts, self.edges[-1] if ends_later else None))


@dataclass(frozen=True, eq=False)
class FertilityRecord(ScheduleRecord):
    """Birth rates, and what they mean."""

    NAME = "Fertility"
    ROWS = ("rates", "fraction", "last_measured", "counted")

    rates: FloatArray
    #: The share of births that are daughters.
    fraction: FloatArray
    is_pulse: bool
    has_end: bool = False
    #: The other fields are for the schedule that a model implies. It may never end, so the measures stop after this
    #: class.
    last_measured: IntArray | None = None
    #: The model's own offspring for each step since the first count, from which it can be built again exactly.
    counted: FloatArray | None = None
    #: The age of that first count.
    first_count: float = 0.0
    #: Whether the rates are such offspring, who are counted a step after their parent's age.
    counted_later: bool = False

    @property
    def per_class(self) -> FloatArray:
        """Births in each class."""
        births = self.rates if self.is_pulse else self.rates * self.widths
        if self.last_measured is None:
            return births
        return births * (np.arange(len(self.ages)) <= self.last_measured[:, None])

    def counted_from(self, age: float) -> Self:
        """The classes from the one that starts at this age, which becomes age 0."""
        first = int(class_of(np.array([age]), self.ages)[0])
        last = None if self.last_measured is None else self.last_measured - first
        return self.replace(
            edges=self.edges[first:] - age, rates=self.rates[:, first:], last_measured=last, counted=None
        )

    def within(self, start: float | None, stop: float | None) -> Self:
        """The births between these ages, in classes that reach from one to the other. A pulse counts as spread."""
        first = min(self.edges[0], np.inf if stop is None else stop / 2) if start is None else start
        last = max(self.edges[-1], 2 * first) if stop is None else stop
        edges = union(np.array([first, last]), self.edges[(self.edges > first) & (self.edges < last)])
        density = np.pad(self.per_class / self.widths, ((0, 0), (0, 1)))[:, class_of(edges[:-1], self.edges)]
        rates = density * np.diff(edges) if self.is_pulse else density
        return self.replace(edges=edges, rates=rates, last_measured=None, counted=None)


@dataclass(frozen=True, eq=False)
class PopulationRecord(ScheduleRecord):
    """Counts by age."""

    NAME = "Population"
    ROWS = ("counts",)

    counts: FloatArray
    #: How many individuals a count of 1 stands for.
    scale: float = 1.0

    def on(self, starts: FloatArray, table: TableRecord | None = None) -> FloatArray:
        """The counts in classes that begin at ``starts``, without those who are younger.

        A class is split as the table's stationary population is, so that needs a matching table.
        """
        starts = snap(starts, self.ages)
        if starts[0] < self.ages[0]:
            raise InputError(
                f"The population starts at age {age_text(self.ages[0])}, and counts are needed from "
                f"age {age_text(starts[0])}."
            )
        pieces = union(self.ages, starts)
        if len(pieces) == len(self.ages):
            return sum_into(self.counts, self.ages, starts)
        if table is None or self.ages[0] < table.ages[0]:
            missing = age_text(np.setdiff1d(pieces, self.ages)[0])
            raise InputError(
                f"The population has no class that starts at age {missing}, as the model has. Give counts "
                "in the model's classes, or build the model with a step that fits the population's."
            )
        parent, fine = class_of(pieces, self.ages), table.regroup(pieces)
        # The floor spreads evenly those at ages that the table has nobody reach.
        lived = np.maximum(fine.lx * fine.lived(), 1e-300)
        share = ratio(lived, sum_into(lived, pieces, self.ages)[:, parent])
        return sum_into(self.counts[:, parent] * share, pieces, starts)


def require_same_sex(table: TableRecord, fertility: FertilityRecord) -> None:
    if table.sex == "male" and fertility.sex == "female":
        raise InputError(
            "The life table is of males, and the fertility is by age of mother: men have no births of their own. Use "
            "the females' table, or rates by age of father under a heading that says male."
        )
