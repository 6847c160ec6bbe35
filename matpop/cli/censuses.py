"""The options for the records of a census."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from matpop import InputError
from matpop.io.census.assembly import Options
from matpop.io.tables.numerals import value_of
from matpop.models.inputs import stage_names

CENSUS_OPTIONS = "stages dead breaks newborn breeding vanished by prior empty".split()


def _option(help: str, metavar: str, name: str) -> Any:
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel="Census records", show_default=False)


@dataclass(frozen=True, kw_only=True)
class CensusInputs:
    """How to read the records of individuals, and which matrices to make of them."""

    stages: Annotated[
        str | None, _option("All the stages in order, such as seed,small,large.", "NAMES", "--stages")
    ] = None
    dead: Annotated[str | None, _option("What marks the dead, if not 'dead'.", "MARK", "--dead")] = None
    breaks: Annotated[
        str | None,
        _option(
            "The sizes between stages, such as 24,230; or each stage's largest, as small=24,large=inf.",
            "SIZES",
            "--breaks",
        ),
    ] = None
    newborn: Annotated[str | None, _option("The stages of new recruits.", "NAMES", "--newborn")] = None
    breeding: Annotated[str | None, _option("The stages that share the recruits evenly.", "NAMES", "--breeding")] = None
    vanished: Annotated[str | None, _option("What became of those never seen again.", "dead|unknown", "--vanished")] = (
        None
    )
    by: Annotated[
        str | None, _option("A matrix for each year, site or other key; by default, one for all.", "KEYS", "--by")
    ] = None
    prior: Annotated[
        float | None, _option("Add so many individuals to each stage, with every fate alike.", "N", "--prior")
    ] = None
    empty: Annotated[
        str | None, _option("What stands in for a stage that a group lacks.", "zero|pooled", "--empty")
    ] = None

    @property
    def grouping(self) -> dict[str, Any]:
        """The arguments of ``Census.model``."""
        return {"by": _names(self.by), "prior": self.prior, "empty": self.empty or "zero"}

    def reading(self, where: dict[str, Any], step: float | None, unit: str | None, file: dict[str, Any]) -> Options:
        """``file`` holds the settings of a model file, which the options override."""
        stages = _names(self.stages) or file.get("stages")
        return Options(
            stages=None if stages is None else stage_names(stages, len(stages) if isinstance(stages, list) else 0),
            dead="dead" if self.dead is None else self.dead.split(","),
            breaks=self._breaks(),
            newborn=_names(self.newborn),
            breeding=_names(self.breeding),
            vanished=self.vanished or "dead",
            step=file.get("step") if step is None else step,
            time_unit=unit or file.get("time_unit"),
            where=where,
        )

    def _breaks(self) -> list[float] | dict[str, float] | None:
        if self.breaks is None:
            return None
        names, sizes = [], []
        for name, _, text in (each.rpartition("=") for each in self.breaks.split(",")):
            size = float("inf") if text.strip().casefold() == "inf" else value_of(text.strip(), ".")
            if size is None:
                raise InputError(f"--breaks is {self.breaks!r}; write it as 24,230 or as small=24,large=inf.")
            names.append(name.strip())
            sizes.append(size)
        return dict(zip(names, sizes, strict=True)) if all(names) else sizes


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [each.strip() for each in text.split(",")]
