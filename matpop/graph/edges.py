"""The edges of a life cycle, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray, FloatArray, IntArray, quiet
from matpop._base.checks import ROUNDING
from matpop._base.problems import Computed
from matpop.analysis.entry_responses import elasticities, sensitivities
from matpop.models.changes import RATES
from matpop.models.record import ModelRecord
from matpop.numerics.years_left_chain import YearsLeftChain

__all__ = ["Edges", "edges_of"]


@dataclass(frozen=True)
class Edges:
    """Stages are numbered in order, and death comes after the last."""

    sources: IntArray
    targets: IntArray
    kinds: NDArray[Any]
    weights: FloatArray
    #: With the cause, for the one model, if they are NaN.
    elasticities: Computed
    #: Whether it leads to another patch.
    is_dispersal: BoolArray

    def __len__(self) -> int:
        return len(self.sources)


@quiet
def edges_of(model: ModelRecord, death: bool) -> Edges:
    """An edge for each entry above 0 in each part, and with ``death`` those that lead out of life."""
    operator, size = model.operator, len(model.stages)
    model.warn_if_parts_differ("the edges")
    parts = dict(zip(RATES, model.parts, strict=True)) if model.is_split else {"transition": operator.matrix()}
    matrices = {kind: np.pad(part[0], ((0, 1), (0, 0))) for kind, part in parts.items()}
    if death:
        model.require_split("The chance of dying")
        dying = 1 - matrices["survival"].sum(axis=0)
        matrices["death"] = np.outer(np.arange(size + 1) == size, dying * (dying > ROUNDING))
        if isinstance(operator, YearsLeftChain) and (lost := 1 - operator.newborn.sum()) > 1e-9:
            matrices["fertility"][size] = lost * operator.fecundity[0]
    stacked = np.array(list(matrices.values()))
    kinds, sources, targets = np.nonzero(stacked.mT)
    weights = stacked[kinds, targets, sources]
    slopes = np.pad(sensitivities(model).values[0] / operator.growth[0], ((0, 1), (0, 0)))
    causes = elasticities(model).causes if (targets < size).any() else {}
    responses = Computed(weights * slopes[targets, sources], causes)
    patches = np.array([*(model.description.patches or ("",) * size), ""])
    is_dispersal = (patches[sources] != patches[targets]) & (targets < size)
    return Edges(sources, targets, np.array(list(matrices))[kinds], weights, responses, is_dispersal)
