"""Reading deaths by age and cause."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from matpop._base.arrays import IntArray
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.schedules.age_labels import is_summary, read_age, respelled
from matpop.io.schedules.headings import read_heading, sex_label, year_label
from matpop.io.schedules.keys import YEAR, matching
from matpop.io.tables import Sheet, Source, load
from matpop.io.tables.numerals import cell_text, is_number
from matpop.schedules.grid import age_index

__all__ = ["SEX", "narrowed", "read_causes"]

SEX = "Sex"
_AGE = re.compile(r"x|ages?([\W_]*(groups?|class|band|start|years|interval))?", re.I)
_CAUSE = re.compile(r"(underlying[\W_]*)?(causes?|cod|icd\W?\d*)([\W_]*(of[\W_]*death|name|group|code|chapter))?", re.I)
_DEATHS = re.compile(r"(n|number|no\.?)?([\W_]*of)?[\W_]*deaths?|dx?|n|counts?|number|values?|val|shares?", re.I)
_KEYS = {"Year": re.compile(r"years?|period", re.I), SEX: re.compile(r"sex|gender", re.I)}
_PLACE = re.compile(r"(country|location|region|area|state|pop)?[\W_]*(code|id|name)?", re.I)
_NO_CAUSE = re.compile(r"pop(ulation)?|exposures?|person[\W_]*years|[mql]x|width|age[\W_]*(end|width)", re.I)
_REMARKS = re.compile(r"remarks?|(foot)?notes?|comments?", re.I)


def read_causes(
    source: Source,
    *,
    sex: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read deaths by age and cause, for the ``causes`` of :func:`~matpop.decompose_measure`.

    The table has a column ``age`` and one for each cause; or a column ``cause``, with the deaths in one column, or in
    one for each sex, year or age. The result has a column for each cause. Its index is the age at which each class
    starts, after any keys, such as ``Year`` and ``Sex``.

    Parameters
    ----------
    sex, where
        The rows to keep, such as ``where={"Year": 2019}``. By default all are kept.
    sheet, encoding, decimal
        As for :func:`read_schedules`.

    Examples
    --------
    >>> import io
    >>> mp.read_causes(io.StringIO("age,cause,deaths\\n0-49,injury,30\\n50+,injury,20\\n50+,cancer,90")).to_dict()
    {'injury': {0: 30.0, 50: 20.0}, 'cancer': {0: 0.0, 50: 90.0}}
    """
    document = load(source, sheet=sheet, encoding=encoding, decimal=decimal)
    found = [(each, row) for each in document.sheets if (row := _header_row(each)) is not None]
    if not found:
        raise InputError(
            f"{document.name} has no table of deaths by cause. It needs a column 'age' and one for each cause, or the "
            "columns 'age', 'cause' and 'deaths'."
        )
    if len(found) > 1:
        names = listing([each.name for each, _ in found])
        raise InputError(f"{document.name} has a table in each of {names}; choose one with sheet=.")
    deaths = _by_age_and_cause(_records(*found[0]), document.name)
    wanted = dict(where or {}) | ({} if sex is None else {SEX: sex})
    keys = [str(name) for name in deaths.index.names[:-1]]
    for key in [key for key in wanted if key.casefold() not in map(str.casefold, keys)][:1]:
        raise InputError(f"{document.name} has no column {key!r} to choose by; leave that choice out.")
    return narrowed(deaths, wanted, document.name)


def narrowed(deaths: pd.DataFrame, where: Mapping[str, object], origin: str) -> pd.DataFrame:
    """The rows with the wanted values of those keys that the table has. A key fixed to one value leaves the index."""
    for key, wanted in where.items():
        for name in [str(name) for name in deaths.index.names[:-1] if str(name).casefold() == key.casefold()]:
            level = deaths.index.get_level_values(name)
            labels = level.unique().tolist()
            values = list(wanted) if isinstance(wanted, list | tuple | range | set) else [wanted]
            values = [sex_label(str(each)) or each for each in values] if name == SEX else values
            kept = {labels[at] for each in values for at in matching(labels, each, years=name == YEAR)}
            if not kept:
                raise InputError(f"{origin} has no {name} {listing(values)}; it has {listing(labels)}.")
            deaths = deaths[level.isin(kept)]
            deaths = deaths.droplevel(name) if len(values) == 1 else deaths
    return deaths


def _header_row(sheet: Sheet) -> int | None:
    for row in range(min(len(sheet.cells) - 1, 50)):
        texts = [text.strip() for text in sheet.texts(row) if text.strip()]
        has_ages_across = any(map(_CAUSE.fullmatch, texts)) and sum(read_age(text) is not None for text in texts) > 1
        if len(texts) > 1 and (any(map(_AGE.fullmatch, texts)) or has_ages_across):
            return row
    return None


