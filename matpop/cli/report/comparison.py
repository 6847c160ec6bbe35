"""The section that sets all the members side by side."""

import pandas as pd

import matpop
from matpop import Collection, MatrixModel, measures, summarize
from matpop.cli.report.blocks import Block, Table, attempted
from matpop.cli.report.growth import databases
from matpop.cli.report.limits import Limits
from matpop.cli.report.pictures import drawn
from matpop.cli.report.quantities import FIGURES, MEASURES, measures_for
from matpop.cli.report.subject import Subject
from matpop.cli.report.tables import INTERVAL, cell, digits_of, span, tabulated

# With more members than this, their lines hide one another and make the page heavy.
_MOST_LINES = 300
_OF_MODELS = {
    "lambda": "λ per step",
    "r": "r per {unit}",
    "R0": "R0",
    "generation_time": "Generation time ({units})",
    "damping_ratio": "Damping ratio",
}
_OF_SCHEDULES = ("life_expectancy", "mortality_shape", "gini", "total_fertility", "fertility_pace", "fertility_shape")


def comparison(subject: Subject, limits: Limits) -> list[Block]:
    models, tables, births = subject.models, subject.schedules.life_table, subject.schedules.fertility
    blocks: list[Block] = []
    if isinstance(models, MatrixModel):
        blocks.append(drawn("λ of each member", lambda: matpop.plot.measure_trend("lambda", models)))
    if tables is not None:
        blocks.append(drawn("Life expectancy", lambda: matpop.plot.measure_trend("life_expectancy", tables)))
        blocks.append(drawn("The pace and shape of mortality", lambda: matpop.plot.pace_shape(tables), ["shape"]))
    if births is not None:
        blocks.append(drawn("The pace and shape of fertility", lambda: matpop.plot.pace_shape(births), ["shape"]))
    if measures_for(subject) and subject.count <= _MOST_LINES:
        blocks.append(drawn("The schedules of all members", lambda: matpop.plot.schedules(tables, births)))
    if models is not None:
        blocks.append(attempted("Growth of each member", lambda title: _growth(title, subject, models, limits)))
    if measures_for(subject):
        blocks.append(attempted("Pace and shape of each member", lambda title: _pace(title, subject)))
    elif (people := subject.schedules.population) is not None:
        totals = pd.DataFrame({"Individuals": people.total * people.scale}, people.labels)
        blocks.append(tabulated("Size of each member", totals))
    return blocks


def _growth(title: str, subject: Subject, models: MatrixModel | Collection, limits: Limits) -> Table:
    found = summarize(models)
    frame = found[list(_OF_MODELS)].assign(
        problem=found["problem"].where(found[list(_OF_MODELS)].isna().any(axis=1), "")
    )
    frame["lambda"] = [cell(value, digits_of("lambda")) for value in found["lambda"]]
    remarks = []
    if limits.growth is not None:
        ends = zip(limits.growth["lower"], limits.growth["upper"], strict=True)
        frame.insert(1, INTERVAL, [span(*each, digits_of("lambda")) for each in ends])
        doubts = zip(frame["problem"], limits.growth["problem"], strict=True)
        frame["problem"] = ["; ".join(filter(None, each)) for each in doubts]
    if isinstance(models, Collection):
        facts = models.metadata.filter(["SpeciesAccepted", "step"]).set_axis(frame.index)
        frame = pd.concat([facts.rename(columns={"SpeciesAccepted": "Species", "step": "Step"}), frame], axis=1)
        remarks.append("Each matrix has its own step, so compare their r, and not their λ.")
    headings = {name: text.format(unit=subject.unit, units=subject.units) for name, text in _OF_MODELS.items()}
    cites = [key for name in _OF_MODELS if found[name].notna().any() for key in FIGURES[name].cites]
    return tabulated(title, frame.rename(columns=headings), remarks, [*cites, *databases(subject)])


def _pace(title: str, subject: Subject) -> Table:
    names = [name for name in measures_for(subject) if name in _OF_SCHEDULES]
    found = measures.compute(subject.schedules.life_table, subject.schedules.fertility, names)
    remarks = [f"Times are in {subject.units}."]
    if subject.fertility is not None:
        remarks.append(
            "Each member's fertility is measured over its own ages here; the figure may use one span for all."
        )
    cites = [key for name in names if found[name].notna().any() for key in MEASURES[name].cites]
    return tabulated(title, found.rename(columns={name: MEASURES[name].title for name in names}), remarks, cites)
