"""The 95% intervals of a report, from whatever the input says of its own uncertainty."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from matpop import Census, InputError, MatrixModel, ParametricModel, Population, Schedules, intervals, measures
from matpop.cli.pairs import at_risk
from matpop.cli.parameters import is_uncertain, with_intervals
from matpop.cli.report.quantities import MEASURES, figures_for, measures_for
from matpop.cli.report.subject import Subject
from matpop.errors import held_warnings, warn

_USUAL_REPLICATES = 1000
_NEEDS = "a model file whose rates have an se, the records of a census, or schedules with their exposures"


@dataclass(frozen=True)
class Limits:
    """Intervals, with how they were found or why there are none."""

    notes: list[str]
    #: A row for each quantity of the one member, as from :func:`~matpop.intervals`.
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: For a census in groups, λ's row for each group.
    growth: pd.DataFrame | None = None
    cites: tuple[str, ...] = ()
    replicates: int = 0
    seed: int = 0

    def around(self, name: str, value: float) -> tuple[float, float, str]:
        """The limits of a quantity, and any doubt about them. They are NaN unless they belong to this estimate."""
        if name not in self.table.index or np.isnan(value):
            return np.nan, np.nan, ""
        row: Any = self.table.loc[name]
        if not np.isnan(row["estimate"]) and not np.isclose(row["estimate"], value, rtol=1e-6, atol=1e-12):
            return np.nan, np.nan, "there is no interval, since the draws do not count ages as this model does"
        return row["lower"], row["upper"], row["problem"]


def limits_of(subject: Subject, replicates: int | None, seed: int) -> Limits:
    """``replicates`` is None unless the user gave it, and then it is an error that there are no intervals."""
    if replicates == 0:
        return Limits(["No intervals were asked for."])
    count, exposures = replicates or _USUAL_REPLICATES, _exposures(subject, is_asked_for=replicates is not None)
    try:
        if isinstance(subject.source, Census):
            return _of_model(subject, subject.source, count, seed, **subject.inputs.grouping)
        if isinstance(subject.model, ParametricModel) and is_uncertain(subject.model):
            return _of_model(subject, subject.model, count, seed)
        if exposures is not None:
            with held_warnings():  # They speak of single draws; what bears on an interval is in its problem.
                return _of_schedules(subject, exposures, count, seed)
    except InputError as error:
        if replicates is not None:
            raise
        warn(f"There are no intervals. {error}")
        return Limits([f"There are no intervals. {error}"])
    if replicates is not None:
        raise InputError(f"--replicates needs {_NEEDS}.")
    return Limits([f"There are no intervals, since those need {_NEEDS}."])


def _wanted(subject: Subject) -> dict[str, Any]:
    return {name: name for name in [*figures_for(subject), "stable_structure", "reproductive_value"]}


def _of_model(subject: Subject, source: Census | ParametricModel, count: int, seed: int, **options: Any) -> Limits:
    def measured(models: MatrixModel) -> pd.DataFrame:
        with held_warnings():  # The estimates give the same warnings.
            return measures.compute(models, names=MEASURES)

    notes: list[str] = []
    table = with_intervals(source, _wanted(subject) | {"value": measured}, count, seed, notes, **options)
    cites = () if isinstance(source, ParametricModel) else ("bootstrap",) if options["prior"] is None else ("prior",)
    if table.index.nlevels == 1:
        return Limits(notes, table, None, cites, count, seed)
    names = table.index.get_level_values(-1)
    last_group = table.set_axis(names).iloc[np.flatnonzero(names == "lambda")[-1] :]  # Each group starts with λ.
    return Limits(notes, last_group, table[names == "lambda"], cites, count, seed)


def _exposures(subject: Subject, is_asked_for: bool) -> str | None:
    """The table that holds the time at risk. A population stands in only if deaths came with it, or on request."""
    found = subject.source
    if not isinstance(found, Schedules) or (subject.table is None and subject.fertility is None):
        return None
    if "exposures" in found.tables:
        return "exposures"
    return "population" if "population" in found.tables and (is_asked_for or "deaths" in found.tables) else None


def _of_schedules(subject: Subject, kind: str, count: int, seed: int) -> Limits:
    exposures = subject.matching(at_risk(subject.schedules, kind))
    found = measures.intervals(
        subject.table, subject.fertility, measures_for(subject), exposures=exposures, replicates=count, seed=seed
    )
    table = found.set_axis(found.index.get_level_values(-1))
    if subject.model is not None:
        table = pd.concat([_of_redrawn_models(subject, exposures, count, seed), table])
    events = " and ".join(
        name for name, each in (("deaths", subject.table), ("births", subject.fertility)) if each is not None
    )
    note = (
        f"The 95% intervals are from {count:,} replicates with Poisson {events} among the {kind} (seed {seed}), and "
        "show no other source of error. Those of pace and shape are bias-corrected percentiles."
    )
    return Limits([note], table, None, ("bootstrap",), count, seed)


def _of_redrawn_models(subject: Subject, exposures: Population, count: int, seed: int) -> pd.DataFrame:
    assert subject.table is not None
    assert subject.fertility is not None
    generator = np.random.default_rng(seed)
    tables = measures.resample(subject.table, exposures, replicates=count, seed=generator)
    births = measures.resample(subject.fertility, exposures, replicates=len(tables), seed=generator)
    models, _ = subject.modelling.model(Schedules(tables, births))
    # Their estimate is the draws' median, and the page gives the model's own.
    return intervals(models, _wanted(subject), method="draws").assign(estimate=np.nan)
