"""Matrix population models, by age, by stage and by years left.

>>> import matpop as mp
>>> usa = mp.datasets.usa()
>>> round(mp.leslie(usa.life_table, usa.fertility).loc[1960].r, 4)
0.0193
"""

from matpop import datasets, measures
from matpop.analysis import (
    Renewal,
    generation_time,
    lotka,
    lotka_years_left,
    mean_age,
    mean_years_left,
    net_reproductive_rate,
    summarize,
)
from matpop.errors import InputError, MatpopWarning
from matpop.io import Schedules, read_matrix, read_schedules
from matpop.models import (
    MatrixModel,
    lefkovitch,
    leslie,
    leslie_from_rates,
    thanatological,
    thanatological_from_rates,
    years_left_dual,
)
from matpop.schedules import Fertility, LifeTable, Population, align, laws, to_years_left, years_left_fertility

__version__ = "0.1.0"

__all__ = [
    "Fertility",
    "InputError",
    "LifeTable",
    "MatpopWarning",
    "MatrixModel",
    "Population",
    "Renewal",
    "Schedules",
    "align",
    "datasets",
    "generation_time",
    "laws",
    "lefkovitch",
    "leslie",
    "leslie_from_rates",
    "lotka",
    "lotka_years_left",
    "mean_age",
    "mean_years_left",
    "measures",
    "net_reproductive_rate",
    "read_matrix",
    "read_schedules",
    "summarize",
    "thanatological",
    "thanatological_from_rates",
    "to_years_left",
    "years_left_dual",
    "years_left_fertility",
]
