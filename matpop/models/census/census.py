"""The records of a census, and the models that they give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import choice, whole
from matpop._base.members import Members, listing
from matpop._base.results import html_table
from matpop._base.seeds import Seed, generator_from
from matpop.errors import InputError, warn
from matpop.models.census.added import Added
from matpop.models.census.cautions import cautions
from matpop.models.census.cells import Cells
from matpop.models.census.estimation import Estimator, Resampling
from matpop.models.census.priors import Belief, by_stage, fates_of, prior_of
from matpop.models.census.steps import DEAD, OTHER_FATES, UNKNOWN, Steps
from matpop.models.inputs import warn_of_excess_survival
from matpop.models.matrix_model import MatrixModel, public, single
from matpop.models.parameters.recipes import draw_reports, excess_survival, tallied
from matpop.models.record import ModelRecord

__all__ = ["By", "Census", "Empty", "estimated", "resampling"]

By: TypeAlias = str | Sequence[str] | None
Empty: TypeAlias = Literal["zero", "pooled"]


@dataclass(frozen=True, eq=False, repr=False)
class Census:
    """Marked individuals, followed from one count to the next. :func:`read_census` makes one."""

    _steps: Steps
    _added: Added
    #: What was decided about the records, and what is doubtful in them.
    notes: tuple[str, ...] = ()

    @classmethod
    def from_model(cls, model: MatrixModel, sample_sizes: ArrayLike) -> Self:
        """The counts that a published matrix implies, given how many were followed from each stage.

        Its :func:`intervals` are those of the posterior. A stage whose size is 0 keeps its entries as they are.

        Examples
        --------
        >>> model = mp.MatrixModel.from_parts([[0, 0], [0.5, 0.75]], [[0, 2], [0, 0]])
        >>> mp.Census.from_model(model, [10, 20]).counts.loc["dead"].tolist()
        [5.0, 5.0]
        """
        record = single(model, "Census.from_model")
        stages, size = record.stages, len(record.stages)
        sizes = by_stage(sample_sizes, "sample_sizes", stages)
        counts = fates_of(record, "The model") * sizes
        if not counts.any():
            raise InputError("Every sample size is 0.")
        fate, stage = np.nonzero(counts)
        parts = {part: values[0] for part, values in record.parts._asdict().items()}
        offspring = {
            (part, int(to)): parts[part][to, stage] for part in "FC" for to in np.flatnonzero(parts[part].any(axis=1))
        }
        fixed = {
            part: {stages[at]: dict(zip(stages, values[:, at], strict=True)) for at in np.flatnonzero(sizes == 0)}
            for part, values in parts.items()
        }
        steps = Steps(
            description=record.description,
            individual=None,
            stage=stage,
            fate=np.where(fate == size, DEAD, fate),
            weight=counts[fate, stage],
            offspring=offspring,
            effort=None,
            has_recruits=np.ones(len(stage), dtype=bool),
            numbers={},
            keys=pd.DataFrame(index=range(len(stage))),
            recruits=np.zeros(0, dtype=np.intp),
            recruit_keys=pd.DataFrame(),
            places=None,
        )
        return cls(
            steps,
            Added(fixed, None, stages, [], []),
            ("The counts are those that a matrix and its sample sizes imply.",),
        )

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of the stages."""
        return self._steps.stages

    @property
    def counts(self) -> pd.DataFrame:
        """How many went from each stage (the columns) to each fate, over all the records.

        The dead follow the stages. If there are any, ``missed`` were seen again later, and ``unknown`` are left out.
        """
        cells = Cells(self._steps, [])
        fates = pd.Index([*self.stages, *OTHER_FATES], name="fate")
        table = pd.DataFrame(cells.fates(cells.weight[None])[0, 0], fates, pd.Index(self.stages, name="stage"))
        table = table[table.any(axis=1).to_numpy() | (np.arange(len(fates)) <= len(self.stages))]
        return table if self._steps.individual is None else table.astype(int)

    def model(
        self, by: By = None, prior: Belief | None = None, *, prior_weight: ArrayLike = 1.0, empty: Empty = "zero"
    ) -> MatrixModel:
        """The matrix of all the records pooled, or a stack with one for each year, site or other key.

        One warning names every stage that is empty or thin, or in which nobody was seen to die.

        Parameters
        ----------
        by
            ``"year"``, any other column, or a list of them.
        prior, prior_weight
            Imagined individuals in each stage, which make the result a posterior mean. A number spreads so many evenly
            over the fates. A model with U and F gives the fates and offspring of ``prior_weight`` individuals, which
            may differ by stage. A table like :attr:`counts` is multiplied by ``prior_weight``.
        empty
            What stands in for a stage in which a group has nobody: zeros, or the estimate from all groups.
        """
        _, model, remarks = estimated(self, by, prior, prior_weight, empty)
        if remarks:
            warn(" ".join(remarks))
        warn_of_excess_survival(model.parts.U, model.stages, model.members)
        return public(model)

    def sample(
        self,
        n: int,
        seed: Seed = None,
        *,
        by: By = None,
        method: Resampling | None = None,
        prior: Belief | None = None,
        prior_weight: ArrayLike = 1.0,
        empty: Empty = "zero",
    ) -> MatrixModel:
        """A stack of n models that might be the true one; with ``by``, n of each group, labelled by draw and group.

        ``method`` is as for :func:`intervals`, and the rest as for :meth:`model`.
        """
        count, method = whole(n, "n", low=1), resampling(self, method, prior)
        estimator, model, _ = estimated(self, by, prior, prior_weight, empty)
        drawn = [each.values for each in estimator.draws(count, method, generator_from(seed))]
        built, members = estimator.built(np.concatenate(drawn, axis=1)), Members.of(count, False)
        if model.is_stack:
            draws = Members(pd.RangeIndex(count, name="draw"), False, True)
            members = Members(draws.crossed(model.members.index), False, True)
        excess = tallied(excess_survival(built.model, model), built.is_sound)
        if reports := draw_reports(tallied(built.faults), excess, members.count):
            warn(f"Of the sample: {'; '.join(reports)}.")
        stack = public(built.model.replace(members=members))
        return stack[built.is_sound] if built.faults else stack

    def to_frame(self, by: By = None) -> pd.DataFrame:
        """The counts behind each entry that is not 0: ``count`` of ``individuals``. An added entry has none."""
        estimator, model, _ = estimated(self, by, None, 1.0, "zero")
        cells, size = estimator.cells, len(self.stages)
        fates = cells.fates(cells.weight[None])[0]
        offspring, breeders = estimator.births(cells.weight[None], cells.recruits[None])
        counts = np.stack([fates[:, :size], *offspring[:, 0]], axis=1)
        followed = np.stack([fates[:, :UNKNOWN].sum(axis=1), breeders[0], breeders[0]], axis=1)
        individuals = followed[:, :, None].repeat(size, axis=2)
        for part, to, source in self._added.entries:
            counts[:, "UFC".index(part), to, source] = individuals[:, "UFC".index(part), to, source] = np.nan
        index = pd.MultiIndex.from_product([list("UFC"), self.stages, self.stages], names=["part", "to", "from"])
        columns = {"count": counts, "individuals": individuals, "estimate": estimator.estimate[:, 0].swapaxes(0, 1)}
        table = model.members.frame(index, {name: each.reshape(model.count, -1) for name, each in columns.items()})
        return table[table["estimate"] != 0]

    def __repr__(self) -> str:
        steps = self._steps
        individuals = "" if steps.individual is None else f" of {steps.individual.max() + 1:,} individuals"
        return f"<Census: {steps.weight.sum():,.0f} steps{individuals}, in {listing(self.stages, 8)}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.counts)


