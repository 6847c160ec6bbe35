"""The section on what the model was made from: schedules, or the counts of a census."""

import pandas as pd

import matpop
from matpop import Census, LifeTable
from matpop.cli.report.blocks import Block, Table
from matpop.cli.report.pictures import drawn
from matpop.cli.report.subject import Subject
from matpop.cli.report.tables import tabulated


def rates(subject: Subject) -> list[Block]:
    if isinstance(subject.source, Census):
        counts = subject.source.counts.rename_axis(index="Fate \\ stage")
        remark = "How many went from each stage to each fate, over all the records."
        return [tabulated("Transitions that were seen", counts, [remark])]
    table, fertility = subject.table, subject.fertility
    if table is None and fertility is None:
        return []
    picture = drawn("The schedules by age", lambda: matpop.plot.schedules(table, fertility))
    return [picture] if table is None else [picture, _life_table(subject, table)]


def _life_table(subject: Subject, table: LifeTable) -> Table:
    columns = {name: getattr(table, name) for name in ("mx", "qx", "lx", "Lx", "ex")}
    remark = (
        f"mx is the death rate per {subject.unit}, qx the chance of dying in the class, lx the share who reach it, Lx "
        f"the {subject.units} lived in it, and ex the life expectancy at its start. "
        + ("The last class is open." if table.open_end else "Nobody outlives the last class.")
    )
    frame = pd.DataFrame(columns, pd.Index(table.ages, name=f"Age ({subject.units})"))
    return tabulated("The life table", frame, [remark], ["life table"])
