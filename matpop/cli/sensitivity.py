"""``matpop sensitivity``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

import matpop
from matpop import Collection, InputError, MatrixModel, ParametricModel, elasticity, sensitivity, vital_rates
from matpop._base.stacks import record_of
from matpop.cli.contrasts import by_reference, by_variance, write_contrast
from matpop.cli.databases import only_row
from matpop.cli.inputs import Inputs
from matpop.cli.modelling import Modelling, one_member
from matpop.cli.output import Output, PlotFile
from matpop.cli.text import frame_text
from matpop.models.parameters.parametric import parameters_of

_PANEL = "Sensitivity"
_MEANING = (
    "A sensitivity is the change in {of} for each unit of change. An elasticity is its proportional change for each "
    "proportional change."
)


class Target(StrEnum):
    entries = "entries"
    parts = "parts"
    vital_rates = "vital-rates"
    parameters = "parameters"


_NOTES = {
    Target.entries: "The elasticities of a matrix's entries add up to 1.",
    Target.parts: "U is survival, F is births and C is clones. Each figure is a sum over that part's entries.",
    Target.vital_rates: "Each rate changes alone: survival leaves births as they are, and growth and shrinkage trade "
    "with staying.",
    Target.parameters: "Each parameter changes alone, in every entry that it is part of.",
}


def sensitivity_command(
    inputs: Inputs,
    modelling: Modelling,
    output: Output,
    plot: PlotFile = None,
    to: Annotated[
        Target | None,
        typer.Option(
            help="What changes. By default a model file's parameters, or else the entries.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None,
    of: Annotated[
        str,
        typer.Option(
            help="By parameter, what responds: lambda, r, R0 or a measure.", metavar="NAME", rich_help_panel=_PANEL
        ),
    ] = "lambda",
    zeros: Annotated[
        bool, typer.Option("--zeros", help="Also list the entries or rates that are 0.", rich_help_panel=_PANEL)
    ] = False,
    reference: Annotated[
        str | None,
        typer.Option(
            help="An LTRE: explain how each of several models differs from this one, or from their mean.",
            metavar="LABEL|mean",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    random: Annotated[
        bool,
        typer.Option("--random", help="An LTRE: explain the variance among several models.", rich_help_panel=_PANEL),
    ] = False,
) -> None:
    """Find the sensitivities and elasticities of λ, or explain differences in it with an LTRE.

    Several files that each hold a model are compared with the first. With no file, this runs on the loggerhead turtle.
    """
    output.protect(inputs.paths, plot)
    models, notes = _models(inputs, modelling)
    is_parametric = all(
        isinstance(each, ParametricModel) for each in (models.values() if isinstance(models, dict) else [models])
    )
    to = to or (Target.parameters if is_parametric else Target.entries)
    if to is Target.parameters and not is_parametric:
        raise InputError("--to parameters needs a model file, which names its rates.")
    if of != "lambda" and to is not Target.parameters:
        raise InputError("--of applies to the parameters of a model file. For schedules, see matpop decompose.")
    if random and reference is not None:
        raise InputError("--reference explains differences, and --random a variance; give one of them.")
    if random or reference is not None or isinstance(models, dict):
        if zeros or to is Target.vital_rates:
            raise InputError("An LTRE is by entries, parts or parameters, and lists only those that contribute.")
        if is_parametric and to is not Target.parameters:
            models = (
                {name: _plain(each) for name, each in models.items()} if isinstance(models, dict) else _plain(models)
            )
        result, said = by_variance(models, of) if random else by_reference(models, reference, of)
        write_contrast(result, to is Target.parts, [*notes, *said], output, plot)
        return
    frame = _table(models, to, of, zeros)
    if plot:
        _draw(models, to, of, plot)
    notes += [_MEANING.format(of="λ" if of == "lambda" else of), _NOTES[to]]
    is_one = isinstance(models, MatrixModel) and not models.is_stack
    shown = frame.sort_values("elasticity", key=abs, ascending=False, kind="stable") if is_one else frame
    output.write(frame, notes, lambda: frame_text(shown, digits=4, each=True), of=of)


def _models(
    inputs: Inputs, modelling: Modelling
) -> tuple[MatrixModel | Collection | dict[str, MatrixModel], list[str]]:
    """A model, a stack or rows of a database; or, of several files that are each a whole model, a dict by name."""
    documents = inputs.documents() if inputs.files and not inputs.dataset else []
    if len(documents) > 1 and not inputs.is_census(documents) and inputs.are_models(documents):
        taken = {name: modelling.model(each) for name, each in inputs.each_model(documents, modelling.step).items()}
        notes = list(dict.fromkeys(note for _, said in taken.values() for note in said))
        return {name: model for name, (model, _) in taken.items()}, notes
    if documents:
        found = inputs.read_documents(documents, modelling.step)
    else:
        found = inputs.read_all(step=modelling.step, default="usa" if inputs.year else "loggerhead")
    if isinstance(found, Collection) and len(found) > 1 and not modelling.census:
        return found, list(found.notes)
    model, notes = modelling.model(only_row(found) if isinstance(found, Collection) else found)
    return (model[0] if model.is_stack and len(model) == 1 else model), notes


def _plain(model: Any) -> Any:
    return model.model


def _table(models: MatrixModel | Collection, to: Target, of: str, zeros: bool) -> pd.DataFrame:
    """A row for each thing that changes, with its value, sensitivity and elasticity."""
    responses = {"sensitivity": sensitivity, "elasticity": elasticity}
    if to is Target.entries:
        return _by_entry(models, zeros)
    if to is Target.parameters:
        assert isinstance(models, ParametricModel)
        held = parameters_of(models)
        slopes = {name: np.asarray(response(models, of=of)) for name, response in responses.items()}
        return pd.DataFrame({"value": held.values[0], **slopes}, held.index)
    target: Any = to.name
    tables: dict[str, Any] = {name: response(models, to=target) for name, response in responses.items()}
    if to is Target.vital_rates:
        tables = {"value": vital_rates(models)[tables["elasticity"].columns], **tables}
    frame = pd.DataFrame(
        {name: _long(table, "part" if to is Target.parts else "rate") for name, table in tables.items()}
    )
    if to is Target.parts:
        return frame if isinstance(models, Collection) or models.is_stack else frame.droplevel(0)
    return frame if zeros else frame[frame["value"] != 0]


def _long(table: pd.DataFrame, name: str) -> pd.Series:
    """A row for each cell, with its column as the last label."""
    index = table.index.repeat(table.shape[1]).to_frame(index=False)
    index[name] = np.tile(table.columns, len(table))
    return pd.Series(table.to_numpy().ravel(), pd.MultiIndex.from_frame(index, names=[*table.index.names, name]))


def _by_entry(models: MatrixModel | Collection, zeros: bool) -> pd.DataFrame:
    is_one = isinstance(models, MatrixModel) and not models.is_stack
    responses: list[Any] = [models, sensitivity(models, to="entries"), elasticity(models, to="entries")]
    tables = []
    for model, slope, share in [responses] if is_one else zip(*responses, strict=True):
        entries, stages = record_of(model).operator.matrix()[0], np.array(model.stages, dtype=object)
        source, to = np.nonzero(np.ones_like(entries) if zeros else entries.T)
        columns = {"value": entries[to, source], "sensitivity": slope[to, source], "elasticity": share[to, source]}
        tables.append(pd.DataFrame({"from": stages[source], "to": stages[to], **columns}))
    if is_one:
        return tables[0].set_index(["from", "to"])
    assert models.labels is not None
    labels = models.labels.repeat([len(each) for each in tables])
    return pd.concat(tables).set_axis(labels).set_index(["from", "to"], append=True)


def _draw(models: MatrixModel | Collection, to: Target, of: str, path: Path) -> None:
    if to is Target.parameters:
        assert isinstance(models, ParametricModel)
        matpop.plot.save(matpop.plot.elasticities(models, of=of), path)
        return
    if to is not Target.entries:
        raise InputError("--plot draws elasticities by entries or by parameters; leave --to out.")
    model = only_row(models) if isinstance(models, Collection) else one_member(models, " Or leave --plot out.")
    matpop.plot.save(matpop.plot.heatmap(model, of="elasticity"), path)
