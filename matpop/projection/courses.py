"""The versions of the models that a scenario's changes lead through."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.members import Members, listing
from matpop._base.stacks import record_of
from matpop.errors import InputError, warn
from matpop.models.changes import Change, amounts_of, applied, changeable, levelled, rates_after, set_means, with_rates
from matpop.models.combining import joined
from matpop.models.parameters.changes import changed_together, parameter_of
from matpop.models.parameters.parametric import ParametricModel, parameters_of, parametric
from matpop.models.parameters.record import Parameters
from matpop.models.record import ModelRecord
from matpop.projection.environments import Chance


class Course(NamedTuple):
    #: At the means of their rates: the environments of the first version, then those of the next.
    models: ModelRecord
    #: Which version applies at each time.
    version_at: IntArray
    #: By version, how far each change has gone.
    shares: FloatArray
    #: By version and environment, where any environment is parametric.
    parametric: list[list[Parameters | ModelRecord]] | None


def parameters_in(models: Any, stack: ModelRecord) -> list[Parameters | ModelRecord] | None:
    """For each environment its parameters, or its matrices if it has none; None if none has any."""
    listed: list[Any] = [models]
    if isinstance(models, Mapping):
        listed = list(models.values())
    elif isinstance(models, list | tuple) or (isinstance(models, ParametricModel) and models.is_stack):
        listed = list(models)
    if not any(isinstance(each, ParametricModel) for each in listed):
        return None
    for each in listed:
        if isinstance(each, ParametricModel) and each.stages != stack.stages and set(each.stages) == set(stack.stages):
            raise InputError(
                f"A ParametricModel must have its stages in the first model's order, {listing(stack.stages)}."
            )
    return [
        parameters_of(each) if isinstance(each, ParametricModel) else stack.member(at) for at, each in enumerate(listed)
    ]


def course_of(
    base: ModelRecord,
    sources: list[Parameters | ModelRecord] | None,
    chance: Chance,
    changes: Sequence[Change],
    steps: int,
    name: str,
) -> Course:
    if not changes:
        always_first = np.zeros(steps + 1, dtype=np.intp)
        return Course(base, always_first, np.zeros((1, 0)), None if sources is None else [sources])
    if any(amounts_of(change).ndim for change in changes):
        raise InputError("A change has a list of amounts; use sweep for that, or a scenario for each.")
    amounts, weights = _amounts_and_weights(changes, chance)
    since = base.step * np.arange(steps + 1)[:, None] - [change.start for change in changes]
    durations = np.array([change.over for change in changes])
    reached = np.where(durations > 0, (since / durations).clip(0, 1), since > -1e-9 * base.step)
    shares, version_at = np.unique(reached, axis=0, return_inverse=True)
    # A change is checked in full even if the run ends before it does.
    complete = [1.0] * len(changes)
    if sources is None:
        applied(changeable(base), changes, amounts, complete, weights)
        _warn_if_levelled(base, name, changes)
        copies = _tiled(base, len(shares))
        changed = applied(copies, changes, amounts, _by_member(shares, base.count), weights)
        return Course(changed, version_at.ravel(), shares, None)

    held = [each for each in sources if isinstance(each, Parameters)]
    if len(held) < len(sources):
        raise InputError("To be changed, the environments must all be ParametricModels, or none.")
    if any(change.value is not None and parameter_of(change, held[0].names) is None for change in changes):
        warn(
            f"In the scenario {name!r}, value fixes a rate of the matrix, so it no longer varies. To keep that, give "
            "mean or scale."
        )
    versions = [changed_together(held, changes, amounts, list(each), weights) for each in [complete, *shares]]
    models = [record_of(parametric(each)) for version in versions for each in version][len(held) :]
    stack = joined(models, Members.of(len(models), False)).described(stages=base.stages)
    return Course(stack, version_at.ravel(), shares, [list(each) for each in versions[1:]])


def with_draws(
    draws: ModelRecord, chance: Chance, changes: Sequence[Change], shares: FloatArray, base: ModelRecord
) -> ModelRecord:
    """The versions of every draw of the environments. A change to a mean is the one that ``base`` needs."""
    if not changes:
        return draws
    amounts, weights = _amounts_and_weights(changes, chance)
    means: dict[int, FloatArray] = {}

    def noted(at: int, rates: FloatArray) -> FloatArray:
        means[at] = set_means(rates, weights)[:: base.count].repeat(draws.count, axis=0)
        return set_means(rates, weights)

    rates_after(_tiled(base, len(shares)), changes, amounts, _by_member(shares, base.count), noted)
    versions = _tiled(changeable(draws), len(shares))
    rates = rates_after(versions, changes, amounts, _by_member(shares, draws.count), lambda at, _: means[at])
    return with_rates(versions, rates)


def _amounts_and_weights(changes: Iterable[Change], chance: Chance) -> tuple[list[FloatArray], FloatArray]:
    has_means = any(change.mean is not None for change in changes)
    return [amounts_of(change) for change in changes], chance.long_run() if has_means else chance.first


def _tiled(models: ModelRecord, times: int) -> ModelRecord:
    return models.take(np.tile(np.arange(models.count), times), Members.of(models.count * times, False))


def _by_member(shares: FloatArray, count: int) -> list[FloatArray]:
    return list(np.repeat(shares, count, axis=0).T)


def _warn_if_levelled(base: ModelRecord, name: str, changes: Sequence[Change]) -> None:
    rates = [f"{change.rate} in {listing(stages)}" for change in changes if (stages := levelled(base, change))]
    if rates:
        warn(
            f"In the scenario {name!r}, value gives every environment the same {' and '.join(rates)}, so good and "
            "bad years no longer differ there. To keep their differences, give mean or scale in the place of value."
        )
