"""How any quantity responds to the parameters of a parametric model."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.members import Label, Members, listing
from matpop._base.stacks import record_of
from matpop.analysis.quantities import Of, Quantities
from matpop.errors import warn
from matpop.models.collection import batches_in
from matpop.models.counts import Counts
from matpop.models.parameters.parametric import ParametricModel, parameters_of
from matpop.models.parameters.recipes import Built
from matpop.models.parameters.record import Parameters
from matpop.numerics.differences import slopes

__all__ = ["Parametrics", "parametric_in", "response_by_parameter"]

#: One, a stack, a list or a dict.
Parametrics: TypeAlias = ParametricModel | Sequence[ParametricModel] | Mapping[Label, ParametricModel]


def parametric_in(models: object) -> tuple[list[ParametricModel], Members] | None:
    """The parametric models that were given and the labels of all their members; None if any is of another kind."""
    if isinstance(models, ParametricModel):
        return [models], record_of(models).members
    listed = list(models.values()) if isinstance(models, Mapping) else models
    if isinstance(listed, list | tuple) and listed and all(isinstance(each, ParametricModel) for each in listed):
        return list(listed), batches_in(models).members  # type: ignore[arg-type]
    return None


def values_at(parameters: Parameters, quantities: Quantities, points: FloatArray) -> FloatArray:
    """The quantities for any rows of the parameters' values."""
    return np.vstack([quantities.of_built(built) for _, built in parameters.in_batches(points)])


@quiet
def derivatives(parameters: Parameters, quantities: Quantities, chosen: IntArray | None = None) -> FloatArray:
    """By member, chosen parameter and quantity."""
    if quantities.names != ["lambda"] or not quantities.are_named:
        return slopes(lambda points, _: values_at(parameters, quantities, points), parameters.values, chosen)
    # λ changes as v A w does with v and w held, which needs no more eigenvalues.
    w, v = (each.values for each in parameters.built(parameters.values).model.operator.vectors)

    def weighted(built: Built, members: IntArray) -> FloatArray:
        growth = (v[members] * built.model.operator.advance(np.asfortranarray(w[members]))).sum(axis=1)
        return np.where(built.is_sound, growth, np.nan)[:, None]

    def linear(points: FloatArray, members: IntArray) -> FloatArray:
        return np.vstack([weighted(built, members[rows]) for rows, built in parameters.in_batches(points)])

    return slopes(linear, parameters.values, chosen)


@quiet
def response_by_parameter(
    models: list[ParametricModel], members: Members, of: Of, initial: Counts | None, proportional: bool
) -> pd.Series | pd.DataFrame:
    """A Series for one model and one quantity. Several quantities are columns; several models are rows."""
    name = "elasticity" if proportional else "sensitivity"
    tables, causes = [], []
    for model in models:
        parameters, record = parameters_of(model), record_of(model)
        quantities = Quantities(of, record, initial)
        found, values = derivatives(parameters, quantities), quantities.of(record)
        if proportional:
            found = (
                np.where(values[:, None] == 0, np.nan, found * parameters.values[:, :, None] / values[:, None]) + 0.0
            )
        tables += [pd.DataFrame(each, parameters.index, quantities.names) for each in found]
        for row in np.flatnonzero(np.isnan(found).any(axis=(1, 2))):
            causes.append((len(tables) - len(found) + row, _cause(model, int(row), of, initial, found[row])))
    if causes:
        others = f" {len(causes) - 1} more members have gaps." * (len(causes) > 1)
        warn(f"The {name} has no finite value{members.where(int(causes[0][0]))}: {causes[0][1]}{others}")
    is_one_quantity = all(table.shape[1] == 1 for table in tables)
    if members.single:
        return tables[0].iloc[:, 0].rename(name) if is_one_quantity else tables[0]
    if is_one_quantity:
        return pd.DataFrame([table.iloc[:, 0] for table in tables]).set_axis(members.index)
    return pd.concat(tables).set_axis(members.over([table.index for table in tables]))


def _cause(model: ParametricModel, row: int, of: Of, initial: Counts | None, found: FloatArray) -> str:
    record = record_of(model).member(row)
    quantities, column = Quantities(of, record, initial), int(np.isnan(found).any(axis=0).argmax())
    name, value = quantities.names[column], quantities.of(record)[0, column]
    if not np.isfinite(value) or value == 0:
        return f"{name} is {value:g}. {quantities.remarks[column]}".strip()
    names = parameters_of(model).index[np.isnan(found[:, column])]
    return f"{name} has no derivative in {listing(names)} at these values; it has a corner or a jump there."
