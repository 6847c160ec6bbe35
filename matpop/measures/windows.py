"""The ages over which pace and shape are taken."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import BoolArray, FloatArray, IntArray, any_along, quiet
from matpop._base.checks import choice, confidence, number
from matpop._base.problems import Computed, assembled
from matpop._base.stacks import wrapped
from matpop.errors import InputError
from matpop.measures.curves import sharing_curve
from matpop.measures.fertility import TOO_SHORT, alpha, beta, has_no_shape
from matpop.measures.measure import Measure, measured
from matpop.measures.mortality import USUAL_SHARE_LEFT, age_leaving, last_age
from matpop.models.batches import Results
from matpop.models.cohorts import NEVER_MATURE
from matpop.numerics.lifespan import overlap
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.records import NOT_REACHED, FertilityRecord, TableRecord, require_same_sex

__all__ = ["Since", "Until"]

Since: TypeAlias = Literal["birth", "maturity"] | float | None
Until: TypeAlias = Literal["quasi-stationary"] | float | None

PLATEAU = "most of the window is past the quasi-stationary age, where rates are flat by construction"
_NO_BIRTHS = "the window ends before any births"
#: The measures of fertility that do not depend on where it ends.
_OF_ITS_START = ("fertility_onset", "fertility_peak")


@dataclass(frozen=True)
class Window:
    since: Since = None
    until: Until = None
    share_left: float | None = None

    def __post_init__(self) -> None:
        for name, words in ("since", ("birth", "maturity")), ("until", ("quasi-stationary",)):
            if isinstance(value := getattr(self, name), str):
                choice(value, f"{name}, unless it is an age,", words)
            elif value is not None:
                object.__setattr__(self, name, number(value, name, low=0))
        if self.share_left is not None:
            confidence(self.share_left, "share_left")
            if self.stop is not None:
                raise InputError("Give until as an age or give share_left, not both.")
        if self.start is not None and self.stop is not None and self.stop <= self.start:
            raise InputError(f"until ({self.stop:g}) must be later than since ({self.start:g}).")

    @property
    def is_chosen(self) -> bool:
        return self != Window()

    @property
    def start(self) -> float | None:
        """The first age, if it is the same for all."""
        return None if isinstance(self.since, str) else self.since

    @property
    def stop(self) -> float | None:
        return None if isinstance(self.until, str) else self.until

    @property
    def follows_survival(self) -> bool:
        """Whether endless fertility stops where the shape of mortality does, and not at 99% of offspring."""
        return self.since == "maturity" or self.until is not None or self.share_left is not None


class Lifetimes(NamedTuple):
    """The schedules of some members; for those of a model, also what its cohorts do in the long run."""

    table: TableRecord | None
    fertility: FertilityRecord | None
    settled: FloatArray | None = None
    breeds_for_ever: BoolArray | None = None


@quiet
def in_window(lives: Lifetimes, measures: list[Measure], window: Window, age: float | None) -> Results:
    """Each measure, and then the ends of the windows that were used."""
    results: Results = {}
    ends: dict[str, FloatArray] = {}
    stop = None
    if lives.table is not None:
        table, age = lives.table, window.start if age is None else age
        first = np.full(table.count, table.ages[0] if age is None else age)
        with sharing_curve(table):
            stop = _mortality_stop(table, first, window, lives.settled)
            is_flat = _is_mostly_flat(first, stop.values, lives.settled)
            for measure in [each for each in measures if each.of == "life_table"]:
                results[measure.name] = _of_table(measure, table, age, first, stop, is_flat)
        ends |= {"mortality_start": first, "mortality_stop": stop.values}
    if lives.fertility is not None:
        fertility = lives.fertility
        if stop is not None and lives.breeds_for_ever is not None and window.follows_survival:
            fertility = _ending_at(fertility, stop.values, lives.breeds_for_ever)
        counted = _measured_classes(fertility)
        is_emptied = any_along(fertility.rates) & ~any_along(counted.per_class)
        first, last = _fertility_span(counted, window)
        is_flat = _is_mostly_flat(first, last, lives.settled) & (
            lives.breeds_for_ever is not None and lives.breeds_for_ever
        )
        for measure in [each for each in measures if each.of == "fertility"]:
            births = counted if measure._is_built_in else fertility
            found = _of_fertility(measure, births, window, first, last).barring(_only({_NO_BIRTHS: is_emptied}))
            depends_on_end = measure.name not in _OF_ITS_START
            results[measure.name] = found.noting(is_flat & np.isfinite(found.values) & depends_on_end, PLATEAU)
        ends |= {"fertility_start": first, "fertility_stop": last}
    if lives.settled is not None:
        ends["quasi_stationary_age"] = lives.settled
    return {each.name: results[each.name] for each in measures} | {name: Computed(ages) for name, ages in ends.items()}


def _only(causes: dict[str, BoolArray]) -> dict[str, BoolArray]:
    return {cause: mask for cause, mask in causes.items() if mask.any()}


def _mortality_stop(table: TableRecord, first: FloatArray, window: Window, settled: FloatArray | None) -> Computed:
    """Where the shape of mortality ends; with a cause where there is no shape up to that age."""
    if window.stop is not None:
        stop = np.full(table.count, window.stop)
        return Computed(stop).noting(stop > last_age(table), NOT_REACHED)
    stop = age_leaving(table, first, window.share_left or USUAL_SHARE_LEFT)
    if window.until == "quasi-stationary" and settled is not None:
        stop = np.maximum(np.minimum(stop, settled), first)
    is_short = has_no_shape(overlap(table.edges, first, stop)[0] / table.widths, is_given=False)
    return (
        Computed(stop)
        .noting(first > last_age(table), NOT_REACHED)
        .noting(is_short & (first <= last_age(table)), TOO_SHORT)
    )


def _is_mostly_flat(first: FloatArray, last: FloatArray, settled: FloatArray | None) -> BoolArray:
    return np.zeros(len(first), dtype=bool) if settled is None else settled < (first + last) / 2


def _of_table(
    measure: Measure, table: TableRecord, age: float | None, first: FloatArray, stop: Computed, is_flat: BoolArray
) -> Computed:
    schedule = wrapped(LifeTable, table)
    if not measure._takes_window:
        found = measured(measure, schedule, None if age is None else np.array([age]))
        return Computed(found.values.ravel(), found.causes)
    usable = Computed(stop.values).needing(stop).values
    found = measure._between(schedule, first, usable).barring(stop.causes)
    return found.noting(is_flat & np.isfinite(found.values), PLATEAU)


def _ending_at(fertility: FertilityRecord, stop: FloatArray, is_endless: BoolArray) -> FertilityRecord:
    """Endless fertility ends with the last class that starts before ``stop``."""
    last: IntArray = (fertility.ages < stop[:, None] - 1e-9 * fertility.widths[0]).sum(axis=1) - 1
    return fertility.replace(last_measured=np.where(is_endless, last, len(fertility.ages) - 1))


def _measured_classes(fertility: FertilityRecord) -> FertilityRecord:
    """A model's fertility without the long tail that no measure counts."""
    if fertility.last_measured is None:
        return fertility
    size = max(int(fertility.last_measured.max()) + 1, 1)
    rates = fertility.rates[:, :size] * (np.arange(size) <= fertility.last_measured[:, None])
    return fertility.replace(edges=fertility.edges[: size + 1], rates=rates, last_measured=None, counted=None)


