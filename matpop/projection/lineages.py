"""The parts of a population that grow independently of one another in a random environment.

A reducible life cycle has several classes, and grows as the fastest does. A periodic class has phases, cohorts that
never meet. The total of such parts follows whichever has been luckiest so far, so in any finite run it grows faster
than each of them does. Growth is therefore measured on one phase of one class.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop.numerics.dense import Dense
from matpop.projection.environments import Chance


@dataclass(frozen=True, eq=False)
class Lineage:
    """One class of stages. Environments with the same zeros and the same successors are of one kind."""

    #: The kind of each environment.
    kinds: IntArray
    #: For each kind, the stages that are in the class when a step of that kind begins.
    stages: BoolArray
    #: For each kind, whether the descendants of two stages can ever meet.
    meeting: BoolArray
    #: The vectors of the class in the mean matrix.
    w: FloatArray
    v: FloatArray
    #: No run grows faster than this, in logarithms for each step.
    ceiling: float

    @property
    def has_phases(self) -> bool:
        return not (self.meeting | ~self.stages[:, :, None] | ~self.stages[:, None, :]).all()

    def with_all_phases(self) -> Self:
        return replace(self, meeting=np.ones_like(self.meeting))

    def inside(self, environments: IntArray) -> BoolArray:
        return self.stages[self.kinds[environments]]

    def start(self, environments: IntArray) -> FloatArray:
        """One phase for each run, with the runs spread evenly over the phases."""
        inside = self.inside(environments)
        worth = (inside * self.w * self.v).cumsum(axis=1)
        places = (np.arange(len(inside)) + 0.5) / len(inside)
        founders = (worth > places[:, None] * worth[:, -1:]).argmax(axis=1)
        counts = self.w * inside * self.meeting[self.kinds[environments], founders]
        return counts / (counts @ self.v)[:, None]


def phases_of(edges: BoolArray) -> IntArray:
    """The phase of each stage of an irreducible graph; all are 0 unless it is periodic."""
    from scipy.sparse import csgraph, csr_matrix

    depths = csgraph.shortest_path(csr_matrix(edges.T), unweighted=True, indices=0).astype(np.intp)
    targets, sources = np.nonzero(edges)
    return depths % np.gcd.reduce(depths[sources] + 1 - depths[targets])


def lineages_of(matrices: FloatArray, chance: Chance) -> list[Lineage]:
    """The classes that may last, with the highest ceiling first.

    They are classes of the graph whose nodes pair a stage with an environment, because a chain that forbids some
    sequences of environments can keep apart what the mean matrix joins.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    weights, size = chance.long_run(), matrices.shape[1]
    used = weights > 0
    kinds = np.zeros(len(matrices), dtype=np.intp)
    kinds[used], patterns, follows = _kinds(matrices[used] != 0, chance.successions())
    moves = sparse.block_diag([sparse.csr_matrix(pattern) for pattern in patterns])
    targets, sources = (sparse.kron(follows, sparse.identity(size)) @ moves).nonzero()
    graph = sparse.csr_matrix((np.ones(len(targets)), (targets, sources)), shape=moves.shape)
    labels = connected_components(graph, connection="strong")[1].reshape(-1, size)
    mean, highest = np.tensordot(weights, matrices, axes=1), matrices[used].max(axis=0)
    found = []
    for label in np.unique(labels[0]):
        stages = labels == label
        within = np.ix_(*[stages.any(axis=0)] * 2)
        if not stages.any(axis=1).all() or not mean[within].any():
            continue
        w, v = np.zeros((2, size))
        w[stages.any(axis=0)], v[stages.any(axis=0)] = (each.values[0] for each in Dense(mean[within][None]).vectors)
        ceiling = float(np.log(Dense(highest[within][None]).growth[0]))
        found.append(Lineage(kinds, stages, _meeting(patterns, follows, stages), w, v, ceiling))
    return sorted(found, key=lambda lineage: -lineage.ceiling)


def _kinds(patterns: BoolArray, follows: BoolArray) -> tuple[IntArray, BoolArray, BoolArray]:
    """The kind of each environment, the entries that each kind has, and which kinds can follow which."""
    if not follows.all():
        return np.arange(len(patterns)), patterns, follows
    distinct: dict[bytes, int] = {}
    kinds = np.array([distinct.setdefault(pattern.tobytes(), len(distinct)) for pattern in patterns])
    firsts = np.unique(kinds, return_index=True)[1]
    return kinds, patterns[firsts], np.ones((len(firsts), len(firsts)), dtype=bool)


def _meeting(patterns: BoolArray, follows: BoolArray, stages: BoolArray) -> BoolArray:
    """Whether some sequence of environments leads from both of two stages to the same one."""
    if len(patterns) == 1:
        phases = np.full(stages.shape, -1)
        phases[stages] = phases_of(patterns[0][np.ix_(stages[0], stages[0])])
        return np.asarray(phases[:, :, None] == phases[:, None, :])
    moves = (patterns & stages[:, None, :]).astype(np.float32)
    meeting = np.eye(stages.shape[1], dtype=bool) & stages[:, None, :]
    while True:
        next_step = np.tensordot(follows.T.astype(np.float32), meeting.astype(np.float32), axes=1)
        wider = meeting | (moves.mT @ next_step @ moves > 0)
        if np.array_equal(wider, meeting):
            return meeting
        meeting = wider
