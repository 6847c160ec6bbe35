"""What a quantity gave for the models that a user passed, on its way back to the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from matpop._base.arrays import FloatArray, IntArray, read_only
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.results import timed
from matpop._base.units import STEP
from matpop.models.description import Description

__all__ = ["Answers", "ByStage"]

#: An array by stage, with a leading axis for a stack; for a list, a dict or a collection, a list of them.
ByStage: TypeAlias = FloatArray | list[FloatArray]


@dataclass(frozen=True, eq=False)
class Answers:
    """Named results with a row for each model. Where sizes may differ, each row is an array of its own."""

    members: Members
    results: dict[str, Computed]
    #: Each stack that was solved: its rows here, and its description.
    described: Sequence[tuple[IntArray | slice, Description]]
    #: Each model's stages; one entry for a stack.
    stages: Sequence[tuple[str, ...]]

    def each(self, read: Callable[[Description], object]) -> NDArray[np.object_]:
        """A fact about each model."""
        facts = np.empty(self.members.count, dtype=object)
        for rows, description in self.described:
            facts[rows] = read(description)
        return facts

    @property
    def time_unit(self) -> str | None:
        """None if the models have different ones. Those whose step is not known have no times, and do not count."""
        units = {description.time_unit for _, description in self.described}
        units = units - {STEP} or units
        return units.pop() if len(units) == 1 else None

    def warn(self, subject: str, remark: str = "") -> None:
        """One warning for all results."""
        Computed(np.zeros(0)).noting_all(*self.results.values()).warn(self.members, subject, remark)

    def out(self, name: str = "value") -> Any:
        """A float or an array for one model, an array for a stack, and a list where sizes may differ."""
        values = self.results[name].values
        return values.tolist() if values.dtype == object else self.members.out(values)

    def deliver(self, subject: str) -> Any:
        """The only result, after one warning."""
        result = self.results["value"]
        if result.causes:
            result.warn(self.members, subject)
        return self.out()

    def vectors(self, subject: str, name: str, as_frame: bool) -> Any:
        """The only result, which is by stage, after one warning."""
        values = self.deliver(subject)
        return self.by_stage(value=name) if as_frame else values

    def problems(self) -> NDArray[np.object_]:
        return problem_column(self.members.count, list(self.results.values()))

    def table(self) -> pd.DataFrame:
        """A row for each model, with ``problem``; and with ``time_unit`` if the models have different ones."""
        columns: dict[str, Any] = {name: result.values for name, result in self.results.items()}
        if self._has_mixed_units:
            columns["time_unit"] = self.each(lambda description: description.time_unit)
        return self._timed(pd.DataFrame(columns | {"problem": self.problems()}, index=self.members.index.copy()))

    def by_stage(self, with_problems: bool = False, **renamed: str) -> pd.DataFrame:
        """A row for each model and stage, and a column for each result."""
        distinct = self._distinct_stages()
        frame = self.by_class([pd.Index(stages, name="stage") for stages in distinct], **renamed)
        if not with_problems:
            return frame
        sizes, has_gap = list(map(len, distinct)), ~np.isfinite(frame.to_numpy()).all(axis=1)
        if self._has_mixed_units:
            frame["time_unit"] = self.each(lambda description: description.time_unit).repeat(sizes)
        return frame.assign(problem=np.where(has_gap, self.problems().repeat(sizes), ""))

    def by_class(self, classes: Sequence[pd.Index], **renamed: str) -> pd.DataFrame:
        """A row for each model and each entry of its index in ``classes``, which holds one if all share it."""
        columns = {renamed.get(name, name): _flat(result.values) for name, result in self.results.items()}
        if len(classes) == 1:
            index = classes[0] if self.members.single else self.members.crossed(classes[0])
        else:
            index = self.members.over(classes)
        return self._timed(pd.DataFrame(columns, index))

    def matrices(self, name: str) -> pd.DataFrame:
        """The only result laid out as ``model.to_frame()`` is; if stages differ, as :meth:`by_entry`."""
        distinct = self._distinct_stages()
        if len(distinct) != 1:
            return self.by_entry(value=name)
        (stages,) = distinct
        values = _flat(self.results["value"].values).reshape(self.members.count, len(stages), len(stages))
        columns = dict(zip(stages, values.transpose(2, 0, 1), strict=True))
        return self._timed(self.members.frame(pd.Index(stages, name="to"), columns).rename_axis(columns="from"))

    def by_entry(self, **renamed: str) -> pd.DataFrame:
        """A row for each model and each entry of its matrix, and a column for each result."""
        distinct = self._distinct_stages()
        entries = {stages: pd.MultiIndex.from_product([stages] * 2, names=["to", "from"]) for stages in set(distinct)}
        return self.by_class([entries[stages] for stages in distinct], **renamed)

    @property
    def _has_mixed_units(self) -> bool:
        return bool(self.described) and self.time_unit is None

    def _distinct_stages(self) -> Sequence[tuple[str, ...]]:
        return self.stages[:1] if len(set(self.stages)) == 1 else self.stages

    def _timed(self, frame: pd.DataFrame) -> pd.DataFrame:
        return timed(frame, self.time_unit)


def _flat(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype != object:
        return values.flatten()
    return np.concatenate([np.zeros(0), *(each.ravel() for each in values)])


def as_objects(values: NDArray[Any]) -> NDArray[np.object_]:
    """Each row as an array of its own."""
    return np.fromiter(read_only(values), object, len(values))
