"""Covariates as users give them (an array, a pandas object or a dict), laid out flat and put back in shape."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, read_only
from matpop._base.checks import floats, suggestion
from matpop._base.members import Label, listing
from matpop.decomposition.paths import is_pair
from matpop.errors import InputError
from matpop.schedules.grid import is_numbering

#: A number or an array, with its labels if it is a pandas object.
Shaped: TypeAlias = float | FloatArray | pd.Series | pd.DataFrame
#: Covariates: an array, a Series or a DataFrame, or a dict of them.
Values: TypeAlias = ArrayLike | Mapping[Label, ArrayLike]


class Block:
    """One array of covariates, with its labels if it is a pandas object."""

    def __init__(self, values: Any, name: str) -> None:
        self.axes: list[pd.Index] = list(values.axes) if isinstance(values, pd.Series | pd.DataFrame) else []
        self.shape = floats(values, name).shape
        self.size = int(np.prod(self.shape))

    def flat(self, values: Any, name: str) -> FloatArray:
        """Like values, in this block's order."""
        if self.axes and isinstance(values, pd.Series | pd.DataFrame) and values.ndim == len(self.axes):
            for axis, (ours, theirs) in enumerate(zip(self.axes, values.axes, strict=True)):
                if not ours.equals(theirs):
                    if odd := list(ours.symmetric_difference(theirs, sort=False)) or (
                        not ours.is_unique and list(ours)
                    ):
                        raise InputError(f"{name} does not have the same labels as the first: see {listing(odd)}.")
                    values = (
                        values.reindex(columns=ours)
                        if axis and isinstance(values, pd.DataFrame)
                        else values.reindex(ours)
                    )
        array = floats(values, name)
        if array.shape != self.shape:
            raise InputError(f"{name} has the shape {array.shape}, and the first has {self.shape}.")
        return array.ravel()

    def shaped(self, flat: FloatArray, results: pd.Index | None = None) -> Any:
        """The flat values, and any trailing axes, in this block's form."""
        array = flat.reshape(self.shape + flat.shape[1:])
        if self.axes and array.ndim == 1:
            return pd.Series(array, self.axes[0], copy=True)
        if self.axes and array.ndim == 2:
            return pd.DataFrame(array, self.axes[0], self.axes[1] if len(self.axes) == 2 else results, copy=True)
        return array.item() if array.ndim == 0 else array

    @cached_property
    def index(self) -> pd.Index:
        """A label for each covariate."""
        if len(self.shape) < 2:
            return self.axes[0] if self.axes else pd.RangeIndex(self.size)
        axes = self.axes or [pd.RangeIndex(size) for size in self.shape]
        places = np.indices(self.shape).reshape(len(axes), -1)
        levels = [
            axis[at].get_level_values(level)
            for axis, at in zip(axes, places, strict=True)
            for level in range(axis.nlevels)
        ]
        return pd.MultiIndex.from_arrays(levels)


