"""The registry of measures, which built-in ones and plugins join in the same way."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata
from typing import Any, Literal, ParamSpec

import pandas as pd

from matpop._base.arrays import PerMember, quiet
from matpop._base.checks import choice, suggestion
from matpop._base.problems import Computed
from matpop._base.results import html_table
from matpop._base.stacks import record_of, require_type
from matpop.errors import InputError, UnknownNameError, warn
from matpop.measures.measure import SCHEDULES, Measure

ENTRY_POINT_GROUP = "matpop.measures"
# Other columns and quantities that stand beside the measures.
_RESERVED = ("problem", "r", "age")

_Arguments = ParamSpec("_Arguments")
_measures: dict[str, Measure] = {}
_discovery: Literal["pending", "running", "done"] = "pending"


def register(
    *,
    of: Literal["life_table", "fertility"],
    kind: Literal["pace", "shape", "level"],
    name: str | None = None,
    unit: str | None = None,
    citation: str = "",
    vectorized: bool = False,
) -> Callable[[Callable[_Arguments, object]], Callable[_Arguments, PerMember]]:
    """Make a function a measure, so that :func:`compute`, the command line, plots and decomposition have it.

    The function takes one schedule and returns one number; the decorated function takes stacks too. To
    have another package's measures found, name its module under the entry-point group ``matpop.measures``.

    Parameters
    ----------
    of
        What the function reads.
    kind
        ``"pace"`` if it scales with the unit of time, ``"shape"`` if it depends on no unit, and
        ``"level"`` for an amount, such as total fertility.
    name
        By default the function's. A name that another function has is refused, except that a plugin may
        take the place of the variance, Theil's index, the two mean deviations or the interquartile range.
    unit
        For axis labels and tables; ``"time"`` for a pace, by default.
    vectorized
        Whether the function handles a stack itself, returning one number for each member.

    Notes
    -----
    When a measure of a life table is asked for at an age, a function with a parameter ``age`` is given
    that age. Any other is given the table of those who reach it.

    Examples
    --------
    >>> @mp.measures.register(of="life_table", kind="shape")
    ... def first_class_deaths(table):
    ...     return table.qx[0]
    >>> first_class_deaths(mp.LifeTable.from_qx([[0.1, 1], [0.2, 1]])).tolist()
    [0.1, 0.2]
    """
    choice(of, "of", SCHEDULES)
    choice(kind, "kind", ("pace", "shape", "level"))
    unit = ("time" if kind == "pace" else "") if unit is None else unit

    def decorate(function: Callable[_Arguments, object]) -> Callable[_Arguments, PerMember]:
        measure = Measure(name or function.__name__, of, kind, unit, citation, vectorized, function)
        parameters = list(inspect.signature(function).parameters)
        if not parameters:
            raise InputError(f"The measure {measure.name!r} must take the {of} as its first argument.")
        _add(measure)

        @functools.wraps(function)
        def measured(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Any:
            schedule, *others = args or [kwargs.pop(parameters[0], None)]
            return _called(measure, schedule, others, kwargs)

        if measure._is_built_in:  # What users get is not what the function returns.
            measured.__signature__ = inspect.signature(function).replace(return_annotation="PerMember")  # type: ignore[attr-defined]
        return measured

    return decorate


def _called(measure: Measure, schedule: Any, args: list[Any], kwargs: dict[str, Any]) -> Any:
    require_type(schedule, SCHEDULES[measure.of], f"The first argument of {measure.name}")
    if schedule.is_stack and not (measure.vectorized or measure._is_built_in):
        result = measure._run(schedule, *args, **kwargs)
        # Members that raised have had their warning.
        causes = {cause: mask for cause, mask in result.causes.items() if " failed with " not in cause}
        return Computed(result.values, causes).deliver(record_of(schedule).members, measure.name)
    found = quiet(measure._function)(schedule, *args, **kwargs)
    return found.deliver(record_of(schedule).members, measure.name) if isinstance(found, Computed) else found


def _add(measure: Measure) -> None:
    holder = _measures.get(measure.name)
    # Plugins had these names before matpop did, and keep them.
    if holder is not None and holder.source.startswith("matpop.measures.inequality."):
        holder = None
    # The same function defined again, as when a notebook's cell is run twice, takes its own place.
    if measure.name not in _RESERVED and (holder is None or holder.source == measure.source):
        _measures[measure.name] = measure
        return
    owner = "matpop" if holder is None else holder.source
    clash = f"The measure name {measure.name!r} of {measure.source} is already taken by {owner}"
    if _discovery != "running":
        raise InputError(f"{clash}. Choose another with name=.")
    warn(f"{clash}, which keeps it.")


def _discover() -> None:
    """Import the installed plugins, once."""
    global _discovery
    if _discovery != "pending":
        return
    _discovery = "running"
    try:
        for entry in sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda each: (each.name, each.value)):
            _load(entry)
    finally:
        _discovery = "done"


def _load(entry: metadata.EntryPoint) -> None:
    before = len(_measures)
    try:
        entry.load()
        package = entry.module.partition(".")[0]
    except (Exception, SystemExit) as error:
        warn(
            f"The plugin {entry.name!r} ({entry.value}) failed to load, and is left out: {type(error).__name__}: "
            f"{error}"
        )
        return
    if len(_measures) == before and not any(each.source.partition(".")[0] == package for each in _measures.values()):
        warn(f"The plugin {entry.name!r} ({entry.value}) added no measure; it needs @matpop.measures.register.")


class Measures(Mapping[str, Measure]):
    """The measures by name."""

    def __init__(self, measures: dict[str, Measure]) -> None:
        self._measures = measures

    def __getitem__(self, name: str) -> Measure:
        if name not in self._measures:
            raise UnknownNameError(
                f"There is no measure {name!r}; measures.available() lists them.{suggestion(name, self)}"
            )
        return self._measures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._measures)

    def __len__(self) -> int:
        return len(self._measures)

    def to_frame(self) -> pd.DataFrame:
        """A row for each measure."""
        columns = ["of", "kind", "unit", "description", "citation"]
        rows = [[getattr(measure, column) for column in columns] for measure in self.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self), name="measure"), columns=columns)

    def __repr__(self) -> str:
        return self.to_frame()[["of", "kind", "unit"]].to_string()

    def _repr_html_(self) -> str:
        return html_table("Measures", self.to_frame(), most_rows=None)


def available() -> Measures:
    """Every measure by name, installed plugins included. ``.to_frame()`` gives them as a table.

    Examples
    --------
    >>> mp.measures.available()["aum"].kind
    'shape'
    """
    _discover()

    def order(measure: Measure) -> tuple[bool, bool, bool]:
        return not measure._is_built_in, measure.of != "life_table", ".lifespan." not in measure.source

    return Measures({measure.name: measure for measure in sorted(_measures.values(), key=order)})
