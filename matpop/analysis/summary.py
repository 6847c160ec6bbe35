"""The main descriptors of a model, as one table."""

import pandas as pd

from matpop._base.problems import Computed, problem_column
from matpop._base.stacks import require_type
from matpop.analysis.mean_age import stable_age, stable_years_left
from matpop.analysis.reproduction import GENERATION_TIMES, net_reproduction
from matpop.models import MatrixModel, spectrum


def summarize(model: MatrixModel) -> pd.DataFrame:
    """A row for each member, with λ, r, R0, the generation times, damping, mean age and structure.

    ``generation_time`` is the mean age of parents; the other two methods have columns of their own. No
    warning is given: ``problem`` holds the cause of each value that is NaN or infinite, and is empty
    where there is none.

    Examples
    --------
    >>> mp.summarize(mp.datasets.killer_whale())[["lambda", "R0", "generation_time"]].round(3)
       lambda     R0  generation_time
    0   1.025  2.013           23.692
    """
    require_type(model, MatrixModel, "model")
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
    columns = {name: result.values for name, result in results.items()}
    columns["problem"] = problem_column(operator.count, [*results.values(), operator.vectors[0]])
    return pd.DataFrame(columns, index=model._members.index.copy())
