"""Reclassifying counts and fertility from years lived to years left."""

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet, ratio, shares
from matpop._base.problems import Computed
from matpop._base.stacks import aligned, require_type
from matpop.errors import InputError
from matpop.numerics.years_left import reclassify
from matpop.schedules.fertility import Fertility
from matpop.schedules.grid import sum_into
from matpop.schedules.life_table import LifeTable
from matpop.schedules.maternity import OUTLASTED, Discounted, net_maternity
from matpop.schedules.population import Population, as_population
from matpop.schedules.steps import chosen_step, flow_survival, matched, pulse_survival, step_edges


def to_years_left(counts: ArrayLike | Population, table: LifeTable, *, step: float | None = None) -> FloatArray:
    """Counts by age, reclassified by the time left to live. The total is kept.

    Someone in class a has y further steps with probability ``(L[a+y] - L[a+y+1]) / L[a]``. Entry y of
    the result counts those with ``y * step`` to ``(y + 1) * step`` left; if the table's last class is
    open, so is that of the result. The step is the table's usual class width unless given.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 1, 0.5], ax=[0.5, 0.5, 0.5])
    >>> mp.to_years_left([100, 0, 0], table).tolist()
    [25.0, 50.0, 25.0]
    """
    require_type(table, LifeTable, "table")
    edges = step_edges(table, chosen_step(table, step))
    population = as_population(counts, "counts", table.ages, edges[:-1])
    if population.ages[0] < table.ages[0]:
        raise InputError(
            f"The counts start at age {population.ages[0]:g} and the life table at {table.ages[0]:g}, so "
            "the years left of the youngest are unknown."
        )
    table, population = aligned({"life table": table, "population": population})
    return table._members.out(reclassify(population._on(edges[:-1], table), flow_survival(table._on(edges))))


@quiet
def years_left_fertility(
    table: LifeTable,
    fertility: Fertility,
    *,
    population: ArrayLike | Population | None = None,
    step: float | None = None,
) -> FloatArray:
    """γ(y): daughters per unit of time, by the mother's years left.

    Births and exposures are each reclassified as in :func:`to_years_left`; γ is their ratio, and 0
    where nobody is exposed. They are those of the stable population, for which
    :func:`~matpop.lotka_years_left` gives the r of :func:`~matpop.lotka`. An observed ``population``
    gives other rates, and another r.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 0.8, 0.4])
    >>> mp.years_left_fertility(table, mp.Fertility([0.5, 0.5, 0.5])).round(9).tolist()
    [0.5, 0.5, 0.5]
    """
    require_type(table, LifeTable, "table")
    edges = step_edges(table, chosen_step(table, step))
    starts = edges[:-1]
    observed = {} if population is None else {"population": as_population(population, "population", table.ages, starts)}
    table, fertility, *counted = matched(table, fertility, **observed)
    stepped = table._on(edges)
    fine, maternity = net_maternity(table, fertility, also_at=starts)
    lived = Discounted.person_years(stepped)
    if counted:
        still = np.zeros(table._members.count)
        exposed = counted[0]._on(starts, table)
        born = exposed * ratio(sum_into(maternity.at(still), fine.ages, starts), lived.at(still))
    else:
        r = net_maternity(table, fertility)[1].root.r
        barren = np.isinf(r)[:, None]
        exposed = np.where(barren, 0.0, lived.at(r))
        born = np.where(barren, 0.0, shares(sum_into(maternity.at(r), fine.ages, starts)))
    survival = flow_survival(stepped)
    # Mothers in a pulse are at the start of their class, with more life left than its average member.
    of_mothers = pulse_survival(stepped) if fertility._is_pulse else survival
    gamma = ratio(reclassify(born, of_mothers), reclassify(exposed, survival))
    result = Computed(gamma).unless(~np.isfinite((gamma + exposed).sum(axis=1)), OUTLASTED)
    return result.deliver(table._members, "Fertility by years left")
