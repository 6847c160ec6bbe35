"""The graph of a stack of matrices: who leads to whom, communicating classes, and periods.

These depend only on which entries are zero, so no tolerance enters.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, any_along
from matpop.numerics.class_spectra import ClassSpectra
from matpop.numerics.eigenvalues import Estimate, carefully, probed

# From this size, a search of each graph costs less than squaring them all.
_MANY_STAGES = 200


class Digraph:
    """The graphs of ``(k, n, n)`` matrices, in which ``[i, j]`` leads from j to i."""

    def __init__(self, matrices: FloatArray) -> None:
        self.matrices = matrices
        self.edges: BoolArray = matrices != 0

    @cached_property
    def reach(self) -> BoolArray:
        """Whether j leads to i in any number of steps, 0 included."""
        count, size = self.edges.shape[:2]
        if size < _MANY_STAGES or not count:
            return _closure(self.edges)
        return np.stack([_closure_around_hub(edges) for edges in self.edges])

    @cached_property
    def same_class(self) -> BoolArray:
        """Whether i and j lead to each other."""
        return self.reach & self.reach.mT

    def leading_to(self, targets: BoolArray) -> BoolArray:
        """The stages that lead to any of ``targets``, those included."""
        return any_along(self.reach & targets[:, :, None], 1)

    def reached_from(self, sources: BoolArray) -> BoolArray:
        """The stages that any of ``sources`` lead to, those included."""
        return any_along(self.reach & sources[:, None, :], 2)

    @cached_property
    def _classes(self) -> list[tuple[tuple[IntArray, IntArray], FloatArray]]:
        return list(self._find_classes())

    def _find_classes(self) -> Iterator[tuple[tuple[IntArray, IntArray], FloatArray]]:
        """For each size of class: where all classes of that size are, and their blocks of the matrices."""
        count, size = self.edges.shape[:2]
        pairs = np.count_nonzero(self.same_class)
        if pairs == count * size**2:  # Irreducible, as most life cycles are.
            yield (np.arange(count)[:, None], np.tile(np.arange(size), (count, 1))), self.matrices
            return
        if pairs == count * size:  # With no way back, as in most survival matrices.
            members, stages = np.divmod(np.arange(pairs)[:, None], size)
            yield (members, stages), self.matrices[members, stages, stages][:, :, None]
            return
        owners, firsts = np.nonzero(self.same_class.argmax(axis=2) == np.arange(size))
        classes = self.same_class[owners, firsts]
        sizes = classes.sum(axis=1)
        for size in np.flatnonzero(np.bincount(sizes)):
            is_chosen = sizes == size
            members, stages = owners[is_chosen], np.nonzero(classes[is_chosen])[1].reshape(-1, size)
            blocks = self.matrices[members[:, None, None], stages[:, :, None], stages[:, None, :]]
            yield (members[:, None], stages), blocks

    @cached_property
    def _spectra(self) -> list[tuple[tuple[IntArray, IntArray], ClassSpectra]]:
        # Class by class, because an eigenvalue that two classes share is ill-conditioned in the whole.
        return [(place, ClassSpectra(blocks)) for place, blocks in self._classes]

    @cached_property
    def eigenvalues(self) -> ComplexArray:
        """All eigenvalues, in no order."""
        values = np.empty(self.edges.shape[:2], dtype=complex)
        for place, spectra in self._spectra:
            values[place] = spectra.eigenvalues()
        return values

    def eigenvalue_errors(self) -> FloatArray:
        """How far each of :attr:`eigenvalues` may be from the truth."""
        errors = np.empty(self.edges.shape[:2])
        for place, blocks in self._classes:
            errors[place] = probed(blocks, self.eigenvalues[place])
        return errors

    def careful_eigenvalues(self) -> Estimate:
        """All eigenvalues, in no order, by a slow way that is for the few matrices that need it."""
        found = Estimate(np.empty(self.edges.shape[:2], dtype=complex), np.zeros(self.edges.shape[:2]))
        for place, blocks in self._classes:
            if blocks.shape[1] == 1:
                found.values[place] = blocks[:, 0]
            else:
                found.values[place], found.errors[place] = zip(*map(carefully, blocks), strict=True)
        return found

    @cached_property
    def radii(self) -> FloatArray:
        """For each stage, the spectral radius of its class."""
        radii = np.empty(self.edges.shape[:2])
        for place, spectra in self._spectra:
            radii[place] = spectra.radii[:, None]
        return radii

    @cached_property
    def periods(self) -> IntArray:
        """For each stage, the greatest common divisor of the cycles in its class; 0 if it is on none."""
        periods = np.ones(self.edges.shape[:2], dtype=np.intp)
        if (self.same_class & self.edges.diagonal(axis1=1, axis2=2)[:, None, :]).any(axis=2).all():
            return periods  # Every class has a stage that leads to itself.
        for (members, stages), blocks in self._classes:
            loopless = ~blocks.diagonal(axis1=1, axis2=2).any(axis=1)
            if loopless.any():
                periods[members[loopless], stages[loopless]] = _period(blocks[loopless] != 0)[:, None]
        return periods


def _closure(edges: BoolArray) -> BoolArray:
    """Who leads to whom, by squaring."""
    reach = edges | np.eye(edges.shape[-1], dtype=bool)
    while True:
        paths = reach.astype(np.float32)
        longer = paths @ paths > 0
        if np.count_nonzero(longer) in (longer.size, np.count_nonzero(reach)):
            return longer
        reach = longer


def _closure_around_hub(edges: BoolArray) -> BoolArray:
    """The same for one graph, with the class of its best linked stage, which often is most of it, as one stage."""
    hub = int((edges.sum(axis=0) * edges.sum(axis=1)).argmax())
    before, after = _leading_to(edges, hub), _leading_to(np.ascontiguousarray(edges.T), hub)
    # A path either passes the hub, or avoids its whole class.
    reach = after[:, None] & before
    if len(others := np.flatnonzero(~(before & after))):
        among = np.ix_(others, others)
        reach[among] |= _closure(edges[among])
    return reach


def _leading_to(edges: BoolArray, target: int) -> BoolArray:
    found = frontier = np.arange(len(edges)) == target
    while frontier.any():
        frontier = edges[frontier].any(axis=0) & ~found
        found = found | frontier
    return found


def _period(edges: BoolArray) -> IntArray:
    """The period of strongly connected graphs, from the depths of a breadth-first search (Denardo 1977)."""
    depth = np.full(edges.shape[:2], -1)
    frontier = np.zeros(depth.shape, dtype=bool)
    frontier[:, 0] = True
    steps = edges.astype(np.float32)
    for level in range(edges.shape[1]):
        depth[frontier] = level
        frontier = ((steps @ frontier[:, :, None].astype(np.float32))[:, :, 0] > 0) & (depth < 0)
        if not frontier.any():
            break
    slack = np.where(edges, depth[:, None, :] + 1 - depth[:, :, None], 0)
    return np.gcd.reduce(slack.reshape(len(edges), -1), axis=1)
