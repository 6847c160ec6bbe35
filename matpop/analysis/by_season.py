"""How the λ of a whole cycle responds to the entries of each season (Caswell & Trevisan 1994)."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, quiet, read_only
from matpop._base.members import Label, Members
from matpop._base.stacks import record_of
from matpop.analysis.entry_responses import elasticities, sensitivities
from matpop.errors import InputError
from matpop.models.collection import Models, batches_in
from matpop.models.description import MISSING
from matpop.models.door import evaluate
from matpop.models.kept_seasons import Factor
from matpop.models.matrix_model import MatrixModel
from matpop.models.record import ModelRecord

#: Each season's matrix under its name; for a list, a dict or a collection, a list of such dicts.
BySeason: TypeAlias = dict[Label, FloatArray] | list[dict[Label, FloatArray]]


class _Response(NamedTuple):
    values: FloatArray
    sources: tuple[str, ...]
    targets: tuple[str, ...]


@quiet
def response_by_season(models: Models, as_frame: bool, proportional: bool) -> BySeason | pd.DataFrame:
    name = "elasticity" if proportional else "sensitivity"
    if isinstance(models, MatrixModel):
        records, members = [record_of(models)], record_of(models).members
    else:
        batches = batches_in(models)
        records, members = [batches.model(row) for row in range(batches.members.count)], batches.members
    found = [_responses(record, proportional) for record in records]
    evaluate(models, elasticities if proportional else sensitivities).warn(f"The {name}")
    if as_frame:
        return _frame(found, members, name)
    if isinstance(models, MatrixModel):
        return {season: members.out(each.values) for season, each in found[0].items()}
    return [{season: read_only(each.values[0]) for season, each in responses.items()} for responses in found]


def _seasons_of(model: ModelRecord) -> list[Factor]:
    """The seasons of all members, which must still give the model's matrices."""
    kept = model.description.seasons
    if kept is None or (kept.origins < 0).any():
        raise _no_seasons(model, np.ones(model.count, dtype=bool) if kept is None else kept.origins < 0)
    groups = [(kept.factors[origin], np.flatnonzero(kept.origins == origin)) for origin in np.unique(kept.origins)]
    layouts = {
        tuple(
            (each.name, each.matrices.shape[1:], each.order.tobytes(), each.sources, each.targets)
            for each in factors.seasons
        )
        for factors, _ in groups
    }
    if len(layouts) > 1:
        raise InputError("The members of this stack have different seasons. Give them as a list, and not as a stack.")
    places = np.argsort(np.concatenate([rows for _, rows in groups]))
    product = np.concatenate([factors.product[kept.rows[rows]] for factors, rows in groups])[places]
    matrices = model.operator.matrix()
    is_same = np.isclose(product, matrices, rtol=1e-12, atol=0, equal_nan=True).all(axis=(1, 2))
    if not is_same.all():
        raise _no_seasons(model, ~is_same)
    return [
        season._replace(
            matrices=np.concatenate([factors.seasons[at].matrices[kept.rows[rows]] for factors, rows in groups])[places]
        )
        for at, season in enumerate(groups[0][0].seasons)
    ]


def _no_seasons(model: ModelRecord, lacking: BoolArray) -> InputError:
    return InputError(
        f"to='seasons' needs a model as seasonal gave it, and the model{model.members.where(int(lacking.argmax()))} "
        "has no seasons, or has since been changed, merged, averaged or saved. Do that to the seasons, and then "
        "call seasonal."
    )


def _responses(model: ModelRecord, proportional: bool) -> dict[Label, _Response]:
    seasons = _seasons_of(model)
    w, v = (each.barring(model.description.among(MISSING)).values for each in model.workable.operator.vectors)
    growth = model.workable.operator.growth[:, None, None]
    found = {}
    for season, counts, values in zip(seasons, _forwards(seasons, w), _backwards(seasons, v), strict=True):
        slopes = values[:, :, None] * counts[:, None, :]
        if proportional:
            slopes = np.where(growth > 0, slopes * season.matrices / growth, np.nan)
        found[season.name] = _Response(slopes, season.sources or model.stages, season.targets or model.stages)
    return found


def _forwards(seasons: list[Factor], counts: FloatArray) -> Iterator[FloatArray]:
    """The stable population at the start of each season."""
    for season in seasons:
        yield counts
        counts = np.einsum("kij,kj->ki", season.matrices, counts)[:, season.order]


def _backwards(seasons: list[Factor], values: FloatArray) -> list[FloatArray]:
    """The reproductive values at the end of each season, in the order of its rows."""
    found = []
    for season in reversed(seasons):
        found.append(values[:, np.argsort(season.order)])
        values = np.einsum("ki,kij->kj", found[-1], season.matrices)
    return found[::-1]


def _frame(found: list[dict[Label, _Response]], members: Members, name: str) -> pd.DataFrame:
    """The matrices below one another; or a row for each entry, if their columns differ."""
    columns = {each.sources for responses in found for each in responses.values()}
    is_wide = len(columns) == 1
    indexes, blocks = [], []
    for responses in found:
        rows: list[tuple[Label, ...]] = [(season, to) for season, each in responses.items() for to in each.targets]
        if not is_wide:
            rows = [(*row, source) for row in rows for source in responses[row[0]].sources]
        indexes.append(pd.MultiIndex.from_tuples(rows, names=["season", "to", "from"][: len(rows[0])]))
        flat = np.hstack([each.values.reshape(len(each.values), -1) for each in responses.values()])
        blocks.append(flat.reshape(len(flat) * len(rows), -1))
    if not found:
        return pd.DataFrame(columns=[name], dtype=float)
    index = indexes[0] if members.single else members.crossed(indexes[0]) if len(found) == 1 else members.over(indexes)
    return pd.DataFrame(np.vstack(blocks), index, pd.Index(columns.pop(), name="from") if is_wide else [name])
