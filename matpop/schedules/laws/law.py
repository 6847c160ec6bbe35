"""What every mortality law can do, given its hazard and its cumulative hazard."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from matpop._base.arrays import FloatArray, PerMember, dot, quiet
from matpop._base.checks import Rows, floats, number
from matpop._base.members import Members
from matpop._base.problems import Computed
from matpop._base.stacks import Stack, aligned, require_type
from matpop.errors import InputError
from matpop.numerics.survival_quadrature import FOR_EVER, SIZE, survival_rule
from matpop.schedules.grid import age_text, checked_ages, snap, steps_in, with_end
from matpop.schedules.life_table import LifeTable
from matpop.schedules.mortality import Mortality

if TYPE_CHECKING:
    from matpop.schedules.laws.fitting import Fit

_ENDLESS = "the hazard fades with age, so some never die"


class Parameter(NamedTuple):
    name: str
    range: Literal["positive", "non-negative", "any"]


class Observed(NamedTuple):
    """Crude death rates, from which a law guesses where to start its fit."""

    middles: FloatArray
    #: ``(k, n)``, and above 0 everywhere.
    rates: FloatArray
    #: How much each can be trusted; 0 where there are no data.
    weights: FloatArray


class Law(Stack):
    """A parametric hazard. Parameters are numbers, or arrays of one length for a stack of laws.

    Each parameter is an attribute, and ``parameters`` has them all.
    """

    _ROWS = ("_values",)
    _PARAMETERS: ClassVar[tuple[Parameter, ...]]
    #: ``(k, p)``.
    _values: FloatArray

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
        self.__dict__.update(_values=table, _members=members)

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
            each.name: self._members.out(column) for each, column in zip(self._PARAMETERS, self._values.T, strict=True)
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
        return ages, [column.reshape(-1, *[1] * ages.ndim) for column in self._values.T]

    @quiet
    def hazard(self, x: ArrayLike) -> PerMember:
        """The force of mortality at each exact age."""
        ages, parameters = self._at(x)
        return self._members.out(self._hazard(ages, *parameters))

    @quiet
    def cumulative_hazard(self, x: ArrayLike) -> PerMember:
        """The integral of the hazard from age 0, in closed form."""
        ages, parameters = self._at(x)
        return self._members.out(self._over(np.zeros(ages.shape), ages, *parameters))

    @quiet
    def survival(self, x: ArrayLike) -> PerMember:
        """The share alive at each exact age."""
        ages, parameters = self._at(x)
        return self._members.out(np.exp(-self._over(np.zeros(ages.shape), ages, *parameters)))

    def life_expectancy(self, age: float = 0.0) -> PerMember:
        """The mean of remaining life, by quadrature that is exact to about 12 digits."""
        years = self._lived_by_dying(np.array([number(age, "age", low=0)]), np.array([np.inf]))[:, 0]
        return Computed(years).noting(np.isinf(years), _ENDLESS).deliver(self._members, "Life expectancy")

    @quiet
    def _lived_by_dying(self, starts: FloatArray, widths: FloatArray) -> FloatArray:
        """``q * ax`` in each class; for one of infinite width, life expectancy."""
        values = np.repeat(self._values, len(starts), axis=0)
        x, n = (np.tile(each, self._members.count) for each in (starts, widths))
        result = np.empty(len(x))
        for rows in _blocks(len(x), 2**18 // SIZE):

            def cumulative(t: FloatArray, rows: slice = rows) -> FloatArray:
                return self._over(x[rows, None], t, *values[rows].T[:, :, None])

            times, weights = survival_rule(cumulative, n[rows])
            whole, so_far = cumulative(np.minimum(n[rows, None], FOR_EVER)), cumulative(times)
            dying = np.where(np.isinf(whole), 1.0, -np.expm1(np.minimum(so_far - whole, 0)))
            endless = np.isinf(n[rows]) & (whole[:, 0] < 1e4)
            result[rows] = np.where(endless, np.inf, dot(np.exp(-so_far) * dying, weights))
        return result.reshape(-1, len(starts))

    @quiet
    def life_table(self, ages: ArrayLike) -> LifeTable:
        """The table with this law's own lx, ax and ex at ``ages``, the last class being open.

        Examples
        --------
        >>> law = mp.laws.Gompertz(1e-4, 0.09)
        >>> round(float(law.life_table([0, 50, 90]).ex[0]), 6), round(law.life_expectancy(), 6)
        (69.257909, 69.257909)
        """
        edges = with_end(checked_ages(ages))
        starts, widths = edges[:-1], np.diff(edges)
        lived_by_dying = np.asfortranarray(self._lived_by_dying(starts, np.append(widths[:-1], np.inf)))
        for row in np.flatnonzero(np.isinf(lived_by_dying[:, -1]))[:1]:
            raise InputError(f"This law has no life table{self._members.where(int(row))}: {_ENDLESS}.")
        log_px = -np.asfortranarray(self._over(starts, widths, *self._values.T[:, :, None]))
        log_px[:, -1] = -np.inf
        px, qx = np.exp(log_px), -np.expm1(log_px)
        ax = np.where(qx > 1e-290, lived_by_dying / qx, widths / 2)
        columns = Mortality(qx / (widths * px + lived_by_dying), px, qx, ax, np.ones(len(px), dtype=bool))
        return LifeTable._of(columns, edges, self._members)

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
        require_type(table, LifeTable, "table")
        table, law = aligned({"life table": table, "law": self})
        first = snap(np.array([number(start, "start")]), table.ages)[0]
        if first not in table.ages:
            raise InputError(
                f"start is {start:g}, and must be one of the table's ages, from {age_text(table.ages[0])} to "
                f"{age_text(table.ages[-1])}."
            )
        last, width = table.ages[-1] if stop is None else number(stop, "stop", low=first), table._widths[-1]
        added = table.ages[-1] + width * np.arange(1, int(steps_in(max(last - table.ages[-1], 0), width)) + 1)
        ages = np.append(table.ages[table.ages <= last], added)
        top, kept = law.life_table(ages[ages >= first]), int((ages < first).sum())
        mx, px, qx, ax = (
            np.asfortranarray(np.hstack([getattr(table, name)[:, :kept], getattr(top, name)]))
            for name in ("_mx", "_px", "_qx", "_ax")
        )
        return LifeTable._of(Mortality(mx, px, qx, ax, top._open), with_end(ages), table._members)

    @classmethod
    def fit(
        cls, ages: ArrayLike, deaths: ArrayLike, exposures: ArrayLike | None = None, *, open_end: bool | None = None
    ) -> "Fit[Self]":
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
        from matpop.schedules.laws.fitting import fitted

        return fitted(cls, ages, deaths, exposures, open_end)

    def to_frame(self) -> pd.DataFrame:
        """A row of parameters for each member."""
        return pd.DataFrame(self._values, self._members.index, [each.name for each in self._PARAMETERS], copy=True)

    def __repr__(self) -> str:
        if self.is_stack:
            return f"<{type(self).__name__}: {self._members.describe().removesuffix(', ')}>"
        return f"{type(self).__name__}({', '.join(f'{name}={value:.6g}' for name, value in self.parameters.items())})"


def _blocks(count: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))
