"""The rows of any form of census, as one record for each individual and time."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, IntArray
from matpop._base.checks import suggestion
from matpop._base.members import listing
from matpop.errors import InputError
from matpop.io.census.headings import FLAG, Column, Header, compact, header_of, is_called
from matpop.io.tables import Document, Sheet
from matpop.io.tables.numerals import Fault, is_missing, is_number
from matpop.models.census.steps import YEAR, Places

__all__ = ["tables_in"]

_YES, _NO = ("yes", "y", "true", "t", "x", "alive"), ("no", "n", "false", "f", "dead")
#: What a column of marks says of an individual, where it is true and where it is false.
_MARKS = {"alive": ("alive", "dead"), "survived": ("alive", "dead"), "dead": ("dead", ""), "missing": ("missing", "")}
_YEAR_IN_NAME = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")
_FORMS = (
    "A census has the columns stage and fate; or id, year and stage; or a column of stages for each year, such as "
    "stage2001. Sizes may stand for stages."
)


@dataclass(frozen=True, eq=False)
class Records:
    """Each frame has a row for each record."""

    #: Words on an individual's state at this count and at the next, in the order in which they are believed.
    now: pd.DataFrame
    then: pd.DataFrame
    #: ``size``, ``next size``, ``offspring``, ``effort`` and ``count``, where there are such columns.
    values: pd.DataFrame
    #: The columns that formulas use.
    numbers: pd.DataFrame
    #: Text: the year, and every column with no meaning of its own.
    keys: pd.DataFrame
    ids: pd.DataFrame
    parents: pd.DataFrame
    places: Places
    tables: list[tuple[Sheet, Header]]

    def __len__(self) -> int:
        return len(self.places.line)

    def heading(self, meaning: str) -> str:
        return next((each.name for _, header in self.tables for each in header.having(meaning)), "")

    @property
    def has_flags(self) -> bool:
        return any(each.meaning.startswith(FLAG) for _, header in self.tables for each in header.columns)

    @property
    def has_fates(self) -> bool:
        return any(header.has_fates for _, header in self.tables)


def tables_in(documents: list[Document], named: dict[str | int, str], line: int | None) -> list[tuple[Sheet, Header]]:
    sheets = [sheet for document in documents for sheet in document.sheets]
    headers = [header_of(sheet, named, line, len(sheets) > 1 and year_of(sheet) is not None) for sheet in sheets]
    return [(sheet, header) for sheet, header in zip(sheets, headers, strict=True) if header is not None]


def year_of(sheet: Sheet) -> str | None:
    found = _YEAR_IN_NAME.search(sheet.name or re.split(r"[/\\]", sheet.origin)[-1])
    return found[0] if found else None


def records_in(
    documents: list[Document], named: dict[str | int, str], line: int | None, used: Collection[str], has_breaks: bool
) -> Records:
    """``used`` has the names in the user's formulas."""
    tables = tables_in(documents, named, line)
    if not tables:
        first = next((sheet for document in documents for sheet in document.sheets if sheet.cells.size), None)
        found = "nothing" if first is None else listing([repr(text) for text in first.texts(0) if text], 12)
        raise InputError(
            f"{documents[0].name} holds no census records that were recognised; its first row has {found}. {_FORMS} "
            "Say which column is which with columns=, such as columns={'before': 'stage', 'after': 'fate'}."
        )
    _require_named(tables, named)
    pieces, sheets, lines = [], [], []
    for number, (sheet, header) in enumerate(tables):
        rows = _rows(sheet, header)
        for time in [*header.times, *[None] * (not header.times)]:
            pieces.append(_piece(sheet, header, rows, time, used, has_breaks, len(tables) > 1))
            sheets.append(np.full(len(rows), number))
            lines.append(sheet.lines[rows])
    frames = {
        kind: pd.concat(
            [pd.DataFrame(piece[kind], range(len(rows))) for piece, rows in zip(pieces, lines, strict=True)],
            ignore_index=True,
        )
        for kind in pieces[0]
    }
    frames |= {kind: frames[kind].fillna("") for kind in ("now", "then", "keys", "ids", "parents") if len(pieces) > 1}
    words = [
        f"{sheet.origin}, " * (len(tables) > 1) + ("row" if sheet.delimiter is None else "line") for sheet, _ in tables
    ]
    return Records(**frames, places=Places(words, np.concatenate(sheets), np.concatenate(lines)), tables=tables)


def _require_named(tables: list[tuple[Sheet, Header]], named: dict[str | int, str]) -> None:
    for key in named:
        if not any(is_called(key, column, sheet) for sheet, header in tables for column in header.columns):
            headings = list(dict.fromkeys(column.name for column in tables[0][1].columns))
            raise InputError(
                f"There is no column {key!r}; there are {listing(headings, 12)}.{suggestion(key, headings)}"
            )


def _rows(sheet: Sheet, header: Header) -> IntArray:
    """Those below the header, without empty ones, lone remarks, and the header repeated."""
    rows = np.arange(header.row + 1, len(sheet.cells))
    body = sheet.cells[header.row + 1 :]
    filled = body != ""
    telling = [each.at for each in header.columns if each.meaning not in ("key", "ignore", "id", "year")]
    is_remark = (filled.sum(axis=1) == 1) & ~filled[:, telling].any(axis=1)
    for row in sorted(sheet.ragged & set(rows[~is_remark].tolist()) if sheet.ragged else ())[:1]:
        raise InputError(f"{sheet.place(row, 0)}: this line has another number of cells than the header.")
    is_repeat = body[:, telling[0]] == sheet.cells[header.row, telling[0]]
    is_repeat[is_repeat] = (body[is_repeat] == sheet.cells[header.row]).all(axis=1)
    return rows[filled.any(axis=1) & ~is_remark & ~is_repeat]


