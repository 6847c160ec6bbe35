"""What a population does on the way to its stable structure."""

from dataclasses import dataclass

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, PerMember, dot, quiet, shares
from matpop._base.checks import confidence
from matpop._base.problems import Computed
from matpop._base.stacks import require_type
from matpop.analysis.member_numbers import MemberNumbers
from matpop.models import MatrixModel, spectrum
from matpop.models.counts import Counts, starting_structure
from matpop.numerics.operator import NO_CYCLE, Operator

_MOST_STEPS = 50_000
_PERIODIC = "the life cycle is periodic, so waves never fade"
_SLOW = f"the population has not settled after {_MOST_STEPS:,} steps"


@dataclass(frozen=True, eq=False, repr=False)
class Transients(MemberNumbers):
    """The indices of Stott, Townley & Hodgson (2011), from :func:`transients`.

    Each size is relative to a stable population of the same initial size, which grows by λ a step. A
    bound is the extreme over all initial structures. Those that need ``initial`` are None without it.
    """

    #: The size after one step.
    reactivity: PerMember
    reactivity_lower: PerMember
    reactivity_upper: PerMember
    #: The size in the long run; for a periodic life cycle, its mean over a period.
    inertia: PerMember
    inertia_lower: PerMember
    inertia_upper: PerMember
    #: The largest size at any time; 1 if it never exceeds that of the stable population.
    max_amplification: PerMember
    max_amplification_bound: PerMember
    #: The smallest size at any time.
    max_attenuation: PerMember
    max_attenuation_bound: PerMember
    #: The share of the initial population that would have to change stage to make it stable.
    keyfitz_delta: PerMember
    #: The time from which Keyfitz's Δ stays within the tolerance.
    convergence_time: PerMember
    #: The time in which the slowest wave shrinks to the tolerance, by the damping ratio.
    damping_time: PerMember


@quiet
def transients(model: MatrixModel, initial: Counts | None = None, *, tolerance: float = 0.01) -> Transients:
    """Reactivity, inertia, amplification and attenuation with their bounds, Keyfitz's Δ and convergence times.

    Examples
    --------
    >>> found = mp.transients(mp.datasets.teasel(), [1, 1, 1, 1, 1, 1])
    >>> round(found.reactivity, 2), round(found.inertia, 2), round(found.inertia_upper, 2)
    (25.68, 17.47, 74.44)
    """
    require_type(model, MatrixModel, "model")
    tolerance, start = confidence(tolerance, "tolerance"), None
    if initial is not None:
        model, start = starting_structure(model, initial)
    operator = model._operator
    w, v = operator.vectors
    first = operator.advance_left(np.ones(w.values.shape, order="F")) / operator.growth[:, None]
    course = _Course(operator, start, tolerance)
    damping = spectrum.damping_ratio(operator)
    fading = Computed(
        model.step * -np.log(tolerance) / np.log(np.nan_to_num(damping.values, nan=np.inf, posinf=np.inf))
    )

    def each_step(values: FloatArray) -> Computed:
        return Computed(values).unless(operator.growth == 0, NO_CYCLE)

    def long_run(values: FloatArray) -> Computed:
        return Computed(values).needing(w)

    def whole_course(values: FloatArray) -> Computed:
        return each_step(values).needing(w).unless(course.unsettled, _SLOW)

    results = {
        "reactivity_lower": each_step(first.min(axis=1)),
        "reactivity_upper": each_step(first.max(axis=1)),
        "inertia_lower": long_run(v.values.min(axis=1)),
        "inertia_upper": long_run(v.values.max(axis=1)),
        "max_amplification_bound": whole_course(course.highest[:, :-1].max(axis=1)),
        "max_attenuation_bound": whole_course(course.lowest[:, :-1].min(axis=1)),
        "damping_time": fading.needing(w).unless(operator.period > 1, _PERIODIC, np.inf),
    }
    if start is not None:
        converged = whole_course(model.step * course.converged).unless(
            course.is_distant & (operator.period > 1), _PERIODIC, np.inf
        )
        results |= {
            "reactivity": each_step(dot(first, start)),
            "inertia": long_run(dot(v.values, start)),
            "max_amplification": whole_course(course.highest[:, -1]),
            "max_attenuation": whole_course(course.lowest[:, -1]),
            "keyfitz_delta": long_run(np.abs(start - w.values).sum(axis=1) / 2),
            "convergence_time": converged.unless(
                course.is_distant, "this population never reaches the stable structure", np.inf
            ),
        }
    return Transients._of(model._members, "Some transient index", **results)


class _Course:
    """Follows one individual of each stage, and the initial structure (the last column), until nothing changes."""

    def __init__(self, operator: Operator, start: FloatArray | None, tolerance: float) -> None:
        w, v = (each.values for each in operator.vectors)
        counts = w if start is None else start
        growth, sizes = operator.growth[:, None], np.ones(w.shape, order="F")
        limits = np.where((operator.period == 1)[:, None], np.column_stack([v, dot(v, counts)]), 1.0)
        self.lowest, self.highest = np.minimum(limits, 1.0), np.maximum(limits, 1.0)
        self.converged = np.zeros(operator.count)
        self.is_distant = np.zeros(operator.count, dtype=bool)
        self.unsettled: BoolArray = np.isfinite(w[:, 0]) & (operator.growth > 0)
        stride, initial, time = int(np.lcm.reduce(np.append(operator.period.clip(1), 16))), counts, 0
        while self.unsettled.any() and time < _MOST_STEPS:
            earlier, mix, self.is_distant = sizes, shares(counts), np.zeros(operator.count, dtype=bool)
            for _ in range(min(stride, _MOST_STEPS)):
                distant = ~(np.abs(shares(counts) - w).sum(axis=1) / 2 <= tolerance)
                time += 1
                self.converged[distant] = time
                self.is_distant |= distant
                sizes, counts = operator.advance_left(sizes) / growth, shares(operator.advance(counts))
                both = np.column_stack([sizes, dot(sizes, initial)])
                self.lowest, self.highest = np.minimum(self.lowest, both), np.maximum(self.highest, both)
            # Where columns have equal sums, the sizes are settled from the start and the structure is not.
            is_mixing = self.is_distant & (np.abs(counts - mix).max(axis=1) > 1e-11)
            self.unsettled &= is_mixing | (np.abs(sizes - earlier).max(axis=1) > 1e-11 * sizes.max(axis=1))
