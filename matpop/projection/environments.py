"""A set of models, and the chance process that picks one at each step."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.checks import Rows, floats
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.models.combining import stacked
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.projection.density import DensityDependence

# Probabilities typed to six digits, such as thirds, pass.
_SUM_SLACK = 1e-5


class Chance:
    """Environments that are independent, or follow a Markov chain."""

    def __init__(self, count: int, probabilities: Any, markov: Any) -> None:
        self.count = count
        #: ``[i, j]`` is the chance that i follows j.
        self.markov = None if markov is None else _checked_markov(markov, count)
        self.first = (
            np.full(count, 1 / count) if probabilities is None else _checked_probabilities(probabilities, count)
        )
        if self.markov is not None and probabilities is None:
            self.first = self.long_run()
        self._after = None if self.markov is None else (self.markov.cumsum(axis=0) + np.arange(count)).T.ravel()

    def long_run(self) -> FloatArray:
        """The share of time spent in each environment."""
        if self.markov is None:
            return self.first
        stable = Dense(self.markov[None]).vectors[0]
        if stable.causes:
            raise InputError(
                "markov has separate sets of environments that are never left, so it has no one long-run mix and "
                "no one growth rate. simulate can run it, given the probabilities of the first environment."
            )
        return stable.values[0]

    def settled(self) -> "Chance":
        """The same process, started from its long-run mix."""
        settled = copy(self)
        settled.first = self.long_run()
        return settled

    def successions(self) -> BoolArray:
        """Whether i can follow j, among the environments that occur in the long run."""
        used = self.long_run() > 0
        possible = np.ones((self.count, self.count), dtype=bool) if self.markov is None else self.markov > 0
        return possible[np.ix_(used, used)]

    def draw(self, previous: IntArray | None, size: int, generator: np.random.Generator) -> IntArray:
        if self.count == 1:
            return np.zeros(size, dtype=np.intp)
        if self._after is None or previous is None:
            return np.searchsorted(self.first.cumsum()[:-1], generator.random(size), side="right")
        found = np.searchsorted(self._after, previous + generator.random(size), side="right") - previous * self.count
        return found.clip(0, self.count - 1)


def _checked_probabilities(given: Any, count: int) -> FloatArray:
    rows = Rows.of(given, "probabilities").sized(count, "the number of models").non_negative()
    if not rows.members.single or abs(rows.values.sum() - 1) > _SUM_SLACK:
        raise InputError(f"probabilities sum to {rows.values.sum():.10g}; they must be one list that sums to 1.")
    return rows.values[0] / rows.values.sum()


def _checked_markov(given: Any, count: int) -> FloatArray:
    if (shape := floats(given, "markov").shape) != (count, count):
        raise InputError(f"markov has the shape {shape}, and needs {(count, count)} for {count} models.")
    matrix = Rows.of(np.asarray(given), "markov").non_negative().values
    sums = matrix.sum(axis=0)
    for column in np.flatnonzero(np.abs(sums - 1) > _SUM_SLACK)[:1]:
        hint = " Its rows do, so pass its transpose." * bool(np.allclose(matrix.sum(axis=1), 1, atol=_SUM_SLACK))
        raise InputError(
            f"Column {column} of markov sums to {sums[column]:.10g}. markov[i, j] is the chance that i "
            f"follows j, so each column must sum to 1.{hint}"
        )
    return matrix / sums


def by_label(given: Any, models: ModelRecord) -> Any:
    """Probabilities, or a table of them, in the order of the models if they come by label."""
    if not hasattr(given, "keys") or not models.members.labelled:
        return given
    labels = models.members.index
    axes = given.axes if isinstance(given, pd.DataFrame) else [given.keys()]
    if any(set(axis) != set(labels) for axis in axes):
        raise InputError(f"Labelled probabilities must have the labels of the models ({listing(labels)}).")
    return given.loc[labels, labels] if len(axes) == 2 else [given[label] for label in labels]


def environments_of(
    models: Any, probabilities: Any, markov: Any, *, warn_if_seasonal: bool = True
) -> tuple[ModelRecord, Chance]:
    if isinstance(models, DensityDependence):
        raise InputError("With density dependence there is no long-run growth rate; pass the models themselves.")
    stack = stacked(models).require_complete()
    if warn_if_seasonal:
        stack.warn_if_seasonal()
    return stack, Chance(stack.count, by_label(probabilities, stack), by_label(markov, stack))
