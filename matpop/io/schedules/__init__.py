"""Reading life tables, fertility and populations.

A sheet is cut into ``blocks``, at its headers or its ``age_runs``, and ``proven_columns`` lets the numbers say what
each column holds; ``records`` lists a block's values with their age and keys; ``grids`` arranges them by member and
age; ``mortality`` and ``births`` make the schedules.
"""

from matpop.io.schedules.reader import read_schedules
from matpop.io.schedules.result import Schedules

__all__ = ["Schedules", "read_schedules"]
