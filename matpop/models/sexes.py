"""Two sexes by age, whose births follow the women."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats
from matpop._base.members import listing
from matpop._base.memory import require_room
from matpop._base.records import aligned
from matpop._base.stacks import opened
from matpop.errors import InputError
from matpop.models.description import Description
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts
from matpop.numerics.years_left import older
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.fertility import HUMAN_FEMALE_FRACTION
from matpop.schedules.grid import class_names
from matpop.schedules.records import FertilityRecord, TableRecord
from matpop.schedules.steps import chosen_step, constant_from, flow_survival, on_steps, require_birth, step_edges

__all__ = [
    "SEXES",
    "BySex",
    "SexRates",
    "birth_rates_on",
    "births_of",
    "both_sexes",
    "by_sex",
    "girls_of",
    "survival_on",
    "tables_by_sex",
]

SEXES = ("female", "male")
_Value = TypeVar("_Value")
#: With the keys ``"female"`` and ``"male"``.
BySex: TypeAlias = Mapping[str, _Value]
_WORDS = {"female": ("female", "females", "f", "women"), "male": ("male", "males", "m", "men")}


def by_sex(given: Any, name: str) -> list[Any] | None:
    """The females' and the males'; None if the keys are not sexes."""
    if not isinstance(given, Mapping | pd.DataFrame):
        return None
    keys = {sex: key for key in given for sex, words in _WORDS.items() if str(key).casefold() in words}
    if keys and (len(keys) < 2 or (isinstance(given, Mapping) and len(given) > 2)):
        raise InputError(
            f"{name} must have the keys 'female' and 'male', and it has {listing(list(map(repr, given)))}."
        )
    return [given[keys[sex]] for sex in SEXES] if keys else None


def both_sexes(given: Any, name: str) -> list[Any]:
    if (found := by_sex(given, name)) is None:
        raise InputError(f"{name} must be by sex, as in {{'female': ..., 'male': ...}}.")
    return found


def tables_by_sex(tables: Any) -> list[TableRecord]:
    records = [
        opened(each, LifeTable, f"The {sex} table")
        for sex, each in zip(SEXES, both_sexes(tables, "tables"), strict=True)
    ]
    for table in records:
        require_birth(table)
    if [table.sex for table in records] == list(SEXES[::-1]):
        raise InputError("The tables are swapped: the one under 'female' is of males, and the other of females.")
    return records


def births_of(fertility: object) -> FertilityRecord:
    record = opened(fertility, Fertility, "fertility")
    if record.is_pulse or record.sex == "male":
        raise InputError("Two sexes need births of both sexes by age of mother, as a flow; give births='flow'.")
    return record


def girls_of(fertility: FertilityRecord, sex_ratio: ArrayLike | None) -> FloatArray:
    """The share of girls among the births of each member."""
    if sex_ratio is None:
        return np.where(fertility.fraction < 1, fertility.fraction, HUMAN_FEMALE_FRACTION)
    if isinstance(sex_ratio, pd.Series) and fertility.members.labelled:
        sex_ratio = sex_ratio.reindex(fertility.members.index)
    ratios = floats(sex_ratio, "sex_ratio")
    if ratios.shape not in ((), (fertility.count,)) or not ((ratios >= 0) & (ratios < 10)).all():
        raise InputError(
            "sex_ratio is the number of boys for each girl, such as 1.05: one, or one for each fertility schedule."
        )
    return np.broadcast_to(1 / (1 + ratios), fertility.count)


def survival_on(table: TableRecord, step: float, size: int) -> FloatArray:
    """The share of a step's births who are counted at its end, and then the share of each class that lives on."""
    edges = step * np.arange(size + 1)
    if table.edges[-1] <= edges[-1] + 1e-9 * step:
        stepped = table.on(edges)
    else:  # The last class holds all who are older.
        stepped = table.regroup(edges[:-1]).replace(is_open=np.ones(table.count, dtype=bool))
    return np.column_stack([stepped.lived()[:, 0] / step, flow_survival(stepped)])


