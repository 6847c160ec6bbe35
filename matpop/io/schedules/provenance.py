"""What a file says of its numbers besides their meaning: period or cohort, the unit of time, and thousands."""

import re
from collections.abc import Iterable

from matpop.errors import InputError
from matpop.io.schedules.blocks import Block
from matpop.io.schedules.grids import Grid
from matpop.io.schedules.headings import compact, unit_in

# The titles of the Human Mortality and Fertility Databases, and then the names of their files.
_TITLE = re.compile(r"(?i)\((period|cohort) \d+x\d+\)|\b(period|cohort) fertility rates")
_NAMES = {
    "cohort": re.compile(r"[fmb]ltcoh_|\bc(Mx|Exposures)_\d|(asfr|births|expos)VH"),
    "period": re.compile(r"[fmb]ltper_|\b(Mx|Deaths|Exposures)_(\d+x\d|lexis)|(asfr|births|expos)RR"),
}
_TITLE_UNITS = {"days": "day", "weeks": "week", "months": "month", "centuries": "century"}


def basis_of(grids: Iterable[Grid]) -> str | None:
    """``"period"`` or ``"cohort"``. The grids make one schedule, so they must not differ."""
    stated = {_basis(block): block for block in _blocks(grids)}
    if "period" in stated and "cohort" in stated:
        raise InputError(
            f"{stated['period'].sheet.origin} is by period and {stated['cohort'].sheet.origin} by cohort, so a year "
            "is a calendar year in one and a year of birth in the other. Use period files or cohort files, not both."
        )
    return next(filter(None, stated), None)


def _basis(block: Block) -> str | None:
    if found := _TITLE.search(block.title):
        return (found[1] or found[2]).lower()
    file_name = re.split(r"[/\\]", block.sheet.origin)[-1]
    return next((basis for basis, pattern in _NAMES.items() if pattern.search(file_name)), None)


def unit_of(grids: Iterable[Grid]) -> str | None:
    """The unit other than years that the ages are in, by their heading, their labels or a cell of the title."""
    stated = {_unit(block): block for block in _blocks(grids) if block.age_column is not None}
    units = [unit for unit in stated if unit]
    if len(units) > 1:
        first, second = (f"{stated[unit].sheet.origin} counts ages by the {unit}" for unit in units[:2])
        raise InputError(f"{first}, and {second}. Read them one at a time.")
    return next(iter(units), None)


def _unit(block: Block) -> str | None:
    column = block.age_column or 0
    labelled = {unit_in(text) for text in block.sheet.distinct(block.rows[:20], column)[1]}
    above = block.sheet.texts(block.top - 1) if block.top and block.sheet.delimiter != " " else []
    titled = next((_TITLE_UNITS[text] for text in above if text in _TITLE_UNITS), None)
    return unit_in(block.headings[column].text) or (labelled.pop() if len(labelled) == 1 else None) or titled


def multiple_of_population(grid: Grid) -> float:
    """How many people a count of 1 stands for. The UN's World Population Prospects are in thousands."""
    block = grid.blocks[0]
    headings = {compact(heading.text) for heading in block.headings.values()}
    is_wpp = ("countrycode" in headings and re.search(r"\bpop[FM]", block.sheet.origin)) or (
        "locid" in headings and headings & {"popmale", "popfemale", "poptotal"}
    )
    return 1000.0 if is_wpp else grid.heading.multiple


def _blocks(grids: Iterable[Grid]) -> list[Block]:
    return list(dict.fromkeys(block for grid in grids for block in grid.blocks))
