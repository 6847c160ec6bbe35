"""Where each replicate's matrices come from."""

import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.parameters.recipes import excess_survival
from matpop.models.record import ModelRecord
from matpop.projection.engine import Rates
from matpop.projection.stepping import Fates, Stepper

#: From the version of the models that applies, and each replicate's environment.
Supply: TypeAlias = Callable[[int, IntArray], Rates]
MOST_AT_ONCE, _MOST_COUNTS = 4096, 2**17


@dataclass(frozen=True)
class Streams:
    """The random numbers of one chunk. Each use has its own, so that scenarios share them whatever else differs."""

    seed: np.random.SeedSequence

    def __call__(self, use: str) -> np.random.Generator:
        key = (*self.seed.spawn_key, zlib.crc32(use.encode()), len(use))
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed.entropy, spawn_key=key)))


class Source(Protocol):
    #: The most replicates to run together.
    chunk: int

    def supply(self, size: int, steps: int, streams: Streams, faults: Counter[str]) -> Supply:
        """For a run of so many replicates. What is wrong with a draw is counted in ``faults``."""


def drawable_survival(models: ModelRecord) -> FloatArray:
    """U, with any column that passes 1 scaled down to it."""
    matrices = models.operator.parts().U
    totals = matrices.sum(axis=1, keepdims=True)
    return matrices if totals.max() <= 1 + SURVIVAL_SLACK else matrices / np.maximum(totals, 1.0)


def count_faults(
    faults: Counter[str], found: Mapping[str, BoolArray], fate: str, rows: IntArray | slice = slice(None)
) -> None:
    faults.update({f"{cause} in {{}} draws, and is {fate}": int(mask[rows].sum()) for cause, mask in found.items()})


def fate_of_excess(is_demographic: bool) -> str:
    return "scaled down to 1, since fates are drawn from it" if is_demographic else "kept"


class Listed:
    """Models by version, by draw of the uncertainty and by environment, in that order."""

    def __init__(self, models: ModelRecord, environments: int, draws: int, is_demographic: bool) -> None:
        self._models, self._environments, self._draws = models, environments, draws
        self._fates = Fates(drawable_survival(models)) if is_demographic else None
        self._excess = excess_survival(models, models) if draws > 1 and models.is_split else {}
        self.chunk = int(np.clip(_MOST_COUNTS // len(models.stages), 1, MOST_AT_ONCE))

    def supply(self, size: int, steps: int, streams: Streams, faults: Counter[str]) -> Supply:
        stepper, fates = Stepper(self._models.operator), self._fates
        draw = streams("uncertainty").integers(self._draws, size=size) if self._draws > 1 else 0

        def rates(version: int, environments: IntArray) -> Rates:
            chosen = (version * self._draws + draw) * self._environments + environments
            count_faults(faults, self._excess, fate_of_excess(fates is not None), chosen)
            advance, survive, reproduce = (
                partial(product, environments=chosen)
                for product in (stepper.advance, stepper.survivors, stepper.births)
            )
            if not self._models.is_split:
                return Rates(advance, None, None)
            drawn = None if fates is None else lambda counts, generator: fates.draw(counts, chosen, generator, steps)
            return Rates(advance, survive, reproduce, drawn)

        return rates
