"""Running models forward: plainly, under scenarios, and with chance."""

from matpop.projection.catastrophes import Catastrophe
from matpop.projection.cohorts.method import project_cohorts
from matpop.projection.cohorts.result import CohortProjection
from matpop.projection.density import beverton_holt, ceiling, ricker
from matpop.projection.deterministic import project
from matpop.projection.experiments import experiment
from matpop.projection.harvesting import Harvest, sustainable_harvest
from matpop.projection.scenarios import Scenario
from matpop.projection.simulation import Simulation, quasi_extinction, simulate
from matpop.projection.stochastic_growth import (
    StochasticElasticity,
    StochasticGrowth,
    stochastic_elasticity,
    stochastic_growth_rate,
)
from matpop.projection.sweeps import required_change, sweep
from matpop.projection.trajectory import Trajectory

__all__ = [
    "Catastrophe",
    "CohortProjection",
    "Harvest",
    "Scenario",
    "Simulation",
    "StochasticElasticity",
    "StochasticGrowth",
    "Trajectory",
    "beverton_holt",
    "ceiling",
    "experiment",
    "project",
    "project_cohorts",
    "quasi_extinction",
    "required_change",
    "ricker",
    "simulate",
    "stochastic_elasticity",
    "stochastic_growth_rate",
    "sustainable_harvest",
    "sweep",
]