def estimated(
    census: Census, by: By, prior: Belief | None, prior_weight: ArrayLike, empty: str
) -> tuple[Estimator, ModelRecord, list[str]]:
    """The estimator, its models, and the cautions that go with them."""
    steps, added = census._steps, census._added
    keys, belief = steps.named_keys(by), prior_of(prior, prior_weight, census.stages)
    fallback: FloatArray | float = 0.0
    better = "empty='pooled' or a prior" if keys else "a prior or an added entry"
    stand_in = f"zeros stand in for it; {better} would do better"
    if choice(empty, "empty", ("zero", "pooled")) == "pooled" and keys:
        fallback, stand_in = Estimator(Cells(steps, []), added, belief).estimate, "the pooled estimate stands in for it"
    estimator = Estimator(Cells(steps, keys), added, belief, fallback)
    (model, faults), members = estimator.built(estimator.estimate), estimator.cells.members
    for fault, mask in list(faults.items())[:1]:
        raise InputError(f"There is no model{members.where(int(mask.argmax()))}: {fault}.")
    remarks = cautions(estimator, stand_in)
    return estimator, model.replace(members=members, notes=(*census.notes, *remarks)), remarks


def resampling(census: Census, method: str | None, prior: Belief | None) -> Resampling:
    has_individuals = census._steps.individual is not None
    usual = "bootstrap" if prior is None and has_individuals else "posterior"
    if choice(method or usual, "For a census, method", ("bootstrap", "posterior")) == "posterior":
        return "posterior"
    if not has_individuals:
        raise InputError("A published matrix has no individuals to resample; leave method out, for the posterior.")
    return "bootstrap"
