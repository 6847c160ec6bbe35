"""Ready-made decompositions, which evaluate a whole batch of schedules as one stack."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, PerMember, quiet
from matpop._base.checks import choice, number
from matpop._base.members import Members, label_text
from matpop._base.stacks import opened, record_of, require_type, wrapped
from matpop.decomposition.by_cause import among_causes
from matpop.decomposition.cause_shares import Causes, cause_shares
from matpop.decomposition.covariates import Covariates
from matpop.decomposition.functions import decompose, successive
from matpop.decomposition.methods import Direction, Method, Options, Problem, attribute
from matpop.decomposition.paths import Transforms
from matpop.decomposition.result import Decomposition, Outcome, SeriesDecomposition
from matpop.decomposition.schedule_paths import SchedulePath, rates_of
from matpop.decomposition.splicing import splicer
from matpop.errors import InputError
from matpop.measures import available
from matpop.measures.curves import checked_age
from matpop.measures.measure import SCHEDULES, measured
from matpop.schedules import Fertility, LifeTable, align
from matpop.schedules.laws import Law
from matpop.schedules.maternity import net_maternity
from matpop.schedules.steps import constant_from, matched

# Arriaga's terms are those of replacing the rates one age at a time, from the oldest down.
_ARRIAGA = {"arriaga": "down", "arriaga_symmetric": "both"}


class _ByRateAndAge(Covariates):
    """Mortality and fertility as two columns by age, with 0 where a schedule has no class."""

    def contributions(self, flat: FloatArray, results: pd.Index | None) -> pd.DataFrame:
        return pd.DataFrame(self.shaped(flat)).sort_index().fillna(0.0)


def _members_of(given: Any, kind: type[Any], name: str) -> tuple[list[Any], pd.Index]:
    """A stack or a list as single schedules, with their labels."""
    if isinstance(given, kind):
        return list(given) if given.is_stack else [given], record_of(given).members.index
    singles = list(given) if isinstance(given, Sequence) and given else [given]
    records = [opened(each, kind, name) for each in singles]
    for record in records:
        record.require_single(f"Each place in a list of {name}")
    if all(record.members.labelled for record in records):
        return singles, records[0].members.index.append([record.members.index for record in records[1:]])
    return singles, pd.RangeIndex(len(singles))


@quiet
def decompose_r(
    tables: LifeTable | Sequence[LifeTable],
    fertilities: Fertility | Sequence[Fertility],
    *,
    method: Method = "horiuchi",
    steps: int = 20,
    transform: Transforms = "log",
    tolerance: float = 1e-10,
    direction: Direction = "both",
) -> SeriesDecomposition:
    """Divide a change in :func:`lotka`'s r among the death rates and birth rates at each age.

    ``contributions`` is a table by age, with the columns ``mortality`` and ``fertility``. Each successive
    pair is decomposed, as in Example 3 of Horiuchi, Wilmoth & Pletcher's supplement.

    Parameters
    ----------
    tables, fertilities
        Stacks in order of time, matched on their labels, or lists such as ``[before, after]``. A single
        schedule is held fixed.
    transform
        For the death rates; one that is 0 at either end moves in a straight line, as birth rates do.

    Examples
    --------
    >>> usa = mp.datasets.usa()
    >>> result = mp.decompose_r(usa.life_table.loc[[1950, 2000]], usa.fertility)
    >>> (100 * result.contributions.sum()).round(2).to_dict()
    {'mortality': 0.13, 'fertility': -1.38}
    """
    options = Options(method, steps, tolerance, direction)
    if isinstance(tables, LifeTable) and isinstance(fertilities, Fertility):
        tables, fertilities = align(tables, fertilities)
    deaths, labels = _members_of(tables, LifeTable, "tables")
    births, other_labels = _members_of(fertilities, Fertility, "fertilities")
    if len(deaths) != len(births) and 1 not in (len(deaths), len(births)):
        raise InputError(
            f"There are {len(deaths)} life tables and {len(births)} fertility schedules; give as many of each."
        )
    if len(deaths) == len(births) > 1 and not labels.equals(other_labels) and set(labels) == set(other_labels):
        is_labelled = all(record_of(each).members.labelled for each in (*deaths, *births)) and other_labels.is_unique
        births = [births[at] for at in other_labels.get_indexer(labels)] if is_labelled else births
    labels = labels if len(deaths) >= len(births) else other_labels
    deaths, births = deaths * (len(labels) // len(deaths)), births * (len(labels) // len(births))
    pairs = [matched(*pair) for pair in zip(deaths, births, strict=True)]
    deaths, births = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    for at, pair in enumerate(pairs):
        if np.isinf(net_maternity(*pair)[1].root.r[0]):
            raise InputError(
                f"r is -inf for {label_text(labels[at])}, where nobody lives to have offspring, so its change has "
                "no parts."
            )
    layout = _ByRateAndAge({"mortality": rates_of(deaths[0]), "fertility": rates_of(births[0])})
    split = len(deaths[0].ages)

    def between(first: int, last: int) -> Decomposition:
        dying, bearing = (
            SchedulePath(deaths[first], deaths[last], transform),
            SchedulePath(births[first], births[last], None),
        )

        def evaluate(shares: FloatArray) -> FloatArray:
            return net_maternity(dying.at(shares[:, :split]), bearing.at(shares[:, split:], with_fraction=True))[
                1
            ].root.r[:, None]

        def describe(at: int, share: float) -> str:
            return dying.rates.describe(at, share) if at < split else bearing.rates.describe(at - split, share)

        # Deaths after the last birth have no effect.
        matters = deaths[0].ages <= max(constant_from(deaths[at], births[at]) for at in (first, last))
        moving = np.append(dying.moves(False) & matters, bearing.moves(True))
        flat, ends = attribute(Problem(evaluate, moving, describe), options)
        return Decomposition(**Decomposition._fields(flat, ends, layout, Outcome("r", time_unit=deaths[0].time_unit)))

    return successive(between, labels)


@quiet
def decompose_measure(
    name: str,
    before: LifeTable | Fertility,
    after: LifeTable | Fertility | None = None,
    *,
    causes: Causes | None = None,
    age: float | None = None,
    method: Method | Literal["arriaga", "arriaga_symmetric"] = "horiuchi",
    steps: int = 20,
    transform: Transforms = None,
    tolerance: float = 1e-10,
    direction: Direction = "both",
) -> SeriesDecomposition:
    """Divide a change in any registered measure among the rates at each age, and among causes of death.

    ``contributions`` is a Series by age, or with ``causes`` a table of ages by causes whose rows add up to that Series.

    Parameters
    ----------
    before, after
        Two life tables or two fertility schedules; or one stack, whose successive pairs are decomposed.
    causes
        Deaths by age (rows) and cause (columns) for each table, as shares or counts: ``(before, after)``, a list or a
        dict for a stack, or what :func:`read_causes` gives. A DataFrame indexed by age may have wider classes than
        the table, and may lack a cause that another has.
    age
        The age at which a measure of the life table is taken.
    method
        As for :func:`decompose`. For life expectancy there is also ``"arriaga"`` (Arriaga 1984), and
        ``"arriaga_symmetric"``, its mean over both orders of the two tables.
    transform
        For the rates. With ``"log"``, one that is 0 at either end moves in a straight line.

    Examples
    --------
    >>> tables = mp.datasets.usa().life_table
    >>> result = mp.decompose_measure("life_expectancy", tables.loc[1950], tables.loc[2019])
    >>> result.group(ages=[0, 15, 65]).round(1).to_dict()
    {0: 2.3, 15: 3.4, 65: 4.7}
    """
    measure, options = available()[name], _options(name, method, steps, tolerance, direction)
    schedules, labels = _members_of(
        before if after is None else [before, after], SCHEDULES[measure.of], f"the schedules for {name}"
    )
    if age is not None and measure.of != "life_table":
        raise InputError(f"age applies to the measures of a life table, and {name} is one of fertility.")
    ages = None if age is None else checked_age([number(age, "age")], "age", schedules[0].ages, "life table")
    for label, schedule in zip(labels, schedules, strict=True):
        for cause in measured(measure, schedule, ages).causes:
            raise InputError(f"{name} has no value for {label_text(label)}, because {cause}.")
    if causes is not None and measure.of != "life_table":
        raise InputError(f"causes apply to the measures of a life table, and {name} is one of fertility.")
    records = [record_of(schedule) for schedule in schedules]
    mixes = [] if causes is None else cause_shares(causes, records, labels)
    layout = Covariates(mixes[0] if mixes else rates_of(records[0]))
    spliced = splicer(measure, records[0], ages)

    def values(stack: Any) -> FloatArray:
        return measured(measure, wrapped(SCHEDULES[measure.of], stack), ages).values.ravel()

    def between(first: int, last: int) -> Decomposition:
        path = SchedulePath(records[first], records[last], transform)
        in_turn = None if spliced is None else partial(path.in_turn, spliced)
        problem = Problem(
            lambda shares: values(path.at(shares))[:, None], path.moves(False), path.rates.describe, in_turn
        )
        flat, ends = attribute(problem, options)
        if mixes:
            pair = mixes[first].to_numpy(), mixes[last].to_numpy()
            flat = among_causes(flat[:, 0], pair, path, values, spliced, options).reshape(-1, 1)
        return Decomposition(
            **Decomposition._fields(flat, ends, layout, Outcome(name, time_unit=schedules[0].time_unit))
        )

    return successive(between, labels)


def _options(name: str, method: str, steps: int, tolerance: float, direction: str) -> Options:
    if choice(method, "method", ("horiuchi", "quadrature", "stepwise", *_ARRIAGA)) not in _ARRIAGA:
        return Options(method, steps, tolerance, direction)
    if name != "life_expectancy":
        raise InputError(f"Arriaga's method is for life_expectancy. For {name}, use method='stepwise' or the default.")
    if direction != "both":
        raise InputError("direction applies to method='stepwise'. For Arriaga's in reverse, swap the two tables.")
    return Options("stepwise", steps, tolerance, _ARRIAGA[method])


def decompose_law(
    before: Law,
    after: Law,
    *,
    of: Callable[[Law], PerMember] | None = None,
    method: Method = "horiuchi",
    steps: int = 20,
    transform: Transforms = None,
    tolerance: float = 1e-10,
    direction: Direction = "both",
) -> Decomposition:
    """Divide the difference between two mortality laws of one kind among their parameters.

    This is Example 4 of Horiuchi, Wilmoth & Pletcher's supplement. The other arguments are those of
    :func:`decompose`.

    Parameters
    ----------
    of
        A function that gives the quantity from a stack of laws; life expectancy by default.

    Examples
    --------
    >>> males, females = mp.laws.Logistic(1.5315e-4, 2.2252, 0.5751), mp.laws.Logistic(0.2649e-4, 2.9397, 0.4047)
    >>> mp.decompose_law(males, females, steps=100).to_frame().round(2)
               contribution
    covariate
    alpha              3.80
    beta               0.48
    theta              5.20
    """
    before, after = (getattr(each, "law", each) for each in (before, after))
    require_type(before, Law, "before")
    require_type(after, type(before), "after")
    for law in before, after:
        record_of(law).require_single("decompose_law")
    if not (of is None or callable(of)):
        raise InputError(f"of is {of!r}; give a function of a law, such as lambda law: law.survival(65).")

    def quantity(parameters: dict[str, FloatArray]) -> Any:
        values = np.column_stack(list(parameters.values()))
        laws = record_of(before).replace(values=values, members=Members.of(len(values), False))
        return (of or Law.life_expectancy)(wrapped(type(before), laws))

    return decompose(
        quantity,
        before.parameters,
        after.parameters,
        vectorized=True,
        method=method,
        steps=steps,
        transform=transform,
        tolerance=tolerance,
        direction=direction,
    )
