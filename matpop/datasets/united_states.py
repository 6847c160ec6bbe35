"""Real schedules for the United States."""

from __future__ import annotations

from functools import cache
from importlib import resources
from typing import Literal, overload

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice
from matpop.io import Schedules
from matpop.schedules import Fertility, LifeTable, Population
from matpop.schedules.fertility import HUMAN_FEMALE_FRACTION

_COUNTED = 2010
_POPULATION = "Population: 2010, from the UN's World Population Prospects 2024 (CC BY 3.0 IGO)."
_NOTES = (
    "Mortality: US females, from the Human Mortality Database (MPIDR, UC Berkeley, INED; CC BY 4.0).",
    "Fertility: five-year rates from the UN's World Population Prospects 2022 (CC BY 3.0 IGO), spread over "
    "each class (a flow). The female fraction is 0.4878, at 105 boys for 100 girls.",
)


@overload
def usa(sex: Literal["female"] = "female") -> Schedules: ...
@overload
def usa(sex: Literal["both"]) -> dict[str, Schedules]: ...
def usa(sex: str = "female") -> Schedules | dict[str, Schedules]:
    """US females, 1950-2021: life tables by single age to 110+, and fertility by five-year group.

    Mortality is from the Human Mortality Database (CC BY 4.0), and fertility from the United Nations'
    World Population Prospects 2022 (CC BY 3.0 IGO). Cite them if you publish from these figures.

    ``sex="both"`` gives what :func:`project_cohorts` needs, by sex: the rates of 2010-2021, and the population of 2010
    from World Population Prospects 2024 (CC BY 3.0 IGO).

    Examples
    --------
    >>> round(float(mp.datasets.usa().life_table.loc[2019].ex[0]), 1)
    81.5
    """
    if choice(sex, "sex", ("female", "both")) == "female":
        return Schedules(*_schedules(), notes=_NOTES)
    table, fertility = _schedules()
    ages, counts = _read("usa_population.csv")
    females, males = (Population([each], ages, labels=pd.Index([_COUNTED], name="Year")) for each in counts.T)
    notes = (_NOTES[0].replace("US females", "US females and males"), _NOTES[1], _POPULATION)
    return {
        "female": Schedules(table.loc[_COUNTED:], fertility.loc[_COUNTED:], females, notes),
        "male": Schedules(_tables("usa_male_mortality.csv"), None, males, notes),
    }


@cache
def _schedules() -> tuple[LifeTable, Fertility]:
    years, births = _read("usa_fertility.csv")
    fertility = Fertility(births / 1000, range(10, 55, 5), female_fraction=HUMAN_FEMALE_FRACTION, labels=years)
    return _tables("usa_mortality.csv"), fertility


def _tables(name: str) -> LifeTable:
    years, mortality = _read(name)
    ax = np.full((len(years), 110), 0.5)
    ax[:, 0] = mortality[:, 0]
    return LifeTable.from_mx(mortality[:, 1:] / 100_000, ax=ax, labels=years)


def _read(name: str) -> tuple[pd.Index, FloatArray]:
    lines = resources.files("matpop.datasets").joinpath("data", name).read_text(encoding="ascii").splitlines()
    values = np.loadtxt(lines, delimiter=",", skiprows=1)
    return pd.Index(values[:, 0].astype(np.int64), name="Year"), values[:, 1:]
