"""The matrix population model."""

from __future__ import annotations

import copy
import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from matpop._base.arrays import ComplexArray, CountPerMember, FlagPerMember, FloatArray, PerMember, read_only, take_rows
from matpop._base.checks import choice, positive
from matpop._base.members import Members, match
from matpop._base.results import html_table
from matpop._base.stacks import Stack, opened, record_of, wrapped
from matpop._base.units import checked_unit, plural
from matpop.errors import InputError
from matpop.models import spectrum
from matpop.models.births import Entries, by_age, split
from matpop.models.counts import Counts, by_stage
from matpop.models.description import FIRST_AGES, MISSING, NOT_SPLIT, UNKNOWN_STEP, ClassifiedBy, Description
from matpop.models.inputs import checked_matrices, stage_names, warn_of_excess_survival
from matpop.models.printing import printed
from matpop.models.record import ModelRecord, Quantity
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Operator, Parts
from matpop.schedules.grid import class_names

__all__ = ["MatrixModel", "complete", "noted", "public", "single"]

_Model = TypeVar("_Model", bound="MatrixModel")


class MatrixModel(Stack[ModelRecord]):
    """A projection matrix, ``n(t + step) = A @ n(t)``, or a stack of them.

    ``A[i, j]`` leads from stage j to stage i. Quantities that follow individuals, such as R0, need to
    know which entries are births: give ``births``, or build the model with :meth:`from_parts` or a
    builder such as :func:`~matpop.leslie`.

    Parameters
    ----------
    A
        A square matrix of non-negative numbers, or a ``(k, n, n)`` stack. A DataFrame gives its columns
        as the stage names.
    stages
        A name for each stage; ``"0"``, ``"1"``, ... by default.
    step
        The time that one projection takes.
    labels
        One label for each member of a stack.
    time_unit
        What ``step`` is in, such as ``"day"``. Results and figures take it from here.
    births, clones
        Which entries are offspring, and which are clones; all others are survival. Each is ``"first row"``, a
        dict from each parent's stage to the stages of its offspring, or a matrix of True and False.

    Examples
    --------
    >>> model = mp.MatrixModel([[1, 4], [0.5, 0]], stages=["young", "adult"])
    >>> model.lambda_, model.stable_structure.tolist()
    (2.0, [0.8, 0.2])
    >>> mp.net_reproductive_rate(mp.MatrixModel([[1, 4], [0.5, 0]], births="first row"))
    3.0
    """

    def __init__(
        self,
        A: ArrayLike,
        *,
        stages: Iterable[object] | None = None,
        step: float = 1.0,
        labels: Iterable[Hashable] | None = None,
        time_unit: str | None = None,
        births: Entries | None = None,
        clones: Entries | None = None,
    ) -> None:
        (matrices,), names, members = checked_matrices({"A": A}, stages, labels)
        description = Description.of(members.count, names, step, time_unit).flagged({NOT_SPLIT: True})
        record = ModelRecord(members, Dense(matrices), description)
        self._hold(record if births is None and clones is None else split(record, births, clones))

    @classmethod
    def from_parts(
        cls,
        U: ArrayLike,
        F: ArrayLike,
        C: ArrayLike | None = None,
        *,
        stages: Iterable[object] | None = None,
        step: float = 1.0,
        labels: Iterable[Hashable] | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """The model ``A = U + F + C``, from survival, fertility and clonal reproduction.

        A column of U that sums to more than 1 gets a warning.
        """
        named = {"U": U, "F": F} | ({} if C is None else {"C": C})
        (survival, fertility, *clonal), names, members = checked_matrices(named, stages, labels)
        warn_of_excess_survival(survival, names, members)
        parts = Parts(survival, fertility, clonal[0] if clonal else np.zeros(survival.shape))
        description = Description.of(members.count, names, step, time_unit)
        return wrapped(cls, ModelRecord(members, Dense(parts.U + parts.F + parts.C, parts), description))

    def replace(
        self,
        *,
        births: Entries | None = None,
        clones: Entries | None = None,
        stages: Iterable[object] | None = None,
        step: float | None = None,
        time_unit: str | None = None,
        classified_by: Literal["age", "stage"] | None = None,
        census: Literal["pre", "post", "flow"] | None = None,
    ) -> Self:
        """The same matrix, with something more said about it. Nothing is rescaled, and all else is kept.

        Parameters
        ----------
        births, clones, stages, step, time_unit
            As for :class:`MatrixModel`.
        classified_by
            ``"age"`` for a matrix of Leslie's form, whose first row is births unless it is split otherwise.
        census
            Whether individuals are counted just before breeding or just after, or births are a flow. Their
            ages then start at one step, at 0 or at half a step.

        Examples
        --------
        >>> model = mp.MatrixModel([[0, 2], [0.5, 0.5]], stages=["seed", "adult"])
        >>> model.replace(births={"adult": "seed"}, step=7, time_unit="day")
        <MatrixModel: 2 classes by stage, step 7 days, λ 1.28078>
        """
        record = self._record
        if stages is not None:
            record = record.described(stages=stage_names(stages, len(self.stages)))
        if step is not None:
            timed = record.description.replace(step=positive(step, "step")).flagged({UNKNOWN_STEP: False})
            record = record.replace(description=timed)
        if time_unit is not None:
            record = record.described(unit=checked_unit(time_unit))
        if births is not None or clones is not None:
            record = split(record, _in_each_patch(record, births), _in_each_patch(record, clones))
        if classified_by is not None:
            is_age = choice(classified_by, "classified_by", ("age", "stage")) == "age"
            if is_age and self.classified_by == "years left":
                raise InputError("This model is classified by years left, so its classes are not ages.")
            record = by_age(record) if is_age else record.described(classified_by="stage")
        if census is not None:
            record = record.replace(description=record.description.counted(choice(census, "census", FIRST_AGES)))
        if stages is None and self.ages is not None:
            record = record.described(stages=_renamed(self._record.description, record.description))
        return wrapped(type(self), record)

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of the stages."""
        return self._record.stages

    @property
    def patches(self) -> tuple[str, ...]:
        """The patch of each stage, in a model from :func:`~matpop.patches`; otherwise empty."""
        return self._record.description.patches

    @property
    def step(self) -> float:
        """The time that one projection takes."""
        return self._record.step

    @property
    def time_unit(self) -> str:
        """What ``step`` is in: ``"year"`` unless another was given, and ``"step"`` if its length is not known."""
        return self._record.description.time_unit

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader decided about the file that this came from, or a dataset's source."""
        return self._record.notes

    @property
    def flaws(self) -> tuple[str, ...]:
        """What is wrong with a published matrix, or with any member of a stack. Derived models keep these."""
        return tuple(flaw for flaw in self._record.description.flaws if flaw != NOT_SPLIT)

    @property
    def classified_by(self) -> ClassifiedBy:
        """``"age"`` from the Leslie builders, ``"years left"`` from the thanatological ones, else ``"stage"``."""
        return self._record.description.classified_by

    @property
    def ages(self) -> FloatArray | None:
        """Where each class starts, in age or in time left; None for a model by stage."""
        return None if self.classified_by == "stage" else read_only(self._record.description.ages)

    @property
    def is_split(self) -> bool:
        """Whether the model has U, F and C."""
        return self._record.is_split

    @property
    def _parts(self) -> Parts:
        self._record.require_split("Which entries belong to U, F and C")
        return self._record.parts

    @property
    def _operator(self) -> Operator:
        return self._record.require_complete().operator

    @property
    def _members(self) -> Members:
        return self._record.members

    def _value(self, quantity: Quantity, name: str) -> Any:
        return self._record.answer(quantity).deliver(self._members, name)

    @cached_property
    def A(self) -> FloatArray:
        """The projection matrix. Leslie and years-left models build it only when it is asked for."""
        return self._members.out(self._record.operator.matrix())

    @cached_property
    def U(self) -> FloatArray:
        """Survival, with growth or shrinkage."""
        return self._members.out(self._parts.U)

    @cached_property
    def F(self) -> FloatArray:
        """Fertility."""
        return self._members.out(self._parts.F)

    @cached_property
    def C(self) -> FloatArray:
        """Clonal reproduction."""
        return self._members.out(self._parts.C)

    @cached_property
    def lambda_(self) -> PerMember:
        """λ, the long-run growth factor per step: the spectral radius of A."""
        return self._value(spectrum.growth, "λ")

    @cached_property
    def r(self) -> PerMember:
        """The intrinsic rate of growth per unit of time, ``log(λ) / step``."""
        return self._value(spectrum.growth_rate, "r")

    @cached_property
    def stable_structure(self) -> FloatArray:
        """w, with ``A w = λ w`` and a sum of 1. It exists whenever λ is a simple eigenvalue."""
        return self._value(spectrum.stable_structure, "The stable structure")

    @cached_property
    def reproductive_value(self) -> FloatArray:
        """v, with ``v A = λ v`` and ``v · w = 1``. It exists whenever λ is a simple eigenvalue."""
        return self._value(spectrum.reproductive_value, "The reproductive value")

    @cached_property
    def eigenvalues(self) -> ComplexArray:
        """All eigenvalues, as complex numbers: λ first, then by falling modulus and rising angle."""
        return self._value(spectrum.eigenvalues, "The spectrum")

    @cached_property
    def damping_ratio(self) -> PerMember:
        """``λ / |λ2|``: the factor by which the distance to the stable structure shrinks at each step."""
        return self._value(spectrum.damping_ratio, "The damping ratio")

    @cached_property
    def oscillation_period(self) -> PerMember:
        """The time between the waves of the longest-lasting oscillation, ``2π step / |arg λ2|``."""
        return self._value(spectrum.oscillation_period, "The period of oscillation")

    @cached_property
    def is_irreducible(self) -> FlagPerMember:
        """Whether every stage leads to every other. Stages past reproduction make a model reducible."""
        return self._members.out(self._operator.irreducible)

    @cached_property
    def period(self) -> CountPerMember:
        """The greatest common divisor of the cycles, in steps, in the part of the life cycle that sets λ.

        Above 1, the population oscillates for ever. It is 0 where there is no cycle.
        """
        return self._members.out(self._operator.period)

    @cached_property
    def is_primitive(self) -> FlagPerMember:
        """Whether the model is irreducible and has period 1."""
        return self._members.out(self._operator.irreducible & (self._operator.period == 1))

    @cached_property
    def is_ergodic(self) -> FlagPerMember:
        """Whether every initial structure grows by λ in the long run: λ is simple, and v is above 0 in every stage.

        An irreducible model is ergodic, even a periodic one. Stages past reproduction make a model not ergodic.
        """
        return self._members.out(spectrum.is_ergodic(self._record.require_complete()))

    def to_frame(self) -> pd.DataFrame:
        """A with its stage names; for a stack, one member below the other."""
        columns = dict(zip(self.stages, self._record.operator.matrix().transpose(2, 0, 1), strict=True))
        return self._members.frame(pd.Index(self.stages, name="to"), columns).rename_axis(columns="from")

    def __repr__(self) -> str:
        description, size = self._record.description, len(self.stages)
        start = f"<MatrixModel: {self._members.describe()}{size} class{'es' * (size != 1)} by {self.classified_by}"
        if patches := len(description.patch_positions):
            start += f" in {patches} patch{'es' * (patches != 1)}"
        if MISSING in self.flaws:
            return f"{start}, with missing entries>"
        unit = "" if description.unit is None else " " + (self.time_unit if self.step == 1 else plural(self.time_unit))
        low, high = self._operator.growth.min(), self._operator.growth.max()
        growth = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        return "; ".join([f"{start}, step {self.step:g}{unit}, λ {growth}", *self.flaws]) + ">"

    def __str__(self) -> str:
        return printed(self._record, repr(self)[1:-1])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.A, dtype=dtype, copy=copy)

    def __matmul__(self, counts: Counts | MatrixModel) -> FloatArray | pd.Series:
        """The counts one step later, in any form that :func:`project` takes; with a matrix, their product."""
        is_matrix = isinstance(counts, MatrixModel) or (
            not self.is_stack and isinstance(counts, np.ndarray | list) and np.ndim(counts) == 2
        )
        if is_matrix:
            return np.asarray(self.A @ np.asarray(counts))
        given = by_stage(self._record.require_complete(), counts, "counts")
        members, (of_model, of_counts) = match({"model": self._members, "counts": given.members})
        values = given.values if of_counts is None else take_rows(given.values, of_counts)
        later = np.array(members.out(self._record.take(of_model, members).operator.advance(values)))
        return pd.Series(later, list(self.stages)) if isinstance(counts, pd.Series) and members.single else later

    def _repr_html_(self) -> str:
        growth = self._record.answer(spectrum.growth).values
        shown = pd.DataFrame({"lambda": growth}, index=self.labels) if self.is_stack else self.to_frame()
        return html_table(repr(self)[1:-1], shown)