def _fertility_span(fertility: FertilityRecord, window: Window) -> tuple[FloatArray, FloatArray]:
    is_barren = ~any_along(fertility.per_class)
    first, last = (
        np.where(is_barren, np.nan, own(fertility) if given is None else given)
        for given, own in ((window.start, alpha), (window.stop, beta))
    )
    return first, last


def _of_fertility(
    measure: Measure, fertility: FertilityRecord, window: Window, first: FloatArray, last: FloatArray
) -> Computed:
    if window.start is None and window.stop is None:
        return measured(measure, wrapped(Fertility, fertility))
    inside = wrapped(Fertility, fertility.within(window.start, window.stop))
    if not measure._takes_window:
        return measured(measure, inside)
    has_span = last > first
    return measure._between(inside, np.where(has_span, first, np.nan), np.where(has_span, last, np.nan))


def from_onset(lives: Lifetimes, measures: list[Measure], window: Window) -> Results:
    """:func:`in_window` from each member's first age with births, which becomes age 0."""
    table, fertility, settled, breeds_for_ever = lives
    if fertility is None:
        raise InputError("Maturity is the first age with births, so since='maturity' needs a fertility schedule.")
    onsets = Computed(alpha(fertility)).unless(~any_along(fertility.rates), NEVER_MATURE)
    if table is not None:
        require_same_sex(table, fertility)
        onsets = onsets.unless(onsets.values > last_age(table), NEVER_MATURE)
        onsets = onsets.unless(onsets.values < table.ages[0], "the life table starts after maturity")
    pieces = []
    for onset in np.unique(onsets.values[np.isfinite(onsets.values)]).tolist():
        rows = np.flatnonzero(onsets.values == onset)
        adults = Lifetimes(
            None if table is None else table.select(rows).counted_from(onset),
            fertility.select(rows).counted_from(onset),
            None if settled is None else np.maximum(settled[rows] - onset, 0.0),
            None if breeds_for_ever is None else breeds_for_ever[rows],
        )
        pieces.append((rows, in_window(adults, measures, window, None)))
    names = [*(measure.name for measure in measures), *ends_of(table is not None, True, settled is not None)]
    return assembled(names, pieces, onsets) | {"maturity_age": onsets}


def ends_of(has_table: bool, has_fertility: bool, is_model: bool) -> list[str]:
    """The names of the results that describe a window."""
    of_table, of_fertility = ["mortality_start", "mortality_stop"], ["fertility_start", "fertility_stop"]
    return of_table * has_table + of_fertility * has_fertility + ["quasi_stationary_age"] * is_model
