"""A fertility schedule from whichever columns a file has."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet
from matpop._base.members import listing
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.io.schedules.grids import Grid, located, shared_members
from matpop.io.schedules.mortality import exposures_for, require_same_ages
from matpop.io.schedules.offspring import TOTALS, are_over_time, parents_name, per_parent
from matpop.io.schedules.ragged import breeding_on
from matpop.io.schedules.symbols import BIRTH_RATES, per_thousand_error
from matpop.schedules import Fertility, LifeTable
from matpop.schedules.fertility import HUMAN_FEMALE_FRACTION
from matpop.schedules.grid import age_text, with_end

Births = Literal["flow", "pulse"]
# The largest share of ages at which unmeasured fecundity is interpolated.
_MOST_BRIDGED = 0.2
_AGE_REACHED = re.compile(r"\bardy\b|age reached during the year", re.IGNORECASE)


@quiet
def fertility_of(
    grids: dict[str, Grid],
    births: Births | None,
    female_fraction: ArrayLike | None,
    parents: str | None,
    notes: list[str],
    table: LifeTable | None = None,
) -> Fertility | None:
    """From rates, from births over exposures, or from the UN's percentages and total."""
    deaths = None if table is None else record_of(table)
    if TOTALS in grids and not set(BIRTH_RATES) & set(grids):
        births = births or ("flow" if are_over_time(grids) or _has_ranges(grids[TOTALS]) else "pulse")
        grid = per_parent(grids, np.diff(_edges(grids[TOTALS])), births == "flow", deaths)
        found: tuple[Grid, str] | None = grid, f"the totals in {grid.source} over {parents_name(grids)}"
    else:
        found = _rates(grids, notes)
    if found is None:
        return None
    grid, source = found
    if parents == "male" and np.isnan(grid.values).all():  # A table of both sexes gives births to the mothers alone.
        notes.append(f"Not used: {grid.source}, which is empty for males.")
        return None
    grid = _bridged(_filled(grid, grids.get("lx"), notes))
    edges, meaning, rates = _edges(grid), grid.heading.meaning, grid.values
    breeding = edges[:-1][(rates > 0).any(axis=0)]
    human_ages = len(breeding) > 2 and 10 <= breeding[0] <= 20 and 35 <= breeding[-1] <= 60
    is_human = meaning == "asfr" or (meaning == "fertility" and human_ages)
    if is_human and not (grid.heading.is_named or grid.heading.scale) and (rates > (1 if human_ages else 10)).any():
        raise per_thousand_error(grid)

    if births is None:
        has_ranges = _has_ranges(grid)
        has_rates = bool({"death_rate", "deaths"} & set(grids)) or not {"lx", "px"} & set(grids)
        births = "flow" if is_human or has_ranges or (meaning != "fecundity" and (has_rates or human_ages)) else "pulse"
    is_centred = births == "flow" and _is_by_age_reached(grid)
    if is_centred:
        edges = np.maximum(edges - 0.5, 0.0)
        notes.append("Ages are those reached during the year (ARDY), so age x runs from x - 0.5 to x + 0.5.")
    counted = "as given"
    if female_fraction is None and "sex_ratio" in grids:
        grid, ratios = shared_members(grid, grids["sex_ratio"])
        boys = ratios.values[:, 0] / np.where(ratios.values[:, 0] > 50, 100, 1)
        female_fraction, counted = 1 / (1 + boys), f"by the sex ratios in {ratios.origin}"
    elif female_fraction is None and is_human and parents == "male":
        female_fraction, counted = 1 - HUMAN_FEMALE_FRACTION, "which for fathers is the share of sons"
    elif female_fraction is None:
        female_fraction = HUMAN_FEMALE_FRACTION if is_human else 1.0
        counted = "at 105 boys for 100 girls" if is_human else "since the rates are taken to count daughters only"
        if human_ages and not is_human and not grid.heading.is_named and grid.heading.text.lower().startswith("fert"):
            warn(
                f"{grid.origin}: {grid.heading.text!r} is taken to count daughters only, but births are at human ages. "
                f"Pass female_fraction=1 if that is right, or female_fraction={HUMAN_FEMALE_FRACTION:.4f} for children "
                "of both sexes."
            )
    with located(rates=grid):
        fertility = Fertility(
            grid.argument(grid.values),
            edges[:-1],
            births=births,
            female_fraction=female_fraction,
            labels=grid.labels,
            end=None if grid.classes[-1].upper is None else edges[-1],
        )
    low, high = np.min(fertility.female_fraction), np.max(fertility.female_fraction)
    share = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    scale = f", per {grid.heading.scale:,g}" if grid.heading.scale else ""
    timing = "spread over each class (a flow)" if births == "flow" else "at the start of each class (a pulse)"
    notes.append(f"Fertility: {source}{scale}, {timing}. The female fraction is {share}, {counted}.")
    record = record_of(fertility).replace(sex=parents)
    return wrapped(Fertility, record if deaths is None or is_centred else breeding_on(record, grid, deaths))


def _has_ranges(grid: Grid) -> bool:
    return any(label.upper for label in grid.classes)


def _is_by_age_reached(grid: Grid) -> bool:
    """Whether ages are the year less the year of birth, as in the HFD's vertical parallelograms.

    A woman who turns x during a year is, over that year, from x - 1 to x + 1 years old, and x on average.
    """
    kinds = set()
    for block in dict.fromkeys(grid.blocks):
        heading = "" if block.age_column is None else block.headings[block.age_column].text
        kinds.add(bool(_AGE_REACHED.search(f"{heading} {block.title}")))
    if len(kinds) > 1:
        raise InputError(
            f"{grid.origin}: some ages are in completed years and others are those reached during the year (ARDY), "
            "which are half a year apart. Read them one at a time."
        )
    return kinds.pop()


