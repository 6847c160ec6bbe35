"""The options that say what to read, and reading it."""

import os
import re
import shlex
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import typer

from matpop import Census, Collection, InputError, MatrixModel, Schedules, datasets
from matpop._base.checks import choice
from matpop._base.files import STREAM
from matpop._base.members import listing
from matpop._base.units import checked_unit
from matpop.cli.censuses import CENSUS_OPTIONS, CensusInputs
from matpop.cli.databases import only_row, rows_of
from matpop.cli.matrices import as_read
from matpop.datasets.censuses import simulated_records
from matpop.io.census.reader import census_in
from matpop.io.census.recognition import holds_census
from matpop.io.matrices.reader import all_completed, by_file, collected, completed, matrix_in
from matpop.io.model_files import additions_in, is_model_file, model_in
from matpop.io.recognition import holds_matrix
from matpop.io.schedules.headings import read_heading, sex_label, year_label
from matpop.io.schedules.keys import YEAR, selected
from matpop.io.schedules.reader import schedules_in, sources_in
from matpop.io.schedules.result import labelled
from matpop.io.tables import Document, load
from matpop.io.tables.document import require_workbook
from matpop.io.tables.numerals import value_of
from matpop.models.matrix_model import noted

Found: TypeAlias = Schedules | MatrixModel | Collection
_PANEL = "Input"
_OF_FILES = "row column sheet cells header births female_fraction first_survival set time_unit encoding decimal".split()


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=_PANEL, show_default=False)


