"""The section on the pace and shape of mortality and fertility."""

from dataclasses import replace

import numpy as np
import pandas as pd

import matpop
from matpop import Schedules, measures
from matpop.cli.report.blocks import Absence, Block, Table, attempted
from matpop.cli.report.limits import Limits
from matpop.cli.report.pictures import drawn
from matpop.cli.report.quantities import MEASURES, measures_for
from matpop.cli.report.subject import Subject
from matpop.cli.report.tables import estimates
from matpop.errors import held_warnings, warn

_SHAPES = (
    "A shape runs from -1/2 to 1/2. It is 0 for a rate that is the same at all ages, and above 0 where mortality rises "
    "or fertility falls with age."
)
_OF_MORTALITY = "The shape of mortality ends where 1% are left, or at the last age."
_OF_MODELS = (
    "A matrix is measured through the ages of a cohort that starts as the stable population's offspring, from its "
    "first count. Fertility that never ends by itself is cut at 99% of the offspring, and clones count as offspring. "
    "Deaths fall within a step, so life expectancy is below that of the table of classes."
)
_TITLE = "Measures of pace and shape"
_OF_ADULTS = ("life_expectancy", "mortality_shape", "fertility_pace", "fertility_shape")
_ADULT_WINDOW = (
    "This is the usual window of comparative work. Ages count from maturity, and the window ends where the mix of "
    "stages stops changing or 1% of adults are left."
)


def pace_and_shape(subject: Subject, limits: Limits) -> list[Block]:
    if not isinstance(subject.source, Schedules):
        whole = attempted(_TITLE, lambda title: _of_model(title, subject, limits))
        if isinstance(whole, Absence):
            return [whole]
        return [whole, attempted("From maturity to the quasi-stationary age", lambda title: _of_adults(title, subject))]
    if not measures_for(subject):
        return []
    blocks = [attempted(_TITLE, lambda title: _of_schedules(title, subject, limits))]
    fertility = subject.fertility
    if fertility is not None:
        title = "Cumulative reproduction, against constant fertility"
        blocks.append(drawn(title, lambda: matpop.plot.cumulative_reproduction(fertility), ["shape"]))
    return blocks


def _of_schedules(title: str, subject: Subject, limits: Limits) -> Table:
    found = measures.compute(subject.table, subject.fertility, measures_for(subject))
    remarks = [_SHAPES, *_schedule_remarks(subject), *(limits.notes if subject.model is None else [])]
    return estimates(title, subject, limits, MEASURES, _with_causes(found), remarks)


def _of_model(title: str, subject: Subject, limits: Limits) -> Table:
    with held_warnings() as cautions:
        found = measures.compute(subject.model, names=MEASURES)
    for caution in cautions:  # The window that one of them advises is no option here, but the next table.
        finding, advice, _ = caution.partition(" For the usual window")
        warn(finding + " The report also gives them from maturity to that age." * bool(advice))
    table = estimates(title, subject, limits, MEASURES, _with_causes(found), [_SHAPES, _OF_MORTALITY, _OF_MODELS])
    return replace(table, cites=[*table.cites, "ages"])


def _of_adults(title: str, subject: Subject) -> Table:
    found = measures.compute(subject.model, names=_OF_ADULTS, since="maturity", until="quasi-stationary")
    values = _with_causes(found[[*_OF_ADULTS, "problem"]])
    return estimates(title, subject, Limits([]), MEASURES, values, [_ADULT_WINDOW])


def _with_causes(found: pd.DataFrame) -> dict[str, tuple[float, str]]:
    values, problem = found.drop(columns="problem").iloc[0], found["problem"].iloc[0]
    return {str(name): (float(value), "" if np.isfinite(value) else problem) for name, value in values.items()}


def _schedule_remarks(subject: Subject) -> list[str]:
    remarks = []
    if subject.table is not None:
        remarks.append(f"Mortality is measured from age {subject.table.ages[0]:g}. {_OF_MORTALITY}")
    if subject.fertility is not None and subject.fertility.female_fraction != 1:
        remarks.append("Total fertility counts births of both sexes, and R0 counts daughters.")
    return remarks
