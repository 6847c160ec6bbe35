"""What if? Scenarios against a baseline, over time."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor

import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import quiet
from matpop._base.seeds import Seed
from matpop.models.changes import Changes
from matpop.models.combining import Alike
from matpop.models.counts import Counts
from matpop.models.matrix_model import MatrixModel
from matpop.models.stages import Stages
from matpop.projection.catastrophes import Catastrophes
from matpop.projection.comparison import Watching, compared
from matpop.projection.density import DensityDependence
from matpop.projection.drawn_rates import Autocorrelation
from matpop.projection.movements import Moved
from matpop.projection.scenarios import Scenario


@quiet
def experiment(
    model: Alike | DensityDependence,
    initial: Counts,
    steps: int,
    scenarios: Mapping[str, Scenario | Changes | MatrixModel],
    *,
    replicates: int | None = None,
    seed: Seed = None,
    demographic: bool = False,
    threshold: float = 1.0,
    executor: Executor | None = None,
    probabilities: ArrayLike | None = None,
    markov: ArrayLike | None = None,
    migration: Moved | None = None,
    stocking: Moved | None = None,
    harvest_rate: Moved | None = None,
    harvest: Moved | None = None,
    harvest_above: Moved | None = None,
    catastrophes: Catastrophes | None = None,
    autocorrelation: Autocorrelation | None = None,
    uncertainty: bool | MatrixModel = True,
    stages: Stages | None = None,
    summary: bool = False,
) -> pd.DataFrame:
    """Project a baseline and some named scenarios from the same population, as one tidy table.

    There is a row for each ``scenario`` and ``time``, with the ``total``, its ratio to the baseline's in
    ``relative``, and the ``lambda`` of the rates that apply from that time, before any density dependence.

    Parameters
    ----------
    model
        One model, perhaps within :func:`ricker` or its like.
    scenarios
        For each name: a :class:`Scenario`, a :class:`Change`, a list of changes, or another model. A :class:`Scenario`
        named ``"baseline"`` holds for all of them, as the arguments here do.
    replicates
        Simulate instead, with the arguments that follow as for :func:`simulate`. ``model``
        may then be several environments, which every scenario changes alike (see ``mean`` in :class:`Change`).
        ``total`` is the mean; ``lower``, ``median`` and ``upper`` span 95% of replicates; and ``extinction`` is the
        chance of having fallen below ``threshold``, with its interval. Scenarios share their random numbers.
    stages
        Those that count towards the threshold, and in the summary's sizes.
    summary
        Give one row for each scenario instead, with its ``rank`` by risk and then by minimum. ``extinction`` is the
        risk by the end. ``median_time`` is when half have fallen, or inf, and ``mean_time`` is of those that fall.
        ``minimum`` is the mean of each replicate's smallest size, ``final`` the mean last size, and ``catch`` the mean
        of the whole harvest. Columns such as ``extinction_change`` are differences from the baseline, whose 95%
        intervals are for the error of simulation alone.

    Examples
    --------
    >>> cull = mp.Change("survival", scale=0.5, start=1)
    >>> mp.experiment(mp.MatrixModel.from_parts([[1]], [[0]]), [8], 2, {"cull": cull})
       scenario  time  total  relative  lambda
    0  baseline     0    8.0       1.0     1.0
    1  baseline     1    8.0       1.0     1.0
    2  baseline     2    8.0       1.0     1.0
    3      cull     0    8.0       1.0     1.0
    4      cull     1    8.0       1.0     0.5
    5      cull     2    4.0       0.5     0.5
    """
    shared = Scenario(
        model=model,
        initial=initial,
        demographic=bool(demographic),
        probabilities=probabilities,
        markov=markov,
        migration=migration,
        stocking=stocking,
        harvest_rate=harvest_rate,
        harvest=harvest,
        harvest_above=harvest_above,
        catastrophes=catastrophes,
        autocorrelation=autocorrelation,
        uncertainty=uncertainty,
    )
    found = compared(shared, scenarios, steps, Watching(replicates, seed, executor, threshold, stages), not summary)
    return found.summary if found.by_time is None else found.by_time
