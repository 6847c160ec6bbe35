"""The terms of Lotka's equation, and the stable population that its root implies."""

from functools import cached_property
from typing import Self

import numpy as np

from matpop._base.arrays import FloatArray, expectation, quiet
from matpop._base.problems import Computed
from matpop.errors import InputError
from matpop.numerics.recurrences import sums_before
from matpop.numerics.renewal import Root, renewal_root
from matpop.numerics.within_class import mean_survival
from matpop.schedules.grid import union, with_end
from matpop.schedules.records import FertilityRecord, TableRecord
from matpop.schedules.steps import constant_from, daughters_at, is_lifelong

__all__ = ["NO_BIRTHS", "OUTLASTED", "Discounted", "net_maternity", "stable_population"]

NO_BIRTHS = "nobody lives to have offspring"
OUTLASTED = "births fall faster than the open class dies, so the age structure never settles"


class Discounted:
    """A quantity by age class, weighted by ``exp(-r t)``.

    An open class is a run of classes as wide as the one before it, each smaller by its constant hazard.
    """

    @quiet
    def __init__(self, table: TableRecord, log_terms: FloatArray, times: FloatArray) -> None:
        self.log_terms, self.times = log_terms, times
        self.spacing = float(table.widths[-1])
        self.log_keep = np.where(table.is_open, -table.mx[:, -1] * self.spacing, -np.inf)

    @classmethod
    @quiet
    def person_years(cls, table: TableRecord, rates: FloatArray | float = 1.0) -> Self:
        """Time lived, times ``rates``, at the middle of each class."""
        lived, width = table.lived(), table.widths[-1]
        lived[:, -1] = np.where(table.is_open, width * mean_survival(table.mx[:, -1] * width), lived[:, -1])
        log_terms = sums_before(np.log(table.px)) + np.log(lived * rates)
        return cls(table, log_terms, table.ages + table.widths / 2)

    @quiet
    def remainder(self, r: FloatArray) -> FloatArray:
        """What the last term is divided by to sum the open class; NaN where that sum has no limit."""
        recurs = np.isfinite(self.log_terms[:, -1] + self.log_keep)
        remainder = np.where(recurs, -np.expm1(self.log_keep - r * self.spacing), 1.0)
        return np.where(remainder > 0, remainder, np.nan)

    @quiet
    def logs(self, r: FloatArray, remainder: FloatArray | None = None) -> FloatArray:
        """The logarithm of each class's weighted term."""
        logs = self.log_terms - r[:, None] * self.times
        logs[:, -1] -= np.log(self.remainder(r) if remainder is None else remainder)
        return logs

    @quiet
    def at(self, r: FloatArray, remainder: FloatArray | None = None) -> FloatArray:
        """Each class's weighted term."""
        return np.exp(self.logs(r, remainder))

    @quiet
    def total(self) -> FloatArray:
        """The plain sum."""
        return self.at(np.zeros(len(self.log_terms))).sum(axis=1)

    @quiet
    def mean_time(self, root: Root) -> FloatArray:
        """The mean of t over the weighted terms."""
        terms = self.at(root.r, root.remainder)
        later = terms[:, -1] * self.spacing * (1 / root.remainder - 1)
        return (expectation(np.broadcast_to(self.times, terms.shape), terms) + later) / terms.sum(axis=1)

    @cached_property
    @quiet
    def root(self) -> Root:
        """The r at which the weighted terms sum to 1."""
        log_terms = self.log_terms
        if self.times[0] == 0:  # A pulse at birth does not depend on r, and moves to the other side.
            if (log_terms[:, 0] >= 0).any():
                raise InputError(
                    "Newborns replace themselves at age 0, so no growth rate fits. Check the ages, or use "
                    "births='flow' if the rates are per unit of time and births are spread over each class."
                )
            log_terms = log_terms - np.log(-np.expm1(log_terms[:, :1]))
            log_terms[:, 0] = -np.inf
        return renewal_root(log_terms, self.times, self.log_keep, self.spacing)


@quiet
def net_maternity(
    table: TableRecord, fertility: FertilityRecord, also_at: FloatArray | None = None
) -> tuple[TableRecord, Discounted]:
    """A newborn's expected daughters in each class, on the table split at the fertility's ages."""
    cuts = fertility.edges[fertility.edges <= constant_from(table, fertility)]
    if not table.is_open.any():
        cuts = cuts[cuts < table.edges[-1]]
    starts = union(table.ages, cuts) if len(cuts) > 1 or cuts.any() else table.ages
    if also_at is not None:
        starts = union(starts, also_at[also_at <= table.ages[-1]] if table.is_open.all() else also_at)
    if len(starts) == 1:
        starts = table.edges
    fine = table if len(starts) == len(table.ages) else table.regroup(starts)
    if table.is_open.all():
        repeats = fertility.is_pulse and is_lifelong(table, fertility)
        width = (fertility if repeats else table).widths[-1]
        fine = fine.replace(edges=with_end(starts, starts[-1] + width))
    rates = daughters_at(starts, table, fertility)
    if fertility.is_pulse:
        return fine, Discounted(
            fine, sums_before(np.log(fine.px)) + np.log(rates), starts + fertility.counted_later * fertility.widths[-1]
        )
    return fine, Discounted.person_years(fine, rates)


@quiet
def stable_population(table: TableRecord, births: Discounted) -> tuple[Computed, Computed]:
    """The stable age structure on the table's classes, and its birth rate."""
    root, lived = births.root, Discounted.person_years(table)
    breeds_on = np.isfinite(births.log_terms[:, -1]) & (lived.spacing == births.spacing)
    logs = lived.logs(root.r, np.where(breeds_on, root.remainder, lived.remainder(root.r)))
    largest = logs.max(axis=1, keepdims=True)
    terms = np.exp(logs - largest)
    total = terms.sum(axis=1, keepdims=True)
    structure, rate = (
        Computed(values).unless(np.isinf(root.r), NO_BIRTHS).unless(np.isnan(total[:, 0]), OUTLASTED)
        for values in (terms / total, (np.exp(-largest) / total)[:, 0])
    )
    return structure, rate
