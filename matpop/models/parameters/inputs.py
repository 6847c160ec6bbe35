"""Checking the parameters that users give."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from matpop._base.checks import Rows, floats, number, suggestion
from matpop._base.members import ONE, Members, listing, match
from matpop.errors import InputError
from matpop.models.parameters.correlation import Correlation, correlation_matrix
from matpop.models.parameters.rate import Rate
from matpop.models.parameters.recipes import Recipe
from matpop.models.parameters.record import Parameters

__all__ = ["Given", "moved"]

Given: TypeAlias = Mapping[str, float | Rate | str] | pd.Series | pd.DataFrame
_ARGUMENTS = [field.name for field in fields(Rate)]


def sorted_out(parameters: Given, may_lack_rates: bool = False) -> tuple[dict[str, Rate], dict[str, str]]:
    """Rates, with plain numbers among them; and the names of formulas."""
    given: dict[Any, Any]
    if isinstance(parameters, pd.DataFrame | pd.Series) and not parameters.index.is_unique:
        raise InputError(f"The parameter {parameters.index[parameters.index.duplicated()][0]!r} is given twice.")
    if isinstance(parameters, pd.DataFrame):
        given = _rows_of(parameters)
    elif isinstance(parameters, Mapping | pd.Series):
        given = dict(parameters.items())
    else:
        raise InputError(f"parameters must be a dict of numbers and Rates, and it is a {type(parameters).__name__}.")
    for name in [name for name in given if not isinstance(name, str)][:1]:
        raise InputError(f"A parameter's name must be text, and one is {name!r}. A table needs the names as its index.")
    rates = {name: _rate(each, name) for name, each in given.items() if not isinstance(each, str) or _is_number(each)}
    if not (rates or may_lack_rates):
        raise InputError("There are no parameters. A matrix of numbers alone is a MatrixModel.")
    return rates, {name: each for name, each in given.items() if name not in rates}


def _rows_of(table: pd.DataFrame) -> dict[Any, Any]:
    """The arguments of each row's rate, whatever the case of the headings and the spaces around the text."""
    headings = [str(each).strip().lower() for each in table.columns]
    if "mean" not in headings and "mean" in [str(each).strip().lower() for each in table.index]:
        raise InputError("The table has a column for each parameter, and needs a row for each; pass table.T.")
    for heading in [each for each in headings if headings.count(each) > 1][:1]:
        raise InputError(f"The table has the column {heading!r} twice.")
    if isinstance(table.index, pd.RangeIndex) and headings and headings[0] not in _ARGUMENTS:
        raise InputError(f"A table needs the names as its index, as from table.set_index({table.columns[0]!r}).")
    for heading in [each for each in headings if each not in _ARGUMENTS][:1]:
        raise InputError(
            f"The table has the column {heading!r}; a rate has {', '.join(_ARGUMENTS)}. Rename it or drop it."
            f"{suggestion(heading, _ARGUMENTS)}"
        )
    rows = {}
    for name, row in table.set_axis(headings, axis=1).iterrows():
        cells = {key: _cell(each) for key, each in row.dropna().items()}
        rows[name.strip() if isinstance(name, str) else name] = {key: each for key, each in cells.items() if each != ""}
    if len(rows) < len(table):
        raise InputError("A parameter is given twice, with and without spaces around its name.")
    return rows


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    return float(value) if _is_number(value) else value.strip().lower()


def _is_number(text: str) -> bool:
    return not pd.isna(pd.to_numeric(text, errors="coerce"))


def _rate(value: object, name: str) -> Rate:
    if isinstance(value, Rate):
        return value
    if isinstance(value, list | tuple):
        raise InputError(f"The parameter {name!r} is {value!r}; give one number, or Rate(mean, se=...).")
    if not isinstance(value, Mapping):
        return Rate(number(float(value) if isinstance(value, str) else value, f"The parameter {name!r}"))
    known = _ARGUMENTS
    for key in [key for key in value if key not in known][:1]:
        raise InputError(f"The parameter {name!r} has {key!r}; a rate has {', '.join(known)}.{suggestion(key, known)}")
    if "mean" not in value:
        raise InputError(f"The parameter {name!r} has no mean.")
    try:
        return Rate(**value)
    except InputError as error:
        raise InputError(f"The parameter {name!r}: {error}") from None


def with_recipe(
    rates: dict[str, Rate], recipe: Recipe, correlation: Correlation | None, error_correlation: Correlation | None
) -> Parameters:
    names, random = list(rates), [name for name, rate in rates.items() if rate.se or rate.sd]
    of_years = of_errors = correlation_matrix(correlation, names, random, "correlation")
    if error_correlation is not None:
        of_errors = correlation_matrix(error_correlation, names, random, "error_correlation")
    means = np.array([[rate.mean for rate in rates.values()]])
    return Parameters(ONE, means, rates, {"se": of_errors, "sd": of_years}, recipe)


def moved(parameters: Parameters, given: Mapping[Any, Any]) -> Parameters:
    """With other values or rates for some names."""
    rates, columns = dict(parameters.rates), {}
    for name, value in given.items():
        if name not in rates:
            advice = suggestion(name, rates) or _about_column(name, value, list(rates))
            raise InputError(f"{name!r} is not a parameter ({listing(list(rates), 8)}).{advice}")
        if isinstance(value, Rate):
            rates[name], value = value, value.mean
        columns[name] = _column(value, name)
    inputs = {"model": parameters.members} | {f"parameter {name!r}": each.members for name, each in columns.items()}
    members, (own_rows, *other_rows) = match(inputs)
    values = np.array(parameters.take(own_rows, members).values)
    for (name, column), rows in zip(columns.items(), other_rows, strict=True):
        values[:, parameters.names.index(name)] = column.values[slice(None) if rows is None else rows, 0]
    return parameters.replace(members=members, values=values, rates=rates)


def _about_column(name: object, column: object, names: list[str]) -> str:
    if not isinstance(column, pd.Series):
        return ""
    if column.index.isin(names).all():
        return " The table has a row for each parameter, and needs a column for each; pass table.T."
    return f" If it labels the rows, pass table.set_index({name!r})."


def _column(value: Any, name: str) -> Rows:
    values = floats(value, f"The parameter {name!r}")
    if values.ndim > 1 or values.size == 0:
        raise InputError(f"The parameter {name!r} must be a number or a list of them; its shape is {values.shape}.")
    is_labelled = isinstance(value, pd.Series) and not value.index.equals(pd.RangeIndex(len(value)))
    members = Members.of(values.size, values.ndim == 0, value.index if is_labelled else None)
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"The parameter {name!r} is {values.flat[row]}{members.where(int(row))}; it must be finite.")
    return Rows(name, values.reshape(-1, 1), members, str)
