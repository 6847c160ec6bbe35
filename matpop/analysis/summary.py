"""The main descriptors of a model, as one table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.problems import Computed, problem_column
from matpop._base.stacks import require_type
from matpop.analysis.mean_age import stable_age, stable_years_left
from matpop.analysis.reproduction import GENERATION_TIMES, net_reproduction
from matpop.errors import InputError
from matpop.models import MatrixModel, spectrum
from matpop.models.collection import UNKNOWN_STEP, Collection
from matpop.models.published import MISSING, Incomplete

_IN_TIME = ("r", "generation_time", "generation_time_R0", "generation_time_cohort", "mean_age", "mean_years_left")


def summarize(model: MatrixModel | Collection | Sequence[MatrixModel] | Mapping[Any, MatrixModel]) -> pd.DataFrame:
    """λ, r, R0, the generation times, damping, mean age and structure, with a row for each model.

    ``model`` is one model, a stack, a collection, or a list or a dict of models of any sizes.

    ``generation_time`` is the mean age of parents; the other two methods have columns of their own. No
    warning is given: ``problem`` holds the cause of each value that is NaN or infinite, and is empty
    where there is none.

    Examples
    --------
    >>> mp.summarize(mp.datasets.killer_whale())[["lambda", "R0", "generation_time"]].round(3)
       lambda     R0  generation_time
    0   1.025  2.013           23.692
    """
    if isinstance(model, Collection):
        return model._table(lambda batch: _summary(batch.model, batch.has_step), _summary(MatrixModel([[1]])))
    if isinstance(model, list | tuple | Mapping) and not model:
        raise InputError("There are no models to summarize.")
    if isinstance(model, Mapping):
        table = pd.concat({label: summarize(each) for label, each in model.items()})
        return table.droplevel(-1) if len(table) == len(model) else table
    if isinstance(model, list | tuple):
        return pd.concat(map(summarize, model), ignore_index=True)
    require_type(model, MatrixModel, "model")
    assert isinstance(model, MatrixModel)
    if isinstance(model, Incomplete):
        return _summary(MatrixModel([[1]])).iloc[:0].reindex(model._members.index).assign(problem=MISSING)
    return _summary(model, has_step=not any(UNKNOWN_STEP in note for note in model.notes))


def _summary(model: MatrixModel, has_step: bool = True) -> pd.DataFrame:
    operator = model._operator
    results = {
        "lambda": Computed(operator.growth),
        "r": spectrum.growth_rate(operator, model.step),
        "R0": net_reproduction(model),
        "generation_time": GENERATION_TIMES["parents"](model),
        "generation_time_R0": GENERATION_TIMES["R0"](model),
        "generation_time_cohort": GENERATION_TIMES["cohort"](model),
        "damping_ratio": spectrum.damping_ratio(operator),
        "mean_age": stable_age(model),
        "mean_years_left": stable_years_left(model),
        "irreducible": Computed(operator.irreducible),
        "primitive": Computed(operator.irreducible & (operator.period == 1)),
        "period": Computed(operator.period),
    }
    for name in () if has_step else _IN_TIME:
        results[name] = results[name].unless(np.ones(operator.count, dtype=bool), UNKNOWN_STEP)
    columns = {name: result.values for name, result in results.items()}
    columns["problem"] = problem_column(operator.count, [*results.values(), operator.vectors[0]])
    return pd.DataFrame(columns, index=model._members.index.copy())
