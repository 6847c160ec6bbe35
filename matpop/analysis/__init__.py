"""What a model or a pair of schedules implies."""

from matpop.analysis.lotka import Renewal, lotka, lotka_years_left
from matpop.analysis.mean_age import mean_age, mean_years_left
from matpop.analysis.perturbation import elasticity, sensitivity
from matpop.analysis.reproduction import generation_time, net_reproductive_rate
from matpop.analysis.summary import summarize

__all__ = [
    "Renewal",
    "elasticity",
    "generation_time",
    "lotka",
    "lotka_years_left",
    "mean_age",
    "mean_years_left",
    "net_reproductive_rate",
    "sensitivity",
    "summarize",
]