class Covariates:
    """The layout of all covariates."""

    def __init__(self, example: Any) -> None:
        self.is_named = isinstance(example, Mapping)
        self.blocks: dict[Hashable, Block] = {
            key: Block(values, f"before[{key!r}]" if self.is_named else "before")
            for key, values in (example.items() if self.is_named else [("x", example)])
        }
        stops = np.cumsum([0, *(block.size for block in self.blocks.values())])
        self.slices = {key: slice(start, stop) for key, start, stop in zip(self.blocks, stops, stops[1:], strict=False)}
        self.size = int(stops[-1])
        if self.size == 0:
            raise InputError("There are no covariates to decompose by.")

    def flat(self, values: Any, name: str) -> FloatArray:
        if isinstance(values, Mapping) != self.is_named:
            raise InputError(f"Either all sets of covariates are dicts or none is, and {name} differs from the first.")
        if self.is_named and (odd := set(values) ^ set(self.blocks)):
            raise InputError(f"The covariate {odd.pop()!r} is in only one of {name} and the first.")
        flat = np.concatenate(
            [
                block.flat(values[key], f"{name}[{key!r}]") if self.is_named else block.flat(values, name)
                for key, block in self.blocks.items()
            ]
        )
        for at in np.flatnonzero(~np.isfinite(flat))[:1]:
            raise InputError(
                f"{self.name_of(int(at))} is {flat[at]:g} in {name}; every covariate needs a finite value."
            )
        return flat

    def shaped(self, flat: FloatArray, results: pd.Index | None = None) -> Any:
        parts = {key: block.shaped(flat[self.slices[key]], results) for key, block in self.blocks.items()}
        return parts if self.is_named else parts["x"]

    def contributions(self, flat: FloatArray, results: pd.Index | None) -> Any:
        return self.shaped(read_only(flat), results)

    def name_of(self, at: int) -> str:
        key = next(key for key, part in self.slices.items() if at < part.stop)
        block = self.blocks[key]
        if not block.shape:
            return str(key)
        (label,) = block.index[[at - self.slices[key].start]].tolist()
        if block.index.name and block.index.nlevels == 1:
            return f"{key} at {block.index.name} {label}"
        return f"{key}[{', '.join(map(repr, label if isinstance(label, tuple) else [label]))}]"

    @cached_property
    def index(self) -> pd.Index:
        """A label for each covariate, for tables."""
        if not self.is_named:
            index = self.blocks["x"].index
            return index.rename("covariate") if index.names == [None] else index
        if not any(block.shape for block in self.blocks.values()):
            return pd.Index(list(self.blocks), name="covariate", tupleize_cols=False)
        frames = []
        for key, block in self.blocks.items():
            frame = block.index.to_frame(index=False) if block.shape else pd.DataFrame(index=[0])
            frame.columns = [
                name if isinstance(name, str) else f"index_{name}".removesuffix("_0") for name in frame.columns
            ]
            frames.append(frame.astype(object).assign(covariate=pd.Series([key] * block.size, dtype=object)))
        table = pd.concat(frames)
        return pd.MultiIndex.from_frame(table[["covariate", *table.columns.drop("covariate")]].infer_objects())

    def transforms(self, transform: Any) -> list[Any]:
        """What the user gave, for each covariate."""
        if isinstance(transform, pd.Series) and not is_numbering(transform.index):
            transform = transform.dropna().to_dict()
        if isinstance(transform, pd.DataFrame):
            raise InputError("transform is a DataFrame; give a dict from each column to its transform, or an array.")
        if not isinstance(transform, Mapping):
            return _spread(transform, self.size)
        # The keys are a dict's names, a Series' labels or a DataFrame's columns.
        last = self.blocks.get("x", None) if not self.is_named else None
        labels = (last.axes[-1] if last.axes else range(last.shape[-1] if last.shape else 1)) if last else self.blocks
        for key in [key for key in transform if key not in labels][:1]:
            raise InputError(
                f"transform names {key!r}, which is not a covariate.{suggestion(key, list(map(str, labels)))}"
            )
        if last:
            return [transform.get(label) for label in labels] * (self.size // len(labels))
        return [each for key, block in self.blocks.items() for each in _spread(transform.get(key), block.size)]

    def caller(self, func: Callable[..., Any], vectorized: bool) -> Callable[[FloatArray], Any]:
        """Calls ``func`` with one set of flat values, or with a batch."""
        only = self.blocks.get("x") if not self.is_named else None
        names: list[Any] = (
            list(only.axes[0]) if only and len(only.axes) == 1 else list(self.blocks) if self.is_named else []
        )
        by_keyword = bool(names) and _accepts(func, names)

        def call(values: FloatArray) -> Any:
            if by_keyword and only:
                return func(**dict(zip(names, values.T, strict=True)))
            if vectorized:
                parts = {
                    key: values[:, self.slices[key]].reshape(-1, *block.shape) for key, block in self.blocks.items()
                }
                given: Any = parts if self.is_named else parts["x"]
            else:
                given = self.shaped(values)
            return func(**given) if by_keyword else func(given)

        return call


def _accepts(func: Callable[..., Any], names: list[Any]) -> bool:
    """Whether a function's parameters are the covariates' names."""
    try:
        inspect.signature(func).bind(**dict.fromkeys(names))
    except (TypeError, ValueError):
        return False
    return True


def _spread(transform: Any, size: int) -> list[Any]:
    if transform is None or isinstance(transform, str) or callable(transform) or is_pair(transform):
        return [transform] * size
    each = list(transform.ravel() if isinstance(transform, np.ndarray) else transform) if np.iterable(transform) else []
    if len(each) != size:
        raise InputError(f"transform has {len(each)} entries for {size} covariates; give one for all, or one for each.")
    return each
