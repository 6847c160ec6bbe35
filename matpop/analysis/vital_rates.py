"""The rates behind the entries of a split matrix."""

from __future__ import annotations

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, ratio
from matpop._base.problems import Computed
from matpop.analysis.chain_rates import ChainRates
from matpop.models.batches import Results
from matpop.models.collection import Models
from matpop.models.description import NOT_SPLIT
from matpop.models.destinations import column_shares, destinations, neighbours
from matpop.models.door import alone, evaluate
from matpop.models.record import ModelRecord

_IN_PATCHES = "growth and shrinkage follow the order of the stages, which a move between patches does not"


def vital_rates(model: Models, *, per_survivor: bool = False) -> pd.DataFrame:
    """A row for each stage, with its survival, the fates of its survivors, and its offspring.

    ``growth`` and ``shrinkage`` are the shares of survivors that move to a later and to an earlier stage,
    in the model's order; the rest stay. Both are 0 where nobody survives. ``fecundity`` and ``clonal`` are
    the column sums of F and C.

    Parameters
    ----------
    per_survivor
        Divide ``fecundity`` and ``clonal`` by the stage's survival, unless that is 0, as Rage does.

    Examples
    --------
    >>> mp.vital_rates(mp.lefkovitch([0.5, 0.75], [0.25], [0, 3]))
           survival  growth  shrinkage  fecundity  clonal
    stage
    0          0.50    0.25        0.0        0.0     0.0
    1          0.75    0.00        0.0        3.0     0.0
    """
    for record in alone(model):
        record.require_split("Which entries belong to U, F and C")
    answers = evaluate(model, lambda stack: _rates(stack, per_survivor))
    answers.warn("Some vital rate")
    return answers.by_stage()


def _rates(model: ModelRecord, per_survivor: bool) -> Results:
    rates = (ChainRates.of(model) or VitalRates(model)).values
    not_split = model.description.among(NOT_SPLIT)
    if per_survivor:
        rates |= {rate: rates[rate] / _breeding_share(rates["survival"]) for rate in ("fecundity", "clonal")}
    return without_moves_between_patches(
        model, {rate: Computed(values).barring(not_split) for rate, values in rates.items()}
    )


def without_moves_between_patches(model: ModelRecord, results: Results) -> Results:
    """With growth and shrinkage as NaN in a model of patches."""
    if not model.description.patches and model.description.own_patches is None:
        return results
    cause = {_IN_PATCHES: np.array([bool(each) for each in model.description.patches_by_member()])}
    return {rate: each.barring(cause) if rate in ("growth", "shrinkage") else each for rate, each in results.items()}


def _breeding_share(surviving: FloatArray) -> FloatArray:
    """Who breeds, if only survivors do. A stage that nobody survives must breed before it dies."""
    return np.where(surviving > 0, surviving, 1.0)


def responses_as_in_rage(model: ModelRecord, by_entry: FloatArray, proportional: bool) -> dict[str, FloatArray]:
    """The responses to five kinds of rate, each summed over the model, from the derivatives for the entries.

    Every entry is its stage's survival times a rate of its own. A move trades with staying, except where the
    survivors have only one fate. A proportional change is of the whole entry, even one that two parts share.
    """
    survival, births, clones = model.parts
    entries, surviving = survival + births + clones, survival.sum(axis=1, keepdims=True)
    share = _breeding_share(surviving)
    by_rate = entries if proportional else share
    by_survival = (entries if proportional else entries / share) * (surviving > 0)
    is_a_choice = (survival > 0) & ((survival > 0).sum(axis=1, keepdims=True) > 1)
    moves = is_a_choice * by_rate * (by_entry - by_entry.diagonal(axis1=1, axis2=2)[:, None, :])
    responses = {
        "survival": by_entry * by_survival,
        "growth": np.tril(moves, -1),
        "shrinkage": np.triu(moves, 1),
        "fecundity": by_entry * by_rate * (births > 0),
        "clonal": by_entry * by_rate * (clones > 0),
    }
    return {rate: each.sum(axis=(1, 2)) + 0.0 for rate, each in responses.items()}


class VitalRates:
    """Each rate by stage, and the stages that it sends individuals to."""

    def __init__(self, model: ModelRecord) -> None:
        (survival, births, clones), shares = model.parts, destinations(model)
        later, earlier, size = np.tril(survival, -1), np.triu(survival, 1), len(model.stages)
        surviving = survival.sum(axis=1)
        self.values = {
            "survival": surviving,
            "growth": ratio(later.sum(axis=1), surviving),
            "shrinkage": ratio(earlier.sum(axis=1), surviving),
            "fecundity": births.sum(axis=1),
            "clonal": clones.sum(axis=1),
        }
        moves = column_shares(later, neighbours(size, 1)), column_shares(earlier, neighbours(size, -1))
        self._destinations = dict(zip(self.values, (shares.U, *moves, shares.F, shares.C), strict=True))

    def slopes(self, by_entry: FloatArray) -> dict[str, FloatArray]:
        """Derivatives with respect to each rate, from those with respect to the entries."""
        slopes = {rate: (by_entry * shares).sum(axis=1) for rate, shares in self._destinations.items()}
        for rate in "growth", "shrinkage":
            slopes[rate] = self.values["survival"] * (slopes[rate] - by_entry.diagonal(axis1=1, axis2=2))
        return slopes
