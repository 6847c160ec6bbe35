"""The record behind a parametric model: its parameters' values, what is known of them, and its recipe."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray
from matpop._base.records import Record
from matpop.errors import InputError
from matpop.models.parameters.correlation import correlated
from matpop.models.parameters.rate import Rate
from matpop.models.parameters.recipes import Built, Recipe
from matpop.numerics.scores import at_scores

__all__ = ["Deviation", "Parameters"]

#: The uncertainty of the means, or the variation between steps.
Deviation: TypeAlias = Literal["se", "sd"]
_MOST_ENTRIES = 2**19


@dataclass(frozen=True, eq=False)
class Parameters(Record):
    """k sets of values, which share their deviations and correlations."""

    NAME = "ParametricModel"
    ROWS = ("values",)

    #: ``(k, p)``. These are the means, whatever ``rates`` holds.
    values: FloatArray
    rates: dict[str, Rate]
    correlations: dict[Deviation, FloatArray]
    recipe: Recipe

    @property
    def names(self) -> list[str]:
        return list(self.rates)

    @property
    def index(self) -> pd.Index:
        return pd.Index(self.names, name="parameter")

    def deviations(self, kind: Deviation) -> FloatArray:
        return np.array([getattr(rate, kind) for rate in self.rates.values()], dtype=float)

    def covariance(self, kind: Deviation) -> FloatArray:
        return self.correlations[kind] * np.outer(self.deviations(kind), self.deviations(kind))

    def built(self, values: FloatArray) -> Built:
        """The models for any rows of values."""
        return self.recipe(dict(zip(self.names, values.T, strict=True)), len(values))

    def in_batches(self, values: FloatArray) -> Iterator[tuple[slice, Built]]:
        """As :meth:`built`, in pieces that are small in memory."""
        size = len(self.built(self.values[:1]).model.stages)
        return batches(len(values), size, lambda rows: self.built(values[rows]))

    def rate(self, name: str, member: int = 0) -> Rate:
        """With the member's own mean, which its deviations must suit."""
        try:
            return replace(self.rates[name], mean=self.values[member, self.names.index(name)])
        except InputError as error:
            raise InputError(f"The parameter {name!r}{self.members.where(member)}: {error}") from None

    def drawn(self, count: int, generator: np.random.Generator) -> FloatArray:
        """Values that the means of the one member might truly have."""
        uncertain = np.flatnonzero(self.deviations("se"))
        independent = generator.standard_normal((len(uncertain), count))
        scores = correlated(independent, self.correlations["se"][np.ix_(uncertain, uncertain)])
        values = np.repeat(self.values.T, count, axis=1)
        for at, each in zip(uncertain, scores, strict=True):
            rate = self.rate(self.names[at])
            values[at] = at_scores(rate.distribution, rate.mean, rate.se, each)
        return values.T


def batches(count: int, stages: int, build: Callable[[slice], Built]) -> Iterator[tuple[slice, Built]]:
    """So many models, a few at a time."""
    together = max(16, _MOST_ENTRIES // stages**2)
    for first in range(0, count, together):
        rows = slice(first, min(first + together, count))
        yield rows, build(rows)
