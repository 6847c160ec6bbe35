"""Many models, of mixed sizes and steps, with a table of what is known about each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from matpop._base.arrays import ComplexArray, FloatArray
from matpop._base.members import Label, Members, listing
from matpop._base.results import html_table
from matpop._base.stacks import located, opened, positions
from matpop.errors import InputError, UnknownNameError
from matpop.models import groups, spectrum
from matpop.models.batches import Batches
from matpop.models.description import SEASONAL
from matpop.models.flags import FLAG_NAMES, flags_of
from matpop.models.matrix_model import MatrixModel, public
from matpop.models.record import ModelRecord, Quantity

__all__ = ["Collection", "Models", "batches_in"]


@dataclass(frozen=True, eq=False, repr=False)
class Collection:
    """Models of any sizes and steps, from :meth:`from_models` or :func:`~matpop.read_compadre`.

    ``collection[i]`` is a :class:`MatrixModel`, and a mask, a slice or a list gives a smaller collection. Every
    quantity of a model takes a collection, and solves its models as a stack for each size and step.
    """

    _batches: Batches
    _given: pd.DataFrame
    _stage_types: list[tuple[str, ...]]
    _notes: tuple[str, ...]

    @classmethod
    def from_models(cls, models: Models, metadata: pd.DataFrame | Mapping[str, ArrayLike] | None = None) -> Collection:
        """From a list, a stack, or a dict whose keys become the labels.

        Parameters
        ----------
        metadata
            A row for each model. It is matched on the labels where both have them, and otherwise by position. A
            column ``seasonal`` marks the models that are for part of a year.

        Examples
        --------
        >>> models = {"whale": mp.datasets.killer_whale(), "teasel": mp.datasets.teasel()}
        >>> both = mp.Collection.from_models(models, {"kingdom": ["animal", "plant"]})
        >>> both.query("kingdom == 'plant'").lambda_.round(3).tolist()
        [2.334]
        """
        if isinstance(models, Collection) and metadata is None:
            return models
        records, members = _flattened(models, "models")
        table = _matched(metadata, members)
        if not members.labelled and not table.index.equals(members.index):
            members = Members.of(members.count, False, table.index)
        batches = Batches.of(records, members)
        if "seasonal" in table:
            batches = batches.flagged(SEASONAL, table["seasonal"].eq(True).to_numpy(dtype=bool))
        for name, values in flags_of(batches).items() if table.columns.isin(FLAG_NAMES).any() else ():
            if (
                name in table
                and not ((table[name].to_numpy() == values) | (table[name].isna() & pd.isna(values))).all()
            ):
                raise InputError(
                    f"The column {name!r} of metadata is not what the models say; rename it, or change them."
                )
        if isinstance(models, Collection):
            return cls(batches, table, models._stage_types, models._notes)
        return cls(batches, table, [("",) * len(stages) for stages in batches.stages], ())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._batches, self._given, self._stage_types, self._notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the models came from."""
        return self._notes

    @property
    def labels(self) -> pd.Index:
        """Each model's label: its key, or its row in a file or a list, from 0. Filtering keeps it."""
        return self._batches.members.index.copy()

    @property
    def metadata(self) -> pd.DataFrame:
        """The given columns, then ``step`` (NaN if it is not given) and the flags.

        ``missing_entries`` is about A. ``negative_entries``, ``survival_above_1``, ``reducible``, ``periodic``,
        ``no_fertility``, ``not_split`` (U, F and C are missing or all 0), ``parts_differ`` (A is not their
        sum, by more than 0.001) and ``seasonal`` (the matrix is for part of a year) are False where there is
        nothing to tell by.
        """
        return self._given.assign(**self._flags)

    @cached_property
    def _flags(self) -> dict[str, NDArray[Any]]:
        return flags_of(self._batches)

    @property
    def stage_types(self) -> list[tuple[str, ...]]:
        """For each stage of each model: ``"prop"`` for a propagule, ``"active"``, ``"dorm"``, or empty."""
        return list(self._stage_types)

    def __len__(self) -> int:
        return self._batches.members.count

    def __iter__(self) -> Iterator[MatrixModel]:
        return (public(self._batches.model(row)) for row in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer) -> MatrixModel: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int] | NDArray[np.generic] | pd.Series[bool]) -> Self: ...
    def __getitem__(self, key: object) -> MatrixModel | Self:
        if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
            is_labelled = key.index.is_unique and self.labels.isin(key.index).all()
            key = (key.reindex(self.labels) if is_labelled else key).fillna(False).to_numpy(dtype=bool)
        rows, single = positions(key, len(self))
        if single:
            return public(self._batches.model(int(rows[0])))
        types = [self._stage_types[row] for row in rows.tolist()]
        return type(self)(self._batches.take(rows), self._given.iloc[rows], types, self._notes)

    @property
    def loc(self) -> _ByRow:
        """Choose by label, as ``labels`` and the tables' indexes give it."""
        return _ByRow(self)

    def query(self, condition: str, **values: object) -> Self:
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

    def mean(self, by: str | Sequence[str] | None = None) -> Collection:
        """A mean model, part by part, for each group of models with the same values in the columns ``by``.

        A group's models also share their stages and step, so a species with two life cycles gives two models, the
        second labelled with ``(2)``. Those with missing entries are left out. The metadata keep the values that a
        group shares, and ``models`` says how many it has.

        Examples
        --------
        >>> years = [mp.MatrixModel([[each]]) for each in (1, 2, 6, 5)]
        >>> plants = mp.Collection.from_models(years, {"species": ["oak", "oak", "oak", "ash"]})
        >>> plants.mean("species").lambda_.tolist(), plants.median("species").loc["oak"].lambda_
        ([3.0, 5.0], 2.0)
        """
        return self._of_groups(by, groups.mean)

    def median(self, by: str | Sequence[str] | None = None) -> Collection:
        """Like :meth:`mean`, with the median of each entry of U, F and C, or of A where they are not its parts."""
        return self._of_groups(by, groups.median)

    def std(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The standard deviation of each entry of A, U, F and C in the groups of :meth:`mean`, dividing by k - 1.

        It is a table with a row for each group and entry, since a matrix of deviations is not a model.
        """
        return groups.deviations(groups.groups_of(self._batches, self.metadata, by))

    def _of_groups(self, by: str | Sequence[str] | None, summary: Callable[[ModelRecord], ModelRecord]) -> Collection:
        found = groups.groups_of(self._batches, self.metadata, by)
        models = Batches.of([summary(stack) for stack in found.stacks], found.members)
        types = [self._stage_types[rows[0]] for rows in found.rows]
        return Collection(models, groups.shared_values(self._given, found), types, (*self._notes, *found.notes))

    def _value(self, quantity: Quantity, name: str) -> Any:
        if not len(self):
            return np.zeros(0)
        return self._batches.answers(lambda model, _: {"value": model.answer(quantity)}).deliver(name)

    @property
    def lambda_(self) -> FloatArray:
        """Each model's λ."""
        return self._value(spectrum.growth, "λ")

    @property
    def r(self) -> FloatArray:
        """Each model's r, in its own unit of time."""
        return self._value(spectrum.growth_rate, "r")

    @property
    def damping_ratio(self) -> FloatArray:
        """Each model's damping ratio."""
        return self._value(spectrum.damping_ratio, "The damping ratio")

    @property
    def oscillation_period(self) -> FloatArray:
        """Each model's period of oscillation."""
        return self._value(spectrum.oscillation_period, "The period of oscillation")

    @property
    def is_ergodic(self) -> NDArray[np.bool_]:
        """Whether each model is ergodic. Like the flags in ``metadata``, it is False where entries are missing."""
        return self._batches.gathered(spectrum.is_ergodic)

    @property
    def stable_structure(self) -> list[FloatArray]:
        """Each model's w."""
        return list(self._value(spectrum.stable_structure, "The stable structure"))

    @property
    def reproductive_value(self) -> list[FloatArray]:
        """Each model's v."""
        return list(self._value(spectrum.reproductive_value, "The reproductive value"))

    @property
    def eigenvalues(self) -> list[ComplexArray]:
        """Each model's eigenvalues."""
        return list(self._value(spectrum.eigenvalues, "The spectrum"))

    def __repr__(self) -> str:
        sizes = list(map(len, self._batches.stages))
        return f"<Collection: {len(self):,} models{f' of {min(sizes)} to {max(sizes)} stages' if sizes else ''}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self._given if len(self._given.columns) else self.metadata)


#: What every quantity of a model takes: one model, a stack, a list, a dict or a collection.
Models: TypeAlias = MatrixModel | Collection | Sequence[MatrixModel] | Mapping[Label, MatrixModel | Collection]


class _ByRow:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection

    @overload
    def __getitem__(self, key: slice | list[Label]) -> Collection: ...
    @overload
    def __getitem__(self, key: int | str | tuple[Label, ...]) -> MatrixModel: ...
    def __getitem__(self, key: object) -> MatrixModel | Collection:
        labels = self._collection.labels
        try:
            rows, kept = located(key, labels)
        except UnknownNameError:
            absent = [label for label in key if label not in labels] if isinstance(key, list) else []
            raise UnknownNameError(f"The collection has no row {(absent or [key])[0]!r}.") from None
        return self._collection[int(rows[0])] if kept is None else self._collection[rows]


def batches_in(models: Models) -> Batches:
    """The record behind a collection, a list or a dict."""
    return models._batches if isinstance(models, Collection) else Batches.of(*_flattened(models, "model"))


def _flattened(models: Models, name: str) -> tuple[list[ModelRecord], Members]:
    """Single models and stacks in their order, and the labels of all their members."""
    if isinstance(models, Collection):
        return [models._batches.model(row) for row in range(len(models))], models._batches.members
    if isinstance(models, pd.Series):
        models = models.to_dict() if models.index.is_unique else models.tolist()
    if not isinstance(models, list | tuple | Mapping | Iterator | ValuesView):
        record = opened(models, MatrixModel, name)
        return [record], Members(record.members.index, False, record.members.labelled)
    keyed = models.items() if isinstance(models, Mapping) else enumerate(models)
    found = {key: _flattened(each, f"The model at {key!r}") for key, each in keyed}
    if not found:
        raise InputError("There are no models; give one or more.")
    records = [record for inner, _ in found.values() for record in inner]
    if not isinstance(models, Mapping):
        return records, Members.of(sum(record.count for record in records), False)
    keys, inner_labels = Members.of(len(found), False, list(found)), [members.index for _, members in found.values()]
    if all(len(labels) == 1 for labels in inner_labels):
        return records, keys
    return records, Members(keys.over(inner_labels), False, True)


def _matched(metadata: pd.DataFrame | Mapping[str, ArrayLike] | None, members: Members) -> pd.DataFrame:
    """A copy of the metadata, with a row for each member."""
    if metadata is None:
        return pd.DataFrame(index=members.index)
    try:
        table = pd.DataFrame(metadata).copy()
    except (ValueError, TypeError) as error:
        raise InputError(f"metadata must be a DataFrame, or a dict of columns of one length ({error}).") from None
    has_labels = not table.index.equals(pd.RangeIndex(len(table)))
    if members.labelled and has_labels and not table.index.equals(members.index):
        absent = members.index[~members.index.isin(table.index)]
        if len(absent) or not table.index.is_unique:
            raise InputError(
                f"metadata must have one row for each label ({listing(absent if len(absent) else members.index)}). "
                "To match by position, pass metadata.reset_index()."
            )
        table = table.loc[members.index]
    if len(table) != members.count:
        raise InputError(f"metadata has {len(table)} rows for {members.count} models.")
    return table if has_labels and not members.labelled and table.index.is_unique else table.set_axis(members.index)
