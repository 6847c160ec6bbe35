"""What every mortality law can do, given its hazard and its cumulative hazard."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FlagPerMember, FloatArray, PerMember, quiet
from matpop._base.checks import Rows, confidence, floats, number
from matpop._base.members import Members
from matpop._base.problems import Computed, problem_column
from matpop._base.records import Record, aligned
from matpop._base.results import Result
from matpop._base.stacks import Stack, opened, record_of, wrapped
from matpop._base.units import checked_unit
from matpop.errors import InputError
from matpop.schedules.grid import age_text, checked_ages, snap, steps_in, with_end
from matpop.schedules.laws.fitting import fitted
from matpop.schedules.laws.formula import Formula, Observed, Parameter, lived_by_dying
from matpop.schedules.life_table import LifeTable
from matpop.schedules.mortality import Mortality
from matpop.schedules.records import TableRecord

_ENDLESS = "the hazard fades with age, so some never die"


@dataclass(frozen=True, eq=False)
class LawRecord(Record):
    NAME = "Law"
    ROWS = ("values",)

    #: ``(k, p)``.
    values: FloatArray


class Law(Stack[LawRecord]):
    """A parametric hazard. Parameters are numbers, or arrays of one length for a stack of laws.

    Each parameter is an attribute, and ``parameters`` has them all.
    """

    _PARAMETERS: ClassVar[tuple[Parameter, ...]]

    def _set(self, *values: ArrayLike) -> None:
        arrays = [floats(value, each.name) for value, each in zip(values, self._PARAMETERS, strict=True)]
        shapes = {array.shape for array in arrays} - {()}
        if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
            raise InputError(
                f"The parameters must be numbers, or lists of one length; their shapes are {sorted(shapes)}."
            )
        table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, arrays)))
        members = Members.of(len(table), not shapes)
        for column, (name, allowed) in zip(table.T, self._PARAMETERS, strict=True):
            inside = np.isfinite(column) & {"positive": column > 0, "non-negative": column >= 0, "any": True}[allowed]
            for row in np.flatnonzero(~inside)[:1]:
                must = "finite" if allowed == "any" else f"finite and {allowed}"
                raise InputError(f"{name} is {column[row]:g}{members.where(int(row))}; it must be {must}.")
        self._hold(LawRecord(members, table))

    @staticmethod
    def _hazard(x: FloatArray, *parameters: FloatArray) -> FloatArray:
        """μ(x)."""
        raise NotImplementedError

    @staticmethod
    def _over(x: FloatArray, t: FloatArray, *parameters: FloatArray) -> FloatArray:
        """The integral of μ from x to x + t, in closed form and without cancellation."""
        raise NotImplementedError

    @staticmethod
    def _guesses(observed: Observed) -> list[list[FloatArray]]:
        """Starting points for a fit, each with a ``(k,)`` array for every parameter."""
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, PerMember]:
        """The parameters by name."""
        return {
            each.name: self._record.members.out(column)
            for each, column in zip(self._PARAMETERS, self._record.values.T, strict=True)
        }

    def __getattr__(self, name: str) -> PerMember:
        if any(name == each.name for each in self._PARAMETERS):
            return self.parameters[name]
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}.")

    def _at(self, x: ArrayLike) -> tuple[FloatArray, list[FloatArray]]:
        """Checked ages, and the parameters shaped to broadcast against them."""
        ages = floats(x, "x")
        if ages.size:
            Rows.of(ages.ravel(), "x").non_negative()
        return ages, [column.reshape(-1, *[1] * ages.ndim) for column in self._record.values.T]

    @quiet
    def hazard(self, x: ArrayLike) -> PerMember:
        """The force of mortality at each exact age."""
        ages, parameters = self._at(x)
        return self._record.members.out(self._hazard(ages, *parameters))

    @quiet
    def cumulative_hazard(self, x: ArrayLike) -> PerMember:
        """The integral of the hazard from age 0, in closed form."""
        ages, parameters = self._at(x)
        return self._record.members.out(self._over(np.zeros(ages.shape), ages, *parameters))

    @quiet
    def survival(self, x: ArrayLike) -> PerMember:
        """The share alive at each exact age."""
        ages, parameters = self._at(x)
        return self._record.members.out(np.exp(-self._over(np.zeros(ages.shape), ages, *parameters)))

    def life_expectancy(self, age: float = 0.0) -> PerMember:
        """The mean of remaining life, by quadrature that is exact to about 12 digits."""
        years = self._lived_by_dying(np.array([number(age, "age", low=0)]), np.array([np.inf]))[:, 0]
        return Computed(years).noting(np.isinf(years), _ENDLESS).deliver(self._record.members, "Life expectancy")

    def _lived_by_dying(self, starts: FloatArray, widths: FloatArray) -> FloatArray:
        return lived_by_dying(self._over, self._record.values, starts, widths)

    @quiet
    def life_table(self, ages: ArrayLike, *, time_unit: str | None = None) -> LifeTable:
        """The table with this law's own lx, ax and ex at ``ages``, the last class being open.

        Examples
        --------
        >>> law = mp.laws.Gompertz(1e-4, 0.09)
        >>> round(float(law.life_table([0, 50, 90]).ex[0]), 6), round(law.life_expectancy(), 6)
        (69.257909, 69.257909)
        """
        edges = with_end(checked_ages(ages))
        starts, widths = edges[:-1], np.diff(edges)
        by_dying = np.asfortranarray(self._lived_by_dying(starts, np.append(widths[:-1], np.inf)))
        for row in np.flatnonzero(np.isinf(by_dying[:, -1]))[:1]:
            raise InputError(f"This law has no life table{self._record.members.where(int(row))}: {_ENDLESS}.")
        log_px = -np.asfortranarray(self._over(starts, widths, *self._record.values.T[:, :, None]))
        log_px[:, -1] = -np.inf
        px, qx = np.exp(log_px), -np.expm1(log_px)
        ax = np.where(qx > 1e-290, by_dying / qx, widths / 2)
        columns = Mortality(qx / (widths * px + by_dying), px, qx, ax, np.ones(len(px), dtype=bool))
        return wrapped(LifeTable, TableRecord.of(columns, edges, self._record.members, checked_unit(time_unit)))

    def close(self, table: LifeTable, start: float, stop: float | None = None) -> LifeTable:
        """``table`` with this law's mortality from age ``start`` on, as for unreliable top ages.

        Parameters
        ----------
        start
            One of the table's ages.
        stop
            Where the new open class starts; by default where the table's does. Classes that are added
            are as wide as the table's last.

        Examples
        --------
        >>> ages, deaths, exposures = [80, 85, 90, 95], [500, 480, 300, 90], [9000, 5000, 1900, 350]
        >>> law = mp.laws.Kannisto.fit(ages, deaths, exposures, open_end=True).law
        >>> law.close(mp.LifeTable.from_deaths(deaths, exposures, ages), start=95, stop=110).ages.tolist()
        [80.0, 85.0, 90.0, 95.0, 100.0, 105.0, 110.0]
        """
        given, law = aligned({"life table": opened(table, LifeTable, "table"), "law": self._record})
        first = snap(np.array([number(start, "start")]), given.ages)[0]
        if first not in given.ages:
            raise InputError(
                f"start is {start:g}, and must be one of the table's ages, from {age_text(given.ages[0])} to "
                f"{age_text(given.ages[-1])}."
            )
        last, width = given.ages[-1] if stop is None else number(stop, "stop", low=first), given.widths[-1]
        added = given.ages[-1] + width * np.arange(1, int(steps_in(max(last - given.ages[-1], 0), width)) + 1)
        ages = np.append(given.ages[given.ages <= last], added)
        top, kept = record_of(wrapped(type(self), law).life_table(ages[ages >= first])), int((ages < first).sum())
        mx, px, qx, ax = (
            np.asfortranarray(np.hstack([getattr(given, name)[:, :kept], getattr(top, name)]))
            for name in ("mx", "px", "qx", "ax")
        )
        columns = Mortality(mx, px, qx, ax, top.is_open)
        return wrapped(LifeTable, TableRecord.of(columns, with_end(ages), given.members, given.unit))

    @classmethod
    def fit(
        cls, ages: ArrayLike, deaths: ArrayLike, exposures: ArrayLike | None = None, *, open_end: bool | None = None
    ) -> Fit[Self]:
        """Fit by maximum likelihood, with no starting values. A fit that does not converge gives a warning.

        With ``exposures``, deaths are Poisson, at the law's central death rate in each class. Without, they
        are those of one cohort followed from the first age until all have died. A row of deaths for each
        member fits a stack.

        Parameters
        ----------
        ages
            Where each class starts.
        open_end
            Whether the last class has no upper age. By default it has none for a cohort, so that it may
            hold those still alive when the study ended; with exposures it is as wide as the class before.

        Examples
        --------
        >>> cohort = mp.laws.Gompertz(0.002, 0.1).life_table(range(70))
        >>> fit = mp.laws.Gompertz.fit(cohort.ages, 1000 * cohort.dx)
        >>> fit.converged, round(fit.law.b, 6), round(fit.standard_errors["b"], 4)
        (True, 0.1, 0.0028)
        """
        found = fitted(
            Formula(cls.__name__, cls._PARAMETERS, cls._over, cls._guesses), ages, deaths, exposures, open_end
        )
        members, names = found.members, [each.name for each in cls._PARAMETERS]
        return Fit(
            law=wrapped(cls, LawRecord(members, found.values)),
            standard_errors=dict(zip(names, map(members.out, found.errors.values.T), strict=True)),
            log_likelihood=members.out(found.log_likelihood),
            aic=members.out(np.where(found.converged, 2 * len(names) - 2 * found.log_likelihood, np.nan)),
            deviance=members.out(found.deviance),
            converged=members.out(found.converged),
            _problems=problem_column(members.count, [found.errors]),
        )

    def to_frame(self) -> pd.DataFrame:
        """A row of parameters for each member."""
        return pd.DataFrame(
            self._record.values, self._record.members.index, [each.name for each in self._PARAMETERS], copy=True
        )

    def __repr__(self) -> str:
        if self.is_stack:
            return f"<{type(self).__name__}: {self._record.members.describe().removesuffix(', ')}>"
        return f"{type(self).__name__}({', '.join(f'{name}={value:.6g}' for name, value in self.parameters.items())})"


_Law = TypeVar("_Law", bound=Law)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result, Generic[_Law]):
    """A fitted law. It also answers for the law itself: ``fit.hazard(x)`` is ``fit.law.hazard(x)``."""

    law: _Law
    #: By parameter, from the expected information. They allow for chance in the counts, not for a wrong law.
    standard_errors: dict[str, PerMember]
    log_likelihood: PerMember
    #: Akaike's criterion, ``2 p - 2 log L``; lower is better among laws fitted to the same data.
    aic: PerMember
    #: Twice the log-likelihood's distance from a perfect fit; near the number of classes if the law holds.
    deviance: PerMember
    #: If False, ``law`` is only where the search stopped, and the standard errors and AIC are NaN.
    converged: FlagPerMember
    _problems: np.ndarray

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "law":
            raise AttributeError(name)
        return getattr(self.law, name)

    @quiet
    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each parameter, with Wald's interval: on the logarithm, for one that must be positive."""
        law, values = self.law, record_of(self.law).values
        errors = np.column_stack([np.atleast_1d(each) for each in self.standard_errors.values()])
        margin = NormalDist().inv_cdf((1 + confidence(level)) / 2) * errors
        ranges = np.array([each.range for each in law._PARAMETERS])
        lower, upper = (
            np.where(ranges == "positive", values * np.exp(sign * margin / values), values + sign * margin)
            for sign in (-1, 1)
        )
        lower = np.where(ranges == "any", lower, np.maximum(lower, 0))
        columns = {"estimate": values, "standard_error": errors, "lower": lower, "upper": upper}
        index = pd.Index(list(self.standard_errors), name="parameter")
        return record_of(law).members.frame(index, columns | {"problem": self._problems[:, None]})
