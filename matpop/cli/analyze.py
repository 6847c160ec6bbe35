"""``matpop analyze``."""

from typing import Annotated, Any

import pandas as pd
import typer

import matpop
from matpop import Census, Collection, InputError, MatrixModel, ParametricModel, Schedules, align, summarize
from matpop._base.members import label_text
from matpop._base.stacks import record_of
from matpop._base.units import USUAL_UNIT, plural
from matpop.cli.databases import only_row, with_species
from matpop.cli.initial import file_of
from matpop.cli.inputs import Inputs
from matpop.cli.life_histories import LifeHistories, side_by_side, table_text
from matpop.cli.modelling import Modelling, has_dual
from matpop.cli.output import Output, PlotFile
from matpop.cli.parameters import beside_intervals, by_parameter, interval_text, is_uncertain, with_intervals
from matpop.cli.text import aligned_text, column_text, flattened, frame_text

_DUAL = "years_left_"
# For each column: its name in a full table and in a narrow one, and its significant digits there.
_SHOWN = {
    "r": ("r", "r", 4),
    "lambda": ("λ", "λ", 6),
    "R0": ("R0", "R0", 4),
    "generation_time": ("generation time", "T", 4),
    "damping_ratio": ("damping ratio", "damping", 4),
    "mean_age": ("mean age", "age", 4),
    "mean_years_left": ("mean years left", "left", 4),
}
_UNITS = "Generation time is the mean age of parents. λ and damping are per step; r is per unit of time."
_KEY = "T: generation time. age, left: the stable population's mean age and mean years left.\n"


