"""Life table response experiments: which entries account for a difference, or a variance, in λ."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from matpop._base.arrays import FloatArray, PerMember, quiet
from matpop._base.checks import choice
from matpop._base.members import ONE, Members
from matpop._base.records import aligned
from matpop._base.results import Result, relative_error
from matpop.analysis.perturbation import sensitivities
from matpop.errors import InputError
from matpop.models.combining import Alike, in_stages_of, stacked
from matpop.models.description import Description
from matpop.models.matrix_model import MatrixModel, complete
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense


@dataclass(frozen=True, eq=False, repr=False)
class LTRE(Result):
    """The result of :func:`ltre`."""

    #: For each entry of A.
    contributions: FloatArray
    #: What is to be explained: the difference in λ, or its variance.
    total: PerMember
    #: ``sum(contributions) / total - 1``, as for :func:`decompose`.
    error: PerMember
    #: The contributions of ``"U"``, ``"F"`` and ``"C"``; None unless the models are split.
    parts: dict[str, FloatArray] | None
    #: ``"fixed"`` or ``"random"``.
    design: str = field(repr=False)
    _description: Description
    _members: Members

    @property
    def stages(self) -> tuple[str, ...]:
        """The rows and columns of ``contributions``."""
        return self._description.stages

    @property
    def labels(self) -> pd.Index | None:
        """The treatments' labels, if they are a stack."""
        return self._members.labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each entry that contributes, in each member."""
        index = pd.MultiIndex.from_product([self.stages] * 2, names=["to", "from"])
        columns = {"contribution": self.contributions, **(self.parts or {})}
        frame = self._members.frame(index, {name: values.reshape(-1, len(index)) for name, values in columns.items()})
        return frame[(frame != 0).any(axis=1)]


@quiet
def ltre(reference: Alike, treatment: Alike | None = None, *, design: Literal["fixed", "random"] | None = None) -> LTRE:
    """Attribute differences in λ to the entries of the matrices (Caswell 2001, chapter 10).

    In the **fixed** design, each entry contributes its difference, ``treatment - reference``, times the
    sensitivity of λ midway between the two. Either may be a stack, a list, a dict or a collection.

    In the **random** design, ``reference`` is a stack or a list, such as of years or sites, and there is no
    treatment. Each entry contributes ``Σ cov(a_ij, a_kl) s_ij s_kl`` over all entries ``kl`` to the
    variance of λ, with s taken at the mean matrix and covariances divided by k - 1.

    Both are first-order approximations, and ``error`` says how good.

    Examples
    --------
    >>> mp.ltre(mp.MatrixModel([[0, 4], [0.25, 0]]), mp.MatrixModel([[0, 4], [0.5, 0]])).to_frame().round(3)
             contribution
    to from
    1  0            0.408
    """
    base = _models(reference, "reference")
    implied = "random" if treatment is None else "fixed"
    if choice(design or implied, "design", ("fixed", "random")) != implied:
        raise InputError("The fixed design needs a treatment; the random design takes one stack, and no treatment.")
    if treatment is None:
        if not base.is_stack or base.count < 2:
            raise InputError(
                "Give a treatment to compare with, or for the random design a stack of two or more models."
            )
        arrays = _arrays(base, base.is_split)
        changes = {name: each - each.mean(axis=0) for name, each in arrays.items()}
        middle, members = arrays["A"].mean(axis=0, keepdims=True), ONE
        total = base.operator.growth.var(ddof=1, keepdims=True)
    else:
        treated = in_stages_of(base, _models(treatment, "treatment"), "treatment")
        base, treated = aligned({"reference": base, "treatment": treated})
        old, new = (_arrays(each, base.is_split and treated.is_split) for each in (base, treated))
        changes = {name: new[name] - old[name] for name in old}
        middle, members = (old["A"] + new["A"]) / 2, treated.members
        total = treated.operator.growth - base.operator.growth
    slopes = sensitivities(base.replace(operator=Dense(middle)))
    slopes.warn(members, "The sensitivity of the mean matrix")
    effects = {name: change * slopes.values + 0.0 for name, change in changes.items()}
    if treatment is None:
        linear = effects["A"].sum(axis=(1, 2), keepdims=True)
        effects = {
            name: (each * linear).sum(axis=0, keepdims=True) / (len(linear) - 1) for name, each in effects.items()
        }
    contributions = effects.pop("A")
    error = relative_error(contributions.reshape(members.count, -1).T, total)
    parts = {name: members.out(each) for name, each in effects.items()} or None
    return LTRE(
        members.out(contributions), members.out(total), members.out(error), parts, implied, base.description, members
    )


def _models(given: Alike, name: str) -> ModelRecord:
    is_several = isinstance(given, Iterable) and not isinstance(given, MatrixModel)
    return stacked(given).require_complete() if is_several else complete(given, name)


def _arrays(model: ModelRecord, with_parts: bool) -> dict[str, FloatArray]:
    if with_parts:
        model.warn_if_parts_differ("the contributions of U, F and C")
    return {"A": model.operator.matrix()} | (model.parts._asdict() if with_parts else {})
