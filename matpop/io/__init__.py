"""Reading and writing files."""

from matpop.io.causes import read_causes
from matpop.io.census.reader import read_census
from matpop.io.compadre import read_compadre
from matpop.io.matrices import read_matrix, write_matrix
from matpop.io.model_files import read_model
from matpop.io.scenarios import read_scenarios
from matpop.io.schedules import Schedules, read_schedules

__all__ = [
    "Schedules",
    "read_causes",
    "read_census",
    "read_compadre",
    "read_matrix",
    "read_model",
    "read_scenarios",
    "read_schedules",
    "write_matrix",
]
