"""The mortality and fertility by age that a model implies, as schedules."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.checks import flag
from matpop._base.problems import Computed
from matpop._base.progress import progress
from matpop._base.results import Result
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.models.cohorts import Cohort, Start, starting_mix
from matpop.models.collection import Models
from matpop.models.description import MISSING
from matpop.models.door import Given, evaluate
from matpop.models.lives import Course, Lives
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord
from matpop.schedules import Fertility, LifeTable

__all__ = ["cohort_start"]


@dataclass(frozen=True, eq=False, repr=False)
class AgeSchedules(Result):
    """The result of :func:`age_from_stage`."""

    life_table: LifeTable
    #: Offspring, clones included. Where the model's census is known these are the rates behind it; otherwise they
    #: are its own, which are counted one step later. :func:`leslie` and :func:`lotka` allow for either. If the
    #: cohort can breed for ever, the total and the measures end at the age by which it has had 99% of its offspring.
    fertility: Fertility
    _settled: FloatArray

    @cached_property
    def quasi_stationary_age(self) -> PerMember:
        """The age from which the cohort's mix of stages is within 1% of its limit.

        From there on mortality and fertility are flat by construction, so a plateau is an artefact.
        """
        result = Computed(self._settled).noting(
            np.isinf(self._settled), "the cohort dies out before its mix of stages settles"
        )
        return result.deliver(record_of(self.life_table).members, "The quasi-stationary age")

    def to_frame(self) -> pd.DataFrame:
        """The life table with the fertility, and whether each age is past the quasi-stationary one."""
        is_late = self.life_table.ages >= self._settled[:, None]
        return self.life_table.to_frame().assign(
            fertility=self.fertility.rates.ravel(), quasi_stationary=is_late.ravel()
        )


@overload
def age_from_stage(model: MatrixModel, start: Start = None, *, clones: bool = True) -> AgeSchedules: ...
@overload
def age_from_stage(
    model: Models, start: Start = None, *, clones: bool = True
) -> AgeSchedules | list[AgeSchedules | None]: ...
def age_from_stage(
    model: Models, start: Start = None, *, clones: bool = True
) -> AgeSchedules | list[AgeSchedules | None]:
    """The life table and the fertility of a cohort, so that every measure applies to a stage model.

    ``lx = Σ U^x start``, with a constant hazard between steps. The cohort is followed until a negligible share
    is left, and the last class keeps its expected life and offspring exact. Ages start at the first count: at one
    step in a census before breeding, at half a step for a birth flow, and otherwise at 0.

    A member that has no life table, such as one with immortals, is left out of a stack with a warning. A list, a dict
    or a collection gives a list, with None for such a model.

    Parameters
    ----------
    start
        As for :func:`lifespan`.
    clones
        Whether clones count as offspring.

    Examples
    --------
    >>> model = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.8]], [[0, 1], [0, 0]])
    >>> mp.age_from_stage(model).life_table.lx[:4].round(9).tolist()
    [1.0, 0.5, 0.4, 0.32]
    """
    given = cohort_start(start, clones)
    if isinstance(model, MatrixModel):
        return _of_stack(*given.fit(record_of(model).workable, start))
    found = evaluate(model, _one_by_one, given).deliver("The life table")
    return [each if isinstance(each, AgeSchedules) else None for each in found]


def cohort_start(start: Start, clones: bool) -> Given:
    flag(clones, "clones")
    return Given(start, lambda model, value: starting_mix(model if clones else model.without_clones(), value))


def _of_stack(model: ModelRecord, mix: FloatArray | None) -> AgeSchedules:
    lives = Lives(Cohort(model, mix))
    horizons = model.description.in_time(lives.horizons).barring(model.description.among(MISSING))
    usable = np.flatnonzero(horizons.values > 0)
    reasons = "; and".join(f"{model.members.among(mask)}: {cause}" for cause, mask in horizons.causes.items())
    if len(usable) == 0:
        raise InputError(f"There is no life table{reasons}.")
    if reasons:
        warn(f"Left out, for there is no life table{reasons}.")
    if np.ptp(lives.timings[usable], axis=0).any():
        raise InputError("The members are counted at different ages, so they have no one table; pass list(model).")
    return _public(lives.course(usable))


def _one_by_one(model: ModelRecord, mix: FloatArray | None) -> Computed:
    lives = Lives(Cohort(model, mix))
    horizons = model.description.in_time(lives.horizons)
    found = np.full(model.count, None, dtype=object)
    for rows in progress(lives.alike(horizons.values > 0), "Following cohorts"):
        table, fertility, settled = lives.course(rows)
        for at, row in enumerate(rows):
            found[row] = _public(Course(table.member(at), fertility.member(at), settled[at : at + 1]))
    return Computed(found, horizons.causes)


def _public(course: Course) -> AgeSchedules:
    return AgeSchedules(wrapped(LifeTable, course.table), wrapped(Fertility, course.fertility), course.settled)
