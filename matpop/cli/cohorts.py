"""``matpop project --sex both``."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import matpop
from matpop import CohortProjection, InputError, Schedules, datasets, project_cohorts, read_schedules
from matpop._base.stacks import record_of
from matpop.cli.inputs import Inputs
from matpop.cli.output import Output
from matpop.cli.text import frame_text
from matpop.io.tables.numerals import value_of
from matpop.models.sexes import SEXES
from matpop.schedules.grid import usual_width
from matpop.schedules.series import Calendar

_SHOWN = [
    "population",
    "births",
    "deaths",
    "migrants",
    "median_age",
    "old_dependency",
    "last_15_years",
    "last_15_years_cohort",
]
_USUAL_SPAN = 50
# Births follow the women, so what was read of the men's fertility plays no part.
_UNUSED_NOTES = {"female": ("Sex:", "Not used in"), "male": ("Sex:", "Not used in", "Fertility:")}


def _option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="With --sex both", show_default=False)


@dataclass(frozen=True)
class Cohorts:
    """The options of the cohort-component method."""

    start: Annotated[
        float | None, _option("The first year; by default the last that has a population and rates.", "YEAR", "--from")
    ] = None
    stop: Annotated[
        float | None, _option("The last year; by default where the rates end, or after 50 years.", "YEAR", "--to")
    ] = None
    migration: Annotated[
        str | None, _option("Net migrants in each step, in the population's units; by default the files'.", "NUMBER")
    ] = None
    life_expectancy: Annotated[
        list[str] | None,
        _option("A point of its path, such as 2060=88,84 for females and males. May be repeated.", "YEAR=F,M"),
    ] = None
    total_fertility: Annotated[
        list[str] | None, _option("A point of its path, such as 2060=1.8. May be repeated.", "YEAR=TFR")
    ] = None

    @property
    def is_given(self) -> bool:
        return any(value is not None for value in vars(self).values())

    def write(self, inputs: Inputs, step: float | None, steps: int | None, output: Output, plot: Path | None) -> None:
        found = _by_sex(inputs)
        start, stop = self._years(found, step, steps, _last_counted(inputs))
        result = project_cohorts(found, start=start, stop=stop, step=step, **self._assumptions(found, start))
        if plot:
            _draw(result, plot)
        notes = [note for sex in SEXES for note in found[sex].notes if not note.startswith(_UNUSED_NOTES[sex])]
        notes += [
            *result.notes,
            self._migration_note(found),
            f"Counts are in {result.scale:,g}s." * (result.scale != 1),
        ]
        notes.append(
            f"Births, deaths and migrants are those of the step of {result.ages[1]:g} that starts in each year. "
            "last_15_years is the share with less than that left. CSV and JSON have more columns."
        )
        shown = result.indicators[_SHOWN]
        output.write(result.indicators, list(dict.fromkeys(filter(None, notes))), lambda: frame_text(shown, digits=4))

    def _years(
        self, found: dict[str, Schedules], step: float | None, steps: int | None, last_counted: float
    ) -> tuple[float, float]:
        population, table = found["female"].population, found["female"].life_table
        if population is None or table is None or found["female"].fertility is None:
            raise InputError("--sex both needs files with mortality and a population for each sex, and with fertility.")
        counted, rates = (Calendar.of(record_of(each).members, "file") for each in (population, table))
        start = self.start
        if start is None and not counted.has_years:
            raise InputError("The population has no year; give it with --from.")
        if start is None:
            years = counted.spans[:, 0]
            start = float(years[years <= min(last_counted, rates.ends.min())].max(initial=years[0]))
        width = step or usual_width(record_of(population).edges)
        if self.stop is not None and steps is not None:
            raise InputError("Give --to or --steps, not both.")
        reach = rates.ends.min() - start
        usual = np.floor((reach if _USUAL_SPAN <= reach < np.inf else _USUAL_SPAN) / width)
        return start, start + width * (steps or usual) if self.stop is None else self.stop

    def _assumptions(self, found: dict[str, Schedules], start: float) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if self.migration is not None:
            (options["migration"],) = _numbers(self.migration, 1, "--migration", "25000")
        if self.total_fertility:
            path = _points(self.total_fertility, 1, "--total-fertility", "2060=1.8")
            options["total_fertility"] = _from_now(found["female"].fertility, "total", start) | {
                year: each[0] for year, each in path.items()
            }
        if self.life_expectancy:
            path = _points(self.life_expectancy, 2, "--life-expectancy", "2060=88,84")
            options["life_expectancy"] = {
                sex: _from_now(found[sex].life_table, "ex", start) | {year: each[at] for year, each in path.items()}
                for at, sex in enumerate(SEXES)
            }
        return options

    def _migration_note(self, found: dict[str, Schedules]) -> str:
        if self.migration is None and found["female"].migration is None:
            return "There is no migration; --migration gives some."
        return "Migrants come half at each end of a step. Totals get equal sexes and Rogers-Castro ages."


def _by_sex(inputs: Inputs) -> dict[str, Schedules]:
    if inputs.year:
        raise InputError("With --sex both, choose the years with --from and --to.")
    if not inputs.files:
        if inputs.dataset not in (None, "usa") or inputs.where:
            raise InputError("Of the examples, only usa has both sexes, and it has no keys for --where.")
        return datasets.usa("both")
    documents = inputs.documents()
    found = {sex: replace(inputs, sex=sex).read_documents(documents) for sex in SEXES}
    schedules = {sex: each for sex, each in found.items() if isinstance(each, Schedules)}
    if len(schedules) < len(SEXES):
        raise InputError("--sex both needs schedules by age, and not a matrix.")
    for note in [note for note in schedules["male"].notes if "names no sex" in note][:1]:
        raise InputError(f"{note.partition(', so')[0]}, and --sex both needs each sex's own figures.")
    return schedules


def _last_counted(inputs: Inputs) -> float:
    """The UN's folder holds its own projected populations too, which are no place to start."""
    for path in [path for path in inputs.paths if path.name == "popF.txt"]:
        counts = read_schedules(path).population
        assert counts is not None
        return float(Calendar.of(record_of(counts).members, "population").spans[-1, 0])
    return np.inf


def _from_now(schedule: Any, level: str, start: float) -> dict[float, float]:
    """The first point of a path: the level that the rates have at the start."""
    calendar = Calendar.of(record_of(schedule).members, "schedule", start)
    if calendar.places.count > 1:
        raise InputError("A path of life expectancy or total fertility is for one place; choose it with --where.")
    one = schedule[int(calendar.at(np.array([start]))[0, 0])] if schedule.is_stack else schedule
    return {start: float(np.ravel(getattr(one, level))[0])}


def _numbers(text: str, count: int, flag: str, example: str) -> list[float]:
    values = [value_of(each.strip(), ".") for each in text.split(",")]
    if len(values) != count or None in values:
        raise InputError(f"{flag} has {text!r}; write it as {example}.")
    return [value for value in values if value is not None]


def _points(given: list[str], count: int, flag: str, example: str) -> dict[float, list[float]]:
    points = [_numbers(each.replace("=", ","), count + 1, flag, example) for each in given]
    return {year: values for year, *values in points}


def _draw(result: CohortProjection, path: Path) -> None:
    from matpop.plot.canvas import new_figure

    if result.labels is not None:
        matpop.plot.save(matpop.plot.projection(result), path)
        return
    left, right = new_figure(12.0, 4.6).subplots(1, 2)
    matpop.plot.pyramid(result, left, outline=result.years[0])
    matpop.plot.save(matpop.plot.leaf(result, ax=right, outline=result.years[0], basis="cohort"), path)
