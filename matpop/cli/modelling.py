"""The options that turn what was read into a model, and the assumptions that this makes."""

import shlex
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from matpop import InputError, MatrixModel, Schedules, leslie, thanatological, years_left_dual
from matpop._base.members import listing
from matpop._base.stacks import record_of
from matpop._base.units import plural
from matpop.cli.matrices import as_read
from matpop.cli.pairs import both
from matpop.models.leslie import Census

_PANEL = "Model"


class CensusOption(StrEnum):
    pre = "pre"
    post = "post"


@dataclass(frozen=True)
class Modelling:
    """How to build the matrix."""

    census: Annotated[
        CensusOption | None,
        typer.Option(
            help="For a birth pulse or a matrix: count before breeding, or after (the default).",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None
    step: Annotated[
        float | None,
        typer.Option(
            help="The time that a projection takes. By default the table's usual class width.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None

    @property
    def _census(self) -> Census | None:
        return None if self.census is None else "pre" if self.census is CensusOption.pre else "post"

    @property
    def _timing(self) -> str:
        return "before" if self.census is CensusOption.pre else "after"

    def model(self, found: Schedules | MatrixModel) -> tuple[MatrixModel, list[str]]:
        """The Leslie model of schedules, or the matrix that was read; and what was assumed."""
        if isinstance(found, MatrixModel):
            model, notes = as_read(found)
            if self._census is None:
                return model, notes
            return model.replace(census=self._census), [*notes, f"The census is {self._timing} breeding."]
        table, fertility = both(found)
        model = leslie(table, fertility, census=self._census, step=self.step)
        timing = "a birth flow" if fertility.births == "flow" else f"a census {self._timing} breeding"
        unit = record_of(model).stated_unit
        step = f"{model.step:g}" + ("" if unit is None else f" {unit if model.step == 1 else plural(unit)}")
        notes = [
            *found.notes,
            f"Model: {len(model.stages)} age classes ({listing(model.stages, 4)}) with a step of {step}, for {timing}.",
        ]
        if table.is_stack and fertility.is_stack and max(len(table), len(fertility)) > len(model):
            notes.append(
                f"Of {len(table)} life tables and {len(fertility)} fertility schedules, the {len(model)} with the "
                "same labels are used."
            )
        elif table.is_stack != fertility.is_stack:
            notes.append(
                f"The one {'fertility schedule' if table.is_stack else 'life table'} is used for every member."
            )
        return model, notes

    def dual(self, found: Schedules | MatrixModel, model: MatrixModel, observed: bool = False) -> MatrixModel:
        """The model by years left."""
        if not observed:
            return model if model.classified_by == "years left" else years_left_dual(model)
        if isinstance(found, MatrixModel) or found.population is None:
            raise InputError("--observed needs a population by age among the files.")
        return thanatological(*both(found), population=found.population, census=self._census, step=self.step)


def has_dual(model: MatrixModel) -> bool:
    """Whether the model is by age, and can be shown by years left too."""
    try:
        return model.classified_by == "age" and bool(years_left_dual(model[0] if model.is_stack else model))
    except InputError:
        return False


def one_member(model: MatrixModel, otherwise: str = "") -> MatrixModel:
    """The only member, or a message that says how to choose one."""
    labels = model.labels
    if labels is not None and len(labels) > 1:
        last = labels[-1] if labels.nlevels > 1 else (labels[-1],)
        flags = [
            f"--year {value}" if name == "Year" else "--where " + shlex.quote(f"{name or 'member'}={value}")
            for name, value in zip(labels.names, last, strict=True)
        ]
        raise InputError(
            f"This takes one model, and there are {len(model)} ({listing(labels, 3)}). Choose one, such as "
            f"{' '.join(flags)}.{otherwise}"
        )
    return model[0] if model.is_stack else model
