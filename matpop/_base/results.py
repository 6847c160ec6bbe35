"""How results show themselves, in a terminal and in a notebook."""

import dataclasses
import html
from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, quiet, ratio, read_only


def html_table(title: str, frame: pd.DataFrame, most_rows: int | None = 14) -> str:
    """A titled table for notebooks. Users' text is escaped, and kept from being typeset as mathematics."""
    table = frame.to_html(max_rows=most_rows, max_cols=14, escape=True)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(title)}</p>{table}</div>'


def timed(frame: pd.DataFrame, time_unit: str | None) -> pd.DataFrame:
    """The table, with its unit of time where a figure looks for it."""
    frame.attrs["time_unit"] = time_unit
    return frame


class Result:
    """The base of the frozen dataclasses that functions return."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, read_only(value))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        Result.__post_init__(self)

    def to_frame(self) -> pd.DataFrame:
        """The result as a table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        values = {field.name: getattr(self, field.name) for field in fields if field.repr}
        shown = [f"{name}={_brief(value)}" for name, value in values.items() if name[0] != "_" and value is not None]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self.to_frame())


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray) and value.size <= 6 and value.ndim == 1:
        return f"[{', '.join(_brief(each) for each in value.tolist())}]"
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | pd.Index):
        return f"<{' × '.join(map(str, value.shape))} values>"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name!r}: {_brief(each)}' for name, each in value.items())}}}"
    return repr(value)


@quiet
def relative_error(contributions: FloatArray, total: FloatArray) -> FloatArray:
    """``sum(contributions) / total - 1``, over the first axis.

    Where contributions cancel to less than 1% of their summed sizes, the total is no yardstick, and the
    shortfall is measured against those sizes instead.
    """
    gross = np.abs(contributions).sum(axis=0)
    return ratio(contributions.sum(axis=0) - total, np.where(np.abs(total) < 0.01 * gross, gross, total)) + 0.0
