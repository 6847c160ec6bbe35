"""Which sections a report has, and in what order."""

from matpop import Collection
from matpop.cli.report.blocks import Absence, Section
from matpop.cli.report.comparison import comparison
from matpop.cli.report.elasticities import elasticities
from matpop.cli.report.growth import growth, life_cycle
from matpop.cli.report.limits import Limits
from matpop.cli.report.pace import pace_and_shape
from matpop.cli.report.rates import rates
from matpop.cli.report.structure import observed_structure, stable_structure, stationary_structure
from matpop.cli.report.subject import Subject


def sections_of(subject: Subject, limits: Limits) -> list[Section]:
    """A section with nothing in it is one that does not apply to this kind of input."""
    model = subject.model
    parts = {"All members": comparison(subject, limits) if subject.count > 1 else []}
    if model is not None:
        parts["Growth"] = growth(subject, model, limits)
        parts["Life cycle"] = life_cycle(model)
        parts["Rates"] = rates(subject)
        parts["Stable structure"] = stable_structure(subject, model, limits)
        parts["Observed population"] = observed_structure(subject)
        parts["Elasticities"] = elasticities(model, limits)
        parts["Pace and shape"] = pace_and_shape(subject, limits)
    elif not isinstance(subject.models, Collection):
        parts["Pace and shape"] = pace_and_shape(subject, limits)
        parts["Rates"] = rates(subject)
        parts["Stationary structure"] = stationary_structure(subject)
        parts["Observed population"] = observed_structure(subject)
        parts["Growth"] = [Absence("Growth, the life cycle, the stable structure and elasticities", subject.no_model)]
    return [Section(title, blocks) for title, blocks in parts.items() if blocks]
