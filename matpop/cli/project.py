"""``matpop project``."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

import matpop
from matpop import Census, Collection, InputError, MatrixModel, Scenario, Trajectory, project, read_scenarios
from matpop._base.stacks import record_of
from matpop.cli.cohorts import Cohorts
from matpop.cli.comparisons import simulation_note, write_comparison
from matpop.cli.databases import only_row
from matpop.cli.initial import file_of, starting_counts
from matpop.cli.inputs import Inputs
from matpop.cli.modelling import Modelling, one_member
from matpop.cli.output import Output, PlotFile
from matpop.cli.parameters import is_uncertain
from matpop.cli.text import frame_text
from matpop.io.schedules.keys import YEAR
from matpop.models.counts import scale_of
from matpop.projection.comparison import Watching, compared
from matpop.projection.options import BASELINE

_PANEL = "Projection"
_DEFAULT_STEPS, _RESAMPLES = 50, 1000


def project_command(
    inputs: Inputs,
    modelling: Modelling,
    output: Output,
    cohorts: Cohorts,
    plot: PlotFile = None,
    steps: Annotated[
        int | None,
        typer.Option(help="How many steps to project; 50 by default.", rich_help_panel=_PANEL, show_default=False),
    ] = None,
    initial: Annotated[
        str | None,
        typer.Option(
            help="Counts such as 10,5,2; one total, spread as the stable structure; or a population file.",
            metavar="COUNTS|FILE",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    scenarios: Annotated[
        Path | None,
        typer.Option(help="Scenarios to compare with the baseline.", metavar="FILE.toml", rich_help_panel=_PANEL),
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            help="Simulate: one model with demographic noise and its rates' se and sd, or several as random years.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed for --replicates.", rich_help_panel=_PANEL)] = 0,
    threshold: Annotated[
        float, typer.Option(help="With --replicates: the size below which a run is extinct.", rich_help_panel=_PANEL)
    ] = 1.0,
    count: Annotated[
        list[str] | None,
        typer.Option(
            help="A stage or patch that counts towards the threshold; by default, all. May be repeated.",
            metavar="STAGE",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    demographic: Annotated[
        bool | None,
        typer.Option(
            help="With --replicates: draw each individual's fate. By default, for one split model.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None,
    uncertainty: Annotated[
        bool | None,
        typer.Option(
            help="With --replicates: draw a model file's se, as by default, or resample a census.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None,
    summary: Annotated[
        bool | None,
        typer.Option(
            help="One row for each scenario; the default for a table from a scenario file of version 2.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None,
    in_order: Annotated[
        bool,
        typer.Option("--in-order", help="Use the models of several years one after the other.", rich_help_panel=_PANEL),
    ] = False,
    years_left: Annotated[
        bool, typer.Option("--years-left", help="Project by years left.", rich_help_panel=_PANEL)
    ] = False,
) -> None:
    """Project a population, compare scenarios, and simulate its risk of extinction.

    --sex both projects women and men over calendar years. With no file, this runs on the loggerhead turtle; with
    --year, --years-left or --sex both, on the United States.
    """
    output.protect([*inputs.paths, *filter(None, (scenarios, file_of(initial)))], plot)
    if (inputs.sex or "").casefold() == "both":
        if any([initial, scenarios, replicates, in_order, years_left, count, summary, modelling.census]):
            raise InputError("--sex both takes its population from the files, and has no scenarios, chance or census.")
        cohorts.write(inputs, modelling.step, steps, output, plot)
        return
    if cohorts.is_given:
        raise InputError("--from, --to, --migration and the paths apply with --sex both.")
    steps = _DEFAULT_STEPS if steps is None else steps
    if in_order and (scenarios or replicates is not None):
        raise InputError("--in-order cannot be combined with --scenarios or --replicates.")
    if replicates is None and (
        seed != 0 or demographic or uncertainty or (scenarios is None and (threshold != 1 or count or summary))
    ):
        raise InputError(
            "--seed, --threshold and their like apply to a simulation; add --replicates, or leave them out."
        )
    if years_left and not (inputs.files or inputs.dataset or inputs.year or inputs.where or in_order or replicates):
        inputs = replace(inputs, year=["2021"])
    source = inputs.read_source(
        step=modelling.step, default="usa" if inputs.year or inputs.where or years_left or in_order else "loggerhead"
    )
    read = inputs.modelled(source)
    found = only_row(read) if isinstance(read, Collection) else read
    model, notes = modelling.model(found)
    has_several = model.is_stack and len(model) > 1 and (in_order or replicates is not None)
    if in_order and not has_several:
        raise InputError("--in-order needs the models of several years, and there is one; leave it out.")
    model = model if has_several else one_member(model, " To use them all, add --in-order or --replicates.")
    start, origin = starting_counts(found, model, initial, inputs.sex, years_left)
    options = read_scenarios(scenarios) if scenarios else {}
    if isinstance(baseline := options.get(BASELINE), Scenario) and baseline.initial is not None:
        if initial is not None:
            raise InputError(
                f"{scenarios} gives the baseline's initial counts; leave --initial out, or remove them there."
            )
        origin = f"{scenarios} gives it"
    notes.append(f"The population starts as {origin}.")
    if years_left:
        model = modelling.dual(found, model)
        notes.append(
            "It is projected by years left, with the stable population's fertility by years left; from any other "
            "start, its totals differ from those by age."
        )

    if scenarios is None and replicates is None:
        _write_projection(
            project(_in_order(model, steps, notes) if has_several else model, start, steps), notes, output, plot
        )
        return
    is_demographic = replicates is not None and (
        model.is_split and not has_several if demographic is None else demographic
    )
    is_whole = not is_demographic or isinstance(start, int | float | list) or scale_of(start) != 1
    draws = _draws(source, inputs, seed) if uncertainty else uncertainty is None
    shared = Scenario(
        model=model, initial=start if is_whole else np.rint(start), demographic=is_demographic, uncertainty=draws
    )
    if replicates is not None:
        notes.append(simulation_note(shared, options, replicates, seed, threshold))
    watching = Watching(replicates, seed, None, threshold, count)
    write_comparison(compared(shared, options, steps, watching, True), options, summary, notes, output, plot)


def _draws(source: object, inputs: Inputs, seed: int) -> MatrixModel | bool:
    """What ``--uncertainty`` stands for."""
    if isinstance(source, Census):
        return source.sample(_RESAMPLES, seed, **inputs.grouping)
    if not is_uncertain(source):
        raise InputError("--uncertainty needs a census, or a model file whose rates have an se.")
    return True


def _write_projection(result: Trajectory, notes: list[str], output: Output, plot: Path | None) -> None:
    totals, by_stage = result.to_frame().drop(columns="log_total"), result.to_frame(by_stage=True)
    notes.append("Growth, births and deaths are those of the step that starts at each time.")
    if plot:
        matpop.plot.save(matpop.plot.projection(result, by_stage=True), plot)
    output.write(
        pd.concat([totals, by_stage.add_prefix("stage ")], axis=1), notes, lambda: frame_text(totals, digits=5)
    )


def _in_order(models: MatrixModel, steps: int, notes: list[str]) -> list[MatrixModel]:
    """The model for each step: that of the latest year or period that has begun when the step starts."""
    listed, labels = list(models), record_of(models).members.index
    if YEAR not in labels.names:
        notes.append("Each step uses the next model.")
        return listed
    if isinstance(labels, pd.MultiIndex) and labels.droplevel(YEAR).nunique() > 1:
        raise InputError("--in-order needs the years of one population; choose it with --where.")
    starts = [int(re.sub(r"\D.*", "", str(label)) or 0) for label in labels.get_level_values(YEAR)]
    if (np.diff(starts) < 0).any():
        raise InputError("--in-order needs the years in rising order.")
    times = starts[0] + models.step * np.arange(max(steps, 1)) + 1e-9
    end = starts[-1] + max(np.diff(starts).min(), 1)
    if times[-1] > end:
        raise InputError(
            f"There are {len(listed)} models for {steps} steps, and they end in {end}; --steps can be "
            f"{(times < end).sum()} at most."
        )
    notes.append(f"Time 0 is {starts[0]}, and each step uses the model of the latest year that has begun by its start.")
    return [listed[at] for at in np.searchsorted(starts, times) - 1]
