"""Mortality laws, and fitting them by maximum likelihood."""

from matpop.schedules.laws import Fit, Gompertz, Kannisto, Law, Logistic, Makeham, Siler, Weibull

__all__ = ["Fit", "Gompertz", "Kannisto", "Law", "Logistic", "Makeham", "Siler", "Weibull"]
