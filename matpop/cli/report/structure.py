"""The sections on a population's structure, by age or stage and by time left."""

import numpy as np
import pandas as pd

import matpop
from matpop import InputError, MatrixModel, Population, Schedules, momentum, summarize, years_left_structure
from matpop.cli.modelling import has_dual
from matpop.cli.report.blocks import Absence, Block, Paragraph, Table, attempted
from matpop.cli.report.growth import figures_of
from matpop.cli.report.limits import Limits
from matpop.cli.report.pictures import drawn
from matpop.cli.report.quantities import FIGURES
from matpop.cli.report.subject import Subject
from matpop.cli.report.tables import INTERVAL, causes, cell, digits_of, span, tabulated

_RADIX = 100_000
_YEARS_LEFT = ["years left"]


def stable_structure(subject: Subject, model: MatrixModel, limits: Limits) -> list[Block]:
    blocks: list[Block] = []
    if model.classified_by != "years left":
        blocks.append(drawn(f"The stable population by {model.classified_by}", lambda: matpop.plot.pyramid(model)))
    blocks.append(drawn(f"The stable population by {subject.units} left", lambda: matpop.plot.leaf(model), _YEARS_LEFT))
    blocks.append(attempted("Each class", lambda title: _by_class(title, subject, model, limits)))
    if has_dual(model):
        blocks.append(attempted(f"Shares by {subject.units} left", lambda title: _by_time_left(title, subject, model)))
        blocks.append(attempted(f"The model by {subject.units} left", lambda title: _dual(title, subject, model)))
    return blocks


def _by_class(title: str, subject: Subject, model: MatrixModel, limits: Limits) -> Table:
    found = summarize(model, by_stage=True)
    headings = {
        "stable_structure": "Stable share",
        "reproductive_value": "Reproductive value",
        "survival": "Survival per step",
        "offspring": "Offspring per step",
    }
    remarks = ["Reproductive value is relative to the average member of the stable population."]
    if not isinstance(subject.source, Schedules):  # A life table has a better one.
        headings["life_expectancy"] = f"Life expectancy ({subject.units})"
        remarks.append("Life expectancy counts the step of death in full.")
    columns = []
    for name, heading in headings.items():
        if found[name].isna().all():
            continue
        columns.append(found[name].rename(heading))
        if f"{name}[{model.stages[0]}]" in limits.table.index:
            ends = [limits.around(f"{name}[{stage}]", value)[:2] for stage, value in found[name].items()]
            columns.append(pd.Series([span(*each) for each in ends], found.index, name=INTERVAL))
    problems = [each for each in found["problem"].unique() if each]
    if not columns:
        raise InputError("; ".join(problems))
    frame = pd.concat(columns, axis=1).rename_axis("Stage" if model.classified_by == "stage" else "Class")
    return tabulated(title, frame, [*remarks, *(f"Some values are lacking: {each}." for each in problems)])


def _by_time_left(title: str, subject: Subject, model: MatrixModel) -> Table:
    shares = np.asarray(years_left_structure(model))
    if np.isnan(shares).all():
        raise InputError("The model has no stable structure.")
    starts = pd.Index(model.step * np.arange(len(shares)), name=f"{subject.units.capitalize()} left, from")
    remark = "The last class holds all with so long or longer."
    return tabulated(title, pd.DataFrame({"Stable share": shares}, starts), [remark], _YEARS_LEFT)


def _dual(title: str, subject: Subject, model: MatrixModel) -> Table:
    names = ["lambda", "R0", "generation_time", "damping_ratio"]
    by_age, by_time_left = figures_of(model, names), figures_of(subject.modelling.dual(model, model), names)
    rows = [
        [FIGURES[name].title, *(cell(view[name][0], digits_of(name)) for view in (by_age, by_time_left))]
        for name in names
    ]
    remark = (
        f"Fertility by {subject.units} left is that of the stable population, so both views have the same λ. That "
        "view spreads births over all ages with the same time left, so its other figures differ."
    )
    problems = causes((f"“{FIGURES[name].title}”", problem) for name, (_, problem) in by_time_left.items())
    header = ["Quantity", "By age", f"By {subject.units} left"]
    return Table(title, header, rows, remarks=[remark, *problems], cites=_YEARS_LEFT)


def stationary_structure(subject: Subject) -> list[Block]:
    """What a life table implies without fertility."""
    table = subject.table
    if table is None:
        return []

    def people() -> Population:
        return Population(_RADIX * table.Lx / table.Lx.sum(), table.ages, time_unit=table.time_unit)

    return [
        Paragraph(f"This is a population of {_RADIX:,} under the life table, in which births just replace deaths."),
        drawn("The stationary population by age", lambda: matpop.plot.pyramid(people())),
        drawn(
            f"The stationary population by {subject.units} left", lambda: matpop.plot.leaf(people(), table), _YEARS_LEFT
        ),
    ]


def observed_structure(subject: Subject) -> list[Block]:
    if subject.schedules.population is None:
        return []
    try:
        people = subject.matching(subject.schedules.population)
    except InputError as reason:
        return [Absence("The population", str(reason))]
    by_time_left, table = f"The population by {subject.units} left", subject.table
    return [
        attempted("Its size", lambda title: _size(title, subject, people)),
        drawn("The population by age", lambda: matpop.plot.pyramid(people)),
        Absence(by_time_left, "That needs a life table.")
        if table is None
        else drawn(f"{by_time_left}, at these death rates", lambda: matpop.plot.leaf(people, table), _YEARS_LEFT),
    ]


def _size(title: str, subject: Subject, people: Population) -> Table:
    header, rows = ["Quantity", "Value"], [["Individuals", cell(float(people.total * people.scale))]]
    if subject.model is None:
        return Table(title, header, rows)
    try:
        factor = float(momentum(subject.model, people))
    except InputError as reason:
        return Table(title, header, rows, remarks=[f"There is no momentum. {reason}"])
    remark = "Momentum is the factor by which it would still grow if fertility went at once to replacement."
    return Table(title, header, [*rows, ["Momentum", cell(factor)]], remarks=[remark], cites=["momentum"])
