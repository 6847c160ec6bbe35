"""Entries that a census does not give by itself: numbers, rates, and formulas in its columns."""

import contextlib
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, quiet
from matpop._base.checks import number
from matpop.errors import InputError
from matpop.models.census.cells import Cells, summed
from matpop.models.parameters.formulas import Formula
from matpop.models.parameters.inputs import Given, sorted_out
from matpop.models.parameters.rate import Rate
from matpop.models.parameters.written import by_stages, in_order_of_use, parsed_formula
from matpop.numerics.scores import at_scores

__all__ = ["RECRUITS", "TOTAL", "Added", "AddedEntries", "names_in"]

#: From each stage, to each stage.
AddedEntries: TypeAlias = Mapping[str, Mapping[str, float | str | Rate]] | Mapping[tuple[str, str], float | str | Rate]
RECRUITS, TOTAL = "recruits", "total_"


def names_in(*given: object) -> set[str]:
    """The names that any formula among nested dicts uses. A bad formula is left for :class:`Added` to refuse."""
    names: set[str] = set()
    for each in given:
        if isinstance(each, Mapping):
            names |= names_in(*each.values())
        elif isinstance(each, str):
            with contextlib.suppress(InputError):
                names.update(Formula(each).names)
    return names


class Added:
    """A formula is worked out for each individual and year, and its entry is the mean of those in the stage."""

    def __init__(
        self,
        parts: Mapping[str, Any],
        parameters: Given | None,
        stages: tuple[str, ...],
        headings: list[str],
        columns: list[str],
    ) -> None:
        """``columns`` are those of the ``headings`` that formulas use."""
        self.rates, definitions = ({}, {}) if parameters is None else sorted_out(parameters, may_lack_rates=True)
        known = [*self.rates, *definitions, RECRUITS, *columns, *(TOTAL + name for name in columns)]
        for name in [name for name in (*self.rates, *definitions) if known.count(name) > 1][:1]:
            raise InputError(f"{name!r} is both a parameter and a figure from the records; rename the parameter.")
        known += [name for name in headings if name not in columns and name not in known]  # For suggestions.
        self._definitions = in_order_of_use(
            {name: parsed_formula(text, f"The parameter {name!r}", known) for name, text in definitions.items()}
        )
        self.entries: dict[tuple[str, int, int], Formula] = {}
        for part, given in parts.items():
            if not isinstance(given, Mapping):
                raise InputError(f"{part} must be a dict of entries by stage, such as {{'seed': {{'seed': 0.3}}}}.")
            for (to, source), cell in np.ndenumerate(by_stages(given, part, stages, blank=None)):
                if cell is not None:
                    place = f"The entry of {part} from {stages[source]!r} to {stages[to]!r}"
                    self.entries[part, to, source] = self._formula(cell, place, known)
        used = set().union(*map(self.names_of, self.entries))
        for name in [name for name in (*self.rates, *definitions) if name not in used][:1]:
            raise InputError(f"No entry uses the parameter {name!r}.")

    def _formula(self, cell: object, place: str, known: list[str]) -> Formula:
        if not isinstance(cell, Rate):
            return parsed_formula(cell if isinstance(cell, str) else repr(number(cell, place, low=0)), place, known)
        name = f"_entry{len(self.entries)}"
        self.rates[name] = cell
        return Formula(name)

    def names_of(self, entry: tuple[str, int, int]) -> set[str]:
        """All that the entry rests on, through definitions too."""
        names = set(self.entries[entry].names)
        for name in reversed(self._definitions):
            names.update(self._definitions[name].names if name in names else ())
        return names

    def covers(self, part: str, size: int) -> BoolArray:
        """The stages that have some entry in this part."""
        return np.isin(np.arange(size), [source for each, _, source in self.entries if each == part])

    def drawn(self, count: int, generator: np.random.Generator | None) -> dict[str, FloatArray]:
        """A column of values for each rate; with no generator, its mean."""
        if generator is None:
            return {name: np.full((count, 1), rate.mean) for name, rate in self.rates.items()}
        scores = generator.standard_normal((len(self.rates), count, 1))
        return {
            name: at_scores(rate.distribution, rate.mean, rate.se, each)
            for (name, rate), each in zip(self.rates.items(), scores, strict=True)
        }

    @quiet
    def value(
        self, entry: tuple[str, int, int], cells: Cells, weights: FloatArray, known: dict[str, FloatArray]
    ) -> tuple[FloatArray, BoolArray]:
        """By draw and group, the entry and whether anything was seen to give it. ``known`` has rates and recruits."""
        names, steps = self.names_of(entry), cells.steps
        of_pools = {TOTAL + name: cells.total(each) for name, each in steps.numbers.items()} | {
            RECRUITS: known[RECRUITS]
        }
        if names & set(steps.numbers):
            chosen = np.flatnonzero((cells.stage == entry[2]) & cells.is_followed)
            pools, weights = cells.pool[chosen], weights[:, chosen]
            values = known | {name: each[cells.first[chosen]] for name, each in steps.numbers.items()}
        else:
            pools, weights, values = np.arange(cells.pools), np.ones((len(weights), cells.pools)), dict(known)
        values |= {name: each[..., pools] for name, each in of_pools.items()}
        for name in [name for name in self._definitions if name in names]:
            values[name] = self._definitions[name](values)
        if RECRUITS in names:
            weights = weights * cells.pool_has_recruits[pools]
        terms = np.where(weights > 0, weights * self.entries[entry](values), 0.0)
        total, seen = (summed(each, cells.group_of_pool[pools], cells.members.count) for each in (terms, weights))
        return np.where(seen > 0, total / seen, 0.0), seen > 0
