"""What a model's axes mean, and what is known to be wrong with it. Everything derived from a model carries this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.checks import positive
from matpop._base.members import listing
from matpop._base.problems import Computed
from matpop._base.units import STEP, USUAL_UNIT, checked_unit, shared_unit
from matpop.errors import InputError
from matpop.models.kept_seasons import KeptSeasons
from matpop.numerics.operator import NEGATIVE

__all__ = ["MISSING", "NOT_SPLIT", "PARTS_DIFFER", "SEASONAL", "UNKNOWN_STEP", "Description"]

ClassifiedBy: TypeAlias = Literal["age", "years left", "stage"]

MISSING = "the matrix has missing entries"
NOT_SPLIT = "the matrix is not split into survival and reproduction (see MatrixModel.from_parts)"
PARTS_DIFFER = "A is not U + F + C"
SEASONAL = "the matrix is for one season, and does not repeat"
UNKNOWN_STEP = "the time step is not given"
#: The flaws that the entries show. The others are known only from the source.
OF_ENTRIES = (MISSING, NOT_SPLIT, NEGATIVE, PARTS_DIFFER)

#: For each way of counting, the mean age in steps of those who are counted for the first time.
FIRST_AGES = {"post": 0.0, "pre": 1.0, "flow": 0.5}
_PER_MEMBER = ("first_age", "is_flow", "counted_share")


@dataclass(frozen=True, eq=False)
class Description:
    """The first four fields and ``patches`` are shared by a stack, and the others have a value for each member."""

    stages: tuple[str, ...]
    classified_by: ClassifiedBy
    #: 1 where it is not known.
    step: float
    #: None unless the user or the source gave one.
    unit: str | None
    #: See ``FIRST_AGES``. Where the census is not known, it is half a step and ``is_flow`` is False.
    first_age: FloatArray
    is_flow: BoolArray
    #: The share of newborns who live to be counted; NaN where it is not known.
    counted_share: FloatArray
    #: For each flaw that some member has, those members.
    flaws: Mapping[str, BoolArray]
    #: The patch of each stage; empty for an ordinary model.
    patches: tuple[str, ...] = ()
    #: Each member's ``patches``, only where models that differ in them are solved together.
    own_patches: NDArray[np.object_] | None = None
    seasons: KeptSeasons | None = None

    @classmethod
    def of(
        cls, count: int, stages: tuple[str, ...], step: float, unit: str | None, classified_by: ClassifiedBy = "stage"
    ) -> Self:
        """Of sound models whose census is not known."""
        census = np.full(count, 0.5), np.zeros(count, dtype=bool), np.full(count, np.nan)
        return cls(stages, classified_by, positive(step, "step"), checked_unit(unit), *census, {})

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @property
    def count(self) -> int:
        return len(self.first_age)

    @property
    def plain_stages(self) -> tuple[str, ...]:
        """The names of the stages, without their patches'."""
        if not self.patches:
            return self.stages
        return tuple(stage.removeprefix(f"{patch}: ") for stage, patch in zip(self.stages, self.patches, strict=True))

    @property
    def patch_positions(self) -> dict[str, IntArray]:
        """For each patch, where its stages are."""
        patches = np.array(self.patches, dtype=object)
        return {patch: np.flatnonzero(patches == patch) for patch in dict.fromkeys(self.patches)}

    @property
    def has_census(self) -> BoolArray:
        """Whether it is known when births come between two counts."""
        return self.is_flow | (self.first_age != 0.5)

    @property
    def censuses(self) -> list[str | None]:
        """For each member, its key in ``FIRST_AGES``; None where it is not known."""
        names = {age: census for census, age in FIRST_AGES.items()}
        return [
            names.get(age) if is_known else None for age, is_known in zip(self.first_age, self.has_census, strict=True)
        ]

    @property
    def ages(self) -> FloatArray:
        """Where each class starts, in age or in time left. All are one step wide."""
        first = 0 if self.classified_by == "years left" else int(self.first_age[0])
        return self.step * (np.arange(len(self.stages)) + float(first))

    @property
    def time_unit(self) -> str:
        """What ``step`` and the times that follow from it are in."""
        return STEP if self.has(UNKNOWN_STEP).all() else self.unit or USUAL_UNIT

    def has(self, *flaws: str) -> BoolArray:
        """The members with any of these flaws."""
        return np.any([np.zeros(self.count, dtype=bool), *self.among(*flaws).values()], axis=0)

    def among(self, *flaws: str) -> dict[str, BoolArray]:
        return {flaw: self.flaws[flaw] for flaw in flaws if flaw in self.flaws}

    def flagged(self, flaws: Mapping[str, BoolArray | bool]) -> Self:
        """With these flaws set, or cleared, for each member."""
        masks = {**self.flaws, **{flaw: np.full(self.count, mask) for flaw, mask in flaws.items()}}
        return self.replace(flaws={flaw: mask for flaw, mask in masks.items() if mask.any()})

    def with_flaws_of(self, other: "Description") -> Self:
        """For a result that rests on both."""
        return (
            self.flagged({flaw: mask | self.has(flaw) for flaw, mask in other.flaws.items()}) if other.flaws else self
        )

    def counted(self, census: str, share: FloatArray | float = np.nan) -> Self:
        """With the census of all members known."""
        values = FIRST_AGES[census], census == "flow", share
        return self.replace(**{name: np.full(self.count, each) for name, each in zip(_PER_MEMBER, values, strict=True)})

    def of_parts(self, result: Computed) -> Computed:
        """NaN where U, F and C are lacking or cannot be trusted."""
        return result.barring(self.among(NOT_SPLIT, NEGATIVE, PARTS_DIFFER))

    def of_lives(self, result: Computed) -> Computed:
        """NaN where individuals cannot be followed from step to step."""
        return result.barring(self.among(NOT_SPLIT, NEGATIVE, PARTS_DIFFER, SEASONAL))

    def in_time(self, result: Computed) -> Computed:
        """NaN where a number of steps is no length of time."""
        if not self.flaws:
            return result
        return result.barring(self.among(SEASONAL)).needing(Computed(result.values, self.among(UNKNOWN_STEP)))

    def time_of_lives(self, steps: Computed) -> Computed:
        """A number of steps in individuals' lives, as a length of time."""
        return self.in_time(self.of_lives(Computed(self.step * steps.values, steps.causes)))

    def take(self, rows: IntArray) -> Self:
        flaws = {flaw: chosen for flaw, mask in self.flaws.items() if (chosen := mask[rows]).any()}
        seasons = None if self.seasons is None else self.seasons.take(rows)
        taken = self.replace(flaws=flaws, seasons=seasons, **{name: getattr(self, name)[rows] for name in _PER_MEMBER})
        return taken if self.own_patches is None else taken._in_patches(self.own_patches[rows].tolist())

    def _in_patches(self, of_members: list[tuple[str, ...]]) -> Self:
        if len(set(of_members)) == 1:
            return self.replace(patches=of_members[0], own_patches=None)
        return self.replace(patches=(), own_patches=np.fromiter(of_members, object, len(of_members)))

    def patches_by_member(self) -> list[tuple[str, ...]]:
        return [self.patches] * self.count if self.own_patches is None else list(self.own_patches)

    def pooled(self, weights: FloatArray) -> Self:
        """That of the members' mean: it has every flaw that counts in it, and a census only if they share one."""
        used = self.take(np.flatnonzero(weights))
        mean = used.take(np.zeros(1, dtype=np.intp)).flagged(dict.fromkeys(used.flaws, True))
        mean = mean.replace(patches=used.patches, seasons=None)
        if np.ptp(used.first_age) == 0 and used.is_flow.all() == used.is_flow.any():
            return mean.replace(counted_share=np.array([weights[weights > 0] @ used.counted_share]))
        return self.of(1, self.stages, self.step, self.unit, self.classified_by).replace(
            flaws=mean.flaws, patches=mean.patches
        )

    def require_like(self, other: "Description", name: str) -> None:
        """Refuse another model whose classes or times mean something else."""
        size = len(self.stages)
        if len(other.stages) != size or not np.isclose(other.step, self.step, rtol=1e-9, atol=0):
            raise InputError(
                f"The {name} has {len(other.stages)} stages and a step of {other.step:g}, where the first model has "
                f"{size} and {self.step:g}. They must be the same."
            )
        shared_unit({"first model": self.unit, name: other.unit})
        if self.patches and other.patches and sorted(self.patches) != sorted(other.patches):
            raise InputError(
                f"The {name} has the patches {listing(list(other.patch_positions))}, where the first model has "
                f"{listing(list(self.patch_positions))}. They must be the same."
            )
        if {self.classified_by, other.classified_by} == {"age", "years left"}:
            raise InputError(
                f"The {name} is classified by {other.classified_by} and the first model by {self.classified_by}, so "
                "their classes differ."
            )
        both_known = self.classified_by == other.classified_by == "age" and self.has_census[0] and other.has_census[0]
        if both_known and self.ages[0] != other.ages[0]:
            raise InputError(
                f"The classes of the {name} start at age {other.ages[0]:g}, and those of the first model at "
                f"{self.ages[0]:g}. Build both with the same census."
            )

    @classmethod
    def joined(cls, descriptions: Sequence["Description"]) -> "Description":
        """That of models with the same stages and step, one after the other."""
        kinds = {each.classified_by for each in descriptions}
        if kinds >= {"age", "years left"}:
            raise InputError(
                "Some of the models are classified by age and some by years left, so their classes differ."
            )
        flaws = dict.fromkeys(flaw for each in descriptions for flaw in each.flaws)
        whole = descriptions[0].replace(
            seasons=KeptSeasons.joined([each.seasons for each in descriptions], [each.count for each in descriptions]),
            classified_by=kinds.pop() if len(kinds) == 1 else "stage",
            unit=shared_unit({f"model at position {at}": each.unit for at, each in enumerate(descriptions)}),
            flaws={flaw: np.concatenate([each.has(flaw) for each in descriptions]) for flaw in flaws},
            **{name: np.concatenate([getattr(each, name) for each in descriptions]) for name in _PER_MEMBER},
        )
        if not any(each.patches or each.own_patches is not None for each in descriptions):
            return whole
        return whole._in_patches([patches for each in descriptions for patches in each.patches_by_member()])

    def facts(self) -> dict[str, FloatArray]:
        """What a file must hold beside the entries, as a number for each member; NaN where there is nothing to say."""
        flags = {"flow": self.is_flow, "unknown_step": self.has(UNKNOWN_STEP), "seasonal": self.has(SEASONAL)}
        return {
            "first_age": np.where(self.first_age == 0.5, np.nan, self.first_age),
            "counted_share": self.counted_share,
            **{name: np.where(flag, 1.0, np.nan) for name, flag in flags.items()},
        }

    def with_facts(self, facts: Mapping[str, FloatArray]) -> Self:
        """The reverse of :meth:`facts`. Any may be left out."""
        known = self.facts()
        for name, values in facts.items():
            for value in values[(values < 0) | (values > 1)][:1]:
                raise InputError(f"{name} must be between 0 and 1, and it is {value:g}.")
            known[name] = np.where(np.isnan(values), known[name], values)
        return self.replace(
            first_age=np.nan_to_num(known["first_age"], nan=0.5),
            is_flow=known["flow"] == 1,
            counted_share=known["counted_share"],
        ).flagged({UNKNOWN_STEP: known["unknown_step"] == 1, SEASONAL: known["seasonal"] == 1})
