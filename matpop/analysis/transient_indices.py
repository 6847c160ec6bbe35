"""What a population does on the way to its stable structure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from matpop._base.arrays import FloatArray, PerMember, dot
from matpop._base.checks import confidence
from matpop._base.problems import Computed
from matpop.analysis.member_numbers import MemberNumbers
from matpop.models import spectrum
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.counts import Counts, starting_structure
from matpop.models.door import Given, evaluate
from matpop.models.record import ModelRecord
from matpop.numerics.group_inverse import summed_deviation
from matpop.numerics.kreiss import kreiss_bounds
from matpop.numerics.operator import NO_CYCLE, OUT_OF_RANGE
from matpop.numerics.settling import MOST_STEPS, course_of

_PERIODIC = "the life cycle is periodic, so waves never fade"
_NEVER = "this population never reaches the stable structure"
_SLOW = f"the population has not settled after {MOST_STEPS:,} steps"


@dataclass(frozen=True, eq=False, repr=False)
class Transients(MemberNumbers):
    """The indices of Stott, Townley & Hodgson (2011), from :func:`transients`.

    Each size is relative to a stable population of the same initial size, which grows by λ a step. A
    bound is the extreme over all initial structures. Those that need ``initial`` are None without it.
    """

    #: The size after one step.
    reactivity: PerMember | None
    reactivity_lower: PerMember
    reactivity_upper: PerMember
    #: The size in the long run; for a periodic life cycle, its mean over a period.
    inertia: PerMember | None
    inertia_lower: PerMember
    inertia_upper: PerMember
    #: The largest size at any time; 1 if it never exceeds that of the stable population.
    max_amplification: PerMember | None
    max_amplification_bound: PerMember
    #: The smallest size at any time.
    max_attenuation: PerMember | None
    max_attenuation_bound: PerMember
    #: The share of the initial population that would have to change stage to make it stable.
    keyfitz_delta: PerMember | None
    #: The time from which Keyfitz's Δ stays within the tolerance.
    convergence_time: PerMember | None
    #: The time in which the slowest wave shrinks to the tolerance, by the damping ratio.
    damping_time: PerMember
    #: The Kreiss bounds: the extremes over r > 1 of the column sums of ``(r - 1)(rI - A/λ)^-1``. Each lies between
    #: the bound of inertia and that of attenuation or amplification.
    kreiss_lower: PerMember
    kreiss_upper: PerMember
    #: Cohen's cumulative distance: the 1-norm of the sum over all steps of ``(A/λ)^t n - w (v · n)``, for an
    #: initial structure n that sums to 1. For a periodic life cycle, the sum is its mean over a period.
    cohen_distance: PerMember | None


def transients(model: Models, initial: Counts | None = None, *, tolerance: float = 0.01) -> Transients:
    """Reactivity, inertia, amplification and attenuation with their bounds, distances and convergence times.

    Examples
    --------
    >>> found = mp.transients(mp.datasets.teasel(), [1, 1, 1, 1, 1, 1])
    >>> round(found.reactivity, 2), round(found.inertia, 2), round(found.inertia_upper, 2)
    (25.68, 17.47, 74.44)
    """
    tolerance = confidence(tolerance, "tolerance")
    answers = evaluate(
        model, lambda stack, start: _indices(stack, start, tolerance), Given(initial, optional_structure)
    )
    return Transients._of(answers, "Some transient index")


def optional_structure(model: ModelRecord, initial: Counts | None) -> tuple[ModelRecord, FloatArray | None]:
    return (model, None) if initial is None else starting_structure(model, initial)


def _indices(model: ModelRecord, start: FloatArray | None, tolerance: float) -> Results:
    operator = model.operator
    w, v = operator.vectors
    first = operator.advance_left(np.ones(w.values.shape, order="F")) / operator.growth[:, None]
    course = course_of(operator, start, tolerance)
    damping = spectrum.damping_ratio(model)
    fading = Computed(
        model.step * -np.log(tolerance) / np.log(np.nan_to_num(damping.values, nan=np.inf, posinf=np.inf))
    ).needing(w)
    # One stage has no damping ratio because it has no wave to fade. Any other NaN is an unknown ratio.
    for cause, mask in damping.causes.items():
        fading = fading.unless(mask & np.isnan(damping.values) & (operator.size > 1), cause)

    def each_step(values: FloatArray) -> Computed:
        return Computed(values).unless(operator.growth == 0, NO_CYCLE)

    def long_run(values: FloatArray) -> Computed:
        return Computed(values).needing(w)

    def whole_course(values: FloatArray) -> Computed:
        return each_step(values).needing(w).unless(course.unsettled, _SLOW)

    def kreiss(values: FloatArray) -> Computed:
        return each_step(values).needing(w).unless(~np.isfinite(values), OUT_OF_RANGE)

    kreiss_lower, kreiss_upper = kreiss_bounds(operator)
    results = {
        "reactivity_lower": each_step(first.min(axis=1)),
        "reactivity_upper": each_step(first.max(axis=1)),
        "inertia_lower": long_run(v.values.min(axis=1)),
        "inertia_upper": long_run(v.values.max(axis=1)),
        "max_amplification_bound": whole_course(course.highest[:, :-1].max(axis=1)),
        "max_attenuation_bound": whole_course(course.lowest[:, :-1].min(axis=1)),
        "damping_time": model.description.in_time(fading.unless(operator.period > 1, _PERIODIC, np.inf)),
        "kreiss_lower": kreiss(kreiss_lower),
        "kreiss_upper": kreiss(kreiss_upper),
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
            "cohen_distance": each_step(np.abs(summed_deviation(operator, start)).sum(axis=1)).needing(w),
            "convergence_time": model.description.in_time(converged.unless(course.is_distant, _NEVER, np.inf)),
        }
    return results
