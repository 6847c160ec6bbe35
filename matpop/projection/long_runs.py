"""Long runs in a random environment: of the whole population, or of the lineage that sets its growth."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.progress import progress
from matpop.models.record import ModelRecord
from matpop.projection.environments import Chance
from matpop.projection.lineages import Lineage, lineages_of
from matpop.projection.stepping import Stepper

# Two rates are told apart if they differ by this many standard errors, and by more than rounding.
_CLEAR, _ROUNDING = 3.0, 1e-12
# A bias of this share of the standard error does not matter.
_NEGLIGIBLE = 0.05


def standard_error(by_run: FloatArray) -> FloatArray:
    return by_run.std(axis=0, ddof=1) / np.sqrt(len(by_run))


def guides(mean: ModelRecord) -> tuple[FloatArray, FloatArray]:
    """Nearly the mean matrix's w and v, which shorten the transient; but above 0, since another class may win."""
    size = len(mean.stages)
    w, v = (np.nan_to_num(each.values[0], nan=1 / size) for each in mean.operator.vectors)
    return w + 1e-4 / size, v + 1e-4


@dataclass(frozen=True, eq=False)
class Leader:
    """The fastest lineage, or None if all die out."""

    lineage: Lineage | None
    rates: FloatArray
    #: Whether the runs cannot tell it from another.
    is_tied: bool = False


@dataclass(frozen=True, eq=False)
class LongRuns:
    """Rates are logarithms of growth for each step, with one for each run."""

    stack: ModelRecord
    mean: ModelRecord
    chance: Chance
    steps: int
    replicates: int

    @cached_property
    def _lineages(self) -> list[Lineage]:
        return lineages_of(self.stack.operator.matrix(), self.chance)

    @property
    def is_one_lineage(self) -> bool:
        """Whether the population grows as a whole. With negative entries its graph says nothing."""
        if self.stack.operator.matrix().min() < 0:
            return True
        return len(self._lineages) == 1 and bool(self._lineages[0].w.all()) and not self._lineages[0].has_phases

    def growth(self, generator: np.random.Generator) -> FloatArray:
        """Rates whose mean estimates ``log λs``, and whose spread gives its error."""
        if self.is_one_lineage:
            return self._rates(None, generator)
        leader = self.leader(generator)
        whole = self._rates(None, generator)
        if leader.is_tied:  # The highest of several equal rates was also the luckiest, so it is measured afresh.
            return self._rates(leader.lineage, generator)
        is_unbiased = abs(whole.mean() - leader.rates.mean()) <= _NEGLIGIBLE * standard_error(leader.rates)
        return whole if is_unbiased else leader.rates

    def leader(self, generator: np.random.Generator) -> Leader:
        """Run each lineage that might win through the same environments. The generator is left as it was."""
        runs: list[Leader] = []
        assured = -np.inf
        for lineage in self._lineages:
            if lineage.ceiling < assured - _ROUNDING:
                break
            rates = self._rates(lineage, deepcopy(generator))
            if lineage.has_phases and not np.isfinite(rates).all():  # One phase may die where another refounds it.
                lineage = lineage.with_all_phases()
                rates = self._rates(lineage, deepcopy(generator))
            if np.isfinite(rates).all():
                runs.append(Leader(lineage, rates))
                assured = max(assured, rates.mean() - _CLEAR * standard_error(rates))
        if not runs:
            return Leader(None, np.full(self.replicates, -np.inf))
        best, *rivals = sorted(runs, key=lambda run: -run.rates.mean())
        leads = [best.rates - rival.rates for rival in rivals]
        is_tied = any(lead.mean() <= _CLEAR * standard_error(lead) + _ROUNDING for lead in leads)
        return Leader(best.lineage, best.rates, is_tied)

    def _rates(self, lineage: Lineage | None, generator: np.random.Generator) -> FloatArray:
        chance = self.chance if lineage is None else self.chance.settled()
        stepper, logs = Stepper(self.stack.operator), np.zeros(self.replicates)
        environments = chance.draw(None, self.replicates, generator)
        state: FloatArray
        if lineage is None:
            start, weights = guides(self.mean)
            state = np.tile(start / (start @ weights), (self.replicates, 1))
        else:
            state, weights = lineage.start(environments), lineage.v
        first = -(self.steps // 4)
        for step in progress(range(first, self.steps), "Simulating"):
            if step > first:
                environments = chance.draw(environments, self.replicates, generator)
            if lineage is not None:
                state *= lineage.inside(environments)
            state = stepper.advance(state, environments)
            factors = state @ weights
            state /= factors[:, None]
            logs += np.log(factors) * (step >= 0)
        return logs / self.steps
