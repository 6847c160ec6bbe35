"""The renewal equation, by age and by years left."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember, dot, quiet
from matpop._base.checks import Rows, choice
from matpop._base.members import Members, match
from matpop._base.problems import Computed, problem_column
from matpop._base.results import Result
from matpop._base.stacks import opened
from matpop.numerics.renewal import Root
from matpop.numerics.years_left import average_by_age, reclassify
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.grid import age_index, sum_into
from matpop.schedules.maternity import NO_BIRTHS, Discounted, net_maternity, stable_population
from matpop.schedules.records import TableRecord
from matpop.schedules.steps import chosen_step, flow_survival, matched, require_birth, step_edges

_MOST_COALE_ROUNDS = 10_000
_DIVERGED = "Coale's iteration does not converge here; use solver='newton'"


@dataclass(frozen=True, eq=False, repr=False)
class Renewal(Result):
    """The solution of a renewal equation, from :func:`lotka` or :func:`lotka_years_left`."""

    #: The intrinsic rate of growth.
    r: PerMember
    #: A newborn's expected daughters. By years left, this is the double integral (eq. 33 of the years-left paper).
    R0: PerMember
    #: The mean age of mothers in the stable population; by years left, their mean years left (T*, eq. 11).
    generation_time: PerMember
    #: ``exp(r * generation_time)``, which that paper also calls R0* (eq. 12). It is not the same number as R0.
    growth_per_generation: PerMember
    #: Births per unit of time for each member of the stable population (eq. 13).
    birth_rate: PerMember
    #: The share of the stable population in each class: c(a), or c*(y) (eq. 16).
    stable_structure: FloatArray
    #: Where the classes of ``stable_structure`` start: ages, or years left.
    classes: FloatArray = field(repr=False)
    #: The rounds that the solver took, for the slowest member.
    iterations: int = field(repr=False)
    #: What r, the times and the classes are in.
    time_unit: str = field(repr=False)
    _members: Members
    _problems: np.ndarray

    def to_frame(self, by_stage: bool = False) -> pd.DataFrame:
        """A row for each member, with the cause of any missing value in ``problem``; or its stable structure."""
        if by_stage:
            return self._members.frame(age_index(self.classes, "class"), {"stable_structure": self.stable_structure})
        names = ("r", "R0", "generation_time", "growth_per_generation", "birth_rate")
        columns = {name: np.atleast_1d(getattr(self, name)) for name in names}
        return pd.DataFrame(columns | {"problem": self._problems}, index=self._members.index.copy())


def lotka(table: LifeTable, fertility: Fertility) -> Renewal:
    """Solve Lotka's equation, ``Σ exp(-r x) L(x) m(x) = 1``, for the intrinsic rate of growth.

    Flow births fall at the middle of their class. Pulse births fall at the exact age, with ``l(x)`` in
    place of ``L(x)``. Where the two schedules have different classes, the finer ones are used.

    Examples
    --------
    >>> table = mp.LifeTable.from_lx([1, 0.5, 0.25])
    >>> solution = mp.lotka(table, mp.Fertility([0, 0, 16], births="pulse"))
    >>> round(solution.r, 6), round(solution.R0, 6)
    (0.693147, 4.0)
    """
    deaths, rates = matched(table, fertility)
    fine, births = net_maternity(deaths, rates)
    structure, birth_rate = stable_population(fine, births)
    structure = Computed(sum_into(structure.values, fine.ages, deaths.ages), structure.causes)
    times = births.mean_time(births.root)
    return _solution(deaths, births, Computed(births.root.r), times, birth_rate, structure, deaths.ages)


@quiet
def lotka_years_left(
    table: LifeTable, gamma: ArrayLike, *, solver: Literal["newton", "coale"] = "newton", step: float | None = None
) -> Renewal:
    """Solve the renewal equation by years left, ``∬ γ(y) d(a + y) exp(-r a) da dy = 1``.

    Parameters
    ----------
    gamma
        Daughters per unit of time in each class of years left, as :func:`~matpop.years_left_fertility`
        gives them. A stack without labels is matched to the table's members by position.
    solver
        ``"newton"``, or ``"coale"`` for the slower iteration in Appendix C of the paper on renewal by years left.
    step
        The width of the classes of ``gamma``; by default the table's usual one.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> table, births = usa.life_table.loc[2010], usa.fertility.loc[2010]
    >>> solution = mp.lotka_years_left(table, mp.years_left_fertility(table, births))
    >>> round(solution.r, 6), round(mp.lotka(table, births).r, 6)
    (-0.002538, -0.002538)
    """
    deaths = opened(table, LifeTable, "table")
    require_birth(deaths)
    choice(solver, "solver", ("newton", "coale"))
    step = chosen_step(deaths, step)
    edges = step_edges(deaths, step)
    given = Rows.of(gamma, "gamma").sized(len(edges) - 1, f"the life table in classes of width {step:g}")
    members, (of_table, of_gamma) = match({"life table": deaths.members, "gamma": given.non_negative().members})
    deaths = deaths.take(of_table, members).on(edges)
    rates = given.values if of_gamma is None else given.values[of_gamma]

    survival = flow_survival(deaths)
    # Averaged over the years that each age class has left, γ makes this Lotka's equation.
    births = Discounted.person_years(deaths, average_by_age(rates, survival))
    years_left = np.tile(births.times, (members.count, 1))
    years_left[:, -1] += step * survival[:, -1] / (1 - survival[:, -1])

    def mothers_years_left(structure: FloatArray) -> FloatArray:
        return dot(rates * structure, years_left) / dot(rates, structure)

    growth = Computed(births.root.r)
    if solver == "coale":
        stationary = reclassify(deaths.lx * deaths.lived(), survival)
        growth, births.root = _coale(births, mothers_years_left(stationary))
    by_age, birth_rate = stable_population(deaths, births)
    structure = Computed(reclassify(by_age.values, survival), by_age.causes)
    return _solution(deaths, births, growth, mothers_years_left(structure.values), birth_rate, structure, deaths.ages)


def _coale(births: Discounted, first_time: FloatArray) -> tuple[Computed, Root]:
    """Appendix C, eqs. 32-35: ``r += δ / (T - δ / r)``, with T fixed at its value for r = 0."""
    r = np.log(births.total()) / first_time
    moving = np.isfinite(r)
    r[~moving] = -np.inf
    rounds = 0
    while moving.any() and rounds < _MOST_COALE_ROUNDS:
        rounds += 1
        residual = births.at(r).sum(axis=1) - 1
        moving &= np.abs(residual) > 1e-13
        # δ / r has no value at r = 0, where the step is Newton's with the slope T.
        change = residual / (first_time - np.where(r == 0, 0.0, residual / r))
        r = np.where(moving, r + change, r)
    solved = np.abs(births.at(r).sum(axis=1) - 1) <= 1e-13
    growth = Computed(r).unless(~solved & (births.total() > 0), _DIVERGED)
    return growth, Root(growth.values, births.remainder(growth.values), rounds)


@quiet
def _solution(
    table: TableRecord,
    births: Discounted,
    growth: Computed,
    times: FloatArray,
    birth_rate: Computed,
    structure: Computed,
    classes: FloatArray,
) -> Renewal:
    members = table.members
    growth = growth.noting(np.isinf(growth.values), NO_BIRTHS)
    problems = growth
    for cause, mask in structure.causes.items():
        problems = problems.noting(mask & np.isfinite(growth.values), cause)
    problems.warn(members, "Part of the renewal equation's solution")
    return Renewal(
        r=members.out(growth.values),
        R0=members.out(births.total()),
        generation_time=members.out(times),
        growth_per_generation=members.out(np.exp(growth.values * times)),
        birth_rate=members.out(birth_rate.values),
        stable_structure=members.out(structure.values),
        classes=classes,
        iterations=births.root.rounds,
        time_unit=table.time_unit,
        _members=members,
        _problems=problem_column(members.count, [problems]),
    )
