"""Fitting a law by maximum likelihood."""

from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import together
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop.errors import InputError, warn
from matpop.numerics.scoring import maximize
from matpop.schedules.grid import by_age, with_end
from matpop.schedules.laws.formula import Formula
from matpop.schedules.laws.likelihoods import Cohort, Exposed, Likelihood


class Estimate(NamedTuple):
    """The best fit for each member."""

    members: Members
    #: ``(k, p)``, as are the standard errors, which have the cause where the fit did not converge.
    values: FloatArray
    errors: Computed
    log_likelihood: FloatArray
    deviance: FloatArray
    converged: BoolArray


@quiet
def fitted(law: Formula, ages: Any, deaths: Any, exposures: Any, open_end: bool | None) -> Estimate:
    """See :meth:`Law.fit`."""
    data, members = _checked(law, ages, deaths, exposures, open_end)
    fit = _best_fit(law, data, members)
    for cause, mask in fit.errors.causes.items():
        warn(f"The {law.name} fit did not converge{members.among(mask)}: {cause}.")
    weights = data.observed.weights
    if (
        exposures is not None
        and open_end is None
        and (is_large := weights[:, -1] > np.maximum(weights[:, -2], 20)).any()
    ):
        as_open = _best_fit(law, _checked(law, ages, deaths, exposures, True)[0], members)
        if (is_open := is_large & (as_open.deviance < 0.5 * fit.deviance - 5)).any():
            warn(
                f"The last class fits far better with no upper age{members.among(is_open)}. If it has none, as "
                "85+ does, pass open_end=True."
            )
    return fit


def _best_fit(law: Formula, data: Likelihood, members: Members) -> Estimate:
    ranges = np.array([each.range for each in law.parameters])
    logged = ranges == "positive"
    guesses = np.array(law.guesses(data.observed)).transpose(2, 0, 1)
    tries, size = guesses.shape[1:]
    guesses = guesses.reshape(-1, size)
    scale = np.where(logged, 1.0, np.where(ranges == "any", 1 / data.observed.middles[-1], guesses))

    def natural(x: FloatArray) -> FloatArray:
        return np.where(logged, np.exp(x), x)

    found = maximize(
        lambda x: data.predict(law, natural(x)),
        lambda predictor, rows: data.assess(predictor, rows // tries),
        np.where(logged, np.log(guesses), guesses),
        scale,
        ranges == "non-negative",
    )
    best = found.deviance.reshape(-1, tries).argmin(axis=1) + tries * np.arange(members.count)
    values, deviance = natural(found.x[best]), found.deviance[best]
    errors = np.sqrt(found.covariance[best].diagonal(axis1=1, axis2=2))
    settled = found.shortfall[best] < 1e-5 * np.maximum(1, deviance / len(data.observed.middles))
    # A logarithm, or a slope across all ages, with an error in the hundreds is not known at all.
    vague = ~(errors / np.where(ranges == "non-negative", np.inf, scale[best]) < 100).all(axis=1)
    result = Computed(errors * np.where(logged, values, 1.0))
    result = result.unless(vague, "the data do not determine every parameter; try a simpler law, or more ages")
    result = result.unless(~settled, "the likelihood was still rising when the search stopped; try a simpler law")
    return Estimate(members, values, result, data.saturated - deviance / 2, deviance, settled & ~vague)


def _checked(law: Formula, ages: Any, deaths: Any, exposures: Any, open_end: bool | None) -> tuple[Likelihood, Members]:
    died, starts = by_age(deaths, "deaths", ages)
    data: Likelihood
    if exposures is None:
        counts = died.non_negative().values
        data = Cohort(with_end(starts), counts, open_end in (None, True))
    else:
        died, exposed = together(died, by_age(exposures, "exposures", starts)[0])
        # A class with a gap, or with no exposure, says nothing about the rate.
        usable = (exposed.non_negative(gaps=True).values > 0) & ~np.isnan(died.non_negative(gaps=True).values)
        counts = np.where(usable, died.values, 0.0)
        data = Exposed(with_end(starts), counts, np.where(usable, exposed.values, 0.0), bool(open_end))
    for row in np.flatnonzero(~counts.any(axis=1))[:1]:
        raise InputError(f"There are no deaths{died.members.where(int(row))}, so no law can be fitted.")
    classes = (data.observed.weights > 0).sum(axis=1)
    for row in np.flatnonzero(classes < len(law.parameters))[:1]:
        raise InputError(
            f"{law.name} has {len(law.parameters)} parameters, and there are data for only {classes[row]} "
            f"age class(es){died.members.where(int(row))}."
        )
    return data, died.members
