"""One step of time. Every projection and simulation takes its steps here.

In order: the rates, cut by crowding and by catastrophes; a ceiling; migration, stocking, harvest by rate and harvest by
quota; and the ceiling, if it was asked for last.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray
from matpop.errors import InputError
from matpop.models.record import ModelRecord
from matpop.numerics.draws import binomial, poisson
from matpop.projection.catastrophes import Strikes
from matpop.projection.crowding import Crowding, Factor
from matpop.projection.movements import Movements
from matpop.projection.scaling import rebalance

Product: TypeAlias = Callable[[FloatArray], FloatArray]


class Rates(NamedTuple):
    """The matrices of one step, as what they do to a row of counts for each population."""

    advance: Product
    #: None unless the matrices are split.
    survive: Product | None
    reproduce: Product | None
    #: Draws the fates of whole individuals; None without demographic noise.
    fates: Callable[[FloatArray, np.random.Generator], FloatArray] | None = None
    #: False where a published A was rounded apart from its parts.
    is_sum_of_parts: bool = True

    @classmethod
    def of(cls, model: ModelRecord) -> "Rates":
        operator = model.operator
        if not model.is_split:
            return cls(operator.advance, None, None)
        return cls(operator.advance, operator.survive, operator.reproduce, None, operator.is_sum_of_parts)


@dataclass(frozen=True, eq=False)
class Rules:
    """All that acts in a step beside the rates."""

    movements: Movements
    crowding: Crowding | None = None
    strikes: Strikes | None = None
    #: How many individuals a count of 1 stands for.
    scale: float = 1.0
    #: Movements before the rates act, where migrants are spread over the step; without chance only.
    earlier: Movements | None = None


class Flows(NamedTuple):
    """What happened in a step."""

    #: On the scale of the state before it.
    births: FloatArray | float
    deaths: FloatArray | float
    #: As counts by stage.
    catch: FloatArray | None
    shortfall: FloatArray | None


class Run:
    """Populations, a row for each, on their way through time. Their counts are ``state * 2**exponents``.

    ``noise`` draws the lives of individuals, and ``luck`` the catastrophes. Births and deaths are counted only with
    ``keeps_flows``. With ``is_risk_only``, a population that is too large to fall need not keep its size.
    """

    def __init__(
        self,
        rules: Rules,
        start: FloatArray,
        noise: np.random.Generator | None = None,
        luck: list[np.random.Generator] | None = None,
        *,
        keeps_flows: bool = False,
        is_risk_only: bool = False,
    ) -> None:
        self._rules, self._noise, self._luck = rules, noise, luck or []
        self._keeps_flows, self._is_risk_only, self._ones = keeps_flows, is_risk_only, np.ones(start.shape[1])
        self.state, self.exponents, self.sums = start, np.zeros(len(start), dtype=np.intp), start @ self._ones

    def unscaled(self, values: FloatArray) -> FloatArray:
        """Values with a row for each population, from the scale of the state to counts."""
        if not self.exponents.any():
            return values
        return np.asarray(np.ldexp(values, self.exponents.reshape(-1, *[1] * (values.ndim - 1))))

    def step(self, rates: Rates, number: int, time: float) -> Flows:
        rules, noise = self._rules, self._noise
        if rules.earlier is not None:
            self.state = rules.earlier.applied(self.state, 1.0, number, time, None).state
        factors = self._factors()
        unit: FloatArray | float = 1.0 if noise is None else rules.scale
        if noise is None:
            state, births, deaths = self._expected(rates, *factors)
        else:
            state, births, deaths = self._drawn(rates, noise, *factors), 0.0, 0.0
        state, crowded_out = self._capped(state, is_last=False)
        catch = shortfall = None
        if rules.movements.has_any:
            unit = np.ldexp(1.0, -self.exponents)[:, None] if self.exponents.any() else unit
            state, *removed = rules.movements.applied(state, unit, number, time, noise)
            catch, shortfall = (None if each is None else np.where(each > 0, each / unit, 0.0) for each in removed)
        state, crowded_out_last = self._capped(state, is_last=True)
        self.state = state if noise is None or rules.scale == 1 else state / rules.scale
        self._keep_in_range(number + 1)
        return Flows(births, deaths + crowded_out + crowded_out_last, catch, shortfall)

    def _capped(self, state: FloatArray, is_last: bool) -> tuple[FloatArray, Factor]:
        """Those whom a ceiling at this place in the step leaves, and how many it takes."""
        crowding = self._rules.crowding
        if crowding is None or not crowding.is_ceiling or crowding.after_movements != is_last:
            return state, 0.0
        capped = crowding.capped(state, self._rules.scale, self._noise)
        return capped, (state - capped).sum(axis=1) if self._keeps_flows else 0.0

    def _factors(self) -> tuple[Factor, Factor]:
        """What survival and births are multiplied by."""
        crowding, strikes = self._rules.crowding, self._rules.strikes
        surviving, breeding = (1.0, 1.0) if crowding is None else crowding.factors(self.state)
        if not strikes:
            return surviving, breeding
        spared, fertile = strikes.draw(len(self.state), self._luck)
        return surviving * spared, breeding * fertile

    def _expected(self, rates: Rates, surviving: Factor, breeding: Factor) -> tuple[FloatArray, Factor, Factor]:
        is_plain = self._rules.crowding is None and not self._rules.strikes
        if rates.survive is None or rates.reproduce is None or (is_plain and not self._keeps_flows):
            return _times(rates.advance, surviving, self.state), 0.0, 0.0
        survivors, born = _times(rates.survive, surviving, self.state), _times(rates.reproduce, breeding, self.state)
        following = rates.advance(self.state) if is_plain and not rates.is_sum_of_parts else survivors + born
        if not self._keeps_flows:
            return following, 0.0, 0.0
        return following, born.sum(axis=1), self.state.sum(axis=1) - survivors.sum(axis=1)

    def _drawn(self, rates: Rates, noise: np.random.Generator, surviving: Factor, breeding: Factor) -> FloatArray:
        """The individuals after their fates and births."""
        assert rates.fates is not None
        assert rates.reproduce is not None
        scale = self._rules.scale
        counts = self.state if scale == 1 else np.rint(self.state * scale)
        following = rates.fates(counts if np.ndim(surviving) == 0 else binomial(counts, surviving, noise), noise)
        expected = _times(rates.reproduce, breeding, counts)
        entered = np.flatnonzero(np.ones(len(counts)) @ expected)
        following[:, entered] += poisson(expected[:, entered], noise)
        return following

    def _keep_in_range(self, steps: int) -> None:
        self.sums = self.state @ self._ones
        if self._noise is None and self._rules.crowding is None:
            rebalance(self.state, self.sums, self.exponents, may_shrink=not self._rules.movements.has_any)
        elif self._is_risk_only:
            self.state[self.sums > 1e250] *= 1e-10
        elif not self.sums.max() < 1e290:
            raise InputError(
                f"The population grows past the largest floating-point number by step {steps}; reduce steps."
            )


def _times(product: Product, factor: Factor, counts: FloatArray) -> FloatArray:
    """A factor by stage is that of the stage which individuals leave."""
    if np.ndim(factor) == 0:
        return product(counts)
    return factor * product(counts) if np.shape(factor)[1] == 1 else product(np.asarray(factor * counts, order="F"))
