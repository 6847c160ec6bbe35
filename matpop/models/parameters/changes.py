"""Changes to a parametric model, which go on holding when its rates are drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from matpop._base.arrays import FloatArray, ratio
from matpop._base.checks import suggestion
from matpop._base.members import Members, listing
from matpop.errors import InputError
from matpop.models.changes import (
    OF_MATRICES,
    Change,
    applied,
    changeable,
    rates_after,
    set_means,
    with_rates,
    written_name,
)
from matpop.models.combining import joined
from matpop.models.parameters.recipes import Built, Recipe
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord

__all__ = ["changed_together", "parameter_of"]


def parameter_of(change: Change, names: Sequence[str]) -> str | None:
    """The parameter that a change names; None if it is to the matrix. With ``stages``, it always is."""
    if change.stages is None and written_name(change) in names:
        return written_name(change)
    if change.rate not in OF_MATRICES:
        raise InputError(
            f"{change.rate!r} is neither a parameter ({listing(names, 8)}) nor {', '.join(OF_MATRICES)}."
            f"{suggestion(change.rate, [*names, *OF_MATRICES])}"
        )
    return None


@dataclass(frozen=True, eq=False)
class Changed:
    """Another recipe's models, with changes to their matrices. Survival may pass 1 in a draw, to be counted there."""

    recipe: Recipe
    changes: Sequence[Change]
    amounts: Sequence[float]
    shares: Sequence[float]
    #: For each change to a mean, by its position, the rates that it starts from.
    means: dict[int, FloatArray]

    def __call__(self, values: Mapping[str, FloatArray], count: int) -> Built:
        model, faults = self.recipe(values, count)
        rates = rates_after(model, self.changes, self.amounts, self.shares, lambda at, _: self.means[at])
        return Built(with_rates(model, rates), faults)


def with_parameters_changed(parameters: Parameters, change: Change, amount: Any, share: float, mean: Any) -> Parameters:
    """``mean`` is the parameter's, over the environments. A list of amounts goes with a stack of as many members."""
    name = written_name(change)
    values, rate = np.array(parameters.values), parameters.rates[name]
    now = values[:, parameters.names.index(name)]
    if change.scale is not None:
        goal = now * amount
    elif change.mean is not None:
        goal = amount * ratio(now, np.broadcast_to(mean, now.shape), otherwise=1.0)
    else:
        goal = amount
    now[:] = (1 - share) * now + share * goal
    widening = 1 + share * (float(amount) - 1) if change.scale is not None and np.ndim(amount) == 0 else 1.0
    se, sd = rate.se * widening, rate.sd * widening
    if change.sd is not None:
        sd = (1 - share) * rate.sd + share * change.sd
    # A rate at the end of its range, such as no breeding at all, has no room to vary.
    is_at_end = rate.distribution != "normal" and np.isin(now, (0, 1) if rate.distribution == "beta" else 0).all()
    try:
        if is_at_end:
            rate = replace(rate, se=0.0, sd=0.0)
        elif (se, sd) != (rate.se, rate.sd):
            rate = replace(rate, mean=now[0], se=se, sd=sd)
    except InputError as error:
        raise InputError(f"The parameter {name!r}, once changed: {error}") from None
    return parameters.replace(values=values, rates=parameters.rates | {name: rate})


def changed_together(
    environments: list[Parameters],
    changes: Sequence[Change],
    amounts: Sequence[Any],
    shares: Sequence[float],
    weights: FloatArray,
) -> list[Parameters]:
    """Parameters are changed first, and then the matrices that they give. ``weights`` are of all the members."""
    of_matrices = []
    for change, amount, share in zip(changes, amounts, shares, strict=True):
        is_named = [parameter_of(change, each.names) is not None for each in environments]
        if not any(is_named):
            of_matrices.append((change, amount, share))
            continue
        if not all(is_named):
            raise InputError(f"{change.rate!r} is a parameter of some of the models, and not of all.")
        values = [each.values[:, each.names.index(written_name(change))] for each in environments]
        mean = weights @ np.concatenate(values)
        environments = [with_parameters_changed(each, change, amount, share, mean) for each in environments]
    if not of_matrices:
        return environments
    changes, amounts, shares = zip(*of_matrices, strict=True)
    models = [each.built(each.values).model for each in environments]
    means = _means_moved(changeable(joined(models, Members.of(len(weights), False))), changes, amounts, shares, weights)
    return [each.replace(recipe=Changed(each.recipe, changes, amounts, shares, means)) for each in environments]


def _means_moved(
    models: ModelRecord, changes: Sequence[Change], amounts: Sequence[Any], shares: Sequence[float], weights: FloatArray
) -> dict[int, FloatArray]:
    means: dict[int, FloatArray] = {}
    applied(models, changes, amounts, shares, weights)  # It refuses a mean survival above 1.
    rates_after(models, changes, amounts, shares, lambda at, rates: means.setdefault(at, set_means(rates, weights)[:1]))
    return means
