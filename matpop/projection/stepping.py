"""One step for many replicates, each in an environment of its own."""

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.errors import InputError
from matpop.models.changes import rates_by_stage
from matpop.models.inputs import SURVIVAL_SLACK
from matpop.models.record import ModelRecord
from matpop.numerics.chain import Chain
from matpop.numerics.dense import apply
from matpop.numerics.draws import binomial, tabled_binomial
from matpop.numerics.operator import Operator

# Tables of the binomial distribution pay for themselves with this many draws from each, and if there are few.
_DRAWS_FOR_A_TABLE, _MOST_TABLES = 50_000, 160


def multiply(matrices: FloatArray, counts: FloatArray, environments: IntArray) -> FloatArray:
    """Each row of counts times the matrix of its environment."""
    count, size = matrices.shape[:2]
    if count == 1:
        return apply(matrices, counts)
    if count <= 4 * size:  # One large product is faster than gathering a matrix for each row.
        every = (counts @ matrices.reshape(-1, size).T).reshape(-1, size)
        return every.take(np.arange(len(counts)) * count + environments, axis=0)
    return np.einsum("kij,kj->ki", matrices[environments], counts)


class Stepper:
    """The expected outcome of a step."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def _chosen(self, environments: IntArray) -> Operator:
        return self._operator if self._operator.count == 1 else self._operator.take(environments)

    def advance(self, counts: FloatArray, environments: IntArray) -> FloatArray:
        if isinstance(self._operator, Chain):
            return self._chosen(environments).advance(counts)
        return multiply(self._operator.matrix(), counts, environments)

    def births(self, counts: FloatArray, environments: IntArray) -> FloatArray:
        if isinstance(self._operator, Chain):
            return self._chosen(environments).reproduce(counts)
        return multiply(self._operator.births, counts, environments)  # type: ignore[attr-defined]

    def survivors(self, counts: FloatArray, environments: IntArray) -> FloatArray:
        if isinstance(self._operator, Chain):
            return self._chosen(environments).survive(counts)
        return multiply(self._operator.parts().U, counts, environments)


def require_fates(models: ModelRecord) -> None:
    """Refuse models from which the fates of individuals cannot be drawn."""
    models.require_sum_of_parts("Demographic noise")
    models.require_split("Which entries are survival and which fertility")
    survival = rates_by_stage(models)["survival"]
    for row, stage in np.argwhere(survival > 1 + SURVIVAL_SLACK)[:1]:
        raise InputError(
            f"Survival in stage {models.stages[stage]!r} is "
            f"{survival[row, stage]:.6g}{models.members.where(int(row)) * (len(survival) > 1)}, which is no "
            "probability, so fates cannot be drawn."
        )


class Fates:
    """Multinomial fates, as a run of binomial draws: each from those whom the earlier ones left."""

    def __init__(self, matrices: FloatArray) -> None:
        #: For each stage, its destinations with the chance of each among those who are left.
        self._moves: list[list[tuple[int, FloatArray]]] = []
        means = matrices.mean(axis=0)
        for source in range(matrices.shape[2]):
            column, moves, left = matrices[:, :, source], [], np.ones(len(matrices))
            # The likeliest first, so that the later draws are from few, which is quick.
            for target in sorted(np.flatnonzero(means[:, source]).tolist(), key=lambda at: -means[at, source]):
                moves.append((target, np.minimum(column[:, target] / np.maximum(left, 1e-300), 1.0)))
                left = left - column[:, target]
            self._moves.append(moves)
        self._count, self._tables = len(matrices), len(matrices) * sum(map(len, self._moves))

    def draw(
        self, counts: FloatArray, environments: IntArray, generator: np.random.Generator, steps: int
    ) -> FloatArray:
        """One step of a run of ``steps``."""
        survivors = np.zeros(counts.shape, order="F")
        is_tabled = len(counts) * steps >= _DRAWS_FOR_A_TABLE * self._count and self._tables <= _MOST_TABLES
        for left, moves in zip(np.asfortranarray(counts).T, self._moves, strict=True):
            for target, chances in moves:
                if is_tabled and len(counts) >= 500:
                    moved = tabled_binomial(left, chances, environments, generator)
                else:
                    moved = binomial(left, chances[environments], generator)
                survivors[:, target] += moved
                left = left - moved
        return survivors


def culled(counts: FloatArray, counted: BoolArray, capacity: float, generator: np.random.Generator) -> FloatArray:
    """At most ``capacity`` individuals in the counted stages, kept at random."""
    crowd = counts[:, counted].sum(axis=1)
    over = np.flatnonzero(crowd > capacity)
    left, places = crowd[over], np.full(len(over), np.floor(capacity))
    for stage in np.flatnonzero(counted) if len(over) else ():
        here = counts[over, stage]
        if left.max() < 1e9:
            kept = generator.hypergeometric(
                here.astype(np.int64), (left - here).astype(np.int64), places.astype(np.int64)
            )
        else:  # Past NumPy's limit, the draw is as good as one with replacement.
            kept = np.clip(binomial(places, here / np.maximum(left, 1), generator), places - (left - here), here)
        counts[over, stage], left, places = kept, left - here, places - kept
    return counts
