"""Changing the survival or the fertility of chosen stages."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray, ratio
from matpop._base.checks import Rows, choice, floats, number, suggestion
from matpop._base.memory import require_room
from matpop._base.stacks import require_type
from matpop.errors import InputError
from matpop.models.destinations import destinations
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask
from matpop.numerics.chain import Chain
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import Operator, Parts
from matpop.numerics.years_left_chain import YearsLeftChain

__all__ = [
    "OF_MATRICES",
    "RATES",
    "Change",
    "Changes",
    "amounts_of",
    "applied",
    "changeable",
    "changes_in",
    "levelled",
    "rates_after",
    "rates_by_stage",
    "require_of_matrices",
    "set_means",
    "with_rates",
]

RATES = ("survival", "fertility", "clonal")
#: What a change can act on in any split model.
OF_MATRICES = (*RATES, "mortality")
_AMOUNTS = ("scale", "value", "mean")


@dataclass(frozen=True)
class Change:
    """Scale or set one rate in some stages.

    A stage's survival is the sum of its column of U, and its fertility that of F. The column keeps its
    proportions. Changing survival leaves F as it is, even where F counts on parents or newborns surviving.

    Parameters
    ----------
    rate
        ``"survival"``, ``"fertility"``, ``"clonal"``; ``"mortality"``, whose ``scale`` multiplies the hazard, so that
        survival s becomes ``s ** scale``; or a parameter of a :class:`ParametricModel`. For a parameter, ``value``
        sets the mean and keeps the deviations, and ``scale`` multiplies all three; a list of scales, only the mean.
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
    sd
        For a parameter, another deviation between steps.

    Examples
    --------
    >>> change = mp.Change("survival", "large juvenile", scale=1.2)
    >>> round(mp.changed(mp.datasets.loggerhead(), change).lambda_, 3)
    0.983
    """

    rate: str
    stages: Stages | None = None
    _: KW_ONLY
    scale: float | Sequence[float] | None = None
    value: float | Sequence[float] | None = None
    start: float = 0.0
    over: float = 0.0
    mean: float | Sequence[float] | None = None
    sd: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.rate, str):
            choice(self.rate, "rate", (*OF_MATRICES, "fecundity"))
        if self.stages is not None and self.rate not in (*OF_MATRICES, "fecundity"):
            raise InputError(
                f"With stages, rate must be one of {', '.join(map(repr, OF_MATRICES))}, and it is {self.rate!r}."
                f"{suggestion(self.rate, OF_MATRICES)} A parameter acts wherever it is used, so it takes no stages."
            )
        # vital_rates calls it fecundity, and so may a parameter.
        object.__setattr__(self, "_written", self.rate)
        object.__setattr__(self, "rate", "fertility" if self.rate == "fecundity" else self.rate)
        if self.sd is not None:
            number(self.sd, "sd", low=0)
            if all(getattr(self, name) is None for name in _AMOUNTS):
                object.__setattr__(self, "scale", 1.0)
        if sum(getattr(self, name) is not None for name in _AMOUNTS) != 1:
            raise InputError(f"A change to {self.rate} needs either scale or value, and not both; or else mean alone.")
        name = _amount_name(self)
        amounts = floats(getattr(self, name), name)
        low = 0 if self.rate in OF_MATRICES or name == "scale" else -np.inf
        if amounts.ndim:
            rows = Rows.of(amounts.ravel(), name)
            listed = (rows.non_negative() if low == 0 else rows).values[0].tolist()
            object.__setattr__(self, name, tuple(number(each, name) for each in listed))
        else:
            number(getattr(self, name), name, low=low)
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


def written_name(change: Change) -> str:
    return str(vars(change).get("_written", change.rate))


def title_of(change: Change) -> str:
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


def require_of_matrices(change: Change, model: ModelRecord) -> None:
    """Refuse a change that means nothing for the matrices of this model."""
    if change.rate not in OF_MATRICES:
        raise InputError(
            f"rate is {change.rate!r}; it must be {', '.join(map(repr, OF_MATRICES))}, or a parameter of a "
            f"ParametricModel.{suggestion(change.rate, OF_MATRICES)}"
        )
    if change.sd is not None:
        raise InputError(f"sd applies to a parameter of a ParametricModel, and {change.rate!r} is none.")
    if change.rate == "mortality" and change.scale is None:
        raise InputError(
            "A change to mortality takes scale, which multiplies the hazard. To set a value, change survival."
        )
    if change.rate == "mortality" and model.description.classified_by == "years left":
        raise InputError(
            "By years left, each individual's time of death is fixed, so there is no hazard to scale. Change mortality "
            "in the model by age, and then turn that to years left."
        )


def rates_after(
    model: ModelRecord,
    changes: Sequence[Change],
    amounts: Sequence[Any],
    shares: Sequence[Any],
    means_of: Callable[[int, FloatArray], FloatArray],
) -> dict[str, FloatArray]:
    """The rates by stage after each change in turn. ``means_of`` gives the means that a change moves, by its place."""
    rates = rates_by_stage(model)
    for at, (change, amount, share) in enumerate(zip(changes, amounts, shares, strict=True)):
        require_of_matrices(change, model)
        name = "survival" if change.rate == "mortality" else change.rate
        now, amount, share = rates[name], np.reshape(amount, (-1, 1)), np.reshape(share, (-1, 1))
        if change.rate == "mortality":
            moved = np.where((now > 0) & (now < 1), np.abs(now) ** (1 + share * (amount - 1)), now)
        elif change.scale is not None:
            moved = (1 - share) * now + share * (amount * now)
        else:
            to_mean = 1.0 if change.mean is None else ratio(now, means_of(at, now), otherwise=1.0)
            moved = (1 - share) * now + share * (amount * to_mean)
        rates[name] = np.where(stage_mask(model, change.stages), moved, now)
    return rates


def set_means(rates: FloatArray, weights: FloatArray | None) -> FloatArray:
    """For each member, the mean within its set of environments; with no weights, each is a set by itself."""
    if weights is None:
        return rates
    return np.repeat(weights @ rates.reshape(-1, len(weights), rates.shape[1]), len(weights), axis=0)


def levelled(model: ModelRecord, change: Change) -> list[str]:
    """The stages in which a change would give one value to members whose rates differ."""
    if change.value is None or change.rate not in RATES:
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
    after = rates_after(model, changes, amounts, shares, lambda _, rates: set_means(rates, weights))
    excess = np.where(after["survival"] > before["survival"], after["survival"], 0.0)
    if excess.max() > 1 + SURVIVAL_SLACK:
        row, stage = np.unravel_index(excess.argmax(), excess.shape)
        old = before["survival"][row, stage]
        raise InputError(
            f"Survival in stage {model.stages[stage]!r} would be {excess[row, stage]:.6g}, and it cannot be above 1. "
            f"It is {old:.6g} now{f', so it can be scaled by {1 / old:.6g} at most' if old else ''}."
        )
    return with_rates(model, after)


def with_rates(model: ModelRecord, rates: dict[str, FloatArray]) -> ModelRecord:
    """With these sums of the columns of U, F and C, whatever they are."""
    return model.with_operator(_operator_with(model, rates_by_stage(model), rates)).replace(notes=())


def _operator_with(model: ModelRecord, before: dict[str, FloatArray], after: dict[str, FloatArray]) -> Operator:
    operator = model.operator
    if not after["clonal"].any() and after["survival"].max() <= 1 + SURVIVAL_SLACK:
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
