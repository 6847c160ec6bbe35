"""Changing the survival or the fertility of chosen stages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, ratio
from matpop._base.checks import Rows, choice, floats, number, suggestion
from matpop._base.members import Members
from matpop._base.memory import require_room
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.destinations import destinations
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.matrix_model import MatrixModel, complete, public
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.chain import Chain
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import Operator, Parts
from matpop.numerics.years_left_chain import YearsLeftChain

__all__ = [
    "RATES",
    "Change",
    "Changes",
    "amounts_of",
    "applied",
    "changeable",
    "changed",
    "changes_in",
    "levelled",
    "rates_by_stage",
]

RATES = ("survival", "fertility", "clonal")
_AMOUNTS = ("scale", "value", "mean")


@dataclass(frozen=True)
class Change:
    """Scale or set one rate in some stages.

    A stage's survival is the sum of its column of U, and its fertility that of F. The column keeps its
    proportions. Changing survival leaves F as it is, even where F counts on parents or newborns surviving.

    Parameters
    ----------
    stages
        A name or a position, several, or a slice; all stages by default.
    scale, value, mean
        One of them: the factor to multiply by, the value to set in every environment, or the mean over the
        environments to reach. ``mean`` scales a stage's rate by the same factor in all of them, so good and bad
        years keep their ratios; for one model it is the same as ``value``. A list makes a sweep.
    start
        The time from which the change applies, in an experiment.
    over
        The time that it takes, growing evenly from nothing at ``start``.

    Examples
    --------
    >>> change = mp.Change("survival", "large juvenile", scale=1.2)
    >>> round(mp.changed(mp.datasets.loggerhead(), change).lambda_, 3)
    0.983
    """

    rate: Literal["survival", "fertility", "clonal"]
    stages: Stages | None = None
    _: KW_ONLY
    scale: float | Sequence[float] | None = None
    value: float | Sequence[float] | None = None
    start: float = 0.0
    over: float = 0.0
    mean: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        if str(self.rate) == "fecundity":  # As vital_rates calls it.
            object.__setattr__(self, "rate", "fertility")
        choice(self.rate, "rate", RATES)
        if sum(getattr(self, name) is not None for name in _AMOUNTS) != 1:
            raise InputError(f"A change to {self.rate} needs either scale or value, and not both; or else mean alone.")
        name = _amount_name(self)
        amounts = floats(getattr(self, name), name)
        if amounts.ndim:
            object.__setattr__(self, name, tuple(Rows.of(amounts.ravel(), name).non_negative().values[0].tolist()))
        else:
            number(getattr(self, name), name, low=0)
        if isinstance(self.stages, Iterable) and not isinstance(self.stages, str):
            object.__setattr__(self, "stages", tuple(self.stages))
        number(self.start, "start", low=0)
        number(self.over, "over", low=0)


#: One change or several, each a Change or a dict of its arguments.
Changes: TypeAlias = Change | Mapping[str, object] | Iterable[Change | Mapping[str, object]]


def _amount_name(change: Change) -> str:
    return next(name for name in _AMOUNTS if getattr(change, name) is not None)


def amounts_of(change: Change) -> FloatArray:
    """The scale, the value or the mean: one number, or a list of them."""
    return np.array(getattr(change, _amount_name(change)), dtype=float)


def _title(change: Change) -> str:
    stages = ", ".join(map(str, change.stages)) if isinstance(change.stages, tuple) else change.stages
    stages = f"{stages.start or ''}:{stages.stop or ''}" if isinstance(stages, slice) else stages
    return f"{change.rate}{'' if stages is None else f' of {stages}'}{' (scale)' * (change.scale is not None)}"


def changes_in(given: Any) -> list[Change]:
    found: list[Any] = []
    for each in [given] if isinstance(given, Change | Mapping | str) or not isinstance(given, Iterable) else given:
        if isinstance(each, Mapping):
            known = [field.name for field in fields(Change)]
            for key in [key for key in each if key not in known][:1]:
                raise InputError(
                    f"A change has no key {key!r}; its keys are {', '.join(known)}.{suggestion(key, known)}"
                )
            each = Change(**{"rate": None, **each})  # type: ignore[arg-type]
        require_type(each, Change, "Each change")
        found.append(each)
    return found


def rates_by_stage(model: ModelRecord) -> dict[str, FloatArray]:
    """The column sums of U, F and C."""
    operator = model.operator
    if isinstance(operator, Chain):
        survival = operator.survive_left(np.ones((operator.count, operator.size), order="F"))
        return dict(zip(RATES, (survival, operator.offspring(), np.zeros(survival.shape)), strict=True))
    return {rate: part.sum(axis=1) for rate, part in zip(RATES, model.parts, strict=True)}


def _goal(change: Change, now: FloatArray, amount: FloatArray, weights: FloatArray | None) -> FloatArray:
    """The rates once the change is complete."""
    if change.scale is not None:
        return now * amount
    if change.value is not None or weights is None:
        return amount
    means = np.repeat(weights @ now.reshape(-1, len(weights), now.shape[1]), len(weights), axis=0)
    return amount * ratio(now, means, otherwise=1.0)


def levelled(model: ModelRecord, change: Change) -> list[str]:
    """The stages in which a change would give one value to members whose rates differ."""
    if change.value is None:
        return []
    rates = rates_by_stage(model)[change.rate]
    differs = np.ptp(rates, axis=0) > 1e-9 * rates.max(axis=0)
    return [model.stages[at] for at in np.flatnonzero(differs & stage_mask(model, change.stages))]


def applied(
    model: ModelRecord,
    changes: Sequence[Change],
    amounts: Sequence[Any],
    shares: Sequence[Any],
    weights: FloatArray | None = None,
) -> ModelRecord:
    """The model with each change made in turn, by an amount and to a share of it that may differ by member.

    With ``weights``, the members are sets of that many environments, and a mean is taken within each set.
    """
    before = rates_by_stage(model)
    after = dict(before)
    for change, amount, share in zip(changes, amounts, shares, strict=True):
        now, share = after[change.rate], np.reshape(share, (-1, 1))
        goal = _goal(change, now, np.reshape(amount, (-1, 1)), weights)
        after[change.rate] = np.where(stage_mask(model, change.stages), (1 - share) * now + share * goal, now)
    excess = np.where(after["survival"] > before["survival"], after["survival"], 0.0)
    if excess.max() > 1 + SURVIVAL_SLACK:
        row, stage = np.unravel_index(excess.argmax(), excess.shape)
        old = before["survival"][row, stage]
        raise InputError(
            f"Survival in stage {model.stages[stage]!r} would be {excess[row, stage]:.6g}, and it cannot be above 1. "
            f"It is {old:.6g} now{f', so it can be scaled by {1 / old:.6g} at most' if old else ''}."
        )
    return model.with_operator(_with_rates(model, before, after)).replace(notes=())


def _with_rates(model: ModelRecord, before: dict[str, FloatArray], after: dict[str, FloatArray]) -> Operator:
    operator = model.operator
    if not after["clonal"].any():
        if isinstance(operator, LeslieChain):
            return LeslieChain(
                np.asfortranarray(np.minimum(after["survival"], 1.0)), np.asfortranarray(after["fertility"])
            )
        if isinstance(operator, YearsLeftChain) and np.array_equal(before["survival"], after["survival"]):
            fecundity = ratio(after["fertility"], operator.newborn.sum(axis=1, keepdims=True))
            return YearsLeftChain(operator.newborn, np.asfortranarray(fecundity), *operator.arguments()[2:])
    require_room(
        8 * operator.count * operator.size**2,
        "The changed matrices",
        "Use fewer values, or fewer steps of gradual change.",
    )
    parts = Parts(
        *(
            np.where((after[rate] == before[rate])[:, None], part, shares * after[rate][:, None])
            for rate, part, shares in zip(RATES, model.parts, destinations(model), strict=True)
        )
    )
    return Dense(parts.U + parts.F + parts.C, parts)


def changeable(model: ModelRecord) -> ModelRecord:
    """The model, unless it has no rates that a change could act on."""
    model.require_split("Which entries are survival and which fertility")
    model.require_sum_of_parts("A change")
    return model


def changed(model: MatrixModel, *changes: Change) -> MatrixModel:
    """The model with these changes made in full, one after the other. Survival above 1 is refused.

    If some changes have lists of amounts, the result is a stack with a member for each combination. In a
    stack, ``value`` gives every member that value, and ``mean`` moves the members' unweighted mean.

    Examples
    --------
    >>> mp.changed(mp.leslie_from_rates([0.5], [0, 2]), mp.Change("fertility", scale=[1, 4])).lambda_.round(9).tolist()
    [1.0, 2.0]
    """
    record = changeable(complete(model))
    listed = [change for each in changes for change in changes_in(each)]
    if any(change.start or change.over for change in listed):
        raise InputError("These changes are made at once; for start and over, use experiment.")
    amounts: list[Any] = [amounts_of(change) for change in listed]
    weights = np.full(record.count, 1 / record.count)
    if swept := [at for at, amount in enumerate(amounts) if amount.ndim]:
        record.require_single("A sweep")
        count = int(np.prod([float(len(amounts[at])) for at in swept]))
        require_room(count * len(record.stages) * 16, f"A sweep of {count:,} models", "Use fewer values.")
        grid = pd.MultiIndex.from_product([amounts[at] for at in swept], names=[_title(listed[at]) for at in swept])
        for level, at in enumerate(swept):
            amounts[at] = grid.get_level_values(level).to_numpy()
        labels = grid if len(swept) > 1 else grid.get_level_values(0)
        record = record.take(np.zeros(len(grid), dtype=np.intp), Members(labels, False, True))
    return public(applied(record, listed, amounts, [1.0] * len(listed), weights))
