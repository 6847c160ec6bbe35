"""Measures of the pace and shape of mortality and fertility, and the registry that plugins join.

Every measure takes one schedule or a stack. :func:`compute` gives them all as a table.
"""

from matpop.measures.age_at_death import age_at_death_quantile, median_age_at_death, modal_age_at_death, unit_hazard_age
from matpop.measures.fertility import (
    birth_delay,
    cumulative_fertility,
    fertility_end,
    fertility_onset,
    fertility_pace,
    fertility_peak,
    fertility_shape,
    total_fertility,
)
from matpop.measures.groups import BetweenWithin, between_within
from matpop.measures.inequality import (
    interquartile_range,
    lifespan_variance,
    mean_absolute_deviation,
    mean_log_deviation,
    theil,
)
from matpop.measures.lifespan import (
    AumChange,
    aum,
    aum_change,
    edagger,
    gini,
    keyfitz_entropy,
    life_expectancy,
    lifespan_cv,
    lifespan_sd,
)
from matpop.measures.measure import Measure
from matpop.measures.mortality import mortality_shape
from matpop.measures.registry import available, register
from matpop.measures.table import compute
from matpop.measures.uncertainty import intervals, resample

__all__ = [
    "AumChange",
    "BetweenWithin",
    "Measure",
    "age_at_death_quantile",
    "aum",
    "aum_change",
    "available",
    "between_within",
    "birth_delay",
    "compute",
    "cumulative_fertility",
    "edagger",
    "fertility_end",
    "fertility_onset",
    "fertility_pace",
    "fertility_peak",
    "fertility_shape",
    "gini",
    "interquartile_range",
    "intervals",
    "keyfitz_entropy",
    "life_expectancy",
    "lifespan_cv",
    "lifespan_sd",
    "lifespan_variance",
    "mean_absolute_deviation",
    "mean_log_deviation",
    "median_age_at_death",
    "modal_age_at_death",
    "mortality_shape",
    "register",
    "resample",
    "theil",
    "total_fertility",
    "unit_hazard_age",
]
