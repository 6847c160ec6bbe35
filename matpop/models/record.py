"""The record behind a model: its matrices, and their description."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.problems import Computed
from matpop._base.records import Record
from matpop.errors import InputError, warn
from matpop.models.description import MISSING, NOT_SPLIT, OF_ENTRIES, PARTS_DIFFER, SEASONAL, Description
from matpop.numerics.dense import Dense
from matpop.numerics.operator import NEGATIVE, Operator, Parts

__all__ = ["ModelRecord", "Quantity"]

# Published entries are rounded, so their parts may miss them by this much without meaning another model.
_ROUNDING = 1e-3

#: One quantity of a plain stack.
Quantity: TypeAlias = Callable[["ModelRecord"], Computed]


@dataclass(frozen=True, eq=False)
class ModelRecord(Record):
    """k models. Entries that are not known are NaN, and the description says which members have any."""

    NAME = "MatrixModel"
    ROWS = ("operator", "description")

    operator: Operator
    description: Description
    notes: tuple[str, ...] = ()

    @property
    def stages(self) -> tuple[str, ...]:
        return self.description.stages

    @property
    def step(self) -> float:
        return self.description.step

    @property
    def stated_unit(self) -> str | None:
        return self.description.unit

    def in_unit(self, unit: str) -> Self:
        return self if unit == self.description.unit else self.described(unit=unit)

    def described(self, **changes: object) -> Self:
        """The same matrices, with other values in their description."""
        return self.replace(description=self.description.replace(**changes))

    def with_operator(self, operator: Operator) -> Self:
        """Other matrices for the same members, flagged for what their entries show."""
        flaws = dict.fromkeys(OF_ENTRIES, np.zeros(self.count, dtype=bool)) | _flaws_of(operator)
        return self.replace(operator=operator, description=self.description.flagged(flaws))

    def mapped(self, function: Callable[[FloatArray], FloatArray]) -> Self:
        """The models whose A, U, F and C are this function of these."""
        parts = Parts(*map(function, self.parts)) if self.operator.is_split else None
        return self.with_operator(Dense(function(self.operator.matrix()), parts))

    def without_clones(self) -> Self:
        """The models with C left out of their life cycles. Their flaws stay as they are."""
        if not (isinstance(self.operator, Dense) and self.operator.is_split and self.parts.C.any()):
            return self
        survival, births, clones = self.parts
        has_clones = (clones != 0).any(axis=(1, 2), keepdims=True)
        whole = np.where(has_clones, survival + births, self.operator.matrix())
        return self.replace(operator=Dense(whole, Parts(survival, births, 0 * clones)))

    @cached_property
    def parts(self) -> Parts:
        """U, F and C as they were given, with NaN for a member that has none."""
        if self.operator.is_split:
            return self.operator.parts()
        return Parts(*np.full((3, *self.operator.matrix().shape), np.nan))

    @property
    def is_split(self) -> bool:
        """Whether every member has U, F and C."""
        return not (NOT_SPLIT in self.description.flaws or MISSING in self.description.flaws)

    @cached_property
    def workable(self) -> Self:
        """The models with harmless numbers where entries or parts are lacking, so that any arithmetic runs."""
        if self.is_split:
            return self
        assert isinstance(self.operator, Dense), "only a matrix that is stored whole can lack anything"
        return self.replace(operator=self.operator.filled)

    def answer(self, quantity: Quantity) -> Computed:
        """A quantity of these models, which is NaN for those with missing entries."""
        return quantity(self.workable).barring(self.description.among(MISSING))

    def require_complete(self) -> Self:
        for row in np.flatnonzero(self.description.flaws.get(MISSING, False))[:1]:
            where = self.members.where(int(row)).replace(" in ", " for row " if self.members.single else " for ", 1)
            raise InputError(f"Nothing can be computed{where}: {MISSING}.")
        return self

    def require_split(self, purpose: str) -> None:
        if NOT_SPLIT in self.description.flaws:
            raise InputError(
                f"{purpose} is unknown, because {NOT_SPLIT}. For a Leslie matrix, give births='first row'."
            )

    def require_sum_of_parts(self, purpose: str) -> None:
        if PARTS_DIFFER in self.description.flaws:
            raise InputError(
                f"{purpose} works on U, F and C, and in this published model {PARTS_DIFFER}. To use the parts alone, "
                "make MatrixModel.from_parts(model.U, model.F, model.C)."
            )

    def warn_if_parts_differ(self, subject: str) -> None:
        if PARTS_DIFFER in self.description.flaws:
            warn(f"In this published model {PARTS_DIFFER}: {subject} follow the parts, and λ follows A.")

    def warn_if_seasonal(self) -> None:
        if SEASONAL in self.description.flaws:
            warn(
                f"This repeats a matrix as if it held all year, but {SEASONAL}. Give project the seasons in their "
                "order, with cycle=True."
            )


@quiet
def _flaws_of(operator: Operator) -> dict[str, BoolArray]:
    if not isinstance(operator, Dense):
        return {}
    whole = operator.matrix()
    missing = np.asarray(~np.isfinite(whole).all(axis=(1, 2)))
    if not operator.is_split:
        return {MISSING: missing, NOT_SPLIT: ~missing}
    parts = operator.parts()
    total = parts.U + parts.F + parts.C
    is_split = np.isfinite(total).all(axis=(1, 2)) & ~missing
    is_negative = np.any([(part < 0).any(axis=(1, 2)) for part in parts], axis=0)
    differs = (np.abs(total - whole) > _ROUNDING * np.maximum(1, whole)).any(axis=(1, 2))
    return {
        MISSING: missing,
        NOT_SPLIT: ~is_split & ~missing,
        NEGATIVE: is_split & is_negative,
        PARTS_DIFFER: is_split & differs,
    }
