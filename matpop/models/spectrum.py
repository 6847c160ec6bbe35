"""What the eigenvalues and their vectors say: long-run growth, and the approach to the stable state."""

import numpy as np

from matpop._base.arrays import BoolArray, any_along, quiet
from matpop._base.problems import Computed
from matpop.models.description import MISSING
from matpop.models.record import ModelRecord
from matpop.numerics.chain import MOST_FOR_EIGENSOLVER, Chain
from matpop.numerics.operator import NO_CYCLE, Operator

__all__ = ["damping_ratio", "eigenvalues", "growth_rate"]

_ONE_STAGE = "a model with one stage has no second eigenvalue"
_AT_ONCE = "every other eigenvalue is 0, so the stable structure is reached in a few steps"
_SENSITIVE = "the matrix is defective or far from normal, so rounding hides {}"
_SECOND_UNKNOWN = _SENSITIVE.format("its second eigenvalue")
_TOO_LARGE = (
    "only the whole matrix could give the second eigenvalue, and that is not formed for more than "
    f"{MOST_FOR_EIGENSOLVER:,} classes; use a longer step"
)


def _why_unknown(operator: Operator) -> str:
    return _TOO_LARGE if isinstance(operator, Chain) and operator.size > MOST_FOR_EIGENSOLVER else _SECOND_UNKNOWN


def _defined(result: Computed, operator: Operator) -> Computed:
    return result.unless(operator.growth == 0, NO_CYCLE).unless(np.full(operator.count, operator.size == 1), _ONE_STAGE)


def growth(model: ModelRecord) -> Computed:
    return Computed(model.operator.growth)


def stable_structure(model: ModelRecord) -> Computed:
    return model.operator.vectors[0]


def reproductive_value(model: ModelRecord) -> Computed:
    return model.operator.vectors[1]


def eigenvalues(model: ModelRecord) -> Computed:
    """All eigenvalues, with NaN for each that is not known."""
    found = model.operator.spectrum
    unknown = ~found.within(model.operator.growth[:, None])
    values = np.where(unknown, complex(np.nan, np.nan), found.values)
    return Computed(values).noting(any_along(unknown), _SENSITIVE.format("some of its eigenvalues"))


@quiet
def growth_rate(model: ModelRecord) -> Computed:
    """``log(λ) / step``."""
    factor = model.operator.growth
    return model.description.in_time(Computed(np.log(factor) / model.step).noting(factor == 0, NO_CYCLE))


@quiet
def damping_ratio(model: ModelRecord) -> Computed:
    """``λ / |λ2|``; exactly 1 where the graph shows that they are equal."""
    operator = model.operator
    second = np.abs(operator.second.values)
    undamped = operator.tied | (operator.period > 1)
    result = Computed(np.where(undamped, 1.0, np.maximum(operator.growth / second, 1.0)))
    result = _defined(result, operator).unless(~(undamped | operator.second.is_sharp()), _why_unknown(operator))
    return result.unless(second == 0, _AT_ONCE, np.inf)


@quiet
def oscillation_period(model: ModelRecord) -> Computed:
    """``2π / |arg λ2|`` steps."""
    operator = model.operator
    second, error = operator.second
    angle = np.abs(np.angle(second))
    result = _defined(Computed(model.step * 2 * np.pi / angle), operator)
    result = result.unless(~operator.second.is_sharp(), _why_unknown(operator)).unless(second == 0, _AT_ONCE)
    # Rounding splits a double real eigenvalue into a pair with an angle near 1e-8.
    result = result.unless(angle < 1e-7, "the second eigenvalue is real and positive, so nothing oscillates", np.inf)
    result = result.unless(error > 1e-4 * angle * np.abs(second), _SENSITIVE.format("whether anything oscillates"))
    return model.description.in_time(result)


def is_ergodic(model: ModelRecord) -> BoolArray:
    """Whether λ is simple and v is positive; False where entries are missing."""
    is_positive = (model.workable.operator.vectors[1].values > 0).all(axis=1)
    return np.asarray(is_positive & ~model.description.has(MISSING))
