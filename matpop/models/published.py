"""Matrices as a database publishes them, which may be incomplete or inconsistent."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, PerMember
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop.errors import InputError
from matpop.models.matrix_model import PARTS_DIFFER, MatrixModel
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts

MISSING = "the matrix has missing entries"
NEGATIVE = "the matrix has negative entries"
# Published entries are rounded, so their parts may miss them by this much without meaning another model.
_ROUNDING = 1e-3


class Published(Dense):
    """Matrices that no constructor has checked."""

    @cached_property
    def vectors(self) -> tuple[Computed, Computed]:
        negative = (self.matrix() < 0).any(axis=(1, 2))
        right, left = (
            Computed(each.values).unless(np.asarray(negative), NEGATIVE).needing(each)
            for each in self._scaled_vectors()
        )
        return right, left

    @cached_property
    def flaws(self) -> dict[str, BoolArray]:
        parts = np.array(self.parts())
        gaps = np.abs(parts.sum(axis=0) - self.matrix())
        return {
            NEGATIVE: np.asarray((parts < 0).any(axis=(0, 2, 3))),
            PARTS_DIFFER: np.asarray((gaps > _ROUNDING * np.maximum(1, self.matrix())).any(axis=(1, 2))),
        }


class Member(Published):
    """One matrix of a batch. Its eigen-analysis is that of the batch, so that a loop over all stays fast."""

    def __init__(self, batch: Published, row: int) -> None:
        self._batch, self._row = batch, slice(row, row + 1)
        super().__init__(
            batch.matrix()[self._row], Parts(*(part[self._row] for part in batch.parts())) if batch.is_split else None
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Published, self._arguments()

    def take(self, rows: IntArray) -> Any:
        return Published(*self._arguments()).take(rows)

    @cached_property
    def growth(self) -> FloatArray:
        return self._batch.growth[self._row]

    @cached_property
    def tied(self) -> BoolArray:
        return self._batch.tied[self._row]

    @cached_property
    def period(self) -> IntArray:
        return self._batch.period[self._row]

    @cached_property
    def spectrum(self) -> ComplexArray:
        return self._batch.spectrum[self._row]

    @cached_property
    def vectors(self) -> tuple[Computed, Computed]:
        right, left = (
            Computed(
                each.values[self._row],
                {cause: mask[self._row] for cause, mask in each.causes.items() if mask[self._row].any()},
            )
            for each in self._batch.vectors
        )
        return right, left


def _missing(quantity: str, is_vector: bool = False) -> Any:
    def value(self: "Incomplete") -> PerMember:
        shape = (1, len(self.stages)) if is_vector else (1,)
        return Computed(np.zeros(shape)).unless(np.ones(1, dtype=bool), MISSING).deliver(self._members, quantity)

    return cached_property(value)


class Incomplete(MatrixModel):
    """A matrix with missing entries. It can be looked at; its descriptors are NaN, and all else refuses it."""

    _entries: FloatArray

    @classmethod
    def of(cls, entries: FloatArray, stages: tuple[str, ...], step: float, members: Members) -> "Incomplete":
        return cls._assemble(_entries=entries, _stages=stages, _step=step, _members=members, _first_age=0.5)

    def __getattr__(self, name: str) -> NoReturn:
        if name == "_operator":
            raise InputError(
                f"Nothing can be computed{self._members.where(0).replace(' in ', ' for row ')}: {MISSING}."
            )
        raise AttributeError(name)

    lambda_, r, damping_ratio = _missing("λ"), _missing("r"), _missing("The damping ratio")
    oscillation_period = _missing("The period of oscillation")
    stable_structure, reproductive_value = (
        _missing("The stable structure", True),
        _missing("The reproductive value", True),
    )
    eigenvalues = _missing("The spectrum", True)

    @property
    def is_split(self) -> bool:
        return False

    @property
    def classified_by(self) -> Any:
        return "stage"

    @cached_property
    def _parts(self) -> Parts:
        return Parts(*self._entries[1:, None])

    def _matrices(self) -> FloatArray:
        return self._entries[:1]

    def __repr__(self) -> str:
        return f"<MatrixModel: {self._members.describe()}{len(self.stages)} classes by stage, with missing entries>"
