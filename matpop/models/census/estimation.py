"""From the cells of a census to matrices: the estimate, resamples of it, and draws from its posterior."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet, ratio
from matpop.models.census.added import RECRUITS, Added
from matpop.models.census.cells import Cells
from matpop.models.census.priors import Prior
from matpop.models.census.steps import DEAD, MISSED, UNKNOWN
from matpop.models.parameters.recipes import Built, assembled
from matpop.numerics.operator import Parts

__all__ = ["Estimator", "Matrices"]

Resampling: TypeAlias = Literal["bootstrap", "posterior"]
_MOST_NUMBERS = 2**20


class Matrices(NamedTuple):
    """U, F and C, by part, draw, group, row and column."""

    values: FloatArray
    #: Where nothing was seen, and the value is 0.
    is_unseen: BoolArray


class Estimator:
    """``fallback`` has the values that stand in for what a group did not see."""

    def __init__(self, cells: Cells, added: Added, prior: Prior, fallback: FloatArray | float = 0.0) -> None:
        self.cells, self.added, self._fallback = cells, added, fallback
        # A stage whose fates all come from another study needs no prior.
        self.is_given = added.covers("U", cells.size) & (np.bincount(cells.stage, minlength=cells.size) == 0)
        self._prior = prior._replace(fates=prior.fates * ~self.is_given)

    @cached_property
    def observed(self) -> Matrices:
        """With a prior, the mean of the posterior."""
        cells = self.cells
        weights, recruits = cells.weight[None], cells.recruits[None]
        return self._matrices(weights, self._prior.fates, self._births(weights, recruits), recruits, None)

    @cached_property
    def estimate(self) -> FloatArray:
        return np.where(self.observed.is_unseen, self._fallback, self.observed.values)

    def draws(self, count: int, method: Resampling, generator: np.random.Generator) -> Iterator[Matrices]:
        """In batches. What a resample lacks keeps its estimate, and is marked."""
        together = max(1, _MOST_NUMBERS // self.cells.widest)
        draw = self._resampled if method == "bootstrap" else self._posterior
        for first in range(0, count, together):
            drawn = draw(min(together, count - first), generator)
            is_lost = drawn.is_unseen & ~self.observed.is_unseen
            yield Matrices(np.where(drawn.is_unseen, self.estimate, drawn.values), is_lost)

    def _resampled(self, count: int, generator: np.random.Generator) -> Matrices:
        weights = self.cells.resampled(count, generator)
        # Each individual keeps its share of the recruits, whose number is itself a matter of chance.
        recruits = generator.poisson(self.cells.recruits, (count, *self.cells.recruits.shape)).astype(float)
        return self._matrices(weights, self._prior.fates, self._births(weights, recruits), recruits, generator)

    def _posterior(self, count: int, generator: np.random.Generator) -> Matrices:
        """Independent gammas, as shares of their sum, are Dirichlet."""
        cells = self.cells

        def gammas(shapes: FloatArray) -> FloatArray:
            return generator.standard_gamma(shapes, (count, *shapes.shape))

        offspring, breeders = self._births(cells.weight[None], cells.recruits[None])
        imagined = gammas(np.broadcast_to(self._prior.fates, (cells.members.count, *self._prior.fates.shape)))
        births = gammas(offspring[:, 0]).swapaxes(0, 1), breeders
        return self._matrices(gammas(cells.weight), imagined, births, gammas(cells.recruits), generator)

    def _births(self, weights: FloatArray, recruits: FloatArray) -> tuple[FloatArray, FloatArray]:
        offspring, breeders = self.births(weights, recruits)
        return offspring + self._prior.births[:, None, None], breeders + self._prior.breeders

    def births(self, weights: FloatArray, recruits: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The offspring behind F and C, and how many in each stage could have had them."""
        cells, steps = self.cells, self.cells.steps
        offspring = np.zeros((2, len(weights), cells.members.count, cells.size, cells.size))
        # Shared recruits must all find a parent, whatever became of it.
        weights = weights * (cells.is_followed if steps.effort is None else steps.has_recruits[cells.first])
        if steps.effort is not None:
            for to in np.flatnonzero(cells.recruits.any(axis=0)):
                offspring[0, :, :, to] = cells.by_stage(weights * cells.share * recruits[:, cells.pool, to])
        for (part, young), each in steps.offspring.items():
            offspring["FC".index(part), :, :, young] += cells.by_stage(weights * each[cells.first])
        return offspring, cells.by_stage(weights)

    @quiet
    def _matrices(
        self,
        weights: FloatArray,
        imagined: FloatArray,
        births: tuple[FloatArray, FloatArray],
        recruits: FloatArray,
        generator: np.random.Generator | None,
    ) -> Matrices:
        size, fates = self.cells.size, self.cells.fates(weights)
        fates[:, :, : size + 1] += imagined
        seen, followed = fates[:, :, :DEAD], fates[:, :, :UNKNOWN].sum(axis=2, keepdims=True)
        # Those who were missed went where the other survivors did; if there are none, they stayed.
        survivors = seen.sum(axis=2, keepdims=True)
        moves = np.where(survivors > 0, seen / survivors, np.eye(size))
        offspring, breeders = births[0], births[1][:, :, None]
        values = np.array([ratio(seen + fates[:, :, [MISSED]] * moves, followed), *ratio(offspring, breeders)])
        is_unseen = np.empty(values.shape, dtype=bool)
        is_unseen[0], is_unseen[1:] = followed == 0, breeders == 0
        is_unseen[..., self.is_given] = False

        known = self.added.drawn(len(weights), generator) | {RECRUITS: recruits.sum(axis=2)}
        for part, to, source in self.added.entries:
            place = Parts._fields.index(part), ..., to, source
            values[place], is_seen = self.added.value((part, to, source), self.cells, weights, known)
            is_unseen[place] = ~is_seen
        return Matrices(values, is_unseen)

    def built(self, values: FloatArray) -> Built:
        """The models of U, F and C with any leading axes, one after the other."""
        parts = dict(zip(Parts._fields, np.array(values).reshape(3, -1, *values.shape[-2:]), strict=True))
        texts = {entry: each.text for entry, each in self.added.entries.items() if not each.text.startswith("_")}
        return assembled(parts, self.cells.steps.description, texts)
