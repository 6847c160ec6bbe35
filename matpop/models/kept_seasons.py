"""The seasons that a model was multiplied from, which its description keeps for each member."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from matpop._base.arrays import FloatArray, IntArray

__all__ = ["Factor"]


class Factor(NamedTuple):
    """One season of k cycles, laid out as it was given."""

    name: Hashable
    matrices: FloatArray
    #: Its rows in the order of the next season's columns.
    order: IntArray
    #: The names of its columns and of its rows; None where they are the stages of the whole cycle.
    sources: tuple[str, ...] | None
    targets: tuple[str, ...] | None


class Factors(NamedTuple):
    seasons: tuple[Factor, ...]
    #: The seasons hold for a model only as long as its matrix is this.
    product: FloatArray


@dataclass(frozen=True, eq=False)
class KeptSeasons:
    """For each member, which of ``factors`` it came from (-1 for none), and its row there."""

    factors: tuple[Factors, ...]
    origins: IntArray
    rows: IntArray

    @classmethod
    def of(cls, factors: Factors) -> Self:
        count = len(factors.product)
        return cls((factors,), np.zeros(count, dtype=np.intp), np.arange(count))

    def take(self, rows: IntArray) -> Self:
        return type(self)(self.factors, self.origins[rows], self.rows[rows])

    @classmethod
    def joined(cls, kept: Sequence["KeptSeasons | None"], counts: Sequence[int]) -> Self | None:
        """Those of several stacks, one after the other."""
        distinct = {id(factors): factors for each in kept if each is not None for factors in each.factors}
        if not distinct:
            return None
        places = {key: at for at, key in enumerate(distinct)}
        origins, rows = [], []
        for each, count in zip(kept, counts, strict=True):
            each = each or cls((), np.full(count, -1), np.zeros(count, dtype=np.intp))
            renumbered = np.array([*(places[id(factors)] for factors in each.factors), -1])
            origins.append(renumbered[each.origins])
            rows.append(each.rows)
        return cls(tuple(distinct.values()), np.concatenate(origins), np.concatenate(rows))
