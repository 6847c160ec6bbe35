"""What a projection assumed, or doubts, and the user should know."""

from collections.abc import Iterator

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.members import Members, listing
from matpop.models.sexes import SEXES
from matpop.projection.cohorts.inputs import Inputs

# No human population has had more births for each woman.
_MOST_BIRTHS = 15
_YOUNGEST_MOTHER = 10


def notes_on(inputs: Inputs, years: FloatArray, unmoved: FloatArray) -> tuple[str, ...]:
    """``unmoved`` are the emigrants who were not there, by step and place."""
    return (
        *_left_out(inputs),
        *_too_fertile(inputs),
        *_outliving(inputs),
        *_late_paths(inputs, years[0]),
        *_held(inputs, years[-1]),
        *_short(unmoved, years, inputs.places),
    )


def _left_out(inputs: Inputs) -> Iterator[str]:
    if inputs.left_out:
        places = listing(inputs.left_out)
        yield f"Left out, as not every input has them: {len(inputs.left_out)} of the population's places ({places})."


def _too_fertile(inputs: Inputs) -> Iterator[str]:
    births = inputs.births
    most = (births.rates @ births.widths).max()
    is_human = not births.rates[:, births.ages < _YOUNGEST_MOTHER].any() and inputs.unit == "year"
    if is_human and most > _MOST_BIRTHS and "total_fertility" not in inputs.levels:
        yield f"Fertility adds up to {most:,.4g} births for each woman; if the rates are per 1,000, divide them."


def _outliving(inputs: Inputs) -> Iterator[str]:
    for sex, people, table in zip(SEXES, inputs.people, inputs.tables, strict=True):
        end = table.edges[-1]
        if not table.is_open.all() and people.counts[:, people.ages >= end].any():
            yield f"The {sex} life table is closed at age {end:g}, so all who are older die in the first step."


def _late_paths(inputs: Inputs, start: float) -> Iterator[str]:
    for name, levels in inputs.levels.items():
        if (first := levels.calendar.spans[0, 0]) > start:
            yield f"The {name} of {first:g} is used from {start:g}; for a gradual change, add a value for {start:g}."


def _held(inputs: Inputs, stop: float) -> Iterator[str]:
    """A path says what follows its base schedule, so only other rates can end early."""
    bases = {name.replace("life_expectancy", "life table").removeprefix("total_") for name in inputs.levels}
    names_by_end: dict[tuple[float, str], list[str]] = {}
    for name, calendar in inputs.calendars.items():
        is_early = calendar.ends < stop - 1e-9
        if is_early.any() and not (name.endswith("population") or name in bases or name in inputs.levels):
            where = "" if is_early.all() else calendar.places.among(is_early)
            names_by_end.setdefault((calendar.ends.min(), where), []).append(name)
    for (end, where), (*others, last) in names_by_end.items():
        subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        yield f"The last {subject} held from {end:g} to {stop:g}{where}."


def _short(unmoved: FloatArray, years: FloatArray, places: Members) -> Iterator[str]:
    if unmoved.any():
        where, first = places.among(unmoved.sum(axis=0) > 0), years[np.argmax(unmoved.any(axis=1))]
        yield (
            f"More were to emigrate than some class held{where}, first in the step from {first:g}. "
            f"Those classes stop at 0, and {unmoved.sum():.4g} fewer leave."
        )
