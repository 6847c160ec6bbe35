"""Matrix population models, by age, by stage and by years left.

>>> import matpop as mp
>>> usa = mp.datasets.usa()
>>> round(mp.leslie(usa.life_table, usa.fertility).loc[1960].r, 4)
0.0193
"""

import importlib
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matpop import datasets, graph, laws, measures, plot
    from matpop.analysis import (
        LTRE,
        Entropy,
        Maturity,
        Moments,
        RateSensitivity,
        Renewal,
        Transients,
        demetrius_entropy,
        elasticity,
        fundamental_matrix,
        generation_time,
        intervals,
        lifespan,
        lifetime_reproduction,
        lotka,
        lotka_years_left,
        ltre,
        maturity,
        mean_age,
        mean_years_left,
        momentum,
        net_reproductive_rate,
        sensitivity,
        sensitivity_of_r,
        stage_at_death,
        summarize,
        transfer_function,
        transients,
        vital_rates,
        years_left_structure,
    )
    from matpop.decomposition import (
        Decomposition,
        SeriesDecomposition,
        decompose,
        decompose_law,
        decompose_measure,
        decompose_r,
        decompose_series,
        dissimilarity,
    )
    from matpop.errors import InputError, MatpopWarning
    from matpop.graph import life_cycle_graph
    from matpop.io import (
        Schedules,
        read_causes,
        read_census,
        read_compadre,
        read_matrix,
        read_model,
        read_scenarios,
        read_schedules,
        write_matrix,
    )
    from matpop.models import (
        AgeSchedules,
        Census,
        Change,
        Collection,
        MatrixModel,
        ParametricModel,
        Rate,
        age_from_stage,
        changed,
        lefkovitch,
        leslie,
        leslie_from_rates,
        mean_model,
        merge_stages,
        patches,
        seasonal,
        stack_models,
        thanatological,
        thanatological_from_rates,
        two_sex,
        years_left_dual,
    )
    from matpop.projection import (
        Catastrophe,
        CohortProjection,
        Harvest,
        Scenario,
        Simulation,
        StochasticElasticity,
        StochasticGrowth,
        Trajectory,
        beverton_holt,
        ceiling,
        experiment,
        project,
        project_cohorts,
        quasi_extinction,
        required_change,
        ricker,
        simulate,
        stochastic_elasticity,
        stochastic_growth_rate,
        sustainable_harvest,
        sweep,
    )
    from matpop.schedules import Fertility, LifeTable, Population, align, to_years_left, years_left_fertility
else:
    _PACKAGES = ("errors", "schedules", "models", "decomposition", "analysis", "projection", "io", "graph")
    _MODULES = (*_PACKAGES, "datasets", "laws", "measures", "numerics", "plot")

    def __getattr__(name: str) -> object:
        """Each name is loaded on first use, since pandas, Matplotlib and NetworkX are slow to import."""
        if name in _MODULES:
            return importlib.import_module(f"matpop.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'matpop' has no attribute {name!r}", name=name, obj=sys.modules[__name__])
        packages = (importlib.import_module(f"matpop.{each}") for each in _PACKAGES)
        globals()[name] = getattr(next(package for package in packages if name in package.__all__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__ = "0.2.0"

__all__ = [
    "LTRE",
    "AgeSchedules",
    "Catastrophe",
    "Census",
    "Change",
    "CohortProjection",
    "Collection",
    "Decomposition",
    "Entropy",
    "Fertility",
    "Harvest",
    "InputError",
    "LifeTable",
    "MatpopWarning",
    "MatrixModel",
    "Maturity",
    "Moments",
    "ParametricModel",
    "Population",
    "Rate",
    "RateSensitivity",
    "Renewal",
    "Scenario",
    "Schedules",
    "SeriesDecomposition",
    "Simulation",
    "StochasticElasticity",
    "StochasticGrowth",
    "Trajectory",
    "Transients",
    "age_from_stage",
    "align",
    "beverton_holt",
    "ceiling",
    "changed",
    "datasets",
    "decompose",
    "decompose_law",
    "decompose_measure",
    "decompose_r",
    "decompose_series",
    "demetrius_entropy",
    "dissimilarity",
    "elasticity",
    "experiment",
    "fundamental_matrix",
    "generation_time",
    "graph",
    "intervals",
    "laws",
    "lefkovitch",
    "leslie",
    "leslie_from_rates",
    "life_cycle_graph",
    "lifespan",
    "lifetime_reproduction",
    "lotka",
    "lotka_years_left",
    "ltre",
    "maturity",
    "mean_age",
    "mean_model",
    "mean_years_left",
    "measures",
    "merge_stages",
    "momentum",
    "net_reproductive_rate",
    "patches",
    "plot",
    "project",
    "project_cohorts",
    "quasi_extinction",
    "read_causes",
    "read_census",
    "read_compadre",
    "read_matrix",
    "read_model",
    "read_scenarios",
    "read_schedules",
    "required_change",
    "ricker",
    "seasonal",
    "sensitivity",
    "sensitivity_of_r",
    "simulate",
    "stack_models",
    "stage_at_death",
    "stochastic_elasticity",
    "stochastic_growth_rate",
    "summarize",
    "sustainable_harvest",
    "sweep",
    "thanatological",
    "thanatological_from_rates",
    "to_years_left",
    "transfer_function",
    "transients",
    "two_sex",
    "vital_rates",
    "write_matrix",
    "years_left_dual",
    "years_left_fertility",
    "years_left_structure",
]
