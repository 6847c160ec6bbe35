"""A life table from whichever columns a file has, checked against the rest."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from matpop._base.arrays import FloatArray, any_along, quiet
from matpop._base.stacks import record_of
from matpop.errors import InputError, MatpopWarning, warn
from matpop.io.schedules.bases import BASES, Attempt, attempt, ax_of, columns_like, too_rough
from matpop.io.schedules.consistency import WITNESSES, Contradiction, contradiction
from matpop.io.schedules.evidence import SCALES
from matpop.io.schedules.grids import Grid, located, shared_members
from matpop.io.schedules.headings import compact, read_heading
from matpop.io.schedules.symbols import per_thousand_error
from matpop.schedules import LifeTable
from matpop.schedules.grid import age_text, with_end

_COUNTS = "deaths"
# These give a table only if nothing else does, since they fix the rates least well.
_LAST_RESORTS = ("ex", "Tx", "Lx")


@quiet
def life_table_of(grids: dict[str, Grid], notes: list[str]) -> LifeTable | None:
    """From the first of rates, counts and the other :data:`BASES` that the file's remaining columns bear out."""
    bases = [name for name in BASES if name in grids and grids[name].classes]
    # Life expectancy at birth and at 65, say, is a summary and not a table.
    bases = [name for name in bases if name != "ex" or len(grids[name].classes) > 2]
    if exposures_for(_COUNTS, grids) is not None:
        bases.insert(int("death_rate" in bases), _COUNTS)
    if not bases:
        return None
    if bases[0] in _LAST_RESORTS and set(grids) - {*_LAST_RESORTS, "ax"}:
        # The file is about something else, which a column of life expectancies must not keep from being read.
        try:
            return _checked(bases, grids, notes)
        except InputError as error:
            notes.append(f"No life table: {error}")
            return None
    return _checked(bases, grids, notes)


def _checked(bases: list[str], grids: dict[str, Grid], notes: list[str]) -> LifeTable:
    basis = bases[0]
    kept = _attempt(basis, grids)
    conflict = _conflict(kept, grids)
    too_high = _too_high(basis, kept)
    if conflict or too_high:
        complaint = _complaint(kept, conflict, grids) if conflict else f"{kept.grid.source} is too high for death rates"
        must_go = too_high or bool(conflict and conflict.is_gross)
        if other := _borne_out(bases, grids, must_go):
            kept = other
            kept.warnings.insert(0, f"{complaint}. The table is built from {other.grid.heading.text!r} instead.")
        elif conflict and must_go:
            raise _refusal(basis, kept, conflict, grids, too_high)
        elif too_high:
            raise _too_high_error(basis, kept, grids)
        else:
            kept.warnings.append(_caution(kept, complaint) + _way_to_own_ex(conflict, grids))
    notes += kept.notes + kept.warnings
    for message in kept.warnings:
        warn(message)
    return kept.table


def _attempt(basis: str, grids: dict[str, Grid]) -> Attempt:
    return _from_counts(grids) if basis == _COUNTS else attempt(basis, grids)


def _conflict(tried: Attempt, grids: dict[str, Grid]) -> Contradiction | None:
    columns = columns_like(tried.grid, grids)
    # Beside other mortality, Nx is often the number that were observed, and not a cohort's survivors.
    is_sample = "lx" in grids and compact(grids["lx"].heading.text) == "nx"
    witnesses = [name for name in WITNESSES if not (is_sample and name == "lx")]
    return contradiction(record_of(tried.table), columns, witnesses)


