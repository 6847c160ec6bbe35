"""Intervals for any quantity of a model whose rates are uncertain."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import quiet
from matpop._base.checks import choice, confidence, whole
from matpop._base.members import ONE, Members
from matpop._base.results import timed
from matpop._base.seeds import Seed, generator_from
from matpop._base.stacks import record_of
from matpop.analysis.by_parameter import Parametrics, derivatives, parametric_in
from matpop.analysis.interval_tables import Spread, by_delta_method, from_draws, percentiles, simulated
from matpop.analysis.quantities import Of, Quantities
from matpop.errors import InputError, warn
from matpop.models.census.census import By, Census, Empty, estimated, resampling
from matpop.models.census.estimation import Estimator, Matrices
from matpop.models.census.priors import Belief
from matpop.models.counts import Counts
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.parameters.parametric import ParametricModel, parameters_of, require_uncertain
from matpop.models.record import ModelRecord

__all__ = ["Method", "Uncertain", "spreads"]

#: What has intervals.
Uncertain: TypeAlias = Parametrics | Census | MatrixModel
Method: TypeAlias = Literal["simulation", "delta", "draws", "bootstrap", "posterior"]
#: The arguments of :meth:`Census.model`.
Modelling: TypeAlias = tuple[By, Belief | None, ArrayLike, str]
_PLAIN: Modelling = None, None, 1.0, "zero"
_AS_DRAWS = " If a stack's members are draws already, as from a posterior, pass method='draws'."


@quiet
def intervals(
    source: Uncertain,
    of: Of | None = None,
    *,
    replicates: int = 1000,
    level: float = 0.95,
    seed: Seed = None,
    method: Method | None = None,
    initial: Counts | None = None,
    by: By = None,
    prior: Belief | None = None,
    prior_weight: ArrayLike = 1.0,
    empty: Empty = "zero",
) -> pd.DataFrame:
    """Intervals for λ or any other quantity, from the standard errors of rates or from the records of a census.

    Parameters
    ----------
    source
        A :class:`Census` or a :class:`ParametricModel`; or a stack, a list or a dict of parametric models, each of
        which gets its own rows.
    of
        A name, a function of a model, a list of them, or a dict that names them. The names are ``"lambda"``, ``"r"``,
        ``"R0"`` and the other columns of :func:`summarize`; ``"stable_structure"``, ``"reproductive_value"``,
        ``"lifespan"``, ``"lifetime_reproduction"``, ``"maturity_age"``, ``"maturity_probability"``,
        ``"demetrius_entropy"`` and ``"momentum"``; the fields of :class:`Transients`; and every measure, plugins
        included. By default λ and r, and for a split model R0 and the generation time.
    method
        ``"simulation"``, the default, takes percentiles over ``replicates`` draws of the rates. ``"delta"`` takes the
        estimate ± z standard errors, to first order. ``"draws"`` takes any stack's members as the draws, such as
        those of a posterior from another program; the estimate is then their median. For a census, ``"bootstrap"``
        resamples the individuals, each with all of its years. ``"posterior"``, which is the default with a prior,
        draws each stage's fates from a Dirichlet distribution and its offspring from a gamma.
    by, prior, prior_weight, empty
        For a census, as in :meth:`Census.model`.
    initial
        The population, for inertia and the other quantities that need one.

    Returns
    -------
    A row for each quantity, with ``estimate``, ``lower``, ``upper``, ``standard_error`` and ``problem``. Each
    uncertain rate has a column such as ``share_s``: its share of the variance to first order, with half of each
    covariance. The largest is the rate to measure next.

    Examples
    --------
    >>> rates = {"s": mp.Rate(0.5, se=0.03), "f": mp.Rate(0.6, se=0.04)}
    >>> mp.intervals(mp.ParametricModel(rates, A=[["s + f"]]), "lambda", method="delta").round(3)
              estimate  lower  upper  standard_error  share_s  share_f problem
    quantity
    lambda         1.1  1.002  1.198            0.05     0.36     0.64
    """
    found, members = spreads(source, of, replicates, level, seed, method, initial, (by, prior, prior_weight, empty))
    if members.single:
        return found[0].table
    table = pd.concat([each.table for each in found]).set_axis(members.over([each.table.index for each in found]))
    return table[[*table.columns.drop("problem"), "problem"]]


def spreads(
    source: object,
    of: Of | None,
    replicates: int,
    level: float,
    seed: Seed,
    method: str | None,
    initial: Counts | None,
    modelling: Modelling = _PLAIN,
) -> tuple[list[Spread], Members]:
    """For each model, after one warning for all."""
    replicates, level, generator = whole(replicates, "replicates", low=2), confidence(level), generator_from(seed)
    remarks: list[str] = []
    if isinstance(source, Census):
        method = resampling(source, method, modelling[1])
        estimator, model, remarks = estimated(source, *modelling)
        draws = list(estimator.draws(replicates, method, generator))
        members = model.members
        found = [_of_group(estimator, model, group, draws, of, initial, level) for group in range(model.count)]
    elif modelling[0] is not None or modelling[1] is not None:
        raise InputError("by and prior apply to a census. For a published matrix, see Census.from_model.")
    elif (method := choice(method or "simulation", "method", ("simulation", "delta", "draws"))) == "draws":
        found, members = [_of_stack(complete(source, "source"), of, level, initial)], ONE
    elif parametric := parametric_in(source):
        models = [member for each in parametric[0] for member in (each if each.is_stack else [each])]
        count = replicates if method == "simulation" else None
        found, members = [_of_rates(each, of, count, level, generator, initial) for each in models], parametric[1]
    else:
        raise InputError(
            f"A {type(source).__name__} says nothing of its uncertainty. Give a ParametricModel whose rates have an "
            f"se, a census, or Census.from_model(model, sample_sizes).{_AS_DRAWS} For life tables and fertility, use "
            "measures.intervals."
        )
    reports = [f"{members.where(row)}: {'; '.join(each.reports)}." for row, each in enumerate(found) if each.reports]
    if reports:
        remarks.append(
            f"For the intervals{reports[0]}" + f" See problem for {len(reports) - 1} more." * (len(reports) > 1)
        )
    if remarks:
        warn(" ".join(remarks))
    return found, members


def _quantities(of: Of | None, model: ModelRecord, initial: Counts | None) -> Quantities:
    usual = ["lambda", "r", *["R0", "generation_time"] * model.is_split]
    return Quantities(usual if of is None else of, model, initial)


def _of_stack(stack: ModelRecord, of: Of | None, level: float, initial: Counts | None) -> Spread:
    if stack.count < 2:
        raise InputError("method='draws' needs a stack of two or more models.")
    quantities = _quantities(of, stack, initial)
    draws = quantities.of(stack)
    medians = np.array([percentiles(each, [0.5])[0] for each in draws.T])
    return from_draws(quantities, medians, draws, level, [], stack)


def _of_rates(
    model: ParametricModel,
    of: Of | None,
    replicates: int | None,
    level: float,
    generator: np.random.Generator,
    initial: Counts | None,
) -> Spread:
    parameters, record = parameters_of(model), record_of(model)
    require_uncertain(parameters, _AS_DRAWS)
    quantities, uncertain = _quantities(of, record, initial), np.flatnonzero(parameters.deviations("se"))
    gradient = derivatives(parameters, quantities, uncertain)[0]
    terms = gradient * (parameters.covariance("se")[np.ix_(uncertain, uncertain)] @ gradient)
    variance = terms.sum(axis=0).clip(0)
    if replicates is None:
        found = by_delta_method(quantities, np.sqrt(variance), level, record)
    else:
        batches = parameters.in_batches(parameters.drawn(replicates, generator))
        found = simulated(quantities, record, (built for _, built in batches), replicates, level)
    shares = {f"share_{parameters.names[at]}": each / variance + 0.0 for at, each in zip(uncertain, terms, strict=True)}
    limits, problems = found.table.drop(columns="problem"), found.table[["problem"]]
    table = pd.concat([limits, pd.DataFrame(shares, limits.index), problems], axis=1)
    return found._replace(table=timed(table, record.description.time_unit))


def _of_group(
    estimator: Estimator,
    models: ModelRecord,
    group: int,
    draws: list[Matrices],
    of: Of | None,
    initial: Counts | None,
    level: float,
) -> Spread:
    model, count = models.member(group), sum(each.values.shape[1] for each in draws)
    lost = sum(each.is_unseen[:, :, group].any(axis=(0, 2)).sum(axis=0) for each in draws) + np.zeros(len(model.stages))
    doubts = [
        f"stage {stage!r} is empty in {number:,.0f} of {count:,} resamples, which keep its estimate (a prior suits so "
        "few better)"
        for stage, number in zip(model.stages, lost, strict=True)
        if number > 0.01 * count
    ]
    batches = (estimator.built(each.values[:, :, group]) for each in draws)
    return simulated(_quantities(of, model, initial), model, batches, count, level, doubts)
