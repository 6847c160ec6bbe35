"""``matpop measures``."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from matpop import Census, Collection, InputError, MatrixModel, ParametricModel, Schedules, measures
from matpop._base.members import label_text
from matpop._base.units import USUAL_UNIT, plural
from matpop.cli.databases import only_row, with_species
from matpop.cli.inputs import Inputs
from matpop.cli.measure_figures import draw_measures
from matpop.cli.modelling import Modelling
from matpop.cli.output import Output, PlotFile
from matpop.cli.pairs import at_risk, require_same_keys
from matpop.cli.parameters import interval_text, is_uncertain, with_intervals
from matpop.cli.text import aligned_text, column_text, flattened, frame_text
from matpop.io.tables.numerals import value_of

_PANEL = "Measures"
_OF_MODELS = "A matrix is measured through the ages of a cohort that starts as the stable population's offspring."
_OWN_SPANS = (
    "The pace and shape of fertility run from each member's first births to its last, so they jump where that span "
    "does. --since AGE and --until AGE measure all over one span."
)


def measures_command(
    inputs: Inputs,
    modelling: Modelling,
    output: Output,
    plot: PlotFile = None,
    show_list: Annotated[
        bool, typer.Option("--list", help="List the measures, plugins included.", rich_help_panel=_PANEL)
    ] = False,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            help="A measure to compute; by default, all. May be repeated.", metavar="NAME", rich_help_panel=_PANEL
        ),
    ] = None,
    age: Annotated[
        list[float] | None,
        typer.Option(help="Measure the life of those who reach this age. May be repeated.", rich_help_panel=_PANEL),
    ] = None,
    since: Annotated[
        str | None, typer.Option(help="Where the measures start.", metavar="birth|maturity|AGE", rich_help_panel=_PANEL)
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            help="Where shapes end, and fertility that never ends by itself.",
            metavar="quasi-stationary|AGE",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    share_left: Annotated[
        float | None,
        typer.Option(
            help="End them where this share is left alive; 0.01 by default.", metavar="SHARE", rich_help_panel=_PANEL
        ),
    ] = None,
    no_clones: Annotated[
        bool, typer.Option("--no-clones", help="Do not count clones as offspring.", rich_help_panel=_PANEL)
    ] = False,
    replicates: Annotated[
        int | None,
        typer.Option(
            help="Give 95% intervals, from this many resamplings. Needs exposures or se.", rich_help_panel=_PANEL
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed for resampling.", rich_help_panel=_PANEL)] = 0,
) -> None:
    """Measure the pace and shape of mortality and fertility, and the inequality of lifespans.

    With no file, this runs on US females, 1950-2021.
    """
    output.protect(inputs.paths, plot)
    if plot and (show_list or replicates is not None):
        raise InputError("--plot draws the measures themselves; leave --list and --replicates out.")
    if show_list:
        frame = measures.available().to_frame()
        rows = [["measure", *frame.columns], *([str(name), *row] for name, row in frame.iterrows())]
        output.write(frame, [], lambda: aligned_text([row[:-1] for row in rows], left=5))
        return
    source = inputs.read_source(step=modelling.step)
    found = inputs.modelled(source)
    if isinstance(found, Collection) and modelling.census:
        found = only_row(found)
    names = [name.strip() for each in measure for name in each.split(",")] if measure else None
    window: dict[str, Any] = {"since": _age_or_word(since), "until": _age_or_word(until), "share_left": share_left}
    is_chosen = any(each is not None for each in window.values())
    if not isinstance(found, Schedules) or modelling.census or modelling.step:
        model, notes = (found, list(found.notes)) if isinstance(found, Collection) else modelling.model(found)
        at = age[0] if age and len(age) == 1 else age or None

        def measured(models: MatrixModel | Collection) -> pd.DataFrame:
            return measures.compute(models, names=names, age=at, clones=not no_clones, **window)

        if replicates is not None:
            if isinstance(source, Census):
                if modelling.census:
                    raise InputError("--census cannot be combined with --replicates for the records of a census.")
                frame = with_intervals(source, {"value": measured}, replicates, seed, notes, **inputs.grouping)
            elif isinstance(model, ParametricModel) and is_uncertain(model):
                frame = with_intervals(model, {"value": measured}, replicates, seed, notes)
            else:
                raise InputError("A matrix takes no --replicates, since it has no exposures or standard errors.")
            output.write(frame, [*notes, _OF_MODELS], lambda: interval_text(frame))
            return
        frame = measured(model)
        if plot:
            draw_measures(frame, names, age, plot)
        frame = with_species(frame, found) if isinstance(found, Collection) and len(found) > 1 else frame
        output.write(
            frame,
            [*notes, _OF_MODELS, *_window_notes(since, is_chosen, True)],
            lambda: _one(frame) if len(frame) == 1 else frame_text(frame, digits=4),
        )
        return
    if found.life_table is None and found.fertility is None:
        raise InputError(f"The files give neither mortality nor fertility. {' '.join(found.notes)}")
    require_same_keys(found)
    notes = [*found.notes, *_window_notes(since, is_chosen, False)]
    if age:
        notes.append("Mortality is measured among those who reach the age; ages at death are still counted from birth.")
    if replicates is not None:
        if is_chosen:
            raise InputError("--replicates cannot be combined with --since, --until or --share-left; see --age.")
        notes.append(
            f"Bias-corrected 95% intervals from {replicates:,} replicates with Poisson deaths and births (seed {seed})."
        )
        frame = _intervals(found, names, age, replicates, seed)
        output.write(frame, notes, lambda: interval_text(frame))
        return
    frame = measures.compute(found.life_table, found.fertility, names, age=age or None, **window)
    if len(frame) > 1 and not is_chosen and {"fertility_pace", "fertility_shape"} & set(frame):
        notes.append(_OWN_SPANS)
    if plot:
        draw_measures(frame, names, age, plot)
    output.write(frame, notes, lambda: _one(frame) if len(frame) == 1 else frame_text(frame, digits=4))


def _age_or_word(text: str | None) -> float | str | None:
    age = None if text is None else value_of(text, ".")
    return text if age is None else age


def _window_notes(since: str | None, is_chosen: bool, is_model: bool) -> list[str]:
    if since == "maturity":
        return ["Ages count from maturity, whose mean age is maturity_age. The windows are given after the measures."]
    if is_chosen:
        return ["The windows are given after the measures."]
    usual = (
        "The shape of mortality ends where 1% are left, and fertility that never ends by itself at 99% of offspring. "
        "--since birth shows these ages."
    )
    return [usual] if is_model else []


def _intervals(
    found: Schedules, names: list[str] | None, age: list[float] | None, replicates: int, seed: int
) -> pd.DataFrame:
    kind = next((name for name in ("exposures", "population") if name in found.tables), None)
    if kind is None:
        raise InputError("--replicates needs the exposures behind the rates; add a file or a column that has them.")
    if age and len(age) > 1:
        raise InputError("--replicates takes one --age at a time.")
    return measures.intervals(
        found.life_table,
        found.fertility,
        names,
        exposures=at_risk(found, kind),
        age=age[0] if age else None,
        replicates=replicates,
        seed=seed,
    )


def _one(frame: pd.DataFrame) -> str:
    known = measures.available()
    label = (
        ""
        if flattened(frame) is frame
        else ", ".join(
            f"{name} {label_text(value)}"
            for name, value in zip(
                frame.index.names, np.atleast_1d(np.array(frame.index[0], dtype=object)), strict=True
            )
        )
    )
    unit = frame.attrs.get("time_unit", USUAL_UNIT)
    time = "time" if unit == USUAL_UNIT else plural(unit)
    rows = [
        [
            name,
            *((known[name].kind, known[name].unit.replace("time", time)) if name in known else ("window", time)),
            *column_text(frame[name].tolist()),
        ]
        for name in frame.columns.drop("problem")
    ]
    return aligned_text([["measure", "kind", "unit", label or "value"], *rows], left=3)
