"""DataFrames as sheets, and the files that pandas reads as DataFrames: Parquet and Stata."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from matpop.errors import InputError
from matpop.io.tables import limits
from matpop.io.tables.sheet import Sheet, rectangle
from matpop.io.tables.workbook import as_cell

# Before its version 13, Stata began a file with the format's number, the byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_PARQUET = re.compile(rb"PAR1[\x00-\x1f]")


def is_frame_file(content: bytes) -> bool:
    return bool(_PARQUET.match(content) or _STATA.match(content))


def read_frame(content: bytes, name: str) -> pd.DataFrame:
    """The table in a Parquet or a Stata file."""
    kind, read = ("Parquet", _parquet) if _PARQUET.match(content) else ("Stata", _stata)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(content, name)
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f'{name} is a Parquet file, which needs the package pyarrow: install matpop with its extra, ".[parquet]".'
        ) from None
    except Exception as error:
        raise InputError(f"{name} is a {kind} file, but it is damaged or cut short; fetch it again.") from error


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    from pyarrow.parquet import read_metadata  # type: ignore[import-untyped, import-not-found, unused-ignore]

    size = read_metadata(io.BytesIO(content))
    limits.check_cells(size.num_rows, size.num_columns, name)
    return _as_typed(pd.read_parquet(io.BytesIO(content)))


def _stata(content: bytes, name: str) -> pd.DataFrame:
    """Codes are given as their labels. Dates stay numbers, since Stata's yearly dates are the years themselves."""
    try:
        frame = pd.read_stata(io.BytesIO(content), convert_dates=False)
    except ValueError:  # Two codes share a label.
        frame = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
    limits.check_cells(*frame.shape, name)
    return _as_typed(frame)


def _as_typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Single precision as the decimals that were stored: 0.1, and not 0.10000000149."""
    for heading in frame.select_dtypes("float32"):
        frame[heading] = frame[heading].to_numpy(dtype=np.float32, na_value=np.nan).astype(str).astype(float)
    return frame


def frame_sheet(frame: pd.DataFrame, name: str, decimal: str | None) -> Sheet:
    """A DataFrame as it would be saved, with its index unless that only numbers the rows."""
    headings = [" ".join(map(str, each)) if isinstance(each, tuple) else as_cell(each) for each in frame.columns]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index) or index.equals(frame.columns):
        headings = [str(level or "") for level in index.names] + headings
        rows = [[*(label if index.nlevels > 1 else [label]), *row] for label, row in zip(index, rows, strict=True)]
    typed = (str, float, pd.Timestamp)
    cells = [
        [each if isinstance(each, typed) else str(each) for each in map(as_cell, row)] for row in [headings, *rows]
    ]
    return Sheet(name, rectangle(cells, name)[0], np.arange(len(cells)), decimal=decimal)
