"""What a model or a pair of schedules implies."""

from matpop.analysis.life_history import (
    Entropy,
    Maturity,
    Moments,
    demetrius_entropy,
    fundamental_matrix,
    lifespan,
    lifetime_reproduction,
    maturity,
    stage_at_death,
)
from matpop.analysis.lotka import Renewal, lotka, lotka_years_left
from matpop.analysis.ltre_result import LTRE
from matpop.analysis.mean_age import mean_age, mean_years_left
from matpop.analysis.perturbation import elasticity, sensitivity
from matpop.analysis.population_momentum import momentum
from matpop.analysis.rate_sensitivity import RateSensitivity, sensitivity_of_r
from matpop.analysis.remaining_life import years_left_structure
from matpop.analysis.reproduction import generation_time, net_reproductive_rate
from matpop.analysis.response_experiments import ltre
from matpop.analysis.summary import summarize
from matpop.analysis.transfer_functions import transfer_function
from matpop.analysis.transient_indices import Transients, transients
from matpop.analysis.uncertainty import intervals
from matpop.analysis.vital_rates import vital_rates

__all__ = [
    "LTRE",
    "Entropy",
    "Maturity",
    "Moments",
    "RateSensitivity",
    "Renewal",
    "Transients",
    "demetrius_entropy",
    "elasticity",
    "fundamental_matrix",
    "generation_time",
    "intervals",
    "lifespan",
    "lifetime_reproduction",
    "lotka",
    "lotka_years_left",
    "ltre",
    "maturity",
    "mean_age",
    "mean_years_left",
    "momentum",
    "net_reproductive_rate",
    "sensitivity",
    "sensitivity_of_r",
    "stage_at_death",
    "summarize",
    "transfer_function",
    "transients",
    "vital_rates",
    "years_left_structure",
]
