"""Real schedules for the United States."""

from functools import cache
from importlib import resources

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop.io import Schedules
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.fertility import HUMAN_FEMALE_FRACTION

_NOTES = (
    "Mortality: US females, from the Human Mortality Database (MPIDR, UC Berkeley, INED; CC BY 4.0).",
    "Fertility: five-year rates from the UN's World Population Prospects 2022 (CC BY 3.0 IGO), spread over "
    "each class (a flow). The female fraction is 0.4878, at 105 boys for 100 girls.",
)


def usa() -> Schedules:
    """US females, 1950-2021: life tables by single age to 110+, and fertility by five-year group.

    Mortality is from the Human Mortality Database (CC BY 4.0), and fertility from the United Nations'
    World Population Prospects 2022 (CC BY 3.0 IGO). Cite them if you publish from these figures.

    Examples
    --------
    >>> round(float(mp.datasets.usa().life_table.loc[2019].ex[0]), 1)
    81.5
    """
    return Schedules(*_schedules(), notes=_NOTES)


@cache
def _schedules() -> tuple[LifeTable, Fertility]:
    years, mortality = _read("usa_mortality.csv")
    ax = np.full((len(years), 110), 0.5)
    ax[:, 0] = mortality[:, 0]
    table = LifeTable.from_mx(mortality[:, 1:] / 100_000, ax=ax, labels=years)
    years, births = _read("usa_fertility.csv")
    return table, Fertility(births / 1000, range(10, 55, 5), female_fraction=HUMAN_FEMALE_FRACTION, labels=years)


def _read(name: str) -> tuple[pd.Index, FloatArray]:
    lines = resources.files("matpop.datasets").joinpath("data", name).read_text(encoding="ascii").splitlines()
    values = np.loadtxt(lines, delimiter=",", skiprows=1)
    return pd.Index(values[:, 0].astype(np.int64), name="Year"), values[:, 1:]
