"""What ``matpop project`` shows of scenarios and simulations."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import matpop
from matpop import InputError, MatrixModel, ParametricModel, Scenario
from matpop.cli.output import Output
from matpop.cli.text import aligned_text, column_text, flattened, frame_text
from matpop.models.counts import scale_of
from matpop.models.parameters.parametric import parameters_of
from matpop.projection.comparison import Comparison
from matpop.projection.options import BASELINE
from matpop.projection.scenarios import over

_SUMMARY = (
    "Ranks are by risk, then by minimum, which is the mean of each run's smallest size. median_time is when half have "
    "fallen, and mean_time is of those that fall. Changes are from the baseline, and their 95% intervals show only the "
    "error of simulation."
)


def simulation_note(
    shared: Scenario, options: Mapping[str, object], replicates: int, seed: int, threshold: float
) -> str:
    """What is left to chance in the baseline."""
    own = options.get(BASELINE)
    baseline, model = over(own, shared) if isinstance(own, Scenario) else shared, shared.model
    assert isinstance(model, MatrixModel)
    se, sd = (
        isinstance(model, ParametricModel) and parameters_of(model).deviations(kind).any() for kind in ("se", "sd")
    )
    sources = {
        f"one of the {len(model) if model.is_stack else 1} models at random in each step": model.is_stack,
        "rates drawn by their sd in each step": sd,
        "means drawn by their se for each replicate": se and baseline.uncertainty,
        "a resample of the census for each replicate": isinstance(baseline.uncertainty, MatrixModel),
        "catastrophes": any(each.catastrophes for each in options.values() if isinstance(each, Scenario)),
        "random fates and births for each individual": baseline.demographic,
    }
    if not any(sources.values()):
        raise InputError(
            "--replicates needs several years as environments, rates with an se or an sd, or a matrix split into U and "
            "F for demographic noise."
        )
    return (
        f"{replicates:,} replicates (seed {seed}), with "
        f"{'; '.join(text for text, is_used in sources.items() if is_used)}. "
        "A run is extinct once it has fallen below "
        f"{threshold * scale_of(baseline.initial):,.10g}."
    )


def write_comparison(
    found: Comparison,
    options: Mapping[str, object],
    summary: bool | None,
    notes: list[str],
    output: Output,
    plot: Path | None,
) -> None:
    assert found.by_time is not None
    if plot:
        _draw(found.by_time, plot)
    is_version_2 = any(isinstance(each, Scenario) for each in options.values())
    if summary or (summary is None and is_version_2 and output.is_table):
        output.write(found.summary, [*notes, _SUMMARY], lambda: _summary_text(found.summary))
        return
    frame = found.by_time.set_index(["scenario", "time"])
    frame = frame if options else frame.droplevel("scenario").drop(columns="relative")
    if "extinction" in frame:
        notes.append("total is the mean of the runs, and 95% lie from lower to upper; extinction is the share extinct.")
    shown = frame.drop(columns=["extinction_lower", "extinction_upper"], errors="ignore")
    extra = {"summary": flattened(found.summary).to_dict("records")} if is_version_2 else {}
    output.write(frame, notes, lambda: frame_text(shown, digits=5), **extra)  # type: ignore[arg-type]


def _summary_text(summary: pd.DataFrame) -> str:
    """A column for each scenario, with each interval in a row below its figure."""
    rows = [["", *map(str, summary.index)]]
    for name in summary.columns[~summary.columns.str.contains("_(?:lower|upper)$")]:
        ends = [f"{name}_{end}" for end in ("lower", "upper") if f"{name}_{end}" in summary]
        texts = column_text(summary[[name, *ends]].to_numpy().T.ravel().tolist(), 3)
        values, *limits = (texts[at : at + len(summary)] for at in range(0, len(texts), len(summary)))
        rows.append([name, *values])
        if limits:
            rows.append(
                ["  95% of runs" if name == "final" else "  95% interval", *map(" to ".join, zip(*limits, strict=True))]
            )
    return aligned_text(rows)


def _draw(table: pd.DataFrame, path: Path) -> None:
    from matpop.plot.canvas import new_figure

    if "extinction" not in table:
        matpop.plot.save(matpop.plot.scenarios(table), path)
        return
    above, below = new_figure(7.5, 7.0).subplots(2)
    matpop.plot.scenarios(table, above)
    matpop.plot.save(matpop.plot.extinction(table, below), path)
