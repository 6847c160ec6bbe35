"""A mark for the dead that the user did not name, and that would pass for a stage."""

import re

import numpy as np

from matpop.io.census.linking import Links
from matpop.io.census.states import GONE, States
from matpop.models.census.steps import DEAD

_USUAL = re.compile(r"[dxm0†+]|-\d+|9{2,}|mort[eoa]?|muert[oa]|tot|dood|död|død|gone", re.IGNORECASE)
_FEWEST = 5
#: The share of the dead who may be recorded alive again, by mistake.
_REVIVED = 0.05


def unnamed_dead(states: States, links: Links, doubts: list[str]) -> str | None:
    """Where no death is recorded, a usual mark that many enter and hardly any leave. Any other is only doubted."""
    if (states.now == GONE).any() or (states.then == GONE).any():
        return None
    stage, fate = states.now[links.is_step], links.fate[links.is_step]
    size, has_moved = len(states.names), (fate >= 0) & (fate != stage)
    entered, left = (np.bincount(each[has_moved], minlength=size) for each in (fate, stage))
    for at in np.flatnonzero((entered >= _FEWEST) & (left <= _REVIVED * entered)):
        name, other_deaths = states.names[at], ((fate == DEAD) & (stage != at)).sum()
        if _USUAL.fullmatch(name) and other_deaths < entered[at]:
            return name
        if other_deaths == 0 and not ((stage == at) & (fate >= 0)).any():
            doubts.append(
                f"No death is recorded, and nobody lives on from {name!r}. If it is death, pass dead={name!r}."
            )
    return None
