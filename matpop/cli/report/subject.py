"""What a report is about: all that was read, and the one member that it describes in full."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from matpop import Census, Collection, Fertility, InputError, LifeTable, MatrixModel, Population, Schedules, align
from matpop._base.members import label_text
from matpop._base.stacks import record_of
from matpop._base.units import USUAL_UNIT, plural
from matpop.cli.databases import only_row
from matpop.cli.inputs import Inputs
from matpop.cli.modelling import Modelling
from matpop.cli.pairs import require_same_keys
from matpop.errors import warn
from matpop.io.schedules.result import found_in

_STUDY = ("Authors", "YearPublication", "Journal", "DOI_ISBN")


@dataclass(frozen=True)
class Subject:
    """``table``, ``fertility`` and ``model`` are of one member, which is the last if there are several."""

    name: str
    inputs: Inputs
    modelling: Modelling
    source: Schedules | MatrixModel | Collection | Census
    notes: list[str]
    #: Every model.
    models: MatrixModel | Collection | None = None
    model: MatrixModel | None = None
    #: Why ``model`` is None.
    no_model: str = ""
    #: The schedules of every member, cut to the labels that they share.
    schedules: Schedules = field(default_factory=Schedules)
    table: LifeTable | None = None
    fertility: Fertility | None = None
    #: Those of every member; None if there is only one, and it has none.
    labels: pd.Index | None = None

    @property
    def count(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def label(self) -> str:
        """That of the one member, such as ``Year 2021``."""
        if self.labels is None:
            return ""
        values = self.labels[-1] if self.labels.nlevels > 1 else [self.labels[-1]]
        pairs = zip(self.labels.names, values, strict=True)
        return ", ".join(f"{name or 'member'} {label_text(value)}" for name, value in pairs)

    @property
    def scope(self) -> str:
        """Which member the page is about."""
        if isinstance(self.models, Collection):
            return f"There are {self.count:,} matrices. {self.no_model}"
        if self.count == 1:
            return self.label and f"This is of {self.label}."
        return (
            f"There are {self.count:,} members. The first section compares them, and the others are of the last, "
            f"{self.label}. Choose another with --year or --where."
        )

    @property
    def unit(self) -> str:
        """The unit of time, in the singular."""
        timed = [self.model, *found_in(self.schedules).values()]
        return next((each.time_unit for each in timed if each is not None), USUAL_UNIT)

    @property
    def units(self) -> str:
        return plural(self.unit)

    @property
    def unit_notes(self) -> list[str]:
        """Says so if the unit is only assumed."""
        timed: list[Any] = [self.model] if self.model is not None else list(found_in(self.schedules).values())
        if self.unit != USUAL_UNIT or not timed or any(record_of(each).stated_unit for each in timed):
            return []
        return [f"Times are taken to be in {self.units}; --time-unit names another unit."] if self.inputs.files else []

    def matching(self, people: Population) -> Population:
        """The counts that have the one member's label."""
        schedules = [each for each in (self.schedules.life_table, self.schedules.fertility) if each is not None]
        if not schedules or not people.is_stack:
            return _last(people)
        one = schedules[0][-1:] if schedules[0].is_stack else schedules[0]
        try:
            matched = align(one, people)[1]
        except InputError as error:
            raise InputError(f"The files have no counts for {self.label}. Choose a member with --year.") from error
        if len(matched) > 1:
            raise InputError(f"There are {len(matched)} populations for one schedule. Choose with --year or --where.")
        return matched[0]


def gathered(inputs: Inputs, modelling: Modelling) -> Subject:
    """Read the input as ``analyze`` does."""
    source = inputs.read_source(step=modelling.step)
    found = inputs.modelled(source)
    name = ", ".join("Standard input" if str(path) == "-" else path.name for path in inputs.files or [])
    subject = Subject(name or f"The example {inputs.dataset or 'usa'}", inputs, modelling, source, list(found.notes))
    if isinstance(found, Schedules):
        return _of_schedules(subject, found)
    if isinstance(found, Collection):
        return _of_database(subject, found)
    return _with_model(subject, found)


def _with_model(subject: Subject, found: Schedules | MatrixModel) -> Subject:
    models, notes = subject.modelling.model(found)
    return replace(subject, notes=notes, models=models, model=_last(models), labels=_labels(models))


def _of_database(subject: Subject, rows: Collection) -> Subject:
    if len(rows) > 1 and subject.modelling.census is None:
        reason = "For the life cycle, structure and elasticities of one of them, choose it with --row."
        return replace(subject, models=rows, labels=rows.labels, no_model=reason)
    subject, facts = _with_model(subject, only_row(rows)), rows.metadata.iloc[0].dropna()
    study = ", ".join(label_text(facts[key]).removesuffix(".0") for key in _STUDY if key in facts)
    notes = [*subject.notes, f"The database credits this matrix to: {study}."] if study else subject.notes
    return replace(subject, name=str(facts.get("SpeciesAccepted", subject.name)).replace("_", " "), notes=notes)


def _of_schedules(subject: Subject, found: Schedules) -> Subject:
    table, fertility = found.life_table, found.fertility
    if not found_in(found):
        raise InputError(f"The files give no mortality, fertility or population. {' '.join(found.notes)}")
    require_same_keys(found)
    if table is not None and fertility is not None and (table.is_stack or fertility.is_stack):
        table, fertility = align(table, fertility)
    shared = replace(found, life_table=table, fertility=fertility)
    labels = _labels(next(iter(found_in(shared).values())))
    subject = replace(subject, schedules=shared, table=_last(table), fertility=_last(fertility), labels=labels)
    is_asked_for = subject.modelling != Modelling()
    lacking = [name for name, each in (("mortality", table), ("fertility", fertility)) if each is None]
    if lacking and not is_asked_for:
        reason = f"The files give no {' and no '.join(lacking)}, and a matrix model needs mortality and fertility."
        return replace(subject, no_model=reason)
    try:
        return _with_model(subject, found)
    except InputError as error:
        if is_asked_for:
            raise
        warn(f"There is no matrix model. {error}")
        return replace(subject, no_model=str(error))


def _last(members: Any) -> Any:
    return members[-1] if members is not None and members.is_stack else members


def _labels(members: LifeTable | Fertility | Population | MatrixModel) -> pd.Index | None:
    return pd.RangeIndex(len(members)) if members.labels is None and members.is_stack else members.labels
