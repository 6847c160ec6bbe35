"""Reading life tables, fertility and populations.

A sheet is cut into ``blocks`` that each have a header; ``records`` lists a block's values with their age
and keys; ``grids`` arranges them by member and age; ``mortality`` and ``births`` make the schedules.
"""

from matpop.io.schedules.reader import read_schedules
from matpop.io.schedules.result import Schedules

__all__ = ["Schedules", "read_schedules"]
