"""The growth that an age structure still holds."""

from __future__ import annotations

import numpy as np

from matpop._base.arrays import FloatArray, PerMember, dot
from matpop._base.problems import Computed
from matpop.analysis.reproduction import net_reproduction
from matpop.models.changes import Change, applied
from matpop.models.collection import Models
from matpop.models.counts import Counts, starting_structure
from matpop.models.door import Given, evaluate
from matpop.models.record import ModelRecord


def momentum(model: Models, initial: Counts) -> PerMember:
    """The factor by which the population would still grow if fertility fell at once to replacement.

    Every birth rate is divided by R0, and the result is the final size over the present one (Keyfitz 1971).
    A years-left model divides its own rates by its own R0, and so gives another figure than its Leslie model.

    Examples
    --------
    >>> round(mp.momentum(mp.leslie_from_rates([1], [0, 4]), [3, 1]), 9)
    1.0
    """
    return evaluate(model, _momentum, Given(initial, starting_structure)).deliver("Momentum")


def _momentum(model: ModelRecord, start: FloatArray) -> Computed:
    replacement = net_reproduction(model)
    replacement = replacement.unless(
        replacement.values == 0, "nobody lives to have offspring, so no fertility replaces them"
    )
    factor = np.where(np.isfinite(replacement.values), 1 / replacement.values, 1.0)
    changes = [Change("fertility", scale=1), Change("clonal", scale=1)]
    v = applied(model, changes, [factor] * 2, [1.0] * 2).operator.vectors[1]
    return Computed(dot(v.values, start)).needing(replacement).needing(v)
