"""The population that ``--initial`` gives, or else the files."""

from pathlib import Path
from typing import Any

from matpop import InputError, MatrixModel, Population, Schedules, read_schedules, to_years_left
from matpop._base.members import label_text
from matpop._base.stacks import record_of
from matpop.io.schedules.keys import matching
from matpop.io.tables.numerals import value_of
from matpop.models.counts import Scaled

_DEFAULT_TOTAL = 10_000


def file_of(initial: str | None) -> Path | None:
    """The file that it names, if it is not a list of numbers."""
    if initial is None:
        return None
    numbers = _numbers(initial)
    return Path(initial) if not numbers or None in numbers else None


def _numbers(initial: str) -> list[Any]:
    return [value_of(part, ".") for part in initial.replace(",", " ").split()]


def starting_counts(
    found: Schedules | MatrixModel, model: MatrixModel, initial: str | None, sex: str | None, years_left: bool = False
) -> tuple[Any, str]:
    """The initial counts, and a few words on where they came from."""
    file = file_of(initial)
    numbers = None if file or initial is None else _numbers(initial)
    if numbers:
        return (numbers[0], f"{numbers[0]:,.10g} in the stable structure") if len(numbers) == 1 else (numbers, "given")
    if file and not file.exists():
        raise InputError(f"--initial is {str(file)!r}, which is neither numbers such as 10,5,2 nor a file.")
    population = read_schedules(file, sex=sex or "female").population if file else getattr(found, "population", None)
    if population is None:
        if file:
            raise InputError(f"{file} has no population by age; head its counts 'population'.")
        return _DEFAULT_TOTAL, f"{_DEFAULT_TOTAL:,} in the stable structure; --initial sets another"
    first = model[0] if model.is_stack else model
    population = _population_of(population, first)
    origin = f"the population in {file or 'the files'}{record_of(population).members.where(0)}"
    table = getattr(found, "life_table", None)
    if table is None:
        if years_left:
            raise InputError("A population by age needs a life table to be reclassified by years left.")
        return population, origin
    table = table.loc[record_of(first).members.index[0]] if table.is_stack else table
    counts = (
        to_years_left(population, table, step=model.step)
        if years_left
        else record_of(population).on(record_of(first).description.ages, record_of(table))[0]
    )
    return Scaled(counts, population.scale), origin + (f", in {population.scale:,g}s" if population.scale != 1 else "")


def _population_of(population: Population, model: MatrixModel) -> Population:
    """The member for the model's year, or for the year in which its period starts."""
    if not population.is_stack or len(population) == 1:
        return population[0] if population.is_stack else population
    members = record_of(model).members
    year = label_text(members.index[0]).split()[-1].split("-")[0] if members.labelled else ""
    labels = record_of(population).members.index.tolist()
    rows = matching(labels, year, years=True) or matching(labels, year + "+", years=True)
    if not rows:
        raise InputError(
            f"The population is given for {len(population)} years or places, and none is the model's. Choose with "
            "--year or --where."
        )
    return population[rows[0]]
