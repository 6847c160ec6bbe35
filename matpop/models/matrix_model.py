"""The matrix population model."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import ComplexArray, FloatArray, PerMember
from matpop._base.checks import positive
from matpop._base.members import Members
from matpop._base.results import html_table
from matpop._base.stacks import Stack
from matpop.errors import InputError, warn
from matpop.models import spectrum
from matpop.models.inputs import checked_matrices, warn_of_excess_survival
from matpop.numerics.dense import Dense
from matpop.numerics.leslie_chain import LeslieChain
from matpop.numerics.operator import Operator, Parts
from matpop.numerics.years_left_chain import YearsLeftChain

NOT_SPLIT = "the matrix is not split into survival and reproduction (see MatrixModel.from_parts)"
PARTS_DIFFER = "A is not U + F + C"


class MatrixModel(Stack):
    """A projection matrix, ``n(t + step) = A @ n(t)``, or a stack of them.

    ``A[i, j]`` leads from stage j to stage i. Quantities that follow individuals, such as R0, need to
    know which entries are births: build the model with :meth:`from_parts` or a builder such as
    :func:`~matpop.leslie` for those.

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

    Examples
    --------
    >>> model = mp.MatrixModel([[1, 4], [0.5, 0]], stages=["young", "adult"])
    >>> model.lambda_, model.stable_structure.tolist()
    (2.0, [0.8, 0.2])
    """

    _ROWS = ("_operator",)
    _operator: Operator
    _stages: tuple[str, ...]
    _step: float
    #: The mean age, in steps, of those who are counted for the first time.
    _first_age: float
    _notes: tuple[str, ...] = ()

    def __init__(
        self,
        A: ArrayLike,
        *,
        stages: Iterable[object] | None = None,
        step: float = 1.0,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        (matrices,), names, members = checked_matrices({"A": A}, stages, labels)
        self.__dict__.update(vars(self._of(Dense(matrices), names, step, members)))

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
    ) -> Self:
        """The model ``A = U + F + C``, from survival, fertility and clonal reproduction.

        A column of U that sums to more than 1 gets a warning.
        """
        named = {"U": U, "F": F} | ({} if C is None else {"C": C})
        (survival, fertility, *clonal), names, members = checked_matrices(named, stages, labels)
        warn_of_excess_survival(survival, names, members)
        parts = Parts(survival, fertility, clonal[0] if clonal else np.zeros(survival.shape))
        return cls._of(Dense(parts.U + parts.F + parts.C, parts), names, step, members)

    @classmethod
    def _of(
        cls, operator: Operator, stages: tuple[str, ...], step: float, members: Members, first_age: float = 0.5
    ) -> Self:
        return cls._assemble(
            _operator=operator, _stages=stages, _step=positive(step, "step"), _members=members, _first_age=first_age
        )

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of the stages."""
        return self._stages

    @property
    def step(self) -> float:
        """The time that one projection takes."""
        return self._step

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader decided about the file that this came from, or a dataset's source."""
        return self._notes

    @property
    def classified_by(self) -> Literal["age", "years left", "stage"]:
        """``"age"`` from the Leslie builders, ``"years left"`` from the thanatological ones, else ``"stage"``."""
        if isinstance(self._operator, LeslieChain):
            return "age"
        return "years left" if isinstance(self._operator, YearsLeftChain) else "stage"

    @property
    def is_split(self) -> bool:
        """Whether the model has U, F and C."""
        return self._operator.is_split

    def _require_split(self, purpose: str) -> None:
        if not self.is_split:
            raise InputError(f"{purpose} is unknown, because {NOT_SPLIT}.")

    def _parts_differ(self) -> bool:
        """Whether a published A is another matrix than U + F + C."""
        return self.is_split and bool(np.any(self._operator.flaws.get(PARTS_DIFFER, False)))

    def _require_sum_of_parts(self, purpose: str) -> None:
        if self._parts_differ():
            raise InputError(
                f"{purpose} works on U, F and C, and in this published model {PARTS_DIFFER}. To use the parts alone, "
                "make MatrixModel.from_parts(model.U, model.F, model.C)."
            )

    def _warn_if_parts_differ(self, subject: str) -> None:
        if self._parts_differ():
            warn(f"In this published model {PARTS_DIFFER}: {subject} follow the parts, and λ follows A.")

    @cached_property
    def _parts(self) -> Parts:
        self._require_split("Which entries belong to U, F and C")
        return self._operator.parts()

    @cached_property
    def A(self) -> FloatArray:
        """The projection matrix. Leslie and years-left models build it only when it is asked for."""
        return self._members.out(self._matrices())

    def _matrices(self) -> FloatArray:
        return self._operator.matrix()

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
        return self._members.out(self._operator.growth)

    @cached_property
    def r(self) -> PerMember:
        """The intrinsic rate of growth per unit of time, ``log(λ) / step``."""
        return spectrum.growth_rate(self._operator, self._step).deliver(self._members, "r")

    @cached_property
    def stable_structure(self) -> FloatArray:
        """w, with ``A w = λ w`` and a sum of 1. It exists whenever λ is a simple eigenvalue."""
        return self._operator.vectors[0].deliver(self._members, "The stable structure")

    @cached_property
    def reproductive_value(self) -> FloatArray:
        """v, with ``v A = λ v`` and ``v · w = 1``. It exists whenever λ is a simple eigenvalue."""
        return self._operator.vectors[1].deliver(self._members, "The reproductive value")

    @cached_property
    def eigenvalues(self) -> ComplexArray:
        """All eigenvalues, as complex numbers: λ first, then by falling modulus and rising angle."""
        return self._members.out(self._operator.spectrum)

    @cached_property
    def damping_ratio(self) -> PerMember:
        """``λ / |λ2|``: the factor by which the distance to the stable structure shrinks at each step."""
        return spectrum.damping_ratio(self._operator).deliver(self._members, "The damping ratio")

    @cached_property
    def oscillation_period(self) -> PerMember:
        """The time between the waves of the longest-lasting oscillation, ``2π step / |arg λ2|``."""
        result = spectrum.oscillation_period(self._operator, self._step)
        return result.deliver(self._members, "The period of oscillation")

    @cached_property
    def is_irreducible(self) -> PerMember:
        """Whether every stage leads to every other. Stages past reproduction make a model reducible."""
        return self._members.out(self._operator.irreducible)

    @cached_property
    def period(self) -> PerMember:
        """The greatest common divisor of the cycles, in steps, in the part of the life cycle that sets λ.

        Above 1, the population oscillates for ever. It is 0 where there is no cycle.
        """
        return self._members.out(self._operator.period)

    @cached_property
    def is_primitive(self) -> PerMember:
        """Whether the model is irreducible and has period 1."""
        return self._members.out(self._operator.irreducible & (self._operator.period == 1))

    def to_frame(self) -> pd.DataFrame:
        """A with its stage names; for a stack, one member below the other."""
        columns = dict(zip(self._stages, self._matrices().transpose(2, 0, 1), strict=True))
        return self._members.frame(pd.Index(self._stages, name="to"), columns).rename_axis(columns="from")

    def __repr__(self) -> str:
        low, high = self._operator.growth.min(), self._operator.growth.max()
        growth = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        size = len(self._stages)
        classes = f"{size} class{'es' * (size != 1)} by {self.classified_by}"
        return f"<MatrixModel: {self._members.describe()}{classes}, step {self._step:g}, λ {growth}>"

    def _repr_html_(self) -> str:
        shown = pd.DataFrame({"lambda": self.lambda_}, index=self.labels) if self.is_stack else self.to_frame()
        return html_table(repr(self)[1:-1], shown)
