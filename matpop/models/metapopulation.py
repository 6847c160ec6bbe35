"""One model for several patches that exchange individuals."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import number, suggestion
from matpop._base.members import Label, label_text, listing
from matpop._base.stacks import opened
from matpop._base.units import shared_unit
from matpop.errors import InputError, warn
from matpop.models.collection import Collection
from matpop.models.combining import in_stages_of
from matpop.models.description import Description
from matpop.models.dispersal import Dispersal, by_patch, shares_by_stage
from matpop.models.inputs import SURVIVAL_SLACK, stage_names
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.parameters.correlation import CorrelationError, correlation_matrix
from matpop.models.parameters.joining import agreeing, joint_names, joint_parameters
from matpop.models.parameters.parametric import ParametricModel, parametric
from matpop.models.parameters.record import Parameters
from matpop.models.pieces import joint_model, matched, named_pieces, parametric_pieces, recipe_of
from matpop.models.record import ModelRecord
from matpop.numerics.dense import Dense
from matpop.numerics.operator import Parts


@overload
def patches(
    models: ParametricModel | Sequence[ParametricModel] | Mapping[Label, ParametricModel],
    dispersal: Dispersal,
    *,
    shared: str | Iterable[str] = (),
    correlation: ArrayLike | None = None,
) -> ParametricModel: ...
@overload
def patches(
    models: MatrixModel | Collection | Iterable[MatrixModel] | Mapping[Label, MatrixModel | Collection],
    dispersal: Dispersal,
    *,
    shared: str | Iterable[str] = (),
    correlation: ArrayLike | None = None,
) -> MatrixModel: ...
def patches(
    models: MatrixModel | Collection | Iterable[MatrixModel] | Mapping[Label, MatrixModel | Collection],
    dispersal: Dispersal,
    *,
    shared: str | Iterable[str] = (),
    correlation: ArrayLike | None = None,
) -> MatrixModel:
    """The model of several patches: in each step, each patch's own rates act, and then individuals disperse.

    Its stages are named as ``"north: adult"``. Wherever stages are chosen, ``"north"`` is the whole patch, and
    ``"adult"`` that stage in every patch. Numbered patches, as in a list, are ``"patch 0"``, ``"patch 1"``, ...

    Parameters
    ----------
    models
        A list, a dict by name, a stack or a collection, with the same stages and step. Patches that are stacks
        give a stack. Parametric ones give a :class:`ParametricModel`, with names such as ``s_north``.
    dispersal
        ``dispersal[i, j]`` is the share that goes from patch j to patch i, and the diagonal the share that stays. What
        a column lacks of 1 dies on the way. It is one matrix for all stages, a dict of matrices for the stages that
        move, or an array with a matrix for each stage. An individual moves as the stage that it has at the step's end.
    shared
        Parameters that are one and the same in all patches, and keep their names.
    correlation
        Between the patches' good and bad years (``sd``), for rates of the same name: one number, or a matrix by patch.
        They are independent by default.

    Examples
    --------
    >>> north, south = mp.MatrixModel([[0, 2], [0.5, 0.5]]), mp.MatrixModel([[0, 0.5], [0.3, 0.6]])
    >>> both = mp.patches({"north": north, "south": south}, [[0.8, 0.1], [0.2, 0.9]])
    >>> round(both.lambda_, 6), both.stages
    (1.079256, ('north: 0', 'north: 1', 'south: 0', 'south: 1'))
    """
    given = named_pieces(models, "patch")
    records = {key: opened(piece, MatrixModel, f"The patch {key!r}") for key, piece in given.items()}
    members, rows = matched({f"patch {key!r}": record.members for key, record in records.items()})
    landscape = _landscape(records, dispersal)
    parameters = parametric_pieces(given, members, rows)
    names = joint_names(parameters, _shared(shared, parameters))
    between = _between(correlation, list(landscape.names), parameters, names)
    if parameters and (recipe := recipe_of(records, parameters, names, landscape, "patch")):
        return parametric(joint_parameters(parameters, names, recipe, between))
    aligned = [record.take(chosen, members) for record, chosen in zip(records.values(), rows, strict=True)]
    return public(landscape(aligned).replace(members=members))


@dataclass(frozen=True, eq=False)
class _Landscape:
    """How to join patches, whatever their entries."""

    names: tuple[str, ...]
    #: One member of the patch whose stages the others follow.
    pattern: ModelRecord
    #: By stage, the patch of arrival and the patch of departure.
    shares: FloatArray
    description: Description

    @quiet
    def __call__(self, pieces: Sequence[ModelRecord]) -> ModelRecord:
        models = [in_stages_of(self.pattern, piece, "patch") for piece in pieces]
        whole, parts = self._dispersed([model.operator.matrix() for model in models]), None
        if all(model.operator.is_split for model in models):
            parts = Parts(*map(self._dispersed, zip(*(model.parts for model in models), strict=True)))
            if all(model.operator.is_sum_of_parts for model in models):
                whole = parts.U + parts.F + parts.C
        sources = [model.description for model in models]
        return joint_model(Dense(whole, parts), self.description, sources).described(**self._census(sources))

    def _dispersed(self, matrices: Sequence[FloatArray]) -> FloatArray:
        size = len(self.description.stages)
        return np.einsum("ipq,qkij->kpiqj", self.shares, np.array(matrices), order="C").reshape(-1, size, size)

    def _census(self, sources: list[Description]) -> dict[str, Any]:
        """What all the patches agree on."""
        first = sources[0]
        agree = np.all([(each.first_age == first.first_age) & (each.is_flow == first.is_flow) for each in sources], 0)
        is_one_share = np.all([each.counted_share == first.counted_share for each in sources], axis=0)
        all_arrive = self.shares[0].sum(axis=0).min() > 1 - SURVIVAL_SLACK
        return {
            "first_age": np.where(agree, first.first_age, 0.5),
            "is_flow": agree & first.is_flow,
            "counted_share": np.where(agree & is_one_share & all_arrive, first.counted_share, np.nan),
        }


def _landscape(records: dict[Label, ModelRecord], dispersal: Dispersal) -> _Landscape:
    names, listed = tuple(map(label_text, records)), list(records.values())
    named = [record for record in listed if record.stages != stage_names(None, len(record.stages))]
    pattern = (named or listed)[0].member(0)
    for name, record in zip(names, listed, strict=True):
        in_stages_of(pattern, record, f"patch {name!r}")
        if record.description.classified_by == "years left":
            raise InputError(
                f"The patch {name!r} is classified by years left, which a move to another patch would change. Give the "
                "models by age."
            )
    if len({census for record in listed for census in record.description.censuses} - {None}) > 1:
        warn("These patches are counted at different times from their births, so their stages are not the same ages.")
    shares = shares_by_stage(dispersal, pattern, names)
    # Numbers as names would be taken for stages' names, or for positions.
    shown = [f"patch {name}" for name in names] if all(map(str.isdigit, names)) else names
    for name in [name for name in shown if name in pattern.stages or not name.strip()][:1]:
        raise InputError(f"A patch is named {name!r}, which is blank or a stage's name too; give it another.")
    stages = [f"{patch}: {stage}" for patch in shown for stage in pattern.stages]
    unit = shared_unit({f"patch {name!r}": record.stated_unit for name, record in zip(names, listed, strict=True)})
    description = Description.of(1, stage_names(stages, len(stages)), pattern.step, unit)
    description = description.replace(patches=tuple(patch for patch in shown for _ in pattern.stages))
    return _Landscape(names, pattern, shares, description)


def _shared(shared: str | Iterable[str], parameters: dict[str, Parameters]) -> list[str]:
    if not isinstance(shared, Iterable):
        raise InputError(f"shared is {shared!r}; give a list of the parameters' names.")
    names = [shared] if isinstance(shared, str) else list(shared)
    known = list(dict.fromkeys(name for each in parameters.values() for name in each.names))
    for name in names:
        if name not in known:
            raise InputError(f"shared has {name!r}, which is not a parameter of any patch.{suggestion(name, known)}")
        if name not in agreeing(parameters):
            raise InputError(f"{name!r} cannot be shared, because its mean or deviations differ between the patches.")
    return names


def _between(
    correlation: Any, patches: list[str], parameters: dict[str, Parameters], names: dict[str, dict[str, str]]
) -> FloatArray | None:
    """The correlations between the patches that have parameters."""
    if correlation is None:
        return None
    varying = [
        name
        for patch, each in parameters.items()
        for name, rate in each.rates.items()
        if rate.sd and names[patch][name] != name
    ]
    if len(set(varying)) == len(varying):
        raise InputError(
            "correlation is between rates that vary by year and have the same name in several patches, and there are "
            "none. Give ParametricModels with Rate(mean, sd=...); stacks of years carry their own correlation."
        )
    if isinstance(correlation, numbers.Real):
        matrix = np.full((len(patches),) * 2, number(correlation, "correlation", low=-1, high=1))
        np.fill_diagonal(matrix, 1.0)
    else:
        matrix = by_patch(correlation, patches, "correlation")
    try:
        matrix = correlation_matrix(matrix, patches, patches, "correlation")
    except CorrelationError as error:
        nearest = error.nearest.reindex(index=patches, columns=patches).fillna(0).to_numpy(copy=True)
        np.fill_diagonal(nearest, 1.0)
        raise InputError(
            f"The correlations between the patches ({listing(patches)}) cannot all hold. The nearest that can are "
            f"correlation={nearest.tolist()}."
        ) from None
    chosen = [patches.index(patch) for patch in parameters]
    return matrix[np.ix_(chosen, chosen)]
