"""The life histories and transients that ``matpop analyze`` adds to its summary."""

from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd
import typer

import matpop
from matpop import Collection, InputError, MatrixModel, Schedules
from matpop._base.stacks import record_of
from matpop.cli.initial import starting_counts
from matpop.cli.text import aligned_text, column_text, frame_text
from matpop.errors import held_warnings

_PANEL = "More results"
# With more classes than this they take long, and so are given only when asked for.
_MOST_CLASSES = 250
_LIFE_NOTE = (
    "A life history starts as the stable population's offspring do. The step of death counts in full, and maturity is "
    "the first age or stage with births. Offspring in each step are taken as Poisson"
)
_OF_SURVIVORS, _INDEPENDENT = ", from those who survive it.", ", whether or not the parent survives it."
_TRANSIENT_NOTE = (
    "Transients are sizes relative to a stable population that starts as large; lower, upper and bound are the "
    "extremes over all starting structures. Times are until 1% of the departure is left."
)


@dataclass(frozen=True)
class LifeHistories:
    """Which of them to give."""

    life_history: Annotated[
        bool | None,
        typer.Option(
            "--life-history/--no-life-history",
            help="Lifespan, maturity and lifetime offspring. By default for one model, except in CSV.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None
    transients: Annotated[
        bool | None,
        typer.Option(
            "--transients/--no-transients",
            help="Reactivity, inertia and amplification. The default is the same.",
            rich_help_panel=_PANEL,
            show_default=False,
        ),
    ] = None
    initial: Annotated[
        str | None,
        typer.Option(
            help="Counts such as 10,5,2, or a population file: its own transients and momentum.",
            metavar="COUNTS|FILE",
            rich_help_panel=_PANEL,
        ),
    ] = None

    def tables(
        self,
        found: Schedules | MatrixModel | Collection,
        models: MatrixModel | Collection,
        sex: str | None,
        is_csv: bool,
        notes: list[str],
    ) -> dict[str, pd.DataFrame]:
        """Each has a row for each model. What has no value is in its problems, and so gets no warning."""
        if self.initial is not None and self.transients is False:
            raise InputError("--initial is for the transients; leave --no-transients out.")
        is_one = isinstance(models, MatrixModel) and (not models.is_stack or len(models) == 1)
        is_usual = is_one and not is_csv and isinstance(models, MatrixModel) and len(models.stages) <= _MOST_CLASSES
        tables = {}
        if self.life_history or (self.life_history is None and is_usual and getattr(models, "is_split", False)):
            with held_warnings():
                tables["life_history"] = _life_history(models, isinstance(found, Schedules))
            notes.append(_LIFE_NOTE + (_OF_SURVIVORS if _is_after_pulse(models) else _INDEPENDENT))
        if self.transients or self.initial is not None or (self.transients is None and is_usual):
            start = self._start(found, models, is_one, sex, notes)
            tables["transients"] = _transients(models, start)
            notes.append(_TRANSIENT_NOTE)
        return tables

    def _start(
        self,
        found: Schedules | MatrixModel | Collection,
        models: MatrixModel | Collection,
        is_one: bool,
        sex: str | None,
        notes: list[str],
    ) -> Any:
        if self.initial is None:
            return None
        if isinstance(found, Collection) or isinstance(models, Collection):
            raise InputError("--initial needs one model, and there are several; give one file, or choose with --row.")
        start, origin = starting_counts(found, models, self.initial, sex)
        if isinstance(start, int | float):
            raise InputError(f"--initial needs a count for each of the {len(models.stages)} stages, or a file.")
        notes.append(f"The transients{'' if is_one else ' of every model'} start as {origin}.")
        return start


def _life_history(models: MatrixModel | Collection, is_from_schedules: bool) -> pd.DataFrame:
    # In a Leslie matrix the class before the first births already has fertility, so its age would be a step early.
    if is_from_schedules:
        maturity = matpop.measures.compute(models, names="life_expectancy", since="maturity")[
            ["maturity_age", "problem"]
        ]
    else:
        maturity = matpop.maturity(models).to_frame().rename(columns=_prefixed("maturity"))
    return side_by_side(
        matpop.lifespan(models).to_frame().rename(columns=_prefixed("lifespan")),
        maturity,
        matpop.lifetime_reproduction(models, if_alive=_is_after_pulse(models))
        .to_frame()
        .rename(columns=_prefixed("offspring")),
    )


def _is_after_pulse(models: MatrixModel | Collection) -> bool:
    return isinstance(models, MatrixModel) and set(record_of(models).description.censuses) == {"post"}


def _prefixed(subject: str) -> dict[str, str]:
    return {name: f"{subject}_{name}" for name in ("mean", "variance", "probability", "age")}


def _transients(models: MatrixModel | Collection, start: Any) -> pd.DataFrame:
    with held_warnings():
        frame = matpop.transients(models, start).to_frame()
    if start is None or not getattr(models, "is_split", False):
        return frame
    return frame.drop(columns="problem").assign(momentum=matpop.momentum(models, start), problem=frame["problem"])


def side_by_side(*frames: pd.DataFrame) -> pd.DataFrame:
    """The columns of frames with the same rows, and each row's distinct problems."""
    joined = pd.concat([each.drop(columns="problem").set_axis(frames[0].index) for each in frames], axis=1)
    problems = zip(*(each["problem"] for each in frames), strict=True)
    return joined.assign(problem=["; ".join(filter(None, dict.fromkeys(each))) for each in problems])


def table_text(name: str, frame: pd.DataFrame) -> str:
    if len(frame) > 1:
        return frame_text(frame, digits=4, each=True)
    rows = [[column.replace("_", " "), *column_text(frame[column].tolist(), 5)] for column in frame.columns[:-1]]
    return aligned_text([[name.replace("_", " ").capitalize(), ""], *rows])
