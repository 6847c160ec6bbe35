"""What the second eigenvalue says about the approach to the stable state."""

import numpy as np

from matpop._base.arrays import ComplexArray, quiet
from matpop._base.problems import Computed
from matpop.numerics.operator import NO_CYCLE, Operator

_ONE_STAGE = "a model with one stage has no second eigenvalue"
_AT_ONCE = "every other eigenvalue is 0, so the stable structure is reached in a few steps"


def _second(operator: Operator) -> ComplexArray:
    return operator.spectrum[:, min(1, operator.size - 1)]


def _defined(result: Computed, operator: Operator) -> Computed:
    return result.unless(operator.growth == 0, NO_CYCLE).unless(np.full(operator.count, operator.size == 1), _ONE_STAGE)


@quiet
def growth_rate(operator: Operator, step: float) -> Computed:
    """``log(λ) / step``."""
    return Computed(np.log(operator.growth) / step).noting(operator.growth == 0, NO_CYCLE)


@quiet
def damping_ratio(operator: Operator) -> Computed:
    """``λ / |λ2|``; exactly 1 where the graph shows that they are equal."""
    second = np.abs(_second(operator))
    undamped = operator.tied | (operator.period > 1)
    result = Computed(np.where(undamped, 1.0, np.maximum(operator.growth / second, 1.0)))
    return _defined(result, operator).unless(second == 0, _AT_ONCE, np.inf)


@quiet
def oscillation_period(operator: Operator, step: float) -> Computed:
    """``2π / |arg λ2|`` steps."""
    second = _second(operator)
    angle = np.abs(np.angle(second))
    result = _defined(Computed(step * 2 * np.pi / angle), operator).unless(second == 0, _AT_ONCE)
    # Rounding splits a double real eigenvalue into a pair with an angle near 1e-8.
    return result.unless(angle < 1e-7, "the second eigenvalue is real and positive, so nothing oscillates", np.inf)
