"""Schedules by age: mortality, fertility and counts."""

from matpop.schedules.fertility import Fertility
from matpop.schedules.life_table import LifeTable
from matpop.schedules.population import Population
from matpop.schedules.schedule import align
from matpop.schedules.years_left import to_years_left, years_left_fertility

__all__ = ["Fertility", "LifeTable", "Population", "align", "to_years_left", "years_left_fertility"]
