"""What a life table response experiment returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from matpop._base.arrays import FloatArray, PerMember
from matpop._base.members import Members
from matpop._base.results import Result
from matpop.models.description import Description


@dataclass(frozen=True, eq=False, repr=False)
class LTRE(Result):
    """The result of :func:`ltre`."""

    #: For each entry of A. By parameter it is a Series, or for several treatments a DataFrame with a row for each.
    contributions: FloatArray | pd.Series | pd.DataFrame
    #: What is to be explained: the difference in the quantity, or its variance.
    total: PerMember
    #: ``sum(contributions) / total - 1``, as for :func:`decompose`. It is NaN for a variance from the rates' ``sd``,
    #: which has no sample to be compared with.
    error: PerMember
    #: The contributions of ``"U"``, ``"F"`` and ``"C"``; None unless the models are split.
    parts: dict[str, FloatArray] | None
    #: ``"fixed"`` or ``"random"``.
    design: str = field(repr=False)
    _description: Description
    _members: Members
    #: The name of the quantity.
    of: str = field(default="lambda", repr=False)
    #: In the random design, what the variances and covariances contribute. Its rows add up to ``contributions``.
    pairs: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def stages(self) -> tuple[str, ...]:
        """The rows and columns of ``contributions``."""
        return self._description.stages

    @property
    def labels(self) -> pd.Index | None:
        """The treatments' labels, if they are a stack."""
        return self._members.labels

    def to_frame(self) -> pd.DataFrame:
        """A row for each parameter, or each entry that contributes, in each member."""
        if isinstance(self.contributions, pd.Series | pd.DataFrame):
            names = self.contributions.axes[-1]
            return self._members.frame(names, {"contribution": np.atleast_2d(self.contributions.to_numpy())})
        index = pd.MultiIndex.from_product([self.stages] * 2, names=["to", "from"])
        columns = {"contribution": self.contributions, **(self.parts or {})}
        frame = self._members.frame(index, {name: values.reshape(-1, len(index)) for name, values in columns.items()})
        return frame[(frame != 0).any(axis=1)]
