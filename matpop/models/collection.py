"""Many published models, of mixed sizes and steps, with a table of what is known about each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray, quiet, read_only
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.results import html_table
from matpop._base.stacks import positions
from matpop.errors import InputError, UnknownNameError
from matpop.models import spectrum
from matpop.models.inputs import SURVIVAL_SLACK, stage_names
from matpop.models.matrix_model import PARTS_DIFFER, MatrixModel
from matpop.models.published import MISSING, Incomplete, Member, Published
from matpop.numerics.operator import Parts

UNKNOWN_STEP = "the time step is not given"


class Record(NamedTuple):
    #: A, U, F and C.
    entries: FloatArray
    stages: tuple[str, ...]
    stage_types: tuple[str, ...]
    #: NaN if it is not known.
    step: float


class Batch(NamedTuple):
    """Models with the same size and step, as one stack."""

    rows: IntArray
    model: MatrixModel
    has_step: bool


class Collection:
    """The models that :func:`~matpop.read_compadre` gives.

    ``collection[i]`` is a :class:`MatrixModel`, and a mask, a slice or a list gives a smaller collection.
    :func:`summarize` and :func:`measures.compute <matpop.measures.compute>` give a row for each model. They
    work on a stack for each size, and so do the properties here, which give an entry for each model.
    """

    _records: list[Record]
    _published: pd.DataFrame
    _notes: tuple[str, ...]

    @classmethod
    def _of(cls, records: list[Record], metadata: pd.DataFrame, notes: tuple[str, ...]) -> Self:
        made = cls.__new__(cls)
        made._records, made._published, made._notes = records, metadata, notes
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._records, self._published, self._notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the models came from."""
        return self._notes

    @property
    def labels(self) -> pd.Index:
        """Each model's row in the file, from 0. Filtering keeps it."""
        return self._published.index.copy()

    @property
    def metadata(self) -> pd.DataFrame:
        """The database's own columns, then ``step`` (NaN if it is not given) and the flags.

        ``missing_entries`` is about A. ``negative_entries``, ``survival_above_1``, ``reducible``, ``periodic``,
        ``no_fertility``, ``not_split`` (U, F and C are missing or all 0) and ``parts_differ`` (A is not their
        sum, by more than 0.001) are False where there is nothing to tell by.
        """
        return self._published.assign(**self._flags)

    @property
    def stage_types(self) -> list[tuple[str, ...]]:
        """For each stage of each model: ``"prop"`` for a propagule, ``"active"`` or ``"dorm"``."""
        return [record.stage_types for record in self._records]

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[MatrixModel]:
        return map(self._model, range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
            key = (
                (key.reindex(self.labels) if self.labels.isin(key.index).all() else key)
                .fillna(False)
                .to_numpy(dtype=bool)
            )
        rows, single = positions(key, len(self))
        if single:
            return self._model(int(rows[0]))
        return self._of([self._records[row] for row in rows], self._published.iloc[rows], self._notes)

    @property
    def loc(self) -> "_ByRow":
        """Choose by row in the file, as ``labels`` and the tables' indexes give it."""
        return _ByRow(self)

    def query(self, condition: str, **values: Any) -> Self:
        """The models whose metadata meet a condition, as in :meth:`pandas.DataFrame.query`.

        ``@name`` stands for a keyword given here: ``query("Family == @family and not reducible", family="Pinaceae")``.
        """
        try:
            mask = self.metadata.eval(condition, local_dict=values, global_dict={}, engine="python")
        except Exception as error:
            raise InputError(f"Cannot evaluate {condition!r} on the metadata: {error}") from None
        if not (isinstance(mask, pd.Series) and pd.api.types.is_bool_dtype(mask)):
            raise InputError(f"{condition!r} is not a condition that is true or false for each model.")
        return self[mask]

    @cached_property
    def _members(self) -> Members:
        return Members(self._published.index, False, True)

    @cached_property
    def _batches(self) -> list[Batch]:
        """Every model whose A is complete."""
        groups: dict[tuple[int, float], list[int]] = defaultdict(list)
        for row, record in enumerate(self._records):
            groups[len(record.stages), record.step if record.step > 0 else 0.0].append(row)
        batches = []
        for (size, step), listed in groups.items():
            rows, entries = np.array(listed), np.array([self._records[row].entries for row in listed])
            known = np.isfinite(entries).all(axis=(2, 3))
            is_split = known.all(axis=1) & (
                (entries[:, 1:] != 0).any(axis=(1, 2, 3)) | (entries[:, 0] == 0).all(axis=(1, 2))
            )
            for chosen, split in (is_split, True), (known[:, 0] & ~is_split, False):
                if chosen.any():
                    matrices, *parts = np.ascontiguousarray(entries[chosen].swapaxes(0, 1))
                    operator = Published(matrices, Parts(*parts) if split else None)
                    model = MatrixModel._of(
                        operator, stage_names(None, size), step or 1.0, self._members.take(rows[chosen])
                    )
                    batches.append(Batch(rows[chosen], model, step > 0))
        return batches

    @cached_property
    def _places(self) -> dict[int, tuple[Batch, int]]:
        return {row: (batch, at) for batch in self._batches for at, row in enumerate(batch.rows.tolist())}

    def _model(self, row: int) -> MatrixModel:
        record, members = self._records[row], Members(self._published.index[row : row + 1], True, True)
        step, notes = (record.step, ()) if record.step > 0 else (1.0, (f"Times are in steps, because {UNKNOWN_STEP}.",))
        if row not in self._places:
            return Incomplete.of(record.entries, record.stages, step, members)
        batch, at = self._places[row]
        assert isinstance(batch.model._operator, Published)
        state = {"_stages": record.stages, "_step": step, "_members": members, "_first_age": 0.5, "_notes": notes}
        return MatrixModel._assemble(_operator=Member(batch.model._operator, at), **state)

    @cached_property
    @quiet
    def _flags(self) -> dict[str, Any]:
        names = "negative_entries survival_above_1 reducible periodic no_fertility not_split parts_differ".split()
        flags = {"missing_entries": np.ones(len(self), dtype=bool)} | {
            name: np.zeros(len(self), dtype=bool) for name in names
        }
        for row, record in enumerate(self._records):
            flags["negative_entries"][row] = (record.entries < 0).any()
            flags["survival_above_1"][row] = (record.entries[1].sum(axis=0) > 1 + SURVIVAL_SLACK).any()
        for rows, model, _ in self._batches:
            operator = model._operator
            flags["missing_entries"][rows], flags["not_split"][rows] = False, not model.is_split
            flags["reducible"][rows], flags["periodic"][rows] = ~operator.irreducible, operator.period > 1
            if model.is_split:
                flags["no_fertility"][rows] = ~operator.parts().F.any(axis=(1, 2))
                flags["parts_differ"][rows] = operator.flaws[PARTS_DIFFER]
        return {"step": [record.step for record in self._records], **flags}

    def _gathered(self, quantity: Callable[[MatrixModel], Computed], name: str, axes: int = 0) -> Any:
        """An array of numbers, or a list of arrays with so many axes, after one warning for all."""
        values: list[Any] = [None] * len(self)
        causes: dict[str, Any] = defaultdict(lambda: np.zeros(len(self), dtype=bool))
        for rows, model, _ in self._batches:
            result = quantity(model)
            for row, value in zip(rows.tolist(), read_only(result.values), strict=True):
                values[row] = value
            for cause, mask in result.causes.items():
                causes[cause][rows] = mask
        for row in [row for row, value in enumerate(values) if value is None]:
            values[row], causes[MISSING][row] = np.full((len(self._records[row].stages),) * axes, np.nan), True
        Computed(np.zeros(0), dict(causes)).warn(self._members, name)
        return values if axes else read_only(np.array(values, dtype=float))

    def _table(self, tabulate: Callable[[Batch], pd.DataFrame], template: pd.DataFrame) -> pd.DataFrame:
        """The batches' tables in this collection's order; ``template`` has their columns."""
        frames = [tabulate(batch).set_axis(batch.rows) for batch in self._batches]
        table = pd.concat(frames) if frames else template.iloc[:0]
        nullable = {
            name: "boolean" if kind == "b" else "Int64" for name in table if (kind := table[name].dtype.kind) in "bi"
        }
        table = table.astype(nullable).reindex(np.arange(len(self))).set_axis(self.labels)
        return table.assign(problem=table["problem"].fillna(MISSING))

    @property
    def lambda_(self) -> FloatArray:
        """Each model's λ."""
        return self._gathered(lambda model: Computed(model._operator.growth), "λ")

    @property
    def damping_ratio(self) -> FloatArray:
        """Each model's damping ratio."""
        return self._gathered(lambda model: spectrum.damping_ratio(model._operator), "The damping ratio")

    @property
    def stable_structure(self) -> list[FloatArray]:
        """Each model's w."""
        return self._gathered(lambda model: model._operator.vectors[0], "The stable structure", 1)

    @property
    def reproductive_value(self) -> list[FloatArray]:
        """Each model's v."""
        return self._gathered(lambda model: model._operator.vectors[1], "The reproductive value", 1)

    def __repr__(self) -> str:
        sizes = [len(record.stages) for record in self._records]
        return f"<Collection: {len(self):,} models{f' of {min(sizes)} to {max(sizes)} stages' if sizes else ''}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self._published)


class _ByRow:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection

    def __getitem__(self, key: Any) -> Any:
        try:
            found = pd.Series(np.arange(len(self._collection)), self._collection.labels).loc[key]
        except (KeyError, TypeError):
            absent = [row for row in np.ravel(key).tolist() if row not in self._collection.labels]
            raise UnknownNameError(f"The collection has no row {(absent or [key])[0]!r}.") from None
        return self._collection[np.asarray(found)[()]]
