"""Lexis triangles: the two cohorts that pass through one age in one year."""

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop.errors import InputError
from matpop.io.schedules.headings import COUNTS, Heading, compact
from matpop.io.schedules.keys import YEAR, Key, group

_NAMES = ("cohort", "birthcohort", "yearofbirth", "birthyear", "triangle", "lexis", "lexistriangle")


def splits_squares(key: Key) -> bool:
    return compact(key.name) in _NAMES


def triangle_keys(keys: list[Key], ages: IntArray) -> list[Key]:
    """The keys that only cut each age of each year in two."""
    cutting = [key for key in keys if splits_squares(key)]
    if not cutting or not any(key.name == YEAR for key in keys):
        return []
    age = Key("age", ages, list(range(ages.max() + 1)))
    squares = group([*(key for key in keys if key not in cutting), age], len(ages))
    return cutting if np.bincount(squares).max() == 2 else []


def pooled(numbers: FloatArray, slots: IntArray, heading: Heading, origin: str) -> FloatArray:
    """For each triangle, the count in its square."""
    if heading.meaning not in COUNTS:
        raise InputError(
            f"{origin} gives {heading.text!r} by Lexis triangle, and only counts can be pooled. Read the deaths or "
            "births with their exposures, or the file by year and age."
        )
    known = np.isfinite(numbers)
    sums = np.bincount(slots, np.where(known, numbers, 0.0))
    # Half of a square would pass for the whole, unless nobody is in it.
    is_whole = np.bincount(slots, known) == np.bincount(slots)
    return np.where(is_whole | ((np.bincount(slots, known) > 0) & (sums == 0)), sums, np.nan)[slots]


def time_lived(entering: FloatArray, deaths: FloatArray, origin: str) -> FloatArray:
    """The exposure in each triangle, from those who enter it, with deaths spread evenly.

    Those who pass through live half a year in it, and those who die a third.
    """
    left = (entering - deaths)[:-1]
    telling = deaths[:-1] > 0
    if (np.abs(left - entering[1:]) < 0.5)[telling].sum() < 0.25 * telling.sum():
        raise InputError(
            f"{origin} gives a population for each Lexis triangle, but it is not the number who enter the triangle. "
            "If it is the time lived there, name it 'exposures' with columns=."
        )
    return entering / 2 - np.nan_to_num(deaths) / 6