def _records(sheet: Sheet, header: int) -> pd.DataFrame:
    """A row for each number, with its keys, its age and its cause as text."""
    headings = [text.strip() for text in sheet.texts(header)]
    rows = header + 1 + np.flatnonzero((sheet.cells[header + 1 :] != "").sum(axis=1) > 1)
    if not len(rows):
        raise InputError(f"{sheet.origin} has headings, and no deaths below them.")
    keys: dict[str, pd.Series] = {}
    numeric = []
    for column, heading in enumerate(headings):
        texts = pd.Series([cell_text(cell).strip() for cell in sheet.column(rows, column)])
        if heading and texts.any() and not (_NO_CAUSE.fullmatch(heading) and is_number(texts[0])):
            name = _key_name(heading, texts)
            if name is None:
                numeric.append(column)
            elif name not in keys and not _REMARKS.fullmatch(name):
                keys[name] = texts.mask(texts == "").ffill().fillna("")  # As merged cells leave them.
    across, columns = _across({column: headings[column] for column in numeric}, set(keys), sheet.origin)
    return pd.concat(
        pd.DataFrame(keys | ({across: label} if across else {}) | {"deaths": _deaths(sheet, rows, column, header)})
        for column, label in columns.items()
    )


def _key_name(heading: str, texts: pd.Series) -> str | None:
    """What a column tells rows apart by; None if it holds deaths."""
    for name, pattern in {"age": _AGE, "cause": _CAUSE, **_KEYS}.items():
        if pattern.fullmatch(heading):
            return name
    has_numbers = any(map(is_number, texts.unique()))
    has_words = texts.str.contains(r"[^\W\d_]").any()
    return heading if _PLACE.fullmatch(heading) or (has_words and not has_numbers) else None


def _across(headings: dict[int, str], keys: set[str], origin: str) -> tuple[str | None, dict[int, str]]:
    """The key that runs across the columns of deaths, if one does, and each column's label."""
    if headings and "cause" not in keys:
        return "cause", headings
    if headings and "age" not in keys:
        return "age", headings
    if headings and SEX not in keys and all(read_heading(text).sex for text in headings.values()):
        return SEX, {column: str(read_heading(text).sex) for column, text in headings.items()}
    if headings and YEAR not in keys and all(re.fullmatch(r"\d{4}(\W\d+)?", text) for text in headings.values()):
        return YEAR, headings
    named = {column: text for column, text in headings.items() if _DEATHS.fullmatch(text)}
    if len(named or headings) != 1:
        raise InputError(f"{origin} needs one column of numbers headed 'deaths'; it has {list(headings.values())}.")
    return None, named or headings


def _deaths(sheet: Sheet, rows: IntArray, column: int, header: int) -> pd.Series:
    heading = sheet.texts(header)[column]
    values = sheet.numbers(rows, column, heading, blank=0.0)
    for row in rows[~(np.isfinite(values) & (values >= 0))][:1]:
        raise InputError(
            f"{sheet.place(row, column, heading)}: {sheet.texts(row)[column]!r} is no number of deaths; give 0 or more."
        )
    return pd.Series(values)


def _without_totals(records: pd.DataFrame) -> pd.DataFrame:
    """Without the sums over all ages. "Total" in another key is such a sum too, unless it is given age by age."""
    records = records[~records["age"].map(is_summary)]
    for key in records.columns.drop(["age", "cause", "deaths"]):
        has_one_age = records.groupby(key)["age"].transform("nunique") == 1
        if not has_one_age.all():
            records = records[~(has_one_age & records[key].map(is_summary))]
    return records


def _by_age_and_cause(records: pd.DataFrame, origin: str) -> pd.DataFrame:
    records = _without_totals(records)
    texts = records["age"].unique().tolist()
    spellings = respelled(texts)
    classes = {text: read_age(spellings.get(text, text)) for text in texts}
    for text in [text for text, found in classes.items() if found is None][:1]:
        raise InputError(f"{origin}: {text!r} is no age; write classes as 0, 1-4 or 85+.")
    starts = {text: found.start for text, found in classes.items() if found}
    records = records.assign(age=age_index(records["age"].map(starts).to_numpy(dtype=float)))
    if YEAR in records:
        records[YEAR] = records[YEAR].map(year_label)
    if SEX in records:
        records[SEX] = records[SEX].map(lambda text: sex_label(text) or text)

    levels = [name for name in records.columns if name not in ("age", "cause", "deaths")]
    # A second name for the causes, such as their codes, is no key.
    by_cause = records.groupby("cause")
    levels = [name for name in levels if records[name].nunique() == 1 or by_cause[name].nunique().max() > 1]
    repeated = records[records.duplicated([*levels, "age", "cause"])]
    if len(repeated):
        raise InputError(
            f"{origin} gives {repeated['cause'].iloc[0]!r} twice from age {repeated['age'].iloc[0]}. Leave out classes "
            "that overlap, or add a column that tells the rows apart."
        )
    table = records.pivot(index=[*levels, "age"], columns="cause", values="deaths")
    return table.reindex(columns=pd.Index(records["cause"].unique(), name="cause")).fillna(0.0)
