"""The sections on growth and on the life cycle."""

import numpy as np
import pandas as pd

import matpop
from matpop import Census, Collection, MatrixModel, ParametricModel, Schedules
from matpop._base.stacks import record_of
from matpop.analysis.quantities import Quantities
from matpop.cli.report.blocks import Block, Paragraph, Table, attempted
from matpop.cli.report.limits import Limits
from matpop.cli.report.pictures import drawn
from matpop.cli.report.quantities import FIGURES, figures_for
from matpop.cli.report.subject import Subject
from matpop.cli.report.tables import estimates, tabulated
from matpop.models.description import UNKNOWN_STEP

# The largest matrix whose entries fit across a page.
_MOST_STAGES = 14
_LONG_RUN = "These are what the rates imply if they stay as they are, with no migration, crowding or chance."


def growth(subject: Subject, model: MatrixModel, limits: Limits) -> list[Block]:
    def main_figures(title: str) -> Table:
        values = figures_of(model, figures_for(subject))
        return estimates(title, subject, limits, FIGURES, values, [_LONG_RUN, *limits.notes])

    blocks = [_description(subject, model), attempted("Main figures", main_figures)]
    source = subject.source if isinstance(subject.source, Census) else model
    # The figure knows nothing of a census's groups or prior.
    is_plain = subject.inputs.by is None and subject.inputs.prior is None
    if limits.replicates and isinstance(source, Census | ParametricModel) and is_plain:
        blocks.append(
            drawn(
                "The uncertainty of λ",
                lambda: matpop.plot.intervals(source, replicates=limits.replicates, seed=limits.seed),
            )
        )
    return blocks


def figures_of(model: MatrixModel, names: list[str]) -> dict[str, tuple[float, str]]:
    """Each value, with the warning that it gives."""
    record = record_of(model)
    quantities = Quantities(names, record)
    return dict(zip(names, zip(quantities.of(record)[0].tolist(), quantities.remarks, strict=True), strict=True))


def _description(subject: Subject, model: MatrixModel) -> Paragraph:
    classes = {"stage": "stages", "age": "age classes", "years left": f"classes of {subject.units} left"}
    step = f"{model.step:g} {subject.unit if model.step == 1 else subject.units}"
    sentences = [
        f"The model has {len(model.stages)} {classes[model.classified_by]}, and a step of "
        f"{'unknown length' if UNKNOWN_STEP in model.flaws else step}.",
        *(f"Note that {flaw}." for flaw in model.flaws if flaw != UNKNOWN_STEP and "(see" not in flaw),
    ]
    if not np.isnan(model.A).any():
        if not model.is_irreducible:
            sentences.append("It is reducible: some classes do not lead to all the others.")
        elif not model.is_primitive:
            sentences.append(f"It is periodic: waves of {model.period} steps never fade.")
    cites = ["leslie", "life table"] if isinstance(subject.source, Schedules) else databases(subject)
    return Paragraph(" ".join(sentences), cites)


def databases(subject: Subject) -> list[str]:
    """The published databases that the reader names as the source."""
    notes = " ".join(subject.source.notes).upper() if isinstance(subject.source, Collection) else ""
    return [name for name in ("COMPADRE", "COMADRE") if name in notes]


def life_cycle(model: MatrixModel) -> list[Block]:
    blocks = [drawn("The life cycle, with each rate per step", lambda: matpop.plot.life_cycle(model))]
    if len(model.stages) > _MOST_STAGES:
        if model.classified_by == "stage":
            blocks.append(drawn("The projection matrix", lambda: matpop.plot.heatmap(model)))
        return blocks
    entries = pd.DataFrame(model.A, pd.Index(model.stages, name="To \\ from"), list(model.stages))
    remark = "Each entry is the number in the row's class after a step, for each one in the column's class before it."
    return [*blocks, tabulated("The projection matrix", entries, [remark])]
