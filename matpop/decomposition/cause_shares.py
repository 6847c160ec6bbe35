"""Deaths by cause as users give them, as shares on a life table's own ages."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray
from matpop._base.checks import floats
from matpop._base.members import Label, label_text, listing
from matpop.errors import InputError, warn
from matpop.schedules.grid import age_index, age_text, checked_ages, class_of, has_ages, is_numbering, snap
from matpop.schedules.records import TableRecord

__all__ = ["rows_for"]

#: Deaths by age and cause for each table: in order, by label, or as one DataFrame with the labels in its index.
Causes: TypeAlias = Sequence[ArrayLike] | Mapping[Label, ArrayLike] | pd.DataFrame

_ALL_CAUSES = re.compile(r"(grand )?totals?|sum|(total[ _,]*)?all([ _-]?causes?( of death)?)?|total[ _]deaths", re.I)
_REST = "other causes"
# Published shares and counts are rounded.
_ROUNDING = 0.02


def cause_shares(causes: Any, tables: list[TableRecord], labels: pd.Index) -> list[pd.DataFrame]:
    """For each table, its ages by the causes that any table has. Each row adds up to 1."""
    given = _one_for_each(causes, labels)
    if len({isinstance(each, pd.DataFrame) for each in given}) > 1:
        raise InputError("Some causes are DataFrames and some are not, so they cannot be matched; give all one way.")
    shares = []
    for at, (each, table, label) in enumerate(zip(given, tables, labels, strict=True)):
        is_named = labels.is_unique and not is_numbering(labels)
        name = f"the causes for {label_text(label)}" if is_named else f"causes[{at}]"
        shares.append(_on_ages(_by_age(each, table, label, name), table, name))
    if not isinstance(given[0], pd.DataFrame) and len({each.shape[1] for each in shares}) > 1:
        raise InputError("The arrays have different numbers of causes; give DataFrames, whose columns name them.")
    names = list(dict.fromkeys(name for each in shares for name in each.columns))
    if not any(all(name in each.columns for each in shares) for name in names):
        raise InputError(f"No cause is given for every table; spell their names alike. They are {listing(names, 8)}.")
    spellings = [str(name).strip().casefold() for name in names]
    if alike := [name for name, text in zip(names, spellings, strict=True) if spellings.count(text) > 1]:
        raise InputError(f"The causes {alike[0]!r} and {alike[1]!r} look like one; spell their names alike.")
    return [each.reindex(columns=pd.Index(names, name="cause"), fill_value=0.0) for each in shares]


def _one_for_each(causes: Any, labels: pd.Index) -> list[Any]:
    if isinstance(causes, pd.DataFrame) and causes.index.nlevels > 1:
        if not labels.is_unique or is_numbering(labels):
            raise InputError("The tables have no labels that tell them apart; give causes=(before, after).")
        return [rows_for(causes, label, must_match=True) for label in labels]
    if isinstance(causes, Mapping):
        for label in [label for label in labels if label not in causes][:1]:
            raise InputError(f"causes has nothing for {label_text(label)}; its keys are {listing(list(causes))}.")
        return [causes[label] for label in labels]
    is_list = isinstance(causes, list | tuple) or (isinstance(causes, np.ndarray) and causes.ndim == 3)
    if not is_list or len(causes) != len(labels):
        raise InputError(
            f"causes needs deaths by age and cause for each of the {len(labels)} life tables, as in "
            "causes=(before, after). read_causes reads them from a file."
        )
    return list(causes)


def rows_for(frame: pd.DataFrame, label: Hashable, must_match: bool = False) -> pd.DataFrame:
    """The rows of one population, by age. The index's other levels must have one value, or one that is in the label."""
    if frame.index.nlevels == 1:
        return frame
    names = [str(name).lower() for name in frame.index.names]
    age_level = names.index("age") if "age" in names else len(names) - 1
    wanted = {str(part).casefold() for part in (label if isinstance(label, tuple) else [label])}
    keys = [frame.index.get_level_values(level) for level in range(len(names)) if level != age_level]
    keep = np.ones(len(frame), dtype=bool)
    for key in [key for key in keys if key.nunique() > 1] or (keys[:1] if must_match else []):
        keep &= key.astype(str).str.casefold().isin(wanted)
        if not keep.any():
            raise InputError(
                f"The causes are given by {key.name} ({listing(key.unique())}), and none is for {label_text(label)}. "
                "Choose among them when reading, or compare only the tables that have causes."
            )
    return frame[keep].set_axis(frame.index.get_level_values(age_level)[keep].rename("age"))


