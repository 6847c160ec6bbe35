"""Attributing a difference to its causes (Horiuchi, Wilmoth & Pletcher 2008)."""

from matpop.decomposition.demographic import decompose_law, decompose_measure, decompose_r
from matpop.decomposition.functions import decompose, decompose_series
from matpop.decomposition.result import Decomposition, SeriesDecomposition, dissimilarity

__all__ = [
    "Decomposition",
    "SeriesDecomposition",
    "decompose",
    "decompose_law",
    "decompose_measure",
    "decompose_r",
    "decompose_series",
    "dissimilarity",
]
