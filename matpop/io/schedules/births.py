"""A fertility schedule from whichever columns a file has."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, quiet
from matpop._base.stacks import record_of, wrapped
from matpop.errors import InputError, warn
from matpop.io.schedules.grids import Grid, located, shared_members
from matpop.io.schedules.mortality import exposures_for, require_same_ages
from matpop.io.schedules.symbols import BIRTH_RATES, per_thousand_error
from matpop.schedules import Fertility
from matpop.schedules.fertility import HUMAN_FEMALE_FRACTION
from matpop.schedules.grid import age_text, with_end

Births = Literal["flow", "pulse"]


@quiet
def fertility_of(
    grids: dict[str, Grid],
    births: Births | None,
    female_fraction: ArrayLike | None,
    parents: str | None,
    notes: list[str],
) -> Fertility | None:
    """From rates, from births over exposures, or from the UN's percentages and total."""
    found = _rates(grids)
    if found is None:
        return None
    grid, source = found
    grid = _filled(grid, grids.get("lx"), notes)
    edges, meaning, rates = _edges(grid), grid.heading.meaning, grid.values
    breeding = edges[:-1][(rates > 0).any(axis=0)]
    human_ages = len(breeding) > 2 and 10 <= breeding[0] <= 20 and 35 <= breeding[-1] <= 60
    is_human = meaning == "asfr" or (meaning == "fertility" and human_ages)
    if is_human and not (grid.heading.is_named or grid.heading.scale) and (rates > (1 if human_ages else 10)).any():
        raise per_thousand_error(grid)

    if births is None:
        has_ranges = any(label.upper for label in grid.classes)
        has_rates = bool({"death_rate", "deaths"} & set(grids)) or not {"lx", "px"} & set(grids)
        births = "flow" if is_human or has_ranges or (meaning != "fecundity" and (has_rates or human_ages)) else "pulse"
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
    return wrapped(Fertility, record_of(fertility).replace(sex=parents))


def _rates(grids: dict[str, Grid]) -> tuple[Grid, str] | None:
    given = [grids[meaning] for meaning in BIRTH_RATES if meaning in grids]
    given = [grid for grid in given if grid.heading.is_named] or given
    if len(given) > 1:
        raise InputError(
            f"Both {given[0].source} and {given[1].source} hold fertility. Set one to 'ignore' with columns=."
        )
    if given:
        return given[0], f"birth rates from {given[0].source}"
    if (at_risk := exposures_for("births", grids)) is not None:
        born, at_risk = shared_members(grids["births"], at_risk)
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
