"""The life table response experiments of ``matpop sensitivity``."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

import matpop
from matpop import LTRE, Collection, InputError, MatrixModel, ParametricModel, ltre, mean_model
from matpop._base.checks import suggestion
from matpop._base.members import label_text, listing
from matpop.cli.output import Output
from matpop.cli.text import flattened, frame_text

Several: TypeAlias = MatrixModel | Collection | dict[str, MatrixModel]
_MEAN = "mean"


def by_reference(models: Several, reference: str | None, of: str) -> tuple[LTRE, list[str]]:
    """The fixed design. Among files, the reference is by default the first."""
    names = _names(models, "--reference")
    reference = names[0] if reference is None else reference
    if reference == _MEAN and reference not in names:
        if isinstance(models, dict) and any(isinstance(each, ParametricModel) for each in models.values()):
            raise InputError("--reference mean is the mean of the matrices; add --to entries.")
        return ltre(mean_model(models), models), ["Each model is compared with the mean matrix."]
    at = _position(names, reference)
    others = [each for each in range(len(names)) if each != at]
    if isinstance(models, dict):
        result = ltre(models[names[at]], {names[each]: models[names[each]] for each in others}, of=of)
    else:
        result = ltre(models[at], models[others], of=of)
    return result, [f"Each model is compared with {names[at]}."]


def by_variance(models: Several, of: str) -> tuple[LTRE, list[str]]:
    """The random design."""
    if isinstance(models, ParametricModel) and not models.is_stack:
        return ltre(models, of=of), ["The variance is that which the rates' sd and correlations give."]
    count = len(_names(models, "--random"))
    return ltre(models, of=of), [f"The variance is among {count:,} models, with sensitivities at their mean."]


def _names(models: Several, option: str) -> list[str]:
    if isinstance(models, dict):
        return list(models)
    if models.labels is None:
        raise InputError(
            f"{option} needs several models: files, years, rows of a database, or a census with --by. This is one."
        )
    return [label_text(each) for each in models.labels]


def _position(names: list[str], reference: str) -> int:
    def plain(name: str) -> list[str]:
        return name.casefold().replace(",", " ").split()

    for wanted in reference, Path(reference).name:
        matches = [at for at, name in enumerate(names) if plain(name) == plain(wanted)]
        if matches:
            return matches[0]
    raise InputError(
        f"--reference is {reference!r}; give mean, or one of {listing(names, 6)}.{suggestion(reference, names)}"
    )


def write_contrast(result: LTRE, by_part: bool, notes: list[str], output: Output, plot: Path | None) -> None:
    """The contributions, under what they are to explain."""
    explained = "difference" if result.design == "fixed" else "variance"
    totals = pd.DataFrame({explained: np.atleast_1d(result.total), "error": np.atleast_1d(result.error)}, result.labels)
    frame = _by_part(result, totals.index) if by_part else _by_source(result)
    if plot:
        matpop.plot.save(matpop.plot.contributions(result), plot)
    notes.append(
        f"The contributions are to the {explained} {'in' if result.design == 'fixed' else 'of'} "
        f"{'λ' if result.of == 'lambda' else result.of}. error is the share by which their sum misses it."
    )
    is_one = len(totals) == 1 and not by_part
    shown = frame.sort_values("contribution", key=abs, ascending=False, kind="stable") if is_one else frame
    output.write(
        frame,
        notes,
        lambda: f"{frame_text(totals, digits=4, each=True)}\n{frame_text(shown, digits=4)}",
        of=result.of,
        totals=flattened(totals).to_dict("records"),
    )


def _by_source(result: LTRE) -> pd.DataFrame:
    """By parameter, or by entry with ``from`` before ``to``, as the elasticities are."""
    frame = result.to_frame()
    frame = frame.loc[:, frame.any() | (frame.columns == "contribution")]
    if not isinstance(result.contributions, np.ndarray):
        return frame
    sizes = frame.abs().max(axis=1)
    is_rounding = sizes < 1e-14 * sizes.max()
    return frame[~is_rounding].swaplevel(-2, -1)


def _by_part(result: LTRE, index: pd.Index) -> pd.DataFrame:
    if result.parts is None:
        raise InputError("--to parts needs matrices that are split into survival and births; see --births.")
    return pd.DataFrame({name: np.atleast_1d(each.sum(axis=(-2, -1))) for name, each in result.parts.items()}, index)
