"""What a quantity is called on an axis."""

from matpop.measures import available
from matpop.plot.style import capitalized, span

#: The value at which a population neither grows nor declines.
STEADY = {"lambda": 1.0, "R0": 1.0, "r": 0.0}
_WORDS = {
    "lambda": "λ",
    "value": "the quantity",
    "result": "the function's value",
    "edagger": "e†",
    "aum": "AUM",
    "lifespan_sd": "standard deviation of lifespan",
    "lifespan_cv": "CV of lifespan",
    "generation_time_R0": "generation time from R0",
    "generation_time_cohort": "cohort generation time",
    "mean_years_left": "mean time left",
}
_SURNAMES = ("gini", "keyfitz", "theil")
_TIMES = (
    "generation_time",
    "mean_age",
    "mean_years_left",
    "lifespan",
    "maturity_age",
    "convergence_time",
    "damping_time",
)


def quantity_words(name: str) -> str:
    """A quantity's name as it stands within a label."""
    words = _WORDS.get(name, name.replace("_", " "))
    return capitalized(words) if name.startswith(_SURNAMES) else words


def with_unit(name: str, unit: str, step: float | None = None) -> str:
    """The same, with its unit. ``step`` is the time that λ is for, if that is known."""
    if name in available():
        measured_in = available()[name].unit.replace("per time", f"per {span(1, unit)}").replace("time", unit)
    elif name.startswith(_TIMES):
        measured_in = unit
    else:
        per_step = "per step" if step is None else f"per {span(step, unit)}"
        measured_in = {"lambda": per_step, "r": f"per {span(1, unit)}", "period": "steps"}.get(name, "")
    return quantity_words(name) + f" ({measured_in})" * bool(measured_in)


def quantity_label(name: str, unit: str, step: float | None = None) -> str:
    """The same, as a whole label."""
    return capitalized(with_unit(name, unit, step))
