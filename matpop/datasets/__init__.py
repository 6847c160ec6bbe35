"""Embedded examples. Each function's documentation gives its source and, for data, its licence."""

from matpop.datasets.censuses import simulated_census
from matpop.datasets.matrices import bernardelli, killer_whale, loggerhead, teasel, usa_1966
from matpop.datasets.united_states import usa

__all__ = ["bernardelli", "killer_whale", "loggerhead", "simulated_census", "teasel", "usa", "usa_1966"]
