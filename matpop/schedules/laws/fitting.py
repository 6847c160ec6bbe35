"""Fitting a law by maximum likelihood."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, PerMember, quiet
from matpop._base.checks import confidence, together
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.results import Result
from matpop.errors import InputError, warn
from matpop.numerics.scoring import maximize
from matpop.schedules.grid import by_age, with_end
from matpop.schedules.laws.law import Law
from matpop.schedules.laws.likelihoods import Cohort, Exposed, Likelihood

_Law = TypeVar("_Law", bound=Law)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, Generic[_Law]):
    """A fitted law. It also answers for the law itself: ``fit.hazard(x)`` is ``fit.law.hazard(x)``."""

    law: _Law
    #: By parameter, from the expected information. They allow for chance in the counts, not for a wrong law.
    standard_errors: dict[str, PerMember]
    log_likelihood: PerMember
    #: Akaike's criterion, ``2 p - 2 log L``; lower is better among laws fitted to the same data.
    aic: PerMember
    #: Twice the log-likelihood's distance from a perfect fit; near the number of classes if the law holds.
    deviance: PerMember
    #: If False, ``law`` is only where the search stopped, and the standard errors and AIC are NaN.
    converged: PerMember
    _problems: np.ndarray

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "law":
            raise AttributeError(name)
        return getattr(self.law, name)

    @quiet
    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter, with Wald's interval: on the logarithm, for one that must be positive."""
        law = self.law
        errors = np.column_stack([np.atleast_1d(each) for each in self.standard_errors.values()])
        margin = NormalDist().inv_cdf((1 + confidence(level)) / 2) * errors
        ranges = np.array([each.range for each in law._PARAMETERS])
        lower, upper = (
            np.where(
                ranges == "positive", law._values * np.exp(sign * margin / law._values), law._values + sign * margin
            )
            for sign in (-1, 1)
        )
        lower = np.where(ranges == "any", lower, np.maximum(lower, 0))
        columns = {"estimate": law._values, "standard_error": errors, "lower": lower, "upper": upper}
        index = pd.Index(list(self.standard_errors), name="parameter")
        return law._members.frame(index, columns | {"problem": self._problems[:, None]})


@quiet
def fitted(law: type[_Law], ages: Any, deaths: Any, exposures: Any, open_end: bool | None) -> Fit[_Law]:
    """See :meth:`Law.fit`."""
    data, members = _checked(law, ages, deaths, exposures, open_end)
    fit = _best_fit(law, data, members)
    for cause in dict.fromkeys(filter(None, fit._problems)):
        warn(f"The {law.__name__} fit did not converge{members.among(fit._problems == cause)}: {cause}.")
    weights = data.observed.weights
    if (
        exposures is not None
        and open_end is None
        and (is_large := weights[:, -1] > np.maximum(weights[:, -2], 20)).any()
    ):
        as_open = _best_fit(law, _checked(law, ages, deaths, exposures, True)[0], members)
        if (is_open := is_large & (np.atleast_1d(as_open.deviance) < 0.5 * np.atleast_1d(fit.deviance) - 5)).any():
            warn(
                f"The last class fits far better with no upper age{members.among(is_open)}. If it has none, as "
                "85+ does, pass open_end=True."
            )
    return fit


def _best_fit(law: type[_Law], data: Likelihood, members: Members) -> Fit[_Law]:
    ranges = np.array([each.range for each in law._PARAMETERS])
    logged = ranges == "positive"
    guesses = np.array(law._guesses(data.observed)).transpose(2, 0, 1)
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
    converged = settled & ~vague
    log_likelihood = data.saturated - deviance / 2
    return Fit(
        law=law._assemble(_values=values, _members=members),
        standard_errors={
            each.name: members.out(column) for each, column in zip(law._PARAMETERS, result.values.T, strict=True)
        },
        log_likelihood=members.out(log_likelihood),
        aic=members.out(np.where(converged, 2 * size - 2 * log_likelihood, np.nan)),
        deviance=members.out(deviance),
        converged=members.out(converged),
        _problems=problem_column(members.count, [result]),
    )


def _checked(
    law: type[Law], ages: Any, deaths: Any, exposures: Any, open_end: bool | None
) -> tuple[Likelihood, Members]:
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
    for row in np.flatnonzero(classes < len(law._PARAMETERS))[:1]:
        raise InputError(
            f"{law.__name__} has {len(law._PARAMETERS)} parameters, and there are data for only {classes[row]} "
            f"age class(es){died.members.where(int(row))}."
        )
    return data, died.members
