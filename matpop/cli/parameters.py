"""What the commands show of a model in named rates."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import matpop
from matpop import Census, InputError, ParametricModel, elasticity, intervals, ltre
from matpop._base.stacks import record_of
from matpop.analysis.quantities import Of, Quantities
from matpop.cli.inputs import Inputs
from matpop.cli.output import Output
from matpop.cli.text import aligned_text, column_text, flattened, frame_text
from matpop.errors import held_warnings
from matpop.io.tables import Document
from matpop.models.parameters.parametric import parameters_of


def is_uncertain(model: object) -> bool:
    return isinstance(model, ParametricModel) and bool(parameters_of(model).deviations("se").any())


def with_intervals(
    model: ParametricModel | Census, of: Of | None, replicates: int, seed: int, notes: list[str], **options: Any
) -> pd.DataFrame:
    """The table of intervals. What went wrong with draws is in its problems, and so gets no warning."""
    draws = "draws of the rates by their se"
    if isinstance(model, Census):
        draws = "resamples of the individuals" if options.get("prior") is None else "draws from the posterior"
    notes.append(f"The 95% intervals are from {replicates:,} {draws} (seed {seed}).")
    with held_warnings():
        return intervals(model, of, replicates=replicates, seed=seed, **options)


def beside_intervals(summary: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """The summary, with columns such as ``lambda_lower`` and with the problems of the draws."""
    names = found.index.get_level_values(-1)
    limits = {
        f"{name}_{end}": found[end].to_numpy()[names == name] for name in names.unique() for end in ("lower", "upper")
    }
    problems = zip(summary["problem"], found["problem"][names == "lambda"], strict=True)
    return summary.drop(columns="problem").assign(
        **limits, problem=["; ".join(filter(None, each)) for each in problems]
    )


def interval_text(frame: pd.DataFrame) -> str:
    """Each row to its own decimals."""
    labels, values = flattened(frame[[]]), frame[["estimate", "lower", "upper", "standard_error"]]
    rows = zip(labels.to_numpy().astype(str).tolist(), values.to_numpy().tolist(), strict=True)
    return aligned_text(
        [[*labels.columns, *values.columns], *(label + column_text(row, 5) for label, row in rows)], len(labels.columns)
    )


def by_parameter(model: ParametricModel, found: pd.DataFrame | None) -> pd.DataFrame:
    """Each parameter, with the elasticity of λ to it and its share of λ's variance."""
    held = parameters_of(model)
    table = pd.DataFrame(
        {"value": held.values[0], "se": held.deviations("se"), "sd": held.deviations("sd")}, held.index
    )
    table = table.loc[:, table.any() | (table.columns == "value")].assign(elasticity=elasticity(model).to_numpy())
    if found is not None:
        table["variance_share"] = [found.get(f"share_{name}", {"lambda": 0.0})["lambda"] for name in held.names]
    return table


def compare_models(inputs: Inputs, documents: list[Document], output: Output, plot: Path | None, of: str) -> None:
    """``decompose``, for two model files or for one and the values of ``--set``."""
    if len(documents) + bool(inputs.set) != 2:
        raise InputError("To decompose by parameter, give two model files, or one and its changes, as in --set s=0.9.")
    before, after = replace(inputs, set=None).read_documents(documents[:1]), inputs.read_documents(documents[-1:])
    if not (isinstance(before, ParametricModel) and isinstance(after, ParametricModel)):
        raise InputError("To decompose by parameter, both files must be model files.")
    result = ltre(before, after, of=of)
    ends = {
        name: pd.Series(parameters_of(each).values[0], parameters_of(each).index)
        for name, each in [("before", before), ("after", after)]
    }
    frame = pd.DataFrame(ends | {"contribution": result.contributions}).loc[parameters_of(before).index]
    if plot:
        matpop.plot.save(matpop.plot.contributions(result), plot)
    old, new = (Quantities(of, record_of(each)).of(record_of(each)).item() for each in (before, after))
    notes = [
        f"{of} went from {old:.6g} to {new:.6g}, a change of {result.total:.6g}.",
        "The parameters move evenly from before to after, and their contributions add up to the change.",
    ]
    output.write(
        frame, notes, lambda: frame_text(frame), of=of, before=old, after=new, total=result.total, error=result.error
    )
