"""A rate, with how well it is known and how much it varies."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.checks import Rows, choice, number
from matpop._base.members import listing
from matpop.errors import InputError, warn
from matpop.numerics.beta_binomial import fitted
from matpop.numerics.scores import DISTRIBUTIONS

__all__ = ["Rate"]


@dataclass(frozen=True, repr=False)
class Rate:
    """A parameter of a :class:`ParametricModel` that is uncertain, varies between years, or both.

    Parameters
    ----------
    se
        The standard error: how well the mean is known. Intervals rest on this.
    sd
        The standard deviation between time steps, without sampling noise. Simulations draw it anew at each step.
    distribution
        ``"beta"`` for a probability, ``"lognormal"`` or ``"gamma"`` for a positive rate, or ``"normal"``. The mean
        and the deviations are always those of the rate itself, not of its logarithm.

    Examples
    --------
    >>> mp.Rate(0.8, se=0.05)
    Rate(0.8, se=0.05)
    """

    mean: float
    _: KW_ONLY
    se: float = 0.0
    sd: float = 0.0
    distribution: Literal["beta", "lognormal", "gamma", "normal"] = "beta"

    def __post_init__(self) -> None:
        choice(self.distribution, "distribution", DISTRIBUTIONS)
        object.__setattr__(self, "mean", number(self.mean, "The rate's mean"))
        for name in "se", "sd":
            object.__setattr__(self, name, number(getattr(self, name), name, low=0))
            if getattr(self, name) > 0:
                self._require_possible(name, getattr(self, name))

    def _require_possible(self, name: str, deviation: float) -> None:
        start = f"A {self.distribution} rate with mean {self.mean:g} cannot have {name}={deviation:g}"
        if self.distribution == "beta" and not 0 < self.mean < 1:
            raise InputError(
                f"{start}: its mean must be above 0 and below 1. For a rate that is no probability, give "
                "distribution='lognormal', 'gamma' or 'normal'."
            )
        if self.distribution == "beta" and deviation >= (most := math.sqrt(self.mean * (1 - self.mean))):
            raise InputError(f"{start}: it must be below {most:.4g}. Is it a percentage, or the rate no probability?")
        if self.distribution != "normal" and self.mean <= 0:
            raise InputError(f"{start}: its mean must be above 0, unless distribution='normal'.")

    @classmethod
    def from_counts(cls, successes: ArrayLike, trials: ArrayLike) -> Self:
        """A probability from counts, such as the survivors of those marked in each year.

        It is the beta-binomial maximum likelihood (Kendall 1998), so ``sd`` leaves out what sampling alone would
        give. One pair of counts gives the binomial ``se``, and no ``sd``.

        Examples
        --------
        >>> mp.Rate.from_counts(40, 50)
        Rate(0.8, se=0.0565685)
        >>> round(mp.Rate.from_counts([8, 1, 0], [17, 15, 7]).sd, 3)
        0.179
        """
        if isinstance(successes, pd.Series) and isinstance(trials, pd.Series):
            trials = _by_labels_of(successes, trials)
        won, tried = _counts(successes, "successes"), _counts(trials, "trials")
        if tried.size == 1 and won.size > 1:
            tried = _counts([tried.values.item()] * won.size, "trials")
        won.sized(tried.size, "trials").refuse(won.values > tried.values, "there cannot be more successes than trials")
        is_used = tried.values > 0
        if not is_used.any():
            raise InputError("There are no trials, so there is no estimate.")
        # Half a success is Jeffreys' prior.
        if won.values.max() <= 1 < tried.values.max() and (won.values % 0.5).any():
            warn("successes looks like proportions, and is taken as counts. For proportions, multiply by the trials.")
        fit = fitted(won.values[is_used], tried.values[is_used])
        if fit.standard_error == 0:
            total = tried.values.sum()
            warn(
                f"{'All' if fit.mean else 'None'} of the {total:g} trials succeeded, so the rate is {fit.mean:g} with "
                f"se=0, which overstates what is known. Rate.from_counts({won.values.sum() + 0.5:g}, {total + 1:g}) "
                "adds Jeffreys' prior."
            )
        return cls(fit.mean, se=fit.standard_error, sd=fit.deviation)

    def __repr__(self) -> str:
        shown = [f"{self.mean:.6g}", *(f"{name}={each:.6g}" for name in ("se", "sd") if (each := getattr(self, name)))]
        return f"Rate({', '.join(shown + [f'distribution={self.distribution!r}'] * (self.distribution != 'beta'))})"


def _by_labels_of(successes: pd.Series, trials: pd.Series) -> pd.Series:
    """Trials in the order of the successes, if both have labels of their own."""
    years, others = successes.index, trials.index
    if years.equals(others) or any(each.equals(pd.RangeIndex(len(each))) for each in (years, others)):
        return trials
    if not (years.is_unique and others.is_unique) or set(years) != set(others):
        raise InputError(
            f"successes has the labels {listing(years)} and trials has {listing(others)}. Give both the same labels, "
            "once each, or give lists to pair them by position."
        )
    return trials.loc[years]


def _counts(values: ArrayLike, name: str) -> Rows:
    rows = Rows.of([values] if isinstance(values, numbers.Real) else values, name)
    if not rows.members.single:
        raise InputError(f"{name} must be one count, or a list with one for each year.")
    return rows.non_negative()
