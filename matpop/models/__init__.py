"""The matrix model, and the ways to build one."""

from matpop.models.changes import Change, changed
from matpop.models.combining import stack_models
from matpop.models.lefkovitch import lefkovitch
from matpop.models.leslie import leslie, leslie_from_rates
from matpop.models.matrix_model import MatrixModel
from matpop.models.thanatological import thanatological, thanatological_from_rates, years_left_dual

__all__ = [
    "Change",
    "MatrixModel",
    "changed",
    "lefkovitch",
    "leslie",
    "leslie_from_rates",
    "stack_models",
    "thanatological",
    "thanatological_from_rates",
    "years_left_dual",
]
