"""Tables as CSV and JSON that read back exactly, and that a spreadsheet will not run."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["csv_text", "json_text"]


def plain(value: Any) -> Any:
    """A value as JSON can hold it: NaN, inf and missing values become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def json_text(content: Any, rows_on_one_line: bool = False) -> str:
    """Strict JSON."""
    text = json.dumps(plain(content), ensure_ascii=False, allow_nan=False, indent=1)
    if rows_on_one_line:  # No string holds a raw line break, so this finds only lists of numbers.
        text = re.sub(r"\[\n([-+.,\de\s]+)\]", lambda row: f"[{' '.join(row[1].split())}]", text)
    return text + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        # An apostrophe makes a spreadsheet keep the rest as text; one that is there already gets another.
        return "'" + value if value[:1] in tuple("=+-@'") or value[:1].isspace() else value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    return "" if value is None or value is pd.NA else str(value)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """CSV with every digit of each float."""
    return "".join(",".join(_quoted(_csv_cell(value)) for value in row) + "\n" for row in rows)


def _quoted(cell: str) -> str:
    # Spreadsheets in some countries split at semicolons or tabs, which must not start a new cell either.
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,";\t\r\n]', cell) else cell