def _rates(grids: dict[str, Grid], notes: list[str]) -> tuple[Grid, str] | None:
    given = [grids[meaning] for meaning in BIRTH_RATES if meaning in grids]
    given = [grid for grid in given if grid.heading.is_named] or given
    if len(given) > 1:
        raise InputError(
            f"Both {given[0].source} and {given[1].source} hold fertility. Leave one out, as with "
            f"columns={{{given[1].heading.text!r}: 'ignore'}}."
        )
    if given:
        if TOTALS in grids:
            notes.append(f"Not used: the totals in {grids[TOTALS].source}, since the table has rates.")
        return given[0], f"birth rates from {given[0].source}"
    if (at_risk := exposures_for("births", grids)) is not None:
        born, at_risk = shared_members(grids["births"], at_risk)
        if _is_by_age_reached(born) != _is_by_age_reached(at_risk):
            raise InputError(
                f"Only one of {born.origin} and {at_risk.origin} is by age reached during the year (ARDY). Give births "
                "and exposures of the same Lexis shape."
            )
        span = (at_risk.ages >= born.ages[0]) & (at_risk.ages <= born.ages[-1])
        require_same_ages(
            born,
            replace(at_risk, classes=tuple(each for each, inside in zip(at_risk.classes, span, strict=True) if inside)),
        )
        rates = np.where(born.values == 0, 0.0, born.values / at_risk.like(born))
        grid = replace(born, values=rates, heading=replace(born.heading, meaning="fertility", certainty=3))
        return grid, f"births from {born.source} over {at_risk.source}"
    if "percent_asfr" in grids and "tfr" in grids:
        shares, totals = shared_members(grids["percent_asfr"], grids["tfr"])
        sums = np.nansum(shares.values, axis=1)
        for member in np.flatnonzero((np.abs(sums - 100) > 1) & (sums > 0))[:1]:
            raise InputError(
                f"{shares.origin}: the percentages sum to {sums[member]:g}{shares.members.where(int(member))}, "
                "not to 100."
            )
        rates = shares.values / 100 * totals.values / np.diff(_edges(shares))
        grid = replace(shares, values=rates, heading=replace(shares.heading, meaning="asfr", scale=None))
        return grid, f"the percentages in {shares.origin} of the totals in {totals.origin}"
    return None


def _edges(grid: Grid) -> FloatArray:
    ages, first, last = grid.ages, grid.classes[0], grid.classes[-1]
    if first.is_under and len(ages) > 2:  # Mothers "under 20" are not spread over all ages from birth.
        ages[0] = max(0.0, 2 * ages[1] - ages[2])
    if last.upper is None:
        return with_end(ages)
    # 15-19 ends at 20 if the next class would start there, and 15-20 if classes share their edges.
    shares_edges = any(
        label.upper == start for label, start in zip(grid.classes, ages[1:], strict=False) if not label.is_under
    )
    return with_end(ages, last.upper if shares_edges and last.upper > ages[-1] else last.upper + 1)


def _filled(grid: Grid, survivors: Grid | None, notes: list[str]) -> Grid:
    """Blanks before the first rate and after the last are 0, unless other members have rates there."""
    missing = np.isnan(grid.values)
    if not missing.any() or missing.all():
        return grid
    before, after = (missing[:, ::way].cumprod(axis=1)[:, ::way].astype(bool) for way in (1, -1))
    rates = np.nan_to_num(grid.values)
    slight = rates.max(axis=0) <= 0.01 * rates.max()
    extinct = np.zeros(missing.shape, dtype=bool) if survivors is None else survivors.like(grid) == 0
    zero = ((before | after) & (slight | grid.absent) | extinct) & missing & ~missing.all(axis=1, keepdims=True)
    last = np.maximum((~after).sum(axis=1) - 1, 0)
    abrupt = (after & zero & ~extinct & ~grid.absent).any(axis=1) & (
        rates[np.arange(len(rates)), last] > 0.25 * rates.max(axis=1)
    )
    if abrupt.any():
        warn(
            f"{grid.origin}: fertility is missing after age {age_text(grid.ages[last[abrupt][0]])}"
            f"{grid.members.among(abrupt)}, where it is still high. It is taken as 0; write 0 if that is right."
        )
    elif zero.any():
        notes.append(f"Blank fertility before the first rate and after the last, in {grid.origin}, is taken as 0.")
    grid = replace(grid, values=np.where(zero, 0.0, grid.values))
    return grid.without(((before | after) & ~zero).any(axis=1), "fertility is incomplete")


def _bridged(grid: Grid) -> Grid:
    """A field study may mark a few seasons NA. A blank may be a slip, and stays missing, as do longer gaps."""
    missing = np.isnan(grid.values)
    few = missing.sum(axis=1) <= _MOST_BRIDGED * (~grid.absent).sum(axis=1)
    gaps = missing & ~grid.absent & few[:, None]
    if grid.heading.meaning != "fecundity" or not gaps.any() or missing[:, [0, -1]].any():
        return grid
    marks = {str(grid.blocks[member].sheet.cells[tuple(grid.cells[member, age])]) for member, age in np.argwhere(gaps)}
    if {mark.strip() for mark in marks} != {"NA"}:
        return grid
    between = pd.DataFrame(grid.values.T, index=grid.ages).interpolate(method="index").to_numpy().T
    ages = listing([age_text(age) for age in grid.ages[gaps.any(axis=0)]])
    warn(
        f"{grid.origin}: {grid.heading.text!r} is NA at age {ages}{grid.members.among(gaps.any(axis=1))}. It is taken "
        "from a straight line between the ages on either side; write numbers there to use others."
    )
    return replace(grid, values=np.where(gaps, between, grid.values))