def birth_rates_on(table: TableRecord, fertility: FertilityRecord, step: float, size: int) -> FloatArray:
    """Births of both sexes for each woman and unit of time. The table is the women's, with as many members."""
    rates = on_steps(table, fertility.replace(fraction=np.ones(fertility.count)), step)[1]
    if (rates[:, size:] != rates[:, size - 1 : size]).any():
        raise InputError(
            f"The last class, {step * (size - 1):g}+, starts before childbearing ends; give older classes."
        )
    return np.pad(rates[:, :size], ((0, 0), (0, max(size - rates.shape[1], 0))), mode="edge")


class SexRates(NamedTuple):
    """The rates of a step. Any axes may come before these."""

    #: ``(sexes, 1 + classes)``, from :func:`survival_on`.
    survival: FloatArray
    #: ``(classes,)``: births for each woman over half a step.
    bearing: FloatArray
    #: ``(sexes,)``: the shares of births.
    shares: FloatArray

    def survivors(self, counts: FloatArray) -> FloatArray:
        """Of ``(sexes, classes)`` counts."""
        return older(counts * self.survival[..., 1:])

    def births(self, at_start: FloatArray, at_end: FloatArray) -> FloatArray:
        """By sex, from the counts at both ends of the step."""
        return np.asarray((self.bearing * (at_start + at_end)[..., 0, :]).sum(axis=-1, keepdims=True) * self.shares)

    def counted(self, births: FloatArray) -> FloatArray:
        """Those who are in the first class at the end."""
        counts = np.zeros((*births.shape, self.bearing.shape[-1]))
        counts[..., 0] = births * self.survival[..., 0]
        return counts


def two_sex(
    tables: BySex[LifeTable], fertility: Fertility, *, sex_ratio: ArrayLike | None = None, step: float | None = None
) -> MatrixModel:
    """The matrix of both sexes by age: the females' classes, and then the males'. Its λ is the females' own.

    ``"female"`` and ``"male"`` choose stages and give counts, as the names of :func:`patches` do.

    Parameters
    ----------
    fertility
        Births of both sexes, by age of mother.
    sex_ratio
        Boys born for each girl. By default 1.05, unless the fertility has a ``female_fraction`` below 1.
    step
        The width of the classes; by default the wider of the tables' usual ones.

    Examples
    --------
    >>> usa = mp.datasets.usa("both")
    >>> tables = {sex: each.life_table.loc[2019] for sex, each in usa.items()}
    >>> round(mp.two_sex(tables, usa["female"].fertility.loc[2019]).r, 6)
    -0.006975
    """
    females, males = tables_by_sex(tables)
    births = births_of(fertility)
    births = births.replace(fraction=girls_of(births, sex_ratio))
    females, males, births = aligned({"female table": females, "male table": males, "fertility": births})
    step = max(chosen_step(table, step) for table in (females, males))
    size = max(len(step_edges(table, step, constant_from(females, births))) for table in (females, males)) - 1
    rates = SexRates(
        np.stack([survival_on(table, step, size) for table in (females, males)], axis=1)[:, None],
        birth_rates_on(females, births, step, size)[:, None] * step / 2,
        np.column_stack([births.fraction, 1 - births.fraction])[:, None],
    )
    require_room(8 * females.count * (2 * size) ** 2, "The matrices", "Choose fewer members, or a longer step.")
    each_alone = np.eye(2 * size).reshape(-1, 2, size)
    survivors = rates.survivors(each_alone)
    survival, born = (
        each.reshape(females.count, 2 * size, -1).mT
        for each in (survivors, rates.counted(rates.births(each_alone, survivors)))
    )
    ages = class_names(step * np.arange(size), step, is_open=bool(rates.survival[..., -1].any()))
    description = Description.of(
        females.count, tuple(f"{sex}: {age}" for sex in SEXES for age in ages), step, females.unit
    )
    description = description.counted("flow").replace(patches=tuple(sex for sex in SEXES for _ in ages))
    survival, born = np.ascontiguousarray(survival), np.ascontiguousarray(born)
    return public(
        ModelRecord(females.members, Dense(survival + born, Parts(survival, born, np.zeros(born.shape))), description)
    )