def analyze(
    inputs: Inputs,
    modelling: Modelling,
    more_results: LifeHistories,
    output: Output,
    plot: PlotFile = None,
    observed: Annotated[
        bool,
        typer.Option(
            "--observed",
            help="Weight fertility by years left with the files' population, not the stable one.",
            rich_help_panel="Model",
        ),
    ] = False,
    replicates: Annotated[
        int | None,
        typer.Option(
            help="Give 95% intervals from so many draws. A model file has 1,000 by default.", rich_help_panel="Model"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed for those draws.", rich_help_panel="Model")] = 0,
) -> None:
    """Find r, R0, generation time and the stable population, by age and by years left.

    One model also gets its life history and transients. With no file, this runs on US females, 1950-2021.
    """
    output.protect([*inputs.paths, *filter(None, [file_of(more_results.initial)])], plot)
    source = inputs.read_source(step=modelling.step)
    found = inputs.modelled(source)
    if replicates is not None and not (is_uncertain(found) or isinstance(source, Census)):
        raise InputError(
            "--replicates needs a census, or a model file whose rates have an se. For schedules, see matpop measures."
        )
    if isinstance(found, Collection):
        if len(found) > 1:
            if plot or observed or modelling.census:
                raise InputError("--plot, --observed and --census need one model; choose it with --row.")
            frame = with_species(summarize(found), found)
            notes = [*found.notes, _UNITS]
            _write(frame, more_results.tables(found, found, inputs.sex, output.is_csv, notes), {}, notes, output)
            return
        found = only_row(found)
    model, notes = modelling.model(found)
    notes += [_UNITS, *_time_notes(model)]
    if has_dual(model) or observed:
        dual = modelling.dual(found, model, observed)
        model, dual = align(model, dual) if observed else (model, dual)
        frame = _both_views(summarize(model), summarize(dual))
        notes.append(_dual_note(found, model, observed))
    else:
        frame = summarize(model)
    more: dict[str, pd.DataFrame] = {}
    if isinstance(found, MatrixModel) and not model.is_stack:
        more["stages"] = summarize(model, by_stage=True)
    if isinstance(source, Census):
        more["counts"] = source.counts
        if replicates is not None:
            more["intervals"] = with_intervals(source, None, replicates, seed, notes, **inputs.grouping)
            frame = beside_intervals(frame, more["intervals"])
    if isinstance(model, ParametricModel):
        if is_uncertain(model):
            more["intervals"] = with_intervals(model, None, 1000 if replicates is None else replicates, seed, notes)
            frame = beside_intervals(frame, more["intervals"])
        more["parameters"] = by_parameter(model, more.get("intervals"))
    histories = more_results.tables(found, model, inputs.sex, output.is_csv, notes)
    if plot:
        matpop.plot.save(matpop.plot.overview(model), plot)
    _write(frame, histories, more, notes, output)


def _write(
    summary: pd.DataFrame,
    histories: dict[str, pd.DataFrame],
    more: dict[str, pd.DataFrame],
    notes: list[str],
    output: Output,
) -> None:
    """``histories`` have the summary's rows, and so join it in CSV; ``more`` have rows of their own."""

    def table() -> str:
        others = [
            interval_text(each) if name == "intervals" else frame_text(each.dropna(axis=1, how="all"))
            for name, each in more.items()
        ]
        first = _one(summary) if len(summary) == 1 else _many(summary)
        return "\n".join([first, *others, *(table_text(name, each) for name, each in histories.items())])

    extra: dict[str, Any] = {name: flattened(each).to_dict("records") for name, each in (more | histories).items()}
    output.write(summary if output.is_json else side_by_side(summary, *histories.values()), notes, table, **extra)


def _time_notes(model: MatrixModel) -> list[str]:
    record, notes = record_of(model), []
    if record.stated_unit not in (None, USUAL_UNIT):
        notes.append(f"All times are in {plural(model.time_unit)}, the years left too.")
    if model.is_split and not record.description.has_census.all():
        notes.append("The mean age takes newborns as half a step old when first counted; --census says otherwise.")
    return notes


def _dual_note(found: Schedules | MatrixModel, model: MatrixModel, observed: bool) -> str:
    if observed:
        return "Fertility by years left is that of the observed population, so the two views have different r."
    note = (
        "Fertility by years left is that of the stable population, so both views have the same r. That view "
        "spreads births over all ages with the same years left, so its R0, generation time and damping differ."
    )
    return note + " Years left are counted until leaving the matrix." * (
        isinstance(found, MatrixModel) and "+" not in model.stages[-1]
    )


def _both_views(by_age: pd.DataFrame, by_years_left: pd.DataFrame) -> pd.DataFrame:
    frame = pd.concat([by_age.drop(columns="problem"), by_years_left.drop(columns="problem").add_prefix(_DUAL)], axis=1)
    pairs = zip(by_age["problem"], by_years_left["problem"], strict=True)
    frame["problem"] = [
        "; ".join(filter(None, [one, f"by years left, {other}" * (other not in ("", one))])) for one, other in pairs
    ]
    return frame


def _one(frame: pd.DataFrame) -> str:
    views = {"": "by age", _DUAL: "by years left"} if _DUAL + "r" in frame else {"": "value"}
    label = "" if flattened(frame) is frame else label_text(frame.index[0])
    rows = [[label, *views.values()]]
    for name, (title, _, _) in _SHOWN.items():
        rows.append([title, *column_text([float(frame[view + name].iloc[0]) for view in views])])
    return aligned_text(rows)


def _many(frame: pd.DataFrame) -> str:
    labels = flattened(frame.filter(["species"]))
    columns = [[str(name), *map(str, values)] for name, values in labels.items()]
    has_both, spans = _DUAL + "r" in frame, {}
    for view, title, omitted in (
        [("", "by age", "mean_years_left"), (_DUAL, "by years left", "mean_age")] if has_both else [("", "", "")]
    ):
        spans[len(columns)] = title
        columns += [
            [short, *column_text(frame[view + name].tolist(), digits)]
            for name, (_, short, digits) in _SHOWN.items()
            if name != omitted
        ]
    return (
        aligned_text(list(zip(*columns, strict=True)), len(labels.columns), spans if has_both else None) + "\n" + _KEY
    )
