"""The matrix model, the ways to build one, and the door to its quantities."""

from matpop.models.age_schedules import AgeSchedules, age_from_stage
from matpop.models.census.census import Census
from matpop.models.changes import Change
from matpop.models.changing import changed
from matpop.models.collection import Collection
from matpop.models.combining import stack_models
from matpop.models.lefkovitch import lefkovitch
from matpop.models.leslie import leslie, leslie_from_rates
from matpop.models.matrix_model import MatrixModel
from matpop.models.merging import mean_model, merge_stages
from matpop.models.metapopulation import patches
from matpop.models.parameters.parametric import ParametricModel
from matpop.models.parameters.rate import Rate
from matpop.models.seasons import seasonal
from matpop.models.sexes import two_sex
from matpop.models.thanatological import thanatological, thanatological_from_rates, years_left_dual

__all__ = [
    "AgeSchedules",
    "Census",
    "Change",
    "Collection",
    "MatrixModel",
    "ParametricModel",
    "Rate",
    "age_from_stage",
    "changed",
    "lefkovitch",
    "leslie",
    "leslie_from_rates",
    "mean_model",
    "merge_stages",
    "patches",
    "seasonal",
    "stack_models",
    "thanatological",
    "thanatological_from_rates",
    "two_sex",
    "years_left_dual",
]