def _by_age(given: Any, table: TableRecord, label: Hashable, name: str) -> pd.DataFrame:
    """Checked numbers, with the ages at which their classes start and a column for each cause."""
    frame = rows_for(given, label) if isinstance(given, pd.DataFrame) else None
    if frame is not None and not has_ages(frame):
        frame = next((frame.set_index(each) for each in frame.columns if str(each).lower() == "age"), frame)
    if frame is not None and str(frame.columns.name).lower() == "age":
        frame = frame.T
    values = floats(given if frame is None else frame, name)
    has_own_ages = frame is not None and (has_ages(frame) or not is_numbering(frame.index))
    if values.ndim != 2 or not values.size or not (has_own_ages or len(values) == len(table.ages)):
        raise InputError(
            f"The shape of {name} is {values.shape}. Give a row for each of the table's {len(table.ages)} ages and a "
            "column for each cause, or a DataFrame indexed by the age at which each class starts."
        )
    ages = floats(frame.index, f"The ages of {name}") if frame is not None and has_own_ages else table.ages
    columns = pd.RangeIndex(values.shape[1]) if frame is None else frame.columns
    if not columns.is_unique:
        raise InputError(f"In {name}, {columns[columns.duplicated()][0]!r} heads two columns; add them up.")
    # A cause that only other populations have is empty after pandas joins their tables.
    values = np.where(np.isnan(values).all(axis=0), 0.0, values)
    for row, column in np.argwhere(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"In {name}, {label_text(columns[column])} is {values[row, column]:g} at age {age_text(ages[row])}; "
            "it must be 0 or more."
        )
    order = np.argsort(ages)
    return _without_total(pd.DataFrame(values[order], checked_ages(ages[order]), columns), name)


def _without_total(deaths: pd.DataFrame, name: str) -> pd.DataFrame:
    """A column for all causes is no cause. What it has beyond the others becomes one."""
    totals = [column for column in deaths.columns if _ALL_CAUSES.fullmatch(str(column).strip())]
    parts = deaths.drop(columns=totals)
    if not totals or not deaths[totals[0]].any():
        return parts
    rest = deaths[totals[0]] - parts.sum(axis=1)
    for age in rest.index[rest < -_ROUNDING * deaths[totals[0]]][:1]:
        raise InputError(
            f"In {name}, the causes add up to more than {totals[0]!r} at age {age_text(age)}. Leave out those that "
            "are part of another."
        )
    if (rest > 1e-9 * deaths[totals[0]]).any():
        parts[_REST] = parts.get(_REST, 0.0) + rest.clip(lower=0)
    return parts


def _on_ages(deaths: pd.DataFrame, table: TableRecord, name: str) -> pd.DataFrame:
    """A wider class gives its shares to each age in it, and counts in narrower ones are added up."""
    starts, values = snap(deaths.index.to_numpy(dtype=float), table.ages), deaths.to_numpy()
    if starts[0] > table.ages[0]:
        raise InputError(
            f"The first age of {name} is {age_text(starts[0])}, and the life table's is {age_text(table.ages[0])}. "
            "Add the younger ages, or regroup the table to start there."
        )
    are_counts = _are_counts(values, starts, table, name)
    rows = class_of(table.ages, starts)
    weights = values[rows]
    for row in np.flatnonzero(~np.isin(starts, table.ages) & (starts > table.ages[0])):
        holder = class_of(starts[[row]], table.ages)[0]
        is_nested = table.ages[holder] in starts and np.isin(table.ages[holder + 1 : holder + 2], starts).all()
        if not (is_nested and are_counts):
            remedy = "Give counts of deaths, which can be added up" if is_nested else "Put both on the same classes"
            raise InputError(f"A class of {name} starts at age {age_text(starts[row])}, inside the table's. {remedy}.")
        weights[holder] += values[row]
    weights = _filled(weights, table, name)
    return pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), age_index(table.ages), deaths.columns)


def _are_counts(values: FloatArray, starts: FloatArray, table: TableRecord, name: str) -> bool:
    """False for shares, percentages and the table's own rates. Fractions that are none of these are refused."""
    sums = values.sum(axis=1)
    is_share, is_percentage = ((sums == 0) | (np.abs(sums / whole - 1) <= _ROUNDING) for whole in (1, 100))
    are_rates = sums.shape == table.ages.shape and np.allclose(sums, table.mx[0], rtol=_ROUNDING, atol=1e-5)
    if is_share.all() or is_percentage.all() or are_rates:
        return False
    if values.max() <= 1 and (values % 1).any():
        row = int(np.argmin(is_share))
        raise InputError(
            f"At age {age_text(starts[row])}, {name} add up to {sums[row]:.4g}. Shares must add up to 1, so include "
            "a column for all other causes; or give counts of deaths."
        )
    return True


def _filled(weights: FloatArray, table: TableRecord, name: str) -> FloatArray:
    """An age with no deaths takes the causes of the nearest that has some."""
    is_known = weights.any(axis=1)
    if not is_known.any():
        raise InputError(f"There are no deaths in {name}.")
    if len(lacking := table.ages[~is_known & (table.mx[0] > 0)]):
        warn(
            f"The life table has deaths at age {listing(age_index(lacking))}, where {name} have none. The shares of "
            "the nearest age are used."
        )
    nearest = np.abs(table.ages[:, None] - table.ages[is_known]).argmin(axis=1)
    return weights[is_known][nearest]
