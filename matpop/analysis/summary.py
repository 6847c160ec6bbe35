"""The main descriptors of a model, as one table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from matpop._base.arrays import any_along
from matpop._base.problems import Computed
from matpop.analysis.mean_age import stable_age, stable_years_left
from matpop.analysis.reproduction import GENERATION_TIMES, net_reproduction
from matpop.models import spectrum
from matpop.models.batches import Results
from matpop.models.changes import rates_by_stage
from matpop.models.cohorts import EXCESS, IMMORTAL, reaching_excess
from matpop.models.collection import Collection, Models
from matpop.models.door import evaluate
from matpop.models.record import ModelRecord


def summarize(model: Models, *, by_stage: bool = False) -> pd.DataFrame:
    """λ, r, R0, the generation times, damping, mean age and structure, with a row for each model.

    ``generation_time`` is the mean age of parents; the other two methods have columns of their own. No
    warning is given: ``problem`` holds the cause of each value that is NaN or infinite, and is empty
    where there is none.

    Parameters
    ----------
    by_stage
        Give a row for each stage instead: its share of the stable population, its reproductive value, its survival
        and its offspring (clones included) in a step, and its life expectancy, which is the mean of
        :func:`lifespan` from that stage.

    Examples
    --------
    >>> mp.summarize(mp.datasets.killer_whale())[["lambda", "R0", "generation_time"]].round(3)
       lambda     R0  generation_time
    0   1.025  2.013           23.692
    >>> print(mp.summarize(mp.lefkovitch([0.5, 0.75], [0.5], [0, 3]), by_stage=True).round(3).to_string())
           stable_structure  reproductive_value  survival  offspring  life_expectancy problem
    stage
    0                 0.723               0.500      0.50        0.0            2.667
    1                 0.277               2.303      0.75        3.0            4.000
    """
    if by_stage:
        return evaluate(model, _by_stage).by_stage(with_problems=True)
    table = evaluate(model, _summary).table().drop(columns="stable_structure")
    may_lack = isinstance(model, Collection) or table["period"].isna().any()
    flag, count = ("boolean", "Int64") if may_lack else (bool, np.intp)
    return table.astype({"irreducible": flag, "primitive": flag, "period": count})


def _summary(model: ModelRecord) -> Results:
    operator = model.operator
    return {
        "lambda": spectrum.growth(model),
        "r": spectrum.growth_rate(model),
        "R0": net_reproduction(model),
        "generation_time": GENERATION_TIMES["parents"](model),
        "generation_time_R0": GENERATION_TIMES["R0"](model),
        "generation_time_cohort": GENERATION_TIMES["cohort"](model),
        "damping_ratio": spectrum.damping_ratio(model),
        "mean_age": stable_age(model),
        "mean_years_left": stable_years_left(model),
        "irreducible": Computed(operator.irreducible),
        "primitive": Computed(operator.irreducible & (operator.period == 1)),
        "period": Computed(operator.period),
        # It has no column, but its causes explain the others'.
        "stable_structure": Computed(operator.growth, operator.vectors[0].causes),
    }


def _by_stage(model: ModelRecord) -> Results:
    operator, description, rates = model.operator, model.description, rates_by_stage(model)
    is_excessive = reaching_excess(model)
    steps = np.where(is_excessive, np.nan, operator.lifetime_total(np.ones(rates["survival"].shape, order="F")))
    life = Computed(steps).noting(any_along(is_excessive), EXCESS).noting(any_along(np.isinf(steps)), IMMORTAL)
    return {
        "stable_structure": spectrum.stable_structure(model),
        "reproductive_value": spectrum.reproductive_value(model),
        "survival": description.of_parts(Computed(rates["survival"])),
        "offspring": description.of_parts(Computed(operator.offspring())),
        "life_expectancy": description.time_of_lives(life),
    }