def _piece(
    sheet: Sheet,
    header: Header,
    rows: IntArray,
    time: int | None,
    used: Collection[str],
    has_breaks: bool,
    is_one_of_several: bool,
) -> dict[str, dict[str, object]]:
    """The records of one sheet; where it has a column for each year, those of one year."""
    piece: dict[str, dict[str, object]] = {
        kind: {} for kind in ("now", "then", "values", "numbers", "keys", "ids", "parents")
    }
    believed_first = sorted(
        header.columns, key=lambda each: (each.named is None, each.named, compact(each.name).startswith("status"))
    )
    for column in [each for each in believed_first if each.time in (None, time) and each.meaning != "ignore"]:
        meaning, name = column.meaning, column.name
        if meaning == "stage" and name in piece["now"]:
            raise InputError(
                f"{sheet.place(header.row, column.at)}: two columns are headed {column.heading!r}. Give each its own "
                "heading, such as stage and fate, or stage2001 and stage2002."
            )
        if formula_name(name) in used:
            piece["numbers"][formula_name(name)] = _counts(sheet, rows, column)
        if meaning in ("stage", "fate"):
            piece["now" if meaning == "stage" else "then"][name] = _texts(sheet, rows, column)
        elif meaning in _MARKS or meaning.startswith(FLAG):
            is_later = meaning == "survived" or (header.has_fates and meaning in _MARKS)
            piece["then" if is_later else "now"][name] = _marks(sheet, rows, column)
        elif meaning in ("size", "next size") and has_breaks:
            piece["values"][meaning], piece["now" if meaning == "size" else "then"][name] = _sizes(sheet, rows, column)
        elif meaning in ("offspring", "effort", "count"):
            piece["values"][meaning] = _counts(sheet, rows, column)
        else:
            kind = {"id": "ids", "parent": "parents"}.get(meaning, "keys")
            # Another column may time the censuses, and leave the one headed year as a key.
            label = YEAR if meaning == "year" else "calendar year" if name.casefold() == YEAR else name
            piece[kind][label] = _texts(sheet, rows, column)
    if time is not None:
        piece["keys"][YEAR] = str(time)
        piece["ids"] = piece["ids"] or {"row": np.char.add(f"{sheet.origin} ", rows.astype(str)).astype(object)}
    elif is_one_of_several and YEAR not in piece["keys"] and (year := year_of(sheet)):
        piece["keys"][YEAR] = year
        return piece
    if is_one_of_several:
        piece["keys"]["sheet"] = sheet.name or sheet.origin
    return piece


def formula_name(heading: str) -> str:
    return re.sub(r"[^\w.]+", "_", heading).strip("_")


def _texts(sheet: Sheet, rows: IntArray, column: Column) -> pd.Series:
    codes, texts = sheet.distinct(rows, column.at)
    if sheet.is_worksheet and column.meaning != "key":
        for row in [row for row in rows.tolist() if isinstance(sheet.cells[row, column.at], Fault)][:1]:
            raise InputError(f"{sheet.place(row, column.at, column.heading)}: {sheet.cells[row, column.at].complaint}")
    return pd.Series(np.array(texts, dtype=object)[codes], dtype=object)


def _counts(sheet: Sheet, rows: IntArray, column: Column) -> FloatArray:
    """With -0.0 for an empty cell, so that it counts as 0 and can still be told from one."""
    values = sheet.numbers(rows, column.at, column.heading, blank=-0.0)
    for at in np.flatnonzero((values < 0) & (column.meaning != "key") | np.isinf(values))[:1]:
        raise InputError(f"{sheet.place(rows[at], column.at, column.heading)}: {values[at]:g} cannot be a count.")
    return values


def _sizes(sheet: Sheet, rows: IntArray, column: Column) -> tuple[FloatArray, pd.Series]:
    """The numbers, and the words among them, such as "dead"."""
    texts = _texts(sheet, rows, column)
    words = [text for text in texts.unique() if not (is_number(text) or is_missing(text))]
    is_word = texts.isin(words).to_numpy()
    sizes = np.full(len(rows), np.nan)
    sizes[~is_word] = sheet.numbers(rows[~is_word], column.at, column.heading)
    for at in np.flatnonzero(texts.isin([word for word in words if re.search(r"\d", word)]))[:1]:
        raise InputError(f"{sheet.place(rows[at], column.at, column.heading)}: {texts[at]!r} is not a size.")
    return sizes, texts.where(is_word, "")


def _marks(sheet: Sheet, rows: IntArray, column: Column) -> pd.Series:
    if_true, if_false = _MARKS.get(column.meaning, (column.meaning.removeprefix(FLAG), ""))
    texts, words = _texts(sheet, rows, column), {}
    for text in texts.unique():
        value = float(pd.to_numeric(text, errors="coerce"))
        word = text.casefold()
        if column.meaning == "dead":
            word = {"dead": "yes", "alive": "no"}.get(word, word)
        if not (is_missing(text) or value >= 0 or word in _YES + _NO):
            place = sheet.place(rows[(texts == text).argmax()], column.at, column.heading)
            raise InputError(
                f"{place}: {text!r} is neither yes nor no. Give 1 or 0, or columns={{{column.name!r}: 'ignore'}}."
            )
        words[text] = "" if is_missing(text) else if_true if value > 0 or word in _YES else if_false
    return texts.map(words).astype(object)