@dataclass(frozen=True)
class Inputs(CensusInputs):
    """The files or the dataset to work on, and how to read them."""

    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Schedules, a matrix, a model file, a census or COMPADRE; - is standard input. None: an example.",
            metavar="[FILE ...]",
            show_default=False,
        ),
    ] = None
    dataset: Annotated[str | None, _option(f"An embedded example: {', '.join(datasets.__all__)}.", metavar="NAME")] = (
        None
    )
    year: Annotated[
        list[str] | None, _option("One year, or a run such as 1990:2000. May be repeated.", metavar="YEAR")
    ] = None
    where: Annotated[
        list[str] | None, _option("Keep these rows, such as Code=SWE. May be repeated.", metavar="KEY=VALUE")
    ] = None
    row: Annotated[list[int] | None, _option("A row of a database, from 0. May be repeated.", metavar="N")] = None
    sex: Annotated[
        str | None, _option("female (the default), male or total, where a file has several.", "--sex", metavar="SEX")
    ] = None
    column: Annotated[
        list[str] | None,
        _option(
            "What a column holds, by heading or letter, such as mx=fecundity or C=qx. May be repeated.",
            metavar="HEADING=MEANING",
        ),
    ] = None
    sheet: Annotated[
        str | None, _option("The sheet of a workbook. By default, all that hold a table.", metavar="NAME")
    ] = None
    cells: Annotated[
        str | None, _option("The part of the file that holds the table, such as B4:H110.", metavar="RANGE")
    ] = None
    header: Annotated[int | None, _option("The number of the header's row or line.", metavar="N")] = None
    births: Annotated[
        list[str] | None,
        _option(
            "For schedules: flow if births are spread over each class, or pulse if they come at its start. For a "
            "matrix, the entries that are births: first-row, or FROM:TO by stage, which may be repeated.",
            metavar="HOW",
        ),
    ] = None
    female_fraction: Annotated[float | None, _option("The share of births that are daughters.", metavar="SHARE")] = None
    first_survival: Annotated[
        float | None,
        _option("For a table that starts after birth: the share of newborns who reach it.", metavar="SHARE"),
    ] = None
    set: Annotated[
        list[str] | None, _option("Another value for a model file's parameter. May be repeated.", metavar="NAME=VALUE")
    ] = None
    time_unit: Annotated[
        str | None, _option("What ages and steps are counted in, such as day. Nothing is converted.", metavar="UNIT")
    ] = None
    encoding: Annotated[str | None, _option("The text's encoding, if it is not recognised.", metavar="NAME")] = None
    decimal: Annotated[str | None, _option("The decimal mark, . or , if it is not recognised.", metavar="MARK")] = None

    @property
    def paths(self) -> list[Path]:
        """The files that will be read."""
        given = [Path(os.path.expanduser(each)) for each in self.files or []]
        return [each for each in sources_in(given) if isinstance(each, Path)] if given else []

    def read(self, *, step: float | None = None, default: str = "usa") -> Schedules | MatrixModel:
        """The schedules, or the matrix; of a database, the one row that was chosen. ``step`` is given to a matrix."""
        found = self.read_all(step=step, default=default)
        return only_row(found) if isinstance(found, Collection) else found

    def read_all(self, *, step: float | None = None, default: str = "usa") -> Schedules | MatrixModel | Collection:
        """Like :meth:`read`, with a database as the rows that were chosen."""
        return self.modelled(self.read_source(step=step, default=default))

    def read_source(self, *, step: float | None = None, default: str = "usa") -> Found | Census:
        """Like :meth:`read_all`, with a census as its records."""
        if not self.files:
            return self._embedded(self.dataset or default, step)
        if self.dataset:
            raise InputError("Give files or --dataset, not both.")
        return self.source_in(self.documents(), step)

    def modelled(self, found: Found | Census) -> Found:
        """A census as its matrices, whose notes hold every caution."""
        if not isinstance(found, Census):
            self._refuse("anything but the records of a census", *CENSUS_OPTIONS)
            return found
        return found.model(**self.grouping)

    def read_documents(self, documents: list[Document], step: float | None = None) -> Found:
        return self.modelled(self.source_in(documents, step))

    def source_in(self, documents: list[Document], step: float | None = None) -> Found | Census:
        if self.is_census(documents):
            return self._census(documents, step)
        if self.are_models(documents):
            return self._collected(documents, step)
        for document in filter(is_model_file, documents):
            if len(documents) > 1:
                raise InputError(f"{document.name} holds a whole model; give it alone, or with other models.")
            return self._parametric(document, step)
        self._refuse("anything but a model file", "set")
        matrices = [] if self.column or self.header else [document for document in documents if holds_matrix(document)]
        if matrices and len(documents) > 1:
            raise InputError(
                f"{matrices[0].name} holds a matrix, which is a whole model; give it alone, or with other models."
            )
        if matrices:
            return self._matrices(matrices[0], step)
        self._refuse("anything but a database", "row")
        found = schedules_in(
            documents,
            sex=self.sex or "female",
            where=self.selection,
            columns=self.columns,
            header=self.header,
            births=self._timing(),
            female_fraction=self.female_fraction,
            first_survival=self.first_survival,
            time_unit=self.time_unit,
        )
        return self._with_year(found)

    def documents(self) -> list[Document]:
        """The files, opened."""
        sources = [sys.stdin.buffer if path == STREAM else path for path in self.paths]
        documents = [
            load(
                each,
                sheet=self.sheet,
                encoding=self.encoding,
                decimal=self.decimal,
                cells=self.cells,
                where=self.selection,
            )
            for each in sources
        ]
        require_workbook(documents, self.sheet)
        return documents

    @property
    def columns(self) -> dict[str, str]:
        return dict(
            _pair(each if "=" in each else f"values={each}", "--column", last=True) for each in self.column or []
        )

    def is_census(self, documents: list[Document]) -> bool:
        is_said = any(getattr(self, name) is not None for name in ("dead", "breaks", "newborn", "breeding"))
        return is_said or holds_census(
            [each for each in documents if not is_model_file(each)], self.columns, self.header
        )

    def are_models(self, documents: list[Document]) -> bool:
        """Of files that are no census: whether there are several, and each is a whole model."""
        if len(documents) < 2 or self.column or self.header:
            return False
        return all(is_model_file(each) or holds_matrix(each) for each in documents)

    def each_model(self, documents: list[Document], step: float | None) -> dict[str, MatrixModel]:
        """The one model of each file, by its name."""
        return by_file(documents, [self.read_documents([each], step) for each in documents])

    def _collected(self, documents: list[Document], step: float | None) -> Collection:
        models = replace(self, row=None).each_model(documents, step)
        taken = {name: as_read(model) for name, model in models.items()}
        notes = [f"{name}: {note}" for name, (_, said) in taken.items() for note in said]
        return rows_of(collected({name: model for name, (model, _) in taken.items()}, notes), self.row, {})

    def _census(self, documents: list[Document], step: float | None) -> Census:
        if self.sex is not None:
            raise InputError("For a census, choose a sex by its column, as in --where sex=F.")
        self._refuse("the records of a census", *"row births female_fraction first_survival set".split())
        files, records = ([each for each in documents if is_model_file(each) == kind] for kind in (True, False))
        if len(files) > 1 or not records:
            raise InputError("Give the records of a census, and at most one model file with entries to add.")
        added = additions_in(files[0]) if files else {}
        options = self.reading(self.selection, step, checked_unit(self.time_unit), added)
        return census_in(records, options, self.columns, self.header, added)

    @property
    def values(self) -> dict[str, float]:
        """Those of ``--set``."""
        pairs = [each.partition("=") for each in self.set or []]
        found = {name.strip(): value_of(text.strip(), ".") for name, _, text in pairs}
        for name in [name for name, value in found.items() if value is None][:1]:
            raise InputError(f"--set {name} needs a number; write it as s=0.9.")
        return {name: value for name, value in found.items() if value is not None}

    def _parametric(self, document: Document, step: float | None) -> MatrixModel:
        self._refuse("a model file", *"year where row sex column cells header female_fraction first_survival".split())
        model = model_in(document, step, checked_unit(self.time_unit))
        notes = [
            f"Model file: {document.name}, at the means of its rates.",
            *(f"Set: {each}." for each in self.set or []),
        ]
        return noted(self._split(model.at(self.values) if self.set else model), notes)

    def _matrices(self, document: Document, step: float | None) -> MatrixModel | Collection:
        self._refuse("a matrix", "sex", "female_fraction", "first_survival")
        found = matrix_in(document, step)
        if isinstance(found, MatrixModel):
            self._refuse("anything but a database", "row")
            if self.time_unit is not None:
                found = noted(completed(found, self.time_unit), found.notes)
            return self._split(selected(found, self.selection, document.name))
        chosen = all_completed(rows_of(found, self.row, self.selection), self.time_unit)
        for other in [each for each in chosen.metadata["step"] if step not in (None, each)][:1]:
            raise InputError(f"--step is {step:g}, but the database gives a matrix a step of {other:g}.")
        return self._split(only_row(chosen)) if self.births else chosen

    def _timing(self) -> Literal["flow", "pulse"] | None:
        if not self.births:
            return None
        return "flow" if choice(self.births[-1], "For schedules, --births", ("flow", "pulse")) == "flow" else "pulse"

    def _split(self, model: MatrixModel) -> MatrixModel:
        """The matrix, with the entries that --births names as its births."""
        if not self.births:
            return model
        entries = {
            f"{parent}:{young}": (to, source)
            for source, parent in enumerate(model.stages)
            for to, young in enumerate(model.stages)
        }
        marks = np.zeros((len(model.stages),) * 2, dtype=bool)
        for given in self.births:
            if given != "first-row" and given not in entries:
                example = shlex.quote(f"{model.stages[-1]}:{model.stages[0]}")
                raise InputError(
                    f"--births {given} does not apply to this matrix. Give first-row, or the stages of a parent and "
                    f"its offspring, such as {example}. The stages are {listing(model.stages, 8)}."
                )
            marks[entries.get(given, 0)] = True
        note = f"The births are the entries {', '.join(self.births)}, and all others are survival."
        return noted(model.replace(births="first row" if self.births == ["first-row"] else marks), [*model.notes, note])

    def _embedded(self, name: str, step: float | None) -> Schedules | MatrixModel | Census:
        example = getattr(datasets, choice(name.replace("-", "_"), "--dataset", datasets.__all__))()
        self._refuse("an embedded example", *_OF_FILES)
        if self.sex is not None and sex_label(self.sex) != "female":
            raise InputError(f"--sex is {self.sex!r}, but the example {name} has only females.")
        if isinstance(example, Census):
            return self._census([simulated_records()], step)
        if isinstance(example, MatrixModel):
            if step not in (None, example.step):
                raise InputError(f"--step is {step:g}, but the example {name} has a step of {example.step:g}.")
            return selected(example, self.selection, name)
        where, origin = self.selection, f"The example {name}"
        return Schedules(
            selected(example.life_table, where, origin), selected(example.fertility, where, origin), notes=example.notes
        )

    def _refuse(self, subject: str, *options: str) -> None:
        for option in options:
            if getattr(self, option) not in (None, []):
                raise InputError(f"--{option.replace('_', '-')} does not apply to {subject}; leave it out.")

    @property
    def selection(self) -> dict[str, Any]:
        """What ``--where`` and ``--year`` choose."""
        chosen: dict[str, list[Any]] = {}
        for key, value in [
            *(_pair(each, "--where") for each in self.where or []),
            *((YEAR, each) for each in self.year or []),
        ]:
            key = YEAR if read_heading(key).meaning == "year" and key.lower() == "year" else key
            run = re.fullmatch(r"(\d{1,4}):(\d{1,4})", value) if key == YEAR else None
            chosen.setdefault(key, []).extend(range(int(run[1]), int(run[2]) + 1) if run else [value])
        return {key: values[0] if len(values) == 1 else values for key, values in chosen.items()}

    def _with_year(self, found: Schedules) -> Schedules:
        """Single schedules, labelled with the year that chose them, so that the output shows it."""
        year = self.selection.get(YEAR)
        if year is None or isinstance(year, list):
            return found
        return labelled(found, pd.Index([year_label(str(year))], name=YEAR))


def _pair(text: str, option: str, last: bool = False) -> tuple[str, str]:
    key, equals, value = text.rpartition("=") if last else text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{option} is {text!r}; write it as {'mx=fecundity' if last else 'Code=SWE'}.")
    return key.strip(), value.strip()