def _in_each_patch(model: ModelRecord, entries: Entries | None) -> Entries | None:
    """In a model of patches, ``"first row"`` is the first row of every patch."""
    patches = model.description.patch_positions
    if not patches or not isinstance(entries, str) or not re.fullmatch("first[ _-]row", entries):
        return entries
    marks = np.zeros((len(model.stages),) * 2, dtype=bool)
    marks[[positions[0] for positions in patches.values()]] = True
    return marks


def _renamed(old: Description, new: Description) -> tuple[str, ...]:
    """Stages that are named after their ages follow them."""
    is_open = old.stages[-1].endswith("+")
    for exact in False, True:
        if old.stages == class_names(old.ages, old.step, is_open=is_open, exact=exact):
            is_pulse = new.censuses[0] in ("pre", "post")
            is_moved = not np.array_equal(old.ages, new.ages)
            return class_names(new.ages, new.step, is_open=is_open, exact=is_pulse) if is_moved else old.stages
    return old.stages


def complete(model: object, name: str = "model") -> ModelRecord:
    """The record behind an argument, which must be a model with no missing entries."""
    return opened(model, MatrixModel, name).require_complete()


def single(model: object, purpose: str) -> ModelRecord:
    """Like :func:`complete`, for what takes no stack."""
    record = complete(model)
    record.require_single(purpose)
    return record


def public(record: ModelRecord) -> MatrixModel:
    return wrapped(MatrixModel, record)


def noted(model: _Model, notes: Iterable[str]) -> _Model:
    """The model with these notes in the place of its own."""
    result = copy.copy(model)
    vars(result)["_record"] = record_of(model).replace(notes=tuple(dict.fromkeys(notes)))
    return result
