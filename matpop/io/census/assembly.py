"""From the records of a census to its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.checks import choice
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.census.deaths import unnamed_dead
from matpop.io.census.headings import compact
from matpop.io.census.individuals import identities_in
from matpop.io.census.linking import Links, links_in
from matpop.io.census.records import Records, formula_name
from matpop.io.census.reproduction import Arrivals, arrivals_in, chosen_stages, credited, filled, order_of
from matpop.io.census.sexes import of_chosen_sex
from matpop.io.census.states import Breaks, States, reordered, states_in
from matpop.io.schedules.keys import Key, Selection, key_of
from matpop.models.census.added import RECRUITS
from matpop.models.census.steps import YEAR, Steps
from matpop.models.description import Description

__all__ = ["Options"]

_MOST_STAGES = 500


@dataclass(frozen=True)
class Options:
    """As :func:`read_census` has them."""

    stages: tuple[str, ...] | None = None
    dead: object = "dead"
    breaks: Breaks | None = None
    newborn: str | Sequence[str] | None = None
    breeding: str | Sequence[str] | None = None
    vanished: str = "dead"
    step: float | None = None
    time_unit: str | None = None
    where: Mapping[str, Any] | None = None
    #: The names in the formulas of all added entries, and in those of F.
    used: set[str] = field(default_factory=set)
    used_for_births: set[str] = field(default_factory=set)
    has_births: bool = False
    #: The categories of a DataFrame's ordered columns, by heading.
    orders: Mapping[str, list[str]] = field(default_factory=dict)


class Assembly:
    """``notes`` gather what was decided, and ``doubts`` what the user must hear of."""

    def __init__(self, records: Records, options: Options) -> None:
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._records, self._options = records, options
        states, links = self._followed(options.dead)
        if options.stages is None and (mark := unnamed_dead(states, links, self.doubts)) is not None:
            self.notes, self.doubts = [f"{mark!r} is taken to mark the dead; if it is a stage, list the stages."], []
            states, links = self._followed(mark)
        self._is_chosen_sex = of_chosen_sex(records, options.where, states.now >= 0, self.doubts)
        arrivals, self._has_recruits = arrivals_in(records, states, self._who, links)
        self._is_first_certain = True
        if not states.is_ordered:
            order, self._is_first_certain = self._order(states, links, arrivals)
            states, position = reordered(states, order), np.argsort(order)
            links = links._replace(fate=np.where(links.fate >= 0, position[links.fate.clip(0)], links.fate))
            arrivals = arrivals._replace(stage=position[arrivals.stage])
        self._states, self._links, self._arrivals = states, links, arrivals

    def _followed(self, dead: object) -> tuple[States, Links]:
        records, options = self._records, self._options
        states = states_in(records, options.stages, dead, options.breaks, self.doubts)
        if len(states.names) > _MOST_STAGES:
            raise InputError(
                f"The records have {len(states.names):,} stages. If they are sizes, name the column as size, and give "
                "breaks."
            )
        self._who = identities_in(records, states, self.notes, self.doubts)
        vanished = choice(options.vanished, "vanished", ("dead", "unknown"))
        return states, links_in(records, states, self._who, vanished, self.notes, self.doubts)

    def _order(self, states: States, links: Links, arrivals: Arrivals) -> tuple[IntArray, bool]:
        """That of an ordered categorical, or else of the life cycle; and whether the first is surely the newborn's."""
        order, is_certain = order_of(states, links, arrivals)
        categories = self._options.orders.get(self._records.heading("stage"), [])
        if not set(states.names) <= set(categories):
            return order, is_certain
        given = np.argsort([categories.index(name) for name in states.names])
        return given, bool(given[0] == order[0] or not is_certain)

    def steps(self) -> Steps:
        records, links, options = self._records, self._links, self._options
        rows = np.flatnonzero(links.is_step)
        offspring, effort, recruits = self._reproduction()
        numbers = {str(name): self._filled(each, str(name)) for name, each in records.numbers.items()}
        keys, recruit_keys = self._keys(recruits)
        unit = options.time_unit or self._who.time_unit
        steps = Steps(
            description=Description.of(1, tuple(self._states.names), options.step or links.step, unit),
            individual=pd.factorize(self._who.individual[rows])[0],
            stage=self._states.now[rows],
            fate=links.fate[rows],
            weight=np.ones(len(rows)),
            offspring={key: each[rows] for key, each in offspring.items()},
            effort=None if effort is None else effort[rows],
            has_recruits=self._has_recruits[rows],
            numbers={name: each[rows] for name, each in numbers.items()},
            keys=keys.iloc[rows],
            recruits=recruits.stage,
            recruit_keys=recruit_keys,
            places=records.places.take(rows),
        )
        return _selected(steps, options.where, records.tables[0][0].origin) if options.where else steps

    def _filled(self, column: pd.Series, name: str) -> FloatArray:
        values = column.to_numpy(dtype=float)
        return filled(values, name, self._records, self._states.now, self._links.is_step, self.doubts)

    def _reproduction(self) -> tuple[dict[tuple[str, int], FloatArray], FloatArray | None, Arrivals]:
        """Offspring of known parents, the effort by which the others are shared, and those others."""
        records, options = self._records, self._options
        in_formulas = {RECRUITS, *(formula_name(records.heading(each)) for each in ("offspring", "effort"))}
        if options.used_for_births & in_formulas:
            self.notes.append("Offspring are those that the formulas of F give.")
            return {}, None, self._recruits(self._arrivals, is_told=RECRUITS in options.used)
        if "offspring" in records.values:
            column = self._filled(records.values["offspring"], records.heading("offspring"))
            self._doubt_sons()
            return {("F", self._first_stage()): column}, None, self._recruits(self._arrivals, RECRUITS in options.used)
        arrivals = self._arrivals
        if self._is_chosen_sex is not None:
            arrivals = arrivals.take(self._is_chosen_sex[arrivals.rows])
        offspring, others = credited(records, self._who, self._links, arrivals, self.doubts)
        effort, basis = self._effort(offspring)
        recruits = self._recruits(others, is_told=effort is not None or RECRUITS in options.used)
        if offspring:
            self.notes.append(
                f"{sum(each.sum() for each in offspring.values()):,.0f} recruits are credited to their parents."
            )
        if effort is None and len(recruits.rows) and not options.has_births:
            raise InputError(
                f"There are {len(recruits.rows):,} new individuals ({records.places.of(recruits.rows)}), and nothing "
                "says whose offspring they are. Name the stages that breed, as in "
                f"breeding={self._states.names[-1]!r}, or a measure of effort, as in columns={{'fruits': 'effort'}}."
            )
        if effort is not None and not self._has_recruits[self._links.is_step].any():
            raise InputError(
                f"Recruits are shared {basis}, but the records do not show them. If the column counts offspring, pass "
                f"columns={{{records.heading('effort') or 'young'!r}: 'offspring'}}; or give F as a formula in it."
            )
        if effort is not None and (len(recruits.rows) or not offspring):
            self.notes.append(f"{len(recruits.rows):,} recruits are shared {basis}, within each year.")
        return offspring, effort, recruits

    def _doubt_sons(self) -> None:
        column = next(each for _, header in self._records.tables for each in header.having("offspring"))
        if self._is_chosen_sex is not None and column.named is None and "daughters" not in compact(column.name):
            self.doubts.append(
                f"One sex is kept, and all of {column.name!r} are taken to be of it. If they are, pass "
                f"columns={ {column.name: 'offspring'} }; if not, give F as a formula, such as "
                f"'0.5 * {formula_name(column.name)}'."
            )

    def _effort(self, offspring: dict[tuple[str, int], FloatArray]) -> tuple[FloatArray | None, str]:
        records, names = self._records, self._states.names
        if self._options.breeding is not None:
            stages = chosen_stages(self._options.breeding, names, "breeding")
            return np.isin(self._states.now, stages).astype(float), f"evenly in {listing([names[at] for at in stages])}"
        if "effort" in records.values:
            heading = records.heading("effort")
            return self._filled(records.values["effort"], heading), f"by {heading!r}"
        return (np.sum(list(offspring.values()), axis=0), "as those of known parents are") if offspring else (None, "")

    def _first_stage(self) -> int:
        names, newborn = self._states.names, self._options.newborn
        stage, *others = [0] if newborn is None else chosen_stages(newborn, names, "newborn")
        if others:
            raise InputError(
                "A column of offspring goes to one stage. To divide it, give F as formulas in that column."
            )
        if newborn is None and not self._is_first_certain:
            self.doubts.append(
                f"The offspring are put in {names[0]!r}, which is a guess; list the stages in order, or give newborn=."
            )
        elif newborn is None and not (self._states.now == 0).any() and len(self._arrivals.rows):
            usual = names[np.bincount(self._arrivals.stage).argmax()]
            self.doubts.append(
                f"The offspring are put in {names[0]!r}, in which nobody is recorded. Pass newborn={names[0]!r} if "
                f"that is right, or newborn={usual!r}, where most new individuals are."
            )
        self.notes.append(
            f"{self._records.heading('offspring')!r} counts offspring that are in {names[stage]!r} one step later."
        )
        return stage

    def _recruits(self, arrivals: Arrivals, is_told: bool) -> Arrivals:
        """Those in the newborn's stages. Others may have been overlooked, or have come from elsewhere."""
        names, newborn = self._states.names, self._options.newborn
        if newborn is not None:
            return arrivals.take(np.isin(arrivals.stage, chosen_stages(newborn, names, "newborn")))
        is_commonest = arrivals.stage == np.bincount(arrivals.stage, minlength=1).argmax()
        is_other = ~is_commonest & np.isin(arrivals.stage, self._links.fate[self._links.is_step])
        if is_told and is_other.any():
            usual, every = (
                [names[at] for at in np.unique(each)] for each in (arrivals.stage[~is_other], arrivals.stage)
            )
            self.doubts.append(
                f"New individuals in {listing(list(map(repr, usual)))} are the recruits. The {is_other.sum():,} first "
                f"seen in other stages ({self._records.places.of(arrivals.rows[is_other])}) are not, unless you pass "
                f"newborn={every}."
            )
        return arrivals.take(~is_other)

    def _keys(self, recruits: Arrivals) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those of the records, and of the recruits. A step's year is the one in which it starts."""
        records, time = self._records, self._who.time
        named = pd.concat([records.keys, records.ids.iloc[:, :-1]], axis=1)
        keys = pd.DataFrame(
            {name: _categories(str(name), each) for name, each in named.items() if name != YEAR}, named.index
        )
        recruit_keys = keys.iloc[recruits.rows].reset_index(drop=True)
        if YEAR in named:
            starts = np.unique(time[self._links.is_step]).round(6)
            labels = pd.Index(starts.astype(int) if (starts == starts.round()).all() else starts)
            for table, times in (keys, time), (recruit_keys, recruits.since):
                table[YEAR] = pd.Categorical.from_codes(pd.Index(starts).get_indexer(pd.Index(times.round(6))), labels)
                if (own := records.heading("year")) and own.casefold() != YEAR:  # Such as month.
                    table[own] = table[YEAR]
        return keys, recruit_keys


def _categories(name: str, texts: pd.Series) -> pd.Categorical:
    codes, distinct = pd.factorize(texts)
    key = key_of(name, codes, [text or "(blank)" for text in distinct])
    return pd.Categorical.from_codes(key.codes, pd.Index(key.labels, dtype=object))


def _selected(steps: Steps, where: Mapping[str, Any], origin: str) -> Steps:
    """After the linking, so that a chosen year keeps its fates and its recruits."""
    count, selection = len(steps.stage), Selection(where)
    both = pd.concat([steps.keys, steps.recruit_keys])
    keys = [
        Key(str(name), np.asarray(each.cat.codes, np.intp), list(each.cat.categories)) for name, each in both.items()
    ]
    chosen, _ = selection.apply(keys, len(both), origin)
    selection.require_used()
    if selection.misses or not chosen[:count].any():
        raise InputError(selection.misses[0] if selection.misses else f"No step starts where {dict(where)} holds.")
    return steps.take(chosen[:count], chosen[count:])
