"""Stage-structured matrices in which individuals stay or grow by one stage."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.checks import Rows, together
from matpop.models.description import Description
from matpop.models.inputs import stage_names
from matpop.models.leslie import padded
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts


def lefkovitch(
    survival: ArrayLike,
    growth: ArrayLike,
    fecundity: ArrayLike,
    *,
    stages: Iterable[object] | None = None,
    step: float = 1.0,
    labels: Iterable[Hashable] | None = None,
    time_unit: str | None = None,
) -> MatrixModel:
    """The stage model with ``survival * (1 - growth)`` on the diagonal and ``survival * growth`` below it.

    Parameters
    ----------
    survival
        The chance of surviving a step in each stage.
    growth
        The chance that a survivor moves to the next stage. That of the last stage is 0, or left out.
    fecundity
        Offspring counted in the first stage at the next census, for each member of each stage.

    Examples
    --------
    >>> mp.lefkovitch([0.5, 0.75], [0.5], [0, 3]).A.tolist()
    [[0.25, 3.0], [0.25, 0.75]]
    """
    lives = Rows.of(survival, "survival")
    names = stage_names(stages, lives.size)
    inputs = (lives, padded(growth, "growth", lives), Rows.of(fecundity, "fecundity").sized(lives.size, "survival"))
    lives, grows, births = (
        each.at(lambda column: f"in stage {names[column]!r}") for each in together(*inputs, labels=labels)
    )
    stage = np.arange(lives.size)
    lives.probabilities()
    births.non_negative()
    grows.probabilities().refuse(
        (stage == stage[-1]) & (grows.values > 0), "the last stage has none to grow into; lower its survival instead"
    )
    parts = Parts(*np.zeros((3, lives.members.count, lives.size, lives.size)))
    parts.U[:, stage, stage] = lives.values * (1 - grows.values)
    parts.U[:, stage[1:], stage[:-1]] = (lives.values * grows.values)[:, :-1]
    parts.F[:, 0] = births.values
    description = Description.of(lives.members.count, names, step, time_unit)
    return public(ModelRecord(lives.members, Dense(parts.U + parts.F, parts), description))
