"""Mortality laws, and fitting them by maximum likelihood."""

from matpop.schedules.laws.catalogue import Gompertz, Kannisto, Logistic, Makeham, Siler, Weibull
from matpop.schedules.laws.law import Fit, Law

__all__ = ["Fit", "Gompertz", "Kannisto", "Law", "Logistic", "Makeham", "Siler", "Weibull"]
