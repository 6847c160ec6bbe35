"""Bootstrap limits that hold with few events.

Plain percentiles fail in two ways. The estimate is biased, which shifting the percentiles mends. And a class in which
no death happened to be seen has none in any replicate, however much one there would matter. So each limit comes
from replicates that may have an added event, in the class where it moves the measure furthest that way.
Both corrections fade as the counts grow.
"""

import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray
from matpop._base.problems import Computed
from matpop._base.progress import progress
from matpop.errors import MatpopWarning
from matpop.measures.redrawing import observed_events, rebuilt

# Rates drawn at a time.
_BATCH = 2**21
_ROUNDING = 1e-10
# The expected number of added events, set by simulation. A whole one makes 95% intervals cover about 99%.
_ADDED = 0.25


class Replicates(NamedTuple):
    """One quantity, with a row for each member."""

    #: From the observed counts, and then from replicates of them.
    observed: FloatArray
    plain: FloatArray
    #: From the same replicates, with the event that lowers it most and with that which raises it most.
    lowered: FloatArray
    raised: FloatArray

    def limits(self, level: float, is_smooth: bool) -> tuple[FloatArray, FloatArray]:
        """Bias is corrected only for a quantity that moves smoothly with the counts."""
        from scipy.special import ndtr, ndtri

        bias, reach = ndtri(_share_below(self.plain, self.observed)) * is_smooth, ndtri((1 + level) / 2)
        lower = _quantile(self.lowered, ndtr(2 * bias - reach), np.floor)
        upper = _quantile(self.raised, ndtr(2 * bias + reach), np.ceil)
        return np.minimum(lower, upper), np.maximum(lower, upper)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Counts have a column for each class of each schedule, side by side."""

    schedules: dict[str, Any]
    exposed: dict[str, FloatArray]
    #: For each quantity, the schedules that it reads.
    reads: dict[str, tuple[str, ...]]
    #: The named quantities of some schedules.
    evaluate: Callable[[dict[str, Any], Collection[str]], dict[str, Computed]]
    replicates: int

    @cached_property
    def events(self) -> dict[str, FloatArray]:
        return {of: observed_events(each, self.exposed[of]) for of, each in self.schedules.items()}

    @cached_property
    def _counts(self) -> FloatArray:
        return np.hstack(list(self.events.values()))

    @cached_property
    def _columns(self) -> dict[str, slice]:
        ends = np.cumsum([0, *(each.shape[1] for each in self.events.values())])
        return dict(zip(self.events, map(slice, ends[:-1], ends[1:]), strict=True))

    def run(self, generator: np.random.Generator) -> dict[str, Replicates]:
        trials = self._with_one_more_event()
        extras = {name: _strongest(values) for name, values in trials.items()}
        drawn = {name: np.empty((3, len(self._counts), self.replicates)) for name in self.reads}
        for rows, columns in self._batches(self.replicates):
            counts = generator.poisson(self._counts[rows]).astype(float)
            more = generator.poisson(_ADDED, (len(rows), 1))
            for name, values in self._values(self.reads, rows, counts).items():
                drawn[name][:, rows, columns] = values
                for side, extra in enumerate(extras[name], start=1):
                    added = more * extra[rows]
                    if (changed := added.any(axis=1)).any():
                        pushed = self._values([name], rows[changed], (counts + added)[changed])
                        drawn[name][side, rows[changed], columns[changed]] = pushed[name]
        return {name: Replicates(trials[name][:, -1], *drawn[name]) for name in self.reads}

    def _with_one_more_event(self) -> dict[str, FloatArray]:
        """Each quantity with one more event in each class in turn, and last with none."""
        count, size = self._counts.shape
        possible = np.hstack([self._possible(of) for of in self.events])
        trials = {name: np.empty((count, size + 1)) for name in self.reads}
        for rows, columns in self._batches(size + 1):
            counts = self._counts[rows] + possible[rows] * (columns[:, None] == np.arange(size))
            for name, values in self._values(self.reads, rows, counts).items():
                trials[name][rows, columns] = values
        return trials

    def _possible(self, of: str) -> BoolArray:
        """Where an event could have been seen. Ages before the first birth or after the last may be infertile."""
        if of == "life_table":
            return self.exposed[of] > 0
        seen = self.events[of].cumsum(axis=1)
        return (self.exposed[of] > 0) & (seen > 0) & (self.events[of][:, ::-1].cumsum(axis=1)[:, ::-1] > 0)

    def _values(self, names: Collection[str], rows: IntArray, counts: FloatArray) -> dict[str, FloatArray]:
        """The quantities of these members, had they had these counts."""
        given, undefined = {}, {}
        for of in {of for name in names for of in self.reads[name]}:
            given[of], undefined[of] = rebuilt(self.schedules[of], self.exposed[of], rows, counts[:, self._columns[of]])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MatpopWarning)  # What fails in a replicate is counted by the caller.
            results = self.evaluate(given, names)
        return {
            name: np.where(undefined[self.reads[name][0]], np.nan, result.values.ravel())
            for name, result in results.items()
        }

    def _batches(self, trials: int) -> Iterator[tuple[IntArray, IntArray]]:
        total, size = len(self._counts) * trials, max(1, _BATCH // self._counts.shape[1])
        for first in progress(range(0, total, size), "Resampling"):
            yield np.divmod(np.arange(first, min(first + size, total)), trials)


def _strongest(trials: FloatArray) -> list[BoolArray]:
    """The class in which an event lowers the quantity most, and that in which it raises it most, if there are any."""
    effects = trials[:, :-1] - trials[:, -1:]
    effects[~(np.isfinite(effects) & (np.abs(effects) > _ROUNDING * np.abs(trials[:, -1:])))] = 0
    classes = np.arange(effects.shape[1])
    return [(each.argmax(axis=1)[:, None] == classes) & (each > 0) for each in (-effects, effects)]


def _share_below(draws: FloatArray, observed: FloatArray) -> FloatArray:
    """With ties counted as half, and never quite 0 or 1."""
    margin = _ROUNDING * np.abs(observed[:, None])
    below, above = (draws < observed[:, None] - margin).sum(axis=1), (draws > observed[:, None] + margin).sum(axis=1)
    return 0.5 + (below - above) / (2 * (~np.isnan(draws)).sum(axis=1) + 2)


def _quantile(draws: FloatArray, shares: FloatArray, rounded: np.ufunc) -> FloatArray:
    """Of the draws that exist."""
    ranks = shares * np.maximum((~np.isnan(draws)).sum(axis=1) - 1, 0)
    return np.take_along_axis(np.sort(draws, axis=1), rounded(ranks).astype(np.intp)[:, None], axis=1)[:, 0]