def _trial(build: Callable[[], Attempt]) -> Attempt | None:
    """A table that may not be kept, with its warnings held back; None if there is none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MatpopWarning)
        try:
            tried = build()
        except InputError:
            return None
    tried.warnings += [str(each.message) for each in caught]
    return tried


def _borne_out(bases: list[str], grids: dict[str, Grid], must_go: bool) -> Attempt | None:
    """A table from another column that a third agrees with; or nearly agrees with, if the first ``must_go``."""
    if grids[bases[0]].heading.is_named:
        return None
    rest, nearly = dict(grids), None
    for failed, basis in pairwise(bases):
        del rest[failed]
        if basis in _LAST_RESORTS or not set(rest) & set(WITNESSES) - {basis}:
            break
        tried = _trial(partial(_attempt, basis, rest))
        if tried is None or _too_high(basis, tried):
            continue
        if (conflict := _conflict(tried, rest)) is None:
            return tried
        if must_go and nearly is None and not conflict.is_gross:
            nearly = tried
            nearly.warnings.append(_caution(tried, _complaint(tried, conflict, rest)))
    return nearly


def _caution(tried: Attempt, complaint: str) -> str:
    return f"{complaint}. The table follows {tried.grid.heading.text!r}; check the file."


def _way_to_own_ex(conflict: Contradiction | None, grids: dict[str, Grid]) -> str:
    """The option that builds the table from ex alone, where that has the digits for it; or nothing."""
    if conflict is None or conflict.column != "ex" or set(grids) - {*BASES, "ax"} or too_rough(grids["ex"]):
        return ""
    headed = [each.text for each in grids["ex"].blocks[0].headings.values() if read_heading(each.text).meaning in BASES]
    others = dict.fromkeys([*headed, *(grid.heading.text for grid in grids.values())], "ignore")
    del others[grids["ex"].heading.text]
    if {"", "values"} & set(others) or _trial(partial(attempt, "ex", {"ex": grids["ex"]})) is None:
        return ""
    return f" To follow {grids['ex'].heading.text!r} instead, pass columns={others!r}."


def _complaint(tried: Attempt, conflict: Contradiction, grids: dict[str, Grid]) -> str:
    grid, witness = tried.grid, grids[conflict.column]
    stated = witness.like(grid)[conflict.member, conflict.age]
    others = int(conflict.members.sum()) - 1
    return (
        f"{grid.origin}: {grid.heading.text!r} gives {conflict.column} = {conflict.value:.6g} at age "
        f"{age_text(grid.ages[conflict.age])}{grid.members.where(conflict.member)}, but the file's own "
        f"{witness.heading.text!r} is {stated:.6g}" + (f", and {others} more of the tables disagree" if others else "")
    )


def _refusal(basis: str, tried: Attempt, conflict: Contradiction, grids: dict[str, Grid], too_high: bool) -> InputError:
    complaint = _complaint(tried, conflict, grids)
    if fitting := _fitting_scale(basis, grids):
        return InputError(f"{complaint}. The two agree if {_scale_advice(basis, grids, fitting)}.")
    witness = grids[conflict.column].heading.text
    advice = "" if too_high else f", or pass columns={{{witness!r}: 'ignore'}} if that column is something else"
    return InputError(f"{complaint}, and no scale such as per 1,000 explains it. Correct the file{advice}.")


def _scaled_column(basis: str, grids: dict[str, Grid]) -> str:
    """The column whose scale may be unsaid: the rates, or the time at risk."""
    return basis if basis != _COUNTS else "exposures" if "exposures" in grids else "population"


def _fitting_scale(basis: str, grids: dict[str, Grid]) -> float | None:
    """The scale on which the column comes closest to the others, if it then comes close."""
    if basis not in ("death_rate", "qx", _COUNTS):
        return None
    name, gaps = _scaled_column(basis, grids), {}
    grid = grids[name]
    for scale in SCALES:
        factor = scale / grid.heading.multiple if basis == _COUNTS else (grid.heading.scale or 1) / scale
        rescaled = grids | {name: replace(grid, values=grid.values * factor)}
        if tried := _trial(partial(_attempt, basis, rescaled)):
            conflict = _conflict(tried, rescaled)
            gaps[scale] = conflict.size if conflict else 0.0
    best = min(gaps, key=lambda scale: gaps[scale], default=None)
    return best if best and gaps[best] < 0.05 else None


def _scale_advice(basis: str, grids: dict[str, Grid], scale: float) -> str:
    name = _scaled_column(basis, grids)
    text, meaning = grids[name].heading.text, "mx" if name == "death_rate" else name
    if scale == 1:
        return f"{text!r} has no scale: pass columns={{{text!r}: '{meaning}'}}"
    what, option = ("in units of", "x") if basis == _COUNTS else ("per", "per")
    return f"{text!r} is {what} {scale:,.0f}: pass columns={{{text!r}: '{meaning} {option} {scale:.0f}'}}"


def _too_high(basis: str, tried: Attempt) -> bool:
    """Whether the rates look to be per 1,000, with nothing in the file or from the user to say that they are not."""
    if basis not in ("death_rate", _COUNTS) or tried.is_on_stated_scale:
        return False
    rates: FloatArray = tried.grid.values if basis == "death_rate" else record_of(tried.table).mx
    widths = np.diff(with_end(tried.grid.ages))
    return bool(((rates > 10) & (rates * widths > 20)).any() and np.nanmedian(rates) > 0.2)


def _too_high_error(basis: str, tried: Attempt, grids: dict[str, Grid]) -> InputError:
    if basis != _COUNTS:
        return per_thousand_error(tried.grid)
    name = _scaled_column(basis, grids)
    text = grids[name].heading.text
    return InputError(
        f"{tried.grid.origin}: deaths are up to {record_of(tried.table).mx.max():.3g} times {text!r}. It may be that "
        f"{_scale_advice(basis, grids, 1000)}; if it counts individuals, pass columns={{{text!r}: '{name}'}}."
    )


def exposures_for(events: str, grids: dict[str, Grid]) -> Grid | None:
    """The time at risk for deaths or births: exposures, or else a population in the same table."""
    if events not in grids:
        return None
    population = grids.get("population")
    beside = population is not None and population.blocks[0] is grids[events].blocks[0]
    return grids.get("exposures") or (population if beside else None)


def _from_counts(grids: dict[str, Grid]) -> Attempt:
    deaths, exposures = shared_members(grids[_COUNTS], grids[_scaled_column(_COUNTS, grids)])
    deaths = deaths.without(
        ~any_along(np.isfinite(deaths.values + exposures.like(deaths))), "deaths or exposures are missing"
    )
    deaths, exposures = shared_members(deaths, exposures)
    require_same_ages(deaths, exposures)
    died, exposed = deaths.values, exposures.values
    cautions: list[str] = []
    given = {"ax": grids["ax"].like(deaths)} if "ax" in grids else {}
    ax, how = ax_of({"mx": died / exposed} | given, deaths, cautions)
    with located(deaths=deaths, exposures=exposures):
        means = None if ax is None else deaths.argument(ax)
        table = LifeTable.from_deaths(
            deaths.argument(died), deaths.argument(exposed), deaths.ages, ax=means, labels=deaths.labels
        )
    note = f"Mortality: deaths from {deaths.source} over {exposures.source}, with {how}."
    return Attempt(table, deaths, exposures.heading.is_named, [note], cautions)


def require_same_ages(events: Grid, exposures: Grid) -> None:
    if not np.array_equal(events.ages, exposures.ages):
        age = age_text(np.setxor1d(events.ages, exposures.ages)[0])
        raise InputError(
            f"{events.origin} and {exposures.origin} have different age classes: only one has a class from age {age}. "
            "Give counts and exposures in the same classes."
        )
