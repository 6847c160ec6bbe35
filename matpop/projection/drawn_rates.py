"""Matrices from named rates, which are drawn for each replicate and each step."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.checks import number, suggestion
from matpop._base.members import Members, listing
from matpop.errors import InputError
from matpop.models.combining import joined
from matpop.models.parameters.correlation import correlated
from matpop.models.parameters.rate import Rate
from matpop.models.parameters.recipes import excess_survival
from matpop.models.parameters.record import Deviation, Parameters
from matpop.models.record import ModelRecord
from matpop.numerics.scores import AroundMeans
from matpop.projection.engine import Rates
from matpop.projection.sources import MOST_AT_ONCE, Streams, Supply, count_faults, drawable_survival, fate_of_excess
from matpop.projection.stepping import Fates

#: Of the environments from one step to the next: one number for all, or one for each parameter that has any.
Autocorrelation: TypeAlias = float | Mapping[str, float]
_MOST_ENTRIES = 2**20


class Drawn:
    """Parametric models by version and environment. A rate's scores depend on its name, and not on its model."""

    def __init__(
        self,
        versions: list[list[Parameters | ModelRecord]],
        typical: ModelRecord,
        is_uncertain: bool,
        autocorrelation: Autocorrelation,
        is_demographic: bool,
    ) -> None:
        self.versions, self.typical, self.is_uncertain, self.is_demographic = (
            versions,
            typical,
            is_uncertain,
            is_demographic,
        )
        parametric = [each for version in versions for each in version if isinstance(each, Parameters)]
        rates = [each.rate(name) for each in parametric for name in each.names]
        names = [name for each in parametric for name in each.names]
        self.uncertain = sorted({name for name, rate in zip(names, rates, strict=True) if rate.se and is_uncertain})
        self.varying = sorted({name for name, rate in zip(names, rates, strict=True) if rate.sd})
        self.memory = _memory_of(autocorrelation, self.varying, names)
        self.correlation = _shared_correlation(parametric, self.varying, "sd")
        self.error_correlation = _shared_correlation(parametric, self.uncertain, "se")
        self.novelty = _correlation_of_news(self.correlation, self.memory, self.varying)
        self.chunk = int(np.clip(_MOST_ENTRIES // len(typical.stages) ** 2, 1, MOST_AT_ONCE))

    def supply(self, size: int, steps: int, streams: Streams, faults: Counter[str]) -> Supply:
        return _Draws(self, size, streams, faults)


class _Draws:
    """The rates of one chunk, step after step."""

    def __init__(self, source: Drawn, size: int, streams: Streams, faults: Counter[str]) -> None:
        self._source, self._size, self._faults = source, size, faults
        errors = _normals([streams(f"se of {name}") for name in source.uncertain], size)
        self._errors = dict(zip(source.uncertain, correlated(errors, source.error_correlation), strict=True))
        self._generators = [streams(f"sd of {name}") for name in source.varying]
        self._scores: FloatArray | None = None
        self._nothing = np.zeros(size)
        self._quantiles: dict[tuple[str, Rate], AroundMeans] = {}
        self._rates: dict[Parameters, list[Rate]] = {}

    def __call__(self, version: int, environments: IntArray) -> Rates:
        source, scores = self._source, dict(zip(self._source.varying, self._next_scores(), strict=True))
        models = source.versions[version]
        if len(models) == 1:
            drawn = self._built(models[0], scores, slice(None), self._size)
        else:
            groups = {at: np.flatnonzero(environments == at) for at in np.unique(environments)}
            pieces = [self._built(models[at], scores, rows, len(rows)) for at, rows in groups.items()]
            members = Members.of(self._size, False)
            drawn = joined(pieces, members).take(np.argsort(np.concatenate(list(groups.values()))), members)
        excess = excess_survival(drawn, source.typical)
        count_faults(self._faults, excess, fate_of_excess(source.is_demographic))
        if not source.is_demographic:
            return _rates_of(drawn)
        fates, rows = Fates(drawable_survival(drawn) if excess else drawn.parts.U), np.arange(self._size)
        return _rates_of(drawn)._replace(fates=lambda counts, generator: fates.draw(counts, rows, generator, 0))

    def _next_scores(self) -> FloatArray:
        news, memory = _normals(self._generators, self._size), self._source.memory[:, None]
        if self._scores is None or not memory.any():
            self._scores = correlated(news, self._source.correlation)
        else:
            self._scores = memory * self._scores + np.sqrt(1 - memory**2) * correlated(news, self._source.novelty)
        return self._scores

    def _built(
        self, model: Parameters | ModelRecord, scores: dict[str, FloatArray], rows: IntArray | slice, count: int
    ) -> ModelRecord:
        if isinstance(model, ModelRecord):
            return model.take(np.zeros(count, dtype=np.intp), Members.of(count, False))
        if model not in self._rates:
            self._rates[model] = [model.rate(name) for name in model.names]
        values = {
            name: self._values(name, rate, scores, rows)[rows]
            for name, rate in zip(model.names, self._rates[model], strict=True)
        }
        built = model.recipe(values, count)
        count_faults(self._faults, built.faults, "taken as 0, or for a function's model as the mean")
        return built.model

    def _values(self, name: str, rate: Rate, scores: dict[str, FloatArray], rows: IntArray | slice) -> FloatArray:
        nothing = self._nothing
        if not (rate.se or rate.sd):
            return nothing + rate.mean
        if (name, rate) not in self._quantiles:
            se, errors = rate.se * self._source.is_uncertain, self._errors.get(name, nothing)
            self._quantiles[name, rate] = AroundMeans(rate.distribution, rate.mean, se, rate.sd, errors)
        quantiles = self._quantiles[name, rate]
        if quantiles.is_narrowed.any():
            cause = f"the sd of {name!r} is too large for the mean that was drawn"
            count_faults(self._faults, {cause: quantiles.is_narrowed}, "cut to fit", rows)
        return quantiles(scores.get(name, nothing))


def _rates_of(drawn: ModelRecord) -> Rates:
    operator = drawn.operator
    return (
        Rates(operator.advance, operator.survive, operator.reproduce)
        if drawn.is_split
        else Rates(operator.advance, None, None)
    )


def _normals(generators: list[np.random.Generator], size: int) -> FloatArray:
    scores = np.empty((len(generators), size))
    for row, generator in zip(scores, generators, strict=True):
        generator.standard_normal(out=row)
    return scores


def _memory_of(autocorrelation: Autocorrelation, varying: list[str], names: list[str]) -> FloatArray:
    given = autocorrelation if isinstance(autocorrelation, Mapping) else dict.fromkeys(varying, autocorrelation)
    for name in [name for name in given if name not in varying][:1]:
        what = "has no sd" if name in names else f"is not a parameter ({listing(names, 8)})"
        raise InputError(f"autocorrelation names {name!r}, which {what}.{suggestion(name, varying)}")
    return np.array([number(given.get(name, 0.0), "autocorrelation", low=-0.9999, high=0.9999) for name in varying])


def _shared_correlation(models: list[Parameters], names: list[str], kind: Deviation) -> FloatArray:
    """That of these names, on which the models that have them must agree."""
    matrix, is_known = np.eye(len(names)), np.eye(len(names), dtype=bool)
    for model in models:
        present = [at for at, name in enumerate(names) if name in model.rates]
        own, block = [model.names.index(names[at]) for at in present], np.ix_(present, present)
        given = model.correlations[kind][np.ix_(own, own)]
        if not np.allclose(matrix[block][is_known[block]], given[is_known[block]]):
            raise InputError("The environments must have the same correlations between the rates that they share.")
        matrix[block], is_known[block] = given, True
    if np.linalg.eigvalsh(matrix).min(initial=1.0) < -1e-9:
        raise InputError("The correlations of the environments' rates cannot all hold together.")
    return matrix


def _correlation_of_news(correlation: FloatArray, memory: FloatArray, names: list[str]) -> FloatArray:
    """That of each step's new part of the scores, which keeps the correlation within a step as it was given."""
    fresh = np.sqrt(1 - memory**2)
    matrix = correlation * (1 - np.outer(memory, memory)) / np.outer(fresh, fresh)
    if np.linalg.eigvalsh(matrix).min(initial=1.0) < -1e-9:
        first, second = np.unravel_index(np.abs(matrix - correlation).argmax(), matrix.shape)
        raise InputError(
            f"{names[first]!r} and {names[second]!r} are too closely correlated to have such different "
            f"autocorrelations ({memory[first]:g} and {memory[second]:g})."
        )
    return np.asarray(matrix)
