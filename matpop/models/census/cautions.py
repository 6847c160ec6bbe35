"""What a careful colleague would say of the counts behind a matrix."""

import numpy as np

from matpop._base.arrays import BoolArray
from matpop._base.members import listing
from matpop.models.census.added import RECRUITS
from matpop.models.census.estimation import Estimator
from matpop.models.census.steps import DEAD, UNKNOWN

THIN = 5


def cautions(estimator: Estimator, stand_in: str) -> list[str]:
    """A sentence for each. ``stand_in`` says what takes the place of an entry with no estimate."""
    return [*_of_stages(estimator, stand_in), *_of_births(estimator, stand_in), *_of_species(estimator)]


def _where(estimator: Estimator, groups: BoolArray, stage: int | None = None) -> str:
    """The groups, and the rows that they have in the stage."""
    cells, steps = estimator.cells, estimator.cells.steps
    labels = "" if cells.members.single else f" in {listing(cells.members.index[groups], 8)}"
    rows = groups[cells.group_of_step] & (steps.stage == stage)
    return labels + (f" ({steps.places.of(rows)})" if steps.places is not None and rows.any() else "")


def _of_species(estimator: Estimator) -> list[str]:
    cells = estimator.cells
    return [
        f"Several species are pooled in one matrix; by={name!r} gives each its own."
        for name, key in cells.steps.keys.items()
        if str(name).casefold() in ("species", "taxon") and key.groupby(cells.group_of_step).nunique().max() > 1
    ]


def _of_stages(estimator: Estimator, stand_in: str) -> list[str]:
    cells = estimator.cells
    fates = cells.fates(cells.weight[None])[0]
    found = []
    for stage, name in enumerate(cells.steps.stages):
        followed, survival = fates[:, :UNKNOWN, stage].sum(axis=1), estimator.observed.values[0, 0, :, :, stage]
        is_deathless = (followed > 0) & (fates[:, DEAD, stage] == 0) & (survival.sum(axis=1) > 1 - 1e-12)
        is_trap = is_deathless & (survival[:, stage] > 1 - 1e-12)
        is_empty = np.asarray(estimator.observed.is_unseen[0, 0, :, :, stage].all(axis=1))
        remarks: list[tuple[BoolArray, str]] = [
            (is_empty, "Nobody was followed from stage {}, so it has no estimate, and " + stand_in),
            (
                (followed == 0) & ~is_empty & ~estimator.is_given[stage],
                "Nobody was followed from stage {}, so it rests on the prior or on added entries",
            ),
            ((followed > 0) & (followed < THIN), f"Fewer than {THIN} were followed from stage {{}}"),
            (is_trap, "Nobody was seen to leave or die in stage {}, which makes it immortal and λ at least 1"),
            (is_deathless & ~is_trap, "Nobody was seen to die in stage {}, so its survival is 1"),
        ]
        found += [
            text.format(repr(name) + _where(estimator, groups, stage)) + "." for groups, text in remarks if groups.any()
        ]
    return found


def _of_births(estimator: Estimator, stand_in: str) -> list[str]:
    cells, added, found = estimator.cells, estimator.added, []
    if not estimator.observed.values[1:].any() and not cells.recruits.any():
        found.append(
            "The records give no offspring, so λ is that of survival alone. Name their column, as in "
            "columns={'eggs': 'offspring'}, or give entries of F."
        )
    if cells.steps.effort is None and not any(RECRUITS in added.names_of(entry) for entry in added.entries):
        return found

    def groups_of(pools: BoolArray) -> BoolArray:
        return np.isin(np.arange(cells.members.count), cells.group_of_pool[pools])

    if (uncounted := ~groups_of(cells.pool_has_recruits)).any():
        found.append(
            f"The records do not show the recruits that followed{_where(estimator, uncounted)}, so what rests on them "
            f"has no estimate, and {stand_in}."
        )
    if cells.steps.effort is not None:
        orphaned = (cells.total(cells.steps.effort) == 0) & cells.recruits.any(axis=1)
        if orphaned.any():
            found.append(
                f"The recruits{_where(estimator, groups_of(orphaned))} include {cells.recruits[orphaned].sum():g} "
                "after a census at which nobody bred, left out here. A seed bank can be added with entries of U and F."
            )
    return found
