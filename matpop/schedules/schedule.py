"""What life tables, fertility schedules and populations have in common."""

from typing import Any

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, read_only
from matpop._base.results import html_table
from matpop._base.stacks import Stack, aligned, require_type
from matpop.schedules.grid import age_index, age_text


class Schedule(Stack):
    """Values by age class, on a grid that all members share."""

    #: The start of each class, then the end of the last (a nominal one, if that class is open).
    _edges: FloatArray

    @property
    def ages(self) -> FloatArray:
        """The age at which each class starts."""
        return read_only(self._edges[:-1])

    @property
    def _widths(self) -> FloatArray:
        return np.diff(self._edges)

    def _columns(self) -> dict[str, FloatArray]:
        raise NotImplementedError

    def _details(self) -> str:
        raise NotImplementedError

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each age, or for each member and age."""
        return self._members.frame(age_index(self.ages), self._columns())

    def __repr__(self) -> str:
        span = f"{len(self.ages)} ages from {age_text(self.ages[0])} to {age_text(self.ages[-1])}"
        return f"<{type(self).__name__}: {self._members.describe()}{span}{self._details()}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.to_frame())


def align(*stacks: Stack) -> tuple[Any, ...]:
    """Cut stacks to the labels they share, as every function that takes several does.

    A single schedule is repeated, and stacks without labels are matched by position.

    Examples
    --------
    >>> tables = mp.LifeTable.from_mx([[0.1, 0.5], [0.2, 0.6]], labels=[1990, 2000])
    >>> births = mp.Fertility([[0, 1], [0, 2]], labels=[2000, 2010])
    >>> [each.labels.tolist() for each in mp.align(tables, births)]
    [[2000], [2000]]
    """
    for stack in stacks:
        require_type(stack, Stack, "Each argument")
    return tuple(aligned({f"{type(each).__name__} at position {at}": each for at, each in enumerate(stacks)}))
