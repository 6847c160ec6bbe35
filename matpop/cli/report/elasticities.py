"""The section on what λ responds to."""

import numpy as np
import pandas as pd

import matpop
from matpop import MatrixModel, ParametricModel, elasticity, sensitivity
from matpop.cli.parameters import by_parameter
from matpop.cli.report.blocks import Absence, Block, Paragraph, Table, attempted
from matpop.cli.report.limits import Limits
from matpop.cli.report.pictures import drawn
from matpop.cli.report.tables import tabulated
from matpop.errors import InputError, held_warnings

_MOST_ENTRIES = 12
_PARTS = {"U": "Survival", "F": "Fertility", "C": "Cloning"}
_HEADINGS = {"value": "Value", "elasticity": "Elasticity", "variance_share": "Share of λ's variance"}
_MEANING = "An elasticity is the proportional change in λ for a proportional change in a rate."


def elasticities(model: MatrixModel, limits: Limits) -> list[Block]:
    with held_warnings() as causes:
        by_entry = np.asarray(elasticity(model, "entries"))
    if np.isnan(by_entry).all():
        return [Absence("Elasticities", " ".join(causes))]
    blocks = [
        Paragraph(f"{_MEANING} Those of the matrix's entries add up to 1.", ["elasticity"]),
        attempted("Elasticities by kind of rate", lambda title: _by_part(title, model)),
        _largest(model, by_entry),
        drawn("The elasticity of λ to each entry", lambda: matpop.plot.heatmap(model, of="elasticity")),
    ]
    if isinstance(model, ParametricModel):
        blocks.append(drawn("The elasticity of λ to each parameter", lambda: matpop.plot.elasticities(model)))
        blocks.append(attempted("Parameters", lambda title: _parameters(title, model, limits)))
    return blocks


def _by_part(title: str, model: MatrixModel) -> Table:
    with held_warnings() as causes:
        sums = {name: np.sum(elasticity(model, part)) for part, name in _PARTS.items()}  # type: ignore[call-overload]
    if np.isnan(list(sums.values())).any():
        raise InputError(causes[0])
    present = {name: total for name, total in sums.items() if total or name != "Cloning"}
    return tabulated(title, pd.Series(present).rename_axis("Kind").to_frame("Elasticity"))


def _largest(model: MatrixModel, by_entry: np.ndarray) -> Table:
    count = min(_MOST_ENTRIES, np.count_nonzero(model.A))
    order = np.lexsort([model.A.ravel() == 0, -by_entry.ravel()])[:count]
    to, source = np.unravel_index(order, by_entry.shape)
    stages = np.array(model.stages, dtype=object)
    columns = {"Entry": model.A, "Sensitivity": np.asarray(sensitivity(model, "entries")), "Elasticity": by_entry}
    frame = pd.DataFrame(
        {name: values[to, source] for name, values in columns.items()},
        pd.MultiIndex.from_arrays([stages[source], stages[to]], names=["From", "To"]),
    )
    return tabulated("The entries with the largest elasticities", frame)


def _parameters(title: str, model: ParametricModel, limits: Limits) -> Table:
    frame = by_parameter(model, None if limits.table.empty else limits.table)
    remarks = ["se is the error of an estimate, which the intervals use."] * ("se" in frame)
    remarks += ["sd is variation from step to step, which nothing on this page uses."] * ("sd" in frame)
    return tabulated(title, frame.rename(columns=_HEADINGS).rename_axis("Parameter"), remarks)
