"""Rare bad steps."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray
from matpop._base.checks import number
from matpop._base.stacks import require_type
from matpop.models.record import ModelRecord
from matpop.models.stages import Stages, stage_mask


@dataclass(frozen=True)
class Catastrophe:
    """An event that strikes each step with this ``probability``, and multiplies the rates for that step.

    Parameters
    ----------
    survival, fertility
        What U, and F + C, are multiplied by. A matrix that is not split needs the same for both.
    stages
        Those whose survival and offspring it cuts, or a patch; by default, all.

    Examples
    --------
    >>> fire = mp.Catastrophe(0.1, survival=0.5, fertility=0.5)
    >>> round(mp.stochastic_growth_rate(mp.MatrixModel([[1.1]]), catastrophes=fire).approximation, 2)
    0.03
    """

    probability: float
    _: KW_ONLY
    survival: float = 1.0
    fertility: float = 1.0
    stages: Stages | None = None

    def __post_init__(self) -> None:
        number(self.probability, "A catastrophe's probability", low=0, high=1)
        number(self.survival, "A catastrophe's survival", low=0, high=1)
        number(self.fertility, "A catastrophe's fertility", low=0)
        if isinstance(self.stages, Iterable) and not isinstance(self.stages, str):
            object.__setattr__(self, "stages", tuple(self.stages))


Catastrophes: TypeAlias = Catastrophe | Iterable[Catastrophe]


def catastrophes_in(given: object) -> tuple[Catastrophe, ...]:
    listed = tuple(given) if isinstance(given, list | tuple | Iterator) else (given,)
    for each in listed:
        require_type(each, Catastrophe, "Each catastrophe")
    return listed


class Strikes:
    """Catastrophes fitted to a model's stages. They are independent, and several may strike at once."""

    def __init__(self, catastrophes: tuple[Catastrophe, ...], model: ModelRecord) -> None:
        self._chances = [each.probability for each in catastrophes]
        #: For each, the factors of survival and of births, by stage.
        self._factors = [
            np.where(stage_mask(model, each.stages), [[each.survival], [each.fertility]], 1.0) for each in catastrophes
        ]
        if any(each.survival != each.fertility for each in catastrophes):
            model.require_split("Which entries a catastrophe cuts by its survival, and which by its fertility,")
            model.require_sum_of_parts("A catastrophe")

    def __len__(self) -> int:
        return len(self._chances)

    def draw(self, size: int, generators: list[np.random.Generator]) -> FloatArray:
        """``(2, size, stages)`` factors. Each catastrophe has a generator of its own."""
        found = np.ones((2, size, self._factors[0].shape[1]))
        for chance, factors, generator in zip(self._chances, self._factors, generators, strict=True):
            found[:, generator.random(size) < chance] *= factors[:, None]
        return found

    def outcomes(self) -> tuple[FloatArray, FloatArray]:
        """The chance of each combination, and its factors."""
        struck = np.array(list(itertools.product([False, True], repeat=len(self))))
        chances = np.where(struck, self._chances, 1 - np.array(self._chances)).prod(axis=1)
        factors = np.where(struck[:, :, None, None], self._factors, 1.0).prod(axis=1)
        return chances[chances > 0], factors[chances > 0]
