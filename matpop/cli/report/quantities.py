"""The numbers that a report gives, with their names, their units and the methods to cite for them."""

from typing import NamedTuple

from matpop import Schedules, measures
from matpop.cli.report.subject import Subject


class Quantity(NamedTuple):
    title: str
    #: ``{unit}`` and ``{units}`` stand for the unit of time.
    unit: str
    #: Keys of ``REFERENCES``.
    cites: tuple[str, ...] = ()


FIGURES = {
    "lambda": Quantity("Growth factor, λ", "per step", ("matrices",)),
    "r": Quantity("Rate of growth, r", "per {unit}"),
    "R0": Quantity("Net reproductive rate, R0", "per generation"),
    "generation_time": Quantity("Generation time (mean age of parents)", "{units}", ("generation",)),
    "damping_ratio": Quantity("Damping ratio", "per step"),
    "mean_age": Quantity("Mean age of the stable population", "{units}"),
    "mean_years_left": Quantity("Mean {units} left of the stable population", "{units}"),
    "maturity_probability": Quantity("Chance of reaching a stage that breeds", "", ("ages",)),
    "maturity_age": Quantity("Mean age on reaching it", "{units}", ("ages",)),
}
MEASURES = {
    "life_expectancy": Quantity("Life expectancy, e", "{units}"),
    "median_age_at_death": Quantity("Median age at death", "{units}"),
    "lifespan_sd": Quantity("Standard deviation of the age at death, σ", "{units}"),
    "edagger": Quantity("Life expectancy lost at death, e†", "{units}", ("edagger",)),
    "mortality_shape": Quantity("Shape of mortality", "", ("shape",)),
    "keyfitz_entropy": Quantity("Life table entropy, e† / e", "", ("entropy",)),
    "gini": Quantity("Gini coefficient of lifespans", "", ("gini",)),
    "aum": Quantity("Average Uneven Mortality, e† / σ", "", ("aum",)),
    "total_fertility": Quantity("Total fertility", "births"),
    "fertility_onset": Quantity("First age with births, α", "{units}"),
    "fertility_end": Quantity("End of the last class with births, β", "{units}"),
    "fertility_pace": Quantity("Pace of fertility (mean time from α to a birth)", "{units}", ("shape",)),
    "fertility_shape": Quantity("Shape of fertility", "", ("shape",)),
}


def figures_for(subject: Subject) -> list[str]:
    """Schedules give the first age with births exactly, and their matrix only to within a step."""
    return [name for name in FIGURES if not (isinstance(subject.source, Schedules) and name.startswith("maturity"))]


def measures_for(subject: Subject) -> list[str]:
    """The measures of the schedules that were given."""
    given, known = {"life_table": subject.table, "fertility": subject.fertility}, measures.available()
    return [name for name in MEASURES if given[known[name].of] is not None]
